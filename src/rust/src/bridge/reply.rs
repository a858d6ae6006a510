//! What goes back to R. A reply is plain Rust data until one guarded step turns it into R values.

use super::guard::allocating;
use crate::error::{Error, Result};
use crate::memory::prefer_huge_pages;
use crate::numeric::dense::Matrix;
use extendr_ffi::{
    cetype_t, R_NaReal, R_NamesSymbol, R_NilValue, R_PreserveObject, R_ReleaseObject,
    Rf_allocMatrix, Rf_allocVector, Rf_mkCharLenCE, Rf_protect, Rf_setAttrib, Rf_unprotect,
    INTEGER, LOGICAL, REAL, SET_STRING_ELT, SET_VECTOR_ELT, SEXP, SEXPTYPE,
};
use std::marker::PhantomData;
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
    Output(Preserved),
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
    Vec<Reply> => |items: Vec<Reply>| Self::List(items.into_iter().map(|item| ("", item)).collect()),
}

impl<T: Into<Reply>> From<Option<T>> for Reply {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// An R value that is safe from the garbage collector for as long as this lives.
pub struct Preserved(SEXP);

impl Preserved {
    fn new(bytes: usize, allocate: impl Fn() -> SEXP + Copy) -> Result<Self> {
        // SAFETY: the value is protected from the moment that it exists.
        let sexp = allocating(bytes, || unsafe {
            let sexp = Rf_protect(allocate());
            R_PreserveObject(sexp);
            Rf_unprotect(1);
            sexp
        })?;
        Ok(Self(sexp))
    }
}

impl Drop for Preserved {
    fn drop(&mut self) {
        // SAFETY: it was preserved once, and releasing it takes no memory.
        unsafe { R_ReleaseObject(self.0) };
    }
}

/// A kind of number that R stores in vectors.
pub trait Element {
    const KIND: SEXPTYPE;
    const ADDRESS: unsafe extern "C" fn(SEXP) -> *mut Self;
}

impl Element for f64 {
    const KIND: SEXPTYPE = SEXPTYPE::REALSXP;
    const ADDRESS: unsafe extern "C" fn(SEXP) -> *mut Self = REAL;
}

impl Element for i32 {
    const KIND: SEXPTYPE = SEXPTYPE::INTSXP;
    const ADDRESS: unsafe extern "C" fn(SEXP) -> *mut Self = INTEGER;
}

/// Numbers in R's own memory, so that a large result is written once and never copied. The caller
/// must write every element.
pub struct Output<T = f64> {
    value: Preserved,
    len: usize,
    element: PhantomData<T>,
}

impl Output {
    /// A matrix.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        let bytes = rows.saturating_mul(cols).saturating_mul(8);
        let side = |side| i32::try_from(side).map_err(|_| Error::OutOfMemory { bytes });
        let shape = [side(rows)?, side(cols)?];
        // SAFETY: `Preserved` runs it under the guard.
        let allocate = || unsafe { Rf_allocMatrix(SEXPTYPE::REALSXP, shape[0], shape[1]) };
        Ok(Self { value: Preserved::new(bytes, allocate)?, len: rows * cols, element: PhantomData })
    }
}

impl<T: Element> Output<T> {
    pub fn vector(len: usize) -> Result<Self> {
        // SAFETY: `Preserved` runs it under the guard.
        let allocate = || unsafe { Rf_allocVector(T::KIND, len as isize) };
        let value = Preserved::new(size_of::<T>() * len, allocate)?;
        Ok(Self { value, len, element: PhantomData })
    }

    pub fn values(&mut self) -> &mut [T] {
        if self.len == 0 {
            return &mut [];
        }
        // SAFETY: the value has this length and kind, and nothing else refers to it yet.
        let values = unsafe { from_raw_parts_mut(T::ADDRESS(self.value.0), self.len) };
        prefer_huge_pages(values.as_mut_ptr().cast(), size_of_val(values));
        values
    }
}

impl<T> From<Output<T>> for Reply {
    fn from(output: Output<T>) -> Self {
        Self::Output(output.value)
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
            Self::Output(output) => output.0,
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
