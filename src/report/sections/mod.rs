//! What `report.pdf` says, in the order in which it says it.

mod confirmation;
mod contract;
mod declared;
mod exhaustive;
mod findings;
pub mod front;
mod glossary;
pub mod key_figures;
mod method;
mod pair;
pub mod particulars;
mod proof;
mod recordings;
mod retest;
pub mod scope;
pub mod signatures;
pub mod statement;
mod statistics;
pub mod trip;

use super::typeset::{Flow, Page, TEXT_WIDTH, paginate};
use super::wording;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::Record;

pub fn pages(evidence: &Evidence) -> Result<Vec<Page>> {
    let record = &evidence.record;
    if let Some(trip) = &record.trip {
        return trip::pages(evidence, trip);
    }
    let mut flow = Flow::new(TEXT_WIDTH);
    front::write(&mut flow, evidence)?;
    let notices = flow.position();
    flow.break_page();
    particulars::write(&mut flow, record);
    if let Some(replay) = &record.replay {
        flow.section_of_facts("Replay", &replay.facts());
        if record.statistics.is_some() || !replay.repeated {
            flow.note("The figures and charts of this report are those of the result that was replayed.");
        }
    }
    retest::write(&mut flow, record);
    findings::write(&mut flow, evidence)?;
    declared::write(&mut flow, record);
    recordings::guard_bands(&mut flow, record);
    method::write(&mut flow, record);
    signatures::sign_off(&mut flow, evidence);

    flow.annex("Technical annex");
    confirmation::write(&mut flow, record)?;
    statistics::write(&mut flow, evidence)?;
    proof::write(&mut flow, record);
    recordings::write(&mut flow, record);
    exhaustive::write(&mut flow, record);
    contract::write(&mut flow, record);
    particulars::confinement(&mut flow, record);
    glossary::write(&mut flow, record);
    Ok(finish(flow, notices, record))
}

/// `notices` is the place on the first page for what the report has to say about itself.
fn finish(mut flow: Flow, notices: usize, record: &Record) -> Vec<Page> {
    signatures::end(&mut flow);
    if flow.lacks_glyphs() {
        let mut notice = Flow::new(TEXT_WIDTH);
        notice.note(wording::MISSING_GLYPHS);
        flow.insert(notices, notice);
    }
    paginate(flow, &format!("Test report {}", record.id), &record.scenario)
}
