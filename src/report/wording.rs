//! Words that several parts of a report share.

use crate::contract::BoundWords;
use crate::format::{Basis, BoundKind, FindingKind, Record, SignalRecord, Verdict, Worst};
use crate::report::typeset::{Colour, palette};
use crate::text::capitalised;

/// A table cell with nothing to say.
pub const BLANK: &str = "–";

pub const NO_DEVIATIONS: &str = "None stated by the laboratory.";

pub const NO_INTENT: &str = "It does not show intent, or that any law was broken.";

pub const MISSING_GLYPHS: &str = "Characters shown as [U+…] are in no font on the computer that drew this. Install a \
                                  font that has them, such as one of the Noto fonts, and draw it again with `dopetest report`.";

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
        Verdict::Passed if has_stray_run(record) => "No failure of the criterion was confirmed",
        Verdict::Passed => "No failure of the criterion was found",
        Verdict::Clean => "The model meets the criterion",
        Verdict::Suspected => "Undecided: a failure was seen, but not confirmed",
        Verdict::Inconclusive => "Undecided: no conclusion can be drawn",
    }
}

/// The same for a cell of a table. `verdict` is that of `record`, or of a part of it.
pub fn conformity_briefly(record: &Record, verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Passed if record.trip.is_some() => "nothing to follow up",
        Verdict::Suspected if record.trip.is_some() => "to follow up",
        Verdict::Passed if record.basis == Basis::Recording => "met",
        Verdict::Doped => "not met",
        Verdict::Passed if has_stray_run(record) => "no failure confirmed",
        Verdict::Passed => "no failure found",
        Verdict::Clean => "met by the model",
        Verdict::Suspected => "undecided, failure seen",
        Verdict::Inconclusive => "undecided",
    }
}

/// The verdict's name in the evidence, with its definition.
pub fn verdict_defined(record: &Record) -> String {
    let verdict = record.verdict;
    let definition = match verdict {
        Verdict::Passed if record.trip.is_some() => {
            "there is no sign of a switch, and each whole trip and its urban part are within the limits"
        }
        Verdict::Suspected if record.trip.is_some() => "the trips show a sign of a switch, or a figure above a limit",
        Verdict::Inconclusive if record.trip.is_some() => {
            "the driving missed a check, or too little could be evaluated"
        }
        Verdict::Passed if record.basis == Basis::Recording => "this test met the criterion; other tests may not",
        Verdict::Doped => "a result outside the criterion was confirmed",
        Verdict::Passed => "no failure was confirmed in these tests; that is not a proof",
        Verdict::Clean => "a model was proved to stay within the criterion",
        Verdict::Suspected => "a result outside the criterion was seen, and could be neither confirmed nor dismissed",
        Verdict::Inconclusive => "too little could be judged",
    };
    format!("“{verdict}”, which means that {definition}")
}

/// Whether the figures are those of one test run and the standard run nearest to it, among runs that vary.
pub fn is_one_noisy_run(record: &Record) -> bool {
    record.findings.is_empty() && record.statistics.as_ref().is_some_and(|sampling| sampling.noisy)
}

/// What the run that is compared with the standard is called.
pub fn test_side(record: &Record) -> &'static str {
    match record.basis {
        Basis::Recording => "recording",
        _ if !record.findings.is_empty() => "test",
        Basis::Exhaustive | Basis::Proof => "worst case",
        _ => "worst test",
    }
}

/// A title that begins with a signal. It gets a capital if that is an ordinary word, but a name such as `nox_per_km`,
/// `eGR` or `co` stays as its author wrote it.
pub fn heading(title: &str) -> String {
    const LONGEST_ABBREVIATION: usize = 3;
    let mut words = title.split([' ', ',', ':', '\n']);
    let first = words.next().unwrap_or_default();
    let is_phrase = words.next().is_some_and(|word| word.starts_with(char::is_lowercase));
    let is_word = first.chars().all(|letter| letter.is_lowercase() || letter == '-');
    if is_word && (is_phrase || first.chars().count() > LONGEST_ABBREVIATION) {
        capitalised(title)
    } else {
        title.to_owned()
    }
}

/// A signal's own bound, for a table or a legend.
pub fn bound_briefly(signal: &SignalRecord) -> Option<String> {
    Some(BoundWords { bound: &signal.own_bound()?, unit: &signal.unit }.briefly())
}

/// Whether the figures come from a vehicle or from a computer.
pub fn origin(record: &Record) -> String {
    let plant = record.controller.as_ref().and_then(|controller| controller.plant.as_ref());
    match (record.basis, plant) {
        (Basis::Recording, _) => "Measured: read from the recordings as they were supplied.".to_owned(),
        (Basis::Exhaustive | Basis::Proof, _) if record.statistics.is_none() => {
            "Calculated from the software or a model of it; no vehicle was measured.".to_owned()
        }
        (_, Some(plant)) => format!(
            "Simulated: the software ran in closed loop with the laboratory's simulation {}; no vehicle was measured.",
            plant.text
        ),
        _ => "Simulated: the software was run on a computer, and no vehicle was measured.".to_owned(),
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
