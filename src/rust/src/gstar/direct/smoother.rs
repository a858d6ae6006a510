//! Means that forget the past.

/// An exponential mean that starts as a plain one. The rate 0 gives the running mean.
#[derive(Clone, Copy)]
pub struct Smoother {
    rate: f64,
    weight: f64,
    pub level: f64,
}

impl Smoother {
    pub fn new(rate: f64) -> Self {
        Self { rate, weight: 0.0, level: 0.0 }
    }

    /// Gives the new mean.
    pub fn add(&mut self, value: f64) -> f64 {
        self.weight = (1.0 - self.rate) * self.weight + 1.0;
        self.level += (value - self.level) / self.weight;
        self.level
    }
}

/// A mean that an unusual value, such as a holiday's, moves only a little.
#[derive(Clone, Copy)]
pub struct RobustSmoother {
    mean: Smoother,
    /// The usual size of a surprise.
    size: Smoother,
}

/// A surprise counts for at most this many times the usual size.
pub const CLIP: f64 = 1.5;
/// A size of zero could never grow again.
const LEAST_SIZE: f64 = 0.02;

impl RobustSmoother {
    /// For a series whose changes have a mean square of one, and so a mean size of about 0.8.
    pub fn new(rate: f64) -> Self {
        Self { mean: Smoother::new(rate), size: Smoother { rate: 0.05, weight: 3.0, level: 0.8 } }
    }

    pub fn add(&mut self, value: f64) -> f64 {
        let limit = CLIP * self.size.level;
        let surprise = (value - self.mean.level).clamp(-limit, limit);
        self.size.add(surprise.abs().max(LEAST_SIZE));
        self.mean.add(self.mean.level + surprise)
    }
}

/// The latest change of a series, and the gaps between its value and its means at three rates.
#[derive(Clone)]
pub struct Ladder {
    last: f64,
    means: [Smoother; 3],
}

impl Ladder {
    pub fn new() -> Self {
        Self { last: 0.0, means: [0.5, 0.2, 0.06].map(Smoother::new) }
    }

    pub fn add(&mut self, value: f64) -> [f64; 4] {
        let [fast, medium, slow] = self.means.each_mut().map(|mean| mean.add(value));
        let change = value - std::mem::replace(&mut self.last, value);
        [change, value - fast, fast - medium, medium - slow]
    }
}

/// A series in units of its own size so far, squeezed into -1 to 1. Beside the series itself, it
/// lets a regression treat large and small values differently.
#[derive(Clone)]
pub struct Squeezer(Smoother);

impl Squeezer {
    pub fn new() -> Self {
        Self(Smoother::new(0.0))
    }

    /// Takes in the value, and gives it in those units, yet to be squeezed by `tanh`.
    pub fn add(&mut self, value: f64) -> f64 {
        value / (self.0.add(value * value) + 0.1).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_mean_weighs_the_past_by_powers() {
        let mut mean = Smoother::new(0.5);
        let found = [8.0, 2.0, 1.0].map(|value| mean.add(value));
        assert_eq!(found[..2], [8.0, 4.0]);
        assert!((found[2] - (0.25 * 8.0 + 0.5 * 2.0 + 1.0) / 1.75).abs() < 1e-15);
    }

    #[test]
    fn a_robust_mean_passes_over_a_spike_and_follows_a_shift() {
        let mut mean = RobustSmoother::new(0.5);
        (0..50).for_each(|time| _ = mean.add(f64::from(time % 2)));
        assert!(mean.add(100.0) < 2.0);
        assert!(((0..200).fold(0.0, |_, _| mean.add(100.0)) - 100.0).abs() < 1e-6);
    }
}
