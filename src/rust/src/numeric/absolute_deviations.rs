//! Least absolute deviations by descent from vertex to vertex (Barrodale and Roberts, 1973).

use super::dense::{column, Matrix, Vector, View};
use super::vector::{add_scaled, dot, largest_magnitude, median};
use crate::error::{Error, Result};
use crate::{parallel, rng};
use rand::Rng;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Rounded data put many residuals at zero together, where the descent could cycle. The search
/// runs on a response jittered by this share of its size; the answer uses the true one.
const JITTER: f64 = 1e-9;

/// The coefficients that minimise the sum of |y - x b|. Aliased directions stay at zero.
pub fn fit(x: View, y: &[f64]) -> Result<Vec<f64>> {
    let size = median(y.iter().map(|value| value.abs()).collect()).max(1e-6 * largest_magnitude(y));
    let mut stream = rng::fixed_stream(0);
    let mut residuals: Vec<f64> =
        y.iter().map(|y| y + JITTER * size * (stream.random::<f64>() - 0.5)).collect();
    // Slot j holds the row that is fitted exactly, or None while coefficient j is still pinned.
    let mut basis: Vec<Option<usize>> = vec![None; x.cols];
    let mut inverse = Matrix::identity(x.cols, x.cols);
    for iteration in 0..1000 + 200 * x.cols {
        parallel::checkpoint()?;
        let signs: Vec<f64> =
            residuals.iter().map(|&r| if r == 0.0 { 0.0 } else { r.signum() }).collect();
        let gains =
            inverse.tr_mul(&Vector::from_iterator(x.cols, x.columns().map(|c| dot(c, &signs))));
        let steepest =
            (0..x.cols).filter(|&slot| basis[slot].is_some() && gains[slot].abs() > 1.0 + 1e-9);
        let steepest = steepest.max_by(|&a, &b| gains[a].abs().total_cmp(&gains[b].abs()));
        let Some(slot) = (iteration < x.cols).then_some(iteration).or(steepest) else {
            let targets = Vector::from_iterator(
                x.cols,
                basis.iter().map(|row| row.map_or(0.0, |row| y[row])),
            );
            return Ok((inverse * targets).as_slice().to_vec());
        };
        let mut change = vec![0.0; x.rows];
        x.add_product(&mut change, 1f64.copysign(gains[slot]), column(&inverse, slot));
        let slope = f64::from(basis[slot].is_some()) - gains[slot].abs();
        let Some(entering) = turning_row(&residuals, &change, slope) else { continue };

        let distance = residuals[entering] / change[entering];
        add_scaled(&mut residuals, -distance, &change);
        basis[slot] = Some(entering);
        basis.iter().flatten().for_each(|&row| residuals[row] = 0.0);
        replace_row(
            &mut inverse,
            slot,
            Vector::from_iterator(x.cols, x.columns().map(|c| c[entering])),
        );
    }
    Err(Error::NotConverged("The least absolute deviations search"))
}

/// Along the edge, the slope rises each time a residual crosses zero. This finds the row at
/// which it stops being negative.
fn turning_row(residuals: &[f64], change: &[f64], mut slope: f64) -> Option<usize> {
    let negligible = 1e-11 * largest_magnitude(change);
    let crossings = residuals.iter().zip(change).enumerate();
    let mut crossings: BinaryHeap<_> = crossings
        .filter(|(_, (r, c))| *r * *c > 0.0 && c.abs() > negligible)
        .map(|(row, (r, c))| Reverse(((r / c).to_bits(), row)))
        .collect();
    loop {
        let Reverse((_, row)) = crossings.pop()?;
        slope += 2.0 * change[row].abs();
        if slope >= 0.0 || crossings.is_empty() {
            return Some(row);
        }
    }
}

/// Updates the inverse of the basis when its row `slot` becomes `row`.
fn replace_row(inverse: &mut Matrix, slot: usize, row: Vector) {
    let mut in_old_basis = inverse.tr_mul(&row);
    let pivot = inverse.column(slot) / in_old_basis[slot];
    in_old_basis[slot] -= 1.0;
    inverse.ger(-1.0, &pivot, &in_old_basis, 1.0);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::stack;

    #[test]
    fn reaches_the_best_line_through_two_points_even_on_rounded_data() {
        for seed in 0..20 {
            let rounded = |seed| -> Vec<f64> {
                rng::normals(seed, 30).iter().map(|v| (2.0 * v).round()).collect()
            };
            let x = rounded(seed);
            let y = rounded(seed + 100);
            let loss = |a: f64, b: f64| (0..30).map(|i| (y[i] - a - b * x[i]).abs()).sum::<f64>();
            let pairs =
                (0..30).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|&(i, j)| x[i] != x[j]);
            let lines = pairs.map(|(i, j)| (i, (y[i] - y[j]) / (x[i] - x[j])));
            let best = lines.map(|(i, b)| loss(y[i] - b * x[i], b)).fold(f64::INFINITY, f64::min);
            let found = fit((&stack(30, [vec![1.0; 30], x.clone()])).into(), &y).unwrap();
            assert!((loss(found[0], found[1]) - best).abs() < 1e-9);
        }
    }
}
