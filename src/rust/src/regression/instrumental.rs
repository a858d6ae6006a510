//! Two-stage least squares for the lag model, and Kelejian and Prucha's (1998) three steps.

use super::estimator::{shear, Detail, Estimate, Estimator, Split};
use super::likelihood::combine;
use super::moments::{error_variances, sandwich, Moments};
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, sum_squares};
use crate::numeric::weights::Weights;

/// An orthonormal basis of X, WX and W^2 X, without the redundant columns.
pub fn instruments(w: &Weights, basis: &Matrix, lagged: &Matrix) -> Result<Matrix> {
    let twice = w.lag_columns(lagged.into());
    let mut all = dense::stack(
        basis.nrows(),
        [basis, lagged, &twice].into_iter().flat_map(|x| View::from(x).columns()),
    );
    let factor = Triangle::orthonormalise(&mut all)?;
    let redundant: Vec<usize> = (0..all.ncols()).filter(|&col| !factor.is_kept(col)).collect();
    Ok(all.remove_columns_at(&redundant))
}

/// One instrumental regression. Its first regressor is the lag of the response.
struct Stage {
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
    /// The regressors' coordinates on the instruments.
    projected: Matrix,
    inverse: Matrix,
}

impl Stage {
    fn new(estimator: &Estimator, regressors: &Matrix, mut response: Vec<f64>) -> Result<Self> {
        let projected = dense::cross(&estimator.instruments, regressors)?;
        let mut target: Vec<f64> =
            View::from(&estimator.instruments).columns().map(|h| dot(h, &response)).collect();
        let mut q = projected.clone();
        let factor = Triangle::orthonormalise(&mut q)?;
        let is_relevant = projected.column(0).norm() > 1e-8 * regressors.column(0).norm();
        if factor.rank() <= estimator.rank() || !is_relevant {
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
    fn influence(&self, estimator: &Estimator) -> Matrix {
        &estimator.instruments * (&self.projected * &self.inverse)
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
    fn new(estimator: &Estimator, y: &[f64]) -> Result<Self> {
        let lagged = estimator.split(estimator.spatial.w.lag(y));
        let columns =
            std::iter::once(&lagged.rest[..]).chain(View::from(&estimator.basis).columns());
        Ok(Self { own: estimator.response(y)?, regressors: dense::stack(y.len(), columns), lagged })
    }

    fn estimate(&self, estimator: &Estimator, stage: &Stage, lambda: Option<f64>) -> Estimate {
        let rho = stage.coefficients[0];
        let gamma = combine(
            &combine(&self.own.along, rho, &self.lagged.along),
            -1.0,
            &stage.coefficients[1..],
        );
        let variance =
            sum_squares(&stage.residuals) / (estimator.sites() - estimator.rank() - 1) as f64;
        Estimate { variance, ..Estimate::new(Some(rho), lambda, gamma, stage.residuals.clone()) }
    }
}

pub fn fit(estimator: &Estimator, y: &[f64], detail: Detail) -> Result<Estimate> {
    let equation = Equation::new(estimator, y)?;
    let stage = Stage::new(estimator, &equation.regressors, equation.own.rest.clone())?;
    let estimate = equation.estimate(estimator, &stage, None);
    let covariance = match detail {
        Detail::Coefficients => return Ok(estimate),
        Detail::Covariance => &stage.inverse * estimate.variance,
        Detail::RobustCovariance => {
            sandwich(&stage.influence(estimator), &error_variances(&estimate, detail))?
        }
    };
    Ok(Estimate { covariance: Some(shear(covariance, &equation.lagged.along)?), ..estimate })
}

pub fn fit_generalised(estimator: &Estimator, y: &[f64], detail: Detail) -> Result<Estimate> {
    let (equation, spatial) = (Equation::new(estimator, y)?, estimator.spatial);
    let first = Stage::new(estimator, &equation.regressors, equation.own.rest.clone())?;
    let moments = Moments::new(spatial, &first.residuals)?;
    let regressors = &equation.regressors
        - moments.lambda * spatial.w.lag_columns((&equation.regressors).into());
    let response = combine(&equation.own.rest, moments.lambda, &spatial.w.lag(&equation.own.rest));
    let last = Stage::new(estimator, &regressors, response)?;
    let estimate = equation.estimate(estimator, &last, Some(moments.lambda));
    if detail == Detail::Coefficients {
        return Ok(estimate);
    }
    // The first stage's error moves the residuals, and lambda with them.
    let pull = Vector::from_vec(moments.apply(&spatial.w.transpose(), &estimate.residuals));
    let mut linear = first.influence(estimator) * (-2.0 * regressors.tr_mul(&pull));
    match spatial.factor(moments.lambda) {
        Err(Error::Degenerate(_)) => linear.fill(f64::NAN),
        factor => factor?.solve_transposed(linear.as_mut_slice()),
    }
    let mut covariance =
        moments.covariance(&estimate, &last.influence(estimator), linear.as_slice(), detail)?;
    covariance.swap_rows(0, 1);
    covariance.swap_columns(0, 1);
    // An unknown variance of lambda must not spread to the others through zeros.
    let of_lambda = covariance[(1, 1)];
    let mut covariance =
        shear(covariance.map(crate::numeric::vector::zero_if_nan), &equation.lagged.along)?;
    covariance[(1, 1)] = of_lambda;
    Ok(Estimate { covariance: Some(covariance), ..estimate })
}
