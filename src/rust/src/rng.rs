//! The one owner of random streams, and the error laws drawn from them.

use rand::distr::Open01;
use rand::{Rng, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

/// ChaCha gives the same numbers on every platform and in every version.
pub type Stream = rand_chacha::ChaCha8Rng;

/// The stream of one replicate. It depends on the replicate's number, never on a thread.
pub fn stream(seed: u64, replicate: usize) -> Stream {
    let mut stream = Stream::seed_from_u64(seed);
    stream.set_stream(replicate as u64);
    stream
}

/// For probes and start vectors, which must be irregular but the same in every fit.
pub fn fixed_stream(number: usize) -> Stream {
    stream(0x5ace_1a60, number)
}

pub fn normal(stream: &mut Stream) -> f64 {
    stream.sample(StandardNormal)
}

/// -1 or 1, with equal chances.
pub fn sign(stream: &mut Stream) -> f64 {
    f64::from(stream.random::<u32>() & 2) - 1.0
}

/// A position below `len`, which must be positive.
pub fn index(stream: &mut Stream, len: usize) -> usize {
    stream.random_range(0..len as u32) as usize
}

/// A symmetric law with variance one, or with scale one for Cauchy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Law {
    Normal,
    Logistic,
    Laplace,
    Cauchy,
}

const LOGISTIC_RATE: f64 = 1.813_799_364_234_217_8; // pi / sqrt(3)

impl Law {
    pub fn draw(self, stream: &mut Stream) -> f64 {
        match self {
            Self::Normal => normal(stream),
            Self::Logistic => {
                let u: f64 = stream.sample(Open01);
                (u / (1.0 - u)).ln() / LOGISTIC_RATE
            }
            Self::Laplace => sign(stream) * stream.sample::<f64, _>(Exp1) * FRAC_1_SQRT_2,
            Self::Cauchy => (PI * (stream.sample::<f64, _>(Open01) - 0.5)).tan(),
        }
    }

    pub fn cdf(self, x: f64) -> f64 {
        match self {
            Self::Normal => 0.5 * libm::erfc(-x * FRAC_1_SQRT_2),
            Self::Logistic => 1.0 / (1.0 + (-x * LOGISTIC_RATE).exp()),
            Self::Laplace => 0.5 + 0.5 * (1.0 - (-x.abs() * SQRT_2).exp()).copysign(x),
            Self::Cauchy => 0.5 + x.atan() / PI,
        }
    }

    pub fn density(self, x: f64) -> f64 {
        match self {
            Self::Normal => (-0.5 * x * x).exp() / (2.0 * PI).sqrt(),
            Self::Logistic => LOGISTIC_RATE * self.cdf(x) * self.cdf(-x),
            Self::Laplace => FRAC_1_SQRT_2 * (-x.abs() * SQRT_2).exp(),
            Self::Cauchy => 1.0 / (PI * (1.0 + x * x)),
        }
    }

    /// The median of the absolute value.
    pub fn upper_quartile(self) -> f64 {
        match self {
            Self::Normal => 0.674_489_750_196_081_7,
            Self::Logistic => 3f64.ln() / LOGISTIC_RATE,
            Self::Laplace => 2f64.ln() * FRAC_1_SQRT_2,
            Self::Cauchy => 1.0,
        }
    }
}

#[cfg(test)]
pub(crate) fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut stream = stream(seed, 0);
    (0..count).map(|_| normal(&mut stream)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_cdf_density_and_quartile_describe_one_law() {
        for law in [Law::Normal, Law::Logistic, Law::Laplace, Law::Cauchy] {
            let mut stream = stream(1, 0);
            let below = (0..40_000).filter(|_| law.draw(&mut stream) < -0.8).count();
            assert!((below as f64 / 40_000.0 - law.cdf(-0.8)).abs() < 0.008);
            assert!((law.cdf(law.upper_quartile()) - 0.75).abs() < 1e-12);
            let slope = (law.cdf(0.5 + 1e-6) - law.cdf(0.5 - 1e-6)) / 2e-6;
            assert!((slope - law.density(0.5)).abs() < 1e-8);
        }
    }
}
