//! CSV and its relatives. The `csv` crate is not used: it counts no line that ends in a carriage
//! return, knows no padding before a quote, and lets a stray quote in a title swallow the table.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::lines::Lines;
use super::row::{COLUMN_LIMIT, HEAD_BYTES, HEAD_ROWS, Row, Visitor, too_wide};
use crate::error::{Error, Result};
use crate::recording::Dialect;
use crate::recording::cell::{self, Cell};
use crate::text::encoding_of;

/// Where they fit equally well, the earlier one wins.
const SEPARATORS: [(u8, &str); 5] =
    [(b'\t', "tabs"), (b';', "semicolons"), (b'|', "bars"), (b',', "commas"), (b' ', "spaces")];
/// No line holds it, so every line is one cell.
const NO_SEPARATOR: u8 = b'\n';
/// The most lines that one quoted cell may span.
const QUOTED_LINES: usize = 20;

pub struct Delimited {
    pub encoding: &'static Encoding,
    pub separator: u8,
}

impl Delimited {
    pub fn open(path: &Path, dialect: &Dialect, names: &[&str]) -> Result<Self> {
        let mut start = Vec::new();
        let read = File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut start));
        read.map_err(|error| Error::io("read", path, &error))?;
        let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
        let encoding = marked.or(dialect.encoding).unwrap_or_else(|| code_page(&start, names));
        let (mut lines, mut head, mut bytes) = (Lines::open(path, encoding)?, Vec::new(), 0);
        while head.len() < HEAD_ROWS && bytes < HEAD_BYTES {
            let Some((_, line)) = lines.next()? else { break };
            if line.contains(|c: char| c < '\u{8}') {
                return Err(Error::new("this is not a text file, a spreadsheet, Parquet or MDF")
                    .fix("export it from the logger's software as CSV"));
            }
            bytes += line.len();
            head.extend((!line.trim().is_empty()).then(|| line.into_owned()));
        }
        let declared = head.first().and_then(|line| match line.trim_matches('"').to_lowercase().as_bytes() {
            [b's', b'e', b'p', b'=', separator] => Some(*separator),
            _ => None,
        });
        Ok(Self { encoding, separator: dialect.separator.or(declared).unwrap_or_else(|| separator_of(&head)) })
    }

    pub fn describe(&self) -> String {
        let separated = match SEPARATORS.iter().find(|(separator, _)| *separator == self.separator) {
            Some((_, name)) => format!("separated by {name}"),
            None if self.separator == NO_SEPARATOR => "one column".to_owned(),
            None => format!("separated by `{}`", self.separator as char),
        };
        format!("text in {}, {separated}", self.encoding.name())
    }

    /// The same file with each line as one cell.
    pub fn unsplit(&self) -> Self {
        Self { separator: NO_SEPARATOR, ..*self }
    }

    pub fn scan(&self, path: &Path, visit: Visitor) -> Result<()> {
        let mut lines = Lines::open(path, self.encoding)?;
        let mut row = Row::default();
        // Lines that were read in search of a closing quote, the next one last.
        let mut ahead: Vec<(usize, String)> = Vec::new();
        loop {
            let (number, line) = match ahead.pop() {
                Some((number, line)) => (number, line.into()),
                None => match lines.next()? {
                    Some(line) => line,
                    None => return Ok(()),
                },
            };
            row.start(number);
            if !split(&line, self.separator, &mut row) {
                let line = line.into_owned();
                while ahead.len() < QUOTED_LINES {
                    let Some((number, line)) = lines.next()? else { break };
                    ahead.insert(0, (number, line.into_owned()));
                }
                self.split_across_lines(line, &mut ahead, &mut row);
            }
            if row.width() > COLUMN_LIMIT {
                return Err(too_wide().at_line(path, number));
            }
            if !visit(&row)? {
                return Ok(());
            }
        }
    }

    /// Continues a quoted cell on the following lines, or else takes its quote as plain text.
    fn split_across_lines(&self, line: String, ahead: &mut Vec<(usize, String)>, row: &mut Row) {
        let mut joined = line.clone();
        for next in (0..ahead.len()).rev() {
            joined.extend([" ", &ahead[next].1]);
            row.start(row.line);
            if ahead[next].1.contains('"') && split(&joined, self.separator, row) {
                return ahead.truncate(next);
            }
        }
        row.start(row.line);
        row.split(&line, self.separator);
    }
}

