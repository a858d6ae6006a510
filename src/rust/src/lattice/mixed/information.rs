//! How well the variances and correlations are known.

use super::equations::System;
use super::likelihood::{slopes, Likelihood, Point, LOST};
use crate::error::Result;
use crate::numeric::bounded_newton::Hill;
use crate::numeric::dense::{column, Matrix, Vector};
use crate::numeric::vector::dot;
use crate::parallel;

/// A parameter this close to a bound is on it. It allows for a round trip through R.
const ON_BOUND: f64 = 1e-9;
/// A direction with less than this share of its parameters' information has none.
const NO_INFORMATION: f64 = 1e-9;
/// The step of the forward differences of the score.
const DIFFERENCE: f64 = 1e-5;
/// Columns per solve: enough for matrix products to pay, and few enough to stay in cache.
pub const BATCH: usize = 64;

/// Which parameters lie on a bound, and so count as known? The correlations of a field with no
/// variance do too.
pub fn held(system: &System) -> Vec<bool> {
    let bounds = system.equations.bounds();
    let at = &system.parameters;
    let room = (at - &bounds.low).inf(&(&bounds.high - at));
    let of_source = system.equations.sources.iter().flat_map(|source| {
        let is_absent = room[source.parameters.start] < ON_BOUND;
        source.parameters.clone().map(move |which| (which, is_absent))
    });
    of_source.map(|(which, is_absent)| is_absent || room[which] < ON_BOUND).collect()
}

/// The covariance of the parameters, as independent directions of one standard deviation.
pub struct Uncertainty {
    /// A row per parameter, and a column per direction.
    pub directions: Matrix,
    /// Held parameters, and those that the data cannot tell apart, have no standard error.
    pub has_error: Vec<bool>,
}

impl Uncertainty {
    pub fn new(system: &System, information: &Matrix) -> Self {
        let held = held(system);
        let is_free = |which: usize| !held[which] && information[(which, which)] > 0.0;
        let units = Vector::from_fn(held.len(), |which, _| match is_free(which) {
            true => information[(which, which)].sqrt().recip(),
            false => 0.0,
        });
        let scaled = information.map_with_location(|a, b, entry| entry * units[a] * units[b]);
        let eigen = scaled.symmetric_eigen();
        let (known, flat): (Vec<usize>, Vec<usize>) =
            (0..held.len()).partition(|&col| eigen.eigenvalues[col] > NO_INFORMATION);
        let directions = Matrix::from_fn(held.len(), known.len(), |row, col| {
            units[row] * eigen.eigenvectors[(row, known[col])]
                / eigen.eigenvalues[known[col]].sqrt()
        });
        let is_determined =
            |row| flat.iter().all(|&col| eigen.eigenvectors[(row, col)].abs() < 1e-3);
        Self { directions, has_error: (0..held.len()).map(is_determined).collect() }
    }
}

/// Minus the Hessian of the log-likelihood.
pub fn observed(likelihood: &Likelihood, point: &Point) -> Result<Matrix> {
    let at = &point.system.parameters;
    let cost = likelihood.equations.matrix.cost();
    let scores = parallel::map(0..=at.len(), cost, |which| {
        if which == at.len() {
            return likelihood.score(point);
        }
        let mut nudged = at.clone();
        nudged[which] += DIFFERENCE;
        likelihood.score(&likelihood.visit(&nudged)?.ok_or(LOST)?.1)
    })?;
    let fall = Matrix::from_fn(at.len(), at.len(), |a, b| scores[at.len()][a] - scores[b][a]);
    Ok((&fall + fall.transpose()) / (2.0 * DIFFERENCE))
}

/// tr(M K_i M K_j) / 2, summed over the unit vectors u of the source of j as (K_i M u)' M K_j u.
pub fn expected(system: &System) -> Result<Matrix> {
    let slopes = slopes(system)?;
    let len = system.equations.stack_len();
    let batches =
        system.equations.sources.iter().flat_map(|source| {
            source.values.clone().step_by(BATCH).map(move |first| (source, first))
        });
    let sums = parallel::map(batches, len * system.equations.matrix.cost(), |(source, first)| {
        let width = BATCH.min(source.values.end - first);
        let mut units = Matrix::from_fn(len, width, |row, col| f64::from(row == first + col));
        let own = Vec::from_iter(source.parameters.clone().map(|j| {
            let mut stretched = slopes[j].stretch_all(&units);
            system.project(&mut stretched);
            (j, stretched)
        }));
        system.project(&mut units);
        let mut sum = Matrix::zeros(slopes.len(), slopes.len());
        for (i, slope) in slopes.iter().enumerate() {
            for col in 0..width {
                let left = slope.stretch(column(&units, col));
                for (j, right) in &own {
                    sum[(i, *j)] += dot(&left, &column(right, col)[slope.source.values.clone()]);
                }
            }
        }
        Ok(sum)
    })?;
    let total = sums.into_iter().fold(Matrix::zeros(slopes.len(), slopes.len()), |a, b| a + b);
    Ok((&total + total.transpose()) / 4.0)
}
