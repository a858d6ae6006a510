//! Stationary Gaussian panels from given coefficients.

use super::process::{Path, Process};
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::vector::dot;
use crate::parallel;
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
            self.process.step(&mut path, &[], &errors);
            if time >= self.burn_in {
                write_last_time(&path, time - self.burn_in, out);
            }
        }
        Ok(())
    }
}

pub(super) fn write_last_time(path: &Path, time: usize, panel: &mut [f64]) {
    let times = panel.len() / path.last().len();
    panel[time..].iter_mut().step_by(times).zip(path.last()).for_each(|(z, level)| *z = *level);
}
