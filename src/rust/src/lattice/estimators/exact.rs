//! Exact Gaussian ML and REML of a stationary first-order field.
//!
//! With V the field's covariance in units of the error variance, and S the generalised residual
//! sum of squares, -2 log L = n (log(2 pi S / n) + 1) + log |V|. REML puts n - p for n, and adds
//! log |X'V^-1 X|. The corner, the first column, the first row and the interior each add their own
//! part to S and to log |V|.

use super::least_squares::{remove_mean, solve, with_basis, COLLINEAR};
use crate::error::{Error, Result};
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::filter::Chains;
use crate::lattice::gaps::Gaps;
use crate::lattice::grid::{Cells, Lag};
use crate::lattice::layout::Layout;
use crate::lattice::maxima::{Maxima, Rival};
use crate::lattice::products::Products;
use crate::lattice::scan::{Scan, NEARLY_ALL};
use crate::lattice::structure::stationarity_factors;
use crate::lattice::types::Divisor;
use crate::numeric::bounded_newton::Summit;
use crate::numeric::dense::{self, column, Matrix, Vector};
use crate::numeric::least_squares::Triangle;
use crate::numeric::optimise::{newton, Minimum};
use crate::numeric::vector::{add_scaled, dot, scale};
use std::f64::consts::TAU;

