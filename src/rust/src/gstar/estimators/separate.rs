//! Least squares, one site at a time.

use crate::error::Result;
use crate::gstar::estimate::{each_site, Estimate, SiteEstimate};
use crate::gstar::sample::{Design, Sample};
use crate::numeric::least_squares::Triangle;

pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let sites = each_site(sample, residuals, |_, design| fit_site(design))?;
    Ok(Estimate { sites, system: None })
}

pub fn fit_site(design: &mut Design) -> Result<SiteEstimate> {
    if design.used() <= design.x.ncols() {
        // So few times would be interpolated, not fitted.
        design.x.fill(0.0);
        design.y.fill(0.0);
        design.unused = (0..design.y.len()).collect();
    }
    let factor = Triangle::orthonormalise(&mut design.x)?;
    let coefficients = factor.mark_aliased(factor.regress(&design.x, &mut design.y));
    let mut fit = SiteEstimate::new(design, coefficients, factor.rank() as f64);
    let sigma = (fit.sum_of_squares / fit.df).sqrt();
    let std_errors = factor.inverse()?.row_iter().map(|row| sigma * row.norm()).collect();
    fit.std_errors = factor.mark_aliased(std_errors);
    Ok(fit)
}
