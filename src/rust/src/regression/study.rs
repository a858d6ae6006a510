//! Simulation studies of the lag model.

use super::bootstrap::{refit, Generator};
use super::estimator::{Detail, Estimator};
use super::likelihood::combine;
use crate::error::{Error, Result};
use crate::numeric::vector::sum_squares;
use crate::resample::Experiment;
use crate::rng::Stream;

/// Yields the coefficients, then sigma and the root mean squares of the residuals and of the
/// reduced form's errors, then a standard error for each (NaN for those three).
pub struct Study<'a> {
    pub estimator: &'a Estimator<'a>,
    pub generator: Generator<'a>,
    pub sd: f64,
}

const MEASURES: usize = 3;

impl Experiment for Study<'_> {
    type Buffers = Vec<f64>;

    fn width(&self) -> usize {
        2 * (self.estimator.width() + MEASURES)
    }

    fn replicate(&self, stream: &mut Stream, y: &mut Vec<f64>) -> Result<Vec<f64>> {
        let estimator = self.estimator;
        y.resize(estimator.sites(), 0.0);
        self.generator.draw_normal(self.sd, stream, y);
        let estimate = refit(estimator, y, Detail::Covariance)?;
        let root_mean_square = |errors: &[f64]| (sum_squares(errors) / errors.len() as f64).sqrt();
        let reduced = match estimator.spatial.factor(estimate.rho.unwrap_or(0.0)) {
            Err(Error::Degenerate(_)) => f64::NAN,
            factor => {
                let mut expected = estimator.trend(&estimate.gamma);
                factor?.solve(&mut expected);
                root_mean_square(&combine(y, 1.0, &expected))
            }
        };
        let mut values = estimator.coefficients(&estimate);
        values.extend([estimate.variance.sqrt(), root_mean_square(&estimate.residuals), reduced]);
        values.extend(
            estimator.covariance(&estimate)?.diagonal().iter().map(|variance| variance.sqrt()),
        );
        values.extend([f64::NAN; MEASURES]);
        Ok(values)
    }
}
