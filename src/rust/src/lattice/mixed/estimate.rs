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
use crate::numeric::vector::add_scaled;
use std::sync::OnceLock;

/// The step of the central differences of theta by its free parameters.
const DIFFERENCE: f64 = 1e-5;

/// A trial's equations, built when first needed. A nugget that is estimated at zero needs those
/// without it, so they form a chain that grows while fits borrow from it.
pub struct Fitter<'a> {
    pub trial: &'a Trial,
    built: OnceLock<Box<(Equations<'a>, Fitter<'a>)>>,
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
    pub fn new(trial: &'a Trial) -> Self {
        Self { trial, built: OnceLock::new() }
    }

    fn equations(&self, nuggets: &[bool]) -> Result<&Equations<'a>> {
        let (equations, later) = &**match self.built.get() {
            Some(built) => built,
            None => {
                let link = (Equations::new(self.trial, nuggets)?, Self::new(self.trial));
                self.built.get_or_init(|| Box::new(link))
            }
        };
        match equations.nuggets == nuggets {
            true => Ok(equations),
            false => later.equations(nuggets),
        }
    }

    pub fn fit(&self, y: &[f64]) -> Result<Fit<'_>> {
        let response = self.trial.response(y)?;
        let y = &response.values;
        let mut equations = self.equations(&vec![true; self.trial.nuggets()])?;
        let (mut top, rival) = maximise(&Likelihood { equations, y })?;
        while let Some((nuggets, start)) = without_zero_nuggets(equations, &top.at) {
            equations = self.equations(&nuggets)?;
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
        let (others, nuggets) = variances.split_at(variances.len() - self.trial.nuggets());
        let equations = self.equations(&Vec::from_iter(nuggets.iter().map(|&own| own > 0.0)))?;
        let variances = others.iter().chain(nuggets.iter().filter(|&&own| own > 0.0));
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

/// The nuggets to keep and the parameters that are left, if any nugget is on its lower bound.
fn without_zero_nuggets(equations: &Equations, at: &Vector) -> Option<(Vec<bool>, Vector)> {
    let low = equations.bounds().low;
    let mut nuggets = equations.nuggets.clone();
    let mut zeros = Vec::new();
    let present = nuggets.iter_mut().filter(|kept| **kept);
    for (kept, source) in present.zip(equations.with_role(Role::Nugget)) {
        let which = source.parameters.start;
        *kept = at[which] > low[which];
        zeros.extend((!*kept).then_some(which));
    }
    (!zeros.is_empty()).then(|| (nuggets, at.clone().remove_rows_at(&zeros)))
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

    /// One number for each term, each field and each nugget, or `absent` for a variance of zero.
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
        for (number, _) in self.equations.nuggets.iter().enumerate().filter(|kept| !kept.1) {
            values.insert(trial.terms.len() + trial.fields.len() + number, absent);
        }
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
        let mut residuals = vec![f64::NAN; trial.grid_cells()];
        for (plot, &cell) in trial.cells.iter().enumerate() {
            residuals[cell] = self.equations.own_part(&own, plot);
        }
        residuals
    }
}
