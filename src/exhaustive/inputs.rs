//! The input side of a contract as an automaton. It reads a standard's letter and a test's together,
//! for as long as the contract covers the two, and says what is demanded of the outputs.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::alphabet::{Levels, all_letters};
use super::budget::{Account, Explored};
use super::demand::{Bound, Demand, admits, input_distance, is_floating_source, larger};
use super::intern::Interner;
use super::neighbours::Neighbours;
use super::standards::{OUTSIDE, Standards, Standing};
use super::store::{END, Row, Store, UNDEFINED, Value};
use crate::contract::{Kind, Source};
use crate::error::Error;
use crate::exact::Exact;
use crate::scenario::Scenario;
use crate::text::quantity;
use crate::trace::{Role, Sides};

/// A fan is closed once it has this many edges.
const FAN_SIZE: usize = 1 << 16;

/// All that the future of two input prefixes depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Position {
    /// Counted only where runs have a length.
    steps: u32,
    /// The standard's side, and under `comprehensive` the test's.
    standings: Sides<Standing>,
    /// Under `comprehensive`: whether the prefixes differ, and whether the test has left `committed`.
    parted: bool,
    uncommitted: bool,
    /// The largest input distance, where a bound depends on it.
    largest: Value,
    /// The pairs of letters that are remembered, as a number of `Inputs::windows`.
    window: u32,
}

#[derive(Clone, Copy)]
pub struct Edge {
    /// Places among the fan's letters.
    pub letters: Sides<u32>,
    pub demand: u32,
    pub next: u32,
}

/// Edges that leave one position.
#[derive(Default)]
pub struct Fan {
    pub letters: Sides<Vec<Row>>,
    pub edges: Vec<Edge>,
    /// Where the position's next fan starts, if it has one.
    pub rest: Option<usize>,
}

pub struct Inputs<'s> {
    scenario: &'s Scenario,
    standards: Standards<'s>,
    neighbours: Neighbours<'s>,
    /// The only two input sequences, where one pair is asked about.
    script: Option<Sides<Vec<Row>>>,
    /// Continuity speaks of every input, so the standard's side then takes every letter.
    beyond_standards: Vec<Row>,
    with_measures: bool,
    /// Each standard's length, and the longest; `None` is unbounded.
    lengths: Vec<Option<usize>>,
    longest: Option<usize>,
    /// The steps that are remembered, and for each input whether it is.
    memory: usize,
    remembered: Vec<bool>,
    /// For each input term, whether it is calculated in floating point.
    floating: Vec<bool>,
    positions: Interner<Position>,
    windows: Interner<Sides<Row>>,
    demands: Interner<Demand>,
    bounds: FxHashMap<Value, Bound>,
    fans: FxHashMap<(u32, usize), Rc<Fan>>,
    /// For each input, whether a covered test has differed from its standard in it.
    pub perturbed: Vec<bool>,
    account: Account,
}

impl<'s> Inputs<'s> {
    pub const START: u32 = 0;

    /// `with_measures` gives runs their end, at which an edge on `END` demands the measures.
    pub fn new(
        scenario: &'s Scenario,
        levels: &'s [Levels],
        script: Option<Sides<Vec<Row>>>,
        with_measures: bool,
        store: &mut Store,
    ) -> Explored<Self> {
        let contract = &scenario.contract;
        let standards = Standards::new(scenario, levels, store)?;
        let lengths = standards.lengths(scenario.steps.filter(|&steps| steps == 1 || with_measures));
        if with_measures && lengths.contains(&None) {
            let error = Error::new("a measure is judged at the end of a run, but this standard has no length");
            return Err(error.fix("put `steps = 10` at the top of the scenario").into());
        }
        let longest = match &script {
            Some(script) => Some(script.standard.len()),
            None => lengths.iter().try_fold(0, |longest, length| Some(longest.max((*length)?))),
        };
        let is_comprehensive = matches!(contract.kind, Kind::Comprehensive { .. });
        let beyond_standards = match Self::slope(scenario) {
            Some(_) if script.is_none() => all_letters(levels, store)?,
            _ => Vec::new(),
        };
        let neighbours = Neighbours::new(scenario, levels, store);
        let memory_of = |input: usize| {
            let terms = contract.inputs.iter().filter(|term| term.source.signals().contains(&input));
            terms.map(|term| term.source.memory()).fold(usize::from(neighbours.limits_change_of(input)), usize::max)
        };
        let memories: Vec<usize> = (0..levels.len()).map(memory_of).collect();
        let (mut positions, mut windows) = (Interner::new(&store.budget), Interner::new(&store.budget));
        positions.intern(&[Position {
            steps: 0,
            standings: Sides {
                standard: standards.start,
                test: if is_comprehensive { standards.start } else { OUTSIDE },
            },
            parted: false,
            uncommitted: false,
            largest: store.value(&Exact::ZERO),
            window: windows.intern(&[]),
        }]);
        Ok(Self {
            scenario,
            standards,
            neighbours,
            script,
            beyond_standards,
            with_measures,
            lengths,
            longest,
            memory: memories.iter().copied().max().unwrap_or(0),
            remembered: memories.iter().map(|&memory| memory > 0).collect(),
            floating: contract.inputs.iter().map(|term| is_floating_source(&term.source)).collect(),
            positions,
            windows,
            demands: Interner::new(&store.budget),
            bounds: FxHashMap::default(),
            fans: FxHashMap::default(),
            perturbed: vec![false; levels.len()],
            account: store.budget.account(),
        })
    }

