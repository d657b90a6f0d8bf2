//! An FMU's log messages, which go to the host's standard error and so into the report of a fault.

use std::ffi::{c_char, c_int, c_void};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::slice::Iter;

use encoding_rs::WINDOWS_1252;

const MESSAGE_LIMIT: usize = 4096;
/// No page of memory is smaller, so a piece that ends at a multiple of this is readable whole or not at all.
const PIECE: usize = 512;

/// On these systems a call with `...` passes its arguments as a call with fixed ones does.
const READS_ARGUMENTS: bool = cfg!(any(target_arch = "x86_64", all(target_arch = "aarch64", target_os = "linux")));

/// The most arguments of a message from a Windows binary that are filled in.
const WINDOWS_ARGUMENTS: usize = 12;

type Word = usize;

enum Arguments<'a> {
    /// Whole numbers and pointers, and floating-point numbers, each in their order.
    Apart(Iter<'a, Word>, Iter<'a, f64>),
    Windows(Iter<'a, Word>),
}

impl Arguments<'_> {
    fn word(&mut self) -> Option<Word> {
        let (Self::Apart(words, _) | Self::Windows(words)) = self;
        words.next().copied()
    }

    fn float(&mut self) -> Option<f64> {
        match self {
            Self::Apart(_, floats) => floats.next().copied(),
            Self::Windows(words) => words.next().map(|word| f64::from_bits(*word as u64)),
        }
    }
}

/// FMI 2.0's logger, whose message is a `printf` format. Rust cannot define a function with `...`, so this one takes
/// the first six integer and the first six floating-point arguments, each kind in its order.
#[rustfmt::skip]
pub extern "C" fn formatted(
    _environment: *mut c_void, _instance: *const c_char, _status: c_int, _category: *const c_char, format: Word,
    w0: Word, w1: Word, w2: Word, w3: Word, w4: Word, w5: Word,
    f0: f64, f1: f64, f2: f64, f3: f64, f4: f64, f5: f64,
) {
    let Some(format) = text_at(format) else { return };
    print(&if READS_ARGUMENTS { fill(&format, &[w0, w1, w2, w3, w4, w5], &[f0, f1, f2, f3, f4, f5]) } else { format });
}

/// FMI 3.0's logger.
pub extern "C" fn plain(_environment: *mut c_void, _status: c_int, _category: *const c_char, message: Word) {
    print(&text_at(message).unwrap_or_default());
}

/// The logger of either version for a Windows binary. `arguments` is 0, or their address: they take a word each.
pub extern "C" fn from_windows(text: Word, arguments: Word) {
    let Some(text) = text_at(text) else { return };
    if arguments == 0 {
        return print(&text);
    }
    // SAFETY: they lie on the stack, and the frames of our own callers follow them.
    let words = unsafe { (arguments as *const [Word; WINDOWS_ARGUMENTS]).read_volatile() };
    print(&fill_from(&text, Arguments::Windows(words.iter())));
}

fn print(message: &str) {
    let _ = std::io::stderr().write_all(format!("{}\n", message.trim_end()).as_bytes());
}

/// The C string at `address`, or `None` if there is none. The kernel does the reading: many FMUs log finished text
/// in which a `%s` has no argument, and a crash in our logger would be blamed on them.
fn text_at(mut address: usize) -> Option<String> {
    let (mut reader, writer) = std::io::pipe().ok()?;
    let mut bytes = Vec::new();
    while bytes.len() < MESSAGE_LIMIT {
        let piece = &mut [0; PIECE][..PIECE - address % PIECE];
        // SAFETY: `write` fails on an address that cannot be read, and an empty pipe has room for a piece.
        if unsafe { libc::write(writer.as_raw_fd(), address as *const c_void, piece.len()) } != piece.len() as isize {
            return None;
        }
        reader.read_exact(piece).ok()?;
        let end = memchr::memchr(0, piece);
        bytes.extend_from_slice(&piece[..end.unwrap_or(piece.len())]);
        if end.is_some() {
            break;
        }
        address += piece.len();
    }
    Some(String::from_utf8(bytes).unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()))
}

/// Fills in a `printf` format, without regard to widths. What cannot be filled in stays as it is.
pub fn fill(format: &str, words: &[Word], floats: &[f64]) -> String {
    fill_from(format, Arguments::Apart(words.iter(), floats.iter()))
}

fn fill_from(format: &str, mut arguments: Arguments) -> String {
    let long = if matches!(arguments, Arguments::Windows(_)) { "ll" } else { "l" };
    let (mut filled, mut rest) = (String::new(), format);
    while let Some((before, after)) = rest.split_once('%') {
        let ending = after.trim_start_matches(|c: char| c.is_ascii_digit() || "-+#.*hlzjt".contains(c));
        let options = &after[..after.len() - ending.len()];
        options.matches('*').for_each(|_| _ = arguments.word());
        let is_long = options.contains(long) || options.contains(['z', 'j', 't']);
        let unsigned = |word: Word| if is_long { word } else { word as u32 as Word };
        let value = match ending.chars().next() {
            Some('%') => Some("%".to_owned()),
            Some('s') => arguments.word().and_then(text_at),
            Some('c') => arguments.word().map(|word| char::from(word as u8).to_string()),
            Some('d' | 'i') if is_long => arguments.word().map(|word| (word as isize).to_string()),
            Some('d' | 'i') => arguments.word().map(|word| (word as i32).to_string()),
            Some('u') => arguments.word().map(|word| unsigned(word).to_string()),
            Some('x' | 'X') => arguments.word().map(|word| format!("{:x}", unsigned(word))),
            Some('p') => arguments.word().map(|word| format!("{word:#x}")),
            Some('e' | 'E' | 'f' | 'F' | 'g' | 'G') => arguments.float().map(|float| format!("{float:?}")),
            _ => None,
        };
        filled += before;
        filled += value.as_deref().unwrap_or("%");
        rest = if value.is_some() { &ending[1..] } else { after };
    }
    filled + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_is_filled_in_and_finished_text_survives() {
        let words = [c"gear".as_ptr() as Word, -3i32 as u32 as Word, 1 << 40];
        assert_eq!(fill("%s %3d, %.2f%% of %zu", &words, &[0.5]), "gear -3, 0.5% of 1099511627776");
        assert_eq!(fill("100% sure of %s, %n and %", &[8], &[]), "100% sure of %s, %n and %");
    }
}
