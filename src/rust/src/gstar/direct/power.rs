//! The scale that the direct forecaster works on: the data, their roots or their logarithms.

use super::cycles::less_season;
use super::{window, Problem};
use crate::error::Result;
use crate::numeric::dense::{self, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{dot, largest_magnitude, mean, observed, sum_squares, zero_if_nan};
use crate::parallel;

/// A site that comes within this share of its mean from zero is shifted up by as much.
const SHIFT: f64 = 0.1;
/// With more zeros than this share, the likelihood of logarithms mostly rewards the zeros.
const MOST_ZEROS_TO_LOG: f64 = 0.25;
/// What rounding leaves of an exact fit, as a share of the sum of squares.
const EXACT: f64 = 1e-12;

/// A bound follows the curve up to this many times the larger of its forecast and the site's highest
/// value, and then goes on straight. Otherwise a wide bound on logarithms comes back absurd.
const HEADROOM: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    Root,
    Logarithm,
    /// With the least shift that will do, since a larger one would bend steady growth.
    BareLogarithm,
}

/// Of u = (z + shift) / level, so that the units of z do not matter.
#[derive(Clone, Copy)]
pub struct Power {
    kind: Kind,
    shift: f64,
    level: f64,
    /// No fitted u is below this. Under it the curve goes on straight, so any history has a value.
    knot: f64,
    highest: f64,
}

impl Power {
    pub fn new(kind: Kind, series: &[f64]) -> Self {
        let values = observed(series);
        let level = if kind == Kind::Plain { 1.0 } else { mean(&values) };
        let least_of = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::INFINITY, f64::min);
        let least = least_of(&mut values.iter().copied());
        let shift = match kind {
            Kind::Root | Kind::Logarithm if least <= SHIFT * level => SHIFT * level,
            Kind::BareLogarithm if least == 0.0 => {
                least_of(&mut values.iter().copied().filter(|&z| z > 0.0))
            }
            Kind::Plain | Kind::Root | Kind::Logarithm | Kind::BareLogarithm => 0.0,
        };
        let knot = 0.5 * SHIFT.min((least + shift) / level);
        Self { kind, shift, level, knot, highest: (largest_magnitude(&values) + shift) / level }
    }

    fn curve(self, u: f64) -> f64 {
        match self.kind {
            Kind::Plain => u,
            Kind::Root => 2.0 * u.sqrt(),
            Kind::Logarithm | Kind::BareLogarithm => u.ln(),
        }
    }

    /// One over the slope of the curve.
    fn stretch(self, u: f64) -> f64 {
        match self.kind {
            Kind::Plain => 1.0,
            Kind::Root => u.max(self.knot).sqrt(),
            Kind::Logarithm | Kind::BareLogarithm => u.max(self.knot),
        }
    }

    pub fn apply(self, z: f64) -> f64 {
        let u = (z + self.shift) / self.level;
        if u < self.knot && self.kind != Kind::Plain {
            return self.curve(self.knot) + (u - self.knot) / self.stretch(self.knot);
        }
        self.curve(u)
    }

    fn undo_curve(self, y: f64) -> f64 {
        match self.kind {
            Kind::Plain => y,
            Kind::Root | Kind::Logarithm | Kind::BareLogarithm if y < self.curve(self.knot) => {
                self.knot + (y - self.curve(self.knot)) * self.stretch(self.knot)
            }
            Kind::Root => 0.25 * y * y,
            Kind::Logarithm | Kind::BareLogarithm => y.exp(),
        }
    }

    pub fn undo(self, y: f64) -> f64 {
        self.undo_curve(y) * self.level - self.shift
    }

    /// The bound that is `reach` above the forecast `centre`.
    pub fn undo_above(self, centre: f64, reach: f64) -> f64 {
        let top = self.curve(HEADROOM * self.undo_curve(centre).max(self.highest));
        let beyond = if self.kind == Kind::Plain { 0.0 } else { (centre + reach - top).max(0.0) };
        self.undo(centre + reach - beyond) + beyond * self.slope_of_undo(top)
    }

    pub fn slope_of_undo(self, y: f64) -> f64 {
        self.stretch(self.undo_curve(y)) * self.level
    }
}

