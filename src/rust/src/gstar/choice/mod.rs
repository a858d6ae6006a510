//! The automatic choice of a model: first the seasons, then the trend and memory, then neighbours.

pub mod candidate;
mod patch;
mod trial;

use super::method;
use super::prior::FEWEST_TIMES;
use super::sample::Sample;
use super::stability::Recursion;
use super::types::{Season, Source};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::View;
use crate::numeric::weights::Weights;
use crate::parallel;
use candidate::{Candidate, Trend, TRENDS};
use patch::Patch;
use trial::{unless_unfit, Trial};

/// Neighbours must cut the error by this share, since luck alone gives them a little half the time.
const NEIGHBOURS_MARGIN: f64 = 0.0025;
/// So must a moving average, by this over the number of origins. On a short panel its estimate is
/// the noisiest, and it wins by luck the most often.
const MOVING_AVERAGE_COST: f64 = 0.3;
/// And each lag by this share, so that a longer memory does not win by a hair.
const LAG_MARGIN: f64 = 1e-4;
/// Scores this close are a tie, which goes to the model that was tried first.
const TIE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub z: View<'a>,
    pub xreg: &'a [View<'a>],
    /// The candidates for the first-order neighbours.
    pub weights: &'a [Weights],
    /// Those of which the data have two cycles.
    pub periods: &'a [f64],
}

#[derive(Clone)]
pub struct Scored {
    pub candidate: Candidate,
    pub score: f64,
    /// What the score is multiplied by for the ranking.
    handicap: f64,
}

pub struct Choice {
    /// From the best down.
    pub ranking: Vec<Scored>,
    /// The place of the first that is sound on all the data.
    pub chosen: usize,
    pub sites_scored: usize,
    /// If the winner has neighbours, what each origin adds to its gain over the best model that
    /// has none.
    pub neighbours_gains: Vec<f64>,
    /// How many origins in a row share some of their errors.
    pub overlap: usize,
}

pub fn choose(problem: Problem) -> Result<Choice> {
    let patch = Patch::new(problem.z, problem.xreg, problem.weights);
    let xreg = Vec::from_iter(patch.iter().flat_map(|patch| &patch.xreg).map(View::from));
    let part = patch.as_ref().map_or(problem, |patch| Problem {
        z: (&patch.z).into(),
        xreg: &xreg,
        weights: &patch.weights,
        ..problem
    });
    let Search { tried: ranking, trial, .. } = Search::new(part).run()?;
    for (chosen, scored) in ranking.iter().enumerate() {
        if unless_unfit(is_sound(problem, &scored.candidate))? == Some(true) {
            let rival =
                ranking[chosen..].iter().position(|other| other.candidate.weights.is_none());
            let model = |place: usize| ranking[chosen + place].candidate.model(part.weights);
            let neighbours_gains = match rival {
                Some(0) | None => Vec::new(),
                Some(rival) => trial.gains(&model(0), &model(rival))?,
            };
            let (sites_scored, overlap) = (part.z.cols, trial.overlap());
            return Ok(Choice { ranking, chosen, sites_scored, neighbours_gains, overlap });
        }
    }
    Err(Error::Degenerate("No model could be fitted to these data."))
}

struct Search<'a> {
    problem: Problem<'a>,
    trial: Trial<'a>,
    /// From the best down.
    tried: Vec<Scored>,
}

impl<'a> Search<'a> {
    fn new(problem: Problem<'a>) -> Self {
        Self { problem, trial: Trial::new(problem.z, problem.xreg, problem.periods), tried: vec![] }
    }

    fn run(mut self) -> Result<Self> {
        // The mean is always sound, and is what remains when there are too few times to compare.
        let mean = Candidate::autoregression(Trend::Level, &[], 0);
        let score = self.trial.score(&mean.model(&[]))?;
        self.tried.push(Scored { candidate: mean, score, handicap: 1.0 });

        let periods = self.problem.periods;
        let seasons = candidate::seasons(periods);
        let probes = |season: &Vec<Season>| {
            [(Trend::Level, 1), (Trend::Level, 3), (Trend::Drift, 3)]
                .map(|(trend, order)| Candidate::autoregression(trend, season, order))
        };
        self.try_all(seasons.iter().flat_map(probes))?;

        let season = &self.best().seasons;
        let times = self.trial.first_origin();
        let memories = TRENDS.map(|trend| Candidate::of_each_memory(trend, season, periods, times));
        self.try_all(
            memories.concat().into_iter().chain(Candidate::with_changing_seasons(periods, season)),
        )?;

        self.try_all(self.with_neighbours(season))?;

        let best = self.best();
        let in_season =
            |season: &Vec<Season>| Candidate { seasons: season.clone(), ..best.clone() };
        self.try_all(seasons.iter().filter(|_| best.cycle.is_none()).map(in_season))?;
        self.try_all([Candidate { weights: None, ..self.best() }])?;
        Ok(self)
    }

