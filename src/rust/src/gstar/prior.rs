//! The prior that pulls each site's lag coefficients towards the pooled ones.
//!
//! b_i ~ N(U_i m, tau^2 U_i D U_i), where m is the pooled estimate. D is diagonal and falls with the
//! lag. U_i is the site's spread over that of its neighbours for a spatial term, and one otherwise,
//! so that large and small sites are alike. Regressors are not pulled. tau maximises itself times
//! the marginal likelihood (Chung and others, 2013). The likelihood alone often peaks at zero when
//! there are few sites, which would claim that they are exactly alike.
//!
//! m has a prior too, about zero for the spatial terms. Where sites move as one, their own lags and
//! their neighbours' are the same columns, and nothing else would settle the share of each.

use super::moments::Moments;
use super::sample::Sample;
use crate::error::Result;
use crate::numeric::dense::{Matrix, Vector};
use crate::numeric::least_squares::Triangle;
use crate::numeric::optimise::minimise_between;
use crate::parallel;

/// The range of log tau. At one end sites are pooled, and at the other they are separate.
const LOG_WIDTHS: (f64, f64) = (-7.0, 2.0);
/// The prior standard deviation of a pooled spatial coefficient at the first lag.
const POOLED_WIDTH: f64 = 0.5;
/// A site's error variance is pulled towards that under the pooled fit, by this many times' worth.
const VARIANCE_PRIOR_TIMES: f64 = 3.0;
/// A site whose residuals are this small a share of its values is exact, and keeps its own fit.
const EXACT: f64 = 1e-14;
/// The fewest complete times that a site needs, as the prior can do the rest.
pub const FEWEST_TIMES: usize = 3;

pub struct Prior {
    /// The sites' information about m, added up, with that of its prior.
    pub information: Triangle,
    /// For each term, the standard deviation of what that prior adds to the score of m.
    pub doubt: Vector,
    pub sites: Vec<SitePrior>,
}

/// The penalty is the sum of `precision` times the squared distance from `mean`, beside the sum of
/// squared errors over `variance`. The vectors have zeros for what is not pulled.
pub struct SitePrior {
    pub variance: f64,
    pub units: Vector,
    pub mean: Vector,
    pub precision: Vector,
}

impl SitePrior {
    pub fn penalty(&self, b: &Vector) -> f64 {
        (b - &self.mean).map(|distance| distance * distance).dot(&self.precision)
    }

    /// X'X + variance * diag(precision)
    pub fn normal(&self, moments: &Moments) -> Matrix {
        &moments.gram + Matrix::from_diagonal(&self.precision) * self.variance
    }

    /// X'y + variance * precision * (mean - from), for a step from `from`.
    pub fn pull(&self, moments: &Moments, from: &Vector) -> Vector {
        &moments.cross + self.precision.component_mul(&(&self.mean - from)) * self.variance
    }
}

