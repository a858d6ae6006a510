//! A fitted trial: how it is found or restored, and what it reports in the data's own units.

use super::equations::{parameter_of, variance_of, variance_slope, Equations};
use super::information::{self, held, Uncertainty};
use super::likelihood::{average_information, Likelihood, Point, LOST};
use super::search::maximise;
use super::source::{Role, Source};
use super::trial::{Response, Trial};
use crate::error::Result;
use crate::lattice::filter::Chains;
use crate::lattice::maxima::Rival;
use crate::lattice::types::Divisor;
use crate::numeric::bounded_newton::{climb, Hill};
use crate::numeric::dense::{Matrix, Vector};
use crate::numeric::vector::{add_scaled, sum_about};

/// If the data remove less than this share of an effect's variance, that is rounding error.
const ABSORBED: f64 = 1e-7;

/// The step of the central differences of theta by its free parameters.
const DIFFERENCE: f64 = 1e-5;

/// A trial's equations. A nugget that is estimated at zero needs those without one.
pub struct Fitter<'a> {
    pub trial: &'a Trial,
    with_nugget: Option<Equations<'a>>,
    without_nugget: Equations<'a>,
}

pub struct Fit<'a> {
    pub(super) equations: &'a Equations<'a>,
    pub(super) point: Point<'a>,
    pub(super) response: Response,
    pub log_lik: f64,
    pub converged: bool,
    rival: Option<Rival>,
}

impl<'a> Fitter<'a> {
    pub fn new(trial: &'a Trial) -> Result<Self> {
        let with_nugget = trial.nugget.then(|| Equations::new(trial, true)).transpose()?;
        Ok(Self { trial, with_nugget, without_nugget: Equations::new(trial, false)? })
    }

    pub fn fit(&self, y: &[f64]) -> Result<Fit<'_>> {
        let response = self.trial.response(y)?;
        let y = &response.values;
        let mut equations = self.with_nugget.as_ref().unwrap_or(&self.without_nugget);
        let (mut top, rival) = maximise(&Likelihood { equations, y })?;
        let last = top.at.len() - 1;
        if self.trial.nugget && top.at[last] <= equations.bounds().low[last] {
            equations = &self.without_nugget;
            let start = top.at.remove_row(last);
            top = climb(&Likelihood { equations, y }, &start, &equations.bounds())?.ok_or(LOST)?;
        }
        let low = equations.bounds().low;
        for source in &equations.sources {
            if top.at[source.parameters.start] <= low[source.parameters.start] {
                top.at.as_mut_slice()[source.correlations()].fill(0.0);
            }
        }
        Ok(Fit { rival, ..Fit::at(equations, response, &top.at, top.converged)? })
    }

    /// From what `Fit::variances` and `Fit::theta` gave.
    pub fn restore(&self, y: &[f64], variances: &[f64], mut theta: &[f64]) -> Result<Fit<'_>> {
        let response = self.trial.response(y)?;
        let with_nugget = self.with_nugget.as_ref().filter(|_| variances.last() > Some(&0.0));
        let equations = with_nugget.unwrap_or(&self.without_nugget);
        let mut at = Vec::new();
        for (source, variance) in equations.sources.iter().zip(variances) {
            let (own, later) = theta.split_at(source.correlations().len());
            at.push(parameter_of(variance / response.unit.powi(2)));
            at.extend(source.free(own));
            theta = later;
        }
        Fit::at(equations, response, &equations.bounds().clamp(&at.into()), true)
    }
}

impl<'a> Fit<'a> {
    fn at(
        equations: &'a Equations<'a>,
        response: Response,
        parameters: &Vector,
        converged: bool,
    ) -> Result<Self> {
        let likelihood = Likelihood { equations, y: &response.values };
        let (height, point) = likelihood.visit(parameters)?.ok_or(LOST)?;
        let log_lik = height - likelihood.count() * response.unit.ln();
        Ok(Self { equations, point, response, log_lik, converged, rival: None })
    }

    /// The best other maximum that the search found. A restored fit has none.
    pub fn rival(&self) -> Option<&Rival> {
        self.rival.as_ref()
    }

