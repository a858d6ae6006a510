//! What every estimator returns.

use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix};
use crate::numeric::sandwich::sandwich;
use crate::numeric::vector::sum_squares;
use crate::numeric::weights::Weights;

/// What a covariance assumes of the errors.
#[derive(Clone, Copy)]
pub enum Errors<'a> {
    /// They are independent, with one variance.
    Equal,
    /// Sites are independent. Each has its own variance, and any correlation over time.
    BySite,
    /// Sites are also correlated with their neighbours in this kernel.
    Nearby(&'a Weights),
}

impl Errors<'_> {
    /// The covariance of x'e, from the sums of its terms at each site.
    pub(super) fn meat(self, x: &Matrix, errors: &[f64], sites: usize) -> Result<Matrix> {
        let sums = Matrix::from_fn(sites, x.ncols(), |site, col| {
            (site..errors.len()).step_by(sites).map(|row| x[(row, col)] * errors[row]).sum()
        });
        let own = dense::gram(&sums)?;
        let Self::Nearby(kernel) = self else { return Ok(own) };
        let shared = dense::cross(&sums, &kernel.lag_columns((&sums).into()))?;
        Ok(own + 0.5 * (shared.transpose() + shared))
    }
}

/// A lower maximum of the likelihood.
pub struct Rival {
    pub rho: Option<f64>,
    pub lambda: Option<f64>,
    /// The variance of any random effects over that of the errors.
    pub variance_ratio: Option<f64>,
    pub fall: f64,
}

pub struct Estimate {
    pub rho: Option<f64>,
    pub lambda: Option<f64>,
    pub gamma: Vec<f64>,
    /// The independent errors.
    pub residuals: Vec<f64>,
    /// u less any predicted random effects. A likelihood fit with a covariance has it.
    pub disturbances: Option<Vec<f64>>,
    pub variance: f64,
    /// The weight of the site means, which is below one for random effects. See `surface.rs`.
    pub theta: f64,
    /// Of rho, lambda and gamma.
    pub covariance: Option<Matrix>,
    pub log_lik: Option<f64>,
    pub converged: bool,
    /// For each spatial coefficient that the model has, is it at an end of its range?
    pub on_bound: Vec<bool>,
    pub rival: Option<Rival>,
}

impl Estimate {
    pub(super) fn new(
        rho: Option<f64>,
        lambda: Option<f64>,
        gamma: Vec<f64>,
        residuals: Vec<f64>,
    ) -> Self {
        let variance = sum_squares(&residuals) / residuals.len() as f64;
        Self {
            rho,
            lambda,
            gamma,
            residuals,
            disturbances: None,
            variance,
            theta: 1.0,
            covariance: None,
            log_lik: None,
            converged: true,
            on_bound: rho.iter().chain(&lambda).map(|_| false).collect(),
            rival: None,
        }
    }

    /// Those of rho and lambda that the model has.
    pub fn spatial(&self) -> impl Iterator<Item = f64> {
        self.rho.into_iter().chain(self.lambda)
    }

    /// What a kind of covariance takes for the variance of each error.
    pub(super) fn error_variances(&self, kind: Errors) -> Result<Vec<f64>> {
        match kind {
            Errors::Equal => Ok(vec![self.variance; self.residuals.len()]),
            Errors::BySite => Ok(self.residuals.iter().map(|e| e * e).collect()),
            Errors::Nearby(_) => Err(Error::Internal("this estimator takes no kernel".into())),
        }
    }
}

/// The covariance once `shift` times rho, which comes first, is taken from gamma, which comes last.
pub(super) fn shear(covariance: &Matrix, shift: &[f64]) -> Result<Matrix> {
    let size = covariance.nrows();
    let mut map = Matrix::identity(size, size);
    for (row, amount) in (size - shift.len()..).zip(shift) {
        map[(row, 0)] = -amount;
    }
    sandwich(&map, covariance)
}
