//! Studentised residuals, and the plots that they show to be gross outliers.
//!
//! With E placing the yields in the stack, REML's projection is P = E'F' M F E, and plot i has the
//! studentised residual (P y)_i / sqrt(P_ii). With Q = F'F, and b the plot's row of Q W,
//!
//! P_ii = Q_ii - b' C^-1 b.
//!
//! That difference is all rounding when the plot's own variance is nearly zero beside its terms'.
//! P_ii is then taken from a solve of its own.

use super::equations::System;
use super::estimate::Fit;
use super::information::BATCH;
use crate::error::Result;
use crate::numeric::columns::{to_dense, Columns};
use crate::numeric::vector::{add_scaled, dot, sum_squares};
use crate::parallel;

/// A plot that keeps less than this share of its P_ii once another is left out is its twin.
const TWIN: f64 = 1e-6;
/// The share of P_ii that rounding may take.
const MOST_ROUNDING: f64 = 1e-5;

/// P y and the diagonal of P, which is NaN for a plot that the fixed terms fit exactly.
pub struct Residuals<'a> {
    system: &'a System<'a>,
    projected: Vec<f64>,
    diagonal: Vec<f64>,
    /// P has lost the outer product of each of these, one for each plot that is left out.
    lost: Vec<Vec<f64>>,
}

impl<'a> Residuals<'a> {
    pub fn new(fit: &'a Fit<'a>) -> Result<Self> {
        let (system, errors) = (&fit.point.system, &fit.point.solution.errors);
        let trial = system.equations.trial;
        // The variances' best factor is one at REML's maximum, and corrects those of ML.
        let scale = (sum_squares(errors) / trial.residual_df() as f64).sqrt();
        let projected = system.pull_to_plots(errors).iter().map(|value| value / scale).collect();
        Ok(Self { system, projected, diagonal: projection_diagonal(system)?, lost: Vec::new() })
    }

    pub fn studentised(&self) -> Vec<f64> {
        self.projected.iter().zip(&self.diagonal).map(|(value, own)| value / own.sqrt()).collect()
    }

    /// Up to `most` outliers, the worst first, given the limit for each field. One outlier drags
    /// its neighbours and its variety's other plots along, so it is left out before the next is
    /// sought. Each is a list of the plots that the data cannot tell apart as its cause.
    pub fn outliers(mut self, limits: &[f64], most: usize) -> Result<Vec<Vec<usize>>> {
        let mut found = Vec::new();
        while found.len() < most {
            parallel::checkpoint()?;
            let Some(worst) = self.worst(limits) else { break };
            found.push(self.leave_out(worst));
        }
        Ok(found)
    }

    fn worst(&self, limits: &[f64]) -> Option<usize> {
        let studentised = self.studentised();
        let mut beyond = Vec::new();
        for (plots, limit) in self.system.equations.trial.plots_by_field().zip(limits) {
            let own = Vec::from_iter(plots.filter(|&plot| studentised[plot].is_finite()));
            let squares: f64 = own.iter().map(|&plot| studentised[plot].powi(2)).sum();
            // The outliers so far have inflated the variances, so the rest set their own scale.
            let scale =
                if self.lost.is_empty() { 1.0 } else { (squares / own.len() as f64).sqrt() };
            let sizes = own.iter().map(|&plot| (plot, studentised[plot].abs()));
            beyond.extend(sizes.filter(|size| size.1 > limit * scale.max(TWIN)));
        }
        beyond.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|worst| worst.0)
    }

    /// Gives the plot a fixed term of its own. The result is the plot and its twins.
    fn leave_out(&mut self, plot: usize) -> Vec<usize> {
        let unit = to_dense(&[(plot, 1.0)], self.diagonal.len());
        let mut column = self.system.pull_to_plots(&self.system.regress(&unit).errors);
        self.lost.iter().for_each(|earlier| add_scaled(&mut column, -earlier[plot], earlier));
        let root = dot(&unit, &column).sqrt();
        column.iter_mut().for_each(|entry| *entry /= root);
        let shift = self.projected[plot] / root;
        add_scaled(&mut self.projected, -shift, &column);
        let mut twins = Vec::new();
        for (other, (own, entry)) in self.diagonal.iter_mut().zip(&column).enumerate() {
            let left = *own - entry * entry;
            let is_twin = other == plot || left < TWIN * *own;
            *own = if is_twin { f64::NAN } else { left };
            twins.extend(is_twin.then_some(other));
        }
        self.lost.push(column);
        twins
    }
}

