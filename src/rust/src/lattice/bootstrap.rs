//! Bootstraps of a lattice fit, for its coefficients or for the goodness-of-fit test.

use super::diagnostics::{kolmogorov_distance, law_scale};
use super::estimate::{Estimate, Request};
use super::filter::Filter;
use super::grid::Cells;
use super::layout::Layout;
use super::method;
use super::robust::{scale_of, GROSS};
use super::types::{Border, Detail, Divisor, Method};
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::vector::{add_scaled, scale, sum_squares};
use crate::resample::{Experiment, Scheme};
use crate::rng::{self, Law, Stream};

pub struct Bootstrap<'a> {
    layout: &'a Layout,
    method: Method,
    y: &'a [f64],
    scheme: Scheme,
    filter: Filter<'a>,
    mean: Vec<f64>,
    deviations: Vec<f64>,
    /// The centred residuals of the complete cells.
    pool: Vec<f64>,
    /// Each cell's own entry of `pool`, or NaN.
    own_errors: Vec<f64>,
    is_complete: Vec<bool>,
    law: Law,
    sd: f64,
    tests_law: bool,
    /// The sides of a block.
    pub block: (usize, usize),
}

impl<'a> Bootstrap<'a> {
    pub fn new(
        layout: &'a Layout,
        method: Method,
        y: &'a [f64],
        fit: &Estimate,
        scheme: Scheme,
    ) -> Result<Self> {
        let mut pool = fit.complete_residuals(layout, y);
        if scheme != Scheme::Parametric {
            layout.require_enough(&layout.complete)?;
            let centre = method.location().of(&pool, scale_of(&pool)?);
            pool.iter_mut().for_each(|error| *error -= centre);
            let shrinkage = match method.divisor() {
                Divisor::Cells => 1.0,
                Divisor::DegreesOfFreedom => {
                    sum_squares(&pool) / (pool.len() as f64 * fit.variance)
                }
            };
            scale(&mut pool, shrinkage.sqrt().recip());
        }
        let mut mean = vec![0.0; y.len()];
        let mut own_errors = vec![f64::NAN; y.len()];
        View::from(&layout.basis).add_product(&mut mean, 1.0, &fit.gamma);
        layout.empty.iter().for_each(|&cell| mean[cell] = f64::NAN);
        layout.complete.indices().zip(&pool).for_each(|(cell, &error)| own_errors[cell] = error);
        let is_complete = own_errors.iter().map(|error| !error.is_nan()).collect();
        if method.is_bounded() {
            // To a bounded fit gross residuals are wrong values, not errors that spread.
            let limit = GROSS * scale_of(&pool)?;
            pool.retain(|error| error.abs() <= limit);
            own_errors
                .iter_mut()
                .filter(|error| error.abs() > limit)
                .for_each(|error| *error = f64::NAN);
        }
        let mut filter = layout.filter(&fit.theta);
        if layout.terms() > 0
            && method.averages_field()
            && matches!(layout.border, Border::Condition)
        {
            // The border is part of such a mean, so it must vary too.
            filter = Filter::stationary(layout.grid, filter.lags, filter.alpha);
        }
        Ok(Self {
            filter,
            is_complete,
            deviations: layout.deviations(y, &fit.gamma),
            law: Law::Normal,
            sd: fit.variance.sqrt(),
            tests_law: false,
            block: (1, 1),
            layout,
            method,
            y,
            scheme,
            mean,
            pool,
            own_errors,
        })
    }

    /// Draws errors from `law`, and yields each refit's distance from it.
    pub fn of_distance(
        layout: &'a Layout,
        method: Method,
        y: &'a [f64],
        fit: &Estimate,
        law: Law,
    ) -> Result<Self> {
        layout.require_enough(&layout.complete)?;
        let bootstrap = Self::new(layout, method, y, fit, Scheme::Parametric)?;
        Ok(Self {
            sd: law_scale(law, &fit.complete_residuals(layout, y)),
            law,
            tests_law: true,
            ..bootstrap
        })
    }

    /// A new field with the same mean and empty cells.
    pub fn rebuild(&self, stream: &mut Stream, out: &mut [f64]) {
        self.draw_errors(stream, out);
        self.run_model(out);
    }

    fn draw_errors(&self, stream: &mut Stream, out: &mut [f64]) {
        let resample = |stream: &mut Stream| self.pool[rng::index(stream, self.pool.len())];
        match self.scheme {
            Scheme::Parametric => out.fill_with(|| self.sd * self.law.draw(stream)),
            Scheme::Wild => out.iter_mut().zip(&self.own_errors).for_each(|(error, &own)| {
                *error = rng::sign(stream) * if own.is_nan() { resample(stream) } else { own }
            }),
            Scheme::Residual | Scheme::Block => out.fill_with(|| resample(stream)),
        }
    }

