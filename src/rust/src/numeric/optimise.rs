//! Minimisers and root finders for a few variables.

use super::bounded_newton::{climb, Bounds, Hill, Quadratic, SHORT_STEP};
use super::dense::{Matrix, Vector};
use crate::error::{Error, Result};
use crate::parallel;
use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::{BrentOpt, BrentRoot};
use argmin::solver::neldermead::NelderMead;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;

/// Lets argmin call a closure that reuses its buffers.
struct Objective<P, F>(RefCell<F>, PhantomData<P>);

impl<P, F: FnMut(&P) -> f64> Objective<P, F> {
    fn new(function: F) -> Self {
        Self(RefCell::new(function), PhantomData)
    }
}

impl<P, F: FnMut(&P) -> f64> CostFunction for Objective<P, F> {
    type Param = P;
    type Output = f64;

    fn cost(&self, at: &P) -> std::result::Result<f64, argmin::core::Error> {
        Ok((self.0.borrow_mut())(at))
    }
}

const FAILED: Error = Error::NotConverged("The search");

/// A minimum between `low` and `high`, to about eight digits.
pub fn minimise_between(low: f64, high: f64, mut function: impl FnMut(f64) -> f64) -> Result<f64> {
    let solver = BrentOpt::new(low, high).set_tolerance(1e-8, 1e-9 * (high - low));
    let executor = Executor::new(Objective::new(|x: &f64| function(*x)), solver);
    let found = executor.configure(|state| state.max_iters(200)).timer(false).run();
    found.ok().and_then(|found| found.state().get_best_param().copied()).ok_or(FAILED)
}

/// `None` when the function has the same sign at both ends.
pub fn root_between(low: f64, high: f64, mut function: impl FnMut(f64) -> f64) -> Option<f64> {
    let solver = BrentRoot::new(low, high, 1e-12 * (high - low));
    let executor = Executor::new(Objective::new(|x: &f64| function(*x)), solver);
    let found = executor.configure(|state| state.max_iters(100)).timer(false).run().ok()?;
    found.state().get_param().copied()
}

/// Nelder-Mead from `start`, on a simplex whose edges are the columns of `edges`. It stops once
/// the corners' values agree to `tolerance`.
pub fn simplex_search(
    start: &[f64],
    edges: &Matrix,
    tolerance: f64,
    mut function: impl FnMut(&[f64]) -> f64,
) -> Result<(Vec<f64>, f64)> {
    let corner =
        |col| start.iter().zip(edges.column(col).iter()).map(|(x, step)| x + step).collect();
    let corners = std::iter::once(start.to_vec()).chain((0..start.len()).map(corner)).collect();
    let solver = NelderMead::new(corners).with_sd_tolerance(tolerance).map_err(|_| FAILED)?;
    // argmin panics on a failed evaluation, so an interrupt flattens the function instead.
    let guarded = |x: &Vec<f64>| parallel::checkpoint().map_or(0.0, |()| function(x));
    let most = 200 * start.len() as u64;
    let executor = Executor::new(Objective::new(guarded), solver);
    let found = executor.configure(|state| state.max_iters(most)).timer(false).run();
    parallel::checkpoint()?;
    let state = found.map_err(|_| FAILED)?.state;
    Ok((state.best_param.ok_or(FAILED)?, state.best_cost))
}

pub struct Minimum {
    pub at: Vector,
    pub hessian: Matrix,
    pub converged: bool,
}

const DIFFERENCE: f64 = 2e-4;
/// With Cholesky pivots above this, no direction is flat, and the eigenvalues are not needed.
const CLEARLY_CURVED: f64 = 1e-2;
/// The least curvature that differences of this length can tell from zero.
const LEAST_CURVATURE: f64 = 1e-8;

/// Newton steps on a smooth function whose variables and values are of order one. The Hessian, by
/// central differences, is also what the standard errors need.
pub fn newton(start: Vector, function: impl Fn(&Vector) -> Result<f64>) -> Result<Minimum> {
    let size = start.len();
    let far = |sign: f64| Vector::repeat(size, sign * f64::INFINITY);
    let bounds = Bounds { low: far(-1.0), high: far(1.0) };
    let hill = Differenced { function, doubtful: Cell::new(None), steepness: Cell::new(0.0) };
    let Some(top) = climb(&hill, &start, &bounds)? else {
        return Ok(Minimum { at: start, hessian: Matrix::zeros(size, size), converged: false });
    };
    let Some((gradient, hessian)) = hill.doubtful.take() else {
        let converged = top.converged && hill.steepness.get() < SHORT_STEP * CLEARLY_CURVED;
        return Ok(Minimum { at: top.at, hessian: top.curvature, converged });
    };
    // A function that levels off towards infinity promises little, but by a long step.
    let model = Quadratic { gradient: &gradient, curvature: &top.curvature };
    let is_near = model.step(&top.at, &bounds, 1.0).amax() < SHORT_STEP;
    let is_convex = hessian.clone().cholesky().is_some();
    Ok(Minimum { at: top.at, hessian, converged: top.converged && is_near && is_convex })
}

/// Minus a function, with its derivatives by differences.
struct Differenced<F> {
    function: F,
    /// The last slope and Hessian, unless that was clearly positive definite.
    doubtful: Cell<Option<(Vector, Matrix)>>,
    /// The largest element of the last slope.
    steepness: Cell<f64>,
}

