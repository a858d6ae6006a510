//! The recursion that a set of coefficients defines. Forecasts, their errors, simulations and
//! bootstrap samples are all runs of it.

use super::sample::Sample;
use super::series::Centre;
use super::types::{Model, Source};
use crate::error::Result;
use crate::numeric::dense::{column, Matrix, View};
use crate::numeric::vector::zero_if_nan;
use crate::parallel;

pub struct Process<'a> {
    pub model: &'a Model<'a>,
    /// A row per site, and a column for each term and then each regressor.
    coefficients: Matrix,
    /// Of the differenced series, and then of each differenced regressor.
    centre: Centre,
    regressor_centres: Vec<Centre>,
}

/// Data to run the recursion through. They need not be those that it was fitted to.
#[derive(Clone, Copy)]
pub struct History<'a> {
    pub z: View<'a>,
    /// Each may run on past the end of `z`.
    pub xreg: &'a [View<'a>],
    /// The time of the first row, counted from the first row of the fitted data.
    pub start: i64,
}

/// The latest times of a run of the recursion. Each field holds one time after another.
#[derive(Clone)]
pub struct Path {
    sites: usize,
    /// The time that the next step will be at.
    time: i64,
    level: Vec<f64>,
    /// The differenced and centred series, then its spatial lags.
    values: Vec<Vec<f64>>,
    /// The errors and their spatial lags, if any term needs them.
    errors: Vec<Vec<f64>>,
}

impl<'a> From<&Sample<'a>> for History<'a> {
    fn from(sample: &Sample<'a>) -> Self {
        Self { z: sample.z, xreg: sample.xreg, start: 0 }
    }
}

impl Path {
    fn back<'f>(&self, field: &'f [f64], lag: usize) -> &'f [f64] {
        &field[field.len() - lag * self.sites..][..self.sites]
    }

    pub fn last(&self) -> &[f64] {
        self.back(&self.level, 1)
    }

    /// Forgets all but the last `times` times, but only once that is worth moving them for.
    fn keep_last(&mut self, times: usize) {
        let kept = times * self.sites;
        if self.level.len() > 2 * kept {
            let fields = self.values.iter_mut().chain(&mut self.errors).chain([&mut self.level]);
            fields.for_each(|field| drop(field.drain(..field.len() - kept)));
        }
    }
}

impl<'a> Process<'a> {
    /// `coefficients` has a column per site, and an aliased one counts as zero.
    pub fn new(sample: &Sample<'a>, coefficients: View) -> Self {
        Self {
            centre: sample.series.centre.clone(),
            regressor_centres: sample.regressors.iter().map(|x| x.centre.clone()).collect(),
            ..Self::about_zero(sample.model, coefficients)
        }
    }

    /// With no mean, season or regressors, which is how errors travel.
    pub fn about_zero(model: &'a Model, coefficients: View) -> Self {
        Self {
            model,
            coefficients: coefficients.to_matrix().transpose().map(zero_if_nan),
            centre: Centre::zero(coefficients.cols),
            regressor_centres: Vec::new(),
        }
    }

    pub fn sites(&self) -> usize {
        self.coefficients.nrows()
    }

    /// Every site's coefficient of one term.
    pub fn coefficients_of(&self, term: usize) -> &[f64] {
        column(&self.coefficients, term)
    }

    /// How many past times a step looks at.
    fn depth(&self) -> usize {
        self.model.memory().max(self.model.longest_lag(Source::Errors)).max(1)
    }

    /// A path whose past is all zeros.
    pub fn at_rest(&self) -> Path {
        let zeros = vec![0.0; self.sites() * self.depth()];
        let fields = |source| {
            let orders = self.model.terms_of(source).map(|(_, term)| term.order + 1).max();
            vec![zeros.clone(); orders.unwrap_or(0)]
        };
        let values = fields(Source::Values);
        let errors = fields(Source::Errors);
        Path { sites: self.sites(), time: 0, level: zeros, values, errors }
    }

    /// A path that holds the history from row `first`, for as long as the model's memory. There
    /// is nothing to predict a gap from yet, so it takes the nearest value of its site.
    pub fn start(&self, history: History, first: usize) -> Path {
        let mut path = Path { time: history.start + first as i64, ..self.at_rest() };
        for row in first..first + self.model.memory() {
            let nearest = |series: &[f64]| {
                let (before, after) = series.split_at(row + 1);
                before.iter().rev().chain(after).copied().find(|z| !z.is_nan()).unwrap_or(0.0)
            };
            let level = Vec::from_iter(history.z.columns().map(nearest));
            let carried = self.carried(&path);
            let values = Vec::from_iter(level.iter().zip(carried).map(|(z, carried)| z - carried));
            self.push(&mut path, &level, &values, &vec![0.0; self.sites()]);
        }
        path
    }

