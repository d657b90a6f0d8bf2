//! Reading text in whichever encoding it was saved.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::str::Utf8Chunk;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::suggest;
use crate::error::{Error, Result};

/// The largest scenario or model file.
pub const SOURCE_LIMIT: u64 = 4 << 20;

/// The encoding of a file that starts with `bytes`: its byte-order mark, else UTF-16 by its zero
/// bytes, else UTF-8 if it is valid, else the Western Windows code page.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|b| **b == 0).count();
    match std::str::from_utf8(bytes) {
        _ if zeros(1) > head.len() / 4 => UTF_16LE,
        _ if zeros(0) > head.len() / 4 => UTF_16BE,
        Err(error) if error.error_len().is_some() => WINDOWS_1252,
        _ => UTF_8,
    }
}

/// UTF-8 where it is valid, and else the Western code page. Edited files have both.
pub fn utf8_or_western(bytes: &[u8]) -> Cow<'_, str> {
    let mixed = |_| {
        // Bytes of a code page that happen to be valid UTF-8 show by their invalid neighbours.
        let is_chance =
            |chunk: Utf8Chunk| !chunk.invalid().is_empty() && chunk.valid().ends_with(|c: char| !c.is_ascii());
        if bytes.utf8_chunks().any(is_chance) {
            return WINDOWS_1252.decode_without_bom_handling(bytes).0;
        }
        let mut text = String::with_capacity(bytes.len() + 8);
        for chunk in bytes.utf8_chunks() {
            text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
        }
        text.into()
    };
    std::str::from_utf8(bytes).map_or_else(mixed, Cow::from)
}

/// Whether `text` looks like another script that was read in the Western code page: accents in a long row.
pub fn is_garbled(text: &str) -> bool {
    let is_western = |c: char| {
        matches!(c, '\u{80}'..='\u{ff}' | 'ƒ' | '‚' | '„' | '†' | '‡' | 'ˆ' | '‰' | 'Š' | '‹' | 'Œ' | 'Ž' | '•')
    };
    text.split(|c| !is_western(c) || c == '\u{a0}').any(|run| run.chars().count() >= 4)
}

/// The fix for a path at which there is no file, if its folder has one with a similar name.
pub fn suggest_file(missing: &Path) -> Option<String> {
    let folder = missing.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let siblings = folder.read_dir().ok().filter(|_| !missing.exists())?.flatten();
    let mut siblings: Vec<_> = siblings.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    siblings.sort();
    Some(suggest(&missing.file_name()?.to_string_lossy(), siblings)).filter(|fix| fix.ends_with('?'))
}

/// A file that the user named could not be opened; `action` is as for [`Error::io`].
pub fn unreadable(action: &str, path: &Path, error: &std::io::Error) -> Error {
    Error::io(action, path, error).fix(suggest_file(path).unwrap_or("check the path and its spelling".to_owned()))
}

/// Reads a scenario or model, whatever its encoding, with every line ending as `\n`.
pub fn read_source(path: &Path, what: &str) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(SOURCE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(&format!("read the {what}"), path, &error))?;
    if bytes.len() as u64 > SOURCE_LIMIT {
        return Err(Error::new(format!("the {what} is larger than {} MiB", SOURCE_LIMIT >> 20))
            .fix("check that this is the right file; long traces belong in a CSV file of their own")
            .in_file(path));
    }
    let text = match encoding_of(&bytes) {
        wide if wide == UTF_16LE || wide == UTF_16BE => wide.decode(&bytes).0,
        _ => utf8_or_western(&bytes),
    };
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_are_told_apart() {
        assert_eq!(encoding_of("°C".as_bytes()), UTF_8);
        assert_eq!(encoding_of(b"\xb0C"), WINDOWS_1252);
        assert_eq!(encoding_of(b"a\0=\x001\0"), UTF_16LE);
        assert_eq!(encoding_of(b"\xfe\xff\0a"), UTF_16BE);
    }

    #[test]
    fn a_stray_byte_spoils_nothing_and_another_script_is_noticed() {
        assert_eq!(utf8_or_western(&["Köln, 23 ".as_bytes(), b"\xb0C"].concat()), "Köln, 23 °C");
        assert!(is_garbled(&utf8_or_western(&encoding_rs::GBK.encode("记哆梆即").0)));
        assert!(!["Größe ±2 °C", "«Стенд»", "试验台"].into_iter().any(is_garbled));
    }
}
