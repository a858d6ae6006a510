//! The linear map from a field to its errors, and back.

use super::grid::{Grid, Lag};
use super::structure::stationarity_factors;
use crate::numeric::vector::add_scaled;

/// The first column and row of a stationary first-order field: two AR(1) chains from the corner.
/// Variances are in units of the error variance.
#[derive(Clone, Copy)]
pub struct Chains {
    pub variance: f64,
    pub down: f64,
    pub across: f64,
}

impl Chains {
    /// With alpha = (a, b, c), the variance is 1 / Delta, and the correlation down a column is
    /// 2 (a + bc) / (1 + a^2 - b^2 - c^2 + Delta). `None` when alpha is not stationary.
    pub fn new(alpha: &[f64]) -> Option<Self> {
        let factors = stationarity_factors(alpha);
        if !factors.iter().all(|&factor| factor > 0.0) {
            return None;
        }
        let delta = factors.iter().product::<f64>().sqrt();
        let c = alpha.get(2).copied().unwrap_or(0.0);
        let correlation =
            |a: f64, b: f64| 2.0 * (a + b * c) / (1.0 + a * a - b * b - c * c + delta);
        Some(Self {
            variance: 1.0 / delta,
            down: correlation(alpha[0], alpha[1]),
            across: correlation(alpha[1], alpha[0]),
        })
    }

    /// The variance of one step along a chain with this correlation.
    pub fn step_variance(self, correlation: f64) -> f64 {
        self.variance * (1.0 - correlation) * (1.0 + correlation)
    }

    /// The lag, its coefficient and the error's standard deviation at a cell of the border.
    fn link(self, place: (usize, usize)) -> (Lag, f64, f64) {
        match place {
            (0, 0) => (Lag::DOWN, 0.0, self.variance.sqrt()),
            (_, 0) => (Lag::DOWN, self.down, self.step_variance(self.down).sqrt()),
            _ => (Lag::ACROSS, self.across, self.step_variance(self.across).sqrt()),
        }
    }
}

/// Without chains, everything off the grid is zero.
pub struct Filter<'a> {
    pub grid: Grid,
    pub lags: &'a [Lag],
    pub alpha: Vec<f64>,
    pub chains: Option<Chains>,
}

impl<'a> Filter<'a> {
    pub fn zero_border(grid: Grid, lags: &'a [Lag], alpha: Vec<f64>) -> Self {
        Self { grid, lags, alpha, chains: None }
    }

    /// With a stationary border if the model is of first order and has one.
    pub fn stationary(grid: Grid, lags: &'a [Lag], alpha: Vec<f64>) -> Self {
        let is_first_order = lags.len() >= 2 && Lag::FIRST_ORDER.starts_with(lags);
        Self { chains: is_first_order.then(|| Chains::new(&alpha)).flatten(), grid, lags, alpha }
    }