    /// Turns errors into a field. A border that is conditioned on, and not drawn, stays as it was.
    fn run_model(&self, out: &mut [f64]) {
        match (self.layout.border, self.filter.chains) {
            (Border::Condition, None) => {
                let corner = self.layout.structure.reach();
                let rows = self.layout.grid.rows;
                for (col, (new, old)) in
                    out.chunks_mut(rows).zip(self.deviations.chunks(rows)).enumerate()
                {
                    let kept = if col < corner.1 { rows } else { corner.0 };
                    new[..kept].copy_from_slice(&old[..kept]);
                }
                self.filter.generate_from(corner, out);
            }
            (Border::Condition, Some(_)) | (Border::Stationary | Border::Zero, _) => {
                self.filter.generate(out)
            }
        }
        add_scaled(out, 1.0, &self.mean);
    }

    /// Tiles the grid with blocks from random places, wrapping round the edges. It gives each cell
    /// that is covered, and the cell that covers it.
    fn draw_tiles(&self, stream: &mut Stream) -> Vec<(usize, usize)> {
        let grid = self.layout.grid;
        let corner = self.layout.structure.first_complete(self.layout.border);
        let rows = grid.rows - corner.0;
        let cols = grid.cols - corner.1;
        let cell = |i: usize, j: usize| (corner.1 + j % cols) * grid.rows + corner.0 + i % rows;
        let mut pairs = Vec::with_capacity(rows * cols);
        for filled_cols in (0..cols).step_by(self.block.1) {
            for filled_rows in (0..rows).step_by(self.block.0) {
                let top = rng::index(stream, rows);
                let left = rng::index(stream, cols);
                for j in 0..self.block.1.min(cols - filled_cols) {
                    let column = 0..self.block.0.min(rows - filled_rows);
                    pairs.extend(column.map(|i| {
                        (cell(filled_rows + i, filled_cols + j), cell(top + i, left + j))
                    }));
                }
            }
        }
        pairs.retain(|pair| self.is_complete[pair.1]);
        pairs
    }

    /// Each cell brings its own lags, so no lag spans a join. That suits a mean that is taken from
    /// the errors alone. One that also rests on the border or on the field's own values would vary
    /// too little, and comes from a field that is rebuilt from the same blocks of errors.
    fn fit_blocks(
        &self,
        stream: &mut Stream,
        y: &mut [f64],
        buffer: &mut Vec<f64>,
    ) -> Result<Estimate> {
        let layout = self.layout;
        let tiles = self.draw_tiles(stream);
        let cells =
            Cells::from_places(layout.grid, tiles.iter().map(|pair| layout.grid.place(pair.1)));
        let mut request = Request { resampled: Some(&cells), detail: Detail::Coefficients, buffer };
        let estimate = method::estimate(self.method, layout, self.y, &mut request)?;
        let uses_border =
            self.method.averages_field() || matches!(layout.border, Border::Stationary);
        if layout.terms() == 0 || !uses_border {
            return Ok(estimate);
        }
        self.draw_errors(stream, y);
        for &(covered, cover) in tiles.iter().filter(|pair| !self.own_errors[pair.1].is_nan()) {
            y[covered] = self.own_errors[cover];
        }
        self.run_model(y);
        let rebuilt = method::fit(self.method, layout, y, Detail::Coefficients, buffer)?;
        Ok(Estimate { gamma: rebuilt.require_converged()?.gamma, ..estimate })
    }
}

impl Experiment for Bootstrap<'_> {
    type Buffers = (Vec<f64>, Vec<f64>);

    fn width(&self) -> usize {
        if self.tests_law {
            return 1;
        }
        self.layout.structure.free() + self.layout.terms()
    }

    fn replicate(&self, stream: &mut Stream, (y, buffer): &mut Self::Buffers) -> Result<Vec<f64>> {
        y.resize(self.y.len(), 0.0);
        let estimate = if self.scheme == Scheme::Block {
            self.fit_blocks(stream, y, buffer)?
        } else {
            self.rebuild(stream, y);
            method::fit(self.method, self.layout, y, Detail::Coefficients, buffer)?
        };
        let estimate = estimate.require_converged()?;
        if self.tests_law {
            return Ok(vec![kolmogorov_distance(
                self.law,
                estimate.complete_residuals(self.layout, y),
            )]);
        }
        Ok(estimate.coefficients(self.layout))
    }
}
