//! Seemingly unrelated regressions, by feasible generalised least squares.
//!
//! With P the inverse covariance of a first fit's residuals, block (i, j) of the normal equations
//! is P_ij Xi'Xj. So nothing is larger than the coefficients squared.

use super::separate;
use crate::error::Result;
use crate::gstar::errors::{Precision, Residuals};
use crate::gstar::estimate::{each_site, Estimate, Joint, SiteEstimate};
use crate::gstar::sample::Sample;
use crate::gstar::system::{locate, side_by_side, weighted_cross_product, System};
use crate::gstar::types::Form;
use crate::numeric::dense::{self, Matrix, View};
use crate::parallel;

/// Downdates for missing sites are gathered into products of this many rows.
const DOWNDATE_ROWS: usize = 256;

/// `residuals` holds those of `first`, and is overwritten.
pub fn refit(sample: &Sample, first: &Estimate, residuals: &mut [f64]) -> Result<Estimate> {
    let errors = first.residuals(sample, residuals);
    let precision = Precision::new(&errors)?;
    // A site with no residual variance cannot be weighted, so it keeps its own fit.
    let left_out = match sample.model.form {
        Form::BySite | Form::Shrunk => precision.exact_sites.clone(),
        Form::Pooled => Vec::new(),
    };
    let normal = normal_equations(sample, &errors, &precision, &left_out)?;
    let system = System::solve(&normal, Some(precision))?;
    let sites = each_site(sample, residuals, |site, design| match left_out.contains(&site) {
        true => separate::fit_site(design),
        false => Ok(SiteEstimate::in_system(sample, &system, site, design)),
    })?;
    Ok(Estimate::new(sites, Joint::System(system)))
}

/// At a time with missing sites the precision is P - UU', so that time's share of U comes off.
fn normal_equations(
    sample: &Sample,
    errors: &Residuals,
    precision: &Precision,
    left_out: &[usize],
) -> Result<Matrix> {
    let columns = side_by_side(sample, left_out)?;
    let mut normal = weighted_cross_product(sample, &columns, &precision.matrix)?;
    let mut pending = Vec::new();
    for row in 0..sample.rows() {
        parallel::checkpoint()?;
        let (u, _) = precision.without(&errors.missing_at(row))?;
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
    Ok(normal)
}
