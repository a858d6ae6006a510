//! The routines of the space-time family.

use super::reply::{nan_to_na, reply, Output, Reply};
use super::request::{choices, request, Counts};
use super::resample::{Draw, Replicates};
use crate::error::{ensure_memory, Result};
use crate::gstar::backtest::{Backtest, Forecast};
use crate::gstar::bootstrap::Bootstrap;
use crate::gstar::covariance::Inference;
use crate::gstar::errors::Residuals;
use crate::gstar::forecast::{one_step_predictions, point_forecast};
use crate::gstar::process::{History, Process};
use crate::gstar::sample::Sample;
use crate::gstar::simulate::{Noise, Simulator};
use crate::gstar::spread::{Spread, Uncertainty};
use crate::gstar::stability::Recursion;
use crate::gstar::study::Study;
use crate::gstar::types::{Form, Method, Model, Season, Source, Term};
use crate::gstar::{autocovariance, box_cox, method};
use crate::numeric::dense::{Matrix, View};
use crate::numeric::sandwich::Covariance;
use crate::numeric::weights::Weights;
use crate::resample::Scheme;

choices!(Form {
    "by_site" => Form::BySite,
    "shrunk" => Form::Shrunk,
    "pooled" => Form::Pooled,
});

choices!(Method {
    "ols" => Method::LeastSquares,
    "sur" => Method::Sur,
});

choices!(Uncertainty {
    "errors" => Uncertainty::Errors,
    "estimates" => Uncertainty::Estimates,
});

/// Makes a season from its period.
struct SeasonName(fn(f64) -> Season);

choices!(SeasonName {
    "means" => SeasonName(|period| Season::Means(period as usize)),
    "smooth" => SeasonName(Season::Smooth),
});

request! {
    pub struct SeasonFields {
        kind: SeasonName,
        period: f64,
    }
}

request! {
    pub struct TermFields {
        lag: Counts,
        order: Counts,
    }
}

impl TermFields {
    fn terms(&self, source: Source) -> impl Iterator<Item = Term> + '_ {
        self.lag.0.iter().zip(&self.order.0).map(move |(&lag, &order)| Term { source, lag, order })
    }
}

request! {
    pub struct SpecFields<'a> {
        autoregression: TermFields,
        moving_average: TermFields,
        weights: Vec<Weights>,
        /// The differencing polynomial, from its leading one.
        difference: &'a [f64],
        center: bool,
        seasons: Vec<SeasonFields>,
        form: Form,
        has_pooled_prior: bool,
        method: Method,
    }
}

impl SpecFields<'_> {
    fn model(&self) -> Model<'_> {
        let terms = self
            .autoregression
            .terms(Source::Values)
            .chain(self.moving_average.terms(Source::Errors));
        let polynomial = self.difference.iter().copied().enumerate();
        Model {
            weights: &self.weights,
            terms: terms.collect(),
            difference: polynomial.skip(1).filter(|entry| entry.1 != 0.0).collect(),
            center: self.center,
            seasons: self.seasons.iter().map(|season| (season.kind.0)(season.period)).collect(),
            form: self.form,
            has_pooled_prior: self.has_pooled_prior,
            method: self.method,
        }
    }
}

request! {
    pub struct DataFields<'a> {
        pub z: View<'a>,
        pub xreg: Vec<View<'a>>,
    }
}

impl DataFields<'_> {
    fn sample<'a>(&'a self, model: &'a Model) -> Result<Sample<'a>> {
        Sample::new(model, self.z, &self.xreg)
    }
}

request! {
    pub struct EstimateFields<'a> {
        coefficients: View<'a>,
        residuals: View<'a>,
        df: &'a [f64],
    }
}

impl EstimateFields<'_> {
    fn residuals(&self, model: &Model) -> Residuals<'_> {
        Residuals::new(self.residuals, model.memory(), self.df.to_vec())
    }
}

request! {
    pub struct AutocovarianceRequest<'a> {
        z: View<'a>,
        weights: Vec<Weights>,
        lags: usize,
    }
}

pub fn autocovariances(request: AutocovarianceRequest) -> Result<Reply> {
    let found = autocovariance::autocovariances(request.z, &request.weights, request.lags)?;
    Ok(Vec::from_iter(found.iter().flatten().copied()).into())
}

request! {
    pub struct ProcessRequest<'a> {
        spec: SpecFields<'a>,
        coefficients: View<'a>,
    }
}

pub fn bound(request: ProcessRequest) -> Result<Reply> {
    let model = request.spec.model();
    Ok(Recursion::new(&model, request.coefficients, Source::Values).bound().into())
}

pub fn is_stationary(request: ProcessRequest) -> Result<Reply> {
    let model = request.spec.model();
    Ok(Recursion::new(&model, request.coefficients, Source::Values).is_stable()?.into())
}

