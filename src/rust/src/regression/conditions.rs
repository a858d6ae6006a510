//! Kelejian and Prucha's (1999) moment estimator of the errors' spatial coefficient.
//!
//! With the variance profiled out, two conditions remain: the quadratic forms of the errors in
//! W'W - tau I and in W have mean zero, where tau = tr(W'W) / n.

use super::estimate::Estimate;
use super::spatial::Spatial;
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::optimise::root_between;
use crate::numeric::sandwich::{meat, Covariance};
use crate::numeric::vector::{add_scaled, dot, mean, sum_squares};
use crate::numeric::weights::Weights;
use crate::parallel;

/// The search covers this many times the safe range, in this many steps.
const SEARCH_WIDTH: f64 = 4.0;
const SEARCH_STEPS: usize = 400;

pub struct Conditions<'a> {
    w: &'a Weights,
    pub lambda: f64,
    tau: f64,
    /// The estimation error is about e'Ae, with A = mix[0] (W'W - tau I) + mix[1] (W + W') / 2.
    mix: [f64; 2],
}

impl<'a> Conditions<'a> {
    pub fn new(spatial: &'a Spatial, disturbances: &[f64]) -> Result<Self> {
        let w = spatial.w;
        let u = disturbances;
        let once = w.lag(u);
        let tau = w.sum_of_squares() / u.len() as f64;
        let twice = w.lag(&once);
        // The coefficients in lambda of (a - lambda b)'(c - lambda d).
        let product = |a, b, c, d| [dot(a, c), -dot(a, d) - dot(b, c), dot(b, d)];
        let plain = product(u, &once, u, &once);
        let lagged = product(&once, &twice, &once, &twice);
        let unit = tau.hypot(1.0).recip();
        let conditions = [
            std::array::from_fn(|k| unit * (lagged[k] - tau * plain[k])),
            product(u, &once, &once, &twice),
        ];
        let values =
            |x: f64| conditions.map(|[a, b, c]: [f64; 3]| (a + x * (b + x * c)) / plain[0]);
        let slopes = |x: f64| conditions.map(|[_, b, c]| (b + 2.0 * x * c) / plain[0]);
        let gradient = |x: f64| dot(&values(x), &slopes(x));

        // The objective is a quartic. Its second minimum, if any, is usually out of range.
        let point = |step: usize| {
            SEARCH_WIDTH * spatial.safe_range.high * (2.0 * step as f64 / SEARCH_STEPS as f64 - 1.0)
        };
        let minima = (0..SEARCH_STEPS)
            .filter(|&step| gradient(point(step)) < 0.0 && gradient(point(step + 1)) >= 0.0)
            .filter_map(|step| root_between(point(step), point(step + 1), gradient));
        let rank = |x: f64| {
            if spatial.safe_range.contains(x) {
                (0, sum_squares(&values(x)))
            } else {
                (1, x.abs())
            }
        };
        let lambda = minima
            .min_by(|&a, &b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)))
            .ok_or(Error::NotConverged("The moment estimator of lambda"))?;
        let gain = -1.0 / (sum_squares(&slopes(lambda)) * plain[0]);
        Ok(Self {
            w,
            lambda,
            tau,
            mix: [gain * slopes(lambda)[0] * unit, gain * slopes(lambda)[1]],
        })
    }

    /// `A x`
    pub fn apply(&self, transposed: &Weights, x: &[f64]) -> Vec<f64> {
        let lagged = self.w.lag(x);
        let mut result = transposed.lag(
            &lagged
                .iter()
                .zip(x)
                .map(|(l, x)| self.mix[0] * l + 0.5 * self.mix[1] * x)
                .collect::<Vec<_>>(),
        );
        add_scaled(&mut result, 0.5 * self.mix[1], &lagged);
        add_scaled(&mut result, -self.mix[0] * self.tau, x);
        result
    }

    /// The diagonal of A, and the sum over i != j of A_ij^2 v_i v_j. Rows are built one at a time.
    fn summarise(&self, variances: &[f64]) -> Result<(Vec<f64>, f64)> {
        let w = self.w;
        let transposed = self.w.transpose();
        let mut row = vec![0.0; w.sites()];
        let mut touched = Vec::new();
        let mut diagonal = Vec::with_capacity(w.sites());
        let mut off_diagonal = 0.0;
        for i in 0..w.sites() {
            if i % 64 == 0 {
                parallel::checkpoint()?;
            }
            let squared = transposed
                .row(i)
                .flat_map(|(k, a)| w.row(k).map(move |(j, b)| (j, self.mix[0] * a * b)));
            let symmetric =
                w.row(i).chain(transposed.row(i)).map(|(j, value)| (j, 0.5 * self.mix[1] * value));
            squared.chain(symmetric).for_each(|(j, value)| {
                if row[j] == 0.0 {
                    touched.push(j);
                }
                row[j] += value;
            });
            diagonal.push(std::mem::take(&mut row[i]) - self.mix[0] * self.tau);
            let weighted =
                touched.drain(..).map(|j| std::mem::take(&mut row[j]).powi(2) * variances[j]);
            off_diagonal += variances[i] * weighted.sum::<f64>();
        }
        Ok((diagonal, off_diagonal))
    }

    /// The covariance of lambda and then the other coefficients, whose errors are `influence`'e.
    /// `linear` is how lambda's error depends on e through an estimated first stage.
    ///
    /// For a = `linear` and variances v, var(e'Ae + a'e) = 2 sum over i != j of A_ij^2 v_i v_j,
    /// plus the sum of (a_i^2 v_i + 2 a_i A_ii E e^3 + A_ii^2 var e^2).
    pub fn covariance(
        &self,
        estimate: &Estimate,
        influence: &Matrix,
        linear: &[f64],
        kind: Covariance,
    ) -> Result<Matrix> {
        let errors = &estimate.residuals;
        let variances = estimate.error_variances(kind);
        let moment = |power| mean(&errors.iter().map(|e| e.powi(power)).collect::<Vec<_>>());
        let third = moment(3);
        let of_square = moment(4) - moment(2).powi(2);
        let (diagonal, off_diagonal) = self.summarise(&variances)?;
        let with_error: Vec<f64> =
            (0..errors.len()).map(|i| linear[i] * variances[i] + diagonal[i] * third).collect();
        let own = dot(&with_error, linear)
            + third * dot(&diagonal, linear)
            + of_square * sum_squares(&diagonal);
        let of_lambda = Matrix::repeat(1, 1, 2.0 * off_diagonal + own);
        let mut covariance = dense::block_diagonal(&of_lambda, &meat(influence, &variances)?);
        for (col, weights) in View::from(influence).columns().enumerate() {
            covariance[(0, col + 1)] = dot(weights, &with_error);
            covariance[(col + 1, 0)] = covariance[(0, col + 1)];
        }
        Ok(covariance)
    }
}
