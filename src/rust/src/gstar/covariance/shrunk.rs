//! The covariance of shrunk coefficients about the sites' true ones.
//!
//! With P a site's prior precision times its error variance, and A = (X'X + P)^-1, its error is
//! A X'e + A P U (m - true m) + A P (its own distance from the true m). The first two parts are
//! sums over times, whose squares allow for any correlation across sites. The last is the prior's.

use crate::error::{ensure_memory, Result};
use crate::gstar::errors::Residuals;
use crate::gstar::moments::{map_sites, Moments};
use crate::gstar::prior::{Prior, SitePrior};
use crate::gstar::sample::{Design, Sample};
use crate::numeric::dense::{self, Matrix};
use crate::numeric::least_squares::Triangle;
use crate::numeric::sandwich::sandwich;
use crate::numeric::vector::zero_if_nan;
use crate::parallel;

/// Each row of `design.x` times its error, scaled up for the degrees of freedom.
fn scores(design: &Design, residuals: &Residuals, site: usize) -> Matrix {
    let gain = (design.used() as f64 / residuals.df[site]).sqrt();
    let errors = residuals.at(site);
    design.x.map_with_location(|row, _, x| gain * x * zero_if_nan(errors[row]))
}

/// Each time's share of the error of m, a row per time, and then a row for each term's prior.
fn pooled_influence(sample: &Sample, prior: &Prior, residuals: &Residuals) -> Result<Matrix> {
    let lags = sample.model.terms.len();
    let mut total = Matrix::zeros(sample.rows(), lags);
    let mut design = sample.empty_design();
    for (site, own) in prior.sites.iter().enumerate() {
        parallel::checkpoint()?;
        sample.load(site, &mut design);
        let scores = scores(&design, residuals, site);
        for (col, mut sums) in total.column_iter_mut().enumerate() {
            sums.axpy(own.units[col] / own.variance, &scores.column(col), 1.0);
        }
    }
    let mut total = total.resize_vertically(sample.rows() + lags, 0.0);
    total.rows_mut(sample.rows(), lags).set_diagonal(&prior.doubt);
    Ok(total * prior.information.inverse_gram()?)
}

/// Each time's share of the site's error, and the covariance that the prior adds.
fn site_parts(
    own: &SitePrior,
    design: &Design,
    scores: Matrix,
    pooled: &Matrix,
) -> Result<(Matrix, Matrix)> {
    let mut scores = scores.resize_vertically(pooled.nrows(), 0.0);
    let bread =
        Triangle::from_gram(&own.normal(&Moments::new(design)?), scores.ncols())?.inverse_gram()?;
    let pull = &own.precision * own.variance;
    for (col, shares) in pooled.column_iter().enumerate() {
        scores.column_mut(col).axpy(pull[col] * own.units[col], &shares, 1.0);
    }
    let from_prior = sandwich(&bread, &Matrix::from_diagonal(&(pull * own.variance)))?;
    Ok((scores * bread, from_prior))
}

fn map_parts<T: Send>(
    sample: &Sample,
    prior: &Prior,
    residuals: &Residuals,
    sites: &[usize],
    keep: impl Fn(Matrix, Matrix) -> T + Sync,
) -> Result<Vec<T>> {
    let pooled = pooled_influence(sample, prior, residuals)?;
    map_sites(sample, sites, |site, design| {
        sample.load(site, design);
        let scores = scores(design, residuals, site);
        let (influence, from_prior) = site_parts(&prior.sites[site], design, scores, &pooled)?;
        Ok(keep(influence, from_prior))
    })
}

pub fn variances(sample: &Sample, prior: &Prior, residuals: &Residuals) -> Result<Vec<f64>> {
    let diagonal = |influence: Matrix, from_prior: Matrix| {
        let columns = influence.column_iter().enumerate();
        Vec::from_iter(columns.map(|(col, shares)| shares.norm_squared() + from_prior[(col, col)]))
    };
    Ok(map_parts(sample, prior, residuals, &residuals.all_sites(), diagonal)?.concat())
}

pub fn covariance(
    sample: &Sample,
    prior: &Prior,
    residuals: &Residuals,
    sites: &[usize],
) -> Result<Matrix> {
    let width = sample.width();
    ensure_memory(16 * sites.len() * width * (sites.len() * width + sample.rows()))?;
    let parts = map_parts(sample, prior, residuals, sites, |influence, from_prior| {
        (influence, from_prior)
    })?;
    let rows = sample.rows() + sample.model.terms.len();
    let columns = parts.iter().flat_map(|part| part.0.as_slice().chunks(rows));
    let mut covariance = dense::gram(&dense::stack(rows, columns))?;
    for (slot, (_, from_prior)) in parts.iter().enumerate() {
        let mut block = covariance.view_mut((slot * width, slot * width), (width, width));
        block += from_prior;
    }
    Ok(covariance)
}
