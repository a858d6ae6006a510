//! Kelejian and Prucha's moment conditions for the errors' spatial coefficient.
//!
//! The quadratic forms of the errors in W'W - D and in W have mean zero. For equal variances D is
//! the mean diagonal of W'W (1999, with the variance profiled out). For any variances it is the
//! diagonal itself (2010).

use super::estimate::{Errors, Estimate};
use super::spatial::Spatial;
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::optimise::root_between;
use crate::numeric::sandwich::meat;
use crate::numeric::vector::{add_scaled, dot, mean, sum_squares};
use crate::parallel;
use nalgebra::{Matrix2, Vector2};

/// The search covers this many times the safe range, in this many steps.
const SEARCH_WIDTH: f64 = 4.0;
const SEARCH_STEPS: usize = 400;
/// Below this share of the largest, an eigenvalue of the conditions' correlation is rounding error.
/// That happens when W'W - D is a multiple of W, as it is for groups of equal size.
const REDUNDANT: f64 = 1e-10;

#[derive(Clone, Copy)]
pub enum Variances {
    Equal,
    Unequal,
}

pub struct Conditions<'a> {
    spatial: &'a Spatial<'a>,
    /// D, and the diagonal of W'W - D.
    centre: Vec<f64>,
    diagonal: Vec<f64>,
    /// The first condition's weight when the conditions' covariance is not used.
    first_weight: f64,
}

pub struct Root {
    pub lambda: f64,
    /// The estimation error is about e'Ae, with A = mix[0] (W'W - D) + mix[1] (W + W') / 2.
    pub mix: Vector2<f64>,
}

/// The conditions' coefficients in lambda, for one set of disturbances.
struct Parabolas([Vector2<f64>; 3]);

impl Parabolas {
    fn at(&self, lambda: f64) -> Vector2<f64> {
        self.0[0] + lambda * (self.0[1] + lambda * self.0[2])
    }

    fn slope(&self, lambda: f64) -> Vector2<f64> {
        self.0[1] + 2.0 * lambda * self.0[2]
    }

    fn root(&self, lambda: f64, weight: &Matrix2<f64>) -> Root {
        let pull = weight * self.slope(lambda);
        Root { lambda, mix: -pull / pull.dot(&self.slope(lambda)) }
    }
}

/// The inverse of the conditions' covariance, or its pseudo-inverse.
fn best_weight(spread: &Matrix2<f64>) -> Matrix2<f64> {
    let units = spread.diagonal().map(|variance| variance.sqrt().recip());
    let units =
        Matrix2::from_diagonal(&units.map(|unit| if unit.is_finite() { unit } else { 0.0 }));
    let inverse = (units * spread * units).pseudo_inverse(REDUNDANT);
    units * inverse.unwrap_or(Matrix2::identity()) * units
}

impl<'a> Conditions<'a> {
    pub fn new(spatial: &'a Spatial, variances: Variances) -> Self {
        let w = spatial.w;
        let mut squares = vec![0.0; w.sites()];
        (0..w.sites()).flat_map(|i| w.row(i)).for_each(|(j, value)| squares[j] += value * value);
        let tau = w.sum_of_squares() / w.sites() as f64;
        let (centre, first_weight) = match variances {
            Variances::Equal => (vec![tau; w.sites()], 1.0 / (1.0 + tau * tau)),
            Variances::Unequal => (squares.clone(), 1.0),
        };
        add_scaled(&mut squares, -1.0, &centre);
        Self { spatial, centre, diagonal: squares, first_weight }
    }

    fn parabolas(&self, u: &[f64]) -> Parabolas {
        let once = self.spatial.w.lag(u);
        let twice = self.spatial.w.lag(&once);
        let centred = |x: &[f64]| x.iter().zip(&self.centre).map(|(x, d)| x * d).collect();
        let [centred_u, centred_once]: [Vec<f64>; 2] = [centred(u), centred(&once)];
        // The coefficients in lambda of (a - lambda b)'(c - lambda d).
        let product = |a, b, c, d| [dot(a, c), -dot(a, d) - dot(b, c), dot(b, d)];
        let plain = product(u, &once, &centred_u, &centred_once);
        let lagged = product(&once, &twice, &once, &twice);
        let mixed = product(u, &once, &once, &twice);
        Parabolas(std::array::from_fn(|k| Vector2::new(lagged[k] - plain[k], mixed[k])))
    }

