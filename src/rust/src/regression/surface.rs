//! The concentrated log-likelihood, but for its determinants.
//!
//! With S the sum of squares, N sites and T periods, one period's share of the log-likelihood is
//!
//! log |I - rho W| + log |I - lambda M| + (N / T) log theta - (N / 2) (log(2 pi S / NT) + 1).
//!
//! Theta squared is var(e) / (var(e) + T var(effect)) for random effects, and otherwise one.

use super::filtered::{Filtered, Section};
use super::spatial::Spatial;
use super::theta;
use super::types::Effects;
use crate::error::Result;
use crate::numeric::vector::dot;
use std::f64::consts::TAU;

/// A maximum whose log-likelihood is this far below the highest is no rival to it, and need not be
/// found. The 95% likelihood region reaches down by about 3.
const RIVAL_MARGIN: f64 = 10.0;

/// What a search is given once an interrupt has stopped the work. The next checkpoint reports it.
const FLAT: (f64, f64) = (0.0, 0.0);

/// Which of the maxima in theta are wanted.
#[derive(Clone, Copy)]
pub(super) enum Branch {
    Any,
    /// The one uphill of this log theta.
    Near(f64),
}

pub(super) struct Surface<'a> {
    pub filtered: Filtered<'a>,
    /// The eigenvalues of W and M that Lee and Yu's time effects take away, or zeros.
    pub dropped: [f64; 2],
}

impl<'a> Surface<'a> {
    pub fn new(filtered: Filtered<'a>) -> Self {
        let problem = filtered.problem;
        let level = &problem.panel.level;
        let dropped = |map: &Spatial| match problem.panel.drops_level() {
            true => dot(level, &map.w.lag(level)),
            false => 0.0,
        };
        Self { dropped: [problem.maps.lag, problem.maps.error].map(dropped), filtered }
    }

    /// In one period's share of the log-likelihood.
    pub fn rival_margin(&self) -> f64 {
        RIVAL_MARGIN / self.filtered.problem.panel.likelihood_periods()
    }

    pub fn is_random(&self) -> bool {
        self.filtered.problem.panel.effects == Effects::Random
    }

    pub fn value_with(&self, squares: f64, section: &Section, rho: f64) -> f64 {
        let panel = &self.filtered.problem.panel;
        let sites = panel.likelihood_sites();
        let periods = panel.likelihood_periods();
        let dropped = (1.0 - rho * self.dropped[0]) * (1.0 - section.lambda * self.dropped[1]);
        sites / periods * section.theta.ln()
            - dropped.ln()
            - 0.5 * sites * ((TAU * squares / (sites * periods)).ln() + 1.0)
    }

    pub fn value(&self, section: &Section, rho: f64) -> f64 {
        self.value_with(section.squares(rho), section, rho)
    }

    /// The value's slope in a coefficient, from that of the squares.
    fn slope(&self, relative_slope: f64, coefficient: f64, dropped: f64) -> f64 {
        let sites = self.filtered.problem.panel.likelihood_sites();
        dropped / (1.0 - coefficient * dropped) - 0.5 * sites * relative_slope
    }

    /// Where `height`, a function of log theta, has its maxima. Without random effects that is zero.
    pub fn log_thetas(&self, branch: Branch, height: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
        let panel = &self.filtered.problem.panel;
        let slope = panel.likelihood_sites() / panel.likelihood_periods();
        match branch {
            Branch::Any | Branch::Near(_) if !self.is_random() => Ok(vec![0.0]),
            Branch::Any => theta::peaks(height, slope, self.rival_margin()),
            Branch::Near(start) => Ok(vec![theta::uphill(height, start)?]),
        }
    }

    pub fn best_log_theta(&self, rho: f64, lambda: f64, branch: Branch) -> Result<f64> {
        let height = |log_theta: f64| {
            let section = self.filtered.section(lambda, log_theta.exp());
            section.map_or(FLAT.0, |section| self.value(&section, rho))
        };
        let peaks = self.log_thetas(branch, height)?.into_iter();
        Ok(peaks.max_by(|&a, &b| height(a).total_cmp(&height(b))).unwrap_or(0.0))
    }

    /// The section at the best theta.
    pub fn section(&self, rho: f64, lambda: f64) -> Result<Section> {
        self.filtered.section(lambda, self.best_log_theta(rho, lambda, Branch::Any)?.exp())
    }

    /// The value and its slope as functions of rho.
    pub fn along_rho(&self, lambda: f64) -> impl Fn(f64) -> (f64, f64) + Sync + '_ {
        let shared = (!self.is_random()).then(|| self.section(0.0, lambda));
        move |rho| {
            let read = |section: &Section| {
                let relative_slope = section.slope_in_rho(rho) / section.squares(rho);
                (self.value(section, rho), self.slope(relative_slope, rho, self.dropped[0]))
            };
            match &shared {
                Some(section) => section.as_ref().map_or(FLAT, read),
                None => self.section(rho, lambda).as_ref().map_or(FLAT, read),
            }
        }
    }

    pub fn along_lambda(&self, rho: f64) -> impl Fn(f64) -> (f64, f64) + Sync + '_ {
        move |lambda| {
            self.section(rho, lambda).map_or(FLAT, |section| {
                let relative_slope =
                    self.filtered.slope_in_lambda(&section, rho) / section.squares(rho);
                (self.value(&section, rho), self.slope(relative_slope, lambda, self.dropped[1]))
            })
        }
    }
}
