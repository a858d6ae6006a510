//! Two-stage least squares for the lag model, and Kelejian and Prucha's (1998) three steps.
//!
//! With Z = (Wy, X) and P the projection on the instruments, the estimate is (Z'PZ)^-1 Z'Py.

use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::sandwich::{meat, sandwich, Covariance};
use crate::numeric::vector::{dot, minus_scaled, sum_squares, zero_if_nan};
use crate::regression::conditions::Conditions;
use crate::regression::estimate::{shear, Estimate};
use crate::regression::problem::{Problem, Split};

/// One instrumental regression. Its first regressor is the lag of the response.
struct Stage {
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
    /// The regressors' coordinates on the instruments.
    projected: Matrix,
    inverse: Matrix,
}

impl Stage {
    fn new(problem: &Problem, regressors: &Matrix, mut response: Vec<f64>) -> Result<Self> {
        let projected = dense::cross(&problem.instruments, regressors)?;
        let mut target: Vec<f64> =
            View::from(&problem.instruments).columns().map(|h| dot(h, &response)).collect();
        let mut q = projected.clone();
        let factor = Triangle::orthonormalise(&mut q)?;
        let is_relevant = projected.column(0).norm() > 1e-8 * regressors.column(0).norm();
        if factor.rank() <= problem.rank() || !is_relevant {
            return Err(Error::Degenerate(
                "The spatial lags of the regressors give no instrument for the lag of the response. \
                 Add a regressor that varies across sites, or use method = \"ml\".",
            ));
        }
        let coefficients = factor.regress(&q, &mut target);
        View::from(regressors).add_product(&mut response, -1.0, &coefficients);
        Ok(Self { coefficients, residuals: response, projected, inverse: factor.inverse_gram()? })
    }

    /// The coefficients' errors are this, transposed, times the errors.
    fn influence(&self, problem: &Problem) -> Matrix {
        &problem.instruments * (&self.projected * &self.inverse)
    }
}

/// The equation with the regressors' part taken out of the response and its lag, so that a
/// large mean costs no digits.
struct Equation {
    own: Split,
    lagged: Split,
    regressors: Matrix,
}

impl Equation {
    fn new(problem: &Problem, y: &[f64]) -> Result<Self> {
        let lagged = problem.split(problem.spatial.w.lag(y));
        let columns = std::iter::once(&lagged.rest[..]).chain(View::from(&problem.basis).columns());
        Ok(Self { own: problem.response(y)?, regressors: dense::stack(y.len(), columns), lagged })
    }

    fn estimate(&self, problem: &Problem, stage: &Stage, lambda: Option<f64>) -> Estimate {
        let rho = stage.coefficients[0];
        let gamma = minus_scaled(
            &minus_scaled(&self.own.along, rho, &self.lagged.along),
            -1.0,
            &stage.coefficients[1..],
        );
        let variance =
            sum_squares(&stage.residuals) / (problem.sites() - problem.rank() - 1) as f64;
        Estimate { variance, ..Estimate::new(Some(rho), lambda, gamma, stage.residuals.clone()) }
    }
}

pub fn fit(problem: &Problem, y: &[f64], covariance: Option<Covariance>) -> Result<Estimate> {
    let equation = Equation::new(problem, y)?;
    let stage = Stage::new(problem, &equation.regressors, equation.own.rest.clone())?;
    let estimate = equation.estimate(problem, &stage, None);
    let covariance = match covariance {
        None => return Ok(estimate),
        Some(Covariance::Classical) => &stage.inverse * estimate.variance,
        Some(Covariance::Robust) => {
            let fitted = &problem.instruments * &stage.projected;
            sandwich(
                &stage.inverse,
                &meat(&fitted, &estimate.error_variances(Covariance::Robust))?,
            )?
        }
    };
    Ok(Estimate { covariance: Some(shear(&covariance, &equation.lagged.along)?), ..estimate })
}

pub fn fit_generalised(
    problem: &Problem,
    y: &[f64],
    covariance: Option<Covariance>,
) -> Result<Estimate> {
    let equation = Equation::new(problem, y)?;
    let spatial = problem.spatial;
    let first = Stage::new(problem, &equation.regressors, equation.own.rest.clone())?;
    let conditions = Conditions::new(spatial, &first.residuals)?;
    let regressors = &equation.regressors
        - conditions.lambda * spatial.w.lag_columns((&equation.regressors).into());
    let response =
        minus_scaled(&equation.own.rest, conditions.lambda, &spatial.w.lag(&equation.own.rest));
    let last = Stage::new(problem, &regressors, response)?;
    let estimate = equation.estimate(problem, &last, Some(conditions.lambda));
    let Some(kind) = covariance else { return Ok(estimate) };

    // The first stage's error moves the residuals, and lambda with them.
    let pull = Vector::from_vec(conditions.apply(&spatial.w.transpose(), &estimate.residuals));
    let mut linear = first.influence(problem) * (-2.0 * regressors.tr_mul(&pull));
    match spatial.factor(conditions.lambda) {
        Err(Error::Degenerate(_)) => linear.fill(f64::NAN),
        factor => factor?.solve_transposed(linear.as_mut_slice()),
    }
    let mut covariance =
        conditions.covariance(&estimate, &last.influence(problem), linear.as_slice(), kind)?;
    covariance.swap_rows(0, 1);
    covariance.swap_columns(0, 1);
    // An unknown variance of lambda must not spread to the others through zeros.
    let of_lambda = covariance[(1, 1)];
    let mut covariance = shear(&covariance.map(zero_if_nan), &equation.lagged.along)?;
    covariance[(1, 1)] = of_lambda;
    Ok(Estimate { covariance: Some(covariance), ..estimate })
}
