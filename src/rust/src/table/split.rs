//! Delimited text as a rectangle of cells.

use super::numbers::{self, trim, Kind};
use crate::error::{ensure_memory, Error, Result};
use crate::parallel;
use csv_core::{ReadRecordResult, Reader, ReaderBuilder, Terminator};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// In order of preference. A comma may be a decimal mark, and a space may be anything.
const SEPARATORS: [u8; 5] = *b"\t;|, ";
/// The separator is judged by this many lines, which reach past any titles.
const SAMPLED_LINES: usize = 300;
/// A quotation that is still open after this many lines is a stray quotation mark.
const LONGEST_QUOTATION: usize = 50;
const TOO_LARGE: Error = Error::Degenerate(
    "The file's rows, times the cells of its longest row, are more than the limit allows.",
);

/// Labels repeat down a table, so each distinct text is kept, read and sent to R only once.
#[derive(Default)]
pub struct Cells {
    /// Each text's place among the distinct ones, from 1. Place 0 is the empty text.
    places: FxHashMap<Box<str>, usize>,
    /// The place of each cell's text, row after row.
    cells: Vec<usize>,
    /// Each row's part of `cells`.
    rows: Vec<Range<usize>>,
    width: usize,
}

impl Cells {
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.width)
    }

    /// Column after column, with empty cells at the end of a short row.
    pub fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.rows.len() * self.width];
        for (row, cells) in self.rows.iter().enumerate() {
            for (col, &place) in self.cells[cells.clone()].iter().enumerate() {
                places[col * self.rows.len() + row] = place;
            }
        }
        places
    }

    pub fn into_texts(self) -> Vec<String> {
        let mut texts = vec![String::new(); self.places.len() + 1];
        self.places.into_iter().for_each(|(text, place)| texts[place] = text.into());
        texts
    }

    fn push_row<'a>(&mut self, fields: impl Iterator<Item = &'a str>) {
        let first = self.cells.len();
        for field in fields {
            let place = self.place_of(trim(field));
            self.cells.push(place);
        }
        self.width = self.width.max(self.cells.len() - first);
        self.rows.push(first..self.cells.len());
    }

    fn place_of(&mut self, text: &str) -> usize {
        if text.is_empty() {
            return 0;
        }
        self.places.get(text).copied().unwrap_or_else(|| {
            self.places.insert(text.into(), self.places.len() + 1);
            self.places.len()
        })
    }
}

struct Splitter {
    separator: char,
    reader: Reader,
    bytes: Vec<u8>,
    /// Where each field of the last record ends in `bytes`, after a leading zero.
    ends: Vec<usize>,
}

impl Splitter {
    fn new(separator: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        let reader = builder.delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Self { separator: separator.into(), reader, bytes: Vec::new(), ends: Vec::new() }
    }

    /// False when the text ends inside a quotation.
    fn parse(&mut self, record: &str) -> bool {
        self.reader.reset();
        self.bytes.resize(self.bytes.len().max(record.len() + 1), 0);
        self.ends.clear();
        self.ends.resize(record.len() + 2, 0);
        let (first, _, written, fields) =
            self.reader.read_record(record.as_bytes(), &mut self.bytes, &mut self.ends[1..]);
        let rest = &mut self.ends[1 + fields..];
        let (last, _, _, more) = self.reader.read_record(b"\n", &mut self.bytes[written..], rest);
        self.ends.truncate(1 + fields + more);
        first != ReadRecordResult::Record && (last == ReadRecordResult::Record || record.is_empty())
    }

    fn fields(&self) -> impl Iterator<Item = &str> {
        let bytes = self.ends.windows(2).map(|pair| &self.bytes[pair[0]..pair[1]]);
        let fields = bytes.map(|field| std::str::from_utf8(field).unwrap_or_default());
        // Columns that are lined up by spaces have any number of them between.
        fields.filter(|field| self.separator != ' ' || !field.is_empty())
    }

    /// Parses the record that starts the lines, and says how many of them it takes up.
    fn next_record(&mut self, lines: &[&str]) -> usize {
        let line = without_padding(lines[0], self.separator);
        if self.parse(&line) {
            return 1;
        }
        if let Some(taken) = self.parse_with_line_breaks(&line, &lines[1..]) {
            return 1 + taken;
        }
        if !self.parse(&without_last(&line, &self.opening())) {
            self.parse(&line.replace('"', ""));
        }
        1
    }

    fn opening(&self) -> String {
        format!("{}\"", self.separator)
    }

    /// A quoted cell may run over several lines, but must not swallow what looks like a row.
    fn parse_with_line_breaks(&mut self, first: &str, following: &[&str]) -> Option<usize> {
        let separator = self.separator;
        let marks = |line: &str| line.matches(separator).count();
        let mut joined = first.to_string();
        for (taken, line) in (1..=LONGEST_QUOTATION).zip(following) {
            let within = line.split('"').next().unwrap_or_default();
            let is_row = marks(first) > 0 && marks(line) == marks(first);
            let quoted = line.replace("\"\"", "");
            let after = quoted.split_once('"').map(|parts| parts.1);
            let closes = after.map(|rest| rest.is_empty() || rest.starts_with(separator));
            if closes == Some(false) || is_row && marks(within) > 0 {
                return None;
            }
            joined.extend([" ", line]);
            if closes.is_some() && self.parse(&joined) {
                return Some(taken);
            }
        }
        None
    }
}

