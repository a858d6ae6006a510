//! What goes back to R. A reply is plain Rust data until one guarded step turns it into R values.

use super::guard::allocating;
use crate::error::{Error, Result};
use crate::numeric::dense::Matrix;
use extendr_ffi::{
    cetype_t, R_NaReal, R_NamesSymbol, R_NilValue, R_PreserveObject, R_ReleaseObject,
    Rf_allocMatrix, Rf_allocVector, Rf_mkCharLenCE, Rf_protect, Rf_setAttrib, Rf_unprotect,
    INTEGER, LOGICAL, REAL, SET_STRING_ELT, SET_VECTOR_ELT, SEXP, SEXPTYPE,
};
use std::slice::from_raw_parts_mut;

pub enum Reply {
    Null,
    /// NaN becomes NA, here and in a `Matrix`.
    Reals(Vec<f64>),
    Matrix(Matrix),
    Counts(Vec<usize>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
    List(Vec<(&'static str, Reply)>),
    Output(Output),
}

/// A named list: `reply! { radius: 0.5, converged: true }`.
macro_rules! reply {
    ($($key:ident: $value:expr),+ $(,)?) => {
        $crate::bridge::reply::Reply::List(vec![$((stringify!($key), $value.into())),+])
    };
}

pub(super) use reply;

macro_rules! reply_from {
    ($($kind:ty => $make:expr,)+) => {
        $(impl From<$kind> for Reply {
            fn from(value: $kind) -> Self {
                $make(value)
            }
        })+
    };
}

reply_from! {
    f64 => |value| Self::Reals(vec![value]),
    bool => |value| Self::Flags(vec![value]),
    usize => |value| Self::Counts(vec![value]),
    String => |value| Self::Texts(vec![value]),
    Vec<f64> => Self::Reals,
    Vec<bool> => Self::Flags,
    Vec<usize> => Self::Counts,
    Vec<String> => Self::Texts,
    Matrix => Self::Matrix,
    Output => Self::Output,
    Vec<Reply> => |items: Vec<Reply>| Self::List(items.into_iter().map(|item| ("", item)).collect()),
}

impl<T: Into<Reply>> From<Option<T>> for Reply {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A matrix in R's own memory, so that a large result is written once and never copied.
pub struct Output {
    sexp: SEXP,
    len: usize,
}

impl Output {
    /// The caller must write every element.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        let bytes = rows.saturating_mul(cols).saturating_mul(8);
        let side = |side| i32::try_from(side).map_err(|_| Error::OutOfMemory { bytes });
        let shape = [side(rows)?, side(cols)?];
        // SAFETY: the matrix is protected from the moment that it exists.
        let sexp = allocating(bytes, || unsafe {
            let sexp = Rf_protect(Rf_allocMatrix(SEXPTYPE::REALSXP, shape[0], shape[1]));
            R_PreserveObject(sexp);
            Rf_unprotect(1);
            sexp
        })?;
        Ok(Self { sexp, len: rows * cols })
    }

    pub fn values(&mut self) -> &mut [f64] {
        if self.len == 0 {
            return &mut [];
        }
        // SAFETY: the matrix has this length, and nothing else refers to it yet.
        unsafe { from_raw_parts_mut(REAL(self.sexp), self.len) }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // SAFETY: it was preserved once, and releasing it takes no memory.
        unsafe { R_ReleaseObject(self.sexp) };
    }
}

/// R prints NaN and NA differently, and a value that does not exist is NA.
fn na_if_nan(value: f64) -> f64 {
    if value.is_nan() {
        // SAFETY: R sets this constant before it loads any package.
        return unsafe { R_NaReal };
    }
    value
}

pub fn nan_to_na(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = na_if_nan(*value));
}

impl Reply {
    /// The result is not protected, so it must reach R before anything else is allocated.
    pub fn into_r(self) -> Result<SEXP> {
        // SAFETY: the guard catches a failed allocation, and `build` owns nothing.
        allocating(self.bytes(), || unsafe { self.build() })
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Null | Self::Output(_) => 0,
            Self::Reals(values) => 8 * values.len(),
            Self::Matrix(values) => 8 * values.len(),
            Self::Counts(values) => 4 * values.len(),
            Self::Flags(values) => 4 * values.len(),
            Self::Texts(values) => values.iter().map(|text| 64 + text.len()).sum(),
            Self::List(entries) => entries.iter().map(|entry| entry.1.bytes()).sum(),
        }
    }

    /// The only attributes are names and dimensions made here, so setting them cannot fail.
    unsafe fn build(&self) -> SEXP {
        let vector = |kind, len: usize| Rf_allocVector(kind, len as isize);
        match self {
            Self::Null => R_NilValue,
            Self::Output(output) => output.sexp,
            Self::Reals(values) => {
                fill(vector(SEXPTYPE::REALSXP, values.len()), REAL, values, na_if_nan)
            }
            Self::Matrix(values) => {
                let (rows, cols) = values.shape();
                let sexp = Rf_allocMatrix(SEXPTYPE::REALSXP, rows as i32, cols as i32);
                fill(sexp, REAL, values.as_slice(), na_if_nan)
            }
            Self::Counts(values) => {
                fill(vector(SEXPTYPE::INTSXP, values.len()), INTEGER, values, |count| count as i32)
            }
            Self::Flags(values) => {
                fill(vector(SEXPTYPE::LGLSXP, values.len()), LOGICAL, values, i32::from)
            }
            Self::Texts(values) => build_texts(values.iter().map(String::as_str)),
            Self::List(entries) => {
                let list = Rf_protect(vector(SEXPTYPE::VECSXP, entries.len()));
                for (place, (_, value)) in entries.iter().enumerate() {
                    SET_VECTOR_ELT(list, place as isize, value.build());
                }
                let keys = Rf_protect(build_texts(entries.iter().map(|entry| entry.0)));
                Rf_setAttrib(list, R_NamesSymbol, keys);
                Rf_unprotect(2);
                list
            }
        }
    }
}

unsafe fn fill<S: Copy, T>(
    sexp: SEXP,
    address: unsafe extern "C" fn(SEXP) -> *mut T,
    values: &[S],
    convert: impl Fn(S) -> T,
) -> SEXP {
    let first = address(sexp);
    for (place, &value) in values.iter().enumerate() {
        first.add(place).write(convert(value));
    }
    sexp
}

unsafe fn build_texts<'a>(texts: impl ExactSizeIterator<Item = &'a str>) -> SEXP {
    let sexp = Rf_protect(Rf_allocVector(SEXPTYPE::STRSXP, texts.len() as isize));
    for (place, text) in texts.enumerate() {
        let string = Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as i32, cetype_t::CE_UTF8);
        SET_STRING_ELT(sexp, place as isize, string);
    }
    Rf_unprotect(1);
    sexp
}
