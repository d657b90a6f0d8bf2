//! The order of the questions: is there a violation, were the loops unrolled far enough, and was anything judged.

use super::algebraic::Real;
use super::answer::{Answer, INTERRUPTED, OUT_OF_TIME};
use super::compose::{Composition, Demand};
use super::finding::describe;
use super::inquiry::{Inquiry, Question};
use super::judge::Judge;
use super::problem::{Clause, Problem};
use super::symbolic::WORK_LIMIT;
use super::term::Term;
use super::witness::{Examiner, Witness};
use crate::contract::Kind;
use crate::error::Result;
use crate::exact::Exact;
use crate::format::{Loops, Warning};
use crate::text::{count, grouped, quantity};

const FIRST_TURNS: usize = 4;

pub enum Decision {
    Holds,
    Broken(Box<Witness>),
    /// The solver claims a violation that running the model does not show.
    Unconfirmed,
    /// With the reason, in sentences.
    Open(String),
}

pub struct Decider<'p> {
    problem: &'p Problem<'p>,
    examiner: &'p Examiner<'p>,
    pub inquiry: Inquiry<'p>,
    pub loops: Option<Loops>,
    pub warnings: Vec<Warning>,
}

/// The clauses that set a bound, each with what it says of one composition.
type Demands = Vec<(Clause, Demand)>;

pub fn undecided(reason: &str) -> Decision {
    let advice = match reason {
        INTERRUPTED => "",
        OUT_OF_TIME => " Give it more with --timeout, try another --solver, or use `dopetest check` or `dopetest run`.",
        _ => " Try another one with --solver, or use `dopetest check` or `dopetest run`.",
    };
    Decision::Open(format!("Nothing was proved: the solver {reason}.{advice}"))
}

fn question(name: &'static str, text: &'static str, (clause, demand): &(Clause, Demand), property: Term) -> Question {
    Question { name, text, clause: *clause, covered: demand.covered, property }
}

impl<'p> Decider<'p> {
    pub fn new(examiner: &'p Examiner<'p>, inquiry: Inquiry<'p>) -> Self {
        Self { problem: examiner.judge.problem, examiner, inquiry, loops: None, warnings: Vec::new() }
    }

    /// Doubles the turns of every loop until they are proved to be enough, up to `most_turns`.
    pub fn decide(&mut self, most_turns: usize) -> Result<Decision> {
        self.check_intervals()?;
        let (mut turns, mut earlier) = (FIRST_TURNS.min(most_turns), None);
        loop {
            let Some(mut pair) = Composition::new(self.problem, turns)? else {
                let limit =
                    format!("Unrolled further, the program has more than {} operations", grouped(WORK_LIMIT as u64));
                return match earlier {
                    Some((mut pair, demands)) => self.unbounded(&mut pair, &demands, &limit),
                    None => Ok(Decision::Open(format!(
                        "Nothing was proved: with its loops unrolled, the program has more than {} operations.",
                        grouped(WORK_LIMIT as u64)
                    ))),
                };
            };
            let stated = |clause: &&Clause| **clause != Clause::Continuity || self.problem.lipschitz().is_some();
            let demands =
                self.problem.clauses().iter().filter(stated).map(|&clause| Ok((clause, pair.demand(clause)?)));
            let demands: Demands = demands.collect::<Result<_>>()?;
            let overrun = pair.terms.any(&[pair.runs[0].overran, pair.runs[1].overran]);
            self.loops = (overrun != Term::FALSE).then_some(Loops { unrolled: turns, suffices: false });
            if let Some(decision) = self.violation(&mut pair, &demands)? {
                return Ok(decision);
            }
            match self.overruns(&pair, &demands, overrun)? {
                Answer::Unsat => {
                    self.loops.iter_mut().for_each(|loops| loops.suffices = true);
                    return self.conclude_without_violation(&mut pair, &demands);
                }
                Answer::Unknown(reason) => return Ok(undecided(&reason)),
                Answer::Sat(_) if turns == most_turns => {
                    return self.unbounded(&mut pair, &demands, "If it always ends, raise --unroll");
                }
                Answer::Sat(_) => (turns, earlier) = ((2 * turns).min(most_turns), Some((pair, demands))),
            }
        }
    }

