//! What one cell holds: a number in any usual spelling, a time stamp, nothing, or text.

use std::borrow::Cow;
use std::fmt;

use super::clock::Stamp;

/// A cell as its file stores it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    /// A date with a time, a time of day or a duration.
    Microseconds(i64),
}

impl Cell<'_> {
    pub fn kind(self) -> Kind {
        match self {
            Self::Text(text) => Kind::of(text),
            Self::Number(_) => Kind::Number,
            Self::Microseconds(_) => Kind::Stamp,
        }
    }

    pub fn is_missing(self) -> bool {
        matches!(self, Self::Text(text) if is_missing(text))
    }

    /// Finite numbers only.
    pub fn number(self) -> Option<Number> {
        match self {
            Self::Text(text) => Number::parse(text),
            Self::Number(value) => value.is_finite().then_some(Number { value, spelling: Spelling::Whole }),
            Self::Microseconds(_) => None,
        }
    }

    pub fn stamp(self) -> Option<Stamp> {
        match self {
            Self::Text(text) => Stamp::parse(text),
            Self::Number(_) => None,
            Self::Microseconds(time) => Some(Stamp::from_microseconds(time)),
        }
    }

    /// Its beginning, for a message.
    pub fn excerpt(self) -> String {
        self.to_string().chars().take(40).collect()
    }
}

/// Text of the same kind and value.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(text) => out.write_str(text),
            Self::Microseconds(time) => Stamp::from_microseconds(time).fmt(out),
            Self::Number(number) => {
                let text = number.to_string();
                // Three decimals could be read as thousands.
                let is_doubtful = matches!(spelling_of(&text, Mark::Point), Spelling::Doubtful(_));
                write!(out, "{text}{}", if is_doubtful { "0" } else { "" })
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Empty,
    Number,
    Stamp,
    Text,
}

impl Kind {
    pub fn of(text: &str) -> Self {
        match text {
            _ if is_missing(text) => Self::Empty,
            _ if Number::parse(text).is_some() => Self::Number,
            _ if Stamp::parse(text).is_some() || Stamp::is_date(text) => Self::Stamp,
            _ => Self::Text,
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Stamp)
    }
}

pub fn is_value(text: &str) -> bool {
    Kind::of(text).is_value()
}

/// Whether the cell says that there is no value.
pub fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 14] =
        ["na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "missing", "#n/a", "#nv"];
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    text.chars().all(|c| matches!(c, '-' | '–' | '—' | '?' | '.' | '*'))
        || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
        || (text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' '))
}

/// A decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What a number's spelling tells of the decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    /// Nothing, since it has no mark.
    Whole,
    Certain(Mark),
    /// As in `1,234`: the mark may instead part thousands, and the value is then 1000 times as large.
    Doubtful(Mark),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number {
    pub value: f64,
    pub spelling: Spelling,
}

impl Number {
    /// Finite numbers only.
    pub fn parse(text: &str) -> Option<Self> {
        let (plain, spelling) = plain_decimal(text)?;
        let value: f64 = fast_float2::parse(plain.as_bytes()).ok()?;
        value.is_finite().then_some(Self { value, spelling })
    }
}

/// `text` with a decimal point, a leading sign and no grouping. It may still be no number.
pub fn plain_decimal(text: &str) -> Option<(Cow<'_, str>, Spelling)> {
    let is_plain = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E'));
    if is_plain && !text.ends_with('-') && text.find('.') == text.rfind('.') {
        return Some((text.into(), spelling_of(text, Mark::Point)));
    }
    for (words, number) in [(["true", "on", "yes", "wahr"], "1"), (["false", "off", "no", "falsch"], "0")] {
        if words.iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Some((number.into(), Spelling::Whole));
        }
    }
    let text: String = text.chars().map(ascii_form).collect();
    let bracketed = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let (sign, digits) = match bracketed.or(text.strip_suffix('-')).or(text.strip_prefix('-')) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(&text)),
    };
    // The last mark is the decimal one unless it repeats.
    let last = digits.rfind(['.', ',']).filter(|at| !digits[..*at].contains(&digits[*at..=*at]));
    let (whole, fraction) = last.map_or((digits, ""), |at| (&digits[..at], &digits[at + 1..]));
    let groups: Vec<&str> = whole.split(['.', ',', ' ']).collect();
    let is_grouped = groups.len() > 1;
    let all_digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    let in_threes = is_thousands(groups[0]) && groups[1..].iter().all(|group| group.len() == 3);
    if (is_grouped && !(all_digits && in_threes))
        || !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',')
    {
        return None;
    }
    let plain = format!("{sign}{}{}{fraction}", groups.concat(), if last.is_some() { "." } else { "" });
    let mark = |is_comma: bool| if is_comma { Mark::Comma } else { Mark::Point };
    let spelling = match last.map(|at| mark(digits[at..].starts_with(','))) {
        Some(mark) if is_grouped => Spelling::Certain(mark),
        Some(mark) => spelling_of(&plain, mark),
        None if whole.contains(['.', ',']) => Spelling::Certain(mark(whole.contains('.'))),
        None => Spelling::Whole,
    };
    Some((plain.into(), spelling))
}

