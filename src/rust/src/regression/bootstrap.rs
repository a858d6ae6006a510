//! Bootstraps of a spatial regression.

use super::generator::Generator;
use super::method::refit;
use super::panel::scale_site_means;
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
        let panel = &problem.panel;
        // Residuals are smaller than errors by the degrees of freedom that the fit used. A sign for
        // each site keeps its mean at zero, so a refit takes nothing more for the site effects.
        let kept = match scheme == Scheme::Wild && panel.has_site_effects() {
            true => residuals.len() - panel.sites(),
            false => residuals.len(),
        };
        let gain = (kept as f64 / (panel.free_rows() - problem.rank()) as f64).sqrt();
        // This puts back enough of the predicted random effects to leave independent errors.
        let mut pool = residuals.to_vec();
        scale_site_means(&mut pool, panel.sites(), 1.0 / generator.process.theta);
        let centre = if scheme == Scheme::Wild { 0.0 } else { mean(&pool) };
        pool.iter_mut().for_each(|e| *e = gain * (*e - centre));
        Self { problem, generator, scheme, pool }
    }
}

impl Experiment for Bootstrap<'_> {
    type Buffers = Vec<f64>;

    fn width(&self) -> usize {
        self.problem.width()
    }

    fn replicate(&self, stream: &mut Stream, y: &mut Vec<f64>) -> Result<Vec<f64>> {
        y.clear();
        let rows = self.pool.iter();
        match self.scheme {
            Scheme::Parametric => {
                y.extend(rows.map(|_| self.generator.process.sd * rng::normal(stream)));
            }
            Scheme::Wild => {
                let sites = 0..self.problem.panel.sites();
                let signs: Vec<f64> = sites.map(|_| rng::sign(stream)).collect();
                y.extend(rows.zip(signs.iter().cycle()).map(|(own, sign)| own * sign));
            }
            Scheme::Residual | Scheme::Block => {
                y.extend(rows.map(|_| self.pool[rng::index(stream, self.pool.len())]));
            }
        }
        self.generator.respond(y);
        Ok(self.problem.coefficients(&refit(self.problem, y, None)?))
    }
}
