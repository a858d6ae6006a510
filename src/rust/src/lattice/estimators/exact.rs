//! Exact Gaussian ML and REML of a stationary first-order field.
//!
//! With V the field's covariance in units of the error variance, and S the generalised residual
//! sum of squares, -2 log L = n (log(2 pi S / n) + 1) + log |V|. REML puts n - p for n, and adds
//! log |X'V^-1 X|. The corner, the first column, the first row and the interior each add their own
//! part to S and to log |V|.

use super::least_squares::{remove_mean, solve, with_basis, COLLINEAR};
use crate::error::{Error, Result};
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::gaps::Gaps;
use crate::lattice::grid::{Cells, Lag};
use crate::lattice::layout::Layout;
use crate::lattice::products::Products;
use crate::lattice::scan::{highest, Scan};
use crate::lattice::structure::stationarity_factors;
use crate::lattice::types::Divisor;
use crate::numeric::dense::{self, column, Matrix, Vector};
use crate::numeric::least_squares::Triangle;
use crate::numeric::optimise::{newton, Minimum};
use crate::numeric::vector::{add_scaled, dot, scale};
use crate::parallel;
use std::f64::consts::TAU;

/// Closer to the edge of the stationary region than this, a maximum is taken to lie on it.
const EDGE: f64 = 1e-9;
/// When the mean and the empty plots leave this share of the cells to the errors, the likelihood
/// is close to that of a whole field, which has one maximum.
const NEARLY_ALL: f64 = 0.85;

struct Likelihood<'a> {
    layout: &'a Layout,
    fields: Vec<&'a [f64]>,
    interior: Products,
    first_column: Products,
    first_row: Products,
    corner: Products,
    gaps: Option<Gaps<'a>>,
    divisor: Divisor,
}

/// The likelihood at one theta, with the mean and the variance at their best.
struct Profile {
    log_lik: f64,
    variance: f64,
    change: Vec<f64>,
    mean_factor: Triangle,
}

pub fn estimate(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    divisor: Divisor,
) -> Result<Estimate> {
    let (mut gamma, deviations) = remove_mean(layout, y);
    let likelihood = Likelihood::new(layout, &deviations, request, divisor)?;
    let structure = &layout.structure;
    let cells = layout.observed() as f64;
    let found = likelihood.maximise()?;
    let theta = structure.constrain(&found.at);
    let best = likelihood.profile(&theta)?.ok_or(Error::NotConverged("The likelihood search"))?;
    add_scaled(&mut gamma, 1.0, &best.change);
    let is_inside =
        stationarity_factors(&structure.alpha(&theta)).iter().all(|&factor| factor > EDGE);
    let estimate = Estimate {
        log_lik: Some(best.log_lik),
        ..Estimate::new(theta, gamma, best.variance, found.converged && is_inside)
    };
    if !request.wants_covariance() {
        return Ok(estimate);
    }
    let slopes = Matrix::from_fn(found.at.len(), found.at.len(), |row, col| {
        let nudged = |step| {
            structure.constrain(
                &(&found.at + Vector::from_fn(found.at.len(), |i, _| step * f64::from(i == col))),
            )
        };
        (nudged(1e-5)[row] - nudged(-1e-5)[row]) / 2e-5
    });
    let of_lags = match (found.hessian * cells).cholesky() {
        Some(information) => &slopes * information.inverse() * slopes.transpose(),
        None => slopes * f64::NAN,
    };
    Ok(estimate.with_covariance(&of_lags, &(best.mean_factor.inverse_gram()? * best.variance)))
}

impl<'a> Likelihood<'a> {
    fn new(
        layout: &'a Layout,
        deviations: &'a [f64],
        request: &mut Request,
        divisor: Divisor,
    ) -> Result<Self> {
        let grid = layout.grid;
        let shifts = layout.structure.shifts();
        let fields = with_basis(layout, deviations);
        let interior = Cells::rectangle(grid, (1, 1), (grid.rows, grid.cols));
        let resampled = request.resampled;
        let mut products =
            |cells: &Cells, shifts: &[Lag]| Products::new(cells, &fields, shifts, request.buffer);
        Ok(Self {
            interior: products(resampled.unwrap_or(&interior), &shifts)?,
            first_column: products(
                &Cells::rectangle(grid, (1, 0), (grid.rows, 1)),
                &[Lag::NONE, Lag::DOWN],
            )?,
            first_row: products(
                &Cells::rectangle(grid, (0, 1), (1, grid.cols)),
                &[Lag::NONE, Lag::ACROSS],
            )?,
            corner: products(&Cells::rectangle(grid, (0, 0), (1, 1)), &[Lag::NONE])?,
            gaps: (!layout.empty.is_empty())
                .then(|| Gaps::new(grid, &shifts, &layout.empty))
                .transpose()?,
            layout,
            fields,
            divisor,
        })
    }

