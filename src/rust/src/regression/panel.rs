//! The effects of a panel, taken out with no dummies. A cross-section is one period with none.
//!
//! Lee and Yu (2010) rotate the effects away, which leaves one period fewer for site effects and one
//! site fewer for time effects. Sums of squares are the same as with dummies, so only counts change.

use super::types::Effects;
use crate::numeric::vector::{add_scaled, dot, norm, scale, sum_squares};

/// What the effects leave of a column at this fraction of its length is rounding error.
const ABSORBED: f64 = 1e-12;

pub struct Panel {
    pub periods: usize,
    pub effects: Effects,
    lee_yu: bool,
    /// The shape of a time effect over the sites, at unit length. Case weights make it uneven.
    pub level: Vec<f64>,
}

impl Panel {
    pub fn new(rows: usize, mut level: Vec<f64>, effects: Effects, lee_yu: bool) -> Self {
        let length = norm(&level);
        scale(&mut level, 1.0 / length);
        Self { periods: rows / level.len(), effects, lee_yu, level }
    }

    pub fn sites(&self) -> usize {
        self.level.len()
    }

    pub fn has_site_effects(&self) -> bool {
        matches!(self.effects, Effects::Site | Effects::Both)
    }

    pub fn has_time_effects(&self) -> bool {
        matches!(self.effects, Effects::Time | Effects::Both)
    }

    /// Does the likelihood leave out the eigenvalue of the map that belongs to `level`?
    pub fn drops_level(&self) -> bool {
        self.lee_yu && self.has_time_effects()
    }

    pub fn likelihood_periods(&self) -> f64 {
        (self.periods - usize::from(self.lee_yu && self.has_site_effects())) as f64
    }

    pub fn likelihood_sites(&self) -> f64 {
        (self.sites() - usize::from(self.drops_level())) as f64
    }

    /// The rows less the fixed effects.
    pub fn free_rows(&self) -> usize {
        (self.periods - usize::from(self.has_site_effects()))
            * (self.sites() - usize::from(self.has_time_effects()))
    }

    /// Leaves the residuals from the fixed effects, which are exactly zero if those explain all.
    pub fn absorb(&self, values: &mut [f64]) {
        if self.free_rows() == values.len() {
            return;
        }
        let before = norm(values);
        if self.has_site_effects() {
            scale_site_means(values, self.sites(), 0.0);
        }
        if self.has_time_effects() {
            remove_in_each_period(values, &self.level);
        }
        if norm(values) <= ABSORBED * before {
            values.fill(0.0);
        }
    }
}

/// Multiplies each site's mean over the periods by `factor`, and keeps the deviations from it.
pub fn scale_site_means(values: &mut [f64], sites: usize, factor: f64) {
    if factor == 1.0 {
        return;
    }
    // Taken about the first period, so that a large level costs the deviations no digits.
    let first = values[..sites].to_vec();
    let share = sites as f64 / values.len() as f64;
    let mut shift = vec![0.0; sites];
    for period in values.chunks_mut(sites) {
        add_scaled(period, -1.0, &first);
        add_scaled(&mut shift, (factor - 1.0) * share, period);
    }
    add_scaled(&mut shift, factor, &first);
    values.chunks_mut(sites).for_each(|period| add_scaled(period, 1.0, &shift));
}

/// Projects `direction` out of each period, and returns how much of it each had.
pub fn remove_in_each_period(values: &mut [f64], direction: &[f64]) -> Vec<f64> {
    let squared_length = sum_squares(direction).max(f64::MIN_POSITIVE);
    let remove = |period: &mut [f64]| {
        let amount = dot(period, direction) / squared_length;
        add_scaled(period, -amount, direction);
        amount
    };
    values.chunks_mut(direction.len()).map(remove).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_way_effects_leave_the_interaction() {
        let panel = Panel::new(4, vec![1.0; 2], Effects::Both, true);
        let mut values = [1.0, 2.0, 11.0, 16.0];
        panel.absorb(&mut values);
        assert!(values.iter().zip([1.0, -1.0, -1.0, 1.0]).all(|(a, b)| (a - b).abs() < 1e-14));
        assert_eq!(panel.free_rows(), 1);
    }

    #[test]
    fn site_means_are_scaled_about_zero() {
        let mut values = [1.0, 10.0, 3.0, 30.0];
        scale_site_means(&mut values, 2, 0.5);
        assert_eq!(values, [0.0, 0.0, 2.0, 20.0]);
    }
}
