//! The covariance of the coefficients, allowing for errors that are correlated across sites.

mod coupled;
mod shrunk;

use crate::error::{ensure_memory, Error, Result};
use crate::gstar::errors::Residuals;
use crate::gstar::estimate::{Estimate, Joint, SiteEstimate};
use crate::gstar::sample::Sample;
use crate::gstar::system::{side_by_side, weighted_cross_product, System};
use crate::gstar::types::{Form, Method};
use crate::numeric::dense::{self, column, column_mut, Matrix};
use crate::numeric::least_squares::Triangle;
use crate::numeric::sandwich::{sandwich, Covariance};
use crate::numeric::vector::{sum_squares, zero_if_nan};
use crate::parallel;

/// Theorem 2 inflates a pooled variance by about sites / times, because each residual is also
/// part of the next row's regressors. Past these sizes the robust form, which is free of that
/// bias, takes its place.
const POOLED_TIMES_PER_SITE: usize = 5;
const POOLED_MOST_SITES: usize = 500;

pub struct Inference<'a> {
    pub sample: &'a Sample<'a>,
    pub fit: &'a Estimate,
    pub residuals: Residuals<'a>,
}

pub struct Wald {
    pub statistic: f64,
    pub df: usize,
}

impl<'a> Inference<'a> {
    pub fn new(sample: &'a Sample, fit: &'a Estimate, residuals: &'a [f64]) -> Self {
        Self { sample, fit, residuals: fit.residuals(sample, residuals) }
    }

