//! Cross-products of shifted fields. One pass over the grid gives every Gaussian estimator all
//! that it needs, after which its iterations do not depend on the grid's size.

use super::grid::{Cells, Lag};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::{self, column, column_mut, Matrix, View};
use crate::numeric::least_squares::Triangle;
use crate::numeric::vector::{add_scaled, dot};
use crate::parallel;

pub struct Products {
    /// Indexed by shift and, within it, by field.
    gram: Matrix,
    pub fields: usize,
}

/// Cross-products with a side up to this are too small to be worth a trial allocation.
const UNCHECKED_SIDE: usize = 100;

impl Products {
    pub fn new(
        cells: &Cells,
        fields: &[&[f64]],
        shifts: &[Lag],
        buffer: &mut Vec<f64>,
    ) -> Result<Self> {
        let size = fields.len() * shifts.len();
        if size > UNCHECKED_SIDE {
            ensure_memory(16 * size * size)?;
        }
        let mut gram = Matrix::zeros(size, size);
        cells.for_each_chunk(fields, shifts, buffer, |chunk| {
            parallel::checkpoint()?;
            dense::add_gram(&mut gram, 1.0, View::new(chunk, chunk.len() / size, size))
        })?;
        Ok(Self { gram, fields: fields.len() })
    }

    pub fn of_one_field(gram: Matrix) -> Self {
        Self { gram, fields: 1 }
    }

    /// The shifts of the last field, once each is regressed on the other fields unshifted. For a
    /// constant mean that is the usual regression with an intercept.
    pub fn adjusted(&self) -> Result<Self> {
        let others = self.fields - 1;
        let shifts = self.gram.nrows() / self.fields;
        let factor = Triangle::from_gram(&self.gram, others)?;
        let at = |shift| shift * self.fields + others;
        let mut explained =
            Matrix::from_fn(others, shifts, |field, shift| self.gram[(field, at(shift))]);
        (0..shifts).for_each(|shift| factor.forward(column_mut(&mut explained, shift)));
        let entry =
            |a, b| self.gram[(at(a), at(b))] - dot(column(&explained, a), column(&explained, b));
        Ok(Self::of_one_field(Matrix::from_fn(shifts, shifts, entry)))
    }

    /// The sum of squares of the last field.
    pub fn total(&self) -> f64 {
        self.gram[(self.fields - 1, self.fields - 1)]
    }

    /// Adds `weight` times the cross-product of the fields, each combined over shifts by `taps`.
    pub fn add_filtered(&self, out: &mut Matrix, weight: f64, taps: &[f64]) {
        for (b, tap_b) in taps.iter().enumerate() {
            for field in 0..self.fields {
                let blocks = column(&self.gram, b * self.fields + field).chunks(self.fields);
                for (block, tap_a) in blocks.zip(taps) {
                    add_scaled(column_mut(out, field), weight * tap_a * tap_b, block);
                }
            }
        }
    }

    /// For two fields x and y, the same as [x'x, x'y, y'y], with a weight of one.
    #[inline(always)]
    pub fn filtered_pair(&self, taps: &[f64]) -> [f64; 3] {
        let size = 2 * taps.len();
        let gram = &self.gram.as_slice()[..size * size];
        let mut sums = [0.0; 3];
        for (b, tap_b) in taps.iter().enumerate() {
            let mut own = [0.0; 3];
            for (a, tap_a) in taps.iter().enumerate() {
                let at = 2 * (b * size + a);
                own[0] += tap_a * gram[at];
                own[1] += tap_a * gram[at + size];
                own[2] += tap_a * gram[at + size + 1];
            }
            sums = std::array::from_fn(|which| sums[which] + tap_b * own[which]);
        }
        sums
    }

    /// Column a holds the products of every shifted field with shift a of the fields' sum
    /// weighted by `mix`.
    pub fn against(&self, mix: &[f64]) -> Matrix {
        Matrix::from_fn(self.gram.nrows(), self.gram.ncols() / self.fields, |row, shift| {
            dot(&column(&self.gram, row)[shift * self.fields..][..self.fields], mix)
        })
    }
}
