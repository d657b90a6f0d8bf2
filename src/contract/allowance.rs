//! The input side of a contract: for two input traces, which steps are judged and by what bound.

use super::{Contract, Direction, InputTerm, Kind, Slot, Source, within};
use crate::exact::Exact;
use crate::lang::Scratch;
use crate::trace::{Role, Sides, Trace, largest_difference};

/// What a contract allows the outputs of one pair of runs. Reused from test to test.
#[derive(Debug, Clone, Default)]
pub struct Allowance {
    /// How many leading steps lie under the contract.
    pub steps: usize,
    /// Whether the inputs stayed under it to the end, so that measures are judged.
    pub whole: bool,
    /// The input term that came nearest its `kappa_i` in those steps.
    pub nearest: InputGap,
    /// Where the inputs parted, if they did so in value and not merely in length.
    pub departure: Option<InputGap>,
    /// Whether outputs are judged at every step; a rearranged test is judged on measures alone.
    pub stepwise: bool,
    /// Under `f`, the input distance and the bound at each step. Empty where `kappa_o` is the bound.
    pub(super) distances: Vec<f64>,
    pub(super) bounds: Vec<f64>,
    pub(super) measure_bound: f64,
    /// The size of the contract's bounds, where it has no `kappa_o` to tell.
    pub(super) scale: f64,
    /// Under `comprehensive`, the first step from which only continuity is demanded.
    pub uncommitted_from: Option<usize>,
    /// Whether `max` and `min` bind the mean of a measure, and so not its single values.
    pub limits_bind_means: bool,
    /// Whether to judge as if no strategy had been declared.
    pub ignores_declared: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct InputGap {
    pub term: usize,
    pub step: usize,
    pub distance: f64,
    /// The distance that `kappa_i` covers there, in the direction that the test took.
    pub covered: f64,
    /// The distance over that.
    pub ratio: f64,
}

/// How many leading steps of each trace are a prefix of a standard input. Only `comprehensive` asks.
#[derive(Debug, Clone, Copy)]
pub struct Standing {
    pub standard: usize,
    pub test: usize,
}

impl Standing {
    /// The first trace is standard throughout, and the second as long as it equals the first.
    pub const PLAIN: Self = Self { standard: usize::MAX, test: 0 };
}

impl Allowance {
    /// The input distance that belongs to the outputs at `slot`.
    pub fn input_distance(&self, slot: Slot) -> f64 {
        match slot {
            Slot::Step(step) if step < self.distances.len() => self.distances[step],
            _ => self.nearest.distance,
        }
    }

    /// Judges `slot` alone, by `bound`, as a jump is confirmed.
    pub fn restrict_to(&mut self, slot: Slot, bound: f64) {
        self.bounds.fill(f64::INFINITY);
        self.measure_bound = f64::INFINITY;
        match slot {
            Slot::Step(step) => self.bounds[step] = bound,
            Slot::Measures => self.measure_bound = bound,
        }
    }

    /// Judges every slot by `bound`, to see where two runs differ most.
    pub fn level(&mut self, bound: f64) {
        let from = self.uncommitted_from.unwrap_or(self.bounds.len());
        self.bounds[..from].fill(f64::INFINITY);
        self.bounds[from..].fill(bound);
        self.measure_bound = if self.whole && self.uncommitted_from.is_some() { bound } else { f64::INFINITY };
    }

    /// Whether the contract says anything about the whole of this input, so that a fault counts.
    pub fn covers_run(&self) -> bool {
        let committed = &self.bounds[..self.uncommitted_from.unwrap_or(self.bounds.len())];
        self.whole && committed.iter().all(|bound| bound.is_finite())
    }
}

impl InputTerm {
    /// The distance between step `at` of the standard and step `test_at` of the test.
    fn distance(&self, standard: &Trace, at: usize, test: &Trace, test_at: usize) -> f64 {
        let read = |role: Role, input: usize, step: usize| match role {
            Role::Standard => Some(standard.get(input, step)),
            Role::Test => Some(test.get(input, (step + test_at).saturating_sub(at))),
        };
        let distance = self.source.distance(at, &read).filter(|distance| !distance.is_nan());
        // A distance without a value covers only equal inputs.
        distance.unwrap_or_else(|| if standard.row(at).eq(test.row(test_at)) { 0.0 } else { f64::INFINITY })
    }

    fn series(&self, standard: &Trace, test: &Trace, scratch: &mut Scratch, distances: &mut Vec<f64>) {
        distances.clear();
        match &self.source {
            Source::Signal(input) => {
                distances.extend(standard.column(*input).iter().zip(test.column(*input)).map(|(a, b)| (a - b).abs()));
            }
            Source::Custom { formula, width } => {
                distances.resize(standard.steps().min(test.steps()), 0.0);
                let read = |variable: usize| [standard, test][variable / width].column(variable % width);
                formula.series(&read, scratch, distances);
                for (step, distance) in distances.iter_mut().enumerate().filter(|(_, distance)| distance.is_nan()) {
                    *distance = self.distance(standard, step, test, step);
                }
            }
        }
    }

