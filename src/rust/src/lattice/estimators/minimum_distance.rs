//! The minimum distance and rank estimators of Genton and Koul: their weights, their mean and
//! their standard errors.

use super::dispersion::{efficiency, Dispersion, Measure};
use super::search::{Search, Start, SMOOTH_ENOUGH};
use super::start::starting_values;
use crate::error::Result;
use crate::lattice::estimate::{Estimate, Request};
use crate::lattice::grid::{Cells, Lag};
use crate::lattice::layout::Layout;
use crate::lattice::robust::{huber_regression, huber_variance, scale_of, GROSS};
use crate::lattice::types::{Criterion, Distance, Form, Location};
use crate::numeric::dense::{self, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot, norm, scale, sum_squares};
use crate::rng::Law;

/// Near a unit root the mean can run off to infinity. It moves by at most a few spreads of
/// the field in a step, and is given up on after this many.
const MEAN_ITERATIONS: usize = 25;
/// The mean has settled when its step is this small. The search on a large field is itself coarser.
const SETTLED: f64 = 1e-5;
const SETTLED_LARGE: f64 = 5e-3;

struct State<'a> {
    layout: &'a Layout,
    cells: &'a Cells,
    y: &'a [f64],
    options: Distance,
    theta: Vec<f64>,
    gamma: Vec<f64>,
    /// The robust scales of the residuals and of the field.
    spread: f64,
    field_spread: f64,
    /// The places among `cells` of those that have an outlier for a lag, and so get no weight.
    spoilt: Vec<usize>,
}

pub fn estimate(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    options: Distance,
) -> Result<Estimate> {
    let (theta, gamma) = starting_values(layout, y, request)?;
    let cells = request.cells(layout);
    let deviations = layout.deviations(y, &gamma);
    let field_spread = scale_of(&cells.gather(&deviations, Lag::NONE))?;
    let spread = scale_of(&layout.errors_at(cells, &theta, &deviations))?;
    let mut spoilt = Vec::new();
    if options.bound.is_finite() {
        // The choice depends on the lags alone, so it biases nothing.
        let lagged = cells.gather_all(&deviations, &layout.structure.lags);
        spoilt.extend(
            (0..cells.count()).filter(|&cell| lagged.row(cell).amax() > GROSS * field_spread),
        );
    }
    drop(deviations);
    let start = (theta.clone(), gamma.clone());
    let mut state = State { layout, cells, y, options, theta, gamma, spread, field_spread, spoilt };
    for _ in 0..2 {
        state.move_mean()?;
        let mut search = state.search(state.measure().or(Some(state.lebesgue())))?;
        search.descend()?;
        state.theta = search.theta;
        state.spread = scale_of(&state.residuals())?;
    }
    let converged = state.alternate()?;
    if !converged {
        // The fit at the field's own centre says more than one at a runaway mean.
        (state.theta, state.gamma) = start;
        state.minimise(Start::Cold)?;
    }
    state.finish(converged, request.wants_covariance())
}

impl<'a> State<'a> {
    fn residuals(&self) -> Vec<f64> {
        self.layout.errors_at(self.cells, &self.theta, &self.layout.deviations(self.y, &self.gamma))
    }

    fn unspoilt(&self, values: &[f64]) -> Vec<f64> {
        let kept = (0..values.len()).filter(|cell| self.spoilt.binary_search(cell).is_err());
        kept.map(|cell| values[cell]).collect()
    }

    fn unit(&self) -> f64 {
        self.options.scale.unwrap_or(self.spread)
    }

    /// Beyond this a bounded fit does not ask how large a residual is.
    fn gross_limit(&self) -> f64 {
        if self.options.bound.is_finite() {
            GROSS * self.unit()
        } else {
            f64::INFINITY
        }
    }

    fn lebesgue(&self) -> Measure {
        Measure::Lebesgue { reach: self.gross_limit() }
    }

    fn measure(&self) -> Option<Measure> {
        match self.options.criterion {
            Criterion::Lebesgue => Some(self.lebesgue()),
            Criterion::Rank => None,
            Criterion::Law(law) => {
                let matching_quartiles =
                    self.spread * Law::Normal.upper_quartile() / law.upper_quartile();
                Some(Measure::Law { law, scale: self.options.scale.unwrap_or(matching_quartiles) })
            }
        }
    }

