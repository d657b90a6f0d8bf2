//! The questions that are put to the solver, and what is kept of them.

use std::time::{Duration, Instant};

use super::algebraic::{Real, within_budget};
use super::answer::Answer;
use super::compose::Composition;
use super::judge::{Case, Judge};
use super::problem::{Clause, Members, OTHER_METHODS, Problem};
use super::script::{self, Script};
use super::solver::Solver;
use super::term::Term;
use super::witness::{Examiner, Witness};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::format::Query;
use crate::lang::Ltl;

/// The most ways in which the conditions of one LTL standard may hold together.
const LETTER_LIMIT: usize = 256;
/// How far past the bound a better witness is sought, in turn.
const MARGINS: [&str; 4] = ["0.1", "0.0001", "0", "0"];
/// For a question that the verdict does not depend on.
const ASIDE_TIME: Duration = Duration::from_secs(10);
/// For a witness that would only be more striking than the one at hand.
const POLISH_TIME: Duration = Duration::from_secs(1);

const LEGEND: &str = "`first` and `second` are two copies of the program. `parameters` counts the combinations of the\n\
    parameters of interest from 0. A quotient is used only where its divisor is not zero: see `crashes`.";

/// Whether some covered pair of runs has a property.
#[derive(Clone, Copy)]
pub struct Question {
    pub name: &'static str,
    pub text: &'static str,
    pub clause: Clause,
    pub covered: Term,
    pub property: Term,
}

pub struct Inquiry<'s> {
    solver: &'s Solver,
    deadline: Instant,
    pub queries: Vec<Query>,
}

impl Clause {
    /// Its part in a file's name, and in a sentence.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Whole => ("", ""),
            Self::Standard => ("standard-", "On standard inputs: "),
            Self::Committed => ("committed-", "On committed inputs: "),
            Self::Continuity => ("continuity-", "On all other inputs: "),
        }
    }
}

impl Question {
    fn wording(&self) -> String {
        let (_, lead) = self.clause.words();
        if lead.is_empty() { self.text.to_owned() } else { format!("{lead}{}", self.text.to_lowercase()) }
    }

    fn script(&self, pair: &Composition) -> Script {
        let assertions = [
            ("The first run's parameters are of interest and its inputs within their ranges.", pair.runs[0].domain),
            ("So are the second's.", pair.runs[1].domain),
            ("Always true, and only a help: no table changes faster than its steepest slopes.", pair.table_facts),
            ("The contract covers the pair.", self.covered),
            (self.text, self.property),
        ];
        let heading = format!("{}\n`sat` means yes and `unsat` no.\n\n{LEGEND}", self.wording());
        script::write(&pair.terms, &heading, &assertions, &pair.unknowns())
    }
}

impl<'s> Inquiry<'s> {
    pub fn new(solver: &'s Solver, time: Duration) -> Self {
        Self { solver, deadline: Instant::now() + time.min(Duration::from_secs(u32::MAX.into())), queries: Vec::new() }
    }

    /// Asks, and keeps the query in place of an earlier one of its name.
    pub fn ask(&mut self, pair: &Composition, question: Question) -> Result<Answer> {
        self.ask_until(self.deadline, pair, question)
    }

    /// As `ask`, but leaves time for other questions.
    pub fn ask_briefly(&mut self, pair: &Composition, question: Question) -> Result<Answer> {
        let share = self.deadline.saturating_duration_since(Instant::now()) / 3;
        self.ask_until(Instant::now() + share, pair, question)
    }

    fn ask_until(&mut self, deadline: Instant, pair: &Composition, question: Question) -> Result<Answer> {
        let (script, started) = (question.script(pair), Instant::now());
        let (answer, options) = self.solver.ask_with_options(&script, deadline)?;
        let word = match answer {
            Answer::Sat(_) => "sat",
            Answer::Unsat => "unsat",
            Answer::Unknown(_) => "unknown",
        };
        let file = format!("queries/{}{}.smt2", question.clause.words().0, question.name);
        self.queries.retain(|query| query.file != file);
        self.queries.push(Query {
            file,
            question: question.wording(),
            answer: word.to_owned(),
            options: options.map(str::to_owned),
            seconds: started.elapsed().as_millis() as f64 / 1000.0,
            script: script.text,
        });
        Ok(answer)
    }

    /// For warnings and better witnesses; nothing is kept.
    pub fn aside(&self, pair: &Composition, question: Question) -> Result<Answer> {
        self.aside_within(ASIDE_TIME, pair, question)
    }

    fn aside_within(&self, time: Duration, pair: &Composition, question: Question) -> Result<Answer> {
        match question.property {
            Term::FALSE => Ok(Answer::Unsat),
            _ => self.solver.ask(&question.script(pair), self.deadline.min(Instant::now() + time)),
        }
    }

