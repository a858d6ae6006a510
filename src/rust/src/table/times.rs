//! Labels such as `31/01/2008`, `Jan-08`, `2021-W05` or `Triwulan II`, as the parts of a time.

/// The months in English, Indonesian, Malay and the larger European languages, without accents.
/// A word names one when it is one of these, or its first three letters or more.
const MONTHS: [&str; 12] = [
    "january januari januar janner janvier janeiro enero gennaio",
    "february februari februar fevrier fevereiro febrero febbraio pebruari",
    "march maret marz mars marts marzo marco maart mac mrt mrz",
    "april aprile avril abril",
    "may mei mai maj maio mayo maggio",
    "june juni juin junio junho giugno",
    "july juli julai juillet julio julho luglio",
    "august augusti augustus agustus agosto aout ogos agst agt",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november nopember novembre noviembre novembro",
    "december desember disember dezember decembre diciembre dezembro dicembre",
];
const ROMAN: &str = "i ii iii iv v vi vii viii ix x xi xii";
/// Words that add nothing. R puts an X before a heading that starts with a digit.
const FILLERS: &str = "st nd rd th de of ke x y yr year tahun thn fy p r e \u{ba} \u{aa}";
const MARKERS: [(Part, u32, &str); 5] = [
    (Part::Half, 2, "s h sem semester semestre half halbjahr"),
    (Part::Quarter, 4, "q t k tw qtr quarter triwulan trw kuartal quartal trimestre trim"),
    (Part::Month, 12, "m month bulan"),
    (Part::Week, 53, "w wk kw ew week minggu woche semaine semana"),
    (Part::Dekad, 36, "dasarian das dekad dekade"),
];

/// R knows these by their places, in `time_parts`.
#[derive(Clone, Copy)]
pub enum Part {
    /// It may have two digits.
    Year,
    Half,
    Quarter,
    Month,
    Week,
    /// Ten days: a third of a month.
    Dekad,
    Day,
    /// Since midnight.
    Second,
    /// A small number that does not say what it counts.
    Count,
}

pub const PARTS: usize = Part::Count as usize + 1;

/// How to read `01/02/08`.
#[derive(Clone, Copy)]
pub enum Order {
    DayFirst,
    MonthFirst,
    YearFirst,
}

#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Time {
    pub parts: [Option<u32>; PARTS],
    /// Another `Order` would read it differently.
    pub is_ordered: bool,
    /// Such as `S1` or `7`, which may as well name a site.
    pub is_doubtful: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Year(u32),
    Short(u32),
    Roman(u32),
    Word(&'a str),
}

pub fn read(label: &str, order: Order) -> Option<Time> {
    let label: String = label.trim().chars().flat_map(char::to_lowercase).map(plain).collect();
    let label = without_footnote(&label);
    // A weekday before a comma adds nothing, and a note in brackets may not be about the time.
    let after_weekday =
        label.split_once(',').filter(|parts| parts.0.chars().all(char::is_alphabetic));
    let before_note = label.split_once(['(', '[']);
    let rests = [Some(label), after_weekday.map(|parts| parts.1), before_note.map(|parts| parts.0)];
    let mut readings = rests.into_iter().flatten().map(|text| read_whole(text.trim(), order));
    readings.find(Option::is_some)?
}

/// In `2020 1)` the 1 is no month.
fn without_footnote(label: &str) -> &str {
    match label.strip_suffix(')') {
        Some(rest) if !rest.contains('(') => {
            let unmarked = rest.strip_suffix(|c: char| c.is_ascii_digit());
            unmarked.filter(|date| date.len() >= 3).unwrap_or(rest)
        }
        _ => label,
    }
}

fn plain(letter: char) -> char {
    match letter {
        '\u{e4}' => 'a',
        '\u{e7}' => 'c',
        '\u{e9}' => 'e',
        '\u{fb}' => 'u',
        other => other,
    }
}

