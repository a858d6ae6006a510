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

use super::equations::{parameter_of, variance_of, variance_slope, Equations, Solution, System};
use super::normal_matrix::{weights, ByPart};
use super::source::{add_stencil, Source, Stencil};
use crate::error::{ensure_memory, Error, Result};
use crate::lattice::types::Divisor;
use crate::numeric::bounded_newton::{Bounds, Hill};
use crate::numeric::dense::{self, column, column_mut, Matrix, Vector};
use crate::numeric::sparse::CholeskyFactor;
use crate::numeric::vector::{dot, scale, sum_squares};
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

    /// The factor by which all the variances are best multiplied.
    fn best_scale(&self, point: &Point) -> f64 {
        sum_squares(&point.solution.errors) / self.count()
    }

    pub fn score(&self, point: &Point) -> Result<Vector> {
        let factor = point.without_mean.as_ref().unwrap_or(&point.system.factor);
        let traces =
            self.equations.matrix.traces(factor, &point.system.stencils, self.skipped())?;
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
        let log_det_f: f64 =
            system.sources().map(|(source, stencil)| source.log_det(stencil)).sum();
        let log_lik =
            log_det_f - 0.5 * (self.count() * TAU.ln() + log_det_c + sum_squares(&solution.errors));
        Ok(log_lik.is_finite().then_some((log_lik, Point { system, solution, without_mean })))
    }

    fn slope(&self, _: &Vector, point: Point) -> Result<(Vector, Matrix)> {
        Ok((self.score(&point)?, average_information(&point.system, &point.solution.errors)?))
    }
}

/// The likelihood with all the variances multiplied by their best factor, which costs nothing.
///
/// Where a field is nearly white, the data fix only the sum of its variance and the nugget's. That
/// ridge is curved on the scale of logarithms, so straight steps fall off it unless they are tiny.
/// The best factor puts each step back on it.
pub struct Rescaled<'l, 'a> {
    pub likelihood: &'l Likelihood<'a, 'l>,
    pub bounds: Bounds,
}

impl Rescaled<'_, '_> {
    fn variances(&self) -> impl Iterator<Item = usize> + '_ {
        self.likelihood.equations.sources.iter().map(|source| source.parameters.start)
    }

    /// The height, and the place where it is reached.
    pub fn height(&self, at: &Vector) -> Result<Option<(f64, Vector)>> {
        let at = self.bounds.clamp(at);
        Ok(self.visit(&at)?.map(|(height, point)| (height, self.settle(at, &point))))
    }
}

impl<'a> Hill for Rescaled<'_, 'a> {
    type Point = Point<'a>;

    fn visit(&self, at: &Vector) -> Result<Option<(f64, Point<'a>)>> {
        Ok(self.likelihood.visit(at)?.map(|(height, point)| {
            let ratio = self.likelihood.best_scale(&point);
            (height + 0.5 * self.likelihood.count() * (ratio - 1.0 - ratio.ln()), point)
        }))
    }

    /// A variance that counts as zero stays so.
    fn settle(&self, mut at: Vector, point: &Point) -> Vector {
        let ratio = self.likelihood.best_scale(point);
        for which in self.variances() {
            if at[which] > self.bounds.low[which] {
                at[which] = parameter_of(ratio * variance_of(at[which]));
            }
        }
        self.bounds.clamp(&at)
    }

    /// The factor divides the squared errors, and changes the units of the variances' parameters.
    fn slope(&self, after: &Vector, mut point: Point<'a>) -> Result<(Vector, Matrix)> {
        let ratio = self.likelihood.best_scale(&point);
        let before = point.system.parameters.clone();
        let mut units = Vector::repeat(before.len(), 1.0);
        for which in self.variances() {
            units[which] = variance_slope(after[which]) / (ratio * variance_slope(before[which]));
        }
        scale(&mut point.solution.errors, ratio.sqrt().recip());
        let (score, information) = self.likelihood.slope(&before, point)?;
        Ok((score.component_mul(&units), information.component_mul(&(&units * units.transpose()))))
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::{related_trial, striped_trial, yields};
    use super::*;
    use crate::lattice::types::Form;

    #[test]
    fn the_rescaled_height_and_slope_are_the_likelihoods_at_the_place_reached() {
        for divisor in [Divisor::DegreesOfFreedom, Divisor::Cells] {
            let mut trial = striped_trial(7, 6, Form::DoublyGeometric);
            trial.divisor = divisor;
            let equations = Equations::new(&trial, &[true]).unwrap();
            let y = &yields(&trial, 1, |row, _| row.sin());
            let likelihood = Likelihood { equations: &equations, y };
            let hill = Rescaled { likelihood: &likelihood, bounds: equations.bounds() };
            let start = Vector::from_vec(vec![1.0, 4.0, 0.8, -0.3, 5.0]);
            let (height, point) = hill.visit(&start).unwrap().unwrap();
            let at = hill.settle(start.clone(), &point);
            let (score, information) = hill.slope(&at, point).unwrap();

            let plain = |at: &Vector| likelihood.visit(at).unwrap().unwrap();
            assert!((plain(&at).0 - height).abs() < 1e-9 && height > plain(&start).0 + 1.0);
            assert!((likelihood.slope(&at, plain(&at).1).unwrap().1 - information).amax() < 1e-7);
            for which in 0..at.len() {
                let step = Vector::from_fn(at.len(), |i, _| 1e-5 * f64::from(i == which));
                let difference = (plain(&(&at + &step)).0 - plain(&(&at - &step)).0) / 2e-5;
                assert!((difference - score[which]).abs() < 1e-6);
            }
        }
    }

    /// With independent errors, REML's likelihood and the slope by the term's variance are short
    /// dense formulas. The kinship is nearly singular, and one variance is on its bound.
    #[test]
    fn a_kinship_gives_the_dense_likelihood_and_slope_even_with_no_variance() {
        let (trial, related) = related_trial(1e-8);
        let equations = Equations::new(&trial, &[]).unwrap();
        let y = Vector::from(yields(&trial, 1, |row, _| row.sin()));
        let likelihood = Likelihood { equations: &equations, y: y.as_slice() };
        for first in [parameter_of(0.7), equations.bounds().low[0]] {
            let at = Vector::from_vec(vec![first, parameter_of(1.0)]);
            let (height, point) = likelihood.visit(&at).unwrap().unwrap();
            let covariance = &related * variance_of(first) + Matrix::identity(y.len(), y.len());
            let inverse = covariance.clone().try_inverse().unwrap();
            let sums = inverse.column_sum();
            let projection = &inverse - &sums * sums.transpose() / inverse.sum();
            let projected = &projection * &y;
            let log_det = (covariance.determinant() * inverse.sum()).ln();
            let expected = -0.5 * (likelihood.count() * TAU.ln() + log_det + y.dot(&projected));
            assert!((height - expected).abs() < 1e-6);
            let slope = 0.5 * (projected.dot(&(&related * &projected)) - projection.dot(&related));
            let found = likelihood.score(&point).unwrap()[0] / variance_slope(first);
            assert!((found / slope - 1.0).abs() < 1e-4);
        }
    }
}
