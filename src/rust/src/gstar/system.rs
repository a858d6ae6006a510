//! The normal equations of all sites together, for pooled and SUR fits.
//!
//! Each site's response rides along as an extra column, so one cross-product gives both sides.

use super::errors::{Precision, Residuals};
use super::sample::Sample;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::dot;
use crate::parallel;

/// Downdates for missing sites are gathered into products of this many rows.
const DOWNDATE_ROWS: usize = 256;

pub struct System {
    /// In the order of `Sample::position`; NaN where aliased.
    pub coefficients: Vec<f64>,
    pub factor: Triangle,
    /// The weights of a SUR fit.
    pub precision: Option<Precision>,
    /// Sites with no residual variance, which SUR cannot weight. They keep their own fit.
    pub left_out: Vec<usize>,
}

impl System {
    /// Unweighted least squares with shared lag coefficients.
    pub fn pooled(sample: &Sample) -> Result<Self> {
        let (mut normal, mut design) = (empty_normal(sample)?, sample.empty_design());
        let (width, response) = (sample.width(), sample.parameters());
        for site in 0..sample.sites() {
            parallel::checkpoint()?;
            sample.load(site, &mut design);
            let gram = dense::gram(&design.x)?;
            for a in 0..width {
                let row = sample.position(site, a);
                (0..width).for_each(|b| normal[(row, sample.position(site, b))] += gram[(a, b)]);
                normal[(row, response)] += dot(column(&design.x, a), &design.y);
            }
        }
        Self::solve(&normal, None, Vec::new())
    }

    /// Feasible generalised least squares from first-step residuals.
    pub fn weighted(sample: &Sample, residuals: &Residuals) -> Result<Self> {
        let precision = Precision::new(residuals)?;
        let left_out = if sample.model.pooled { Vec::new() } else { precision.exact_sites.clone() };
        let columns = side_by_side(sample, &left_out)?;
        let mut normal = weighted_cross_product(sample, &columns, &precision.matrix)?;
        let mut pending = Vec::new();
        for row in 0..sample.rows() {
            parallel::checkpoint()?;
            let (u, _) = precision.without(&residuals.missing_at(row))?;
            for direction in View::from(&u).columns() {
                let mut folded = vec![0.0; normal.nrows()];
                for (col, value) in columns.row(row).iter().enumerate() {
                    let (site, target) = locate(sample, col);
                    folded[target] += value * direction[site];
                }
                pending.push(folded);
            }
            if pending.len() >= DOWNDATE_ROWS || row + 1 == sample.rows() {
                let rows = dense::stack(normal.nrows(), pending.drain(..)).transpose();
                dense::add_gram(&mut normal, -1.0, (&rows).into())?;
            }
        }
        Self::solve(&normal, Some(precision), left_out)
    }

    fn solve(normal: &Matrix, precision: Option<Precision>, left_out: Vec<usize>) -> Result<Self> {
        let size = normal.nrows() - 1;
        let factor = Triangle::from_gram(normal, size)?;
        let coefficients = factor.mark_aliased(factor.solve(column(normal, size)));
        Ok(Self { coefficients, factor, precision, left_out })
    }
}

fn empty_normal(sample: &Sample) -> Result<Matrix> {
    let size = sample.parameters() + 1;
    // The factor, its inverse and their product follow.
    ensure_memory(5 * 8 * size * size)?;
    Ok(Matrix::zeros(size, size))
}

/// The site of a column of `side_by_side`, and its place in the normal equations.
fn locate(sample: &Sample, col: usize) -> (usize, usize) {
    let (site, within) = (col / (sample.width() + 1), col % (sample.width() + 1));
    let is_response = within == sample.width();
    (site, if is_response { sample.parameters() } else { sample.position(site, within) })
}

/// Every site's regressors and response; zeros for the sites `left_out`.
pub fn side_by_side(sample: &Sample, left_out: &[usize]) -> Result<Matrix> {
    let (rows, cols) = (sample.rows(), sample.sites() * (sample.width() + 1));
    ensure_memory(8 * cols * (rows + cols))?;
    let (mut values, mut design) = (Vec::with_capacity(rows * cols), sample.empty_design());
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
