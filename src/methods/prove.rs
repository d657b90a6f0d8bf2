//! `prove`: an SMT solver decides the contract on a model.

use std::time::SystemTime;

use super::standards;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::progress::{self, Event, Observer};
use crate::prove::{Limits, Solver};
use crate::scenario::Scenario;

/// The turns to which a loop is unrolled unless the user asks otherwise.
pub const UNROLL: u32 = 128;

pub fn prove(scenario: &Scenario, solver: &Solver, limits: Limits, observer: Observer) -> Result<Evidence> {
    let started = SystemTime::now();
    let controller = scenario.prepare_controller()?;
    scenario.refuse_sampled_keys("prove", !controller.is_deterministic())?;
    let warnings = standards::run(scenario, &*controller)?;
    observer(Event::Stage("putting questions to the solver"));
    let proving = || crate::prove::prove(scenario, solver, limits);
    let (mut conclusion, proof) = progress::watch(observer, limits.time, || solver.questions_answered(), proving)?;
    standards::add_warnings(scenario, warnings, &mut conclusion);
    let mut evidence = Evidence::new(scenario, conclusion, "prove", 0, started, Some(&controller.describe()));
    evidence.attachments.extend(proof.queries.iter().map(|query| (query.file.clone(), query.script.clone().into())));
    evidence.record.proof = Some(proof);
    Ok(evidence)
}
