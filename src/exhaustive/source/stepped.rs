//! A black box that can save and restore its state, so that its states can be told apart.

use super::Source;
use super::black_box::{resemble, sampled_row, unsteady};
use crate::controller::{Controller, Session, Stepper};
use crate::exhaustive::budget::Explored;
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store, Trouble};
use crate::format::FindingKind;
use crate::scenario::Scenario;

/// The work of one step of a controller, in the budget's units.
const STEP_WORK: usize = 500;
/// With more combinations of parameters, each of which takes a process, the controller is run from its start.
const SESSION_LIMIT: usize = 64;

pub struct Stepped<'c> {
    /// For each parameter set, a stepper and its first state.
    steppers: Vec<(Box<dyn Stepper + 'c>, Vec<u8>)>,
    outputs: usize,
    /// The saved bytes, then the parameter set in four more.
    states: Interner<u8>,
}

impl<'c> Stepped<'c> {
    /// `None` unless the controller saves its state, and starts in one that does not depend on its seed.
    pub fn open<'a: 'c>(
        controller: &'a dyn Controller,
        scenario: &Scenario,
        sessions: &'c mut Vec<Box<dyn Session + 'a>>,
        store: &mut Store,
    ) -> Explored<Option<Self>> {
        if scenario.is_sequential() || scenario.parameter_sets.len() > SESSION_LIMIT {
            return Ok(None);
        }
        let is_claimed = scenario.controller.as_ref().is_some_and(|spec| spec.deterministic);
        let (mut reseeded, mut steppers) = (controller.session()?, Vec::new());
        *sessions = scenario.parameter_sets.iter().map(|_| controller.session()).collect::<Result<_, _>>()?;
        for (session, parameters) in sessions.iter_mut().zip(&scenario.parameter_sets) {
            let Some(mut stepper) = session.stepper(parameters, 1)? else { return Ok(None) };
            let Ok(first) = stepper.initial_state()? else { return Ok(None) };
            let Some(mut other) = reseeded.stepper(parameters, 2)? else { return Ok(None) };
            if !is_claimed && other.initial_state()?.ok().as_ref() != Some(&first) {
                return Ok(None);
            }
            steppers.push((stepper, first));
        }
        store.fidelity.saved = true;
        Ok(Some(Self { steppers, outputs: scenario.interface.outputs.len(), states: Interner::new(&store.budget) }))
    }

    fn state(&mut self, mut saved: Vec<u8>, parameter_set: usize) -> State {
        saved.extend((parameter_set as u32).to_le_bytes());
        self.states.intern(&saved)
    }
}

impl Source for Stepped<'_> {
    fn initial(&mut self, parameter_set: usize, _: &mut Store) -> Explored<Vec<State>> {
        Ok(vec![self.state(self.steppers[parameter_set].1.clone(), parameter_set)])
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        let mut saved = self.states[state].to_vec();
        let parameter_set = saved.drain(saved.len() - 4..).rev().fold(0, |set, byte| set << 8 | usize::from(byte));
        let mut attempt = |letter: Row, store: &mut Store| {
            store.budget.spend(STEP_WORK).and_then(|()| store.budget.look())?;
            store.fidelity.runs += 1;
            let (inputs, mut outputs): (Vec<f64>, _) = (store.floats(letter).collect(), vec![0.0; self.outputs]);
            Explored::Ok(
                self.steppers[parameter_set].0.step(&saved, &inputs, &mut outputs)?.map(|next| (outputs, next)),
            )
        };
        let mut steps = Vec::new();
        for &letter in letters {
            steps.push(attempt(letter, store)?);
            if matches!(steps.last(), Some(Err(fault)) if fault.kind == FindingKind::Timeout) {
                break;
            }
        }
        // The second try has other steps before it, which shows up state that was not saved.
        for (&letter, step) in letters.iter().zip(&steps).rev() {
            if let Ok((outputs, next)) = step
                && !attempt(letter, store)?
                    .is_ok_and(|again| again.1 == *next && resemble(again.0.into_iter(), outputs.iter().copied()))
            {
                return Err(unsteady());
            }
        }
        let mut steps = steps.into_iter();
        let reaction = |_| match steps.next() {
            Some(Ok((outputs, next))) => {
                let output = sampled_row(outputs.into_iter(), store);
                store.reactions.intern(&[Move { output, next: self.state(next, parameter_set) }])
            }
            Some(Err(fault)) => store.troubled(Trouble::Fault(fault)),
            None => store.troubled(Trouble::untried()),
        };
        Ok(letters.iter().map(reaction).collect())
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
