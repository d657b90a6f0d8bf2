//! From what the search found to a verdict that claims no more than that.

use super::alphabet::Levels;
use super::budget::Halt;
use super::decide::Decision;
use super::finding::WitnessRuns;
use super::formula::formula;
use super::search::Event;
use super::store::{Store, Trouble};
use super::witness::Witness;
use super::{Checked, Counterexample, Request, Subject};
use crate::contract::{Semantics, Slot};
use crate::finding::Conclusion;
use crate::format::{Basis, Exploration, LeastBound, Verdict, Warning};
use crate::lang;
use crate::text::{capitalised, count, grouped, list, number};
use crate::trace::Role;

/// Outputs within this share of their bound may be past it, or not, because of a grid.
const MARGINAL_SHARE: f64 = 0.1;

struct Wording<'a> {
    request: &'a Request<'a>,
    levels: &'a [Levels],
    decision: &'a Decision,
    store: &'a Store,
    subject: String,
}

pub fn conclude(request: &Request, levels: &[Levels], decision: Decision, store: &Store) -> Checked {
    let wording = Wording { request, levels, decision: &decision, store, subject: request.subject.name() };
    let seen = &decision.survey.seen;
    let mut conclusion = match &seen.violation {
        Some(witness) => wording.refuted(witness),
        None => {
            let (verdict, summary) =
                wording.why_inconclusive().map_or_else(|| wording.upheld(), |reason| (Verdict::Inconclusive, reason));
            let shown = seen.obstacle.as_ref().or(seen.nearest.as_ref()).map(|witness| wording.show(witness));
            let (closest, worst) = shown.map(|shown| (shown.pair, shown.figures)).unzip();
            Conclusion { closest, worst, ..Conclusion::new(verdict, Basis::Exhaustive, summary) }
        }
    };
    conclusion.warnings = wording.warnings(conclusion.verdict);
    let exploration = wording.exploration(&conclusion);
    let is_approximate = store.fidelity.is_approximate();
    let is_marginal = match &seen.violation {
        Some(witness) => is_approximate && wording.is_near_bound(witness, MARGINAL_SHARE),
        None => store.fidelity.rounded && seen.nearest.iter().any(|one| wording.is_near_bound(one, MARGINAL_SHARE)),
    };
    let counterexample = seen.violation.as_ref().map(|witness| Counterexample {
        slot: if witness.demand.on_measures { Slot::Measures } else { Slot::Step(witness.steps() - 1) },
        shown_by_standard: matches!(&witness.event, Event::Outputs(shown) if shown.shown_by == Role::Standard),
    });
    Checked { conclusion, exploration, counterexample, is_approximate, is_marginal }
}

