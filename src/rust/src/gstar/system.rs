//! The normal equations of all sites together, for pooled and SUR fits.
//!
//! Each site's response rides along as an extra column, so one cross-product gives both sides.

use super::errors::Precision;
use super::moments::Moments;
use super::sample::Sample;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column, Matrix};
use crate::numeric::least_squares::Triangle;

pub struct System {
    /// In the order of `Sample::position`; NaN where aliased.
    pub coefficients: Vec<f64>,
    pub factor: Triangle,
    /// The weights of a SUR fit.
    pub precision: Option<Precision>,
}

impl System {
    /// The sites' normal equations, added up.
    pub fn pooled(sample: &Sample, moments: &[Moments]) -> Result<Self> {
        let mut normal = empty_normal(sample)?;
        for (site, moments) in moments.iter().enumerate() {
            for a in 0..sample.width() {
                let row = sample.position(site, a);
                for b in 0..sample.width() {
                    normal[(row, sample.position(site, b))] += moments.gram[(a, b)];
                }
                normal[(row, sample.parameters())] += moments.cross[a];
            }
        }
        Self::solve(&normal, None)
    }

    pub fn coefficients_of(&self, sample: &Sample, site: usize) -> Vec<f64> {
        (0..sample.width()).map(|col| self.coefficients[sample.position(site, col)]).collect()
    }

    pub fn solve(normal: &Matrix, precision: Option<Precision>) -> Result<Self> {
        let size = normal.nrows() - 1;
        let factor = Triangle::from_gram(normal, size)?;
        let coefficients = factor.mark_aliased(factor.solve(column(normal, size)));
        Ok(Self { coefficients, factor, precision })
    }
}

fn empty_normal(sample: &Sample) -> Result<Matrix> {
    let size = sample.parameters() + 1;
    // The factor, its inverse and their product follow.
    ensure_memory(5 * 8 * size * size)?;
    Ok(Matrix::zeros(size, size))
}

/// The site of a column of `side_by_side`, and its place in the normal equations.
pub fn locate(sample: &Sample, col: usize) -> (usize, usize) {
    let site = col / (sample.width() + 1);
    let within = col % (sample.width() + 1);
    let is_response = within == sample.width();
    (site, if is_response { sample.parameters() } else { sample.position(site, within) })
}

/// Every site's regressors and response; zeros for the sites `left_out`.
pub fn side_by_side(sample: &Sample, left_out: &[usize]) -> Result<Matrix> {
    let rows = sample.rows();
    let cols = sample.sites() * (sample.width() + 1);
    ensure_memory(8 * cols * (rows + cols))?;
    let mut values = Vec::with_capacity(rows * cols);
    let mut design = sample.empty_design();
    for site in 0..sample.sites() {
        if !left_out.contains(&site) {
            sample.load(site, &mut design);
            values.extend(design.x.iter().chain(&design.y));
        }
        values.resize((site + 1) * rows * (sample.width() + 1), 0.0);
    }
    Ok(Matrix::from_vec(rows, cols, values))
}

/// The sum over pairs of sites of `weight[i, j] * Xi'Xj`, the response last.
pub fn weighted_cross_product(
    sample: &Sample,
    columns: &Matrix,
    weight: &Matrix,
) -> Result<Matrix> {
    let mut normal = empty_normal(sample)?;
    let gram = dense::gram(columns)?;
    let places: Vec<_> = (0..columns.ncols()).map(|col| locate(sample, col)).collect();
    for (b, &(site_b, target_b)) in places.iter().enumerate() {
        for (a, &(site_a, target_a)) in places.iter().enumerate() {
            normal[(target_a, target_b)] += weight[(site_a, site_b)] * gram[(a, b)];
        }
    }
    Ok(normal)
}