/// Closer to the edge of the stationary region than this, a maximum is taken to lie on it.
const EDGE: f64 = 1e-9;
/// The search goes no closer than this, where rounding would swamp the estimate of the mean.
const BRINK: f64 = EDGE / 100.0;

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
    let (found, rival) = likelihood.maximise(request.wants_covariance())?;
    let theta = structure.constrain(&found.at);
    let best = likelihood.profile(&theta)?.ok_or(Error::NotConverged("The likelihood search"))?;
    add_scaled(&mut gamma, 1.0, &best.change);
    let is_inside =
        stationarity_factors(&structure.alpha(&theta)).iter().all(|&factor| factor > EDGE);
    let estimate = Estimate {
        log_lik: Some(best.log_lik),
        rival,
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
    let of_lags = match (found.curvature * cells).cholesky() {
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

    /// The highest of the maxima that lie above the starting points. Its curvature is per cell.
    fn maximise(&self, wants_rival: bool) -> Result<(Summit, Option<Rival>)> {
        let layout = self.layout;
        let structure = &layout.structure;
        let height = |free: &Vector| self.height(&structure.constrain_padded(free)[..free.len()]);
        let start = structure.unconstrain(&self.start());
        let reference = height(&start)?.ok_or(COLLINEAR)?;
        let cells = layout.observed() as f64;
        let loss = |free: &Vector| {
            Ok(height(free)?.map_or(f64::INFINITY, |height| (reference - height) / cells))
        };
        let summit = |start: Vector| {
            let Minimum { at, hessian, converged } = newton(start, loss)?;
            Ok(Summit { value: -cells * loss(&at)?, at, curvature: hessian, converged })
        };
        let residual_df = layout.observed().saturating_sub(layout.estimated());
        // A whole field has one maximum.
        if residual_df as f64 >= NEARLY_ALL * layout.grid.size() as f64 {
            return Ok((summit(start)?, None));
        }
        let cost = self.fields.len().pow(3) + 100 * layout.empty.len();
        let mut starts = Scan::new(structure.free(), residual_df).peaks(cost, |point| {
            let free = structure.free_at(point);
            Ok(height(&free)?.map(|height| (height, free)))
        })?;
        starts.push(start);
        let mut maxima = Maxima::default();
        maxima.climb_from(starts, 100 * cost, |start, _| summit(start.clone()).map(Some))?;
        let theta = |top: &Summit| Some(structure.constrain(&top.at));
        let rival = match wants_rival {
            true => maxima.rival(theta, |free| Ok(-cells * loss(free)?))?,
            false => None,
        };
        Ok((maxima.best().ok_or(COLLINEAR)?.clone(), rival))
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

    /// Each region's products, their weight in S, and the taps that turn its shifts into errors.
    #[inline(always)]
    fn for_each_region(
        &self,
        alpha: [f64; 3],
        chains: Chains,
        mut visit: impl FnMut(&Products, f64, &[f64]),
    ) {
        let taps = [1.0, -alpha[0], -alpha[1], -alpha[2]];
        visit(&self.interior, 1.0, &taps[..=self.layout.structure.lags.len()]);
        visit(&self.first_column, 1.0 / chains.step_variance(chains.down), &[1.0, -chains.down]);
        visit(&self.first_row, 1.0 / chains.step_variance(chains.across), &[1.0, -chains.across]);
        visit(&self.corner, 1.0 / chains.variance, &[1.0]);
    }

    /// log |V| of the whole grid.
    fn log_det(&self, chains: Chains) -> f64 {
        let steps = |count: usize, rho| (count - 1) as f64 * chains.step_variance(rho).ln();
        let grid = self.layout.grid;
        chains.variance.ln() + steps(grid.rows, chains.down) + steps(grid.cols, chains.across)
    }

    /// The log-likelihood and the variance. `of_mean` gives log |Q'V^-1 Q| for the layout's basis.
    fn concentrate(&self, squares: f64, mut log_det: f64, of_mean: impl Fn() -> f64) -> (f64, f64) {
        let mut df = self.layout.observed() as f64;
        match self.divisor {
            Divisor::Cells => {}
            Divisor::DegreesOfFreedom => {
                df -= self.layout.factor.rank() as f64;
                log_det += of_mean() + self.layout.factor.log_det();
            }
        }
        (-0.5 * (df * ((TAU * squares / df).ln() + 1.0) + log_det), squares / df)
    }

    /// The log-likelihood alone. A whole field with one term needs no matrices for it, which is
    /// most of the time in a bootstrap.
    fn height(&self, theta: &[f64]) -> Result<Option<f64>> {
        let alpha = self.layout.structure.first_order_alpha(theta);
        if stationarity_factors(&alpha).iter().any(|&factor| factor < BRINK) {
            return Ok(None);
        }
        if self.gaps.is_some() || self.layout.terms() != 1 || self.layout.factor.rank() != 1 {
            return Ok(self.profile(theta)?.map(|profile| profile.log_lik));
        }
        let Some(chains) = Chains::new(&alpha) else { return Ok(None) };
        let mut sums = [0.0; 3];
        self.for_each_region(alpha, chains, |products, weight, taps| {
            let own = products.filtered_pair(taps);
            sums = std::array::from_fn(|which| sums[which] + weight * own[which]);
        });
        let [xx, xy, yy] = sums;
        let (log_lik, _) = self.concentrate(yy - xy * xy / xx, self.log_det(chains), || xx.ln());
        Ok((log_lik.is_finite() && xx > 0.0).then_some(log_lik))
    }

    /// `None` where rounding has taken theta out of the stationary region.
    fn profile(&self, theta: &[f64]) -> Result<Option<Profile>> {
        let layout = self.layout;
        let alpha = layout.structure.first_order_alpha(theta);
        let Some(chains) = Chains::new(&alpha) else { return Ok(None) };
        let mut products = Matrix::zeros(self.fields.len(), self.fields.len());
        self.for_each_region(alpha, chains, |own, weight, taps| {
            own.add_filtered(&mut products, weight, taps)
        });
        let mut log_det = self.log_det(chains);
        if let Some(gaps) = &self.gaps {
            let Some(found) = gaps.condition(&layout.filter(theta), &self.fields)? else {
                return Ok(None);
            };
            products -= dense::cross(&found.pull, &found.shift)?;
            log_det += found.log_det;
        }

        let terms = layout.terms();
        let mean_factor = Triangle::from_gram(&products, terms)?;
        let change = mean_factor.solve(column(&products, terms));
        let squares = products[(terms, terms)] - dot(&change, &column(&products, terms)[..terms]);
        let (log_lik, variance) = self.concentrate(squares, log_det, || mean_factor.log_det());
        let is_sound = log_lik.is_finite() && mean_factor.rank() == layout.factor.rank();
        Ok(is_sound.then_some(Profile { log_lik, variance, change, mean_factor }))
    }
}
