//! The recursion that a set of coefficients defines. Forecasts, their errors, simulations and
//! bootstrap samples are all runs of it.

use super::sample::Sample;
use super::types::Model;
use crate::error::Result;
use crate::numeric::dense::{column, Matrix, View};
use crate::numeric::spectrum;
use crate::numeric::vector::zero_if_nan;
use crate::parallel;

/// Seasonal lags put the eigenvalues on a ring, where iteration is at its worst.
const DENSE_COMPANION: usize = 800;

pub struct Process<'a> {
    pub model: &'a Model<'a>,
    /// One column per site: the lags, then `xreg`.
    coefficients: Matrix,
    /// The mean of each site's differenced series.
    drift: Vec<f64>,
}

/// A run of the recursion, one time after another.
#[derive(Clone, Default)]
pub struct Path {
    sites: usize,
    level: Vec<f64>,
    /// Differenced and centred.
    centred: Vec<f64>,
}

impl Path {
    pub fn times(&self) -> usize {
        self.level.len() / self.sites
    }

    pub fn at(&self, time: usize) -> &[f64] {
        &self.level[time * self.sites..][..self.sites]
    }

    pub fn last(&self) -> &[f64] {
        self.at(self.times() - 1)
    }

    /// Forgets all but the last `times` times.
    pub fn keep_last(&mut self, times: usize) {
        let surplus = self.level.len() - times * self.sites;
        self.level.drain(..surplus);
        self.centred.drain(..surplus);
    }
}

impl<'a> Process<'a> {
    /// An aliased coefficient counts as zero.
    pub fn new(model: &'a Model, coefficients: View, drift: &[f64]) -> Self {
        Self {
            model,
            coefficients: coefficients.to_matrix().map(zero_if_nan),
            drift: drift.to_vec(),
        }
    }

    pub fn without_drift(model: &'a Model, coefficients: View) -> Self {
        Self::new(model, coefficients, &vec![0.0; coefficients.cols])
    }

    /// The same lags with no drift, which is how errors travel.
    pub fn of_errors(&self) -> Self {
        Self::without_drift(self.model, (&self.coefficients).into())
    }

    pub fn sites(&self) -> usize {
        self.drift.len()
    }

    /// A path whose past is all zeros.
    pub fn at_rest(&self) -> Path {
        let zeros = vec![0.0; self.sites() * self.model.memory()];
        Path { sites: self.sites(), level: zeros.clone(), centred: zeros }
    }

    /// A path that holds the data from time `first`, for as long as the model's memory. There
    /// is nothing to predict a gap from yet, so it takes the nearest value of its site.
    pub fn start(&self, sample: &Sample, first: usize) -> Path {
        let mut path = self.at_rest();
        let sites = self.sites();
        for (site, values) in sample.z.columns().enumerate() {
            for time in 0..self.model.memory() {
                let (before, after) = values.split_at(first + time + 1);
                let nearest = before.iter().rev().chain(after).find(|value| !value.is_nan());
                path.level[time * sites + site] = nearest.copied().unwrap_or(0.0);
                if time >= self.model.degree() {
                    path.centred[time * sites + site] =
                        path.level[time * sites + site] - self.carried(&path, time, site);
                }
            }
        }
        path
    }

    /// A path through the end of the data, with any gaps filled by one-step predictions.
    pub fn history(&self, sample: &Sample) -> Result<Path> {
        self.history_with(sample, || vec![0.0; self.sites()])
    }

    /// The same, with `errors` added to the predictions of each time.
    pub fn history_with(
        &self,
        sample: &Sample,
        mut errors: impl FnMut() -> Vec<f64>,
    ) -> Result<Path> {
        let times = sample.z.rows;
        let memory = self.model.memory();
        let is_complete = |first: usize| {
            sample.z.columns().all(|z| z[first..first + memory].iter().all(|z| !z.is_nan()))
        };
        let first = (0..=times - memory).rev().find(|&first| is_complete(first)).unwrap_or(0);
        let mut path = self.start(sample, first);
        for time in first + memory..times {
            parallel::checkpoint()?;
            let errors = errors();
            let shock = |site| errors[site] + self.regressor_effect(sample, time, site);
            self.step_through(&mut path, shock, |site| sample.z.column(site)[time]);
            path.keep_last(memory);
        }
        Ok(path)
    }

