//! Inner loops over blocks in which every site has the same number of adjacent values, its lanes.

use super::vector::kernel;

/// The number of lanes is a multiple of this, which fills two AVX2 registers and one cache line.
pub const WIDTH: usize = 8;

kernel! {
    /// `y += factor * x`, with a factor for each site.
    pub fn add_scaled_by_site(y: &mut [f64], factors: &[f64], x: &[f64]) {
        let lanes = y.len() / factors.len();
        for ((y, x), factor) in y.chunks_exact_mut(lanes).zip(x.chunks_exact(lanes)).zip(factors) {
            for first in (0..lanes).step_by(WIDTH) {
                let pairs = y[first..first + WIDTH].iter_mut().zip(&x[first..first + WIDTH]);
                pairs.for_each(|(y, x)| *y += factor * x);
            }
        }
    }
}

kernel! {
    /// Adds to each site's sum the squares of its lanes.
    pub fn add_squares_by_site(x: &[f64], sums: &mut [f64]) {
        for (x, sum) in x.chunks_exact(x.len() / sums.len()).zip(sums) {
            let mut squares = [0.0; WIDTH];
            for group in x.chunks_exact(WIDTH) {
                squares.iter_mut().zip(group).for_each(|(square, x)| *square += x * x);
            }
            let halves: [f64; WIDTH / 2] = std::array::from_fn(|k| squares[k] + squares[k + 4]);
            *sum += (halves[0] + halves[2]) + (halves[1] + halves[3]);
        }
    }
}

kernel! {
    /// Each site's weighted sum of its neighbours' lanes, for weights stored by rows.
    pub fn gather_by_site(
        out: &mut [f64], x: &[f64], starts: &[usize], neighbours: &[u32], weights: &[f64]
    ) {
        let lanes = out.len() / (starts.len() - 1);
        for (out, ends) in out.chunks_exact_mut(lanes).zip(starts.windows(2)) {
            let links = neighbours[ends[0]..ends[1]].iter().zip(&weights[ends[0]..ends[1]]);
            for (number, group) in out.chunks_exact_mut(WIDTH).enumerate() {
                let mut sums = [0.0; WIDTH];
                for (&other, weight) in links.clone() {
                    let theirs = &x[other as usize * lanes + number * WIDTH..][..WIDTH];
                    sums.iter_mut().zip(theirs).for_each(|(sum, x)| *sum += weight * x);
                }
                group.copy_from_slice(&sums);
            }
        }
    }
}