    /// Holds the distance between a step of the standard and one of the test against `kappa_i`, and says whether it
    /// is covered.
    fn gap(
        &self,
        term: usize,
        distance: f64,
        (standard, at): (&Trace, usize),
        (test, step): (&Trace, usize),
    ) -> (InputGap, bool) {
        let values = match self.source {
            Source::Signal(input) => Sides { standard: standard.get(input, at), test: test.get(input, step) },
            Source::Custom { .. } => Sides::default(),
        };
        let direction = Direction::of(&values.standard, &values.test);
        let covered = self.kappa.as_ref().and_then(|kappa| kappa.to().room(direction, &values.standard));
        let covered = covered.map_or(f64::INFINITY, |room| room.max(0.0));
        let is_covered = within(distance, covered, values.standard.abs());
        let ratio = match covered {
            f64::INFINITY => 1.0,
            0.0 if is_covered => -1.0,
            _ => (distance / covered).min(f64::MAX),
        };
        (InputGap { term, step, distance: distance.min(f64::MAX), covered, ratio }, is_covered)
    }
}

impl Contract {
    /// Compares two input traces step by step, under the prefix rule.
    pub fn allow(
        &self,
        standard: &Trace,
        test: &Trace,
        standing: Standing,
        scratch: &mut Scratch,
        out: &mut Allowance,
    ) {
        out.steps = standard.steps().min(test.steps());
        out.departure = None;
        out.stepwise = true;
        let mut distances = std::mem::take(&mut out.distances);
        // The second pass is needed only if the first found that the inputs part.
        for _ in 0..2 {
            out.nearest = InputGap { ratio: f64::NEG_INFINITY, ..InputGap::default() };
            let steps = out.steps;
            for (index, term) in self.inputs.iter().enumerate() {
                term.scan(index, (standard, test), scratch, &mut distances, out);
            }
            if out.steps == steps {
                break;
            }
        }
        out.nearest.ratio = out.nearest.ratio.max(0.0);
        out.whole = out.steps == standard.steps() && out.steps == test.steps();
        distances.clear();
        out.bounds.clear();
        out.uncommitted_from = None;
        if let Some(term) = self.inputs.iter().find(|term| term.kappa.is_none()) {
            term.series(standard, test, scratch, &mut distances);
            distances.truncate(out.steps);
            shed_rounding(&mut distances, term, standard);
            self.bound_by_f(&distances, scratch, out);
            self.bound_by_commitment(&distances, (standard, test), standing, out);
        }
        out.distances = distances;
    }

    fn bound_by_f(&self, distances: &[f64], scratch: &mut Scratch, out: &mut Allowance) {
        let Some(f) = self.f() else { return };
        out.bounds.resize(distances.len(), 0.0);
        f.series(&|_| distances, scratch, &mut out.bounds);
        for bound in &mut out.bounds {
            *bound = if bound.is_nan() { f64::INFINITY } else { bound.max(0.0) };
        }
        out.nearest.distance = distances.iter().fold(0.0, |largest, distance| distance.max(largest)).min(f64::MAX);
        out.measure_bound = self.bound_at(out.nearest.distance);
        let typical = [out.measure_bound, self.bound_at(1.0), self.bound_at(0.0)];
        out.scale = typical.into_iter().filter(|bound| bound.is_finite()).fold(0.0, f64::max);
    }

    /// The three clauses of `comprehensive`. The test is committed while `committed` has held at every
    /// step since it ceased to be standard. Continuity is measured against the largest input distance so far.
    fn bound_by_commitment(&self, distances: &[f64], pair: (&Trace, &Trace), standing: Standing, out: &mut Allowance) {
        let Kind::Comprehensive { committed, lipschitz, .. } = &self.kind else { return };
        let (standard, test) = pair;
        let equal_steps = (0..out.steps).take_while(|&step| standard.row(step).eq(test.row(step))).count();
        let standard_steps = standing.test.max(equal_steps.min(standing.standard));
        let holds = |step: usize| committed.at(0, &|input, _| test.get(input, step)).is_ok_and(|truth| truth != 0.0);
        out.uncommitted_from = (standard_steps..out.steps).find(|&step| !holds(step));
        let slope = lipschitz.as_ref().map(Exact::to_f64);
        let clause = |step: usize, by_f: f64, largest: f64| match step {
            _ if out.uncommitted_from.is_some_and(|from| step >= from) => slope.map_or(f64::INFINITY, |l| l * largest),
            _ if step >= standing.standard => f64::INFINITY,
            _ if step < equal_steps => 0.0,
            _ if step < standard_steps => f64::INFINITY,
            _ => by_f,
        };
        let mut largest = 0.0;
        for (step, bound) in out.bounds.iter_mut().enumerate() {
            largest = distances[step].max(largest);
            *bound = clause(step, *bound, largest);
        }
        out.measure_bound = clause(out.steps.saturating_sub(1), out.measure_bound, largest);
    }

