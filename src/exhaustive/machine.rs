//! A nondeterministic Mealy machine that is unfolded from its source as far as it is asked for.

use rustc_hash::FxHashMap;

use super::budget::{Account, Explored};
use super::intern::Interner;
use super::source::Source;
use super::store::{Move, Reaction, Row, State, Store};

/// A set of states.
pub type States = u32;

pub struct Machine<'s> {
    pub source: Box<dyn Source + 's>,
    pub sets: Interner<State>,
    known: FxHashMap<(State, Row), Reaction>,
    unions: FxHashMap<(States, Row), Reaction>,
    /// Sets of reactions, and the union of each.
    parts: Interner<Reaction>,
    wholes: Vec<Reaction>,
    /// The moves that have been listed, over all states and letters.
    pub transitions: u64,
    account: Account,
}

impl<'s> Machine<'s> {
    pub fn new(source: Box<dyn Source + 's>, store: &Store) -> Self {
        Self {
            source,
            sets: Interner::new(&store.budget),
            known: FxHashMap::default(),
            unions: FxHashMap::default(),
            parts: Interner::new(&store.budget),
            wholes: Vec::new(),
            transitions: 0,
            account: store.budget.account(),
        }
    }

    pub fn initial(&mut self, parameter_set: usize, store: &mut Store) -> Explored<States> {
        let mut states = self.source.initial(parameter_set, store)?;
        Ok(self.sets.intern_set(&mut states))
    }

    /// The reaction of one state to each letter.
    pub fn react(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        store.budget.spend(letters.len())?;
        let lookup =
            |known: &FxHashMap<_, _>| letters.iter().map(|&letter| known.get(&(state, letter)).copied()).collect();
        if let Some(reactions) = lookup(&self.known) {
            return Ok(reactions);
        }
        let new: Vec<Row> =
            letters.iter().copied().filter(|&letter| !self.known.contains_key(&(state, letter))).collect();
        for (&letter, reaction) in new.iter().zip(self.source.expand(state, &new, store)?) {
            self.transitions += store.sound_moves(reaction).len() as u64;
            self.known.insert((state, letter), reaction);
            self.account.add_entry::<(State, Row, Reaction)>();
        }
        store.budget.admit_states(self.source.states())?;
        Ok(letters.iter().map(|&letter| self.known[&(state, letter)]).collect())
    }

    /// For each letter, all moves of all these states.
    pub fn react_all(&mut self, states: States, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        if let [only] = self.sets[states] {
            return self.react(only, letters, store);
        }
        store.budget.spend(letters.len())?;
        let new: Vec<Row> =
            letters.iter().copied().filter(|&letter| !self.unions.contains_key(&(states, letter))).collect();
        if !new.is_empty() {
            let mut parts = vec![Vec::new(); new.len()];
            for member in 0..self.sets[states].len() {
                for (parts, reaction) in parts.iter_mut().zip(self.react(self.sets[states][member], &new, store)?) {
                    parts.extend((parts.last() != Some(&reaction)).then_some(reaction));
                }
            }
            for (letter, parts) in new.into_iter().zip(parts) {
                let union = self.union(parts, store)?;
                self.unions.insert((states, letter), union);
                self.account.add_entry::<(States, Row, Reaction)>();
            }
        }
        Ok(letters.iter().map(|&letter| self.unions[&(states, letter)]).collect())
    }

    fn union(&mut self, mut parts: Vec<Reaction>, store: &mut Store) -> Explored<Reaction> {
        let combination = self.parts.intern_set(&mut parts) as usize;
        if combination == self.wholes.len() {
            let mut moves: Vec<Move> = parts.iter().flat_map(|&part| &store.reactions[part]).copied().collect();
            let work = moves.len();
            self.wholes.push(store.reactions.intern_set(&mut moves));
            store.budget.spend(work)?;
        }
        Ok(self.wholes[combination])
    }

    /// A reaction that `react` has given.
    pub fn known(&self, state: State, letter: Row) -> Option<Reaction> {
        self.known.get(&(state, letter)).copied()
    }

    pub fn join(&mut self, sets: impl Iterator<Item = States>) -> States {
        let mut members = sets.flat_map(|states| &self.sets[states]).copied().collect();
        self.sets.intern_set(&mut members)
    }

    pub fn includes(&self, whole: States, part: States) -> bool {
        let mut members = self.sets[whole].iter();
        whole == part || self.sets[part].iter().all(|state| members.find(|member| *member >= state) == Some(state))
    }

    /// The states that these moves lead to.
    pub fn targets<'m>(&mut self, moves: impl IntoIterator<Item = &'m Move>) -> States {
        self.sets.intern_set(&mut moves.into_iter().map(|step| step.next).collect())
    }
}
