//! The search for every maximum of the likelihood.
//!
//! A lag alone has one. Two can arise in three ways: a lag and spatial errors swap roles, random
//! effects follow the slopes within sites or those between them, and spatial errors follow the slopes
//! of the smooth part of the data or those of the rough part.
//!
//! A survey finds the peaks by sketches of the log-determinants, and each is then climbed with exact
//! ones. A sketch costs three times the factorisations of a direct search. So a model with one spatial
//! coefficient is searched directly first, and a survey under a ceiling, which costs none, mostly shows
//! that nothing else comes close.

use super::log_det::{Curve, Local};
use super::spatial::Reach;
use super::surface::{Branch, Surface};
use super::survey::{as_loss, Findings, Place, Survey};
use super::theta;
use super::types::Form;
use crate::error::{Error, Result};
use crate::numeric::dense::Vector;
use crate::numeric::optimise::newton;

pub(super) const NOT_FOUND: Error = Error::NotConverged("The search for the spatial coefficient");

/// Two climbs have found one maximum if they end this close in log theta, and in each coefficient as
/// a share of its safe half range.
const SAME_THETA: f64 = 0.02;
const SAME_COEFFICIENT: f64 = 0.004;
/// Past this logit, about 0.01% of the range from its end, rounding can stall a climb to that end.
const NEAR_END: f64 = 9.0;
/// An end whose log-likelihood is within this of such a climb's is the maximum.
const AS_LIKELY: f64 = 1e-3;

pub(super) struct Summit {
    /// At those of rho and lambda that the model has.
    pub at: [Option<Local>; 2],
    pub log_theta: f64,
    /// One period's share of the log-likelihood.
    pub height: f64,
    /// Is rho, and is lambda, at an end of its range?
    pub on_bound: [bool; 2],
    /// Is it a maximum in those that are not?
    pub converged: bool,
}

impl Summit {
    /// The exact likelihood at the best theta of a branch, not yet known to be a maximum.
    fn new(surface: &Surface, at: [Option<Local>; 2], branch: Branch) -> Result<Self> {
        let [rho, lambda] = at.map(|at| at.map_or(0.0, |at| at.rho));
        let log_theta = surface.best_log_theta(rho, lambda, branch)?;
        let section = surface.filtered.section(lambda, log_theta.exp())?;
        let log_det: f64 = at.iter().flatten().map(|at| at.log_det).sum();
        let height = log_det + surface.value(&section, rho);
        Ok(Self { at, log_theta, height, on_bound: [false; 2], converged: false })
    }

    pub fn coefficients(&self) -> [Option<f64>; 2] {
        self.at.map(|at| at.map(|at| at.rho))
    }

    /// A theta of one is an ordinary result, but a theta of zero leaves the errors no variance.
    pub fn is_regular(&self) -> bool {
        self.converged && self.on_bound == [false; 2] && self.log_theta > theta::LOWEST
    }
}

/// The maxima, the highest first. Any that is far below the highest may be left out.
pub(super) fn maxima(surface: &Surface) -> Result<Vec<Summit>> {
    let mut summits = Vec::new();
    let form = surface.filtered.problem.spec.form;
    if form.spatial_coefficients() == 1 {
        let first = search_directly(surface, usize::from(form.has_errors()))?;
        let has_one_maximum = matches!(form, Form::Lag) && !surface.is_random();
        if has_one_maximum || Terrain::new(surface, Reach::Safe)?.shows_only(&first)? {
            return Ok(vec![first]);
        }
        summits.push(first);
    }
    if Terrain::new(surface, Reach::Safe)?.explore(&mut summits)? {
        Terrain::new(surface, Reach::Full)?.explore(&mut summits)?;
    }
    summits.sort_by(|a, b| b.height.total_cmp(&a.height));
    Ok(summits)
}

/// One maximum of a model with one spatial coefficient: rho if `axis` is 0, and otherwise lambda.
fn search_directly(surface: &Surface, axis: usize) -> Result<Summit> {
    let maps = surface.filtered.problem.maps;
    let (peak, reach) = match axis {
        0 => maps.lag.maximise(surface.along_rho(0.0))?,
        _ => maps.error.maximise(surface.along_lambda(0.0))?,
    };
    let mut logits = [0.0; 2];
    logits[axis] = peak.logit;
    let mut at = [None; 2];
    at[axis] = Some(peak.at);
    // Reading the curve again could take another node, so that is left for a peak near an end.
    let summit = match peak.logit.abs() > NEAR_END {
        true => Terrain::new(surface, reach)?.settle(logits, Branch::Any, !peak.at_edge)?,
        false => Summit { converged: !peak.at_edge, ..Summit::new(surface, at, Branch::Any)? },
    };
    Some(summit).filter(|summit| summit.height.is_finite()).ok_or(NOT_FOUND)
}

/// The whole likelihood, over the safe or the full range of each coefficient.
struct Terrain<'a> {
    surface: &'a Surface<'a>,
    curves: [Option<Curve<'a>>; 2],
}

