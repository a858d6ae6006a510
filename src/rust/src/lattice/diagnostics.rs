//! The three tests of Genton and Koul.

use super::estimate::Estimate;
use super::estimators::lad::Point;
use super::layout::Layout;
use super::method;
use super::robust::{density_at_zero, scale_of, sorted_with_exact_zeros};
use super::structure::Structure;
use super::types::{Detail, Form, Location, MeanRule, Method};
use crate::error::Result;
use crate::numeric::vector::{median, sum_squares};
use crate::parallel;
use crate::rng::{self, Law};
use std::f64::consts::{PI, SQRT_2};

/// Sign patterns behind a symmetry test's p-value, when the mean was estimated.
const FLIPS: usize = 999;
/// Their null distribution has settled by this many residuals, so more are thinned.
const MOST_FLIPPED: usize = 2000;
/// A residual below this many scales is zero but for rounding.
const ROUNDING: f64 = 1e-6;

pub struct DoublyGeometric {
    /// How much the restriction raises the sum of absolute errors.
    pub drop: f64,
    pub density: f64,
}

impl DoublyGeometric {
    /// `deviations` is the field less the fit's mean.
    pub fn test(layout: &Layout, deviations: &[f64], window: Option<f64>) -> Result<Self> {
        let full = layout.restructured(Structure::first_order(Form::Full))?;
        let restricted = layout.restructured(Structure::first_order(Form::DoublyGeometric))?;
        let start = |layout: &Layout| {
            Ok(method::fit(
                Method::Lad(MeanRule::Held),
                layout,
                deviations,
                Detail::Coefficients,
                &mut Vec::new(),
            )?
            .theta)
        };
        let at = |layout, theta| Point::new(layout, &full.complete, deviations, theta, Vec::new());
        let free = at(&full, start(&full)?);
        // The restricted sum is not convex, so it is approached from two sides.
        let own = at(&restricted, start(&restricted)?);
        let (other, _) = at(&restricted, free.theta[..2].to_vec()).descend(
            &restricted,
            &full.complete,
            deviations,
        )?;
        let best = if other.loss < own.loss * (1.0 - 1e-12) { other } else { own };
        Ok(Self {
            drop: (best.loss - free.loss).max(0.0),
            density: density_at_zero(&best.errors, window, 2)?,
        })
    }

    /// 4 f(0) D, which is chi-squared on one degree of freedom.
    pub fn statistic(&self) -> f64 {
        4.0 * self.density * self.drop
    }

