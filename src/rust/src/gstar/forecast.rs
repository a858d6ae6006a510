//! Forecasts on the scale of the data, and their standard errors.

use super::process::{Path, Process};
use super::sample::Sample;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::Matrix;
use crate::parallel;

/// A fixed number of partial sums, so that the total does not depend on the threads.
const TASKS: usize = 8;
/// Errors from gaps further back than this are ignored in the standard errors.
const LONGEST_LOOKBACK: usize = 200;

/// Continues `path`, which ends with the data, under the errors `shock(step, site)`.
pub fn continue_path(
    process: &Process,
    sample: &Sample,
    mut path: Path,
    horizon: usize,
    shock: impl Fn(usize, usize) -> f64,
) -> Result<Matrix> {
    let mut values = Matrix::zeros(horizon, sample.sites());
    for step in 0..horizon {
        parallel::checkpoint()?;
        let time = sample.z.rows + step;
        process.step(&mut path, |site| {
            process.regressor_effect(sample, time, site) + shock(step, site)
        });
        values.row_mut(step).copy_from_slice(path.last());
        path.keep_last(process.model.memory());
    }
    Ok(values)
}

/// One row per step ahead.
pub fn point_forecast(process: &Process, sample: &Sample, horizon: usize) -> Result<Matrix> {
    continue_path(process, sample, process.history(sample)?, horizon, |_, _| 0.0)
}

/// Sends each row of `factor`, a square root of the error covariance, through the recursion as
/// an impulse. The squared responses add up to the variances, and nothing is sites by sites.
pub fn standard_errors(
    process: &Process,
    sample: &Sample,
    factor: &Matrix,
    horizon: usize,
) -> Result<Matrix> {
    let process = process.of_errors();
    let sites = sample.sites();
    let gap_times = recent_gap_times(sample);
    ensure_memory(8 * horizon * sites * (2 * TASKS + 2))?;
    let cost = factor.nrows() * horizon * process.model.step_cost(sites);
    let parts = parallel::map(0..TASKS, cost, |task| {
        let mut future = Matrix::zeros(sites, horizon);
        let mut past = Matrix::zeros(sites, horizon);
        for row in (task..factor.nrows()).step_by(TASKS) {
            let impulse: Vec<f64> = factor.row(row).iter().copied().collect();
            add_squared_response(&process, sample, &impulse, sample.z.rows, &mut future)?;
            for &time in &gap_times {
                add_squared_response(&process, sample, &impulse, time, &mut past)?;
            }
        }
        // Every future time brings the same response, one step later.
        for step in 1..horizon {
            let total = future.column(step) + future.column(step - 1);
            future.set_column(step, &total);
        }
        Ok(future + past)
    })?;
    Ok(parts.into_iter().sum::<Matrix>().map(f64::sqrt).transpose())
}

/// An error at `start` reaches the forecasts only through values that were not observed.
fn add_squared_response(
    process: &Process,
    sample: &Sample,
    impulse: &[f64],
    start: usize,
    squares: &mut Matrix,
) -> Result<()> {
    let end = sample.z.rows;
    let mut path = process.at_rest();
    for time in start..end + squares.ncols() {
        parallel::checkpoint()?;
        let shock = |site: usize| if time == start { impulse[site] } else { 0.0 };
        if time < end {
            let error_at = |site| if sample.z.column(site)[time].is_nan() { f64::NAN } else { 0.0 };
            process.step_through(&mut path, shock, error_at);
        } else {
            process.step(&mut path, shock);
            squares
                .column_mut(time - end)
                .iter_mut()
                .zip(path.last())
                .for_each(|(s, r)| *s += r * r);
        }
        path.keep_last(process.model.memory());
    }
    Ok(())
}

/// The times with a gap, since each site last had a full stretch of the model's memory.
fn recent_gap_times(sample: &Sample) -> Vec<usize> {
    let end = sample.z.rows;
    let memory = sample.model.memory();
    let earliest = end.saturating_sub(LONGEST_LOOKBACK).max(memory);
    let last_full = |z: &[f64]| {
        let is_full = |&time: &usize| z[time - memory..time].iter().all(|value| !value.is_nan());
        (earliest..=end).rev().find(is_full).unwrap_or(earliest)
    };
    let first = sample.z.columns().map(last_full).min().unwrap_or(end);
    (first..end).filter(|&time| sample.z.columns().any(|z| z[time].is_nan())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::View;

    #[test]
    fn a_missing_last_value_makes_the_first_forecast_a_two_step_one() {
        let model = Model { center: false, ..Model::new(&[], vec![Term { lag: 1, order: 0 }]) };
        let z = [1.0, 8.0, f64::NAN];
        let sample = Sample::new(&model, View::new(&z, 3, 1), &[]).unwrap();
        let process = Process::without_drift(&model, View::new(&[0.5], 1, 1));
        assert_eq!(point_forecast(&process, &sample, 2).unwrap().as_slice(), [2.0, 1.0]);
        let errors = standard_errors(&process, &sample, &Matrix::identity(1, 1), 2).unwrap();
        assert_eq!(errors.as_slice(), [1.25f64.sqrt(), 1.3125f64.sqrt()]);
    }
}
