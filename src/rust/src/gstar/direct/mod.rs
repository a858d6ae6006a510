//! The direct forecaster: one regression for each horizon, and no recursion.
//!
//! x(t + h) = base(t, h) + b_h's(t) + c_ih's_i(t) + error,
//!
//! where x is a site's series once `adjustment` has transformed it and taken out its regressors and
//! seasons. The base is a mix of its exponential means and drifts, and s holds the `signals`: mostly
//! gaps between such means, of the site, its neighbours and the whole panel. All sites share the
//! `rules` b_h, and each has a small correction c_ih. Bounds come from the `tails` of the errors.

mod adjustment;
mod cycles;
mod effects;
mod memory;
mod outlook;
mod panel;
mod power;
mod rules;
mod signals;
mod smoother;
mod tails;

use super::process::History;
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::View;
use crate::numeric::vector::observed;
use crate::numeric::weights::Weights;
use adjustment::Adjustment;
use panel::Panel;

/// With fewer values than these, a site has next to nothing to learn from.
const FEWEST_VALUES: usize = 8;
/// The regressions learn from the latest rows: enough for this many cases over all the sites, and
/// for three cycles unless that takes too many cases, and never fewer than the floor.
const CASES: usize = 15_000;
const MOST_CASES_FOR_CYCLES: usize = 1_000_000;
const FEWEST_ROWS: usize = 80;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub z: View<'a>,
    /// Each may run on past the end of `z`.
    pub xreg: &'a [View<'a>],
    pub weights: Option<&'a Weights>,
    /// In increasing order.
    pub periods: &'a [f64],
    /// Should each site do without the values of the others?
    pub is_alone: bool,
    /// Do the regressors act on the data as they are, which must then not be transformed?
    pub is_linear: bool,
}

#[derive(Clone, Copy)]
pub struct Question<'a> {
    /// `None` for the data that were learnt from.
    pub history: Option<History<'a>>,
    /// Numbers of known rows of the history, in increasing order.
    pub origins: &'a [usize],
    pub horizon: usize,
    /// The coverage of each interval.
    pub levels: &'a [f64],
}

/// By step, then site, then origin. NaN where there is no forecast.
pub struct Forecasts {
    pub pred: Vec<f64>,
    pub se: Vec<f64>,
    /// One for each level.
    pub lower: Vec<Vec<f64>>,
    pub upper: Vec<Vec<f64>>,
}

pub fn can_serve(series: &[f64]) -> bool {
    let values = observed(series);
    values.len() >= FEWEST_VALUES && values.iter().any(|&value| value != values[0])
}

/// How many of the latest rows the regressions learn from.
fn window(sites: usize, periods: &[f64]) -> usize {
    let sites = sites.max(1);
    let cycles = periods.last().map_or(0, |period| (3.0 * period) as usize);
    (CASES / sites).max(cycles.min(MOST_CASES_FOR_CYCLES / sites)).max(FEWEST_ROWS)
}

pub fn forecast(problem: Problem, question: Question) -> Result<Forecasts> {
    let Question { origins, horizon, levels, .. } = question;
    let cells = horizon * problem.z.cols * origins.len();
    ensure_memory(8 * (cells * (8 + 2 * levels.len()) + 3 * problem.z.rows * problem.z.cols))?;
    let blank = || vec![f64::NAN; cells];
    let blanks = || vec![blank(); levels.len()];
    let mut found = Forecasts { pred: blank(), se: blank(), lower: blanks(), upper: blanks() };

    let adjustment = Adjustment::learn(problem)?;
    if adjustment.sites.is_empty() {
        return Ok(found);
    }
    let window = window(adjustment.sites.len(), adjustment.calendar.periods());
    let past = Panel::new(&adjustment, adjustment.fitted(), (problem.z.rows, window), horizon)?;
    let of_history = |history| Panel::new(&adjustment, history, (origins[0], 0), horizon);
    let other = question.history.map(of_history).transpose()?;
    let present = other.as_ref().unwrap_or(&past);

    outlook::answer(&past, present, question, |outlook, tails| {
        let site = &adjustment.sites[outlook.site];
        let cell = (outlook.origin * problem.z.cols + site.column) * horizon + outlook.step - 1;
        let row = origins[outlook.origin] + outlook.step - 1;
        let centre = present.tracks[outlook.site].restore(outlook.centre, row);
        let spread = outlook.spread * site.unit;
        found.pred[cell] = site.power.undo(centre);
        found.se[cell] = spread * tails.deviation * site.power.slope_of_undo(centre);
        for (level, (below, above)) in tails.reaches.iter().enumerate() {
            found.lower[level][cell] = site.power.undo(centre + below * spread);
            found.upper[level][cell] = site.power.undo_above(centre, above * spread);
        }
    })?;
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_meets_each_of_its_limits_without_a_step() {
        assert_eq!([10, 187, 188, 10_000].map(|sites| window(sites, &[])), [1500, 80, 80, 80]);
        let yearly = [13, 14, 913, 914, 12_500, 12_501].map(|sites| window(sites, &[7.0, 365.25]));
        assert_eq!(yearly, [1153, 1095, 1095, 1094, 80, 80]);
    }
}
