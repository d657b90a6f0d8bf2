//! An AIGER circuit as a source.

use rustc_hash::FxHashSet;

use super::Source;
use crate::controller::aiger::{Circuit, Setting, TooManyChoices};
use crate::error::Result;
use crate::exact::Exact;
use crate::exhaustive::budget::{Explored, Halt};
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store, Trouble};
use crate::trace::Parameter;

pub struct CircuitSource<'c> {
    circuit: &'c Circuit,
    settings: Vec<Setting>,
    /// The parameter set, then the latches, 32 to a word.
    states: Interner<u32>,
    /// The outputs' codes, and the row that each list stands for, or why it stands for none.
    codes: Interner<u64>,
    rows: Vec<Result<Row, String>>,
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
        Ok(vec![number(&mut self.states, parameter_set as u32, &self.circuit.initial_state())])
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
        let mut misfits = vec![None; letters.len()];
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
                    let misfit = circuit.outputs.iter().zip(&values).find_map(|(port, value)| port.misfit(value));
                    rows.push(misfit.map_or_else(|| Ok(store.row(&values)), Err));
                }
                let output = match &rows[known] {
                    Ok(row) => *row,
                    Err(misfit) => {
                        misfits[letter].get_or_insert_with(|| misfit.clone());
                        return true;
                    }
                };
                if moves[letter].insert(Move { output, next: number(states, parameter_set, next) }) {
                    account.add_entry::<Move>();
                }
                true
            });
        halt.map_or(Ok(()), Err)?;
        listed.map_err(|TooManyChoices| {
            Halt::Unlistable(
                "the circuit has too many free inputs and latches without a reset value to try them all; tie some to \
                 constants"
                    .into(),
            )
        })?;
        let reaction = |(moves, misfit): (FxHashSet<Move>, Option<String>)| match misfit {
            Some(misfit) => store.troubled(Trouble::Gap(misfit)),
            None => store.reaction(&mut Vec::from_iter(moves), || "has no valid move".into()),
        };
        Ok(moves.into_iter().zip(misfits).map(reaction).collect())
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
