//! How the free parameters, theta, give the coefficients of the lags, alpha.

use super::grid::Lag;
use super::types::{Border, Form};
use crate::numeric::dense::{Matrix, Vector};

#[derive(Clone)]
pub struct Structure {
    pub form: Form,
    pub lags: Vec<Lag>,
}

impl Structure {
    pub fn first_order(form: Form) -> Self {
        let count = match form {
            Form::Full | Form::DoublyGeometric => 3,
            Form::Nearest | Form::NearestEqual => 2,
        };
        Self { form, lags: Lag::FIRST_ORDER[..count].to_vec() }
    }

    pub fn free(&self) -> usize {
        match self.form {
            Form::Full => self.lags.len(),
            Form::DoublyGeometric | Form::Nearest => 2,
            Form::NearestEqual => 1,
        }
    }

    /// The structure of the transposed field, with its lags in the usual order, and the place in
    /// it of each of these parameters.
    pub fn transposed(&self) -> (Self, Vec<usize>) {
        let turned = Vec::from_iter(self.lags.iter().map(|lag| Lag::new(lag.across, lag.down)));
        let mut lags = turned.clone();
        lags.sort_by_key(|lag| (lag.down.max(lag.across), lag.down.min(lag.across), lag.across));
        let place = |lag| lags.iter().position(|other| other == lag).unwrap_or(0);
        let places = match self.form {
            Form::Full | Form::DoublyGeometric | Form::Nearest => {
                turned[..self.free()].iter().map(place).collect()
            }
            Form::NearestEqual => vec![0],
        };
        (Self { form: self.form, lags }, places)
    }

    /// Is alpha linear in theta?
    pub fn is_linear(&self) -> bool {
        match self.form {
            Form::Full | Form::Nearest | Form::NearestEqual => true,
            Form::DoublyGeometric => false,
        }
    }

    /// The first cell that has all its lags, given what lies beyond the border.
    pub fn first_complete(&self, border: Border) -> (usize, usize) {
        match border {
            Border::Zero => (0, 0),
            Border::Stationary | Border::Condition => self.reach(),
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
        match self.form {
            Form::Full | Form::Nearest => theta.to_vec(),
            Form::DoublyGeometric => vec![theta[0], theta[1], -theta[0] * theta[1]],
            Form::NearestEqual => vec![theta[0]; 2],
        }
    }

    /// a10, a01 and a11 of a first-order model, with nothing allocated.
    pub fn first_order_alpha(&self, theta: &[f64]) -> [f64; 3] {
        match self.form {
            Form::Full => [theta[0], theta[1], theta[2]],
            Form::DoublyGeometric => [theta[0], theta[1], -theta[0] * theta[1]],
            Form::Nearest => [theta[0], theta[1], 0.0],
            Form::NearestEqual => [theta[0], theta[0], 0.0],
        }
    }

    /// The coefficients that turn the shifts into an error.
    pub fn taps(&self, theta: &[f64]) -> Vec<f64> {
        std::iter::once(1.0).chain(self.alpha(theta).iter().map(|alpha| -alpha)).collect()
    }

    /// The derivative of alpha, with a column per parameter.
    pub fn jacobian(&self, theta: &[f64]) -> Matrix {
        match self.form {
            Form::Full | Form::Nearest => Matrix::identity(theta.len(), theta.len()),
            Form::DoublyGeometric => {
                Matrix::from_vec(3, 2, vec![1.0, 0.0, -theta[1], 0.0, 1.0, -theta[0]])
            }
            Form::NearestEqual => Matrix::repeat(2, 1, 1.0),
        }
    }

    /// Maps all of space onto the stationary region of a first-order model. The full model's is
    /// the tetrahedron where the four factors of Delta^2, which sum to 4, are positive.
    pub fn constrain(&self, free: &Vector) -> Vec<f64> {
        self.constrain_padded(free)[..self.free()].to_vec()
    }

    /// The same, padded with zeros so that nothing is allocated.
    pub fn constrain_padded(&self, free: &Vector) -> [f64; 3] {
        let x = |at: usize| free[at].tanh();
        match self.form {
            Form::Full => {
                let p = free[0].exp();
                let q = free[1].exp();
                let r = free[2].exp();
                let total = p + q + r + 1.0;
                [(p + q - r - 1.0) / total, (p - q + r - 1.0) / total, (q + r - p - 1.0) / total]
            }
            Form::DoublyGeometric => [x(0), x(1), 0.0],
            Form::Nearest => [(x(0) + x(1)) / 2.0, (x(0) - x(1)) / 2.0, 0.0],
            Form::NearestEqual => [x(0) / 2.0, 0.0, 0.0],
        }
    }

    /// The free parameters at a point of a scan. For the full model, the first two coordinates give
    /// a doubly geometric field, and the third moves away from it.
    pub fn free_at(&self, point: &[f64]) -> Vector {
        match self.form {
            Form::Full => 2.0 * Vector::from_vec(vec![point.iter().sum(), point[0], point[1]]),
            Form::DoublyGeometric | Form::Nearest | Form::NearestEqual => {
                Vector::from_column_slice(&point[..self.free()])
            }
        }
    }

    /// The inverse of `constrain`, for a stationary theta.
    pub fn unconstrain(&self, theta: &[f64]) -> Vector {
        Vector::from_vec(match self.form {
            Form::Full => {
                let factors = stationarity_factors(theta);
                factors[..3].iter().map(|factor| (factor / factors[3]).ln()).collect()
            }
            Form::DoublyGeometric => vec![theta[0].atanh(), theta[1].atanh()],
            Form::Nearest => vec![(theta[0] + theta[1]).atanh(), (theta[0] - theta[1]).atanh()],
            Form::NearestEqual => vec![(2.0 * theta[0]).atanh()],
        })
    }
}

/// A first-order model is stationary when all four are positive.
pub fn stationarity_factors(alpha: &[f64]) -> [f64; 4] {
    let a = alpha[0];
    let b = alpha[1];
    let c = alpha.get(2).copied().unwrap_or(0.0);
    [1.0 + a + b - c, 1.0 + a - b + c, 1.0 - a + b + c, 1.0 - a - b - c]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_free_point_is_stationary_and_maps_back() {
        for form in [Form::Full, Form::DoublyGeometric, Form::Nearest, Form::NearestEqual] {
            let structure = Structure::first_order(form);
            for seed in 0..50 {
                let free = 2.0 * Vector::from_vec(crate::rng::normals(seed, structure.free()));
                let theta = structure.constrain(&free);
                assert!(stationarity_factors(&structure.alpha(&theta)).iter().all(|&f| f > 0.0));
                assert!((structure.unconstrain(&theta) - free).amax() < 1e-8);
            }
        }
    }
}