    fn slope(scenario: &Scenario) -> Option<&Exact> {
        if let Kind::Comprehensive { lipschitz, .. } = &scenario.contract.kind { lipschitz.as_ref() } else { None }
    }

    pub fn standards(&self) -> &Standards<'s> {
        &self.standards
    }

    pub fn longest(&self) -> Option<usize> {
        self.longest
    }

    pub fn demand(&self, number: u32) -> Demand {
        self.demands[number][0]
    }

    /// The first standard that one side is a prefix of.
    pub fn standard_at(&self, position: u32, side: Role) -> Option<usize> {
        self.standards.members(self.positions[position][0].standings[side]).next()
    }

    /// Whether the runs may take another step.
    pub fn goes_on(&self, position: u32) -> bool {
        self.longest != Some(self.positions[position][0].steps as usize)
    }

    /// The edge that judges the measures, where a run ends here.
    pub fn end(&mut self, number: u32, store: &mut Store) -> Option<Fan> {
        let position = self.positions[number][0].clone();
        let ends = |standard: usize| self.lengths[standard] == Some(position.steps as usize);
        let is_end = match position.standings.standard {
            OUTSIDE => (0..self.lengths.len()).any(ends),
            standing => self.standards.members(standing).any(ends),
        };
        (self.with_measures && is_end).then(|| {
            let demand = Demand { on_measures: true, bound: self.bound(&position, position.largest, store) };
            let edge = Edge { letters: Sides::default(), demand: self.demands.intern(&[demand]), next: number };
            Fan { letters: Sides::from_fn(|_| vec![END]), edges: vec![edge], rest: None }
        })
    }

    /// The edges of a position, from the standard's letter at `first` on.
    pub fn fan(&mut self, number: u32, first: usize, store: &mut Store) -> Explored<Rc<Fan>> {
        if let Some(known) = self.fans.get(&(number, first)) {
            return Ok(known.clone());
        }
        let position = self.positions[number][0].clone();
        let candidates = match &self.script {
            Some(script) => vec![script.standard[position.steps as usize]],
            None => self.standards.candidates(position.standings.standard, &self.beyond_standards),
        };
        store.budget.spend(candidates.len())?;
        let (mut fan, mut places) = (Fan::default(), FxHashMap::default());
        for (index, &standard) in candidates.iter().enumerate().skip(first) {
            if fan.edges.len() >= FAN_SIZE {
                fan.rest = Some(index);
                break;
            }
            self.add_edges(&position, standard, (&mut fan, &mut places), store)?;
        }
        let fan = Rc::new(fan);
        if store.budget.has_room_to_cache() {
            self.account.add(2 * size_of_val(&fan.edges[..]) + 8 * (fan.letters.standard.len() + places.len()) + 128);
            self.fans.insert((number, first), fan.clone());
        }
        Ok(fan)
    }

    fn add_edges(
        &mut self,
        from: &Position,
        standard: Row,
        (fan, places): (&mut Fan, &mut FxHashMap<Row, u32>),
        store: &mut Store,
    ) -> Explored<()> {
        let standing = self.standing(from, Role::Standard, standard, store);
        let mut letters = [&[Sides::from_fn(|_| standard)], &self.windows[from.window]].concat();
        let last = letters.get(1).copied().filter(|_| self.script.is_none());
        let is_too_steep = last.is_some_and(|last| !self.neighbours.allows([last.standard, standard], None, store));
        if (standing == OUTSIDE && Self::slope(self.scenario).is_none())
            || (is_too_steep && !self.standards.is_listed(standing))
        {
            return Ok(());
        }
        self.check_intervals(standing, standard, store)?;
        let tests = match &self.script {
            Some(script) => Rc::from([script.test[from.steps as usize]]),
            None => self.neighbours.of(standard, store)?,
        };
        let place = fan.letters.standard.len() as u32;
        fan.letters.standard.push(standard);
        for &test in tests.iter() {
            store.budget.spend(12 + 4 * letters.len())?;
            letters[0].test = test;
            if last
                .is_some_and(|last| !self.neighbours.allows([last.test, test], Some([last.standard, standard]), store))
            {
                continue;
            }
            let Some(distance) = self.distance(&letters, store) else { continue };
            let next = self.advance(from, standing, &letters, distance, store);
            let demand = Demand { on_measures: false, bound: self.bound(&next, distance, store) };
            if demand.bound != Bound::Free {
                let values = store.rows[standard].iter().zip(&store.rows[test]);
                self.perturbed.iter_mut().zip(values).for_each(|(perturbed, (a, b))| *perturbed |= a != b);
            }
            let test_place = *places.entry(test).or_insert_with(|| {
                fan.letters.test.push(test);
                fan.letters.test.len() as u32 - 1
            });
            let (demand, next) = (self.demands.intern(&[demand]), self.positions.intern(&[next]));
            fan.edges.push(Edge { letters: Sides { standard: place, test: test_place }, demand, next });
        }
        Ok(())
    }

    /// Refuses `from` and `to` that leave out a letter of a standard.
    fn check_intervals(&self, standing: Standing, letter: Row, store: &Store) -> Result<(), Error> {
        let Some(standard) = self.standards.members(standing).next() else { return Ok(()) };
        for term in &self.scenario.contract.inputs {
            let Source::Signal(input) = term.source else { continue };
            let value = store.float(store.rows[letter][input]);
            if !term.holds_standard(value) {
                return Err(term.leaves_out(&self.scenario.standards[standard].name, &quantity(value, &term.unit)));
            }
        }
        Ok(())
    }

    fn standing(&mut self, from: &Position, side: Role, letter: Row, store: &Store) -> Standing {
        let goes_on = |standard: usize| self.lengths[standard].is_none_or(|length| (from.steps as usize) < length);
        self.standards.next(from.standings[side], letter, goes_on, store)
    }

    /// The distance that `f` is applied to, or `None` where the letters lie outside a `kappa_i`.
    fn distance(&self, letters: &[Sides<Row>], store: &mut Store) -> Option<Value> {
        let mut under_f = UNDEFINED;
        for (term, &is_floating) in self.scenario.contract.inputs.iter().zip(&self.floating) {
            let distance = input_distance(term, letters, store);
            // A sampled pair was admitted under the tolerance for samples.
            let is_floating = is_floating || self.script.is_some();
            if term.kappa.is_none() {
                under_f = distance.map_or(UNDEFINED, |distance| store.value(&distance));
            } else if !admits(term, letters[0], &distance?, is_floating, store) {
                return None;
            }
        }
        Some(under_f)
    }

    fn advance(
        &mut self,
        from: &Position,
        standing: Standing,
        letters: &[Sides<Row>],
        distance: Value,
        store: &mut Store,
    ) -> Position {
        let (contract, Sides { standard, test }) = (&self.scenario.contract, letters[0]);
        let mut next = Position { steps: from.steps + u32::from(self.longest.is_some()), ..from.clone() };
        next.standings.standard = standing;
        if let Kind::Comprehensive { committed, .. } = &contract.kind {
            next.standings.test = self.standing(from, Role::Test, test, store);
            let read = |input: usize, _| store.exact(store.rows[test][input]).clone();
            next.uncommitted |=
                next.standings.test == OUTSIDE && !committed.at(0, &read).is_ok_and(|truth| !truth.is_zero());
            next.parted |= standard != test || next.standings.test == OUTSIDE;
        }
        if contract.f().is_some() && (self.with_measures || Self::slope(self.scenario).is_some()) {
            next.largest = larger(from.largest, distance, store);
        }
        if self.memory > 0 {
            let kept = letters[0].map(|letter| store.masked(letter, &self.remembered));
            let window: Vec<_> = std::iter::once(kept).chain(letters[1..].iter().copied()).take(self.memory).collect();
            next.window = self.windows.intern(&window);
        }
        next
    }

    /// The clauses are those of `Contract::allow`.
    fn bound(&mut self, position: &Position, distance: Value, store: &mut Store) -> Bound {
        let contract = &self.scenario.contract;
        match &contract.kind {
            Kind::Clean | Kind::Robust => return Bound::Kappa,
            Kind::F { .. } => {}
            Kind::Comprehensive { lipschitz, .. } => match position.standings.into_array() {
                _ if position.uncommitted => return Bound::of_slope(lipschitz.as_ref(), position.largest, store),
                [OUTSIDE, _] => return Bound::Free,
                _ if !position.parted => return Bound::Equal,
                [_, OUTSIDE] => {}
                _ => return Bound::Free,
            },
        }
        *self.bounds.entry(distance).or_insert_with(|| {
            self.account.add_entry::<(Value, Bound)>();
            Bound::of_f(contract, distance, store)
        })
    }
}