    /// Refuses `from` and `to` that leave out some of a standard that is a set.
    fn check_intervals(&self) -> Result<()> {
        let mut pair = Composition::of_inputs(self.problem);
        let property = pair.leaves_interval()?;
        let question = Question { name: "", text: "", clause: Clause::Whole, covered: Term::TRUE, property };
        let Answer::Sat(Some(values)) = self.inquiry.aside(&pair, question)? else { return Ok(()) };
        let Some([point, _]) = Judge::case(self.problem, &values) else { return Ok(()) };
        let standard = self.examiner.judge.standard_of(&point.inputs).unwrap_or(0);
        for term in &self.problem.contract.inputs {
            let value = point.floats()[term.source.signals()[0]];
            if !term.holds_standard(value) {
                return Err(
                    term.leaves_out(&self.problem.scenario.standards[standard].name, &quantity(value, &term.unit))
                );
            }
        }
        Ok(())
    }

    /// `None` if no pair of runs that stays within the bound on loops breaks the contract.
    fn violation(&mut self, pair: &mut Composition, demands: &Demands) -> Result<Option<Decision>> {
        let mut unsettled = None;
        for (index, stated @ (_, demand)) in demands.iter().enumerate() {
            let sought = |pair: &mut Composition, margin: &Exact| {
                let beyond = pair.beyond(demand, margin);
                pair.terms.any(&[demand.fault, beyond])
            };
            let text = "Does a covered pair of runs go past the bound, or only one of the two crash?";
            let question = question("violation", text, stated, sought(pair, &Exact::ZERO));
            let is_last = index + 1 == demands.len();
            let answer =
                if is_last { self.inquiry.ask(pair, question) } else { self.inquiry.ask_briefly(pair, question) };
            match answer? {
                Answer::Unsat => {}
                Answer::Unknown(reason) => _ = unsettled.get_or_insert(undecided(&reason)),
                Answer::Sat(values) => match self.inquiry.witness(pair, self.examiner, (question, values), sought)? {
                    Some(witness) => return Ok(Some(Decision::Broken(Box::new(witness)))),
                    None => unsettled = Some(Decision::Unconfirmed),
                },
            }
        }
        Ok(unsettled)
    }

    fn overruns(&mut self, pair: &Composition, demands: &Demands, overrun: Term) -> Result<Answer> {
        for stated in demands.iter().filter(|_| overrun != Term::FALSE) {
            let text = "Does a covered run need more turns of a loop than were unrolled?";
            match self.inquiry.ask(pair, question("loops", text, stated, overrun))? {
                Answer::Unsat => {}
                other => return Ok(other),
            }
        }
        Ok(Answer::Unsat)
    }

    /// The bound on loops is too low. That is a finding only if a run can be seen to go round for ever.
    fn unbounded(&mut self, pair: &mut Composition, demands: &Demands, advice: &str) -> Result<Decision> {
        for (stated, endless) in demands.iter().flat_map(|stated| [(stated, 1), (stated, 0)]) {
            let property = pair.terms.all(&[pair.runs[endless].overran, pair.runs[1 - endless].finished]);
            let question = question("loops", "Does only one run stay in a loop?", stated, property);
            if let Answer::Sat(Some(values)) = self.inquiry.aside(pair, question)?
                && let Some(witness) = Judge::case(self.problem, &values).and_then(|case| self.examiner.examine(case))
            {
                return Ok(Decision::Broken(Box::new(self.examiner.simplify(witness))));
            }
        }
        Ok(Decision::Open(format!(
            "Nothing was proved: on some covered input a loop goes on for longer than it was unrolled ({}). The runs \
             that end sooner keep the contract. {advice}.",
            count(self.loops.map_or(0, |loops| loops.unrolled as u64), "turn")
        )))
    }