    /// The objective is a quartic. Its second minimum, if any, is usually out of range.
    fn minimise(&self, parabolas: &Parabolas, weight: &Matrix2<f64>) -> Result<f64> {
        let range = self.spatial.safe_range;
        let size = parabolas.0.iter().map(Vector2::amax).fold(f64::MIN_POSITIVE, f64::max);
        let weight = weight / weight.amax();
        let with_values =
            |x, other: Vector2<f64>| (weight * parabolas.at(x) / size).dot(&other) / size;
        let gradient = |x: f64| with_values(x, parabolas.slope(x));
        let point = |step: usize| {
            SEARCH_WIDTH * range.high * (2.0 * step as f64 / SEARCH_STEPS as f64 - 1.0)
        };
        let minima = (0..SEARCH_STEPS)
            .filter(|&step| gradient(point(step)) < 0.0 && gradient(point(step + 1)) >= 0.0)
            .filter_map(|step| root_between(point(step), point(step + 1), gradient));
        let rank = |x: f64| match range.contains(x) {
            true => (0, with_values(x, parabolas.at(x))),
            false => (1, x.abs()),
        };
        minima
            .min_by(|&a, &b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)))
            .ok_or(Error::NotConverged("The moment estimator of lambda"))
    }

    pub fn solve_unweighted(&self, disturbances: &[f64]) -> Result<Root> {
        let parabolas = self.parabolas(disturbances);
        let weight = Matrix2::new(self.first_weight, 0.0, 0.0, 1.0);
        Ok(parabolas.root(self.minimise(&parabolas, &weight)?, &weight))
    }

    /// `spread` is the conditions' covariance.
    pub fn solve_weighted(&self, disturbances: &[f64], spread: &Matrix2<f64>) -> Result<f64> {
        self.minimise(&self.parabolas(disturbances), &best_weight(spread))
    }

    pub fn weighted_root(&self, disturbances: &[f64], lambda: f64, spread: &Matrix2<f64>) -> Root {
        self.parabolas(disturbances).root(lambda, &best_weight(spread))
    }

    /// `A x`, for A as in `Root`.
    pub fn apply(&self, mix: &Vector2<f64>, x: &[f64]) -> Vec<f64> {
        let w = self.spatial.w;
        let lagged = w.lag(x);
        let inner = lagged.iter().zip(x).map(|(lagged, x)| mix[0] * lagged + 0.5 * mix[1] * x);
        let mut result = w.transposed_lag(&inner.collect::<Vec<_>>());
        add_scaled(&mut result, 0.5 * mix[1], &lagged);
        for ((result, x), centre) in result.iter_mut().zip(x).zip(&self.centre) {
            *result -= mix[0] * centre * x;
        }
        result
    }

    /// Twice the sum over i != j of A_ij B_ij v_i v_j, for the two conditions' symmetric matrices.
    /// Their rows are built one at a time.
    pub fn off_diagonal(&self, variances: &[f64]) -> Result<Matrix2<f64>> {
        let w = self.spatial.w;
        let transposed = w.transpose();
        let dense_squares = transposed.as_dense_transpose().map(dense::gram).transpose()?;
        let mut row = vec![Vector2::<f64>::zeros(); w.sites()];
        let mut touched = Vec::new();
        let mut sum = Matrix2::zeros();
        for i in 0..w.sites() {
            if i % 64 == 0 {
                parallel::checkpoint()?;
            }
            let mut add = |j: usize, condition: usize, value: f64| {
                if row[j] == Vector2::zeros() {
                    touched.push(j);
                }
                row[j][condition] += value;
            };
            match &dense_squares {
                Some(all) => (0..w.sites()).for_each(|j| add(j, 0, all[(j, i)])),
                None => (transposed.row(i))
                    .for_each(|(k, a)| w.row(k).for_each(|(j, b)| add(j, 0, a * b))),
            }
            w.row(i).chain(transposed.row(i)).for_each(|(j, value)| add(j, 1, 0.5 * value));
            row[i] = Vector2::zeros();
            for j in touched.drain(..) {
                let entries = std::mem::take(&mut row[j]);
                sum += 2.0 * variances[i] * variances[j] * entries * entries.transpose();
            }
        }
        Ok(sum)
    }

    /// The covariance of lambda and then the other coefficients, whose errors are `influence`'e.
    /// `linear` is how lambda's error depends on e through those.
    ///
    /// For a = `linear` and variances v, var(e'Ae + a'e) = 2 sum over i != j of A_ij^2 v_i v_j,
    /// plus the sum of (a_i^2 v_i + 2 a_i A_ii E e^3 + A_ii^2 var e^2).
    pub fn covariance(
        &self,
        root: &Root,
        estimate: &Estimate,
        influence: &Matrix,
        linear: &[f64],
        kind: Errors,
    ) -> Result<Matrix> {
        let errors = &estimate.residuals;
        let variances = estimate.error_variances(kind)?;
        let moment = |power| mean(&errors.iter().map(|e| e.powi(power)).collect::<Vec<_>>());
        let third = moment(3);
        let of_square = moment(4) - moment(2).powi(2);
        let diagonal: Vec<f64> = self.diagonal.iter().map(|d| root.mix[0] * d).collect();
        let with_error: Vec<f64> =
            (0..errors.len()).map(|i| linear[i] * variances[i] + diagonal[i] * third).collect();
        let own = dot(&with_error, linear)
            + third * dot(&diagonal, linear)
            + of_square * sum_squares(&diagonal);
        let off_diagonal = root.mix.dot(&(self.off_diagonal(&variances)? * root.mix));
        let of_lambda = Matrix::repeat(1, 1, off_diagonal + own);
        let mut covariance = dense::block_diagonal(&of_lambda, &meat(influence, &variances)?);
        for (col, weights) in View::from(influence).columns().enumerate() {
            covariance[(0, col + 1)] = dot(weights, &with_error);
            covariance[(col + 1, 0)] = covariance[(0, col + 1)];
        }
        Ok(covariance)
    }
}
