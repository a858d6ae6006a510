//! Reads the named list that R sends, borrowing its memory.

use crate::error::{ensure_memory, Error, Result};
use crate::numeric::dense::View;
use crate::numeric::weights::Weights;
use extendr_api::{AsTypedSlice, Attributes, Length, List, Rinternals, Robj};

/// An R value with the name it came under, unpacked all the way down when it is a list.
pub struct Arg {
    name: String,
    value: Robj,
    items: Vec<Arg>,
}

impl Arg {
    pub fn new(name: &str, value: Robj) -> Self {
        let items = List::try_from(&value).map_or(Vec::new(), |list| {
            list.iter().map(|(name, item)| Self::new(name, item)).collect()
        });
        Self { name: name.into(), value, items }
    }

    fn is_not(&self, kind: &str) -> Error {
        Error::Internal(format!("`{}` is not {kind}", self.name))
    }

    /// `None` when the entry is absent or `NULL`.
    pub fn find(&self, name: &str) -> Option<&Arg> {
        self.items.iter().find(|item| item.name == name && !item.value.is_null())
    }

    pub fn get(&self, name: &str) -> Result<&Arg> {
        self.find(name).ok_or_else(|| Error::Internal(format!("`{name}` is missing")))
    }

    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl Fn(&'a Arg) -> Result<T>,
    ) -> Result<Option<T>> {
        self.find(name).map(read).transpose()
    }

    /// Reads every element of the list `name`; an absent list is an empty one.
    pub fn each<'a, T>(
        &'a self,
        name: &str,
        read: impl Fn(&'a Arg) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.find(name).map_or(Ok(Vec::new()), |list| list.items.iter().map(read).collect())
    }

    pub fn raw(&self) -> &Robj {
        &self.value
    }

    pub fn reals(&self) -> Result<&[f64]> {
        self.value.as_real_slice().ok_or_else(|| self.is_not("a double vector"))
    }

    fn integers(&self) -> Result<&[i32]> {
        self.value.as_typed_slice().ok_or_else(|| self.is_not("an integer vector"))
    }

    pub fn counts(&self) -> Result<Vec<usize>> {
        let values = match self.integers() {
            Ok(integers) => integers.iter().map(|&value| f64::from(value)).collect(),
            Err(_) => self.reals()?.to_vec(),
        };
        let count = |x: f64| (x >= 0.0 && x.fract() == 0.0).then_some(x as usize);
        values.into_iter().map(|x| count(x).ok_or_else(|| self.is_not("a count"))).collect()
    }

    pub fn count(&self) -> Result<usize> {
        self.counts()?.first().copied().ok_or_else(|| self.is_not("a count"))
    }

    pub fn pair(&self) -> Result<(usize, usize)> {
        match self.counts()?[..] {
            [first, second] => Ok((first, second)),
            _ => Err(self.is_not("two counts")),
        }
    }

    pub fn real(&self) -> Result<f64> {
        let integer = self.value.as_integer().map(f64::from);
        self.value.as_real().or(integer).ok_or_else(|| self.is_not("a number"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.is_not("TRUE or FALSE"))
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let found = options.iter().find(|option| Some(option.0) == self.value.as_str());
        found.map(|option| option.1).ok_or_else(|| self.is_not("a known choice"))
    }

    /// A plain vector counts as one column.
    pub fn matrix(&self) -> Result<View<'_>> {
        let dim = self.value.get_attrib("dim").and_then(|dim| dim.as_integer_vector());
        let (rows, cols) = match dim.as_deref() {
            Some(&[rows, cols]) => (rows as usize, cols as usize),
            None => (self.value.len(), 1),
            Some(_) => return Err(self.is_not("a matrix")),
        };
        Ok(View::new(self.reals()?, rows, cols))
    }

    /// From a square `dgCMatrix`.
    pub fn weights(&self) -> Result<Weights> {
        let slot = |name| {
            let value = self.value.get_attrib(name).ok_or_else(|| self.is_not("a dgCMatrix"))?;
            Ok(Self::new(name, value))
        };
        let (starts, rows, values) = (slot("p")?, slot("i")?, slot("x")?);
        let (starts, rows, values) = (starts.integers()?, rows.integers()?, values.reals()?);
        ensure_memory(16 * (values.len() + starts.len()))?;
        Ok(Weights::from_columns(starts.len().saturating_sub(1), |col| {
            (starts[col] as usize..starts[col + 1] as usize).map(|k| (rows[k] as usize, values[k]))
        }))
    }
}
