//! The covariance of the errors across sites, estimated from residuals that may have gaps.

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, column_mut, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{scale, zero_if_nan};
use crate::parallel;
use std::f64::consts::TAU;

/// With more sites than this, a covariance is only ever held as a factor.
const LARGEST_PAIRWISE: usize = 1000;

pub struct Residuals<'a> {
    values: View<'a>,
    first_row: usize,
    /// The divisor of each site's variance.
    pub df: Vec<f64>,
}

impl<'a> Residuals<'a> {
    pub fn new(values: View<'a>, first_row: usize, df: Vec<f64>) -> Self {
        Self { values, first_row, df }
    }

    pub fn rows(&self) -> usize {
        self.values.rows - self.first_row
    }

    pub fn all_sites(&self) -> Vec<usize> {
        (0..self.values.cols).collect()
    }

    pub fn at(&self, site: usize) -> &'a [f64] {
        &self.values.column(site)[self.first_row..]
    }

    pub fn used(&self, site: usize) -> usize {
        self.at(site).iter().filter(|e| !e.is_nan()).count()
    }

    pub fn missing_at(&self, row: usize) -> Vec<usize> {
        (0..self.values.cols).filter(|&site| self.at(site)[row].is_nan()).collect()
    }

    fn has_gaps(&self, sites: &[usize]) -> bool {
        sites.iter().any(|&site| self.at(site).iter().any(|e| e.is_nan()))
    }

    fn mapped(&self, sites: &[usize], transform: impl Fn(f64) -> f64) -> Result<Matrix> {
        ensure_memory(8 * self.rows() * sites.len())?;
        let values = sites.iter().flat_map(|&site| self.at(site)).map(|&e| transform(e));
        Ok(Matrix::from_iterator(self.rows(), sites.len(), values))
    }

    pub fn zero_filled(&self, sites: &[usize]) -> Result<Matrix> {
        self.mapped(sites, zero_if_nan)
    }

    /// Its cross-product is the covariance, when there are no gaps.
    fn scaled(&self, sites: &[usize]) -> Result<Matrix> {
        let mut scaled = self.zero_filled(sites)?;
        for (col, &site) in sites.iter().enumerate() {
            scale(column_mut(&mut scaled, col), self.df[site].sqrt().recip());
        }
        Ok(scaled)
    }

    /// Each pair uses the times that it shares. Should that come near to being indefinite, it
    /// is pulled towards the zero-filled estimate, which never is but understates correlations.
    pub fn covariance(&self, sites: &[usize]) -> Result<Matrix> {
        let cautious = dense::gram(&self.scaled(sites)?)?;
        if !self.has_gaps(sites) {
            return Ok(cautious);
        }
        let shared = dense::gram(&self.mapped(sites, |e| f64::from(!e.is_nan()))?)?;
        let pairwise = cautious.map_with_location(|i, j, value| {
            value * (shared[(i, i)] * shared[(j, j)]).sqrt() / shared[(i, j)].max(1.0)
        });
        let rank = |matrix: &Matrix| Triangle::from_gram(matrix, sites.len()).map(|r| r.rank());
        let varying = cautious.diagonal().iter().filter(|&&variance| variance > 0.0).count();
        for share in [1.0, 0.75, 0.5, 0.25] {
            let blend = share * &pairwise + (1.0 - share) * &cautious;
            if rank(&(&blend - 0.1 * &cautious))? == varying {
                return Ok(blend);
            }
        }
        Ok(cautious)
    }

    /// It has no more rows than there are times.
    pub fn root(&self) -> Result<Root<'_>> {
        let sites = self.all_sites();
        if sites.len() > self.rows().min(LARGEST_PAIRWISE) {
            return Ok(Root::Residuals(self));
        }
        let factor = Triangle::from_gram(&self.covariance(&sites)?, sites.len())?;
        Ok(Root::Triangle(factor.matrix().clone()))
    }

    /// The root as a matrix.
    pub fn factor(&self) -> Result<Matrix> {
        self.root()?.of_sites(&self.all_sites())
    }

    /// The Gaussian log-likelihood with a free covariance across sites.
    pub fn full_log_likelihood(&self) -> Result<f64> {
        let used = |site| self.used(site) as f64;
        let counts: Vec<f64> = self.all_sites().into_iter().map(used).collect();
        let divisors = counts.iter().map(|count| count.max(1.0)).collect();
        let precision = Precision::new(&Self::new(self.values, self.first_row, divisors))?;
        let (weighted, log_det) = precision.weigh(self)?;
        let squares = weighted.dot(&self.zero_filled(&self.all_sites())?);
        let varying = (0..counts.len()).filter(|site| !precision.exact_sites.contains(site));
        let cells: f64 = varying.map(|site| counts[site]).sum();
        Ok(-0.5 * (cells * TAU.ln() + log_det + squares))
    }
}

/// F with F'F the covariance of all sites.
pub enum Root<'a> {
    Triangle(Matrix),
    /// The scaled residuals, read in place.
    Residuals(&'a Residuals<'a>),
}

