//! The standards as one automaton over letters, which tells whether the prefix read is standard.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::alphabet::{Levels, all_letters};
use super::budget::Explored;
use super::intern::Interner;
use super::store::{Row, Store, Value};
use crate::exact::Exact;
use crate::lang::{Ltl, Prefixes};
use crate::scenario::{Scenario, StandardInputs};
use crate::trace::Trace;

/// The standards that a prefix can still become, each with its own state.
pub type Standing = u32;

/// The standing of a prefix that is no longer standard.
pub const OUTSIDE: Standing = 0;

pub struct Standards<'s> {
    languages: Vec<Language<'s>>,
    /// Pairs of a standard and its state.
    standings: Interner<(u32, u32)>,
    pub start: Standing,
    /// Every letter of the grid; empty where no standard is a formula.
    grid: Rc<[Row]>,
}

enum Language<'s> {
    /// One trace; a state is the number of steps read.
    Chain(Vec<Row>),
    Formula(Box<Automata<'s>>),
}

/// A held input keeps its value, which may rule out what a formula waits for. So each combination
/// of held values has its own automaton.
struct Automata<'s> {
    ltl: &'s Ltl,
    held: Vec<usize>,
    by_held_values: FxHashMap<Vec<Value>, Rc<Prefixes>>,
    /// The automaton for held values that lie between the grid's.
    by_atoms_alone: Rc<Prefixes>,
    /// The atoms that hold for each letter of the grid.
    atoms: FxHashMap<Row, u32>,
}

/// The letters of a trace. Each input that has `levels` is moved to the nearest of them.
pub fn chain(trace: &Trace, levels: &[Levels], store: &mut Store) -> Explored<Vec<Row>> {
    let letter = |step: usize| {
        store.budget.spend(4 * trace.width())?;
        let mut numbers: Vec<Exact> =
            trace.row(step).map(|sample| Exact::from_f64(sample).unwrap_or(Exact::ZERO)).collect();
        numbers.iter_mut().zip(levels).for_each(|(number, levels)| *number = levels.nearest(number));
        Ok(store.row(&numbers))
    };
    (0..trace.steps()).map(letter).collect()
}

impl<'s> Standards<'s> {
    pub fn new(scenario: &'s Scenario, levels: &[Levels], store: &mut Store) -> Explored<Self> {
        let (mut languages, mut grid) = (Vec::new(), Vec::new());
        for standard in &scenario.standards {
            languages.push(match &standard.inputs {
                StandardInputs::Trace(trace) => Language::Chain(chain(trace, &[], store)?),
                StandardInputs::Set(ltl) => {
                    if grid.is_empty() {
                        grid = all_letters(levels, store)?;
                    }
                    Language::Formula(Box::new(Automata::new(ltl, scenario, &grid, store)?))
                }
            });
        }
        let mut standings = Interner::new(&store.budget);
        standings.intern(&[]);
        let start = standings.intern(&(0..languages.len() as u32).map(|index| (index, 0)).collect::<Vec<_>>());
        Ok(Self { languages, standings, start, grid: grid.into() })
    }

    /// The letters of the standards that are traces.
    pub fn listed_letters(&self) -> impl Iterator<Item = Row> {
        self.languages.iter().flat_map(Language::letters).copied()
    }

    /// Each standard's length, where a formula's runs have `steps`.
    pub fn lengths(&self, steps: Option<usize>) -> Vec<Option<usize>> {
        let length = |language: &Language| match language {
            Language::Chain(letters) => Some(letters.len()),
            Language::Formula(_) => steps,
        };
        self.languages.iter().map(length).collect()
    }

    /// The standards, by their place in the scenario.
    pub fn members(&self, standing: Standing) -> impl Iterator<Item = usize> {
        self.standings[standing].iter().map(|&(standard, _)| standard as usize)
    }

