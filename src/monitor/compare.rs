//! The output side: a recording against the pooled outputs of one standard input.

use super::Run;
use super::cover::{Inputs, equal_steps};
use crate::contract::{Allowance, Behaviour, Contract, Gap, OutputTerm, Slot, Source};
use crate::format::Worst;
use crate::trace::Trace;

/// A recording against one standard run, whose inputs decide what is covered.
pub struct Comparison<'a> {
    contract: &'a Contract,
    pub standard: &'a Run,
    pub test: &'a Run,
    pub inputs: Inputs<'a>,
    pub allowance: Allowance,
    pool: Vec<Member<'a>>,
    /// For each judged slot, in order, the nearest of the pool.
    pub matches: Vec<Match>,
}

/// A run whose outputs are behaviours of the standard input, in its first `steps` steps.
struct Member<'a> {
    run: &'a Run,
    steps: usize,
    is_whole: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Match {
    pub gap: Gap,
    member: usize,
    /// The standard's step less the recording's.
    shift: isize,
}

/// How much of one output term was compared.
pub struct Extent<'a> {
    pub term: &'a OutputTerm,
    pub judged: usize,
    /// The slots at which the standard has a value.
    pub due: usize,
}

impl<'a> Comparison<'a> {
    /// An output may be matched up to `reach` steps earlier or later.
    pub fn new(
        contract: &'a Contract,
        step: f64,
        all: &[&'a Run],
        standard: &'a Run,
        test: &'a Run,
        reach: usize,
    ) -> Self {
        let inputs = Inputs::new(contract, step, &standard.recorded.inputs, &test.recorded.inputs);
        let standard_steps = all.iter().map(|run| equal_steps(&run.recorded.inputs, &test.recorded.inputs)).max();
        let allowance = inputs.allowance(standard_steps.unwrap_or(0));
        let mut comparison =
            Self { contract, standard, test, inputs, allowance, pool: pool(all, standard), matches: Vec::new() };
        comparison.matches = comparison.match_steps(reach);
        comparison.matches.extend(comparison.match_measures());
        comparison
    }

    fn steps(&self) -> usize {
        self.allowance.steps.min(self.test.steps())
    }

    fn match_steps(&self, reach: usize) -> Vec<Match> {
        let has_value = |step: &usize| self.test.behaviour.outputs.row(*step).any(|value| !value.is_nan());
        let mut open: Vec<usize> =
            (0..self.steps()).filter(|_| self.contract.judges_steps()).filter(has_value).collect();
        let mut nearest: Vec<Option<Match>> = vec![None; self.steps()];
        let reach = reach.min(self.test.steps().max(self.standard.steps())) as isize;
        for shift in [0].into_iter().chain((1..=reach).flat_map(|size| [-size, size])) {
            if open.is_empty() {
                break;
            }
            for member in 0..self.pool.len() {
                let shifted = self.shifted(member, shift);
                for &step in &open {
                    let gap = self.contract.gap_at(&self.allowance, Slot::Step(step), [&shifted, &self.test.behaviour]);
                    if let Some(gap) = gap.filter(|gap| nearest[step].is_none_or(|best| is_nearer(gap, &best.gap))) {
                        nearest[step] = Some(Match { gap, member, shift });
                    }
                }
            }
            open.retain(|step| nearest[*step].is_none_or(|best| best.gap.is_beyond()));
        }
        // A total stands at the last step, also where one logger writes a sample more than the other.
        if let Some(&last) = open.last().filter(|step| self.allowance.whole && **step + 1 == self.test.steps()) {
            nearest[last] = nearest[last].or_else(|| self.match_ends());
        }
        // What a standard run did in a gap of its log is unknown, and may have been just this.
        for step in open.into_iter().filter(|step| self.pool.iter().any(|member| member.has_gap_at(*step))) {
            nearest[step].take_if(|found| !found.gap.kind.is_limit());
        }
        nearest.into_iter().flatten().collect()
    }

    fn match_ends(&self) -> Option<Match> {
        let matches = self.pool.iter().enumerate().filter(|(_, own)| own.is_whole).filter_map(|(member, own)| {
            let (shift, slot) = (own.steps as isize - self.test.steps() as isize, Slot::Step(self.test.steps() - 1));
            let gap =
                self.contract.gap_at(&self.allowance, slot, [&self.shifted(member, shift), &self.test.behaviour])?;
            Some(Match { gap, member, shift })
        });
        matches.reduce(nearer)
    }

    fn match_measures(&self) -> Option<Match> {
        let matches = self.pool.iter().enumerate().filter(|(_, member)| member.is_whole).filter_map(|(member, own)| {
            let sides = [&own.run.behaviour, &self.test.behaviour];
            let gaps = self.contract.outputs.iter().enumerate().map(|(index, term)| {
                let gap = self.contract.term_gap(index, &self.allowance, Slot::Measures, sides)?;
                // Single runs decide nothing about a measure with a guard band.
                Some(if has_guard_band(self.contract, term) { Gap { ratio: 0.0, ..gap } } else { gap })
            });
            let gap = gaps.fold(None, Gap::wider)?;
            Some(Match { gap, member, shift: 0 })
        });
        matches.reduce(nearer)
    }

    /// A member's outputs on the recording's steps.
    fn shifted(&self, member: usize, shift: isize) -> Behaviour {
        let Member { run, steps, .. } = self.pool[member];
        let mut outputs = Trace::zeros(run.behaviour.outputs.width(), self.test.steps());
        for (signal, own) in run.behaviour.outputs.columns().enumerate() {
            for (step, value) in outputs.column_mut(signal).iter_mut().enumerate() {
                *value =
                    step.checked_add_signed(shift).and_then(|at| own[..steps].get(at).copied()).unwrap_or(f64::NAN);
            }
        }
        Behaviour { outputs, measures: run.behaviour.measures.clone(), ..Behaviour::default() }
    }

    pub fn is_covered(&self) -> bool {
        self.inputs.is_covered(&self.allowance)
    }

    pub fn widest(&self) -> Option<Match> {
        self.matches
            .iter()
            .copied()
            .reduce(|widest, next| if is_nearer(&widest.gap, &next.gap) { next } else { widest })
    }

    /// Takes every match that is past its bound to be on it.
    pub fn excuse(&mut self) {
        self.matches.iter_mut().for_each(|found| found.gap.ratio = found.gap.ratio.min(1.0));
    }

    pub fn violations(&self) -> impl Iterator<Item = &Match> {
        self.matches.iter().filter(|one| one.gap.is_beyond())
    }

    /// The least lag of the recording's outputs, of up to `reach` steps either way, without which no step would be past its bound.
    pub fn explaining_lag(&self, reach: usize) -> Option<isize> {
        let first = self.violations().next().filter(|first| first.gap.slot != Slot::Measures)?;
        let explains = |lag: &isize| {
            let shifted = self.shifted(first.member, -lag);
            let gap = |slot| self.contract.gap_at(&self.allowance, slot, [&shifted, &self.test.behaviour]);
            let mut slots = self.matches.iter().map(|one| one.gap.slot).filter(|slot| *slot != Slot::Measures);
            gap(first.gap.slot).is_some() && slots.all(|slot| gap(slot).is_none_or(|gap| !gap.is_beyond()))
        };
        (1..=reach.min(self.test.steps() / 10) as isize).flat_map(|size| [size, -size]).find(explains)
    }

    /// The standard runs that stand for this input from start to end.
    pub fn repeats(&self) -> impl Iterator<Item = &'a Run> {
        self.pool.iter().filter(|member| member.is_whole).map(|member| member.run)
    }

