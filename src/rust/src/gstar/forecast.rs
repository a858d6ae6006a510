//! Forecasts on the scale of the data, and their standard errors.

use super::errors::Residuals;
use super::process::{History, Path, Process};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{column_mut, Matrix};
use crate::numeric::vector::{observed, sum_squares};
use crate::parallel;

/// A fixed number of partial sums, so that the total does not depend on the threads.
const TASKS: usize = 8;
/// Gaps more than this many times before twice the model's memory do not count in standard errors.
const LONGEST_LOOKBACK: usize = 200;
/// An error's weight in the recent variance halves this many times over the length of the series.
const HALF_LIVES: f64 = 4.0;

/// What the standard errors allow for.
#[derive(Debug, Clone, Copy)]
pub enum Uncertainty {
    /// The future errors alone.
    Errors,
    /// The estimated mean or drift, seasons, coefficients and variance too.
    Estimates,
}

/// Continues `path`, which ends just before `rows`, under the errors `shocks(step)`.
pub fn continue_path<'s>(
    process: &Process,
    history: History,
    mut path: Path,
    rows: std::ops::Range<usize>,
    shocks: impl Fn(usize) -> &'s [f64],
) -> Result<Matrix> {
    let mut values = Matrix::zeros(rows.len(), process.sites());
    for (step, row) in rows.enumerate() {
        parallel::checkpoint()?;
        process.step(&mut path, &process.regressor_effects(history, row), shocks(step));
        values.row_mut(step).copy_from_slice(path.last());
    }
    Ok(values)
}

/// One row per step ahead.
pub fn point_forecast(process: &Process, history: History, horizon: usize) -> Result<Matrix> {
    let rows = history.z.rows..history.z.rows + horizon;
    continue_path(process, history, process.through(history)?, rows, |_| &[])
}

/// Finds standard errors by sending each row of a square root of the errors' covariance through the
/// recursion as an impulse. The squared responses add up to variances, and nothing is sites by sites.
pub struct Spread<'a> {
    process: Process<'a>,
    factor: Matrix,
    /// The variances when the history has no recent gap, a column per step.
    variances: Matrix,
}

impl<'a> Spread<'a> {
    /// With responses psi_0, psi_1, ..., the errors give the variance sum of psi^2 after h steps.
    ///
    /// An estimated mean or drift is off by the average of n past errors, which acts like the same
    /// shock at every step, and adds (sum of psi)^2 / n. Each of the k other estimates adds a share
    /// 1 / n as well: of the first sum if what it multiplies is erratic, and of the second if that
    /// is persistent. They are given the mean of the two.
    pub fn new(
        process: &Process<'a>,
        residuals: &Residuals,
        uncertainty: Uncertainty,
        horizon: usize,
    ) -> Result<Self> {
        let process = process.of_errors();
        let factor = residuals.factor()?;
        let [mut variances, lasting] =
            summed_over_impulses(&process, &factor, horizon, |impulse, sums| {
                add_responses(&process, impulse, sums)
            })?;
        // Every future time brings the same response, one step later.
        for step in 1..horizon {
            let total = variances.column(step) + variances.column(step - 1);
            variances.set_column(step, &total);
        }
        match uncertainty {
            Uncertainty::Errors => {}
            Uncertainty::Estimates => {
                let means = f64::from(process.model.center);
                for (site, mut row) in variances.row_iter_mut().enumerate() {
                    let used = residuals.used(site).max(1) as f64;
                    let half = (used - residuals.df[site]).max(0.0) / 2.0;
                    row *= 1.0 + half / used;
                    row += lasting.row(site) * ((means + half) / used);
                    row *= variance_allowance(residuals.at(site), residuals.df[site]);
                }
            }
        }
        Ok(Self { process, factor, variances })
    }

    /// One row per step ahead of `history`.
    pub fn standard_errors(&self, history: History) -> Result<Matrix> {
        let gaps = recent_gap_rows(history, self.process.model.memory());
        let mut variances = self.variances.clone();
        if !gaps.is_empty() {
            let add = |impulse: &[f64], [squares]: &mut [Matrix; 1]| {
                gaps.iter().try_for_each(|&row| self.add_gap(history, row, impulse, squares))
            };
            let [past] = summed_over_impulses(&self.process, &self.factor, variances.ncols(), add)?;
            variances += past;
        }
        Ok(variances.map(f64::sqrt).transpose())
    }