fn read_whole(label: &str, order: Order) -> Option<Time> {
    if label.starts_with(['-', '+']) {
        return None;
    }
    let mut time = Time::default();
    let (date, seconds) = split_clock(label)?;
    time.parts[Part::Second as usize] = seconds;
    let free = time.take_named_parts(&tokens(date)?)?;
    time.place_numbers(&free, order)?;
    time.is_doubtful &= time.parts[Part::Year as usize].is_none();
    time.parts.iter().any(Option::is_some).then_some(time)
}

/// The clock is taken as written, whatever its zone.
fn split_clock(label: &str) -> Option<(&str, Option<u32>)> {
    let Some((before, after)) = label.split_once(':') else { return Some((label, None)) };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let end = after.find(|c: char| !c.is_ascii_digit() && c != ':').unwrap_or(after.len());
    let (minutes, seconds) = after[..end].split_once(':').unwrap_or((&after[..end], "0"));
    let [mut hours, minutes, seconds] =
        [&before[date.len()..], minutes, seconds].map(|text| text.parse().unwrap_or(u32::MAX));
    if hours > 24 || minutes > 59 || seconds > 60 {
        return None;
    }
    match after[end..].trim_start_matches(['.', '0', ' ']) {
        "am" => hours %= 12,
        "pm" => hours = hours % 12 + 12,
        zone if zone.len() > 6 || zone.starts_with(|c: char| c.is_ascii_digit()) => return None,
        _ => {}
    }
    Some((date.strip_suffix('t').unwrap_or(date), Some(3600 * hours + 60 * minutes + seconds)))
}

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|other| other == word)
}

fn tokens(mut text: &str) -> Option<Vec<Token<'_>>> {
    let mut found = Vec::new();
    loop {
        text = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let Some(first) = text.chars().next() else { return Some(found) };
        let goes_on = |c: char| c.is_alphanumeric() && c.is_numeric() == first.is_numeric();
        let (token, rest) = text.split_at(text.find(|c| !goes_on(c)).unwrap_or(text.len()));
        text = rest;
        let roman = ROMAN.split(' ').position(|numeral| numeral == token);
        found.push(match (token.parse(), roman) {
            (Ok(number), _) if token.len() <= 2 => Token::Short(number),
            (Ok(year @ 1000..=2999), _) if token.len() == 4 => Token::Year(year),
            _ if first.is_numeric() => return None,
            (_, Some(place)) if token != "x" || rest.is_empty() => Token::Roman(place as u32 + 1),
            _ if is_among(token, FILLERS) => continue,
            _ => Token::Word(token),
        });
    }
}

fn month_of(word: &str) -> Option<u32> {
    let names =
        |month: &u32| MONTHS[*month as usize - 1].split(' ').any(|name| name.starts_with(word));
    let mut months = (1..=12).filter(|_| word.len() >= 3).filter(names);
    months.next().filter(|_| months.next().is_none())
}

impl Time {
    fn has(&self, part: Part) -> bool {
        self.parts[part as usize].is_some()
    }

    /// Fails if the part is already something else.
    fn set(&mut self, part: Part, value: u32) -> Option<()> {
        (*self.parts[part as usize].get_or_insert(value) == value).then_some(())
    }

