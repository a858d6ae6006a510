//! The stacked regression v = y - W w, and its least squares solution at given parameters.

use super::normal_matrix::NormalMatrix;
use super::source::{Role, Source, Stencil};
use super::trial::Trial;
use crate::error::{ensure_memory, Result};
use crate::lattice::types::Form;
use crate::numeric::bounded_newton::Bounds;
use crate::numeric::columns::Columns;
use crate::numeric::dense::{column, column_mut, Matrix, Vector};
use crate::numeric::sparse::CholeskyFactor;
use crate::numeric::vector::add_scaled;

/// A variance's parameter is log(1 + variance / KNEE). It is like a logarithm for a variance of
/// any importance, and yet reaches zero. Variances are in units of the least squares one.
const KNEE: f64 = 1e-3;
/// The variances that count as zero. C loses as many digits as the nugget's has zeros.
const LEAST_VARIANCE: f64 = 1e-10;
const LEAST_NUGGET: f64 = 1e-6;
const GREATEST_VARIANCE: f64 = 1e8;
/// The bound on a correlation's inverse hyperbolic tangent: 0.9999, past which C loses too much.
pub const GREATEST_CORRELATION: f64 = 4.951_718_775_643_098;

pub fn variance_of(parameter: f64) -> f64 {
    KNEE * parameter.exp_m1()
}

pub fn parameter_of(variance: f64) -> f64 {
    (variance / KNEE).ln_1p()
}

/// The derivative of a variance by its parameter.
pub fn variance_slope(parameter: f64) -> f64 {
    KNEE * parameter.exp()
}

pub struct Equations<'a> {
    pub trial: &'a Trial,
    pub form: Option<Form>,
    /// Which of the trial's nuggets are in the model.
    pub nuggets: Vec<bool>,
    pub sources: Vec<Source>,
    /// The transpose of W, whose columns are the mean, the random effects and the unseen values.
    pub by_row: Columns,
    /// The row of the stack that holds each plot's yield.
    pub plot_rows: Vec<usize>,
    pub matrix: NormalMatrix,
}

impl<'a> Equations<'a> {
    /// Without a nugget, a plot's yield fixes the field there, and only the empty cells are unseen.
    /// With one, all the cells are, and the yield fixes the nugget.
    pub fn new(trial: &'a Trial, nuggets: &[bool]) -> Result<Self> {
        ensure_memory(400 * trial.grid_cells())?;
        let sources = trial.sources(trial.form, nuggets);
        let x = trial.basis.columns.transposed();
        let mut has_nugget = vec![false; trial.cells.len()];
        for (plots, &kept) in trial.nugget_plots().into_iter().zip(nuggets) {
            has_nugget[plots].fill(kept);
        }
        let seen = has_nugget.iter().filter(|has| !**has).count();
        let of_plot = |plot: usize| {
            let effects = trial.effects_of(plot).map(|effect| (x.rows + effect, 1.0));
            x.column(plot).iter().copied().chain(effects)
        };
        let mut unseen = x.rows + trial.effects();
        let mut by_row = Columns::new(unseen + trial.grid_cells() - seen);
        (x.rows..unseen).for_each(|effect| by_row.push([(effect, -1.0)]));
        let mut plot_rows = vec![0; trial.cells.len()];
        let mut under_nugget = Vec::new();
        for cell in 0..trial.grid_cells() {
            let plot = trial.cells.binary_search(&cell).ok();
            if let Some(plot) = plot.filter(|&plot| !has_nugget[plot]) {
                plot_rows[plot] = by_row.cols();
                by_row.push(of_plot(plot));
            } else {
                by_row.push([(unseen, -1.0)]);
                under_nugget.extend(plot.map(|plot| (plot, unseen)));
                unseen += 1;
            }
        }
        for (plot, field) in under_nugget {
            plot_rows[plot] = by_row.cols();
            by_row.push(of_plot(plot).chain([(field, 1.0)]));
        }
        let matrix = NormalMatrix::new(&sources, &by_row.transposed(), &by_row, x.rows)?;
        let nuggets = nuggets.to_vec();
        Ok(Self { trial, form: trial.form, nuggets, sources, by_row, plot_rows, matrix })
    }

    /// The same trial with another form of field.
    pub fn with_form(&self, form: Form) -> Result<Self> {
        let sources = self.trial.sources(Some(form), &self.nuggets);
        Ok(Self { form: Some(form), sources, ..Self::new(self.trial, &self.nuggets)? })
    }

    pub fn has_nugget(&self) -> bool {
        self.with_role(Role::Nugget).next().is_some()
    }

    pub fn stack_len(&self) -> usize {
        self.by_row.cols()
    }

    pub fn unknowns(&self) -> usize {
        self.by_row.rows
    }

    pub fn parameters(&self) -> usize {
        self.sources.last().map_or(0, |source| source.parameters.end)
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(move |source| source.role == role)
    }

    /// What the field and any nugget add to one plot, given the values of the whole stack.
    pub fn own_part(&self, values: &[f64], plot: usize) -> f64 {
        let (cell, row) = (self.trial.effects() + self.trial.cells[plot], self.plot_rows[plot]);
        values[cell] + if row == cell { 0.0 } else { values[row] }
    }

