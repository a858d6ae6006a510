//! The highest maximum of a trial's likelihood.
//!
//! Newton's method climbs from four kinds of start. Only the number of points in a scan depends on
//! the size of the trial.
//!
//! 1. The peaks of a scan of the correlations, with half of the variance in the field.
//! 2. The peaks of a sketch, which tries every share of the variance at many more correlations. A
//!    faint, smooth field has its maximum far from the others, and only shows at its own share.
//! 3. For ML with many fixed terms, the best maximum with its signs changed.
//! 4. Where the best maximum leaves a field's correlations vague, the peaks of further scans, and
//!    the maxima of the forms of field that are special cases.
//!
//! Independent errors have no correlations to scan, and climb from three shares of the variance.

use super::equations::{parameter_of, variance_of, Equations};
use super::likelihood::{Likelihood, Rescaled, LOST};
use super::periodogram::Plots;
use super::proposals::{can_hide_a_field, joint_starts, Roles};
use super::sketch::{leeway, Guess, Survey, TOO_CLOSE};
use super::source::{Role, Source};
use super::trial::Nugget;
use crate::error::Result;
use crate::lattice::maxima::{Maxima, Rival};
use crate::lattice::scan::{margin, Scan, NEARLY_ALL};
use crate::lattice::types::{Divisor, Form};
use crate::numeric::bounded_newton::{climb_unless, Summit};
use crate::numeric::dense::{Matrix, Vector};
use crate::numeric::vector::sum_squares;
use crate::parallel;

/// The share of the variance that the first scan gives to the random terms and the nugget.
const EVEN_SHARE: f64 = 0.5;
/// Those of the further scans: a strong field and a weak one.
const OTHER_SHARES: [f64; 2] = [0.1, 0.85];
/// When one of several fields is scanned alone, its variance is multiplied by each of these. Fields
/// that share fixed varieties can pass their errors to one another.
const RATIOS: [f64; 3] = [1.0, 0.1, 10.0];
/// A correlation is vague if its inverse hyperbolic tangent has a larger standard error than this.
/// It is what a hundred plots give, and chance alone can then make another maximum.
const VAGUE: f64 = 0.1;
/// A peak of a further scan is not climbed if it is this far below the best maximum.
const HOPELESS: f64 = 10.0;
/// What changing the sign of every other row, column, or both does to a10, a01 and a11.
const MIRRORS: [[f64; 3]; 3] = [[-1.0, 1.0, -1.0], [1.0, -1.0, -1.0], [-1.0, -1.0, 1.0]];
/// The least variance of a field at the start. The mean may fit one field exactly.
const LEAST_START: f64 = 1e-6;

pub fn maximise(likelihood: &Likelihood) -> Result<(Summit, Option<Rival>)> {
    let search = Search::run(likelihood)?;
    let height = |at: &Vector| Ok(search.hill.height(at)?.map_or(f64::MIN, |found| found.0));
    let best = search.best()?;
    let rival = search.maxima.rival(|top| search.rival_theta(top, best), height)?;
    Ok((best.clone(), rival))
}

struct Search<'l, 'a> {
    equations: &'a Equations<'a>,
    y: &'l [f64],
    hill: Rescaled<'l, 'a>,
    fields: Vec<&'a Source>,
    maxima: Maxima,
}

impl<'l, 'a> Search<'l, 'a> {
    fn run(likelihood: &'l Likelihood<'a, 'l>) -> Result<Self> {
        let Likelihood { equations, y } = *likelihood;
        let hill = Rescaled { likelihood, bounds: equations.bounds() };
        let fields = Vec::from_iter(equations.with_role(Role::Field));
        let mut search = Self { equations, y, hill, fields, maxima: Maxima::default() };
        search.climb(search.scan(&search.first_guess(EVEN_SHARE), &search.fields, f64::MIN)?)?;
        if equations.form.is_none() {
            search.climb(OTHER_SHARES.map(|share| search.first_guess(share)).into())?;
            return Ok(search);
        }
        if can_hide_a_field(equations) {
            search.follow_sketches()?;
        }
        search.change_signs()?;
        let vague = search.vague_fields()?;
        if !vague.is_empty() {
            search.scan_further(&vague)?;
            search.follow_special_forms()?;
        }
        Ok(search)
    }

    fn best(&self) -> Result<&Summit> {
        self.maxima.best().ok_or(LOST)
    }

    fn climb(&mut self, starts: Vec<Vector>) -> Result<()> {
        let hill = &self.hill;
        self.maxima.climb_from(starts, 50 * self.equations.matrix.cost(), |start, maxima| {
            climb_unless(hill, start, &hill.bounds, |at| maxima.is_known(at))
        })
    }

