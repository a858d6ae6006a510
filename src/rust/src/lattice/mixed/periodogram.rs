//! One field's residuals, as the power in each product of a wave down and a wave across.
//!
//! The residuals are A y, where A removes the fixed terms and the predictions of some random ones,
//! and leaves zeros at empty plots. Of a wave c they keep the share c'A c.

use super::source::Source;
use super::trial::{Term, Trial};
use super::waves::{waves, Family, Wave};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{column, column_mut, Matrix};
use crate::numeric::vector::{add_scaled, dot, sum_squares};
use crate::parallel;
use std::ops::Range;

/// Rows, columns, blocks and trends act on the waves that are constant one way, and on those up to
/// this order both ways. Only those are measured. A randomised term acts on the rest alike.
const MEASURED_ORDER: usize = 3;
/// A wave of which less than this is kept is one that the fixed terms absorb.
pub const ABSORBED: f64 = 1e-6;

/// The observed plots of one field.
pub struct Plots<'a> {
    pub trial: &'a Trial,
    pub field: &'a Source,
    pub range: Range<usize>,
    /// The row and column of each.
    places: Vec<(usize, usize)>,
}

impl<'a> Plots<'a> {
    pub fn new(trial: &'a Trial, field: &'a Source) -> Self {
        let first = field.values.start - trial.effects();
        let before = |end: usize| trial.cells.partition_point(|&cell| cell < end);
        let range = before(first)..before(first + field.grid.size());
        let places = trial.cells[range.clone()].iter().map(|cell| field.grid.place(cell - first));
        Self { trial, field, places: places.collect(), range }
    }

    /// Is the term the same along every row, or down every column?
    pub fn is_striped_by(&self, term: &Term) -> bool {
        let follows = |side: usize, line: fn(&(usize, usize)) -> usize| {
            let mut levels = vec![None; side];
            let mut plots = self.places.iter().zip(&term.level_of[self.range.clone()]);
            side > 1 && plots.all(|(at, level)| *levels[line(at)].get_or_insert(level) == level)
        };
        let grid = self.field.grid;
        grid.rows > 1
            && grid.cols > 1
            && (follows(grid.rows, |at| at.0) || follows(grid.cols, |at| at.1))
    }
}

/// The random terms that the residuals are cleared of, each with its variance over a plot's own.
pub type Swept<'a> = [(&'a Term, f64)];

/// What the residuals keep of one wave.
#[derive(Clone)]
pub struct Kept {
    pub share: f64,
    /// The variance that each term of stripes gives the wave, for a variance of one.
    pub stripes: Vec<f64>,
}

pub struct Periodogram {
    pub down: Vec<Wave>,
    pub across: Vec<Wave>,
    /// The coefficient of each product.
    pub amplitudes: Matrix,
    measured: Vec<((usize, usize), Kept)>,
    usual: Kept,
}

impl Periodogram {
    pub fn new(plots: &Plots, y: &[f64], swept: &Swept, stripes: &[&Term]) -> Result<Self> {
        let grid = plots.field.grid;
        ensure_memory(400 * grid.size())?;
        let (down, across) = (waves(grid.rows), waves(grid.cols));
        let residuals = clear(plots.trial, swept, y.to_vec())?;
        let mut field = Matrix::zeros(grid.rows, grid.cols);
        plots
            .places
            .iter()
            .zip(&residuals[plots.range.clone()])
            .for_each(|(&at, &y)| field[at] = y);
        let amplitudes = transform(&transform(&field, &down)?, &across)?;

        let is_measured = |&(a, b): &(usize, usize)| {
            a == 0 || b == 0 || down[a].order.max(across[b].order) <= MEASURED_ORDER
        };
        let pairs = (0..down.len()).flat_map(|a| (0..across.len()).map(move |b| (a, b)));
        let cost = 20 * y.len() * (down.len() + across.len());
        let measured = parallel::map(pairs.filter(is_measured), cost, |(a, b)| {
            Ok(((a, b), measure(plots, swept, stripes, &down[a], &across[b])?))
        })?;
        let is_rough = |&(a, b): &(usize, usize)| {
            down[a].family == Family::Alternating && across[b].family == Family::Alternating
        };
        let rough = Vec::from_iter(measured.iter().filter(|at| is_rough(&at.0)).map(|at| &at.1));
        let mut usual = Kept { share: 0.0, stripes: vec![0.0; stripes.len()] };
        for kept in &rough {
            usual.share += kept.share / rough.len() as f64;
            add_scaled(&mut usual.stripes, 1.0 / rough.len() as f64, &kept.stripes);
        }
        Ok(Self { down, across, amplitudes, measured, usual })
    }

