//! Unweighted least squares with shared lag coefficients.

use crate::error::Result;
use crate::gstar::estimate::{each_site, Estimate, Joint, SiteEstimate};
use crate::gstar::moments;
use crate::gstar::sample::Sample;
use crate::gstar::system::System;

pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let system = System::pooled(sample, &moments::of_all_sites(sample)?)?;
    let sites = each_site(sample, residuals, |site, design| {
        Ok(SiteEstimate::in_system(sample, &system, site, design))
    })?;
    Ok(Estimate::new(sites, Joint::System(system)))
}
