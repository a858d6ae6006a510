//! A panel after differencing, with its column means and its spatial lags.

use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{column_mut, Matrix, View};
use crate::numeric::vector::{add_centred, add_scaled, largest_magnitude, mean, observed};
use crate::numeric::weights::Weights;
use crate::parallel;

/// Sites per parallel task.
pub const SITES_PER_TASK: usize = 64;

/// Undifferenced data stay in R's memory and are centred as they are read.
pub struct Series<'a> {
    raw: View<'a>,
    differenced: Option<Matrix>,
    pub means: Vec<f64>,
    pub has_gaps: Vec<bool>,
}

impl<'a> Series<'a> {
    /// The means come from the first `times` rows of `raw`; later rows are the future.
    pub fn new(
        raw: View<'a>,
        difference: &[(usize, f64)],
        center: bool,
        times: usize,
    ) -> Result<Self> {
        let degree = difference.last().map_or(0, |entry| entry.0);
        let differenced = (degree > 0).then(|| differences(raw, difference, degree, times));
        let mut series =
            Self { raw, differenced: differenced.transpose()?, means: vec![], has_gaps: vec![] };
        let past = series.values().top_rows(times - degree);
        let tasks = (0..raw.cols).step_by(SITES_PER_TASK);
        let summaries = parallel::map(tasks, raw.rows * raw.cols / 2, |first| {
            let sites = first..raw.cols.min(first + SITES_PER_TASK);
            Ok(sites.map(|site| summarise(past.column(site), center)).collect::<Vec<_>>())
        })?;
        (series.means, series.has_gaps) = summaries.into_iter().flatten().unzip();
        Ok(series)
    }

    /// Row 0 is the first time that has a difference.
    pub fn values(&self) -> View<'_> {
        self.differenced.as_ref().map_or(self.raw, View::from)
    }

    /// The values at a site, and the mean to take from them. A single column serves every site.
    pub fn at(&self, site: usize) -> (&[f64], f64) {
        let col = if self.raw.cols == 1 { 0 } else { site };
        (self.values().column(col), self.means[col])
    }

    /// The weighted sum of a site's centred neighbours. A missing neighbour's weight is shared
    /// among the others, keeping the absolute sum; with none left the lag is missing.
    pub fn spatial_lag(&self, weights: &Weights, site: usize, out: &mut [f64]) {
        out.fill(0.0);
        let neighbours = weights.row(site);
        if !neighbours.clone().any(|(j, _)| self.has_gaps[j]) {
            neighbours.for_each(|(j, w)| add_centred(out, w, self.at(j).0, self.means[j]));
            return;
        }
        let mut present = vec![0.0; out.len()];
        for (j, w) in neighbours.clone() {
            let (values, mean) = self.at(j);
            for ((sum, present), value) in out.iter_mut().zip(&mut present).zip(values) {
                if !value.is_nan() {
                    *sum += w * (value - mean);
                    *present += w.abs();
                }
            }
        }
        let total: f64 = neighbours.map(|(_, w)| w.abs()).sum();
        out.iter_mut().zip(present).for_each(|(sum, present)| *sum = *sum / present * total);
    }
}

/// The value to centre at, and whether there are gaps.
fn summarise(values: &[f64], center: bool) -> (f64, bool) {
    let complete_mean = mean(values);
    let has_gaps = complete_mean.is_nan();
    let level = if has_gaps { mean(&observed(values)) } else { complete_mean };
    (if center && !level.is_nan() { level } else { 0.0 }, has_gaps)
}

fn differences(
    raw: View,
    difference: &[(usize, f64)],
    degree: usize,
    times: usize,
) -> Result<Matrix> {
    ensure_memory(8 * raw.rows * raw.cols)?;
    let mut result = Matrix::zeros(raw.rows - degree, raw.cols);
    let gain: f64 = 1.0 + difference.iter().map(|entry| entry.1.abs()).sum::<f64>();
    for (col, values) in raw.columns().enumerate() {
        let out = column_mut(&mut result, col);
        out.copy_from_slice(&values[degree..]);
        difference
            .iter()
            .for_each(|&(lag, factor)| add_scaled(out, factor, &values[degree - lag..]));
        let rounding = 4.0 * f64::EPSILON * gain * largest_magnitude(&values[..times]);
        flatten_if_constant(&mut out[..times - degree], rounding);
    }
    Ok(result)
}

/// The differences of a straight line vary by rounding error, which must not be modelled.
fn flatten_if_constant(values: &mut [f64], rounding: f64) {
    let Some(&first) = values.iter().find(|value| !value.is_nan()) else { return };
    if !values.iter().any(|value| (value - first).abs() > rounding) {
        let level = if first.abs() > rounding { first } else { 0.0 };
        values.iter_mut().filter(|value| !value.is_nan()).for_each(|value| *value = level);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_neighbour_leaves_its_absolute_weight_to_the_others() {
        let nan = f64::NAN;
        let z = [0.0, 0.0, 0.0, 4.0, nan, nan, 8.0, 8.0, nan];
        let series = Series::new(View::new(&z, 3, 3), &[], false, 3).unwrap();
        let mut lag = [0.0; 3];
        series.spatial_lag(&Weights::ring(3, 0.75, -0.25), 0, &mut lag);
        assert_eq!(lag[..2], [1.0, -8.0]);
        assert!(lag[2].is_nan());
    }
}
