//! One step of two sets of runs: whether their outputs are close enough, and where they lead.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::{Account, Explored};
use super::machine::{Machine, States};
use super::output_bounds::{Gap, OutputBounds};
use super::store::{Move, Reaction, Row, Store};
use crate::exact::Exact;
use crate::trace::{Role, Sides};

/// Floating point orders two numbers rightly where they differ by this share of their operands. That spares most
/// exact arithmetic, and whatever lies closer is still decided exactly.
const CLEARANCE: f64 = 1e-12;

/// Whose runs must be matched by the other side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lead {
    /// The `prefix` reading: each side's outputs, by any run of the other.
    Both,
    /// The `trace` reading: one run of this side, by the runs that matched it so far.
    Side(Role),
}

/// An output, and the nearest that the other side has.
#[derive(Debug, Clone)]
pub struct Match {
    pub gap: Gap,
    pub outputs: Sides<Row>,
    /// The side whose output was looked for.
    pub shown_by: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Successor {
    pub states: Sides<States>,
    /// The leading side's output on the way there; 0 where both lead.
    pub led: Row,
}

#[derive(Default)]
pub struct Comparison {
    /// The output that lies furthest from the other side's; `None` where nothing was judged.
    pub widest: Option<Match>,
    pub successors: Vec<Successor>,
}

/// How far past their bounds lay the widest distance that matched, and the narrowest that did not.
/// Moving the bounds by anything between the two changes nothing.
#[derive(Debug, Clone, Default)]
pub struct Leeway {
    pub matched: Option<Exact>,
    pub unmatched: Option<Exact>,
}

impl Leeway {
    /// Whether an excess that is known to within `error` surely changes nothing.
    fn is_unmoved_by(&self, excess: f64, is_matched: bool, error: f64) -> bool {
        match is_matched {
            true => self.matched.as_ref().is_some_and(|most| most.is_zero() || excess < most.to_f64() - error),
            false => self.unmatched.as_ref().is_some_and(|least| excess > least.to_f64() + error),
        }
    }

    fn note(&mut self, gap: Option<Gap>) {
        let Some(gap) = gap else { return };
        let excess = gap.excess();
        match gap.is_beyond() {
            true if self.unmatched.as_ref().is_none_or(|least| excess < *least) => self.unmatched = Some(excess),
            false if self.matched.as_ref().is_none_or(|most| excess > *most) => self.matched = Some(excess),
            _ => {}
        }
    }
}

/// A reaction's outputs, in the order of the judged one, with the states that each leads to.
struct Profile {
    outputs: Vec<(Row, States)>,
    /// The judged output's values in floating point, and the largest in size.
    values: Vec<f64>,
    magnitude: f64,
    /// Neighbouring outputs with the same states form a stretch: each output's, and each one's states.
    stretch_of: Vec<usize>,
    stretches: Vec<States>,
    targets: States,
}

pub struct Comparer {
    profiles: FxHashMap<(Reaction, Option<usize>), Rc<Profile>>,
    /// Kept only where it is asked for.
    pub leeway: Option<Leeway>,
    account: Account,
}

impl Comparer {
    pub fn new(notes_leeway: bool, store: &Store) -> Self {
        Self {
            profiles: FxHashMap::default(),
            leeway: notes_leeway.then(Leeway::default),
            account: store.budget.account(),
        }
    }

