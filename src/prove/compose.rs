//! Self-composition: two renamed copies of the program, and what each clause says of the pair.

use super::problem::{Clause, Members, OTHER_METHODS, Problem};
use super::slopes;
use super::symbolic::{Execution, Listing, Obstacle, WORK_LIMIT};
use super::term::{Term, Terms};
use crate::contract::{Bound, Margin, Source};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::lang::{Formula, Ltl};
use crate::text::grouped;
use crate::trace::{Sides, Signal};

/// Up to this many whole numbers are listed one by one, which keeps a nonlinear query decidable.
const LISTED_VALUES: i64 = 64;

pub struct Composition<'p> {
    problem: &'p Problem<'p>,
    pub terms: Terms,
    /// The standard run, then the other.
    pub runs: [Run; 2],
    /// Holds for every pair of runs.
    pub table_facts: Term,
}

/// One copy of the program.
#[derive(Default)]
pub struct Run {
    /// Which combination of the parameters of interest it has, counted from 0.
    combination: Term,
    pub inputs: Vec<Term>,
    /// The parameters are of interest and the inputs within their ranges.
    pub domain: Term,
    outputs: Vec<Term>,
    crashed: Term,
    pub overran: Term,
    pub finished: Term,
}

/// A number, and the condition under which there is none.
#[derive(Clone, Copy)]
struct Partial {
    value: Term,
    undefined: Term,
}

/// What a clause says of the two runs.
pub struct Demand {
    /// It speaks of this pair of inputs.
    pub covered: Term,
    /// Both runs finish, and some output or measure is compared.
    pub judged: Term,
    /// Both runs finish, but a measure or `d_out` has no value.
    pub skipped: Term,
    /// One run finishes and the other crashes.
    pub fault: Term,
    /// Neither run finishes, and both crash.
    pub both_crash: Term,
    /// Each part of each output's bound, with the condition under which it is judged.
    gaps: Vec<(Term, Inequality)>,
}

/// The demand that a distance be at most a bound.
#[derive(Clone, Copy)]
struct Inequality {
    distance: Term,
    bound: Term,
}

impl<'p> Composition<'p> {
    /// With every loop unrolled `turns` times. `None` if that is too large.
    pub fn new(problem: &'p Problem<'p>, turns: usize) -> Result<Option<Self>> {
        let (mut this, mut lookups) = (Self::of_inputs(problem), Vec::new());
        for (run, side) in this.runs.iter_mut().zip(SIDES) {
            let mut values = start(&mut this.terms, &problem.starts, run.combination);
            problem.binding.inputs.iter().zip(&run.inputs).for_each(|(variable, input)| values[*variable] = *input);
            let mut execution = Execution::new(&mut this.terms, values);
            match execution.block(&problem.model.body, Listing { model: problem.model, side, turns }) {
                Ok(()) => {}
                Err(Obstacle::TooLarge) => return Ok(None),
                Err(Obstacle::Inexpressible(span, what)) => {
                    return Err(problem.model.error(&span, format!("the solver cannot express {what}"), OTHER_METHODS));
                }
            }
            let Execution { values, crashed, overran, lookups: own, .. } = execution;
            lookups.push(own);
            let terms = &mut this.terms;
            run.outputs = problem.binding.outputs.iter().map(|variable| values[*variable]).collect();
            run.crashed = terms.label(crashed, || format!("{side}.crashes"));
            run.overran = terms.label(overran, || format!("{side}.overruns"));
            let failed = terms.any(&[crashed, overran]);
            run.finished = terms.not(failed);
        }
        this.table_facts = slopes::facts(&mut this.terms, &lookups[0], &lookups[1]);
        Ok(Some(this))
    }

    /// The unknowns alone, for questions that are not about the program.
    pub fn of_inputs(problem: &'p Problem<'p>) -> Self {
        let mut terms = Terms::new();
        let runs = SIDES.map(|side| {
            let (inputs, mut domain): (Vec<_>, Vec<_>) =
                problem.scenario.interface.inputs.iter().map(|signal| input(&mut terms, side, signal)).unzip();
            let combination = terms.unknown(format!("{side}.parameters"), false);
            domain.push(among(&mut terms, combination, 0..=problem.starts.len() as i64 - 1));
            Run { combination, inputs, domain: terms.all(&domain), ..Run::default() }
        });
        Self { problem, terms, runs, table_facts: Term::TRUE }
    }

    /// Each run's combination of parameters, followed by its inputs.
    pub fn unknowns(&self) -> Vec<Term> {
        self.runs.iter().flat_map(|run| [&[run.combination], &run.inputs[..]].concat()).collect()
    }

