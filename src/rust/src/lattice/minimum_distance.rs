//! The minimum distance and rank estimators of Genton and Koul.
//!
//! Their dispersions are quadratic on the scale of a standard error and rough below it. So
//! Newton steps with the limiting Hessian come close, and a simplex search finishes.

use super::dispersion::{efficiency, Dispersion, Measure};
use super::estimate::{Estimate, Request};
use super::grid::{Cells, Lag};
use super::layout::Layout;
use super::least_squares::COLLINEAR;
use super::robust::{huber_regression, huber_variance, scale_of, starting_values, Location, GROSS};
use super::structure::Kind;
use crate::error::Result;
use crate::numeric::dense::{self, Matrix, Vector};
use crate::numeric::optimise::simplex_search;
use crate::numeric::vector::{add_scaled, norm, sum_squares};
use crate::parallel;
use crate::rng::{self, Law};
use std::collections::HashSet;

/// With more residuals than this, the roughness is far below a hundredth of a standard error.
const SMOOTH_ENOUGH: usize = 20_000;
const MEAN_ITERATIONS: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Criterion {
    Lebesgue,
    Law(Law),
    Rank,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    pub criterion: Criterion,
    /// The longest weight vector, in scales. It may be infinite.
    pub bound: f64,
    /// The errors' known standard deviation, in place of a robust estimate.
    pub scale: Option<f64>,
}

impl Options {
    pub fn location(&self) -> Location {
        match self.bound.is_finite() || self.criterion == Criterion::Rank {
            true => Location::Huber,
            false => Location::Mean,
        }
    }
}

struct Search<'a> {
    layout: &'a Layout,
    cells: &'a Cells,
    y: &'a [f64],
    options: Options,
    theta: Vec<f64>,
    gamma: Vec<f64>,
    /// The robust scale of the residuals.
    spread: f64,
}

/// How the weighted residual process responds to theta, and how much it varies.
struct Sensitivity {
    slope: Matrix,
    /// The covariance of theta when tau is one.
    sandwich: Matrix,
}

pub fn estimate(
    layout: &Layout,
    y: &[f64],
    request: &mut Request,
    options: Options,
) -> Result<Estimate> {
    let (theta, gamma) = starting_values(layout, y, request)?;
    let mut search = Search { layout, cells: request.cells, y, options, theta, gamma, spread: 0.0 };
    search.spread = scale_of(&search.residuals())?;
    for _ in 0..2 {
        search.update_mean()?;
        let mut dispersion =
            search.dispersion(search.measure().unwrap_or(search.lebesgue()).into());
        search.descend(&mut dispersion)?;
        search.spread = scale_of(&search.residuals())?;
    }
    let converged = search.alternate()?;
    search.finish(converged, request.covariance)
}

