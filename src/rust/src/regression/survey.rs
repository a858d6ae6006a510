//! Where the likelihood's maxima lie, by sketches of its log-determinants.
//!
//! At one lambda and theta there is one best rho. So the survey steps along lambda, finds each
//! maximum in theta at each step, and keeps those that are higher than at the steps on either side.

use super::log_det::Sketch;
use super::surface::{Branch, Surface};
use crate::error::Result;
use crate::numeric::optimise::minimise_between;
use crate::parallel;

/// The step in the logit of lambda. Mid-range, that is a twentieth of the half range.
const STEP: f64 = 0.1;
/// The line search for rho starts from the best of this many steps, as a ceiling has a corner that
/// could trap it.
const RHO_STEPS: usize = 10;

#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Of rho and lambda. Zero for one that the model lacks.
    pub logits: [f64; 2],
    pub log_theta: f64,
    /// One period's share of the log-likelihood.
    pub height: f64,
}

pub(super) struct Findings {
    pub peaks: Vec<Place>,
    /// The greatest height at the lowest lambda, and at the highest.
    pub ends: [f64; 2],
}

pub(super) struct Survey<'a> {
    pub surface: &'a Surface<'a>,
    /// For those of rho and lambda that the model has.
    pub sketches: [Option<Sketch>; 2],
}

/// A failed factorisation marks a place where no maximum can be.
pub(super) fn as_loss(height: f64) -> f64 {
    if height.is_finite() {
        -height
    } else {
        f64::MAX.sqrt()
    }
}

impl Survey<'_> {
    pub fn run(&self) -> Result<Findings> {
        let Some(sketch) = &self.sketches[1] else {
            let peaks = self.maxima_at(0.0, Branch::Any)?;
            return Ok(Findings { peaks, ends: [f64::NEG_INFINITY; 2] });
        };
        let steps = ((sketch.high - sketch.low) / STEP).round() as usize;
        let logit = |step: usize| sketch.low + STEP * step.min(steps) as f64;
        let ridges = (0..=steps).map(|step| self.maxima_at(logit(step), Branch::Any));
        let ridges = ridges.collect::<Result<Vec<_>>>()?;
        let mut peaks = Vec::new();
        for (step, places) in ridges.iter().enumerate() {
            for place in places {
                let beside = |step: usize| height_nearest(&ridges[step], place.log_theta);
                if (step == 0 || place.height > beside(step - 1))
                    && (step == steps || place.height >= beside(step + 1))
                {
                    let span = (logit(step.saturating_sub(1)), logit(step + 1));
                    peaks.push(self.refine(span, place.log_theta)?);
                }
            }
        }
        let highest = |step: usize| ridges[step].iter().map(|place| place.height).reduce(f64::max);
        Ok(Findings { peaks, ends: [0, steps].map(|end| highest(end).unwrap_or(f64::NAN)) })
    }

    fn refine(&self, (low, high): (f64, f64), log_theta: f64) -> Result<Place> {
        let follow = |logit| self.maxima_at(logit, Branch::Near(log_theta)).map(|found| found[0]);
        follow(minimise_between(low, high, |logit| follow(logit).map_or(0.0, |at| -at.height))?)
    }

    /// The maxima in rho and theta, at one logit of lambda.
    fn maxima_at(&self, logit: f64, branch: Branch) -> Result<Vec<Place>> {
        parallel::checkpoint()?;
        let height = |log_theta| self.at_best_rho(logit, log_theta).map_or(0.0, |at| at.height);
        let log_thetas = self.surface.log_thetas(branch, height)?;
        log_thetas.into_iter().map(|log_theta| self.at_best_rho(logit, log_theta)).collect()
    }

    fn at_best_rho(&self, logit: f64, log_theta: f64) -> Result<Place> {
        let read =
            |axis: usize, logit| self.sketches[axis].as_ref().map_or((0.0, 0.0), |s| s.at(logit));
        let (lambda, base) = read(1, logit);
        let section = self.surface.filtered.section(lambda, log_theta.exp())?;
        let loss = |own: f64| {
            let (rho, log_det) = read(0, own);
            as_loss(base + log_det + self.surface.value(&section, rho))
        };
        let own = self.sketches[0].as_ref().map_or(Ok(0.0), |sketch| lowest(sketch, loss))?;
        Ok(Place { logits: [own, logit], log_theta, height: -loss(own) })
    }
}

fn lowest(sketch: &Sketch, loss: impl Fn(f64) -> f64) -> Result<f64> {
    let width = (sketch.high - sketch.low) / RHO_STEPS as f64;
    let tried = (0..=RHO_STEPS).map(|step| sketch.low + width * step as f64).map(|x| (x, loss(x)));
    let (near, _) = tried.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    minimise_between((near - width).max(sketch.low), (near + width).min(sketch.high), loss)
}

/// The height of the ridge that passes nearest to `log_theta`.
fn height_nearest(places: &[Place], log_theta: f64) -> f64 {
    let gap = |place: &Place| (place.log_theta - log_theta).abs();
    let nearest = places.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
    nearest.map_or(f64::NEG_INFINITY, |place| place.height)
}
