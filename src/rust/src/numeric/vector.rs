//! The inner loops over slices.
//!
//! Sums run in sixteen fixed lanes and never fuse a multiply with an add, so the wide and the
//! plain version of each kernel give the same bits.

pub(super) const LANES: usize = 16;

/// Compiles a kernel twice and picks the AVX2 version at run time. A short first argument is
/// not worth the call.
macro_rules! kernel {
    (
        $(#[$doc:meta])*
        pub fn $name:ident($first:ident: $slice:ty $(, $arg:ident: $kind:ty)*) $(-> $out:ty)?
        $body:block
    ) => {
        $(#[$doc])*
        #[inline]
        pub fn $name($first: $slice $(, $arg: $kind)*) $(-> $out)? {
            #[inline(always)]
            fn plain($first: $slice $(, $arg: $kind)*) $(-> $out)? $body

            #[cfg(target_arch = "x86_64")]
            if $first.len() >= $crate::numeric::vector::LANES && std::arch::is_x86_feature_detected!("avx2") {
                #[target_feature(enable = "avx2")]
                unsafe fn wide($first: $slice $(, $arg: $kind)*) $(-> $out)? {
                    plain($first $(, $arg)*)
                }
                // SAFETY: the processor has just been found to support AVX2.
                return unsafe { wide($first $(, $arg)*) };
            }
            plain($first $(, $arg)*)
        }
    };
}

pub(super) use kernel;

#[inline(always)]
fn sum_pairs(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    debug_assert_eq!(x.len(), y.len());
    let xs = x.chunks_exact(LANES);
    let ys = y.chunks_exact(LANES);
    let tail: f64 = xs.remainder().iter().zip(ys.remainder()).map(|(&a, &b)| term(a, b)).sum();
    if x.len() < LANES {
        return tail;
    }
    let mut lanes = [0.0; LANES];
    for (a, b) in xs.zip(ys) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let quarters: [f64; 4] =
        std::array::from_fn(|k| (lanes[k] + lanes[k + 4]) + (lanes[k + 8] + lanes[k + 12]));
    quarters.iter().sum::<f64>() + tail
}

kernel! {
    pub fn dot(x: &[f64], y: &[f64]) -> f64 {
        sum_pairs(x, y, |a, b| a * b)
    }
}

kernel! {
    /// The sum of `x - origin`.
    pub fn sum_about(x: &[f64], origin: f64) -> f64 {
        sum_pairs(x, x, |a, _| a - origin)
    }
}

kernel! {
    /// `y += factor * x`
    pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
}

kernel! {
    /// `y += factor * (x - origin)`
    pub fn add_centred(y: &mut [f64], factor: f64, x: &[f64], origin: f64) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * (x - origin));
    }
}

kernel! {
    /// `y = x - origin`
    pub fn copy_centred(y: &mut [f64], x: &[f64], origin: f64) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = x - origin);
    }
}

kernel! {
    pub fn scale(x: &mut [f64], factor: f64) {
        x.iter_mut().for_each(|x| *x *= factor);
    }
}

/// `x - factor * y`
pub fn minus_scaled(x: &[f64], factor: f64, y: &[f64]) -> Vec<f64> {
    let mut result = x.to_vec();
    add_scaled(&mut result, -factor, y);
    result
}

pub fn sum_squares(x: &[f64]) -> f64 {
    dot(x, x)
}

pub fn norm(x: &[f64]) -> f64 {
    sum_squares(x).sqrt()
}

/// Taken about the first value, so that it is exact for a constant and safe from a large offset.
pub fn mean(x: &[f64]) -> f64 {
    x.first().map_or(f64::NAN, |&first| first + sum_about(x, first) / x.len() as f64)
}

pub fn observed(x: &[f64]) -> Vec<f64> {
    // Most series have no gaps, and a sum shows that quickly.
    if !sum_about(x, 0.0).is_nan() {
        return x.to_vec();
    }
    x.iter().copied().filter(|value| !value.is_nan()).collect()
}

pub fn zero_if_nan(x: f64) -> f64 {
    if x.is_nan() {
        0.0
    } else {
        x
    }
}

kernel! {
    /// Passes over NaN.
    pub fn largest_magnitude(x: &[f64]) -> f64 {
        let mut lanes = [0.0; LANES];
        let mut raise = |values: &[f64]| {
            for (lane, value) in lanes.iter_mut().zip(values) {
                *lane = if value.abs() > *lane { value.abs() } else { *lane };
            }
        };
        raise(x.chunks_exact(LANES).remainder());
        x.chunks_exact(LANES).for_each(&mut raise);
        lanes.into_iter().fold(0.0, f64::max)
    }
}

pub fn median(mut x: Vec<f64>) -> f64 {
    let count = x.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut middle, _) = x.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 {
        return middle;
    }
    0.5 * (middle + below.iter().copied().fold(f64::NEG_INFINITY, f64::max))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_covers_full_lanes_and_the_tail() {
        let x: Vec<f64> = (1..=37).map(f64::from).collect();
        assert_eq!(sum_squares(&x), 37.0 * 38.0 * 75.0 / 6.0);
    }

    #[test]
    fn the_mean_of_a_constant_is_exact() {
        assert_eq!(mean(&[0.1; 1001]), 0.1);
    }

    #[test]
    fn median_handles_odd_and_even_counts() {
        assert_eq!(median(vec![9.0, 1.0, 4.0]), 4.0);
        assert_eq!(median(vec![9.0, 1.0, 4.0, 2.0]), 3.0);
    }
}
