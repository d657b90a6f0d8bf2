//! Every test that a scenario allows. Whatever a plan asks for, what comes out keeps the contract's inputs.

use super::axis::{Axis, Tube};
use super::case::Case;
use super::driver::Driver;
use super::plan::{Family, Move, Plan};
use super::standard_set::StandardSet;
use super::{Variation, render, rng};
use crate::contract::{Allowance, Bound, Contract, Direction, Kind, Source, Standing, Variations};
use crate::error::{Error, Result};
use crate::lang::Scratch;
use crate::text::quantity;
use crate::trace::{Interface, Trace, constant, cycles};

/// The search's time scales are in seconds. For a shorter run than this, they shrink with the run.
const SHORTEST_RUN_SECONDS: f64 = 300.0;

/// Where the standard inputs come from.
pub enum Origin<'s> {
    /// With the inputs that are the speed of a driving cycle.
    Trace(&'s Trace, &'s [usize]),
    /// With the length of a test.
    Set(&'s crate::lang::Ltl, usize),
}

enum Base {
    Fixed(Setting),
    Set(StandardSet, usize),
}

/// A trace that tests are laid around, with what is worked out once for it.
#[derive(Debug, Clone, Default)]
struct Setting {
    trace: Trace,
    tubes: Vec<Tube>,
    phases: Vec<u8>,
}

pub struct Space<'s> {
    pub contract: &'s Contract,
    pub variations: Variations,
    pub parameter_sets: usize,
    pub(super) axes: Vec<Axis>,
    /// The inputs that tests may perturb.
    pub free: Vec<usize>,
    bases: Vec<Base>,
    /// Tests that are given, and come before all others.
    pub(super) witnesses: Vec<Case>,
    /// The input that follows a driving cycle.
    speed: Option<usize>,
    /// Seconds a sample.
    step: f64,
    /// Whether the tubes alone do not keep a test within the contract.
    needs_fitting: bool,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Workbench {
    pub scratch: Scratch,
    setting: Setting,
    allowance: Allowance,
    wish: Trace,
}

impl<'s> Space<'s> {
    /// `levels(input)` are the only values that the controller accepts there, if it is choosy.
    pub fn new(
        interface: &Interface,
        contract: &'s Contract,
        origins: &[Origin],
        parameter_sets: usize,
        levels: impl Fn(usize) -> Option<Vec<f64>>,
    ) -> Result<Self> {
        let inputs = interface.inputs.iter().enumerate();
        let axes: Vec<Axis> = inputs.map(|(index, input)| Axis::new(input, interface.step, levels(index))).collect();
        let needs_range = |input: usize, reason: &str| {
            Error::new(format!("the input `{}` needs a range, since {reason}", interface.inputs[input].name))
                .fix("add range = [lowest, highest] to its [[input]]")
        };
        let mut bases = Vec::new();
        for origin in origins {
            bases.push(match (origin, axes.iter().position(|axis| !(axis.high - axis.low).is_finite())) {
                (Origin::Trace(trace, _), _) => Base::Fixed(Setting { trace: (*trace).clone(), ..Setting::default() }),
                (Origin::Set(..), Some(input)) => return Err(needs_range(input, "a standard is given by `where`")),
                (Origin::Set(ltl, steps), None) => Base::Set(StandardSet::new(ltl, &axes)?, *steps),
            });
        }
        let needs_fitting = contract.inputs.iter().any(|term| matches!(term.source, Source::Custom { .. }))
            && !matches!(contract.kind, Kind::Comprehensive { .. });
        let mut variations = contract.variations;
        variations.tau_steps *= usize::from(contract.judges_measures());
        let speeds =
            origins.iter().flat_map(|origin| if let Origin::Trace(_, speeds) = origin { *speeds } else { &[] });
        let speed = speeds.copied().min_by_key(|speed| contract.freedom_of(*speed).is_none());
        let step = interface.step;
        let mut space = Self {
            contract,
            variations,
            parameter_sets,
            axes,
            free: Vec::new(),
            bases,
            witnesses: Vec::new(),
            speed,
            step,
            needs_fitting,
        };
        if space.empty_standard().is_some() {
            return Ok(space);
        }
        for input in 0..space.axes.len() {
            let kappa = contract.freedom_of(input).and_then(|term| term.kappa.as_ref());
            space.axes[input].bound = kappa.filter(|kappa| kappa.plain().is_none()).map(Bound::to);
            space.axes[input].radius =
                space.radius(input).ok_or_else(|| needs_range(input, "the contract sets it no limit"))?;
        }
        space.free = (0..space.axes.len()).filter(|&input| space.axes[input].radius > 0.0).collect();
        if let Some(speed) = speed.filter(|speed| contract.drivable && space.free.contains(speed)) {
            space.add_driver(interface, speed)?;
        }
        let mut bases = std::mem::take(&mut space.bases);
        for base in &mut bases {
            if let Base::Fixed(setting) = base {
                space.survey(setting, None);
            }
        }
        Ok(Self { bases, ..space })
    }

