//! The routines of the spatial regression family.

use super::reply::{reply, Reply};
use super::request::{choices, request};
use super::resample::{Draw, Replicates};
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::sandwich::Covariance;
use crate::numeric::weights::Weights;
use crate::regression::bootstrap::Bootstrap;
use crate::regression::conditional;
use crate::regression::estimate::Errors;
use crate::regression::generator::{Generator, Process};
use crate::regression::method;
use crate::regression::panel::Panel;
use crate::regression::problem::{Design, Problem};
use crate::regression::spatial::{Maps, Spatial, Usage};
use crate::regression::study::Study;
use crate::regression::types::{Effects, Form, Method, Spec};
use crate::resample::Scheme;

choices!(Form {
    "plain" => Form::Plain,
    "lag" => Form::Lag,
    "error" => Form::Error,
    "both" => Form::Both,
});

choices!(Method {
    "likelihood" => Method::Likelihood,
    "moments" => Method::Moments,
    "heteroskedastic" => Method::Heteroskedastic,
});

choices!(Effects {
    "none" => Effects::None,
    "site" => Effects::Site,
    "time" => Effects::Time,
    "both" => Effects::Both,
    "random" => Effects::Random,
});

request! {
    pub struct MapFields<'a> {
        lag: Weights,
        /// If the errors have a map of their own.
        error: Option<Weights>,
        /// The square roots of any case weights.
        level: Option<&'a [f64]>,
    }
}

impl MapFields<'_> {
    fn with<T>(&self, usage: Usage, work: impl FnOnce(Maps) -> Result<T>) -> Result<T> {
        let lag = Spatial::new(&self.lag, self.level, usage);
        let error = self.error.as_ref().map(|w| Spatial::new(w, self.level, usage));
        work(Maps { lag: &lag, error: error.as_ref().unwrap_or(&lag) })
    }
}

request! {
    /// All of a regression but its response.
    pub struct ModelFields<'a> {
        maps: MapFields<'a>,
        form: Form,
        method: Method,
        effects: Effects,
        lee_yu: bool,
        x: View<'a>,
        offset: Option<&'a [f64]>,
        exogenous: Option<View<'a>>,
    }
}

impl ModelFields<'_> {
    fn with<T>(&self, usage: Usage, work: impl FnOnce(&Problem) -> Result<T>) -> Result<T> {
        let level = self.maps.level.map_or_else(|| vec![1.0; self.maps.lag.sites()], Vec::from);
        let panel = Panel::new(self.x.rows, level, self.effects, self.lee_yu);
        let spec = Spec { form: self.form, method: self.method };
        let design = Design { x: self.x, offset: self.offset, exogenous: self.exogenous };
        self.maps.with(usage, |maps| work(&Problem::new(maps, spec, panel, design)?))
    }
}

request! {
    /// What new responses are drawn from.
    pub struct ProcessFields<'a> {
        trend: &'a [f64],
        rho: Option<f64>,
        lambda: Option<f64>,
        sd: f64,
        theta: f64,
    }
}

impl ProcessFields<'_> {
    fn generator<'a>(&'a self, maps: Maps<'a>) -> Result<Generator<'a>> {
        let Self { trend, rho, lambda, sd, theta } = *self;
        Generator::new(maps, Process { trend, rho, lambda, sd, theta })
    }
}

request! {
    pub struct RhoRequest {
        weights: Weights,
        rho: f64,
    }
}

pub fn range(request: RhoRequest) -> Result<Reply> {
    let range = Spatial::new(&request.weights, None, Usage::Once).range_for(request.rho)?;
    Ok(reply! { ends: vec![range.low, range.high], allows: range.contains(request.rho) })
}

pub fn multipliers(request: RhoRequest) -> Result<Reply> {
    let found = Spatial::new(&request.weights, None, Usage::Once).multipliers(request.rho)?;
    Ok(reply! {
        direct: vec![found.direct, found.direct_slope],
        total: vec![found.total, found.total_slope],
    })
}

