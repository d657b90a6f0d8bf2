//! A transition table as a source.

use super::Source;
use crate::controller::table::Table;
use crate::exhaustive::budget::Explored;
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store};

pub struct TableSource<'t> {
    table: &'t Table,
    /// The parameter set and the table's state.
    states: Interner<usize>,
}

impl<'t> TableSource<'t> {
    pub fn new(table: &'t Table, store: &Store) -> Self {
        Self { table, states: Interner::new(&store.budget) }
    }
}

impl Source for TableSource<'_> {
    fn initial(&mut self, parameter_set: usize, _: &mut Store) -> Explored<Vec<State>> {
        Ok(vec![self.states.intern(&[parameter_set, self.table.initial(parameter_set)])])
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        let (parameter_set, own) = (self.states[state][0], self.states[state][1]);
        let mut reactions = Vec::new();
        for &letter in letters {
            let rows = self.table.rows(parameter_set, own, store.floats(letter));
            store.budget.spend(4 + 4 * rows.len())?;
            let moves = rows.iter().map(|row| Move {
                output: store.row(&row.outputs),
                next: self.states.intern(&[parameter_set, row.next]),
            });
            let mut moves = moves.collect();
            reactions.push(store.reaction(&mut moves, || self.table.lack(own)));
        }
        Ok(reactions)
    }

    fn states(&self) -> usize {
        self.states.len()
    }
}
