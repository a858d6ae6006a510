//! A cheap likeness of one field's likelihood, which shows where its maxima lie.
//!
//! The waves of a periodogram are nearly independent (Whittle's approximation). One of which the
//! residuals keep the share p, and to which the field gives the variance f, has the variance
//!
//! v = field (p f + (1 - p) mean f) + white + stripes,
//!
//! since what is taken from one wave is spread over all. So at given correlations the variances are
//! a small regression of the powers, and need no factorisation. The sketch only proposes starts.

use super::equations::GREATEST_CORRELATION;
use super::periodogram::{Periodogram, ABSORBED};
use super::source::Source;
use super::waves::Wave;
use crate::error::Result;
use crate::lattice::filter::Chains;
use crate::lattice::scan::Scan;
use crate::lattice::types::Divisor;
use crate::numeric::bounded_newton::{Bounds, Quadratic};
use crate::numeric::dense::{Matrix, Vector};
use crate::numeric::optimise::simplex_search;
use crate::numeric::vector::{add_scaled, dot};
use crate::parallel;

const FIELD: usize = 0;
const WHITE: usize = 1;
/// Heights are found to this, which is well within the sketch's own error.
const PRECISION: f64 = 2e-3;
/// Scoring needs about five steps.
const MOST_STEPS: usize = 20;
/// The first edges of the simplex that refines a peak: half the spacing of the scan.
const HALF_SPACING: f64 = 0.25;
/// The waves are not quite independent, so a sketch cannot rank heights that are this close.
pub const TOO_CLOSE: f64 = 2.0;
/// So many exact heights cost about as much as one climb.
const MOST_CONTENDERS: usize = 32;

/// How far a sketch may misjudge a maximum that gains this much over no field. Its errors grow with
/// the field, and a maximum a few units lower is still worth reporting.
pub fn leeway(gain: f64) -> f64 {
    4.0 + 0.3 * gain
}

/// The sketch's best variances at some correlations.
pub struct Guess {
    point: Vec<f64>,
    /// In log-likelihood, over having no field.
    pub gain: f64,
    pub free: Vec<f64>,
    pub field: f64,
    pub white: f64,
    pub stripes: Vec<f64>,
}

pub struct Survey {
    /// The maxima that may be the highest, with positive correlations first.
    pub peaks: Vec<Guess>,
    /// For each point of `scan`, its guess if that is too close to the best to be ruled out.
    pub contenders: Vec<Option<Guess>>,
    pub scan: Scan,
}

pub struct Sketch<'a> {
    field: &'a Source,
    periodogram: Periodogram,
    /// For each pair of signs of the two correlations.
    quadrants: Vec<Quadrant>,
}

/// The waves that serve one pair of signs.
struct Quadrant {
    pairs: Vec<(usize, usize)>,
    weights: Vec<f64>,
    shares: Vec<f64>,
    powers: Vec<f64>,
    /// What a unit of white variance gives each wave, and then a unit of each term of stripes.
    shapes: Vec<Vec<f64>>,
    /// The best height and variances with no field.
    baseline: (f64, Vector),
}

impl<'a> Sketch<'a> {
    pub fn new(field: &'a Source, periodogram: Periodogram, divisor: Divisor) -> Self {
        let signs = [(false, false), (true, false), (false, true), (true, true)];
        let quadrants = signs.map(|signs| Quadrant::new(&periodogram, signs, divisor)).into();
        Self { field, periodogram, quadrants }
    }

    /// The white variance is estimated unless it is given.
    pub fn survey(&self, white: Option<f64>) -> Result<Survey> {
        let dimensions = self.field.correlations().len();
        let scan = Scan::thorough(dimensions);
        let cost = 200 * self.quadrants[0].pairs.len();
        let mut grid = scan.visit_all(cost, |point| Ok(self.at(point, white)))?;
        let mut gains = Vec::from_iter(grid.iter().flatten().map(|guess| guess.gain));
        gains.sort_by(|a, b| b.total_cmp(a));
        let highest = gains.first().copied().unwrap_or(0.0);

        let heights = grid.iter().map(|at| at.as_ref().map(|guess| (guess.gain, guess)));
        let mut starts = scan.peaks_among(heights.collect());
        starts.retain(|start| start.gain > highest - leeway(highest.abs()));
        let peaks = parallel::map(starts, 30 * cost, |start| self.refine(start, white))?;

        let lowest = gains.get(MOST_CONTENDERS).unwrap_or(&f64::MIN).max(highest - TOO_CLOSE);
        for at in &mut grid {
            at.take_if(|guess| guess.gain <= lowest || guess.field == 0.0);
        }
        Ok(Survey { peaks: peaks.into_iter().flatten().collect(), contenders: grid, scan })
    }

    /// The maximum above a peak of the scan, unless it has no field.
    fn refine(&self, start: &Guess, white: Option<f64>) -> Result<Option<Guess>> {
        let inwards = Vector::from_vec(start.point.clone()).map(|x| -HALF_SPACING * x.signum());
        let loss = |point: &[f64]| self.at(point, white).map_or(f64::MAX.sqrt(), |at| -at.gain);
        let (point, _) =
            simplex_search(&start.point, &Matrix::from_diagonal(&inwards), PRECISION, loss)?;
        Ok(self.at(&point, white).filter(|peak| peak.field > 0.0))
    }

