//! Maximum likelihood for the lag and the error model, with standard errors from the expected
//! information.
//!
//! With S(rho) the residual sum of squares at a given rho (or lambda), the concentrated
//! log-likelihood is log |I - rho W| - (n / 2) (log(2 pi S / n) + 1).

use crate::error::{Error, Result};
use crate::numeric::dense::{block_diagonal, Matrix};
use crate::numeric::sandwich::Covariance;
use crate::numeric::vector::{dot, minus_scaled, sum_squares};
use crate::parallel;
use crate::regression::estimate::{shear, Estimate};
use crate::regression::filtered::{Filtered, Squares};
use crate::regression::log_det::Peak;
use crate::regression::problem::{Problem, Split};
use std::f64::consts::TAU;

const EQUAL_VARIANCES: Error = Error::Degenerate(
    "Maximum likelihood assumes equal variances. `type = \"robust\"` supports the methods \
     \"2sls\", \"gs2sls\" and \"gmm\".",
);

/// The log-likelihood but for the determinant, and its slope.
fn concentrated(sites: usize, squares: Squares) -> (f64, f64) {
    let count = sites as f64;
    let sum = squares.value.max(f64::MIN_POSITIVE);
    (-0.5 * count * ((TAU * sum / count).ln() + 1.0), -0.5 * count * squares.slope / sum)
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
        Self {
            floor: sum_squares(&minus_scaled(&own.rest, vertex, &lagged.rest)),
            vertex,
            curvature,
        }
    }

    fn at(&self, rho: f64) -> Squares {
        let away = rho - self.vertex;
        Squares {
            value: self.floor + self.curvature * away * away,
            slope: 2.0 * self.curvature * away,
        }
    }
}

/// Records what only a full fit needs. Maximum likelihood has the classical covariance alone.
fn complete(
    estimate: &mut Estimate,
    kind: Covariance,
    covariance: Matrix,
    log_det: f64,
) -> Result<()> {
    let sites = estimate.residuals.len();
    let squares = Squares { value: estimate.variance * sites as f64, slope: 0.0 };
    estimate.log_lik = Some(log_det + concentrated(sites, squares).0);
    estimate.covariance = match kind {
        Covariance::Classical => Some(covariance),
        Covariance::Robust => return Err(EQUAL_VARIANCES),
    };
    Ok(())
}

fn maximise(problem: &Problem, squares: impl Fn(f64) -> Squares) -> Result<Peak> {
    let peak = problem.spatial.maximise(|rho| concentrated(problem.sites(), squares(rho)))?;
    if !peak.at.log_det.is_finite() {
        return Err(Error::NotConverged("The search for the spatial coefficient"));
    }
    Ok(peak)
}

pub fn fit_lag(problem: &Problem, y: &[f64], covariance: Option<Covariance>) -> Result<Estimate> {
    let spatial = problem.spatial;
    let own = problem.response(y)?;
    let lagged = problem.split(spatial.w.lag(y));
    let parabola = Parabola::new(&own, &lagged);
    let Peak { at, at_edge } = maximise(problem, |rho| parabola.at(rho))?;
    let gamma = minus_scaled(&own.along, at.rho, &lagged.along);
    let residuals = minus_scaled(&own.rest, at.rho, &lagged.rest);
    let mut estimate =
        Estimate { converged: !at_edge, ..Estimate::new(Some(at.rho), None, gamma, residuals) };
    let Some(kind) = covariance else { return Ok(estimate) };

    // With G = W (I - rho W)^-1, the information about rho is that in the determinant, plus
    // |M G X beta|^2 / sigma^2, where M takes out the regressors.
    let factor = spatial.factor(at.rho)?;
    let mut expected = problem.trend(&estimate.gamma);
    factor.solve(&mut expected);
    let pull = problem.split(spatial.w.lag(&expected));
    let information =
        spatial.information(at, &factor)? + sum_squares(&pull.rest) / estimate.variance;
    let terms = estimate.gamma.len();
    let separate = block_diagonal(
        &Matrix::repeat(1, 1, 1.0 / information),
        &(Matrix::identity(terms, terms) * estimate.variance),
    );
    complete(&mut estimate, kind, shear(&separate, &pull.along)?, factor.log_det())?;
    Ok(estimate)
}

pub fn fit_error(problem: &Problem, y: &[f64], covariance: Option<Covariance>) -> Result<Estimate> {
    let filtered = Filtered::new(problem, y)?;
    let Peak { at, at_edge } = maximise(problem, |lambda| filtered.squares(lambda))?;
    let (mut estimate, inverse) = filtered.estimate(at.rho)?;
    estimate.converged = !at_edge;
    if let Some(kind) = covariance {
        let factor = problem.spatial.factor(at.rho)?;
        let of_lambda = Matrix::repeat(1, 1, 1.0 / problem.spatial.information(at, &factor)?);
        let covariance = block_diagonal(&of_lambda, &(inverse * estimate.variance));
        complete(&mut estimate, kind, covariance, factor.log_det())?;
    }
    Ok(estimate)
}

pub fn profile_lag(problem: &Problem, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
    let parabola = Parabola::new(&problem.response(y)?, &problem.split(problem.spatial.w.lag(y)));
    profile(problem, values, |rho| parabola.at(rho))
}

pub fn profile_error(problem: &Problem, y: &[f64], values: &[f64]) -> Result<Vec<f64>> {
    let filtered = Filtered::new(problem, y)?;
    profile(problem, values, |lambda| filtered.squares(lambda))
}

/// NaN at values that are out of range.
fn profile(
    problem: &Problem,
    values: &[f64],
    squares: impl Fn(f64) -> Squares + Sync,
) -> Result<Vec<f64>> {
    parallel::map(values, 100 * values.len() * problem.sites(), |&value| {
        let log_det = match problem.spatial.factor(value) {
            Err(Error::Degenerate(_)) => f64::NAN,
            factor => factor?.log_det(),
        };
        Ok(log_det + concentrated(problem.sites(), squares(value)).0)
    })
}
