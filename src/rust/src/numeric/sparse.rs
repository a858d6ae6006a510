//! Sparse Cholesky and LU factorisations through faer, with the ordering found once.

mod inverse;

use crate::error::{ensure_memory, Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    factorize_symbolic_cholesky, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
};
use faer::sparse::linalg::lu::simplicial::{
    factorize_simplicial_numeric_lu, factorize_simplicial_numeric_lu_scratch, SimplicialLu,
};
use faer::sparse::linalg::{amd, LuError};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

const TOO_DENSE: Error = Error::Degenerate(
    "The sparse factorisation needs more memory than there is. Use weights with fewer links.",
);

/// Where the entries of a square matrix are, column by column with increasing rows.
pub struct Pattern {
    starts: Vec<u32>,
    rows: Vec<u32>,
}

impl Pattern {
    pub fn from_columns<C: IntoIterator<Item = u32>>(columns: impl Iterator<Item = C>) -> Self {
        let mut pattern = Self { starts: vec![0], rows: Vec::new() };
        for column in columns {
            pattern.rows.extend(column);
            pattern.starts.push(pattern.rows.len() as u32);
        }
        pattern
    }

    fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The rows of a column's entries.
    pub fn column(&self, col: usize) -> &[u32] {
        &self.rows[self.starts[col] as usize..self.starts[col + 1] as usize]
    }

    /// The place among the values of an entry that is in the pattern.
    pub fn position(&self, row: usize, col: usize) -> usize {
        self.starts[col] as usize
            + self.column(col).partition_point(|&other| (other as usize) < row)
    }

    fn as_faer(&self) -> SymbolicSparseColMatRef<'_, u32> {
        SymbolicSparseColMatRef::new_checked(
            self.size(),
            self.size(),
            &self.starts,
            None,
            &self.rows,
        )
    }
}

fn scratch(need: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(need).map_err(|_| Error::OutOfMemory { bytes: need.size_bytes() })
}

fn as_columns(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let cols = values.len() / rows;
    MatMut::from_column_major_slice_mut(values, rows, cols)
}

/// For symmetric matrices whose upper triangles share one pattern.
pub struct Cholesky {
    pattern: Pattern,
    symbolic: SymbolicCholesky<u32>,
}

pub struct CholeskyFactor<'a> {
    symbolic: &'a SymbolicCholesky<u32>,
    values: Vec<f64>,
}

impl Cholesky {
    pub fn analyse(pattern: Pattern) -> Result<Self> {
        let ordering = SymmetricOrdering::Amd;
        let symbolic = factorize_symbolic_cholesky(
            pattern.as_faer(),
            Side::Upper,
            ordering,
            Default::default(),
        );
        Ok(Self { symbolic: symbolic.map_err(|_| TOO_DENSE)?, pattern })
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The number of values in a factor.
    pub fn fill(&self) -> usize {
        self.symbolic.len_val()
    }

    /// `None` when the matrix is not positive definite.
    pub fn factor(&self, entries: &[f64]) -> Result<Option<CholeskyFactor<'_>>> {
        let mut buffer = scratch(
            self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
        )?;
        ensure_memory(8 * self.fill())?;
        let mut values = vec![0.0; self.fill()];
        let outcome = self.symbolic.factorize_numeric_llt(
            &mut values,
            SparseColMatRef::new(self.pattern.as_faer(), entries),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut buffer),
            Default::default(),
        );
        Ok(outcome.is_ok().then_some(CholeskyFactor { symbolic: &self.symbolic, values }))
    }
}

impl CholeskyFactor<'_> {
    pub fn log_det(&self) -> f64 {
        2.0 * match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(layout) => sum_of_logs(
                layout.col_ptr()[..layout.ncols()].iter().map(|&first| self.values[first as usize]),
            ),
            SymbolicCholeskyRaw::Supernodal(layout) => {
                let factor = SupernodalLltRef::new(layout, &self.values);
                let blocks = (0..layout.n_supernodes()).map(|node| factor.supernode(node).val());
                sum_of_logs(
                    blocks.flat_map(|block| (0..block.ncols()).map(move |col| block[(col, col)])),
                )
            }
        }
    }

    /// Solves in place for each column of a column-major matrix.
    pub fn solve(&self, columns: &mut [f64]) {
        let right = as_columns(columns, self.symbolic.nrows());
        let mut buffer =
            MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(right.ncols(), Par::Seq));
        let factor = LltRef::new(self.symbolic, &self.values);
        factor.solve_in_place_with_conj(Conj::No, right, Par::Seq, MemStack::new(&mut buffer));
    }
}

