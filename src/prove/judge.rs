//! A counterexample, run on the model and judged in exact arithmetic. Nothing here trusts the
//! solver or the translation.

use super::algebraic::{Real, is_spent, within_budget};
use super::problem::{Clause, Members, Problem};
use crate::contract::{Bound, Criterion, Direction, Gap, Slot, Tolerance};
use crate::format::{Fault, FindingKind, Worst};
use crate::lang::{Formula, Number, Op, Pause, Program, Trap};
use crate::trace::{Role, Sides, Signal};

/// The most turns of loops in one exact run.
const TURN_LIMIT: u64 = 100_000;

/// What one run is given.
#[derive(Debug, Clone)]
pub struct Point {
    /// An index into the scenario's combinations of parameters.
    pub combination: usize,
    pub inputs: Vec<Real>,
}

/// The standard run, then the other.
pub type Case = [Point; 2];

/// A run's outputs.
pub type Outcome = Result<Vec<Real>, Fault>;

/// How a case breaks the contract.
pub struct Violation {
    pub kind: FindingKind,
    pub clause: Clause,
    pub figures: Worst,
    /// The standard that each run's input belongs to.
    pub standards: [Option<usize>; 2],
    /// The inputs that differ.
    pub differing: Vec<usize>,
    pub outputs: [Result<Vec<f64>, Fault>; 2],
    pub measures: [Vec<Option<f64>>; 2],
    /// Each output term's bound where that is one number, and otherwise infinite.
    pub bounds: Vec<f64>,
}

pub struct Judge<'p> {
    pub problem: &'p Problem<'p>,
    program: Program<Real>,
}

impl<'p> Judge<'p> {
    pub fn new(problem: &'p Problem<'p>) -> Self {
        Self { problem, program: problem.model.compile() }
    }

    /// From values in the order of `Composition::unknowns`.
    pub fn case(problem: &Problem, values: &[Real]) -> Option<Case> {
        let point = |values: &[Real]| {
            let (combination, inputs) = values.split_first()?;
            let combination = usize::try_from(combination.rational()?.to_i64()?).ok()?;
            (combination < problem.starts.len()).then(|| Point { combination, inputs: inputs.to_vec() })
        };
        let (first, second) = values.split_at(values.len() / 2);
        Some([point(first)?, point(second)?])
    }

    /// `None` where the runs outgrow exact arithmetic; else the violation, if there is one.
    pub fn exactly(&self, case: &Case) -> Option<Option<Violation>> {
        within_budget(|| Some(self.compare(case, [self.run(&case[0])?, self.run(&case[1])?])))?
    }

    pub fn fault(&self, point: &Point) -> Option<Fault> {
        within_budget(|| self.run(point))??.err()
    }

    /// Judges outputs that were calculated elsewhere.
    pub fn given(&self, case: &Case, outcomes: [Outcome; 2]) -> Option<Violation> {
        within_budget(|| self.compare(case, outcomes))?
    }

    /// A loop is endless only if it returns to an earlier state, which Brent's method notices.
    fn run(&self, point: &Point) -> Option<Outcome> {
        let Problem { model, binding, starts, .. } = self.problem;
        let mut registers = self.program.registers(&starts[point.combination]);
        binding.inputs.iter().zip(&point.inputs).for_each(|(variable, input)| registers[*variable] = input.clone());
        let fault = |kind, at: usize, cause: &str| {
            Fault::new(kind, Some(0), format!("{cause} in line {}", model.line(self.program.span(at))))
        };
        let (mut from, mut earlier) = (0, (usize::MAX, Vec::new()));
        for turn in (1..=TURN_LIMIT).take_while(|_| !is_spent()) {
            from = match self.program.resume(&mut registers, from, &mut 1) {
                Pause::Done => {
                    return Some(Ok(binding.outputs.iter().map(|output| registers[*output].clone()).collect()));
                }
                Pause::Trap { trap: Trap::TooLarge, .. } | Pause::Choose { .. } => return None,
                Pause::Trap { at, trap } => return Some(Err(fault(FindingKind::Crash, at, &trap.to_string()))),
                Pause::OutOfFuel { at } if at == earlier.0 && registers == earlier.1 => {
                    return Some(Err(fault(FindingKind::Timeout, at, "never left its loop")));
                }
                Pause::OutOfFuel { at } => at,
            };
            if turn.is_power_of_two() {
                earlier = (from, registers.clone());
            }
        }
        None
    }

    pub fn standard_of(&self, inputs: &[Real]) -> Option<usize> {
        self.problem.standards.iter().position(|members| match members {
            Members::Point(point) => point.iter().map(Real::from_exact).eq(inputs.iter().cloned()),
            Members::Set(ltl, letters) => letters.as_ref().is_some_and(|letters| letters.contains(&ltl.letter(inputs))),
        })
    }

    fn clause(&self, case: &Case, standards: [Option<usize>; 2]) -> Option<Clause> {
        let Some(committed) = self.problem.committed() else { return standards[0].map(|_| Clause::Whole) };
        let is_committed = value(committed, &case[1].inputs).is_some_and(|truth| truth != Real::ZERO);
        match standards {
            [Some(_), Some(_)] if case[0].inputs == case[1].inputs => Some(Clause::Standard),
            [Some(_), None] if is_committed => Some(Clause::Committed),
            [_, None] if !is_committed => Some(Clause::Continuity),
            _ => None,
        }
    }

