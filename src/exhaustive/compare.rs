//! One step of two sets of runs: whether their outputs are close enough, and where they lead.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::{Account, Explored};
use super::machine::{Machine, States};
use super::store::{Move, Reaction, Row, Store};
use super::yardstick::{Gap, Yardstick};
use crate::exact::Exact;

/// Whose runs must be matched by the other side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lead {
    /// The `prefix` reading: each side's outputs, by any run of the other.
    Both,
    /// The `trace` reading: one run of this side (0 is the standard), by the runs that matched it so far.
    Side(u8),
}

/// An output, and the nearest that the other side has.
#[derive(Debug, Clone)]
pub struct Match {
    pub gap: Gap,
    /// The standard's output and the test's.
    pub outputs: [Row; 2],
    /// The side whose output was looked for.
    pub shown_by: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Successor {
    pub states: [States; 2],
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
    fn note(&mut self, gap: Option<Gap>) {
        let Some(gap) = gap else { return };
        let excess = gap.excess();
        match gap.is_beyond {
            true if self.unmatched.as_ref().is_none_or(|least| excess < *least) => self.unmatched = Some(excess),
            false if self.matched.as_ref().is_none_or(|most| excess > *most) => self.matched = Some(excess),
            _ => {}
        }
    }
}

/// A reaction's outputs, in the order of the judged one, with the states that each leads to.
struct Profile {
    outputs: Vec<(Row, States)>,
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
        reactions: [Reaction; 2],
        yardstick: &Yardstick,
        machine: &mut Machine,
        store: &mut Store,
    ) -> Explored<Comparison> {
        let profiles = reactions.map(|reaction| self.profile(reaction, yardstick.only_output(), machine, store));
        let mut comparison = Comparison::default();
        for side in (0..2).filter(|&side| lead == Lead::Both || lead == Lead::Side(side as u8)) {
            let (own, other) = (&*profiles[side], &*profiles[1 - side]);
            let mut last = (0..0, other.targets);
            for &(output, targets) in &own.outputs {
                let is_direct = yardstick.is_empty() || yardstick.only_output().is_some();
                store.budget.spend(if is_direct { 12 } else { 6 * other.outputs.len() })?;
                let look = Look { yardstick, side, output, other, store };
                let nearest = look.nearest();
                let is_matched = nearest.as_ref().is_none_or(|nearest| !nearest.gap.is_beyond);
                if let (Some(leeway), Some(nearest)) = (&mut self.leeway, &nearest) {
                    leeway.note(Some(nearest.gap.clone()));
                }
                let by_gap = |a: &Match, b: &Match| a.gap.compare(&b.gap);
                comparison.widest = nearest.into_iter().chain(comparison.widest.take()).max_by(by_gap);
                if lead == Lead::Both || !is_matched {
                    continue;
                }
                let followers = look.followers(&mut last, self.leeway.as_mut(), machine);
                for member in 0..machine.sets[targets].len() {
                    let mut states = [followers; 2];
                    states[side] = machine.sets.intern(&[machine.sets[targets][member]]);
                    if comparison.successors.last().is_none_or(|last| last.states != states) {
                        comparison.successors.push(Successor { states, led: output });
                    }
                }
                store.budget.spend(machine.sets[followers].len() + machine.sets[targets].len())?;
            }
        }
        if lead == Lead::Both {
            comparison.successors.push(Successor { states: [profiles[0].targets, profiles[1].targets], led: 0 });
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
            let (mut stretch_of, mut stretches) = (Vec::new(), Vec::new());
            for &(_, states) in &outputs {
                stretches.extend((stretches.last() != Some(&states)).then_some(states));
                stretch_of.push(stretches.len() - 1);
            }
            self.account.add(40 * outputs.len() + 200);
            Rc::new(Profile { outputs, stretch_of, stretches, targets: machine.targets(moves) })
        };
        self.profiles.entry((reaction, key)).or_insert_with(build).clone()
    }
}

/// The search for one side's output among the other's.
struct Look<'a> {
    yardstick: &'a Yardstick<'a>,
    side: usize,
    output: Row,
    other: &'a Profile,
    store: &'a Store,
}

impl Look<'_> {
    fn rows(&self, other: Row) -> [Row; 2] {
        if self.side == 0 { [self.output, other] } else { [other, self.output] }
    }

    fn gap(&self, other: Row) -> Option<Gap> {
        self.yardstick.gap(self.rows(other), self.store)
    }

    /// Where the output would stand among the other side's.
    fn place(&self, key: usize) -> usize {
        let value = |row: Row| self.store.exact(self.store.rows[row][key]);
        self.other.outputs.partition_point(|&(other, _)| value(other) < value(self.output))
    }

    /// `None` where a distance has no value, since every doubt counts as a match.
    fn nearest(&self) -> Option<Match> {
        let all = &self.other.outputs;
        let candidates = match self.yardstick.only_output().map(|key| self.place(key)) {
            Some(place) => &all[place.saturating_sub(1)..all.len().min(place + 1)],
            None => all,
        };
        let mut nearest: Option<Match> = None;
        for &(other, _) in candidates {
            let gap = self.gap(other)?;
            if nearest.as_ref().is_none_or(|nearest| gap.compare(&nearest.gap).is_lt()) {
                nearest = Some(Match { gap, outputs: self.rows(other), shown_by: self.side });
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
        let is_close = |&(other, _): &(Row, States)| self.gap(other).is_none_or(|gap| !gap.is_beyond);
        if self.yardstick.is_empty() {
            return self.other.targets;
        }
        let Some(key) = self.yardstick.only_output() else {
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
            let borders = [first.wrapping_sub(1), first, end - 1, end];
            borders.into_iter().filter_map(|at| all.get(at)).for_each(|&(other, _)| leeway.note(self.gap(other)));
        }
        let stretches = self.other.stretch_of[first]..self.other.stretch_of[end - 1] + 1;
        if last.0 != stretches {
            *last = (stretches.clone(), machine.join(self.other.stretches[stretches].iter().copied()));
        }
        last.1
    }
}