/// Compensated, because the second differences of these sums are used.
fn sum_of_logs(pivots: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut lost = 0.0;
    for pivot in pivots {
        let term = pivot.abs().ln() - lost;
        let next = sum + term;
        lost = (next - sum) - term;
        sum = next;
    }
    sum
}

/// For general matrices with one pattern and a strong diagonal. Pivots then stay on the
/// diagonal, so a symmetric ordering keeps the factors sparse.
pub struct Lu {
    pattern: Pattern,
    order: Permutation,
    fill: usize,
}

pub struct LuFactor<'a> {
    columns: &'a Permutation,
    rows: Permutation,
    factors: SimplicialLu<u32, f64>,
}

struct Permutation {
    forward: Vec<u32>,
    inverse: Vec<u32>,
}

impl Permutation {
    fn blank(size: usize) -> Self {
        Self { forward: vec![0; size], inverse: vec![0; size] }
    }

    fn as_faer(&self) -> PermRef<'_, u32> {
        PermRef::new_checked(&self.forward, &self.inverse, self.forward.len())
    }
}

impl Lu {
    pub fn analyse(pattern: Pattern) -> Result<Self> {
        let mut order = Permutation::blank(pattern.size());
        let mut buffer = scratch(amd::order_scratch::<u32>(pattern.size(), pattern.entries()))?;
        let stack = MemStack::new(&mut buffer);
        let counts = amd::order(
            &mut order.forward,
            &mut order.inverse,
            pattern.as_faer(),
            Default::default(),
            stack,
        );
        let fill = 2 * counts.map_err(|_| TOO_DENSE)?.n_div as usize + pattern.size();
        Ok(Self { pattern, order, fill })
    }

    /// About the number of values in the factors.
    pub fn fill(&self) -> usize {
        self.fill
    }

    /// `None` when the matrix is singular.
    pub fn factor(&self, entries: &[f64]) -> Result<Option<LuFactor<'_>>> {
        let size = self.pattern.size();
        let mut rows = Permutation::blank(size);
        let mut factors = SimplicialLu::new();
        let outcome = factorize_simplicial_numeric_lu(
            &mut rows.forward,
            &mut rows.inverse,
            &mut factors,
            SparseColMatRef::new(self.pattern.as_faer(), entries),
            self.order.as_faer(),
            MemStack::new(&mut scratch(factorize_simplicial_numeric_lu_scratch::<u32, f64>(
                size, size,
            ))?),
        );
        match outcome {
            Ok(()) => Ok(Some(LuFactor { columns: &self.order, rows, factors })),
            Err(LuError::SymbolicSingular { .. }) => Ok(None),
            Err(LuError::Generic(_)) => Err(TOO_DENSE),
        }
    }
}

impl LuFactor<'_> {
    /// Of the absolute determinant.
    pub fn log_det(&self) -> f64 {
        let upper = self.factors.u_factor_unsorted();
        sum_of_logs((0..upper.ncols()).map(|col| {
            let mut entries = upper.row_idx_of_col(col).zip(upper.val_of_col(col)).rev();
            entries.find(|entry| entry.0 == col).map_or(0.0, |entry| *entry.1)
        }))
    }

    /// Solves in place for each column of a column-major matrix.
    pub fn solve(&self, columns: &mut [f64], transposed: bool) {
        let right = as_columns(columns, self.rows.forward.len());
        let mut buffer =
            MemBuffer::new(faer::linalg::temp_mat_scratch::<f64>(right.nrows(), right.ncols()));
        let solve = match transposed {
            true => SimplicialLu::solve_transpose_in_place_with_conj,
            false => SimplicialLu::solve_in_place_with_conj,
        };
        let rows = self.rows.as_faer();
        let cols = self.columns.as_faer();
        solve(&self.factors, rows, cols, Conj::No, right, Par::Seq, MemStack::new(&mut buffer));
    }
}