/// A number in single precision by way of its shortest decimal, so that 4.2 is still 4.2.
pub fn widen(number: f32) -> f64 {
    fast_float2::parse(ryu::Buffer::new().format(number)).unwrap_or(f64::NAN)
}

pub fn ascii_form(c: char) -> char {
    match c {
        '−' | '–' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => ' ',
        '！'..='～' => char::from((c as u32 - '！' as u32) as u8 + b'!'),
        _ => c,
    }
}

fn is_thousands(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

/// `plain` has a point where the cell had `mark`.
fn spelling_of(plain: &str, mark: Mark) -> Spelling {
    match plain.trim_start_matches(['-', '+']).split_once('.') {
        None => Spelling::Whole,
        Some((whole, fraction)) if is_thousands(whole) && fraction.len() == 3 && !fraction.contains(['e', 'E']) => {
            Spelling::Doubtful(mark)
        }
        Some(_) => Spelling::Certain(mark),
    }
}

/// The decimal marks that have been seen beyond doubt.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    pub point: bool,
    pub comma: bool,
}

impl Marks {
    pub fn note(&mut self, spelling: Spelling) {
        self.point |= spelling == Spelling::Certain(Mark::Point);
        self.comma |= spelling == Spelling::Certain(Mark::Comma);
    }

    pub fn join(self, other: Self) -> Self {
        Self { point: self.point || other.point, comma: self.comma || other.comma }
    }

    pub fn only(self) -> Option<Mark> {
        (self.point != self.comma).then_some(if self.point { Mark::Point } else { Mark::Comma })
    }
}

#[cfg(test)]
mod tests {
    use super::Mark::{Comma, Point};
    use super::Spelling::{Certain, Doubtful, Whole};
    use super::*;

    #[test]
    fn numbers_are_read_in_every_usual_spelling() {
        let cases = [
            ("-12", -12.0, Whole),
            ("1.5E-3", 0.0015, Certain(Point)),
            ("1,5e3", 1500.0, Certain(Comma)),
            ("0,125", 0.125, Certain(Comma)),
            ("1,234", 1.234, Doubtful(Comma)),
            ("-1.234", -1.234, Doubtful(Point)),
            ("1,234.5", 1234.5, Certain(Point)),
            ("1.234,5", 1234.5, Certain(Comma)),
            ("1.234.567", 1_234_567.0, Certain(Comma)),
            ("1\u{a0}234,567", 1234.567, Certain(Comma)),
            ("1'234", 1234.0, Whole),
            ("−2.5", -2.5, Certain(Point)),
            ("2.5-", -2.5, Certain(Point)),
            ("(2.5)", -2.5, Certain(Point)),
            ("１２．５", 12.5, Certain(Point)),
            ("TRUE", 1.0, Whole),
        ];
        for (text, value, spelling) in cases {
            assert_eq!(Number::parse(text), Some(Number { value, spelling }), "{text}");
        }
    }

    #[test]
    fn what_only_resembles_a_number_is_none() {
        for text in ["", "e", "1e999", "inf", "1,2,3", "01.03.2024", "1 2", "12 km/h", "--1", "-1-", "0,1.5", "1.2.3,4"]
        {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