    fn formula(&mut self, formula: &Formula, values: Vec<Term>) -> Result<Partial> {
        let mut execution = Execution::new(&mut self.terms, values);
        let cause = match execution.value(&formula.expr) {
            Ok(value) => return Ok(Partial { value, undefined: execution.crashed }),
            Err(Obstacle::Inexpressible(_, what)) => format!("the solver cannot express {what} in `{}`", formula.text),
            Err(Obstacle::TooLarge) => {
                format!("`{}` has more than {} operations", formula.text, grouped(WORK_LIMIT as u64))
            }
        };
        Err(Error::new(cause).fix(OTHER_METHODS))
    }

    /// A condition without a value does not hold.
    fn holds(&mut self, condition: &Formula, side: usize) -> Result<Term> {
        let Partial { value, undefined } = self.formula(condition, self.runs[side].inputs.clone())?;
        let truth = self.terms.truth(value);
        Ok(self.terms.unless(truth, undefined))
    }

    /// The atoms of `ltl` spell one of `letters`.
    pub fn spells(&mut self, ltl: &Ltl, letters: &[u32], side: usize) -> Result<Term> {
        let atoms = ltl.atoms.iter().map(|atom| self.holds(atom, side)).collect::<Result<Vec<_>>>()?;
        let terms = &mut self.terms;
        let spelt = |letter: &u32| {
            let literal = |(bit, &atom)| if letter >> bit & 1u32 == 1 { atom } else { terms.not(atom) };
            let literals: Vec<Term> = atoms.iter().enumerate().map(literal).collect();
            terms.all(&literals)
        };
        let ways: Vec<Term> = letters.iter().map(spelt).collect();
        Ok(self.terms.any(&ways))
    }

    fn is_standard(&mut self, side: usize) -> Result<Term> {
        let mut ways = Vec::new();
        for members in &self.problem.standards {
            ways.push(match members {
                Members::Set(ltl, letters) => self.spells(ltl, letters.as_deref().unwrap_or_default(), side)?,
                Members::Point(point) => {
                    let point: Vec<Term> = point.iter().map(|value| self.terms.number(value.clone())).collect();
                    all_equal(&mut self.terms, &self.runs[side].inputs, &point)
                }
            });
        }
        let standard = self.terms.any(&ways);
        Ok(self.terms.label(standard, || format!("{}.is_standard", SIDES[side])))
    }

    /// The first run is standard, and lies outside the `from` and `to` of some input.
    pub fn leaves_interval(&mut self) -> Result<Term> {
        let mut ways = Vec::new();
        for term in &self.problem.contract.inputs {
            let (Source::Signal(input), Some(kappa)) = (&term.source, &term.kappa) else { continue };
            let parts = limits(&mut self.terms, kappa, self.runs[0].inputs[*input]);
            ways.extend(parts.into_iter().map(|part| self.terms.less(part.bound, part.distance)));
        }
        let outside = self.terms.any(&ways);
        let standard = self.is_standard(0)?;
        Ok(self.terms.all(&[standard, outside]))
    }

    pub fn same_inputs(&mut self) -> Term {
        all_equal(&mut self.terms, &self.runs[0].inputs, &self.runs[1].inputs)
    }

    /// `signals(composition, side, signal)` gives what the source reads.
    fn distance(
        &mut self,
        source: &Source,
        signals: impl Fn(&mut Self, usize, usize) -> Result<Partial>,
    ) -> Result<Partial> {
        let width = match source {
            Source::Signal(signal) => signal + 1,
            Source::Custom { width, .. } => *width,
        };
        let (mut values, mut undefined) = (vec![Term::ZERO; 2 * width], Vec::new());
        for (side, signal) in source.signals().into_iter().flat_map(|signal| [(0, signal), (1, signal)]) {
            let read = signals(self, side, signal)?;
            values[side * width + signal] = read.value;
            undefined.push(read.undefined);
        }
        let distance = match source {
            Source::Signal(signal) => defined(self.terms.distance(values[*signal], values[width + signal])),
            Source::Custom { formula, .. } => self.formula(formula, values)?,
        };
        undefined.push(distance.undefined);
        Ok(Partial { value: distance.value, undefined: self.terms.any(&undefined) })
    }

    fn measure(&mut self, side: usize, measure: usize) -> Result<Partial> {
        let Run { inputs, outputs, .. } = &self.runs[side];
        match &self.problem.contract.measures[measure].value {
            Some(formula) => self.formula(formula, [&inputs[..], outputs].concat()),
            None => Ok(Partial { value: Term::ZERO, undefined: Term::TRUE }),
        }
    }