    /// The same with a time tolerance, under `robust`: every sample of each trace needs a sample of the
    /// other within `tau_steps` steps and `kappa_i`. `departure` is the first sample that has none.
    pub fn allow_within_tau(&self, standard: &Trace, test: &Trace, tau_steps: usize, out: &mut Allowance) {
        let common = standard.steps().min(test.steps());
        *out = Allowance { steps: common, whole: common > 0, stepwise: true, ..Allowance::default() };
        for step in 0..standard.steps().max(test.steps()) {
            for (own, other, swapped) in [(standard, test, false), (test, standard, true)] {
                if step >= own.steps() {
                    continue;
                }
                let mut best: Option<(InputGap, bool)> = None;
                // Outwards from the same instant, since a match that is no worse than the worst so far will do.
                let partners = (0..=tau_steps).flat_map(|shift| [step.checked_sub(shift), Some(step + shift)]);
                for partner in partners.skip(1).flatten().filter(|partner| *partner < other.steps()) {
                    let (at, test_at) = if swapped { (partner, step) } else { (step, partner) };
                    let (gap, admitted) = self.widest_term(standard, at, test, test_at);
                    if best.is_none_or(|(best, _)| gap.ratio < best.ratio) {
                        best = Some((InputGap { step, ..gap }, admitted));
                    }
                    if admitted && gap.ratio <= out.nearest.ratio {
                        break;
                    }
                }
                match best {
                    Some((gap, true)) if gap.ratio > out.nearest.ratio => out.nearest = gap,
                    Some((_, true)) => {}
                    failed => {
                        out.steps = step.min(common);
                        out.whole = false;
                        out.departure = failed.map(|(gap, _)| gap);
                        return;
                    }
                }
            }
        }
    }

    /// The term furthest along its `kappa_i` between two samples, and whether all are within theirs.
    pub fn widest_term(&self, standard: &Trace, at: usize, test: &Trace, test_at: usize) -> (InputGap, bool) {
        let (mut widest, mut all_admitted) = (InputGap { ratio: f64::NEG_INFINITY, ..InputGap::default() }, true);
        for (index, term) in self.inputs.iter().enumerate() {
            let (gap, admitted) =
                term.gap(index, term.distance(standard, at, test, test_at), (standard, at), (test, test_at));
            all_admitted &= admitted;
            widest = if gap.ratio > widest.ratio { gap } else { widest };
        }
        (widest, all_admitted)
    }
}

impl InputTerm {
    /// Notes this term's largest distance in `out`, or cuts `out.steps` to where it leaves `kappa_i`.
    fn scan(
        &self,
        index: usize,
        pair: (&Trace, &Trace),
        scratch: &mut Scratch,
        series: &mut Vec<f64>,
        out: &mut Allowance,
    ) {
        let (standard, test) = pair;
        let gap_at = |step: usize, distance: f64| self.gap(index, distance, (standard, step), (test, step));
        let largest = match self.source {
            _ if self.kappa.is_some() && self.plain_kappa().is_none() => None,
            Source::Signal(input) => largest_difference(&standard.column(input)[..out.steps], test.column(input)),
            Source::Custom { .. } => {
                self.series(standard, test, scratch, series);
                series[..out.steps].iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
            }
        };
        // Under one bound for all steps, the largest distance usually settles it.
        let mut widest = largest.map(|(step, distance)| gap_at(step, distance).0);
        if !widest.is_some_and(|gap| within(gap.distance, gap.covered, 0.0)) {
            self.series(standard, test, scratch, series);
            for (step, distance) in series[..out.steps].iter().enumerate() {
                let is_needless = *distance == 0.0 && widest.is_some();
                match (!is_needless).then(|| gap_at(step, *distance)) {
                    Some((gap, false)) => {
                        out.steps = step;
                        out.departure = Some(gap);
                        return;
                    }
                    Some((gap, true)) if widest.is_none_or(|widest| gap.ratio > widest.ratio) => widest = Some(gap),
                    _ => {}
                }
            }
        }
        if let Some(gap) = widest.filter(|gap| gap.ratio > out.nearest.ratio) {
            out.nearest = gap;
        }
    }
}

/// Keeps thirteen digits of the input's size, so that `4.2 - 4` meets a step of `f` at 0.2 on its proper side.
fn shed_rounding(distances: &mut [f64], term: &InputTerm, standard: &Trace) {
    let samples = if let Source::Signal(input) = term.source { standard.column(input) } else { &[] };
    let size = samples.iter().chain(&*distances).fold(0.0, |size, value| value.abs().max(size));
    let scale = 10f64.powi(12 - size.max(1e-200).log10().floor().min(300.0) as i32);
    for distance in distances {
        *distance = (*distance * scale).round() / scale;
    }
}
