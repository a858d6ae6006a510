//! A site's seasons, in parts from the smoothest to the roughest.
//!
//! A fitted row's season is estimated without that row's own cycle. Otherwise it would hold the very
//! value that a regression is asked to forecast.

use crate::error::Result;
use crate::gstar::harmonics::{about_moving_average, wave};
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot, mean, observed, zero_if_nan};
use std::ops::Range;

/// A shorter period has no use for a smooth part. One of just this length takes two harmonics, and
/// a longer one four.
const SHORTEST_SMOOTH: f64 = 12.0;

/// What all the sites' seasons share: the periods, and their waves at the fitted times.
pub struct Calendar {
    times: usize,
    periods: Vec<f64>,
    cycles: Vec<Cycle>,
}

struct Cycle {
    period: f64,
    /// Its means hold those of the shorter period, as a week's hold a day's.
    is_multiple: bool,
    smooth: Option<Smooth>,
}

struct Smooth {
    /// A row for each fitted time.
    waves: Matrix,
    whole: Triangle,
    /// Each cycle, and the inverse of the cross-products of the waves outside it.
    others: Vec<(Range<usize>, Matrix)>,
}

impl Calendar {
    /// Periods of which the data lack two cycles are left out.
    pub fn new(periods: &[f64], times: usize) -> Result<Self> {
        let periods =
            Vec::from_iter(periods.iter().copied().filter(|period| 2.0 * period <= times as f64));
        let cycle = |(number, &period): (usize, &f64)| {
            let is_multiple = number > 0 && period.fract() == 0.0 && period % periods[0] == 0.0;
            let is_smooth = period >= SHORTEST_SMOOTH && !is_multiple;
            let smooth = is_smooth.then(|| Smooth::new(period, times)).transpose()?;
            Ok(Cycle { period, is_multiple, smooth })
        };
        let cycles = periods.iter().enumerate().map(cycle).collect::<Result<_>>()?;
        Ok(Self { times, periods, cycles })
    }

    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The fitted series `y` about its moving average over the longest period.
    pub fn swings(&self, y: &[f64]) -> Vec<f64> {
        self.cycles.last().map_or_else(Vec::new, |cycle| swings(y, cycle.period))
    }

    /// The parts of the season of the fitted series `y`, at any `times`.
    pub fn parts(&self, y: &[f64], times: Range<i64>) -> Vec<Vec<f64>> {
        let mut parts: Vec<Vec<f64>> = Vec::new();
        let mut shorter: Option<Means> = None;
        for cycle in &self.cycles {
            let mut d = swings(y, cycle.period);
            let counted_from = if cycle.is_multiple { 0 } else { parts.len() };
            if let Some(means) = shorter.as_ref().filter(|_| !cycle.is_multiple) {
                means.take_from(&mut d);
            }
            let means = Means::new(&d, cycle.period);
            parts.extend(cycle.smooth.as_ref().map(|smooth| smooth.at(&d, &means, times.clone())));
            let own = |time: i64| {
                if (0..self.times as i64).contains(&time) {
                    d[time as usize]
                } else {
                    f64::NAN
                }
            };
            let mut rest = Vec::from_iter(
                times
                    .clone()
                    .zip(seasons(cycle.period, times.start))
                    .map(|(time, season)| means.without(season, own(time))),
            );
            parts[counted_from..].iter().for_each(|part| add_scaled(&mut rest, -1.0, part));
            parts.push(rest);
            shorter = Some(means);
        }
        parts
    }
}

fn swings(y: &[f64], period: f64) -> Vec<f64> {
    let mut d = about_moving_average(y, period);
    let centre = mean(&observed(&d));
    d.iter_mut().for_each(|value| *value -= centre);
    d
}

/// A series less the mean of each season, for choices that can do with a rough one.
pub fn less_season(mut y: Vec<f64>, period: Option<f64>) -> Vec<f64> {
    if let Some(period) = period {
        let means = Means::new(&swings(&y, period), period);
        means.take_from(&mut y);
    }
    y
}

/// The sum and the number of the values in each season.
struct Means {
    period: f64,
    totals: Vec<(f64, f64)>,
}

impl Means {
    fn new(d: &[f64], period: f64) -> Self {
        let mut means = Self { period, totals: vec![(0.0, 0.0); period.round() as usize] };
        for (value, season) in d.iter().zip(seasons(period, 0)).filter(|pair| !pair.0.is_nan()) {
            means.totals[season].0 += value;
            means.totals[season].1 += 1.0;
        }
        means
    }

