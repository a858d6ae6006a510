//! Reads an R value in place. It only borrows an `Robj`, so extendr protects nothing.

use super::guard::allocating;
use crate::error::{Error, Result};
use extendr_api::scalar::Rbool;
use extendr_api::{
    AsTypedSlice, GetSexp, Length, Rany, Rinternals, Robj, Rstr, Rtype, Types, SEXP,
};
use extendr_ffi::{Rf_getAttrib, Rf_install, DATAPTR_RO};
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

    pub fn robj(&self) -> &Robj {
        // SAFETY: an `Robj` is a transparent wrapper of a live `SEXP`.
        unsafe { &*(&raw const self.sexp).cast() }
    }

    pub fn is_not(self, kind: &str) -> Error {
        Error::Internal(format!("`{}` is not {kind}", self.key))
    }

    /// `T` must be how R stores an element of `kind`.
    fn elements<T>(self, kind: Rtype, described: &str) -> Result<&'a [T]>
    where
        Robj: AsTypedSlice<'a, T>,
    {
        let (robj, len) = (self.robj(), self.robj().len());
        if robj.is_altrep() && robj.rtype() == kind && len > 0 {
            // extendr asks for the right to write, for which R copies a vector that it shares.
            // SAFETY: the type was checked. R writes out a compact vector such as 1:n to give its
            // address, hence the guard, and keeps the elements for as long as the value.
            return allocating(size_of::<T>() * len, || unsafe {
                std::slice::from_raw_parts(DATAPTR_RO(self.sexp).cast(), len)
            });
        }
        robj.as_typed_slice().ok_or_else(|| self.is_not(described))
    }

    pub fn reals(self) -> Result<&'a [f64]> {
        self.elements(Rtype::Doubles, "a double vector")
    }

    pub fn integers(self) -> Result<&'a [i32]> {
        self.elements(Rtype::Integers, "an integer vector")
    }

    pub fn logicals(self) -> Result<&'a [Rbool]> {
        self.elements(Rtype::Logicals, "a logical vector")
    }

    pub fn bytes(self) -> Result<&'a [u8]> {
        self.elements(Rtype::Raw, "a raw vector")
    }

    /// In whatever encoding each has.
    pub fn raw_strings(self) -> Result<Vec<&'a [u8]>> {
        let strings = self.elements::<Rstr>(Rtype::Strings, "text")?;
        Ok(strings.iter().map(|text| text.as_bytes()).collect())
    }

    /// extendr takes any string to be UTF-8, without looking.
    pub fn strings(self) -> Result<Vec<&'a str>> {
        let decode = |bytes| std::str::from_utf8(bytes).map_err(|_| self.is_not("UTF-8"));
        self.raw_strings()?.into_iter().map(decode).collect()
    }

    /// The elements of a list, under the list's own key.
    pub fn items(self) -> Result<Vec<Self>> {
        let Rany::List(list) = self.robj().as_any() else { return Err(self.is_not("a list")) };
        let items = if list.is_empty() { &[] } else { allocating(0, || list.as_slice())? };
        // SAFETY: the list keeps its elements alive.
        let item = |item| Self { sexp: unsafe { Robj::get(item) }, ..self };
        Ok(items.iter().map(item).collect())
    }

    /// `NULL` when there is none. extendr's `get_attrib` would protect the name and the result.
    pub fn attribute(self, name: &CStr) -> Result<Self> {
        // SAFETY: the value keeps its attributes alive. A new symbol takes memory.
        let sexp = allocating(0, || unsafe { Rf_getAttrib(self.sexp, Rf_install(name.as_ptr())) })?;
        Ok(Self { sexp, ..self })
    }
}
