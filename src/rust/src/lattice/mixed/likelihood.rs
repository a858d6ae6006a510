//! The likelihood of a trial, and its derivatives. For REML,
//!
//! -2 log L = (n - p) log(2 pi) + log |C| - 2 log |F| + e'e.
//!
//! ML has n for n - p, and leaves the mean's rows and columns out of C. A parameter that changes
//! F by dF, and the whitened covariance by K, has the score
//!
//! tr(F^-1 dF) - tr(C^-1 W'F' dF W) + e'K e / 2.
//!
//! The average information of two is (K_i e)' M (K_j e) / 2 (Gilmour, Thompson and Cullis, 1995).

use super::equations::{variance_of, variance_slope, Equations, Solution, System};
use super::normal_matrix::{weights, ByPart};
use super::source::{add_stencil, Source, Stencil};
use crate::error::{ensure_memory, Error, Result};
use crate::lattice::types::Divisor;
use crate::numeric::bounded_newton::Hill;
use crate::numeric::dense::{self, column, column_mut, Matrix, Vector};
use crate::numeric::sparse::CholeskyFactor;
use crate::numeric::vector::{dot, sum_squares};
use std::f64::consts::TAU;

pub const LOST: Error = Error::NotConverged("The likelihood search");

pub struct Likelihood<'a, 'y> {
    pub equations: &'a Equations<'a>,
    pub y: &'y [f64],
}

pub struct Point<'a> {
    pub system: System<'a>,
    pub solution: Solution,
    /// For ML, the factor of C without the mean.
    without_mean: Option<CholeskyFactor<'a>>,
}

/// How one parameter changes the stencil of its source.
pub struct Slope<'a> {
    pub source: &'a Source,
    pub stencil: &'a Stencil,
    pub change: Stencil,
}

impl Slope<'_> {
    /// K times a vector of the stack, at the source's own values. It is zero elsewhere.
    pub fn stretch(&self, errors: &[f64]) -> Vec<f64> {
        self.source.stretch(self.stencil, &self.change, &errors[self.source.values.clone()])
    }

    /// The same for each column, as whole vectors of the stack.
    pub fn stretch_all(&self, errors: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(errors.nrows(), errors.ncols());
        for col in 0..out.ncols() {
            column_mut(&mut out, col)[self.source.values.clone()]
                .copy_from_slice(&self.stretch(column(errors, col)));
        }
        out
    }
}

/// One for each parameter.
pub fn slopes<'a>(system: &'a System) -> Result<Vec<Slope<'a>>> {
    let mut slopes = Vec::new();
    for (source, stencil) in system.sources() {
        let own = &system.parameters.as_slice()[source.parameters.clone()];
        let variance = variance_of(own[0]);
        let rate = -0.5 * variance_slope(own[0]) / variance;
        let change = add_stencil(&Stencil::default(), rate, stencil);
        slopes.push(Slope { source, stencil, change });
        for which in 0..own.len() - 1 {
            let change = source.stencil_slope(variance, &own[1..], which).ok_or(LOST)?;
            slopes.push(Slope { source, stencil, change });
        }
    }
    Ok(slopes)
}

impl Likelihood<'_, '_> {
    /// How many of the first unknowns are left out of the determinant.
    fn skipped(&self) -> usize {
        match self.equations.trial.divisor {
            Divisor::Cells => self.equations.trial.basis.rank(),
            Divisor::DegreesOfFreedom => 0,
        }
    }

    /// n - p for REML, and n for ML.
    pub fn count(&self) -> f64 {
        (self.equations.trial.residual_df() + self.skipped()) as f64
    }

    /// The factor by which all the variances are best multiplied, and what that gains.
    pub fn best_scale(&self, point: &Point) -> (f64, f64) {
        let ratio = sum_squares(&point.solution.errors) / self.count();
        (ratio, 0.5 * self.count() * (ratio - 1.0 - ratio.ln()))
    }

    pub fn score(&self, point: &Point) -> Result<Vector> {
        let factor = point.without_mean.as_ref().unwrap_or(&point.system.factor);
        let traces = self.equations.matrix.traces(factor, self.skipped())?;
        let by_parameter = self.equations.sources.iter().zip(&traces);
        let traces =
            by_parameter.flat_map(|(source, own)| source.parameters.clone().map(move |_| own));
        let errors = &point.solution.errors;
        let score = |(slope, traces): (&Slope, &ByPart)| {
            let rates: [f64; 4] =
                std::array::from_fn(|at| slope.change[at][0] / slope.stencil[at][0]);
            dot(&slope.source.counts(), &rates)
                - dot(traces, &weights(slope.stencil, &slope.change))
                + 0.5 * dot(&errors[slope.source.values.clone()], &slope.stretch(errors))
        };
        Ok(Vector::from_vec(slopes(&point.system)?.iter().zip(traces).map(score).collect()))
    }
}

pub fn average_information(system: &System, errors: &[f64]) -> Result<Matrix> {
    let slopes = slopes(system)?;
    ensure_memory(24 * errors.len() * slopes.len())?;
    let mut stretched = Matrix::zeros(errors.len(), slopes.len());
    for (col, slope) in slopes.iter().enumerate() {
        column_mut(&mut stretched, col)[slope.source.values.clone()]
            .copy_from_slice(&slope.stretch(errors));
    }
    system.project(&mut stretched);
    Ok(dense::gram(&stretched)? / 2.0)
}

impl<'a> Hill for Likelihood<'a, '_> {
    type Point = Point<'a>;

    fn visit(&self, at: &Vector) -> Result<Option<(f64, Point<'a>)>> {
        let Some(system) = self.equations.at(at)? else { return Ok(None) };
        let mut without_mean = None;
        if self.skipped() > 0 {
            let found = self.equations.matrix.factor(&system.stencils, self.skipped())?;
            let Some(factor) = found else { return Ok(None) };
            without_mean = Some(factor);
        }
        let solution = system.regress(self.y);
        let log_det_c = without_mean.as_ref().unwrap_or(&system.factor).log_det();
        let log_det_f: f64 = system
            .sources()
            .map(|(source, stencil)| dot(&source.counts(), &stencil.map(|taps| taps[0].ln())))
            .sum();
        let log_lik =
            log_det_f - 0.5 * (self.count() * TAU.ln() + log_det_c + sum_squares(&solution.errors));
        Ok(log_lik.is_finite().then_some((log_lik, Point { system, solution, without_mean })))
    }

    fn slope(&self, _: &Vector, point: Point) -> Result<(Vector, Matrix)> {
        Ok((self.score(&point)?, average_information(&point.system, &point.solution.errors)?))
    }
}