    /// In the order of `Sample::position`. Separate fits never build the full covariance.
    pub fn std_errors(&self) -> Result<Vec<f64>> {
        let variances = match (&self.fit.joint, self.of_coupled_fit(Covariance::Classical)?) {
            (_, Some(whole)) => whole.diagonal().data.into(),
            (Joint::System(system), None) => {
                self.of_system(system, Covariance::Classical)?.diagonal().data.into()
            }
            (Joint::Prior(prior), None) => shrunk::variances(self.sample, prior, &self.residuals)?,
            (Joint::Nothing, None) => {
                let of_site = |site: &'a SiteEstimate| {
                    site.unit_errors.iter().map(|unit| site.sigma() * unit)
                };
                return Ok(self.fit.sites.iter().flat_map(of_site).collect());
            }
        };
        let std_error =
            |(variance, value): (f64, f64)| if value.is_nan() { value } else { variance.sqrt() };
        Ok(variances.into_iter().zip(self.fit.parameters(self.sample)).map(std_error).collect())
    }

    /// `None` unless a spatial moving average makes it matter, and the model is small enough.
    fn of_coupled_fit(&self, kind: Covariance) -> Result<Option<Matrix>> {
        let kind = match self.sample.model.form {
            Form::Shrunk => return Ok(None),
            Form::Pooled if !self.has_few_sites() => Covariance::Robust,
            Form::BySite | Form::Pooled => kind,
        };
        coupled::covariance(self.sample, &self.residuals, kind)
    }

    fn has_few_sites(&self) -> bool {
        self.sample.sites() <= POOLED_MOST_SITES.min(self.sample.rows() / POOLED_TIMES_PER_SITE)
    }

    /// The likelihood with a free covariance across sites, for a method that estimates one.
    pub fn joint_log_likelihood(&self) -> Result<Option<f64>> {
        match self.sample.model.method {
            Method::LeastSquares => Ok(None),
            Method::Sur => self.residuals.full_log_likelihood().map(Some),
        }
    }

    /// The covariance of the coefficients of `sites`, or of all parameters when pooled.
    /// Aliased coefficients get zeros.
    pub fn covariance(&self, sites: &[usize], kind: Covariance) -> Result<Matrix> {
        let whole = match (&self.fit.joint, self.of_coupled_fit(kind)?) {
            (_, Some(whole)) => whole,
            (Joint::System(system), None) => self.of_system(system, kind)?,
            (Joint::Prior(prior), None) => {
                return shrunk::covariance(self.sample, prior, &self.residuals, sites)
            }
            (Joint::Nothing, None) => return self.of_separate_fits(sites, kind),
        };
        match self.sample.model.form {
            Form::Pooled => Ok(whole),
            Form::BySite | Form::Shrunk => {
                let width = self.sample.width();
                let places = sites.iter().flat_map(|site| site * width..(site + 1) * width);
                let wanted: Vec<usize> = places.collect();
                Ok(whole.select_rows(&wanted).select_columns(&wanted))
            }
        }
    }

    /// With Hi = Xi (Xi'Xi)^-1, block (i, j) is s_ij Hi'Hj (Theorem 2). The robust form is the sum
    /// over times of e_it e_jt h_it h_jt'.
    fn of_separate_fits(&self, sites: &[usize], kind: Covariance) -> Result<Matrix> {
        let width = self.sample.width();
        let mut influence = self.influence(sites)?;
        match kind {
            Covariance::Classical => {
                let sigma = self.residuals.covariance(sites)?;
                let mut covariance = dense::gram(&influence)?;
                for (b, mut entries) in covariance.column_iter_mut().enumerate() {
                    for (a, entry) in entries.iter_mut().enumerate() {
                        *entry *= sigma[(a / width, b / width)];
                    }
                }
                Ok(covariance)
            }
            Covariance::Robust => {
                for (col, mut scores) in influence.column_iter_mut().enumerate() {
                    let errors = self.residuals.at(sites[col / width]);
                    scores.iter_mut().zip(errors).for_each(|(score, &e)| *score *= zero_if_nan(e));
                }
                dense::gram(&influence)
            }
        }
    }

    /// The sites' H side by side. A site's estimation error is H' times its errors.
    fn influence(&self, sites: &[usize]) -> Result<Matrix> {
        let width = self.sample.width();
        let size = sites.len() * width;
        ensure_memory(8 * size * (2 * size + self.sample.rows()))?;
        let mut influence = Matrix::zeros(self.sample.rows(), size);
        let mut design = self.sample.empty_design();
        for (slot, &site) in sites.iter().enumerate() {
            parallel::checkpoint()?;
            self.sample.load(site, &mut design);
            let factor = Triangle::orthonormalise(&mut design.x)?;
            let block = &design.x * factor.inverse()?.transpose();
            influence.columns_mut(slot * width, width).copy_from(&block);
        }
        Ok(influence)
    }

    fn of_system(&self, system: &System, kind: Covariance) -> Result<Matrix> {
        let sites = self.residuals.all_sites();
        let bread = system.factor.inverse_gram()?;
        let meat = match (&system.precision, kind) {
            (Some(_), Covariance::Classical) => return Ok(bread),
            (Some(precision), Covariance::Robust) => {
                self.score_products(&precision.weigh(&self.residuals)?.0)?
            }
            (None, Covariance::Classical) if self.has_few_sites() => {
                let columns = side_by_side(self.sample, &[])?;
                let sigma = self.residuals.covariance(&sites)?;
                let size = self.sample.parameters();
                weighted_cross_product(self.sample, &columns, &sigma)?.resize(size, size, 0.0)
            }
            (None, Covariance::Classical | Covariance::Robust) => {
                self.score_products(&self.residuals.zero_filled(&sites)?)?
            }
        };
        sandwich(&bread, &meat)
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

    /// Tests for equal lag coefficients at `sites`: d' V^-1 d, for the differences d between them.
    /// Each term is compared among the sites that have an estimate of it with some variance.
    pub fn homogeneity(&self, sites: &[usize], kind: Covariance) -> Result<Wald> {
        let width = self.sample.width();
        let covariance = self.covariance(sites, kind)?;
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
            let (a, b) = pairs[i];
            let (c, d) = pairs[j];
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
        Ok(Wald { statistic: sum_squares(&contrasts), df: pairs.len() })
    }
}
