//! The entries of a sparse matrix's inverse that lie in its own pattern, which is all that a trace
//! needs. faer has no routine for them.
//!
//! Takahashi's recursion runs from the last block of the factor's columns to the first. A block
//! has the triangle L1, and L2 below it. With Y = L2 L1^-1, and Z22 the inverse at the rows of L2,
//!
//! Z21 = -Z22 Y and Z11 = (L1 L1')^-1 - Y' Z21.

use super::{scratch, CholeskyFactor, Pattern};
use crate::error::{ensure_memory, Result};
use crate::numeric::vector::{add_scaled, dot};
use crate::parallel;
use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::llt::inverse::{inverse, inverse_scratch};
use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;
use faer::{Accum, MatMut, MatRef, Par};
use BlockStructure::{Rectangular, StrictTriangularUpper, TriangularLower};

/// A block with up to this many rows below it is too quick to be worth a look for an interrupt.
const QUICK_BLOCK: usize = 100;

/// Adjacent columns of the factor that have the same rows, stored as one dense matrix.
struct Block<'a> {
    first: usize,
    width: usize,
    below: &'a [u32],
    offset: usize,
}

impl Block<'_> {
    fn height(&self) -> usize {
        self.width + self.below.len()
    }

    /// The place in the block of one of its rows, which is known to be `from` or later.
    fn place_of(&self, row: usize, from: usize) -> usize {
        if row < self.first + self.width {
            return row - self.first;
        }
        let skipped = from.max(self.width);
        let rest = &self.below[skipped - self.width..];
        match rest[0] as usize == row {
            true => skipped,
            false => skipped + rest.partition_point(|&other| (other as usize) < row),
        }
    }

    fn column_start(&self, col: usize) -> usize {
        self.offset + (col - self.first) * self.height()
    }
}

/// The inverse, laid out as the factor is.
struct Inverse<'a> {
    blocks: Vec<Block<'a>>,
    block_of: Vec<usize>,
    values: Vec<f64>,
}

impl CholeskyFactor<'_> {
    /// The inverse at each entry of the pattern that was factorised.
    pub fn inverse_at(&self, pattern: &Pattern) -> Result<Vec<f64>> {
        let blocks = self.blocks();
        let tallest = blocks.iter().map(|block| block.below.len()).max().unwrap_or(0);
        ensure_memory(8 * (self.values.len() + 2 * tallest * tallest))?;
        let owners = blocks.iter().enumerate().flat_map(|(at, block)| vec![at; block.width]);
        let block_of = owners.collect();
        let mut inverse = Inverse { blocks, block_of, values: vec![0.0; self.values.len()] };
        let mut later = vec![0.0; tallest * tallest];
        for at in (0..inverse.blocks.len()).rev() {
            if inverse.blocks[at].below.len() > QUICK_BLOCK {
                parallel::checkpoint()?;
            }
            inverse.gather(at, &mut later);
            inverse.extend(at, &self.values, &later)?;
        }
        let order = self.symbolic.perm();
        let moved = |index: usize| order.map_or(index, |order| order.arrays().1[index] as usize);
        let mut entries = Vec::with_capacity(pattern.entries());
        for (col, ends) in pattern.starts.windows(2).enumerate() {
            let rows = &pattern.rows[ends[0] as usize..ends[1] as usize];
            entries.extend(rows.iter().map(|&row| inverse.entry(moved(row as usize), moved(col))));
        }
        Ok(entries)
    }

    fn blocks(&self) -> Vec<Block<'_>> {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(layout) => {
                let columns = layout.col_ptr().windows(2).enumerate();
                Vec::from_iter(columns.map(|(first, ends)| Block {
                    first,
                    width: 1,
                    below: &layout.row_idx()[ends[0] as usize + 1..ends[1] as usize],
                    offset: ends[0] as usize,
                }))
            }
            SymbolicCholeskyRaw::Supernodal(layout) => {
                Vec::from_iter((0..layout.n_supernodes()).map(|node| Block {
                    first: layout.supernode_begin()[node] as usize,
                    width: (layout.supernode_end()[node] - layout.supernode_begin()[node]) as usize,
                    below: layout.supernode(node).pattern(),
                    offset: layout.col_ptr_for_val()[node] as usize,
                }))
            }
        }
    }
}

