//! Decides whether confinement, rather than the controller, is to blame for a fault.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::plan::Refusal;
use super::session::IsolatedSession;
use super::{Isolated, confine, wording};
use crate::contract::Fault;
use crate::controller::{Job, Run};
use crate::trace::{Parameter, Trace};

/// Each sort of fault costs a traced run, so only this many sorts get one.
const SORTS_TRACED: usize = 32;

#[derive(Default)]
pub struct Blame {
    /// A job that succeeded. What is refused there too does the controller no harm.
    success: OnceLock<(Trace, Vec<Parameter>, u64)>,
    harmless: OnceLock<Vec<Refusal>>,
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
        let rule = match refusals_in(controller, job) {
            Some(refusals) => refusals
                .iter()
                .rfind(|refusal| !self.is_harmless(controller, refusal))
                .filter(|refusal| **refusal == Refusal::Memory || confine::restricts_files(confinement))
                .map(|refusal| wording::refusal_rule(refusal, confinement)),
            None => suggested(),
        };
        known.push((sort, rule.clone()));
        rule
    }

    fn is_harmless(&self, controller: &Isolated, refusal: &Refusal) -> bool {
        self.success.get().is_some_and(|(inputs, parameters, seed)| {
            let job = Job { inputs, parameters, seed: *seed };
            self.harmless.get_or_init(|| refusals_in(controller, &job).unwrap_or_default()).contains(refusal)
        })
    }
}

/// `None` if the run could not be traced.
fn refusals_in(controller: &Isolated, job: &Job) -> Option<Vec<Refusal>> {
    let plan = &controller.plan;
    let samples = job.inputs.steps() * (plan.inputs.len() + plan.outputs.len());
    let mut session = IsolatedSession::new(controller);
    session.worker(samples).ok()?.traced = true;
    session.attempt(&[*job], &mut [Run::default()]).ok()?;
    session.retire().ok()?;
    session.worker(samples).ok()?.refusals.take()
}
