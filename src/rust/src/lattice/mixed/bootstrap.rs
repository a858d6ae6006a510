//! New trials from a fitted one, with new random effects, fields and nuggets.
//!
//! Predicted errors are shrunk towards zero. So before they are resampled, those of each source
//! are centred and scaled back to unit variance (Carpenter, Goldstein and Rasbash, 2003).
//! Related effects are always drawn as normal, since a kinship shrinks each of its errors by
//! another amount, and some to nothing.

use super::estimate::{Fit, Fitter};
use super::source::Role;
use crate::error::{Error, Result};
use crate::numeric::vector::{mean, norm};
use crate::resample::{Experiment, Scheme};
use crate::rng::{self, Stream};

pub struct Bootstrap<'a> {
    fitter: &'a Fitter<'a>,
    fit: &'a Fit<'a>,
    scheme: Scheme,
    /// The standardised errors of the whole stack, with NaN at empty cells.
    own_errors: Vec<f64>,
    /// Those of each source that are not NaN.
    pools: Vec<Vec<f64>>,
}

impl<'a> Bootstrap<'a> {
    pub fn new(fitter: &'a Fitter<'a>, fit: &'a Fit<'a>, scheme: Scheme) -> Self {
        let trial = fitter.trial;
        let mut own_errors = vec![f64::NAN; fit.equations.stack_len()];
        let errors = &fit.point.solution.errors;
        let pools = fit.equations.sources.iter().map(|source| {
            let is_seen = |&row: &usize| {
                source.role != Role::Field
                    || trial.cells.binary_search(&(row - trial.effects())).is_ok()
            };
            let rows = Vec::from_iter(source.values.clone().filter(is_seen));
            let mut pool = Vec::from_iter(rows.iter().map(|&row| errors[row]));
            let centre = mean(&pool);
            pool.iter_mut().for_each(|error| *error -= centre);
            let sd = (norm(&pool) / (pool.len() as f64).sqrt()).max(f64::MIN_POSITIVE);
            pool.iter_mut().for_each(|error| *error /= sd);
            rows.iter().zip(&pool).for_each(|(&row, &error)| own_errors[row] = error);
            pool
        });
        let pools = pools.collect();
        Self { fitter, fit, scheme, own_errors, pools }
    }

    /// A yield for each observed plot.
    pub fn rebuild(&self, stream: &mut Stream) -> Vec<f64> {
        let trial = self.fitter.trial;
        let mut errors = Vec::with_capacity(self.own_errors.len());
        for (source, pool) in self.fit.equations.sources.iter().zip(&self.pools) {
            let resample = |stream: &mut Stream| pool[rng::index(stream, pool.len())];
            let scheme = if source.kinship.is_some() { Scheme::Parametric } else { self.scheme };
            errors.extend(self.own_errors[source.values.clone()].iter().map(|&own| match scheme {
                Scheme::Parametric => rng::normal(stream),
                Scheme::Wild => {
                    rng::sign(stream) * if own.is_nan() { resample(stream) } else { own }
                }
                Scheme::Residual | Scheme::Block => resample(stream),
            }));
        }
        let values = self.fit.point.system.colour(errors);
        let mut y = Vec::from_iter((0..trial.cells.len()).map(|plot| {
            let effects: f64 = trial.effects_of(plot).map(|effect| values[effect]).sum();
            self.fit.response.unit * (effects + self.fit.equations.own_part(&values, plot))
        }));
        trial.basis.columns.add_product(&mut y, 1.0, &self.fit.gamma());
        y
    }
}

impl Experiment for Bootstrap<'_> {
    type Buffers = ();

    fn width(&self) -> usize {
        self.fit.coefficients().len()
    }

    fn replicate(&self, stream: &mut Stream, _: &mut ()) -> Result<Vec<f64>> {
        // Any set of several nuggets may vanish, and the equations of them all would fill memory.
        let own = Fitter::new(self.fitter.trial);
        let y = self.rebuild(stream);
        let refit = if own.trial.nuggets() > 1 { own.fit(&y) } else { self.fitter.fit(&y) }?;
        refit.converged.then(|| refit.coefficients()).ok_or(Error::NotConverged("The fit"))
    }
}
