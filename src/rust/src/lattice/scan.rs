//! Starting points for a likelihood that may have several maxima.
//!
//! When varieties or empty plots use up much of a trial, few contrasts are left to tell one
//! correlation from another, or from its negative. So the likelihood is first taken on a grid of
//! correlations, and a search starts from each peak of that grid.

use crate::error::Result;
use crate::parallel;

/// Inverse hyperbolic tangents of correlations. None is zero, which is a stationary point when
/// no two plots are one step apart.
const FINEST: &[f64] =
    &[3.6, 2.5, 1.8, 1.3, 0.9, 0.5, 0.15, -0.15, -0.5, -0.9, -1.3, -1.8, -2.5, -3.6];
const FINE: &[f64] = &[2.4, 1.6, 1.05, 0.6, 0.2, -0.2, -0.6, -1.05, -1.6, -2.4];
const MEDIUM: &[f64] = &[1.5, 0.8, 0.25, -0.25, -0.8, -1.5];
const COARSE: &[f64] = &[0.9, 0.3, -0.3, -0.9];
const SIGNS: &[f64] = &[0.6, -0.6];
/// Log-likelihoods this close are equal but for the searches' own tolerance.
const SAME_HEIGHT: f64 = 1e-7;

pub struct Scan {
    levels: &'static [f64],
    dimensions: usize,
    /// How far below the highest peak another may be, and still be worth a search.
    margin: f64,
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
        Self { levels, dimensions, margin: 10.0 + 0.02 * residual_df as f64 }
    }

    /// What `visit` gave at each point that is no lower than its neighbours along the axes.
    /// `cost` is a rough count of the arithmetic steps in one visit.
    pub fn peaks<T: Send>(
        &self,
        cost: usize,
        visit: impl Fn(&[f64]) -> Result<Option<(f64, T)>> + Sync,
    ) -> Result<Vec<T>> {
        let side = self.levels.len();
        let count = side.pow(self.dimensions as u32);
        let strides = Vec::from_iter((0..self.dimensions).map(|axis| side.pow(axis as u32)));
        let found = parallel::map(0..count, cost.saturating_mul(count), |point| {
            visit(&Vec::from_iter(strides.iter().map(|stride| self.levels[point / stride % side])))
        })?;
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
        Ok(kept.filter_map(|(_, at)| Some(at?.1)).collect())
    }
}

/// Of equal maxima it takes the first. The grid lists positive correlations first, so they win
/// where the layout cannot tell the sign.
pub fn highest<T>(found: impl IntoIterator<Item = T>, height: impl Fn(&T) -> f64) -> Option<T> {
    let is_higher = |next: &T, best: &T| height(next) > height(best) + SAME_HEIGHT;
    found.into_iter().reduce(|best, next| if is_higher(&next, &best) { next } else { best })
}
