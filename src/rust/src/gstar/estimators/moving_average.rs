//! Conditional least squares with moving-average terms, by damped Gauss-Newton steps.
//!
//! Each step solves the sites' linearised regressions in the model's form. When a term looks at the
//! neighbours' errors, those regressions leave out the paths through other sites. They then only
//! scale the step, and its direction comes from the exact gradient.

use super::separate;
use crate::error::{ensure_memory, Result};
use crate::gstar::coupling::Coupling;
use crate::gstar::moments::{map_sites, Moments};
use crate::gstar::prior::Prior;
use crate::gstar::sample::{Linearisation, Sample};
use crate::gstar::stability::{has_roots_outside, Recursion};
use crate::gstar::system::System;
use crate::gstar::types::{Form, Model, Source, Term};
use crate::numeric::dense::{self, column, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, zero_if_nan};

const MOST_STEPS: usize = 400;
/// Coupled sites close in slowly. After this many steps, a gain below this share is no gain.
const PATIENT_STEPS: usize = 100;
const CRAWL: f64 = 1e-9;
/// The prior follows the estimates for this many steps, and is then held so that they can settle.
const PRIOR_STEPS: usize = 8;
/// The first damping tried, as a share of each column's sum of squares.
const LEAST_DAMPING: f64 = 1e-3;

pub struct Solution {
    pub at: Linearisation,
    pub prior: Option<Prior>,
    pub converged: bool,
}

/// Sites whose steps are accepted or refused together.
struct Group {
    sites: Vec<usize>,
    /// Of all the columns, after a step that did not gain.
    damping: f64,
    /// Of the moving-average columns alone, after a step that was not invertible.
    edge_damping: f64,
    is_done: bool,
}

struct Search<'a> {
    sample: &'a Sample<'a>,
    /// A column per site.
    coefficients: Matrix,
    errors: Matrix,
    /// Of the regressions of the errors on their slopes.
    moments: Vec<Moments>,
    prior: Option<Prior>,
    groups: Vec<Group>,
}

pub fn solve(sample: &Sample) -> Result<Solution> {
    ensure_memory(8 * 8 * sample.rows() * sample.sites())?;
    let mut search = Search::start(sample)?;
    for step in 0..MOST_STEPS {
        if step < PRIOR_STEPS {
            search.update_prior()?;
        }
        search.try_step(sample.tolerance.max(if step < PATIENT_STEPS { 0.0 } else { CRAWL }))?;
        if search.groups.iter().all(|group| group.is_done) {
            break;
        }
    }
    let converged = search.groups.iter().all(|group| group.is_done);
    let at = Linearisation { coefficients: search.coefficients, errors: search.errors };
    Ok(Solution { at, prior: search.prior, converged })
}

/// Hannan and Rissanen's stand-in for the errors: the residuals of a long autoregression.
fn long_residuals(sample: &Sample) -> Result<Matrix> {
    let times = sample.z.rows - sample.model.degree();
    let lags = ((2.0 * (times as f64).ln()) as usize).min(times / 5);
    let terms = (1..=lags).map(|lag| Term::of_values(lag, 0)).collect();
    let model = Model { weights: &[], terms, form: Form::BySite, ..sample.model.clone() };
    let mut residuals = Matrix::zeros(sample.z.rows, sample.sites());
    separate::fit(&sample.under(&model), residuals.as_mut_slice())?;
    Ok(residuals.rows(sample.model.memory(), sample.rows()).map(zero_if_nan))
}

