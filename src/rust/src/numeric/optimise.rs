//! Minimisers and root finders for a few variables.

use super::dense::{Matrix, Vector};
use crate::error::{Error, Result};
use crate::parallel;
use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::{BrentOpt, BrentRoot};
use argmin::solver::neldermead::NelderMead;
use std::cell::RefCell;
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
const LONGEST_STEP: f64 = 2.0;
/// With Cholesky pivots above this, no direction is flat, and the eigenvalues are not needed.
const CLEARLY_CURVED: f64 = 1e-2;

/// Damped Newton steps on a smooth function whose variables and values are of order one. The
/// Hessian, by central differences, is also what the standard errors need.
pub fn newton(start: Vector, function: impl Fn(&Vector) -> Result<f64>) -> Result<Minimum> {
    let mut value = function(&start)?;
    let mut at = start;
    let mut hessian = Matrix::zeros(at.len(), at.len());
    for _ in 0..60 {
        let (gradient, curvature) = derivatives(&at, value, &function)?;
        if !curvature.iter().all(|entry| entry.is_finite()) {
            break;
        }
        hessian = curvature;
        let (step, is_convex) = descent_step(&hessian, &gradient);
        if step.amax() < 1e-6 {
            return Ok(Minimum { at: at + step, hessian, converged: is_convex });
        }
        let mut length = (LONGEST_STEP / step.amax()).min(1.0);
        loop {
            let trial = &at + length * &step;
            let lower = function(&trial)?;
            if lower < value {
                at = trial;
                value = lower;
                break;
            }
            length /= 4.0;
            if length < 1e-4 {
                // Rounding hides any further descent, which is fine if little was left.
                return Ok(Minimum { at, hessian, converged: is_convex && step.amax() < 1e-2 });
            }
        }
    }
    Ok(Minimum { at, hessian, converged: false })
}

/// Newton's step with each curvature taken as positive, and whether all of them are.
fn descent_step(hessian: &Matrix, gradient: &Vector) -> (Vector, bool) {
    let factor = hessian.clone().cholesky();
    if let Some(factor) = factor.filter(|factor| factor.l_dirty().diagonal().min() > CLEARLY_CURVED)
    {
        return (-factor.solve(gradient), true);
    }
    let mut eigen = hessian.clone().symmetric_eigen();
    let is_convex = eigen.eigenvalues.min() > 0.0;
    eigen.eigenvalues.apply(|root| *root = 1.0 / root.abs().max(1e-8));
    (-(eigen.recompose() * gradient), is_convex)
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
