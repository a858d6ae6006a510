//! The two dispersions of Genton and Koul, each one sort and one running sum.
//!
//! Sort the residuals by decreasing size, and let S_m be the sum of the first m weight vectors,
//! each with its residual's sign. Minimum distance is
//! (2 / N) sum of |S_m|^2 (G(|e|_m) - G(|e|_m+1)).
//! The rank dispersion sorts by value, centres the weights, and is the sum of |S_m|^2 over N^2.

use crate::lattice::robust::densities;
use crate::numeric::dense::{Matrix, View};
use crate::numeric::vector::{dot, mean};
use crate::rng::Law;

/// With more moves than this for each residual, sorting afresh is quicker than insertion.
const MOST_MOVES: usize = 16;

/// The integrating measure G, from zero outwards.
#[derive(Clone, Copy)]
pub enum Measure {
    /// Length, up to `reach` from zero.
    Lebesgue {
        reach: f64,
    },
    Law {
        law: Law,
        scale: f64,
    },
}

impl Measure {
    #[inline]
    fn mass_to(self, size: f64) -> f64 {
        match self {
            Self::Lebesgue { reach } => size.min(reach),
            Self::Law { law, scale } => law.cdf(size / scale) - 0.5,
        }
    }

    #[inline]
    fn density(self, size: f64) -> f64 {
        match self {
            Self::Lebesgue { reach } => f64::from(size < reach),
            Self::Law { law, scale } => law.density(size / scale) / scale,
        }
    }
}

/// The residuals of one response on its lags, each carrying a vector of weights.
pub struct Dispersion {
    /// `None` for the rank dispersion.
    pub measure: Option<Measure>,
    pub response: Vec<f64>,
    pub lagged: Matrix,
    /// A column per residual, so that a weight vector is read in one go.
    pub weights: Matrix,
    residuals: Vec<f64>,
    order: Vec<(u64, u32)>,
}

impl Dispersion {
    pub fn new(
        measure: Option<Measure>,
        response: Vec<f64>,
        lagged: Matrix,
        mut weights: Matrix,
    ) -> Self {
        if measure.is_none() {
            let centre = weights.column_mean();
            weights.column_iter_mut().for_each(|mut weight| weight -= &centre);
        }
        Self { measure, response, lagged, weights, residuals: Vec::new(), order: Vec::new() }
    }

    pub fn residuals(&mut self, alpha: &[f64]) -> &[f64] {
        self.residuals.clone_from(&self.response);
        View::from(&self.lagged).add_product(&mut self.residuals, -1.0, alpha);
        &self.residuals
    }

    /// Largest first, by size for minimum distance and by value for ranks.
    fn sort(&mut self, alpha: &[f64]) {
        self.residuals(alpha);
        let by_size = self.measure.is_some();
        // The lowest bit keeps the sign, so the sum need not look the residual up again.
        let size_key = |e: f64| !(e.to_bits() << 1 | u64::from(e.is_sign_negative()));
        let value_key =
            |e: f64| if e.is_sign_negative() { e.to_bits() } else { !e.to_bits() ^ (1 << 63) };
        let key = |e: f64| if by_size { size_key(e) } else { value_key(e) };
        if self.order.is_empty() {
            self.order.extend((0..self.residuals.len() as u32).map(|cell| (0, cell)));
        }
        self.order.iter_mut().for_each(|entry| entry.0 = key(self.residuals[entry.1 as usize]));
        sort_again(&mut self.order);
    }

    /// Calls `visit` with each cell in order, its key's size and sign, and the squared length of
    /// the running sum of weights after it.
    #[inline]
    fn accumulate(&self, mut visit: impl FnMut(usize, f64, f64, f64)) {
        let weights = View::from(&self.weights);
        let signed = self.measure.is_some();
        let mut sum = vec![0.0; weights.rows];
        for &(key, cell) in &self.order {
            let sign = if signed && !key & 1 == 1 { -1.0 } else { 1.0 };
            let mut squared = 0.0;
            for (total, weight) in sum.iter_mut().zip(weights.column(cell as usize)) {
                *total += sign * weight;
                squared += *total * *total;
            }
            visit(cell as usize, f64::from_bits(!key >> 1), sign, squared);
        }
    }

    pub fn value(&mut self, alpha: &[f64]) -> f64 {
        self.sort(alpha);
        let count = self.order.len() as f64;
        let mut total = 0.0;
        let mut before = 0.0;
        let Some(measure) = self.measure else {
            self.accumulate(|_, _, _, squared| total += squared);
            return total / (count * count);
        };
        self.accumulate(|_, size, _, squared| {
            total += (squared - before) * measure.mass_to(size);
            before = squared;
        });
        2.0 * total / count
    }

