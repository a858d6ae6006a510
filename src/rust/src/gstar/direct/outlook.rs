//! Puts the rules to a question: which rule serves each forecast, and how sure it is.

use super::panel::Panel;
use super::rules::{self, in_groups, Rule};
use super::signals::{neighbour_gaps, Signals};
use super::tails::Tails;
use super::Question;
use crate::error::Result;
use crate::numeric::vector::{sum_squares, zero_if_nan};
use std::collections::BTreeSet;

/// Each horizon up to this has a rule of its own. Later rules are a tenth apart.
const EVERY_HORIZON: usize = 24;
/// A site's size of error is pulled towards the usual one by this many examples' worth.
const SIZE_PRIOR: f64 = 20.0;
/// Past errors flatter a rule, whose scale, seasons, base and slopes were all chosen on them. So
/// bounds are widened by a factor, and as if for this many estimates. Both were set so that the
/// intervals cover on real panels.
const OPTIMISM: f64 = 1.05;
const ESTIMATES: f64 = 10.0;
/// The errors that are held at once. It changes no result.
const ERRORS_PER_BATCH: usize = 10_000_000;

/// One forecast in the units of its site's track. `origin` is a place among the origins.
pub struct Outlook {
    pub site: usize,
    pub origin: usize,
    pub step: usize,
    pub centre: f64,
    /// What the tails are multiplied by.
    pub spread: f64,
    /// From the site's last value, which is more than `step` after a gap.
    steps: usize,
}

/// What one site makes of one rule.
struct Answer {
    outlooks: Vec<Outlook>,
    errors: Vec<f64>,
    /// The site's spread at the origin of each error.
    spreads: Vec<f64>,
    /// For each of the `POWERS`, minus the log-likelihood of the errors.
    losses: [f64; 3],
}

/// The errors' size is taken to follow one of these powers of the spread. A series whose noise is
/// steady does best with none, since its recent changes are large or small by chance alone.
const POWERS: [fn(f64) -> f64; 3] = [|_| 1.0, f64::sqrt, |spread| spread];

impl Answer {
    fn new(outlooks: Vec<Outlook>, errors: Vec<f64>, spreads: Vec<f64>) -> Self {
        let count = errors.len() as f64;
        let typical = (spreads.iter().map(|spread| spread.ln()).sum::<f64>() / count).exp();
        let loss = |power: fn(f64) -> f64| {
            let squares =
                errors.iter().zip(&spreads).map(|(error, &by)| (error / power(by)).powi(2));
            let size = (squares.sum::<f64>() / count).max(f64::MIN_POSITIVE).sqrt();
            zero_if_nan(count * (size * power(typical)).ln())
        };
        Self { losses: POWERS.map(loss), outlooks, errors, spreads }
    }
}

/// Puts the errors and the outlooks in units of the likeliest power of the spread.
fn standardise(answers: &mut [Answer]) {
    let total = |number: usize| answers.iter().map(|answer| answer.losses[number]).sum::<f64>();
    let best =
        (1..POWERS.len())
            .fold(0, |best, next| if total(next) < total(best) - 1e-6 { next } else { best });
    for Answer { outlooks, errors, spreads, .. } in answers {
        errors.iter_mut().zip(spreads).for_each(|(error, spread)| *error /= POWERS[best](*spread));
        outlooks.iter_mut().for_each(|outlook| outlook.spread = POWERS[best](outlook.spread));
    }
}

/// The horizon of the rule that serves a forecast this many steps on.
fn horizon_for(steps: usize, reach: usize) -> usize {
    let steps = steps.min(reach);
    let later = std::iter::successors(Some(EVERY_HORIZON), |horizon| Some(horizon + horizon / 10));
    later.take_while(|&horizon| horizon <= steps).last().unwrap_or(steps)
}

