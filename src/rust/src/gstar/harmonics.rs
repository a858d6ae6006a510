//! The harmonics of a series about its moving average, and their shrinkage across sites.

use super::types::Season;
use crate::error::Result;
use crate::numeric::dense::{self, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, largest_magnitude, mean, observed, sum_squares, zero_if_nan};
use std::f64::consts::TAU;

const MOST_HARMONICS: usize = 8;
/// A regressor is all trend or all season when what is left of it is below these shares of its size
/// and of its variance about the trend.
const ROUNDING: f64 = 1e-9;
const LEAST_ERRATIC: f64 = 0.05;
/// A site's own estimate of its noise is pulled towards the average by this many cycles' worth.
const NOISE_PRIOR_CYCLES: f64 = 4.0;

/// The cosine and then the sine of each harmonic.
pub fn wave(number: usize, time: i64, period: f64) -> f64 {
    let angle = TAU * (number / 2 + 1) as f64 * (time as f64).rem_euclid(period) / period;
    if number % 2 == 0 {
        angle.cos()
    } else {
        angle.sin()
    }
}

pub struct Waves {
    pub period: f64,
    pub basis: Matrix,
    /// For each harmonic, is it left to another season?
    pub is_left: Vec<bool>,
    factor: Triangle,
    pub cycles: usize,
}

/// The regression of a series on the waves.
struct Harmonics {
    scale: f64,
    amplitudes: Vec<f64>,
    rest: Vec<f64>,
    /// Each wave's sum of squares over the observed times.
    wave_squares: Vec<f64>,
}

/// One site's harmonics, in units of its spread about the moving average.
pub struct SiteWaves {
    pub scale: f64,
    pub amplitudes: Vec<f64>,
    /// Each cycle's share of each amplitude's error, a column per wave.
    errors: Matrix,
}

impl Waves {
    pub fn new(times: usize, period: f64) -> Result<Self> {
        // A period of P has P - 1 waves that can be told apart.
        let count = (2 * MOST_HARMONICS).min(period as usize - 1);
        let basis = Matrix::from_fn(times, count, |time, number| wave(number, time as i64, period));
        let factor = Triangle::from_gram(&dense::gram(&basis)?, count)?;
        Ok(Self {
            period,
            basis,
            is_left: vec![false; count.div_ceil(2)],
            factor,
            cycles: ((times as f64 / period).round() as usize).max(2),
        })
    }

    /// Leaves to `others` the harmonics that they have too, as a day has the seventh of a week. Two
    /// waves cannot be told apart unless one gains half a turn on the other over the whole series.
    pub fn leaving(mut self, others: &[Season]) -> Self {
        let times = self.basis.nrows() as f64;
        for (index, is_left) in self.is_left.iter_mut().enumerate() {
            *is_left = others.iter().any(|&other| {
                let place = (index + 1) as f64 * other.period() / self.period;
                let is_had =
                    matches!(other, Season::Means(_)) || place < MOST_HARMONICS as f64 + 0.5;
                let gain = (place - place.round()).abs() * times / other.period();
                is_had && place.round() >= 1.0 && gain < 0.5
            });
        }
        self
    }

    /// In units of the series' spread about its moving average, with zeros in its gaps.
    fn regress(&self, series: &[f64]) -> Result<Harmonics> {
        let mut rest = about_moving_average(series, self.period);
        let present = observed(&rest);
        let scale = zero_if_nan((sum_squares(&present) / present.len() as f64).sqrt());
        let gaps = Vec::from_iter((0..rest.len()).filter(|&time| rest[time].is_nan()));
        rest.iter_mut().for_each(|value| *value = zero_if_nan(*value / scale));

        let with_gaps = (!gaps.is_empty()).then(|| self.without(&gaps)).transpose()?;
        let factor = with_gaps.as_ref().unwrap_or(&self.factor);
        let basis = View::from(&self.basis);
        let amplitudes = factor.solve(&Vec::from_iter(basis.columns().map(|w| dot(w, &rest))));
        basis.add_product(&mut rest, -1.0, &amplitudes);
        gaps.iter().for_each(|&time| rest[time] = 0.0);
        let wave_squares = View::from(factor.matrix()).columns().map(sum_squares).collect();
        Ok(Harmonics { scale, amplitudes, rest, wave_squares })
    }

