//! Scales, locations and densities that outliers cannot carry away.

use super::types::Location;
use crate::error::{Error, Result};
use crate::numeric::dense::{Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot, mean, median, norm, sum_squares};
use crate::parallel;
use crate::rng::Law;

/// Huber's bound, in scales, which keeps 95% efficiency for normal errors.
const HUBER: f64 = 1.345;
/// The density's half-width is this many scales times N^(-1/5).
const DEFAULT_WINDOW: f64 = 1.25;
/// A value or a residual beyond this many of its scales is a gross error.
pub const GROSS: f64 = 8.0;

/// The median absolute deviation, as a normal standard deviation. When most values are tied it
/// would be zero, and the median of the other deviations stands in.
pub fn scale_of(values: &[f64]) -> Result<f64> {
    let centre = median(values.to_vec());
    let mut deviations: Vec<f64> = values.iter().map(|value| (value - centre).abs()).collect();
    let mut typical = median(deviations.clone());
    let rounding = 1e-9 * mean(&deviations);
    if typical <= rounding {
        deviations.retain(|&deviation| deviation > rounding);
        typical = if deviations.len() > values.len() / 10 { median(deviations) } else { typical };
    }
    if typical > 0.0 {
        return Ok(typical / Law::Normal.upper_quartile());
    }
    Err(Error::Degenerate(
        "Nearly all values are equal, so a robust estimator has no scale to work with.",
    ))
}

impl Location {
    pub fn of(self, values: &[f64], scale: f64) -> f64 {
        match self {
            Self::Mean => mean(values),
            Self::Median => median(values.to_vec()),
            Self::Huber => {
                let mut centre = median(values.to_vec());
                for _ in 0..50 {
                    let pull =
                        values.iter().map(|value| huber_score(value - centre, scale)).sum::<f64>();
                    // Newton's step. Half the values stand in for fewer, so that it cannot leap.
                    let slope =
                        values.iter().filter(|value| (*value - centre).abs() <= HUBER * scale);
                    centre += pull / slope.count().max(values.len().div_ceil(2)) as f64;
                    if pull.abs() < 1e-10 * scale * values.len() as f64 {
                        break;
                    }
                }
                centre
            }
        }
    }
}

fn huber_score(residual: f64, scale: f64) -> f64 {
    residual.clamp(-HUBER * scale, HUBER * scale)
}

/// Huber's regression at a fixed scale, by repeated least squares on clipped residuals.
/// An infinite scale gives least squares. `factor` belongs to x'x, and `y` becomes the residuals.
pub fn huber_regression(
    x: &Matrix,
    factor: &Triangle,
    y: &mut [f64],
    scale: f64,
) -> Result<Vec<f64>> {
    let x = View::from(x);
    let mut coefficients = vec![0.0; x.cols];
    let mut last_size = f64::INFINITY;
    for _ in 0..500 {
        parallel::checkpoint()?;
        let scores: Vec<f64> = y.iter().map(|&residual| huber_score(residual, scale)).collect();
        let mut step: Vec<f64> = x.columns().map(|column| dot(column, &scores)).collect();
        factor.forward(&mut step);
        let size = norm(&step);
        factor.backward(&mut step);
        let length = if size > 0.9 * last_size { stride(x, y, &step, scale) } else { 1.0 };
        x.add_product(y, -length, &step);
        add_scaled(&mut coefficients, length, &step);
        last_size = size;
        if size <= 1e-7 * scale {
            break;
        }
    }
    Ok(coefficients)
}

/// A group of residuals that are all clipped would creep, so the step is doubled while that still
/// leads downhill.
fn stride(x: View, residuals: &[f64], step: &[f64], scale: f64) -> f64 {
    let mut change = vec![0.0; residuals.len()];
    x.add_product(&mut change, 1.0, step);
    let is_downhill = |length: f64| {
        let pulls =
            residuals.iter().zip(&change).map(|(e, d)| d * huber_score(e - length * d, scale));
        pulls.sum::<f64>() > 1e-6 * sum_squares(&change)
    };
    (1..60)
        .map(|power| 2f64.powi(power))
        .take_while(|&length| is_downhill(length))
        .last()
        .unwrap_or(1.0)
}

