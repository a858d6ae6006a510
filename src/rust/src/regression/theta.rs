//! The maxima of a random-effects likelihood in log theta, which is at most zero.
//!
//! There can be two: one near the fit that pools the rows, and one near the fit within sites.

use crate::error::Result;
use crate::numeric::optimise::minimise_between;

/// The likelihood bends over about one unit of log theta, so a few steps fall on each maximum.
const STEP: f64 = 0.25;
/// The effects are then a million times the errors, which rounding would soon hide.
pub const LOWEST: f64 = -15.0;
/// The line search never tries its ends, and stops about this close to one.
const AT_END: f64 = 1e-6;

/// Every maximum that comes within `margin` of the highest, and perhaps others.
///
/// The height is `slope` times log theta, plus a part that only falls as theta grows. So that part's
/// value at the lowest theta says when nothing further down can be high enough.
pub fn peaks(height: impl Fn(f64) -> f64, slope: f64, margin: f64) -> Result<Vec<f64>> {
    let at_lowest = height(LOWEST);
    let place = |step: usize| -STEP * step as f64;
    let mut heights = Vec::new();
    let mut highest = f64::NEG_INFINITY;
    for log_theta in (0..).map(place).take_while(|&log_theta| log_theta >= LOWEST) {
        let here = height(log_theta);
        heights.push(here);
        if here < highest && at_lowest + slope * (log_theta - LOWEST) < highest - margin {
            // The scan is cut short, so its last step is no maximum.
            heights.push(f64::NAN);
            break;
        }
        highest = highest.max(here);
    }
    let is_peak = |&step: &usize| {
        (step == 0 || heights[step] > heights[step - 1])
            && heights.get(step + 1).is_none_or(|&next| heights[step] >= next)
    };
    (0..heights.len()).filter(is_peak).map(|step| refine(&height, place(step))).collect()
}

/// The maximum that lies uphill of `start`.
pub fn uphill(height: impl Fn(f64) -> f64, start: f64) -> Result<f64> {
    let (mut at, mut here) = (start, height(start));
    for step in [STEP, -STEP] {
        loop {
            let next = (at + step).clamp(LOWEST, 0.0);
            let there = height(next);
            if there.partial_cmp(&here) != Some(std::cmp::Ordering::Greater) {
                break;
            }
            (at, here) = (next, there);
        }
    }
    refine(&height, at)
}

/// A maximum on a bound is returned as exactly that bound.
fn refine(height: impl Fn(f64) -> f64, near: f64) -> Result<f64> {
    let found =
        minimise_between((near - STEP).max(LOWEST), (near + STEP).min(0.0), |x| -height(x))?;
    let is_reached = |&end: &f64| {
        (found - end).abs() < AT_END || (near - end).abs() < STEP && height(end) >= height(found)
    };
    Ok([0.0, LOWEST].into_iter().find(is_reached).unwrap_or(found))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two periods, and a slope that is 0 within sites and `gap` between them.
    fn height(gap: f64, between: f64) -> impl Fn(f64) -> f64 {
        move |log_theta| {
            let weight = (2.0 * log_theta).exp();
            let clash = gap * gap * 50.0 * weight / (1.0 + 50.0 * weight);
            0.5 * log_theta - 0.5 * (1.0 + between * weight + clash).ln()
        }
    }

    #[test]
    fn the_peaks_are_those_of_a_fine_grid() {
        for (gap, between, count) in [(0.0, 9.0, 1), (5.0, 60.0, 2), (5.0, 1.0, 2), (0.0, 0.5, 1)] {
            let height = height(gap, between);
            let grid = Vec::from_iter((0..=10_000).map(|step| -0.001 * f64::from(step)));
            let is_peak = |&x: &f64| {
                height(x) > height(x - 0.001) && (x == 0.0 || height(x) > height(x + 0.001))
            };
            let expected = Vec::from_iter(grid.into_iter().filter(is_peak));
            let found = peaks(&height, 0.5, 1.0).unwrap();
            assert_eq!((found.len(), expected.len()), (count, count));
            for (found, expected) in found.into_iter().zip(expected) {
                assert!((found - expected).abs() < 0.001);
                assert!((uphill(&height, (found - 0.3).min(0.0)).unwrap() - found).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn a_maximum_on_a_bound_is_exactly_there() {
        assert_eq!(peaks(height(0.0, 0.5), 0.5, 1.0), Ok(vec![0.0]));
        assert_eq!(uphill(height(0.0, 0.5), -3.1), Ok(0.0));
        assert_eq!(peaks(height(0.0, 1e20), 0.5, 1.0), Ok(vec![LOWEST]));
    }
}