impl Prior {
    /// `spreads` holds each site's sum of squares about its centre, per time.
    pub fn new(sample: &Sample, moments: &[Moments], spreads: &[f64]) -> Result<Self> {
        let units = Vec::from_iter(
            (0..sample.sites()).map(|site| units(sample, &moments[site], spreads, site)),
        );
        let lags = sample.model.terms.len();
        let reduce = |site: usize| of_lags(&moments[site], &units[site], lags);
        let cost = sample.sites() * sample.width().pow(3);
        let reduced = parallel::map(0..sample.sites(), cost, reduce)?;

        let decay = lag_decay(sample);
        let firmness = pooled_firmness(sample, &decay);
        // Adding up sites that move together counts the same news many times, so the prior is too.
        let copies = if firmness.amax() > 0.0 { sample.redundancy() } else { 1.0 };
        let precision = firmness.map(|root| copies * root * root);

        let rough =
            reduced.iter().map(|site| site.moments.squares / site.moments.used.max(1) as f64);
        let (first, _) = pool(&reduced, &Vec::from_iter(rough), &precision)?;
        let variances = Vec::from_iter(reduced.iter().map(|site| site.variance(&first)));
        let (pooled, information) = pool(&reduced, &variances, &precision)?;

        let width = best_width(&reduced, &variances, &pooled, &decay)?;
        let site_prior = |(site, units): (usize, Vector)| {
            let is_pulled = |col: usize| col < lags && units[col] > 0.0 && reduced[site].is_noisy;
            let pulled = |value: &dyn Fn(usize) -> f64| {
                Vector::from_fn(units.len(), |col, _| if is_pulled(col) { value(col) } else { 0.0 })
            };
            SitePrior {
                variance: if reduced[site].is_noisy { variances[site] } else { 1.0 },
                mean: pulled(&|col| units[col] * pooled[col]),
                precision: pulled(&|col| (width * decay[col] * units[col]).powi(-2)),
                units: pulled(&|col| units[col]),
            }
        };
        let sites = units.into_iter().enumerate().map(site_prior).collect();
        Ok(Self { information, doubt: copies * firmness, sites })
    }
}

/// One over the prior standard deviation of each term of m, or zero where it is free.
fn pooled_firmness(sample: &Sample, decay: &Vector) -> Vector {
    let model = sample.model;
    let is_held = |col: usize| model.has_pooled_prior && model.terms[col].order > 0;
    decay.map_with_location(|col, _, decay| f64::from(is_held(col)) / (POOLED_WIDTH * decay))
}

/// The root of D: one over the lag's rank among the lags of its kind.
fn lag_decay(sample: &Sample) -> Vector {
    let terms = &sample.model.terms;
    Vector::from_fn(terms.len(), |col, _| {
        let own = sample.model.terms_of(terms[col].source).filter(|(_, term)| term.order == 0);
        1.0 / own.filter(|(_, term)| term.lag <= terms[col].lag).count().max(1) as f64
    })
}

/// The diagonal of U. It is zero for a column that the site does not have.
fn units(sample: &Sample, moments: &Moments, spreads: &[f64], site: usize) -> Vector {
    let neighbours_spread = |order: usize| {
        let row = sample.model.weights[order - 1].row(site);
        let total: f64 = row.clone().map(|(_, w)| w.abs()).sum();
        row.map(|(other, w)| w.abs() * spreads[other].sqrt()).sum::<f64>() / total
    };
    let ratios = Vec::from_iter((0..=sample.model.weights.len()).map(|order| match order {
        0 => 1.0,
        order => spreads[site].sqrt() / neighbours_spread(order),
    }));
    Vector::from_fn(sample.width(), |col, _| {
        let ratio = sample.model.terms.get(col).map_or(1.0, |term| ratios[term.order]);
        if moments.gram[(col, col)] > 0.0 && ratio.is_finite() {
            ratio
        } else {
            0.0
        }
    })
}

/// A site's regression on its lags in the units of m, with the regressors taken out.
struct Reduced {
    moments: Moments,
    /// The residual sum of squares of its own fit, and the degrees of freedom of that.
    own_squares: f64,
    own_df: f64,
    /// It has errors, and so something to say of m.
    is_noisy: bool,
}