    /// Each field has the variance of its own plots, less `share` for the independent sources.
    fn first_guess(&self, share: f64) -> Vector {
        let Equations { trial, sources, .. } = self.equations;
        let independent = (trial.terms.len() + usize::from(self.equations.has_nugget())) as f64;
        let mut guess = Vector::zeros(self.equations.parameters());
        let mut quietest = f64::INFINITY;
        for field in &self.fields {
            let own = &self.y[Plots::new(trial, field).range];
            let variance = (sum_squares(own) / own.len() as f64).max(LEAST_START);
            guess[field.parameters.start] = parameter_of((1.0 - share) * variance);
            quietest = quietest.min(variance);
        }
        for source in sources.iter().filter(|source| source.role != Role::Field) {
            guess[source.parameters.start] = parameter_of(share * quietest / independent);
        }
        for field in self.fields.iter().filter(|_| trial.nugget == Nugget::ByField) {
            let variance = variance_of(guess[field.parameters.start]) / (1.0 - share);
            if let Some(nugget) = self.equations.nugget_of(field) {
                guess[nugget.parameters.start] = parameter_of(share * variance / independent);
            }
        }
        guess
    }

    /// The peaks above `lowest` of a scan of the correlations of `fields` together, with the ratios
    /// of the variances as in `base`.
    fn scan(&self, base: &Vector, fields: &[&Source], lowest: f64) -> Result<Vec<Vector>> {
        let dimensions = fields.iter().map(|field| field.correlations().len()).max().unwrap_or(0);
        let scan = Scan::new(dimensions, self.equations.trial.residual_df());
        scan.peaks(self.equations.matrix.cost(), |point| {
            let mut at = base.clone();
            for field in fields {
                at.as_mut_slice()[field.correlations()].copy_from_slice(&field.free_at(point));
            }
            self.height_above(&at, lowest)
        })
    }

    /// Sketches each field in turn, with the others at their best so far.
    fn follow_sketches(&mut self) -> Result<()> {
        let mut first_sketches = Vec::new();
        for field in self.fields.clone() {
            let roles = Roles::new(self.equations, field);
            for (number, swept) in roles.sweeps(&self.best()?.at).into_iter().enumerate() {
                let sketch = roles.sketch(self.y, &swept)?;
                let base = self.best()?.at.clone();
                let survey = sketch.survey(roles.held_white(&base))?;
                self.follow(survey, |guess| roles.start(guess, &base, &swept))?;
                if number == 0 {
                    first_sketches.push(sketch);
                }
            }
        }
        if self.fields.len() > 1 {
            self.climb(joint_starts(self.equations, &first_sketches, &self.best()?.at)?)?;
        }
        Ok(())
    }

    /// Climbs from a sketch's peaks, and then from those that the exact likelihood has among the
    /// points that the sketch cannot rank.
    fn follow(&mut self, survey: Survey, start: impl Fn(&Guess) -> Vector + Sync) -> Result<()> {
        let mut starts = Vec::new();
        for peak in &survey.peaks {
            let lowest = self.best()?.value - leeway(peak.gain.abs());
            starts.extend(self.height_above(&start(peak), lowest)?.map(|found| found.1));
        }
        self.climb(starts)?;
        if survey.contenders.iter().flatten().count() > 1 {
            let lowest = self.best()?.value - TOO_CLOSE;
            let cost = 10 * self.equations.matrix.cost();
            let heights = parallel::map(&survey.contenders, cost, |guess| {
                guess.as_ref().map_or(Ok(None), |guess| self.height_above(&start(guess), lowest))
            })?;
            self.climb(survey.scan.peaks_among(heights))?;
        }
        Ok(())
    }

    fn height_above(&self, at: &Vector, lowest: f64) -> Result<Option<(f64, Vector)>> {
        Ok(self.hill.height(at)?.filter(|found| found.0 > lowest))
    }

    /// ML rewards a field for the variance that the fixed terms hide. When they are many, any
    /// strong correlation beats none, and so each pair of signs has a maximum.
    fn change_signs(&mut self) -> Result<()> {
        let trial = self.equations.trial;
        let has_few_terms = trial.residual_df() as f64 >= NEARLY_ALL * trial.cells.len() as f64;
        if has_few_terms || matches!(trial.divisor, Divisor::DegreesOfFreedom) {
            return Ok(());
        }
        for field in self.fields.clone() {
            let best = self.best()?;
            let theta = field.theta(&best.at.as_slice()[field.correlations()]);
            let mut starts = Vec::new();
            for signs in &MIRRORS[..if theta.len() == 1 { 1 } else { MIRRORS.len() }] {
                let mirrored = Vec::from_iter(theta.iter().zip(signs).map(|(a, sign)| a * sign));
                let mut at = best.at.clone();
                at.as_mut_slice()[field.correlations()].copy_from_slice(&field.free(&mirrored));
                let lowest = best.value - margin(trial.residual_df());
                starts.extend(self.height_above(&at, lowest)?.map(|found| found.1));
            }
            self.climb(starts)?;
        }
        Ok(())
    }

    fn is_zero(&self, source: &Source, at: &Vector) -> bool {
        at[source.parameters.start] <= self.hill.bounds.low[source.parameters.start]
    }

