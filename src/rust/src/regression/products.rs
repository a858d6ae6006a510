//! Cross-products of spatially filtered columns, as functions of lambda.

use super::panel::remove_in_each_period;
use super::problem::Problem;
use crate::error::Result;
use crate::numeric::dense::{self, Matrix, Vector};
use crate::numeric::vector::{dot, sum_squares};

/// The matrix `terms[0] + lambda terms[1] + lambda^2 terms[2]`.
pub(super) struct Quadratic([Matrix; 3]);

impl Quadratic {
    /// The cross-products of `own - lambda lagged`.
    pub fn of(own: &Matrix, lagged: Option<&Matrix>) -> Result<Self> {
        let Some(lagged) = lagged else { return Ok(Self::constant(dense::gram(own)?)) };
        let mixed = dense::cross(own, lagged)?;
        Ok(Self([dense::gram(own)?, -(mixed.transpose() + mixed), dense::gram(lagged)?]))
    }

    pub fn constant(value: Matrix) -> Self {
        let zeros = Matrix::zeros(value.nrows(), value.ncols());
        Self([value, zeros.clone(), zeros])
    }

    pub fn at(&self, lambda: f64) -> Matrix {
        &self.0[0] + lambda * &self.0[1] + lambda * lambda * &self.0[2]
    }

    pub fn slope(&self, lambda: f64) -> Matrix {
        &self.0[1] + 2.0 * lambda * &self.0[2]
    }
}

/// Time effects under spatial errors. A period's dummy is filtered into b = (I - lambda M) level,
/// and fitting it takes (b'v)^2 / b'b from the squares of v.
///
/// With M level = gain level + uneven, b = (1 - lambda gain) level - lambda uneven. That form loses
/// no digits as b shrinks to nothing, which it does for standardised weights.
pub(super) struct TimeEffects {
    gain: f64,
    uneven_squares: f64,
    /// Each period's products with the columns: `level` with their lags, and then `uneven` with
    /// themselves and with their lags. `level` is orthogonal to the columns themselves.
    products: [Matrix; 3],
}

impl TimeEffects {
    pub fn new(problem: &Problem, own: &Matrix, lagged: &Matrix) -> Self {
        let level = &problem.panel.level;
        let mut uneven = problem.maps.error.w.lag(level);
        let gain = remove_in_each_period(&mut uneven, level)[0];
        let by_period = |direction: &[f64], x: &Matrix| {
            let products = x.as_slice().chunks(level.len()).map(|period| dot(direction, period));
            Matrix::from_iterator(problem.panel.periods, x.ncols(), products)
        };
        let products =
            [by_period(level, lagged), by_period(&uneven, own), by_period(&uneven, lagged)];
        Self { gain, uneven_squares: sum_squares(&uneven), products }
    }

    /// b'v for each period and column, and b'b.
    fn at(&self, lambda: f64) -> (Matrix, f64) {
        let [level_lagged, uneven_own, uneven_lagged] = &self.products;
        let even = 1.0 - lambda * self.gain;
        let along = lambda * (lambda * uneven_lagged - uneven_own - even * level_lagged);
        (along, even * even + lambda * lambda * self.uneven_squares)
    }

    pub fn explained(&self, lambda: f64) -> Matrix {
        let (along, length) = self.at(lambda);
        along.tr_mul(&along) / length
    }

    /// The slope in lambda of what is explained of one mix of the columns.
    pub fn slope(&self, lambda: f64, mix: &Vector) -> f64 {
        let [level_lagged, uneven_own, uneven_lagged] = &self.products;
        let (along, length) = self.at(lambda);
        let effects = along * mix / length;
        let along_slope = 2.0 * lambda * uneven_lagged
            - uneven_own
            - (1.0 - 2.0 * lambda * self.gain) * level_lagged;
        let length_slope =
            2.0 * (lambda * self.uneven_squares - self.gain * (1.0 - lambda * self.gain));
        2.0 * effects.dot(&(along_slope * mix)) - effects.norm_squared() * length_slope
    }
}