impl Wording<'_> {
    fn show<'w>(&'w self, witness: &'w Witness) -> WitnessRuns<'w> {
        WitnessRuns::new(self.request.scenario, witness, self.store)
    }

    /// Within one step of the grid, or within `share` of the bound.
    fn is_near_bound(&self, witness: &Witness, share: f64) -> bool {
        let Event::Outputs(shown) = &witness.event else { return false };
        let outputs = self.request.scenario.interface.outputs.iter().filter_map(|output| output.grid.as_ref());
        let grid = outputs.map(|grid| grid.to_f64()).fold(self.store.fidelity.interval_grid, f64::max);
        shown.gap.excess().to_f64().abs() <= grid.max(share * shown.gap.bound.to_f64().abs())
    }

    fn refuted(&self, witness: &Witness) -> Conclusion {
        let found = self.show(witness).into_finding(self.request.semantics);
        let mut conclusion = Conclusion::new(Verdict::Doped, Basis::Exhaustive, "");
        let length = match self.request.scenario.is_sequential() {
            true => String::new(),
            false => format!(" The shortest counterexample has {}.", count(witness.steps() as u64, "step")),
        };
        conclusion.summary =
            format!("{} breaks the contract.{length} {}", capitalised(&self.subject), found.finding.explanation);
        conclusion.worst = Some(found.finding.figures.clone());
        conclusion.findings.push(found);
        conclusion
    }

    /// Why a search that met no violation does not show that the contract is kept.
    fn why_inconclusive(&self) -> Option<String> {
        let (survey, contract) = (&self.decision.survey, &self.request.scenario.contract);
        let variations = contract.variations;
        let is_whole = self.request.only.is_none();
        Some(if let Some(obstacle) = &survey.seen.obstacle {
            self.obstacle(obstacle)
        } else if let Some(halt) = &survey.halt {
            self.halted(halt)
        } else if survey.is_bounded && contract.judges_measures() && !survey.judged_measures {
            "Measures are judged at the end of a run, which lies beyond the depth explored. Raise --depth.".to_owned()
        } else if survey.depth == 0 {
            "No input on the grid is standard, so nothing was judged. Check the standard and the inputs' `range` and `grid`.".to_owned()
        } else if survey.left_continuity {
            "No violation was found on standard and committed inputs. On the others the contract demands continuity, which \
             a grid cannot decide. Add `lipschitz = L` to the contract."
                .to_owned()
        } else if survey.seen.nearest.is_none() || (contract.judges_measures() && !survey.judged_measures) {
            "The contract set no bound on an output or measure that had a value, so it was not judged.".to_owned()
        } else if is_whole
            && !self.unperturbed().is_empty()
            && !self.decision.perturbed.contains(&true)
            && !self.request.subject.is_discrete()
        {
            format!(
                "No test on the grid differs from its standard, so the contract was not put to the test. Give {} a finer `grid`.",
                list(self.unperturbed())
            )
        } else if is_whole && (variations.tau_steps > 0 || variations.twice || variations.reordered) {
            "No violation was found among tests that keep in step with their standard. The contract also covers tests that are \
             rearranged in time (`tau`, `variations`), which the checker does not explore. Sample those with `dopetest run`."
                .to_owned()
        } else {
            return None;
        })
    }

    fn upheld(&self) -> (Verdict, String) {
        let survey = &self.decision.survey;
        let values = if self.request.subject.is_discrete() { "every input" } else { "every input on the grid" };
        if survey.is_bounded {
            let depth = count(survey.depth as u64, "step");
            let summary = format!(
                "{} keeps the contract for {values} of up to {depth}. This result is bounded: it says nothing of longer inputs.",
                capitalised(&self.subject)
            );
            return (Verdict::Passed, summary);
        }
        let length = if self.decision.longest.is_none() { ", of any length" } else { "" };
        let mut summary = format!("{} keeps the contract for {values}{length}.", capitalised(&self.subject));
        if self.store.fidelity.sampled {
            summary += " It was taken to be deterministic, and gave the same outputs whenever an input was repeated.";
        }
        if self.store.fidelity.saved {
            summary += " What it saves was taken to be all of its state.";
        }
        (Verdict::Clean, summary)
    }

    fn obstacle(&self, witness: &Witness) -> String {
        let Event::Trouble(side, trouble) = &witness.event else { return String::new() };
        let (subject, place) = (capitalised(&self.subject), self.show(witness).place(*side));
        match trouble {
            Trouble::Gap(cause) => format!(
                "{subject} {cause} for {place}, so the contract cannot be decided there. Complete it, or narrow the input's `range`."
            ),
            Trouble::Fault(fault) => {
                format!(
                    "A standard run fails, so nothing can be held against it: with {place}, {} {}",
                    self.subject,
                    fault.in_full()
                )
            }
        }
    }

    fn halted(&self, halt: &Halt) -> String {
        let limits = &self.store.budget.limits;
        let (limit, flag) = match halt {
            Halt::Unlistable(cause) => return capitalised(cause) + ".",
            Halt::Failed(error) => return capitalised(error.cause()) + ".",
            Halt::Interrupted => return format!("The search was interrupted. {}", self.progress()),
            Halt::States => (count(limits.states as u64, "state"), "raise --states"),
            Halt::Memory => (format!("{} MiB of memory", grouped(limits.memory as u64 >> 20)), "raise --memory"),
            Halt::Time | Halt::Allowance => (format!("{} s", number(limits.time.as_secs_f64())), "raise --time"),
            Halt::Work => ("work".to_owned(), "use `dopetest check`, which goes further"),
            Halt::Runs => (count(limits.runs, "input sequence"), "raise --runs"),
        };
        let finest = self.levels.iter().filter_map(|input| Some((input.count()?, input.name()))).max();
        let advice = match (&self.decision.widest_state, finest) {
            (Some((name, values)), finest) if *values > finest.map_or(1, |(count, _)| count) => {
                format!(
                    "Coarsen the `grid` of `{name}`, which took at least {}, or bound it",
                    count(*values as u64, "value")
                )
            }
            _ if self.request.subject.is_discrete() => {
                "Leave out the states, choices and inputs that do not matter".to_owned()
            }
            (_, Some((values, name))) => {
                format!("Coarsen the `grid` of `{name}`, which has {}", count(values as u64, "value"))
            }
            _ => "Coarsen the inputs' `grid`".to_owned(),
        };
        let shallower = match self.decision.survey.depth {
            0 => String::new(),
            depth => format!(", or ask for a bounded result with --depth {depth}"),
        };
        format!("The search reached its limit of {limit}. {} {advice}; or {flag}{shallower}.", self.progress())
    }

    fn progress(&self) -> String {
        let Decision { states, survey, .. } = self.decision;
        let met =
            format!("It met {} and {}", count(*states as u64, "state"), count(survey.nodes as u64, "product state"));
        match survey.depth {
            0 => format!("{met}, and did not finish the first step."),
            depth => format!("{met}, and found no violation within the first {}.", count(depth as u64, "step")),
        }
    }

    /// The inputs that the contract lets differ, and that did not.
    fn unperturbed(&self) -> Vec<String> {
        let contract = &self.request.scenario.contract;
        let inputs = self.levels.iter().zip(&self.decision.perturbed).enumerate();
        let idle = inputs.filter(|(input, (_, perturbed))| !**perturbed && contract.freedom_of(*input).is_some());
        idle.map(|(_, (levels, _))| format!("`{}`", levels.name())).collect()
    }

    fn warnings(&self, verdict: Verdict) -> Vec<Warning> {
        let (seen, mut warnings) = (&self.decision.survey.seen, Vec::new());
        if let Some(obstacle) = seen.obstacle.as_ref().filter(|_| verdict == Verdict::Doped) {
            warnings.push(Warning::new("model-incomplete", self.obstacle(obstacle)));
        }
        if let Some(witness @ Witness { event: Event::Trouble(side, Trouble::Fault(fault)), .. }) =
            &seen.uncovered_fault
        {
            let (place, cause) = (self.show(witness).place(*side), &fault.cause);
            let message = format!("With {place}, where the contract sets no bound, {} {cause}.", self.subject);
            warnings.push(Warning::new("fault-outside-contract", message));
        }
        if matches!(verdict, Verdict::Clean | Verdict::Passed) && !self.unperturbed().is_empty() {
            let message = format!(
                "No test differed from its standard in {}: no other value lies within `kappa_i` and `max_rate`.",
                list(self.unperturbed())
            );
            warnings.push(Warning::new("nothing-perturbed", message));
        }
        let fidelity = &self.store.fidelity;
        if fidelity.rounded && seen.violation.iter().any(|witness| self.is_near_bound(witness, 0.0)) {
            let message = "The violation is no wider than one step of the grid that the model was rounded to. Try a finer \
                           `grid` before holding it against the controller.";
            warnings.push(Warning::new("within-one-grid-step", message));
        }
        if verdict != Verdict::Inconclusive && !fidelity.rounded_states.is_empty() {
            let message = format!(
                "The checker rounded {} to the grid after each step, so the verdict is about the rounded model. Rounding \
                 adds up, and it loses any drift of less than half the grid in a step. `dopetest run` does not round.",
                list(fidelity.rounded_states.iter().map(|name| format!("`{name}`")))
            );
            warnings.push(Warning::new("state-rounded", message));
        }
        warnings
    }

    fn exploration(&self, conclusion: &Conclusion) -> Exploration {
        let Decision { survey, states, transitions, classes, least, .. } = self.decision;
        let (scenario, contract) = (self.request.scenario, &self.request.scenario.contract);
        let has_output_grids = matches!(self.request.subject, Subject::Model(_) | Subject::Circuit(_));
        let outputs = scenario.interface.outputs.iter().filter(|_| has_output_grids);
        let outputs =
            outputs.filter_map(|output| Some(format!("{} in steps of {}", output.name, output.grid.as_ref()?)));
        let variables = if let Subject::Model(model) = self.request.subject { &model.variables[..] } else { &[] };
        let kept = variables.iter().filter(|variable| variable.role == lang::Role::State);
        let kept = kept.filter_map(|state| Some(format!("{} in steps of {}", state.name, state.grid.as_ref()?)));
        let is_decided = conclusion.verdict != Verdict::Inconclusive;
        let least = least.iter().filter(|_| is_decided).map(|(term, value)| {
            let term = &contract.outputs[*term];
            LeastBound { signal: term.name.clone(), unit: term.unit.clone(), value: value.to_f64().min(f64::MAX) }
        });
        let limit = survey.halt.as_ref().filter(|_| !is_decided).and_then(|halt| match halt {
            Halt::States => Some("states"),
            Halt::Memory => Some("memory"),
            Halt::Time | Halt::Allowance => Some("time"),
            Halt::Work => Some("work"),
            Halt::Runs => Some("runs"),
            Halt::Interrupted => Some("interrupted"),
            Halt::Unlistable(_) | Halt::Failed(_) => None,
        });
        Exploration {
            verdict: conclusion.verdict,
            summary: conclusion.summary.clone(),
            subject: self.subject.clone(),
            semantics: if self.request.semantics == Semantics::Trace { "trace" } else { "prefix" }.to_owned(),
            grid: self.levels.iter().map(Levels::describe).chain(kept).chain(outputs).collect(),
            states: *states as u64,
            transitions: *transitions,
            merged_states: classes.map(|classes| classes as u64),
            product_states: survey.nodes as u64,
            controller_runs: self.store.fidelity.runs,
            bounded: survey.is_bounded && survey.seen.violation.is_none(),
            depth: survey.seen.violation.as_ref().map_or(survey.depth, |shortest| shortest.steps() - 1) as u64,
            limit: limit.map(str::to_owned),
            formula: formula(scenario, self.request.semantics),
            least_f_offset: least.clone().next().filter(|_| contract.f().is_some()).map(|least| least.value),
            least_kappa_o: least.filter(|_| contract.f().is_none()).collect(),
        }
    }
}
