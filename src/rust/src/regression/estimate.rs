//! What every estimator returns.

use crate::error::Result;
use crate::numeric::dense::Matrix;
use crate::numeric::sandwich::{sandwich, Covariance};
use crate::numeric::vector::sum_squares;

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
            variance,
            covariance: None,
            log_lik: None,
            converged: true,
        }
    }

    /// Those of rho and lambda that the model has.
    pub fn spatial(&self) -> impl Iterator<Item = f64> {
        self.rho.into_iter().chain(self.lambda)
    }

    /// What a kind of covariance takes for the variance of each error.
    pub(super) fn error_variances(&self, kind: Covariance) -> Vec<f64> {
        match kind {
            Covariance::Classical => vec![self.variance; self.residuals.len()],
            Covariance::Robust => self.residuals.iter().map(|e| e * e).collect(),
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
