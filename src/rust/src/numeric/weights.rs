//! A spatial weight matrix, stored by rows.

use super::dense::{self, Matrix, View};
use super::lanes::gather_by_site;
use super::vector::{add_scaled, dot, sum_squares};
use crate::error::Result;
use std::borrow::Cow;

/// With more than one link in this many cells, it is quicker to store the zeros and run over them
/// in vectors. Below this many sites there are no vectors to fill.
const CELLS_PER_LINK: usize = 5;
const FEWEST_DENSE_SITES: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    starts: Vec<usize>,
    /// Dense weights have a value for every cell, and here just one row's list of all the sites.
    neighbours: Vec<u32>,
    values: Vec<f64>,
    is_dense: bool,
}

impl Weights {
    /// From a square matrix given column by column, as (row, value) pairs with no zeros.
    pub fn from_columns<C: Iterator<Item = (usize, f64)>>(
        sites: usize,
        column: impl Fn(usize) -> C,
    ) -> Self {
        let links: usize = (0..sites).map(|col| column(col).count()).sum();
        if sites >= FEWEST_DENSE_SITES && links * CELLS_PER_LINK > sites * sites {
            let mut values = vec![0.0; sites * sites];
            for col in 0..sites {
                column(col).for_each(|(row, value)| values[row * sites + col] = value);
            }
            let starts = (0..=sites).map(|row| row * sites).collect();
            return Self {
                starts,
                neighbours: (0..sites as u32).collect(),
                values,
                is_dense: true,
            };
        }
        let mut starts = vec![0; sites + 1];
        (0..sites).flat_map(&column).for_each(|(row, _)| starts[row + 1] += 1);
        (0..sites).for_each(|row| starts[row + 1] += starts[row]);
        let mut next = starts.clone();
        let mut neighbours = vec![0; links];
        let mut values = vec![0.0; links];
        for col in 0..sites {
            for (row, value) in column(col) {
                neighbours[next[row]] = col as u32;
                values[next[row]] = value;
                next[row] += 1;
            }
        }
        Self { starts, neighbours, values, is_dense: false }
    }

    pub fn sites(&self) -> usize {
        self.starts.len() - 1
    }

    /// How many values it stores.
    pub fn links(&self) -> usize {
        self.values.len()
    }

    pub fn is_dense(&self) -> bool {
        self.is_dense
    }

    /// W' as a matrix, if that is how it is stored.
    pub fn as_dense_transpose(&self) -> Option<View<'_>> {
        self.is_dense.then(|| View::new(&self.values, self.sites(), self.sites()))
    }

    /// The sites that a row has values for, and those values.
    #[inline]
    fn stored(&self, site: usize) -> (&[u32], &[f64]) {
        let span = self.starts[site]..self.starts[site + 1];
        let neighbours =
            if self.is_dense { &self.neighbours } else { &self.neighbours[span.clone()] };
        (neighbours, &self.values[span])
    }

    /// The neighbours of a site, each with the weight that the site gives it.
    #[inline]
    pub fn row(&self, site: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (neighbours, values) = self.stored(site);
        let entries = neighbours.iter().map(|&j| j as usize).zip(values.iter().copied());
        entries.filter(|entry| entry.1 != 0.0)
    }

    pub fn transpose(&self) -> Self {
        Self::from_columns(self.sites(), |site| self.row(site))
    }

    pub fn absolute(&self) -> Cow<'_, Self> {
        if self.values.iter().all(|&value| value >= 0.0) {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self { values: self.values.iter().map(|w| w.abs()).collect(), ..self.clone() })
    }

    /// `x` must be finite, as the zeros of dense weights multiply it too.
    #[inline]
    pub fn lag_at(&self, site: usize, x: &[f64]) -> f64 {
        let (neighbours, values) = self.stored(site);
        match self.is_dense {
            true => dot(values, &x[..values.len()]),
            false => neighbours.iter().zip(values).map(|(&j, w)| w * x[j as usize]).sum(),
        }
    }

    /// `X W'`, for a matrix with a column per site. Unless the weights are dense, its rows are lanes
    /// and must be a whole number of their groups.
    pub fn lag_lanes(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let sites = self.sites();
        if let Some(transposed) = self.as_dense_transpose() {
            return dense::multiply(out, View::new(x, x.len() / sites, sites), transposed);
        }
        gather_by_site(out, x, &self.starts, &self.neighbours, &self.values);
        Ok(())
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
                match self.is_dense {
                    true => add_scaled(out, *value, self.stored(site).1),
                    false => self.row(site).for_each(|(other, w)| out[other] += w * value),
                }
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
        let (neighbours, values) = self.stored(site);
        match self.is_dense {
            true => values[other],
            false => neighbours.binary_search(&(other as u32)).map_or(0.0, |at| values[at]),
        }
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

    #[test]
    fn sparse_and_dense_storage_both_give_the_matrix_products() {
        for (least, is_dense) in [(0.5, true), (2.0, false)] {
            let draws = Matrix::from_vec(40, 40, crate::rng::normals(1, 1600));
            let matrix = draws.map(|value| if value.abs() > least { value } else { 0.0 });
            let column = |col| dense::column(&matrix, col).iter().copied().enumerate();
            let w = Weights::from_columns(40, |col| column(col).filter(|entry| entry.1 != 0.0));
            assert_eq!(w.is_dense(), is_dense);
            assert_eq!(w.row(3).count(), matrix.row(3).iter().filter(|&&w| w != 0.0).count());
            let x = Matrix::from_vec(16, 40, crate::rng::normals(2, 640));
            let mut lagged = x.clone();
            w.lag_lanes(x.as_slice(), lagged.as_mut_slice()).unwrap();
            assert!((&lagged - &x * matrix.transpose()).amax() < 1e-12);
            assert!((w.lag_columns((&x.transpose()).into()) - lagged.transpose()).amax() < 1e-12);
            let back = Matrix::from_vec(40, 16, w.transposed_lag(x.transpose().as_slice()));
            assert!((back - matrix.tr_mul(&x.transpose())).amax() < 1e-12);
        }
    }
}
