//! What every estimator returns, and the pass over the sites that makes it.

use super::errors::Residuals;
use super::prior::Prior;
use super::sample::{Design, Sample};
use super::series::SITES_PER_TASK;
use super::system::System;
use super::types::Form;
use crate::error::{Error, Result};
use crate::numeric::dense::{Matrix, View};
use crate::numeric::vector::sum_squares;
use crate::parallel;

pub struct Estimate {
    pub sites: Vec<SiteEstimate>,
    pub(super) joint: Joint,
    pub converged: bool,
}

/// What ties the sites' estimates together.
pub(super) enum Joint {
    Nothing,
    /// The normal equations of a pooled or SUR fit.
    System(System),
    Prior(Prior),
}

#[derive(Clone)]
pub struct SiteEstimate {
    /// NaN where aliased.
    pub coefficients: Vec<f64>,
    /// Standard errors per unit of sigma, for a site fitted on its own; empty otherwise.
    pub unit_errors: Vec<f64>,
    pub used: usize,
    /// The times used, less the parameters that they paid for.
    pub df: f64,
    pub sum_of_squares: f64,
}

impl Estimate {
    pub(super) fn new(sites: Vec<SiteEstimate>, joint: Joint) -> Self {
        Self { sites, joint, converged: true }
    }

    pub fn require_converged(self) -> Result<Self> {
        self.converged.then_some(self).ok_or(Error::NotConverged("The fit"))
    }

    pub fn residuals<'a>(&self, sample: &Sample, values: &'a [f64]) -> Residuals<'a> {
        let values = View::new(values, sample.z.rows, sample.sites());
        Residuals::new(values, sample.model.memory(), self.sites.iter().map(|s| s.df).collect())
    }

    /// One column per site.
    pub fn coefficients(&self) -> Matrix {
        let width = self.sites[0].coefficients.len();
        Matrix::from_fn(width, self.sites.len(), |col, site| self.sites[site].coefficients[col])
    }

    /// The coefficients in the order of `Sample::position`.
    pub fn parameters(&self, sample: &Sample) -> Vec<f64> {
        let mut values = vec![f64::NAN; sample.parameters()];
        for (site, fit) in self.sites.iter().enumerate() {
            for (col, &value) in fit.coefficients.iter().enumerate() {
                values[sample.position(site, col)] = value;
            }
        }
        values
    }
}

impl SiteEstimate {
    /// Turns the response of `design` into the residuals under a site's part of `system`.
    pub(super) fn in_system(
        sample: &Sample,
        system: &System,
        site: usize,
        design: &mut Design,
    ) -> Self {
        let coefficients = system.coefficients_of(sample, site);
        View::from(&design.x).add_product(&mut design.y, -1.0, &coefficients);
        let rank = match sample.model.form {
            Form::BySite | Form::Shrunk => {
                coefficients.iter().filter(|value| !value.is_nan()).count() as f64
            }
            Form::Pooled => system.factor.rank() as f64 / sample.sites() as f64,
        };
        Self::new(design, coefficients, rank)
    }

    pub fn sigma(&self) -> f64 {
        (self.sum_of_squares / self.df).sqrt()
    }

    /// `design.y` holds the residuals by now.
    pub(super) fn new(design: &Design, coefficients: Vec<f64>, rank: f64) -> Self {
        let used = design.used();
        let df = (used as f64 - rank).max(1.0);
        Self {
            coefficients,
            unit_errors: Vec::new(),
            used,
            df,
            sum_of_squares: sum_squares(&design.y),
        }
    }
}

/// Loads each site's regression and lets `solve` turn its response into residuals.
pub(super) fn each_site(
    sample: &Sample,
    residuals: &mut [f64],
    solve: impl Fn(usize, &mut Design) -> Result<SiteEstimate> + Sync,
) -> Result<Vec<SiteEstimate>> {
    let times = sample.z.rows;
    let tasks = residuals.chunks_mut(times * SITES_PER_TASK).enumerate();
    let fits = parallel::map(
        tasks,
        times * sample.model.step_cost(sample.sites()) / 2,
        |(task, columns)| {
            let mut design = sample.empty_design();
            let fit_site = |(offset, column): (usize, &mut [f64])| {
                let site = task * SITES_PER_TASK + offset;
                parallel::checkpoint()?;
                sample.load(site, &mut design);
                let mut fit = solve(site, &mut design)?;
                fit.df = (fit.df - sample.seasonal_parameters()).max(1.0);
                design.write_residuals(column);
                Ok(fit)
            };
            columns.chunks_mut(times).enumerate().map(fit_site).collect::<Result<Vec<_>>>()
        },
    )?;
    Ok(fits.into_iter().flatten().collect())
}
