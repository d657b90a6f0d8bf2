//! Adds to a machine the memory that a contract needs: the window of `d_out`, and the running totals
//! of measures.

use super::Source;
use crate::contract::Contract;
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::exhaustive::budget::Explored;
use crate::exhaustive::intern::Interner;
use crate::exhaustive::machine::Machine;
use crate::exhaustive::store::{END, Move, Reaction, Row, State, Store, UNDEFINED, Value};
use crate::lang::{Expr, Fold, Formula, Node, Number, Op};
use crate::scenario::Scenario;

/// A move's output is the present outputs followed by those of earlier steps, the latest first. On
/// the letter [`END`] it is the measures.
pub struct Recorder<'m, 's> {
    machine: &'m mut Machine<'s>,
    inputs: usize,
    /// The steps of outputs that `d_out` looks back.
    window: usize,
    /// The steps that are remembered, and for each signal whether it is.
    memory: usize,
    remembered: Vec<bool>,
    /// The operands read the signals, and then the number of the step.
    totals: Vec<(Fold, Formula)>,
    /// These read the totals. `None` for a measure that is not judged.
    measures: Vec<Option<Formula>>,
    /// The machine's state, the steps made where totals need them, the totals, and then the
    /// remembered rows of signals, the latest first.
    states: Interner<u32>,
}

impl<'m, 's> Recorder<'m, 's> {
    pub fn is_needed(contract: &Contract, with_measures: bool) -> bool {
        with_measures || contract.outputs.iter().any(|term| term.source.memory() > 0)
    }

    pub fn new(machine: &'m mut Machine<'s>, scenario: &Scenario, with_measures: bool, store: &Store) -> Result<Self> {
        let contract = &scenario.contract;
        let inputs = scenario.interface.inputs.len();
        let width = inputs + scenario.interface.outputs.len();
        let read = |on_measures: bool| -> Vec<usize> {
            let terms = contract.outputs.iter().filter(|term| term.on_measures == on_measures);
            terms.flat_map(|term| term.source.signals()).collect()
        };
        let (mut totals, mut measures) = (Vec::new(), Vec::new());
        for (index, measure) in contract.measures.iter().enumerate() {
            let mut value = measure.value.clone().filter(|_| with_measures && read(true).contains(&index));
            if value.as_mut().is_some_and(|value| !lift_totals(&mut value.expr, width, &mut totals)) {
                return Err(Error::new(format!(
                    "the checker cannot keep `{}`, which has a percentile, or a total within a total",
                    measure.name
                ))
                .fix("write it with totals side by side, or sample it with `dopetest run`"));
            }
            measures.push(value);
        }
        let window = contract.outputs.iter().map(|term| term.source.memory()).max().unwrap_or(0);
        let is_remembered = |signal: usize| {
            totals.iter().any(|(_, operand)| operand.memory() > 0 && operand.reads(signal))
                || (window > 0 && signal >= inputs && read(false).contains(&(signal - inputs)))
        };
        let remembered = (0..width).map(is_remembered).collect();
        let memory = totals.iter().map(|(_, operand)| operand.memory()).fold(window, usize::max);
        Ok(Self { machine, inputs, window, memory, remembered, totals, measures, states: Interner::new(&store.budget) })
    }

