//! The one Newton search: maximising within bounds, given the slope and a curvature. argmin's
//! solvers take no bounds.

use super::dense::{Matrix, Vector};
use crate::error::Result;
use crate::parallel;

/// Rounding may hide a rise of this much from a badly conditioned function.
const HIDDEN_GAIN: f64 = 1e-4;
/// Only steps this short measure the curvature at the point where they end.
const LOCAL_STEP: f64 = 0.5;
/// A step this short needs no check that it rises.
pub const SHORT_STEP: f64 = 0.01;
const MOST_STEPS: usize = 200;

pub trait Hill {
    /// What the value and the slope at one place share.
    type Point;

    /// The variables are of order one, and a quadratic says little further away than this.
    const LONGEST_STEP: f64 = 1.5;
    /// The climb ends when a step promises less than this. A log-likelihood is then within 1e-4
    /// standard errors of its top.
    const NEGLIGIBLE_GAIN: f64 = 1e-8;
    /// How many of the last steps correct the curvature. An exact one needs none.
    const MEMORY: usize = 4;

    /// `None` where the function cannot be evaluated.
    fn visit(&self, at: &Vector) -> Result<Option<(f64, Self::Point)>>;

    /// The gradient, and a positive semi-definite stand-in for minus the Hessian.
    fn slope(&self, at: &Vector, point: Self::Point) -> Result<(Vector, Matrix)>;

    /// Where the value and the slope belong. A hill that maximises along some direction by itself
    /// gives the place that it reached.
    fn settle(&self, at: Vector, _: &Self::Point) -> Vector {
        at
    }

    /// A step that moves no variable by more than `radius`.
    fn step(model: &Quadratic, at: &Vector, bounds: &Bounds, radius: f64) -> Vector {
        model.step(at, bounds, radius)
    }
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
    /// The hill's own, at the last place visited.
    pub curvature: Matrix,
    pub converged: bool,
}

/// Newton steps within a box that shrinks when one fails. `None` if the start is out of reach.
pub fn climb(hill: &impl Hill, start: &Vector, bounds: &Bounds) -> Result<Option<Summit>> {
    climb_unless(hill, start, bounds, |_| false)
}

/// The same, but it gives up with `None` once it heads for a place that `is_known`.
pub fn climb_unless<H: Hill>(
    hill: &H,
    start: &Vector,
    bounds: &Bounds,
    is_known: impl Fn(&Vector) -> bool,
) -> Result<Option<Summit>> {
    let start = bounds.clamp(start);
    if is_known(&start) {
        return Ok(None);
    }
    let Some((mut value, point)) = hill.visit(&start)? else { return Ok(None) };
    let mut at = hill.settle(start, &point);
    let (mut gradient, mut curvature) = hill.slope(&at, point)?;
    let mut secants: Vec<(Vector, Vector)> = Vec::new();
    let mut radius = H::LONGEST_STEP;
    for _ in 0..MOST_STEPS {
        parallel::checkpoint()?;
        let corrected =
            (!secants.is_empty()).then(|| secants.iter().fold(curvature.clone(), with_secant));
        let model =
            Quadratic { gradient: &gradient, curvature: corrected.as_ref().unwrap_or(&curvature) };
        let step = H::step(&model, &at, bounds, radius);
        let promised = model.gain(&step);
        let trial = Vector::from_fn(at.len(), |i, _| {
            (at[i] + step[i]).clamp(bounds.low[i], bounds.high[i])
        });
        if promised < H::NEGLIGIBLE_GAIN {
            let converged = radius >= SHORT_STEP
                || model.gain(&H::step(&model, &at, bounds, SHORT_STEP)) < HIDDEN_GAIN;
            // A long step that gains nothing runs along a ridge, and has not been checked.
            let at = if step.amax() < SHORT_STEP { trial } else { at };
            return Ok(Some(Summit { at, value, curvature, converged }));
        }
        if is_known(&trial) {
            return Ok(None);
        }
        let Some((higher, point)) = hill.visit(&trial)?.filter(|found| found.0 > value) else {
            radius = step.amax() / 4.0;
            continue;
        };
        let is_as_promised = higher - value > 0.25 * promised;
        radius =
            if is_as_promised { (2.0 * radius).min(H::LONGEST_STEP) } else { step.amax() / 2.0 };
        let reached = hill.settle(trial, &point);
        let before = gradient;
        (gradient, curvature) = hill.slope(&reached, point)?;
        if H::MEMORY > 0 && step.amax() < LOCAL_STEP {
            secants.push((&reached - at, before - &gradient));
            secants.drain(..secants.len().saturating_sub(H::MEMORY));
        } else {
            secants.clear();
        }
        at = reached;
        value = higher;
    }
    Ok(Some(Summit { at, value, curvature, converged: false }))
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

/// A function near one place: a step s gains g's - s'H s / 2.
pub struct Quadratic<'a> {
    pub gradient: &'a Vector,
    pub curvature: &'a Matrix,
}

