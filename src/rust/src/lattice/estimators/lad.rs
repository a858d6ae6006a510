//! Least absolute deviations. A mean or a doubly geometric structure makes the errors bilinear,
//! so each step solves the linearised problem exactly.

use super::start::starting_values;
use crate::error::Result;
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::grid::Cells;
use crate::lattice::layout::{Layout, MEAN_UNIDENTIFIED};
use crate::lattice::robust::density_at_zero;
use crate::numeric::absolute_deviations;
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::optimise::minimise_between;
use crate::numeric::vector::{add_scaled, sum_squares};

pub struct Point {
    pub theta: Vec<f64>,
    pub gamma: Vec<f64>,
    pub errors: Vec<f64>,
    /// The sum of the absolute errors.
    pub loss: f64,
}

impl Point {
    pub fn new(
        layout: &Layout,
        cells: &Cells,
        y: &[f64],
        theta: Vec<f64>,
        gamma: Vec<f64>,
    ) -> Self {
        let errors = layout.errors_at(cells, &theta, &layout.deviations(y, &gamma));
        Self { loss: errors.iter().map(|error| error.abs()).sum(), theta, gamma, errors }
    }

    /// Minus the derivatives of the errors, by theta and then by gamma.
    fn slopes(&self, layout: &Layout, cells: &Cells, y: &[f64]) -> Matrix {
        let lagged = cells.gather_all(&layout.deviations(y, &self.gamma), &layout.structure.lags);
        let by_theta = lagged * layout.structure.jacobian(&self.theta);
        let by_gamma = layout.filtered_basis(cells, &self.theta);
        dense::stack(
            cells.count(),
            View::from(&by_theta).columns().chain(View::from(&by_gamma).columns()),
        )
    }

    /// The solution of the problem as linearised here.
    fn step(&self, layout: &Layout, cells: &Cells, y: &[f64]) -> Result<Vec<f64>> {
        self.step_along(self.slopes(layout, cells, y))
    }

    fn step_along(&self, mut slopes: Matrix) -> Result<Vec<f64>> {
        let factor = Triangle::orthonormalise(&mut slopes)?;
        let mut step = absolute_deviations::fit((&slopes).into(), &self.errors)?;
        factor.backward(&mut step);
        Ok(step)
    }

    /// The doubly geometric minimum may lie along a curved valley, which straight steps only zigzag
    /// down. Given a10 the errors are linear in a01, so this searches a10 alone, as far as `reach`.
    fn along_valley(&self, layout: &Layout, cells: &Cells, y: &[f64], reach: f64) -> Result<Self> {
        let at = |a10, a01| Self::new(layout, cells, y, vec![a10, a01], Vec::new());
        let floor = |share: f64| -> Result<Self> {
            let side = at(self.theta[0] + share * reach, self.theta[1]);
            let step = side.step_along(side.slopes(layout, cells, y).remove_column(0))?;
            Ok(at(side.theta[0], side.theta[1] + step[0]))
        };
        floor(minimise_between(0.0, 1.0, |share| floor(share).map_or(self.loss, |low| low.loss))?)
    }

    /// The local minimum below this point, and whether it was reached.
    pub fn descend(mut self, layout: &Layout, cells: &Cells, y: &[f64]) -> Result<(Self, bool)> {
        let moved = |from: &Self, step: &[f64], halvings: i32| {
            let mut theta = from.theta.clone();
            let mut gamma = from.gamma.clone();
            add_scaled(&mut theta, 0.5f64.powi(halvings), step);
            add_scaled(&mut gamma, 0.5f64.powi(halvings), &step[theta.len()..]);
            Self::new(layout, cells, y, theta, gamma)
        };
        for _ in 0..200 {
            let step = self.step(layout, cells, y)?;
            let mut full = moved(&self, &step, 0);
            if (full.loss - self.loss).abs() <= 1e-13 * self.loss {
                return Ok((full, true));
            }
            if full.loss > self.loss && layout.terms() > 0 {
                // Near a unit root the lags land right and the mean only does so one step later.
                full = moved(&full, &full.step(layout, cells, y)?, 0);
            } else if full.loss > self.loss && !layout.structure.is_linear() {
                full = self.along_valley(layout, cells, y, step[0])?;
            }
            let shorter = (1..24).map(|halvings| moved(&self, &step, halvings));
            match std::iter::once(full)
                .chain(shorter)
                .find(|point| point.loss < self.loss * (1.0 - 1e-13))
            {
                Some(lower) => self = lower,
                None => return Ok((self, true)),
            }
        }
        Ok((self, false))
    }
}

pub fn estimate(layout: &Layout, y: &[f64], request: &mut Request) -> Result<Estimate> {
    let (theta, gamma) = starting_values(layout, y, request)?;
    let cells = request.cells(layout);
    let (found, converged) =
        Point::new(layout, cells, y, theta, gamma).descend(layout, cells, y)?;
    let mut covariance = None;
    if request.wants_covariance() {
        let factor = Triangle::orthonormalise(&mut found.slopes(layout, cells, y))?;
        if factor.rank() < layout.estimated() {
            return Err(MEAN_UNIDENTIFIED);
        }
        // Coarsely rounded data have a fit but no density, and so no standard errors.
        // Leaving three of the fitted zeros in offsets the upward bias of an inverse density.
        let density = density_at_zero(&found.errors, None, layout.estimated().saturating_sub(3))
            .unwrap_or(f64::NAN);
        covariance = Some(factor.inverse_gram()? / (4.0 * density * density));
    }
    let variance = sum_squares(&found.errors) / cells.count() as f64;
    Ok(Estimate { covariance, ..Estimate::new(found.theta, found.gamma, variance, converged) })
}
