//! Between a trial and its sketches: what each source is in a sketch, and how a sketch's guess
//! becomes a start for the exact search.

use super::equations::{parameter_of, variance_of, Equations};
use super::periodogram::{Periodogram, Plots, Swept};
use super::sketch::{Guess, Sketch};
use super::source::{Role, Source};
use super::trial::{Nugget, Term};
use crate::error::Result;
use crate::numeric::dense::Vector;

/// A field can be faint only if something else varies from plot to plot.
pub fn can_hide_a_field(equations: &Equations) -> bool {
    equations.has_nugget() || equations.trial.terms.iter().any(has_lone_plot)
}

/// On a plot that has a level to itself, the term acts as a nugget.
fn has_lone_plot(term: &Term) -> bool {
    let mut counts = vec![0; term.levels];
    term.level_of.iter().for_each(|&level| counts[level] += 1);
    counts.contains(&1)
}

/// The other sources, as one field's sketch sees them. A number is the place of a variance among
/// the parameters.
pub struct Roles<'a> {
    plots: Plots<'a>,
    /// Terms such as rows and columns, whose variances the sketch estimates.
    stripes: Vec<(usize, &'a Term)>,
    /// The other terms, such as varieties and blocks.
    scattered: Vec<(usize, &'a Term)>,
    nugget: Option<usize>,
    /// The nugget, or else the terms that act as one.
    white: Vec<usize>,
}

impl<'a> Roles<'a> {
    pub fn new(equations: &'a Equations, field: &'a Source) -> Self {
        let plots = Plots::new(equations.trial, field);
        let variances = |role| equations.with_role(role).map(|source| source.parameters.start);
        let (stripes, scattered): (Vec<_>, Vec<_>) = variances(Role::Term)
            .zip(&equations.trial.terms)
            .partition(|term| plots.is_striped_by(term.1));
        let nugget = equations.nugget_of(field).map(|nugget| nugget.parameters.start);
        let lone = scattered.iter().filter(|term| has_lone_plot(term.1)).map(|term| term.0);
        let white = nugget.map_or_else(|| lone.collect(), |nugget| vec![nugget]);
        Self { plots, stripes, scattered, nugget, white }
    }

    /// The ways to clear the residuals. Varieties hide a faint field until they are taken out, but
    /// blocks may have taken the field's place, so the residuals are also left as they are.
    pub fn sweeps(&self, best: &Vector) -> Vec<Vec<(&'a Term, f64)>> {
        let Some(nugget) = self.nugget.filter(|_| !self.scattered.is_empty()) else {
            return vec![Vec::new()];
        };
        // A field that is nearly a plane has a variance far beyond the residuals' own of one.
        let field = variance_of(best[self.plots.field.parameters.start]);
        let of_plot = (variance_of(best[nugget]) + field).min(1.0);
        let swept =
            self.scattered.iter().map(|&(at, term)| (term, variance_of(best[at]) / of_plot));
        vec![swept.collect(), Vec::new()]
    }

    pub fn sketch(&self, y: &[f64], swept: &Swept) -> Result<Sketch<'a>> {
        let stripes = Vec::from_iter(self.stripes.iter().map(|term| term.1));
        let periodogram = Periodogram::new(&self.plots, y, swept, &stripes)?;
        Ok(Sketch::new(self.plots.field, periodogram, self.plots.trial.divisor))
    }

    /// Several fields share their other variances, so one alone does not move them.
    fn is_one_of_several(&self) -> bool {
        self.plots.trial.fields.len() > 1
    }

    fn shares_white(&self) -> bool {
        self.is_one_of_several() && self.plots.trial.nugget != Nugget::ByField
    }

    pub fn held_white(&self, base: &Vector) -> Option<f64> {
        self.shares_white().then(|| self.white.iter().map(|&at| variance_of(base[at])).sum())
    }

    /// `base`, with what the sketch has estimated.
    pub fn start(&self, guess: &Guess, base: &Vector, swept: &Swept) -> Vector {
        let mut start = base.clone();
        self.set_field(guess, &mut start);
        if self.is_one_of_several() {
            if !self.shares_white() {
                self.set_white(guess.white, &mut start);
            }
            return start;
        }
        for (term, &variance) in self.stripes.iter().zip(&guess.stripes) {
            start[term.0] = parameter_of(variance);
        }
        if swept.is_empty() {
            self.scattered.iter().for_each(|term| start[term.0] = 0.0);
        }
        self.set_white(guess.white, &mut start);
        start
    }

    fn set_field(&self, guess: &Guess, start: &mut Vector) {
        start[self.plots.field.parameters.start] = parameter_of(guess.field);
        start.as_mut_slice()[self.plots.field.correlations()].copy_from_slice(&guess.free);
    }

    fn set_white(&self, variance: f64, start: &mut Vector) {
        let each = parameter_of(variance / self.white.len() as f64);
        self.white.iter().for_each(|&at| start[at] = each);
    }
}

/// Every field at the top of its own sketch, with a nugget and with none. No field could make that
/// move alone.
pub fn joint_starts(
    equations: &Equations,
    sketches: &[Sketch],
    base: &Vector,
) -> Result<Vec<Vector>> {
    let start = |held: Option<f64>| {
        let mut start = base.clone();
        let (mut total, mut plots) = (0.0, 0.0);
        for (field, sketch) in equations.with_role(Role::Field).zip(sketches) {
            let peaks = sketch.survey(held)?.peaks;
            let higher = |best: Guess, next: Guess| if next.gain > best.gain { next } else { best };
            let Some(top) = peaks.into_iter().reduce(higher) else { continue };
            let roles = Roles::new(equations, field);
            plots += roles.plots.range.len() as f64;
            total += roles.plots.range.len() as f64 * top.white;
            roles.set_field(&top, &mut start);
            roles.set_white(
                if roles.shares_white() { total / plots } else { top.white },
                &mut start,
            );
        }
        Ok(start)
    };
    [None, Some(0.0)].into_iter().map(start).collect()
}
