//! Each site's coefficients at the mode of their posterior, under the prior of `prior.rs`.

use crate::error::Result;
use crate::gstar::estimate::{each_site, Estimate, Joint, SiteEstimate};
use crate::gstar::moments::{self, Moments};
use crate::gstar::prior::{Prior, FEWEST_TIMES};
use crate::gstar::sample::Sample;
use crate::numeric::dense::{Vector, View};
use crate::numeric::least_squares::Triangle;

pub fn fit(sample: &Sample, residuals: &mut [f64]) -> Result<Estimate> {
    let moments = moments::of_all_sites(sample)?;
    let prior = Prior::new(sample, &moments, &sample.spreads())?;
    fit_under(prior, sample, &moments, residuals)
}

pub fn fit_under(
    prior: Prior,
    sample: &Sample,
    moments: &[Moments],
    residuals: &mut [f64],
) -> Result<Estimate> {
    let zero = Vector::zeros(sample.width());
    let sites = each_site(sample, residuals, |site, design| {
        if design.used() < FEWEST_TIMES {
            design.discard();
        }
        let own = &prior.sites[site];
        let factor = Triangle::from_gram(
            &(own.normal(&moments[site]) * f64::from(design.used() > 0)),
            sample.width(),
        )?;
        let coefficients =
            factor.mark_aliased(factor.solve(own.pull(&moments[site], &zero).as_slice()));
        View::from(&design.x).add_product(&mut design.y, -1.0, &coefficients);
        // The site pays in full for what its own data decide, and shares the cost of the rest.
        let decided = factor.inverse_gram()?.dot(&moments[site].gram);
        let rank = decided + (factor.rank() as f64 - decided) / sample.sites() as f64;
        Ok(SiteEstimate::new(design, coefficients, rank))
    })?;
    Ok(Estimate::new(sites, Joint::Prior(prior)))
}