    /// Whether every input term is within its `kappa_i`, and the distance of the one that has none.
    fn closeness(&mut self) -> Result<(Term, Term)> {
        let (mut close, mut free_distance) = (Vec::new(), Term::ZERO);
        for term in &self.problem.contract.inputs {
            let distance =
                self.distance(&term.source, |this, side, input| Ok(defined(this.runs[side].inputs[input])))?;
            let (alike, terms) = (self.same_inputs(), &mut self.terms);
            let unrelated = terms.unless(distance.undefined, alike);
            let distance = terms.select(distance.undefined, Term::ZERO, distance.value);
            close.push(terms.not(unrelated));
            match (&term.kappa, &term.source) {
                (Some(_), Source::Signal(input)) if !term.is_free() => {
                    close.push(terms.equal(self.runs[0].inputs[*input], self.runs[1].inputs[*input]));
                }
                (Some(kappa), Source::Signal(input)) if kappa.plain().is_none() => {
                    let values = Sides::from(self.runs.each_ref().map(|run| run.inputs[*input]));
                    let parts = [margins(terms, kappa, values), limits(terms, kappa, values.test)].concat();
                    close.extend(parts.into_iter().map(|part| terms.at_most(part.distance, part.bound)));
                }
                (Some(kappa), _) => {
                    let kappa = terms.number(kappa.plain().cloned().unwrap_or(Exact::ZERO));
                    close.push(terms.at_most(distance, kappa));
                }
                (None, _) => free_distance = terms.label(distance, || "input.distance".into()),
            }
        }
        Ok((self.terms.all(&close), free_distance))
    }

    /// Which inputs a clause speaks of.
    fn scope(&mut self, clause: Clause) -> Result<Term> {
        let standard = self.is_standard(0)?;
        let Some(committed) = self.problem.committed() else { return Ok(standard) };
        let (also_standard, committed, alike) = (self.is_standard(1)?, self.holds(committed, 1)?, self.same_inputs());
        let terms = &mut self.terms;
        let parts = match clause {
            Clause::Committed => vec![standard, committed, terms.not(also_standard)],
            Clause::Continuity => vec![terms.not(also_standard), terms.not(committed)],
            Clause::Whole | Clause::Standard => vec![standard, alike],
        };
        Ok(terms.all(&parts))
    }

    /// The bound of the output terms that have no `kappa_o`. Without `lipschitz` there is none to
    /// state, and only `covered` means anything.
    fn bound(&mut self, clause: Clause, input_distance: Term) -> Result<Partial> {
        match (clause, self.problem.contract.f()) {
            (Clause::Continuity, _) => {
                let slope = self.terms.number(self.problem.lipschitz().cloned().unwrap_or(Exact::ZERO));
                Ok(defined(self.terms.multiply(slope, input_distance)))
            }
            (Clause::Whole | Clause::Committed, Some(f)) => {
                let bound = self.formula(f, vec![input_distance])?;
                Ok(Partial { value: self.terms.max(bound.value, Term::ZERO), ..bound })
            }
            _ => Ok(defined(Term::ZERO)),
        }
    }

    pub fn demand(&mut self, clause: Clause) -> Result<Demand> {
        let (scope, (close, input_distance)) = (self.scope(clause)?, self.closeness()?);
        let bound = self.bound(clause, input_distance)?;
        let bounded = self.terms.not(bound.undefined);
        let covered = self.terms.all(&[scope, close, bounded]);
        let finish = self.terms.all(&[self.runs[0].finished, self.runs[1].finished]);
        let (mut gaps, mut undefined) = (Vec::new(), Vec::new());
        for term in &self.problem.contract.outputs {
            let read = |this: &mut Self, side: usize, signal: usize| match term.on_measures {
                true => this.measure(side, signal),
                false => Ok(defined(this.runs[side].outputs[signal])),
            };
            let distance = self.distance(&term.source, read)?;
            let both_defined = self.terms.unless(finish, distance.undefined);
            match (&term.kappa, &term.source) {
                (Some(kappa), Source::Signal(signal)) if kappa.plain().is_none() => {
                    let (standard, test) = (read(self, 0, *signal)?, read(self, 1, *signal)?);
                    let test_defined = self.terms.unless(finish, test.undefined);
                    let values = Sides { standard: standard.value, test: test.value };
                    gaps.extend(margins(&mut self.terms, kappa, values).into_iter().map(|part| (both_defined, part)));
                    gaps.extend(
                        limits(&mut self.terms, kappa, test.value).into_iter().map(|part| (test_defined, part)),
                    );
                }
                _ => {
                    let bound = term.plain_kappa().map_or(bound.value, |kappa| self.terms.number(kappa.clone()));
                    let distance = self.terms.label(distance.value, || format!("distance.{}", term.name));
                    gaps.push((both_defined, Inequality { distance, bound }));
                }
            }
            undefined.push(distance.undefined);
        }
        let (terms, [first, second]) = (&mut self.terms, &self.runs);
        let faults = [terms.all(&[first.finished, second.crashed]), terms.all(&[first.crashed, second.finished])];
        let undefined = terms.any(&undefined);
        Ok(Demand {
            covered,
            judged: terms.any(&gaps.iter().map(|(judged, _)| *judged).collect::<Vec<_>>()),
            skipped: terms.all(&[finish, undefined]),
            fault: terms.any(&faults),
            both_crash: terms.all(&[first.crashed, second.crashed]),
            gaps,
        })
    }

