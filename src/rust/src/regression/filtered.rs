//! Generalised least squares of the error model at any lambda, from one set of cross-products.

use super::estimate::Estimate;
use super::problem::{Problem, Split};
use crate::error::Result;
use crate::numeric::dense::{self, column, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::minus_scaled;

/// A residual sum of squares, and its slope in the spatial coefficient.
#[derive(Clone, Copy)]
pub struct Squares {
    pub value: f64,
    pub slope: f64,
}

pub(super) struct Filtered<'a> {
    problem: &'a Problem<'a>,
    pub response: Split,
    /// The normal equations are `constant - lambda * linear + lambda^2 * quadratic`.
    constant: Matrix,
    linear: Matrix,
    quadratic: Matrix,
}

impl<'a> Filtered<'a> {
    pub fn new(problem: &'a Problem, y: &[f64]) -> Result<Self> {
        let response = problem.response(y)?;
        let beside =
            |x: &Matrix, last: &[f64]| dense::stack(y.len(), View::from(x).columns().chain([last]));
        let own = beside(&problem.basis, &response.rest);
        let lagged = beside(&problem.lagged_basis, &problem.spatial.w.lag(&response.rest));
        let mixed = dense::cross(&own, &lagged)?;
        Ok(Self {
            problem,
            response,
            constant: dense::gram(&own)?,
            linear: mixed.transpose() + mixed,
            quadratic: dense::gram(&lagged)?,
        })
    }

    /// The change from the ordinary least squares gamma, with its factor and normal equations.
    fn solve(&self, lambda: f64) -> Result<(Vec<f64>, Triangle, Matrix)> {
        let normal = &self.constant - lambda * &self.linear + lambda * lambda * &self.quadratic;
        let factor = Triangle::from_gram(&normal, normal.nrows() - 1)?;
        Ok((factor.solve(column(&normal, normal.nrows() - 1)), factor, normal))
    }

    pub fn squares(&self, lambda: f64) -> Squares {
        // Only an interrupt can fail here, and the next checkpoint reports it.
        self.solve(lambda).map_or(Squares { value: 1.0, slope: 0.0 }, |(change, _, normal)| {
            let mix =
                Vector::from_iterator(change.len() + 1, change.iter().map(|c| -c).chain([1.0]));
            let form = |matrix: &Matrix| mix.dot(&(matrix * &mix));
            let slope = 2.0 * lambda * form(&self.quadratic) - form(&self.linear);
            Squares { value: form(&normal), slope }
        })
    }

    /// The fit at `lambda`, and the inverse of its normal equations.
    pub fn estimate(&self, lambda: f64) -> Result<(Estimate, Matrix)> {
        let (change, factor, _) = self.solve(lambda)?;
        let mut disturbances = self.response.rest.clone();
        View::from(&self.problem.basis).add_product(&mut disturbances, -1.0, &change);
        let residuals =
            minus_scaled(&disturbances, lambda, &self.problem.spatial.w.lag(&disturbances));
        let gamma = minus_scaled(&self.response.along, -1.0, &change);
        Ok((Estimate::new(None, Some(lambda), gamma, residuals), factor.inverse_gram()?))
    }
}
