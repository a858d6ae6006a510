//! Whether the effect of an error dies out: the radius of a recursion, and quicker signs of it.

use super::process::Process;
use super::types::{Model, Source, Term};
use crate::error::Result;
use crate::numeric::dense::{Matrix, View};
use crate::numeric::spectrum;
use crate::numeric::vector::{sum_squares, zero_if_nan};
use crate::{parallel, rng};

/// Seasonal lags put the eigenvalues on a ring, where iteration is at its worst.
const DENSE_COMPANION: usize = 800;
/// A run that decays at least this fast has no slow explosion hidden under its other parts.
const CLEARLY_STABLE: f64 = 0.99;
/// A random start gives every explosive part more than this share of its squares, but for a chance
/// of about the share's root. So a run that falls this far has none.
const DIED_OUT: f64 = 1e-20;

/// x(t) = sum over terms of c W_order x(t - lag), with no differencing.
pub struct Recursion<'a> {
    model: Model<'a>,
    /// A column per site.
    coefficients: Matrix,
}

impl<'a> Recursion<'a> {
    /// What the series follows when no new errors come, or the errors when no new values do.
    pub fn new(model: &Model<'a>, coefficients: View, source: Source) -> Self {
        let (rows, terms): (Vec<usize>, Vec<Term>) = model.terms_of(source).unzip();
        let sign = match source {
            Source::Values => 1.0,
            Source::Errors => -1.0,
        };
        let entry = |row: usize, site| sign * zero_if_nan(coefficients.column(site)[rows[row]]);
        let terms = terms.iter().map(|term| Term::of_values(term.lag, term.order)).collect();
        Self {
            model: Model::new(model.weights, terms),
            coefficients: Matrix::from_fn(rows.len(), coefficients.cols, entry),
        }
    }

    fn lags(&self) -> usize {
        self.model.longest_lag(Source::Values)
    }

    /// An upper bound on the radius that costs one pass over the weights.
    pub fn bound(&self) -> f64 {
        let reach = |site: usize, order: usize| match order {
            0 => 1.0,
            _ => self.model.weights[order - 1].row(site).map(|(_, w)| w.abs()).sum(),
        };
        let gain = |site| {
            let terms = self.model.terms.iter().zip(self.coefficients.column(site));
            terms.map(|(term, phi)| phi.abs() * reach(site, term.order)).sum::<f64>()
        };
        let largest = (0..self.coefficients.ncols()).map(gain).fold(0.0, f64::max);
        largest.max(largest.powf(1.0 / self.lags() as f64))
    }

    /// The dominant eigenvalue of the companion matrix.
    pub fn dominant_root(&self) -> Result<spectrum::Eigenvalue> {
        let sites = self.coefficients.ncols();
        let lags = self.lags().max(1);
        let newest = |state: &[f64], site: usize| {
            let terms = self.model.terms.iter().zip(self.coefficients.column(site));
            let contributions = terms.map(|(term, phi)| {
                let past = &state[(lags - term.lag) * sites..];
                match term.order {
                    0 => phi * past[site],
                    order => phi * self.model.weights[order - 1].lag_at(site, past),
                }
            });
            contributions.sum()
        };
        let advance = |state: &[f64]| {
            state[sites..]
                .iter()
                .copied()
                .chain((0..sites).map(|site| newest(state, site)))
                .collect()
        };
        spectrum::extreme(sites * lags, DENSE_COMPANION, advance, |value| value.norm())
    }

    /// The radius as a long run shows it: the growth per step from its third to its fourth quarter.
    /// It is zero or infinite for a run that dies out or overflows first.
    pub fn growth(&self) -> Result<f64> {
        let process = Process::about_zero(&self.model, (&self.coefficients).into());
        let mut path = process.at_rest();
        let mut stream = rng::fixed_stream(0);
        let shocks = Vec::from_iter((0..process.sites()).map(|_| 1.0 + rng::normal(&mut stream)));
        process.step(&mut path, &[], &shocks);
        let steps = 100 + 6 * self.lags();
        let mut squares = [0.0; 4];
        let negligible = DIED_OUT * sum_squares(&shocks);
        let mut quiet_steps = 0;
        for step in 0..4 * steps {
            parallel::checkpoint()?;
            process.step(&mut path, &[], &[]);
            let size = sum_squares(path.last());
            squares[step / steps] += size;
            quiet_steps = if size < negligible { quiet_steps + 1 } else { 0 };
            if quiet_steps > self.lags() {
                return Ok(0.0);
            }
            if size > 1e100 || size.is_nan() {
                return Ok(f64::INFINITY);
            }
        }
        Ok((squares[3] / squares[2]).powf(0.5 / steps as f64))
    }

    /// Agrees with the dominant root, which it finds only when nothing quicker settles it.
    pub fn is_stable(&self) -> Result<bool> {
        if self.bound() < 1.0 {
            return Ok(true);
        }
        let growth = self.growth()?;
        if !(CLEARLY_STABLE..1.0 / CLEARLY_STABLE).contains(&growth) {
            return Ok(growth < 1.0);
        }
        Ok(self.dominant_root()?.value.norm() < 1.0)
    }
}

/// Are all roots of 1 + c_1 x + c_2 x^2 + ... outside the unit circle? Each step down a degree
/// gives a partial autocorrelation, which must lie within (-1, 1).
pub fn has_roots_outside(mut polynomial: Vec<f64>) -> bool {
    while let Some(last) = polynomial.pop() {
        if last.abs() >= 1.0 || last.is_nan() {
            return false;
        }
        let pairs = polynomial.iter().zip(polynomial.iter().rev());
        polynomial =
            pairs.map(|(own, mirror)| (own - last * mirror) / (1.0 - last * last)).collect();
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_of_a_seasonal_lag_is_its_root() {
        let model = Model::new(&[], vec![Term::of_values(4, 0)]);
        let recursion = Recursion::new(&model, View::new(&[0.0625], 1, 1), Source::Values);
        assert!((recursion.dominant_root().unwrap().value.norm() - 0.5).abs() < 1e-12);
        assert!((recursion.bound() - 0.5).abs() < 1e-12);
    }

    #[test]
    fn the_quick_signs_agree_with_the_dominant_root() {
        let model = Model::new(&[], (1..=3).map(|lag| Term::of_errors(lag, 0)).collect());
        for seed in 0..200 {
            let theta = Vec::from_iter(rng::normals(seed, 3).iter().map(|value| 0.6 * value));
            let recursion = Recursion::new(&model, View::new(&theta, 3, 1), Source::Errors);
            let is_stable = recursion.dominant_root().unwrap().value.norm() < 1.0;
            assert_eq!(recursion.is_stable(), Ok(is_stable));
            assert_eq!(has_roots_outside(theta), is_stable);
        }
    }
}
