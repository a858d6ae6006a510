//! The expected information of the likelihood, and the covariances and tests that come from it.
//!
//! With A = I - rho W and B = I - lambda M, let G = B W A^-1 B^-1 and H = M B^-1. Once the variances
//! and gamma are profiled out, each period gives, for any two of G and H,
//!
//! tr(GH) + tr(G'H) - 2 tr(G) tr(H) / N.
//!
//! Rho also gets |pull|^2 / sigma^2, where the pull is what the regressors leave of the whitened
//! mean of Wy.

use super::estimate::{shear, Errors};
use super::filtered::{Section, Solution};
use super::log_det::Local;
use super::surface::Surface;
use super::traces::{pair_traces, Filter, Side, Spread};
use crate::error::Result;
use crate::numeric::dense::{self, block_diagonal, Matrix, Vector, View};
use crate::numeric::sandwich::sandwich;
use crate::numeric::vector::{add_scaled, dot, minus_scaled, sum_squares};

/// Below this share of its diagonal's product, the determinant of the information is no more than
/// the error in the traces, and rho cannot be told from lambda.
const SINGULAR: f64 = 1e-7;

/// The likelihood at one point, as a function of those of rho and lambda that are given.
pub(super) struct Point<'a> {
    surface: &'a Surface<'a>,
    section: &'a Section,
    solution: &'a Solution,
    lag: Option<Filter<'a>>,
    error: Option<Filter<'a>>,
    variance: f64,
}

/// The mean of Wy on the whitened basis, and what is left of it.
struct Pull {
    shift: Vec<f64>,
    rest: Vec<f64>,
}

impl<'a> Point<'a> {
    pub fn new(
        surface: &'a Surface,
        section: &'a Section,
        solution: &'a Solution,
        [lag, error]: [Option<Local>; 2],
        variance: f64,
    ) -> Result<Self> {
        let maps = surface.filtered.problem.maps;
        let lag = lag.map(|at| maps.lag.filter(at)).transpose()?;
        let error = error.map(|at| maps.error.filter(at)).transpose()?;
        Ok(Self { surface, section, solution, lag, error, variance })
    }

    pub fn log_det(&self) -> f64 {
        self.lag.iter().chain(&self.error).map(Filter::log_det).sum()
    }

    /// G and H, each with its eigenvalue that the likelihood leaves out. With one map, B cancels.
    fn spreads(&self) -> Vec<(Spread<'_>, f64)> {
        let maps = self.surface.filtered.problem.maps;
        let through = self.error.as_ref().filter(|_| !maps.are_same());
        let spreads = [(&self.lag, through), (&self.error, None)];
        let with_eigenvalue = spreads.into_iter().zip(self.surface.dropped);
        with_eigenvalue
            .filter_map(|((own, through), dropped)| {
                let own = own.as_ref()?;
                Some((Spread { own, through }, dropped / (1.0 - own.at.rho * dropped)))
            })
            .collect()
    }

    /// tr(G) and tr(H), per site.
    fn mean_traces(&self) -> Vec<f64> {
        let sites = self.surface.filtered.problem.panel.likelihood_sites();
        let mean = |(spread, dropped): &(Spread, f64)| (spread.own.at.trace_g - dropped) / sites;
        self.spreads().iter().map(mean).collect()
    }

    /// What the determinants say of the spatial coefficients. That of a held one may be rough.
    fn trace_information(&self, held: &[bool]) -> Result<Matrix> {
        let problem = self.surface.filtered.problem;
        let panel = &problem.panel;
        let spreads = self.spreads();
        let mut lost = Matrix::zeros(spreads.len(), spreads.len());
        if panel.drops_level() {
            // For the eigenvector v, tr(GH) loses gh and tr(G'H) loses (G'v)'(H'v).
            let images = spreads.iter().map(|(spread, dropped)| {
                [spread.apply(&panel.level, Side::Transposed), vec![*dropped]].concat()
            });
            lost = dense::gram(&dense::stack(panel.sites() + 1, images))?;
        }
        let own = |place: usize| if held[place] { 0.0 } else { lost[(place, place)] };
        let traces = match (&self.lag, &self.error) {
            (None, None) => Matrix::zeros(0, 0),
            (Some(lag), None) => Matrix::repeat(1, 1, problem.maps.lag.traces(lag, own(0))?),
            (None, Some(error)) => Matrix::repeat(1, 1, problem.maps.error.traces(error, own(0))?),
            (Some(_), Some(_)) => pair_traces(&spreads[0].0, &spreads[1].0, [own(0), own(1)])?,
        };
        let means = Vector::from_vec(self.mean_traces());
        let of_variance = 2.0 * panel.likelihood_sites() * &means * means.transpose();
        Ok(panel.likelihood_periods() * (traces - lost - of_variance))
    }