pub fn radius(request: ProcessRequest) -> Result<Reply> {
    let model = request.spec.model();
    let root = Recursion::new(&model, request.coefficients, Source::Values).dominant_root()?;
    Ok(reply! { radius: root.value.norm(), converged: root.converged })
}

request! {
    pub struct FitRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        mask: Option<View<'a>>,
    }
}

pub fn fit(request: FitRequest) -> Result<Reply> {
    let model = request.spec.model();
    let mut sample = request.data.sample(&model)?;
    sample.mask = request.mask;
    let mut residuals = Output::new(sample.z.rows, sample.sites())?;
    let fit = method::fit(&mut sample, residuals.values())?;
    let inference = Inference::new(&sample, &fit, residuals.values());
    let std_errors = inference.std_errors()?;
    let log_lik = inference.joint_log_likelihood()?;
    for (column, site) in residuals.values().chunks_mut(sample.z.rows).zip(&fit.sites) {
        let gaps_until = if site.used < sample.rows() { column.len() } else { model.memory() };
        nan_to_na(&mut column[..gaps_until]);
    }
    Ok(reply! {
        coefficients: fit.parameters(&sample),
        by_site: fit.coefficients(),
        std_errors: std_errors,
        residuals: residuals,
        used: Vec::from_iter(fit.sites.iter().map(|site| site.used)),
        df: Vec::from_iter(fit.sites.iter().map(|site| site.df)),
        sum_of_squares: Vec::from_iter(fit.sites.iter().map(|site| site.sum_of_squares)),
        log_lik: log_lik,
        seasonal_parameters: sample.seasonal_parameters(),
        converged: fit.converged,
    })
}

request! {
    pub struct InferenceRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        /// Counted from zero.
        sites: Counts,
        covariance: Covariance,
    }
}

impl InferenceRequest<'_> {
    /// Refits, which costs less than storing what the covariance needs.
    fn refit<T>(&self, infer: impl FnOnce(&Inference) -> Result<T>) -> Result<T> {
        let model = self.spec.model();
        let mut sample = self.data.sample(&model)?;
        ensure_memory(8 * sample.z.rows * sample.sites())?;
        let mut residuals = vec![0.0; sample.z.rows * sample.sites()];
        let fit = method::fit(&mut sample, &mut residuals)?;
        infer(&Inference::new(&sample, &fit, &residuals))
    }
}

pub fn covariance(request: InferenceRequest) -> Result<Reply> {
    request.refit(|fit| Ok(fit.covariance(&request.sites.0, request.covariance)?.into()))
}

pub fn homogeneity(request: InferenceRequest) -> Result<Reply> {
    let test = request.refit(|fit| fit.homogeneity(&request.sites.0, request.covariance))?;
    Ok(reply! { statistic: test.statistic, df: test.df as f64 })
}

request! {
    pub struct HistoryFields<'a> {
        data: DataFields<'a>,
        /// In times from the first row of the fitted data. It may be negative.
        start: f64,
    }
}

impl HistoryFields<'_> {
    pub fn history(&self) -> History<'_> {
        History { z: self.data.z, xreg: &self.data.xreg, start: self.start as i64 }
    }
}

request! {
    pub struct ForecastRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        estimate: EstimateFields<'a>,
        history: HistoryFields<'a>,
        horizon: usize,
        uncertainty: Uncertainty,
    }
}

pub fn forecast(request: ForecastRequest) -> Result<Reply> {
    let model = request.spec.model();
    let process = Process::new(&request.data.sample(&model)?, request.estimate.coefficients);
    let residuals = request.estimate.residuals(&model);
    let spread = Spread::new(&process, &residuals, request.uncertainty, request.horizon)?;
    let history = request.history.history();
    Ok(reply! {
        pred: point_forecast(&process, history, request.horizon)?,
        se: spread.standard_errors(history)?,
    })
}

request! {
    pub struct OneStepRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        coefficients: View<'a>,
        history: HistoryFields<'a>,
    }
}

pub fn one_step(request: OneStepRequest) -> Result<Reply> {
    let model = request.spec.model();
    let process = Process::new(&request.data.sample(&model)?, request.coefficients);
    Ok(one_step_predictions(&process, request.history.history())?.into())
}

request! {
    pub struct BacktestRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        /// The origins that each fit serves.
        runs: Vec<Counts>,
        horizon: usize,
        uncertainty: Uncertainty,
        /// Should each site do without its neighbours?
        is_alone: bool,
    }
}

