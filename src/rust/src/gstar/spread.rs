//! The standard errors of forecasts.
//!
//! Each row of a square root of the errors' covariance goes through the recursion as an impulse. The
//! squared responses add up to variances, and nothing is sites by sites.

use super::errors::{Residuals, Root};
use super::process::{History, Process};
use super::responses::{lanes_for, Responses};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column_mut, Matrix};
use crate::numeric::lanes::add_squares_by_site;
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, observed, sum_squares};
use crate::parallel;
use std::ops::Range;

/// A fixed number of partial sums, so that the total does not depend on the threads.
const TASKS: usize = 8;
/// Gaps more than this many times before twice the model's memory are forgotten, unless the model
/// has differences. This many of the older rows then stand for them all.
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

pub struct Spread<'a> {
    process: &'a Process<'a>,
    root: Root<'a>,
    /// The variances when the history has no recent gap, a column per step.
    variances: Matrix,
}

/// The errors of one past row. They reach the forecasts only from the sites that it lacks.
struct Gap {
    row: usize,
    sites: Vec<usize>,
    /// A square root of those sites' covariance, which seldom needs as many rows as that of all.
    root: Matrix,
}

impl Gap {
    /// It stands for `copies` rows like it.
    fn new(history: History, (row, copies): (usize, f64), whole: &Root) -> Result<Self> {
        let sites = 0..history.z.cols;
        let sites = Vec::from_iter(sites.filter(|&site| history.z.column(site)[row].is_nan()));
        let mut root = whole.of_sites(&sites)?;
        if sites.len() < root.nrows() {
            root = Triangle::from_gram(&dense::gram(&root)?, sites.len())?.matrix().clone();
        }
        Ok(Self { row, sites, root: root * copies.sqrt() })
    }
}

impl<'a> Spread<'a> {
    /// With responses psi_0, psi_1, ..., the errors give the variance sum of psi^2 after h steps.
    ///
    /// An estimated mean or drift is off by the average of n past errors, which acts like the same
    /// shock at every step, and adds (sum of psi)^2 / n. Each of the k other estimates adds a share
    /// 1 / n as well: of the first sum if what it multiplies is erratic, and of the second if that
    /// is persistent. They are given the mean of the two.
    pub fn new(
        process: &'a Process,
        residuals: &'a Residuals,
        uncertainty: Uncertainty,
        horizon: usize,
    ) -> Result<Self> {
        let root = residuals.root()?;
        let lasting_steps = match uncertainty {
            Uncertainty::Errors => 0,
            Uncertainty::Estimates => horizon,
        };
        let add = |responses: &mut Responses, rows: Range<usize>, sums: &mut Matrix| {
            // It starts as the impulses, which are their own first responses.
            let mut running = vec![0.0; responses.lanes * process.sites()];
            root.write_rows(rows, &mut running);
            for step in 0..horizon {
                parallel::checkpoint()?;
                let levels = responses.step(if step == 0 { &running } else { &[] }, &[])?;
                add_squares_by_site(levels, column_mut(sums, step));
                if step < lasting_steps {
                    add_scaled(&mut running, f64::from(step > 0), levels);
                    add_squares_by_site(&running, column_mut(sums, horizon + step));
                }
            }
            Ok(())
        };
        let sums =
            summed_over_impulses(process, root.rows(), horizon, horizon + lasting_steps, add)?;
        let mut variances = sums.columns(0, horizon).into_owned();
        // Every future time brings the same response, one step later.
        for step in 1..horizon {
            let total = variances.column(step) + variances.column(step - 1);
            variances.set_column(step, &total);
        }
        if lasting_steps > 0 {
            let means = f64::from(process.model.center);
            for (site, mut row) in variances.row_iter_mut().enumerate() {
                let used = residuals.used(site).max(1) as f64;
                let half = (used - residuals.df[site]).max(0.0) / 2.0;
                row *= 1.0 + half / used;
                row += sums.row(site).columns(horizon, horizon) * ((means + half) / used);
                row *= variance_allowance(residuals.at(site), residuals.df[site]);
            }
        }
        Ok(Self { process, root, variances })
    }

    /// One row per step ahead of `history`.
    pub fn standard_errors(&self, history: History) -> Result<Matrix> {
        let model = self.process.model;
        let recent = recent_gap_rows(history, model.memory());
        let mut rows = match recent.first() {
            Some(&first) if !model.difference.is_empty() => {
                older_gap_rows(history, first, model.memory())
            }
            _ => Vec::new(),
        };
        rows.extend(recent.into_iter().map(|row| (row, 1.0)));
        let variances = match rows.is_empty() {
            true => self.variances.clone(),
            false => &self.variances + self.variances_from_gaps(history, &rows)?,
        };
        Ok(variances.map(f64::sqrt).transpose())
    }