    /// Zero when the point has no rho.
    fn pull(&self, y: &[f64], basis: &Matrix, inverse: &Matrix) -> Pull {
        let filtered = &self.surface.filtered;
        let Some(lag) = &self.lag else {
            return Pull { shift: vec![0.0; basis.ncols()], rest: vec![0.0; y.len()] };
        };
        // The mean of y is y - A^-1 u.
        let mut noise = self.solution.disturbances.clone();
        lag.solve(&mut noise, Side::Plain);
        let split = filtered.problem.split(lag.w.lag(&minus_scaled(y, 1.0, &noise)));
        let mut rest = filtered.whiten(self.section, &split.rest);
        let products = View::from(basis).columns().map(|column| dot(column, &rest));
        let change = inverse * Vector::from_iterator(basis.ncols(), products);
        View::from(basis).add_product(&mut rest, -1.0, change.as_slice());
        Pull { shift: minus_scaled(&split.along, -1.0, change.as_slice()), rest }
    }

    fn information_with(&self, pull: &Pull, held: &[bool]) -> Result<Matrix> {
        let mut information = self.trace_information(held)?;
        if self.lag.is_some() {
            information[(0, 0)] += sum_squares(&pull.rest) / self.variance;
        }
        Ok(information)
    }

    /// About the spatial coefficients, with everything else profiled out.
    pub fn information(&self, y: &[f64]) -> Result<Matrix> {
        let basis = self.surface.filtered.whitened_basis(self.section);
        self.information_with(&self.pull(y, &basis, &self.section.inverse()?), &[false; 2])
    }

    /// The log-likelihood's slopes in the spatial coefficients.
    pub fn scores(&self, y: &[f64]) -> Vec<f64> {
        let filtered = &self.surface.filtered;
        let of_rho = self
            .lag
            .as_ref()
            .map(|lag| filtered.whiten(self.section, &filtered.problem.split(lag.w.lag(y)).rest));
        let of_lambda = self.error.as_ref().map(|error| {
            let mut lagged = error.w.lag(&self.solution.disturbances);
            filtered.remove_effects(self.section, &mut lagged);
            lagged
        });
        let errors = &self.solution.errors;
        let regressors = of_rho.into_iter().chain(of_lambda).zip(self.mean_traces());
        regressors
            .map(|(x, mean)| (dot(errors, &x) - mean * sum_squares(errors)) / self.variance)
            .collect()
    }

    /// Of the spatial coefficients and then gamma. Those that are `held` count as known.
    pub fn covariance(&self, y: &[f64], errors: Errors, held: &[bool]) -> Result<Matrix> {
        let basis = self.surface.filtered.whitened_basis(self.section);
        let inverse = self.section.inverse()?;
        let pull = self.pull(y, &basis, &inverse);
        let of_spatial = invert_free(&self.information_with(&pull, held)?, held);
        let separate = match errors {
            Errors::Equal => block_diagonal(&of_spatial, &(inverse * self.variance)),
            Errors::BySite | Errors::Nearby(_) => sandwich(
                &block_diagonal(&(of_spatial / self.variance), &inverse),
                &self.meat(&pull, &basis, errors)?,
            )?,
        };
        match self.lag {
            Some(_) => shear(&separate, &pull.shift),
            None => Ok(separate),
        }
    }

    /// A spatial coefficient's score is a linear form in e plus a quadratic one. In the second, each
    /// pair of sites shows in the scores of both, which doubles its variance.
    fn meat(&self, pull: &Pull, basis: &Matrix, errors: Errors) -> Result<Matrix> {
        let e = &self.solution.errors;
        let sites = self.surface.filtered.problem.panel.sites();
        let zeros = vec![0.0; e.len()];
        let spatial = self.lag.iter().map(|_| &pull.rest[..]);
        let spatial = spatial.chain(self.error.iter().map(|_| &zeros[..]));
        let linear = dense::stack(e.len(), spatial.chain(View::from(basis).columns()));
        let quadratic = self.spreads().into_iter().zip(self.mean_traces()).map(|(spread, mean)| {
            let mut image = spread.0.apply(e, Side::Plain);
            add_scaled(&mut image, 1.0, &spread.0.apply(e, Side::Transposed));
            add_scaled(&mut image, -2.0 * mean, e);
            self.surface.filtered.problem.panel.absorb(&mut image);
            image
        });
        let doubled = errors.meat(&dense::stack(e.len(), quadratic), e, sites)?;
        Ok(errors.meat(&linear, e, sites)?
            + 0.5 * doubled.resize(linear.ncols(), linear.ncols(), 0.0))
    }
}

/// The inverse for the coefficients that are not held, with zeros for those that are.
fn invert_free(information: &Matrix, held: &[bool]) -> Matrix {
    let is_held = |row: usize, col: usize| held[row] || held[col];
    let apart = |row, col, value| if is_held(row, col) { f64::from(row == col) } else { value };
    let inverse = invert(information.map_with_location(apart));
    inverse.map_with_location(|row, col, value| if is_held(row, col) { 0.0 } else { value })
}

/// NaN if it is singular.
fn invert(information: Matrix) -> Matrix {
    let size = information.nrows();
    if size == 0 {
        return information;
    }
    let is_regular = information.determinant() > SINGULAR * information.diagonal().product();
    let inverse = information.try_inverse().filter(|_| is_regular);
    inverse.unwrap_or_else(|| Matrix::repeat(size, size, f64::NAN))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_about_a_held_coefficient_reaches_the_other() {
        let information = Matrix::from_vec(2, 2, vec![4.0, 1e9, 1e9, f64::NAN]);
        assert_eq!(invert_free(&information, &[false, true]).as_slice(), [0.25, 0.0, 0.0, 0.0]);
    }
}
