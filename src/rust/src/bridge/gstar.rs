//! The routines of the space-time family.

use super::reply::{nan_to_na, reply, Output, Reply};
use super::request::{choices, request, Counts};
use super::resample::{Draw, Replicates};
use crate::error::{ensure_memory, Result};
use crate::gstar::backtest::Origin;
use crate::gstar::bootstrap::Bootstrap;
use crate::gstar::covariance::Inference;
use crate::gstar::errors::Residuals;
use crate::gstar::forecast::{point_forecast, standard_errors};
use crate::gstar::process::Process;
use crate::gstar::sample::Sample;
use crate::gstar::simulate::{Noise, Simulator};
use crate::gstar::study::Study;
use crate::gstar::types::{Form, Method, Model, Term};
use crate::gstar::{autocovariance, backtest, method};
use crate::numeric::dense::View;
use crate::numeric::sandwich::Covariance;
use crate::numeric::weights::Weights;
use crate::resample::Scheme;

choices!(Form {
    "by_site" => Form::BySite,
    "pooled" => Form::Pooled,
});

choices!(Method {
    "ols" => Method::LeastSquares,
    "sur" => Method::Sur,
});

request! {
    pub struct SpecFields<'a> {
        lag: Counts,
        order: Counts,
        weights: Vec<Weights>,
        /// The differencing polynomial, from its leading one.
        difference: &'a [f64],
        center: bool,
        form: Form,
        method: Method,
    }
}

impl SpecFields<'_> {
    fn model(&self) -> Model<'_> {
        let terms = self.lag.0.iter().zip(&self.order.0);
        let polynomial = self.difference.iter().copied().enumerate();
        Model {
            weights: &self.weights,
            terms: terms.map(|(&lag, &order)| Term { lag, order }).collect(),
            difference: polynomial.skip(1).filter(|entry| entry.1 != 0.0).collect(),
            center: self.center,
            form: self.form,
            method: self.method,
        }
    }
}

request! {
    pub struct DataFields<'a> {
        z: View<'a>,
        xreg: Vec<View<'a>>,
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
    Ok(Process::without_drift(&model, request.coefficients).radius_bound().into())
}

pub fn radius(request: ProcessRequest) -> Result<Reply> {
    let model = request.spec.model();
    let root = Process::without_drift(&model, request.coefficients).dominant_root()?;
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
    let fit = method::fit(&sample, residuals.values())?;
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
        let sample = self.data.sample(&model)?;
        ensure_memory(8 * sample.z.rows * sample.sites())?;
        let mut residuals = vec![0.0; sample.z.rows * sample.sites()];
        let fit = method::fit(&sample, &mut residuals)?;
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
    pub struct ForecastRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        estimate: EstimateFields<'a>,
        horizon: usize,
    }
}

pub fn forecast(request: ForecastRequest) -> Result<Reply> {
    let model = request.spec.model();
    let sample = request.data.sample(&model)?;
    let process = Process::new(&model, request.estimate.coefficients, sample.means());
    let factor = request.estimate.residuals(&model).factor()?;
    Ok(reply! {
        pred: point_forecast(&process, &sample, request.horizon)?,
        se: standard_errors(&process, &sample, &factor, request.horizon)?,
    })
}

request! {
    pub struct BacktestRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        origins: Counts,
        /// For weights that are estimated from the data.
        weights_by_origin: Option<Vec<Vec<Weights>>>,
        horizon: usize,
    }
}

pub fn backtest(request: BacktestRequest) -> Result<Reply> {
    let model = request.spec.model();
    let origin = |(number, &times): (usize, &usize)| {
        let estimated = request.weights_by_origin.as_ref();
        Origin { times, weights: estimated.map_or(model.weights, |weights| &weights[number]) }
    };
    let origins = Vec::from_iter(request.origins.0.iter().enumerate().map(origin));
    let DataFields { z, xreg } = &request.data;
    let found = backtest::backtest(&model, *z, xreg, &origins, request.horizon)?;
    let gather = |which: usize| Vec::from_iter(found.iter().flat_map(|pair| &pair[which]).copied());
    Ok(reply! { gstar: gather(0), ar: gather(1) })
}

request! {
    pub struct BootstrapRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        estimate: EstimateFields<'a>,
        scheme: Scheme,
        block: Option<usize>,
        horizon: Option<usize>,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    let model = request.spec.model();
    let sample = request.data.sample(&model)?;
    let residuals = request.estimate.residuals(&model);
    let coefficients = request.estimate.coefficients;
    let mut bootstrap = Bootstrap::new(&sample, coefficients, &residuals, request.scheme)?;
    bootstrap.block = request.block.unwrap_or(1);
    bootstrap.horizon = request.horizon;
    request.replicates.run(&bootstrap)
}

request! {
    pub struct RebuildRequest<'a> {
        spec: SpecFields<'a>,
        data: DataFields<'a>,
        estimate: EstimateFields<'a>,
        draw: Draw,
    }
}

pub fn rebuild(request: RebuildRequest) -> Result<Reply> {
    let model = request.spec.model();
    let sample = request.data.sample(&model)?;
    let residuals = request.estimate.residuals(&model);
    let coefficients = request.estimate.coefficients;
    let bootstrap = Bootstrap::new(&sample, coefficients, &residuals, Scheme::Parametric)?;
    let mut z = Output::new(sample.z.rows, sample.sites())?;
    bootstrap.rebuild(&mut request.draw.stream(), z.values())?;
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
        let process = Process::without_drift(model, self.coefficients);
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
