//! Dense matrices: nalgebra holds them, and faer does the large products.

use super::vector::{add_scaled, dot};
use crate::error::Result;
use crate::parallel;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

pub type Matrix = nalgebra::DMatrix<f64>;
pub type Vector = nalgebra::DVector<f64>;

/// Up to this many columns, plain dot products beat a blocked product.
const NARROW: usize = 24;
/// Columns of a large product per task.
const PANEL: usize = 128;
/// The same where the left factor is large too, as each task has to pack it afresh.
const WIDE_PANEL: usize = 256;

/// A borrowed column-major matrix.
#[derive(Clone, Copy)]
pub struct View<'a> {
    values: &'a [f64],
    stride: usize,
    pub rows: usize,
    pub cols: usize,
}

impl<'a> View<'a> {
    pub fn new(values: &'a [f64], rows: usize, cols: usize) -> Self {
        Self { values: &values[..rows * cols], stride: rows, rows, cols }
    }

    pub fn column(&self, col: usize) -> &'a [f64] {
        &self.values[col * self.stride..][..self.rows]
    }

    /// One column, as a view of its own.
    pub fn only(&self, col: usize) -> Self {
        Self::new(self.column(col), self.rows, 1)
    }

    /// All the values, of a view that `top_rows` has not cut.
    pub fn as_slice(&self) -> &'a [f64] {
        assert_eq!(self.stride, self.rows, "the columns are not adjacent");
        self.values
    }

    pub fn columns(self) -> impl Iterator<Item = &'a [f64]> {
        (0..self.cols).map(move |col| self.column(col))
    }

    pub fn top_rows(self, rows: usize) -> Self {
        Self { rows: rows.min(self.rows), ..self }
    }

    pub fn to_matrix(self) -> Matrix {
        stack(self.rows, self.columns())
    }

    /// `out += factor * self * coefficients`, where a NaN coefficient counts as zero.
    pub fn add_product(self, out: &mut [f64], factor: f64, coefficients: &[f64]) {
        for (column, coefficient) in self.columns().zip(coefficients) {
            if !coefficient.is_nan() {
                add_scaled(out, factor * coefficient, column);
            }
        }
    }

    fn as_faer(self) -> MatRef<'a, f64> {
        MatRef::from_column_major_slice_with_stride(self.values, self.rows, self.cols, self.stride)
    }
}

impl<'a> From<&'a Matrix> for View<'a> {
    fn from(matrix: &'a Matrix) -> Self {
        Self::new(matrix.as_slice(), matrix.nrows(), matrix.ncols())
    }
}

pub fn column(matrix: &Matrix, col: usize) -> &[f64] {
    View::from(matrix).column(col)
}

pub fn column_mut(matrix: &mut Matrix, col: usize) -> &mut [f64] {
    let rows = matrix.nrows();
    &mut matrix.as_mut_slice()[col * rows..][..rows]
}

/// Sets columns of equal length side by side.
pub fn stack<C: AsRef<[f64]>>(rows: usize, columns: impl IntoIterator<Item = C>) -> Matrix {
    let columns = columns.into_iter();
    let mut values = Vec::with_capacity(rows * columns.size_hint().0);
    let cols = columns.map(|column| values.extend_from_slice(column.as_ref())).count();
    Matrix::from_vec(rows, cols, values)
}

pub fn block_diagonal(first: &Matrix, second: &Matrix) -> Matrix {
    let size = first.nrows() + second.nrows();
    let mut whole = first.clone().resize(size, size, 0.0);
    whole.view_mut(first.shape(), second.shape()).copy_from(second);
    whole
}

/// `out += factor * x'x`
pub fn add_gram(out: &mut Matrix, factor: f64, x: View) -> Result<()> {
    if x.cols > NARROW {
        return add_cross(out, factor, x, x);
    }
    for a in 0..x.cols {
        for b in 0..=a {
            out[(a, b)] += factor * dot(x.column(a), x.column(b));
            out[(b, a)] = out[(a, b)];
        }
    }
    Ok(())
}

/// `x'x`
pub fn gram<'a>(x: impl Into<View<'a>>) -> Result<Matrix> {
    let x = x.into();
    let mut out = Matrix::zeros(x.cols, x.cols);
    add_gram(&mut out, 1.0, x)?;
    Ok(out)
}

/// `x'y`
pub fn cross<'a>(x: impl Into<View<'a>>, y: impl Into<View<'a>>) -> Result<Matrix> {
    let x = x.into();
    let y = y.into();
    if x.cols.max(y.cols) <= NARROW {
        return Ok(Matrix::from_fn(x.cols, y.cols, |a, b| dot(x.column(a), y.column(b))));
    }
    let mut out = Matrix::zeros(x.cols, y.cols);
    add_cross(&mut out, 1.0, x, y)?;
    Ok(out)
}

/// `x y`
pub fn product(x: &Matrix, y: &Matrix) -> Result<Matrix> {
    if x.ncols().max(y.ncols()) <= NARROW {
        return Ok(x * y);
    }
    cross(&x.transpose(), y)
}

/// `out = x y`, a panel of columns at a time.
pub fn multiply(out: &mut [f64], x: View, y: View) -> Result<()> {
    let panels = out.chunks_mut(WIDE_PANEL * x.rows.max(1)).enumerate();
    parallel::map(panels, x.rows * x.cols * y.cols / 8, |(number, panel)| {
        let width = panel.len() / x.rows;
        let target = MatMut::from_column_major_slice_mut(panel, x.rows, width);
        let right = y.as_faer().subcols(number * WIDE_PANEL, width);
        matmul(target, Accum::Replace, x.as_faer(), right, 1.0, Par::Seq);
        Ok(())
    })?;
    Ok(())
}

fn add_cross(out: &mut Matrix, factor: f64, x: View, y: View) -> Result<()> {
    if out.is_empty() || x.rows == 0 {
        return Ok(());
    }
    let panels = out.as_mut_slice().chunks_mut(PANEL * x.cols).enumerate();
    parallel::map(panels, x.rows * x.cols * y.cols / 8, |(number, panel)| {
        let width = panel.len() / x.cols;
        let target = MatMut::from_column_major_slice_mut(panel, x.cols, width);
        let right = y.as_faer().subcols(number * PANEL, width);
        matmul(target, Accum::Add, x.as_faer().transpose(), right, factor, Par::Seq);
        Ok(())
    })?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn narrow_and_wide_products_match_nalgebra() {
        for cols in [NARROW, NARROW + 1, PANEL, PANEL + 1, WIDE_PANEL + 1] {
            let x = Matrix::from_vec(40, cols, normals(1, 40 * cols));
            let y = Matrix::from_vec(40, 2, normals(2, 80));
            assert!((gram(&x).unwrap() - x.tr_mul(&x)).amax() < 1e-12);
            assert!((cross(&x, &y).unwrap() - x.tr_mul(&y)).amax() < 1e-12);
            let mut outer = Matrix::zeros(2, cols);
            multiply(outer.as_mut_slice(), (&y.transpose()).into(), (&x).into()).unwrap();
            assert!((outer - y.tr_mul(&x)).amax() < 1e-12);
        }
    }
}
