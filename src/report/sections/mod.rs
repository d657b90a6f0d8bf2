//! What `report.pdf` says, in the order in which it says it.

mod contract;
mod exhaustive;
mod findings;
pub mod front;
mod method;
mod pair;
mod particulars;
mod proof;
mod recordings;
mod statistics;

use super::typeset::{Flow, Page, TEXT_WIDTH, paginate};
use super::wording;
use crate::error::Result;
use crate::evidence::Evidence;

pub fn pages(evidence: &Evidence) -> Result<Vec<Page>> {
    let record = &evidence.record;
    let mut flow = Flow::new(TEXT_WIDTH);
    let notices = front::write(&mut flow, evidence)?;
    particulars::write(&mut flow, record);
    if let Some(replay) = &record.replay {
        flow.section_of_facts("Replay", &replay.facts());
        if record.statistics.is_some() || !replay.repeated {
            flow.note("The figures and charts of this report are those of the result that was replayed.");
        }
    }
    findings::write(&mut flow, evidence)?;
    statistics::write(&mut flow, evidence)?;
    proof::write(&mut flow, record);
    recordings::write(&mut flow, record);
    exhaustive::write(&mut flow, record);
    contract::write(&mut flow, record);
    method::write(&mut flow, record);
    particulars::sign_off(&mut flow, evidence);
    if flow.lacks_glyphs() {
        let mut notice = Flow::new(TEXT_WIDTH);
        notice.note(wording::MISSING_GLYPHS);
        flow.insert(notices, notice);
    }
    Ok(paginate(flow, &format!("Test report {}", record.id), &record.scenario))
}