/// A file that is not Unicode is in the code page that shows the most of `names` and of common units.
fn code_page(start: &[u8], names: &[&str]) -> &'static Encoding {
    let shown = |encoding: &&'static Encoding| {
        let text = encoding.decode_without_bom_handling(start).0.to_lowercase();
        let clues = names.iter().chain(&["°C", "°F", "℃", "µg", "m³"]).filter(|clue| !clue.is_ascii());
        clues.filter(|clue| text.contains(&clue.to_lowercase())).count()
    };
    let pages = [WINDOWS_1252, WINDOWS_1250, WINDOWS_1251, GBK, SHIFT_JIS, EUC_KR, BIG5, MACINTOSH];
    match encoding_of(start) {
        unicode if unicode != WINDOWS_1252 => unicode,
        western => pages.into_iter().rev().max_by_key(shown).unwrap_or(western),
    }
}

/// False where a quoted cell is not closed at the end of a cell.
fn split(line: &str, separator: u8, row: &mut Row) -> bool {
    if memchr::memchr(b'"', line.as_bytes()).is_none() {
        row.split(line, separator);
        return true;
    }
    let separator = separator as char;
    let mut rest = line;
    loop {
        rest = rest.trim_start_matches(' ');
        let end = match rest.strip_prefix('"') {
            Some(quoted) => {
                let Some(close) = closing_quote(quoted) else { return false };
                let after = &quoted[close + 1..];
                let end = after.find(separator).unwrap_or(after.len());
                if !after[..end].trim().is_empty() {
                    return false;
                }
                match quoted[..close].contains('"') {
                    true => row.push(Cell::Text(&quoted[..close].replace("\"\"", "\""))),
                    false => row.push(Cell::Text(&quoted[..close])),
                }
                close + 2 + end
            }
            None => {
                let end = rest.find(separator).unwrap_or(rest.len());
                row.push(Cell::Text(&rest[..end]));
                end
            }
        };
        match rest.get(end + 1..) {
            Some(next) => rest = next,
            None => return true,
        }
    }
}

fn closing_quote(quoted: &str) -> Option<usize> {
    let mut quotes = memchr::memchr_iter(b'"', quoted.as_bytes());
    loop {
        let at = quotes.next()?;
        if quoted.as_bytes().get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        quotes.next();
    }
}

/// The separator that turns the most of `head` into numbers and times.
fn separator_of(head: &[String]) -> u8 {
    let sample = &head[head.len().saturating_sub(200)..];
    let mut row = Row::default();
    let mut score = |separator: u8| -> f64 {
        let shares = sample.iter().map(|line| {
            row.start(0);
            split(line, separator, &mut row);
            let filled = row.texts().filter(|text| !cell::is_missing(text));
            // `1,` would pass for a number, but it is a cell together with the separator after it.
            let is_value = |text: &str| cell::is_value(text) && !(separator == b' ' && text.ends_with(','));
            let (values, all) = filled.fold((0, 0), |(values, all), text| (values + is_value(text) as u32, all + 1));
            // Merely occurring counts a little, for tables of words.
            let occurs = if separator == NO_SEPARATOR || separator == b' ' { 0.0 } else { 0.01 };
            if row.width() > 1 || separator == NO_SEPARATOR {
                f64::from(values) / f64::from(all.max(1)) + occurs
            } else {
                0.0
            }
        });
        shares.sum()
    };
    let unsplit = score(NO_SEPARATOR);
    let scores = SEPARATORS.iter().map(|(separator, _)| (*separator, score(*separator)));
    match scores.fold((NO_SEPARATOR, 0.0), |best, next| if next.1 > best.1 { next } else { best }) {
        (b',', _) if is_one_column_with_decimal_commas(head) => NO_SEPARATOR,
        (separator, best) if separator == b',' || best >= unsplit => separator,
        _ => NO_SEPARATOR,
    }
}

/// `1,5` is one number where the header has one name and the first halves are no clock.
fn is_one_column_with_decimal_commas(head: &[String]) -> bool {
    let Some(first) = head.iter().position(|line| cell::is_value(line.trim())) else { return false };
    let (above, body) = head.split_at(first);
    let times: Option<Vec<i64>> = body.iter().map(|line| line.split_once(',')?.0.trim().parse().ok()).collect();
    let one_name = above.last().map_or(times.is_none(), |header| !header.contains(','));
    let numbers = body.iter().filter(|line| cell::is_value(line.trim()) && !line.contains('.')).count();
    one_name && numbers * 10 >= body.len() * 9 && !times.is_some_and(|times| times.is_sorted_by(|a, b| a < b))
}
