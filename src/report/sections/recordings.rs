//! What a verdict on a recording rests on, and how each file was read.

use crate::evidence::Record;
use crate::report::typeset::Flow;

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(monitor) = &record.monitor else { return };
    flow.section("How the files were read");
    flow.subsection(&format!("Recording: {}", monitor.recording.file));
    flow.facts(&monitor.recording.facts());
    for run in &monitor.standards {
        flow.subsection(&format!("Standard run of {}: {}", run.standard, run.reading.file));
        let mut facts = run.reading.facts();
        facts.extend(run.driving.iter().map(|driving| ("Driving".to_owned(), driving.describe())));
        flow.facts(&facts);
    }
}
