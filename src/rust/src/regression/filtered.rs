//! Generalised least squares at any spatial coefficients, from one set of cross-products.
//!
//! The errors are e = P (I - lambda M) (y - rho W y - X beta - fixed effects). P multiplies each
//! site's mean by theta, which whitens random effects, and is the identity without them.

use super::panel::{remove_in_each_period, scale_site_means};
use super::problem::{Problem, Split};
use super::products::{Quadratic, TimeEffects};
use super::types::Effects;
use crate::error::Result;
use crate::numeric::dense::{self, column, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot, minus_scaled, sum_squares};
use std::borrow::Cow;

/// The columns are the basis, then what it leaves of Wy, then what both leave of y. They are
/// orthogonal, so the cross-products lose no digits to a close fit.
pub(super) struct Filtered<'a> {
    pub problem: &'a Problem<'a>,
    pub response: Split,
    lagged: Split,
    /// The least squares value of rho, about which the last column is taken.
    vertex: f64,
    within: Quadratic,
    /// The share of the site means, when theta weighs it.
    between: Option<Quadratic>,
    time_effects: Option<TimeEffects>,
}

/// The fit at one lambda and theta, where the sum of squares is a parabola in rho.
pub(super) struct Section {
    pub lambda: f64,
    pub theta: f64,
    factor: Triangle,
    /// The last two columns' coordinates on the filtered basis, made orthonormal.
    along: [Vec<f64>; 2],
    vertex: f64,
    /// The parabola's coefficients in rho less the vertex.
    parabola: [f64; 3],
}

/// What is left to do by a pass over the data, once the spatial coefficients are known.
pub(super) struct Solution {
    pub gamma: Vec<f64>,
    /// u, which has the fixed effects taken out and the random ones left in.
    pub disturbances: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Section {
    pub fn squares(&self, rho: f64) -> f64 {
        let away = rho - self.vertex;
        let sum = self.parabola[0] + away * (self.parabola[1] + away * self.parabola[2]);
        sum.max(f64::MIN_POSITIVE)
    }

    pub fn slope_in_rho(&self, rho: f64) -> f64 {
        self.parabola[1] + 2.0 * (rho - self.vertex) * self.parabola[2]
    }

    /// The inverse of the filtered basis's cross-products.
    pub fn inverse(&self) -> Result<Matrix> {
        self.factor.inverse_gram()
    }

    /// How far gamma is from its ordinary least squares value.
    fn change(&self, rho: f64) -> Vec<f64> {
        let mut change = minus_scaled(&self.along[1], rho - self.vertex, &self.along[0]);
        self.factor.backward(&mut change);
        change
    }
}

impl<'a> Filtered<'a> {
    pub fn new(problem: &'a Problem, y: &[f64]) -> Result<Self> {
        let form = problem.spec.form;
        let response = problem.response(y)?;
        let lagged = match form.has_lag() {
            true => problem.split(problem.maps.lag.w.lag(y)),
            false => Split { along: vec![0.0; response.along.len()], rest: vec![0.0; y.len()] },
        };
        let vertex =
            dot(&response.rest, &lagged.rest) / sum_squares(&lagged.rest).max(f64::MIN_POSITIVE);
        let last = minus_scaled(&response.rest, vertex, &lagged.rest);
        let ends = [&lagged.rest[..], &last];
        let columns = || View::from(&problem.basis).columns().chain(ends);
        let is_random = problem.panel.effects == Effects::Random;
        if !form.has_errors() && !is_random {
            let lengths = Vector::from_vec(columns().map(sum_squares).collect());
            let within = Quadratic::constant(Matrix::from_diagonal(&lengths));
            return Ok(Self {
                problem,
                response,
                lagged,
                vertex,
                within,
                between: None,
                time_effects: None,
            });
        }

        let mut own = dense::stack(y.len(), columns());
        let mut lags = form.has_errors().then(|| {
            let lagged_ends = ends.map(|end| problem.maps.error.w.lag(end));
            let basis = View::from(&problem.lagged_basis).columns();
            dense::stack(y.len(), basis.chain(lagged_ends.iter().map(Vec::as_slice)))
        });
        let time_effects = (lags.as_ref().filter(|_| problem.panel.has_time_effects()))
            .map(|lags| TimeEffects::new(problem, &own, lags));
        let mut between = None;
        if is_random {
            let lagged_means = lags.as_mut().map(|lags| take_site_means(problem, lags));
            let means = take_site_means(problem, &mut own);
            between = Some(Quadratic::of(&means, lagged_means.as_ref())?);
        }
        let within = Quadratic::of(&own, lags.as_ref())?;
        Ok(Self { problem, response, lagged, vertex, within, between, time_effects })
    }

