//! A sparse spatial weight matrix, stored by rows.

use super::dense::{self, Matrix, View};
use super::vector::sum_squares;

#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    values: Vec<f64>,
}

impl Weights {
    /// From a square matrix given column by column, as (row, value) pairs.
    pub fn from_columns<C: Iterator<Item = (usize, f64)>>(
        sites: usize,
        column: impl Fn(usize) -> C,
    ) -> Self {
        let mut starts = vec![0; sites + 1];
        (0..sites).flat_map(&column).for_each(|(row, _)| starts[row + 1] += 1);
        (0..sites).for_each(|row| starts[row + 1] += starts[row]);
        let mut next = starts.clone();
        let mut neighbours = vec![0; starts[sites]];
        let mut values = vec![0.0; starts[sites]];
        for col in 0..sites {
            for (row, value) in column(col) {
                neighbours[next[row]] = col as u32;
                values[next[row]] = value;
                next[row] += 1;
            }
        }
        Self { starts, neighbours, values }
    }

    pub fn sites(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn links(&self) -> usize {
        self.values.len()
    }

    /// The neighbours of a site, each with the weight that the site gives it.
    #[inline]
    pub fn row(&self, site: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let span = self.starts[site]..self.starts[site + 1];
        let neighbours = self.neighbours[span.clone()].iter().map(|&j| j as usize);
        neighbours.zip(self.values[span].iter().copied())
    }

    pub fn transpose(&self) -> Self {
        Self::from_columns(self.sites(), |site| self.row(site))
    }

    #[inline]
    pub fn lag_at(&self, site: usize, x: &[f64]) -> f64 {
        self.row(site).map(|(j, w)| w * x[j]).sum()
    }

    /// `W x`, for one vector of the sites or for several end to end.
    pub fn lag(&self, x: &[f64]) -> Vec<f64> {
        let mut lagged = Vec::with_capacity(x.len());
        for part in x.chunks(self.sites()) {
            lagged.extend((0..self.sites()).map(|site| self.lag_at(site, part)));
        }
        lagged
    }

    /// `W'x`, in the same way.
    pub fn transposed_lag(&self, x: &[f64]) -> Vec<f64> {
        let mut lagged = vec![0.0; x.len()];
        for (out, part) in lagged.chunks_mut(self.sites()).zip(x.chunks(self.sites())) {
            for (site, value) in part.iter().enumerate() {
                self.row(site).for_each(|(other, weight)| out[other] += weight * value);
            }
        }
        lagged
    }

    /// `W X`
    pub fn lag_columns(&self, x: View) -> Matrix {
        dense::stack(x.rows, x.columns().map(|column| self.lag(column)))
    }

    /// The weight that `site` gives to `other`.
    pub fn weight(&self, site: usize, other: usize) -> f64 {
        let first = self.starts[site];
        let found = self.neighbours[first..self.starts[site + 1]].binary_search(&(other as u32));
        found.map_or(0.0, |offset| self.values[first + offset])
    }

    /// `tr(W'W)`
    pub fn sum_of_squares(&self) -> f64 {
        sum_squares(&self.values)
    }

    /// `tr(WW)`
    pub fn trace_of_square(&self) -> f64 {
        (0..self.sites()).flat_map(|i| self.row(i).map(move |(j, w)| w * self.weight(j, i))).sum()
    }

    /// Each site gives the next one on a ring the weight `ahead`, and the one before `behind`.
    #[cfg(test)]
    pub(crate) fn ring(sites: usize, ahead: f64, behind: f64) -> Self {
        Self::from_columns(sites, |j| {
            [((j + sites - 1) % sites, ahead), ((j + 1) % sites, behind)].into_iter()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_holds_the_weights_that_its_site_gives() {
        let w = Weights::ring(3, 0.75, 0.25);
        assert_eq!(w.lag(&[0.0, 4.0, 0.0]), [3.0, 0.0, 1.0]);
        assert_eq!(w.transpose(), Weights::ring(3, 0.25, 0.75));
    }
}
