//! New responses from a fitted or a given model.

use super::operator::Factor;
use super::spatial::Spatial;
use crate::error::Result;
use crate::numeric::vector::add_scaled;
use crate::rng::{self, Stream};

/// y = (I - rho W)^-1 (trend + (I - lambda W)^-1 e), with both factorisations made once.
pub struct Generator<'a> {
    trend: &'a [f64],
    lag: Option<Factor<'a>>,
    error: Option<Factor<'a>>,
    /// The standard deviation of e.
    pub sd: f64,
}

impl<'a> Generator<'a> {
    pub fn new(
        spatial: &'a Spatial,
        trend: &'a [f64],
        rho: Option<f64>,
        lambda: Option<f64>,
        sd: f64,
    ) -> Result<Self> {
        let factor = |value: Option<f64>| value.map(|value| spatial.factor(value)).transpose();
        Ok(Self { trend, lag: factor(rho)?, error: factor(lambda)?, sd })
    }

    /// Turns errors into a response, in place.
    pub fn respond(&self, values: &mut [f64]) {
        self.error.iter().for_each(|factor| factor.solve(values));
        add_scaled(values, 1.0, self.trend);
        self.lag.iter().for_each(|factor| factor.solve(values));
    }

    pub fn draw_normal(&self, stream: &mut Stream, out: &mut [f64]) {
        out.fill_with(|| self.sd * rng::normal(stream));
        self.respond(out);
    }
}