    /// Has a campaign begin with so many `tests` of a case that an earlier result holds.
    pub fn begin_with(&mut self, mut case: Case, tests: usize) {
        case.own_base.take_if(|base| self.fixed_trace(case.standard) == Some(base));
        self.witnesses.extend(vec![case; tests]);
    }

    fn add_driver(&mut self, interface: &Interface, speed: usize) -> Result<()> {
        let signal = &interface.inputs[speed];
        let axis = &mut self.axes[speed];
        let has_gaps = |levels: &Vec<f64>| !axis.whole || levels.windows(2).any(|pair| pair[1] - pair[0] > 1.0);
        if axis.levels.as_ref().is_some_and(has_gaps) {
            let cause =
                format!("`drivable` changes `{}` gradually, and the controller takes only some values", signal.name);
            return Err(Error::new(cause).fix("remove `drivable`, and give the input a `max_rate`"));
        }
        axis.driver = Some(Driver::new(cycles::kmh_in(&signal.unit).unwrap_or(1.0), self.step, axis.rate, axis.whole));
        Ok(())
    }

    /// The steps that count as a second in a run of `steps` steps.
    fn second(&self, steps: usize) -> f64 {
        (1.0 / self.step).min((steps as f64 / SHORTEST_RUN_SECONDS).max(1.0))
    }

    /// The steps, at least one, that a time scale of so many seconds has on this standard.
    pub fn steps_in(&self, standard: usize, seconds: f64) -> usize {
        (seconds * self.second(self.steps(standard))).round().max(1.0) as usize
    }

    /// The steps that a shape on this input must last for a driver to follow it; 0 where there is no driver.
    pub fn shortest_shape(&self, input: usize) -> usize {
        self.axes[input].driver.as_ref().map_or(0, Driver::shortest_shape)
    }

    /// Works out the tubes and the phases of a trace, which is a standard with this `variation`.
    fn survey(&self, setting: &mut Setting, variation: Option<Variation>) {
        let Setting { trace, tubes, phases } = setting;
        let pass = trace.steps() / variation.map_or(1, Variation::passes);
        tubes.resize_with(self.axes.len(), Tube::default);
        for &input in &self.free {
            let axis = &self.axes[input];
            axis.tube(trace.column(input), &mut tubes[input]);
            if let Some(driver) = &axis.driver {
                driver.narrow(trace.column(input), pass, &mut tubes[input]);
            }
        }
        let changing = || (0..trace.width()).find(|input| constant(trace.column(*input)).is_none());
        render::phases(trace.column(self.speed.or_else(changing).unwrap_or(0)), self.second(pass), phases);
    }

    /// A standard for which no input could be found.
    pub fn empty_standard(&self) -> Option<usize> {
        self.bases.iter().position(|base| matches!(base, Base::Set(set, _) if set.is_empty()))
    }

    pub fn standards(&self) -> usize {
        self.bases.len()
    }

    pub fn steps(&self, standard: usize) -> usize {
        match &self.bases[standard] {
            Base::Fixed(setting) => setting.trace.steps(),
            Base::Set(_, steps) => *steps,
        }
    }

    /// The standard's inputs, unless it is a set.
    pub fn fixed_trace(&self, standard: usize) -> Option<&Trace> {
        match &self.bases[standard] {
            Base::Fixed(setting) => Some(&setting.trace),
            Base::Set(..) => None,
        }
    }

    /// The inputs of the run that `case` is compared against.
    pub fn base<'c>(&'c self, case: &'c Case) -> &'c Trace {
        case.own_base.as_ref().or(self.fixed_trace(case.standard)).expect("a case on a set has its own base")
    }

    /// Whether both sides are the very same run, which no contract can tell apart.
    pub fn is_same_twice(&self, case: &Case) -> bool {
        case.parameters[0] == case.parameters[1] && *self.base(case) == case.test
    }

    /// The trace that the test of `case` is laid around.
    pub fn reference<'c>(&'c self, case: &'c Case) -> &'c Trace {
        case.varied.as_ref().map_or_else(|| self.base(case), |(_, varied)| varied)
    }

    pub fn is_whole(&self, input: usize) -> bool {
        self.axes[input].whole
    }