    /// There is no violation. That is a proof only if the program runs and something was compared.
    fn conclude_without_violation(&mut self, pair: &mut Composition, demands: &Demands) -> Result<Decision> {
        for stated in demands.iter().filter(|(_, demand)| demand.both_crash != Term::FALSE) {
            let text = "Do both runs of a covered pair crash?";
            match self.inquiry.ask(pair, question("crashes", text, stated, stated.1.both_crash))? {
                Answer::Unsat => {}
                Answer::Unknown(reason) => return Ok(undecided(&reason)),
                Answer::Sat(values) => return Ok(self.standard_fails(values.as_deref().unwrap_or_default())),
            }
        }
        let text = "Is there a covered pair of runs whose outputs are compared?";
        match self.inquiry.ask(pair, question("coverage", text, &demands[0], demands[0].1.judged))? {
            Answer::Sat(_) => {}
            Answer::Unknown(reason) => return Ok(undecided(&reason)),
            Answer::Unsat => {
                return Ok(Decision::Open(
                    "Nothing was judged: no input within the ranges is standard, or the contract sets no bound on any \
                     value that the program gives. Check the standard, the ranges and the contract."
                        .into(),
                ));
            }
        }
        if matches!(self.problem.contract.kind, Kind::Comprehensive { lipschitz: None, .. }) {
            let stated = (Clause::Continuity, pair.demand(Clause::Continuity)?);
            let text = "Is there an input that is neither standard nor committed?";
            if !matches!(self.inquiry.ask(pair, question("coverage", text, &stated, Term::TRUE))?, Answer::Unsat) {
                return Ok(Decision::Open(
                    "The contract is kept on standard and committed inputs, but continuity on the others was not \
                     proved. Add `lipschitz = L` to the contract: the most that the output may move for each unit of input."
                        .into(),
                ));
            }
        }
        self.warn_of_gaps(pair, demands)?;
        Ok(Decision::Holds)
    }

    fn standard_fails(&self, values: &[Real]) -> Decision {
        let seen = Judge::case(self.problem, values).and_then(|[point, _]| {
            let fault = self.examiner.judge.fault(&point)?;
            Some(format!("with {} the model {}", describe(self.problem, &point, &[]), fault.cause))
        });
        Decision::Open(format!(
            "Nothing was proved, because the program fails on an input and on everything that the contract compares \
             it with: {}. Fix the program, or leave that input out.",
            seen.as_deref().unwrap_or("the solver found a division by zero or the root of a negative number")
        ))
    }

    fn warn_of_gaps(&mut self, pair: &mut Composition, demands: &Demands) -> Result<()> {
        let (mut moves, mut skips) = (false, false);
        for stated @ (_, demand) in demands {
            let alike = pair.same_inputs();
            let apart = pair.terms.not(alike);
            let is_clean = matches!(self.problem.contract.kind, Kind::Clean);
            moves = moves
                || !(is_clean || matches!(self.inquiry.aside(pair, question("", "", stated, apart))?, Answer::Unsat));
            skips =
                skips || !matches!(self.inquiry.aside(pair, question("", "", stated, demand.skipped))?, Answer::Unsat);
        }
        if !moves && self.problem.starts.len() == 1 {
            let message = "The contract compares no two different inputs or parameters, so any deterministic program \
                           that runs keeps it. List [parameters], or use a contract that covers nearby inputs.";
            self.warnings.push(Warning::new("nothing-perturbed", message));
        }
        if skips {
            let message = "On some covered inputs a measure or `d_out` has no value. It is not judged there.";
            self.warnings.push(Warning::new("unjudged", message));
        }
        Ok(())
    }
}
