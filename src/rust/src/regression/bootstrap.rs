//! New responses from a fitted or a given model, and refitting them.

use super::estimator::{Detail, Estimate, Estimator};
use super::operator::Factor;
use super::spatial::Spatial;
use crate::error::{Error, Result};
use crate::numeric::vector::{add_scaled, mean};
use crate::resample::{Experiment, Scheme};
use crate::rng::{self, Stream};

/// y = (I - rho W)^-1 (trend + (I - lambda W)^-1 e), with both factorisations made once.
pub struct Generator<'a> {
    trend: &'a [f64],
    lag: Option<Factor<'a>>,
    error: Option<Factor<'a>>,
}

impl<'a> Generator<'a> {
    pub fn new(
        spatial: &'a Spatial,
        trend: &'a [f64],
        rho: Option<f64>,
        lambda: Option<f64>,
    ) -> Result<Self> {
        let factor = |value: Option<f64>| value.map(|value| spatial.factor(value)).transpose();
        Ok(Self { trend, lag: factor(rho)?, error: factor(lambda)? })
    }

    /// Turns errors into a response, in place.
    pub fn respond(&self, values: &mut [f64]) {
        self.error.iter().for_each(|factor| factor.solve(values));
        add_scaled(values, 1.0, self.trend);
        self.lag.iter().for_each(|factor| factor.solve(values));
    }

    pub fn draw_normal(&self, sd: f64, stream: &mut Stream, out: &mut [f64]) {
        out.fill_with(|| sd * rng::normal(stream));
        self.respond(out);
    }
}

pub struct Bootstrap<'a> {
    estimator: &'a Estimator<'a>,
    generator: Generator<'a>,
    scheme: Scheme,
    sd: f64,
    pool: Vec<f64>,
}

impl<'a> Bootstrap<'a> {
    pub fn new(
        estimator: &'a Estimator,
        generator: Generator<'a>,
        residuals: &[f64],
        sd: f64,
        scheme: Scheme,
    ) -> Self {
        // Residuals are smaller than errors by the degrees of freedom of the regressors.
        let gain = (residuals.len() as f64 / (residuals.len() - estimator.rank()) as f64).sqrt();
        let centre = if scheme == Scheme::Wild { 0.0 } else { mean(residuals) };
        Self {
            estimator,
            generator,
            scheme,
            sd,
            pool: residuals.iter().map(|e| gain * (e - centre)).collect(),
        }
    }
}

pub(super) fn refit(estimator: &Estimator, y: &[f64], detail: Detail) -> Result<Estimate> {
    let estimate = estimator.fit(y, detail)?;
    if !estimate.converged {
        return Err(Error::Degenerate("The spatial coefficient ran to the end of its range."));
    }
    Ok(estimate)
}

impl Experiment for Bootstrap<'_> {
    type Buffers = Vec<f64>;

    fn width(&self) -> usize {
        self.estimator.width()
    }

    fn replicate(&self, stream: &mut Stream, y: &mut Vec<f64>) -> Result<Vec<f64>> {
        y.clear();
        y.extend(self.pool.iter().map(|own| match self.scheme {
            Scheme::Parametric => self.sd * rng::normal(stream),
            Scheme::Wild => own * rng::sign(stream),
            Scheme::Residual | Scheme::Block => self.pool[rng::index(stream, self.pool.len())],
        }));
        self.generator.respond(y);
        Ok(self.estimator.coefficients(&refit(self.estimator, y, Detail::Coefficients)?))
    }
}
