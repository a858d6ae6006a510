//! Cells of a column-major grid, and reading their neighbours in bulk.

use crate::numeric::dense::Matrix;

/// How far back to look along the first index (`down`) and the second (`across`).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lag {
    pub down: isize,
    pub across: isize,
}

impl Lag {
    pub const NONE: Self = Self::new(0, 0);
    pub const DOWN: Self = Self::new(1, 0);
    pub const ACROSS: Self = Self::new(0, 1);
    pub const FIRST_ORDER: [Self; 3] = [Self::DOWN, Self::ACROSS, Self::new(1, 1)];

    pub const fn new(down: isize, across: isize) -> Self {
        Self { down, across }
    }

    pub fn minus(self, other: Self) -> Self {
        Self::new(self.down - other.down, self.across - other.across)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub rows: usize,
    pub cols: usize,
}

impl Grid {
    pub fn size(self) -> usize {
        self.rows * self.cols
    }

    pub fn place(self, cell: usize) -> (usize, usize) {
        (cell % self.rows, cell / self.rows)
    }

    pub fn transposed(self) -> Self {
        Self { rows: self.cols, cols: self.rows }
    }

    /// The same values on the transposed grid.
    pub fn transpose(self, values: &[f64]) -> Vec<f64> {
        let mut out = Vec::with_capacity(values.len());
        (0..self.rows).for_each(|row| out.extend(values[row..].iter().step_by(self.rows)));
        out
    }

    /// The cell that lies `lag` behind (i, j), if it is on the grid.
    #[inline]
    pub fn behind(self, (i, j): (usize, usize), lag: Lag) -> Option<usize> {
        let i = i.checked_add_signed(-lag.down)?;
        let j = j.checked_add_signed(-lag.across)?;
        (i < self.rows && j < self.cols).then_some(j * self.rows + i)
    }
}

/// Consecutive cells of one column.
#[derive(Clone, Copy)]
struct Run {
    row: usize,
    col: usize,
    len: usize,
}

/// A list of cells, held as runs so that their values are copied and not looked up.
#[derive(Clone)]
pub struct Cells {
    grid: Grid,
    runs: Vec<Run>,
    count: usize,
}

/// Cells per chunk: a few lagged copies of a chunk fit in the first cache.
const CHUNK: usize = 512;

impl Cells {
    pub fn none(grid: Grid) -> Self {
        Self { grid, runs: Vec::new(), count: 0 }
    }

    /// The cells from `corner` up to, but not including, `end`.
    pub fn rectangle(grid: Grid, corner: (usize, usize), end: (usize, usize)) -> Self {
        let mut cells = Self::none(grid);
        for col in corner.1..end.1 {
            for row in (corner.0..end.0).step_by(CHUNK) {
                cells.push_run(Run { row, col, len: CHUNK.min(end.0 - row) });
            }
        }
        cells
    }

    pub fn from_places(grid: Grid, places: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut cells = Self::none(grid);
        places.into_iter().for_each(|(row, col)| cells.push_run(Run { row, col, len: 1 }));
        cells
    }

    fn push_run(&mut self, run: Run) {
        self.count += run.len;
        match self.runs.last_mut() {
            Some(last)
                if (last.row + last.len, last.col) == (run.row, run.col)
                    && last.len + run.len <= CHUNK =>
            {
                last.len += run.len
            }
            _ => self.runs.push(run),
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.runs.iter().flat_map(|run| (run.row..run.row + run.len).map(|row| (row, run.col)))
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> + '_ {
        self.places().map(|(row, col)| col * self.grid.rows + row)
    }

    /// The value `lag` behind each cell, with zero off the grid.
    pub fn gather(&self, field: &[f64], lag: Lag) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.count);
        append(self.grid, &self.runs, field, lag, &mut values);
        values
    }

    /// One column per lag.
    pub fn gather_all(&self, field: &[f64], lags: &[Lag]) -> Matrix {
        let mut values = Vec::with_capacity(self.count * lags.len());
        lags.iter().for_each(|&lag| append(self.grid, &self.runs, field, lag, &mut values));
        Matrix::from_vec(self.count, lags.len(), values)
    }

    /// Hands `visit` a column-major matrix for each chunk of cells, with a column for each lag
    /// and, within it, each field.
    pub fn for_each_chunk<E>(
        &self,
        fields: &[&[f64]],
        lags: &[Lag],
        buffer: &mut Vec<f64>,
        mut visit: impl FnMut(&[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rest = &self.runs[..];
        while !rest.is_empty() {
            let taken = rest.iter().scan(0, |total, run| {
                *total += run.len;
                (*total <= CHUNK).then_some(())
            });
            let (chunk, later) = rest.split_at(taken.count());
            buffer.clear();
            for &lag in lags {
                fields.iter().for_each(|field| append(self.grid, chunk, field, lag, buffer));
            }
            visit(buffer)?;
            rest = later;
        }
        Ok(())
    }
}

fn append(grid: Grid, runs: &[Run], field: &[f64], lag: Lag, out: &mut Vec<f64>) {
    for run in runs {
        if let Some(first) = grid.behind((run.row, run.col), lag).filter(|_| lag.down >= 0) {
            // The usual case, with the whole run on the grid.
            out.extend_from_slice(&field[first..first + run.len]);
            continue;
        }
        let end = out.len() + run.len;
        let first = run.row as isize - lag.down;
        let clip = |row: isize| row.clamp(0, grid.rows as isize) as usize;
        if let Some(top) = grid.behind((0, run.col), Lag::new(0, lag.across)) {
            out.resize(out.len() + (-first).clamp(0, run.len as isize) as usize, 0.0);
            out.extend_from_slice(&field[top + clip(first)..top + clip(first + run.len as isize)]);
        }
        out.resize(end, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gathering_in_runs_equals_looking_up_each_cell() {
        let grid = Grid { rows: 600, cols: 3 };
        let field: Vec<f64> = (1..=1800).map(f64::from).collect();
        let cells =
            Cells::from_places(grid, (0..1800).filter(|c| c % 550 != 1).map(|c| grid.place(c)));
        for lag in [Lag::NONE, Lag::new(2, 1), Lag::new(-3, 0), Lag::new(700, 0), Lag::new(0, -2)] {
            let one_by_one: Vec<f64> = cells
                .places()
                .map(|place| grid.behind(place, lag).map_or(0.0, |c| field[c]))
                .collect();
            assert_eq!(cells.gather(&field, lag), one_by_one);
            let mut chunked = Vec::new();
            let visit =
                |chunk: &[f64]| Ok::<_, ()>(chunk).map(|chunk| chunked.extend_from_slice(chunk));
            cells.for_each_chunk(&[&field], &[lag], &mut Vec::new(), visit).unwrap();
            assert_eq!(chunked, one_by_one);
        }
    }
}
