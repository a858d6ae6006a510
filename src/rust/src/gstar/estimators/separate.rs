//! Least squares, one site at a time.

use crate::error::Result;
use crate::gstar::estimate::{each_site, Estimate, Joint, SiteEstimate};
use crate::gstar::sample::{Design, Sample};
use crate::numeric::least_squares::Triangle;

pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let sites = each_site(sample, residuals, |_, design| fit_site(design))?;
    Ok(Estimate::new(sites, Joint::Nothing))
}

pub fn fit_site(design: &mut Design) -> Result<SiteEstimate> {
    if design.used() <= design.x.ncols() {
        design.discard();
    }
    let factor = Triangle::orthonormalise(&mut design.x)?;
    let coefficients = factor.mark_aliased(factor.regress(&design.x, &mut design.y));
    let mut fit = SiteEstimate::new(design, coefficients, factor.rank() as f64);
    let unit_errors = factor.inverse()?.row_iter().map(|row| row.norm()).collect();
    fit.unit_errors = factor.mark_aliased(unit_errors);
    Ok(fit)
}
