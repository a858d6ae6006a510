//! Scores a model by what it would have forecast over the later half of the data.
//!
//! Likelihood cannot compare orders of differencing, and forecast errors can.

use crate::error::{Error, Result};
use crate::gstar::forecast::continue_path;
use crate::gstar::method;
use crate::gstar::process::{History, Process};
use crate::gstar::sample::Sample;
use crate::gstar::types::{Model, Source};
use crate::numeric::dense::View;
use crate::numeric::vector::{mean, observed, sum_squares};
use std::collections::BTreeMap;
use std::ops::Range;

const LONGEST_HORIZON: usize = 12;
/// How often the model is fitted again along the way. Large panels get the fewest.
const REFITS: (usize, usize) = (2, 6);
const CELLS_PER_TRIAL: usize = 600_000;
/// Much longer series are scored at about this many origins, evenly spread.
const MOST_ORIGINS: usize = 400;
/// Enough to rank moving averages. The winner is then fitted in full.
const TOLERANCE: f64 = 1e-4;
/// Squared errors below this share of the variance of a site's changes count as alike, so that a
/// site that stands still cannot decide for all the others.
const NEGLIGIBLE: f64 = 1e-3;
const ROUNDING: f64 = 1e-12;

pub struct Trial<'a> {
    z: View<'a>,
    xreg: &'a [View<'a>],
    /// Numbers of known times. The model is fitted at the start of each stretch.
    stretches: Vec<Range<usize>>,
    horizon: usize,
    /// Added to each site's mean squared error. A constant site has none, and is not scored.
    floors: Vec<f64>,
}