    /// The figures of the input side and the distance that `f` takes, if the inputs are close enough.
    fn closeness(&self, case: &Case) -> Option<(Worst, Real)> {
        let (mut figures, mut nearest, mut free_distance) = (Worst::default(), f64::NEG_INFINITY, Real::ZERO);
        let points = Sides::from(case.each_ref());
        for term in &self.problem.contract.inputs {
            let read = |role: Role, input: usize, _| Some(points[role].inputs[input].clone());
            let distance =
                term.source.distance(0, &read).or((case[0].inputs == case[1].inputs).then_some(Real::ZERO))?;
            let values = points.map(|point| &point.inputs[term.source.signals()[0]]);
            let direction = Direction::of(values.standard, values.test);
            let share = match term.kappa.as_ref().and_then(|kappa| kappa.to().room(direction, values.standard)) {
                Some(room) if distance > room => return None,
                Some(room) if room == Real::ZERO => -1.0,
                Some(room) => distance.to_f64() / room.to_f64(),
                None => {
                    free_distance = distance.clone();
                    1.0
                }
            };
            if share > nearest {
                figures.input.clone_from(&term.name);
                figures.input_label.clone_from(&term.label);
                figures.input_unit.clone_from(&term.unit);
                figures.input_distance = distance.to_f64();
                nearest = share;
            }
        }
        Some((figures, free_distance))
    }

    fn bound(&self, clause: Clause, input_distance: Real) -> Option<Real> {
        match (clause, self.problem.contract.f()) {
            (Clause::Continuity, _) => Some(Real::from_exact(self.problem.lipschitz()?).times(&input_distance)),
            (Clause::Whole | Clause::Committed, Some(f)) => {
                Real::apply(Op::Max, &value(f, &[input_distance])?, &Real::ZERO).ok()
            }
            _ => Some(Real::ZERO),
        }
    }

    fn measures(&self, point: &Point, outcome: &Outcome) -> Vec<Option<Real>> {
        let signals = outcome.as_ref().ok().map(|outputs| [&point.inputs[..], outputs].concat());
        self.problem.contract.measures.iter().map(|measure| value(measure.value.as_ref()?, signals.as_ref()?)).collect()
    }

    fn compare(&self, case: &Case, outcomes: [Outcome; 2]) -> Option<Violation> {
        let Problem { scenario, contract, .. } = self.problem;
        let signals = &scenario.interface.inputs;
        if !case.iter().all(|point| signals.iter().zip(&point.inputs).all(|(signal, value)| admits(signal, value))) {
            return None;
        }
        let standards = case.each_ref().map(|point| self.standard_of(&point.inputs));
        let clause = self.clause(case, standards)?;
        let (mut figures, input_distance) = self.closeness(case)?;
        let bound = self.bound(clause, input_distance)?;
        let by_f = Bound::either_way(bound);
        let bounds: Vec<Bound<Real>> =
            contract.outputs.iter().map(|term| term.kappa.as_ref().map_or(by_f.clone(), Bound::to)).collect();
        let measures = [0, 1].map(|side| self.measures(&case[side], &outcomes[side]));
        let kind = match &outcomes {
            [Err(_), Err(_)] => return None,
            [Err(fault), _] | [_, Err(fault)] => fault.kind,
            [Ok(first), Ok(second)] => {
                let (outputs, measures) = (Sides::from([first, second]), Sides::from(measures.each_ref()));
                let read = |on_measures: bool, role: Role, signal: usize| match on_measures {
                    true => measures[role][signal].clone(),
                    false => Some(outputs[role][signal].clone()),
                };
                figures = self.widest(&bounds, read, figures)?;
                if clause == Clause::Continuity { FindingKind::Discontinuity } else { FindingKind::Distance }
            }
        };
        Some(Violation {
            kind,
            clause,
            figures,
            standards,
            differing: (0..signals.len()).filter(|&input| case[0].inputs[input] != case[1].inputs[input]).collect(),
            outputs: outcomes.map(|outcome| outcome.map(|outputs| outputs.iter().map(Real::to_f64).collect())),
            measures: measures.map(|measures| measures.iter().map(|value| value.as_ref().map(Real::to_f64)).collect()),
            bounds: bounds.iter().map(|bound| bound.plain().map_or(f64::INFINITY, Real::to_f64)).collect(),
        })
    }

    /// `figures` with the output term that is furthest past its bound, if any is past it.
    fn widest(
        &self,
        bounds: &[Bound<Real>],
        read: impl Fn(bool, Role, usize) -> Option<Real>,
        mut figures: Worst,
    ) -> Option<Worst> {
        let terms = &self.problem.contract.outputs;
        let gaps = terms.iter().zip(bounds).enumerate().filter_map(|(index, (term, bound))| {
            let criterion = Criterion { term: index, slot: Slot::Step(0), bound, tolerance: Tolerance::Exact };
            term.judge(criterion, |role, signal, _| read(term.on_measures, role, signal))
        });
        let gap = gaps.filter(Gap::is_beyond).max_by(|a, b| a.ratio.total_cmp(&b.ratio))?;
        let term = &terms[gap.term];
        term.record(&gap, |role, signal| Some(read(term.on_measures, role, signal)?.to_f64()), &mut figures);
        Some(figures)
    }
}

fn value(formula: &Formula, variables: &[Real]) -> Option<Real> {
    formula.at(0, &|variable, _| variables[variable].clone()).ok()
}

fn admits(signal: &Signal, value: &Real) -> bool {
    let below = |a: &Real, b: &Real, strictly: bool| if strictly { a < b } else { a <= b };
    let in_range = signal.range.as_ref().is_none_or(|range| {
        below(&Real::from_exact(&range.low), value, range.low_open)
            && below(value, &Real::from_exact(&range.high), range.high_open)
    });
    in_range && (!signal.is_whole() || value.rational().is_some_and(|value| value.floor() == *value))
}
