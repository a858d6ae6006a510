//! The lag model as an equation for instruments.
//!
//! With Z = (Wy, X) and P the projection on the instruments, the estimate is (Z'PZ)^-1 Z'Py.

use super::estimate::{shear, Estimate};
use super::problem::{Problem, Split};
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, minus_scaled, sum_squares, zero_if_nan};

/// The instruments say nothing of a regressor if they reach less than this share of its length.
const IRRELEVANT: f64 = 1e-8;

/// One instrumental regression. Its first regressor is the lag of the response.
pub(super) struct Stage {
    pub coefficients: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The regressors' coordinates on the instruments.
    projected: Matrix,
    pub inverse: Matrix,
}

impl Stage {
    fn new(problem: &Problem, regressors: &Matrix, mut response: Vec<f64>) -> Result<Self> {
        let projected = dense::cross(&problem.instruments, regressors)?;
        let mut target: Vec<f64> =
            View::from(&problem.instruments).columns().map(|h| dot(h, &response)).collect();
        let mut q = projected.clone();
        let factor = Triangle::orthonormalise(&mut q)?;
        let is_relevant =
            |col: usize| projected.column(col).norm() >= IRRELEVANT * regressors.column(col).norm();
        if factor.rank() <= problem.rank() || !(0..regressors.ncols()).all(is_relevant) {
            return Err(Error::Degenerate(match problem.has_endogenous {
                true => {
                    "The instruments cannot tell the lag of the response and the endogenous \
                     regressors from the others. Add an instrument that is not a mix of the rest."
                }
                false => {
                    "The spatial lags of the regressors give no instrument for the lag of the \
                     response. Add a regressor that varies across sites, or use method = \"ml\"."
                }
            }));
        }
        let coefficients = factor.regress(&q, &mut target);
        View::from(regressors).add_product(&mut response, -1.0, &coefficients);
        Ok(Self { coefficients, residuals: response, projected, inverse: factor.inverse_gram()? })
    }

    /// The coefficients' errors are this, transposed, times the errors.
    pub fn influence(&self, problem: &Problem) -> Matrix {
        &problem.instruments * (&self.projected * &self.inverse)
    }
}

/// The equation with the regressors' part taken out of the response and its lag, so that a
/// large mean costs no digits.
pub(super) struct Equation<'a> {
    problem: &'a Problem<'a>,
    pub own: Split,
    pub lagged: Split,
    pub regressors: Matrix,
}

impl<'a> Equation<'a> {
    pub fn new(problem: &'a Problem, y: &[f64]) -> Result<Self> {
        let lagged = problem.split(problem.maps.lag.w.lag(y));
        let columns = std::iter::once(&lagged.rest[..]).chain(View::from(&problem.basis).columns());
        let regressors = dense::stack(y.len(), columns);
        Ok(Self { problem, own: problem.response(y)?, regressors, lagged })
    }

    pub fn first_stage(&self) -> Result<Stage> {
        Stage::new(self.problem, &self.regressors, self.own.rest.clone())
    }

    /// The regression with both sides filtered by I - lambda M, and its regressors.
    pub fn filtered_stage(&self, lambda: f64) -> Result<(Stage, Matrix)> {
        let m = self.problem.maps.error.w;
        let regressors = &self.regressors - lambda * m.lag_columns((&self.regressors).into());
        let response = minus_scaled(&self.own.rest, lambda, &m.lag(&self.own.rest));
        Ok((Stage::new(self.problem, &regressors, response)?, regressors))
    }

    pub fn estimate(
        &self,
        coefficients: &[f64],
        errors: Vec<f64>,
        lambda: Option<f64>,
    ) -> Estimate {
        let rho = coefficients[0];
        let least_squares = minus_scaled(&self.own.along, rho, &self.lagged.along);
        let gamma = minus_scaled(&least_squares, -1.0, &coefficients[1..]);
        let freedom = self.problem.panel.free_rows() - self.problem.rank() - 1;
        let variance = sum_squares(&errors) / freedom as f64;
        Estimate { variance, ..Estimate::new(Some(rho), lambda, gamma, errors) }
    }

    /// The covariance of rho, lambda and gamma, from that of lambda and a stage's coefficients.
    pub fn with_lambda(&self, mut covariance: Matrix) -> Result<Matrix> {
        covariance.swap_rows(0, 1);
        covariance.swap_columns(0, 1);
        // An unknown variance of lambda must not spread to the others through zeros.
        let of_lambda = covariance[(1, 1)];
        let mut covariance = shear(&covariance.map(zero_if_nan), &self.lagged.along)?;
        covariance[(1, 1)] = of_lambda;
        Ok(covariance)
    }
}
