//! Reads an R value in place.

use super::guard::allocating;
use crate::error::{Error, Result};
use extendr_ffi::{
    Rf_getAttrib, Rf_install, Rf_xlength, DATAPTR_RO, R_CHAR, SEXP, SEXPTYPE, TYPEOF, VECTOR_ELT,
};
use std::ffi::CStr;

/// A part of the request, which R keeps alive for `'a`, and the key that it came under.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    sexp: SEXP,
    pub key: &'a str,
}

impl<'a> Value<'a> {
    /// # Safety
    /// `sexp` must stay protected and unchanged for `'a`, and this must be R's thread.
    pub unsafe fn new(sexp: SEXP, key: &'a str) -> Self {
        Self { sexp, key }
    }

    pub fn is_not(self, kind: &str) -> Error {
        Error::Internal(format!("`{}` is not {kind}", self.key))
    }

    fn is(self, kind: SEXPTYPE) -> bool {
        // SAFETY: any live value has a type.
        unsafe { TYPEOF(self.sexp) == kind }
    }

    pub fn is_null(self) -> bool {
        self.is(SEXPTYPE::NILSXP)
    }

    pub fn is_integer(self) -> bool {
        self.is(SEXPTYPE::INTSXP)
    }

    pub fn len(self) -> usize {
        // SAFETY: any live value has a length.
        unsafe { Rf_xlength(self.sexp) as usize }
    }

    /// `T` must be how R stores an element of `kind`.
    fn elements<T>(self, kind: SEXPTYPE, described: &str) -> Result<&'a [T]> {
        if !self.is(kind) {
            return Err(self.is_not(described));
        }
        if self.len() == 0 {
            return Ok(&[]);
        }
        // SAFETY: the type was checked. R writes out a compact vector such as 1:n to give its
        // address, hence the guard.
        let first = allocating(size_of::<T>() * self.len(), || unsafe { DATAPTR_RO(self.sexp) })?;
        // SAFETY: R owns that many elements there for as long as the value lives.
        Ok(unsafe { std::slice::from_raw_parts(first.cast(), self.len()) })
    }

    pub fn reals(self) -> Result<&'a [f64]> {
        self.elements(SEXPTYPE::REALSXP, "a double vector")
    }

    pub fn integers(self) -> Result<&'a [i32]> {
        self.elements(SEXPTYPE::INTSXP, "an integer vector")
    }

    pub fn logicals(self) -> Result<&'a [i32]> {
        self.elements(SEXPTYPE::LGLSXP, "a logical vector")
    }

    pub fn bytes(self) -> Result<&'a [u8]> {
        self.elements(SEXPTYPE::RAWSXP, "a raw vector")
    }

    /// In whatever encoding each has.
    pub fn raw_strings(self) -> Result<impl Iterator<Item = &'a [u8]>> {
        // SAFETY: each element of a character vector ends in a zero, and lives as long as it.
        let read = |&string: &SEXP| unsafe { CStr::from_ptr(R_CHAR(string)) }.to_bytes();
        Ok(self.elements(SEXPTYPE::STRSXP, "text")?.iter().map(read))
    }

    pub fn strings(self) -> Result<Vec<&'a str>> {
        let decode = |bytes| std::str::from_utf8(bytes).map_err(|_| self.is_not("UTF-8"));
        self.raw_strings()?.map(decode).collect()
    }

    /// The elements of a list, under the list's own key.
    pub fn items(self) -> Result<Vec<Self>> {
        if !self.is(SEXPTYPE::VECSXP) {
            return Err(self.is_not("a list"));
        }
        // SAFETY: the place is within the list, which keeps its elements alive.
        let item = |place| Self { sexp: unsafe { VECTOR_ELT(self.sexp, place) }, ..self };
        Ok((0..self.len() as isize).map(item).collect())
    }

    /// `NULL` when there is none.
    pub fn attribute(self, name: &CStr) -> Result<Self> {
        // SAFETY: the value keeps its attributes alive. A new symbol takes memory.
        let sexp = allocating(0, || unsafe { Rf_getAttrib(self.sexp, Rf_install(name.as_ptr())) })?;
        Ok(Self { sexp, ..self })
    }
}