    /// What `xreg` adds at a time. A missing regressor is taken at its mean.
    pub fn regressor_effect(&self, sample: &Sample, time: usize, site: usize) -> f64 {
        let slopes = &column(&self.coefficients, site)[self.model.terms.len()..];
        let effects = sample.regressors.iter().zip(slopes).map(|(regressor, slope)| {
            let (values, mean) = regressor.at(site);
            slope * zero_if_nan(values[time - self.model.degree()] - mean)
        });
        effects.sum()
    }

    /// Adds one time to the path.
    pub fn step(&self, path: &mut Path, shock: impl FnMut(usize) -> f64) {
        self.step_through(path, shock, |_| f64::NAN);
    }

    /// Adds one time, taking the level from `known` wherever that is not NaN.
    pub fn step_through(
        &self,
        path: &mut Path,
        mut shock: impl FnMut(usize) -> f64,
        known: impl Fn(usize) -> f64,
    ) {
        let time = path.times();
        for site in 0..self.sites() {
            let carried = self.carried(path, time, site);
            let centred = match known(site) {
                level if level.is_nan() => self.lagged(&path.centred, time, site) + shock(site),
                level => level - carried,
            };
            path.centred.push(centred);
            path.level.push(centred + carried);
        }
    }

    /// The part of the level that differencing and centring take away.
    #[inline]
    fn carried(&self, path: &Path, time: usize, site: usize) -> f64 {
        let past =
            |&(lag, factor): &(usize, f64)| factor * path.level[(time - lag) * path.sites + site];
        self.drift[site] - self.model.difference.iter().map(past).sum::<f64>()
    }

    #[inline]
    fn lagged(&self, centred: &[f64], time: usize, site: usize) -> f64 {
        let terms = self.model.terms.iter().zip(column(&self.coefficients, site));
        let contributions = terms.map(|(term, phi)| {
            let past = &centred[(time - term.lag) * self.sites()..];
            match term.order {
                0 => phi * past[site],
                order => phi * self.model.weights[order - 1].lag_at(site, past),
            }
        });
        contributions.sum()
    }

    /// An upper bound on the radius that costs one pass over the weights.
    pub fn radius_bound(&self) -> f64 {
        let reach = |site: usize, order: usize| match order {
            0 => 1.0,
            _ => self.model.weights[order - 1].row(site).map(|(_, w)| w.abs()).sum(),
        };
        let gain = |site| {
            let terms = self.model.terms.iter().zip(column(&self.coefficients, site));
            terms.map(|(term, phi)| phi.abs() * reach(site, term.order)).sum::<f64>()
        };
        let largest = (0..self.sites()).map(gain).fold(0.0, f64::max);
        largest.max(largest.powf(1.0 / self.model.max_lag() as f64))
    }

    /// The dominant eigenvalue of the companion matrix of the differenced series.
    pub fn dominant_root(&self) -> Result<spectrum::Eigenvalue> {
        let sites = self.sites();
        let lags = self.model.max_lag();
        let advance = |state: &[f64]| {
            let newest = (0..sites).map(|site| self.lagged(state, lags, site));
            state[sites..].iter().copied().chain(newest).collect()
        };
        spectrum::extreme(sites * lags, DENSE_COMPANION, advance, |value| value.norm())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::Term;

    #[test]
    fn the_radius_of_a_seasonal_lag_is_its_root() {
        let model = Model::new(&[], vec![Term { lag: 4, order: 0 }]);
        let process = Process::without_drift(&model, View::new(&[0.0625], 1, 1));
        assert!((process.dominant_root().unwrap().value.norm() - 0.5).abs() < 1e-12);
        assert!((process.radius_bound() - 0.5).abs() < 1e-12);
    }
}
