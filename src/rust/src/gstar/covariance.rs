//! The covariance of the coefficients, allowing for errors that are correlated across sites.

use super::errors::Residuals;
use super::fit::Fit;
use super::sample::Sample;
use super::system::{side_by_side, weighted_cross_product, System};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, column, column_mut, Matrix};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{sum_squares, zero_if_nan};
use crate::parallel;

/// Theorem 2 inflates a pooled variance by about sites / times, because each residual is also
/// part of the next row's regressors. Past these sizes the robust form, which is free of that
/// bias, takes its place.
const POOLED_TIMES_PER_SITE: usize = 5;
const POOLED_MOST_SITES: usize = 500;

pub struct Inference<'a> {
    pub sample: &'a Sample<'a>,
    pub fit: &'a Fit,
    pub residuals: Residuals<'a>,
}

impl<'a> Inference<'a> {
    pub fn new(sample: &'a Sample, fit: &'a Fit, residuals: &'a [f64]) -> Self {
        Self { sample, fit, residuals: fit.residuals(sample, residuals) }
    }

    /// In the order of `Sample::position`. Separate fits never build the full covariance.
    pub fn std_errors(&self) -> Result<Vec<f64>> {
        let Some(system) = &self.fit.system else {
            return Ok(self.fit.sites.iter().flat_map(|site| site.std_errors.clone()).collect());
        };
        let variances = self.of_system(system, false)?.diagonal();
        let std_error =
            |(variance, value): (&f64, f64)| if value.is_nan() { value } else { variance.sqrt() };
        Ok(variances.iter().zip(self.fit.parameters(self.sample)).map(std_error).collect())
    }

    /// The covariance of the coefficients of `sites`, or of all parameters when pooled.
    /// Aliased coefficients get zeros.
    pub fn covariance(&self, sites: &[usize], robust: bool) -> Result<Matrix> {
        match &self.fit.system {
            None => self.of_separate_fits(sites, robust),
            Some(system) if self.sample.model.pooled => self.of_system(system, robust),
            Some(system) => {
                let width = self.sample.width();
                let wanted: Vec<usize> =
                    sites.iter().flat_map(|s| s * width..(s + 1) * width).collect();
                Ok(self.of_system(system, robust)?.select_rows(&wanted).select_columns(&wanted))
            }
        }
    }

    fn of_separate_fits(&self, sites: &[usize], robust: bool) -> Result<Matrix> {
        let (rows, width) = (self.sample.rows(), self.sample.width());
        let size = sites.len() * width;
        ensure_memory(8 * size * (2 * size + rows))?;
        // A site's estimation error is its block of `influence`, transposed, times its errors.
        let mut influence = Matrix::zeros(rows, size);
        let mut design = self.sample.empty_design();
        for (slot, &site) in sites.iter().enumerate() {
            parallel::checkpoint()?;
            self.sample.load(site, &mut design);
            let factor = Triangle::orthonormalise(&mut design.x)?;
            let mut block = influence.columns_mut(slot * width, width);
            block.copy_from(&(&design.x * factor.inverse()?.transpose()));
            if robust {
                let errors = self.residuals.at(site).iter().enumerate();
                errors.for_each(|(row, &e)| block.row_mut(row).scale_mut(zero_if_nan(e)));
            }
        }
        let mut covariance = dense::gram(&influence)?;
        if !robust {
            let sigma = self.residuals.covariance(sites)?;
            for (b, mut entries) in covariance.column_iter_mut().enumerate() {
                entries
                    .iter_mut()
                    .enumerate()
                    .for_each(|(a, v)| *v *= sigma[(a / width, b / width)]);
            }
        }
        Ok(covariance)
    }

    fn of_system(&self, system: &System, robust: bool) -> Result<Matrix> {
        let (sites, size) = (self.residuals.all_sites(), self.sample.parameters());
        let few_sites =
            sites.len() <= POOLED_MOST_SITES.min(self.sample.rows() / POOLED_TIMES_PER_SITE);
        let bread = system.factor.inverse_gram()?;
        let meat = match &system.precision {
            Some(_) if !robust => return Ok(bread),
            Some(precision) => self.score_products(&precision.weigh(&self.residuals)?.0)?,
            None if robust || !few_sites => {
                self.score_products(&self.residuals.zero_filled(&sites)?)?
            }
            None => {
                let (columns, sigma) =
                    (side_by_side(self.sample, &[])?, self.residuals.covariance(&sites)?);
                weighted_cross_product(self.sample, &columns, &sigma)?.resize(size, size, 0.0)
            }
        };
        dense::cross(&dense::cross(&meat, &bread)?, &bread)
    }

    /// The sum over times of the outer product of that time's contribution to the equations.
    fn score_products(&self, errors: &Matrix) -> Result<Matrix> {
        let mut scores = Matrix::zeros(self.sample.rows(), self.sample.parameters());
        let mut design = self.sample.empty_design();
        for site in 0..self.sample.sites() {
            parallel::checkpoint()?;
            self.sample.load(site, &mut design);
            for col in 0..self.sample.width() {
                let products = column(&design.x, col).iter().zip(column(errors, site));
                let target = column_mut(&mut scores, self.sample.position(site, col));
                target.iter_mut().zip(products).for_each(|(score, (x, e))| *score += x * e);
            }
        }
        dense::gram(&scores)
    }

    /// The Wald statistic for equal lag coefficients at `sites`, and its degrees of freedom.
    /// Each term is compared among the sites that have an estimate of it with some variance.
    pub fn homogeneity(&self, sites: &[usize], robust: bool) -> Result<(f64, usize)> {
        let (width, covariance) = (self.sample.width(), self.covariance(sites, robust)?);
        let value = |at: usize| self.fit.sites[sites[at / width]].coefficients[at % width];
        let mut pairs = Vec::new();
        for term in 0..self.sample.model.terms.len() {
            let mut places = (0..sites.len())
                .map(|slot| slot * width + term)
                .filter(|&at| !value(at).is_nan() && covariance[(at, at)] > 0.0);
            if let Some(reference) = places.next() {
                pairs.extend(places.map(|at| (at, reference)));
            }
        }
        let spread = Matrix::from_fn(pairs.len(), pairs.len(), |i, j| {
            let ((a, b), (c, d)) = (pairs[i], pairs[j]);
            covariance[(a, c)] - covariance[(a, d)] - covariance[(b, c)] + covariance[(b, d)]
        });
        let factor = Triangle::from_gram(&spread, pairs.len())?;
        if pairs.is_empty() || !factor.is_full_rank() {
            return Err(Error::Degenerate(
                "The differences between these sites have a singular covariance, so they cannot be \
                 tested. Compare fewer sites, and leave out any that is constant or copies another.",
            ));
        }
        let mut contrasts: Vec<f64> = pairs.iter().map(|&(a, b)| value(a) - value(b)).collect();
        factor.forward(&mut contrasts);
        Ok((sum_squares(&contrasts), pairs.len()))
    }
}
