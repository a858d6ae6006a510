//! Forecasts from rolling origins, by a model that has seen nothing past them.

use super::forecast::point_forecast;
use super::method;
use super::process::{History, Process};
use super::sample::Sample;
use super::spread::{Spread, Uncertainty};
use super::stability::Recursion;
use super::types::{Model, Source};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{Matrix, View};
use crate::parallel;

pub struct Backtest<'a> {
    pub z: View<'a>,
    pub xreg: &'a [View<'a>],
    pub horizon: usize,
    pub uncertainty: Uncertainty,
}

/// Each matrix has a row per step, with NaN past the end of the data.
pub struct Forecast {
    pub pred: Matrix,
    pub se: Matrix,
    pub is_stationary: bool,
}

impl Backtest<'_> {
    /// Each run lists numbers of known times. The model is fitted at the first, and serves them all.
    pub fn forecasts(&self, model: &Model, runs: &[&[usize]]) -> Result<Vec<Forecast>> {
        let cost = runs.len() * self.z.rows * model.step_cost(self.z.cols);
        let found = parallel::map(runs, cost, |origins| self.run(model, origins))?;
        Ok(found.into_iter().flatten().collect())
    }

    fn run(&self, model: &Model, origins: &[usize]) -> Result<Vec<Forecast>> {
        let mut sample = Sample::new(model, self.z.top_rows(origins[0]), self.xreg)?;
        ensure_memory(8 * origins[0] * self.z.cols)?;
        let mut residuals = vec![0.0; origins[0] * self.z.cols];
        let fit = method::fit(&mut sample, &mut residuals)?;
        let coefficients = fit.coefficients();
        let process = Process::new(&sample, (&coefficients).into());
        let is_stationary =
            Recursion::new(model, (&coefficients).into(), Source::Values).is_stable()?;
        let residuals = fit.residuals(&sample, &residuals);
        let spread = Spread::new(&process, &residuals, self.uncertainty, self.horizon)?;
        let forecast = |&origin: &usize| {
            let history = History { z: self.z.top_rows(origin), xreg: self.xreg, start: 0 };
            let steps = self.horizon.min(self.z.rows - origin);
            let mut pred =
                point_forecast(&process, history, steps)?.resize_vertically(self.horizon, f64::NAN);
            for (site, _) in fit.sites.iter().enumerate().filter(|(_, site)| site.used == 0) {
                pred.column_mut(site).fill(f64::NAN);
            }
            Ok(Forecast { pred, se: spread.standard_errors(history)?, is_stationary })
        };
        origins.iter().map(forecast).collect()
    }
}