    fn handicap(&self, candidate: &Candidate) -> f64 {
        let origins = (self.problem.z.rows - self.trial.first_origin()).max(1) as f64;
        (1.0 + NEIGHBOURS_MARGIN * f64::from(candidate.weights.is_some()))
            * (1.0 + LAG_MARGIN * candidate.lags.len() as f64)
            * (MOVING_AVERAGE_COST * candidate.error_lags.len() as f64 / origins).exp()
    }

    fn best(&self) -> Candidate {
        self.tried[0].candidate.clone()
    }

    /// The best model of each trend that has lags, and the first-order one, under each matrix.
    fn with_neighbours(&self, season: &[Season]) -> Vec<Candidate> {
        let with_lags = |trend| {
            let mut tried = self.tried.iter().map(|scored| &scored.candidate);
            tried.find(|candidate| candidate.trend == trend && !candidate.lags.is_empty()).cloned()
        };
        let first_order = Candidate::autoregression(self.best().trend, season, 1);
        let bases = [first_order].into_iter().chain(TRENDS.into_iter().filter_map(with_lags));
        let under_each = |base: Candidate| {
            (0..self.problem.weights.len())
                .map(move |number| Candidate { weights: Some(number), ..base.clone() })
        };
        bases.flat_map(under_each).collect()
    }

    fn try_all(&mut self, candidates: impl IntoIterator<Item = Candidate>) -> Result<()> {
        let weights = self.problem.weights;
        let mut fresh = Vec::new();
        for candidate in candidates {
            let is_known = self.tried.iter().any(|scored| scored.candidate == candidate);
            if !is_known
                && !fresh.contains(&candidate)
                && self.trial.admits(&candidate.model(weights))
            {
                fresh.push(candidate);
            }
        }
        let scored = parallel::map(fresh, parallel::LARGE_JOB, |candidate| {
            Ok(Scored {
                handicap: self.handicap(&candidate),
                score: self.trial.score(&candidate.model(weights))?,
                candidate,
            })
        })?;
        for new in scored {
            let beats = |old: &Scored| new.handicapped() < (1.0 - TIE) * old.handicapped();
            let place = self.tried.iter().position(beats).unwrap_or(self.tried.len());
            self.tried.insert(place, new);
        }
        Ok(())
    }
}

impl Scored {
    fn handicapped(&self) -> f64 {
        self.score * self.handicap
    }
}

/// Fitted to all the data, it converges, does not explode, and leaves out no site that a short
/// model could forecast. Seasonal means need each season twice.
fn is_sound(problem: Problem, candidate: &Candidate) -> Result<bool> {
    let Problem { z, xreg, weights, .. } = problem;
    let model = candidate.model(weights);
    if model.terms.is_empty() && model.degree() == 0 {
        return Ok(true);
    }
    ensure_memory(8 * z.rows * z.cols)?;
    let mut sample = Sample::new(&model, z, xreg)?;
    let fit = method::fit(&mut sample, &mut vec![0.0; z.rows * z.cols])?;
    let has_runs = |series: &[f64]| {
        series.windows(3).filter(|run| run.iter().all(|z| !z.is_nan())).count() >= FEWEST_TIMES
    };
    let fewest_seen = |series: &[f64], period: usize| {
        let seen = |row: &usize| series[row - model.degree()..=*row].iter().all(|z| !z.is_nan());
        let count = |season| (model.degree() + season..z.rows).step_by(period).filter(seen).count();
        (0..period).map(count).min().unwrap_or(0)
    };
    let is_served = |used: usize, series: &[f64]| {
        let is_seen = |season: &Season| match *season {
            Season::Means(period) => fewest_seen(series, period) >= 2,
            Season::Smooth(_) => true,
        };
        used > 0 && model.seasons.iter().all(is_seen)
    };
    let mut sites = fit.sites.iter().zip(z.columns());
    let is_left_out = sites.any(|(site, z)| !is_served(site.used, z) && has_runs(z));
    let recursion = Recursion::new(&model, (&fit.coefficients()).into(), Source::Values);
    Ok(fit.converged && !is_left_out && recursion.is_stable()?)
}