request! {
    pub struct SimulateRequest<'a> {
        maps: MapFields<'a>,
        process: ProcessFields<'a>,
        draw: Draw,
    }
}

pub fn simulate(request: SimulateRequest) -> Result<Reply> {
    request.maps.with(Usage::Once, |maps| {
        let mut y = vec![0.0; request.process.trend.len()];
        request.process.generator(maps)?.draw_normal(&mut request.draw.stream(), &mut y);
        Ok(y.into())
    })
}

request! {
    pub struct FitRequest<'a> {
        model: ModelFields<'a>,
        y: &'a [f64],
        covariance: Covariance,
        /// For a robust covariance that lets neighbours be correlated.
        kernel: Option<Weights>,
    }
}

pub fn fit(request: FitRequest) -> Result<Reply> {
    let errors = match request.covariance {
        Covariance::Classical => Errors::Equal,
        Covariance::Robust => request.kernel.as_ref().map_or(Errors::BySite, Errors::Nearby),
    };
    request.model.with(Usage::Once, |problem| {
        let estimate = method::fit(problem, request.y, Some(errors))?;
        let of_rho = estimate.rho.map(|rho| problem.maps.lag.allows(rho));
        let of_lambda = estimate.lambda.map(|lambda| problem.maps.error.allows(lambda));
        Ok(reply! {
            coefficients: problem.coefficients(&estimate),
            covariance: problem.covariance(&estimate)?,
            variance: estimate.variance,
            theta: estimate.theta,
            log_lik: estimate.log_lik,
            converged: estimate.converged,
            on_bound: estimate.on_bound,
            rival: estimate.rival.map(|at| reply! {
                rho: at.rho,
                lambda: at.lambda,
                variance_ratio: at.variance_ratio,
                fall: at.fall,
            }),
            in_range: of_rho.into_iter().chain(of_lambda).collect::<Result<Vec<bool>>>()?,
            residuals: estimate.residuals,
            disturbances: estimate.disturbances.filter(|_| problem.panel.effects != Effects::None),
        })
    })
}

request! {
    pub struct ProfileRequest<'a> {
        model: ModelFields<'a>,
        y: &'a [f64],
        values: &'a [f64],
    }
}

pub fn profile(request: ProfileRequest) -> Result<Reply> {
    let ProfileRequest { model, y, values } = request;
    model.with(Usage::Once, |problem| Ok(method::profile(problem, y, values)?.into()))
}

request! {
    pub struct ScoresRequest<'a> {
        model: ModelFields<'a>,
        y: &'a [f64],
        rho: f64,
        lambda: f64,
    }
}

pub fn scores(request: ScoresRequest) -> Result<Reply> {
    request.model.with(Usage::Once, |problem| {
        let (scores, information) =
            method::scores(problem, request.y, request.rho, request.lambda)?;
        Ok(reply! { scores: scores, information: information })
    })
}

request! {
    pub struct ConditionRequest<'a> {
        precision: Weights,
        pull: &'a [f64],
        variances: bool,
    }
}

pub fn condition(request: ConditionRequest) -> Result<Reply> {
    let found = conditional::condition(&request.precision, request.pull, request.variances)?;
    Ok(reply! { means: found.means, variances: found.variances })
}

request! {
    pub struct BootstrapRequest<'a> {
        model: ModelFields<'a>,
        process: ProcessFields<'a>,
        residuals: &'a [f64],
        scheme: Scheme,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    let BootstrapRequest { model, process, residuals, scheme, replicates } = request;
    model.with(Usage::Once, |problem| {
        replicates.run(&Bootstrap::new(
            problem,
            process.generator(problem.maps)?,
            residuals,
            scheme,
        ))
    })
}

request! {
    pub struct StudyRequest<'a> {
        model: ModelFields<'a>,
        process: ProcessFields<'a>,
        replicates: Replicates,
    }
}

pub fn study(request: StudyRequest) -> Result<Reply> {
    let StudyRequest { model, process, replicates } = request;
    model.with(Usage::Repeated, |problem| {
        replicates.run(&Study { problem, generator: process.generator(problem.maps)? })
    })
}
