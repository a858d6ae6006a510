//! The log-determinant of I - rho W, and maximising a likelihood that contains it.
//!
//! Exact values are taken at evenly spaced nodes of t, the logit of rho's place in its range,
//! where the function is smooth right up to the ends. A polynomial through a few neighbouring
//! nodes gives the slope and curvature. A fit touches about six nodes, and because they are
//! fixed, all replicates of a bootstrap share them.

use super::operator::Operator;
use super::range::{End, Range};
use crate::error::Result;
use crate::numeric::optimise::{minimise_between, root_between};
use crate::parallel;
use std::sync::OnceLock;

const SPACING: f64 = 0.01;
/// The last node searched towards a true end of the range, and towards a merely safe one.
const LAST_NODE: i64 = 1500;
const LAST_SAFE_NODE: i64 = 450;
const SPARE_NODES: i64 = 4;
const COARSE: i64 = 5;
/// Up to this many sites, factorising is cheap enough for six nodes and not four.
const SIX_NODE_SITES: usize = 10_000;
/// A sketch uses nodes this far apart, which places a maximum to about one node. It goes this far
/// towards a true end, where rho has covered 99.75% of the range.
const SKETCH_STRIDE: i64 = 75;
const LAST_SKETCHED_NODE: i64 = 600;

pub struct Table {
    pub range: Range,
    sites: usize,
    trace_of_square: f64,
    /// What `approximate` misses of tr(W^k) high^k, for k from 3. It may be empty.
    missed_moments: Vec<f64>,
    nodes: Vec<OnceLock<f64>>,
    /// For `interpolate`, at every few nodes.
    coarse_nodes: Vec<OnceLock<f64>>,
}

/// The log-determinant's derivatives at one rho. With G = W (I - rho W)^-1 they are traces.
#[derive(Clone, Copy)]
pub struct Local {
    pub rho: f64,
    pub log_det: f64,
    pub trace_g: f64,
    pub trace_gg: f64,
}

pub struct Peak {
    pub at: Local,
    pub logit: f64,
    /// The search ran into an end of the range.
    pub at_edge: bool,
}

/// The polynomial through consecutive nodes, by its forward differences.
struct Stencil {
    first: i64,
    differences: Vec<f64>,
}

impl Stencil {
    fn new(first: i64, mut differences: Vec<f64>) -> Self {
        for order in 1..differences.len() {
            (order..differences.len()).rev().for_each(|k| differences[k] -= differences[k - 1]);
        }
        Self { first, differences }
    }

    /// Newton's forward formula by Horner's rule gives the value and two derivatives.
    fn at(&self, position: f64) -> [f64; 3] {
        let mut value = 0.0;
        let mut slope = 0.0;
        let mut curvature = 0.0;
        for (order, difference) in self.differences.iter().enumerate().rev() {
            let offset = position - (self.first + order as i64) as f64;
            let divisor = order as f64 + 1.0;
            curvature = (curvature * offset + 2.0 * slope) / divisor;
            slope = (slope * offset + value) / divisor;
            value = value * offset / divisor + difference;
        }
        [value, slope, curvature]
    }
}

/// The log-determinant as a function of t, for a search in several coefficients.
pub struct Curve<'a> {
    pub table: &'a Table,
    pub operator: &'a Operator,
}

/// A rough copy of a curve between two values of t, which costs no more factorisations to read.
pub struct Sketch {
    pub low: f64,
    pub high: f64,
    range: Range,
    shape: Shape,
}

enum Shape {
    /// One for each stride.
    Polynomials(Vec<Stencil>),
    /// The lower of the tangents here and at zero. Real eigenvalues make the log-determinant concave,
    /// so it lies below both.
    Ceiling(Local),
}

