//! C = W'F'F W, as a weighted sum of matrices that do not depend on the parameters.
//!
//! There is one such *part* for each source, position and pair of taps. Its weight is the product
//! of the two taps' coefficients.

use super::source::{Source, Stencil, TAPS};
use crate::error::{ensure_memory, Result};
use crate::numeric::columns::{Columns, Entry};
use crate::numeric::sparse::{Cholesky, CholeskyFactor, Pattern};
use crate::parallel;

/// Four positions, each with room for ten pairs of taps.
const PARTS: usize = 40;

/// One number for each part of a source.
pub type ByPart = [f64; PARTS];

fn part(position: usize, a: usize, b: usize) -> usize {
    10 * position + a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// The weights of the parts in (F'G + G'F) / 2, where F and G have these stencils.
pub fn weights(first: &Stencil, second: &Stencil) -> ByPart {
    let mut weights = [0.0; PARTS];
    for (at, taps) in TAPS.iter().enumerate() {
        for (&a, &b) in taps.iter().flat_map(|a| taps.iter().map(move |b| (a, b))) {
            weights[part(at, a, b)] =
                0.5 * (first[at][a] * second[at][b] + first[at][b] * second[at][a]);
        }
    }
    weights
}

/// What one part adds to one entry of the upper triangle.
struct Share {
    entry: u32,
    /// Counting through the parts of one source after another.
    part: u32,
    value: f64,
}

pub struct NormalMatrix {
    cholesky: Cholesky,
    shares: Vec<Share>,
    /// The row of each entry, and the entry of each element of the diagonal.
    rows: Vec<u32>,
    diagonal: Vec<usize>,
    sources: usize,
}

impl NormalMatrix {
    /// `by_row` is the transpose of `design`, W.
    pub fn new(sources: &[Source], design: &Columns, by_row: &Columns) -> Result<Self> {
        let mut sums = Sums { slots: vec![None; design.cols()], met: Vec::new() };
        let mut shares = Vec::new();
        let mut rows = Vec::new();
        let mut diagonal = Vec::new();
        let owner = |entry: &Entry| sources.partition_point(|source| source.values.end <= entry.0);
        for (col, column) in design.columns().enumerate() {
            parallel::checkpoint()?;
            let mut found = Vec::new();
            for entries in column.chunk_by(|a, b| owner(a) == owner(b)) {
                let number = owner(&entries[0]);
                entries.iter().for_each(|&entry| sums.add(&sources[number], by_row, col, entry));
                sums.drain(|row, part, value| found.push((row, number * PARTS + part, value)));
            }
            found.sort_by_key(|share| share.0);
            if shares.len() + found.len() > shares.capacity() {
                ensure_memory(32 * (shares.len() + found.len()))?;
            }
            for of_row in found.chunk_by(|a, b| a.0 == b.0) {
                let entry = rows.len() as u32;
                shares.extend(of_row.iter().map(|s| Share { entry, part: s.1 as u32, value: s.2 }));
                rows.push(of_row[0].0 as u32);
            }
            diagonal.push(rows.len() - 1);
        }
        let pattern = Pattern::from_columns(diagonal.iter().scan(0, |first, &last| {
            Some(rows[std::mem::replace(first, last + 1)..=last].iter().copied())
        }));
        let cholesky = Cholesky::analyse(pattern)?;
        Ok(Self { cholesky, shares, rows, diagonal, sources: sources.len() })
    }

    /// A rough count of the arithmetic steps in one factorisation.
    pub fn cost(&self) -> usize {
        10 * (self.shares.len() + self.cholesky.fill())
    }

    /// Of C without its first `skipped` rows and columns, for which the identity stands in.
    pub fn factor(
        &self,
        stencils: &[Stencil],
        skipped: usize,
    ) -> Result<Option<CholeskyFactor<'_>>> {
        let weights = Vec::from_iter(stencils.iter().flat_map(|taps| weights(taps, taps)));
        let mut entries = vec![0.0; self.rows.len()];
        for share in &self.shares {
            entries[share.entry as usize] += weights[share.part as usize] * share.value;
        }
        self.clear(&mut entries, skipped);
        self.diagonal[..skipped].iter().for_each(|&entry| entries[entry] = 1.0);
        self.cholesky.factor(&entries)
    }

    fn clear(&self, entries: &mut [f64], skipped: usize) {
        if skipped > 0 {
            let pairs = entries.iter_mut().zip(&self.rows);
            pairs.filter(|pair| (*pair.1 as usize) < skipped).for_each(|pair| *pair.0 = 0.0);
        }
    }

    pub fn inverse_diagonal(&self, factor: &CholeskyFactor) -> Result<Vec<f64>> {
        let inverse = factor.inverse_at(self.cholesky.pattern())?;
        Ok(self.diagonal.iter().map(|&entry| inverse[entry]).collect())
    }

    /// The trace of C^-1 times each part.
    pub fn traces(&self, factor: &CholeskyFactor, skipped: usize) -> Result<Vec<ByPart>> {
        let mut inverse = factor.inverse_at(self.cholesky.pattern())?;
        self.clear(&mut inverse, skipped);
        // An entry off the diagonal stands for two.
        self.diagonal.iter().for_each(|&entry| inverse[entry] /= 2.0);
        let mut traces = vec![[0.0; PARTS]; self.sources];
        let flat = traces.as_flattened_mut();
        for share in &self.shares {
            flat[share.part as usize] += 2.0 * inverse[share.entry as usize] * share.value;
        }
        Ok(traces)
    }
}

/// One source's parts in one column of C, at the rows that have been met.
struct Sums {
    slots: Vec<Option<usize>>,
    met: Vec<(usize, ByPart)>,
}

impl Sums {
    /// Adds the products of one entry of W with the rows of W that share an error with it.
    fn add(&mut self, source: &Source, by_row: &Columns, col: usize, (row, own): Entry) {
        let offsets = source.offsets();
        for a in (0..4).filter(|&a| row + offsets[a] < source.values.end) {
            let error = row + offsets[a];
            let position = source.position(error - source.values.start);
            for &b in TAPS[position].iter().filter(|_| TAPS[position].contains(&a)) {
                let others = by_row.column(error - offsets[b]).iter();
                for &(other, value) in others.take_while(|entry| entry.0 <= col) {
                    let slot = *self.slots[other].get_or_insert_with(|| {
                        self.met.push((other, [0.0; PARTS]));
                        self.met.len() - 1
                    });
                    self.met[slot].1[part(position, a, b)] += own * value;
                }
            }
        }
    }

    fn drain(&mut self, mut visit: impl FnMut(usize, usize, f64)) {
        for (row, sums) in self.met.drain(..) {
            self.slots[row] = None;
            let used = sums.into_iter().enumerate().filter(|sum| sum.1 != 0.0);
            used.for_each(|(part, value)| visit(row, part, value));
        }
    }
}
