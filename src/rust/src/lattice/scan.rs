//! Starting points for a likelihood that may have several maxima.
//!
//! When varieties or empty plots use up much of a trial, few contrasts are left to tell one
//! correlation from another, or from its negative. So the likelihood is first taken on a grid of
//! correlations, and a search starts from each peak of that grid.

use super::maxima::SAME_HEIGHT;
use crate::error::Result;
use crate::parallel;

/// When the mean and the empty plots leave this share of the cells to the errors, the likelihood
/// is close to that of a whole field.
pub const NEARLY_ALL: f64 = 0.85;

/// Inverse hyperbolic tangents of correlations. None is zero, which is a stationary point when
/// no two plots are one step apart.
const FINEST: &[f64] =
    &[3.6, 2.5, 1.8, 1.3, 0.9, 0.5, 0.15, -0.15, -0.5, -0.9, -1.3, -1.8, -2.5, -3.6];
const FINE: &[f64] = &[2.4, 1.6, 1.05, 0.6, 0.2, -0.2, -0.6, -1.05, -1.6, -2.4];
const MEDIUM: &[f64] = &[1.5, 0.8, 0.25, -0.25, -0.8, -1.5];
const COARSE: &[f64] = &[0.9, 0.3, -0.3, -0.9];
const SIGNS: &[f64] = &[0.6, -0.6];
/// Out to the bounds, where a field turns into stripes or a plane, and often has a maximum.
const TO_THE_BOUNDS: &[f64] =
    &[4.95, 3.4, 2.5, 1.8, 1.3, 0.9, 0.5, 0.15, -0.15, -0.5, -0.9, -1.3, -1.8, -2.5, -3.4, -4.95];
/// As far out as `FINE`, with few enough levels for three dimensions.
const WIDE: &[f64] = &[2.4, 1.3, 0.4, -0.4, -1.3, -2.4];

pub struct Scan {
    levels: &'static [f64],
    dimensions: usize,
    /// How far below the highest peak another may be, and still be worth a search.
    margin: f64,
}

/// How far below the best a start may be, and still be worth a search. The more data, the further a
/// rough guess falls.
pub fn margin(residual_df: usize) -> f64 {
    10.0 + 0.02 * residual_df as f64
}

impl Scan {
    /// The more residual degrees of freedom, the smoother the likelihood and the dearer a point.
    pub fn new(dimensions: usize, residual_df: usize) -> Self {
        let levels = match residual_df {
            0..=40 if dimensions < 3 => FINEST,
            0..=200 if dimensions < 3 => FINE,
            0..=500 => MEDIUM,
            501..=2000 => COARSE,
            _ => SIGNS,
        };
        Self { levels, dimensions, margin: margin(residual_df) }
    }

    /// For a function that is cheap at any size. Every peak is kept.
    pub fn thorough(dimensions: usize) -> Self {
        let levels = if dimensions < 3 { TO_THE_BOUNDS } else { WIDE };
        Self { levels, dimensions, margin: f64::INFINITY }
    }

    fn strides(&self) -> Vec<usize> {
        (0..self.dimensions).map(|axis| self.levels.len().pow(axis as u32)).collect()
    }

    /// What `visit` gave at each point. `cost` is a rough count of the arithmetic steps in one.
    pub fn visit_all<T: Send>(
        &self,
        cost: usize,
        visit: impl Fn(&[f64]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let side = self.levels.len();
        let count = side.pow(self.dimensions as u32);
        let strides = self.strides();
        parallel::map(0..count, cost.saturating_mul(count), |point| {
            visit(&Vec::from_iter(strides.iter().map(|stride| self.levels[point / stride % side])))
        })
    }

    pub fn peaks<T: Send>(
        &self,
        cost: usize,
        visit: impl Fn(&[f64]) -> Result<Option<(f64, T)>> + Sync,
    ) -> Result<Vec<T>> {
        Ok(self.peaks_among(self.visit_all(cost, visit)?))
    }

    /// Given a height and an item for each point, the items that are no lower than their
    /// neighbours along the axes.
    pub fn peaks_among<T>(&self, found: Vec<Option<(f64, T)>>) -> Vec<T> {
        let side = self.levels.len();
        let strides = self.strides();
        let heights =
            Vec::from_iter(found.iter().map(|at| at.as_ref().map_or(f64::MIN, |at| at.0)));
        let lowest = heights.iter().copied().fold(f64::MIN, f64::max) - self.margin;
        let is_peak = |point: usize| {
            strides.iter().all(|&stride| {
                let level = point / stride % side;
                (level == 0 || heights[point] > heights[point - stride] + SAME_HEIGHT)
                    && (level + 1 == side
                        || heights[point] + SAME_HEIGHT >= heights[point + stride])
            })
        };
        let kept =
            found.into_iter().enumerate().filter(|at| heights[at.0] > lowest && is_peak(at.0));
        kept.filter_map(|(_, at)| Some(at?.1)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_grid_finds_two_peaks_and_lists_the_positive_one_first() {
        let height = |x: &[f64]| -(x[0].abs() - 0.9).powi(2) - (x[1] - x[0]).powi(2);
        for df in [40, 41, 200, 201, 500, 501, 2000, 2001] {
            let peaks = Scan::new(2, df).peaks(1, |x| Ok(Some((height(x), x.to_vec())))).unwrap();
            assert!(peaks[0].iter().all(|&x| x > 0.0));
            assert!(peaks.last().unwrap().iter().all(|&x| x < 0.0));
        }
    }

    #[test]
    fn a_plateau_has_one_peak_and_a_peak_far_below_the_highest_is_dropped() {
        let count = |height: fn(f64) -> f64| {
            Scan::new(1, 100).peaks(1, |x| Ok(Some((height(x[0]), ())))).unwrap().len()
        };
        assert_eq!(count(|_| 0.0), 1);
        assert_eq!(count(|x| x * x + x), 2);
        assert_eq!(count(|x| 100.0 * (x * x + x)), 1);
    }
}