impl Curve<'_> {
    pub fn coefficient(&self, logit: f64) -> f64 {
        self.table.rho(logit / SPACING)
    }

    pub fn at(&self, logit: f64) -> Result<Local> {
        self.table.at_position(self.operator, logit / SPACING)
    }

    /// The end of the search on the side of `logit`.
    pub fn last_logit(logit: f64) -> f64 {
        (SPACING * LAST_NODE as f64).copysign(logit)
    }

    pub fn is_near_safe_end(&self, logit: f64) -> bool {
        let Range { low_end, high_end, .. } = self.table.range;
        (if logit < 0.0 { low_end } else { high_end }) == End::Safe
            && (logit / SPACING).abs() > (LAST_SAFE_NODE - SKETCH_STRIDE) as f64
    }

    fn sketched_nodes(&self) -> [i64; 2] {
        let (low, high) = self.table.limits();
        [low, high].map(|end| end.clamp(-LAST_SKETCHED_NODE, LAST_SKETCHED_NODE))
    }

    fn sketch_with(&self, shape: Shape) -> Sketch {
        let [low, high] = self.sketched_nodes().map(|node| SPACING * node as f64);
        Sketch { low, high, range: self.table.range, shape }
    }

    pub fn sketch(&self) -> Result<Sketch> {
        let [low, high] = self.sketched_nodes();
        let strides = low / SKETCH_STRIDE - 2..high / SKETCH_STRIDE + 3;
        let nodes = strides.clone().map(|stride| stride * SKETCH_STRIDE);
        let values = self.table.values(self.operator, nodes)?;
        let stencils = strides.zip(values.windows(6));
        let stencils = stencils.map(|(first, six)| Stencil::new(first, six.to_vec()));
        Ok(self.sketch_with(Shape::Polynomials(stencils.collect())))
    }

    /// An upper bound that touches the curve `at` one place, and costs no factorisation.
    pub fn ceiling(&self, at: Local) -> Sketch {
        self.sketch_with(Shape::Ceiling(at))
    }
}

impl Sketch {
    /// The coefficient and the log-determinant.
    pub fn at(&self, logit: f64) -> (f64, f64) {
        let rho = self.range.at_logit(logit);
        let log_det = match &self.shape {
            Shape::Polynomials(stencils) => {
                let stride = SPACING * SKETCH_STRIDE as f64;
                let stretch = (((logit - self.low) / stride) as usize).min(stencils.len() - 1);
                stencils[stretch].at(logit / stride)[0]
            }
            Shape::Ceiling(at) => (at.log_det - at.trace_g * (rho - at.rho)).min(0.0),
        };
        (rho, log_det)
    }
}

/// Two threads may both compute the value, which is harmless as they agree.
pub fn cached<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}

impl Table {
    pub fn new(range: Range, sites: usize, trace_of_square: f64) -> Self {
        let slots = |count: i64| (0..=count).map(|_| OnceLock::new()).collect();
        let nodes = slots(2 * (LAST_NODE + SPARE_NODES));
        let coarse_nodes = slots(2 * LAST_NODE / COARSE + 1);
        Self { range, sites, trace_of_square, missed_moments: Vec::new(), nodes, coarse_nodes }
    }

    /// `moments` estimates tr(W^k) high^k, for k from 3. With them, the first guess is seldom more
    /// than a node out, which spares two factorisations.
    pub fn with_moments(self, moments: &[f64]) -> Self {
        let Range { low, high, .. } = self.range;
        let weight = self.extreme_weight();
        let missed = (3..)
            .zip(moments)
            .map(|(k, moment)| moment - weight * (high - low * (high / low).powi(k)));
        Self { missed_moments: missed.collect(), ..self }
    }

    fn extreme_weight(&self) -> f64 {
        let Range { low, high, .. } = self.range;
        self.trace_of_square.max(0.0) * low * high / (low - high)
    }

    /// Positions count in nodes, and need not be whole.
    fn rho(&self, position: f64) -> f64 {
        self.range.at_logit(SPACING * position)
    }

    fn position(&self, rho: f64) -> f64 {
        ((rho - self.range.low) / (self.range.high - rho)).ln() / SPACING
    }

    fn limits(&self) -> (i64, i64) {
        let last = |end| match end {
            End::True => LAST_NODE,
            End::Safe => LAST_SAFE_NODE,
        };
        (-last(self.range.low_end), last(self.range.high_end))
    }

    pub fn covers(&self, rho: f64) -> bool {
        (self.limits().0 as f64..=self.limits().1 as f64).contains(&self.position(rho))
    }

    /// Minus infinity where the matrix cannot be factorised.
    fn values(
        &self,
        operator: &Operator,
        nodes: impl Iterator<Item = i64> + Clone,
    ) -> Result<Vec<f64>> {
        let slot = |node: i64| &self.nodes[(node + LAST_NODE + SPARE_NODES) as usize];
        let unknown = nodes.clone().filter(|&node| slot(node).get().is_none());
        parallel::map(unknown, 8 * operator.solve_cost(), |node| {
            let factor = operator.factor(self.rho(node as f64))?;
            slot(node).get_or_init(|| factor.map_or(f64::NEG_INFINITY, |factor| factor.log_det()));
            Ok(())
        })?;
        Ok(nodes.filter_map(|node| slot(node).get().copied()).collect())
    }