fn of_lags(site: &Moments, units: &Vector, lags: usize) -> Result<Reduced> {
    let width = units.len();
    let whole = Triangle::from_gram(&site.gram, width)?;
    let own_squares = site.squares_at(&Vector::from_vec(whole.solve(site.cross.as_slice())));
    let own_df = site.used as f64 - whole.rank() as f64;

    let regressors = width - lags;
    let of_regressors = site.gram.view((lags, lags), (regressors, regressors)).into_owned();
    let inverse = Triangle::from_gram(&of_regressors, regressors)?.inverse_gram()?;
    let mixed = site.gram.view((0, lags), (lags, regressors));
    let explained = &inverse * site.cross.rows(lags, regressors);
    let gram = site.gram.view((0, 0), (lags, lags)) - mixed * inverse * mixed.transpose();
    let moments = Moments {
        gram: gram.map_with_location(|a, b, entry| entry * units[a] * units[b]),
        cross: (site.cross.rows(0, lags) - mixed * &explained).component_mul(&units.rows(0, lags)),
        squares: site.squares - explained.dot(&site.cross.rows(lags, regressors)),
        used: site.used,
    };
    let is_exact = own_df > 0.0 && own_squares <= EXACT * site.squares;
    let is_noisy = site.used >= FEWEST_TIMES && moments.squares > 0.0 && !is_exact;
    Ok(Reduced { moments, own_squares, own_df, is_noisy })
}

impl Reduced {
    fn variance(&self, pooled: &Vector) -> f64 {
        let under_pooled = self.moments.squares_at(pooled) / self.moments.used.max(1) as f64;
        let squares = self.own_squares + VARIANCE_PRIOR_TIMES * under_pooled;
        squares / (self.own_df.max(0.0) + VARIANCE_PRIOR_TIMES)
    }
}

/// Least squares over all sites, each weighted by one over its variance, under the prior of m.
fn pool(sites: &[Reduced], variances: &[f64], precision: &Vector) -> Result<(Vector, Triangle)> {
    let lags = precision.len();
    let mut gram = Matrix::from_diagonal(precision);
    let mut cross = Vector::zeros(lags);
    for (site, variance) in sites.iter().zip(variances).filter(|(site, _)| site.is_noisy) {
        gram += &site.moments.gram / *variance;
        cross += &site.moments.cross / *variance;
    }
    let factor = Triangle::from_gram(&gram, lags)?;
    Ok((Vector::from_vec(factor.solve(cross.as_slice())), factor))
}

/// Let l be the eigenvalues of a site's information in the units of the root of D, and r its score
/// at m along their vectors. Then -2 log L = sum of log(1 + tau^2 l) - tau^2 r^2 / (1 + tau^2 l).
fn best_width(
    sites: &[Reduced],
    variances: &[f64],
    pooled: &Vector,
    decay: &Vector,
) -> Result<f64> {
    let noisy = sites.iter().zip(variances).filter(|(site, _)| site.is_noisy && !decay.is_empty());
    let cost = 10 * sites.len() * decay.len().pow(3);
    let directions = parallel::map(noisy, cost, |(site, variance)| {
        let Moments { gram, cross, .. } = &site.moments;
        let information =
            gram.map_with_location(|a, b, entry| entry * decay[a] * decay[b] / variance);
        let score = (cross - gram * pooled).component_mul(decay) / *variance;
        let Some(eigen) = information.try_symmetric_eigen(1e-10, 1000) else {
            return Ok(Vec::new());
        };
        let along = eigen.eigenvectors.tr_mul(&score);
        Ok(Vec::from_iter(eigen.eigenvalues.iter().zip(&along).map(|(l, r)| (l.max(0.0), r * r))))
    })?;
    let deviance = |log_width: f64| {
        let square = (2.0 * log_width).exp();
        let term = |&(l, r2): &(f64, f64)| (square * l).ln_1p() - square * r2 / (1.0 + square * l);
        directions.iter().flatten().map(term).sum::<f64>() - 2.0 * log_width
    };
    // It can have more than one dip, so a grid finds the deepest first.
    let grid =
        (0..=9).map(|step| LOG_WIDTHS.0 + f64::from(step) * (LOG_WIDTHS.1 - LOG_WIDTHS.0) / 9.0);
    let rough = grid.map(|at| (deviance(at), at)).min_by(|a, b| a.0.total_cmp(&b.0));
    let rough = rough.map_or(LOG_WIDTHS.0, |best| best.1);
    Ok(minimise_between(rough - 1.0, rough + 1.0, deviance)?.exp())
}
