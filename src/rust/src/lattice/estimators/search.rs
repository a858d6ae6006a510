//! Minimising a dispersion over theta, with the mean held fixed.
//!
//! A dispersion is quadratic on the scale of a standard error and rough below it. So Newton
//! steps with the limiting Hessian come close, and simplex searches finish.

use super::dispersion::{efficiency, Dispersion};
use super::least_squares::COLLINEAR;
use crate::error::Result;
use crate::lattice::structure::Structure;
use crate::numeric::dense::{self, Matrix, Vector};
use crate::numeric::optimise::simplex_search;
use crate::numeric::sandwich::sandwich;
use crate::{parallel, rng};

/// With more residuals than this, the roughness is far below a hundredth of a standard error.
pub const SMOOTH_ENOUGH: usize = 20_000;
/// Minimum distance has shallow minima, mostly a few hundredths of a standard error apart. These
/// are the radii, in standard errors, of one round of searches for a lower one.
const DISTANCE_RADII: [f64; 5] = [2.0, 0.5, 0.2, 0.08, 0.03];
/// A smaller field is rougher. There are enough rounds to sort about this many residuals.
const EXPLORED: usize = 1200;
const MOST_ROUNDS: usize = 8;
/// The rank dispersion is a step function, and rough at every scale.
const RANK_RADII: &[f64] = &[1.0, 1.0, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1, 0.03];
/// How many points compete to start each search. Too many would keep minimum distance in its basin.
const DISTANCE_SCATTER: usize = 5;
const RANK_SCATTER: usize = 40;
/// Two values that agree to this fraction differ by rounding alone.
const ROUNDING: f64 = 1e-12;
/// A simplex stops when its values agree to this fraction: one to tell minima apart, one to finish
/// at the lowest, and one where the surface is smooth on the scale that matters.
const EXPLORING: f64 = 1e-9;
const SETTLING: f64 = 1e-12;
const SMOOTH: f64 = 1e-4;

#[derive(Clone, Copy)]
pub enum Start {
    /// From scratch.
    Cold,
    /// From a minimum that has moved a little.
    Warm,
}

enum Surface {
    Rough,
    Smooth,
}

enum Objective {
    Distance,
    Rank,
}

pub struct Search<'a> {
    structure: &'a Structure,
    dispersion: Dispersion,
    pub theta: Vec<f64>,
    /// The robust scale of the residuals.
    spread: f64,
    /// How the weighted residual process responds to theta.
    slope: Matrix,
    /// The covariance of theta when tau is one.
    pub sandwich: Matrix,
    /// Its columns span about one standard error of theta.
    steps: Matrix,
}

impl<'a> Search<'a> {
    pub fn new(
        structure: &'a Structure,
        dispersion: Dispersion,
        theta: &[f64],
        spread: f64,
    ) -> Result<Self> {
        let weights = dispersion.weights.transpose();
        let count = weights.nrows() as f64;
        let slope = dense::cross(&weights, &dispersion.lagged)? * structure.jacobian(theta) / count;
        let (q, r) = slope.clone().qr().unpack();
        let inverse = r.solve_upper_triangular(&q.transpose()).ok_or(COLLINEAR)?;
        let sandwich = sandwich(&inverse, &dense::gram(&weights)?)? / (count * count);
        let steps = sandwich.clone().cholesky().ok_or(COLLINEAR)?.unpack() * spread;
        Ok(Self { structure, dispersion, theta: theta.to_vec(), spread, slope, sandwich, steps })
    }

    fn value(&mut self, theta: &[f64]) -> f64 {
        self.dispersion.value(&self.structure.alpha(theta))
    }

    fn surface(&self) -> Surface {
        match self.dispersion.response.len() <= SMOOTH_ENOUGH {
            true => Surface::Rough,
            false => Surface::Smooth,
        }
    }

