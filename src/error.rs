//! The one error type: what went wrong, where, and how to fix it.

use std::borrow::Cow;
use std::fmt;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The result of anything that can meet a bad file or bad usage.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad usage or a bad file. Its `Display` gives the file, the line, the cause and the fix.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    cause: String,
    fix: Option<String>,
    file: Option<PathBuf>,
    line: Option<usize>,
    excerpt: Option<Excerpt>,
    is_interruption: bool,
    /// No other fix would help, whatever a caller suggests.
    is_disk_full: bool,
}

#[derive(Debug, Clone)]
struct Excerpt {
    text: String,
    column: usize,
    width: usize,
}

/// Where an error points, kept for errors that are found only later.
#[derive(Debug, Clone)]
pub struct Location {
    file: Option<PathBuf>,
    line: Option<usize>,
    excerpt: Option<Excerpt>,
}

/// Characters of a long line that are shown on each side of the error.
const EXCERPT_REACH: usize = 70;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    /// A failed file operation; `action` completes "cannot ...", as in "read the model".
    pub(crate) fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        let reason = error.to_string();
        let reason = reason.split(" (os error").next().unwrap_or_default().to_lowercase();
        let mut failure = Self::new(format!("cannot {action} `{}`: {reason}", path.display()));
        if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) {
            failure = failure.fix("make room on that disk; an interrupted search then continues with --resume");
            failure.0.is_disk_full = true;
        }
        failure
    }

    /// Work that was given up because a stop was requested. It says nothing about the controller.
    pub(crate) fn interruption() -> Self {
        let mut error = Self::new("the work was interrupted");
        error.0.is_interruption = true;
        error
    }

    pub(crate) fn is_interruption(&self) -> bool {
        self.0.is_interruption
    }

    pub(crate) fn fix(mut self, fix: impl Into<String>) -> Self {
        if !self.0.is_disk_full {
            self.0.fix = Some(fix.into());
        }
        self
    }

    /// Offers another way out beside the fix.
    pub(crate) fn or_fix(self, other: &str) -> Self {
        let fix = self.0.fix.as_ref().map_or(other.to_owned(), |fix| format!("{fix}. Or {other}"));
        self.fix(fix)
    }

    /// For a caller that knows better where a setting belongs.
    pub(crate) fn reword_fix(mut self, from: &str, to: &str) -> Self {
        self.0.fix = self.0.fix.take().map(|fix| fix.replace(from, to));
        self
    }

    /// Names the file, unless a more precise place is known already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Names the file and a line counted from 1, unless a place is known already.
    pub(crate) fn at_line(mut self, file: &Path, line: usize) -> Self {
        if self.0.file.is_none() {
            self.0.line = Some(line);
        }
        self.in_file(file)
    }

    /// Points at the bytes `span` of `text`, unless a place is known already.
    pub(crate) fn at_span(mut self, file: &Path, text: &str, span: Range<usize>) -> Self {
        if self.0.file.is_some() {
            return self;
        }
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end));
        let column = text[line_start..start].chars().count();
        let skipped = column.saturating_sub(EXCERPT_REACH);
        let shown = text[line_start..line_end].chars().skip(skipped).take(2 * EXCERPT_REACH);
        self.0.excerpt = Some(Excerpt {
            text: shown.map(|c| if c == '\t' { ' ' } else { c }).collect(),
            column: column - skipped,
            width: text[start..end].chars().count().clamp(1, EXCERPT_REACH),
        });
        self.at_line(file, text[..start].matches('\n').count() + 1)
    }

    pub(crate) fn location(self) -> Location {
        let Details { file, line, excerpt, .. } = *self.0;
        Location { file, line, excerpt }
    }

    /// Points at `location`, unless a place is known already.
    pub(crate) fn at(mut self, location: &Location) -> Self {
        if self.0.file.is_none() {
            let Location { file, line, excerpt } = location.clone();
            *self.0 = Details { file, line, excerpt, ..*self.0 };
        }
        self
    }

    pub(crate) fn line(&self) -> Option<usize> {
        self.0.line
    }

    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }
}

/// `text` without the characters that would steer a terminal or reorder a line. Line breaks stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        (c.is_control() && c != '\n' && c != '\t')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if text.contains(steers) { text.replace(steers, "\u{fffd}").into() } else { text.into() }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { cause, fix, file, line, excerpt, .. } = &*self.0;
        if let Some(file) = file {
            write!(out, "{}", printable(&file.to_string_lossy()))?;
            if let Some(line) = line {
                write!(out, ":{line}")?;
            }
            write!(out, ": ")?;
        }
        write!(out, "{}", printable(cause))?;
        if let (Some(line), Some(Excerpt { text, column, width })) = (line, excerpt) {
            write!(out, "\n{line:>5} | {}", printable(text))?;
            write!(out, "\n      | {}{}", " ".repeat(*column), "^".repeat(*width))?;
        }
        match fix {
            Some(fix) => write!(out, "\n  help: {}", printable(fix)),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_never_put_down_to_something_else() {
        let failure =
            |kind: ErrorKind| Error::io("write", Path::new("a"), &kind.into()).fix("start afresh").to_string();
        assert!(failure(ErrorKind::StorageFull).contains("help: make room on that disk"));
        assert!(failure(ErrorKind::PermissionDenied).contains("help: start afresh"));
    }

    #[test]
    fn an_error_points_at_its_line_and_keeps_the_innermost_place() {
        let error = Error::new("unknown key `kapa`")
            .fix("did you mean `kappa`?")
            .at_span(Path::new("a.toml"), "ä = 1\nä kapa = 2\n", 10..14)
            .at_line(Path::new("outer.toml"), 9);
        let expected =
            "a.toml:2: unknown key `kapa`\n    2 | ä kapa = 2\n      |   ^^^^\n  help: did you mean `kappa`?";
        assert_eq!(error.to_string(), expected);
    }
}