    /// Of the erratic part of a series on those of some regressors. One with none has no slope.
    pub fn slopes(&self, series: &[f64], regressors: &[&[f64]]) -> Result<Vec<f64>> {
        let erratic = |values: &[f64]| -> Result<Vec<f64>> {
            let gaps_of_series = values.iter().zip(series).map(|(value, z)| value + 0.0 * z);
            let Harmonics { scale, rest, .. } = self.regress(&Vec::from_iter(gaps_of_series))?;
            let is_erratic = scale > ROUNDING * largest_magnitude(values)
                && sum_squares(&rest) > LEAST_ERRATIC * rest.len() as f64;
            Ok(rest.iter().map(|value| f64::from(is_erratic) * scale * value).collect())
        };
        let columns = regressors.iter().map(|x| erratic(x)).collect::<Result<Vec<_>>>()?;
        let y = erratic(series)?;
        let cross = Vec::from_iter(columns.iter().map(|x| dot(x, &y)));
        let gram = dense::gram(&dense::stack(series.len(), &columns))?;
        Ok(Triangle::from_gram(&gram, columns.len())?.solve(&cross))
    }

    pub fn fit(&self, series: &[f64]) -> Result<SiteWaves> {
        let Harmonics { scale, amplitudes, rest, wave_squares } = self.regress(series)?;
        let basis = View::from(&self.basis);
        // Errors within a cycle are correlated, so whole cycles are the independent units.
        let edge = |cycle: usize| cycle * rest.len() / self.cycles;
        let gain = (self.cycles as f64 / (self.cycles - 1) as f64).sqrt();
        let errors = Matrix::from_fn(self.cycles, basis.cols, |cycle, number| {
            let times = edge(cycle)..edge(cycle + 1);
            let pull = dot(&basis.column(number)[times.clone()], &rest[times]);
            zero_if_nan(gain * pull / wave_squares[number])
        });
        Ok(SiteWaves { scale, amplitudes, errors })
    }

    /// A season that is never observed would leave the waves free, so a little ridge holds them.
    fn without(&self, gaps: &[usize]) -> Result<Triangle> {
        let mut basis = self.basis.clone();
        gaps.iter().for_each(|&time| basis.row_mut(time).fill(0.0));
        let count = basis.ncols();
        Triangle::from_gram(&(dense::gram(&basis)? + 0.5 * Matrix::identity(count, count)), count)
    }
}

/// The series less its mean over one cycle centred on each time. Within half a cycle of either
/// end that mean goes on in a straight line.
pub fn about_moving_average(series: &[f64], period: f64) -> Vec<f64> {
    let Some(&origin) = series.iter().find(|value| !value.is_nan()) else { return series.to_vec() };
    let filled = with_lines_through_gaps(series, 1);
    let mut sums = vec![0.0];
    filled.iter().for_each(|value| sums.push(sums[sums.len() - 1] + (value - origin)));
    // A value covers the half step on either side of its time.
    let sum_to = |edge: f64| {
        let whole = (edge as usize).min(series.len() - 1);
        sums[whole] + (edge - whole as f64) * (filled[whole] - origin)
    };
    let first = series.iter().position(|value| !value.is_nan()).unwrap_or(0) as f64;
    let end = series.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1) as f64;
    let average = |time: usize| {
        let low = time as f64 + 0.5 - period / 2.0;
        let is_inside = low >= first && low + period <= end;
        if is_inside {
            (sum_to(low + period) - sum_to(low)) / period
        } else {
            f64::NAN
        }
    };
    let averages = Vec::from_iter((0..series.len()).map(average));
    let trend = with_lines_through_gaps(&averages, period as usize);
    series.iter().zip(trend).map(|(value, trend)| (value - origin) - trend).collect()
}

