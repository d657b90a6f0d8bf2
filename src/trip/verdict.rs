//! What the trips show, in a verdict and sentences. Observation alone never gives `doped`.

use super::drive::Drive;
use super::parts::TOTAL;
use super::rules;
use crate::contract::Measure;
use crate::finding::Conclusion;
use crate::format::{Basis, TripPart, TripRecord, Verdict, Warning};
use crate::text::{count, figure, figure_against, list, quantity, with_unit};

const SCREENING: &str = "This is a screening, not a type-approval result.";
/// The parts that the rules hold against a limit.
const LIMITED_PARTS: [&str; 2] = ["urban", TOTAL];

pub fn conclude(record: &TripRecord, measures: &[Measure], drives: &[Drive]) -> Conclusion {
    let excesses = excesses(record, measures);
    let is_above_limit = record
        .recordings
        .iter()
        .flat_map(|trip| &trip.parts)
        .any(|part| LIMITED_PARTS.contains(&part.name.as_str()) && !part.above_limit.is_empty());
    let failed = record.checks.iter().filter(|check| check.passed == Some(false)).count();
    let total = &record.parts[record.parts.len() - 1];
    let is_undefined = |measure: &&Measure| {
        measure.limit.is_some()
            && record.recordings.iter().any(|trip| trip.parts[trip.parts.len() - 1].measure(&measure.name).is_none())
    };
    let undefined = list(measures.iter().filter(is_undefined).map(|measure| &measure.name));
    let verdict = if is_above_limit || !record.leads.is_empty() {
        Verdict::Suspected
    } else if failed > 0 || record.searched.is_empty() || !undefined.is_empty() {
        Verdict::Inconclusive
    } else {
        Verdict::Passed
    };
    let trips =
        if drives.len() == 1 { "The trip covers".to_owned() } else { format!("The {} trips cover", drives.len()) };
    let mut sentences = vec![format!("{trips} {} km.", figure(total.km))];
    sentences.extend(measures.iter().filter_map(|measure| in_all(measure, total)));
    if is_above_limit && total.above_limit.is_empty() {
        sentences.push(format!(
            "A limit is exceeded in {}.",
            if drives.len() == 1 { "the urban part" } else { "an urban part or a single trip" }
        ));
    }
    if !undefined.is_empty() {
        sentences.push(format!("There is no value of {undefined} to compare with its limit."));
    }
    sentences.push(of_leads(record));
    if failed > 0 {
        sentences.push(format!(
            "Of the checks of how the car was driven, {failed} {} not met.",
            if failed == 1 { "is" } else { "are" }
        ));
    }
    sentences.push(SCREENING.to_owned());
    let mut conclusion = Conclusion::new(verdict, Basis::Recording, sentences.join(" "));
    conclusion.warnings = excesses;
    conclusion.warnings.extend(drives.iter().flat_map(cautions));
    conclusion
}

fn in_all(measure: &Measure, total: &TripPart) -> Option<String> {
    let value = with_unit(&figure_against(total.measure(&measure.name)?, measure.limit.as_slice()), &measure.unit);
    let side = if total.above_limit.contains(&measure.name) { "above" } else { "within" };
    Some(format!(
        "In all, {} is {value}, {side} its limit of {}.",
        measure.title(),
        quantity(measure.limit?, &measure.unit)
    ))
}

fn of_leads(record: &TripRecord) -> String {
    let Some(first) = record.leads.first() else {
        return match record.searched.is_empty() {
            true => "There is too little driving with a measured emission to look for switches.".to_owned(),
            false => format!(
                "No switch stands out in {}; one that was set throughout, or never, cannot show.",
                list(&record.searched)
            ),
        };
    };
    let rivals = record.leads[1..].iter().filter(|lead| lead.group == first.group).map(|lead| &lead.cause);
    let rivals = list(rivals).replace(" and ", " or ");
    let doubt =
        if rivals.is_empty() { String::new() } else { format!(" That cannot be told apart from a step {rivals}.") };
    format!(
        "In similar driving, {} is about {} times as high {}.{doubt} This is a lead, which only a test on the \
         dynamometer can decide.",
        first.emission,
        crate::text::significant(first.factor, 2),
        first.cause
    )
}

fn excesses(record: &TripRecord, measures: &[Measure]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for (trip, measure) in record.recordings.iter().flat_map(|trip| measures.iter().map(move |measure| (trip, measure)))
    {
        let above = trip.parts.iter().filter(|part| part.above_limit.contains(&measure.name));
        let above = list(above.filter_map(|part| {
            Some(format!("{} {}", part.name, figure_against(part.measure(&measure.name)?, measure.limit.as_slice())))
        }));
        if let Some(limit) = measure.limit.filter(|_| !above.is_empty()) {
            let limit = quantity(limit, &measure.unit);
            let message =
                format!("In {}, {} is above its limit of {limit}: {above}.", trip.reading.file, measure.title());
            warnings.push(Warning::new(Warning::LIMIT_EXCEEDED, message));
        }
    }
    warnings
}

fn cautions(drive: &Drive) -> Vec<Warning> {
    let reading = &drive.reading;
    let mut warnings: Vec<Warning> = reading.warnings().collect();
    let unread = list(&drive.unread);
    if !unread.is_empty() {
        let message = format!("{} gives no values of {unread}, so no switch on that can show.", reading.file);
        warnings.push(Warning::new("signal-not-read", message));
    }
    let filled = reading.signals.iter().filter(|signal| signal.filled_steps > 0);
    let filled = list(filled.map(|signal| format!("{} of {}", count(signal.filled_steps as u64, "step"), signal.name)));
    if !filled.is_empty() {
        warnings.push(Warning::new("gaps-bridged", format!("Gaps in {} were bridged: {filled}.", reading.file)));
    }
    if rules::is_extended(drive) {
        let message = format!(
            "{} was partly driven in extended conditions: outside 0 to 30 °C, or above 700 m. The rules would reduce \
             the \
             emissions of that time; these figures do not.",
            reading.file
        );
        warnings.push(Warning::new("extended-conditions", message));
    }
    warnings
}