    /// With the variances at their best, at a point of a scan.
    fn at(&self, point: &[f64], white: Option<f64>) -> Option<Guess> {
        let within = |x: &f64| x.clamp(-GREATEST_CORRELATION, GREATEST_CORRELATION);
        let free = self.field.free_at(&Vec::from_iter(point.iter().map(within)));
        let alpha = self.field.alpha(&free);
        let chains = Chains::new(&alpha)?;
        let quadrant =
            &self.quadrants[usize::from(chains.down < 0.0) + 2 * usize::from(chains.across < 0.0)];
        let shape = quadrant.after_clearing(self.spectrum(alpha, chains, &quadrant.pairs));
        let mut start = quadrant.baseline.1.clone();
        if let Some(white) = white {
            start[FIELD] = start[WHITE];
            start[WHITE] = white;
        }
        let (height, variances) = quadrant.fit(&shape, start, white.is_some());
        height.is_finite().then(|| Guess {
            point: point.to_vec(),
            gain: height - quadrant.baseline.0,
            free,
            field: variances[FIELD],
            white: variances[WHITE],
            stripes: variances.as_slice()[WHITE + 1..].to_vec(),
        })
    }

    /// What a field of unit variance gives each wave. The spectrum is 1 / |P - w Q|^2, where
    /// P = 1 - a10 z and Q = a01 + a11 z, and z and w turn by the frequencies down and across. A
    /// product of cosines runs along both diagonals, so it takes the mean for w and its conjugate.
    fn spectrum(
        &self,
        [a10, a01, a11]: [f64; 3],
        chains: Chains,
        pairs: &[(usize, usize)],
    ) -> Vec<f64> {
        let Periodogram { down, across, .. } = &self.periodogram;
        let ends = |waves: &[Wave], rho| Vec::from_iter(waves.iter().map(|w| w.end_effect(rho)));
        let (ends_down, ends_across) = (ends(down, chains.down), ends(across, chains.across));
        let half = 0.5 / chains.variance;
        let of_pair = |&(a, b): &(usize, usize)| {
            let (z, w) = (down[a].turn, across[b].turn);
            let q = (a11 * z.0, a01 + a11 * z.1);
            let (real, imaginary) = (1.0 - a10 * z.1 - w.1 * q.1, -a10 * z.0 - w.1 * q.0);
            let squared =
                |sine: f64| (real + sine * q.0).powi(2) + (imaginary - sine * q.1).powi(2);
            let (one, other) = (squared(w.0), squared(-w.0));
            half * ends_down[a] * ends_across[b] * (one + other) / (one * other)
        };
        pairs.iter().map(of_pair).collect()
    }
}

impl Quadrant {
    fn new(periodogram: &Periodogram, negative: (bool, bool), divisor: Divisor) -> Self {
        let Periodogram { down, across, amplitudes, .. } = periodogram;
        let is_absorbed = |pair| periodogram.kept(pair).share < ABSORBED;
        // ML takes an absorbed wave as one that was seen to be zero.
        let counts = |pair| match divisor {
            Divisor::Cells => true,
            Divisor::DegreesOfFreedom => !is_absorbed(pair),
        };
        let all = (0..down.len()).flat_map(|a| (0..across.len()).map(move |b| (a, b)));
        let pairs = Vec::from_iter(all.filter(|&(a, b)| {
            down[a].serves(negative.0) && across[b].serves(negative.1) && counts((a, b))
        }));
        let each =
            |of: &dyn Fn((usize, usize)) -> f64| Vec::from_iter(pairs.iter().map(|&at| of(at)));
        let share = |pair| if is_absorbed(pair) { 1.0 } else { periodogram.kept(pair).share };
        let terms = periodogram.kept((0, 0)).stripes.len();
        let stripes = (0..terms).map(|term| each(&|pair| periodogram.kept(pair).stripes[term]));
        let mut quadrant = Self {
            weights: each(&|(a, b)| down[a].weight * across[b].weight),
            shares: each(&share),
            powers: each(&|pair| amplitudes[pair].powi(2) / share(pair)),
            shapes: [each(&|_| 1.0)].into_iter().chain(stripes).collect(),
            baseline: (0.0, Vector::zeros(0)),
            pairs,
        };
        let mut start = Vector::zeros(WHITE + 1 + terms);
        start[WHITE] = quadrant.mean(&quadrant.powers);
        quadrant.baseline = quadrant.fit(&vec![0.0; quadrant.pairs.len()], start, false);
        quadrant
    }

    fn mean(&self, values: &[f64]) -> f64 {
        dot(&self.weights, values) / dot(&self.weights, &self.shapes[0])
    }

