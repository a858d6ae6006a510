//! Maximum likelihood for every form. With no spatial coefficient it is least squares.

use crate::error::{Error, Result};
use crate::numeric::dense::Matrix;
use crate::numeric::vector::sum_squares;
use crate::parallel;
use crate::regression::estimate::{Errors, Estimate, Rival};
use crate::regression::filtered::Filtered;
use crate::regression::information::Point;
use crate::regression::panel::scale_site_means;
use crate::regression::problem::Problem;
use crate::regression::search::{maxima, Summit, NOT_FOUND};
use crate::regression::surface::Surface;
use crate::regression::types::{Effects, Form};

fn rival(problem: &Problem, best: &Summit, other: &Summit) -> Rival {
    let panel = &problem.panel;
    let [rho, lambda] = other.coefficients();
    let variance_ratio = (-2.0 * other.log_theta).exp_m1() / panel.periods as f64;
    Rival {
        rho,
        lambda,
        variance_ratio: (panel.effects == Effects::Random).then_some(variance_ratio.abs()),
        fall: panel.likelihood_periods() * (best.height - other.height),
    }
}

fn likelihood_variance(problem: &Problem, errors: &[f64]) -> f64 {
    sum_squares(errors) / (problem.panel.likelihood_sites() * problem.panel.likelihood_periods())
}

pub fn fit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let panel = &problem.panel;
    let surface = Surface::new(Filtered::new(problem, y)?);
    let summits = maxima(&surface)?;
    let (best, others) = summits.split_first().ok_or(NOT_FOUND)?;
    let [rho, lambda] = best.coefficients();
    let section = surface.filtered.section(lambda.unwrap_or(0.0), best.log_theta.exp())?;
    let solution = surface.filtered.solve(&section, rho.unwrap_or(0.0));
    let squares = sum_squares(&solution.errors);
    let is_least_squares = rho.or(lambda).is_none() && panel.effects != Effects::Random;
    let mut estimate = Estimate {
        variance: match is_least_squares {
            true => squares / (panel.free_rows() - problem.rank()) as f64,
            false => likelihood_variance(problem, &solution.errors),
        },
        theta: section.theta,
        converged: best.is_regular(),
        on_bound: best
            .at
            .iter()
            .zip(best.on_bound)
            .filter_map(|(at, is)| at.and(Some(is)))
            .collect(),
        rival: others.iter().find(|other| other.converged).map(|other| rival(problem, best, other)),
        ..Estimate::new(rho, lambda, solution.gamma.clone(), solution.errors.clone())
    };
    let Some(errors) = errors else { return Ok(estimate) };

    let point = Point::new(&surface, &section, &solution, best.at, estimate.variance)?;
    let rest = surface.value_with(squares, &section, rho.unwrap_or(0.0));
    estimate.log_lik = Some(panel.likelihood_periods() * (point.log_det() + rest));
    estimate.covariance = Some(point.covariance(y, errors, &estimate.on_bound)?);
    drop(point);

    // The best predictor of a random effect is 1 - theta^2 of the site's mean.
    let mut disturbances = solution.disturbances;
    scale_site_means(&mut disturbances, panel.sites(), section.theta.powi(2));
    scale_site_means(&mut estimate.residuals, panel.sites(), section.theta);
    estimate.disturbances = Some(disturbances);
    Ok(estimate)
}

/// The scores of rho and lambda and their information, at an estimate that has one or both at zero.
pub fn scores(problem: &Problem, y: &[f64], rho: f64, lambda: f64) -> Result<(Vec<f64>, Matrix)> {
    let surface = Surface::new(Filtered::new(problem, y)?);
    let section = surface.section(rho, lambda)?;
    let solution = surface.filtered.solve(&section, rho);
    let at = [Some(problem.maps.lag.local(rho)?), Some(problem.maps.error.local(lambda)?)];
    let variance = likelihood_variance(problem, &solution.errors);
    let point = Point::new(&surface, &section, &solution, at, variance)?;
    Ok((point.scores(y), point.information(y)?))
}

/// The concentrated log-likelihood at each value of the first spatial coefficient. NaN at values
/// that are out of range.
pub fn profile(problem: &Problem, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
    let surface = Surface::new(Filtered::new(problem, y)?);
    let maps = problem.maps;
    parallel::map(values, 100 * values.len() * problem.rows(), |&value| {
        let map = if problem.spec.form.has_lag() { maps.lag } else { maps.error };
        let log_det = match map.factor(value) {
            Err(Error::Degenerate(_)) => return Ok(f64::NAN),
            factor => factor?.log_det(),
        };
        let rest = match problem.spec.form {
            Form::Plain | Form::Lag => surface.along_rho(0.0)(value).0,
            Form::Error => surface.along_lambda(0.0)(value).0,
            Form::Both => {
                let at = maps.error.maximise(surface.along_lambda(value))?.0.at;
                at.log_det + surface.along_lambda(value)(at.rho).0
            }
        };
        Ok(problem.panel.likelihood_periods() * (log_det + rest))
    })
}