/// Joins the values on either side of each gap. Beyond the ends, it continues the slope of the
/// nearest `reach` steps.
fn with_lines_through_gaps(series: &[f64], reach: usize) -> Vec<f64> {
    let is_known = |value: &f64| !value.is_nan();
    let mut filled = series.to_vec();
    let (Some(first), Some(last)) =
        (series.iter().position(is_known), series.iter().rposition(is_known))
    else {
        return filled;
    };
    let known = || (first..=last).filter(|&time| is_known(&series[time]));
    let mut draw = |times: std::ops::Range<usize>, from: usize, to: usize| {
        let slope = zero_if_nan((series[to] - series[from]) / (to as f64 - from as f64));
        times.for_each(|time| filled[time] = series[from] + slope * (time as f64 - from as f64));
    };
    if sum_squares(&series[first..=last]).is_nan() {
        known().zip(known().skip(1)).for_each(|(from, to)| draw(from + 1..to, from, to));
    }
    draw(0..first, first, known().nth(reach).unwrap_or(last));
    draw(last + 1..series.len(), last, known().nth_back(reach).unwrap_or(first));
    filled
}

/// The share of an estimate to keep, when its square averages `squares` and `noise` of that is error.
fn signal_share(squares: f64, noise: f64) -> f64 {
    zero_if_nan(1.0 - noise / squares).max(0.0)
}

/// Each site's amplitudes become k m + k_i (a_i - m), for their mean m over the sites. Each k is the
/// share of its part that is signal. Gives the share of a site's own data that its result uses.
pub fn shrink_harmonic(sites: &mut [SiteWaves], waves: std::ops::Range<usize>) -> f64 {
    let mut sites = Vec::from_iter(sites.iter_mut().filter(|site| site.scale > 0.0));
    let Some(cycles) = sites.first().map(|site| site.errors.nrows()) else { return 0.0 };
    let count = sites.len() as f64;
    let errors_of = |site: &SiteWaves| site.errors.columns(waves.start, waves.len()).into_owned();
    let amplitudes_of =
        |site: &SiteWaves| Matrix::from_row_slice(1, waves.len(), &site.amplitudes[waves.clone()]);
    let shared = sites.iter().map(|site| amplitudes_of(site)).sum::<Matrix>() / count;
    let shared_errors = sites.iter().map(|site| errors_of(site)).sum::<Matrix>() / count;
    let shared_share = signal_share(shared.norm_squared(), shared_errors.norm_squared());

    let own = Vec::from_iter(sites.iter().map(|site| amplitudes_of(site) - &shared));
    let noises = sites.iter().map(|site| (errors_of(site) - &shared_errors).norm_squared());
    let noises = Vec::from_iter(noises);
    let usual_noise = mean(&noises);
    let squares = own.iter().map(Matrix::norm_squared).sum::<f64>() / count;
    let signal = squares * signal_share(squares, usual_noise);
    let trust = cycles as f64 / (cycles as f64 + NOISE_PRIOR_CYCLES);
    // Stein's count: a share that was chosen from the data costs more than a fixed one.
    let cost = |share: f64, sites: f64| {
        share + f64::from(share > 0.0) * 2.0 * (1.0 - share) / (sites * waves.len() as f64)
    };
    let mut used = 0.0;
    for ((site, own), noise) in sites.iter_mut().zip(own).zip(noises) {
        let noise = trust * noise + (1.0 - trust) * usual_noise;
        let share = signal_share(signal + noise, noise);
        let shrunk = shared_share * &shared + share * own;
        site.amplitudes[waves.clone()].copy_from_slice(shrunk.as_slice());
        let all_noise = noise + shared_errors.norm_squared();
        let own_cost = cost(share, count) * noise;
        used += zero_if_nan((own_cost + cost(shared_share, 1.0) * (all_noise - noise)) / all_noise);
    }
    used / count
}
