//! Turns the named list that R sends into a typed request, once, at the door.
//!
//! Every key must be there, if only as `NULL`, and no other may be. A field that no routine reads
//! is dead code, which the compiler reports.

use super::value::Value;
use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::View;
use crate::numeric::weights::Weights;
use extendr_api::{CanBeNA, Length, Rinternals};

pub trait FromR<'a>: Sized {
    fn from_r(value: Value<'a>) -> Result<Self>;
}

/// The entries of a named list that have not been taken yet.
pub struct Fields<'a>(Vec<Value<'a>>);

impl<'a> Fields<'a> {
    pub fn new(list: Value<'a>) -> Result<Self> {
        let mut items = list.items()?;
        let keys = list.attribute(c"names")?.strings().map_err(|_| list.is_not("a named list"))?;
        for (item, key) in items.iter_mut().zip(keys) {
            item.key = key;
        }
        Ok(Self(items))
    }

    pub fn take<T: FromR<'a>>(&mut self, key: &str) -> Result<T> {
        let place = self.0.iter().position(|item| item.key == key);
        let place = place.ok_or_else(|| Error::Internal(format!("the key `{key}` is missing")))?;
        T::from_r(self.0.remove(place))
    }

    pub fn finish(self) -> Result<()> {
        match self.0.first() {
            Some(item) => Err(Error::Internal(format!("the key `{}` is not read", item.key))),
            None => Ok(()),
        }
    }
}

/// Declares a struct whose fields are the keys of a list. One that borrows names its lifetime `'a`.
macro_rules! request {
    (
        $(#[$doc:meta])*
        pub struct $name:ident $(<$life:lifetime>)? {
            $($(#[$field_doc:meta])* $visibility:vis $field:ident: $kind:ty,)+
        }
    ) => {
        $(#[$doc])*
        pub struct $name $(<$life>)? {
            $($(#[$field_doc])* $visibility $field: $kind,)+
        }

        impl<'a> $crate::bridge::request::FromR<'a> for $name $(<$life>)? {
            fn from_r(list: $crate::bridge::value::Value<'a>) -> $crate::error::Result<Self> {
                let mut fields = $crate::bridge::request::Fields::new(list)?;
                let request = Self { $($field: fields.take(stringify!($field))?,)+ };
                fields.finish()?;
                Ok(request)
            }
        }
    };
}

/// Gives each value of an enum the string that R knows it by. Any other string is an error.
macro_rules! choices {
    ($name:ty { $($text:literal => $choice:expr,)+ }) => {
        impl<'a> $crate::bridge::request::FromR<'a> for $name {
            fn from_r(value: $crate::bridge::value::Value<'a>) -> $crate::error::Result<Self> {
                match value.strings()?[..] {
                    $([$text] => Ok($choice),)+
                    _ => Err(value.is_not("a known choice")),
                }
            }
        }
    };
}

pub(super) use {choices, request};

impl<'a, T: FromR<'a>> FromR<'a> for Option<T> {
    fn from_r(value: Value<'a>) -> Result<Self> {
        (!value.robj().is_null()).then(|| T::from_r(value)).transpose()
    }
}

/// From a list.
impl<'a, T: FromR<'a>> FromR<'a> for Vec<T> {
    fn from_r(value: Value<'a>) -> Result<Self> {
        value.items()?.into_iter().map(T::from_r).collect()
    }
}

impl<'a> FromR<'a> for &'a [f64] {
    fn from_r(value: Value<'a>) -> Result<Self> {
        value.reals()
    }
}

impl<'a> FromR<'a> for &'a [u8] {
    fn from_r(value: Value<'a>) -> Result<Self> {
        value.bytes()
    }
}

fn numbers(value: Value) -> Result<Vec<f64>> {
    if value.robj().is_integer() {
        return Ok(value.integers()?.iter().map(|&number| f64::from(number)).collect());
    }
    Ok(value.reals()?.to_vec())
}

impl FromR<'_> for f64 {
    fn from_r(value: Value) -> Result<Self> {
        match numbers(value)?[..] {
            [number] => Ok(number),
            _ => Err(value.is_not("one number")),
        }
    }
}

impl FromR<'_> for bool {
    fn from_r(value: Value) -> Result<Self> {
        match value.logicals()? {
            [flag] if !flag.is_na() => Ok(flag.is_true()),
            _ => Err(value.is_not("TRUE or FALSE")),
        }
    }
}

/// A character vector in UTF-8.
pub struct Texts<'a>(pub Vec<&'a str>);

impl<'a> FromR<'a> for Texts<'a> {
    fn from_r(value: Value<'a>) -> Result<Self> {
        value.strings().map(Self)
    }
}

/// A character vector in any encoding.
pub struct RawTexts<'a>(pub Vec<&'a [u8]>);

impl<'a> FromR<'a> for RawTexts<'a> {
    fn from_r(value: Value<'a>) -> Result<Self> {
        value.raw_strings().map(Self)
    }
}

/// A vector of whole numbers from zero up.
pub struct Counts(pub Vec<usize>);

impl FromR<'_> for Counts {
    fn from_r(value: Value) -> Result<Self> {
        let count = |number: f64| {
            let is_count = number >= 0.0 && number.fract() == 0.0;
            is_count.then_some(number as usize).ok_or_else(|| value.is_not("a count"))
        };
        numbers(value)?.into_iter().map(count).collect::<Result<_>>().map(Self)
    }
}

impl FromR<'_> for usize {
    fn from_r(value: Value) -> Result<Self> {
        match Counts::from_r(value)?.0[..] {
            [count] => Ok(count),
            _ => Err(value.is_not("one count")),
        }
    }
}

impl FromR<'_> for (usize, usize) {
    fn from_r(value: Value) -> Result<Self> {
        match Counts::from_r(value)?.0[..] {
            [first, second] => Ok((first, second)),
            _ => Err(value.is_not("two counts")),
        }
    }
}

/// A plain vector counts as one column.
impl<'a> FromR<'a> for View<'a> {
    fn from_r(value: Value<'a>) -> Result<Self> {
        let shape = Option::from_r(value.attribute(c"dim")?)?;
        let (rows, cols) = shape.unwrap_or((value.robj().len(), 1));
        Ok(View::new(value.reals()?, rows, cols))
    }
}

/// From a square `dgCMatrix`.
impl FromR<'_> for Weights {
    fn from_r(value: Value) -> Result<Self> {
        let starts = value.attribute(c"p")?.integers()?;
        let rows = value.attribute(c"i")?.integers()?;
        let weights = value.attribute(c"x")?.reals()?;
        ensure_memory(16 * (weights.len() + starts.len()))?;
        Ok(Self::from_columns(starts.len().saturating_sub(1), |col| {
            let entries = starts[col] as usize..starts[col + 1] as usize;
            entries.map(|entry| (rows[entry] as usize, weights[entry]))
        }))
    }
}