    /// Centred on the stretch from `node` to the next.
    fn stencil(&self, operator: &Operator, node: i64) -> Result<Stencil> {
        let reach = if self.sites <= SIX_NODE_SITES { 3 } else { 2 };
        let first = node + 1 - reach;
        Ok(Stencil::new(first, self.values(operator, first..first + 2 * reach)?))
    }

    /// The chain rule turns derivatives in the position into tr(G) = -d/drho and
    /// tr(GG) = -d^2/drho^2.
    fn read(&self, stencil: &Stencil, position: f64) -> Local {
        let [value, slope, curvature] = stencil.at(position);
        let rho = self.rho(position);
        let Range { low, high, .. } = self.range;
        let stretch = SPACING * (rho - low) * (high - rho) / (high - low);
        let bend = SPACING * (high + low - 2.0 * rho) / (high - low);
        Local {
            rho,
            log_det: value,
            trace_g: -slope / stretch,
            trace_gg: (slope * bend - curvature) / stretch.powi(2),
        }
    }

    pub fn at(&self, operator: &Operator, rho: f64) -> Result<Local> {
        self.at_position(operator, self.position(rho))
    }

    fn at_position(&self, operator: &Operator, position: f64) -> Result<Local> {
        let position = position.clamp(-LAST_NODE as f64, LAST_NODE as f64);
        Ok(self.read(&self.stencil(operator, position.floor() as i64)?, position))
    }

    /// One further smooth function of rho, to about three digits. It must be the same each time.
    pub fn interpolate(&self, rho: f64, function: impl Fn(f64) -> Result<f64>) -> Result<f64> {
        let last = LAST_NODE as f64;
        let place = (self.position(rho).clamp(-last, last) + last) / COARSE as f64;
        let at = |slot: usize| {
            let rho = self.rho((slot as i64 * COARSE - LAST_NODE) as f64);
            cached(&self.coarse_nodes[slot], || function(rho)).copied()
        };
        Ok((1.0 - place.fract()) * at(place as usize)? + place.fract() * at(place as usize + 1)?)
    }

    /// The log-determinant if all eigenvalues lay at the two extremes, with the right first two
    /// moments, and then the power series of what that misses. It only has to point the search in the
    /// right direction.
    fn approximate(&self, rho: f64) -> f64 {
        let Range { low, high, .. } = self.range;
        let extremes = high * (1.0 - rho / high).ln() - low * (1.0 - rho / low).ln();
        let terms = (3..).zip(&self.missed_moments);
        let missed = terms.map(|(k, moment)| moment * (rho / high).powi(k) / f64::from(k));
        self.extreme_weight() * extremes - missed.sum::<f64>()
    }

    /// Maximises the log-determinant plus `rest`, which gives its value and slope at a rho.
    ///
    /// Exact slopes correct the approximation, whose maximum says where to look next. They also
    /// bracket the peak, so a poor approximation costs time and nothing else.
    pub fn maximise(&self, operator: &Operator, rest: impl Fn(f64) -> (f64, f64)) -> Result<Peak> {
        let (mut low, mut high) = self.limits();
        let mut corrections: Vec<(f64, f64)> = Vec::new();
        loop {
            let must_halve = corrections.len() > 4 && corrections.len() % 2 == 1;
            let proposal = if must_halve {
                (low + high) / 2
            } else {
                self.propose(low, high, &corrections, &rest)?
            };
            let node = proposal.clamp(low, high - 1);
            if !corrections.is_empty() {
                let stencil = self.stencil(operator, node)?;
                if let Some(position) = self.stationary_point(&stencil, node, &rest) {
                    return Ok(self.peak(&stencil, position, false));
                }
            }
            let values = self.values(operator, node..node + 2)?;
            let ends = [node, node + 1].map(|n| self.rho(n as f64));
            let rise = values[1] - values[0];
            let is_climbing = if rise.is_finite() {
                rise > rest(ends[0]).0 - rest(ends[1]).0
            } else {
                ends[0] < 0.0
            };
            if is_climbing {
                low = node + 1;
            } else {
                high = node;
            }
            if low == high {
                let stencil = self.stencil(operator, low)?;
                let inside = self.stationary_point(&stencil, low, &rest);
                return Ok(self.peak(&stencil, inside.unwrap_or(low as f64), inside.is_none()));
            }
            let error = (rise - self.approximate(ends[1]) + self.approximate(ends[0]))
                / (ends[1] - ends[0]);
            corrections
                .push((0.5 * (ends[0] + ends[1]), if error.is_finite() { error } else { 0.0 }));
        }
    }