/// The error variance that Huber's regression behaves as if it had.
pub fn huber_variance(residuals: &[f64], scale: f64) -> f64 {
    let scores: Vec<f64> = residuals.iter().map(|&residual| huber_score(residual, scale)).collect();
    sum_squares(&scores) * residuals.len() as f64 / count_unclipped(residuals, scale).powi(2)
}

/// Huber's (1973) correction of that variance for a regression with many terms. With m the share
/// of the residuals that are not clipped, it is the square of 1 + (terms / n) (1 - m) / m.
pub fn huber_inflation(residuals: &[f64], scale: f64, terms: usize) -> f64 {
    let count = residuals.len() as f64;
    (1.0 + terms as f64 / count * (count / count_unclipped(residuals, scale) - 1.0)).powi(2)
}

fn count_unclipped(residuals: &[f64], scale: f64) -> f64 {
    residuals.iter().filter(|residual| residual.abs() <= HUBER * scale).count().max(1) as f64
}

/// At each of the sorted values, the share of the others nearby per unit length.
pub fn densities(sorted: &[f64], scale: f64) -> Vec<f64> {
    let others = sorted.len() as f64 - 1.0;
    let reach = 2.0 * scale / others.cbrt();
    let mut low = 0;
    let mut high = 0;
    let density = |&value: &f64| {
        low += sorted[low..].iter().take_while(|&&other| other < value - reach).count();
        high += sorted[high..].iter().take_while(|&&other| other <= value + reach).count();
        (high - low - 1) as f64 / (2.0 * reach * others)
    };
    sorted.iter().map(density).collect()
}

/// Sorts residuals, and sets to zero those that differ from it by rounding only.
pub fn sorted_with_exact_zeros(mut residuals: Vec<f64>, scale: f64) -> Vec<f64> {
    residuals.iter_mut().filter(|e| e.abs() < 1e-6 * scale).for_each(|e| *e = 0.0);
    residuals.sort_unstable_by(f64::total_cmp);
    residuals
}

/// The slope of the residuals' distribution function within `window` of zero (Genton and Koul).
/// The default window shrinks with the sample, and leaves out the `fitted` residuals that a
/// least absolute deviations fit sets to zero.
pub fn density_at_zero(residuals: &[f64], window: Option<f64>, fitted: usize) -> Result<f64> {
    let scale = scale_of(residuals)?;
    let mut sorted = sorted_with_exact_zeros(residuals.to_vec(), scale);
    let window = window.unwrap_or_else(|| {
        let first = sorted.partition_point(|&e| e < 0.0);
        sorted.drain(first..sorted.partition_point(|&e| e <= 0.0).min(first + fitted));
        DEFAULT_WINDOW * scale * (sorted.len() as f64).powf(-0.2)
    });
    let near =
        &sorted[sorted.partition_point(|&e| e <= -window)..sorted.partition_point(|&e| e < window)];
    let centre = mean(near);
    let mut below = 0;
    let mut covariation = 0.0;
    let mut variation = 0.0;
    for ties in near.chunk_by(|a, b| b - a < 1e-6 * scale) {
        below += ties.len();
        covariation += ties.iter().map(|e| (e - centre) * below as f64).sum::<f64>();
        variation += ties.iter().map(|e| (e - centre).powi(2)).sum::<f64>();
    }
    if covariation > 0.0 && variation > 0.0 {
        return Ok(covariation / variation / sorted.len() as f64);
    }
    Err(Error::Degenerate(
        "Too few distinct residuals lie near zero to estimate the error density there.",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn estimates_agree_with_the_normal_law_despite_an_outlier() {
        let mut values = normals(1, 100_000);
        values[0] = 1e12;
        assert!((scale_of(&values).unwrap() - 1.0).abs() < 0.01);
        assert!(Location::Huber.of(&values, 1.0).abs() < 0.01);
        assert!((huber_variance(&values, 1.0) - 1.0 / 0.95).abs() < 0.02);
        assert!(
            (density_at_zero(&values, None, 0).unwrap() - Law::Normal.density(0.0)).abs() < 0.01
        );
        values.sort_by(f64::total_cmp);
        assert!((mean(&densities(&values, 1.0)) - 0.5 / std::f64::consts::PI.sqrt()).abs() < 0.003);
    }
}
