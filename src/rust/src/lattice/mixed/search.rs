//! The highest maximum of a trial's likelihood.

use super::equations::{parameter_of, variance_of, Equations};
use super::likelihood::{Likelihood, LOST};
use super::source::{Role, Source};
use crate::error::Result;
use crate::lattice::scan::{highest, Scan};
use crate::numeric::bounded_newton::{climb, Hill, Summit};
use crate::numeric::dense::Vector;
use crate::numeric::vector::sum_squares;
use crate::parallel;

/// The shares of the variance that the scans give to the random terms and the nugget. A weak,
/// smooth field and a strong, rough one may each have a maximum.
const SHARES: [f64; 3] = [0.5, 0.1, 0.85];
/// With more residual degrees of freedom than this, the first share is enough.
const AMPLE_DF: usize = 500;
/// With fewer than this to each of several fields, each is also scanned alone.
const SCANT_DF: usize = 100;
/// Those scans multiply its variance by each of these. Fields that share fixed varieties can
/// pass their errors to one another.
const RATIOS: [f64; 3] = [1.0, 0.1, 10.0];
/// A peak of a scan this close to a known maximum, in every parameter, leads back to it.
const SAME_PEAK: f64 = 0.5;

pub fn maximise(likelihood: &Likelihood) -> Result<Summit> {
    let equations = likelihood.equations;
    let df = equations.trial.residual_df();
    let fields = Vec::from_iter(equations.with_role(Role::Field));
    let has_shares = fields.len() < equations.sources.len() && df <= AMPLE_DF;
    let mut starts = Vec::new();
    for &share in &SHARES[..if has_shares { SHARES.len() } else { 1 }] {
        starts.extend(peaks(likelihood, &first_guess(likelihood, share), &fields, df)?);
    }
    let mut best = highest(climb_all(likelihood, starts)?, |top| top.value).ok_or(LOST)?;
    for &field in fields.iter().filter(|_| fields.len() > 1 && df < SCANT_DF * fields.len()) {
        let mut starts = Vec::new();
        for ratio in RATIOS {
            let mut base = best.at.clone();
            base[field.parameters.start] =
                parameter_of(ratio * variance_of(base[field.parameters.start]));
            starts.extend(peaks(likelihood, &base, &[field], df)?);
        }
        starts.retain(|start| (start - &best.at).amax() > SAME_PEAK);
        let others = climb_all(likelihood, starts)?;
        best = highest([best].into_iter().chain(others), |top| top.value).ok_or(LOST)?;
    }
    Ok(best)
}

/// Each field has the variance of its own plots, less `share` for the independent sources.
fn first_guess(likelihood: &Likelihood, share: f64) -> Vector {
    let Equations { trial, sources, .. } = likelihood.equations;
    let independent = sources.len() - trial.fields.len();
    let plots_before =
        |row: usize| trial.cells.partition_point(|cell| cell + trial.effects() < row);
    let mut guess = Vector::zeros(likelihood.equations.parameters());
    let mut quietest = f64::INFINITY;
    for field in likelihood.equations.with_role(Role::Field) {
        let own = &likelihood.y[plots_before(field.values.start)..plots_before(field.values.end)];
        // The mean may fit one field exactly, and a variance must not start at zero.
        let variance = (sum_squares(own) / own.len() as f64).max(1e-6);
        guess[field.parameters.start] = parameter_of((1.0 - share) * variance);
        quietest = quietest.min(variance);
    }
    for source in sources.iter().filter(|source| source.role != Role::Field) {
        guess[source.parameters.start] = parameter_of(share * quietest / independent as f64);
    }
    guess
}

/// Scans the correlations of `fields` together, with the ratios of the variances as in `base`.
fn peaks(
    likelihood: &Likelihood,
    base: &Vector,
    fields: &[&Source],
    df: usize,
) -> Result<Vec<Vector>> {
    let dimensions = fields.iter().map(|field| field.correlations().len()).max().unwrap_or(0);
    Scan::new(dimensions, df).peaks(likelihood.equations.matrix.cost(), |point| {
        let mut at = base.clone();
        for field in fields {
            at.as_mut_slice()[field.correlations()].copy_from_slice(&field.free_at(point));
        }
        let Some((height, found)) = likelihood.visit(&at)? else { return Ok(None) };
        let (ratio, gain) = likelihood.best_scale(&found);
        for first in likelihood.equations.sources.iter().map(|source| source.parameters.start) {
            at[first] = parameter_of(ratio * variance_of(at[first]));
        }
        Ok(Some((height + gain, at)))
    })
}

fn climb_all(likelihood: &Likelihood, starts: Vec<Vector>) -> Result<Vec<Summit>> {
    let bounds = likelihood.equations.bounds();
    let cost = 50 * likelihood.equations.matrix.cost();
    let found = parallel::map(starts, cost, |start| climb(likelihood, &start, &bounds))?;
    Ok(found.into_iter().flatten().collect())
}
