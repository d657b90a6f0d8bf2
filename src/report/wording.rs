//! Words that several parts of a report share.

use crate::contract::BoundWords;
use crate::format::{Basis, BoundKind, FindingKind, Record, SignalRecord, Verdict, Worst};
use crate::report::typeset::{Colour, palette};

/// A table cell with nothing to say.
pub const BLANK: &str = "–";

pub const NO_INTENT: &str = "It does not show intent, or that any law was broken.";

pub const MISSING_GLYPHS: &str = "Characters shown as [U+…] are in no font on the computer that drew this. Install a \
                                  font that has them, such as one of the Noto fonts, and draw it again with `dopetest report`.";

pub use crate::text::{distinguish as apart, times_limit};

/// The output distance and its bound, with their unit.
pub fn distance_and_bound(figures: &Worst) -> Option<(String, Option<String>)> {
    let sign = match figures.bound_kind {
        BoundKind::Max => "≤ ",
        BoundKind::Min => "≥ ",
        _ => "",
    };
    let bound = figures.bound.map(|_| format!("{sign}{}", figures.bound_in_words()));
    figures.output_distance.map(|_| (figures.distance_in_words(), bound))
}

/// Whether a test of a campaign that passed went past its bound.
pub fn has_stray_run(record: &Record) -> bool {
    record.statistics.as_ref().and_then(|statistics| statistics.smallest_margin).is_some_and(|margin| margin < 0.0)
}

/// The two cells of a table that say how far an output went, and how far it may. A fault stands in for a distance.
pub fn distance_cells(record: &Record) -> [Option<String>; 2] {
    let (distance, bound) = record.figures().and_then(distance_and_bound).unzip();
    let fault = record.leading_finding().and_then(|finding| finding.fault.as_ref());
    [distance.or(fault.map(|fault| kind(fault.kind).to_owned())), bound.flatten()]
}

/// The statement of conformity.
pub fn conformity(record: &Record) -> &'static str {
    match record.verdict {
        Verdict::Passed if record.trip.is_some() => "The screening found nothing to follow up",
        Verdict::Suspected if record.trip.is_some() => "The screening found something to follow up",
        Verdict::Doped => "The criterion is not met",
        Verdict::Passed if record.basis == Basis::Recording => "The criterion is met in this test",
        Verdict::Passed => "No failure of the criterion was found",
        Verdict::Clean => "The model meets the criterion",
        Verdict::Suspected => "Undecided: a failure was seen, but not confirmed",
        Verdict::Inconclusive => "Undecided: no conclusion can be drawn",
    }
}

/// The same for a cell of a table.
pub fn conformity_briefly(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Doped => "not met",
        Verdict::Passed => "no failure found",
        Verdict::Clean => "met by the model",
        Verdict::Suspected => "undecided, failure seen",
        Verdict::Inconclusive => "undecided",
    }
}

/// The verdict's name in the evidence, with its definition.
pub fn verdict_defined(verdict: Verdict) -> String {
    let definition = match verdict {
        Verdict::Doped => "a result outside the criterion was confirmed",
        Verdict::Passed => "the tests that were made found no result outside the criterion, which is not a proof",
        Verdict::Clean => "a model was proved to stay within the criterion",
        Verdict::Suspected => "a result outside the criterion was seen, and could be neither confirmed nor dismissed",
        Verdict::Inconclusive => "too little could be judged",
    };
    format!("“{verdict}”, which means that {definition}")
}

/// A sentence of the evidence in a report's words. Nobody signed the "contract" of a scenario, so a report calls it the
/// criterion, and says that it is met or not.
pub fn neutral(text: &str) -> String {
    const REWORDINGS: [(&str, &str); 11] = [
        ("The controller breaks its contract. ", ""),
        ("breaks its contract", "does not meet the criterion"),
        ("breaks the contract", "does not meet the criterion"),
        ("broke the contract", "failed the criterion"),
        ("keeps the contract", "meets the criterion"),
        ("stays under the contract and keeps it", "is covered by the criterion, and meets it"),
        ("under the contract", "within what the criterion covers"),
        ("leaves the contract", "leaves what the criterion covers"),
        ("the contract", "the criterion"),
        ("The contract", "The criterion"),
        ("No violation", "No failure"),
    ];
    REWORDINGS.iter().fold(ended(text), |text, (from, to)| text.replace(from, to))
}

/// A signal's own bound, for a table or a legend.
pub fn bound_briefly(signal: &SignalRecord) -> Option<String> {
    Some(BoundWords { bound: &signal.own_bound()?, unit: &signal.unit }.briefly())
}

/// Whether the figures come from a vehicle or from a computer.
pub fn origin(record: &Record) -> &'static str {
    match record.basis {
        Basis::Recording => "measured: read from the recordings as they were supplied",
        Basis::Exhaustive | Basis::Proof if record.statistics.is_none() => {
            "calculated from the software or a model of it; no vehicle was measured"
        }
        _ => "simulated: the software was run on a computer, and no vehicle was measured",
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
        FindingKind::Distance => "change beyond what is allowed",
        FindingKind::Discontinuity => "jump in an output",
        FindingKind::Mean => "mean beyond what is allowed",
        FindingKind::Quantile => "distribution shifted beyond what is allowed",
        FindingKind::Limit => "value beyond what is allowed",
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
