//! The error model by moments: least squares, then lambda from its residuals, then generalised
//! least squares.

use crate::error::Result;
use crate::numeric::sandwich::Covariance;
use crate::numeric::vector::{minus_scaled, sum_squares};
use crate::regression::conditions::Conditions;
use crate::regression::estimate::Estimate;
use crate::regression::filtered::Filtered;
use crate::regression::problem::Problem;

pub fn fit(problem: &Problem, y: &[f64], covariance: Option<Covariance>) -> Result<Estimate> {
    let filtered = Filtered::new(problem, y)?;
    let first = &filtered.response.rest;
    let conditions = Conditions::new(problem.spatial, first)?;
    let lambda = conditions.lambda;
    let (mut estimate, inverse) = filtered.estimate(lambda)?;
    let errors = minus_scaled(first, lambda, &problem.spatial.w.lag(first));
    estimate.variance = sum_squares(&errors) / y.len() as f64;
    if let Some(kind) = covariance {
        let influence = (&problem.basis - lambda * &problem.lagged_basis) * inverse;
        let no_first_stage = vec![0.0; y.len()];
        estimate.covariance =
            Some(conditions.covariance(&estimate, &influence, &no_first_stage, kind)?);
    }
    Ok(estimate)
}
