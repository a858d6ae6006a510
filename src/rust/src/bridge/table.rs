//! The routines of the readers.

use super::reply::{reply, Reply};
use super::request::{choices, request, RawTexts, Texts};
use crate::error::{ensure_memory, Result};
use crate::numeric::dense::Matrix;
use crate::table::times::{Order, PARTS};
use crate::table::{labels, numbers, split, times};

choices!(Order {
    "dmy" => Order::DayFirst,
    "mdy" => Order::MonthFirst,
    "ymd" => Order::YearFirst,
});

request! {
    pub struct TextRequest<'a> {
        bytes: &'a [u8],
    }
}

pub fn is_text(request: TextRequest) -> Result<Reply> {
    Ok(split::as_text(request.bytes).is_some().into())
}

request! {
    pub struct SplitRequest<'a> {
        bytes: &'a [u8],
        /// The code of an ASCII character.
        separator: Option<usize>,
        skip: usize,
        most: usize,
    }
}

pub fn split(request: SplitRequest) -> Result<Reply> {
    let text = split::as_text(request.bytes).unwrap_or_default();
    let separator = request.separator.map(|code| code as u8);
    let (cells, separator) = split::split(text, separator, request.skip, request.most)?;
    let (rows, cols) = cells.shape();
    Ok(reply! {
        places: Vec::from_iter(cells.places().into_iter().map(|place| place + 1)),
        texts: cells.into_texts(),
        shape: vec![rows, cols],
        separator: usize::from(separator),
    })
}

request! {
    pub struct NumbersRequest<'a> {
        text: Texts<'a>,
    }
}

pub fn numbers(request: NumbersRequest) -> Result<Reply> {
    ensure_memory(48 * request.text.0.len())?;
    let readings = Vec::from_iter(request.text.0.into_iter().map(numbers::read));
    Ok(reply! {
        kind: Vec::from_iter(readings.iter().map(|reading| reading.kind as usize)),
        point: Vec::from_iter(readings.iter().map(|reading| reading.point)),
        comma: Vec::from_iter(readings.iter().map(|reading| reading.comma)),
    })
}

request! {
    pub struct TimesRequest<'a> {
        text: Texts<'a>,
        order: Order,
    }
}

/// A row for each label, and a column for each part.
pub fn times(request: TimesRequest) -> Result<Reply> {
    ensure_memory(16 * PARTS * request.text.0.len())?;
    let read = |label: &&str| times::read(label, request.order).unwrap_or_default();
    let found = Vec::from_iter(request.text.0.iter().map(read));
    let part = |label: usize, part: usize| found[label].parts[part].map_or(f64::NAN, f64::from);
    Ok(reply! {
        parts: Matrix::from_fn(found.len(), PARTS, part),
        is_ordered: Vec::from_iter(found.iter().map(|time| time.is_ordered)),
        is_doubtful: Vec::from_iter(found.iter().map(|time| time.is_doubtful)),
    })
}

request! {
    pub struct PlaceholdersRequest<'a> {
        labels: RawTexts<'a>,
    }
}

/// `NULL` unless every label is one.
pub fn placeholders(request: PlaceholdersRequest) -> Result<Reply> {
    let numbers = request.labels.0.into_iter().map(labels::placeholder_number);
    Ok(numbers.collect::<Option<Vec<f64>>>().into())
}