impl Inverse<'_> {
    fn entry(&self, a: usize, b: usize) -> f64 {
        let block = &self.blocks[self.block_of[a.min(b)]];
        self.values[block.column_start(a.min(b)) + block.place_of(a.max(b), 0)]
    }

    /// Copies the lower triangle of Z22 from the later blocks that hold it.
    fn gather(&self, at: usize, later: &mut [f64]) {
        let rows = self.blocks[at].below;
        let mut places = vec![0; rows.len()];
        let mut owner = usize::MAX;
        for (col, &index) in rows.iter().enumerate() {
            let block = &self.blocks[self.block_of[index as usize]];
            if block.first != owner {
                owner = block.first;
                let mut next = 0;
                for (place, &row) in places.iter_mut().zip(rows).skip(col) {
                    *place = block.place_of(row as usize, next);
                    next = *place + 1;
                }
            }
            let source = &self.values[block.column_start(index as usize)..];
            let target = &mut later[col * rows.len()..][col..rows.len()];
            target.iter_mut().zip(&places[col..]).for_each(|(out, &place)| *out = source[place]);
        }
    }

    /// Writes Z11 and Z21.
    fn extend(&mut self, at: usize, factor: &[f64], later: &[f64]) -> Result<()> {
        let block = &self.blocks[at];
        let (height, width, below) = (block.height(), block.width, block.below.len());
        let own = block.offset..block.offset + height * width;
        let later = &later[..below * below];
        if width == 1 {
            extend_column(&factor[own.clone()], later, &mut self.values[own]);
            return Ok(());
        }
        let (l1, l2) = MatRef::from_column_major_slice(&factor[own.clone()], height, width)
            .split_at_row(width);
        let (mut z11, mut z21) =
            MatMut::from_column_major_slice_mut(&mut self.values[own], height, width)
                .split_at_row_mut(width);
        let z22 = MatRef::from_column_major_slice(later, below, below);
        let mut y = l2.to_owned();
        solve_upper_triangular_in_place(l1.transpose(), y.as_mut().transpose_mut(), Par::Seq);
        for (half, shape) in [(z22, TriangularLower), (z22.transpose(), StrictTriangularUpper)] {
            subtract_product(z21.as_mut(), Rectangular, half, shape, y.as_ref());
        }
        let mut buffer = scratch(inverse_scratch::<f64>(width, Par::Seq))?;
        inverse(z11.as_mut(), l1, Par::Seq, MemStack::new(&mut buffer));
        subtract_product(z11, TriangularLower, y.transpose(), Rectangular, z21.as_ref());
        Ok(())
    }
}

fn subtract_product(
    out: MatMut<f64>,
    out_shape: BlockStructure,
    left: MatRef<f64>,
    left_shape: BlockStructure,
    right: MatRef<f64>,
) {
    matmul(out, out_shape, Accum::Add, left, left_shape, right, Rectangular, -1.0, Par::Seq);
}

/// The same step for one column, where setting up a matrix product would cost more than it does.
fn extend_column(factor: &[f64], later: &[f64], out: &mut [f64]) {
    let (pivot, l2) = (factor[0], &factor[1..]);
    let (z11, z21) = out.split_at_mut(1);
    for col in 0..l2.len() {
        let lower = &later[col * l2.len()..][col..l2.len()];
        z21[col] -= dot(lower, &l2[col..]) / pivot;
        add_scaled(&mut z21[col + 1..], -l2[col] / pivot, &lower[1..]);
    }
    z11[0] = (1.0 / pivot - dot(l2, z21)) / pivot;
}

#[cfg(test)]
mod tests {
    use crate::numeric::dense::Matrix;
    use crate::numeric::sparse::{Cholesky, Pattern};
    use crate::rng;

    #[test]
    fn the_entries_are_those_of_the_dense_inverse_for_thin_and_for_filled_factors() {
        for (size, links) in [(40, 1), (400, 6)] {
            let mut stream = rng::fixed_stream(size);
            let mut root = Matrix::identity(size, size) * 3.0;
            for row in (0..size).cycle().take(links * size) {
                root[(row, rng::index(&mut stream, size))] += 0.3 * rng::normal(&mut stream);
            }
            let matrix = &root.tr_mul(&root);
            let rows = |col| (0..=col).filter(move |&row| matrix[(row, col)] != 0.0);
            let upper = |of: &Matrix| -> Vec<f64> {
                (0..size).flat_map(|col| rows(col).map(move |row| of[(row, col)])).collect()
            };
            let pattern = Pattern::from_columns((0..size).map(|col| rows(col).map(|r| r as u32)));
            let cholesky = Cholesky::analyse(pattern).unwrap();
            let factor = cholesky.factor(&upper(matrix)).unwrap().unwrap();
            let found = factor.inverse_at(cholesky.pattern()).unwrap();
            let expected = upper(&matrix.clone().try_inverse().unwrap());
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
