//! The Box-Cox transformation, (z^power - 1) / power, and the choice of its power.

use super::method;
use super::sample::Sample;
use super::types::{Form, Model, Term};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{Matrix, View};
use crate::parallel;

/// Powers are tried in these steps and then in fifths of them. Finer ones forecast no better.
const COARSE_STEP: f64 = 0.25;
const POWERS: (f64, f64) = (-1.0, 2.0);
/// Own lags enough to take out most of the dependence, whatever the model.
const LAGS: usize = 3;

pub fn transform(z: View, power: f64) -> Result<Matrix> {
    ensure_memory(8 * z.rows * z.cols)?;
    let mut values = z.to_matrix();
    values.apply(|z| *z = if power == 0.0 { z.ln() } else { (power * z.ln()).exp_m1() / power });
    Ok(values)
}

/// The log of the transformation's slope at each value. A zero stands for everything below half
/// the site's least positive value, and gets the mean slope over that stretch.
fn log_slopes(series: &[f64], power: f64) -> impl Iterator<Item = f64> + '_ {
    let least = series.iter().copied().filter(|&z| z > 0.0).fold(f64::INFINITY, f64::min);
    let at_zero =
        if least.is_finite() { (power - 1.0) * (least / 2.0).ln() - power.ln() } else { 0.0 };
    series.iter().map(move |&z| if z == 0.0 { at_zero } else { (power - 1.0) * z.ln() })
}

/// The sum of those over the values that have residuals.
fn site_jacobian(series: &[f64], errors: &[f64], power: f64) -> f64 {
    let fitted = log_slopes(series, power).zip(errors).filter(|(_, error)| !error.is_nan());
    fitted.map(|(slope, _)| slope).sum()
}

/// The same over all the sites, each with its own power.
pub fn log_jacobian(z: View, residuals: View, powers: &[f64]) -> f64 {
    let sites = z.columns().zip(residuals.columns()).zip(powers);
    sites.map(|((series, errors), &power)| site_jacobian(series, errors, power)).sum()
}

/// The power with the highest likelihood under short autoregressions that difference and centre as
/// `model` does. Each site has its own variance, so their units do not matter.
pub fn best_power(model: &Model, z: View, xreg: &[View]) -> Result<f64> {
    let lags = LAGS.min((z.rows - model.degree()) / 8);
    let terms = (1..=lags).map(|lag| Term::of_values(lag, 0)).collect();
    let model = Model { terms, form: Form::BySite, center: true, ..model.own_lags_only() };
    let has_zeros = z.columns().flatten().any(|&z| z == 0.0);
    let lowest = if has_zeros { COARSE_STEP / 5.0 } else { POWERS.0 };
    let best_of = |powers: Vec<f64>| -> Result<f64> {
        let mut best = (f64::NEG_INFINITY, 1.0);
        for power in powers.into_iter().filter(|power| (lowest - 1e-9..=POWERS.1).contains(power)) {
            let likelihood = log_likelihood(&model, z, xreg, power)?;
            if likelihood > best.0 {
                best = (likelihood, power);
            }
        }
        Ok(best.1)
    };
    let around = |centre: f64, step: f64, reach: i32| {
        (-reach..=reach)
            .map(|steps| (100.0 * (centre + f64::from(steps) * step)).round() / 100.0)
            .collect()
    };
    let coarse = best_of(around(0.5, COARSE_STEP, 6))?;
    best_of(around(coarse, COARSE_STEP / 5.0, 3))
}

/// The same for each site alone.
pub fn best_power_by_site(model: &Model, z: View, xreg: &[View]) -> Result<Vec<f64>> {
    parallel::map(0..z.cols, 1000 * z.rows * z.cols, |site: usize| {
        let own = Vec::from_iter(xreg.iter().map(|x| x.only(site.min(x.cols - 1))));
        best_power(model, z.only(site), &own)
    })
}

/// NaN when no site varies.
fn log_likelihood(model: &Model, z: View, xreg: &[View], power: f64) -> Result<f64> {
    let transformed = transform(z, power)?;
    let mut sample = Sample::new(model, (&transformed).into(), xreg)?;
    let mut residuals = vec![0.0; transformed.len()];
    let fit = method::fit(&mut sample, &mut residuals)?;
    let sites = fit.sites.iter().zip(z.columns().zip(residuals.chunks(z.rows)));
    let terms =
        sites.filter(|(site, _)| site.sum_of_squares > 0.0).map(|(site, (series, errors))| {
            site_jacobian(series, errors, power) - 0.5 * site.used as f64 * site.sum_of_squares.ln()
        });
    Ok(terms.reduce(|sum, term| sum + term).unwrap_or(f64::NAN))
}