    fn border(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.grid.rows).map(|i| (i, 0)).chain((1..self.grid.cols).map(|j| (0, j)))
    }

    /// The cells and coefficients whose sum is the standardised error at `place`.
    pub fn row(&self, place: (usize, usize), taps: &mut Vec<(usize, f64)>) {
        taps.clear();
        let mut push =
            |lag, value| taps.extend(self.grid.behind(place, lag).map(|cell| (cell, value)));
        match self.chains.filter(|_| place.0 == 0 || place.1 == 0) {
            Some(chains) => {
                let (lag, coefficient, sd) = chains.link(place);
                push(Lag::NONE, 1.0 / sd);
                push(lag, -coefficient / sd);
            }
            None => {
                push(Lag::NONE, 1.0);
                self.lags.iter().zip(&self.alpha).for_each(|(&lag, alpha)| push(lag, -alpha));
            }
        }
    }

    /// Each cell less its prediction from the cells before it.
    pub fn errors(&self, field: &[f64], out: &mut [f64]) {
        let rows = self.grid.rows;
        for (col, errors) in out.chunks_mut(rows).enumerate() {
            errors.copy_from_slice(&field[col * rows..][..rows]);
            for (lag, alpha) in self.lags.iter().zip(&self.alpha) {
                if let Some(top) = self.grid.behind((0, col), Lag::new(0, lag.across)) {
                    add_scaled(&mut errors[rows.min(lag.down as usize)..], -alpha, &field[top..]);
                }
            }
        }
        let Some(chains) = self.chains else { return };
        for (i, j) in self.border() {
            let (lag, coefficient, _) = chains.link((i, j));
            let before = self.grid.behind((i, j), lag).map_or(0.0, |cell| field[cell]);
            out[j * rows + i] = field[j * rows + i] - coefficient * before;
        }
    }

    /// Turns standardised errors into a field, in place.
    pub fn generate(&self, values: &mut [f64]) {
        let Some(chains) = self.chains else { return self.generate_from((0, 0), values) };
        for (i, j) in self.border() {
            let (lag, coefficient, sd) = chains.link((i, j));
            let before = self.grid.behind((i, j), lag).map_or(0.0, |cell| values[cell]);
            let cell = j * self.grid.rows + i;
            values[cell] = coefficient * before + sd * values[cell];
        }
        self.generate_from((1, 1), values);
    }

    /// The same from `corner` on. The rows and columns before it already hold the field.
    pub fn generate_from(&self, corner: (usize, usize), values: &mut [f64]) {
        let rows = self.grid.rows;
        let taps = || {
            self.lags.iter().map(|lag| (lag.down as usize, lag.across as usize)).zip(&self.alpha)
        };
        let own: Vec<(usize, f64)> =
            taps().filter(|tap| tap.0 .1 == 0).map(|tap| (tap.0 .0, *tap.1)).collect();
        for col in corner.1..self.grid.cols {
            let (earlier, rest) = values.split_at_mut(col * rows);
            let current = &mut rest[..rows];
            for ((down, across), &alpha) in
                taps().filter(|&((down, across), _)| (1..=col).contains(&across) && down < rows)
            {
                let first = corner.0.max(down);
                add_scaled(
                    &mut current[first..],
                    alpha,
                    &earlier[(col - across) * rows + first - down..],
                );
            }
            run_down(current, corner.0, &own);
        }
    }
}

/// The part of the recursion that stays within one column.
fn run_down(column: &mut [f64], first: usize, taps: &[(usize, f64)]) {
    if let [(1, alpha)] = *taps {
        // The usual case keeps the last value in a register.
        let mut above = first.checked_sub(1).map_or(0.0, |row| column[row]);
        for value in &mut column[first..] {
            *value += alpha * above;
            above = *value;
        }
        return;
    }
    for row in first..column.len() {
        let reachable = taps.iter().filter(|tap| tap.0 <= row);
        column[row] += reachable.map(|&(down, alpha)| alpha * column[row - down]).sum::<f64>();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::normals;

    #[test]
    fn rows_undo_generate_for_both_borders_and_higher_orders() {
        let grid = Grid { rows: 5, cols: 4 };
        let higher = [Lag::DOWN, Lag::ACROSS, Lag::new(2, 0), Lag::new(2, 2)];
        let filters = [
            Filter::stationary(grid, &Lag::FIRST_ORDER, vec![0.5, 0.3, 0.1]),
            Filter::zero_border(grid, &higher, vec![0.4, 0.3, -0.2, 0.1]),
        ];
        for filter in filters {
            let errors = normals(1, 20);
            let mut found = vec![0.0; 20];
            let mut taps = Vec::new();
            let mut field = errors.clone();
            filter.generate(&mut field);
            filter.errors(&field, &mut found);
            for cell in 0..20 {
                filter.row(grid.place(cell), &mut taps);
                let by_row: f64 = taps.iter().map(|&(at, value)| value * field[at]).sum();
                assert!(
                    (by_row - errors[cell]).abs() + (found[cell] * taps[0].1 - errors[cell]).abs()
                        < 1e-12
                );
            }
        }
    }
}