    /// At each time from `start`, without end.
    fn from(&self, start: i64) -> impl Iterator<Item = f64> + '_ {
        seasons(self.period, start).map(|season| self.without(season, f64::NAN))
    }

    /// A season's mean, leaving out `own` unless that is NaN.
    fn without(&self, season: usize, own: f64) -> f64 {
        let (sum, count) = self.totals[season];
        (sum - zero_if_nan(own)) / (count - f64::from(!own.is_nan())).max(1.0)
    }

    fn take_from(&self, series: &mut [f64]) {
        series.iter_mut().zip(self.from(0)).for_each(|(value, mean)| *value -= mean);
    }
}

/// The season of each time from `start`. A period that is not whole is cut into as many seasons as
/// the nearest whole one has.
fn seasons(period: f64, start: i64) -> impl Iterator<Item = usize> {
    let count = period.round();
    let next = move |&phase: &f64| {
        Some(if phase + 1.0 < period { phase + 1.0 } else { phase + 1.0 - period })
    };
    let phases = std::iter::successors(Some((start as f64).rem_euclid(period)), next);
    let per_step = count / period;
    phases.map(move |phase| (phase * per_step).min(count - 1.0) as usize)
}

impl Smooth {
    fn new(period: f64, times: usize) -> Result<Self> {
        let count = if period == SHORTEST_SMOOTH { 4 } else { 8 };
        let basis = Matrix::from_fn(times, count, |time, number| wave(number, time as i64, period));
        let gram = dense::gram(&basis)?;
        // Cycles are counted back from the end, so that the latest one is whole.
        let edge = |cycle: usize| times.saturating_sub((cycle as f64 * period).round() as usize);
        let without = |cycle: usize| {
            let rows = edge(cycle + 1)..edge(cycle);
            let own = basis.rows(rows.start, rows.len());
            Ok((rows, Triangle::from_gram(&(&gram - own.tr_mul(&own)), count)?.inverse_gram()?))
        };
        let others =
            (0..).take_while(|&cycle| edge(cycle) > 0).map(without).collect::<Result<_>>()?;
        Ok(Self { whole: Triangle::from_gram(&gram, count)?, waves: basis, others })
    }

    /// A gap takes the mean of its season, so that the sites can share their cross-products.
    fn at(&self, d: &[f64], means: &Means, times: Range<i64>) -> Vec<f64> {
        let (waves, count, period) = (View::from(&self.waves), self.waves.ncols(), means.period);
        let filled =
            d.iter().zip(means.from(0)).map(|(&d, mean)| if d.is_nan() { mean } else { d });
        let filled = Vec::from_iter(filled);
        let total = Vec::from_iter(waves.columns().map(|wave| dot(wave, &filled)));
        let mut fitted = vec![0.0; d.len()];
        for (rows, inverse) in &self.others {
            let own = |(wave, total): (&[f64], &f64)| {
                total - dot(&wave[rows.clone()], &filled[rows.clone()])
            };
            let cross = Vec::from_iter(waves.columns().zip(&total).map(own));
            for (wave, weights) in waves.columns().zip(View::from(inverse).columns()) {
                add_scaled(&mut fitted[rows.clone()], dot(weights, &cross), &wave[rows.clone()]);
            }
        }
        let amplitudes = self.whole.solve(&total);
        let unfitted =
            |time| (0..count).map(|number| amplitudes[number] * wave(number, time, period)).sum();
        let at = |time: i64| usize::try_from(time).ok().and_then(|row| fitted.get(row)).copied();
        times.map(|time| at(time).unwrap_or_else(|| unfitted(time))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole_season(periods: &[f64], y: &[f64], ahead: i64) -> Vec<f64> {
        let parts = Calendar::new(periods, y.len()).unwrap().parts(y, 0..y.len() as i64 + ahead);
        (0..parts[0].len()).map(|row| parts.iter().map(|part| part[row]).sum()).collect()
    }

    #[test]
    fn the_parts_add_up_to_two_exact_seasons_whether_or_not_one_divides_the_other() {
        for (shorter, longer) in [(4, 12), (5, 12)] {
            let truth =
                |time: i64| wave(0, time, shorter as f64) + 2.0 * wave(3, time, longer as f64);
            let y = Vec::from_iter((0..1200).map(|time| 7.0 + truth(time)));
            let found = whole_season(&[shorter as f64, longer as f64], &y, 30);
            assert!(found.iter().zip(0..).all(|(found, time)| (found - truth(time)).abs() < 0.03));
        }
    }

    #[test]
    fn a_spike_is_in_the_season_of_other_cycles_and_not_in_its_own() {
        let mut y = vec![0.0; 48];
        y[20] = 12.0;
        let found = whole_season(&[12.0], &y, 12);
        // The spike is 11 above its moving average. Three other cycles share it, or all four.
        let above_own = |row: usize| found[row] - found[20];
        assert!((above_own(32) - 11.0 / 3.0).abs() < 1e-9);
        assert!((above_own(56) - 11.0 / 4.0).abs() < 1e-9);
    }
}
