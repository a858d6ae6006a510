//! What the regressors add to a site's series.

use super::cycles::less_season;
use crate::error::Result;
use crate::numeric::dense::{self, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, mean, observed, sum_squares, zero_if_nan};

/// Rounds of Cochrane and Orcutt's method.
const ROUNDS: usize = 3;
/// A regressor is all season or trend when the rest of its changes is below this share of them.
const ROUNDING: f64 = 1e-12;

/// The slopes of `y` on the regressors. They come from the erratic part of each, where seasons and
/// trends cannot mislead. A regressor with none, such as a yearly holiday or a straight line, gets
/// whatever moves with it. The seasons and the drift make up for any error in that, unless its
/// future breaks its pattern, and then it is the best that is known.
pub fn slopes(y: &[f64], regressors: &[&[f64]], period: Option<f64>) -> Result<Vec<f64>> {
    let mut slopes = erratic_slopes(y, regressors, period)?;
    let is_whole = |&row: &usize| !y[row].is_nan() && regressors.iter().all(|x| !x[row].is_nan());
    let rows = Vec::from_iter((0..y.len()).filter(is_whole));
    let at_rows = |values: &[f64]| centred(rows.iter().map(|&row| values[row]).collect());
    let mut rest = at_rows(y);
    let x = dense::stack(rows.len(), regressors.iter().map(|x| at_rows(x)));
    View::from(&x).add_product(&mut rest, -1.0, &slopes);
    let unknown = Vec::from_iter((0..slopes.len()).filter(|&col| slopes[col].is_nan()));
    let x = x.select_columns(&unknown);
    let cross = Vec::from_iter(View::from(&x).columns().map(|x| dot(x, &rest)));
    let found = Triangle::from_gram(&dense::gram(&x)?, unknown.len())?.solve(&cross);
    unknown.into_iter().zip(found).for_each(|(col, slope)| slopes[col] = slope);
    Ok(slopes)
}

/// With first-order errors, and NaN where there is nothing to go by. They start from a regression
/// of changes, since any two trends correlate. They are shrunk by James and Stein's rule, so that
/// useless regressors add little noise.
fn erratic_slopes(y: &[f64], regressors: &[&[f64]], period: Option<f64>) -> Result<Vec<f64>> {
    let mut slopes = vec![f64::NAN; regressors.len()];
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
        let found = factor.solve(&cross);
        let (explained, rank) = (dot(&found, &cross), factor.rank() as f64);
        slopes = factor.mark_aliased(found);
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

/// A regressor less its season, or zeros if a season and a straight line are all there is to it.
fn erratic(x: &[f64], period: Option<f64>) -> Vec<f64> {
    let rest = less_season(x.to_vec(), period);
    let changes = |x: &[f64]| observed(&Vec::from_iter(x.windows(2).map(|pair| pair[1] - pair[0])));
    let is_erratic = sum_squares(&centred(changes(&rest))) > ROUNDING * sum_squares(&changes(x));
    rest.into_iter().map(|value| f64::from(is_erratic) * value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn a_slope_is_found_beside_wandering_errors_and_so_is_that_of_a_line() {
        let walk = |seed| {
            let add = |sum: &mut f64, step| Some(std::mem::replace(sum, *sum + step));
            Vec::from_iter(normals(seed, 2000).into_iter().scan(0.0, add))
        };
        let (x, line) = (walk(1), Vec::from_iter((0..2000).map(f64::from)));
        let errors = walk(2);
        let y = Vec::from_iter((0..2000).map(|row| 3.0 * x[row] + 2.0 * line[row] + errors[row]));
        let found = slopes(&y, &[&x, &line], None).unwrap();
        assert!((found[0] - 3.0).abs() < 0.1 && (found[1] - 2.0).abs() < 0.1);
    }
}
