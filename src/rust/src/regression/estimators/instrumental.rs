//! Two-stage least squares for the lag model, and Kelejian and Prucha's (1998) three steps.

use crate::error::{Error, Result};
use crate::numeric::dense::Vector;
use crate::regression::conditions::{Conditions, Variances};
use crate::regression::equation::Equation;
use crate::regression::estimate::{shear, Errors, Estimate};
use crate::regression::problem::Problem;

pub fn fit(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let equation = Equation::new(problem, y)?;
    let stage = equation.first_stage()?;
    let estimate = equation.estimate(&stage.coefficients, stage.residuals.clone(), None);
    let covariance = match errors {
        None => return Ok(estimate),
        Some(Errors::Equal) => &stage.inverse * estimate.variance,
        Some(errors @ (Errors::BySite | Errors::Nearby(_))) => {
            errors.meat(&stage.influence(problem), &stage.residuals, problem.panel.sites())?
        }
    };
    Ok(Estimate { covariance: Some(shear(&covariance, &equation.lagged.along)?), ..estimate })
}

pub fn fit_generalised(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let equation = Equation::new(problem, y)?;
    let first = equation.first_stage()?;
    let conditions = Conditions::new(problem.maps.error, Variances::Equal);
    let root = conditions.solve_unweighted(&first.residuals)?;
    let (last, regressors) = equation.filtered_stage(root.lambda)?;
    let estimate = equation.estimate(&last.coefficients, last.residuals.clone(), Some(root.lambda));
    let Some(errors) = errors else { return Ok(estimate) };

    // The first stage's error moves the residuals, and lambda with them.
    let pull = Vector::from_vec(conditions.apply(&root.mix, &estimate.residuals));
    let mut linear = first.influence(problem) * (-2.0 * regressors.tr_mul(&pull));
    match problem.maps.error.factor(root.lambda) {
        Err(Error::Degenerate(_)) => linear.fill(f64::NAN),
        factor => factor?.solve_transposed(linear.as_mut_slice()),
    }
    let influence = last.influence(problem);
    let covariance =
        conditions.covariance(&root, &estimate, &influence, linear.as_slice(), errors)?;
    Ok(Estimate { covariance: Some(equation.with_lambda(covariance)?), ..estimate })
}