    pub fn is_discrete(&self, input: usize) -> bool {
        self.axes[input].is_discrete()
    }

    /// How far a test can go below and above `reference` in one input.
    pub fn reach(&self, input: usize, reference: &[f64]) -> [f64; 2] {
        let mut tube = Tube::default();
        self.axes[input].tube(reference, &mut tube);
        tube.reach
    }

    /// The furthest that one input can go under the contract; `None` if nothing limits it.
    fn radius(&self, input: usize) -> Option<f64> {
        let span = self.axes[input].high - self.axes[input].low;
        let Some(term) = self.contract.freedom_of(input) else { return Some(0.0) };
        match (&term.source, &term.kappa, &self.contract.kind) {
            (Source::Signal(_), Some(kappa), _) => return Some(self.widest_room(input, &kappa.to()).min(span)),
            (.., Kind::Comprehensive { .. }) => return span.is_finite().then_some(span),
            _ => {}
        }
        // A custom distance or an `f` is asked how large a blip of one sample it covers.
        let (mut standard, bench) = (Trace::default(), &mut Workbench::default());
        let mut radius: f64 = 0.0;
        for (index, direction) in (0..self.bases.len()).flat_map(|index| [(index, -1.0), (index, 1.0)]) {
            self.draw(index, direction as u64, false, &mut standard);
            let column = standard.column(input);
            let top = (0..column.len()).max_by(|a, b| column[*a].total_cmp(&column[*b])).unwrap_or(0);
            for step in [top, column.len() / 2] {
                radius = radius.max(largest(span.min(1e12), |offset| {
                    let mut test = standard.clone();
                    test.set(input, step, column[step] + direction * offset);
                    self.contract.allow(&standard, &test, Standing::PLAIN, &mut bench.scratch, &mut bench.allowance);
                    bench.allowance.covers_run()
                }));
            }
        }
        (radius < 1e12).then_some(radius)
    }

    /// The furthest that `kappa` lets an input go from any standard.
    fn widest_room(&self, input: usize, kappa: &Bound) -> f64 {
        let ends = [self.axes[input].low, self.axes[input].high];
        let values = (0..self.bases.len())
            .flat_map(|standard| self.fixed_trace(standard).map_or(&ends[..], |trace| trace.column(input)));
        let rooms = values.flat_map(|value| Direction::BOTH.map(|direction| kappa.room(direction, value)));
        rooms.flatten().fold(0.0, f64::max)
    }

    /// Refuses `from` and `to` that leave out some of a standard that is a set, as far as draws from it show.
    pub fn check_intervals(&self, standard: usize, name: &str) -> Result<()> {
        const DRAWS: u64 = 64;
        let terms = || self.contract.inputs.iter().filter(|term| term.kappa.as_ref().is_some_and(Bound::has_limits));
        if self.fixed_trace(standard).is_some() || self.empty_standard().is_some() || terms().next().is_none() {
            return Ok(());
        }
        let mut trace = Trace::default();
        for seed in 0..DRAWS {
            self.draw(standard, seed, false, &mut trace);
            for term in terms() {
                if let Some(outside) =
                    trace.column(term.source.signals()[0]).iter().find(|value| !term.holds_standard(**value))
                {
                    return Err(term.leaves_out(name, &quantity(*outside, &term.unit)));
                }
            }
        }
        Ok(())
    }

    fn draw(&self, standard: usize, seed: u64, on_grid: bool, trace: &mut Trace) {
        match &self.bases[standard] {
            Base::Fixed(setting) => trace.clone_from(&setting.trace),
            Base::Set(set, steps) => set.draw(&self.axes, *steps, on_grid, &mut rng(seed, 0), trace),
        }
    }