impl Search<'_> {
    fn residuals(&self) -> Vec<f64> {
        self.layout.errors_at(self.cells, &self.theta, &self.layout.deviations(self.y, &self.gamma))
    }

    fn unit(&self) -> f64 {
        self.options.scale.unwrap_or(self.spread)
    }

    /// An outlier makes its neighbours' residuals huge. Bounded weights alone would leave each a
    /// pull in proportion to its size, so for them the measure ends where gross errors begin.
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

    fn dispersion(&self, measure: Option<Measure>) -> Dispersion {
        let deviations = self.layout.deviations(self.y, &self.gamma);
        let lagged = self.cells.gather_all(&deviations, &self.layout.structure.lags);
        let mut weights = match self.layout.structure.kind {
            Kind::NearestEqual => {
                Matrix::from_vec(1, lagged.nrows(), lagged.column_sum().data.into())
            }
            _ => lagged.transpose(),
        };
        let longest = self.options.bound * self.unit();
        if longest.is_finite() {
            weights
                .column_iter_mut()
                .for_each(|mut weight| weight *= (longest / weight.norm()).min(1.0));
        }
        Dispersion::new(measure, self.cells.gather(&deviations, Lag::NONE), lagged, weights)
    }

    /// Which cells are spoilt: those with a gross residual, and all that have a wrong value among
    /// their lags. A wrong value shows as a gross residual that another one follows.
    fn spoilt(&self, residuals: &[f64]) -> Vec<bool> {
        let mut spoilt: Vec<bool> =
            residuals.iter().map(|e| e.abs() > self.gross_limit()).collect();
        if !spoilt.contains(&true) {
            return spoilt;
        }
        let (grid, lags) = (self.layout.grid, &self.layout.structure.lags);
        let behind = |place| lags.iter().filter_map(move |&lag| grid.behind(place, lag));
        let gross: HashSet<usize> =
            self.cells.indices().zip(&spoilt).filter(|c| *c.1).map(|c| c.0).collect();
        let wrong: HashSet<usize> = gross
            .iter()
            .flat_map(|&cell| behind(grid.place(cell)))
            .filter(|cell| gross.contains(cell))
            .collect();
        for (place, spoilt) in self.cells.places().zip(&mut spoilt) {
            *spoilt |= behind(place).any(|cell| wrong.contains(&cell));
        }
        spoilt
    }

    /// Spoilt cells are left out, since an outlier among their lags would dominate.
    fn sensitivity(&self, dispersion: &mut Dispersion) -> Result<Sensitivity> {
        let mut weights = dispersion.weights.transpose();
        let spoilt = self.spoilt(dispersion.residuals(&self.layout.structure.alpha(&self.theta)));
        let (count, kept) =
            (spoilt.len() as f64, spoilt.iter().filter(|spoilt| !**spoilt).count() as f64);
        (0..spoilt.len())
            .filter(|&cell| spoilt[cell])
            .for_each(|cell| weights.row_mut(cell).fill(0.0));
        let slope = dense::cross(&weights, &dispersion.lagged)?
            * self.layout.structure.jacobian(&self.theta)
            / kept;
        let decomposition = slope.clone().qr();
        let inverse = decomposition
            .r()
            .solve_upper_triangular(&decomposition.q().transpose())
            .ok_or(COLLINEAR)?;
        let sandwich = &inverse * dense::gram(&weights)? * inverse.transpose() / (kept * count);
        Ok(Sensitivity { slope, sandwich })
    }

    /// Its columns span about one standard error of theta.
    fn standard_steps(&self, sensitivity: &Sensitivity) -> Result<Matrix> {
        Ok(sensitivity.sandwich.clone().cholesky().ok_or(COLLINEAR)?.unpack() * self.spread)
    }

    /// Newton steps, for as long as they lower the dispersion by a useful amount.
    fn descend(&mut self, dispersion: &mut Dispersion) -> Result<()> {
        let (structure, Some(measure)) = (&self.layout.structure, dispersion.measure) else {
            return Ok(());
        };
        let sensitivity = self.sensitivity(dispersion)?;
        let steps = self.standard_steps(&sensitivity)?;
        let mut sample: Vec<f64> = dispersion.residuals(&structure.alpha(&self.theta)).to_vec();
        sample = sample.iter().copied().step_by(1 + sample.len() / SMOOTH_ENOUGH).collect();
        sample.sort_unstable_by(f64::total_cmp);
        let curvature =
            8.0 * self.cells.count() as f64 * efficiency(Some(measure), &sample, self.spread).0;
        let Some(hessian) = (sensitivity.slope.tr_mul(&sensitivity.slope) * curvature).cholesky()
        else {
            return Ok(());
        };

        let mut value = dispersion.value(&structure.alpha(&self.theta));
        'steps: for _ in 0..50 {
            let gradient = structure
                .jacobian(&self.theta)
                .tr_mul(&Vector::from_vec(dispersion.gradient(measure)));
            let mut step = -hessian.solve(&gradient);
            while steps
                .solve_lower_triangular(&step)
                .is_some_and(|size| (5e-3..f64::INFINITY).contains(&size.norm()))
            {
                parallel::checkpoint()?;
                let trial: Vec<f64> =
                    self.theta.iter().zip(&step).map(|(theta, step)| theta + step).collect();
                let lower = dispersion.value(&structure.alpha(&trial));
                if lower < value {
                    (self.theta, value) = (trial, lower);
                    continue 'steps;
                }
                step /= 4.0;
            }
            break;
        }
        Ok(())
    }

    /// At each radius, in standard errors: a scatter of trial points, then a simplex from the
    /// best of them, which may well lie in another of the many shallow basins.
    fn polish(&mut self, dispersion: &mut Dispersion, radii: &[f64]) -> Result<()> {
        let (structure, steps) =
            (&self.layout.structure, self.standard_steps(&self.sensitivity(dispersion)?)?);
        let is_small = self.cells.count() <= SMOOTH_ENOUGH;
        let mut stream = rng::fixed_stream(0);
        let mut objective = |theta: &[f64]| dispersion.value(&structure.alpha(theta));
        let mut value = objective(&self.theta);
        for &radius in radii {
            let (centre, edges) = (Vector::from_column_slice(&self.theta), radius * &steps);
            let scatter = (0..if is_small { 40 } else { 0 }).map(|_| {
                let trial = &centre
                    + &edges * Vector::from_fn(centre.len(), |_, _| rng::normal(&mut stream));
                (objective(trial.as_slice()), trial)
            });
            let start =
                scatter.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(centre.clone(), |best| best.1);
            let tolerance = value * if is_small { 1e-11 } else { 1e-4 };
            let (theta, lower) =
                simplex_search(start.as_slice(), &edges, tolerance, &mut objective)?;
            if lower < value * (1.0 - 1e-12) {
                (self.theta, value) = (theta, lower);
            }
        }
        Ok(())
    }

    /// Follows the present minimum after the mean has moved a little.
    fn settle(&mut self, dispersion: &mut Dispersion) -> Result<()> {
        let edges = 0.05 * self.standard_steps(&self.sensitivity(dispersion)?)?;
        let mut objective = |theta: &[f64]| dispersion.value(&self.layout.structure.alpha(theta));
        let tolerance = 1e-11 * objective(&self.theta);
        self.theta = simplex_search(&self.theta, &edges, tolerance, objective)?.0;
        Ok(())
    }

    fn minimise(&mut self, is_wide: bool) -> Result<()> {
        let mut dispersion = self.dispersion(self.measure());
        let is_large = self.cells.count() > SMOOTH_ENOUGH;
        match (dispersion.measure, is_large, is_wide) {
            (Some(_), true, _) => self.descend(&mut dispersion),
            (None, true, _) => self.polish(&mut dispersion, &[1.0]),
            (Some(_), false, true) => self.polish(&mut dispersion, &[0.5, 0.15, 0.05, 0.02]),
            (None, false, true) => {
                self.polish(&mut dispersion, &[1.0, 1.0, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1, 0.03])
            }
            (Some(_), false, false) => self.settle(&mut dispersion),
            (None, false, false) => self.polish(&mut dispersion, &[0.1]),
        }
    }

    /// The change that the mean calls for, and its size in standard errors.
    fn mean_step(&self) -> Result<(Vec<f64>, f64)> {
        if self.layout.terms() == 0 {
            return Ok((Vec::new(), 0.0));
        }
        let basis = self.layout.filtered_basis(self.cells, &self.theta);
        let factor = self.layout.mean_factor(&dense::gram(&basis)?)?;
        let change = huber_regression(&basis, &factor, &mut self.residuals(), self.mean_scale())?;
        let size =
            norm((factor.matrix() * Vector::from_column_slice(&change)).as_slice()) / self.spread;
        Ok((change, size))
    }

    fn mean_scale(&self) -> f64 {
        match self.options.location() {
            Location::Huber => self.spread,
            _ => f64::INFINITY,
        }
    }

    fn update_mean(&mut self) -> Result<()> {
        let (change, _) = self.mean_step()?;
        add_scaled(&mut self.gamma, 1.0, &change);
        Ok(())
    }

    /// Theta and the mean in turn. Theta jumps as the mean moves, so the two may never agree
    /// exactly; shrinking steps then close in on the jump.
    fn alternate(&mut self) -> Result<bool> {
        let tolerance = if self.cells.count() > SMOOTH_ENOUGH { 5e-3 } else { 1e-5 };
        let (mut damping, mut last_size) = (1.0, f64::INFINITY);
        self.update_mean()?;
        for iteration in 0..MEAN_ITERATIONS {
            // The second search is a wide one too, as the first step of the mean may be large.
            self.minimise(iteration < 2)?;
            let (change, size) = self.mean_step()?;
            if size > 0.9 * last_size && size < 0.1 {
                damping /= 2.0;
            }
            if damping * size < tolerance || damping < 0.01 {
                return Ok(true);
            }
            add_scaled(&mut self.gamma, damping, &change);
            last_size = size;
        }
        Ok(last_size < 0.01)
    }

    fn finish(self, converged: bool, with_covariance: bool) -> Result<Estimate> {
        let mut residuals = self.residuals();
        let pairs = residuals.iter().zip(self.spoilt(&residuals));
        let ordinary: Vec<f64> = pairs.filter(|pair| !pair.1).map(|pair| *pair.0).collect();
        let variance = sum_squares(&ordinary) / ordinary.len() as f64;
        let estimate = Estimate {
            scale: Some(self.unit()),
            gross_errors: residuals.len() - ordinary.len(),
            ..Estimate::new(self.theta.clone(), self.gamma.clone(), variance, converged)
        };
        if !with_covariance {
            return Ok(estimate);
        }
        residuals.sort_unstable_by(f64::total_cmp);
        let tau_squared = efficiency(self.measure(), &residuals, self.spread).1;
        let of_lags =
            self.sensitivity(&mut self.dispersion(self.measure()))?.sandwich * tau_squared;
        let normal = dense::gram(&self.layout.filtered_basis(self.cells, &self.theta))?;
        let of_mean = self.layout.mean_factor(&normal)?.inverse_gram()?
            * huber_variance(&residuals, self.mean_scale());
        let small_sample =
            residuals.len() as f64 / (residuals.len() - self.layout.estimated()) as f64;
        Ok(estimate.with_covariance(&(of_lags * small_sample), &(of_mean * small_sample)))
    }
}