    /// Takes the months' names, and each marker with the number beside it. Gives back the rest.
    fn take_named_parts<'a>(&mut self, mut tokens: &[Token<'a>]) -> Option<Vec<Token<'a>>> {
        let mut free = Vec::new();
        while let [token, rest @ ..] = tokens {
            tokens = rest;
            let Token::Word(word) = *token else {
                free.push(*token);
                continue;
            };
            if let Some(month) = month_of(word) {
                self.set(Part::Month, month)?;
                continue;
            }
            let &(part, most, _) = MARKERS.iter().find(|marker| is_among(word, marker.2))?;
            let number = |token: Option<&Token>| match *token? {
                Token::Short(n) | Token::Roman(n) => (1..=most).contains(&n).then_some(n),
                Token::Year(_) | Token::Word(_) => None,
            };
            if let Some(after) = number(tokens.first()) {
                self.set(part, after)?;
                tokens = &tokens[1..];
            } else if !(word == "bulan" && tokens.iter().any(|next| matches!(next, Token::Word(_))))
            {
                self.set(part, number(free.pop().as_ref())?)?;
            }
            self.is_doubtful |= word.len() == 1 && word != "q";
        }
        Some(free)
    }

    fn place_numbers(&mut self, free: &[Token], order: Order) -> Option<()> {
        use Token::{Roman, Short, Year};
        let has_month = self.has(Part::Month);
        let is_named = MARKERS.iter().any(|marker| self.has(marker.0));
        match *free {
            [] => Some(()),
            [Year(year)] => self.set(Part::Year, year),
            // 1990 [YR1990], or the year 1990/1991.
            [Year(year), Year(end)] if end == year || end == year + 1 => self.set(Part::Year, year),
            [Roman(third @ 1..=3)] if has_month => self.set(Part::Dekad, third),
            [Year(year), Roman(third @ 1..=3)] | [Roman(third @ 1..=3), Year(year)]
                if has_month =>
            {
                self.set(Part::Dekad, third).and(self.set(Part::Year, year))
            }
            [Year(year), Short(day)] | [Short(day), Year(year) | Short(year)] if has_month => {
                self.set(Part::Day, day).and(self.set(Part::Year, year))
            }
            [Short(year)] if is_named && !self.is_doubtful => self.set(Part::Year, year),
            _ if is_named => None,
            [Short(count) | Roman(count)] => {
                self.is_doubtful = true;
                self.set(Part::Count, count)
            }
            [Year(year), Short(count) | Roman(count)]
            | [Short(count) | Roman(count), Year(year)] => {
                self.set(Part::Count, count).and(self.set(Part::Year, year))
            }
            [Year(year), Short(month), Short(day)] => self.set_date(year, month, day),
            [Short(first), Short(second), Short(third) | Year(third)] => {
                self.is_ordered = true;
                match order {
                    Order::YearFirst if third < 100 => self.set_date(first, second, third),
                    Order::DayFirst | Order::YearFirst => self.set_date(third, second, first),
                    Order::MonthFirst => self.set_date(third, first, second),
                }
            }
            _ => None,
        }
    }

    fn set_date(&mut self, year: u32, month: u32, day: u32) -> Option<()> {
        self.set(Part::Year, year).and(self.set(Part::Month, month)).and(self.set(Part::Day, day))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(label: &str) -> String {
        let Some(time) = read(label, Order::DayFirst) else { return "none".into() };
        let named = "yhqmwkdsc".chars().zip(time.parts);
        named.filter_map(|(letter, part)| Some(format!("{letter}{}", part?))).collect()
    }

    #[test]
    fn labels_give_their_parts() {
        for (label, expected) in [
            ("Senin, 3 Februari 2020", "y2020m2d3"),
            ("2008-01-31T01:30:00+07:00", "y2008m1d31s5400"),
            ("1/2/08 1:00 PM", "y8m2d1s46800"),
            ("1990 [YR1990]", "y1990"),
            ("Triwulan IV", "q4"),
            ("2020 1)", "y2020"),
            ("2\u{ba} trimestre 2020", "y2020q2"),
            ("1Q20", "y20q1"),
            ("2021-W05", "y2021w5"),
            ("Semester 1 (Maret)", "h1m3"),
            ("Ao\u{fb}t II", "m8k2"),
        ] {
            assert_eq!(parts(label), expected, "{label}");
        }
    }

    #[test]
    fn names_that_start_like_a_month_are_not_times() {
        for label in ["Desa 1", "Marga 2", "Novara", "Juanda 3", "S3", "-5", "A1", "1.234.567"] {
            assert_eq!(parts(label), "none", "{label}");
        }
    }
}