    /// Both reactions have a move that is no trouble.
    pub fn compare(
        &mut self,
        lead: Lead,
        reactions: Sides<Reaction>,
        bounds: &OutputBounds,
        machine: &mut Machine,
        store: &mut Store,
    ) -> Explored<Comparison> {
        let profiles = reactions.map(|reaction| self.profile(reaction, bounds.only_output(), machine, store));
        let mut comparison = Comparison::default();
        for side in Role::BOTH.into_iter().filter(|&side| lead == Lead::Both || lead == Lead::Side(side)) {
            let (own, other) = (&*profiles[side], &*profiles[side.other()]);
            let mut last = (0..0, other.targets);
            let bound = bounds.rough_bound();
            let error = CLEARANCE * (own.magnitude + other.magnitude + bound.abs());
            let is_needed = needs_exact_distance(own, other, bound, error);
            for (index, &(output, targets)) in own.outputs.iter().enumerate() {
                let is_direct = bounds.is_empty() || bounds.only_output().is_some();
                store.budget.spend(if is_direct { 12 } else { 6 * other.outputs.len() })?;
                let look = Lookup { bounds, side, output, other, store, bound, error };
                let mut is_matched = true;
                if let Some(nearest) = is_needed.get(index).is_none_or(|is| *is).then(|| look.nearest()).flatten() {
                    is_matched = !nearest.gap.is_beyond();
                    self.leeway.iter_mut().for_each(|leeway| leeway.note(Some(nearest.gap.clone())));
                    if comparison.widest.as_ref().is_none_or(|widest| nearest.gap.compare(&widest.gap).is_gt()) {
                        comparison.widest = Some(nearest);
                    }
                }
                if lead == Lead::Both || !is_matched {
                    continue;
                }
                let followers = look.followers(&mut last, self.leeway.as_mut(), machine);
                for member in 0..machine.sets[targets].len() {
                    let mut states = Sides { standard: followers, test: followers };
                    states[side] = match machine.sets[targets] {
                        [_] => targets,
                        _ => machine.sets.intern(&[machine.sets[targets][member]]),
                    };
                    if comparison.successors.last().is_none_or(|last| last.states != states) {
                        comparison.successors.push(Successor { states, led: output });
                    }
                }
                store.budget.spend(machine.sets[followers].len() + machine.sets[targets].len())?;
            }
        }
        if lead == Lead::Both {
            comparison.successors.push(Successor { states: profiles.as_ref().map(|profile| profile.targets), led: 0 });
        }
        // Small sets first, since they make larger ones needless.
        comparison.successors.sort_by_key(|next| (next.states.map(|states| machine.sets[states].len()), next.states));
        comparison.successors.dedup_by_key(|next| next.states);
        comparison.successors.shrink_to_fit();
        Ok(comparison)
    }

    fn profile(&mut self, reaction: Reaction, key: Option<usize>, machine: &mut Machine, store: &Store) -> Rc<Profile> {
        let build = || {
            let moves = store.sound_moves(reaction);
            let groups = moves.chunk_by(|a: &Move, b: &Move| a.output == b.output);
            let mut outputs: Vec<_> = groups.map(|group| (group[0].output, machine.targets(group))).collect();
            if let Some(key) = key {
                outputs.sort_by_key(|&(output, _)| store.exact(store.rows[output][key]));
            }
            let values: Vec<f64> = key
                .iter()
                .flat_map(|&key| outputs.iter().map(move |&(output, _)| store.float(store.rows[output][key])))
                .collect();
            let magnitude = values.iter().fold(0.0, |most, value| value.abs().max(most));
            let (mut stretch_of, mut stretches) = (Vec::new(), Vec::new());
            for &(_, states) in &outputs {
                stretches.extend((stretches.last() != Some(&states)).then_some(states));
                stretch_of.push(stretches.len() - 1);
            }
            self.account.add(48 * outputs.len() + 200);
            Rc::new(Profile { outputs, values, magnitude, stretch_of, stretches, targets: machine.targets(moves) })
        };
        self.profiles.entry((reaction, key)).or_insert_with(build).clone()
    }
}

/// For each of one side's outputs, whether its distance from the other side is needed. It is not where the output is
/// surely matched, and more closely than another that is. Empty unless one output is all that is judged.
fn needs_exact_distance(own: &Profile, other: &Profile, bound: f64, error: f64) -> Vec<bool> {
    let (mut place, mut distances) = (0, Vec::with_capacity(own.values.len()));
    for value in &own.values {
        place += other.values[place..].iter().take_while(|other| *other < value).count();
        let beside = &other.values[place.saturating_sub(1)..other.values.len().min(place + 1)];
        distances.push(beside.iter().fold(f64::INFINITY, |least, other| least.min((value - other).abs())));
    }
    let widest = distances.iter().filter(|distance| **distance < bound - error).fold(0.0, |most, one| one.max(most));
    distances.into_iter().map(|distance| !error.is_finite() || distance >= widest - error).collect()
}

/// The search for one side's output among the other's.
struct Lookup<'a> {
    bounds: &'a OutputBounds<'a>,
    side: Role,
    output: Row,
    other: &'a Profile,
    store: &'a Store,
    /// The bound on the one judged output in floating point, and how far that may err.
    bound: f64,
    error: f64,
}

