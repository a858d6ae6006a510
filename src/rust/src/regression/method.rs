//! Which estimator fits which model.

use super::estimate::{Errors, Estimate};
use super::estimators::{heteroskedastic, instrumental, likelihood, moments};
use super::problem::Problem;
use super::types::{Form, Method};
use crate::error::{Error, Result};

pub use likelihood::{profile, scores};

/// A bootstrap needs the coefficients alone, and asks for no covariance.
pub fn fit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let mut estimate = by_method(problem, y, errors)?;
    if errors.is_some() && !matches!(problem.spec.method, Method::Likelihood) {
        // Nothing keeps a moment estimator within the range, so it meets an end only by chance.
        let of_rho = estimate.rho.map(|rho| problem.maps.lag.is_at_end(rho));
        let of_lambda = estimate.lambda.map(|lambda| problem.maps.error.is_at_end(lambda));
        estimate.on_bound = of_rho.into_iter().chain(of_lambda).collect::<Result<_>>()?;
    }
    Ok(estimate)
}

fn by_method(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    match (problem.spec.form, problem.spec.method) {
        (_, Method::Likelihood) => likelihood::fit(problem, y, errors),
        (Form::Plain, Method::Moments | Method::Heteroskedastic) => {
            Err(Error::Internal("this model has no moment estimator".into()))
        }
        (Form::Lag, Method::Moments | Method::Heteroskedastic) => {
            instrumental::fit(problem, y, errors)
        }
        (Form::Error, Method::Moments) => moments::fit(problem, y, errors),
        (Form::Both, Method::Moments) => instrumental::fit_generalised(problem, y, errors),
        (Form::Error, Method::Heteroskedastic) => heteroskedastic::fit_error(problem, y, errors),
        (Form::Both, Method::Heteroskedastic) => heteroskedastic::fit_both(problem, y, errors),
    }
}

/// The same for a replicate, which fails unless it converges.
pub(super) fn refit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let estimate = fit(problem, y, errors)?;
    if !estimate.converged {
        return Err(Error::Degenerate("The spatial coefficient ran to the end of its range."));
    }
    Ok(estimate)
}
