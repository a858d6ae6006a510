//! Small trials for the unit tests.

use super::basis::Basis;
use super::trial::{Term, Trial};
use crate::lattice::grid::Grid;
use crate::lattice::types::{Divisor, Form};
use crate::numeric::columns::Columns;
use crate::rng;

/// A whole field with one mean, random rows and a nugget, by REML.
pub fn striped_trial(rows: usize, cols: usize, form: Form) -> Trial {
    let cells = Vec::from_iter(0..rows * cols);
    let mut x = Columns::new(cells.len());
    x.push(cells.iter().map(|&cell| (cell, 1.0)));
    Trial {
        form,
        divisor: Divisor::DegreesOfFreedom,
        fields: vec![Grid { rows, cols }],
        basis: Basis::new(&x).unwrap(),
        terms: vec![Term {
            levels: rows,
            level_of: cells.iter().map(|cell| cell % rows).collect(),
        }],
        nugget: true,
        cells,
    }
}

/// White noise plus a pattern by row and column, as standardised residuals.
pub fn yields(trial: &Trial, seed: u64, pattern: fn(f64, f64) -> f64) -> Vec<f64> {
    let mut y = rng::normals(seed, trial.cells.len());
    for (value, &cell) in y.iter_mut().zip(&trial.cells) {
        let (row, col) = trial.fields[0].place(cell);
        *value += pattern(row as f64, col as f64);
    }
    trial.response(&y).unwrap().values
}