impl<'a> Terrain<'a> {
    fn new(surface: &'a Surface<'a>, reach: Reach) -> Result<Self> {
        let problem = surface.filtered.problem;
        let form = problem.spec.form;
        let curves = [
            form.has_lag().then(|| problem.maps.lag.curve(reach)).transpose()?,
            form.has_errors().then(|| problem.maps.error.curve(reach)).transpose()?,
        ];
        Ok(Self { surface, curves })
    }

    fn axes(&self) -> impl Iterator<Item = (usize, &Curve<'a>)> {
        self.curves.iter().enumerate().filter_map(|(axis, curve)| Some((axis, curve.as_ref()?)))
    }

    /// Does a ceiling that touches the likelihood at `summit` leave no room for a rival?
    fn shows_only(&self, summit: &Summit) -> Result<bool> {
        if !summit.is_regular() {
            return Ok(false);
        }
        let sketches =
            [0, 1].map(|axis| Some(self.curves[axis].as_ref()?.ceiling(summit.at[axis]?)));
        let found = Survey { surface: self.surface, sketches }.run()?;
        let floor = summit.height - self.surface.rival_margin();
        let is_summit = |peak: &Place| {
            let coefficient =
                |axis: usize| Some(self.curves[axis].as_ref()?.coefficient(peak.logits[axis]));
            self.is_at(summit, [0, 1].map(coefficient), peak.log_theta)
        };
        let high = Vec::from_iter(found.peaks.iter().filter(|peak| peak.height > floor));
        Ok(!high.is_empty() && high.into_iter().all(is_summit) && !self.is_open(&found, floor))
    }

    /// Adds the maxima that are new, and says whether there may be more beyond a safe end.
    fn explore(&self, summits: &mut Vec<Summit>) -> Result<bool> {
        let sketch = |axis: usize| self.curves[axis].as_ref().map(Curve::sketch).transpose();
        let found = Survey { surface: self.surface, sketches: [sketch(0)?, sketch(1)?] }.run()?;
        let is_cut_off = |peak: &Place| {
            self.axes().any(|(axis, curve)| curve.is_near_safe_end(peak.logits[axis]))
        };
        for peak in found.peaks.iter().filter(|peak| !is_cut_off(peak)) {
            let summit = self.climb(peak)?;
            let is_old = |old| self.is_at(old, summit.coefficients(), summit.log_theta);
            if summit.height.is_finite() && !summits.iter().any(is_old) {
                summits.push(summit);
            }
        }
        let highest = summits.iter().map(|summit| summit.height).fold(f64::MIN, f64::max);
        Ok(found.peaks.iter().any(is_cut_off)
            || self.is_open(&found, highest - self.surface.rival_margin()))
    }

    /// Is the likelihood above `floor` at an end of lambda that is merely safe?
    fn is_open(&self, found: &Findings, floor: f64) -> bool {
        let Some(curve) = &self.curves[1] else { return false };
        let sides = [f64::NEG_INFINITY, f64::INFINITY];
        sides
            .into_iter()
            .zip(found.ends)
            .any(|(side, end)| curve.is_near_safe_end(side) && end > floor)
    }

    fn is_at(&self, summit: &Summit, coefficients: [Option<f64>; 2], log_theta: f64) -> bool {
        let maps = self.surface.filtered.problem.maps;
        let own = summit.coefficients();
        let agrees = |axis: usize| {
            let gap = own[axis].unwrap_or(0.0) - coefficients[axis].unwrap_or(0.0);
            gap.abs() < SAME_COEFFICIENT * [maps.lag, maps.error][axis].safe_range.high
        };
        agrees(0) && agrees(1) && (summit.log_theta - log_theta).abs() < SAME_THETA
    }

    fn climb(&self, start: &Place) -> Result<Summit> {
        let branch = Branch::Near(start.log_theta);
        let (logits, converged) = self.ascend(start.logits, branch, [false; 2])?;
        self.settle(logits, branch, converged)
    }

    /// Newton's steps in the coefficients that are not `held`.
    fn ascend(&self, start: [f64; 2], branch: Branch, held: [bool; 2]) -> Result<([f64; 2], bool)> {
        let free = Vec::from_iter(self.axes().map(|axis| axis.0).filter(|&axis| !held[axis]));
        if free.is_empty() {
            return Ok((start, true));
        }
        let placed = |values: &Vector| {
            let mut logits = start;
            free.iter().zip(values).for_each(|(&axis, &value)| logits[axis] = value);
            logits
        };
        let sites = self.surface.filtered.problem.panel.likelihood_sites();
        let loss = |values: &Vector| Ok(as_loss(self.read(placed(values), branch)?.height) / sites);
        let found = newton(Vector::from_vec(free.iter().map(|&axis| start[axis]).collect()), loss)?;
        Ok((placed(&found.at), found.converged))
    }