    fn free(&self, source: &Source) -> &[f64] {
        &self.point.system.parameters.as_slice()[source.correlations()]
    }

    fn fields(&self) -> impl Iterator<Item = &Source> {
        self.equations.with_role(Role::Field)
    }

    /// One number for each term, each field and the nugget, or `absent` for a variance of zero.
    fn by_source(&self, absent: f64, of_parameter: impl Fn(usize) -> f64) -> Vec<f64> {
        let low = self.equations.bounds().low;
        let held = held(&self.point.system);
        let mut values = Vec::from_iter(self.equations.sources.iter().map(|source| {
            let which = source.parameters.start;
            let is_zero = held[which] && self.point.system.parameters[which] < low[which] + 1.0;
            if is_zero {
                absent
            } else {
                of_parameter(which) * self.response.unit.powi(2)
            }
        }));
        let trial = self.equations.trial;
        values.resize(trial.terms.len() + trial.fields.len() + usize::from(trial.nugget), absent);
        values
    }

    pub fn variances(&self) -> Vec<f64> {
        self.by_source(0.0, |which| variance_of(self.point.system.parameters[which]))
    }

    pub fn variance_errors(&self, uncertainty: &Uncertainty) -> Vec<f64> {
        self.by_source(f64::NAN, |which| match uncertainty.has_error[which] {
            true => {
                variance_slope(self.point.system.parameters[which])
                    * uncertainty.directions.row(which).norm()
            }
            false => f64::NAN,
        })
    }

    /// The free coefficients of one field after another.
    pub fn theta(&self) -> Vec<f64> {
        self.fields().flat_map(|field| field.theta(self.free(field))).collect()
    }

    /// a10, a01 and a11 of one field after another.
    pub fn alpha(&self) -> Vec<f64> {
        self.fields().flat_map(|field| field.alpha(self.free(field))).collect()
    }

    /// The variance of the fields' errors, averaged over their cells.
    pub fn error_variance(&self) -> f64 {
        let variances = &self.variances()[self.equations.trial.terms.len()..];
        let total = self.fields().zip(variances).map(|(field, variance)| {
            let ratio =
                Chains::new(&field.alpha(self.free(field))).map_or(f64::NAN, |c| c.variance);
            field.values.len() as f64 * variance / ratio
        });
        total.sum::<f64>() / self.equations.trial.grid_cells() as f64
    }

    /// The mean, in the trial's basis.
    pub(super) fn gamma(&self) -> Vec<f64> {
        let mut gamma = self.response.gamma.clone();
        add_scaled(&mut gamma, self.response.unit, &self.point.solution.unknowns);
        gamma
    }

    /// Theta, then the mean's coefficients on the user's own columns.
    pub fn coefficients(&self) -> Vec<f64> {
        [self.theta(), self.equations.trial.basis.coefficients_on_x(&self.gamma())].concat()
    }

    pub fn average_uncertainty(&self) -> Result<Uncertainty> {
        let Point { system, solution, .. } = &self.point;
        Ok(Uncertainty::new(system, &average_information(system, &solution.errors)?))
    }

    /// A plain trial has the observed information, so that both engines give it the same errors.
    pub fn uncertainty(&self) -> Result<Uncertainty> {
        if !self.equations.trial.is_plain() {
            return self.average_uncertainty();
        }
        let likelihood = Likelihood { equations: self.equations, y: &self.response.values };
        Ok(Uncertainty::new(&self.point.system, &information::observed(&likelihood, &self.point)?))
    }

    /// Does each fixed term get Satterthwaite's degrees of freedom? A plain trial keeps the
    /// residual ones, as it does in the dense engine, and ML has none.
    pub fn has_own_df(&self) -> bool {
        let trial = self.equations.trial;
        matches!(trial.divisor, Divisor::DegreesOfFreedom) && !trial.is_plain()
    }

