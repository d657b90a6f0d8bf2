//! Sizes and lengths of time, as people type them.

use std::time::Duration;

use crate::error::{Error, Result};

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
