//! New responses from a fitted or a given model.

use super::operator::Factor;
use super::panel::scale_site_means;
use super::spatial::{Maps, Spatial};
use crate::error::Result;
use crate::numeric::vector::add_scaled;
use crate::rng::{self, Stream};

pub struct Process<'a> {
    /// The regressors' part, with the offset and any fixed effects.
    pub trend: &'a [f64],
    pub rho: Option<f64>,
    pub lambda: Option<f64>,
    /// The standard deviation of e.
    pub sd: f64,
    /// Dividing the site means of e by this gives it random effects.
    pub theta: f64,
}

/// y = (I - rho W)^-1 (trend + (I - lambda M)^-1 e), with both factorisations made once.
pub struct Generator<'a> {
    pub process: Process<'a>,
    sites: usize,
    lag: Option<Factor<'a>>,
    error: Option<Factor<'a>>,
}

impl<'a> Generator<'a> {
    pub fn new(maps: Maps<'a>, process: Process<'a>) -> Result<Self> {
        let factor =
            |map: &'a Spatial, value: Option<f64>| value.map(|x| map.factor(x)).transpose();
        let lag = factor(maps.lag, process.rho)?;
        let error = factor(maps.error, process.lambda)?;
        Ok(Self { process, sites: maps.lag.w.sites(), lag, error })
    }

    /// Turns errors into a response, in place.
    pub fn respond(&self, values: &mut [f64]) {
        scale_site_means(values, self.sites, 1.0 / self.process.theta);
        self.error.iter().for_each(|factor| factor.solve(values));
        add_scaled(values, 1.0, self.process.trend);
        self.lag.iter().for_each(|factor| factor.solve(values));
    }

    pub fn draw_normal(&self, stream: &mut Stream, out: &mut [f64]) {
        out.fill_with(|| self.process.sd * rng::normal(stream));
        self.respond(out);
    }
}