impl<'a> Search<'a> {
    fn start(sample: &'a Sample) -> Result<Self> {
        let sites = Vec::from_iter(0..sample.sites());
        let is_separable = !sample.model.is_coupled() && sample.model.shared() == 0;
        let group = |sites: &[usize]| Group {
            sites: sites.to_vec(),
            damping: 0.0,
            edge_damping: 0.0,
            is_done: false,
        };
        let errors = long_residuals(sample)?;
        let moments = map_sites(sample, &sites, |site, design| {
            sample.load_with_errors(site, &errors, design);
            Moments::new(design)
        })?;
        let mut search = Self {
            sample,
            coefficients: Matrix::zeros(sample.width(), sample.sites()),
            errors,
            moments,
            prior: None,
            groups: sites.chunks(if is_separable { 1 } else { sites.len() }).map(group).collect(),
        };
        search.update_prior()?;
        search.coefficients = search.propose()?;
        for (site, (moments, errors)) in
            search.evaluate(&search.coefficients, &sites)?.into_iter().enumerate()
        {
            search.moments[site] = moments;
            search.errors.column_mut(site).copy_from_slice(&errors);
        }
        Ok(search)
    }

    fn update_prior(&mut self) -> Result<()> {
        match self.sample.model.form {
            Form::BySite | Form::Pooled => return Ok(()),
            Form::Shrunk => {}
        }
        let shifted = |(site, moments): (usize, &Moments)| {
            moments.shifted(&self.coefficients.column(site).into())
        };
        let moments = Vec::from_iter(self.moments.iter().enumerate().map(shifted));
        self.prior = Some(Prior::new(self.sample, &moments, &self.sample.spreads())?);
        self.groups.iter_mut().for_each(|group| group.is_done = false);
        Ok(())
    }

    /// The coefficients after a step in each group that is not done, damped until it is invertible.
    fn propose(&mut self) -> Result<Matrix> {
        let mut trial = self.coefficients.clone();
        for number in 0..self.groups.len() {
            while !self.groups[number].is_done {
                let group = &self.groups[number];
                for (&site, step) in group.sites.iter().zip(self.steps(group)?) {
                    trial.set_column(site, &(self.coefficients.column(site) + step));
                }
                if self.is_invertible(&trial, group)? {
                    break;
                }
                let group = &mut self.groups[number];
                group.edge_damping = (4.0 * group.edge_damping).max(LEAST_DAMPING);
                if group.edge_damping.is_infinite() {
                    group
                        .sites
                        .iter()
                        .for_each(|&site| trial.set_column(site, &self.coefficients.column(site)));
                    group.is_done = true;
                }
            }
        }
        Ok(trial)
    }

    fn steps(&self, group: &Group) -> Result<Vec<Vector>> {
        let damped = |&site: &usize| {
            let mut moments = self.moments[site].clone();
            if let Some(prior) = &self.prior {
                moments.cross =
                    prior.sites[site].pull(&moments, &self.coefficients.column(site).into());
                moments.gram = prior.sites[site].normal(&moments);
            }
            moments.gram.set_diagonal(&(moments.gram.diagonal() * (1.0 + group.damping)));
            for (col, _) in self.sample.model.terms_of(Source::Errors) {
                moments.gram[(col, col)] *= 1.0 + group.edge_damping;
            }
            moments
        };
        let moments = Vec::from_iter(group.sites.iter().map(damped));
        let width = self.sample.width();
        match self.sample.model.form {
            Form::BySite | Form::Shrunk => {
                let solve = |site: &Moments| {
                    Ok(Triangle::from_gram(&site.gram, width)?.solve(site.cross.as_slice()).into())
                };
                moments.iter().map(solve).collect()
            }
            Form::Pooled => {
                let system = System::pooled(self.sample, &moments)?;
                let step = |site| {
                    Vector::from_vec(system.coefficients_of(self.sample, site)).map(zero_if_nan)
                };
                Ok((0..moments.len()).map(step).collect())
            }
        }
    }

    fn is_invertible(&self, trial: &Matrix, group: &Group) -> Result<bool> {
        let model = self.sample.model;
        if model.is_coupled() {
            let recursion = Recursion::new(model, trial.into(), Source::Errors);
            return Ok(recursion.bound() < 1.0 || recursion.growth()? < 1.0);
        }
        Ok(group.sites.iter().all(|&site| {
            let mut polynomial = vec![0.0; model.longest_lag(Source::Errors)];
            model
                .terms_of(Source::Errors)
                .for_each(|(col, term)| polynomial[term.lag - 1] = trial[(col, site)]);
            has_roots_outside(polynomial)
        }))
    }