    fn search(&self, measure: Option<Measure>) -> Result<Search<'a>> {
        let structure = &self.layout.structure;
        let deviations = self.layout.deviations(self.y, &self.gamma);
        let mut response = self.cells.gather(&deviations, Lag::NONE);
        let mut lagged = self.cells.gather_all(&deviations, &structure.lags);
        if !self.spoilt.is_empty() {
            response = self.unspoilt(&response);
            lagged = dense::stack(
                response.len(),
                View::from(&lagged).columns().map(|lag| self.unspoilt(lag)),
            );
        }
        let mut weights = match structure.form {
            Form::NearestEqual => {
                Matrix::from_vec(1, lagged.nrows(), lagged.column_sum().data.into())
            }
            Form::Full | Form::DoublyGeometric | Form::Nearest => lagged.transpose(),
        };
        let longest = self.options.bound * self.unit();
        if longest.is_finite() {
            weights
                .column_iter_mut()
                .for_each(|mut weight| weight *= (longest / weight.norm()).min(1.0));
        }
        Search::new(
            structure,
            Dispersion::new(measure, response, lagged, weights),
            &self.theta,
            self.spread,
        )
    }

    /// How the errors respond to the mean, with zeros at the spoilt cells.
    fn mean_design(&self) -> Matrix {
        let mut basis = self.layout.filtered_basis(self.cells, &self.theta);
        self.spoilt.iter().for_each(|&cell| basis.row_mut(cell).fill(0.0));
        basis
    }

    /// `None` at a unit root, where the errors do not depend on the mean.
    fn mean_factor(&self, design: &Matrix) -> Result<Option<Triangle>> {
        let factor = Triangle::from_gram(&dense::gram(design)?, self.layout.terms())?;
        let is_felt = (0..factor.size())
            .all(|col| factor.matrix()[(col, col)] > 1e-6 || !self.layout.factor.is_kept(col));
        Ok(is_felt.then_some(factor))
    }

    /// The change that the mean calls for, and its size in standard errors.
    fn mean_step(&self) -> Result<(Vec<f64>, f64)> {
        if self.layout.terms() == 0 {
            return Ok((Vec::new(), 0.0));
        }
        let basis = self.mean_design();
        let Some(factor) = self.mean_factor(&basis)? else {
            return Ok((vec![0.0; self.layout.terms()], f64::INFINITY));
        };
        let mut change =
            huber_regression(&basis, &factor, &mut self.residuals(), self.mean_scale())?;
        let size = (factor.matrix() * Vector::from_column_slice(&change)).norm() / self.spread;
        let in_spreads =
            norm(&change) / (self.field_spread * (self.layout.observed() as f64).sqrt());
        // An outlier may rightly take a least squares mean a long way.
        let allowed = (size * self.spread
            / (self.field_spread * (self.cells.count() as f64).sqrt()))
        .max(1.0);
        scale(&mut change, (allowed / in_spreads).min(1.0));
        Ok((change, size))
    }

    fn mean_scale(&self) -> f64 {
        match self.options.location() {
            Location::Huber => self.spread,
            Location::Mean | Location::Median => f64::INFINITY,
        }
    }

    fn move_mean(&mut self) -> Result<()> {
        let (change, _) = self.mean_step()?;
        add_scaled(&mut self.gamma, 1.0, &change);
        Ok(())
    }

    fn minimise(&mut self, start: Start) -> Result<()> {
        let mut search = self.search(self.measure())?;
        search.minimise(start)?;
        self.theta = search.theta;
        Ok(())
    }

    /// Theta and the mean in turn. Theta jumps as the mean moves, so the two may never agree
    /// exactly; shrinking steps then close in on the jump.
    fn alternate(&mut self) -> Result<bool> {
        let tolerance = if self.cells.count() > SMOOTH_ENOUGH { SETTLED_LARGE } else { SETTLED };
        let mut pace = 1.0_f64;
        let mut last_size = f64::INFINITY;
        let mut last_change = Vec::new();
        let mut is_bracketed = false;
        self.move_mean()?;
        for _ in 0..MEAN_ITERATIONS {
            self.minimise(if pace * last_size > 0.01 { Start::Cold } else { Start::Warm })?;
            let (change, size) = self.mean_step()?;
            if size.is_infinite() {
                return Ok(false);
            }
            let has_turned = !last_change.is_empty() && dot(&change, &last_change) < 0.0;
            is_bracketed |= has_turned;
            if size > 0.5 * last_size && has_turned {
                pace = pace.min(2.0) / 2.0;
            } else if size > 0.5 * last_size && !is_bracketed {
                // A mean that creeps in one direction is hurried along.
                pace = (2.0 * pace).min(4.0);
            }
            if pace * size < tolerance || pace < 0.01 {
                return Ok(true);
            }
            add_scaled(&mut self.gamma, pace, &change);
            last_size = size;
            last_change = change;
        }
        Ok(is_bracketed && last_size < 0.1)
    }

    fn finish(self, converged: bool, with_covariance: bool) -> Result<Estimate> {
        let mut residuals = self.unspoilt(&self.residuals());
        let ordinary: Vec<f64> =
            residuals.iter().copied().filter(|e| e.abs() <= self.gross_limit()).collect();
        let variance = sum_squares(&ordinary) / ordinary.len() as f64;
        let estimate = Estimate {
            scale: Some(self.unit()),
            gross_errors: self.cells.count() - ordinary.len(),
            ..Estimate::new(self.theta.clone(), self.gamma.clone(), variance, converged)
        };
        if !with_covariance {
            return Ok(estimate);
        }
        residuals.sort_unstable_by(f64::total_cmp);
        let count = residuals.len() as f64;
        let small_sample = count / (count - self.layout.estimated() as f64).max(1.0);
        let tau_squared = efficiency(self.measure(), &residuals, self.spread).1;
        let of_lags = self.search(self.measure())?.sandwich * tau_squared;
        let inverse = match self.mean_factor(&self.mean_design())? {
            Some(factor) => factor.inverse_gram()?,
            None => Matrix::repeat(self.layout.terms(), self.layout.terms(), f64::NAN),
        };
        let of_mean = inverse * huber_variance(&residuals, self.mean_scale());
        Ok(estimate.with_covariance(&(of_lags * small_sample), &(of_mean * small_sample)))
    }
}