impl Lookup<'_> {
    fn rows(&self, other: Row) -> Sides<Row> {
        Sides::with(self.side, self.output, other)
    }

    fn gap(&self, other: Row) -> Option<Gap> {
        self.bounds.gap(self.rows(other), self.store)
    }

    /// Where the output would stand among the other side's.
    fn place(&self, key: usize) -> usize {
        let own = self.store.rows[self.output][key];
        let (rough, others) = (self.store.float(own), &self.other.outputs);
        let below = self.other.values.partition_point(|other| *other < rough - self.error);
        below
            + others[below..]
                .iter()
                .take_while(|(other, _)| self.store.exact(self.store.rows[*other][key]) < self.store.exact(own))
                .count()
    }

    fn is_close(&self, &(other, _): &(Row, States)) -> bool {
        let value = |row: Row, key: usize| self.store.float(self.store.rows[row][key]);
        match self.bounds.only_output().map(|key| (value(other, key) - value(self.output, key)).abs()) {
            Some(distance) if distance < self.bound - self.error => true,
            Some(distance) if distance > self.bound + self.error && self.bounds.is_exact() => false,
            _ => self.gap(other).is_none_or(|gap| !gap.is_beyond()),
        }
    }

    /// `None` where a distance has no value, which counts as a match.
    fn nearest(&self) -> Option<Match> {
        let all = &self.other.outputs;
        let candidates = match self.bounds.only_output().map(|key| self.place(key)) {
            Some(place) => &all[place.saturating_sub(1)..all.len().min(place + 1)],
            None => all,
        };
        let mut nearest: Option<Match> = None;
        for &(other, _) in candidates {
            let gap = self.gap(other)?;
            if nearest.as_ref().is_none_or(|nearest| gap.compare(&nearest.gap).is_lt()) {
                // A limit is broken by the test's output alone.
                let shown_by = if gap.kind.is_limit() { Role::Test } else { self.side };
                nearest = Some(Match { gap, outputs: self.rows(other), shown_by });
            }
        }
        nearest
    }

    /// The states that the other side reaches by an output that matches. `last` holds the previous answer.
    fn followers(
        &self,
        last: &mut (Range<usize>, States),
        leeway: Option<&mut Leeway>,
        machine: &mut Machine,
    ) -> States {
        let all = &self.other.outputs;
        let is_close = |other: &(Row, States)| self.is_close(other);
        if self.bounds.is_empty() {
            return self.other.targets;
        }
        let Some(key) = self.bounds.only_output() else {
            leeway.into_iter().for_each(|leeway| all.iter().for_each(|&(other, _)| leeway.note(self.gap(other))));
            return machine.join(all.iter().filter(|output| is_close(output)).map(|&(_, states)| states));
        };
        if self.other.stretches.len() == 1 {
            return self.other.targets;
        }
        let place = self.place(key);
        let first = if is_close(&all[0]) { 0 } else { all[..place].partition_point(|output| !is_close(output)) };
        let end =
            if is_close(&all[all.len() - 1]) { all.len() } else { place + all[place..].partition_point(is_close) };
        if let Some(leeway) = leeway {
            let own = self.store.float(self.store.rows[self.output][key]);
            for (at, is_matched) in [(first.wrapping_sub(1), false), (first, true), (end - 1, true), (end, false)] {
                let excess = self.other.values.get(at).map(|other| (own - other).abs() - self.bound);
                if excess.is_some_and(|excess| !leeway.is_unmoved_by(excess, is_matched, self.error)) {
                    leeway.note(self.gap(all[at].0));
                }
            }
        }
        let stretches = self.other.stretch_of[first]..self.other.stretch_of[end - 1] + 1;
        if last.0 != stretches {
            *last = (stretches.clone(), machine.join(self.other.stretches[stretches].iter().copied()));
        }
        last.1
    }
}