    pub fn theta_covariance(&self, uncertainty: &Uncertainty) -> Matrix {
        let mut directions = Matrix::zeros(self.theta().len(), uncertainty.directions.ncols());
        let mut first = 0;
        for field in self.fields() {
            for (place, which) in field.correlations().enumerate() {
                let nudged = |step: f64| {
                    let mut free = self.free(field).to_vec();
                    free[place] += step;
                    Vector::from_vec(field.theta(&free))
                };
                let slope = (nudged(DIFFERENCE) - nudged(-DIFFERENCE)) / (2.0 * DIFFERENCE);
                let mut rows = directions.rows_mut(first, slope.len());
                rows += &slope * uncertainty.directions.row(which);
                for row in (0..slope.len()).filter(|&row| slope[row] != 0.0) {
                    if !uncertainty.has_error[which] {
                        rows.row_mut(row).fill(f64::NAN);
                    }
                }
            }
            first += field.correlations().len();
        }
        &directions * directions.transpose()
    }

    /// Has any field with a variance reached the edge of the stationary region?
    pub fn is_at_edge(&self) -> bool {
        let held = held(&self.point.system);
        self.fields().any(|field| {
            !held[field.parameters.start] && held[field.correlations()].contains(&true)
        })
    }

    /// The best linear unbiased predictions of the random effects, and then of every cell.
    pub fn predictions(&self) -> Vec<f64> {
        let mut values = self.point.system.colour(self.point.solution.errors.clone());
        for (source, variance) in self.equations.sources.iter().zip(self.variances()) {
            let unit = if variance > 0.0 { self.response.unit } else { 0.0 };
            values[source.values.clone()].iter_mut().for_each(|value| *value *= unit);
        }
        values.truncate(self.equations.trial.effects() + self.equations.trial.grid_cells());
        values
    }

    /// For each cell, the part of its field that the cells before it do not predict, plus its
    /// nugget. It is NaN at an empty one.
    pub fn residuals(&self) -> Vec<f64> {
        let trial = self.equations.trial;
        let mut own = self.point.solution.errors.clone();
        for (source, stencil) in self.point.system.sources() {
            for (cell, error) in own[source.values.clone()].iter_mut().enumerate() {
                *error *= self.response.unit / stencil[source.position(cell)][0];
            }
        }
        let (fields, nuggets) = own[trial.effects()..].split_at(trial.grid_cells());
        let mut residuals = vec![f64::NAN; fields.len()];
        for (plot, &cell) in trial.cells.iter().enumerate() {
            residuals[cell] = fields[cell] + nuggets.get(plot).unwrap_or(&0.0);
        }
        residuals
    }

    /// Cullis's heritability of each term. With P the error covariance of its q predictions, the
    /// mean variance of a difference is 2 (tr P - 1'P 1 / q) / (q - 1), and
    ///
    /// heritability = 1 - that / (2 variance).
    ///
    /// A level that the fixed terms absorb, such as a check, keeps its whole variance as its error
    /// and is independent of the rest. It is not among the q.
    pub fn heritabilities(&self) -> Result<Vec<f64>> {
        let system = &self.point.system;
        if self.equations.trial.terms.is_empty() {
            return Ok(Vec::new());
        }
        let diagonal = self.equations.matrix.inverse_diagonal(&system.factor)?;
        let first = self.equations.trial.basis.rank();
        let of_term = |(term, variance): (&Source, f64)| {
            let own = first + term.values.start..first + term.values.end;
            let ones = Matrix::from_fn(diagonal.len(), 1, |row, _| f64::from(own.contains(&row)));
            let total = sum_about(&system.solve(ones).as_slice()[own.clone()], 0.0);
            let whole = variance / self.response.unit.powi(2);
            let (absorbed, predicted): (Vec<f64>, Vec<f64>) =
                diagonal[own].iter().partition(|&&error| error >= (1.0 - ABSORBED) * whole);
            let levels = predicted.len() as f64;
            let total = total - sum_about(&absorbed, 0.0);
            let error = (sum_about(&predicted, 0.0) - total / levels) / (levels - 1.0);
            if variance > 0.0 && levels > 1.0 {
                1.0 - error / whole
            } else {
                0.0
            }
        };
        Ok(self.equations.with_role(Role::Term).zip(self.variances()).map(of_term).collect())
    }
}
