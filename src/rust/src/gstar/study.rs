//! Simulation studies of a space-time estimator.

use super::covariance::Inference;
use super::method;
use super::sample::Sample;
use super::simulate::Simulator;
use super::types::{Form, Model};
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::sandwich::Covariance;
use crate::resample::Experiment;
use crate::rng::Stream;

/// Yields the estimates, their standard errors and, if asked, the homogeneity statistic with
/// its degrees of freedom.
pub struct Study<'a> {
    pub simulator: Simulator<'a>,
    pub model: &'a Model<'a>,
    pub tests_homogeneity: bool,
}

impl Experiment for Study<'_> {
    type Buffers = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        let copies = match self.model.form {
            Form::BySite | Form::Shrunk => self.simulator.process.sites(),
            Form::Pooled => 1,
        };
        2 * (copies * self.model.terms.len() + usize::from(self.tests_homogeneity))
    }

    fn replicate(
        &self,
        stream: &mut Stream,
        (z, residuals): &mut Self::Buffers,
    ) -> Result<Vec<f64>> {
        let times = self.simulator.times;
        let sites = self.simulator.process.sites();
        z.resize(times * sites, 0.0);
        residuals.resize(times * sites, 0.0);
        self.simulator.draw(stream, z)?;
        let mut sample = Sample::new(self.model, View::new(z, times, sites), &[])?;
        let fit = method::fit(&mut sample, residuals)?.require_converged()?;
        let inference = Inference::new(&sample, &fit, residuals);
        let mut values = [fit.parameters(&sample), inference.std_errors()?].concat();
        if self.tests_homogeneity {
            let test =
                inference.homogeneity(&inference.residuals.all_sites(), Covariance::Classical)?;
            values.extend([test.statistic, test.df as f64]);
        }
        Ok(values)
    }
}
