//! The errors of the TOML parser, explained for someone who does not know TOML.

use std::path::Path;

use crate::error::Error;
use crate::text::is_garbled;

const TRUTH_WORDS: [&str; 6] = ["true", "false", "yes", "no", "on", "off"];

pub fn error(error: &toml::de::Error, path: &Path, text: &str) -> Error {
    let (span, message) = (error.span().unwrap_or(0..0), error.message());
    let start = text[..text.floor_char_boundary(span.start)].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    // The parser takes a word without quotes for text, or for a misspelt number or truth value.
    let is_about_word = ["string values must be quoted", "invalid float", "invalid boolean"];
    let unquoted = text.get(span.clone()).filter(|_| is_about_word.iter().any(|start| message.starts_with(start)));
    let reason = if unquoted.is_some() { "this value is neither a number nor text in quotes" } else { message };
    Error::new(format!("this is not valid TOML: {reason}")).fix(fix(line, message, unquoted)).at_span(path, text, span)
}

fn fix(line: &str, message: &str, unquoted: Option<&str>) -> &'static str {
    let has_decimal_comma =
        line.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    match line {
        _ if message.contains("recurs") => "nest brackets and keys less deeply",
        _ if message.contains("duplicate") => {
            "give each key once; a repeated table takes double brackets, as in [[input]]"
        }
        _ if is_garbled(line) => "save the file as UTF-8",
        _ if line.contains(['“', '”', '„', '‘', '’']) => "replace the curly quotes with straight ones (\")",
        _ if line.contains('\u{a0}') => "replace the no-break space in this line with a plain one",
        _ if line.contains('\\') => "write paths with / or put them in 'single quotes'",
        _ if has_decimal_comma => "write decimals with a point, as in 0.5",
        _ if let Some(value) = unquoted => fix_for_unquoted(value),
        _ => "write `key = value`, with text in \"quotes\", numbers without units, and every bracket closed",
    }
}

fn fix_for_unquoted(value: &str) -> &'static str {
    match value.trim() {
        word if TRUTH_WORDS.contains(&word.to_lowercase().as_str()) => "write true or false, in lower case",
        share if share.ends_with('%') => "put a percentage in quotes, as in \"10%\"",
        number if number.starts_with(|c: char| c.is_ascii_digit() || c == '-') => {
            "write a number without its unit, and a time in seconds, so that 100 ms is 0.1; put text in \"quotes\""
        }
        _ => "put text in \"quotes\"",
    }
}