impl Quadratic<'_> {
    pub fn gain(&self, step: &Vector) -> f64 {
        let slope = |i: usize| self.gradient[i] - 0.5 * self.curvature.column(i).dot(step);
        (0..step.len()).map(|i| step[i] * slope(i)).sum()
    }

    /// Walks from `at` towards the top, and holds each variable that meets a bound on the way, or
    /// has moved by `radius`.
    pub fn step(&self, at: &Vector, bounds: &Bounds, radius: f64) -> Vector {
        let limit = |i: usize, direction: f64| match direction > 0.0 {
            true => (bounds.high[i] - at[i]).min(radius),
            false => (bounds.low[i] - at[i]).max(-radius),
        };
        let mut step = Vector::zeros(at.len());
        let mut free = Vec::from_iter((0..at.len()).filter(|&i| limit(i, self.gradient[i]) != 0.0));
        while !free.is_empty() {
            let Some(rest) = self.rest_of_step(&step, &free) else { break };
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

    /// From the end of `step` to the top, moving only the `free` variables.
    fn rest_of_step(&self, step: &Vector, free: &[usize]) -> Option<Vector> {
        let part = Matrix::from_fn(free.len(), free.len(), |a, b| {
            let entry = self.curvature[(free[a], free[b])];
            // A flat direction then gives a long step, which the bounds cut short.
            if a == b {
                entry * (1.0 + 1e-9) + 1e-12
            } else {
                entry
            }
        });
        let slope = |i: usize| self.gradient[i] - self.curvature.column(i).dot(step);
        let mut rest = Vector::from_fn(free.len(), |place, _| slope(free[place]));
        part.cholesky()?.solve_mut(&mut rest);
        Some(rest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// -(x - 1)^2 - (y + x)^2, with a curvature that is wrong.
    struct Bowl;

    impl Hill for Bowl {
        type Point = ();

        fn visit(&self, at: &Vector) -> Result<Option<(f64, ())>> {
            Ok(Some((-(at[0] - 1.0).powi(2) - (at[1] + at[0]).powi(2), ())))
        }

        fn slope(&self, at: &Vector, (): ()) -> Result<(Vector, Matrix)> {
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

    #[test]
    fn a_climb_gives_up_when_it_heads_for_a_known_top() {
        let bounds = Bounds { low: Vector::repeat(2, -9.0), high: Vector::repeat(2, 9.0) };
        let finishes = |known: [f64; 2]| {
            let is_known = |at: &Vector| (at - Vector::from_row_slice(&known)).amax() < 0.1;
            climb_unless(&Bowl, &Vector::repeat(2, 5.0), &bounds, is_known).unwrap().is_some()
        };
        assert!(!finishes([1.0, -1.0]) && finishes([-8.0, 8.0]));
    }

    #[test]
    fn a_step_holds_the_variable_that_meets_a_limit_and_moves_the_other() {
        let gradient = Vector::from_vec(vec![6.0, 3.0]);
        let curvature = Matrix::from_vec(2, 2, vec![2.0, 1.0, 1.0, 2.0]);
        let model = Quadratic { gradient: &gradient, curvature: &curvature };
        let bounds = Bounds { low: Vector::repeat(2, -9.0), high: Vector::repeat(2, 9.0) };
        for (radius, top, gain) in [(5.0, [3.0, 0.0], 9.0), (2.0, [2.0, 0.5], 8.25)] {
            let step = model.step(&Vector::zeros(2), &bounds, radius);
            assert!((&step - Vector::from_row_slice(&top)).amax() < 1e-7);
            assert!((model.gain(&step) - gain).abs() < 1e-7);
        }
    }
}
