//! Builds the R values that go back.

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::Matrix;
use extendr_api::{Attributes, Robj, SEXP};

const REALSXP: u32 = 14;

#[allow(improper_ctypes, reason = "SEXP is an opaque pointer")]
extern "C" {
    // extendr's own constructors fill the vector first, which doubles the memory traffic.
    fn Rf_allocVector(kind: u32, length: isize) -> SEXP;
}

/// Lets `fill` write straight into a new R matrix. It must write every element.
pub fn filled<T>(
    rows: usize,
    cols: usize,
    fill: impl FnOnce(&mut [f64]) -> Result<T>,
) -> Result<(Robj, T)> {
    let failed = || Error::Internal("R refused a matrix".into());
    // R would report a failed allocation by jumping over the Rust frames.
    ensure_memory(rows.saturating_mul(cols).saturating_mul(8))?;
    // SAFETY: this runs on R's thread, and the new vector is protected at once.
    let mut matrix = unsafe { Robj::from_sexp(Rf_allocVector(REALSXP, (rows * cols) as isize)) };
    let result = fill(matrix.as_real_slice_mut().ok_or_else(failed)?)?;
    matrix.set_attrib("dim", [rows as i32, cols as i32]).map_err(|_| failed())?;
    Ok((matrix, result))
}

/// R prints NaN and NA differently, and a value that does not exist is NA.
pub fn nan_to_na(values: &mut [f64]) {
    let na = <f64 as extendr_api::CanBeNA>::na();
    values.iter_mut().for_each(|value| *value = if value.is_nan() { na } else { *value });
}

pub fn reals(mut values: Vec<f64>) -> Robj {
    nan_to_na(&mut values);
    values.into()
}

pub fn optional(value: Option<impl Into<Robj>>) -> Robj {
    value.map_or_else(|| ().into(), Into::into)
}

pub fn counts(values: impl IntoIterator<Item = usize>) -> Robj {
    values.into_iter().map(|value| value as i32).collect::<Vec<_>>().into()
}

pub fn matrix(values: &Matrix) -> Result<Robj> {
    let copy = |out: &mut [f64]| {
        out.copy_from_slice(values.as_slice());
        nan_to_na(out);
        Ok(())
    };
    Ok(filled(values.nrows(), values.ncols(), copy)?.0)
}
