//! Spatial errors with unequal variances (Kelejian and Prucha, 2010; Arraiz et al., 2010).
//!
//! 1. Fit with no spatial errors, and take a first lambda from the unweighted conditions.
//! 2. Fit the data filtered by it, and take lambda from the conditions under their best weights.
//!
//! The optional step that reweights before the second fit is left out.

use crate::error::Result;
use crate::numeric::dense::{Matrix, Vector, View};
use crate::numeric::sandwich::meat;
use crate::numeric::vector::minus_scaled;
use crate::regression::conditions::{Conditions, Variances};
use crate::regression::equation::Equation;
use crate::regression::estimate::{Errors, Estimate};
use crate::regression::filtered::Filtered;
use crate::regression::problem::Problem;
use nalgebra::{Matrix2, Vector2};

/// How the other coefficients bear on the conditions, at one lambda.
struct Linearised {
    /// Their errors are this, transposed, times e.
    influence: Matrix,
    /// The filtered regressors. `None` if they are all exogenous, and have no bearing.
    regressors: Option<Matrix>,
}

/// Step 2's lambda from its disturbances, with the covariance of lambda and the other coefficients.
fn finish(
    problem: &Problem,
    conditions: &Conditions,
    first_lambda: f64,
    disturbances: &[f64],
    wants_covariance: bool,
    linearise: impl Fn(f64) -> Result<Linearised>,
) -> Result<Estimate> {
    let lagged = problem.maps.error.w.lag(disturbances);
    // The conditions' covariance, and how each depends on e through the other coefficients.
    let weigh = |errors: &[f64], linearised: &Linearised| -> Result<(Matrix2<f64>, Matrix)> {
        let mut linear = Matrix::zeros(errors.len(), 2);
        if let Some(regressors) = &linearised.regressors {
            for (col, mix) in [Vector2::x(), Vector2::y()].iter().enumerate() {
                let pull = Vector::from_vec(conditions.apply(mix, errors));
                linear
                    .set_column(col, &(&linearised.influence * (-2.0 * regressors.tr_mul(&pull))));
            }
        }
        let variances: Vec<f64> = errors.iter().map(|e| e * e).collect();
        let of_linear = meat(&linear, &variances)?;
        Ok((conditions.off_diagonal(&variances)? + of_linear.fixed_view::<2, 2>(0, 0), linear))
    };
    let errors = minus_scaled(disturbances, first_lambda, &lagged);
    let (spread, _) = weigh(&errors, &linearise(first_lambda)?)?;
    let lambda = conditions.solve_weighted(disturbances, &spread)?;
    let errors = minus_scaled(disturbances, lambda, &lagged);
    let mut estimate = Estimate::new(None, Some(lambda), Vec::new(), errors);
    if wants_covariance {
        let linearised = linearise(lambda)?;
        let (spread, linear) = weigh(&estimate.residuals, &linearised)?;
        let root = conditions.weighted_root(disturbances, lambda, &spread);
        let linear = linear * root.mix;
        estimate.covariance = Some(conditions.covariance(
            &root,
            &estimate,
            &linearised.influence,
            linear.as_slice(),
            Errors::BySite,
        )?);
    }
    Ok(estimate)
}

pub fn fit_error(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let filtered = Filtered::new(problem, y)?;
    let conditions = Conditions::new(problem.maps.error, Variances::Unequal);
    let lambda = conditions.solve_unweighted(&filtered.response.rest)?.lambda;
    let solution = filtered.solve(&filtered.section(lambda, 1.0)?, 0.0);
    let linearise = |lambda| {
        let section = filtered.section(lambda, 1.0)?;
        let influence = filtered.whitened_basis(&section).as_ref() * section.inverse()?;
        Ok(Linearised { influence, regressors: None })
    };
    let estimate =
        finish(problem, &conditions, lambda, &solution.disturbances, errors.is_some(), linearise)?;
    Ok(Estimate { gamma: solution.gamma, ..estimate })
}

pub fn fit_both(problem: &Problem, y: &[f64], errors: Option<Errors>) -> Result<Estimate> {
    let equation = Equation::new(problem, y)?;
    let conditions = Conditions::new(problem.maps.error, Variances::Unequal);
    let lambda = conditions.solve_unweighted(&equation.first_stage()?.residuals)?.lambda;
    let (second, _) = equation.filtered_stage(lambda)?;
    let mut disturbances = equation.own.rest.clone();
    View::from(&equation.regressors).add_product(&mut disturbances, -1.0, &second.coefficients);
    let linearise = |lambda| {
        let (stage, regressors) = equation.filtered_stage(lambda)?;
        Ok(Linearised { influence: stage.influence(problem), regressors: Some(regressors) })
    };
    let last = finish(problem, &conditions, lambda, &disturbances, errors.is_some(), linearise)?;
    let covariance = last.covariance.map(|found| equation.with_lambda(found)).transpose()?;
    Ok(Estimate {
        covariance,
        ..equation.estimate(&second.coefficients, last.residuals, last.lambda)
    })
}
