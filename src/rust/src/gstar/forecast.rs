//! Point forecasts and future paths, on the scale of the data.

use super::process::{History, Path, Process};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::Matrix;
use crate::parallel;

/// Continues `path`, which ends just before `rows`, under the errors `shocks(step)`.
pub fn continue_path<'s>(
    process: &Process,
    history: History,
    mut path: Path,
    rows: std::ops::Range<usize>,
    shocks: impl Fn(usize) -> &'s [f64],
) -> Result<Matrix> {
    let mut values = Matrix::zeros(rows.len(), process.sites());
    for (step, row) in rows.enumerate() {
        parallel::checkpoint()?;
        process.step(&mut path, &process.regressor_effects(history, row), shocks(step));
        values.row_mut(step).copy_from_slice(path.last());
    }
    Ok(values)
}

/// One row per step ahead.
pub fn point_forecast(process: &Process, history: History, horizon: usize) -> Result<Matrix> {
    let rows = history.z.rows..history.z.rows + horizon;
    continue_path(process, history, process.through(history)?, rows, |_| &[])
}

/// Each row of the history, from the rows before it. The first have too few, and are NaN.
pub fn one_step_predictions(process: &Process, history: History) -> Result<Matrix> {
    ensure_memory(16 * history.z.rows * process.sites())?;
    let mut values = Matrix::repeat(history.z.rows, process.sites(), f64::NAN);
    let mut path = process.start(history, 0);
    for row in process.model.memory()..history.z.rows {
        let next = continue_path(process, history, path.clone(), row..row + 1, |_| &[])?;
        values.row_mut(row).copy_from(&next);
        process.observe(&mut path, history, row, &[]);
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gstar::types::{Model, Term};
    use crate::numeric::dense::View;

    #[test]
    fn a_step_follows_the_last_value_and_error_and_a_gap_is_its_own_prediction() {
        let model = Model::new(&[], vec![Term::of_values(1, 0), Term::of_errors(1, 0)]);
        let process = Process::about_zero(&model, View::new(&[0.5, 0.25], 2, 1));
        let z = View::new(&[4.0, 6.0, f64::NAN, 1.0], 4, 1);
        let found = one_step_predictions(&process, History { z, xreg: &[], start: 0 }).unwrap();
        assert!(found[0].is_nan());
        assert_eq!(found.as_slice()[1..], [2.0, 4.0, 2.0]);
    }
}
