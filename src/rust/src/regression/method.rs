//! Which estimator fits which model.

use super::estimate::Estimate;
use super::estimators::{instrumental, likelihood, moments};
use super::problem::Problem;
use super::types::{Form, Method};
use crate::error::{Error, Result};
use crate::numeric::sandwich::Covariance;

const NO_JOINT_LIKELIHOOD: Error =
    Error::Degenerate("A lag and spatial errors together need method = \"gs2sls\".");

/// A bootstrap needs the coefficients alone, and asks for no covariance.
pub fn fit(problem: &Problem, y: &[f64], covariance: Option<Covariance>) -> Result<Estimate> {
    match (problem.spec.form, problem.spec.method) {
        (Form::Lag, Method::Likelihood) => likelihood::fit_lag(problem, y, covariance),
        (Form::Error, Method::Likelihood) => likelihood::fit_error(problem, y, covariance),
        (Form::Both, Method::Likelihood) => Err(NO_JOINT_LIKELIHOOD),
        (Form::Lag, Method::Moments) => instrumental::fit(problem, y, covariance),
        (Form::Error, Method::Moments) => moments::fit(problem, y, covariance),
        (Form::Both, Method::Moments) => instrumental::fit_generalised(problem, y, covariance),
    }
}

/// The same for a replicate, which fails unless it converges.
pub(super) fn refit(
    problem: &Problem,
    y: &[f64],
    covariance: Option<Covariance>,
) -> Result<Estimate> {
    let estimate = fit(problem, y, covariance)?;
    if !estimate.converged {
        return Err(Error::Degenerate("The spatial coefficient ran to the end of its range."));
    }
    Ok(estimate)
}

/// The concentrated log-likelihood at each value of the spatial coefficient.
pub fn profile(problem: &Problem, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
    match problem.spec.form {
        Form::Lag => likelihood::profile_lag(problem, y, values),
        Form::Error => likelihood::profile_error(problem, y, values),
        Form::Both => Err(NO_JOINT_LIKELIHOOD),
    }
}
