//! Seasonal patterns: a mean for each season, or harmonics shrunk towards what the sites share.

use super::harmonics::{shrink_harmonic, wave, SiteWaves, Waves};
use super::types::{Model, Season};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column, column_mut, Matrix, View};
use crate::numeric::vector::{add_scaled, dot, mean, observed, zero_if_nan};
use crate::parallel;

/// Means for two periods take turns until they settle, which they do at once if one period is a
/// multiple of the other, and otherwise within a few rounds.
const ROUNDS: usize = 20;

/// Takes the model's seasons out of `values`, the differences of `levels` and of any later rows.
/// `regressors` have their levels and their own patterns. Gives a pattern for each season.
pub fn take_out(
    values: &mut Matrix,
    levels: View,
    model: &Model,
    regressors: &[(View, &[Pattern])],
) -> Result<Vec<Pattern>> {
    let (first, rows) = (model.degree(), levels.rows - model.degree());
    let mut patterns = Vec::new();
    let mut means = Vec::new();
    for (number, &season) in model.seasons.iter().enumerate() {
        match season {
            Season::Means(period) => means.push(period),
            Season::Smooth(period) => {
                let own =
                    Vec::from_iter(regressors.iter().map(|(x, of)| (*x, &of[patterns.len()])));
                let others = model.seasons.iter().enumerate().filter(|other| other.0 != number);
                let taken = Vec::from_iter(others.filter_map(|(at, &other)| {
                    (at < number || matches!(other, Season::Means(_))).then_some(other)
                }));
                let waves = Waves::new(levels.rows, period)?.leaving(&taken);
                let pattern = Pattern::smooth_beside(levels, &own, &waves, &model.difference)?;
                pattern.remove_from(values, first);
                patterns.push(pattern);
            }
        }
    }
    let mut take_means = |period: usize| {
        let pattern = Pattern::of_means(View::from(&*values).top_rows(rows), first, period);
        pattern.remove_from(values, first);
        pattern
    };
    let mut found = Vec::from_iter(means.iter().map(|&period| take_means(period)));
    if let [shorter, longer] = means[..] {
        // The seasons that the two periods have in common are paid for once.
        let common = (1..=shorter).rev().find(|k| shorter % k == 0 && longer % k == 0);
        found[1].parameters -= common.unwrap_or(1) as f64 - 1.0;
        for _ in 0..if longer % shorter == 0 { 0 } else { ROUNDS } {
            found[0].coefficients += take_means(shorter).coefficients;
            found[1].coefficients += take_means(longer).coefficients;
        }
    }
    patterns.extend(found);
    Ok(patterns)
}

/// What each season adds at each site, to the differenced series. It averages zero over a cycle.
#[derive(Clone)]
pub struct Pattern {
    basis: Basis,
    /// A column per site.
    coefficients: Matrix,
    /// How many parameters it costs a site.
    pub parameters: f64,
}

#[derive(Clone)]
enum Basis {
    Indicators { period: usize },
    Waves { period: f64, difference: Vec<(usize, f64)> },
}

impl Pattern {
    /// Row 0 of `values` is at the time `first`. A season with no value gets the average.
    fn of_means(values: View, first: usize, period: usize) -> Self {
        let means = values.columns().map(|series| {
            let season_mean = |season: usize| {
                let row = (season + period - first % period) % period;
                mean(&observed(&Vec::from_iter(series.iter().copied().skip(row).step_by(period))))
            };
            let means = Vec::from_iter((0..period).map(season_mean));
            let average = mean(&observed(&means));
            Vec::from_iter(means.into_iter().map(|mean| zero_if_nan(mean - average)))
        });
        let coefficients = dense::stack(period, means);
        Self { basis: Basis::Indicators { period }, coefficients, parameters: period as f64 - 1.0 }
    }

    /// Harmonics of the undifferenced `levels`, about their centred moving average.
    fn smooth(levels: View, waves: &Waves, difference: &[(usize, f64)]) -> Result<Self> {
        ensure_memory(8 * levels.cols * waves.basis.ncols() * (waves.cycles + 2))?;
        let cost = 4 * levels.rows * levels.cols * waves.basis.ncols();
        let mut sites = parallel::map(levels.columns(), cost, |series| waves.fit(series))?;
        let mut parameters = 0.0;
        for first in (0..waves.basis.ncols()).step_by(2) {
            let harmonic = first..waves.basis.ncols().min(first + 2);
            if waves.is_left[first / 2] {
                sites.iter_mut().for_each(|site| site.amplitudes[harmonic.clone()].fill(0.0));
            } else {
                parameters += harmonic.len() as f64 * shrink_harmonic(&mut sites, harmonic);
            }
        }
        let in_own_units =
            |site: &SiteWaves| Vec::from_iter(site.amplitudes.iter().map(|a| a * site.scale));
        let coefficients = dense::stack(waves.basis.ncols(), sites.iter().map(in_own_units));
        let basis = Basis::Waves { period: waves.period, difference: difference.to_vec() };
        Ok(Self { basis, coefficients, parameters })
    }