    /// A path through the end of the history, with any gaps filled by one-step predictions.
    pub fn through(&self, history: History) -> Result<Path> {
        self.through_with(history, Vec::new)
    }

    /// The same, with `errors` added to the predictions of each time.
    pub fn through_with(
        &self,
        history: History,
        mut errors: impl FnMut() -> Vec<f64>,
    ) -> Result<Path> {
        let memory = self.model.memory();
        let is_complete = |first: usize| {
            history.z.columns().all(|z| z[first..first + memory].iter().all(|z| !z.is_nan()))
        };
        // The latest errors depend on all that came before them.
        let latest = if self.model.has_moving_average() { 0 } else { history.z.rows - memory };
        let first = (0..=latest).rev().find(|&first| is_complete(first)).unwrap_or(0);
        let mut path = self.start(history, first);
        for row in first + memory..history.z.rows {
            parallel::checkpoint()?;
            self.observe(&mut path, history, row, &errors());
        }
        Ok(path)
    }

    /// Adds the next row of the history to the path. A gap is its prediction plus its shock.
    pub fn observe(&self, path: &mut Path, history: History, row: usize, shocks: &[f64]) {
        let known = Vec::from_iter(history.z.columns().map(|z| z[row]));
        self.step_through(path, &self.regressor_effects(history, row), shocks, &known);
    }

    /// What the regressors add at a row, if there are any. A missing one is taken at its mean.
    pub fn regressor_effects(&self, history: History, row: usize) -> Vec<f64> {
        let mut effects = vec![0.0; if history.xreg.is_empty() { 0 } else { self.sites() }];
        for (number, (x, centre)) in history.xreg.iter().zip(&self.regressor_centres).enumerate() {
            let centre = centre.at(history.start + row as i64);
            let slopes = self.coefficients_of(self.model.terms.len() + number);
            for (site, effect) in effects.iter_mut().enumerate() {
                let col = if x.cols == 1 { 0 } else { site };
                let series = x.column(col);
                let past = |sum, &(lag, factor): &(usize, f64)| sum + factor * series[row - lag];
                let differenced = self.model.difference.iter().fold(series[row], past);
                *effect += slopes[site] * zero_if_nan(differenced - centre[col]);
            }
        }
        effects
    }

    /// Adds one time to the path. Empty `effects` or `shocks` are zeros.
    pub fn step(&self, path: &mut Path, effects: &[f64], shocks: &[f64]) {
        self.step_through(path, effects, shocks, &[]);
    }

    /// The same, taking the level from `known` wherever that has a number.
    pub fn step_through(&self, path: &mut Path, effects: &[f64], shocks: &[f64], known: &[f64]) {
        let mut values = self.lagged(path);
        let mut level = self.carried(path);
        let mut errors = if shocks.is_empty() { vec![0.0; self.sites()] } else { shocks.to_vec() };
        values.iter_mut().zip(effects).for_each(|(value, effect)| *value += effect);
        for (site, known) in known.iter().enumerate().filter(|(_, known)| !known.is_nan()) {
            errors[site] = (known - level[site]) - values[site];
        }
        for ((value, level), error) in values.iter_mut().zip(&mut level).zip(&errors) {
            *value += error;
            *level += *value;
        }
        self.push(path, &level, &values, &errors);
    }

    fn push(&self, path: &mut Path, level: &[f64], values: &[f64], errors: &[f64]) {
        path.keep_last(self.depth());
        path.time += 1;
        path.level.extend_from_slice(level);
        for (fields, newest) in [(&mut path.values, values), (&mut path.errors, errors)] {
            let Some((own, lags)) = fields.split_first_mut() else { continue };
            own.extend_from_slice(newest);
            for (field, w) in lags.iter_mut().zip(self.model.weights) {
                field.extend((0..newest.len()).map(|site| w.lag_at(site, newest)));
            }
        }
    }

    /// The part of the next level that differencing and centring take away.
    fn carried(&self, path: &Path) -> Vec<f64> {
        let mut carried = self.centre.at(path.time);
        for &(lag, factor) in &self.model.difference {
            let past = path.back(&path.level, lag);
            carried.iter_mut().zip(past).for_each(|(sum, level)| *sum -= factor * level);
        }
        carried
    }

    /// What the terms predict of the next centred value.
    fn lagged(&self, path: &Path) -> Vec<f64> {
        let mut sums = vec![0.0; self.sites()];
        for (number, term) in self.model.terms.iter().enumerate() {
            let field = match term.source {
                Source::Values => &path.values[term.order],
                Source::Errors => &path.errors[term.order],
            };
            let products = self.coefficients_of(number).iter().zip(path.back(field, term.lag));
            sums.iter_mut().zip(products).for_each(|(sum, (phi, past))| *sum += phi * past);
        }
        sums
    }
}
