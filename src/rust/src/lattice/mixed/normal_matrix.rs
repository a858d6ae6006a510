//! C = W'F'F W, as a weighted sum of matrices that do not depend on the parameters.
//!
//! There is one such *part* for each source, position and pair of taps. Its weight is the product
//! of the two taps' coefficients.

use super::source::{Source, Stencil, TAPS};
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::columns::{Columns, Entry};
use crate::numeric::sparse::{Cholesky, CholeskyFactor, Pattern};
use crate::parallel;
use std::ops::Range;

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
    /// For each source that has a kinship, its number and its rows of C.
    related: Vec<(usize, Range<usize>)>,
}

impl NormalMatrix {
    /// `by_row` is the transpose of `design`, W, whose random effects follow `fixed` columns.
    pub fn new(
        sources: &[Source],
        design: &Columns,
        by_row: &Columns,
        fixed: usize,
    ) -> Result<Self> {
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
        let related = sources.iter().enumerate().filter(|source| source.1.kinship.is_some());
        let related =
            related.map(|(at, term)| (at, fixed + term.values.start..fixed + term.values.end));
        Ok(Self { cholesky, shares, rows, diagonal, related: related.collect() })
    }

    /// The entries of one column.
    fn span(&self, col: usize) -> Range<usize> {
        col.checked_sub(1).map_or(0, |before| self.diagonal[before] + 1)..self.diagonal[col] + 1
    }

    fn entries(&self, stencils: &[Stencil]) -> Vec<f64> {
        let weights = Vec::from_iter(stencils.iter().flat_map(|taps| weights(taps, taps)));
        let mut entries = vec![0.0; self.rows.len()];
        for share in &self.shares {
            entries[share.entry as usize] += weights[share.part as usize] * share.value;
        }
        entries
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
        let mut entries = self.entries(stencils);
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

    /// b' C^-1 b for each column b, and the size of its rounding error. C is factorised again, with
    /// room for the pairs of entries that the columns have, so that one partial inverse serves all.
    pub fn inverse_forms(
        &self,
        stencils: &[Stencil],
        vectors: &Columns,
    ) -> Result<Vec<(f64, f64)>> {
        let pairs = vectors.transposed().gram().0;
        let pattern = Pattern::from_columns((0..self.diagonal.len()).map(|col| {
            let mut rows = [&self.rows[self.span(col)], pairs.column(col)].concat();
            rows.sort();
            rows.dedup();
            rows
        }));
        let (own, mut entries) = (self.entries(stencils), vec![0.0; pattern.entries()]);
        for col in 0..self.diagonal.len() {
            for at in self.span(col) {
                entries[pattern.position(self.rows[at] as usize, col)] = own[at];
            }
        }
        let cholesky = Cholesky::analyse(pattern)?;
        let factor = cholesky.factor(&entries)?.ok_or(Error::Singular("The trial's equations"))?;
        let inverse = factor.inverse_at(cholesky.pattern())?;
        let form = |vector: &[Entry]| {
            parallel::checkpoint()?;
            let (mut sum, mut size) = (0.0, 0.0);
            for (place, &(col, right)) in vector.iter().enumerate() {
                for &(row, left) in &vector[..=place] {
                    let term = left * right * inverse[cholesky.pattern().position(row, col)];
                    sum += if row == col { term } else { 2.0 * term };
                    size += term.abs();
                }
            }
            Ok((sum, size * f64::EPSILON))
        };
        vectors.columns().map(form).collect()
    }

    /// The trace of C^-1 times each part.
    pub fn traces(
        &self,
        factor: &CholeskyFactor,
        stencils: &[Stencil],
        skipped: usize,
    ) -> Result<Vec<ByPart>> {
        let mut inverse = factor.inverse_at(self.cholesky.pattern())?;
        self.clear(&mut inverse, skipped);
        // An entry off the diagonal stands for two.
        self.diagonal.iter().for_each(|&entry| inverse[entry] /= 2.0);
        let mut traces = vec![[0.0; PARTS]; stencils.len()];
        let flat = traces.as_flattened_mut();
        for share in &self.shares {
            flat[share.part as usize] += 2.0 * inverse[share.entry as usize] * share.value;
        }
        for (number, own) in &self.related {
            traces[*number][0] = self.kinship_trace(&inverse, stencils, *number, own);
        }
        Ok(traces)
    }

    /// A nearly singular kinship has a huge inverse, whose trace with C^-1 loses its digits. But
    /// C^-1 C is one on the diagonal, so that trace is also what the other sources leave.
    fn kinship_trace(
        &self,
        inverse: &[f64],
        stencils: &[Stencil],
        number: usize,
        own: &Range<usize>,
    ) -> f64 {
        let mut others = stencils.to_vec();
        others[number] = Stencil::default();
        let entries = self.entries(&others);
        let is_own = |line: usize| f64::from(own.contains(&line));
        let mut left = own.len() as f64;
        for col in own.start..self.diagonal.len() {
            for at in self.span(col) {
                left -= (is_own(col) + is_own(self.rows[at] as usize)) * inverse[at] * entries[at];
            }
        }
        left / stencils[number][0][0].powi(2)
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
        if let Some(kinship) = &source.kinship {
            let level = row - source.values.start;
            for (other, &value) in kinship.precision_above(level).iter().enumerate() {
                self.at(col - level + other)[0] += value;
            }
            return;
        }
        source.for_each_product(row, |other, position, a, b| {
            for &(other, value) in by_row.column(other).iter().take_while(|entry| entry.0 <= col) {
                self.at(other)[part(position, a, b)] += own * value;
            }
        });
    }

    #[inline]
    fn at(&mut self, row: usize) -> &mut ByPart {
        let slot = *self.slots[row].get_or_insert_with(|| {
            self.met.push((row, [0.0; PARTS]));
            self.met.len() - 1
        });
        &mut self.met[slot].1
    }

    fn drain(&mut self, mut visit: impl FnMut(usize, usize, f64)) {
        for (row, sums) in self.met.drain(..) {
            self.slots[row] = None;
            let used = sums.into_iter().enumerate().filter(|sum| sum.1 != 0.0);
            used.for_each(|(part, value)| visit(row, part, value));
        }
    }
}
