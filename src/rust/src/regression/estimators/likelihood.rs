//! Maximum likelihood for every form. With no spatial coefficient it is least squares.

use crate::error::{Error, Result};
use crate::numeric::dense::Matrix;
use crate::numeric::vector::sum_squares;
use crate::parallel;
use crate::regression::estimate::{Errors, Estimate, Rival};
use crate::regression::filtered::Filtered;
use crate::regression::information::Point;
use crate::regression::joint;
use crate::regression::log_det::{Local, Peak};
use crate::regression::panel::scale_site_means;
use crate::regression::problem::Problem;
use crate::regression::spatial::Spatial;
use crate::regression::surface::Surface;
use crate::regression::types::{Effects, Form};

const NOT_FOUND: Error = Error::NotConverged("The search for the spatial coefficient");

struct Maximum {
    /// At those of rho and lambda that the model has.
    at: [Option<Local>; 2],
    converged: bool,
    rival: Option<Rival>,
}

fn peak(map: &Spatial, rest: impl Fn(f64) -> (f64, f64)) -> Result<Peak> {
    Some(map.maximise(rest)?).filter(|peak| peak.at.log_det.is_finite()).ok_or(NOT_FOUND)
}

fn maximise(surface: &Surface) -> Result<Maximum> {
    let problem = surface.filtered.problem;
    let single = |at, peak: &Peak| Maximum { at, converged: !peak.at_edge, rival: None };
    match problem.spec.form {
        Form::Plain => Ok(Maximum { at: [None, None], converged: true, rival: None }),
        Form::Lag => peak(problem.maps.lag, surface.along_rho(0.0))
            .map(|peak| single([Some(peak.at), None], &peak)),
        Form::Error => peak(problem.maps.error, surface.along_lambda(0.0))
            .map(|peak| single([None, Some(peak.at)], &peak)),
        Form::Both => {
            let summits = joint::maxima(surface)?;
            let best = summits.first().ok_or(NOT_FOUND)?;
            let rival = summits[1..].iter().find(|other| other.converged).map(|other| Rival {
                rho: other.at[0].rho,
                lambda: other.at[1].rho,
                fall: problem.panel.likelihood_periods() * (best.height - other.height),
            });
            Ok(Maximum { at: best.at.map(Some), converged: best.converged, rival })
        }
    }
}

fn likelihood_variance(problem: &Problem, errors: &[f64]) -> f64 {
    sum_squares(errors) / (problem.panel.likelihood_sites() * problem.panel.likelihood_periods())
}

pub fn fit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let panel = &problem.panel;
    let surface = Surface::new(Filtered::new(problem, y)?);
    let Maximum { at, converged, rival } = maximise(&surface)?;
    let [rho, lambda] = at.map(|at| at.map(|at| at.rho));
    let section = surface.section(rho.unwrap_or(0.0), lambda.unwrap_or(0.0))?;
    let solution = surface.filtered.solve(&section, rho.unwrap_or(0.0));
    let squares = sum_squares(&solution.errors);
    let is_least_squares = rho.or(lambda).is_none() && panel.effects != Effects::Random;
    let mut estimate = Estimate {
        variance: match is_least_squares {
            true => squares / (panel.free_rows() - problem.rank()) as f64,
            false => likelihood_variance(problem, &solution.errors),
        },
        theta: section.theta,
        converged,
        rival,
        ..Estimate::new(rho, lambda, solution.gamma.clone(), solution.errors.clone())
    };
    let Some(errors) = errors else { return Ok(estimate) };

    let point = Point::new(&surface, &section, &solution, at, estimate.variance)?;
    let rest = surface.value_with(squares, &section, rho.unwrap_or(0.0));
    estimate.log_lik = Some(panel.likelihood_periods() * (point.log_det() + rest));
    estimate.covariance = Some(point.covariance(y, errors)?);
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
                let at = peak(maps.error, surface.along_lambda(value))?.at;
                at.log_det + surface.along_lambda(value)(at.rho).0
            }
        };
        Ok(problem.panel.likelihood_periods() * (log_det + rest))
    })
}
