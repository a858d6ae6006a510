//! Seasonal patterns: a mean for each season, or harmonics shrunk towards what the sites share.

use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column, column_mut, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, mean, observed, sum_squares, zero_if_nan};
use crate::parallel;
use std::f64::consts::TAU;

const MOST_HARMONICS: usize = 8;
/// A site's own estimate of its noise is pulled towards the average by this many cycles' worth.
const NOISE_PRIOR_CYCLES: f64 = 4.0;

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
    pub fn of_means(values: View, first: usize, period: usize) -> Self {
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
    pub fn smooth(levels: View, period: f64, difference: &[(usize, f64)]) -> Result<Self> {
        let waves = Waves::new(levels.rows, period)?;
        ensure_memory(8 * levels.cols * waves.basis.ncols() * (waves.cycles + 2))?;
        let cost = 4 * levels.rows * levels.cols * waves.basis.ncols();
        let mut sites = parallel::map(levels.columns(), cost, |series| waves.fit(series))?;
        let mut parameters = 0.0;
        for first in (0..waves.basis.ncols()).step_by(2) {
            let harmonic = first..waves.basis.ncols().min(first + 2);
            parameters += harmonic.len() as f64 * shrink_harmonic(&mut sites, harmonic);
        }
        let in_own_units =
            |site: &SiteWaves| Vec::from_iter(site.amplitudes.iter().map(|a| a * site.scale));
        let coefficients = dense::stack(waves.basis.ncols(), sites.iter().map(in_own_units));
        let basis = Basis::Waves { period, difference: difference.to_vec() };
        Ok(Self { basis, coefficients, parameters })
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
    pub fn remove_from(&self, values: &mut Matrix, first: usize) {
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

/// The cosine and then the sine of each harmonic.
fn wave(number: usize, time: i64, period: f64) -> f64 {
    let angle = TAU * (number / 2 + 1) as f64 * (time as f64).rem_euclid(period) / period;
    if number % 2 == 0 {
        angle.cos()
    } else {
        angle.sin()
    }
}

struct Waves {
    period: f64,
    basis: Matrix,
    factor: Triangle,
    cycles: usize,
}

/// One site's harmonics, in units of its spread about the moving average.
struct SiteWaves {
    scale: f64,
    amplitudes: Vec<f64>,
    /// Each cycle's share of each amplitude's error, a column per wave.
    errors: Matrix,
}

impl Waves {
    fn new(times: usize, period: f64) -> Result<Self> {
        // A period of P has P - 1 waves that can be told apart.
        let count = (2 * MOST_HARMONICS).min(period as usize - 1);
        let basis = Matrix::from_fn(times, count, |time, number| wave(number, time as i64, period));
        let factor = Triangle::from_gram(&dense::gram(&basis)?, count)?;
        Ok(Self {
            period,
            basis,
            factor,
            cycles: ((times as f64 / period).round() as usize).max(2),
        })
    }

    fn fit(&self, series: &[f64]) -> Result<SiteWaves> {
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

        // Errors within a cycle are correlated, so whole cycles are the independent units.
        let edge = |cycle: usize| cycle * rest.len() / self.cycles;
        let gain = (self.cycles as f64 / (self.cycles - 1) as f64).sqrt();
        let errors = Matrix::from_fn(self.cycles, basis.cols, |cycle, number| {
            let times = edge(cycle)..edge(cycle + 1);
            let pull = dot(&basis.column(number)[times.clone()], &rest[times]);
            zero_if_nan(gain * pull / sum_squares(column(factor.matrix(), number)))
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
fn about_moving_average(series: &[f64], period: f64) -> Vec<f64> {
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
    let known = Vec::from_iter((0..series.len()).filter(|&time| !series[time].is_nan()));
    let mut filled = series.to_vec();
    let (Some(&first), Some(&last)) = (known.first(), known.last()) else { return filled };
    let mut draw = |times: std::ops::Range<usize>, from: usize, to: usize| {
        let slope = zero_if_nan((series[to] - series[from]) / (to as f64 - from as f64));
        times.for_each(|time| filled[time] = series[from] + slope * (time as f64 - from as f64));
    };
    known.windows(2).for_each(|pair| draw(pair[0] + 1..pair[1], pair[0], pair[1]));
    let reach = reach.min(known.len() - 1);
    draw(0..first, first, known[reach]);
    draw(last + 1..series.len(), last, known[known.len() - 1 - reach]);
    filled
}

/// The share of an estimate to keep, when its square averages `squares` and `noise` of that is error.
fn signal_share(squares: f64, noise: f64) -> f64 {
    zero_if_nan(1.0 - noise / squares).max(0.0)
}

/// Each site's amplitudes become k m + k_i (a_i - m), for their mean m over the sites. Each k is the
/// share of its part that is signal. Gives the share of a site's own data that its result uses.
fn shrink_harmonic(sites: &mut [SiteWaves], waves: std::ops::Range<usize>) -> f64 {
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
    let mut used = 0.0;
    for ((site, own), noise) in sites.iter_mut().zip(own).zip(noises) {
        let noise = trust * noise + (1.0 - trust) * usual_noise;
        let share = signal_share(signal + noise, noise);
        let shrunk = shared_share * &shared + share * own;
        site.amplitudes[waves.clone()].copy_from_slice(shrunk.as_slice());
        let all_noise = noise + shared_errors.norm_squared();
        used += zero_if_nan((share * noise + shared_share * (all_noise - noise)) / all_noise);
    }
    used / count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_on_a_line_is_found_whole_and_differenced() {
        let truth = |time: i64| 3.0 * wave(0, time, 12.0) - wave(3, time, 12.0);
        let levels = Vec::from_iter((0..65).map(|time| 100.0 + 2.0 * time as f64 + truth(time)));
        let pattern = Pattern::smooth(View::new(&levels, 65, 1), 12.0, &[(1, -1.0)]).unwrap();
        for time in [-5, 7, 70] {
            let mut found = [0.0];
            pattern.add_at(time, &mut found);
            assert!((found[0] - (truth(time) - truth(time - 1))).abs() < 1e-9);
        }
    }
}