/// One kind for all the `columns`: the likeliest under short autoregressions of the latest rows.
pub fn likeliest(problem: Problem, columns: &[usize], periods: &[f64]) -> Result<Kind> {
    let values = || columns.iter().flat_map(|&column| problem.z.column(column));
    if problem.is_linear || values().any(|&z| z < 0.0) {
        return Ok(Kind::Plain);
    }
    let zeros = values().filter(|&&z| z == 0.0).count() as f64;
    let can_log = zeros <= MOST_ZEROS_TO_LOG * values().filter(|z| !z.is_nan()).count() as f64;
    let kinds = &[Kind::Plain, Kind::Root, Kind::Logarithm, Kind::BareLogarithm]
        [..if can_log { 4 } else { 2 }];
    // The longest period with four cycles, or else the shortest.
    let has_cycles = |period: &&f64| 4.0 * **period <= problem.z.rows as f64;
    let period = periods.iter().rev().find(has_cycles).or(periods.first()).copied();
    let rows = window(columns.len(), periods).max((4.0 * period.unwrap_or(0.0)) as usize);
    let rows = problem.z.rows.saturating_sub(rows)..problem.z.rows;
    let by_site = parallel::map(columns, 100 * rows.len() * columns.len(), |&column| {
        let recent = |x: &View| x.column(column.min(x.cols - 1))[rows.clone()].to_vec();
        let regressors =
            Vec::from_iter(problem.xreg.iter().map(|x| less_season(recent(x), period)));
        let z = recent(&problem.z);
        let of_kind = |&kind| log_likelihood(kind, &z, &regressors, period);
        kinds.iter().map(of_kind).collect::<Result<Vec<_>>>()
    })?;
    let total = |number: usize| {
        by_site.iter().map(|site| site[number] - site[0]).map(zero_if_nan).sum::<f64>()
    };
    let best = (1..kinds.len())
        .fold(0, |best, next| if total(next) > total(best) + 1e-6 { next } else { best });
    Ok(kinds[best])
}

/// Of a regression on two lags, and on the regressors now and one time back. NaN with too few rows.
fn log_likelihood(
    kind: Kind,
    z: &[f64],
    regressors: &[Vec<f64>],
    period: Option<f64>,
) -> Result<f64> {
    let power = Power::new(kind, z);
    let y = less_season(z.iter().map(|&z| power.apply(z)).collect(), period);
    let lagged = regressors.iter().flat_map(|x| [&x[2..], &x[1..]]);
    let columns = Vec::from_iter([&y[2..], &y[1..], &y[..]].into_iter().chain(lagged));
    let is_complete = |&row: &usize| columns.iter().all(|column| !column[row].is_nan());
    let rows = Vec::from_iter((0..z.len() - 2).filter(is_complete));
    if rows.len() <= columns.len() {
        return Ok(f64::NAN);
    }
    let centred = |column: &&[f64]| {
        let values = Vec::from_iter(rows.iter().map(|&row| column[row]));
        let centre = mean(&values);
        Vec::from_iter(values.into_iter().map(|value| value - centre))
    };
    let response = centred(&columns[0]);
    let x = dense::stack(rows.len(), columns[1..].iter().map(centred));
    let cross = Vec::from_iter(View::from(&x).columns().map(|x| dot(x, &response)));
    let explained = dot(&Triangle::from_gram(&dense::gram(&x)?, x.ncols())?.solve(&cross), &cross);
    let squares = (sum_squares(&response) - explained).max(EXACT * sum_squares(&response));
    let stretches = rows.iter().map(|&row| power.stretch((z[row + 2] + power.shift) / power.level));
    let jacobian = -stretches.map(f64::ln).sum::<f64>() - rows.len() as f64 * power.level.ln();
    Ok(if squares > 0.0 { jacobian - 0.5 * rows.len() as f64 * squares.ln() } else { f64::NAN })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn every_value_comes_back_even_one_below_those_that_were_fitted() {
        for kind in [Kind::Plain, Kind::Root, Kind::Logarithm, Kind::BareLogarithm] {
            let power = Power::new(kind, &[0.0, 10.0, 20.0]);
            for z in [-50.0, -0.6, -0.4, 0.0, 3.0, 1e4] {
                assert!((power.undo(power.apply(z)) - z).abs() < 1e-9);
                let slope = (power.apply(z + 1e-5) - power.apply(z - 1e-5)) / 2e-5;
                assert!((slope * power.slope_of_undo(power.apply(z)) - 1.0).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn the_likeliest_scale_is_the_one_on_which_the_errors_are_normal() {
        let chosen = |undo: fn(f64) -> f64| {
            let z = Vec::from_iter(normals(1, 3000).into_iter().map(undo));
            let z = View::new(&z, 1000, 3);
            let problem = Problem {
                z,
                xreg: &[],
                weights: None,
                periods: &[],
                is_alone: false,
                is_linear: false,
            };
            likeliest(problem, &[0, 1, 2], &[]).unwrap()
        };
        assert_eq!(chosen(|e| 5.0 + e), Kind::Plain);
        assert_eq!(chosen(|e| (7.0 + e).powi(2)), Kind::Root);
        assert_eq!(chosen(|e| (0.4 * e).exp()), Kind::Logarithm);
    }
}
