//! Waves along one side of a field, in which an AR(1) series is nearly independent.
//!
//! Cosines serve a positive correlation, and cosines with every other sign changed serve a negative
//! one. Either family, with the constant, is orthonormal.

use crate::numeric::vector::{add_scaled, dot, norm, scale};
use std::f64::consts::PI;

/// A spectrum changes little between neighbouring waves of high order. So a wave of order k stands
/// for k / this of them, which limits the work on a long side.
const RESOLUTION: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Constant,
    Smooth,
    Alternating,
}

#[derive(Clone, Copy)]
pub struct Wave {
    pub family: Family,
    /// The number of half cycles in its cosine.
    pub order: usize,
    /// How many waves it stands for.
    pub weight: f64,
    /// The sine and cosine of its frequency.
    pub turn: (f64, f64),
    len: usize,
}

/// The constant, and then both families.
pub fn waves(len: usize) -> Vec<Wave> {
    let wave = |family, order: usize, weight: usize| {
        let angle = PI * order as f64 / len as f64;
        let frequency = if family == Family::Alternating { PI - angle } else { angle };
        Wave { family, order, weight: weight as f64, turn: frequency.sin_cos(), len }
    };
    let mut waves = vec![wave(Family::Constant, 0, 1)];
    for (family, mut order, end) in [(Family::Smooth, 1, len), (Family::Alternating, 0, len - 1)] {
        while order < end {
            let stride = (order / RESOLUTION).clamp(1, end - order);
            waves.push(wave(family, order, stride));
            order += stride;
        }
    }
    waves
}

impl Wave {
    pub fn serves(&self, is_negative: bool) -> bool {
        self.family != if is_negative { Family::Smooth } else { Family::Alternating }
    }

    fn cosine(&self, order: usize) -> Vec<f64> {
        let angle = PI * order as f64 / self.len as f64;
        let mut values = Vec::from_iter((0..self.len).map(|i| (angle * (i as f64 + 0.5)).cos()));
        let length = norm(&values);
        scale(&mut values, 1.0 / length);
        if self.family == Family::Alternating {
            values.iter_mut().skip(1).step_by(2).for_each(|value| *value = -*value);
        }
        values
    }

    /// The last alternating cosine is nearly constant. A reflection makes it exactly so, which
    /// keeps the effects of whole rows and columns out of the others.
    pub fn values(&self) -> Vec<f64> {
        let mut values = self.cosine(self.order);
        if self.family == Family::Alternating {
            let mut mirror = self.cosine(self.len - 1);
            mirror.iter_mut().for_each(|value| *value += (self.len as f64).sqrt().recip());
            let along = 2.0 * dot(&mirror, &values) / dot(&mirror, &mirror);
            add_scaled(&mut values, -along, &mirror);
        }
        values
    }

    /// The variance of this wave in an AR(1) series, over the spectrum of an endless one. It
    /// matters when the correlation reaches across the field.
    pub fn end_effect(&self, correlation: f64) -> f64 {
        let (rho, cosine) = match self.family {
            Family::Constant | Family::Smooth => (correlation, self.turn.1),
            Family::Alternating => (-correlation, -self.turn.1),
        };
        let ends = 1.0 - rho.powi(self.len as i32) * if self.order % 2 == 0 { 1.0 } else { -1.0 };
        let share = if self.order == 0 { 1.0 } else { 2.0 } / self.len as f64;
        let gap = (1.0 - rho).powi(2) + 2.0 * rho * (1.0 - cosine);
        1.0 - share * rho * ends * (1.0 - rho) * (1.0 + cosine) / ((1.0 + rho) * gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_family_with_the_constant_is_an_orthonormal_basis() {
        for (len, is_negative) in [1, 2, 7, 12].into_iter().flat_map(|n| [(n, false), (n, true)]) {
            let own = waves(len).into_iter().filter(|wave| wave.serves(is_negative));
            let basis = Vec::from_iter(own.map(|wave| wave.values()));
            assert_eq!(basis.len(), len);
            for (a, b) in (0..len).flat_map(|a| (0..len).map(move |b| (a, b))) {
                assert!((dot(&basis[a], &basis[b]) - f64::from(a == b)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn on_a_long_side_fewer_waves_stand_for_all() {
        for (len, is_thinned) in [(256, false), (258, true), (5000, true)] {
            let own = Vec::from_iter(waves(len).into_iter().filter(|wave| wave.serves(false)));
            assert_eq!(own.iter().map(|wave| wave.weight).sum::<f64>(), len as f64);
            assert_eq!(own.len() < len, is_thinned);
        }
    }

    #[test]
    fn the_spectrum_with_its_end_effect_is_the_variance_of_a_cosine() {
        for (wave, rho) in waves(9).into_iter().flat_map(|w| [(w, 0.97), (w, 0.3), (w, -0.9_f64)]) {
            let values = wave.cosine(wave.order);
            let pairs = (0..9usize).flat_map(|a| (0..9).map(move |b| (a, b)));
            let variance: f64 =
                pairs.map(|(a, b)| values[a] * values[b] * rho.powi(a.abs_diff(b) as i32)).sum();
            let spectrum = (1.0 - rho * rho) / (1.0 - 2.0 * rho * wave.turn.1 + rho * rho);
            assert!((spectrum * wave.end_effect(rho) - variance).abs() < 1e-10);
        }
    }
}
