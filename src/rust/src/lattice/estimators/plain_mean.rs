//! Means that are taken from the field itself, with no use of the lags.
//!
//! Iterating a mean along with the lags divides by one less their sum, and so runs away near a
//! unit root. The robust estimators therefore take Huber's M-estimate first, and hold it.

use super::start::clipped_mean;
use crate::error::{ensure_memory, Result};
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::filter::Filter;
use crate::lattice::grid::Grid;
use crate::lattice::layout::Layout;
use crate::lattice::robust::{huber_inflation, huber_regression, huber_variance, scale_of};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, observed};

/// Cells beyond the border whose errors count towards the variance of the mean.
pub const MARGIN: usize = 64;
/// The scale and the mean depend on each other, but so little that this many turns settle them.
const TURNS: usize = 2;

/// Huber's mean, and then `fit_lags` on what it leaves.
pub fn hold(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    fit_lags: impl Fn(&Layout, &[f64], &mut Request) -> Result<Estimate>,
) -> Result<Estimate> {
    layout.require_enough(request.cells(layout))?;
    let count = layout.observed() as f64;
    let mut gamma = clipped_mean(layout, y)?;
    let mut deviations = layout.deviations(y, &gamma);
    let factor = Triangle::from_gram(&dense::gram(&layout.basis)?, layout.terms())?;
    let blank =
        |values: &mut [f64], with| layout.empty.iter().for_each(|&cell| values[cell] = with);
    let mut scale = 0.0;
    for _ in 0..TURNS {
        blank(&mut deviations, f64::NAN);
        scale = scale_of(&observed(&deviations))? * (count / (count - factor.rank() as f64)).sqrt();
        blank(&mut deviations, 0.0);
        let change = huber_regression(&layout.basis, &factor, &mut deviations, scale)?;
        add_scaled(&mut gamma, 1.0, &change);
    }
    blank(&mut deviations, f64::NAN);
    let lags = fit_lags(&layout.restructured(layout.structure.clone())?, &deviations, request)?;
    let mut estimate = Estimate { gamma, ..lags };
    let Some(of_lags) = estimate.covariance.take() else { return Ok(estimate) };

    // With R the field's correlations, the covariance is s^2 Q'R Q. The residuals have lost
    // tr(Q'R Q) of their degrees of freedom to the mean.
    let correlations =
        covariance(layout, &estimate.theta)? / field_variance(layout, &estimate.theta);
    let df = (count - correlations.trace()).max(1.0);
    let residuals = observed(&deviations);
    let variance = huber_variance(&residuals, scale) * count / df
        * huber_inflation(&residuals, scale, factor.rank());
    Ok(estimate.with_covariance(&of_lags, &(correlations * variance)))
}

fn with_margin<'a>(layout: &'a Layout, theta: &[f64]) -> Filter<'a> {
    let wider = Grid { rows: layout.grid.rows + MARGIN, cols: layout.grid.cols + MARGIN };
    Filter::zero_border(wider, &layout.structure.lags, layout.structure.alpha(theta))
}

/// Of the least squares mean, in units of the error variance. That mean is a weighted sum of the
/// errors, and running the recursion over the reversed basis gives the weights.
pub fn covariance(layout: &Layout, theta: &[f64]) -> Result<Matrix> {
    let filter = with_margin(layout, theta);
    let wider = filter.grid;
    ensure_memory(8 * wider.size() * layout.terms())?;
    let weights = View::from(&layout.basis).columns().map(|direction| {
        let mut padded = vec![0.0; wider.size()];
        for (target, source) in
            padded.chunks_mut(wider.rows).zip(direction.rchunks(layout.grid.rows))
        {
            target
                .iter_mut()
                .zip(source.iter().rev())
                .for_each(|(target, source)| *target = *source);
        }
        filter.generate(&mut padded);
        padded
    });
    dense::gram(&dense::stack(wider.size(), weights))
}

/// The mean variance of the cells in the same units. The effect of an error at each distance counts
/// for the cells that have an error so far behind them.
fn field_variance(layout: &Layout, theta: &[f64]) -> f64 {
    let filter = with_margin(layout, theta);
    let mut effects = vec![0.0; filter.grid.size()];
    effects[0] = 1.0;
    filter.generate(&mut effects);
    let share = |lag: usize, side: usize| ((side + MARGIN - lag) as f64 / side as f64).min(1.0);
    let of_column = |(across, column): (usize, &[f64])| {
        let squares =
            column.iter().enumerate().map(|(down, e)| e * e * share(down, layout.grid.rows));
        squares.sum::<f64>() * share(across, layout.grid.cols)
    };
    effects.chunks(filter.grid.rows).enumerate().map(of_column).sum()
}
