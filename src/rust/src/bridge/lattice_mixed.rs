//! The routines for field trials that are fitted through the sparse mixed model equations.

use super::reply::{nan_to_na, reply, Output, Reply};
use super::request::{choices, request, Counts, FromR};
use super::resample::{Draw, Replicates};
use super::value::Value;
use crate::error::{ensure_memory, Result};
use crate::lattice::grid::Grid;
use crate::lattice::mixed::basis::Basis;
use crate::lattice::mixed::bootstrap::Bootstrap;
use crate::lattice::mixed::contrasts::Contrasts;
use crate::lattice::mixed::estimate::{Fit, Fitter};
use crate::lattice::mixed::heritability::heritabilities;
use crate::lattice::mixed::kenward_roger;
use crate::lattice::mixed::kinship::Kinship;
use crate::lattice::mixed::outliers::Residuals;
use crate::lattice::mixed::trial::{Nugget, Term, Trial};
use crate::lattice::types::{Divisor, Form};
use crate::numeric::columns::Columns;
use crate::numeric::dense::{Matrix, View};
use crate::parallel;
use crate::resample::Scheme;

/// From a `dgCMatrix`.
impl FromR<'_> for Columns {
    fn from_r(value: Value) -> Result<Self> {
        let (height, _) = FromR::from_r(value.attribute(c"Dim")?)?;
        let rows = value.attribute(c"i")?.integers()?;
        let values = value.attribute(c"x")?.reals()?;
        // The equations hold several copies.
        ensure_memory(100 * values.len())?;
        let mut columns = Self::new(height);
        for ends in value.attribute(c"p")?.integers()?.windows(2) {
            let entries = ends[0] as usize..ends[1] as usize;
            columns.push(entries.map(|entry| (rows[entry] as usize, values[entry])));
        }
        Ok(columns)
    }
}

/// From the level of each plot, counted from zero. Every level is used.
impl FromR<'_> for Term {
    fn from_r(value: Value) -> Result<Self> {
        let Counts(level_of) = Counts::from_r(value)?;
        let levels = level_of.iter().max().map_or(0, |last| last + 1);
        Ok(Self { levels, level_of, kinship: None })
    }
}

choices!(Nugget {
    "absent" => Nugget::Absent,
    "shared" => Nugget::Shared,
    "field" => Nugget::ByField,
});

request! {
    pub struct OverlapRequest {
        x: Columns,
        terms: Vec<Term>,
    }
}

/// The rank of the fixed terms, and which random terms and which levels they leave nothing of.
pub fn overlap(request: OverlapRequest) -> Result<Reply> {
    let basis = Basis::new(&request.x)?;
    let absorbed = request.terms.iter().map(|term| term.is_absorbed_by(&basis));
    let levels = request.terms.iter().map(|term| Ok(basis.absorbs_groups(&term.level_of)?.into()));
    Ok(reply! {
        rank: basis.rank(),
        absorbed: absorbed.collect::<Result<Vec<bool>>>()?,
        fixed_levels: levels.collect::<Result<Vec<Reply>>>()?,
    })
}

request! {
    /// `y`, `x` and each term have a row for each of `cells`.
    pub struct TrialFields<'a> {
        form: Option<Form>,
        reml: bool,
        nugget: Nugget,
        sizes: Vec<(usize, usize)>,
        cells: Counts,
        y: &'a [f64],
        x: Columns,
        terms: Vec<Term>,
        /// For each term, the covariance of its levels if they are related.
        kinships: Vec<Option<View<'a>>>,
    }
}

impl TrialFields<'_> {
    fn into_trial(mut self) -> Result<Trial> {
        for (term, covariance) in self.terms.iter_mut().zip(self.kinships) {
            term.kinship = covariance.map(Kinship::new).transpose()?.map(Into::into);
        }
        Ok(Trial {
            form: self.form,
            divisor: if self.reml { Divisor::DegreesOfFreedom } else { Divisor::Cells },
            fields: self.sizes.iter().map(|&(rows, cols)| Grid { rows, cols }).collect(),
            cells: self.cells.0,
            basis: Basis::new(&self.x)?,
            terms: self.terms,
            nugget: self.nugget,
        })
    }
}

request! {
    pub struct FitRequest<'a> {
        trial: TrialFields<'a>,
    }
}

pub fn fit(request: FitRequest) -> Result<Reply> {
    let y = request.trial.y;
    let trial = request.trial.into_trial()?;
    let fitter = Fitter::new(&trial);
    let fit = fitter.fit(y)?;
    let uncertainty = fit.uncertainty()?;
    let beta = Contrasts::of_beta(&fit);
    let coefficients = fit.coefficients();
    let of_theta = fit.theta_covariance(&uncertainty);
    Ok(reply! {
        covariance: joint_covariance(&of_theta, &beta, coefficients.len())?,
        df: fit.has_own_df().then(|| beta.variances(&uncertainty)).transpose()?.map(|found| found.1),
        coefficients: coefficients,
        alpha: fit.alpha(),
        variance: fit.error_variance(),
        variances: fit.variances(),
        variance_errors: fit.variance_errors(&uncertainty),
        heritabilities: heritabilities(&fit)?,
        predictions: fit.predictions(),
        residuals: fit.residuals(),
        log_lik: fit.log_lik,
        converged: fit.converged,
        at_edge: fit.is_at_edge(),
        rival: fit.rival().map(|rival| reply! { theta: rival.theta.clone(), fall: rival.fall }),
    })
}

