//! The error model by moments: least squares, then lambda from its residuals, then generalised
//! least squares.

use crate::error::Result;
use crate::numeric::vector::{minus_scaled, sum_squares};
use crate::regression::conditions::{Conditions, Variances};
use crate::regression::estimate::{Errors, Estimate};
use crate::regression::filtered::Filtered;
use crate::regression::problem::Problem;

pub fn fit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let filtered = Filtered::new(problem, y)?;
    let first = &filtered.response.rest;
    let conditions = Conditions::new(problem.maps.error, Variances::Equal);
    let root = conditions.solve_unweighted(first)?;
    let section = filtered.section(root.lambda, 1.0)?;
    let solution = filtered.solve(&section, 0.0);
    let mut estimate = Estimate::new(None, Some(root.lambda), solution.gamma, solution.errors);
    let first_errors = minus_scaled(first, root.lambda, &problem.maps.error.w.lag(first));
    estimate.variance = sum_squares(&first_errors) / y.len() as f64;
    if let Some(errors) = errors {
        let influence = filtered.whitened_basis(&section).as_ref() * section.inverse()?;
        let no_first_stage = vec![0.0; y.len()];
        estimate.covariance =
            Some(conditions.covariance(&root, &estimate, &influence, &no_first_stage, errors)?);
    }
    Ok(estimate)
}
