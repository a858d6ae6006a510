//! Bootstraps of a fit and of its forecasts. Every scheme keeps the sites of one time together.

use super::errors::Residuals;
use super::estimate::Estimate;
use super::forecast::continue_path;
use super::method;
use super::process::{History, Process};
use super::sample::Sample;
use super::simulate::{write_last_time, Noise};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{self, column, Matrix, View};
use crate::numeric::vector::{mean, observed};
use crate::parallel;
use crate::resample::{Experiment, Scheme};
use crate::rng::{self, Stream};

pub struct Bootstrap<'a> {
    sample: &'a Sample<'a>,
    process: Process<'a>,
    scheme: Scheme,
    /// The length of a block of times.
    block: usize,
    /// Centred, and scaled up to the unbiased variance. NaN in the gaps.
    errors: Matrix,
    /// The rows of `errors` where some site has one.
    rows_with_errors: Vec<usize>,
    /// Each site's errors without the gaps.
    pools: Vec<Vec<f64>>,
    factor: Matrix,
    /// With a history and a horizon, a replicate is a future path and not a set of coefficients.
    future: Option<(History<'a>, usize)>,
}

impl<'a> Bootstrap<'a> {
    pub fn new(
        sample: &'a Sample,
        coefficients: View,
        residuals: &Residuals,
        scheme: Scheme,
    ) -> Result<Self> {
        ensure_memory(8 * 8 * sample.z.rows * sample.sites())?;
        let standardise = |site: usize| {
            let present = observed(residuals.at(site));
            let centre = mean(&present);
            let gain = (present.len() as f64 / residuals.df[site]).sqrt();
            residuals.at(site).iter().map(|e| gain * (e - centre)).collect::<Vec<_>>()
        };
        let errors = dense::stack(sample.rows(), (0..sample.sites()).map(standardise));
        let has_errors = |&row: &usize| errors.row(row).iter().any(|e| !e.is_nan());
        Ok(Self {
            sample,
            process: Process::new(sample, coefficients),
            scheme,
            block: 1,
            rows_with_errors: (0..sample.rows()).filter(has_errors).collect(),
            pools: View::from(&errors).columns().map(observed).collect(),
            errors,
            factor: match scheme {
                Scheme::Parametric => residuals.factor()?,
                Scheme::Residual | Scheme::Wild | Scheme::Block => Matrix::zeros(0, 0),
            },
            future: None,
        })
    }

    pub fn with(self, block: usize, future: Option<(History<'a>, usize)>) -> Self {
        Self { block, future, ..self }
    }

    /// The errors of all sites for one row of the regression, or for a future time.
    fn draw_errors(&self, stream: &mut Stream, row: Option<usize>) -> Vec<f64> {
        let (source, sign) = match (self.scheme, row) {
            (Scheme::Parametric, _) => {
                return Noise::Correlated((&self.factor).into()).draw(stream)
            }
            (Scheme::Wild, Some(row)) => (row, rng::sign(stream)),
            (Scheme::Residual | Scheme::Block, _) | (Scheme::Wild, None) => {
                (self.rows_with_errors[rng::index(stream, self.rows_with_errors.len())], 1.0)
            }
        };
        let error_at = |(site, pool): (usize, &Vec<f64>)| match column(&self.errors, site)[source] {
            error if !error.is_nan() => sign * error,
            _ if pool.is_empty() => 0.0,
            _ => sign * pool[rng::index(stream, pool.len())],
        };
        self.pools.iter().enumerate().map(error_at).collect()
    }

    /// New data with the same first times, regressors and gaps.
    pub fn rebuild(&self, stream: &mut Stream, out: &mut [f64]) -> Result<()> {
        let z = self.sample.z;
        let memory = self.sample.model.memory();
        let mut path = self.process.start(self.sample.into(), 0);
        for time in memory..z.rows {
            parallel::checkpoint()?;
            let errors = self.draw_errors(stream, Some(time - memory));
            let effects = self.process.regressor_effects(self.sample.into(), time);
            self.process.step(&mut path, &effects, &errors);
            write_last_time(&path, time, out);
        }
        for (new, old) in out.chunks_mut(z.rows).zip(z.columns()) {
            new[..memory].copy_from_slice(&old[..memory]);
            new.iter_mut()
                .zip(old)
                .filter(|(_, old)| old.is_nan())
                .for_each(|(new, _)| *new = f64::NAN);
        }
        Ok(())
    }

    /// Circular blocks of whole regression rows, so no lag spans a join. Drawing a row m times
    /// is the same as multiplying it by the root of m.
    fn draw_row_factors(&self, stream: &mut Stream) -> Vec<f64> {
        let rows = self.sample.rows();
        let mut counts = vec![0.0; rows];
        for filled in (0..rows).step_by(self.block) {
            let first = rng::index(stream, rows);
            (0..self.block.min(rows - filled)).for_each(|k| counts[(first + k) % rows] += 1.0);
        }
        counts.into_iter().map(f64::sqrt).collect()
    }

    /// The refitted model continues the real data, with fresh errors (Pascual, Romo and Ruiz).
    fn future_path(
        &self,
        stream: &mut Stream,
        refitted: &Sample,
        fit: &Estimate,
        (history, horizon): (History, usize),
    ) -> Result<Vec<f64>> {
        let process = Process::new(refitted, (&fit.coefficients()).into());
        let errors: Vec<Vec<f64>> = (0..horizon).map(|_| self.draw_errors(stream, None)).collect();
        let start = process.through_with(history, || self.draw_errors(stream, None))?;
        let rows = history.z.rows..history.z.rows + horizon;
        let path = continue_path(&process, history, start, rows, |step| &errors[step])?;
        Ok(path.as_slice().to_vec())
    }
}

impl Experiment for Bootstrap<'_> {
    type Buffers = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        self.future.map_or(self.sample.parameters(), |(_, horizon)| horizon * self.sample.sites())
    }

    fn replicate(
        &self,
        stream: &mut Stream,
        (z, residuals): &mut Self::Buffers,
    ) -> Result<Vec<f64>> {
        let Sample { model, xreg, z: original, .. } = *self.sample;
        residuals.resize(original.rows * original.cols, 0.0);
        let row_factors = (self.scheme == Scheme::Block).then(|| self.draw_row_factors(stream));
        let data = if row_factors.is_some() {
            original
        } else {
            z.resize(residuals.len(), 0.0);
            self.rebuild(stream, z)?;
            View::new(z, original.rows, original.cols)
        };
        let mut sample = Sample::new(model, data, xreg)?;
        sample.row_factors = row_factors.as_deref();
        let fit = method::fit(&mut sample, residuals)?.require_converged()?;
        if fit.sites.iter().any(|site| !site.sum_of_squares.is_finite()) {
            return Err(Error::Degenerate("The rebuilt series exploded."));
        }
        match self.future {
            Some(future) => self.future_path(stream, &sample, &fit, future),
            None => Ok(fit.parameters(&sample)),
        }
    }
}
