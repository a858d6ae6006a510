//! Maximum likelihood for the lag and the error model, with standard errors from the expected
//! information.

use super::estimator::{shear, Detail, Estimate, Estimator, Method, Split};
use super::log_det::Peak;
use crate::error::{Error, Result};
use crate::numeric::dense::{self, block_diagonal, column, Matrix, Vector, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot, sum_squares};
use crate::parallel;
use std::f64::consts::TAU;

/// The log-likelihood but for the determinant, and its slope, from the same of the sum of squares.
fn concentrated(sites: usize, (squares, slope): (f64, f64)) -> (f64, f64) {
    let (count, squares) = (sites as f64, squares.max(f64::MIN_POSITIVE));
    (-0.5 * count * ((TAU * squares / count).ln() + 1.0), -0.5 * count * slope / squares)
}

/// The lag model's sum of squares is a parabola in rho.
struct Parabola {
    floor: f64,
    vertex: f64,
    curvature: f64,
}

impl Parabola {
    fn new(own: &Split, lagged: &Split) -> Self {
        let curvature = sum_squares(&lagged.rest).max(f64::MIN_POSITIVE);
        let vertex = dot(&own.rest, &lagged.rest) / curvature;
        Self { floor: sum_squares(&combine(&own.rest, vertex, &lagged.rest)), vertex, curvature }
    }

    fn at(&self, rho: f64) -> (f64, f64) {
        let away = rho - self.vertex;
        (self.floor + self.curvature * away * away, 2.0 * self.curvature * away)
    }
}

/// `own - rho * lagged`
pub(super) fn combine(own: &[f64], rho: f64, lagged: &[f64]) -> Vec<f64> {
    let mut result = own.to_vec();
    add_scaled(&mut result, -rho, lagged);
    result
}

/// Generalised least squares of the error model at any lambda, from one set of cross-products.
pub(super) struct Filtered<'a> {
    estimator: &'a Estimator<'a>,
    pub response: Split,
    /// The normal equations are `constant - lambda * linear + lambda^2 * quadratic`.
    constant: Matrix,
    linear: Matrix,
    quadratic: Matrix,
}

impl<'a> Filtered<'a> {
    pub fn new(estimator: &'a Estimator, y: &[f64]) -> Result<Self> {
        let response = estimator.response(y)?;
        let beside =
            |x: &Matrix, last: &[f64]| dense::stack(y.len(), View::from(x).columns().chain([last]));
        let own = beside(&estimator.basis, &response.rest);
        let lagged = beside(&estimator.lagged_basis, &estimator.spatial.w.lag(&response.rest));
        let mixed = dense::cross(&own, &lagged)?;
        Ok(Self {
            estimator,
            response,
            constant: dense::gram(&own)?,
            linear: mixed.transpose() + mixed,
            quadratic: dense::gram(&lagged)?,
        })
    }

    /// The change from the ordinary least squares gamma, with its factor and normal equations.
    fn solve(&self, lambda: f64) -> Result<(Vec<f64>, Triangle, Matrix)> {
        let normal = &self.constant - lambda * &self.linear + lambda * lambda * &self.quadratic;
        let factor = Triangle::from_gram(&normal, normal.nrows() - 1)?;
        Ok((factor.solve(column(&normal, normal.nrows() - 1)), factor, normal))
    }

    fn squares(&self, lambda: f64) -> (f64, f64) {
        // Only an interrupt can fail here, and the next checkpoint reports it.
        self.solve(lambda).map_or((1.0, 0.0), |(change, _, normal)| {
            let mix =
                Vector::from_iterator(change.len() + 1, change.iter().map(|c| -c).chain([1.0]));
            let form = |matrix: &Matrix| mix.dot(&(matrix * &mix));
            (form(&normal), 2.0 * lambda * form(&self.quadratic) - form(&self.linear))
        })
    }

    /// The fit at `lambda`, and the inverse of its normal equations.
    pub fn estimate(&self, lambda: f64) -> Result<(Estimate, Matrix)> {
        let (change, factor, _) = self.solve(lambda)?;
        let mut disturbances = self.response.rest.clone();
        View::from(&self.estimator.basis).add_product(&mut disturbances, -1.0, &change);
        let residuals =
            combine(&disturbances, lambda, &self.estimator.spatial.w.lag(&disturbances));
        let gamma = combine(&self.response.along, -1.0, &change);
        Ok((Estimate::new(None, Some(lambda), gamma, residuals), factor.inverse_gram()?))
    }
}

