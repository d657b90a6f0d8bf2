//! Text into tokens. The paper's symbols (≤, ∈, ∧) read as their ASCII spellings do.

use super::{Span, TextError};
use crate::exact::Exact;

#[derive(Debug, Clone, PartialEq)]
pub enum Lexeme {
    Number(Exact),
    Word(String),
    /// A name in backquotes, which may hold any character.
    Quoted(String),
    Text(String),
    Symbol(&'static str),
    End,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub lexeme: Lexeme,
    pub span: Span,
    pub starts_line: bool,
}

/// Each spelling with its meaning; a spelling stands before any that it begins with.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("<->", "<->"), ("<=>", "<->"), (":=", ":="), (":∈", ":in"), ("<=", "<="), (">=", ">="), ("==", "="), ("!=", "!="),
    ("<>", "!="), ("->", "->"), ("=>", "->"), ("&&", "and"), ("||", "or"), ("**", "^"), ("..", ".."), ("≤", "<="),
    ("≥", ">="), ("≠", "!="), ("∈", "in"), ("∧", "and"), ("∨", "or"), ("¬", "not"), ("→", "->"), ("↔", "<->"),
    ("−", "-"), ("–", "-"), ("·", "*"), ("×", "*"), ("′", "'"), ("’", "'"), ("∞", "inf"), ("&", "and"), ("|", "or"),
    ("!", "not"), ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("%", "mod"), ("^", "^"), ("<", "<"), (">", ">"),
    ("=", "="), ("(", "("), (")", ")"), ("[", "["), ("]", "]"), ("{", "{"), ("}", "}"), (",", ","), (":", ":"),
    (";", ";"), ("'", "'"),
];

fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn tokens(text: &str) -> Result<Vec<Token>, TextError> {
    let mut tokens = Vec::new();
    let (mut at, mut starts_line) = (0, true);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if first == '#' || rest.starts_with("//") {
            at += rest.find('\n').unwrap_or(rest.len());
        } else if first.is_whitespace() || first == '\u{feff}' {
            starts_line |= first == '\n';
            at += first.len_utf8();
        } else {
            let (lexeme, length) =
                lexeme(rest, first).map_err(|(cause, fix)| TextError::new(at..at + first.len_utf8(), cause, fix))?;
            tokens.push(Token { lexeme, span: at..at + length, starts_line });
            (at, starts_line) = (at + length, false);
        }
    }
    let end = text.trim_end().len();
    tokens.push(Token { lexeme: Lexeme::End, span: end..end, starts_line: true });
    Ok(tokens)
}

fn lexeme(rest: &str, first: char) -> Result<(Lexeme, usize), (String, &'static str)> {
    let number = number_length(rest.as_bytes());
    if number > 0 {
        let value = Exact::parse(&rest[..number]).filter(|value| value.to_f64().is_finite());
        let value = value.ok_or(("this number is too large or too long".into(), "use at most 300 digits"))?;
        return Ok((Lexeme::Number(value), number));
    }
    if continues_word(first) {
        let length = rest.find(|c| !continues_word(c)).unwrap_or(rest.len());
        return Ok((Lexeme::Word(rest[..length].to_owned()), length));
    }
    if matches!(first, '"' | '`') {
        let length = rest[1..].find([first, '\n']).filter(|&length| rest[1 + length..].starts_with(first));
        let length = length.ok_or((format!("this {first} is never closed"), "close it on the same line"))?;
        let content = rest[1..=length].to_owned();
        return Ok((if first == '"' { Lexeme::Text(content) } else { Lexeme::Quoted(content) }, length + 2));
    }
    if rest.strip_prefix(":in").is_some_and(|after| !after.starts_with(continues_word)) {
        return Ok((Lexeme::Symbol(":in"), 3));
    }
    match SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
        Some((spelling, meaning)) => Ok((Lexeme::Symbol(meaning), spelling.len())),
        None => {
            Err((format!("unexpected character `{first}`"), "remove it; comments start with # and text is in \"\""))
        }
    }
}

/// The length of the number that `bytes` starts with, or 0.
fn number_length(bytes: &[u8]) -> usize {
    let digits = |from: usize| bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
    let mut length = digits(0);
    let is_range = bytes.get(length + 1) == Some(&b'.');
    if bytes.get(length) == Some(&b'.') && !is_range && length + digits(length + 1) > 0 {
        length += 1 + digits(length + 1);
    }
    if length > 0 && matches!(bytes.get(length), Some(b'e' | b'E')) {
        let exponent = length + 1 + usize::from(matches!(bytes.get(length + 1), Some(b'+' | b'-')));
        if digits(exponent) > 0 {
            length = exponent + digits(exponent);
        }
    }
    length
}
