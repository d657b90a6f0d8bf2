//! The words of the evidence and of the annex, for a reader who does not use dopetest.

use crate::format::Record;
use crate::report::typeset::{Flow, Style, Table, palette};

const GENERAL: [(&str, &str); 7] = [
    ("Standard", "The official test, such as a driving cycle at its prescribed temperature."),
    ("Contract", "What scenario files and the evidence call the criterion. It is no agreement between parties."),
    ("kappa_i, kappa_o", "How far an input may differ from the standard, and how far an output may then change."),
    ("Measure", "One figure for a whole run, such as a mass per kilometre."),
    ("Distance", "The difference between two values of a signal, in the signal's unit. It is not a distance driven."),
    ("Witness", "The test that shows a finding. Its data are in witness.csv."),
    ("Digest", "A SHA-256 checksum, which changes if any file of the evidence is changed."),
];

const OF_SAMPLING: [(&str, &str); 7] = [
    ("Suspect", "A test that went past its bound once, and that new runs must confirm or dismiss."),
    ("Shrinking", "Runs that make a suspect as small and plain a departure from the standard as it can be."),
    ("Hits", "The confirming runs in which the event that was looked for occurred."),
    ("Diagnostic run", "A run that helps to explain a finding. It plays no part in the verdict."),
    ("Hausdorff distance", "The furthest that a result of one side lies from every result of the other."),
    ("Rarity", "The share of runs below which a behaviour counts as absent."),
    ("Cold start", "A run in a newly started process of the software. It does not mean a cold engine."),
];

const OF_CONFINEMENT: (&str, &str) =
    ("Landlock", "A feature of Linux, used here to limit what the software under test could reach while it ran.");

pub fn write(flow: &mut Flow, record: &Record) {
    let mut terms = GENERAL.to_vec();
    if record.statistics.is_some() || record.findings.iter().any(|finding| finding.confirmation.is_some()) {
        terms.extend(OF_SAMPLING);
    }
    let mut rules = record.controller.iter().flat_map(|controller| &controller.confinement);
    terms.extend(rules.any(|rule| rule.contains(OF_CONFINEMENT.0)).then_some(OF_CONFINEMENT));
    let start = flow.position();
    flow.section("Glossary");
    let mut table = Table::of_facts();
    // These are names, so they keep their own case.
    terms.iter().for_each(|(term, meaning)| {
        table.styled_row([(*term, Style::BODY.coloured(palette::GREY)), (*meaning, Style::BODY)])
    });
    flow.table(table);
    flow.keep_together_since(start);
}