    /// Impulses from different rows share a run, each entering its lane at its own time.
    fn variances_from_gaps(&self, history: History, rows: &[(usize, f64)]) -> Result<Matrix> {
        let cost = rows.len() * self.root.rows() * history.z.cols;
        let gaps = parallel::map(rows, cost, |&row| Gap::new(history, row, &self.root))?;
        let impulses = gaps.iter().flat_map(|gap| (0..gap.root.nrows()).map(move |at| (gap, at)));
        let impulses = Vec::from_iter(impulses);
        let past = rows[0].0..history.z.rows;
        let is_observed =
            |row: usize| Vec::from_iter(history.z.columns().map(|z| !z[row].is_nan()));
        let observed = Vec::from_iter(past.clone().map(is_observed));
        let horizon = self.variances.ncols();
        let add = |responses: &mut Responses, chosen: Range<usize>, sums: &mut Matrix| {
            let chosen = &impulses[chosen];
            for row in chosen[0].0.row..past.end {
                parallel::checkpoint()?;
                let mut shocks = Vec::new();
                for (lane, &(gap, at)) in chosen.iter().enumerate().filter(|i| i.1 .0.row == row) {
                    shocks.resize(responses.lanes * history.z.cols, 0.0);
                    for (&site, &value) in gap.sites.iter().zip(gap.root.row(at).iter()) {
                        shocks[site * responses.lanes + lane] = value;
                    }
                }
                responses.step(&shocks, &observed[row - past.start])?;
            }
            (0..horizon).try_for_each(|step| {
                parallel::checkpoint()?;
                add_squares_by_site(responses.step(&[], &[])?, column_mut(sums, step));
                Ok(())
            })
        };
        summed_over_impulses(self.process, impulses.len(), past.len() + horizon, horizon, add)
    }
}

/// Lets `add` run each bundle of the impulses for up to `steps` steps, and add to a matrix with a
/// row for each site.
fn summed_over_impulses(
    process: &Process,
    impulses: usize,
    steps: usize,
    columns: usize,
    add: impl Fn(&mut Responses, Range<usize>, &mut Matrix) -> Result<()> + Sync,
) -> Result<Matrix> {
    let sites = process.sites();
    let lanes = lanes_for(process, impulses);
    let tasks = impulses.div_ceil(lanes).min(TASKS);
    ensure_memory(8 * columns * sites * (tasks + 3))?;
    let cost = impulses * steps * process.model.step_cost(sites) / 4;
    let parts = parallel::map(0..tasks, cost, |task| {
        let mut sums = Matrix::zeros(sites, columns);
        let mut responses = Responses::new(process, lanes, steps)?;
        for first in (task * lanes..impulses).step_by(tasks * lanes) {
            responses.return_to_rest();
            add(&mut responses, first..impulses.min(first + lanes), &mut sums)?;
        }
        Ok(sums)
    })?;
    Ok(parts.iter().fold(Matrix::zeros(sites, columns), |total, sums| total + sums))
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

/// Rows before `first` since a site fell silent for good, each with the number that it stands for.
fn older_gap_rows(history: History, first: usize, memory: usize) -> Vec<(usize, f64)> {
    let silent_from = |z: &[f64]| z.iter().rposition(|z| !z.is_nan()).map(|last| last + 1);
    let start = history.z.columns().filter_map(silent_from).min().unwrap_or(first).max(memory);
    let span = first.saturating_sub(start);
    let count = span.min(LONGEST_LOOKBACK);
    let copies = span as f64 / count as f64;
    (0..count).map(|part| (start + (copies * (part as f64 + 0.5)) as usize, copies)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::forecast::point_forecast;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::View;

    #[test]
    fn older_rows_stand_for_the_whole_of_a_long_silence() {
        let z = [vec![1.0; 100], vec![f64::NAN; 900]].concat();
        let history = History { z: View::new(&z, 1000, 1), xreg: &[], start: 0 };
        assert_eq!(older_gap_rows(history, 102, 1), [(100, 1.0), (101, 1.0)]);
        let rows = older_gap_rows(history, 700, 1);
        assert_eq!((rows.len(), rows[0], rows[199]), (200, (101, 3.0), (698, 3.0)));
    }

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
