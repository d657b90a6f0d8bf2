//! Raw traces of a CAN bus. They hold frames and no signals, so they are recognised only to be refused.

use super::heading::key;
use crate::error::Error;

pub fn undecoded(format: &str) -> Error {
    Error::new(format!("this is a raw CAN trace ({format}), which holds frames and not signals"))
        .fix("decode it with the vehicle's DBC file first, and save the signals as MDF or CSV")
}

/// The name of the trace format, for a file that begins with the bytes `start`.
pub fn trace_format(start: &[u8]) -> Option<&'static str> {
    if start.starts_with(b"LOGG") && start.contains(&0) {
        return Some("BLF");
    }
    let text = String::from_utf8_lossy(start).to_lowercase();
    text.lines().find_map(|line| format_of_line(line.trim_start_matches('\u{feff}').trim()))
}

fn format_of_line(line: &str) -> Option<&'static str> {
    let words: Vec<&str> = line.split_whitespace().collect();
    match words[..] {
        ["base", "hex" | "dec", "timestamps", ..] | [_, _, _, "rx" | "tx", "d", _, ..] => Some("ASC"),
        [_, "canfd", _, "rx" | "tx", ..] => Some("ASC"),
        _ if line.starts_with(";$fileversion") => Some("TRC"),
        [number, _, "rx" | "tx", _, _, ..] if number.ends_with(')') => Some("TRC"),
        [time, bus, frame, ..] if time.starts_with('(') && bus.contains("can") && frame.contains('#') => {
            Some("candump")
        }
        _ => names_frame_fields(line).then_some("a table of frames"),
    }
}

fn names_frame_fields(line: &str) -> bool {
    let names: Vec<String> = line.split([',', ';', '\t']).map(key).collect();
    let has = |spellings: &[&str]| names.iter().any(|name| spellings.contains(&name.as_str()));
    has(&["id", "canid", "arbitrationid", "identifier"])
        && has(&["dlc", "len", "datalength"])
        && has(&["data", "databytes", "d0", "d1", "byte0", "byte1"])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn traces_are_named_and_tables_of_signals_are_not() {
        let cases = [
            ("date Sat Mar 02 10:00:00.000 am 2024\nbase hex  timestamps absolute\n", Some("ASC")),
            ("   0.013000 1  1A0             Rx   d 8 00 10 00 00 00 00 00 00\n", Some("ASC")),
            (";$FILEVERSION=2.1\n", Some("TRC")),
            ("     1)      1841.0  Rx         0001  8  00 00 00 00 00 00 00 00\n", Some("TRC")),
            ("(1709373600.013000) can0 1A0#0010000000000000\n", Some("candump")),
            ("Time Stamp,ID,Extended,Bus,LEN,D1,D2\n", Some("a table of frames")),
            ("LOGG\u{90}\0\0\0", Some("BLF")),
            ("LOGGER 7\ntime,id,speed\n0,1,2\n", None),
        ];
        for (start, format) in cases {
            assert_eq!(trace_format(start.as_bytes()), format, "{start}");
        }
    }
}
