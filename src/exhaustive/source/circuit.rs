//! An AIGER circuit as a source.

use rustc_hash::FxHashSet;

use super::Source;
use crate::controller::aiger::{Circuit, Setting, TooManyChoices};
use crate::error::Result;
use crate::exact::Exact;
use crate::exhaustive::budget::{Explored, Halt};
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store};
use crate::trace::Parameter;

pub struct CircuitSource<'c> {
    circuit: &'c Circuit,
    settings: Vec<Setting>,
    /// The parameter set, then the latches, 32 to a word.
    states: Interner<u32>,
    /// The outputs' codes, and the row that each list stands for.
    codes: Interner<u64>,
    rows: Vec<Row>,
}

impl<'c> CircuitSource<'c> {
    pub fn new(circuit: &'c Circuit, parameter_sets: &[Vec<Parameter>], store: &Store) -> Result<Self> {
        let settings = parameter_sets.iter().map(|set| circuit.setting(set)).collect::<Result<_>>()?;
        let (states, codes) = (Interner::new(&store.budget), Interner::new(&store.budget));
        Ok(Self { circuit, settings, states, codes, rows: Vec::new() })
    }
}

fn number(states: &mut Interner<u32>, parameter_set: u32, latches: &[bool]) -> State {
    let words = latches.chunks(32).map(|bits| bits.iter().rev().fold(0, |word, &bit| word << 1 | u32::from(bit)));
    states.intern(&std::iter::once(parameter_set).chain(words).collect::<Vec<_>>())
}

impl Source for CircuitSource<'_> {
    fn initial(&mut self, parameter_set: usize, _: &mut Store) -> Explored<Vec<State>> {
        let states = self.circuit.initial_states().map_err(|TooManyChoices| {
            Halt::Unlistable("too many of the circuit's latches start with either value; give them reset values".into())
        })?;
        Ok(states.iter().map(|latches| number(&mut self.states, parameter_set as u32, latches)).collect())
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        let Self { circuit, settings, states, codes, rows } = self;
        let parameter_set = states[state][0];
        let latches: Vec<bool> =
            (0..circuit.latch_count()).map(|at| states[state][1 + at / 32] >> (at % 32) & 1 == 1).collect();
        let encode =
            |&letter: &Row| circuit.inputs.iter().zip(store.exacts(letter)).map(|(port, x)| port.code(x)).collect();
        let inputs = letters.iter().map(encode).collect::<Result<Vec<Vec<u64>>>>()?;

        let mut moves = vec![FxHashSet::default(); letters.len()];
        let mut halt = store.budget.spend(circuit.gate_count() / 16 + 8 * letters.len()).err();
        let mut account = store.budget.account();
        let listed =
            circuit.moves(&settings[parameter_set as usize], &latches, &inputs, &mut |letter, outputs, next| {
                halt = halt.take().or_else(|| store.budget.spend(4).err());
                if halt.is_some() {
                    return false;
                }
                let known = codes.intern(outputs) as usize;
                if known == rows.len() {
                    let values: Vec<Exact> =
                        circuit.outputs.iter().zip(outputs).map(|(port, &x)| port.value(x)).collect();
                    rows.push(store.row(&values));
                }
                if moves[letter].insert(Move { output: rows[known], next: number(states, parameter_set, next) }) {
                    account.add_entry::<Move>();
                }
                true
            });
        halt.map_or(Ok(()), Err)?;
        listed.map_err(|TooManyChoices| {
            Halt::Unlistable("the circuit has too many free inputs to try them all; tie some to constants".into())
        })?;
        let reaction =
            |moves: FxHashSet<Move>| store.reaction(&mut Vec::from_iter(moves), || "has no valid move".into());
        Ok(moves.into_iter().map(reaction).collect())
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
