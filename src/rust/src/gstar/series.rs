//! A panel after differencing and seasonal adjustment, with its column means and its spatial lags.

use super::season::{self, Pattern};
use super::types::Model;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{column, column_mut, Matrix, View};
use crate::numeric::vector::{
    add_centred, add_scaled, copy_centred, largest_magnitude, mean, observed, zero_if_nan,
};
use crate::numeric::weights::Weights;
use crate::parallel;

/// Sites per parallel task.
pub const SITES_PER_TASK: usize = 64;
/// What rounding leaves of an exactly seasonal series, as a share of its size.
const SEASONAL_ROUNDING: f64 = 1e-12;

/// What is taken from each differenced column.
#[derive(Clone)]
pub struct Centre {
    pub means: Vec<f64>,
    /// One for each of the model's seasons.
    pub patterns: Vec<Pattern>,
}

impl Centre {
    pub fn zero(cols: usize) -> Self {
        Self { means: vec![0.0; cols], patterns: Vec::new() }
    }

    pub fn at(&self, time: i64) -> Vec<f64> {
        let mut centre = self.means.clone();
        self.patterns.iter().for_each(|pattern| pattern.add_at(time, &mut centre));
        centre
    }
}

/// Data with no differences or seasons stay in R's memory, and are centred as they are read.
pub struct Series<'a> {
    raw: View<'a>,
    /// Differenced, and less the seasonal pattern.
    adjusted: Option<Matrix>,
    pub centre: Centre,
    has_gaps: Vec<bool>,
    pub has_any_gap: bool,
}

impl<'a> Series<'a> {
    /// The centre comes from the first `times` rows of `raw`; later rows are the future.
    pub fn new(raw: View<'a>, model: &Model, times: usize, regressors: &[Series]) -> Result<Self> {
        let (adjusted, patterns) = if model.degree() == 0 && model.seasons.is_empty() {
            (None, Vec::new())
        } else {
            let (values, patterns) = adjust(raw, model, times, regressors)?;
            (Some(values), patterns)
        };
        let past = adjusted.as_ref().map_or(raw, View::from).top_rows(times - model.degree());
        let tasks = (0..raw.cols).step_by(SITES_PER_TASK);
        let summaries = parallel::map(tasks, raw.rows * raw.cols / 2, |first| {
            let sites = first..raw.cols.min(first + SITES_PER_TASK);
            Ok(sites.map(|site| summarise(past.column(site), model.center)).collect::<Vec<_>>())
        })?;
        let (means, has_gaps): (_, Vec<bool>) = summaries.into_iter().flatten().unzip();
        let has_any_gap = has_gaps.contains(&true);
        Ok(Self { raw, adjusted, centre: Centre { means, patterns }, has_gaps, has_any_gap })
    }

    /// The values at a site, from the first time that has a difference, and the mean to take from
    /// them. A single column serves every site.
    pub fn at(&self, site: usize) -> (&[f64], f64) {
        let col = if self.raw.cols == 1 { 0 } else { site };
        (self.adjusted.as_ref().map_or(self.raw, View::from).column(col), self.centre.means[col])
    }

    /// The weighted sum of a site's centred neighbours. A missing neighbour's weight is shared
    /// among the others, keeping the absolute sum; with none left the lag is missing.
    pub fn spatial_lag(&self, weights: &Weights, site: usize, out: &mut [f64]) {
        out.fill(0.0);
        let neighbours = weights.row(site);
        if !neighbours.clone().any(|(j, _)| self.has_gaps[j]) {
            neighbours.for_each(|(j, w)| add_centred(out, w, self.at(j).0, self.centre.means[j]));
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

    /// The same for every site, by matrix products. `None` for sparse weights, whose lags are
    /// quicker to make again than to store.
    pub fn all_spatial_lags(&self, weights: &Weights) -> Result<Option<Matrix>> {
        if !weights.is_dense() {
            return Ok(None);
        }
        let (times, sites) = (self.at(0).0.len(), weights.sites());
        ensure_memory(8 * 3 * times * sites)?;
        let mut values = Matrix::zeros(times, sites);
        for site in 0..sites {
            copy_centred(column_mut(&mut values, site), self.at(site).0, self.centre.means[site]);
        }
        let lag = |weights: &Weights, values: &Matrix| {
            let mut lags = Matrix::zeros(values.nrows(), sites);
            weights.lag_lanes(values.as_slice(), lags.as_mut_slice()).map(|()| lags)
        };
        if !self.has_any_gap {
            return lag(weights, &values).map(Some);
        }
        // An extra time with every site present gives the absolute sums.
        let is_present = values.map(|value| f64::from(!value.is_nan())).insert_row(times, 1.0);
        let present = lag(&weights.absolute(), &is_present)?;
        values.apply(|value| *value = zero_if_nan(*value));
        let mut lags = lag(weights, &values)?;
        for site in (0..sites).filter(|&site| present[(times, site)] > 0.0) {
            let pairs = column_mut(&mut lags, site).iter_mut().zip(column(&present, site));
            pairs.for_each(|(sum, share)| *sum = *sum / share * present[(times, site)]);
        }
        Ok(Some(lags))
    }
}

/// The value to centre at, and whether there are gaps.
fn summarise(values: &[f64], center: bool) -> (f64, bool) {
    let complete_mean = mean(values);
    let has_gaps = complete_mean.is_nan();
    let level = if has_gaps { mean(&observed(values)) } else { complete_mean };
    (if center && !level.is_nan() { level } else { 0.0 }, has_gaps)
}

fn adjust(
    raw: View,
    model: &Model,
    times: usize,
    regressors: &[Series],
) -> Result<(Matrix, Vec<Pattern>)> {
    ensure_memory(8 * raw.rows * raw.cols)?;
    let degree = model.degree();
    let mut values = Matrix::zeros(raw.rows - degree, raw.cols);
    for (col, levels) in raw.columns().enumerate() {
        let out = column_mut(&mut values, col);
        out.copy_from_slice(&levels[degree..]);
        for &(lag, factor) in &model.difference {
            add_scaled(out, factor, &levels[degree - lag..]);
        }
    }
    let regressors = regressors.iter().map(|x| (x.raw.top_rows(times), &x.centre.patterns[..]));
    let patterns =
        season::take_out(&mut values, raw.top_rows(times), model, &Vec::from_iter(regressors))?;

    let gain = 1.0 + model.difference.iter().map(|entry| entry.1.abs()).sum::<f64>();
    let precision = if patterns.is_empty() { 4.0 * f64::EPSILON } else { SEASONAL_ROUNDING };
    for (col, levels) in raw.columns().enumerate() {
        let rounding = precision * gain * largest_magnitude(&levels[..times]);
        flatten_if_constant(&mut column_mut(&mut values, col)[..times - degree], rounding);
    }
    Ok((values, patterns))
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
        let model = Model { center: false, ..Model::new(&[], Vec::new()) };
        let series = Series::new(View::new(&z, 3, 3), &model, 3, &[]).unwrap();
        let mut lag = [0.0; 3];
        series.spatial_lag(&Weights::ring(3, 0.75, -0.25), 0, &mut lag);
        assert_eq!(lag[..2], [1.0, -8.0]);
        assert!(lag[2].is_nan());
    }
}