    /// Whether the prefix is that of a standard trace.
    pub fn is_listed(&self, standing: Standing) -> bool {
        self.members(standing).any(|standard| matches!(self.languages[standard], Language::Chain(_)))
    }

    /// The letters after which the prefix may still be standard, and those of `others`.
    pub fn candidates(&self, standing: Standing, others: &[Row]) -> Vec<Row> {
        let own =
            self.standings[standing].iter().flat_map(|&(standard, state)| match &self.languages[standard as usize] {
                Language::Chain(letters) => letters.get(state as usize).map_or(&[][..], std::slice::from_ref),
                Language::Formula(_) => &self.grid,
            });
        let mut seen = FxHashSet::default();
        own.chain(others).copied().filter(|&letter| seen.insert(letter)).collect()
    }

    /// `goes_on` says whether a standard's runs are long enough to take another letter.
    pub fn next(
        &mut self,
        standing: Standing,
        letter: Row,
        goes_on: impl Fn(usize) -> bool,
        store: &Store,
    ) -> Standing {
        let advance = |&(standard, state): &(u32, u32)| {
            let next = self.languages[standard as usize].next(state as usize, letter, store)?;
            goes_on(standard as usize).then_some((standard, next as u32))
        };
        let members: Vec<_> = self.standings[standing].iter().filter_map(advance).collect();
        self.standings.intern(&members)
    }
}

impl Language<'_> {
    fn letters(&self) -> &[Row] {
        if let Self::Chain(letters) = self { letters } else { &[] }
    }

    fn next(&self, state: usize, letter: Row, store: &Store) -> Option<usize> {
        match self {
            Self::Chain(letters) => (letters.get(state) == Some(&letter)).then_some(state + 1),
            Self::Formula(automata) => {
                let atoms = automata.atoms.get(&letter).copied();
                let atoms = atoms.unwrap_or_else(|| atoms_of(automata.ltl, letter, store));
                let prefixes = automata.by_held_values.get(&values_at(&automata.held, letter, store));
                prefixes.unwrap_or(&automata.by_atoms_alone).next(state, atoms)
            }
        }
    }
}

impl<'s> Automata<'s> {
    fn new(ltl: &'s Ltl, scenario: &Scenario, grid: &[Row], store: &mut Store) -> Explored<Self> {
        let inputs = &scenario.interface.inputs;
        let held: Vec<usize> = (0..inputs.len()).filter(|&input| inputs[input].hold).collect();
        let (mut atoms, mut whole_alphabet) = (FxHashMap::default(), Vec::new());
        let mut alphabets: FxHashMap<Vec<Value>, Vec<u32>> = FxHashMap::default();
        for &letter in grid {
            store.budget.spend(8 * ltl.atoms.len())?;
            let holding = atoms_of(ltl, letter, store);
            atoms.insert(letter, holding);
            for alphabet in [alphabets.entry(values_at(&held, letter, store)).or_default(), &mut whole_alphabet] {
                alphabet.extend((!alphabet.contains(&holding)).then_some(holding));
            }
        }
        let by_atoms_alone = Rc::new(ltl.prefixes(&whole_alphabet)?);
        let mut built = FxHashMap::from_iter([(whole_alphabet, by_atoms_alone.clone())]);
        let mut by_held_values = FxHashMap::default();
        for (held_values, alphabet) in alphabets {
            if !built.contains_key(&alphabet) {
                built.insert(alphabet.clone(), Rc::new(ltl.prefixes(&alphabet)?));
            }
            by_held_values.insert(held_values, built[&alphabet].clone());
        }
        Ok(Self { ltl, held, by_held_values, by_atoms_alone, atoms })
    }
}

fn atoms_of(ltl: &Ltl, letter: Row, store: &Store) -> u32 {
    ltl.letter(&store.exacts(letter).cloned().collect::<Vec<_>>())
}

fn values_at(inputs: &[usize], letter: Row, store: &Store) -> Vec<Value> {
    inputs.iter().map(|&input| store.rows[letter][input]).collect()
}
