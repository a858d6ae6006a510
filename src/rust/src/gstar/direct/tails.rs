//! How far the bounds reach, from the errors of all the sites together.

use crate::numeric::vector::sum_squares;

pub struct Tails {
    /// The root mean square of the errors.
    pub deviation: f64,
    /// For each level, the signed distances to the lower and the upper bound.
    pub reaches: Vec<(f64, f64)>,
}

impl Tails {
    /// `allowance` widens them for having been estimated.
    pub fn new(mut errors: Vec<f64>, levels: &[f64], allowance: f64) -> Self {
        let deviation = allowance * (sum_squares(&errors) / errors.len() as f64).sqrt();
        // Beyond the share of a single error there is nothing to see, so the tail goes on as an
        // exponential one does.
        let last_seen = (1.0 / errors.len() as f64).min(0.25);
        let reach = |&level: &f64| {
            let tail = 0.5 * (1.0 - level);
            let seen = tail.max(last_seen);
            let stretch = allowance * tail.ln() / seen.ln();
            let below = quantile(&mut errors, seen).min(0.0);
            (stretch * below, stretch * quantile(&mut errors, 1.0 - seen).max(0.0))
        };
        Self { deviation, reaches: levels.iter().map(reach).collect() }
    }
}

/// As R's `quantile()` has it.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let place = share * (values.len() - 1) as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
    let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
    low + place.fract() * (high - low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_quantiles_and_keep_widening_past_the_last_error() {
        let errors = Vec::from_iter((0..=100).rev().map(|value| f64::from(value - 40)));
        let levels = [0.1, 0.9, 0.9801, 0.9803, 0.9999];
        let Tails { reaches, .. } = Tails::new(errors, &levels, 1.0);
        assert_eq!(reaches[0].0, 0.0);
        assert!((reaches[1].0 + 35.0).abs() < 1e-12 && (reaches[1].1 - 55.0).abs() < 1e-12);
        assert!(reaches[2].1 < reaches[3].1 && reaches[3].1 < 1.01 * reaches[2].1);
        assert!(reaches[4].1 > 100.0);
    }
}