    /// Those whose correlations the best maximum hardly fixes. A field with no variance is one.
    fn vague_fields(&self) -> Result<Vec<&'a Source>> {
        let best = self.best()?;
        let size = best.at.len();
        // A unit of information keeps the inverse finite, and is little beside 1 / VAGUE^2.
        let inverse = (&best.curvature + Matrix::identity(size, size)).try_inverse().ok_or(LOST)?;
        let is_vague = |field: &&Source| {
            let unit = field.free_at(&[1.0, 1.0, 0.0]);
            field.correlations().zip(unit).any(|(at, unit)| inverse[(at, at)].sqrt() > VAGUE * unit)
        };
        Ok(self.fields.iter().copied().filter(is_vague).collect())
    }

    /// Scans all the fields at other shares, and then each vague one of several alone.
    fn scan_further(&mut self, vague: &[&Source]) -> Result<()> {
        let has_shares = self.fields.len() < self.equations.sources.len();
        for share in OTHER_SHARES.into_iter().filter(|_| has_shares) {
            let lowest = self.best()?.value - HOPELESS;
            self.climb(self.scan(&self.first_guess(share), &self.fields, lowest)?)?;
        }
        let are_several = self.fields.len() > 1;
        for &field in vague.iter().filter(|_| are_several) {
            let best = self.best()?.clone();
            for ratio in RATIOS {
                let mut base = best.at.clone();
                let variance = field.parameters.start;
                base[variance] = parameter_of(ratio * variance_of(base[variance]));
                self.climb(self.scan(&base, &[field], best.value - HOPELESS)?)?;
            }
        }
        Ok(())
    }

    /// Climbs from the maxima of each form that is a special case, so that none is more likely.
    fn follow_special_forms(&mut self) -> Result<()> {
        let forms: &[Form] = match self.equations.form {
            Some(Form::Full) => &[Form::DoublyGeometric, Form::Nearest],
            Some(Form::Nearest) => &[Form::NearestEqual],
            Some(Form::DoublyGeometric | Form::NearestEqual) | None => &[],
        };
        for &form in forms {
            let equations = self.equations.with_form(form)?;
            let likelihood = Likelihood { equations: &equations, y: self.y };
            let special = Search::run(&likelihood)?;
            let lowest = special.best()?.value - TOO_CLOSE;
            let tops = special.maxima.all().iter().filter(|top| top.value > lowest);
            self.climb(tops.map(|top| self.embed(&equations, &top.at)).collect())?;
        }
        Ok(())
    }

    /// The parameters here that give the same model as `at` gives in a special form.
    fn embed(&self, special: &Equations, at: &Vector) -> Vector {
        let mut here = Vec::new();
        for (own, other) in self.equations.sources.iter().zip(&special.sources) {
            let free = &at.as_slice()[other.correlations()];
            here.push(at[other.parameters.start]);
            match own.grid.rows > 1 && own.grid.cols > 1 {
                true => here.extend(own.free(&other.alpha(free)[..own.correlations().len()])),
                false => here.extend(free),
            }
        }
        here.into()
    }

    /// `None` if it has lost a field that the best has: any correlations are then a maximum.
    fn rival_theta(&self, top: &Summit, best: &Summit) -> Option<Vec<f64>> {
        let mut theta = Vec::new();
        for field in &self.fields {
            match (self.is_zero(field, &top.at), self.is_zero(field, &best.at)) {
                (true, false) => return None,
                (true, true) => theta.extend(field.correlations().map(|_| 0.0)),
                (false, _) => theta.extend(field.theta(&top.at.as_slice()[field.correlations()])),
            }
        }
        Some(theta)
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::{striped_trial, yields};
    use super::*;

    #[test]
    fn a_special_form_has_the_same_height_once_embedded_even_at_its_bounds() {
        let pairs = [
            (Form::Full, Form::DoublyGeometric),
            (Form::Full, Form::Nearest),
            (Form::Nearest, Form::NearestEqual),
        ];
        for (form, special_form) in pairs {
            let trial = striped_trial(7, 6, form);
            let y = &yields(&trial, 1, |_, _| 0.0);
            let equations = Equations::new(&trial, &[true]).unwrap();
            let special = equations.with_form(special_form).unwrap();
            let likelihood = Likelihood { equations: &equations, y };
            let search = Search::run(&likelihood).unwrap();
            let likelihood = Likelihood { equations: &special, y };
            let hill = Rescaled { likelihood: &likelihood, bounds: special.bounds() };
            for first in [-0.4, 4.9] {
                let at =
                    Vector::from_fn(special.parameters(), |i, _| [3.0, 5.0, first, 3.0, 6.0][i]);
                let expected = hill.height(&at).unwrap().unwrap().0;
                let found = search.hill.height(&search.embed(&special, &at)).unwrap().unwrap().0;
                assert!((found - expected).abs() < 1e-5);
                assert!(search.best().unwrap().value > expected);
            }
        }
    }
}