    fn peak(&self, stencil: &Stencil, position: f64, at_edge: bool) -> Peak {
        Peak { at: self.read(stencil, position), logit: SPACING * position, at_edge }
    }

    /// `corrections` holds the approximation's error in slope, at each rho tried so far.
    fn propose(
        &self,
        low: i64,
        high: i64,
        corrections: &[(f64, f64)],
        rest: impl Fn(f64) -> (f64, f64),
    ) -> Result<i64> {
        let (centre, slope, curvature) = match *corrections {
            [.., (before, error_before), (last, error)] => {
                (last, error, (error - error_before) / (last - before))
            }
            [(last, error)] => (last, error, 0.0),
            [] => (0.0, 0.0, 0.0),
        };
        let position = minimise_between(low as f64, high as f64, |position| {
            let rho = self.rho(position);
            let away = self.rho(position) - centre;
            -(self.approximate(rho) + away * (slope + 0.5 * curvature * away) + rest(rho).0)
        })?;
        Ok(position.floor() as i64)
    }

    fn stationary_point(
        &self,
        stencil: &Stencil,
        node: i64,
        rest: impl Fn(f64) -> (f64, f64),
    ) -> Option<f64> {
        let score = |position| rest(self.rho(position)).1 - self.read(stencil, position).trace_g;
        let left = node as f64 - 1.0;
        let right = node as f64 + 2.0;
        (score(left) > 0.0 && score(right) < 0.0)
            .then(|| root_between(left, right, score))
            .flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::Matrix;
    use crate::regression::operator::tests::{dense, examples};
    use crate::regression::traces::moments;

    #[test]
    fn a_sketch_follows_the_curve_and_a_ceiling_stays_above_it() {
        for w in &examples(20)[..2] {
            let operator = Operator::new(w).unwrap();
            let table = Table::new(Range::safe(w, None), 20, w.trace_of_square());
            let curve = Curve { table: &table, operator: &operator };
            let (sketch, ceiling) =
                (curve.sketch().unwrap(), curve.ceiling(curve.at(1.0).unwrap()));
            for logit in (-45..=60).map(|step| 0.1 * f64::from(step)) {
                let (rho, sketched) = sketch.at(logit);
                let exact = (Matrix::identity(20, 20) - rho * dense(w)).determinant().ln();
                assert!((sketched - exact).abs() < 0.01 && ceiling.at(logit).1 > exact - 1e-10);
            }
            assert!((ceiling.at(1.0).1 - curve.at(1.0).unwrap().log_det).abs() < 1e-12);
        }
    }

    #[test]
    fn four_nodes_and_a_probed_start_find_what_six_nodes_do() {
        for w in examples(20) {
            let operator = Operator::new(&w).unwrap();
            let table = |sites| Table::new(Range::safe(&w, None), sites, w.trace_of_square());
            let peak = |table: Table| {
                let rest = |rho: f64| (-50.0 * (rho - 0.8).powi(2), -100.0 * (rho - 0.8));
                table.maximise(&operator, rest).unwrap().at
            };
            let six = peak(table(SIX_NODE_SITES));
            let four = peak(table(SIX_NODE_SITES + 1));
            let probed = peak(table(SIX_NODE_SITES).with_moments(&moments(&w, 1.0, 24)));
            assert!((four.rho - six.rho).abs() < 1e-7 && (probed.rho - six.rho).abs() < 1e-10);
            assert!((four.trace_gg / six.trace_gg - 1.0).abs() < 1e-4);
        }
    }

    #[test]
    fn the_peak_and_its_traces_are_exact_even_when_the_approximation_is_useless() {
        for w in examples(20) {
            let operator = Operator::new(&w).unwrap();
            for (pull, trace_of_square) in
                [(0.3, w.trace_of_square()), (-0.6, 0.0), (1.5, 1e4), (30.0, 5.0)]
            {
                let table = Table::new(Range::safe(&w, None), 20, trace_of_square);
                let peak = table
                    .maximise(&operator, |rho| {
                        (-50.0 * (rho - pull).powi(2), -100.0 * (rho - pull))
                    })
                    .unwrap();
                let g = dense(&w)
                    * (Matrix::identity(20, 20) - peak.at.rho * dense(&w)).try_inverse().unwrap();
                assert!(
                    !peak.at_edge
                        && (g.trace() / (100.0 * (pull - peak.at.rho)) - 1.0).abs() < 1e-8
                );
                assert!((peak.at.trace_gg / (&g * &g).trace() - 1.0).abs() < 1e-6);
            }
        }
    }
}
