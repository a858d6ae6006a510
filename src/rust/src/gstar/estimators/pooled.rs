//! Unweighted least squares with shared lag coefficients: the sites' normal equations, added up.

use crate::error::Result;
use crate::gstar::estimate::{each_site, Estimate, SiteEstimate};
use crate::gstar::sample::Sample;
use crate::gstar::system::{empty_normal, System};
use crate::numeric::dense::{self, column};
use crate::numeric::vector::dot;
use crate::parallel;

pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let mut normal = empty_normal(sample)?;
    let mut design = sample.empty_design();
    for site in 0..sample.sites() {
        parallel::checkpoint()?;
        sample.load(site, &mut design);
        let gram = dense::gram(&design.x)?;
        for a in 0..sample.width() {
            let row = sample.position(site, a);
            for b in 0..sample.width() {
                normal[(row, sample.position(site, b))] += gram[(a, b)];
            }
            normal[(row, sample.parameters())] += dot(column(&design.x, a), &design.y);
        }
    }
    let system = System::solve(&normal, None)?;
    let sites = each_site(sample, residuals, |site, design| {
        Ok(SiteEstimate::in_system(sample, &system, site, design))
    })?;
    Ok(Estimate { sites, system: Some(system) })
}
