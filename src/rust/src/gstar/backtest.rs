//! Forecasts from rolling origins, each refitted on the times up to its origin.

use super::forecast::point_forecast;
use super::method;
use super::process::Process;
use super::sample::Sample;
use super::types::Model;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{Matrix, View};
use crate::numeric::weights::Weights;
use crate::parallel;

pub struct Origin<'a> {
    /// How many times are known.
    pub times: usize,
    /// The weights to use here, for those that are estimated from the data.
    pub weights: &'a [Weights],
}

/// For each origin, the forecasts of the model and of separate own-lag autoregressions.
pub fn backtest(
    model: &Model,
    z: View,
    xreg: &[View],
    origins: &[Origin],
    horizon: usize,
) -> Result<Vec<[Matrix; 2]>> {
    parallel::map(origins, origins.len() * z.rows * model.step_cost(z.cols), |origin| {
        let model = Model { weights: origin.weights, ..model.clone() };
        let known = z.top_rows(origin.times);
        let steps = horizon.min(z.rows - origin.times);
        let forecast = |model: &Model| {
            refit_and_forecast(model, known, xreg, steps)
                .map(|f| f.resize_vertically(horizon, f64::NAN))
        };
        Ok([forecast(&model)?, forecast(&model.own_lags_only())?])
    })
}

fn refit_and_forecast(model: &Model, z: View, xreg: &[View], horizon: usize) -> Result<Matrix> {
    let sample = Sample::new(model, z, xreg)?;
    ensure_memory(8 * z.rows * z.cols)?;
    let fit = method::fit(&sample, &mut vec![0.0; z.rows * z.cols])?;
    let process = Process::new(model, (&fit.coefficients()).into(), sample.means());
    let mut forecasts = point_forecast(&process, &sample, horizon)?;
    for (site, _) in fit.sites.iter().enumerate().filter(|(_, site)| site.used == 0) {
        forecasts.column_mut(site).fill(f64::NAN);
    }
    Ok(forecasts)
}