impl Root<'_> {
    pub fn rows(&self) -> usize {
        match self {
            Self::Triangle(factor) => factor.nrows(),
            Self::Residuals(residuals) => residuals.rows(),
        }
    }

    pub fn of_sites(&self, sites: &[usize]) -> Result<Matrix> {
        match self {
            Self::Triangle(factor) => Ok(factor.select_columns(sites)),
            Self::Residuals(residuals) => residuals.scaled(sites),
        }
    }

    /// Into the first lanes of each site in a block.
    pub fn write_rows(&self, rows: std::ops::Range<usize>, block: &mut [f64]) {
        let sites = match self {
            Self::Triangle(factor) => factor.ncols(),
            Self::Residuals(residuals) => residuals.df.len(),
        };
        for (site, lanes) in block.chunks_mut(block.len() / sites).enumerate() {
            let (values, unit) = match self {
                Self::Triangle(factor) => (dense::column(factor, site), 1.0),
                Self::Residuals(of) => (of.at(site), of.df[site].sqrt().recip()),
            };
            let pairs = lanes.iter_mut().zip(&values[rows.clone()]);
            pairs.for_each(|(lane, &value)| *lane = unit * zero_if_nan(value));
        }
    }
}

/// The inverse covariance, and what becomes of it at a time when some sites are missing.
pub struct Precision {
    pub matrix: Matrix,
    log_det: f64,
    /// Sites with no residual variance. They are given variance one and no correlation.
    pub exact_sites: Vec<usize>,
}

impl Precision {
    pub fn new(residuals: &Residuals) -> Result<Self> {
        let mut sites = residuals.all_sites();
        let mut covariance = residuals.covariance(&sites)?;
        sites.retain(|&site| covariance[(site, site)] == 0.0);
        sites.iter().for_each(|&site| covariance[(site, site)] = 1.0);
        let factor = Triangle::from_gram(&covariance, covariance.nrows())?;
        if !factor.is_full_rank() {
            return Err(Error::Degenerate(
                "The covariance of the errors across sites is singular, so SUR cannot weight by \
                 it. Remove any site that copies or totals others, or use method = \"ols\".",
            ));
        }
        Ok(Self { matrix: factor.inverse_gram()?, log_det: factor.log_det(), exact_sites: sites })
    }

    /// U such that `matrix - U U'` is the precision of the other sites, padded with zeros, and
    /// the log-determinant of their covariance.
    pub fn without(&self, missing: &[usize]) -> Result<(Matrix, f64)> {
        let columns = self.matrix.select_columns(missing);
        let factor = Triangle::from_gram(&columns.select_rows(missing), missing.len())?;
        Ok((columns * factor.inverse()?, self.log_det + factor.log_det()))
    }

    /// The residuals of each time multiplied by that time's precision, and the sum of the
    /// log-determinants of the covariances.
    pub fn weigh(&self, residuals: &Residuals) -> Result<(Matrix, f64)> {
        let by_time = residuals.zero_filled(&residuals.all_sites())?.transpose();
        let mut weighted = dense::cross(&self.matrix, &by_time)?;
        let mut total = 0.0;
        for row in 0..residuals.rows() {
            parallel::checkpoint()?;
            let (u, log_det) = self.without(&residuals.missing_at(row))?;
            let amounts: Vector = u.tr_mul(&by_time.column(row));
            View::from(&u).add_product(column_mut(&mut weighted, row), -1.0, amounts.as_slice());
            total += log_det;
        }
        Ok((weighted.transpose(), total))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_roots_give_one_covariance_but_for_the_share_of_gaps() {
        let common = crate::rng::normals(2, 500).repeat(3);
        let whole =
            crate::numeric::vector::minus_scaled(&crate::rng::normals(1, 1500), 1.0, &common);
        for gaps in [0, 25] {
            let mut values = whole.clone();
            (0..3).for_each(|site| values[600 * site..][..gaps].fill(f64::NAN));
            let residuals = Residuals::new(View::new(&values, 500, 3), 0, vec![470.0; 3]);
            let covariance = |root: Root| dense::gram(&root.of_sites(&[0, 1, 2]).unwrap()).unwrap();
            let small = covariance(residuals.root().unwrap());
            let large = covariance(Root::Residuals(&residuals));
            let shared = (500 - 2 * gaps) as f64 / (500 - gaps) as f64;
            let shrunk = small.map_with_location(|i, j, s| if i == j { s } else { shared * s });
            assert!((large - shrunk).amax() < 1e-12);
        }
    }

    #[test]
    fn the_downdate_equals_inverting_the_smaller_covariance() {
        let values = crate::rng::normals(1, 200);
        let residuals = Residuals::new(View::new(&values, 50, 4), 0, vec![48.0; 4]);
        let precision = Precision::new(&residuals).unwrap();
        let (u, log_det) = precision.without(&[1, 3]).unwrap();
        let found = (&precision.matrix - &u * u.transpose()).select_rows(&[0, 2]);
        let smaller = residuals.covariance(&[0, 2]).unwrap();
        assert!((found.select_columns(&[0, 2]) * &smaller - Matrix::identity(2, 2)).amax() < 1e-12);
        assert!((log_det - smaller.determinant().ln()).abs() < 1e-12);
    }
}
