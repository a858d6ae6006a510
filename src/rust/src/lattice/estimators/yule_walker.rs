//! The Yule-Walker estimator.
//!
//! Each autocovariance is the mean over the pairs that exist. Dividing by the number of cells
//! instead leaves an edge bias as large as the standard error (Basu and Reinsel, 1992).

use super::least_squares::{self, remove_mean, solve};
use super::plain_mean::{self, MARGIN};
use crate::error::{Error, Result};
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::filter::Filter;
use crate::lattice::grid::{Cells, Grid, Lag};
use crate::lattice::layout::Layout;
use crate::lattice::products::Products;
use crate::lattice::simulate::Simulator;
use crate::lattice::types::{Border, Detail, Divisor};
use crate::numeric::dense::{self, Matrix};
use crate::numeric::vector::{dot, sum_about, sum_squares};
use crate::parallel;
use crate::rng::{self, Law};

/// The edges of a longer grid are measured on a window of it with sides of at most this length.
const LONGEST_SIDE: usize = 200;
/// Fields are simulated until they hold this many cells, within the two limits on their number.
const SIMULATED_CELLS: usize = 200_000;
const FEWEST_FIELDS: usize = 50;
const MOST_FIELDS: usize = 500;
/// With fewer fields than this that could be fitted, the simulation says nothing.
const FEWEST_FITTED: usize = 20;

pub fn estimate(layout: &Layout, y: &[f64], request: &Request) -> Result<Estimate> {
    layout.require_enough(request.cells(layout))?;
    let (gamma, deviations) = remove_mean(layout, y);
    let everywhere = Cells::rectangle(layout.grid, (0, 0), (layout.grid.rows, layout.grid.cols));
    let anchors = request.resampled.unwrap_or(&everywhere);
    let products = Products::of_one_field(autocovariances(layout, anchors, &deviations)?);
    let found = solve(&layout.structure, &products).map_err(|_| INDEFINITE)?;
    let errors = layout.errors_at(request.cells(layout), &found.parameters, &deviations);
    let variance = sum_squares(&errors) / (errors.len() - layout.estimated()) as f64;
    let estimate = Estimate::new(found.parameters, gamma, variance, found.converged);
    if !request.wants_covariance() {
        return Ok(estimate);
    }
    let limit = found.factor.inverse_gram()? * (found.sum_of_squares / errors.len() as f64);
    let known_mean = layout.restructured(layout.structure.clone())?;
    let edges = edge_covariance(&known_mean, &estimate.theta)?;
    // Near a unit root the simulation can say anything, and the limit stands alone.
    let is_plausible = (0.5 * &limit + &edges).cholesky().is_some();
    let of_lags = if is_plausible { limit + edges } else { limit };
    let of_mean = plain_mean::covariance(layout, &estimate.theta)? * variance;
    Ok(estimate.with_covariance(&of_lags, &of_mean))
}

/// Yule-Walker differs from least squares by sums along the edges. They vanish in the limit, but
/// can add a third to the variance on a small grid, and more on a narrow one of any length.
fn edge_covariance(layout: &Layout, theta: &[f64]) -> Result<Matrix> {
    let part = central_window(layout)?;
    // A narrow window gets the work of the widest, and so more fields.
    let cells = FEWEST_FIELDS * layout.grid.size().min(LONGEST_SIDE * LONGEST_SIDE);
    let fields = (cells.max(SIMULATED_CELLS) / part.grid.size()).clamp(FEWEST_FIELDS, MOST_FIELDS);
    // Each cell that lacks a neighbour adds a term to a sum, which is divided by the number of cells.
    let weight =
        |of: &Layout| (of.observed() - of.complete.count()) as f64 / (of.observed() as f64).powi(2);
    Ok(simulated_excess(&part, theta, fields)? * (weight(layout) / weight(&part)))
}

