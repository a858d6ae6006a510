//! How the free parameters, theta, give the coefficients of the lags, alpha.

use super::grid::Lag;
use crate::numeric::dense::{Matrix, Vector};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Full,
    DoublyGeometric,
    Nearest,
    NearestEqual,
}

#[derive(Clone)]
pub struct Structure {
    pub kind: Kind,
    pub lags: Vec<Lag>,
}

impl Structure {
    pub fn first_order(kind: Kind) -> Self {
        let count = if matches!(kind, Kind::Full | Kind::DoublyGeometric) { 3 } else { 2 };
        Self { kind, lags: Lag::FIRST_ORDER[..count].to_vec() }
    }

    pub fn free(&self) -> usize {
        match self.kind {
            Kind::Full => self.lags.len(),
            Kind::DoublyGeometric | Kind::Nearest => 2,
            Kind::NearestEqual => 1,
        }
    }

    /// The cell itself, then its lags.
    pub fn shifts(&self) -> Vec<Lag> {
        [&[Lag::NONE], &self.lags[..]].concat()
    }

    /// How many of the first rows and columns lack some of their lags.
    pub fn reach(&self) -> (usize, usize) {
        let longest =
            |along: fn(&Lag) -> isize| self.lags.iter().map(along).max().unwrap_or(0) as usize;
        (longest(|lag| lag.down), longest(|lag| lag.across))
    }

    pub fn alpha(&self, theta: &[f64]) -> Vec<f64> {
        match self.kind {
            Kind::Full | Kind::Nearest => theta.to_vec(),
            Kind::DoublyGeometric => vec![theta[0], theta[1], -theta[0] * theta[1]],
            Kind::NearestEqual => vec![theta[0]; 2],
        }
    }

    /// The coefficients that turn the shifts into an error.
    pub fn taps(&self, theta: &[f64]) -> Vec<f64> {
        std::iter::once(1.0).chain(self.alpha(theta).iter().map(|alpha| -alpha)).collect()
    }

    /// The derivative of alpha, with a column per parameter.
    pub fn jacobian(&self, theta: &[f64]) -> Matrix {
        match self.kind {
            Kind::Full | Kind::Nearest => Matrix::identity(theta.len(), theta.len()),
            Kind::DoublyGeometric => {
                Matrix::from_vec(3, 2, vec![1.0, 0.0, -theta[1], 0.0, 1.0, -theta[0]])
            }
            Kind::NearestEqual => Matrix::repeat(2, 1, 1.0),
        }
    }

    /// Maps all of space onto the stationary region of a first-order model. The full model's is
    /// the tetrahedron where the four factors of Delta^2, which sum to 4, are positive.
    pub fn constrain(&self, free: &Vector) -> Vec<f64> {
        let x = free.map(f64::tanh);
        match self.kind {
            Kind::Full => {
                let (p, q, r) = (free[0].exp(), free[1].exp(), free[2].exp());
                let total = p + q + r + 1.0;
                vec![
                    (p + q - r - 1.0) / total,
                    (p - q + r - 1.0) / total,
                    (q + r - p - 1.0) / total,
                ]
            }
            Kind::DoublyGeometric => vec![x[0], x[1]],
            Kind::Nearest => vec![(x[0] + x[1]) / 2.0, (x[0] - x[1]) / 2.0],
            Kind::NearestEqual => vec![x[0] / 2.0],
        }
    }

    /// The inverse of `constrain`, for a stationary theta.
    pub fn unconstrain(&self, theta: &[f64]) -> Vector {
        Vector::from_vec(match self.kind {
            Kind::Full => {
                let factors = stationarity_factors(theta);
                factors[..3].iter().map(|factor| (factor / factors[3]).ln()).collect()
            }
            Kind::DoublyGeometric => vec![theta[0].atanh(), theta[1].atanh()],
            Kind::Nearest => vec![(theta[0] + theta[1]).atanh(), (theta[0] - theta[1]).atanh()],
            Kind::NearestEqual => vec![(2.0 * theta[0]).atanh()],
        })
    }
}

/// A first-order model is stationary when all four are positive.
pub fn stationarity_factors(alpha: &[f64]) -> [f64; 4] {
    let (a, b, c) = (alpha[0], alpha[1], alpha.get(2).copied().unwrap_or(0.0));
    [1.0 + a + b - c, 1.0 + a - b + c, 1.0 - a + b + c, 1.0 - a - b - c]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_free_point_is_stationary_and_maps_back() {
        for kind in [Kind::Full, Kind::DoublyGeometric, Kind::Nearest, Kind::NearestEqual] {
            let structure = Structure::first_order(kind);
            for seed in 0..50 {
                let free = 2.0 * Vector::from_vec(crate::rng::normals(seed, structure.free()));
                let theta = structure.constrain(&free);
                assert!(stationarity_factors(&structure.alpha(&theta)).iter().all(|&f| f > 0.0));
                assert!((structure.unconstrain(&theta) - free).amax() < 1e-8);
            }
        }
    }
}