fn projection_diagonal(system: &System) -> Result<Vec<f64>> {
    let equations = system.equations;
    let mut rows = Columns::new(equations.unknowns());
    let mut diagonal = Vec::new();
    for &row in &equations.plot_rows {
        let owner = equations.sources.partition_point(|source| source.values.end <= row);
        let (source, stencil) = (&equations.sources[owner], &system.stencils[owner]);
        let (mut own, mut entries) = (0.0, Vec::new());
        source.for_each_product(row, |other, position, a, b| {
            let weight = stencil[position][a] * stencil[position][b];
            own += if other == row { weight } else { 0.0 };
            entries.extend(equations.by_row.column(other).iter().map(|e| (e.0, weight * e.1)));
        });
        entries.sort_by_key(|entry| entry.0);
        let alike = entries.chunk_by(|a, b| a.0 == b.0);
        rows.push(alike.map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum())));
        diagonal.push(own);
    }
    let is_exact = equations.trial.basis.absorbs_groups(&Vec::from_iter(0..diagonal.len()))?;
    let forms = equations.matrix.inverse_forms(&system.stencils, &rows)?;
    let mut doubtful = Vec::new();
    for (plot, (form, rounding)) in forms.into_iter().enumerate() {
        diagonal[plot] = if is_exact[plot] { f64::NAN } else { diagonal[plot] - form };
        doubtful.extend((rounding > MOST_ROUNDING * diagonal[plot]).then_some(plot));
    }
    for plots in doubtful.chunks(BATCH) {
        parallel::checkpoint()?;
        let units = Vec::from_iter(plots.iter().map(|&at| to_dense(&[(at, 1.0)], diagonal.len())));
        let mut errors = system.whiten_yields(&units);
        system.project(&mut errors);
        for (&plot, errors) in plots.iter().zip(errors.column_iter()) {
            diagonal[plot] = errors.norm_squared();
        }
    }
    Ok(diagonal)
}

#[cfg(test)]
mod tests {
    use super::super::estimate::Fitter;
    use super::super::examples::{striped_trial, yields};
    use super::super::trial::{Nugget, Term};
    use super::*;
    use crate::lattice::types::Form;

    #[test]
    fn the_diagonal_is_that_of_the_projection_taken_column_by_column() {
        for nugget in [Nugget::Absent, Nugget::Shared] {
            let mut trial = striped_trial(7, 6, Form::Full);
            trial.nugget = nugget;
            let variances = &[0.4, 1.0, 0.3][..2 + trial.nuggets()];
            let fitter = Fitter::new(&trial);
            let y = yields(&trial, 1, |_, _| 0.0);
            let fit = fitter.restore(&y, variances, &[0.5, 0.3, 0.1]).unwrap();
            let system = &fit.point.system;
            for (plot, found) in projection_diagonal(system).unwrap().iter().enumerate() {
                let unit = to_dense(&[(plot, 1.0)], y.len());
                assert!((sum_squares(&system.regress(&unit).errors) - found).abs() < 1e-10);
            }
        }
    }

    /// Each plot has a level to itself and no other variance, so P is the centring matrix.
    #[test]
    fn a_field_with_no_variance_leaves_the_diagonal_its_digits() {
        let mut trial = striped_trial(7, 6, Form::DoublyGeometric);
        trial.nugget = Nugget::Absent;
        trial.terms = vec![Term { levels: 42, level_of: Vec::from_iter(0..42), kinship: None }];
        let (fitter, y) = (Fitter::new(&trial), yields(&trial, 1, |_, _| 0.0));
        let fit = fitter.restore(&y, &[1.0, 0.0], &[0.0, 0.0]).unwrap();
        let diagonal = projection_diagonal(&fit.point.system).unwrap();
        assert!(diagonal.iter().all(|own| (own - 41.0 / 42.0).abs() < 1e-6));
    }

    #[test]
    fn two_outliers_are_found_in_order_without_their_neighbours() {
        let mut trial = striped_trial(15, 12, Form::DoublyGeometric);
        trial.nugget = Nugget::Absent;
        let mut y = yields(&trial, 1, |_, _| 0.0);
        y[50] += 100.0;
        y[120] -= 25.0;
        let fitter = Fitter::new(&trial);
        let fit = fitter.restore(&y, &[0.1, 1.0], &[0.6, 0.6]).unwrap();
        let residuals = Residuals::new(&fit).unwrap();
        assert!(residuals.studentised()[51].abs() > 3.6);
        assert_eq!(residuals.outliers(&[3.6], 9).unwrap(), [[50], [120]]);
    }
}
