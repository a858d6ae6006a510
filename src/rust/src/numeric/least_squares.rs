//! Least squares that treats aliased columns as `lm` does: the later one is dropped, and the
//! order of the others is kept. The pivoted factorisations of nalgebra and faer reorder by size.

use super::dense::{self, column, column_mut, Matrix, View};
use super::vector::{add_scaled, dot, norm, scale, sum_squares};
use crate::error::Result;
use crate::parallel;

/// `lm`'s tolerance, but measured after an intercept is projected out, which makes it blind to a
/// large offset.
const ALIASED: f64 = 1e-7;
/// What is left of a column at this fraction of its length is rounding error.
const ROUNDING: f64 = 1e-12;
/// The tolerance for squared lengths, which cross-products hold to about 1e-15.
const ALIASED_SQUARED: f64 = 1e-12;
/// Columns between looks for an interrupt.
const CHECK_EVERY: usize = 32;

/// The upper triangle R with R'R = X'X. An aliased column has a row of zeros.
#[derive(Clone)]
pub struct Triangle {
    r: Matrix,
}

impl Triangle {
    /// Modified Gram-Schmidt in place: `x` becomes Q, with zeros for aliased columns.
    pub fn orthonormalise(x: &mut Matrix) -> Result<Self> {
        let (rows, cols) = x.shape();
        let intercepts = usize::from(cols > 0 && is_intercept(column(x, 0)));
        let mut r = Matrix::zeros(cols, cols);
        for col in 0..cols {
            if (col + 1) % CHECK_EVERY == 0 {
                parallel::checkpoint()?;
            }
            let (done, rest) = x.as_mut_slice().split_at_mut(col * rows);
            let current = &mut rest[..rows];
            let entries = &mut column_mut(&mut r, col)[..=col];
            project_out(View::new(done, rows, col), current, entries);
            let length = norm(current);
            entries[col] = length;
            let threshold = (ALIASED * norm(&entries[intercepts..])).max(ROUNDING * norm(entries));
            if length > threshold {
                scale(current, 1.0 / length);
            } else {
                entries[col] = 0.0;
                current.fill(0.0);
            }
        }
        Ok(Self { r })
    }

    /// Cholesky factorisation of the leading `size` columns of a cross-product matrix.
    pub fn from_gram(gram: &Matrix, size: usize) -> Result<Self> {
        let mut r = Matrix::zeros(size, size);
        for col in 0..size {
            if (col + 1) % CHECK_EVERY == 0 {
                parallel::checkpoint()?;
            }
            let (done, rest) = r.as_mut_slice().split_at_mut(col * size);
            rest[..col].copy_from_slice(&column(gram, col)[..col]);
            forward_substitute(View::new(done, size, col), &mut rest[..col]);
            let pivot = gram[(col, col)] - sum_squares(&rest[..col]);
            if pivot > ALIASED_SQUARED * gram[(col, col)].abs() {
                rest[col] = pivot.sqrt();
            }
        }
        Ok(Self { r })
    }

    pub fn matrix(&self) -> &Matrix {
        &self.r
    }

    pub fn size(&self) -> usize {
        self.r.ncols()
    }

    pub fn is_kept(&self, col: usize) -> bool {
        self.r[(col, col)] > 0.0
    }

    pub fn rank(&self) -> usize {
        (0..self.size()).filter(|&col| self.is_kept(col)).count()
    }

    pub fn is_full_rank(&self) -> bool {
        self.rank() == self.size()
    }

    /// The log-determinant of X'X over the kept columns.
    pub fn log_det(&self) -> f64 {
        2.0 * self.r.diagonal().iter().filter(|&&d| d > 0.0).map(|d| d.ln()).sum::<f64>()
    }

    /// Turns X'y into Q'y.
    pub fn forward(&self, values: &mut [f64]) {
        forward_substitute((&self.r).into(), values);
    }

    /// Turns Q'y into coefficients, with zero for aliased columns.
    pub fn backward(&self, values: &mut [f64]) {
        for col in (0..values.len()).rev() {
            let entries = column(&self.r, col);
            let (above, rest) = values.split_at_mut(col);
            rest[0] = if entries[col] > 0.0 { rest[0] / entries[col] } else { 0.0 };
            add_scaled(above, -rest[0], &entries[..col]);
        }
    }

