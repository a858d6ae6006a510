//! The variances of weighted sums of the fixed and random effects.
//!
//! The sum l'w has the error h'e, with h = F W C^-1 l, and so the variance h'h. A parameter changes
//! that by h'K h. Satterthwaite's degrees of freedom are twice the squared variance, over the
//! variance of that change.

use super::estimate::Fit;
use super::information::{Uncertainty, BATCH};
use super::likelihood::{slopes, Slope};
use crate::error::Result;
use crate::numeric::columns::{to_dense, Columns};
use crate::numeric::dense::{self, column, column_mut, Matrix, Vector, View};
use crate::numeric::vector::{add_scaled, dot};
use crate::parallel;

/// Weighted sums of the unknowns, a column each.
pub struct Contrasts<'a> {
    fit: &'a Fit<'a>,
    pub(super) weights: Columns,
}

impl<'a> Contrasts<'a> {
    /// `on_x` has a row for each of the user's columns, and then for each random effect.
    pub fn new(fit: &'a Fit<'a>, on_x: &Columns) -> Self {
        let basis = &fit.equations.trial.basis;
        let mut weights = Columns::new(fit.equations.unknowns());
        for entries in on_x.columns() {
            let (fixed, random) =
                entries.split_at(entries.partition_point(|e| e.0 < basis.places.len()));
            let fixed = basis.weights_on_basis(&to_dense(fixed, basis.places.len()));
            let random = random.iter().map(|e| (e.0 - basis.places.len() + basis.rank(), e.1));
            weights.push(fixed.into_iter().enumerate().chain(random));
        }
        Self { fit, weights }
    }

    /// The coefficients on the user's columns. An aliased one has no weight.
    pub fn of_beta(fit: &'a Fit<'a>) -> Self {
        Self::new(fit, &identity(fit.equations.trial.basis.places.len()))
    }

    pub(super) fn of_gamma(fit: &'a Fit<'a>) -> Self {
        Self { fit, weights: identity(fit.equations.trial.basis.rank()) }
    }

    /// Gamma, and then the random effects.
    pub(super) fn of_effects(fit: &'a Fit<'a>) -> Self {
        let trial = fit.equations.trial;
        Self { fit, weights: identity(trial.basis.rank() + trial.effects()) }
    }

    /// C^-1 l for `count` of the sums.
    fn solved(&self, first: usize, count: usize) -> Matrix {
        let rows = self.fit.equations.unknowns();
        let columns = (first..first + count).map(|col| to_dense(self.weights.column(col), rows));
        self.fit.point.system.solve(dense::stack(rows, columns))
    }

    fn cost(&self) -> usize {
        self.weights.cols() * self.fit.equations.matrix.cost()
    }

    /// Writes the covariance into the last rows of the columns of `out`, which are `height` long.
    pub fn write_covariance(&self, out: &mut [f64], height: usize) -> Result<()> {
        let panels = out.chunks_mut((BATCH * height).max(1)).enumerate();
        let unit = self.fit.response.unit.powi(2);
        parallel::map(panels, self.cost(), |(number, panel)| {
            let solved = self.solved(number * BATCH, panel.len() / height);
            for (col, target) in panel.chunks_mut(height).enumerate() {
                let entries = self.weights.cross(column(&solved, col));
                let target = &mut target[height - self.weights.cols()..];
                target.iter_mut().zip(entries).for_each(|(out, entry)| *out = unit * entry);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Each sum's variance, and its degrees of freedom.
    pub fn variances(&self, uncertainty: &Uncertainty) -> Result<(Vec<f64>, Vec<f64>)> {
        let system = &self.fit.point.system;
        let slopes = slopes(system)?;
        let count = self.weights.cols();
        let found = parallel::map((0..count).step_by(BATCH), self.cost(), |first| {
            let influence = system.spread(&self.solved(first, BATCH.min(count - first)));
            let of_sum = |h: &[f64]| {
                let noise = uncertainty.directions.tr_mul(&changes(&slopes, h)).norm_squared();
                let variance = dot(h, h);
                (variance * self.fit.response.unit.powi(2), 2.0 * variance * variance / noise)
            };
            Ok(Vec::from_iter(View::from(&influence).columns().map(of_sum)))
        })?;
        Ok(found.into_iter().flatten().unzip())
    }

    /// h for each sum, in the data's units.
    pub(super) fn influence(&self) -> Matrix {
        self.fit.point.system.spread(&self.solved(0, self.weights.cols())) * self.fit.response.unit
    }
}

fn identity(size: usize) -> Columns {
    let mut identity = Columns::new(size);
    (0..size).for_each(|col| identity.push([(col, 1.0)]));
    identity
}

/// h'K h for each parameter.
fn changes(slopes: &[Slope], h: &[f64]) -> Vector {
    let change = |slope: &Slope| dot(&h[slope.source.values.clone()], &slope.stretch(h));
    Vector::from_iterator(slopes.len(), slopes.iter().map(change))
}

/// K times each column, for a step of the parameters along `direction`.
pub(super) fn stretch_along(
    slopes: &[Slope],
    direction: &[f64],
    errors: &Matrix,
) -> Result<Matrix> {
    let mut out = Matrix::zeros(errors.nrows(), errors.ncols());
    for col in 0..errors.ncols() {
        parallel::checkpoint()?;
        for (slope, &step) in slopes.iter().zip(direction) {
            let own = &mut column_mut(&mut out, col)[slope.source.values.clone()];
            add_scaled(own, step, &slope.stretch(column(errors, col)));
        }
    }
    Ok(out)
}
