//! Standard output and standard error. Neither panics when its reader has gone, and users' text
//! cannot steer the terminal.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::OnceLock;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::text::printable;

static OUTPUT_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// A line of results, on standard output.
pub fn print(text: &str) {
    print_verbatim(&printable(text));
}

/// For text that is safe already: JSON, or a line that holds [`bold`].
pub fn print_verbatim(text: &str) {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => drop(OUTPUT_FAILURE.set(error)),
        _ => {}
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    print_verbatim(&serde_json::to_string(value).map_err(|error| Error::new(error.to_string()))?);
    Ok(())
}

/// Fails if results were lost on their way out, as to a full disk.
pub fn check_output() -> Result<()> {
    OUTPUT_FAILURE.get().map_or(Ok(()), |error| Err(Error::io("write to", Path::new("standard output"), error)))
}

/// A line of progress, on standard error.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr().lock(), "{}", printable(text));
}

pub fn warn(message: &str) {
    note(&format!("warning: {message}"));
}

pub fn error(error: &Error) {
    note(&format!("error: {error}"));
}

/// Emphasis, where standard output is a terminal that wants it.
pub fn bold(text: &str) -> String {
    let is_plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    match io::stdout().is_terminal() && !is_plain {
        true => format!("\x1b[1m{}\x1b[0m", printable(text)),
        false => printable(text).into_owned(),
    }
}
