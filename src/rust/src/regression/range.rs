//! The interval of rho around zero on which I - rho W is invertible.

use crate::error::Result;
use crate::numeric::spectrum;
use crate::numeric::weights::Weights;

/// Up to this many sites, finding all the eigenvalues is as quick as iterating for one.
const DENSE_SITES: usize = 300;
const POWER_STEPS: usize = 30;
/// With no eigenvalue on one side the range is endless; it is cut at this many times the safe one.
const WIDEST: f64 = 1000.0;

#[derive(Debug, Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
    pub low_end: End,
    pub high_end: End,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum End {
    /// I - rho W is singular there.
    True,
    /// The true end may lie further out.
    Safe,
}

impl Range {
    /// Within the true range, from a Collatz-Wielandt bound on the spectral radius. The bound
    /// starts from `level`, or from ones, which are the eigenvector of standardised weights.
    pub fn safe(w: &Weights, level: Option<&[f64]>) -> Self {
        let sites = 0..w.sites();
        let start = |i| f64::from(w.row(i).next().is_some()) * level.map_or(1.0, |level| level[i]);
        let mut x: Vec<f64> = sites.clone().map(start).collect();
        let mut radius = f64::INFINITY;
        let mut is_tight = false;
        for _ in 0..POWER_STEPS {
            let lagged: Vec<f64> = sites
                .clone()
                .map(|i| w.row(i).map(|(j, value)| value.abs() * x[j]).sum())
                .collect();
            let ratios =
                || lagged.iter().zip(&x).filter(|pair| *pair.1 > 0.0).map(|(lagged, x)| lagged / x);
            radius = radius.min(ratios().fold(0.0, f64::max));
            is_tight = ratios().all(|ratio| ratio >= radius * (1.0 - 1e-10));
            if is_tight {
                break;
            }
            x.iter_mut()
                .zip(&lagged)
                .for_each(|(x, lagged)| *x = (*x + 4.0 * lagged / radius) / 5.0);
        }
        if radius == 0.0 {
            // No path returns to its start, so every rho will do.
            return Self {
                low: -WIDEST / w.sum_of_squares().sqrt(),
                high: WIDEST / w.sum_of_squares().sqrt(),
                low_end: End::True,
                high_end: End::True,
            };
        }
        let is_positive = sites.flat_map(|i| w.row(i)).all(|(_, value)| value > 0.0);
        let high_end = if is_tight && is_positive { End::True } else { End::Safe };
        Self { low: -1.0 / radius, high: 1.0 / radius, low_end: End::Safe, high_end }
    }

    /// From the extreme real eigenvalues. Should the iteration for a large matrix not find one behind
    /// a complex eigenvalue, that ends the range instead.
    pub fn widened(self, w: &Weights) -> Result<Self> {
        let is_real = |value: faer::c64| value.im.abs() * self.high <= 1e-7;
        let end = |side: f64| -> Result<f64> {
            let outermost = |must_be_real: bool| {
                let score = |value: faer::c64| match must_be_real && !is_real(value) {
                    true => f64::NEG_INFINITY,
                    false => side * value.re,
                };
                let found = spectrum::extreme(w.sites(), DENSE_SITES, |x| w.lag(x), score)?;
                Ok((score(found.value), found))
            };
            let (mut reach, found) = outermost(w.sites() <= DENSE_SITES)?;
            if w.sites() > DENSE_SITES && !is_real(found.value) {
                let (of_real, real) = outermost(true)?;
                reach = if real.converged && of_real > 0.0 { of_real } else { reach };
            }
            Ok(side / reach.clamp(1.0 / (WIDEST * self.high), 1.0 / self.high))
        };
        let low = if self.low_end == End::True { self.low } else { end(-1.0)? };
        Ok(Self {
            low,
            high: if self.high_end == End::True { self.high } else { end(1.0)? },
            low_end: End::True,
            high_end: End::True,
        })
    }

    pub fn at_logit(self, logit: f64) -> f64 {
        self.low + (self.high - self.low) / (1.0 + (-logit).exp())
    }

    /// At a true end, rounding must not let a singular matrix through.
    pub fn contains(self, rho: f64) -> bool {
        self.low * (1.0 - 1e-9) < rho && rho < self.high * (1.0 - 1e-9)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complex_eigenvalue_does_not_end_the_range_of_a_small_or_a_large_map() {
        // A one-way triangle has the eigenvalues -1/2 +- i sqrt(3) / 2. The other sites are pairs,
        // whose eigenvalues are real and reach -0.4.
        for sites in [DENSE_SITES - 1, DENSE_SITES + 1] {
            let link = |site: usize| match site.checked_sub(3) {
                None => ((site + 1) % 3, 1.0),
                Some(rest) => (3 + (rest ^ 1), 0.4 / (1 + rest / 2) as f64),
            };
            let w = Weights::from_columns(sites, |site| std::iter::once(link(site)));
            assert!((Range::safe(&w, None).widened(&w).unwrap().low + 2.5).abs() < 1e-7);
        }
    }

    #[test]
    fn a_triangle_reaches_to_minus_two() {
        let w = Weights::ring(3, 0.5, 0.5);
        let safe = Range::safe(&w, None);
        let full = Range::safe(&w, None).widened(&w).unwrap();
        assert_eq!(
            (safe.low, safe.high, safe.low_end, safe.high_end),
            (-1.0, 1.0, End::Safe, End::True)
        );
        assert!((full.low + 2.0).abs() < 1e-12 && full.high == 1.0);
    }
}