/// `leading` and the covariance of the sums, as the two blocks of one matrix.
fn joint_covariance(leading: &Matrix, sums: &Contrasts, size: usize) -> Result<Output> {
    let mut out = Output::new(size, size)?;
    out.values().fill(0.0);
    let (first, rest) = out.values().split_at_mut(leading.ncols() * size);
    for (place, &entry) in leading.iter().enumerate() {
        first[place / leading.nrows() * size + place % leading.nrows()] = entry;
    }
    nan_to_na(first);
    sums.write_covariance(rest, size)?;
    Ok(out)
}

request! {
    /// A fit as R stores it.
    pub struct FitFields<'a> {
        trial: TrialFields<'a>,
        variances: &'a [f64],
        theta: &'a [f64],
    }
}

impl FitFields<'_> {
    fn restore(
        self,
        answer: impl for<'f> FnOnce(&'f Fitter<'f>, &'f Fit<'f>) -> Result<Reply>,
    ) -> Result<Reply> {
        let y = self.trial.y;
        let trial = self.trial.into_trial()?;
        let fitter = Fitter::new(&trial);
        answer(&fitter, &fitter.restore(y, self.variances, self.theta)?)
    }
}

request! {
    pub struct ContrastsRequest<'a> {
        fit: FitFields<'a>,
        /// A column per sum, with a row for each column of `x` and then for each random effect.
        weights: Columns,
        /// Is the whole covariance wanted, or only its diagonal?
        joint: bool,
        /// Should it allow for the variances and correlations being estimated?
        adjusted: bool,
    }
}

pub fn contrasts(request: ContrastsRequest) -> Result<Reply> {
    request.fit.restore(|_, fit| {
        let sums = Contrasts::new(fit, &request.weights);
        Ok(match (request.adjusted, request.joint) {
            (true, true) => kenward_roger::covariance(fit, &sums)?.into(),
            (true, false) => kenward_roger::variances(fit, &sums)?.into(),
            (false, true) => {
                joint_covariance(&Matrix::zeros(0, 0), &sums, request.weights.cols())?.into()
            }
            (false, false) => sums.variances(&fit.average_uncertainty()?)?.0.into(),
        })
    })
}

request! {
    pub struct StoredRequest<'a> {
        fit: FitFields<'a>,
    }
}

/// The standard errors of the variances, for a fit that the dense estimator made.
pub fn errors(request: StoredRequest) -> Result<Reply> {
    request.fit.restore(|_, fit| Ok(fit.variance_errors(&fit.average_uncertainty()?).into()))
}

/// The studentised residual of each observed plot.
pub fn studentised(request: StoredRequest) -> Result<Reply> {
    request.fit.restore(|_, fit| Ok(Residuals::new(fit)?.studentised().into()))
}

pub fn adjustment(request: StoredRequest) -> Result<Reply> {
    request.fit.restore(|fitter, fit| {
        let found = kenward_roger::adjust(fit)?;
        Ok(reply! {
            basis: fitter.trial.basis.to_beta(),
            plain: found.plain,
            adjusted: found.adjusted,
            changes: Vec::from_iter(found.changes.into_iter().map(Reply::from)),
        })
    })
}

request! {
    pub struct OutliersRequest<'a> {
        fit: FitFields<'a>,
        /// For each field, the largest studentised residual that passes.
        limits: &'a [f64],
        most: usize,
    }
}

/// For each outlier, the observed plots that may be its cause, counted from zero.
pub fn outliers(request: OutliersRequest) -> Result<Reply> {
    request.fit.restore(|_, fit| {
        let found = Residuals::new(fit)?.outliers(request.limits, request.most)?;
        let numbers = |plots: Vec<usize>| Vec::from_iter(plots.iter().map(|&plot| plot as f64));
        Ok(Vec::from_iter(found.into_iter().map(|plots| Reply::from(numbers(plots)))).into())
    })
}

request! {
    /// `plain` and `changes` are as `adjustment` gave them.
    pub struct ReferencesRequest<'a> {
        plain: View<'a>,
        changes: Vec<View<'a>>,
        /// A column for each constraint.
        weights: View<'a>,
        /// Is it one hypothesis, or one for each constraint?
        joint: bool,
    }
}

pub fn references(request: ReferencesRequest) -> Result<Reply> {
    let ReferencesRequest { plain, changes, weights, joint } = request;
    let hypotheses = match joint {
        true => vec![weights],
        false => Vec::from_iter(weights.columns().map(|one| View::new(one, weights.rows, 1))),
    };
    let found = hypotheses.into_iter().map(|one| kenward_roger::reference(plain, &changes, one));
    let found = found.collect::<Result<Vec<_>>>()?;
    Ok(reply! {
        scale: Vec::from_iter(found.iter().map(|one| one.scale)),
        df: Vec::from_iter(found.iter().map(|one| one.df)),
    })
}

request! {
    pub struct BootstrapRequest<'a> {
        fit: FitFields<'a>,
        scheme: Scheme,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    request
        .fit
        .restore(|fitter, fit| request.replicates.run(&Bootstrap::new(fitter, fit, request.scheme)))
}

request! {
    pub struct RebuildRequest<'a> {
        fit: FitFields<'a>,
        draws: Vec<Draw>,
    }
}

pub fn rebuild(request: RebuildRequest) -> Result<Reply> {
    request.fit.restore(|fitter, fit| {
        let bootstrap = Bootstrap::new(fitter, fit, Scheme::Parametric);
        let plots = fitter.trial.cells.len();
        let mut out = Output::new(plots, request.draws.len())?;
        for (column, draw) in out.values().chunks_mut(plots).zip(&request.draws) {
            parallel::checkpoint()?;
            column.copy_from_slice(&bootstrap.rebuild(&mut draw.stream()));
        }
        Ok(out.into())
    })
}
