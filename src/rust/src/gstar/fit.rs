//! Estimation: site by site, or as one system when coefficients or errors are shared.

use super::errors::Residuals;
use super::sample::{Design, Sample};
use super::series::SITES_PER_TASK;
use super::system::System;
use crate::error::Result;
use crate::numeric::dense::{Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::sum_squares;
use crate::parallel;

pub struct Fit {
    pub sites: Vec<SiteFit>,
    /// Present for pooled and SUR fits.
    pub(super) system: Option<System>,
}

#[derive(Clone)]
pub struct SiteFit {
    /// NaN where aliased.
    pub coefficients: Vec<f64>,
    /// Standard errors of a site fitted on its own; empty otherwise.
    pub std_errors: Vec<f64>,
    pub used: usize,
    pub df: f64,
    pub sum_of_squares: f64,
}

impl Fit {
    /// Also fills `residuals`, which is shaped like the data.
    pub fn new(sample: &Sample, residuals: &mut [f64]) -> Result<Self> {
        let mut fit = match sample.model.pooled {
            true => Self::from_system(sample, System::pooled(sample)?, residuals)?,
            false => Self { sites: each_site(sample, residuals, fit_alone)?, system: None },
        };
        if sample.model.sur {
            let system = System::weighted(sample, &fit.residuals(sample, residuals))?;
            fit = Self::from_system(sample, system, residuals)?;
        }
        Ok(fit)
    }

    fn from_system(sample: &Sample, system: System, residuals: &mut [f64]) -> Result<Self> {
        let shared_rank = system.factor.rank() as f64 / sample.sites() as f64;
        let sites = each_site(sample, residuals, |site, design| {
            let position = |col| system.coefficients[sample.position(site, col)];
            let coefficients: Vec<f64> = (0..sample.width()).map(position).collect();
            if system.left_out.contains(&site) {
                return fit_alone(site, design);
            }
            View::from(&design.x).add_product(&mut design.y, -1.0, &coefficients);
            let own_rank = coefficients.iter().filter(|value| !value.is_nan()).count() as f64;
            let rank = if sample.model.pooled { shared_rank } else { own_rank };
            Ok(SiteFit::new(design, coefficients, rank))
        })?;
        Ok(Self { sites, system: Some(system) })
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

impl SiteFit {
    /// `design.y` holds the residuals by now.
    fn new(design: &Design, coefficients: Vec<f64>, rank: f64) -> Self {
        let used = design.used();
        let df = (used as f64 - rank).max(1.0);
        Self {
            coefficients,
            std_errors: Vec::new(),
            used,
            df,
            sum_of_squares: sum_squares(&design.y),
        }
    }
}

fn fit_alone(_: usize, design: &mut Design) -> Result<SiteFit> {
    if design.used() <= design.x.ncols() {
        // So few times would be interpolated, not fitted.
        design.x.fill(0.0);
        design.y.fill(0.0);
        design.unused = (0..design.y.len()).collect();
    }
    let factor = Triangle::orthonormalise(&mut design.x)?;
    let coefficients = factor.mark_aliased(factor.regress(&design.x, &mut design.y));
    let mut fit = SiteFit::new(design, coefficients, factor.rank() as f64);
    let sigma = (fit.sum_of_squares / fit.df).sqrt();
    let std_errors = factor.inverse()?.row_iter().map(|row| sigma * row.norm()).collect();
    fit.std_errors = factor.mark_aliased(std_errors);
    Ok(fit)
}

/// Loads each site's regression and lets `solve` turn its response into residuals.
fn each_site(
    sample: &Sample,
    residuals: &mut [f64],
    solve: impl Fn(usize, &mut Design) -> Result<SiteFit> + Sync,
) -> Result<Vec<SiteFit>> {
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
                let fit = solve(site, &mut design)?;
                design.write_residuals(column);
                Ok(fit)
            };
            columns.chunks_mut(times).enumerate().map(fit_site).collect::<Result<Vec<_>>>()
        },
    )?;
    Ok(fits.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::model::{Model, Term};
    use crate::numeric::weights::Weights;

    #[test]
    fn every_estimator_recovers_a_nearly_noiseless_recursion() {
        let weights = [Weights::ring(4, 0.9, 0.1)];
        let noise = crate::rng::normals(1, 48);
        let mut z =
            Matrix::from_fn(12, 4, |t, i| noise[t * 4 + i] * if t == 0 { 1.0 } else { 1e-9 });
        for t in 1..12 {
            let last: Vec<f64> = z.row(t - 1).iter().copied().collect();
            (0..4).for_each(|i| z[(t, i)] += 0.5 * last[i] - 0.4 * weights[0].lag_at(i, &last));
        }
        let terms = vec![Term { lag: 1, order: 0 }, Term { lag: 1, order: 1 }];
        for (pooled, sur) in [(false, false), (true, false), (false, true), (true, true)] {
            let model = Model { center: false, pooled, sur, ..Model::new(&weights, terms.clone()) };
            let sample = Sample::new(&model, (&z).into(), &[]).unwrap();
            for site in Fit::new(&sample, &mut [0.0; 48]).unwrap().sites {
                assert!(
                    (site.coefficients[0] - 0.5).abs() + (site.coefficients[1] + 0.4).abs() < 1e-6
                );
            }
        }
    }
}