    /// Puts on its bound any coefficient that was on its way there, and lets the other adjust.
    fn settle(&self, mut logits: [f64; 2], branch: Branch, mut converged: bool) -> Result<Summit> {
        let periods = self.surface.filtered.problem.panel.likelihood_periods();
        let mut on_bound = [false; 2];
        for (axis, _) in self.axes() {
            if logits[axis].abs() > NEAR_END {
                let mut end = logits;
                end[axis] = Curve::last_logit(logits[axis]);
                let fall = self.read(logits, branch)?.height - self.read(end, branch)?.height;
                let is_as_likely = periods * fall < AS_LIKELY;
                on_bound[axis] = is_as_likely || !converged;
                logits = if is_as_likely { end } else { logits };
            }
        }
        if on_bound != [false; 2] {
            (logits, converged) = self.ascend(logits, branch, on_bound)?;
        }
        Ok(Summit { on_bound, converged, ..self.read(logits, branch)? })
    }

    fn read(&self, logits: [f64; 2], branch: Branch) -> Result<Summit> {
        let local =
            |axis: usize| self.curves[axis].as_ref().map(|c| c.at(logits[axis])).transpose();
        Summit::new(self.surface, [local(0)?, local(1)?], branch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::{Matrix, View};
    use crate::numeric::weights::Weights;
    use crate::regression::filtered::Filtered;
    use crate::regression::operator::tests::dense;
    use crate::regression::panel::Panel;
    use crate::regression::problem::{Design, Problem};
    use crate::regression::spatial::{Maps, Spatial, Usage};
    use crate::regression::types::{Effects, Method, Spec};
    use crate::rng::normals;

    const SITES: usize = 24;
    const ROWS: usize = 3 * SITES;

    fn with_surface(form: Form, effects: Effects, x: &[f64], y: &[f64], check: impl Fn(&Surface)) {
        let w = Weights::ring(SITES, 0.5, 0.5);
        let map = Spatial::new(&w, None, Usage::Once);
        let columns = [&[1.0; ROWS], x].concat();
        let design = Design { x: View::new(&columns, ROWS, 2), offset: None, exogenous: None };
        let panel = Panel::new(ROWS, vec![1.0; SITES], effects, true);
        let spec = Spec { form, method: Method::Likelihood };
        let problem = Problem::new(Maps { lag: &map, error: &map }, spec, panel, design).unwrap();
        check(&Surface::new(Filtered::new(&problem, y).unwrap()));
    }

    /// The highest point of a grid in rho, lambda and theta, with dense determinants.
    fn best_of_grid(surface: &Surface) -> f64 {
        let problem = surface.filtered.problem;
        let w = dense(problem.maps.lag.w);
        let axis = |is_free: bool| {
            let values =
                (-24..25).filter(|&step| is_free || step == 0).map(|step| f64::from(step) / 25.0);
            let log_det = |rho: f64| (Matrix::identity(SITES, SITES) - rho * &w).determinant().ln();
            Vec::from_iter(values.map(|value| (value, log_det(value))))
        };
        let rhos = axis(problem.spec.form.has_lag());
        let mut best = f64::NEG_INFINITY;
        for (lambda, of_lambda) in axis(problem.spec.form.has_errors()) {
            for step in 0..if surface.is_random() { 60 } else { 1 } {
                let section =
                    surface.filtered.section(lambda, (-0.1 * f64::from(step)).exp()).unwrap();
                for (rho, of_rho) in &rhos {
                    best = best.max(of_rho + of_lambda + surface.value(&section, *rho));
                }
            }
        }
        best
    }

    #[test]
    fn random_effects_reach_the_top_of_a_grid_and_find_the_rival_in_every_form() {
        for form in [Form::Plain, Form::Lag, Form::Error, Form::Both] {
            let rivals = std::cell::Cell::new(0);
            for seed in 0..10 {
                let level = normals(seed, SITES).repeat(3);
                let [own, noise] = [100, 200].map(|offset| normals(seed + offset, ROWS));
                let x = Vec::from_iter((0..ROWS).map(|i| 5.0 * level[i] + own[i]));
                let y = Vec::from_iter((0..ROWS).map(|i| x[i] - 6.0 * level[i] + 0.5 * noise[i]));
                with_surface(form, Effects::Random, &x, &y, |surface| {
                    let found = maxima(surface).unwrap();
                    assert!(found[0].is_regular() && found[0].height >= best_of_grid(surface));
                    rivals.set(rivals.get() + usize::from(found.len() > 1));
                });
            }
            assert!(rivals.get() > 0);
        }
    }

    #[test]
    fn a_coefficient_that_runs_to_its_end_is_put_there() {
        // The longest wave on the ring is all but a constant, which time effects take away.
        let wave = |i: usize| (i as f64 * std::f64::consts::TAU / SITES as f64).sin();
        let noise = normals(1, ROWS);
        let y = Vec::from_iter((0..ROWS).map(|i| wave(i) + 1e-3 * noise[i]));
        for (form, on_bound) in [(Form::Lag, [true, false]), (Form::Error, [false, true])] {
            with_surface(form, Effects::Time, &normals(2, ROWS), &y, |surface| {
                let best = &maxima(surface).unwrap()[0];
                assert_eq!(best.on_bound, on_bound);
                assert!(best.coefficients().iter().flatten().all(|value| 1.0 - value < 1e-6));
            });
        }
    }
}