/// It has the grid's empty cells, unless they are most of a window that is less than the grid.
fn central_window(layout: &Layout) -> Result<Layout> {
    let whole = layout.grid;
    let grid = Grid { rows: whole.rows.min(LONGEST_SIDE), cols: whole.cols.min(LONGEST_SIDE) };
    let within = |&cell: &usize| {
        let (row, col) = whole.place(cell);
        let row = row.checked_sub((whole.rows - grid.rows) / 2).filter(|&row| row < grid.rows)?;
        let col = col.checked_sub((whole.cols - grid.cols) / 2).filter(|&col| col < grid.cols)?;
        Some(col * grid.rows + row)
    };
    let mut empty = Vec::from_iter(layout.empty.iter().filter_map(within));
    if grid.size() < whole.size() && 2 * empty.len() > grid.size() {
        empty.clear();
    }
    Layout::new(grid, layout.structure.clone(), layout.border, Matrix::zeros(grid.size(), 0), empty)
}

/// The covariance of Yule-Walker less that of least squares, on fixed simulated fields.
fn simulated_excess(layout: &Layout, theta: &[f64], fields: usize) -> Result<Matrix> {
    let grid = layout.grid;
    let structure = &layout.structure;
    let filter = Filter::stationary(grid, &structure.lags, structure.alpha(theta));
    let burn_in = if filter.chains.is_some() { 0 } else { MARGIN / 2 };
    let simulator = Simulator {
        grid,
        lags: structure.lags.clone(),
        alpha: filter.alpha,
        law: Law::Normal,
        sd: 1.0,
        border: Border::Stationary,
        burn_in,
        outlier: None,
    };
    let mut field = vec![0.0; grid.size()];
    let mut buffer = Vec::new();
    let mut pairs = Vec::new();
    for number in 0..fields {
        simulator.draw(&mut rng::fixed_stream(number), &mut buffer, &mut field)?;
        let mut request =
            Request { resampled: None, detail: Detail::Coefficients, buffer: &mut buffer };
        let own = estimate(layout, &field, &request);
        let efficient = least_squares::estimate(layout, &field, &mut request, Divisor::Cells);
        if let (Ok(own), Ok(efficient)) = (own, efficient) {
            pairs.push([own.theta, efficient.theta]);
        }
        parallel::checkpoint()?;
    }
    let covariance = |which: usize| {
        let draws = dense::stack(theta.len(), pairs.iter().map(|pair| &pair[which]));
        let centre = draws.column_mean();
        &draws * draws.transpose() / pairs.len() as f64 - &centre * centre.transpose()
    };
    Ok(if pairs.len() < FEWEST_FITTED {
        Matrix::zeros(theta.len(), theta.len())
    } else {
        covariance(0) - covariance(1)
    })
}

const INDEFINITE: Error = Error::Degenerate(
    "The sample autocovariances fit no stationary field, so the Yule-Walker equations have no \
     solution. Use method = \"ls\".",
);

fn autocovariances(layout: &Layout, anchors: &Cells, deviations: &[f64]) -> Result<Matrix> {
    let present = layout.deviations(&vec![1.0; deviations.len()], &[]);
    let values = anchors.gather(deviations, Lag::NONE);
    let weights = anchors.gather(&present, Lag::NONE);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::structure::Structure;
    use crate::lattice::types::Form;

    fn strip(cols: usize, empty: Vec<usize>) -> Layout {
        let (grid, structure) = (Grid { rows: 8, cols }, Structure::first_order(Form::Full));
        Layout::new(grid, structure, Border::Condition, Matrix::zeros(8 * cols, 0), empty).unwrap()
    }

    #[test]
    fn a_window_keeps_the_empty_cells_at_the_centre() {
        let window = central_window(&strip(400, vec![0, 803, 3000])).unwrap();
        assert_eq!((window.grid.rows, window.grid.cols, window.empty), (8, 200, vec![3]));
    }

    #[test]
    fn a_window_gives_the_edge_variance_of_the_whole_strip() {
        let (layout, theta) = (strip(600, Vec::new()), [0.8, 0.7, -0.6]);
        let whole = simulated_excess(&layout, &theta, 500).unwrap();
        // Each trace has a Monte Carlo error of about a tenth.
        assert!(
            (edge_covariance(&layout, &theta).unwrap().trace() / whole.trace() - 1.0).abs() < 0.4
        );
    }
}
