//! Maximising within bounds, given the slope and an approximate curvature. argmin's solvers take
//! no bounds.

use super::dense::{Matrix, Vector};
use crate::error::Result;
use crate::parallel;

/// The variables are of order one, and a quadratic says little further away than this.
const LONGEST_STEP: f64 = 1.5;
/// A log-likelihood that can rise by no more than this is within 1e-4 standard errors of its top.
const NEGLIGIBLE_GAIN: f64 = 1e-8;
/// Rounding may hide a rise of this much from a badly conditioned function.
const HIDDEN_GAIN: f64 = 1e-4;
/// Only steps this short measure the curvature at the point where they end.
const LOCAL_STEP: f64 = 0.5;
/// How many of the last steps correct the curvature.
const MEMORY: usize = 4;
const MOST_STEPS: usize = 200;

pub trait Hill {
    /// What the value and the slope at one place share.
    type Point;

    /// `None` where the function cannot be evaluated.
    fn visit(&self, at: &Vector) -> Result<Option<(f64, Self::Point)>>;

    /// The gradient, and a positive semi-definite stand-in for minus the Hessian.
    fn slope(&self, point: Self::Point) -> Result<(Vector, Matrix)>;
}

pub struct Bounds {
    pub low: Vector,
    pub high: Vector,
}

impl Bounds {
    pub fn clamp(&self, at: &Vector) -> Vector {
        at.sup(&self.low).inf(&self.high)
    }
}

#[derive(Clone)]
pub struct Summit {
    pub at: Vector,
    pub value: f64,
    pub converged: bool,
}

/// Newton steps within a box that shrinks when one fails. `None` if the start is out of reach.
pub fn climb(hill: &impl Hill, start: &Vector, bounds: &Bounds) -> Result<Option<Summit>> {
    let mut at = bounds.clamp(start);
    let Some((mut value, point)) = hill.visit(&at)? else { return Ok(None) };
    let (mut gradient, mut curvature) = hill.slope(point)?;
    let mut secants: Vec<(Vector, Vector)> = Vec::new();
    let mut radius = LONGEST_STEP;
    for _ in 0..MOST_STEPS {
        parallel::checkpoint()?;
        let corrected = secants.iter().fold(curvature.clone(), with_secant);
        let step_within = |radius: f64| {
            let low = (&bounds.low - &at).map(|room| room.max(-radius));
            let high = (&bounds.high - &at).map(|room| room.min(radius));
            newton_step(&gradient, &corrected, &Bounds { low, high })
        };
        let gain = |step: &Vector| step.dot(&(&gradient - 0.5 * &corrected * step));
        let step = step_within(radius);
        let trial = bounds.clamp(&(&at + &step));
        if gain(&step) < NEGLIGIBLE_GAIN {
            let converged = gain(&step_within(radius.max(0.01))) < HIDDEN_GAIN;
            // A long step that gains nothing runs along a ridge, and has not been checked.
            let at = if step.amax() < 0.01 { trial } else { at };
            return Ok(Some(Summit { at, value, converged }));
        }
        let Some((higher, point)) = hill.visit(&trial)?.filter(|found| found.0 > value) else {
            radius = step.amax() / 4.0;
            continue;
        };
        let is_as_promised = higher - value > 0.25 * gain(&step);
        radius = if is_as_promised { (2.0 * radius).min(LONGEST_STEP) } else { step.amax() / 2.0 };
        let before = gradient;
        (gradient, curvature) = hill.slope(point)?;
        if step.amax() < LOCAL_STEP {
            secants.push((step, before - &gradient));
            secants.drain(..secants.len().saturating_sub(MEMORY));
        } else {
            secants.clear();
        }
        at = trial;
        value = higher;
    }
    Ok(Some(Summit { at, value, converged: false }))
}

/// The BFGS update, with Powell's damping to keep the matrix positive.
fn with_secant(curvature: Matrix, (step, fall): &(Vector, Vector)) -> Matrix {
    let expected = &curvature * step;
    let along = expected.dot(step);
    if along <= 0.0 {
        return curvature;
    }
    let found = fall.dot(step);
    let trust = if found < 0.2 * along { 0.8 * along / (along - found) } else { 1.0 };
    let fall = trust * fall + (1.0 - trust) * &expected;
    curvature + &fall * fall.transpose() / fall.dot(step) - &expected * expected.transpose() / along
}

/// Walks towards the top of the quadratic, and holds each variable that meets a bound on the way.
fn newton_step(gradient: &Vector, curvature: &Matrix, room: &Bounds) -> Vector {
    let limit = |i: usize, direction: f64| if direction > 0.0 { room.high[i] } else { room.low[i] };
    let mut step = Vector::zeros(gradient.len());
    let mut free = Vec::from_iter((0..step.len()).filter(|&i| limit(i, gradient[i]) != 0.0));
    while !free.is_empty() {
        let mut part = curvature.select_rows(&free).select_columns(&free);
        // A flat direction then gives a long step, which the bounds cut short.
        part.set_diagonal(&part.diagonal().map(|entry| entry * (1.0 + 1e-9) + 1e-12));
        let Some(factor) = part.cholesky() else { break };
        let rest = factor.solve(&(gradient - curvature * &step).select_rows(&free));
        let reach = free.iter().zip(&rest).map(|(&i, &more)| (limit(i, more) - step[i]) / more);
        let blocked = reach.map(f64::abs).enumerate().filter(|share| share.1 < 1.0);
        let first = blocked.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first.map_or(1.0, |first| first.1);
        free.iter().zip(&rest).for_each(|(&i, more)| step[i] += share * more);
        let Some((place, _)) = first else { break };
        step[free[place]] = limit(free[place], rest[place]);
        free.remove(place);
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    /// -(x - 1)^2 - (y + x)^2, with a curvature that is wrong.
    struct Bowl;

    impl Hill for Bowl {
        type Point = Vector;

        fn visit(&self, at: &Vector) -> Result<Option<(f64, Vector)>> {
            Ok(Some((-(at[0] - 1.0).powi(2) - (at[1] + at[0]).powi(2), at.clone())))
        }

        fn slope(&self, at: Vector) -> Result<(Vector, Matrix)> {
            let gradient = vec![2.0 - 4.0 * at[0] - 2.0 * at[1], -2.0 * (at[0] + at[1])];
            Ok((Vector::from_vec(gradient), Matrix::identity(2, 2) * 7.0))
        }
    }

    #[test]
    fn the_top_is_found_inside_the_bounds_and_on_one() {
        for (floor, top) in [(-9.0, [1.0, -1.0]), (0.0, [0.5, 0.0])] {
            let bounds = Bounds { low: Vector::repeat(2, floor), high: Vector::repeat(2, 9.0) };
            let found = climb(&Bowl, &Vector::repeat(2, 5.0), &bounds).unwrap().unwrap();
            assert!(found.converged && (found.at - Vector::from_row_slice(&top)).amax() < 1e-4);
        }
    }
}
