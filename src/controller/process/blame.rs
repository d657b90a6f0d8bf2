//! Decides whether confinement, rather than the controller, is to blame for a fault.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::plan::{Refusal, Tracing};
use super::session::IsolatedSession;
use super::{Isolated, confine, wording};
use crate::controller::{Job, Run};
use crate::format::Fault;
use crate::trace::{Parameter, Trace};

/// Each sort of fault costs traced runs, so only this many sorts get them.
const SORTS_TRACED: usize = 32;

#[derive(Default)]
pub struct Blame {
    /// A job that succeeded, and what was refused there too.
    success: OnceLock<(Trace, Vec<Parameter>, u64)>,
    survived: OnceLock<Vec<Refusal>>,
    /// Each sort of fault seen so far, with the rule that caused it.
    known: Mutex<Vec<(String, Option<String>)>>,
}

impl Blame {
    pub fn note_success(&self, job: &Job) {
        self.success.get_or_init(|| (job.inputs.clone(), job.parameters.to_vec(), job.seed));
    }

    /// The rule of confinement that is the likely cause of `fault`, which `job` met from a cold start.
    pub fn rule_behind(&self, controller: &Isolated, fault: &Fault, job: &Job) -> Option<String> {
        let confinement = &controller.plan.confinement;
        let suggested = || wording::rule_suggested_by(&fault.stderr).filter(|_| confine::restricts_files(confinement));
        let last_words = fault.stderr.lines().last().unwrap_or_default();
        let sort: String = fault.cause.chars().chain(last_words.chars()).filter(|c| c.is_alphabetic()).collect();
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, rule)) = known.iter().find(|known| known.0 == sort) {
            return rule.clone();
        }
        if known.len() == SORTS_TRACED {
            return suggested();
        }
        let rule = match traced(controller, job, Tracing::Watch) {
            Some((mut refusals, _)) => {
                refusals.retain(|refusal| *refusal == Refusal::Memory || confine::restricts_files(confinement));
                self.culprit(controller, fault, job, &refusals).map(|it| wording::refusal_rule(it, confinement))
            }
            None => suggested(),
        };
        known.push((sort, rule.clone()));
        rule
    }

    fn culprit<'r>(
        &self,
        controller: &Isolated,
        fault: &Fault,
        job: &Job,
        refusals: &'r [Refusal],
    ) -> Option<&'r Refusal> {
        // A log that every run fails to open may be used only on some inputs. Then the fault goes with the refusal.
        let persists = || {
            let again = traced(controller, job, Tracing::Pretend).and_then(|(_, fault)| fault);
            again.is_some_and(|again| again.cause == fault.cause)
        };
        let new = refusals.iter().rfind(|refusal| !self.was_survived(controller, refusal));
        new.or_else(|| refusals.last().filter(|_| !persists()))
    }

    fn was_survived(&self, controller: &Isolated, refusal: &Refusal) -> bool {
        self.success.get().is_some_and(|(inputs, parameters, seed)| {
            let job = Job { inputs, parameters, seed: *seed };
            let refusals = || traced(controller, &job, Tracing::Watch).unwrap_or_default().0;
            self.survived.get_or_init(refusals).contains(refusal)
        })
    }
}

/// What was refused in one more run of `job`, and its fault. `None` if the run could not be traced.
fn traced(controller: &Isolated, job: &Job, tracing: Tracing) -> Option<(Vec<Refusal>, Option<Fault>)> {
    let plan = &controller.plan;
    let samples = job.inputs.steps() * (plan.inputs.len() + plan.outputs.len());
    let mut session = IsolatedSession::new(controller);
    session.worker(samples).ok()?.tracing = Some(tracing);
    let (_, fault) = session.attempt(&[*job], &mut [Run::default()]).ok()?;
    session.retire().ok()?;
    Some((session.worker(samples).ok()?.refusals.take()?, fault))
}
