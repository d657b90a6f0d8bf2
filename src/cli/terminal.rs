//! Standard output and standard error. Neither panics when its reader has gone, and users' text
//! cannot steer the terminal.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::OnceLock;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::text::printable;

/// However narrow the terminal, a line may have this many characters.
const LEAST_ROOM: usize = 20;

static OUTPUT_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// A line of results, on standard output.
pub fn print(text: &str) {
    print_verbatim(&printable(text));
}

/// Prints `text` after `lead`, with every further line under its start. A terminal's lines break between words.
pub fn print_hanging(lead: &str, text: &str) {
    print(&hanging(lead, text, columns(libc::STDOUT_FILENO)));
}

/// The width of a terminal. A file or a pipe has none, so that scripts find each sentence on one line.
fn columns(stream: RawFd) -> Option<usize> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: TIOCGWINSZ writes one `winsize`, and `size` is one.
    let is_terminal = unsafe { libc::ioctl(stream, libc::TIOCGWINSZ, &raw mut size) } == 0;
    (is_terminal && size.ws_col > 0).then_some(usize::from(size.ws_col))
}

fn hanging(lead: &str, text: &str, columns: Option<usize>) -> String {
    let indent = lead.chars().count();
    let room = columns.map_or(usize::MAX, |columns| columns.saturating_sub(indent).max(LEAST_ROOM));
    let mut lines = Vec::new();
    for paragraph in text.split('\n') {
        let mut words = paragraph.split(' ');
        let mut line = words.next().unwrap_or_default().to_owned();
        let continuation = if line == "-" { "  " } else { "" };
        for word in words {
            match line.chars().count() + 1 + word.chars().count() > room {
                true => lines.push(std::mem::replace(&mut line, continuation.to_owned())),
                false => line.push(' '),
            }
            line += word;
        }
        lines.push(line);
    }
    format!("{lead}{}", lines.join(&format!("\n{:indent$}", "")))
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
    note(&hanging("warning: ", message, columns(libc::STDERR_FILENO)));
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

#[cfg(test)]
mod tests {
    use super::hanging;

    #[test]
    fn lines_break_between_words_and_only_in_a_terminal() {
        let text = "- NOx rises from 46 to 373 mg/km\nreports/a-long-folder/findings/1";
        let broken = "Lead  - NOx rises from 46 to\n        373 mg/km\n      reports/a-long-folder/findings/1";
        assert_eq!(hanging("Lead  ", text, Some(28)), broken);
        assert_eq!(hanging("", text, None), text);
    }
}