    pub fn minimise(&mut self, start: Start) -> Result<()> {
        let objective = self.dispersion.measure.map_or(Objective::Rank, |_| Objective::Distance);
        match (objective, self.surface(), start) {
            (Objective::Distance, Surface::Smooth, _) => self.descend(),
            (Objective::Distance, Surface::Rough, Start::Cold) => {
                let rounds = (EXPLORED / self.dispersion.response.len()).clamp(1, MOST_ROUNDS);
                self.settle(0.5)?;
                self.explore(&DISTANCE_RADII.repeat(rounds), DISTANCE_SCATTER)?;
                self.settle(0.005)
            }
            (Objective::Distance, Surface::Rough, Start::Warm) => self.settle(0.005),
            (Objective::Rank, Surface::Smooth, _) => self.settle(1.0),
            (Objective::Rank, Surface::Rough, Start::Cold) => {
                self.explore(RANK_RADII, RANK_SCATTER)
            }
            (Objective::Rank, Surface::Rough, Start::Warm) => self.explore(&[0.1], RANK_SCATTER),
        }
    }

    /// Newton steps, for as long as they lower the dispersion by a useful amount.
    pub fn descend(&mut self) -> Result<()> {
        let Some(measure) = self.dispersion.measure else { return Ok(()) };
        let residuals = self.dispersion.residuals(&self.structure.alpha(&self.theta));
        let count = residuals.len();
        let mut sample: Vec<f64> =
            residuals.iter().copied().step_by(1 + count / SMOOTH_ENOUGH).collect();
        sample.sort_unstable_by(f64::total_cmp);
        let curvature = 8.0 * count as f64 * efficiency(Some(measure), &sample, self.spread).0;
        let Some(hessian) = (self.slope.tr_mul(&self.slope) * curvature).cholesky() else {
            return Ok(());
        };
        let mut value = self.value(&self.theta.clone());
        for _ in 0..50 {
            let by_alpha = Vector::from_vec(self.dispersion.gradient(measure));
            let step = -hessian.solve(&self.structure.jacobian(&self.theta).tr_mul(&by_alpha));
            match self.step_down(step, value)? {
                Some(lower) => value = lower,
                None => break,
            }
        }
        Ok(())
    }

    /// Shortens the step until it gains something, or is too short to matter.
    fn step_down(&mut self, mut step: Vector, value: f64) -> Result<Option<f64>> {
        let mut size = self.steps.solve_lower_triangular(&step).map_or(0.0, |scaled| scaled.norm());
        while size.is_finite() && size > 5e-3 {
            parallel::checkpoint()?;
            let trial = Vector::from_column_slice(&self.theta) + &step;
            let lower = self.value(trial.as_slice());
            if lower < value {
                self.theta = trial.data.into();
                return Ok(Some(lower));
            }
            step /= 4.0;
            size /= 4.0;
        }
        Ok(None)
    }

    /// A simplex search whose first edges are `radius` standard errors long.
    fn simplex(&mut self, start: &[f64], radius: f64, precision: f64) -> Result<(Vec<f64>, f64)> {
        let tolerance = precision * self.value(start);
        simplex_search(start, &(radius * &self.steps), tolerance, |theta| self.value(theta))
    }

    fn settle(&mut self, radius: f64) -> Result<()> {
        let precision = match self.surface() {
            Surface::Rough => SETTLING,
            Surface::Smooth => SMOOTH,
        };
        self.theta = self.simplex(&self.theta.clone(), radius, precision)?.0;
        Ok(())
    }

    /// At each radius, a simplex from the best of a scatter of points, which may well lie in
    /// another basin.
    fn explore(&mut self, radii: &[f64], points: usize) -> Result<()> {
        let mut stream = rng::fixed_stream(0);
        let mut value = self.value(&self.theta.clone());
        for &radius in radii {
            let centre = Vector::from_column_slice(&self.theta);
            let scatter = (0..points).map(|_| {
                let direction = Vector::from_fn(centre.len(), |_, _| rng::normal(&mut stream));
                let trial = &centre + radius * &self.steps * direction;
                (self.value(trial.as_slice()), trial)
            });
            let Some((_, start)) = scatter.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            let (theta, lower) = self.simplex(start.as_slice(), radius, EXPLORING)?;
            if lower < value * (1.0 - ROUNDING) {
                self.theta = theta;
                value = lower;
            }
        }
        Ok(())
    }
}
