//! The routine that chooses a space-time model.

use super::reply::{reply, Reply};
use super::request::request;
use crate::error::Result;
use crate::gstar::choice::{self, Problem, Scored};
use crate::gstar::types::Season;
use crate::numeric::dense::View;
use crate::numeric::weights::Weights;

request! {
    pub struct ChoiceRequest<'a> {
        z: View<'a>,
        xreg: Vec<View<'a>>,
        weights: Vec<Weights>,
        periods: &'a [f64],
    }
}

pub fn choose(request: ChoiceRequest) -> Result<Reply> {
    let ChoiceRequest { z, xreg, weights, periods } = request;
    let found = choice::choose(Problem { z, xreg: &xreg, weights: &weights, periods })?;
    Ok(reply! {
        ranking: Vec::from_iter(found.ranking.iter().map(describe)),
        chosen: found.chosen + 1,
        sites_scored: found.sites_scored,
        neighbours_gains: found.neighbours_gains,
        overlap: found.overlap,
    })
}

/// In the terms of `GSTARfit()`, with the weights counted from one.
fn describe(Scored { candidate, score, .. }: &Scored) -> Reply {
    let kind = |season: &Season| match season {
        Season::Means(_) => "means".to_owned(),
        Season::Smooth(_) => "smooth".to_owned(),
    };
    let seasons = candidate.seasons.iter().map(|season| season.period());
    reply! {
        lags: candidate.lags.clone(),
        lambda: candidate.orders(),
        q_lags: candidate.error_lags.clone(),
        d: candidate.differences(),
        D: usize::from(candidate.cycle.is_some()),
        center: candidate.is_centred(),
        season: Vec::from_iter(candidate.seasons.iter().map(kind)),
        period: Vec::from_iter(seasons.chain(candidate.cycle.map(|cycle| cycle as f64))),
        weights: candidate.weights.map(|number| number + 1),
        score: *score,
    }
}
