//! Stationary Gaussian panels from given coefficients, and simulation studies on them.

use super::covariance::Inference;
use super::fit::Fit;
use super::model::Model;
use super::process::{Path, Process};
use super::sample::Sample;
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::vector::dot;
use crate::parallel;
use crate::resample::Experiment;
use crate::rng::{self, Stream};

/// Normal errors for all sites at one time.
#[derive(Clone, Copy)]
pub enum Noise<'a> {
    /// The standard deviation of each site.
    Independent(&'a [f64]),
    /// F, for the covariance F'F.
    Correlated(View<'a>),
}

impl Noise<'_> {
    pub fn draw(self, stream: &mut Stream) -> Vec<f64> {
        match self {
            Self::Independent(sd) => sd.iter().map(|sd| sd * rng::normal(stream)).collect(),
            Self::Correlated(factor) => {
                let normals: Vec<f64> = (0..factor.rows).map(|_| rng::normal(stream)).collect();
                factor.columns().map(|loadings| dot(loadings, &normals)).collect()
            }
        }
    }
}

pub struct Simulator<'a> {
    pub process: Process<'a>,
    pub noise: Noise<'a>,
    pub times: usize,
    pub burn_in: usize,
}

impl Simulator<'_> {
    /// Fills a column-major matrix of times by sites.
    pub fn draw(&self, stream: &mut Stream, out: &mut [f64]) -> Result<()> {
        let mut path = self.process.at_rest();
        for time in 0..self.burn_in + self.times {
            parallel::checkpoint()?;
            let errors = self.noise.draw(stream);
            self.process.step(&mut path, |site| errors[site]);
            if time >= self.burn_in {
                write_last_time(&path, time - self.burn_in, out);
            }
            path.keep_last(self.process.model.memory());
        }
        Ok(())
    }
}

pub(super) fn write_last_time(path: &Path, time: usize, panel: &mut [f64]) {
    let times = panel.len() / path.last().len();
    panel[time..].iter_mut().step_by(times).zip(path.last()).for_each(|(z, level)| *z = *level);
}

/// Yields the estimates, their standard errors and, if asked, the homogeneity statistic with
/// its degrees of freedom.
pub struct Study<'a> {
    pub simulator: Simulator<'a>,
    pub estimator: &'a Model<'a>,
    pub tests_homogeneity: bool,
}

impl Experiment for Study<'_> {
    type Buffers = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        let copies = if self.estimator.pooled { 1 } else { self.simulator.process.sites() };
        2 * (copies * self.estimator.terms.len() + usize::from(self.tests_homogeneity))
    }

    fn replicate(
        &self,
        stream: &mut Stream,
        (z, residuals): &mut Self::Buffers,
    ) -> Result<Vec<f64>> {
        let (times, sites) = (self.simulator.times, self.simulator.process.sites());
        z.resize(times * sites, 0.0);
        residuals.resize(times * sites, 0.0);
        self.simulator.draw(stream, z)?;
        let sample = Sample::new(self.estimator, View::new(z, times, sites), &[])?;
        let fit = Fit::new(&sample, residuals)?;
        let inference = Inference::new(&sample, &fit, residuals);
        let mut values = [fit.parameters(&sample), inference.std_errors()?].concat();
        if self.tests_homogeneity {
            let (statistic, df) = inference.homogeneity(&inference.residuals.all_sites(), false)?;
            values.extend([statistic, df as f64]);
        }
        Ok(values)
    }
}