    /// Solves X'X b = `right`, with zero for aliased columns.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values = right[..self.size()].to_vec();
        self.forward(&mut values);
        self.backward(&mut values);
        values
    }

    /// The coefficients of `y` on the columns that gave `q`. `y` becomes the residuals.
    pub fn regress(&self, q: &Matrix, y: &mut [f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.size()];
        project_out(q.into(), y, &mut coefficients);
        self.backward(&mut coefficients);
        coefficients
    }

    /// Replaces the entries of aliased columns by NaN.
    pub fn mark_aliased(&self, mut values: Vec<f64>) -> Vec<f64> {
        (0..self.size()).filter(|&col| !self.is_kept(col)).for_each(|col| values[col] = f64::NAN);
        values
    }

    /// Takes coefficients on Q to coefficients on X, with NaN for aliased columns.
    pub fn coefficients_on_x(&self, on_q: &[f64]) -> Vec<f64> {
        let mut values = on_q.to_vec();
        self.backward(&mut values);
        self.mark_aliased(values)
    }

    /// The same change for a covariance whose last rows and columns belong to Q.
    pub fn covariance_on_x(&self, on_q: &Matrix) -> Matrix {
        let size = on_q.nrows();
        let first = on_q.nrows() - self.size();
        let convert = |mut matrix: Matrix| {
            (0..size).for_each(|col| self.backward(&mut column_mut(&mut matrix, col)[first..]));
            matrix.transpose()
        };
        convert(convert(on_q.clone()))
    }

    /// The inverse of R, with zeros for aliased columns.
    pub fn inverse(&self) -> Result<Matrix> {
        let mut inverse = Matrix::identity(self.size(), self.size());
        for col in 0..self.size() {
            if (col + 1) % CHECK_EVERY == 0 {
                parallel::checkpoint()?;
            }
            self.backward(&mut column_mut(&mut inverse, col)[..=col]);
        }
        Ok(inverse)
    }

    /// The inverse of X'X, with zeros for aliased columns.
    pub fn inverse_gram(&self) -> Result<Matrix> {
        dense::gram(&self.inverse()?.transpose())
    }
}

/// Constant, but for the zeros that stand for rows left out.
fn is_intercept(values: &[f64]) -> bool {
    let mut used = values.iter().filter(|&&value| value != 0.0);
    used.next().is_some_and(|first| used.all(|value| value == first))
}

/// Removes from `y` its part along each orthonormal column, and records how much that was.
pub fn project_out(q: View, y: &mut [f64], amounts: &mut [f64]) {
    for (direction, amount) in q.columns().zip(amounts) {
        *amount = dot(direction, y);
        add_scaled(y, -*amount, direction);
    }
}

fn forward_substitute(r: View, values: &mut [f64]) {
    for row in 0..values.len() {
        let entries = r.column(row);
        let rest = values[row] - dot(&entries[..row], &values[..row]);
        values[row] = if entries[row] > 0.0 { rest / entries[row] } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    fn design_with_an_aliased_third_column() -> Matrix {
        let mut x = Matrix::from_vec(30, 4, normals(1, 120));
        x.set_column(2, &(x.column(0) - 2.0 * x.column(1)));
        x
    }

    #[test]
    fn both_factorisations_drop_the_later_aliased_column_and_agree_with_the_svd() {
        let x = design_with_an_aliased_third_column();
        let y = dense::Vector::from_vec(normals(2, 30));
        let expected = x.clone().remove_column(2).svd(true, true).solve(&y, 0.0).unwrap();

        let mut q = x.clone();
        let by_qr = Triangle::orthonormalise(&mut q).unwrap().regress(&q, y.clone().as_mut_slice());
        let factor = Triangle::from_gram(&x.tr_mul(&x), 4).unwrap();
        for found in [by_qr, factor.solve(x.tr_mul(&y).as_slice())] {
            assert_eq!(found[2], 0.0);
            assert!((dense::Vector::from_vec(found).remove_row(2) - &expected).amax() < 1e-12);
        }
    }

    #[test]
    fn a_large_offset_is_not_mistaken_for_the_intercept() {
        let shifted: Vec<f64> = normals(3, 50).iter().map(|x| x + 1e8).collect();
        let mut x = dense::stack(50, [vec![1.0; 50], shifted, vec![0.3; 50]]);
        let factor = Triangle::orthonormalise(&mut x).unwrap();
        assert!(factor.is_kept(1) && !factor.is_kept(2));
    }
}
