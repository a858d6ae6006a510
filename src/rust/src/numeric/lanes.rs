//! Inner loops over blocks in which every site has the same number of adjacent values, its lanes.

use super::vector::kernel;

/// The number of lanes is a multiple of this, which fills two AVX2 registers and one cache line.
pub const WIDTH: usize = 8;

/// Runs `body` with the number of lanes. The usual number is passed as a constant, so that the
/// compiler drops the loops over it.
#[inline(always)]
fn with_lanes(lanes: usize, mut body: impl FnMut(usize)) {
    match lanes {
        WIDTH => body(WIDTH),
        _ => body(lanes),
    }
}

kernel! {
    /// `y += factor * x`, with a factor for each site.
    pub fn add_scaled_by_site(y: &mut [f64], factors: &[f64], x: &[f64]) {
        with_lanes(y.len() / factors.len(), #[inline(always)] |lanes| {
            let sites = y.chunks_exact_mut(lanes).zip(x.chunks_exact(lanes));
            for ((y, x), factor) in sites.zip(factors) {
                y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
            }
        });
    }
}

kernel! {
    /// Adds to each site's sum the squares of its lanes.
    pub fn add_squares_by_site(x: &[f64], sums: &mut [f64]) {
        with_lanes(x.len() / sums.len(), #[inline(always)] |lanes| {
            for (x, sum) in x.chunks_exact(lanes).zip(sums.iter_mut()) {
                let mut squares = [0.0; 4];
                for group in x.chunks_exact(4) {
                    squares.iter_mut().zip(group).for_each(|(square, x)| *square += x * x);
                }
                *sum += (squares[0] + squares[2]) + (squares[1] + squares[3]);
            }
        });
    }
}

kernel! {
    /// Each site's weighted sum of its neighbours' lanes, for weights stored by rows.
    pub fn gather_by_site(
        out: &mut [f64], x: &[f64], starts: &[usize], neighbours: &[u32], weights: &[f64]
    ) {
        with_lanes(out.len() / (starts.len() - 1), #[inline(always)] |lanes| {
            for (out, ends) in out.chunks_exact_mut(lanes).zip(starts.windows(2)) {
                let links = ends[0]..ends[1];
                for (number, group) in out.chunks_exact_mut(WIDTH).enumerate() {
                    let mut sums = [0.0; WIDTH];
                    for link in links.clone() {
                        let first = neighbours[link] as usize * lanes + number * WIDTH;
                        let pairs = sums.iter_mut().zip(&x[first..first + WIDTH]);
                        pairs.for_each(|(sum, x)| *sum += weights[link] * x);
                    }
                    group.copy_from_slice(&sums);
                }
            }
        });
    }
}