    /// Some distance is more than its bound, raised by `margin` times one more than itself.
    pub fn beyond(&mut self, demand: &Demand, margin: &Exact) -> Term {
        let terms = &mut self.terms;
        let (factor, margin) = (terms.number(&Exact::ONE + margin), terms.number(margin.clone()));
        let exceeds = |&(judged, Inequality { distance, bound }): &(Term, Inequality)| {
            let scaled = terms.multiply(factor, bound);
            let raised = terms.add(scaled, margin);
            let above = terms.less(raised, distance);
            terms.all(&[judged, above])
        };
        let ways: Vec<Term> = demand.gaps.iter().map(exceeds).collect();
        terms.any(&ways)
    }
}

const SIDES: [&str; 2] = ["first", "second"];

fn defined(value: Term) -> Partial {
    Partial { value, undefined: Term::FALSE }
}

/// How far the test may lie below and above the standard.
fn margins(terms: &mut Terms, kappa: &Bound<Exact>, values: Sides<Term>) -> Vec<Inequality> {
    let ways = [(&kappa.below, values.standard, values.test), (&kappa.above, values.test, values.standard)];
    let inequality = |(margin, higher, lower): (&Option<Margin<Exact>>, Term, Term)| {
        let bound = match margin.as_ref()? {
            Margin::Absolute(distance) => terms.number(distance.clone()),
            Margin::Share(share) => {
                let (share, size) = (terms.number(share.clone()), terms.abs(values.standard));
                terms.multiply(share, size)
            }
        };
        Some(Inequality { distance: terms.subtract(higher, lower), bound })
    };
    ways.into_iter().filter_map(inequality).collect()
}

/// The least and the greatest value. The limit's size is added to both sides, so that a bound is never negative.
fn limits(terms: &mut Terms, kappa: &Bound<Exact>, value: Term) -> Vec<Inequality> {
    let inequality = |(limit, is_highest): (&Option<Exact>, bool)| {
        let limit = terms.number(limit.clone()?);
        let excess = if is_highest { terms.subtract(value, limit) } else { terms.subtract(limit, value) };
        let bound = terms.abs(limit);
        Some(Inequality { distance: terms.add(excess, bound), bound })
    };
    [(&kappa.lowest, false), (&kappa.highest, true)].into_iter().filter_map(inequality).collect()
}

fn all_equal(terms: &mut Terms, a: &[Term], b: &[Term]) -> Term {
    let equalities: Vec<Term> = a.iter().zip(b).map(|(a, b)| terms.equal(*a, *b)).collect();
    terms.all(&equalities)
}

fn equals_whole(terms: &mut Terms, term: Term, value: i64) -> Term {
    let value = terms.number(Exact::whole(value));
    terms.equal(term, value)
}

fn among(terms: &mut Terms, term: Term, values: impl Iterator<Item = i64>) -> Term {
    let ways: Vec<Term> = values.map(|value| equals_whole(terms, term, value)).collect();
    terms.any(&ways)
}

/// An input, and the condition that it has its type and range.
fn input(terms: &mut Terms, side: &str, signal: &Signal) -> (Term, Term) {
    let ends = signal.range.as_ref().and_then(|range| range.low.ceil().to_i64().zip(range.high.floor().to_i64()));
    let few = ends.filter(|(low, high)| signal.is_whole() && high.saturating_sub(*low) < LISTED_VALUES);
    let input = terms.unknown(format!("{side}.{}", signal.name), signal.is_whole() && few.is_none());
    let mut conditions = Vec::from_iter(few.map(|(low, high)| among(terms, input, low..=high)));
    if let Some(range) = &signal.range {
        let (low, high) = (terms.number(range.low.clone()), terms.number(range.high.clone()));
        conditions.extend([terms.below(low, input, range.low_open), terms.below(input, high, range.high_open)]);
    }
    (input, terms.all(&conditions))
}

/// The variables at the start. Only the parameters depend on the combination.
fn start(terms: &mut Terms, starts: &[Vec<Exact>], combination: Term) -> Vec<Term> {
    let value_of = |variable: usize| {
        let mut seen = vec![&starts[0][variable]];
        let mut value = terms.number(seen[0].clone());
        for own in starts.iter().map(|start| &start[variable]) {
            if !seen.contains(&own) {
                seen.push(own);
                let having = (0..).zip(starts).filter(|(_, start)| start[variable] == *own).map(|(index, _)| index);
                let (chosen, own) = (among(terms, combination, having), terms.number(own.clone()));
                value = terms.select(chosen, own, value);
            }
        }
        value
    };
    (0..starts[0].len()).map(value_of).collect()
}