    /// The highest of the maxima that lie above the starting points.
    fn maximise(&self) -> Result<Minimum> {
        let layout = self.layout;
        let structure = &layout.structure;
        let height = |free: &Vector| {
            Ok(self.profile(&structure.constrain(free))?.map(|profile| profile.log_lik))
        };
        let start = structure.unconstrain(&self.start());
        let reference = height(&start)?.ok_or(COLLINEAR)?;
        let cells = layout.observed() as f64;
        let loss = |free: &Vector| {
            Ok(height(free)?.map_or(f64::INFINITY, |height| (reference - height) / cells))
        };
        let residual_df = layout.observed().saturating_sub(layout.estimated());
        if residual_df as f64 >= NEARLY_ALL * layout.grid.size() as f64 {
            return newton(start, loss);
        }
        let cost = self.fields.len().pow(3) + 100 * layout.empty.len();
        let mut starts = Scan::new(structure.free(), residual_df).peaks(cost, |point| {
            let free = structure.free_at(point);
            Ok(height(&free)?.map(|height| (height, free)))
        })?;
        starts.push(start);
        let found = parallel::map(starts, 100 * cost, |start| {
            let found = newton(start, loss)?;
            Ok((-cells * loss(&found.at)?, found))
        })?;
        Ok(highest(found, |top| top.0).ok_or(COLLINEAR)?.1)
    }

    /// Least squares, pulled well inside the stationary region.
    fn start(&self) -> Vec<f64> {
        let structure = &self.layout.structure;
        let mut theta = self
            .interior
            .adjusted()
            .and_then(|products| solve(structure, &products))
            .map_or(vec![0.0; structure.free()], |found| found.parameters);
        while stationarity_factors(&structure.alpha(&theta)).iter().any(|&factor| factor < 1e-3) {
            scale(&mut theta, 0.98);
        }
        theta
    }

    /// `None` where rounding has taken theta out of the stationary region.
    fn profile(&self, theta: &[f64]) -> Result<Option<Profile>> {
        let layout = self.layout;
        let filter = self.layout.filter(theta);
        let Some(chains) = filter.chains else { return Ok(None) };
        let down = chains.step_variance(chains.down);
        let across = chains.step_variance(chains.across);
        let mut products = Matrix::zeros(self.fields.len(), self.fields.len());
        self.interior.add_filtered(&mut products, 1.0, &layout.structure.taps(theta));
        self.first_column.add_filtered(&mut products, 1.0 / down, &[1.0, -chains.down]);
        self.first_row.add_filtered(&mut products, 1.0 / across, &[1.0, -chains.across]);
        self.corner.add_filtered(&mut products, 1.0 / chains.variance, &[1.0]);
        let steps = |count: usize, variance: f64| (count - 1) as f64 * variance.ln();
        let mut log_det =
            chains.variance.ln() + steps(layout.grid.rows, down) + steps(layout.grid.cols, across);
        if let Some(gaps) = &self.gaps {
            let Some(found) = gaps.condition(&filter, &self.fields)? else { return Ok(None) };
            products -= dense::cross(&found.pull, &found.shift)?;
            log_det += found.log_det;
        }

        let terms = layout.terms();
        let mean_factor = Triangle::from_gram(&products, terms)?;
        let change = mean_factor.solve(column(&products, terms));
        let squares = products[(terms, terms)] - dot(&change, &column(&products, terms)[..terms]);
        let mut df = layout.observed() as f64;
        match self.divisor {
            Divisor::Cells => {}
            Divisor::DegreesOfFreedom => {
                df -= layout.factor.rank() as f64;
                log_det += mean_factor.log_det() + layout.factor.log_det();
            }
        }
        let log_lik = -0.5 * (df * ((TAU * squares / df).ln() + 1.0) + log_det);
        let is_sound = log_lik.is_finite() && mean_factor.rank() == layout.factor.rank();
        Ok(is_sound.then_some(Profile { log_lik, variance: squares / df, change, mean_factor }))
    }
}
