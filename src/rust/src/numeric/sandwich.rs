//! The sandwich covariance, for every family.
//!
//! An estimate whose error is B (s_1 + ... + s_n), for uncorrelated scores s, has the covariance
//! B M B'. The bread is B, and the meat M is the sum of the scores' covariances.

use super::dense::{self, Matrix};
use crate::error::Result;

/// What a covariance assumes of the errors.
#[derive(Debug, Clone, Copy)]
pub enum Covariance {
    /// Their variance is what the model says.
    Classical,
    /// Each has a variance of its own.
    Robust,
}

/// B M B'
pub fn sandwich(bread: &Matrix, meat: &Matrix) -> Result<Matrix> {
    dense::product(&dense::product(bread, meat)?, &bread.transpose())
}

/// M, for the scores x_t e_t: each row of `x` times an error with the given variance. When the
/// bread is already multiplied into `x`, this is the whole covariance.
pub fn meat(x: &Matrix, variances: &[f64]) -> Result<Matrix> {
    dense::gram(&x.map_with_location(|row, _, value| value * variances[row].sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn equal_variances_give_the_covariance_of_least_squares() {
        for cols in [3, 40] {
            let x = Matrix::from_vec(100, cols, normals(1, 100 * cols));
            let bread = x.tr_mul(&x).try_inverse().unwrap();
            let found = sandwich(&bread, &meat(&x, &[4.0; 100]).unwrap()).unwrap();
            assert!((found - 4.0 * bread).amax() < 1e-12);
        }
    }
}