impl<'a> Trial<'a> {
    /// The first origin waits for two cycles of the longest period, or as much as can be spared.
    pub fn new(z: View<'a>, xreg: &'a [View<'a>], periods: &[f64]) -> Self {
        let cycle = periods.iter().copied().fold(0.0, f64::max).ceil() as usize;
        let first = z.rows.div_ceil(2).max((2 * cycle + 1).min(z.rows - cycle.div_ceil(2)));
        let window = z.rows - first;
        let refits = (CELLS_PER_TRIAL / (z.rows * z.cols)).clamp(REFITS.0, REFITS.1).min(window);
        let edge = |number: usize| first + number * window / refits;
        Self {
            z,
            xreg,
            stretches: (0..refits).map(|number| edge(number)..edge(number + 1)).collect(),
            horizon: (window / 3).clamp(1, LONGEST_HORIZON),
            floors: z.columns().map(floor).collect(),
        }
    }

    pub fn first_origin(&self) -> usize {
        self.stretches.first().map_or(self.z.rows, |stretch| stretch.start)
    }

    /// Are there times enough to fit it at the first origin, and two cycles by the end?
    pub fn admits(&self, model: &Model) -> bool {
        let cycle = model.seasons.last().map_or(0, |season| season.period().ceil() as usize);
        let width = 2 * model.terms.len() + self.xreg.len() + cycle;
        let rows = 2 + width.max(model.longest_lag(Source::Errors));
        self.first_origin() >= model.memory() + rows && self.z.rows >= model.degree() + 2 * cycle
    }

    /// The geometric mean, over sites and horizons, of the root mean squared error. Horizon h has
    /// the weight 1 / h, as its errors overlap and say that much less. The score is NaN when there
    /// is nothing to score, and infinite for a model that cannot be fitted.
    pub fn score(&self, model: &Model) -> Result<f64> {
        let Some(squares) = self.mean_squares(model)? else { return Ok(f64::INFINITY) };
        let mut sum = 0.0;
        let mut weights = 0.0;
        for (cell, square) in squares.iter().enumerate() {
            let Some(square) = square else { continue };
            let weight = 1.0 / (cell % self.horizon + 1) as f64;
            // A forecast that overflowed is as bad as can be, and `min` turns its NaN into that.
            sum += weight * square.ln().min(f64::INFINITY);
            weights += weight;
        }
        Ok((0.5 * sum / weights).exp())
    }

    /// What each origin adds to the gain of `model` over `rival`. To first order, these sum to a
    /// multiple of the difference of the logarithms of their scores.
    pub fn gains(&self, model: &Model, rival: &Model) -> Result<Vec<f64>> {
        let (Some(ours), Some(theirs)) = (self.mean_squares(model)?, self.mean_squares(rival)?)
        else {
            return Ok(Vec::new());
        };
        let mut gains = BTreeMap::new();
        for (model, sign) in [(model, -1.0), (rival, 1.0)] {
            self.each_error(model, |origin, cell, square| {
                if let Some((ours, theirs)) = ours[cell].zip(theirs[cell]) {
                    let weight = 1.0 / (cell % self.horizon + 1) as f64;
                    *gains.entry(origin).or_insert(0.0) += sign * weight * square / (ours + theirs);
                }
            })?;
        }
        Ok(gains.into_values().collect())
    }

    /// How many origins in a row share some of their errors.
    pub fn overlap(&self) -> usize {
        self.horizon.div_ceil(self.stride())
    }

    fn stride(&self) -> usize {
        stride_for(self.z.rows - self.first_origin())
    }

    /// For each cell that is scored, with the floor. `None` for a model that cannot be fitted.
    fn mean_squares(&self, model: &Model) -> Result<Option<Vec<Option<f64>>>> {
        let mut tallies = vec![(0.0, 0.0); self.horizon * self.z.cols];
        let outcome = self.each_error(model, |_, cell, square| {
            tallies[cell] = (tallies[cell].0 + square, tallies[cell].1 + 1.0);
        });
        let mean = |(cell, (sum, count)): (usize, (f64, f64))| {
            let floor = self.floors[cell / self.horizon];
            (floor > 0.0 && count > 0.0).then(|| sum / count + floor)
        };
        Ok(unless_unfit(outcome)?.map(|()| tallies.into_iter().enumerate().map(mean).collect()))
    }

    /// Gives `take` each origin, cell and squared error. Cells run by horizon, and then by site.
    fn each_error(&self, model: &Model, mut take: impl FnMut(usize, usize, f64)) -> Result<()> {
        let history = History { z: self.z, xreg: self.xreg, start: 0 };
        let stride = self.stride();
        for origins in self.stretches.iter().cloned() {
            let mut sample = Sample::new(model, self.z.top_rows(origins.start), self.xreg)?;
            sample.tolerance = TOLERANCE;
            let fit = method::fit(&mut sample, &mut vec![0.0; origins.start * self.z.cols])?;
            let process = Process::new(&sample, (&fit.coefficients()).into());
            // The same cases for every model: the sites that had begun by the time of the fit.
            let has_begun = |site: &usize| observed(sample.z.column(*site)).len() > 2;
            let sites = Vec::from_iter((0..self.z.cols).filter(has_begun));

            let mut path = process.through((&sample).into())?;
            for origin in origins {
                if origin % stride == 0 {
                    let rows = origin..self.z.rows.min(origin + self.horizon);
                    let pred =
                        continue_path(&process, history, path.clone(), rows.clone(), |_| &[])?;
                    for &site in &sites {
                        let actual = self.z.column(site)[rows.clone()].iter().enumerate();
                        for (step, actual) in actual.filter(|(_, actual)| !actual.is_nan()) {
                            take(
                                origin,
                                site * self.horizon + step,
                                (actual - pred[(step, site)]).powi(2),
                            );
                        }
                    }
                }
                process.observe(&mut path, history, origin, &[]);
            }
        }
        Ok(())
    }
}

/// `None` when the fault lies with the model, which only puts it out of the running.
pub fn unless_unfit<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Error::Singular(_) | Error::Degenerate(_) | Error::NotConverged(_)) => Ok(None),
        Err(error @ (Error::OutOfMemory { .. } | Error::Interrupted | Error::Internal(_))) => {
            Err(error)
        }
    }
}

/// A stride that shares no factor with a week, a year or a day, so that origins fall in all seasons.
fn stride_for(window: usize) -> usize {
    let least = window.div_ceil(MOST_ORIGINS).max(1);
    let is_prime_to_cycles = |stride: &usize| [2, 3, 5, 7, 13].iter().all(|p| stride % p != 0);
    (1..=least).rev().find(is_prime_to_cycles).unwrap_or(1)
}

fn floor(series: &[f64]) -> f64 {
    let changes = Vec::from_iter(observed(series).windows(2).map(|pair| pair[1] - pair[0]));
    if changes.is_empty() {
        return 0.0;
    }
    let squares = sum_squares(&changes) / changes.len() as f64;
    NEGLIGIBLE * (squares - mean(&changes).powi(2)).max(0.0) + ROUNDING * squares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_score_of_the_last_value_on_a_line_is_its_typical_distance() {
        let line = Vec::from_iter((0..12).map(|time| 3.0 * f64::from(time)));
        let model = Model { difference: vec![(1, -1.0)], center: false, ..Model::new(&[], vec![]) };
        let score = Trial::new(View::new(&line, 12, 1), &[], &[]).score(&model).unwrap();
        assert!((score - (3.0f64 * 3.0 * 6.0).cbrt()).abs() < 1e-9);
    }
}
