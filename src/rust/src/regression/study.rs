//! Simulation studies of the lag model.

use super::estimate::Errors;
use super::generator::Generator;
use super::method::refit;
use super::problem::Problem;
use crate::error::{Error, Result};
use crate::numeric::vector::{minus_scaled, sum_squares};
use crate::resample::Experiment;
use crate::rng::Stream;

/// Yields the coefficients, then sigma and the root mean squares of the residuals and of the
/// reduced form's errors, then a standard error for each (NaN for those three).
pub struct Study<'a> {
    pub problem: &'a Problem<'a>,
    pub generator: Generator<'a>,
}

const MEASURES: usize = 3;

impl Experiment for Study<'_> {
    type Buffers = Vec<f64>;

    fn width(&self) -> usize {
        2 * (self.problem.width() + MEASURES)
    }

    fn replicate(&self, stream: &mut Stream, y: &mut Vec<f64>) -> Result<Vec<f64>> {
        let problem = self.problem;
        y.resize(problem.rows(), 0.0);
        self.generator.draw_normal(stream, y);
        let estimate = refit(problem, y, Some(Errors::Equal))?;
        let root_mean_square = |errors: &[f64]| (sum_squares(errors) / errors.len() as f64).sqrt();
        let reduced = match problem.maps.lag.factor(estimate.rho.unwrap_or(0.0)) {
            Err(Error::Degenerate(_)) => f64::NAN,
            factor => {
                let mut expected = problem.trend(&estimate.gamma);
                factor?.solve(&mut expected);
                root_mean_square(&minus_scaled(y, 1.0, &expected))
            }
        };
        let mut values = problem.coefficients(&estimate);
        values.extend([estimate.variance.sqrt(), root_mean_square(&estimate.residuals), reduced]);
        values.extend(
            problem.covariance(&estimate)?.diagonal().iter().map(|variance| variance.sqrt()),
        );
        values.extend([f64::NAN; MEASURES]);
        Ok(values)
    }
}