pub fn backtest(request: BacktestRequest) -> Result<Reply> {
    let BacktestRequest { spec, data, runs, horizon, uncertainty, is_alone } = request;
    let backtest = Backtest { z: data.z, xreg: &data.xreg, horizon, uncertainty };
    let runs = Vec::from_iter(runs.iter().map(|origins| &origins.0[..]));
    let model = if is_alone { spec.model().own_lags_only() } else { spec.model() };
    let found = backtest.forecasts(&model, &runs)?;
    let gather =
        |part: fn(&Forecast) -> &Matrix| Vec::from_iter(found.iter().flat_map(part).copied());
    Ok(reply! {
        pred: gather(|forecast| &forecast.pred),
        se: gather(|forecast| &forecast.se),
        is_stationary: Vec::from_iter(found.iter().map(|forecast| forecast.is_stationary)),
    })
}

request! {
    pub struct PowerRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        by_site: bool,
    }
}

pub fn power(request: PowerRequest) -> Result<Reply> {
    let (model, DataFields { z, xreg }) = (request.spec.model(), &request.data);
    Ok(match request.by_site {
        true => box_cox::best_power_by_site(&model, *z, xreg)?.into(),
        false => box_cox::best_power(&model, *z, xreg)?.into(),
    })
}

request! {
    pub struct JacobianRequest<'a> {
        z: View<'a>,
        residuals: View<'a>,
        /// One for each site.
        powers: &'a [f64],
    }
}

pub fn log_jacobian(request: JacobianRequest) -> Result<Reply> {
    Ok(box_cox::log_jacobian(request.z, request.residuals, request.powers).into())
}

request! {
    pub struct FutureFields<'a> {
        history: HistoryFields<'a>,
        horizon: usize,
    }
}

request! {
    pub struct FittedFields<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        estimate: EstimateFields<'a>,
    }
}

impl FittedFields<'_> {
    fn with_bootstrap<T>(
        &self,
        scheme: Scheme,
        work: impl FnOnce(Bootstrap) -> Result<T>,
    ) -> Result<T> {
        let model = self.spec.model();
        let sample = self.data.sample(&model)?;
        let residuals = self.estimate.residuals(&model);
        work(Bootstrap::new(&sample, self.estimate.coefficients, &residuals, scheme)?)
    }
}

request! {
    pub struct BootstrapRequest<'a> {
        fitted: FittedFields<'a>,
        scheme: Scheme,
        block: Option<usize>,
        /// With these, a replicate is a future path and not a set of coefficients.
        future: Option<FutureFields<'a>>,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    let future = request.future.as_ref().map(|future| (future.history.history(), future.horizon));
    request.fitted.with_bootstrap(request.scheme, |bootstrap| {
        request.replicates.run(&bootstrap.with(request.block.unwrap_or(1), future))
    })
}

request! {
    pub struct RebuildRequest<'a> {
        fitted: FittedFields<'a>,
        draw: Draw,
    }
}

pub fn rebuild(request: RebuildRequest) -> Result<Reply> {
    let mut z = Output::new(request.fitted.data.z.rows, request.fitted.data.z.cols)?;
    request.fitted.with_bootstrap(Scheme::Parametric, |bootstrap| {
        bootstrap.rebuild(&mut request.draw.stream(), z.values())
    })?;
    nan_to_na(z.values());
    Ok(z.into())
}

request! {
    pub struct DesignFields<'a> {
        spec: SpecFields<'a>,
        coefficients: View<'a>,
        /// The sites' standard deviations in one column, or a square root of their covariance.
        noise: View<'a>,
        times: usize,
        burn_in: usize,
    }
}

impl DesignFields<'_> {
    fn simulator<'a>(&'a self, model: &'a Model) -> Simulator<'a> {
        let noise = match self.noise.cols {
            1 => Noise::Independent(self.noise.column(0)),
            _ => Noise::Correlated(self.noise),
        };
        let process = Process::about_zero(model, self.coefficients);
        Simulator { process, noise, times: self.times, burn_in: self.burn_in }
    }
}

request! {
    pub struct SimulateRequest<'a> {
        design: DesignFields<'a>,
        draw: Draw,
    }
}

pub fn simulate(request: SimulateRequest) -> Result<Reply> {
    let model = request.design.spec.model();
    let simulator = request.design.simulator(&model);
    let mut z = Output::new(simulator.times, simulator.process.sites())?;
    simulator.draw(&mut request.draw.stream(), z.values())?;
    Ok(z.into())
}

request! {
    pub struct StudyRequest<'a> {
        design: DesignFields<'a>,
        spec: SpecFields<'a>,
        homogeneity: bool,
        replicates: Replicates,
    }
}

pub fn study(request: StudyRequest) -> Result<Reply> {
    let truth = request.design.spec.model();
    request.replicates.run(&Study {
        simulator: request.design.simulator(&truth),
        model: &request.spec.model(),
        tests_homogeneity: request.homogeneity,
    })
}
