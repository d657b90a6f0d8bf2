//! The before-and-after table of a retest.

use crate::format::Record;
use crate::report::neutral::neutral;
use crate::report::typeset::{Align, Flow, Style, Table};

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(retest) = &record.retest else { return };
    flow.section("Before and after");
    flow.paragraph(&format!("Findings against the earlier result: {}.", retest.tally()));
    if !retest.findings.is_empty() {
        let mut table = Table::new(&["Status", "Earlier release", "This release"].map(|title| (title, Align::Left)));
        for finding in &retest.findings {
            let [before, after] = finding.before_and_after();
            let status = (finding.status.to_string(), Style::BODY.bold());
            table.styled_row([status, (neutral(&before), Style::PROSE), (neutral(&after), Style::PROSE)]);
        }
        flow.table(table);
        flow.note(
            "“Fixed” means that the test that failed before now meets the criterion, and that a new search found nothing with \
             the same trigger. “Remaining” means that the search found that trigger again, perhaps at another \
             threshold. A “new” finding may have been missed before.",
        );
    }
    let mut facts = retest.facts();
    let earlier = retest.controller.iter().flat_map(|controller| &controller.files);
    let replaced = earlier.filter(|file| record.controller.iter().all(|now| !now.files.contains(file)));
    facts.extend(replaced.map(|file| ("Replaced file".to_owned(), format!("{}\nSHA-256 {}", file.path, file.sha256))));
    flow.facts(&facts);
}
