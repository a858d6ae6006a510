//! Where the robust estimators start.

use super::least_squares::{remove_mean, solve};
use crate::error::Result;
use crate::lattice::estimate::Request;
use crate::lattice::grid::Lag;
use crate::lattice::layout::Layout;
use crate::lattice::products::Products;
use crate::lattice::robust::scale_of;
use crate::numeric::vector::{median, observed};

/// Theta and gamma by least squares on a field whose extremes are clipped.
pub fn starting_values(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let cells = request.cells(layout);
    layout.require_enough(cells)?;
    let gamma = clipped_mean(layout, y)?;
    let mut deviations = layout.deviations(y, &gamma);
    let typical = cells.gather(&deviations, Lag::NONE);
    clip(&mut deviations, typical)?;
    let products =
        Products::new(cells, &[&deviations], &layout.structure.shifts(), request.buffer)?;
    Ok((solve(&layout.structure, &products)?.parameters, gamma))
}

pub fn clipped_mean(layout: &Layout, y: &[f64]) -> Result<Vec<f64>> {
    if layout.terms() == 0 {
        return Ok(Vec::new());
    }
    let mut field = y.to_vec();
    clip(&mut field, observed(y))?;
    Ok(remove_mean(layout, &field).0)
}

fn clip(values: &mut [f64], present: Vec<f64>) -> Result<()> {
    let reach = 4.0 * scale_of(&present)?;
    let centre = median(present);
    values.iter_mut().for_each(|value| *value = value.clamp(centre - reach, centre + reach));
    Ok(())
}