impl Estimate {
    pub(super) fn new(
        rho: Option<f64>,
        lambda: Option<f64>,
        gamma: Vec<f64>,
        residuals: Vec<f64>,
    ) -> Self {
        let variance = sum_squares(&residuals) / residuals.len() as f64;
        Self {
            rho,
            lambda,
            gamma,
            residuals,
            variance,
            covariance: None,
            log_lik: None,
            converged: true,
        }
    }

    fn set_likelihood(&mut self, log_det: f64) {
        let sites = self.residuals.len();
        self.log_lik = Some(log_det + concentrated(sites, (self.variance * sites as f64, 0.0)).0);
    }
}

fn maximise(estimator: &Estimator, squares: impl Fn(f64) -> (f64, f64)) -> Result<Peak> {
    let peak = estimator.spatial.maximise(|rho| concentrated(estimator.sites(), squares(rho)))?;
    if !peak.at.log_det.is_finite() {
        return Err(Error::NotConverged("The search for the spatial coefficient"));
    }
    Ok(peak)
}

pub fn fit_lag(estimator: &Estimator, y: &[f64], detail: Detail) -> Result<Estimate> {
    let spatial = estimator.spatial;
    let (own, lagged) = (estimator.response(y)?, estimator.split(spatial.w.lag(y)));
    let parabola = Parabola::new(&own, &lagged);
    let Peak { at, at_edge } = maximise(estimator, |rho| parabola.at(rho))?;
    let (gamma, residuals) =
        (combine(&own.along, at.rho, &lagged.along), combine(&own.rest, at.rho, &lagged.rest));
    let mut estimate =
        Estimate { converged: !at_edge, ..Estimate::new(Some(at.rho), None, gamma, residuals) };
    if detail == Detail::Coefficients {
        return Ok(estimate);
    }
    let factor = spatial.factor(at.rho)?;
    let mut expected = estimator.trend(&estimate.gamma);
    factor.solve(&mut expected);
    let pull = estimator.split(spatial.w.lag(&expected));
    let information =
        spatial.information(at, &factor)? + sum_squares(&pull.rest) / estimate.variance;
    let terms = estimate.gamma.len();
    let separate = block_diagonal(
        &Matrix::repeat(1, 1, 1.0 / information),
        &(Matrix::identity(terms, terms) * estimate.variance),
    );
    estimate.covariance = Some(shear(separate, &pull.along)?);
    estimate.set_likelihood(factor.log_det());
    Ok(estimate)
}

pub fn fit_error(estimator: &Estimator, y: &[f64], detail: Detail) -> Result<Estimate> {
    let filtered = Filtered::new(estimator, y)?;
    let Peak { at, at_edge } = maximise(estimator, |lambda| filtered.squares(lambda))?;
    let (mut estimate, inverse) = filtered.estimate(at.rho)?;
    estimate.converged = !at_edge;
    if detail != Detail::Coefficients {
        let factor = estimator.spatial.factor(at.rho)?;
        let of_lambda = Matrix::repeat(1, 1, 1.0 / estimator.spatial.information(at, &factor)?);
        estimate.covariance = Some(block_diagonal(&of_lambda, &(inverse * estimate.variance)));
        estimate.set_likelihood(factor.log_det());
    }
    Ok(estimate)
}

/// NaN at values that are out of range.
pub fn profile(estimator: &Estimator, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
    let squares: Vec<(f64, f64)> = if estimator.method == Method::LagMl {
        let parabola =
            Parabola::new(&estimator.response(y)?, &estimator.split(estimator.spatial.w.lag(y)));
        values.iter().map(|&rho| parabola.at(rho)).collect()
    } else {
        let filtered = Filtered::new(estimator, y)?;
        values.iter().map(|&lambda| filtered.squares(lambda)).collect()
    };
    parallel::map(values.iter().zip(squares), 100 * values.len() * y.len(), |(&value, squares)| {
        let log_det = match estimator.spatial.factor(value) {
            Err(Error::Degenerate(_)) => f64::NAN,
            factor => factor?.log_det(),
        };
        Ok(log_det + concentrated(y.len(), squares).0)
    })
}
