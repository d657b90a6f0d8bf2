//! Text in and out: decoding what people saved, and wording numbers, lists and suggestions.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::str::Utf8Chunk;
use std::time::Duration;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub use crate::error::printable;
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

/// Reads a scenario or model, whatever its encoding, with every line ending as `\n`.
pub fn read_source(path: &Path, what: &str) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(SOURCE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::io(&format!("read the {what}"), path, &error).fix("check the path and its spelling"))?;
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

/// The fix for a word that is not among `known`: the nearest one, or else the whole list.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let nearest = known
        .iter()
        .map(|name| (strsim::damerau_levenshtein(&word, &name.to_lowercase()), name))
        .filter(|(edits, name)| {
            *edits <= (word.len() + 1) / 3 || (word.len() > 2 && name.to_lowercase().starts_with(&word))
        })
        .min_by_key(|(edits, _)| *edits);
    match nearest {
        Some((_, name)) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there is none to choose from".to_owned(),
        None => format!("choose from {}", list(known.iter().take(40).map(|name| format!("`{name}`")))),
    }
}

/// A word as one would type it in a shell.
pub fn shell_quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./=:,+@%{}".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// `text` as a string in TOML.
pub fn toml_string(text: &str) -> String {
    // JSON escapes all that TOML needs escaped, except for DEL.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// `name` as a key in TOML.
pub fn toml_key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.to_owned() } else { toml_string(name) }
}

/// "a", "a and b", "a, b and c".
pub fn list<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.as_ref().to_owned()).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// A number for people: four significant digits, and no trailing zeros.
pub fn number(value: f64) -> String {
    significant(value, 4)
}

pub fn significant(value: f64, digits: i32) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    if !value.is_finite() {
        return value.to_string();
    }
    let magnitude = value.abs().log10().floor() as i32;
    let trimmed = |text: &str| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    if (-5..9).contains(&magnitude) {
        return trimmed(&format!("{value:.*}", (digits - 1 - magnitude).max(0) as usize));
    }
    let scientific = format!("{value:.*e}", (digits - 1).max(0) as usize);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    format!("{}e{exponent}", trimmed(mantissa))
}

/// Two numbers with as many digits as it takes to tell them apart.
pub fn distinguish(a: f64, b: f64) -> (String, String) {
    let digits = (4..17).find(|&digits| a == b || significant(a, digits) != significant(b, digits));
    (significant(a, digits.unwrap_or(17)), significant(b, digits.unwrap_or(17)))
}

/// The number with the fewest digits from `a` to `b`, both included.
pub fn plainest_between(a: f64, b: f64) -> f64 {
    let (low, high, middle) = (a.min(b), a.max(b), (a + b) / 2.0);
    let slack = 1e-12 * middle.abs();
    let rounded = (0..17).filter_map(|digits| format!("{middle:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|plain| (low - slack..=high + slack).contains(plain)).unwrap_or(middle)
}

/// "14.3 km/h", or the bare number where there is no unit.
pub fn quantity(value: f64, unit: &str) -> String {
    with_unit(&number(value), unit)
}

/// A time with all the digits that a log has, down to the microsecond.
pub fn seconds(time: f64) -> String {
    format!("{} s", significant((time * 1e6).round() / 1e6, 9))
}

pub fn with_unit(number: &str, unit: &str) -> String {
    match unit {
        "" => number.to_owned(),
        unit => format!("{number} {}", unit_symbol(unit)),
    }
}

/// A unit as it is printed: `degC` is °C.
pub fn unit_symbol(unit: &str) -> &str {
    match unit {
        "degC" => "°C",
        "degF" => "°F",
        other => other,
    }
}

/// "1 run", "12,000 runs".
pub fn count(amount: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(amount), if amount == 1 { "" } else { "s" })
}

/// "12,000".
pub fn grouped(amount: u64) -> String {
    match amount {
        0..1000 => amount.to_string(),
        _ => format!("{},{:03}", grouped(amount / 1000), amount % 1000),
    }
}

/// A share from 0 to 1, as "0.46%".
pub fn percent(share: f64) -> String {
    let digits = if share > 0.99 && share < 1.0 { 6 } else { 3 };
    format!("{}%", significant(100.0 * share, digits))
}

/// Bytes, from text such as "512 MB" or "4GiB".
pub fn size(text: &str) -> Option<u64> {
    const UNITS: [(&str, u64); 4] = [("k", 1), ("m", 2), ("g", 3), ("t", 4)];
    let text = text.trim().to_lowercase();
    let (amount, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = UNITS.into_iter().find_map(|(prefix, power)| match unit.strip_prefix(prefix)? {
        "b" => Some(1000u64.pow(power as u32)),
        "ib" | "" => Some(1 << (10 * power)),
        _ => None,
    });
    let bytes = amount.trim().parse::<f64>().ok().zip(factor).map(|(amount, factor)| amount * factor as f64);
    bytes.filter(|bytes| (0.0..1e18).contains(bytes)).map(|bytes| bytes as u64)
}

/// Seconds as a plain number, or a time such as "500ms", "10s" or "1h 30m".
pub fn duration(text: &str) -> Result<Duration> {
    let seconds = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds.or_else(|| humantime::parse_duration(text).ok());
    duration.filter(|duration| !duration.is_zero() && duration.as_secs() < 1 << 30).ok_or_else(|| {
        Error::new(format!("`{text}` is not a length of time"))
            .fix("write one above zero, such as 500ms, 10s, 5m or 2h")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits_without_trailing_zeros() {
        let cases = [(403.967, "404"), (0.65, "0.65"), (11013.2, "11013"), (-1.5e-7, "-1.5e-7"), (100.0, "100")];
        for (value, text) in cases {
            assert_eq!(number(value), text);
        }
        assert_eq!(distinguish(180.001, 180.0), ("180.001".into(), "180".into()));
        assert_eq!(count(1_002_003, "run"), "1,002,003 runs");
    }

    #[test]
    fn a_slip_gets_the_nearest_word_and_a_stranger_gets_the_list() {
        assert_eq!(suggest("kapa_i", ["kappa_o", "kappa_i"]), "did you mean `kappa_i`?");
        assert_eq!(suggest("zzz", ["a", "b"]), "choose from `a` and `b`");
    }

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

    #[test]
    fn escape_sequences_do_not_reach_a_terminal() {
        assert_eq!(printable("a\x1b[2Jb\n"), "a\u{fffd}[2Jb\n");
    }
}