    pub fn section(&self, lambda: f64, theta: f64) -> Result<Section> {
        let mut normal = self.within.at(lambda);
        if let Some(between) = &self.between {
            normal += theta * theta * between.at(lambda);
        }
        if let Some(time_effects) = &self.time_effects {
            normal -= time_effects.explained(lambda);
        }
        let terms = normal.nrows() - 2;
        let factor = Triangle::from_gram(&normal, terms)?;
        let along = [0, 1].map(|end| {
            let mut along = column(&normal, terms + end)[..terms].to_vec();
            factor.forward(&mut along);
            along
        });
        let left = |a: usize, b: usize| normal[(terms + a, terms + b)] - dot(&along[a], &along[b]);
        let parabola = [left(1, 1), -2.0 * left(0, 1), left(0, 0)];
        Ok(Section { lambda, theta, factor, along, vertex: self.vertex, parabola })
    }

    /// Of the sum of squares. Gamma is at a minimum, so its own movement does not count.
    pub fn slope_in_lambda(&self, section: &Section, rho: f64) -> f64 {
        let weights = section.change(rho).into_iter().map(|change| -change);
        let mix = Vector::from_vec(weights.chain([self.vertex - rho, 1.0]).collect());
        let slope = |part: &Quadratic| mix.dot(&(part.slope(section.lambda) * &mix));
        slope(&self.within) + section.theta.powi(2) * self.between.as_ref().map_or(0.0, slope)
            - self.time_effects.as_ref().map_or(0.0, |time| time.slope(section.lambda, &mix))
    }

    pub fn solve(&self, section: &Section, rho: f64) -> Solution {
        let change = section.change(rho);
        let mut disturbances = minus_scaled(&self.response.rest, rho, &self.lagged.rest);
        View::from(&self.problem.basis).add_product(&mut disturbances, -1.0, &change);
        let mut errors = self.filter(section, &disturbances);
        let level = &self.problem.panel.level;
        let time_effects = self.remove_effects(section, &mut errors);
        for (period, effect) in disturbances.chunks_mut(level.len()).zip(time_effects) {
            add_scaled(period, -effect, level);
        }
        let mut gamma = minus_scaled(&self.response.along, rho, &self.lagged.along);
        add_scaled(&mut gamma, 1.0, &change);
        Solution { gamma, disturbances, errors }
    }

    fn filter(&self, section: &Section, values: &[f64]) -> Vec<f64> {
        if section.lambda == 0.0 {
            return values.to_vec();
        }
        minus_scaled(values, section.lambda, &self.problem.maps.error.w.lag(values))
    }

    /// Finishes the whitening of filtered values, and returns the time effects that it found.
    pub fn remove_effects(&self, section: &Section, values: &mut [f64]) -> Vec<f64> {
        let panel = &self.problem.panel;
        scale_site_means(values, panel.sites(), section.theta);
        if !panel.has_time_effects() {
            return Vec::new();
        }
        remove_in_each_period(values, &self.filter(section, &panel.level))
    }

    /// Does to values with no fixed effects what turns u into e.
    pub fn whiten(&self, section: &Section, values: &[f64]) -> Vec<f64> {
        let mut values = self.filter(section, values);
        self.remove_effects(section, &mut values);
        values
    }

    pub fn whitened_basis(&self, section: &Section) -> Cow<'a, Matrix> {
        let basis = &self.problem.basis;
        if section.lambda == 0.0 && section.theta == 1.0 {
            return Cow::Borrowed(basis);
        }
        let columns = View::from(basis).columns().map(|column| self.whiten(section, column));
        Cow::Owned(dense::stack(basis.nrows(), columns))
    }
}

/// Leaves the deviations in `x`, and returns the means at the size that keeps their squares.
fn take_site_means(problem: &Problem, x: &mut Matrix) -> Matrix {
    let sites = problem.panel.sites();
    let first_period = x.rows(0, sites).into_owned();
    for values in x.as_mut_slice().chunks_mut(problem.rows()) {
        scale_site_means(values, sites, 0.0);
    }
    (first_period - x.rows(0, sites)) * (problem.panel.periods as f64).sqrt()
}