    pub fn p_value(&self) -> f64 {
        2.0 * Law::Normal.cdf(-self.statistic().sqrt())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Symmetry {
    Smirnov,
    CramerVonMises,
}

impl Symmetry {
    /// The statistic and its p-value.
    ///
    /// The paper's Brownian limit holds for a known mean. Estimating it takes out most of the
    /// process's variation, so the residuals are then compared with copies that have random
    /// signs and are centred in the same way.
    pub fn test(
        self,
        layout: &Layout,
        method: Method,
        estimate: &Estimate,
        y: &[f64],
    ) -> Result<(f64, f64)> {
        layout.require_enough(&layout.complete)?;
        let mut residuals = estimate.complete_residuals(layout, y);
        let scale = scale_of(&residuals)?;
        if method.interpolates() {
            // Residuals that the fit forced to zero are no draws of the errors. Centring would put
            // them all on one side.
            let mut forced = layout.estimated();
            residuals.retain(|e| {
                let is_forced = forced > 0 && e.abs() < ROUNDING * scale;
                forced -= usize::from(is_forced);
                !is_forced
            });
        }
        if layout.terms() == 0 {
            let statistic = self.statistic(&mut residuals, scale);
            return Ok((statistic, self.limit_tail(statistic)));
        }
        // A median would set one residual of every copy to zero.
        let location = match method.location() {
            Location::Mean => Location::Mean,
            Location::Huber | Location::Median => Location::Huber,
        };
        let centred_statistic = |values: &mut Vec<f64>| {
            let centre = location.of(values, scale);
            values.iter_mut().for_each(|value| *value -= centre);
            self.statistic(values, scale)
        };
        let statistic = centred_statistic(&mut residuals);
        let stride = residuals.len().div_ceil(MOST_FLIPPED);
        let sizes: Vec<f64> =
            residuals.iter().skip(stride / 2).step_by(stride).map(|e| e.abs()).collect();
        let mut stream = rng::fixed_stream(0);
        let mut as_large = 1.0;
        for _ in 0..FLIPS {
            parallel::checkpoint()?;
            let flipped = centred_statistic(
                &mut sizes.iter().map(|size| size * rng::sign(&mut stream)).collect(),
            );
            // The Smirnov statistic takes few values, so a tie counts half.
            as_large += if (flipped - statistic).abs() < 1e-9 {
                0.5
            } else {
                f64::from(flipped > statistic)
            };
        }
        Ok((statistic, as_large / (FLIPS + 1) as f64))
    }

    /// Leaves the residuals sorted by decreasing size.
    fn statistic(self, residuals: &mut [f64], scale: f64) -> f64 {
        residuals.sort_unstable_by_key(|e| !e.abs().to_bits());
        let count = residuals.len() as f64;
        let rounding = ROUNDING * scale;
        let mut excess = 0.0_f64;
        let mut largest = 0.0_f64;
        let mut squares = 0.0;
        for ties in residuals.chunk_by(|a, b| a.abs() - b.abs() < 1e-3 * rounding) {
            excess += ties.iter().filter(|e| e.abs() > rounding).map(|e| e.signum()).sum::<f64>();
            largest = largest.max(excess.abs());
            squares += excess * excess * ties.len() as f64;
        }
        match self {
            Self::Smirnov => largest / count.sqrt(),
            Self::CramerVonMises => squares / (count * count),
        }
    }

    /// The chance that sup |W|, or the integral of W^2, exceeds x for Brownian motion on [0, 1].
    ///
    /// The first is 4 sum of (-1)^k Phi(-(2k + 1) x). The second is one less
    /// sqrt(2) sum of choose(-1/2, j) erfc((4j + 1) / sqrt(8x)), or its leading term far out.
    fn limit_tail(self, x: f64) -> f64 {
        if x < 1e-2 * f64::from(self == Self::Smirnov) + 1e-6 {
            return 1.0;
        }
        let tail = match self {
            Self::Smirnov => (0..1000)
                .map(|k| 4.0 * (-1f64).powi(k) * Law::Normal.cdf(-f64::from(2 * k + 1) * x))
                .sum(),
            Self::CramerVonMises if x > 20.0 => {
                4.0 * SQRT_2 / (PI * PI * x.sqrt()) * (-PI * PI * x / 8.0).exp()
            }
            Self::CramerVonMises => {
                let mut binomial = 1.0;
                let mut below = 0.0;
                for j in (0..100).map(f64::from) {
                    below += SQRT_2 * binomial * libm::erfc((4.0 * j + 1.0) / (8.0 * x).sqrt());
                    binomial *= -(j + 0.5) / (j + 1.0);
                }
                1.0 - below
            }
        };
        tail.clamp(0.0, 1.0)
    }
}

/// The scale of `law` that fits the residuals. Cauchy errors have no variance to match.
pub fn law_scale(law: Law, residuals: &[f64]) -> f64 {
    match law {
        Law::Cauchy => median(residuals.iter().map(|e| e.abs()).collect()),
        Law::Normal | Law::Logistic | Law::Laplace => {
            (sum_squares(residuals) / residuals.len() as f64).sqrt()
        }
    }
}

/// Root N times the largest gap between the scaled residuals' distribution and `law`.
pub fn kolmogorov_distance(law: Law, residuals: Vec<f64>) -> f64 {
    let scale = law_scale(law, &residuals);
    let count = residuals.len() as f64;
    let gap = |(rank, e): (usize, &f64)| {
        let above = law.cdf(e / scale) - rank as f64 / count;
        above.max(1.0 / count - above)
    };
    count.sqrt()
        * sorted_with_exact_zeros(residuals, 0.0).iter().enumerate().map(gap).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limits_give_the_tabulated_five_percent_points() {
        assert!((Symmetry::Smirnov.limit_tail(2.2414) - 0.05).abs() < 1e-5);
        assert!((Symmetry::CramerVonMises.limit_tail(1.6557) - 0.05).abs() < 1e-5);
        let series = Symmetry::CramerVonMises.limit_tail(20.0);
        let asymptote = Symmetry::CramerVonMises.limit_tail(20.0001);
        assert!((series / asymptote - 1.0).abs() < 0.03);
    }
}
