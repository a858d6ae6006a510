//! A regression with its regressors fixed, ready to be fitted to one response after another.

use super::estimate::Estimate;
use super::spatial::Spatial;
use super::types::{Form, Method, Spec};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::{project_out, Triangle};
use crate::numeric::vector::{add_scaled, sum_squares};
use crate::numeric::weights::Weights;

pub struct Problem<'a> {
    pub spatial: &'a Spatial<'a>,
    pub spec: Spec,
    pub offset: Option<&'a [f64]>,
    /// Orthonormal columns that span the regressors. Estimators work with the coefficients on
    /// these, gamma, so the regressors' units and offsets never reach them.
    pub(super) basis: Matrix,
    pub(super) lagged_basis: Matrix,
    pub(super) instruments: Matrix,
    factor: Triangle,
}

/// A variable as its coordinates on the basis, and what is left of it.
pub(super) struct Split {
    pub along: Vec<f64>,
    pub rest: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(
        spatial: &'a Spatial,
        spec: Spec,
        x: View,
        offset: Option<&'a [f64]>,
    ) -> Result<Self> {
        ensure_memory(8 * x.rows * (8 * x.cols + 20))?;
        let mut basis = x.to_matrix();
        let factor = Triangle::orthonormalise(&mut basis)?;
        let nothing = || Matrix::zeros(0, 0);
        let lagged_basis = match (spec.form, spec.method) {
            (Form::Lag, Method::Likelihood) => nothing(),
            (Form::Error | Form::Both, Method::Likelihood) | (_, Method::Moments) => {
                spatial.w.lag_columns((&basis).into())
            }
        };
        let instruments = match (spec.form, spec.method) {
            (Form::Lag | Form::Both, Method::Moments) => {
                instruments(spatial.w, &basis, &lagged_basis)?
            }
            (Form::Error, Method::Moments) | (_, Method::Likelihood) => nothing(),
        };
        Ok(Self { spatial, spec, offset, basis, lagged_basis, instruments, factor })
    }

    pub fn sites(&self) -> usize {
        self.basis.nrows()
    }

    pub fn rank(&self) -> usize {
        self.factor.rank()
    }

    pub fn width(&self) -> usize {
        self.spec.form.spatial_coefficients() + self.basis.ncols()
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
        estimate.spatial().chain(self.factor.coefficients_on_x(&estimate.gamma)).collect()
    }

    pub fn covariance(&self, estimate: &Estimate) -> Result<Matrix> {
        let covariance = estimate.covariance.as_ref().map(|on_q| self.factor.covariance_on_x(on_q));
        covariance.ok_or_else(|| Error::Internal("no covariance was computed".into()))
    }
}

/// An orthonormal basis of X, WX and W^2 X, without the redundant columns.
fn instruments(w: &Weights, basis: &Matrix, lagged: &Matrix) -> Result<Matrix> {
    let twice = w.lag_columns(lagged.into());
    let mut all = dense::stack(
        basis.nrows(),
        [basis, lagged, &twice].into_iter().flat_map(|x| View::from(x).columns()),
    );
    let factor = Triangle::orthonormalise(&mut all)?;
    let redundant: Vec<usize> = (0..all.ncols()).filter(|&col| !factor.is_kept(col)).collect();
    Ok(all.remove_columns_at(&redundant))
}
