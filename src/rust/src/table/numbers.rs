//! Numbers as people type them.

const MISSING: [&str; 18] = [
    "-", "--", "\u{2013}", "\u{2014}", ".", "..", "...", "\u{2026}", ":", "?", "na", "n/a", "n.a.",
    "n.a", "#n/a", "nan", "null", "none",
];
/// Eurostat's letters for estimated, provisional, a break in the series, and so on.
const FLAGS: &str = "bcdefnprsuz";
const UNITS: [&str; 8] = ["mm", "cm", "km", "kg", "ton", " ha", "ppm", "\u{b0}C"];

/// R knows these by their numbers, in `cell_kinds`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Blank,
    Missing,
    Number,
    /// A number with a footnote's mark or a flag after it.
    Flagged,
    /// Meant as a number, but with something attached that may change it: `<5`, `Rp 5`, `5%`.
    Decorated,
    Word,
}

/// A cell's value if its decimal mark is a point, and if it is a comma. NaN where it has none.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub kind: Kind,
    pub point: f64,
    pub comma: f64,
}

pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}')
}

pub fn read(text: &str) -> Reading {
    let text = trim(text);
    let without_value = |kind| Reading { kind, point: f64::NAN, comma: f64::NAN };
    if text.is_empty() {
        return without_value(Kind::Blank);
    }
    let bare = without_flag(text);
    if let Some((point, comma)) = values(bare) {
        let kind = if bare.len() < text.len() { Kind::Flagged } else { Kind::Number };
        return Reading { kind, point, comma };
    }
    if MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(bare)) {
        return without_value(Kind::Missing);
    }
    let is_ornament = |c: char| " .()<>%$\u{a3}\u{a5}\u{20ac}".contains(c);
    let amount = ["Rp", "IDR", "EUR", "USD"].iter().find_map(|unit| bare.strip_prefix(unit));
    let measure = UNITS.iter().find_map(|unit| bare.strip_suffix(unit));
    let inner = amount.or(measure).unwrap_or(bare).trim_matches(is_ornament);
    without_value(if values(inner).is_some() { Kind::Decorated } else { Kind::Word })
}

fn without_flag(text: &str) -> &str {
    if text.ends_with(|c: char| c.is_ascii_digit()) {
        return text;
    }
    let is_flag = |word: &str| {
        let letters = word.trim_matches(['(', ')']);
        (1..=3).contains(&letters.len()) && letters.chars().all(|c| FLAGS.contains(c))
    };
    match text.rsplit_once(' ') {
        Some((value, flag)) if is_flag(flag) => value.trim_end(),
        _ => text.strip_suffix("*)").unwrap_or(text).trim_end_matches(['*', ' ']),
    }
}

/// Accountants write -5 as (5) or 5-.
fn values(text: &str) -> Option<(f64, f64)> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negated = text.strip_prefix(['-', '\u{2212}']).or(text.strip_suffix('-')).or(bracketed);
    let digits = negated.or(text.strip_prefix('+')).unwrap_or(text);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
        return None;
    }
    let sign = if negated.is_some() { -1.0 } else { 1.0 };
    let [point, comma] =
        [('.', ','), (',', '.')].map(|(mark, group)| magnitude(digits, mark, group));
    point.or(comma).map(|_| (sign * point.unwrap_or(f64::NAN), sign * comma.unwrap_or(f64::NAN)))
}

/// Spaces and apostrophes only ever group thousands.
fn magnitude(text: &str, decimal: char, group: char) -> Option<f64> {
    let is_separator = |c: char| c == group || c == '\'' || c == '\u{2019}' || c.is_whitespace();
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    if !whole.contains(is_separator) {
        return if decimal == '.' { text.parse() } else { text.replace(',', ".").parse() }.ok();
    }
    let mut groups = whole.split(is_separator);
    let first = groups.next()?;
    let is_grouped = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let is_triple = |group: &str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
    if !is_grouped || !groups.all(is_triple) {
        return None;
    }
    format!("{}.{fraction}", whole.replace(is_separator, "")).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_gives_its_own_reading() {
        let nan = f64::NAN;
        for (text, point, comma) in [
            ("1.234", 1.234, 1234.0),
            ("0.234", 0.234, nan),
            ("1.234,5", nan, 1234.5),
            ("(1,234.5)", -1234.5, nan),
            ("1 234", 1234.0, 1234.0),
            ("1,5e3", nan, 1500.0),
            ("4.5 ep", 4.5, nan),
            ("12,34,5", nan, nan),
        ] {
            let found = read(text);
            assert_eq!(
                format!("{:?}", (found.point, found.comma)),
                format!("{:?}", (point, comma))
            );
        }
    }

    #[test]
    fn what_is_no_number_has_its_kind() {
        let kinds = [": c", "12x", "Rp 5", "inf", "2008-01", "7*", " "].map(|text| read(text).kind);
        use Kind::*;
        assert_eq!(kinds, [Missing, Word, Decorated, Word, Word, Flagged, Blank]);
    }
}
