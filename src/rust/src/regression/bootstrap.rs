//! Bootstraps of a spatial regression.

use super::generator::Generator;
use super::method::refit;
use super::problem::Problem;
use crate::error::Result;
use crate::numeric::vector::mean;
use crate::resample::{Experiment, Scheme};
use crate::rng::{self, Stream};

pub struct Bootstrap<'a> {
    problem: &'a Problem<'a>,
    generator: Generator<'a>,
    scheme: Scheme,
    pool: Vec<f64>,
}

impl<'a> Bootstrap<'a> {
    pub fn new(
        problem: &'a Problem,
        generator: Generator<'a>,
        residuals: &[f64],
        scheme: Scheme,
    ) -> Self {
        // Residuals are smaller than errors by the degrees of freedom of the regressors.
        let gain = (residuals.len() as f64 / (residuals.len() - problem.rank()) as f64).sqrt();
        let centre = if scheme == Scheme::Wild { 0.0 } else { mean(residuals) };
        Self {
            problem,
            generator,
            scheme,
            pool: residuals.iter().map(|e| gain * (e - centre)).collect(),
        }
    }
}

impl Experiment for Bootstrap<'_> {
    type Buffers = Vec<f64>;

    fn width(&self) -> usize {
        self.problem.width()
    }

    fn replicate(&self, stream: &mut Stream, y: &mut Vec<f64>) -> Result<Vec<f64>> {
        y.clear();
        y.extend(self.pool.iter().map(|own| match self.scheme {
            Scheme::Parametric => self.generator.sd * rng::normal(stream),
            Scheme::Wild => own * rng::sign(stream),
            Scheme::Residual | Scheme::Block => self.pool[rng::index(stream, self.pool.len())],
        }));
        self.generator.respond(y);
        Ok(self.problem.coefficients(&refit(self.problem, y, None)?))
    }
}
