//! A regression with its regressors fixed, ready to be fitted to one response after another.

use super::spatial::Spatial;
use super::{instrumental, likelihood, moments};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::least_squares::{project_out, Triangle};
use crate::numeric::vector::{add_scaled, sum_squares};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    LagMl,
    ErrorMl,
    TwoStage,
    /// Kelejian and Prucha's three steps, with spatial errors as well as a lag.
    GeneralisedTwoStage,
    ErrorMoments,
}

/// How much of a fit is wanted. A bootstrap needs the coefficients alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Detail {
    Coefficients,
    Covariance,
    RobustCovariance,
}

pub struct Estimator<'a> {
    pub spatial: &'a Spatial<'a>,
    pub method: Method,
    pub offset: Option<&'a [f64]>,
    /// Orthonormal columns that span the regressors. Estimators work with the coefficients on
    /// these, gamma, so the regressors' units and offsets never reach them.
    pub(super) basis: Matrix,
    pub(super) lagged_basis: Matrix,
    pub(super) instruments: Matrix,
    factor: Triangle,
}

pub struct Estimate {
    pub rho: Option<f64>,
    pub lambda: Option<f64>,
    pub gamma: Vec<f64>,
    /// The independent errors.
    pub residuals: Vec<f64>,
    pub variance: f64,
    /// Of rho, lambda and gamma.
    pub covariance: Option<Matrix>,
    pub log_lik: Option<f64>,
    pub converged: bool,
}

/// A variable as its coordinates on the basis, and what is left of it.
pub(super) struct Split {
    pub along: Vec<f64>,
    pub rest: Vec<f64>,
}

impl Method {
    pub fn has_rho(self) -> bool {
        !matches!(self, Self::ErrorMl | Self::ErrorMoments)
    }

    pub fn has_lambda(self) -> bool {
        !matches!(self, Self::LagMl | Self::TwoStage)
    }
}

impl<'a> Estimator<'a> {
    pub fn new(
        spatial: &'a Spatial,
        method: Method,
        x: View,
        offset: Option<&'a [f64]>,
    ) -> Result<Self> {
        ensure_memory(8 * x.rows * (8 * x.cols + 20))?;
        let mut basis = x.to_matrix();
        let factor = Triangle::orthonormalise(&mut basis)?;
        let lagged_basis = match method {
            Method::LagMl => Matrix::zeros(0, 0),
            _ => spatial.w.lag_columns((&basis).into()),
        };
        let instruments = match method {
            Method::TwoStage | Method::GeneralisedTwoStage => {
                instrumental::instruments(spatial.w, &basis, &lagged_basis)?
            }
            _ => Matrix::zeros(0, 0),
        };
        Ok(Self { spatial, method, offset, basis, lagged_basis, instruments, factor })
    }

    pub fn sites(&self) -> usize {
        self.basis.nrows()
    }

    pub fn rank(&self) -> usize {
        self.factor.rank()
    }

    pub fn width(&self) -> usize {
        usize::from(self.method.has_rho())
            + usize::from(self.method.has_lambda())
            + self.basis.ncols()
    }

    pub fn fit(&self, y: &[f64], detail: Detail) -> Result<Estimate> {
        match self.method {
            Method::LagMl => likelihood::fit_lag(self, y, detail),
            Method::ErrorMl => likelihood::fit_error(self, y, detail),
            Method::TwoStage => instrumental::fit(self, y, detail),
            Method::GeneralisedTwoStage => instrumental::fit_generalised(self, y, detail),
            Method::ErrorMoments => moments::fit_error(self, y, detail),
        }
    }

    pub(super) fn split(&self, mut values: Vec<f64>) -> Split {
        let mut along = vec![0.0; self.basis.ncols()];
        project_out((&self.basis).into(), &mut values, &mut along);
        Split { along, rest: values }
    }

    /// The response less its offset. Fails if the regressors leave nothing of it.
    pub(super) fn response(&self, y: &[f64]) -> Result<Split> {
        let mut values = y.to_vec();
        add_scaled(&mut values, -1.0, self.offset.unwrap_or_default());
        let split = self.split(values);
        if sum_squares(&split.rest) <= 1e-26 * sum_squares(&split.along) {
            return Err(Error::Degenerate(
                "The response is constant, or the regressors reproduce it exactly, so there is \
                 nothing spatial left to estimate.",
            ));
        }
        Ok(split)
    }

    /// The offset plus the regressors' part.
    pub fn trend(&self, gamma: &[f64]) -> Vec<f64> {
        let mut trend = self.offset.map_or_else(|| vec![0.0; self.sites()], <[f64]>::to_vec);
        View::from(&self.basis).add_product(&mut trend, 1.0, gamma);
        trend
    }

    /// Rho and lambda, then the coefficients of the user's own columns.
    pub fn coefficients(&self, estimate: &Estimate) -> Vec<f64> {
        let spatial = estimate.rho.into_iter().chain(estimate.lambda);
        spatial.chain(self.factor.coefficients_on_x(&estimate.gamma)).collect()
    }

    pub fn covariance(&self, estimate: &Estimate) -> Result<Matrix> {
        let covariance = estimate.covariance.as_ref().map(|on_q| self.factor.covariance_on_x(on_q));
        covariance.ok_or_else(|| Error::Internal("no covariance was computed".into()))
    }

    /// The concentrated log-likelihood of an ML fit at each value of its spatial coefficient.
    pub fn profile(&self, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
        likelihood::profile(self, y, values)
    }
}

/// The covariance once `shift` times rho, which comes first, is taken from gamma, which comes last.
pub(super) fn shear(covariance: Matrix, shift: &[f64]) -> Result<Matrix> {
    let size = covariance.nrows();
    let mut transposed_map = Matrix::identity(size, size);
    transposed_map
        .view_mut((0, size - shift.len()), (1, shift.len()))
        .tr_copy_from(&-Vector::from_column_slice(shift));
    dense::cross(&dense::cross(&covariance, &transposed_map)?, &transposed_map)
}
