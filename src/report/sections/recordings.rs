//! What a verdict on a recording rests on, and how each file was read.

use crate::format::Record;
use crate::report::typeset::Flow;
use crate::text::quantity;

pub fn write(flow: &mut Flow, record: &Record) {
    let Some(monitor) = &record.monitor else { return };
    flow.section("How the files were read");
    flow.subsection(&format!("Recording: {}", monitor.recording.file));
    flow.facts(&monitor.recording.facts());
    for run in &monitor.standards {
        flow.subsection(&format!("Standard run of {}: {}", run.standard, run.reading.file));
        let mut facts = run.reading.facts();
        let measures = record.measures.iter().zip(&run.measures).filter_map(|(measure, value)| {
            Some((
                "Measure".to_owned(),
                format!("{} = {}", measure.signal.name, quantity((*value)?, &measure.signal.unit)),
            ))
        });
        facts.extend(measures);
        facts.extend(run.driving.iter().map(|driving| ("Driving".to_owned(), driving.describe())));
        flow.facts(&facts);
    }
}