    /// An error at a past row reaches the forecasts only through values that were not observed.
    fn add_gap(
        &self,
        history: History,
        first: usize,
        impulse: &[f64],
        squares: &mut Matrix,
    ) -> Result<()> {
        let mut path = self.process.at_rest();
        for row in first..history.z.rows {
            parallel::checkpoint()?;
            let known = Vec::from_iter(history.z.columns().map(|z| 0.0 * z[row]));
            self.process.step_through(
                &mut path,
                &[],
                if row == first { impulse } else { &[] },
                &known,
            );
        }
        for step in 0..squares.ncols() {
            self.process.step(&mut path, &[], &[]);
            add_squares(column_mut(squares, step), path.last());
        }
        Ok(())
    }
}

/// The variance is itself estimated, which widens a normal forecast to a t. And the errors of a
/// growing series grow with it, so the recent variance serves when it is the larger.
fn variance_allowance(errors: &[f64], df: f64) -> f64 {
    let errors = observed(errors);
    let fading = 0.5f64.powf(HALF_LIVES / errors.len() as f64);
    let add = |(squares, weights), e: &f64| (fading * squares + e * e, fading * weights + 1.0);
    let (squares, weights) = errors.iter().fold((0.0, 0.0), add);
    let growth = squares / weights / (sum_squares(&errors) / errors.len() as f64);
    let df = df.max(3.0);
    growth.max(1.0) * df / (df - 2.0)
}

fn add_squares(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value);
}

/// Adds the squares of the responses to an impulse, and of their running sum.
fn add_responses(
    process: &Process,
    impulse: &[f64],
    [single, lasting]: &mut [Matrix; 2],
) -> Result<()> {
    let mut path = process.at_rest();
    let mut running = vec![0.0; process.sites()];
    for step in 0..single.ncols() {
        parallel::checkpoint()?;
        process.step(&mut path, &[], if step == 0 { impulse } else { &[] });
        running.iter_mut().zip(path.last()).for_each(|(sum, response)| *sum += response);
        add_squares(column_mut(single, step), path.last());
        add_squares(column_mut(lasting, step), &running);
    }
    Ok(())
}

/// Lets `add` add to some matrices of sites by steps for each row of `factor`.
fn summed_over_impulses<const SUMS: usize>(
    process: &Process,
    factor: &Matrix,
    horizon: usize,
    add: impl Fn(&[f64], &mut [Matrix; SUMS]) -> Result<()> + Sync,
) -> Result<[Matrix; SUMS]> {
    let sites = process.sites();
    ensure_memory(8 * horizon * sites * (SUMS * TASKS + 3))?;
    let cost = factor.nrows() * horizon * process.model.step_cost(sites);
    let parts = parallel::map(0..TASKS, cost, |task| {
        let mut sums = std::array::from_fn(|_| Matrix::zeros(sites, horizon));
        for row in (task..factor.nrows()).step_by(TASKS) {
            add(&Vec::from_iter(factor.row(row).iter().copied()), &mut sums)?;
        }
        Ok(sums)
    })?;
    Ok(std::array::from_fn(|which| parts.iter().map(|sums| &sums[which]).sum()))
}

/// The rows with a gap, since each site last had a full stretch of the model's memory.
fn recent_gap_rows(history: History, memory: usize) -> Vec<usize> {
    let end = history.z.rows;
    let earliest = end.saturating_sub(2 * memory + LONGEST_LOOKBACK).max(memory);
    let last_full = |z: &[f64]| {
        let is_full =
            |&row: &usize| z[row.saturating_sub(memory.max(1))..row].iter().all(|z| !z.is_nan());
        (earliest..=end).rev().find(is_full).unwrap_or(earliest)
    };
    let first = history.z.columns().map(last_full).min().unwrap_or(end);
    (first..end).filter(|&row| history.z.columns().any(|z| z[row].is_nan())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::View;

    #[test]
    fn a_missing_last_value_makes_the_first_forecast_a_two_step_one() {
        let model = Model::new(&[], vec![Term::of_values(1, 0)]);
        let history = History { z: View::new(&[1.0, 8.0, f64::NAN], 3, 1), xreg: &[], start: 0 };
        let process = Process::about_zero(&model, View::new(&[0.5], 1, 1));
        assert_eq!(point_forecast(&process, history, 2).unwrap().as_slice(), [2.0, 1.0]);
        let residuals = Residuals::new(View::new(&[1.0], 1, 1), 0, vec![1.0]);
        let spread = Spread::new(&process, &residuals, Uncertainty::Errors, 2).unwrap();
        let errors = spread.standard_errors(history).unwrap();
        assert_eq!(errors.as_slice(), [1.25f64.sqrt(), 1.3125f64.sqrt()]);
    }
}
