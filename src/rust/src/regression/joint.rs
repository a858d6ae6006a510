//! The search for rho and lambda together.
//!
//! A lag and spatial errors can stand in for each other, so the likelihood often has two maxima, with
//! their roles swapped. The profile in lambda is drawn over its whole range from sketches of the
//! log-determinants. Each of its peaks is then climbed with exact ones.

use super::log_det::{Curve, Local};
use super::spatial::Reach;
use super::surface::Surface;
use crate::error::{Error, Result};
use crate::numeric::dense::Vector;
use crate::numeric::optimise::{minimise_between, newton};
use crate::parallel;

/// The profile's step in the logit of lambda. Mid-range, that is a twentieth of the half range.
const STEP: f64 = 0.1;
/// Two climbs that end this close together, in logits, have found one maximum.
const SAME_PEAK: f64 = 0.01;

pub(super) struct Summit {
    /// At rho and at lambda.
    pub at: [Local; 2],
    /// One period's share of the log-likelihood.
    pub height: f64,
    pub converged: bool,
    logits: Vector,
}

/// Every maximum, the highest first.
pub(super) fn maxima(surface: &Surface) -> Result<Vec<Summit>> {
    let maps = surface.filtered.problem.maps;
    let curves = |reach| Ok::<_, Error>([maps.lag.curve(reach)?, maps.error.curve(reach)?]);
    let mut both = curves(Reach::Safe)?;
    let mut starts = sketched_peaks(surface, &both)?;
    if starts.iter().any(|start| (0..2).any(|axis| both[axis].is_near_safe_end(start[axis]))) {
        both = curves(Reach::Full)?;
        starts = sketched_peaks(surface, &both)?;
    }
    let mut summits: Vec<Summit> = Vec::new();
    for start in starts {
        let summit = climb(surface, &both, start)?;
        let is_new = summits.iter().all(|old| (&old.logits - &summit.logits).amax() > SAME_PEAK);
        if is_new && summit.height.is_finite() {
            summits.push(summit);
        }
    }
    summits.sort_by(|a, b| b.height.total_cmp(&a.height));
    Ok(summits)
}

/// A failed factorisation marks a place where no maximum can be.
fn as_loss(height: f64) -> f64 {
    if height.is_finite() {
        -height
    } else {
        f64::MAX.sqrt()
    }
}

fn sketched_peaks(surface: &Surface, curves: &[Curve; 2]) -> Result<Vec<Vector>> {
    let [of_rho, of_lambda] = [curves[0].sketch()?, curves[1].sketch()?];
    // The best logit of rho at a logit of lambda, and the loss there.
    let profile = |logit: f64| -> Result<(f64, f64)> {
        parallel::checkpoint()?;
        let rest = surface.along_rho(curves[1].coefficient(logit));
        let base = of_lambda.at(logit);
        let loss = |own| as_loss(base + of_rho.at(own) + rest(curves[0].coefficient(own)).0);
        let best = minimise_between(of_rho.low, of_rho.high, loss)?;
        Ok((best, loss(best)))
    };
    let steps = ((of_lambda.high - of_lambda.low) / STEP).round() as usize;
    let logit = |step: usize| of_lambda.low + STEP * step.min(steps) as f64;
    let losses = (0..=steps).map(|step| Ok(profile(logit(step))?.1)).collect::<Result<Vec<_>>>()?;
    let is_peak = |&step: &usize| {
        (step == 0 || losses[step] < losses[step - 1])
            && (step == steps || losses[step] <= losses[step + 1])
    };
    let refine = |step: usize| {
        let loss = |logit| profile(logit).map_or(0.0, |found| found.1);
        let best = minimise_between(logit(step.saturating_sub(1)), logit(step + 1), loss)?;
        Ok(Vector::from_vec(vec![profile(best)?.0, best]))
    };
    (0..=steps).filter(is_peak).map(refine).collect()
}

fn climb(surface: &Surface, curves: &[Curve; 2], start: Vector) -> Result<Summit> {
    let locals = |logits: &Vector| Ok([curves[0].at(logits[0])?, curves[1].at(logits[1])?]);
    let height = |[lag, error]: [Local; 2]| {
        lag.log_det + error.log_det + surface.along_rho(error.rho)(lag.rho).0
    };
    let sites = surface.filtered.problem.panel.likelihood_sites();
    let found = newton(start, |logits| Ok(as_loss(height(locals(logits)?)) / sites))?;
    let at = locals(&found.at)?;
    let is_inside = (0..2).all(|axis| curves[axis].is_inside(found.at[axis]));
    Ok(Summit { at, height: height(at), converged: found.converged && is_inside, logits: found.at })
}
