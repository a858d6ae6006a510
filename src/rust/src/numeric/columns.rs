//! A sparse rectangular matrix that grows a column at a time.

use super::sparse::Pattern;

/// A row and its value.
pub type Entry = (usize, f64);

#[derive(Clone)]
pub struct Columns {
    pub rows: usize,
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Columns {
    pub fn new(rows: usize) -> Self {
        Self { rows, starts: vec![0], entries: Vec::new() }
    }

    /// The rows must increase.
    pub fn push(&mut self, column: impl IntoIterator<Item = Entry>) {
        self.entries.extend(column.into_iter().filter(|entry| entry.1 != 0.0));
        self.starts.push(self.entries.len());
    }

    pub fn cols(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn column(&self, col: usize) -> &[Entry] {
        &self.entries[self.starts[col]..self.starts[col + 1]]
    }

    pub fn columns(&self) -> impl Iterator<Item = &[Entry]> {
        (0..self.cols()).map(|col| self.column(col))
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.rows + 1];
        self.entries.iter().for_each(|entry| starts[entry.0 + 1] += 1);
        (0..self.rows).for_each(|row| starts[row + 1] += starts[row]);
        let mut next = starts.clone();
        let mut entries = vec![(0, 0.0); self.entries.len()];
        for (col, column) in self.columns().enumerate() {
            for &(row, value) in column {
                entries[next[row]] = (col, value);
                next[row] += 1;
            }
        }
        Self { rows: self.cols(), starts, entries }
    }

    /// `out += factor * self * coefficients`
    pub fn add_product(&self, out: &mut [f64], factor: f64, coefficients: &[f64]) {
        for (column, coefficient) in self.columns().zip(coefficients) {
            column.iter().for_each(|&(row, value)| out[row] += factor * coefficient * value);
        }
    }

    /// The product of each column with `values`.
    pub fn cross<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.columns().map(|column| column.iter().map(|&(row, value)| value * values[row]).sum())
    }

    /// The upper triangle of X'X. Each column's last entry is on the diagonal, unless it is empty.
    pub fn gram(&self) -> (Pattern, Vec<f64>) {
        let by_row = self.transposed();
        let mut sums = vec![None; self.cols()];
        let mut values = Vec::new();
        let pattern = Pattern::from_columns(self.columns().enumerate().map(|(col, column)| {
            let mut met = Vec::new();
            for &(row, own) in column {
                for &(other, value) in by_row.column(row).iter().take_while(|entry| entry.0 <= col)
                {
                    *sums[other].get_or_insert_with(|| {
                        met.push(other as u32);
                        0.0
                    }) += own * value;
                }
            }
            met.sort_unstable();
            values.extend(met.iter().filter_map(|&other| sums[other as usize].take()));
            met
        }));
        (pattern, values)
    }
}

pub fn to_dense(entries: &[Entry], rows: usize) -> Vec<f64> {
    let mut values = vec![0.0; rows];
    entries.iter().for_each(|&(row, value)| values[row] = value);
    values
}
