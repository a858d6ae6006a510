//! What goes back to R.

use super::guard::allocating;
use super::owned::Owned;
use crate::error::{Error, Result};
use crate::memory::prefer_huge_pages;
use crate::numeric::dense::Matrix;
use extendr_api::{
    AsTypedSlice, CanBeNA, Doubles, Integers, List, Logicals, RMatrix, Rinternals, Robj, Strings,
    ToVectorValue,
};
use extendr_ffi::{R_NamesSymbol, Rf_setAttrib, SET_STRING_ELT};
use std::marker::PhantomData;

pub enum Reply {
    Null,
    /// A failure to make the value is passed up through the lists that hold it.
    Made(Result<Owned>),
}

impl Reply {
    pub fn into_r(self) -> Result<Owned> {
        match self {
            Self::Null => Owned::new(0, Robj::default),
            Self::Made(value) => value,
        }
    }
}

/// A named list: `reply! { radius: 0.5, converged: true }`.
macro_rules! reply {
    ($($key:ident: $value:expr),+ $(,)?) => {
        $crate::bridge::reply::Reply::Made(
            $crate::bridge::reply::list(&[$(stringify!($key)),+], vec![$($value.into()),+])
        )
    };
}

pub(super) use reply;

macro_rules! reply_from {
    ($($value:ident: $kind:ty => $made:expr,)+) => {
        $(impl From<$kind> for Reply {
            fn from($value: $kind) -> Self {
                Self::Made($made)
            }
        })+
    };
}

reply_from! {
    value: f64 => reals(&[value]),
    value: bool => flags(&[value]),
    value: usize => counts(&[value]),
    value: String => texts(&[value]),
    values: Vec<f64> => reals(&values),
    values: Vec<bool> => flags(&values),
    values: Vec<usize> => counts(&values),
    values: Vec<String> => texts(&values),
    values: Matrix => matrix(&values),
    items: Vec<Reply> => list(&vec![""; items.len()], items),
}

impl<T: Into<Reply>> From<Option<T>> for Reply {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<T> From<Output<T>> for Reply {
    fn from(output: Output<T>) -> Self {
        Self::Made(Ok(output.0))
    }
}

fn reals(values: &[f64]) -> Result<Owned> {
    Owned::new(8 * values.len(), || Doubles::from_values(values.iter().map(na_if_nan)).into())
}

fn flags(values: &[bool]) -> Result<Owned> {
    Owned::new(4 * values.len(), || Logicals::from_values(values.iter().copied()).into())
}

fn counts(values: &[usize]) -> Result<Owned> {
    let make = || Integers::from_values(values.iter().map(|&count| count as i32)).into();
    Owned::new(4 * values.len(), make)
}

fn matrix(values: &Matrix) -> Result<Owned> {
    let mut output = Output::new(values.nrows(), values.ncols())?;
    let pairs = output.values().iter_mut().zip(values.as_slice());
    pairs.for_each(|(slot, value)| *slot = na_if_nan(value));
    Ok(output.0)
}

/// A jump out of `Strings::from_values` would leave its vector protected for ever, and
/// `Strings::set_elt` would take an entry in extendr's table for each string.
fn texts(values: &[impl AsRef<str>]) -> Result<Owned> {
    let bytes = values.iter().map(|text| 64 + text.as_ref().len()).sum();
    let strings = Owned::new(bytes, || Strings::new(values.len()).into())?;
    allocating(bytes, || {
        for (place, text) in (0..).zip(values) {
            // SAFETY: the place is within the vector, which protects the new string at once.
            unsafe { SET_STRING_ELT(strings.sexp(), place, text.as_ref().to_sexp()) };
        }
    })?;
    Ok(strings)
}

pub fn list(keys: &[&str], items: Vec<Reply>) -> Result<Owned> {
    let mut list = Owned::new(8 * items.len(), || List::new(items.len()))?;
    for (place, item) in items.into_iter().enumerate() {
        // The place is in range. To print extendr's error would link parts of R outside its API.
        let _ = list.value.set_elt(place, item.into_r()?.value);
    }
    let keys = texts(keys)?;
    // SAFETY: both are protected. extendr's `set_names` aborts the process when R has no memory.
    allocating(0, || unsafe { Rf_setAttrib(list.sexp(), R_NamesSymbol, keys.sexp()) })?;
    Ok(list.untyped())
}

/// Numbers in R's own memory, so that a large result is written once and never copied. The caller
/// must write every element.
pub struct Output<T = f64>(Owned, PhantomData<T>);

impl Output {
    /// A matrix.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        let bytes = rows.saturating_mul(cols).saturating_mul(8);
        i32::try_from(rows.max(cols)).map_err(|_| Error::OutOfMemory { bytes })?;
        Ok(Self(Owned::new(bytes, || RMatrix::<f64>::new(rows, cols).into())?, PhantomData))
    }
}

impl<T: ToVectorValue> Output<T>
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    pub fn vector(len: usize) -> Result<Self> {
        let make = || Robj::alloc_vector(T::sexptype(), len);
        Ok(Self(Owned::new(size_of::<T>() * len, make)?, PhantomData))
    }

    pub fn values(&mut self) -> &mut [T] {
        let values = self.0.value.as_typed_slice_mut().expect("it was made with this type");
        prefer_huge_pages(values.as_mut_ptr().cast(), size_of_val(values));
        values
    }
}

/// R prints NaN and NA differently, and a value that does not exist is NA.
fn na_if_nan(value: &f64) -> f64 {
    if value.is_nan() {
        return f64::na();
    }
    *value
}

pub fn nan_to_na(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = na_if_nan(value));
}