    pub fn run_of(&self, found: &Match) -> &'a Run {
        self.pool[found.member].run
    }

    pub fn figures(&self, found: &Match) -> Worst {
        let sides = [&self.shifted(found.member, found.shift), &self.test.behaviour];
        self.contract.figures(&self.allowance, self.test.steps(), Some((found.gap, sides)))
    }

    pub fn extents(&self) -> impl Iterator<Item = Extent<'a>> {
        // A phase that the standard lacks, or in which its measure has no value, cannot be due.
        let is_due = |term: &&OutputTerm| {
            self.contract.whole_of(term).is_none() || !self.standard.behaviour.value(term, Slot::Measures).is_nan()
        };
        self.contract.outputs.iter().filter(is_due).map(|term| {
            let signals = term.source.signals();
            let has = |run: &Run, at: usize| {
                signals.iter().all(|signal| {
                    run.behaviour.series(term.on_measures, *signal).get(at).is_some_and(|value| !value.is_nan())
                })
            };
            let is_judged = |one: &&Match| {
                let at = one.gap.slot.step(0);
                let has_both = || has(self.test, at) && has(self.run_of(one), at.saturating_add_signed(one.shift));
                term.bound(&self.allowance, one.gap.slot).is_some() && has_both()
            };
            let due = if term.on_measures {
                1
            } else {
                (0..self.standard.steps()).filter(|at| has(self.standard, *at)).count()
            };
            Extent { term, judged: self.matches.iter().filter(is_judged).count(), due }
        })
    }
}

impl Extent<'_> {
    /// A pass must rest on most of what the standard shows.
    pub fn suffices(&self) -> bool {
        self.judged > 0 && 2 * self.judged >= self.due
    }
}

impl Member<'_> {
    fn has_gap_at(&self, step: usize) -> bool {
        let recorded = &self.run.recorded;
        step < self.steps
            && recorded
                .measured
                .row(step)
                .zip(recorded.outputs.row(step))
                .any(|(measured, filled)| measured.is_nan() && !filled.is_nan())
    }
}

pub fn has_guard_band(contract: &Contract, term: &OutputTerm) -> bool {
    matches!(term.source, Source::Signal(signal) if term.on_measures && contract.measures[signal].has_guard_band())
}

fn nearer(best: Match, next: Match) -> Match {
    if is_nearer(&next.gap, &best.gap) { next } else { best }
}

fn is_nearer(gap: &Gap, other: &Gap) -> bool {
    gap.compare(other).is_lt()
}

/// `standard` first, then its repeats and the runs with equal inputs, with their repeats in turn. Any
/// other run counts for as long as its inputs are equal, since no controller sees the future.
fn pool<'a>(all: &[&'a Run], standard: &'a Run) -> Vec<Member<'a>> {
    let equal = |a: &Run, b: &Run| equal_steps(&a.recorded.inputs, &b.recorded.inputs);
    let is_same_test = |a: &Run, b: &Run| a.standard == b.standard || equal(a, b) == a.steps().max(b.steps());
    let (mut whole, mut others): (Vec<&Run>, Vec<&Run>) =
        all.iter().copied().partition(|run| std::ptr::eq(*run, standard));
    while let Some(at) = others.iter().position(|other| whole.iter().any(|run| is_same_test(run, other))) {
        whole.push(others.remove(at));
    }
    let partial = others.into_iter().map(|run| Member { run, steps: equal(run, standard), is_whole: false });
    let whole = whole.into_iter().map(|run| Member { run, steps: run.steps(), is_whole: true });
    whole.chain(partial.filter(|member| member.steps > 0)).collect()
}