    /// What a site adds to the objective.
    fn loss(&self, site: usize, moments: &Moments, coefficients: &Matrix) -> f64 {
        let Some(prior) = &self.prior else { return moments.squares };
        let prior = &prior.sites[site];
        moments.squares / prior.variance + prior.penalty(&coefficients.column(site).into())
    }

    fn try_step(&mut self, tolerance: f64) -> Result<()> {
        let trial = self.propose()?;
        let active =
            Vec::from_iter((0..self.groups.len()).filter(|&number| !self.groups[number].is_done));
        let sites =
            Vec::from_iter(active.iter().flat_map(|&number| self.groups[number].sites.clone()));
        let mut found = sites.iter().copied().zip(self.evaluate(&trial, &sites)?);
        for number in active {
            let results = Vec::from_iter(found.by_ref().take(self.groups[number].sites.len()));
            let mut before = 0.0;
            let mut after = 0.0;
            for (site, (moments, _)) in &results {
                before += self.loss(*site, &self.moments[*site], &self.coefficients);
                after += self.loss(*site, moments, &trial);
            }
            let group = &mut self.groups[number];
            group.is_done = (before - after).abs() <= tolerance * before;
            if after < before {
                group.damping /= 3.0;
                group.edge_damping /= 3.0;
                for (site, (moments, errors)) in results {
                    self.moments[site] = moments;
                    self.errors.column_mut(site).copy_from_slice(&errors);
                    self.coefficients.set_column(site, &trial.column(site));
                }
            } else {
                group.damping = (8.0 * group.damping).max(100.0 * LEAST_DAMPING);
            }
        }
        Ok(())
    }

    /// The moments and the errors of some sites under other coefficients.
    fn evaluate(&self, coefficients: &Matrix, sites: &[usize]) -> Result<Vec<(Moments, Vec<f64>)>> {
        let sample = self.sample;
        if sites.is_empty() || !sample.model.is_coupled() {
            return map_sites(sample, sites, |site, design| {
                let errors = sample.load_own_slopes(site, column(coefficients, site), design);
                Ok((Moments::new(design)?, errors))
            });
        }
        let (errors, pulls) = self.coupled_errors(coefficients)?;
        map_sites(sample, sites, |site, design| {
            sample.load_unfiltered(site, &errors, design);
            let variance = self.prior.as_ref().map_or(1.0, |prior| prior.sites[site].variance);
            let gradient =
                View::from(&design.x).columns().map(|x| variance * dot(x, column(&pulls, site)));
            let cross = Vector::from_iterator(sample.width(), gradient);
            sample.filter_slopes(column(coefficients, site), column(&errors, site), design);
            Ok((Moments { cross, ..Moments::new(design)? }, column(&errors, site).to_vec()))
        })
    }

    /// The errors, and half the derivative of their weighted sum of squares by each site's response.
    fn coupled_errors(&self, coefficients: &Matrix) -> Result<(Matrix, Matrix)> {
        let sample = self.sample;
        let parts = map_sites(sample, &Vec::from_iter(0..sample.sites()), |site, design| {
            sample.load_values(site, design);
            View::from(&design.x).add_product(&mut design.y, -1.0, column(coefficients, site));
            Ok([design.y.clone(), design.usable()])
        })?;
        let by_time = |part: usize| {
            dense::stack(sample.rows(), parts.iter().map(|site| &site[part])).transpose()
        };
        let coupling = Coupling::new(sample.model, coefficients, by_time(1));
        let mut errors = by_time(0);
        coupling.filter(&mut errors)?;
        let mut pulls = errors.map_with_location(|site, row, error| {
            let variance = self.prior.as_ref().map_or(1.0, |prior| prior.sites[site].variance);
            error * sample.row_factors.map_or(1.0, |factors| factors[row].powi(2)) / variance
        });
        coupling.filter_transposed(&mut pulls)?;
        Ok((errors.transpose(), pulls.transpose()))
    }
}