/// Learns from `past`, and gives each forecast from `present`, with the tails of its rule.
pub fn answer(
    past: &Panel,
    present: &Panel,
    question: Question,
    mut give: impl FnMut(Outlook, &Tails),
) -> Result<()> {
    let examples = Vec::from_iter(past.tracks.iter().map(|track| track.examples(0).len()));
    // A rule keeps at least half the rows as examples.
    let reach = (examples.iter().max().unwrap_or(&0) / 2).max(1);
    let cases = |site: usize| {
        let origins = question.origins.iter().enumerate();
        let starts = origins.filter_map(move |(origin, &known)| {
            present.tracks[site].latest(known).map(|row| (origin, row, known - 1 - row))
        });
        starts.flat_map(|start| (1..=question.horizon).map(move |step| (start, step)))
    };
    let wanted =
        (0..past.tracks.len()).flat_map(cases).map(|((.., gap), step)| (gap + step).min(reach));
    let wanted = BTreeSet::from_iter(wanted.chain([1]));
    let horizons = BTreeSet::from_iter(wanted.into_iter().map(|steps| horizon_for(steps, reach)));
    let mut rules = rules::learn(past, &Vec::from_iter(horizons))?;
    rules.retain(|rule| !rule.slopes.is_empty());

    let mut shortest = None;
    for batch in rules.chunks((ERRORS_PER_BATCH / examples.iter().sum::<usize>().max(1)).max(1)) {
        let start = || Vec::from_iter(batch.iter().map(|_| Vec::new()));
        let mut groups = in_groups(past, start, |answers: &mut Vec<Vec<Answer>>, site, learnt| {
            let gaps = neighbour_gaps(past, site);
            let other = (!std::ptr::eq(past, present))
                .then(|| (Signals::new(present, site), neighbour_gaps(present, site)));
            let (now, gaps_now) = other.as_ref().map_or((learnt, &gaps), |(now, gaps)| (now, gaps));
            let served = cases(site).map(|case| (horizon_for(case.0 .2 + case.1, reach), case));
            let served = Vec::from_iter(served);
            for (rule, answers) in batch.iter().zip(answers) {
                let lesson = rule.lesson(learnt, &gaps);
                let (slopes, errors) = rule.at_site(&lesson)?;
                let spreads = lesson.rows.iter().map(|&row| learnt.spread(row)).collect();
                let own = served.iter().filter(|case| case.0 == rule.horizon);
                let outlooks = own.map(|&(_, ((origin, row, gap), step))| {
                    let steps = gap + step;
                    let centre = rule.apply(&slopes, now, gaps_now, row, steps);
                    Outlook { site, origin, step, centre, spread: now.spread(row), steps }
                });
                answers.push(Answer::new(outlooks.collect(), errors, spreads));
            }
            Ok(())
        })?;
        for (number, rule) in batch.iter().enumerate() {
            let answers = groups.iter_mut().flat_map(|group| std::mem::take(&mut group[number]));
            bound(rule, answers.collect(), question.levels, &mut shortest, &mut give);
        }
    }
    Ok(())
}

/// `shortest` is the horizon and the mean squared error of the first rule. Past its own horizon, a
/// rule's errors go on growing at the rate at which they have grown since that one.
fn bound(
    rule: &Rule,
    mut answers: Vec<Answer>,
    levels: &[f64],
    shortest: &mut Option<(f64, f64)>,
    give: &mut impl FnMut(Outlook, &Tails),
) {
    standardise(&mut answers);
    let count: usize = answers.iter().map(|answer| answer.errors.len()).sum();
    let usual =
        answers.iter().map(|answer| sum_squares(&answer.errors)).sum::<f64>() / count as f64;
    let usual = usual.max(f64::MIN_POSITIVE);
    let size = |Answer { errors, .. }: &Answer| {
        ((sum_squares(errors) + SIZE_PRIOR * usual) / (errors.len() as f64 + SIZE_PRIOR)).sqrt()
    };
    let sizes = Vec::from_iter(answers.iter().map(size));
    let standardised = answers
        .iter()
        .zip(&sizes)
        .flat_map(|(answer, size)| answer.errors.iter().map(move |error| error / size));
    // Errors at neighbouring origins overlap, so a longer horizon has fewer to go by.
    let horizon = rule.horizon as f64;
    let rows = answers.iter().map(|answer| answer.errors.len()).max().unwrap_or(1) as f64;
    let allowance = OPTIMISM * (1.0 + ESTIMATES * horizon.sqrt() / rows).sqrt();
    let tails = Tails::new(standardised.collect(), levels, allowance);

    let (first_horizon, first_usual) = *shortest.get_or_insert((horizon, usual));
    let growth = match horizon > first_horizon {
        true => (0.5 * (usual / first_usual).ln() / (horizon / first_horizon).ln()).clamp(0.0, 1.0),
        false => 0.5,
    };
    for (answer, size) in answers.into_iter().zip(sizes) {
        for mut outlook in answer.outlooks {
            outlook.spread *= size * (outlook.steps as f64 / horizon).powf(growth);
            give(outlook, &tails);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_is_never_for_more_steps_than_it_serves_nor_a_tenth_fewer() {
        assert_eq!(
            [1, 23, 24, 25, 26, 50].map(|steps| horizon_for(steps, 40)),
            [1, 23, 24, 24, 26, 39]
        );
        assert!(
            (1..5000).all(|steps| (10 * steps / 11..=steps).contains(&horizon_for(steps, 5000)))
        );
    }
}
