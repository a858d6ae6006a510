//! Small trials for the unit tests.

use super::basis::Basis;
use super::kinship::Kinship;
use super::trial::{Nugget, Term, Trial};
use crate::lattice::grid::Grid;
use crate::lattice::types::{Divisor, Form};
use crate::numeric::columns::Columns;
use crate::numeric::dense::Matrix;
use crate::rng;

/// A whole field with one mean, random rows and a nugget, by REML.
pub fn striped_trial(rows: usize, cols: usize, form: Form) -> Trial {
    let cells = Vec::from_iter(0..rows * cols);
    let mut x = Columns::new(cells.len());
    x.push(cells.iter().map(|&cell| (cell, 1.0)));
    Trial {
        form: Some(form),
        divisor: Divisor::DegreesOfFreedom,
        fields: vec![Grid { rows, cols }],
        basis: Basis::new(&x).unwrap(),
        terms: vec![Term {
            levels: rows,
            level_of: cells.iter().map(|cell| cell % rows).collect(),
            kinship: None,
        }],
        nugget: Nugget::Shared,
        cells,
    }
}

/// A kinship of rank three, with `own` added to its diagonal.
pub fn families(levels: usize, own: f64) -> Matrix {
    let markers = Matrix::from_vec(levels, 3, rng::normals(7, 3 * levels));
    &markers * markers.transpose() / 3.0 + Matrix::identity(levels, levels) * own
}

/// Related rows and independent errors, and the covariance that the rows give the plots.
pub fn related_trial(own: f64) -> (Trial, Matrix) {
    let mut trial = striped_trial(9, 4, Form::DoublyGeometric);
    let covariance = families(9, own);
    trial.terms[0].kinship = Some(Kinship::new((&covariance).into()).unwrap().into());
    let of_plots = Matrix::from_fn(36, 36, |a, b| covariance[(a % 9, b % 9)]);
    (Trial { form: None, nugget: Nugget::Absent, ..trial }, of_plots)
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