/// The line less any space between a separator and the quotation mark that opens the next cell.
fn without_padding(line: &str, separator: char) -> Cow<'_, str> {
    if !line.contains(" \"") {
        return line.into();
    }
    let padded = format!("{separator} ");
    let (mut kept, mut is_quoted) = (String::new(), false);
    for letter in line.chars() {
        if letter == '"' {
            if !is_quoted && kept.ends_with(&padded) {
                kept.pop();
            }
            is_quoted = !is_quoted && (kept.is_empty() || kept.ends_with([separator, '"']));
        }
        kept.push(letter);
    }
    kept.into()
}

/// The line less the quotation mark that opens its last quoted cell.
fn without_last(line: &str, opening: &str) -> String {
    let place = line.rfind(opening).map_or(0, |place| place + 1);
    format!("{}{}", &line[..place], line[place..].replacen('"', "", 1))
}

/// `None` unless the bytes are UTF-8 with none of the control codes that only binary files have.
pub fn as_text(bytes: &[u8]) -> Option<&str> {
    let is_binary = bytes.iter().fold(false, |found, byte| found | matches!(byte, 0..=8 | 14..=25));
    std::str::from_utf8(bytes).ok().filter(|_| !is_binary)
}

/// Whether a line that starts with # is a row is for the reader to say. One with spaces may be
/// prose, and so shows the separator only when no other line does.
fn choose_separator(lines: &[&str]) -> u8 {
    let is_plain = |line: &&str| !(line.starts_with('#') && line.contains(' '));
    let plain = Vec::from_iter(lines.iter().copied().filter(is_plain).take(SAMPLED_LINES));
    detect_separator(&plain).or_else(|| detect_separator(lines)).unwrap_or(b',')
}

/// The first separator that sets apart at least half as many numbers as any does.
fn detect_separator(lines: &[&str]) -> Option<u8> {
    let scores = SEPARATORS.map(|separator| {
        let mut splitter = Splitter::new(separator);
        let is_number = |field: &&str| {
            let kind = numbers::read(field).kind;
            kind != Kind::Word && kind != Kind::Blank
        };
        let mut score = 0;
        for line in lines.iter().take(SAMPLED_LINES) {
            if splitter.parse(line) && splitter.fields().nth(1).is_some() {
                score += splitter.fields().take(20).filter(is_number).count();
            }
        }
        score
    });
    let enough = scores.iter().max().map_or(1, |best| best.div_ceil(2).max(1));
    scores.iter().position(|&score| score >= enough).map(|place| SEPARATORS[place])
}

/// The cells, and the separator that was used. The first `skip` lines count as empty.
pub fn split(text: &str, separator: Option<u8>, skip: usize, most: usize) -> Result<(Cells, u8)> {
    ensure_memory(32 * text.len())?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    // Old Macs end a line with a carriage return alone.
    let lines = text.lines().flat_map(|line| line.split('\r'));
    let mut lines: Vec<&str> = lines.collect();
    let hint = lines.first().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
    let declared = hint.filter(|hint| hint.len() == 1).map(|hint| hint.as_bytes()[0]);
    let skip = skip.max(declared.is_some().into()).min(lines.len());
    lines[..skip].fill("");
    let separator = separator.or(declared).unwrap_or_else(|| choose_separator(&lines[skip..]));
    let mut splitter = Splitter::new(separator);
    let mut cells = Cells::default();
    let mut rest = &lines[..];
    while !rest.is_empty() {
        if cells.rows.len() % 4096 == 0 {
            parallel::checkpoint()?;
        }
        // Most lines have nothing quoted, and so nothing to parse.
        if separator != b' ' && !rest[0].contains('"') {
            cells.push_row(rest[0].split([char::from(separator)]));
            rest = &rest[1..];
        } else {
            rest = &rest[splitter.next_record(rest)..];
            cells.push_row(splitter.fields());
        }
        if cells.rows.len() * cells.width > most {
            return Err(TOO_LARGE);
        }
    }
    Ok((cells, separator))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(text: &str) -> String {
        let (cells, _) = split(text, None, 0, 100).unwrap();
        let places = cells.places();
        let texts = cells.into_texts();
        Vec::from_iter(places.into_iter().map(|place| &texts[place][..])).join("|")
    }

    #[test]
    fn quotations_may_hold_separators_and_line_breaks() {
        assert_eq!(columns("a,\"b\nc\"\n1, \"2,5\"\n"), "a|1|b c|2,5");
        assert_eq!(columns("a, \"b, \"\"c\"\"\"\n1,2"), "a|1|b, \"c\"|2");
        assert_eq!(columns("a;b\n\n1,5;2,5"), "a||1,5|b||2,5");
        assert_eq!(columns("a  b\n 1   2"), "a|1|b|2");
    }

    #[test]
    fn lines_that_start_with_a_hash_are_kept_and_do_not_hide_the_separator() {
        assert_eq!(columns("# 1 2 3 4 5\na;b\n1;2"), "# 1 2 3 4 5|a|1||b|2");
        assert_eq!(columns("a;b\n#1000 x;2"), "a|#1000 x|b|2");
    }

    #[test]
    fn a_quotation_may_run_to_the_limit_and_no_further() {
        for (breaks, is_one_cell) in [(LONGEST_QUOTATION, true), (LONGEST_QUOTATION + 1, false)] {
            let text = format!("1,2\n3,\"a{}\"\n", "\nb".repeat(breaks));
            let texts = split(&text, None, 0, 1000).unwrap().0.into_texts();
            assert_eq!(texts.iter().any(|text| text.starts_with("a b")), is_one_cell);
        }
    }

    #[test]
    fn a_stray_quotation_mark_swallows_no_row_and_no_cell() {
        assert_eq!(columns("\"x,1\ny,2\n5\",3"), "x|y|5\"|1|2|3");
        assert_eq!(columns("1,\"x,2\n3,\"y,4"), "1|3|x|y|2|4");
    }
}
