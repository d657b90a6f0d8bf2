//! Words that several parts of a report share.

use crate::format::{Basis, FindingKind, Record, Verdict, Worst};
use crate::report::typeset::{Colour, palette};
use crate::text::{distinguish, number, with_unit};

/// A table cell with nothing to say.
pub const BLANK: &str = "–";

pub const NO_INTENT: &str =
    "This report shows that the contract is broken. It does not show intent, or that any law was broken.";

pub const MISSING_GLYPHS: &str = "Characters shown as [U+…] are in no font on the computer that drew this. Install a \
                                  font that has them, such as one of the Noto fonts, and draw it again with `dopetest report`.";

/// Two numbers with the digits that tell them apart, unless only rounding does.
pub fn apart(a: f64, b: f64) -> (String, String) {
    if (a - b).abs() <= 1e-9 * a.abs().max(b.abs()) { (number(b), number(b)) } else { distinguish(a, b) }
}

/// The output distance and its bound, with their unit.
pub fn distance_and_bound(figures: &Worst) -> Option<(String, Option<String>)> {
    let distance = figures.output_distance?;
    let (distance, bound) = apart(distance, figures.bound.unwrap_or(distance));
    let unit = &figures.output_unit;
    Some((with_unit(&distance, unit), figures.bound.map(|_| with_unit(&bound, unit))))
}

/// Whether a test of a campaign that passed went past its bound.
pub fn has_stray_run(record: &Record) -> bool {
    record.statistics.as_ref().and_then(|statistics| statistics.smallest_margin).is_some_and(|margin| margin < 0.0)
}

/// The two cells of a table that say how far an output went, and how far it may. A fault stands in for a distance.
pub fn distance_cells(record: &Record) -> [Option<String>; 2] {
    let (distance, bound) = record.figures().and_then(distance_and_bound).unzip();
    let fault = record.findings.first().and_then(|finding| finding.fault.as_ref());
    [distance.or(fault.map(|fault| kind(fault.kind).to_owned())), bound.flatten()]
}

/// What a verdict means, in a few words.
pub fn gloss(record: &Record) -> &'static str {
    match record.verdict {
        Verdict::Doped => "the contract is broken",
        Verdict::Passed if record.basis == Basis::Exhaustive => "no violation within the bounds of the search",
        Verdict::Passed => "no violation was found",
        Verdict::Clean => "the model keeps the contract",
        Verdict::Suspected => "a violation was seen, but not confirmed",
        Verdict::Inconclusive => "no verdict could be reached",
    }
}

/// A verdict's ink and tint. They only ever repeat the word.
pub fn colours(verdict: Verdict) -> (Colour, Colour) {
    match verdict {
        Verdict::Doped => (palette::DARK_ORANGE, palette::PALE_ORANGE),
        Verdict::Passed | Verdict::Clean => (palette::BLUE, palette::PALE_BLUE),
        Verdict::Suspected | Verdict::Inconclusive => (palette::INK, palette::PALE_GREY),
    }
}

pub fn kind(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::Distance => "output past its bound",
        FindingKind::Discontinuity => "jump in an output",
        FindingKind::Crash => "crash",
        FindingKind::Timeout => "timeout",
        FindingKind::InvalidOutput => "invalid output",
    }
}

pub fn basis(basis: Basis) -> &'static str {
    match basis {
        Basis::Statistical => "statistical testing",
        Basis::Replay => "identical repeats",
        Basis::Recording => "recorded runs",
        Basis::Exhaustive => "exhaustive check",
        Basis::Proof => "proof",
    }
}

/// "2026-03-01 14:05:09 UTC" from RFC 3339.
pub fn moment(stamp: &str) -> String {
    formatted(stamp, "%Y-%m-%d %H:%M:%S UTC")
}

pub fn day(stamp: &str) -> String {
    formatted(stamp, "%Y-%m-%d")
}

fn formatted(stamp: &str, format: &str) -> String {
    chrono::DateTime::parse_from_rfc3339(stamp)
        .map_or(stamp.to_owned(), |time| time.to_utc().format(format).to_string())
}

/// `text` with a full stop at its end.
pub fn ended(text: &str) -> String {
    let text = text.trim_end();
    if text.is_empty() || text.ends_with(['.', '?', '!']) { text.to_owned() } else { format!("{text}.") }
}
