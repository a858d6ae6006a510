//! One orientation for a field and its transpose.
//!
//! Where a search on a rough objective ends depends on the order of its coordinates. Turning the
//! field first makes the two searches one and the same.

use super::estimate::{Estimate, Request};
use super::grid::Grid;
use super::layout::Layout;
use crate::error::Result;
use std::cmp::Ordering;

/// Fits the field or its transpose, and gives the estimate for the field as it came.
pub fn upright(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    fit: impl Fn(&Layout, &[f64], &mut Request) -> Result<Estimate>,
) -> Result<Estimate> {
    // A draw of blocks has no transpose to agree with.
    if request.resampled.is_some() || is_upright(layout.grid, y) {
        return fit(layout, y, request);
    }
    let (structure, mut places) = layout.structure.transposed();
    let mut estimate = fit(&layout.transposed(structure), &layout.grid.transpose(y), request)?;
    estimate.theta = places.iter().map(|&place| estimate.theta[place]).collect();
    places.extend(places.len()..places.len() + layout.terms());
    estimate.covariance =
        estimate.covariance.map(|all| all.select_rows(&places).select_columns(&places));
    Ok(estimate)
}

/// A tall field is upright. For a square one, the first cell that differs from its mirror image
/// decides, in a way that does not depend on the data's units, origin or sign.
fn is_upright(grid: Grid, y: &[f64]) -> bool {
    if grid.rows != grid.cols {
        return grid.rows > grid.cols;
    }
    let origin = y.iter().step_by(grid.rows + 1).find(|value| !value.is_nan()).unwrap_or(&0.0);
    // An empty cell counts as the smallest.
    let size = |row: usize, col: usize| (y[col * grid.rows + row] - origin).abs().max(-1.0);
    let pairs = (0..grid.cols).flat_map(|col| (col + 1..grid.rows).map(move |row| (row, col)));
    let mut orders = pairs.map(|(row, col)| size(row, col).total_cmp(&size(col, row)));
    orders.find(|order| order.is_ne()) != Some(Ordering::Less)
}
