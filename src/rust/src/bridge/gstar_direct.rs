//! The routines of the direct forecaster, which is the other half of a blend.

use super::gstar::{DataFields, HistoryFields};
use super::reply::{reply, Reply};
use super::request::{request, Counts};
use crate::error::Result;
use crate::gstar::direct::{self, Problem, Question};
use crate::numeric::dense::View;
use crate::numeric::weights::Weights;

request! {
    pub struct DirectRequest<'a> {
        data: DataFields<'a>,
        weights: Option<Weights>,
        periods: &'a [f64],
        is_alone: bool,
        is_linear: bool,
        /// `NULL` to forecast from the end of the data, with their own regressors.
        history: Option<HistoryFields<'a>>,
        /// Numbers of known rows of the history.
        origins: Counts,
        horizon: usize,
        levels: &'a [f64],
    }
}

pub fn forecast(request: DirectRequest) -> Result<Reply> {
    let DirectRequest {
        data,
        weights,
        periods,
        is_alone,
        is_linear,
        history,
        origins,
        horizon,
        levels,
    } = request;
    let weights = weights.as_ref();
    let problem = Problem { z: data.z, xreg: &data.xreg, weights, periods, is_alone, is_linear };
    let history = history.as_ref().map(HistoryFields::history);
    let found =
        direct::forecast(problem, Question { history, origins: &origins.0, horizon, levels })?;
    let each = |bounds: Vec<Vec<f64>>| Vec::from_iter(bounds.into_iter().map(Reply::from));
    Ok(
        reply! { pred: found.pred, se: found.se, lower: each(found.lower), upper: each(found.upper) },
    )
}

request! {
    pub struct SitesRequest<'a> {
        z: View<'a>,
    }
}

pub fn sites(request: SitesRequest) -> Result<Reply> {
    Ok(Vec::from_iter(request.z.columns().map(direct::can_serve)).into())
}