    fn after_clearing(&self, mut spectrum: Vec<f64>) -> Vec<f64> {
        let mean = self.mean(&spectrum);
        spectrum
            .iter_mut()
            .zip(&self.shares)
            .for_each(|(f, share)| *f = mean + share * (*f - mean));
        spectrum
    }

    /// The log-likelihood, -sum(log v + power / v) / 2, and each wave's 1 / v.
    fn height(&self, shapes: &[&[f64]], variances: &Vector) -> (f64, Vec<f64>) {
        let mut totals = vec![0.0; self.powers.len()];
        shapes.iter().zip(variances).for_each(|(shape, &own)| add_scaled(&mut totals, own, shape));
        let mut deviance = 0.0;
        for ((total, power), weight) in totals.iter_mut().zip(&self.powers).zip(&self.weights) {
            deviance += weight * (total.ln() + power / *total);
            *total = total.recip();
        }
        (-0.5 * deviance, totals)
    }

    /// The score and the expected information of the variances.
    fn slope(&self, shapes: &[&[f64]], precisions: &[f64]) -> (Vector, Matrix) {
        let mut score = Vector::zeros(shapes.len());
        let mut information = Matrix::zeros(shapes.len(), shapes.len());
        let excess = Vec::from_iter(self.powers.iter().zip(precisions).map(|(z, p)| z - 1.0 / p));
        for (a, shape) in shapes.iter().enumerate() {
            let waves = shape.iter().zip(precisions).zip(&self.weights);
            let weighted = Vec::from_iter(waves.map(|((own, p), w)| 0.5 * w * p * p * own));
            score[a] = dot(&weighted, &excess);
            for b in 0..=a {
                information[(a, b)] = dot(&weighted, shapes[b]);
                information[(b, a)] = information[(a, b)];
            }
        }
        (score, information)
    }

    /// Fisher's scoring. The model is linear in the variances, so its steps need no limit.
    fn fit(&self, field: &[f64], mut variances: Vector, holds_white: bool) -> (f64, Vector) {
        let shapes =
            Vec::from_iter([field].into_iter().chain(self.shapes.iter().map(Vec::as_slice)));
        let mut bounds = Bounds {
            low: Vector::zeros(shapes.len()),
            high: Vector::repeat(shapes.len(), f64::MAX),
        };
        if holds_white {
            (bounds.low[WHITE], bounds.high[WHITE]) = (variances[WHITE], variances[WHITE]);
        }
        let (mut height, mut precisions) = self.height(&shapes, &variances);
        for _ in 0..MOST_STEPS {
            let (gradient, curvature) = self.slope(&shapes, &precisions);
            let model = Quadratic { gradient: &gradient, curvature: &curvature };
            let step = model.step(&variances, &bounds, f64::MAX);
            let lengths = [1.0, 0.5, 0.1].into_iter().filter(|_| model.gain(&step) > PRECISION);
            let trials = lengths.map(|length| bounds.clamp(&(&variances + length * &step)));
            let mut found = trials.map(|trial| (self.height(&shapes, &trial), trial));
            let Some(higher) = found.find(|at| at.0 .0 > height) else { break };
            ((height, precisions), variances) = higher;
        }
        (height, variances)
    }
}

#[cfg(test)]
mod tests {
    use super::super::equations::Equations;
    use super::super::examples::{striped_trial, yields};
    use super::super::likelihood::{Likelihood, Rescaled};
    use super::super::proposals::Roles;
    use super::super::search::maximise;
    use super::*;
    use crate::lattice::types::Form;

    #[test]
    fn the_top_of_a_sketch_is_close_to_the_exact_maximum_for_either_sign() {
        let smooth = |row: f64, col: f64| 0.6 * (row / 5.0 + col / 4.0).sin();
        let alternating = |row: f64, col: f64| 0.6 * (std::f64::consts::PI * row + col / 4.0).sin();
        for (pattern, sign) in [(smooth as fn(f64, f64) -> f64, 1.0), (alternating, -1.0)] {
            let trial = striped_trial(24, 18, Form::DoublyGeometric);
            let equations = Equations::new(&trial, &[true]).unwrap();
            let y = &yields(&trial, 1, pattern);
            let roles = Roles::new(&equations, &equations.sources[1]);
            let peaks = roles.sketch(y, &[]).unwrap().survey(None).unwrap().peaks;
            let top = peaks.iter().max_by(|a, b| a.gain.total_cmp(&b.gain)).unwrap();

            let likelihood = Likelihood { equations: &equations, y };
            let hill = Rescaled { likelihood: &likelihood, bounds: equations.bounds() };
            let height = hill.height(&roles.start(top, &Vector::zeros(5), &[])).unwrap().unwrap().0;
            let exact = maximise(&likelihood).unwrap().0;
            assert!(height > exact.value - TOO_CLOSE && sign * top.free[0] > 0.0);
            // Each correlation is within the standard error that so many plots would give it.
            for (sketched, exact) in top.free.iter().zip(&exact.at.as_slice()[2..4]) {
                assert!((sketched.tanh() - exact.tanh()).abs() < (y.len() as f64).sqrt().recip());
            }
        }
    }
}
