//! Decides whether confinement, rather than the controller, caused a fault.
//!
//! Each new sort of fault is repeated once under the tracer. Confinement is blamed if something was refused that was
//! not refused in a successful run, or if the fault goes away when the controller is told that its requests succeeded.
//! Where tracing is impossible, the error messages are searched for "permission denied".

use std::sync::{Mutex, OnceLock, PoisonError};

use super::batch::Batcher;
use super::protocol::{Plan, Refusal, Tracing};
use super::{confine, wording};
use crate::controller::api::{Job, Run};
use crate::controller::files::Watch;
use crate::format::Fault;
use crate::trace::{Parameter, Trace};

/// Each sort of fault costs traced runs, so only this many sorts get them.
const SORTS_TRACED: usize = 32;

#[derive(Default)]
pub struct Diagnosis {
    /// A job that succeeded.
    success: OnceLock<(Trace, Vec<Parameter>, u64)>,
    /// What was refused in that job, and so need not make a run fail.
    harmless: OnceLock<Vec<Refusal>>,
    /// Each sort of fault seen so far, with the rule that caused it.
    known: Mutex<Vec<(String, Option<String>)>>,
}

impl Diagnosis {
    pub fn note_success(&self, job: &Job) {
        self.success.get_or_init(|| (job.inputs.clone(), job.parameters.to_vec(), job.seed));
    }

    /// The rule of confinement that is the likely cause of `fault`, which `job` met from a cold start.
    pub fn rule_behind(&self, plan: &Plan, fault: &Fault, job: &Job) -> Option<String> {
        let confinement = &plan.confinement;
        let suggested = || wording::rule_suggested_by(&fault.stderr).filter(|_| confine::restricts_files(confinement));
        let last_line = fault.stderr.lines().last().unwrap_or_default();
        let sort: String = fault.cause.chars().chain(last_line.chars()).filter(|c| c.is_alphabetic()).collect();
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, rule)) = known.iter().find(|known| known.0 == sort) {
            return rule.clone();
        }
        if known.len() == SORTS_TRACED {
            return suggested();
        }
        let rule = match traced(plan, job, Tracing::Watch) {
            Some((mut refusals, _)) => {
                refusals.retain(|refusal| *refusal == Refusal::Memory || confine::restricts_files(confinement));
                self.likely_cause(plan, fault, job, &refusals).map(|it| wording::refusal_rule(it, confinement))
            }
            None => suggested(),
        };
        known.push((sort, rule.clone()));
        rule
    }

    fn likely_cause<'r>(&self, plan: &Plan, fault: &Fault, job: &Job, refusals: &'r [Refusal]) -> Option<&'r Refusal> {
        // A log that every run fails to open may be used only on some inputs. Then the fault vanishes when
        // the controller is told that the refused call succeeded.
        let persists = || {
            let again = traced(plan, job, Tracing::Pretend).and_then(|(_, fault)| fault);
            again.is_some_and(|again| again.cause == fault.cause)
        };
        let new = refusals.iter().rfind(|refusal| !self.is_harmless(plan, refusal));
        new.or_else(|| refusals.last().filter(|_| !persists()))
    }

    fn is_harmless(&self, plan: &Plan, refusal: &Refusal) -> bool {
        self.success.get().is_some_and(|(inputs, parameters, seed)| {
            let job = Job { inputs, parameters, seed: *seed };
            let refusals = || traced(plan, &job, Tracing::Watch).unwrap_or_default().0;
            self.harmless.get_or_init(refusals).contains(refusal)
        })
    }
}

/// What was refused in one more run of `job`, and its fault. `None` if the run could not be traced.
fn traced(plan: &Plan, job: &Job, tracing: Tracing) -> Option<(Vec<Refusal>, Option<Fault>)> {
    // The run that is being explained has been checked against the controller's files already.
    let unwatched = Watch::new(Vec::new());
    let mut batcher = Batcher::new(plan, &unwatched);
    batcher.worker(job).ok()?.tracing = Some(tracing);
    let (_, fault) = batcher.attempt(&[*job], &mut [Run::default()]).ok()?;
    batcher.stop_host().ok()?;
    Some((batcher.worker(job).ok()?.refusals.take()?, fault))
}