    /// The same for a series that regressors drive. Their erratic part would be taken for seasons
    /// and noise, so the pattern is that of the rest, plus their own patterns times their slopes.
    fn smooth_beside(
        levels: View,
        regressors: &[(View, &Self)],
        waves: &Waves,
        difference: &[(usize, f64)],
    ) -> Result<Self> {
        if regressors.is_empty() {
            return Self::smooth(levels, waves, difference);
        }
        ensure_memory(8 * levels.rows * levels.cols)?;
        let of_site =
            |site: usize| regressors.iter().map(move |(x, _)| x.column(site.min(x.cols - 1)));
        let cost = 4 * levels.rows * levels.cols * waves.basis.ncols() * (1 + regressors.len());
        let slopes = parallel::map(0..levels.cols, cost, |site: usize| {
            waves.slopes(levels.column(site), &Vec::from_iter(of_site(site)))
        })?;
        let mut rest = levels.to_matrix();
        let mut borrowed = Matrix::zeros(waves.basis.ncols(), levels.cols);
        for (site, slopes) in slopes.iter().enumerate() {
            for ((x, pattern), &slope) in
                regressors.iter().zip(slopes).filter(|pair| *pair.1 != 0.0)
            {
                let col = site.min(x.cols - 1);
                add_scaled(column_mut(&mut rest, site), -slope, x.column(col));
                add_scaled(
                    column_mut(&mut borrowed, site),
                    slope,
                    column(&pattern.coefficients, col),
                );
            }
        }
        let mut pattern = Self::smooth((&rest).into(), waves, difference)?;
        pattern.coefficients += borrowed;
        Ok(pattern)
    }

    /// Adds the pattern at one time to `values`, which has an entry per site.
    pub fn add_at(&self, time: i64, values: &mut [f64]) {
        let sites = values.iter_mut().zip(View::from(&self.coefficients).columns());
        match &self.basis {
            Basis::Indicators { period } => {
                let season = time.rem_euclid(*period as i64) as usize;
                sites.for_each(|(value, means)| *value += means[season]);
            }
            Basis::Waves { period, difference } => {
                let waves = self.differenced_waves(time, *period, difference);
                sites.for_each(|(value, amplitudes)| *value += dot(amplitudes, &waves));
            }
        }
    }

    /// Takes the pattern from a panel whose row 0 is at the time `first`.
    fn remove_from(&self, values: &mut Matrix, first: usize) {
        let times = first..first + values.nrows();
        match &self.basis {
            Basis::Indicators { period } => {
                for (site, mut series) in values.column_iter_mut().enumerate() {
                    let means =
                        column(&self.coefficients, site).iter().cycle().skip(first % period);
                    series.iter_mut().zip(means).for_each(|(value, mean)| *value -= mean);
                }
            }
            Basis::Waves { period, difference } => {
                let at = |time| self.differenced_waves(time as i64, *period, difference);
                let waves = dense::stack(self.coefficients.nrows(), times.map(at)).transpose();
                for site in 0..values.ncols() {
                    let amplitudes = column(&self.coefficients, site);
                    View::from(&waves).add_product(column_mut(values, site), -1.0, amplitudes);
                }
            }
        }
    }

    fn differenced_waves(&self, time: i64, period: f64, difference: &[(usize, f64)]) -> Vec<f64> {
        let differenced = |wave_number| {
            let past = |&(lag, factor): &(usize, f64)| {
                factor * wave(wave_number, time - lag as i64, period)
            };
            wave(wave_number, time, period) + difference.iter().map(past).sum::<f64>()
        };
        (0..self.coefficients.nrows()).map(differenced).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_on_a_line_is_found_whole_and_differenced() {
        let truth = |time: i64| 3.0 * wave(0, time, 12.0) - wave(3, time, 12.0);
        let levels = Vec::from_iter((0..65).map(|time| 100.0 + 2.0 * time as f64 + truth(time)));
        let waves = Waves::new(65, 12.0).unwrap();
        let pattern = Pattern::smooth(View::new(&levels, 65, 1), &waves, &[(1, -1.0)]).unwrap();
        for time in [-5, 7, 70] {
            let mut found = [0.0];
            pattern.add_at(time, &mut found);
            assert!((found[0] - (truth(time) - truth(time - 1))).abs() < 1e-9);
        }
    }
}
