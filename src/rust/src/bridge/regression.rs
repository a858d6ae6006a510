//! The routines of the spatial regression family.

use super::reply::{reply, Reply};
use super::request::{choices, request};
use super::resample::{Draw, Replicates};
use crate::error::Result;
use crate::numeric::dense::View;
use crate::numeric::sandwich::Covariance;
use crate::numeric::weights::Weights;
use crate::regression::bootstrap::Bootstrap;
use crate::regression::generator::Generator;
use crate::regression::method;
use crate::regression::problem::Problem;
use crate::regression::spatial::{Spatial, Usage};
use crate::regression::study::Study;
use crate::regression::types::{Form, Method, Spec};
use crate::resample::Scheme;

choices!(Form {
    "lag" => Form::Lag,
    "error" => Form::Error,
    "both" => Form::Both,
});

choices!(Method {
    "likelihood" => Method::Likelihood,
    "moments" => Method::Moments,
});

request! {
    /// All of a regression but its response and its weights.
    pub struct ModelFields<'a> {
        form: Form,
        method: Method,
        x: View<'a>,
        offset: Option<&'a [f64]>,
    }
}

impl ModelFields<'_> {
    fn problem<'a>(&'a self, spatial: &'a Spatial) -> Result<Problem<'a>> {
        let spec = Spec { form: self.form, method: self.method };
        Problem::new(spatial, spec, self.x, self.offset)
    }
}

request! {
    /// What new responses are drawn from.
    pub struct ProcessFields<'a> {
        trend: &'a [f64],
        rho: Option<f64>,
        lambda: Option<f64>,
        sd: f64,
    }
}

impl ProcessFields<'_> {
    fn generator<'a>(&'a self, spatial: &'a Spatial) -> Result<Generator<'a>> {
        Generator::new(spatial, self.trend, self.rho, self.lambda, self.sd)
    }
}

request! {
    pub struct RhoRequest {
        weights: Weights,
        rho: f64,
    }
}

pub fn range(request: RhoRequest) -> Result<Reply> {
    let range = Spatial::new(&request.weights, Usage::Once).range_for(request.rho)?;
    Ok(reply! { ends: vec![range.low, range.high], allows: range.contains(request.rho) })
}

pub fn multipliers(request: RhoRequest) -> Result<Reply> {
    let found = Spatial::new(&request.weights, Usage::Once).multipliers(request.rho)?;
    Ok(reply! {
        direct: vec![found.direct, found.direct_slope],
        total: vec![found.total, found.total_slope],
    })
}

request! {
    pub struct SimulateRequest<'a> {
        weights: Weights,
        process: ProcessFields<'a>,
        draw: Draw,
    }
}

pub fn simulate(request: SimulateRequest) -> Result<Reply> {
    let spatial = Spatial::new(&request.weights, Usage::Once);
    let mut y = vec![0.0; request.weights.sites()];
    request.process.generator(&spatial)?.draw_normal(&mut request.draw.stream(), &mut y);
    Ok(y.into())
}

request! {
    pub struct FitRequest<'a> {
        weights: Weights,
        model: ModelFields<'a>,
        y: &'a [f64],
        covariance: Covariance,
    }
}

pub fn fit(request: FitRequest) -> Result<Reply> {
    let spatial = Spatial::new(&request.weights, Usage::Once);
    let problem = request.model.problem(&spatial)?;
    let estimate = method::fit(&problem, request.y, Some(request.covariance))?;
    let in_range = estimate.spatial().map(|value| spatial.allows(value));
    Ok(reply! {
        coefficients: problem.coefficients(&estimate),
        covariance: problem.covariance(&estimate)?,
        variance: estimate.variance,
        log_lik: estimate.log_lik,
        converged: estimate.converged,
        in_range: in_range.collect::<Result<Vec<bool>>>()?,
        residuals: estimate.residuals,
    })
}

request! {
    pub struct ProfileRequest<'a> {
        weights: Weights,
        model: ModelFields<'a>,
        y: &'a [f64],
        values: &'a [f64],
    }
}

pub fn profile(request: ProfileRequest) -> Result<Reply> {
    let spatial = Spatial::new(&request.weights, Usage::Once);
    let problem = request.model.problem(&spatial)?;
    Ok(method::profile(&problem, request.y, request.values)?.into())
}

request! {
    pub struct BootstrapRequest<'a> {
        weights: Weights,
        model: ModelFields<'a>,
        process: ProcessFields<'a>,
        residuals: &'a [f64],
        scheme: Scheme,
        replicates: Replicates,
    }
}

pub fn bootstrap(request: BootstrapRequest) -> Result<Reply> {
    let spatial = Spatial::new(&request.weights, Usage::Once);
    let problem = request.model.problem(&spatial)?;
    let generator = request.process.generator(&spatial)?;
    request.replicates.run(&Bootstrap::new(&problem, generator, request.residuals, request.scheme))
}

request! {
    pub struct StudyRequest<'a> {
        weights: Weights,
        model: ModelFields<'a>,
        process: ProcessFields<'a>,
        replicates: Replicates,
    }
}

pub fn study(request: StudyRequest) -> Result<Reply> {
    let spatial = Spatial::new(&request.weights, Usage::Repeated);
    let problem = request.model.problem(&spatial)?;
    let generator = request.process.generator(&spatial)?;
    request.replicates.run(&Study { problem: &problem, generator })
}
