//! The Yule-Walker estimator.
//!
//! Each autocovariance is the mean over the pairs that exist. Dividing by the number of cells
//! instead leaves an edge bias as large as the standard error (Basu and Reinsel, 1992).

use super::estimate::{Estimate, Request};
use super::filter::Filter;
use super::grid::{Cells, Grid, Lag};
use super::layout::Layout;
use super::least_squares::{remove_mean, solve};
use super::moments::Moments;
use crate::error::{Error, Result};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::vector::{dot, sum_about, sum_squares};
use crate::parallel;

/// Cells beyond the border whose errors count towards the variance of the mean.
const MARGIN: usize = 64;

pub fn estimate(layout: &Layout, y: &[f64], request: &Request) -> Result<Estimate> {
    layout.require_enough(request.cells)?;
    let (gamma, deviations) = remove_mean(layout, y);
    let everywhere = Cells::rectangle(layout.grid, (0, 0), (layout.grid.rows, layout.grid.cols));
    let anchors = if request.resampled { request.cells } else { &everywhere };
    let moments = Moments::of_one_field(autocovariances(layout, anchors, &deviations)?);
    let found = solve(&layout.structure, &moments).map_err(|_| INDEFINITE)?;
    let errors = layout.errors_at(request.cells, &found.parameters, &deviations);
    let variance = sum_squares(&errors) / (errors.len() - layout.estimated()) as f64;
    let estimate = Estimate::new(found.parameters, gamma, variance, found.converged);
    if !request.covariance {
        return Ok(estimate);
    }
    let of_lags = found.factor.inverse_gram()? * (found.sum_of_squares / errors.len() as f64);
    let of_mean = mean_covariance(layout, &estimate.theta)? * variance;
    Ok(estimate.with_covariance(&of_lags, &of_mean))
}

const INDEFINITE: Error = Error::Degenerate(
    "The sample autocovariances fit no stationary field, so the Yule-Walker equations have no \
     solution. Use method = \"ls\".",
);

fn autocovariances(layout: &Layout, anchors: &Cells, deviations: &[f64]) -> Result<Matrix> {
    let present = layout.deviations(&vec![1.0; deviations.len()], &[]);
    let (values, weights) =
        (anchors.gather(deviations, Lag::NONE), anchors.gather(&present, Lag::NONE));
    let shifts = layout.structure.shifts();
    let mut known: Vec<(Lag, f64)> = Vec::new();
    let mut gram = Matrix::zeros(shifts.len(), shifts.len());
    for (a, b) in (0..shifts.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let lag = shifts[a].minus(shifts[b]);
        let lag = if (lag.across, lag.down) < (0, 0) { Lag::NONE.minus(lag) } else { lag };
        if !known.iter().any(|entry| entry.0 == lag) {
            parallel::checkpoint()?;
            let pairs = if lag == Lag::NONE {
                sum_about(&weights, 0.0)
            } else {
                dot(&weights, &anchors.gather(&present, lag))
            };
            known.push((lag, dot(&values, &anchors.gather(deviations, lag)) / pairs.max(1.0)));
        }
        let value = known.iter().find(|entry| entry.0 == lag).map_or(0.0, |entry| entry.1);
        (gram[(a, b)], gram[(b, a)]) = (value, value);
    }
    Ok(gram)
}

/// The least squares mean is a weighted sum of the errors. Running the recursion over the
/// reversed basis gives those weights.
fn mean_covariance(layout: &Layout, theta: &[f64]) -> Result<Matrix> {
    let wider = Grid { rows: layout.grid.rows + MARGIN, cols: layout.grid.cols + MARGIN };
    crate::error::ensure_memory(8 * wider.size() * layout.terms())?;
    let filter = Filter::zero_border(wider, &layout.structure.lags, layout.structure.alpha(theta));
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