    /// The nugget on a field's plots, which it may share. None may have been left out.
    pub fn nugget_of(&self, field: &Source) -> Option<&Source> {
        let number = self.with_role(Role::Field).position(|other| other.values == field.values)?;
        self.with_role(Role::Nugget).take(number + 1).last()
    }

    pub fn bounds(&self) -> Bounds {
        let mut high = Vector::zeros(self.parameters());
        let mut low = high.clone();
        for source in &self.sources {
            // The full model's bounds take in every doubly geometric field within its own.
            let corner = source.free_at(&[GREATEST_CORRELATION, GREATEST_CORRELATION, 0.0]);
            for (at, edge) in source.correlations().zip(corner) {
                high[at] = edge;
                low[at] = -high[at];
            }
            let least = if source.role == Role::Nugget { LEAST_NUGGET } else { LEAST_VARIANCE };
            low[source.parameters.start] = parameter_of(least);
            high[source.parameters.start] = parameter_of(GREATEST_VARIANCE);
        }
        Bounds { low, high }
    }

    /// `None` where rounding leaves the model without a proper covariance.
    pub fn at(&self, parameters: &Vector) -> Result<Option<System<'_>>> {
        let stencil = |source: &Source| {
            let own = &parameters.as_slice()[source.parameters.clone()];
            source.stencil(variance_of(own[0]), &own[1..])
        };
        let Some(stencils) = self.sources.iter().map(stencil).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let factor = self.matrix.factor(&stencils, 0)?;
        let parameters = parameters.clone();
        Ok(factor.map(|factor| System { equations: self, parameters, stencils, factor }))
    }
}

/// The equations at one value of the parameters.
pub struct System<'a> {
    pub equations: &'a Equations<'a>,
    pub parameters: Vector,
    pub stencils: Vec<Stencil>,
    pub factor: CholeskyFactor<'a>,
}

pub struct Solution {
    pub unknowns: Vec<f64>,
    /// The predicted errors, e = F v.
    pub errors: Vec<f64>,
}

impl System<'_> {
    pub fn sources(&self) -> impl Iterator<Item = (&Source, &Stencil)> {
        self.equations.sources.iter().zip(&self.stencils)
    }

    fn whiten(&self, values: &[f64], out: &mut [f64]) {
        for (source, stencil) in self.sources() {
            let own = source.values.clone();
            source.whiten(stencil, 1.0, &values[own.clone()], &mut out[own]);
        }
    }

    /// F'e
    fn pull(&self, errors: &[f64]) -> Vec<f64> {
        let mut pulled = vec![0.0; errors.len()];
        for (source, stencil) in self.sources() {
            let own = source.values.clone();
            source.whiten_transposed(stencil, &errors[own.clone()], &mut pulled[own]);
        }
        pulled
    }

    /// F'e, at the rows that hold the yields.
    pub fn pull_to_plots(&self, errors: &[f64]) -> Vec<f64> {
        let pulled = self.pull(errors);
        self.equations.plot_rows.iter().map(|&row| pulled[row]).collect()
    }

    /// F^-1 e
    pub fn colour(&self, mut errors: Vec<f64>) -> Vec<f64> {
        for (source, stencil) in self.sources() {
            source.colour(stencil, &mut errors[source.values.clone()]);
        }
        errors
    }

    /// C^-1 times each column.
    pub fn solve(&self, mut right: Matrix) -> Matrix {
        if !right.is_empty() {
            self.factor.solve(right.as_mut_slice());
        }
        right
    }

    /// F W times each column.
    pub fn spread(&self, unknowns: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(self.equations.stack_len(), unknowns.ncols());
        for col in 0..out.ncols() {
            let values = Vec::from_iter(self.equations.by_row.cross(column(unknowns, col)));
            self.whiten(&values, column_mut(&mut out, col));
        }
        out
    }

    /// Regresses each column on F W, and gives the coefficients. The columns become the residuals,
    /// which multiplies them by the projection M = I - F W C^-1 W'F'.
    pub fn project(&self, errors: &mut Matrix) -> Matrix {
        let mut right = Matrix::zeros(self.equations.unknowns(), errors.ncols());
        for col in 0..errors.ncols() {
            let pulled = self.pull(column(errors, col));
            self.equations.by_row.add_product(column_mut(&mut right, col), 1.0, &pulled);
        }
        let unknowns = self.solve(right);
        add_scaled(errors.as_mut_slice(), -1.0, self.spread(&unknowns).as_slice());
        unknowns
    }

    /// F times each set of yields, placed in the stack.
    pub fn whiten_yields(&self, sets: &[impl AsRef<[f64]>]) -> Matrix {
        let mut errors = Matrix::zeros(self.equations.stack_len(), sets.len());
        let mut stack = vec![0.0; errors.nrows()];
        for (col, y) in sets.iter().enumerate() {
            self.equations.plot_rows.iter().zip(y.as_ref()).for_each(|(&row, &y)| stack[row] = y);
            self.whiten(&stack, column_mut(&mut errors, col));
        }
        errors
    }

    pub fn regress(&self, y: &[f64]) -> Solution {
        let mut errors = self.whiten_yields(&[y]);
        let unknowns = self.project(&mut errors);
        Solution { unknowns: unknowns.data.into(), errors: errors.data.into() }
    }
}