    pub fn kept(&self, pair: (usize, usize)) -> &Kept {
        let place = self.measured.binary_search_by_key(&pair, |at| at.0);
        place.map_or(&self.usual, |place| &self.measured[place].1)
    }
}

/// The coefficients of each column on the waves, as a row.
fn transform(values: &Matrix, waves: &[Wave]) -> Result<Matrix> {
    let mut out = Matrix::zeros(values.ncols(), waves.len());
    for (place, wave) in waves.iter().enumerate() {
        parallel::checkpoint()?;
        let wave = wave.values();
        for (col, entry) in column_mut(&mut out, place).iter_mut().enumerate() {
            *entry = dot(&wave, column(values, col));
        }
    }
    Ok(out)
}

fn totals(term: &Term, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut totals = vec![0.0; term.levels];
    term.level_of.iter().zip(values).for_each(|(&level, value)| totals[level] += value);
    totals
}

/// Multiplies by A, given residuals from the fixed terms. Each random term is predicted alone.
fn clear(trial: &Trial, swept: &Swept, mut values: Vec<f64>) -> Result<Vec<f64>> {
    for &(term, ratio) in swept {
        let sums = totals(term, values.iter().copied());
        let counts = totals(term, std::iter::repeat(1.0));
        for (value, &level) in values.iter_mut().zip(&term.level_of) {
            *value -= ratio * sums[level] / (1.0 + ratio * counts[level]);
        }
    }
    if !swept.is_empty() {
        trial.basis.regress(&mut values)?;
    }
    Ok(values)
}

fn measure(
    plots: &Plots,
    swept: &Swept,
    stripes: &[&Term],
    down: &Wave,
    across: &Wave,
) -> Result<Kept> {
    let (down, across) = (down.values(), across.values());
    let wave = Vec::from_iter(plots.places.iter().map(|&(row, col)| down[row] * across[col]));
    let mut values = vec![0.0; plots.trial.cells.len()];
    values[plots.range.clone()].copy_from_slice(&wave);
    plots.trial.basis.regress(&mut values)?;
    let values = clear(plots.trial, swept, values)?;
    let share = dot(&wave, &values[plots.range.clone()]);
    let variance = |term| sum_squares(&totals(term, values.iter().copied())) / share.max(ABSORBED);
    Ok(Kept { share, stripes: stripes.iter().copied().map(variance).collect() })
}

#[cfg(test)]
mod tests {
    use super::super::examples::{striped_trial, yields};
    use super::*;
    use crate::lattice::types::Form;

    #[test]
    fn random_rows_act_only_on_the_waves_that_are_constant_across() {
        let trial = striped_trial(9, 8, Form::DoublyGeometric);
        let (sources, rows) = (trial.sources(trial.form, &[true]), &trial.terms[0]);
        let plots = Plots::new(&trial, &sources[1]);
        assert!(plots.is_striped_by(rows));
        let y = yields(&trial, 1, |_, _| 0.0);
        let plain = Periodogram::new(&plots, &y, &[], &[rows]).unwrap();
        let swept = Periodogram::new(&plots, &y, &[(rows, 0.5)], &[]).unwrap();
        assert!(plain.kept((0, 0)).share < ABSORBED);
        // A row has 8 plots, so its prediction leaves 1 / (1 + 8 / 2) of its mean.
        for (pair, stripes, share) in [((5, 0), 8.0, 0.2), ((12, 0), 8.0, 0.2), ((5, 6), 0.0, 1.0)]
        {
            assert!((plain.kept(pair).stripes[0] - stripes).abs() < 1e-10);
            assert!((swept.kept(pair).share - share).abs() < 1e-10);
            assert!((swept.amplitudes[pair] - share * plain.amplitudes[pair]).abs() < 1e-10);
        }
        assert!(
            (plain.amplitudes.view((0, 0), (9, 8)).norm_squared() - sum_squares(&y)).abs() < 1e-9
        );
    }
}