    fn record(&mut self, before: &[u32], letter: Row, step: Move, store: &mut Store) -> Move {
        let (made, (totals, past)) = (before[1], before[2..].split_at(self.totals.len()));
        let signals = [&store.rows[letter], &store.rows[step.output]].concat();
        let mut after = vec![step.next, made + u32::from(!totals.is_empty())];
        for ((fold, operand), &total) in self.totals.iter().zip(totals) {
            let read = |variable: usize, at: usize| match (signals.get(variable), past.len() - at) {
                (None, back) => Exact::whole(i64::from(made) - back as i64),
                (Some(&present), 0) => store.exact(present).clone(),
                (Some(_), back) => store.exact(store.rows[past[back - 1]][variable]).clone(),
            };
            let sample = operand.at(past.len(), &read).ok();
            let total = store.defined(total).cloned();
            let total = match fold {
                Fold::Last => sample,
                _ if made == 0 => sample,
                Fold::First => total,
                _ => total.zip(sample).and_then(|(total, sample)| Exact::apply(fold.op(), &total, &sample).ok()),
            };
            after.push(total.map_or(UNDEFINED, |total| store.value(&total)));
        }
        if self.memory > 0 {
            let present = store.rows.intern(&signals);
            after.push(store.masked(present, &self.remembered));
            after.extend(past.iter().take(self.memory - 1));
        }
        let earlier = past.iter().take(self.window).flat_map(|&row| &store.rows[row][self.inputs..]);
        let output: Vec<Value> = signals[self.inputs..].iter().chain(earlier).copied().collect();
        Move { output: store.rows.intern(&output), next: self.states.intern(&after) }
    }

    fn measure(&self, state: State, store: &mut Store) -> Reaction {
        let (made, totals) = (Exact::whole(self.states[state][1].into()), &self.states[state][2..]);
        let total = |(&(fold, _), &total): (&(Fold, Formula), &Value)| match fold {
            Fold::Mean => Exact::apply(Op::Divide, store.defined(total)?, &made).ok(),
            _ => store.defined(total).cloned(),
        };
        let totals: Vec<Option<Exact>> = self.totals.iter().zip(totals).map(total).collect();
        let value = |measure: &Formula| {
            let is_defined = totals.iter().enumerate().all(|(index, total)| total.is_some() || !measure.reads(index));
            measure.at(0, &|index, _| totals[index].clone().unwrap_or(Exact::ZERO)).ok().filter(|_| is_defined)
        };
        let values = self.measures.iter().map(|measure| measure.as_ref().and_then(value));
        let values: Vec<Value> = values.map(|value| value.map_or(UNDEFINED, |value| store.value(&value))).collect();
        let output = store.rows.intern(&values);
        store.reactions.intern(&[Move { output, next: state }])
    }
}

/// Moves each total of `expr` into `totals` and leaves a variable in its place. False if they nest, or if
/// there is a percentile, which no finite state can keep.
fn lift_totals(expr: &mut Expr, signals: usize, totals: &mut Vec<(Fold, Formula)>) -> bool {
    let Node::Total(fold) = expr.node else {
        return !matches!(expr.node, Node::Percentile)
            && expr.operands.iter_mut().all(|operand| lift_totals(operand, signals, totals));
    };
    let mut operand = expr.operands.remove(0);
    let is_flat = operand.find(&|node| matches!(node, Node::Total(_) | Node::Percentile)).is_none();
    number_steps(&mut operand, signals);
    expr.node = Node::Variable(totals.len());
    totals.push((fold, Formula { text: String::new(), expr: operand }));
    is_flat
}

fn number_steps(expr: &mut Expr, variable: usize) {
    if matches!(expr.node, Node::Step) {
        expr.node = Node::Variable(variable);
    }
    expr.operands.iter_mut().for_each(|operand| number_steps(operand, variable));
}

impl Source for Recorder<'_, '_> {
    fn initial(&mut self, parameter_set: usize, store: &mut Store) -> Explored<Vec<State>> {
        let states = self.machine.initial(parameter_set, store)?;
        let start =
            |&state: &State| self.states.intern(&[&[state, 0], &vec![UNDEFINED; self.totals.len()][..]].concat());
        Ok(self.machine.sets[states].iter().map(start).collect())
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        if letters == [END] {
            return Ok(vec![self.measure(state, store)]);
        }
        let before = self.states[state].to_vec();
        let mut reactions = Vec::new();
        for (&letter, reaction) in letters.iter().zip(self.machine.react(before[0], letters, store)?) {
            let mut moves = store.reactions[reaction].to_vec();
            for step in moves.iter_mut().filter(|step| !step.is_trouble()) {
                store.budget.spend(8 + 8 * self.totals.len())?;
                *step = self.record(&before, letter, *step, store);
            }
            reactions.push(store.reactions.intern_set(&mut moves));
        }
        Ok(reactions)
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