    /// The most convincing witness that a few more questions give. `sought(margin)` is the property to ask for.
    pub fn witness(
        &self,
        pair: &mut Composition,
        examiner: &Examiner,
        (question, mut values): (Question, Option<Vec<Real>>),
        sought: impl Fn(&mut Composition, &Exact) -> Term,
    ) -> Result<Option<Witness>> {
        let (mut best, mut fresh) = (None::<Witness>, Term::TRUE);
        let mut margins = MARGINS.into_iter().filter_map(Exact::parse);
        loop {
            if let Some(case) = values.and_then(|values| Judge::case(examiner.judge.problem, &values)) {
                let found = examiner.examine(case.clone()).map(|witness| examiner.simplify(witness));
                if found.as_ref().is_none_or(|found| found.floating.is_none()) {
                    let elsewhere = away_from(pair, &case);
                    fresh = pair.terms.all(&[fresh, elsewhere]);
                }
                best = found.into_iter().chain(best).max_by_key(Witness::strength);
            }
            let suffices =
                |margin: &Exact, best: &Witness| best.is_plain() || (best.floating.is_some() && margin.to_f64() < 0.1);
            let Some(margin) =
                margins.next().filter(|margin| !best.as_ref().is_some_and(|best| suffices(margin, best)))
            else {
                return Ok(best);
            };
            let sought = sought(pair, &margin);
            // Only without a margin does the same answer come again.
            let property = if margin.is_zero() { pair.terms.all(&[sought, fresh]) } else { sought };
            let time = if best.as_ref().is_some_and(|best| best.floating.is_some()) { POLISH_TIME } else { ASIDE_TIME };
            values = match self.aside_within(time, pair, Question { property, ..question })? {
                Answer::Sat(values) => values,
                Answer::Unsat | Answer::Unknown(_) => None,
            };
        }
    }

    /// Finds which first steps each LTL standard can go on from. `Some` says why the solver could not tell.
    pub fn settle_standards(&self, problem: &mut Problem) -> Result<Option<String>> {
        for index in 0..problem.standards.len() {
            let Members::Set(ltl, None) = problem.standards[index] else { continue };
            let letters = match self.letters(problem, ltl)? {
                Ok(letters) => letters,
                Err(reason) => return Ok(Some(reason)),
            };
            let prefixes = ltl.prefixes(&letters)?;
            let first = letters.iter().copied().filter(|letter| prefixes.next(0, *letter).is_some());
            problem.standards[index] = Members::Set(ltl, Some(first.collect()));
        }
        Ok(None)
    }

    /// Every way in which the inputs can make the atoms of `ltl` hold.
    fn letters(&self, problem: &Problem, ltl: &Ltl) -> Result<Result<Vec<u32>, String>> {
        let refuse = |why: &str| {
            Error::new(format!("`prove` cannot follow the standard `{}`: {why}", ltl.text))
                .fix(format!("write a condition on one step, or {OTHER_METHODS}"))
        };
        if problem.scenario.interface.inputs.iter().any(|input| input.hold) {
            return Err(refuse("it speaks of later steps, and an input has `hold`"));
        }
        let (mut pair, mut letters) = (Composition::of_inputs(problem), Vec::new());
        while letters.len() <= LETTER_LIMIT {
            let known = pair.spells(ltl, &letters, 0)?;
            let assertions = [("", pair.runs[0].domain), ("", pair.terms.not(known))];
            let script = script::write(&pair.terms, "", &assertions, &pair.runs[0].inputs);
            let letter = match self.solver.ask(&script, self.deadline)? {
                Answer::Unsat => return Ok(Ok(letters)),
                Answer::Unknown(reason) => return Ok(Err(reason)),
                Answer::Sat(values) => values.and_then(|inputs| within_budget(|| ltl.letter(&inputs))),
            };
            match letter.filter(|letter| !letters.contains(letter)) {
                Some(letter) => letters.push(letter),
                None => return Ok(Err("gave values that do not answer the question".into())),
            }
        }
        Err(refuse(&format!("its conditions hold together in more than {LETTER_LIMIT} ways")))
    }
}

/// The second run's inputs are not those of `case`. A solver likes the very edge of a trigger, where
/// floating point may fall on the other side.
fn away_from(pair: &mut Composition, case: &Case) -> Term {
    let terms = &mut pair.terms;
    let moved = |(&input, value): (&Term, f64)| {
        let [centre, reach] =
            [value, 1e-12 * value.abs()].map(|v| terms.number(Exact::from_f64(v).unwrap_or(Exact::ZERO)));
        let distance = terms.distance(input, centre);
        terms.less(reach, distance)
    };
    let ways: Vec<Term> = pair.runs[1].inputs.iter().zip(case[1].floats()).map(moved).collect();
    terms.any(&ways)
}
