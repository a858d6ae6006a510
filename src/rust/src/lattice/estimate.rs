//! What every estimator is asked, and what it returns.

use super::gaps;
use super::grid::Cells;
use super::layout::Layout;
use super::maxima::Rival;
use super::types::{Border, Detail};
use crate::error::{Error, Result};
use crate::numeric::dense::{block_diagonal, Matrix};

pub struct Request<'a> {
    /// A block bootstrap's draw of cells.
    pub resampled: Option<&'a Cells>,
    pub detail: Detail,
    pub buffer: &'a mut Vec<f64>,
}

impl<'a> Request<'a> {
    /// The cells whose errors count.
    pub fn cells<'b>(&self, layout: &'b Layout) -> &'b Cells
    where
        'a: 'b,
    {
        self.resampled.unwrap_or(&layout.complete)
    }

    pub fn wants_covariance(&self) -> bool {
        match self.detail {
            Detail::Coefficients => false,
            Detail::Covariance => true,
        }
    }
}

pub struct Estimate {
    pub theta: Vec<f64>,
    /// The mean, in the layout's basis.
    pub gamma: Vec<f64>,
    pub variance: f64,
    pub converged: bool,
    /// Of theta and gamma together.
    pub covariance: Option<Matrix>,
    pub log_lik: Option<f64>,
    pub rival: Option<Rival>,
    /// The unit of a robust estimator's bound and measure.
    pub scale: Option<f64>,
    /// Residuals too large to count towards the variance.
    pub gross_errors: usize,
}

impl Estimate {
    pub fn new(theta: Vec<f64>, gamma: Vec<f64>, variance: f64, converged: bool) -> Self {
        Self {
            theta,
            gamma,
            variance,
            converged,
            covariance: None,
            log_lik: None,
            rival: None,
            scale: None,
            gross_errors: 0,
        }
    }

    /// For estimators whose lags and mean are asymptotically independent.
    pub fn with_covariance(self, of_lags: &Matrix, of_mean: &Matrix) -> Self {
        Self { covariance: Some(block_diagonal(of_lags, of_mean)), ..self }
    }

    pub fn require_converged(self) -> Result<Self> {
        if self.converged {
            Ok(self)
        } else {
            Err(Error::NotConverged("The fit"))
        }
    }

    /// Theta, then the mean's coefficients on the user's own columns.
    pub fn coefficients(&self, layout: &Layout) -> Vec<f64> {
        [&self.theta[..], &layout.factor.coefficients_on_x(&self.gamma)].concat()
    }

    pub fn coefficient_covariance(&self, layout: &Layout) -> Result<Matrix> {
        let covariance = self.covariance.as_ref().map(|on_q| layout.factor.covariance_on_x(on_q));
        covariance.ok_or_else(|| Error::Internal("no covariance was computed".into()))
    }

    /// Each cell less its prediction from the cells before it; NaN where the fit has none.
    pub fn write_residuals(&self, layout: &Layout, y: &[f64], out: &mut [f64]) -> Result<()> {
        let filter = layout.filter(&self.theta);
        let mut deviations = layout.deviations(y, &self.gamma);
        match layout.border {
            Border::Stationary => {
                gaps::fill(&filter, &layout.empty, &mut deviations)?;
                filter.errors(&deviations, out);
                layout.empty.iter().for_each(|&cell| out[cell] = f64::NAN);
            }
            Border::Zero | Border::Condition => {
                out.fill(f64::NAN);
                let errors = layout.errors_at(&layout.complete, &self.theta, &deviations);
                layout.complete.indices().zip(errors).for_each(|(cell, error)| out[cell] = error);
            }
        }
        Ok(())
    }

    /// The residuals of the complete cells, which under the model are alike and independent.
    pub fn complete_residuals(&self, layout: &Layout, y: &[f64]) -> Vec<f64> {
        layout.errors_at(&layout.complete, &self.theta, &layout.deviations(y, &self.gamma))
    }
}
