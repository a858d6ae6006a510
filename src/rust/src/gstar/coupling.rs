//! The errors of all sites together, when a moving-average term looks at the neighbours'.
//!
//! e(t) = u(t) - sum of Theta_kl W_l e(t - k), and zero where a site cannot use a time. Matrices here
//! have a column per time.

use super::types::{Model, Source};
use crate::error::Result;
use crate::numeric::dense::{column, Matrix};
use crate::numeric::vector::zero_if_nan;
use crate::numeric::weights::Weights;
use crate::parallel;

pub struct Coupling<'a> {
    model: &'a Model<'a>,
    /// A row per site, and a column per term.
    coefficients: Matrix,
    /// One where a site uses a time, and otherwise zero.
    usable: Matrix,
}

impl<'a> Coupling<'a> {
    /// `coefficients` has a column per site.
    pub fn new(model: &'a Model, coefficients: &Matrix, usable: Matrix) -> Self {
        Self { model, coefficients: coefficients.transpose().map(zero_if_nan), usable }
    }

    /// Turns u into e.
    pub fn filter(&self, values: &mut Matrix) -> Result<()> {
        for time in 0..values.ncols() {
            parallel::checkpoint()?;
            for (col, term) in
                self.model.terms_of(Source::Errors).filter(|(_, term)| term.lag <= time)
            {
                let past = lagged(self.model.weights, term.order, column(values, time - term.lag));
                let products = column(&self.coefficients, col).iter().zip(past);
                let mut now = values.column_mut(time);
                now.iter_mut().zip(products).for_each(|(e, (theta, past))| *e -= theta * past);
            }
            values.column_mut(time).component_mul_assign(&self.usable.column(time));
        }
        Ok(())
    }

    /// The transpose of `filter`, which runs backwards. It turns the derivative of a sum of squares
    /// by e into that by u, and so gives the gradient for every coefficient in one pass.
    pub fn filter_transposed(&self, values: &mut Matrix) -> Result<()> {
        let transposed = Vec::from_iter(self.model.weights.iter().map(Weights::transpose));
        for time in (0..values.ncols()).rev() {
            parallel::checkpoint()?;
            values.column_mut(time).component_mul_assign(&self.usable.column(time));
            for (col, term) in
                self.model.terms_of(Source::Errors).filter(|(_, term)| term.lag <= time)
            {
                let pull = values.column(time).component_mul(&self.coefficients.column(col));
                let pull = lagged(&transposed, term.order, pull.as_slice());
                let mut earlier = values.column_mut(time - term.lag);
                earlier.iter_mut().zip(pull).for_each(|(value, pull)| *value -= pull);
            }
        }
        Ok(())
    }
}

fn lagged(weights: &[Weights], order: usize, values: &[f64]) -> Vec<f64> {
    order.checked_sub(1).map_or_else(|| values.to_vec(), |order| weights[order].lag(values))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::Term;
    use crate::rng::normals;

    #[test]
    fn the_backward_pass_is_the_transpose_of_the_forward_one() {
        let weights = [Weights::ring(4, 0.9, 0.1)];
        let model = Model::new(&weights, vec![Term::of_errors(1, 0), Term::of_errors(2, 1)]);
        let random = |seed, rows, cols| Matrix::from_vec(rows, cols, normals(seed, rows * cols));
        let usable = random(1, 4, 9).map(|value| f64::from(value > -1.0));
        let coupling = Coupling::new(&model, &(0.4 * random(2, 2, 4)), usable);
        let mut forward = random(3, 4, 9);
        let mut backward = random(4, 4, 9);
        coupling.filter(&mut forward).unwrap();
        coupling.filter_transposed(&mut backward).unwrap();
        assert!((forward.dot(&random(4, 4, 9)) - backward.dot(&random(3, 4, 9))).abs() < 1e-12);
    }
}
