//! Empty cells, integrated out through the sparse precision matrix of the field.

use super::filter::Filter;
use super::grid::{Grid, Lag};
use crate::error::{Error, Result};
use crate::numeric::dense::{column, Matrix};
use crate::numeric::sparse::{Cholesky, Pattern};

pub struct Gaps<'a> {
    empty: &'a [usize],
    /// For each cell, its place among the empty ones.
    slots: Vec<Option<u32>>,
    /// The cells whose error involves an empty one.
    touched: Vec<usize>,
    cholesky: Cholesky,
}

/// With Q the precision and m the empty cells: `pull` is (Q z)_m for each zero-filled field z,
/// and `shift` is Q_mm^-1 times that, which is minus the expected values there.
pub struct Conditional {
    pub pull: Matrix,
    pub shift: Matrix,
    pub log_det: f64,
}

impl<'a> Gaps<'a> {
    pub fn new(grid: Grid, shifts: &[Lag], empty: &'a [usize]) -> Result<Self> {
        let mut slots = vec![None; grid.size()];
        empty.iter().enumerate().for_each(|(slot, &cell)| slots[cell] = Some(slot as u32));
        let ahead = |cell| {
            shifts
                .iter()
                .filter_map(move |&lag| grid.behind(grid.place(cell), Lag::NONE.minus(lag)))
        };
        let mut touched: Vec<usize> = empty.iter().copied().flat_map(ahead).collect();
        touched.sort_unstable();
        touched.dedup();
        let pattern = Pattern::from_columns(empty.iter().enumerate().map(|(slot, &cell)| {
            let cells = ahead(cell).flat_map(|row| {
                shifts.iter().filter_map(move |&lag| grid.behind(grid.place(row), lag))
            });
            let mut linked: Vec<u32> = cells
                .filter_map(|cell| slots[cell])
                .filter(|&other| other as usize <= slot)
                .collect();
            linked.sort_unstable();
            linked.dedup();
            linked
        }));
        Ok(Self { empty, slots, touched, cholesky: Cholesky::analyse(pattern)? })
    }

    /// `None` when the precision is not positive definite to working accuracy.
    pub fn condition(&self, filter: &Filter, fields: &[&[f64]]) -> Result<Option<Conditional>> {
        let pattern = self.cholesky.pattern();
        let mut values = vec![0.0; pattern.entries()];
        let mut pull = Matrix::zeros(self.empty.len(), fields.len());
        let mut taps = Vec::new();
        let mut gaps = Vec::new();
        for &cell in &self.touched {
            filter.row(filter.grid.place(cell), &mut taps);
            gaps.clear();
            gaps.extend(
                taps.iter().filter_map(|&(at, value)| Some((self.slots[at]? as usize, value))),
            );
            for (col, field) in fields.iter().enumerate() {
                let error: f64 = taps.iter().map(|&(at, value)| value * field[at]).sum();
                gaps.iter().for_each(|&(slot, value)| pull[(slot, col)] += value * error);
            }
            for &(a, value_a) in &gaps {
                for &(b, value_b) in gaps.iter().filter(|gap| gap.0 >= a) {
                    values[pattern.position(a, b)] += value_a * value_b;
                }
            }
        }
        Ok(self.cholesky.factor(&values)?.map(|factor| {
            let mut shift = pull.clone();
            factor.solve(shift.as_mut_slice());
            Conditional { pull, shift, log_det: factor.log_det() }
        }))
    }
}

/// Gives the empty cells of a zero-filled field their expected values.
pub fn fill(filter: &Filter, empty: &[usize], field: &mut [f64]) -> Result<()> {
    if empty.is_empty() {
        return Ok(());
    }
    let gaps = Gaps::new(filter.grid, &[&[Lag::NONE], filter.lags].concat(), empty)?;
    let found = gaps
        .condition(filter, &[field])?
        .ok_or(Error::Singular("The precision of the empty cells"))?;
    empty.iter().zip(column(&found.shift, 0)).for_each(|(&cell, shift)| field[cell] = -shift);
    Ok(())
}