    /// Fills `case` with the test that `plan` describes.
    pub fn render(&self, plan: &Plan, bench: &mut Workbench, case: &mut Case) {
        if plan.family == Family::Retest {
            case.clone_from(&self.witnesses[plan.draw as usize]);
            // The plan knows which pass is judged.
            case.varied.iter_mut().zip(plan.variation).for_each(|((own, _), planned)| *own = planned);
            return;
        }
        (case.standard, case.parameters, case.varied, case.jump) = (plan.standard, plan.parameters, None, None);
        let mut own = std::mem::take(&mut bench.setting);
        let mut shared = match &self.bases[plan.standard] {
            Base::Fixed(setting) => Some(setting),
            Base::Set(..) => {
                self.draw(plan.standard, plan.draw, plan.on_grid, &mut own.trace);
                self.survey(&mut own, None);
                None
            }
        };
        if !plan.base_moves.is_empty() {
            self.lay(&plan.base_moves, 1.0, plan.on_grid, shared.unwrap_or(&own), &mut case.test);
            own.trace.clone_from(&case.test);
            self.survey(&mut own, None);
            shared = None;
        }
        match shared {
            Some(_) => case.own_base = None,
            None => case.own_base.get_or_insert_default().clone_from(&own.trace),
        }
        if let Some(variation) = plan.variation {
            let Setting { trace, phases, tubes } = shared.unwrap_or(&own);
            let mut varied = Trace::default();
            variation.apply(trace, phases, self.second(trace.steps()), self.variations.tau_steps, &mut varied);
            let can_follow = |i: usize| self.axes[i].can_follow(varied.column(i), trace.column(i), &tubes[i]);
            if (0..self.axes.len()).all(can_follow) {
                own.trace.clone_from(&varied);
                self.survey(&mut own, Some(variation));
                (case.varied, shared) = (Some((variation, varied)), None);
            }
        }
        let setting = shared.unwrap_or(&own);
        self.lay(&plan.moves, plan.scale, plan.on_grid, setting, &mut case.test);
        self.fit(case, setting, plan.scale.min(1.0), bench);
        bench.setting = own;
        // Of two different standard inputs `comprehensive` demands nothing; of one, that parameters do not matter.
        let compares_parameters = matches!(self.contract.kind, Kind::Comprehensive { .. }) && self.parameter_sets > 1;
        if compares_parameters && case.own_base.is_some() && self.standard_steps(&case.test) == case.test.steps() {
            case.own_base = Some(case.test.clone());
            if case.parameters[0] == case.parameters[1] {
                case.parameters[0] = (case.parameters[1] + 1) % self.parameter_sets;
            }
        }
    }

    fn lay(&self, moves: &[Move], scale: f64, on_grid: bool, setting: &Setting, test: &mut Trace) {
        test.reshape(setting.trace.width(), setting.trace.steps());
        for (input, standard) in setting.trace.columns().enumerate() {
            let (tube, test) = (&setting.tubes[input], test.column_mut(input));
            let is_free = self.axes[input].radius > 0.0;
            let mut own_moves = moves.iter().filter(|shape| is_free && shape.input == input).peekable();
            if !own_moves.peek().is_some_and(|first| first.overwrites(standard.len())) {
                test.copy_from_slice(standard);
            }
            if own_moves.peek().is_some() {
                own_moves.for_each(|shape| render::apply(shape, scale, standard, tube, &setting.phases, test));
                self.axes[input].project(standard, tube, on_grid, test);
            }
        }
    }

    /// Lays the test's offsets, or those of its judged pass, around the standard itself. The result needs a `repair`.
    pub fn drop_variation(&self, case: &mut Case) {
        let first = case.judged_steps().map_or(0, |steps| steps.start);
        let Some((_, varied)) = case.varied.take() else { return };
        let mut test = self.base(case).clone();
        for &input in &self.free {
            let offsets = case.test.column(input).iter().zip(varied.column(input)).map(|(test, varied)| test - varied);
            test.column_mut(input).iter_mut().zip(offsets.skip(first)).for_each(|(value, offset)| *value += offset);
        }
        case.test = test;
    }

    /// Gives a stored witness its `variation` back. The rearranged standard is not stored, so where it cannot be made
    /// again, the witness's own course stands in for it.
    pub fn restore_variation(&self, case: &mut Case, variation: Variation) {
        let mut varied = case.test.clone();
        for (input, standard) in self.base(case).columns().enumerate() {
            if variation.passes() > 1 || constant(standard).is_some() {
                varied.column_mut(input).iter_mut().zip(standard.iter().cycle()).for_each(|(to, from)| *to = *from);
            }
        }
        case.varied = Some((variation, varied));
    }

    /// Brings a test that was edited by hand back within the contract.
    pub fn repair(&self, case: &mut Case, bench: &mut Workbench) {
        let mut setting = std::mem::take(&mut bench.setting);
        setting.trace.clone_from(self.reference(case));
        self.survey(&mut setting, case.variation());
        self.project(&setting, &mut case.test);
        self.fit(case, &setting, 1.0, bench);
        bench.setting = setting;
    }

    fn project(&self, setting: &Setting, test: &mut Trace) {
        for &input in &self.free {
            self.axes[input].project(setting.trace.column(input), &setting.tubes[input], false, test.column_mut(input));
        }
    }

