//! Lists a whole machine and merges the states that behave alike, which shrinks every later search.

use rustc_hash::FxHashMap;

use super::budget::{Account, Explored, Halt};
use super::intern::Interner;
use super::machine::Machine;
use super::source::Source;
use super::store::{Move, Reaction, Row, State, Store};

/// A machine's bisimulation quotient. It gives the same sets of output traces as the machine.
pub struct Quotient {
    initial: Vec<Vec<State>>,
    columns: FxHashMap<Row, usize>,
    /// For each class, its reaction to each letter.
    table: Vec<Reaction>,
    _account: Account,
}

impl Quotient {
    /// Halts with `Allowance` where the machine takes more than its share of the limits, so that
    /// a search which needs only part of it can still be made. So it does where it has states that take more than
    /// `reach` steps to get to, which no search would need.
    pub fn of(
        machine: &mut Machine,
        parameter_sets: usize,
        letters: &[Row],
        reach: usize,
        store: &mut Store,
    ) -> Explored<Self> {
        let mut initial = Vec::new();
        for parameter_set in 0..parameter_sets {
            initial.push(machine.initial(parameter_set, store)?);
        }
        let mut account = store.budget.account();
        let (mut table, mut depth, mut next_layer) = (Vec::new(), 0, machine.source.states());
        while table.len() < machine.source.states() * letters.len() {
            if table.len() == next_layer * letters.len() {
                (depth, next_layer) = (depth + 1, machine.source.states());
            }
            let limits = &store.budget.limits;
            if depth > reach || store.budget.bytes() > limits.memory / 3 || machine.source.states() > limits.states / 2
            {
                return Err(Halt::Allowance);
            }
            table.extend(machine.react((table.len() / letters.len()) as State, letters, store)?);
            account.add(size_of_val(letters));
        }

        let classes = coarsest_partition(&table, letters.len(), store)?;
        let mut images = FxHashMap::default();
        let mut merged = Vec::new();
        for (row, &class) in table.chunks(letters.len()).zip(&classes) {
            if class as usize * letters.len() == merged.len() {
                merged.extend(row.iter().map(|&reaction| {
                    *images.entry(reaction).or_insert_with(|| {
                        let mut moves = between_classes(&store.reactions[reaction], &classes);
                        store.reactions.intern_set(&mut moves)
                    })
                }));
            }
        }
        let classes_of = |states| machine.sets[states].iter().map(|&state| classes[state as usize]).collect();
        Ok(Self {
            initial: initial.into_iter().map(classes_of).collect(),
            columns: letters.iter().copied().zip(0..).collect(),
            table: merged,
            _account: account,
        })
    }
}

/// Each state's class, numbered in the order of their first members. Classes are split until the
/// members of each have the same outputs into the same classes.
fn coarsest_partition(table: &[Reaction], letters: usize, store: &mut Store) -> Explored<Vec<State>> {
    let mut classes = vec![0; table.len() / letters];
    let mut count = 1;
    loop {
        let (mut abstracted, mut signatures) = (Interner::new(&store.budget), Interner::new(&store.budget));
        let mut images: Vec<Option<u32>> = vec![None; store.reactions.len()];
        let mut refined = Vec::with_capacity(classes.len());
        for (row, &class) in table.chunks(letters).zip(&classes) {
            let mut work = letters;
            let mut signature = vec![class];
            signature.extend(row.iter().map(|&reaction| {
                *images[reaction as usize].get_or_insert_with(|| {
                    work += store.reactions[reaction].len();
                    abstracted.intern_set(&mut between_classes(&store.reactions[reaction], &classes))
                })
            }));
            refined.push(signatures.intern(&signature));
            store.budget.spend(work)?;
        }
        if signatures.len() == count {
            return Ok(refined);
        }
        (classes, count) = (refined, signatures.len());
    }
}

fn between_classes(moves: &[Move], classes: &[State]) -> Vec<Move> {
    let image =
        |&step: &Move| if step.is_trouble() { step } else { Move { next: classes[step.next as usize], ..step } };
    moves.iter().map(image).collect()
}

impl Source for Quotient {
    fn initial(&mut self, parameter_set: usize, _: &mut Store) -> Explored<Vec<State>> {
        Ok(self.initial[parameter_set].clone())
    }

    fn expand(&mut self, state: State, letters: &[Row], _: &mut Store) -> Explored<Vec<Reaction>> {
        let row = &self.table[state as usize * self.columns.len()..];
        Ok(letters.iter().map(|letter| row[self.columns[letter]]).collect())
    }

    fn states(&self) -> usize {
        self.table.len() / self.columns.len()
    }
}