    /// The gradient by alpha of the minimum distance dispersion, where `value` was last taken.
    pub fn gradient(&self, measure: Measure) -> Vec<f64> {
        let mut slopes = vec![0.0; self.order.len()];
        let mut before = 0.0;
        self.accumulate(|cell, size, sign, squared| {
            slopes[cell] = -sign * (squared - before) * measure.density(size);
            before = squared;
        });
        let factor = 2.0 / slopes.len() as f64;
        View::from(&self.lagged).columns().map(|lag| factor * dot(lag, &slopes)).collect()
    }
}

/// A search's next point mostly leaves the order nearly as it was, which insertion mends fastest.
/// Ties go by cell, so the result does not depend on the order before.
fn sort_again(order: &mut [(u64, u32)]) {
    let mut moves = 0;
    for next in 1..order.len() {
        let entry = order[next];
        let mut place = next;
        while place > 0 && entry < order[place - 1] {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = entry;
        moves += next - place;
        if moves > MOST_MOVES * next {
            return order
                .sort_unstable_by_key(|&(key, cell)| u128::from(key) << 32 | u128::from(cell));
        }
    }
}

/// The integral of f^2 dG, and the variance factor tau^2 of Propositions 2.1 and 2.2. The rank
/// estimator behaves as if G were the error distribution.
pub fn efficiency(measure: Option<Measure>, sorted: &[f64], scale: f64) -> (f64, f64) {
    let f = densities(sorted, scale);
    let g = measure
        .map_or(f.clone(), |measure| sorted.iter().map(|e| measure.density(e.abs())).collect());
    let count = sorted.len() as f64;
    let running = g.iter().scan(0.0, |sum, g| {
        *sum += g / count;
        Some(*sum)
    });
    let scores: Vec<f64> = running.collect();
    let centre = mean(&scores);
    let spread = scores.iter().map(|score| (score - centre).powi(2)).sum::<f64>() / count;
    let overlap = dot(&f, &g) / count;
    (overlap, spread / (overlap * overlap))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    fn example(measure: Option<Measure>) -> Dispersion {
        let lagged = Matrix::from_vec(40, 2, normals(1, 80));
        Dispersion::new(measure, normals(2, 40), lagged.clone(), lagged.transpose())
    }

    #[test]
    fn a_nearly_sorted_order_and_a_scrambled_one_end_the_same() {
        let sorted = Vec::from_iter((0..500).map(|cell| (u64::from(cell / 3), cell)));
        for run in [4, 500] {
            let mut order = sorted.clone();
            order.chunks_mut(run).for_each(<[_]>::reverse);
            sort_again(&mut order);
            assert_eq!(order, sorted);
        }
    }

    #[test]
    fn the_running_sum_equals_the_double_sum_and_the_gradient_its_slope() {
        let cauchy = Measure::Law { law: Law::Cauchy, scale: 0.7 };
        for measure in
            [Measure::Lebesgue { reach: f64::INFINITY }, Measure::Lebesgue { reach: 1.0 }, cauchy]
        {
            let mut dispersion = example(Some(measure));
            let e = dispersion.residuals(&[0.2, -0.1]).to_vec();
            let g: Vec<f64> = e.iter().map(|e| measure.mass_to(e.abs()).copysign(*e)).collect();
            let products = dispersion.weights.tr_mul(&dispersion.weights);
            let double_sum = products
                .map_with_location(|i, j, p| p * ((g[i] + g[j]).abs() - (g[i] - g[j]).abs()))
                .sum();
            let nudged = dispersion.value(&[0.2 + 1e-7, -0.1]);
            let value = dispersion.value(&[0.2, -0.1]);
            assert!((value - double_sum / 40.0).abs() < 1e-12);
            assert!((dispersion.gradient(measure)[0] - (nudged - value) / 1e-7).abs() < 1e-5);
        }
    }

    #[test]
    fn the_rank_dispersion_equals_its_definition() {
        let mut dispersion = example(None);
        let e = dispersion.residuals(&[0.2, -0.1]).to_vec();
        let up_to = |limit: &f64| {
            let below: Vec<usize> = (0..40).filter(|&i| e[i] <= *limit).collect();
            dispersion.weights.select_columns(&below).column_sum().norm_squared() / 40.0
        };
        let integral = e.iter().map(up_to).sum::<f64>() / 40.0;
        assert!((dispersion.value(&[0.2, -0.1]) - integral).abs() < 1e-12);
    }
}