    /// Under a custom distance, scales a test down until the contract covers it, and then by `depth`.
    fn fit(&self, case: &mut Case, setting: &Setting, depth: f64, bench: &mut Workbench) {
        let covered = |case: &Case, bench: &mut Workbench| {
            self.allow(case, &mut bench.scratch, &mut bench.allowance);
            bench.allowance.covers_run()
        };
        if !self.needs_fitting || covered(case, bench) {
            return;
        }
        bench.wish.clone_from(&case.test);
        let mut covered_at = |scale: f64, case: &mut Case| {
            let samples = case.test.samples_mut().iter_mut().zip(setting.trace.samples()).zip(bench.wish.samples());
            samples.for_each(|((value, standard), wish)| *value = standard + scale * (wish - standard));
            self.project(setting, &mut case.test);
            covered(case, bench)
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..12 {
            let middle = (low + high) / 2.0;
            *(if covered_at(middle, case) { &mut low } else { &mut high }) = middle;
        }
        if !covered_at(low * depth, case) {
            case.test.clone_from(&setting.trace);
        }
    }

    /// What the contract allows the outputs of `case`.
    pub fn allow(&self, case: &Case, scratch: &mut Scratch, allowance: &mut Allowance) {
        let reference = self.reference(case);
        let standing = match self.contract.kind {
            Kind::Comprehensive { .. } => {
                Standing { standard: self.standard_steps(reference), test: self.standard_steps(&case.test) }
            }
            _ => Standing::PLAIN,
        };
        self.contract.allow(reference, &case.test, standing, scratch, allowance);
        allowance.stepwise = case.varied.is_none();
        if let Some((slot, bound)) = case.jump {
            allowance.restrict_to(slot, bound);
        }
    }

    /// How many leading steps of `trace` are a prefix of some standard input.
    pub fn standard_steps(&self, trace: &Trace) -> usize {
        let steps = |base: &Base| match base {
            Base::Set(set, _) => set.standard_steps(trace),
            Base::Fixed(Setting { trace: standard, .. }) => (0..standard.steps().min(trace.steps()))
                .take_while(|&step| standard.row(step).eq(trace.row(step)))
                .count(),
        };
        self.bases.iter().map(steps).max().unwrap_or(0)
    }

    /// Marks where the test lies in 16 stretches of time by up to 8 bands of the tube, and which
    /// cells there are. `turn` varies the sample that stands for each stretch.
    pub fn mark_cells(&self, case: &Case, input: usize, turn: u64, [reached, cells]: &mut [u128; 2]) {
        let (axis, reference, test) = (&self.axes[input], self.reference(case).column(input), case.test.column(input));
        let stretches = if axis.hold { 1 } else { test.len().min(16) };
        let width = test.len() / stretches;
        // What a driver cannot reach is no part of the tube. It is known only around the standard's own course.
        let driven = match &self.bases[case.standard] {
            Base::Fixed(setting) if axis.driver.is_some() => Some(&setting.tubes[input]),
            _ => None,
        };
        if driven.is_some() && case.varied.is_some() {
            return;
        }
        let within = turn as usize % width;
        for stretch in 0..stretches {
            let step = stretch * width + within;
            let (low, high) = driven.map_or(axis.band(reference[step]), |tube| (tube.lower[step], tube.upper[step]));
            let (low, high) = (low.max(axis.low), high.min(axis.high));
            let rank =
                |value: f64| axis.levels.as_ref().map(|levels| levels.partition_point(|l| *l < value - 1e-9) as f64);
            let (place, room) = match (rank(low), rank(test[step]), rank(high + 2e-9)) {
                (Some(first), Some(own), Some(end)) => (own - first, end - first),
                _ if axis.whole => (test[step] - low.ceil(), high.floor() - low.ceil() + 1.0),
                _ => ((test[step] - low) / (high - low) * 8.0, if high > low { 8.0 } else { 1.0 }),
            };
            let bands = (room as usize).clamp(1, 8);
            *reached |= 1 << (8 * stretch + ((place / room * bands as f64 + 1e-9) as usize).min(bands - 1));
            *cells |= ((1 << bands) - 1) << (8 * stretch);
        }
    }
}

/// The largest round number up to `limit` that `holds`, or 0 if that is a mere rounding error.
fn largest(limit: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    if limit == 0.0 || holds(limit) {
        return limit;
    }
    let (mut low, mut high) = (0.0, limit);
    for _ in 0..100 {
        let middle = (low + high) / 2.0;
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    // Bisection ends in the tolerance, just past the true edge, where a controller may rightly switch.
    let round = format!("{low:.6e}").parse().unwrap_or(0.0);
    match low {
        _ if low < 1e-9 * limit.min(100.0) => 0.0,
        _ if holds(round) => round,
        _ => low * (1.0 - 1e-6),
    }
}
