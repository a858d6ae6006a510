//! The covariance G of a term whose levels are related, for a variance of one.
//!
//! With G = L L', the term's block of F is L^-1, and it adds the dense G^-1 to C. The term's
//! columns of W stay sparse, which L in their place would not.

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::{column, Matrix, View};
use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{ColMut, ColRef, Mat, MatRef, Par, Side};

pub struct Kinship {
    root: Mat<f64>,
    precision: Matrix,
}

impl Kinship {
    pub fn new(covariance: View) -> Result<Self> {
        let size = covariance.rows;
        ensure_memory(32 * size * size)?;
        let factor = MatRef::from_column_major_slice(covariance.as_slice(), size, size)
            .llt(Side::Lower)
            .map_err(|_| Error::Singular("The kinship matrix"))?;
        let inverse = factor.inverse();
        let precision = Matrix::from_fn(size, size, |row, col| inverse[(row, col)]);
        Ok(Self { root: factor.L().to_owned(), precision })
    }

    /// log |L|
    pub fn log_det_root(&self) -> f64 {
        self.root.diagonal().column_vector().iter().map(|pivot| pivot.ln()).sum()
    }

    /// A column of G^-1, down to the diagonal.
    pub fn precision_above(&self, level: usize) -> &[f64] {
        &column(&self.precision, level)[..=level]
    }

    /// L^-1 values
    pub fn whiten(&self, values: &[f64]) -> Vec<f64> {
        let mut out = values.to_vec();
        let right = ColMut::from_slice_mut(&mut out).as_mat_mut();
        solve_lower_triangular_in_place(self.root.as_ref(), right, Par::Seq);
        out
    }

    /// L^-T values
    pub fn whiten_transposed(&self, values: &[f64]) -> Vec<f64> {
        let mut out = values.to_vec();
        let right = ColMut::from_slice_mut(&mut out).as_mat_mut();
        solve_upper_triangular_in_place(self.root.transpose(), right, Par::Seq);
        out
    }

    /// L errors
    pub fn colour(&self, errors: &[f64]) -> Vec<f64> {
        (&self.root * ColRef::from_slice(errors)).iter().copied().collect()
    }

    /// The variance of a weighted sum of the levels.
    pub fn variance_of_sum(&self, weights: &[f64]) -> f64 {
        (self.root.transpose() * ColRef::from_slice(weights)).squared_norm_l2()
    }

    pub fn variance_of(&self, level: usize) -> f64 {
        self.root.row(level).squared_norm_l2()
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::families;
    use super::*;
    use crate::numeric::dense::Vector;

    #[test]
    fn the_root_and_the_precision_are_those_of_the_matrix() {
        let covariance = families(7, 0.3);
        let kinship = Kinship::new((&covariance).into()).unwrap();
        let inverse = covariance.clone().try_inverse().unwrap();
        let values = Vector::from_fn(7, |at, _| (at as f64).sin());
        let errors = kinship.whiten(values.as_slice());
        let gap = |found: Vec<f64>, expected: &Vector| (Vector::from(found) - expected).amax();
        assert!(gap(kinship.colour(&errors), &values) < 1e-12);
        assert!(gap(kinship.whiten_transposed(&errors), &(&inverse * &values)) < 1e-12);
        assert!(gap(kinship.precision_above(6).to_vec(), &inverse.column(6).into()) < 1e-12);
        assert!((2.0 * kinship.log_det_root() - covariance.determinant().ln()).abs() < 1e-12);
        let spread = values.dot(&(&covariance * &values));
        assert!((kinship.variance_of_sum(values.as_slice()) - spread).abs() < 1e-12);
        assert!((kinship.variance_of(4) - covariance[(4, 4)]).abs() < 1e-12);
    }
}
