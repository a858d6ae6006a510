//! What the regressors add to a site's series.

use super::cycles::less_season;
use crate::error::Result;
use crate::numeric::dense::{self, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, mean, observed, sum_squares, zero_if_nan};

/// Rounds of Cochrane and Orcutt's method.
const ROUNDS: usize = 3;
/// A regressor is all season when less than this share of its variance is left without it.
const LEAST_ERRATIC: f64 = 0.05;

/// The slopes of `y` on the regressors, with first-order errors. They start from a regression of
/// changes, since any two trends correlate. They are shrunk by James and Stein's rule, so that
/// useless regressors add little noise.
pub fn slopes(y: &[f64], regressors: &[&[f64]], period: Option<f64>) -> Result<Vec<f64>> {
    let mut slopes = vec![0.0; regressors.len()];
    if regressors.is_empty() {
        return Ok(slopes);
    }
    let y = less_season(y.to_vec(), period);
    let x = dense::stack(y.len(), regressors.iter().map(|x| erratic(x, period)));
    let x = View::from(&x);
    let is_whole = |row: usize| !y[row].is_nan() && x.columns().all(|x| !x[row].is_nan());
    let rows = Vec::from_iter((1..y.len()).filter(|&row| is_whole(row) && is_whole(row - 1)));
    if rows.len() < regressors.len() + 4 {
        return Ok(slopes);
    }
    let filtered = |values: &[f64], now: f64, before: f64| {
        centred(rows.iter().map(|&row| now * values[row] + before * values[row - 1]).collect())
    };
    let (mut persistence, mut trust) = (1.0, 0.0);
    for _ in 0..ROUNDS {
        let response = filtered(&y, 1.0, -persistence);
        let design = dense::stack(rows.len(), x.columns().map(|x| filtered(x, 1.0, -persistence)));
        let cross = Vec::from_iter(View::from(&design).columns().map(|x| dot(x, &response)));
        let factor = Triangle::from_gram(&dense::gram(&design)?, x.cols)?;
        slopes = factor.solve(&cross);
        let (explained, rank) = (dot(&slopes, &cross), factor.rank() as f64);
        let noise =
            (sum_squares(&response) - explained).max(0.0) / (rows.len() as f64 - rank - 2.0);
        trust = zero_if_nan(1.0 - rank * noise / explained).max(0.0);

        let mut errors = y.clone();
        x.add_product(&mut errors, -1.0, &slopes);
        let (now, before) = (filtered(&errors, 1.0, 0.0), filtered(&errors, 0.0, 1.0));
        persistence = zero_if_nan(dot(&now, &before) / sum_squares(&before)).clamp(-1.0, 1.0);
    }
    Ok(slopes.into_iter().map(|slope| trust * slope).collect())
}

fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let centre = mean(&values);
    values.iter_mut().for_each(|value| *value -= centre);
    values
}

/// A regressor less its season, or zeros if that is all there is to it. A straight line is left to
/// the drift in the same way.
fn erratic(x: &[f64], period: Option<f64>) -> Vec<f64> {
    let rest = less_season(x.to_vec(), period);
    let changes = |x: &[f64]| observed(&Vec::from_iter(x.windows(2).map(|pair| pair[1] - pair[0])));
    let is_erratic =
        sum_squares(&centred(changes(&rest))) > LEAST_ERRATIC * sum_squares(&changes(x));
    rest.into_iter().map(|value| f64::from(is_erratic) * value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn a_slope_is_found_beside_wandering_errors_and_a_line_gets_none() {
        let walk = |seed| {
            let add = |sum: &mut f64, step| Some(std::mem::replace(sum, *sum + step));
            Vec::from_iter(normals(seed, 2000).into_iter().scan(0.0, add))
        };
        let (x, line) = (walk(1), Vec::from_iter((0..2000).map(f64::from)));
        let y = Vec::from_iter(x.iter().zip(walk(2)).map(|(x, error)| 3.0 * x + error));
        let found = slopes(&y, &[&x, &line], None).unwrap();
        assert!((found[0] - 3.0).abs() < 0.1 && found[1] == 0.0);
    }
}