impl<F: Fn(&Vector) -> Result<f64>> Hill for Differenced<F> {
    type Point = f64;

    const LONGEST_STEP: f64 = 2.0;
    /// With a curvature of order one, this is a step of 1e-6.
    const NEGLIGIBLE_GAIN: f64 = 1e-12;
    const MEMORY: usize = 0;

    fn visit(&self, at: &Vector) -> Result<Option<(f64, Self::Point)>> {
        let value = (self.function)(at)?;
        Ok(value.is_finite().then_some((-value, value)))
    }

    /// There are no bounds to slide along, so a long step keeps its direction.
    fn step(model: &Quadratic, at: &Vector, bounds: &Bounds, radius: f64) -> Vector {
        let step = model.step(at, bounds, f64::INFINITY);
        let share = (radius / step.amax()).min(1.0);
        step * share
    }

    /// Each curvature is taken as positive, so that a step leads away from a saddle.
    fn slope(&self, at: &Vector, value: f64) -> Result<(Vector, Matrix)> {
        let (gradient, hessian) = derivatives(at, value, &self.function)?;
        let slope = -gradient;
        self.steepness.set(slope.amax());
        if !hessian.iter().all(|entry| entry.is_finite()) {
            let level = (Vector::zeros(at.len()), Matrix::zeros(at.len(), at.len()));
            self.doubtful.set(Some(level.clone()));
            return Ok(level);
        }
        let pivots = hessian.clone().cholesky().map(|factor| factor.unpack_dirty());
        if pivots.is_some_and(|pivots| (0..at.len()).all(|i| pivots[(i, i)] > CLEARLY_CURVED)) {
            self.doubtful.set(None);
            return Ok((slope, hessian));
        }
        let mut eigen = hessian.clone().symmetric_eigen();
        eigen.eigenvalues.apply(|root| *root = root.abs().max(LEAST_CURVATURE));
        self.doubtful.set(Some((slope.clone(), hessian)));
        Ok((slope, eigen.recompose()))
    }
}

fn derivatives(
    at: &Vector,
    value: f64,
    function: impl Fn(&Vector) -> Result<f64>,
) -> Result<(Vector, Matrix)> {
    let mut moved = at.clone();
    let mut both_ways = |axes: &[usize]| -> Result<(f64, f64)> {
        parallel::checkpoint()?;
        let mut shifted = |step: f64| {
            moved.copy_from(at);
            axes.iter().for_each(|&axis| moved[axis] += step);
            function(&moved)
        };
        let ahead = shifted(DIFFERENCE)?;
        let behind = shifted(-DIFFERENCE)?;
        Ok((
            (ahead - behind) / (2.0 * DIFFERENCE),
            (ahead + behind - 2.0 * value) / DIFFERENCE.powi(2),
        ))
    };
    let mut gradient = Vector::zeros(at.len());
    let mut hessian = Matrix::zeros(at.len(), at.len());
    for a in 0..at.len() {
        (gradient[a], hessian[(a, a)]) = both_ways(&[a])?;
        for b in 0..a {
            hessian[(a, b)] = 0.5 * (both_ways(&[a, b])?.1 - hessian[(a, a)] - hessian[(b, b)]);
            hessian[(b, a)] = hessian[(a, b)];
        }
    }
    Ok((gradient, hessian))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn newton_crosses_a_concave_stretch_and_reports_the_curvature() {
        let bowl = |x: &Vector| Ok((1.0 + (x[0] - 1.0).powi(2) + (x[0] + x[1]).powi(2)).ln());
        let found = newton(Vector::from_vec(vec![5.0, 3.0]), bowl).unwrap();
        assert!(found.converged && (found.at - Vector::from_vec(vec![1.0, -1.0])).amax() < 1e-7);
        assert!((found.hessian - Matrix::from_vec(2, 2, vec![4.0, 2.0, 2.0, 2.0])).amax() < 1e-5);
    }

    #[test]
    fn newton_does_not_call_a_saddle_or_an_endless_slope_a_minimum() {
        let converges = |function: fn(&Vector) -> f64| {
            newton(Vector::from_vec(vec![1.0, 0.0]), |x| Ok(function(x))).unwrap().converged
        };
        assert!(converges(|x| x[0] * x[0] + x[1] * x[1]));
        assert!(!converges(|x| x[0] * x[0] - x[1] * x[1]));
        assert!(!converges(|x| (-x[0]).exp() + x[1] * x[1]));
        assert!(!converges(|_| f64::INFINITY));
    }

    #[test]
    fn the_derivative_free_searches_find_known_points() {
        let kinked = |x: &[f64]| (x[0] - 0.3).abs() + (x[1] + 2.0).abs();
        assert!(
            simplex_search(&[0.0, 0.0], &Matrix::identity(2, 2), 1e-12, kinked).unwrap().1 < 1e-9
        );
        assert!(
            (minimise_between(0.0, 4.0, f64::cos).unwrap() - std::f64::consts::PI).abs() < 1e-7
        );
        assert!((root_between(0.0, 2.0, |x| x * x - 2.0).unwrap() - 2f64.sqrt()).abs() < 1e-11);
        assert_eq!(root_between(0.0, 1.0, |x| x + 1.0), None);
    }
}
