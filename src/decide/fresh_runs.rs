//! Confirming a region of outputs or a fault: fresh runs of both sides of a frozen suspect, cold and interleaved.

use std::time::{Duration, Instant};

use rand::seq::SliceRandom;

use super::counts::SideCounts;
use super::hypothesis::{Claim, Hypothesis};
use super::refine::refine;
use super::result::{ConfirmationResult, Figures, samples, spreads};
use crate::contract::{Allowance, Behaviour, Gap, Region, Slot, Source};
use crate::controller::Start;
use crate::format::{Confirmation, Count, FindingKind};
use crate::progress::Event;
use crate::runner::{Flow, Observation, Purpose, RunRequest, Runner, Testbed};
use crate::search::{Case, rng};
use crate::stats::{Decision, Look, Rule};
use crate::text::count;
use crate::trace::{Role, Sides};

/// Identical runs of each side that confirm a finding: of a controller that has no way to vary, and of one that is
/// only said to be deterministic.
const REPEATS_BY_CONSTRUCTION: u64 = 2;
const REPEATS_BY_CLAIM: u64 = 8;
/// How often the runs that gave nothing to compare are made up for.
const TOP_UPS: usize = 6;
/// Runs of each side that are kept for the report.
pub const KEPT: usize = 200;
/// Runs of the showing side from which a finding's mean is taken, if deciding it took fewer.
const RUNS_FOR_MEAN: u64 = 100;
/// The most runs that are asked for at once.
const BATCH: usize = 512;

pub fn identical_repeats(testbed: Testbed) -> u64 {
    if testbed.controller.is_deterministic() { REPEATS_BY_CONSTRUCTION } else { REPEATS_BY_CLAIM }
}

/// One confirmation in progress.
pub struct FreshRuns<'a> {
    testbed: Testbed<'a>,
    case: &'a Case,
    hypothesis: &'a Hypothesis,
    allowance: Allowance,
    sides: Sides<SideCounts>,
    /// The side that is suspected of showing a behaviour.
    showing: Role,
    /// How long a standard run takes, where the hypothesis is a hang.
    standard_pace: Option<Duration>,
}

impl<'a> FreshRuns<'a> {
    pub fn begin<'c: 'a>(runner: &mut Runner<'c>, case: &'a Case, hypothesis: &'a Hypothesis) -> Flow<Self> {
        let testbed = runner.testbed;
        let mut standard_pace = None;
        if hypothesis.is_hang() {
            let began = Instant::now();
            runner.run_one(Purpose::Confirming, Start::Cold, testbed.standard_of(case))?;
            standard_pace = Some(began.elapsed().saturating_sub(testbed.controller.last_loading_time()));
        }
        let allowance = testbed.allowance(case);
        let showing = hypothesis.direction().showing();
        Ok(Self { testbed, case, hypothesis, allowance, sides: Sides::default(), showing, standard_pace })
    }

    /// How often each side has shown or matched the hypothesis, with the bounds of this `look`.
    pub fn counts(&self, look: Look) -> Sides<Count> {
        self.sides.as_ref().map(|side| look.count(side.hits, side.runs))
    }

    /// Leaves the runs so far out of what follows.
    pub fn forget_runs(&mut self) {
        self.sides = Sides::default();
    }

    pub fn repeat_identically(&mut self, runner: &mut Runner, rarity: f64) -> Flow<ConfirmationResult> {
        let repeats = identical_repeats(self.testbed);
        self.run_until(runner, if self.hypothesis.is_hang() { repeats / 2 } else { repeats }, repeats)?;
        let counts = self.sides.as_ref().map(|side| {
            let share = side.hits as f64 / side.runs.max(1) as f64;
            Count { runs: side.runs, hits: side.hits, lower: share, upper: share }
        });
        let shown = counts[self.showing];
        let matched = counts[self.showing.other()];
        let is_shown = shown.hits == shown.runs && matched.runs == repeats && matched.hits == 0;
        Ok(self.result(if is_shown { Decision::Doped } else { Decision::Matched }, counts, rarity, None))
    }

    pub fn apply_rule(&mut self, runner: &mut Runner, rule: Rule) -> Flow<ConfirmationResult> {
        let mut looks = rule.looks(self.hypothesis.rate).into_iter().peekable();
        loop {
            let look = looks.next().expect("the last look gives a result");
            self.run_until(runner, look.showing_runs, look.matching_runs)?;
            let counts = self.counts(look);
            let decision = rule.decide(&counts[self.showing], &counts[self.showing.other()]);
            if decision != Decision::Open || looks.peek().is_none() {
                // These further runs come after the decision, and only sharpen the figures.
                let is_on_measures = self.hypothesis.region().is_some_and(|region| region.slot == Slot::Measures);
                if decision == Decision::Doped && is_on_measures && self.is_varied() {
                    self.run_until(runner, RUNS_FOR_MEAN.max(look.showing_runs), look.matching_runs)?;
                }
                return Ok(self.result(decision, counts, rule.rarity, Some(look.alpha)));
            }
        }
    }

    pub fn refined(&self, rarity: f64) -> Option<Hypothesis> {
        let region = self.hypothesis.region().filter(|region| region.slot == Slot::Measures)?;
        let totals = [self.showing, self.showing.other()].map(|role| &self.sides[role].totals[..]);
        refine(self.testbed.contract(), &self.allowance, region, totals, rarity)
    }

    /// Runs both sides in random order, until the one that shows and the one that matches have so many runs.
    pub fn run_until(&mut self, runner: &mut Runner, showing_runs: u64, matching_runs: u64) -> Flow<()> {
        let totals = Sides::with(self.showing, showing_runs, matching_runs);
        for _ in 0..TOP_UPS {
            let missing = |role: Role| vec![role; (totals[role] - self.sides[role].runs) as usize];
            let mut turns = [missing(self.showing), missing(self.showing.other())].concat();
            turns.shuffle(&mut rng(!runner.seed(), runner.other_runs()));
            runner.tell(Event::Expect(turns.len() as u64));
            self.announce(runner, &turns);
            self.run(runner, &turns)?;
        }
        Ok(())
    }

    fn run(&mut self, runner: &mut Runner, turns: &[Role]) -> Flow<()> {
        let requests = self.testbed.requests(self.case);
        let room = self.testbed.room_for(self.case.test.steps());
        for turns in turns.chunks(room.min(BATCH)) {
            let batch: Vec<RunRequest> = turns.iter().map(|role| requests[*role]).collect();
            for (&role, run) in turns.iter().zip(runner.run(Purpose::Confirming, Start::Cold, &batch)?) {
                if let Some(is_hit) = self.is_hit(role, &run) {
                    self.sides[role].add(run, is_hit, KEPT.min(room / 2));
                    continue;
                }
                self.sides[role].is_varied = true;
                if let Some(fault) = run.fault.filter(|_| role == Role::Standard) {
                    runner.note_standard_fault(&fault);
                }
            }
        }
        if self.is_varied() {
            runner.note_noise();
        }
        Ok(())
    }

    fn is_varied(&self) -> bool {
        self.sides.standard.is_varied || self.sides.test.is_varied
    }

    /// Whether `run` shows the hypothesis, or on the other side matches it. A run of the other side that has no value
    /// does neither, and gives `None`, so that it is not counted against the controller.
    fn is_hit(&self, role: Role, run: &Observation) -> Option<bool> {
        let contract = self.testbed.contract();
        match &self.hypothesis.claim {
            Claim::Fault(kind) if role == self.showing => Some(run.fault_kind() == Some(*kind)),
            Claim::Fault(_) => Some(run.fault.is_some()),
            Claim::Shift(_) => unreachable!("a shift is confirmed by pairs of runs"),
            Claim::Outputs(region) if role == self.showing => {
                Some(run.fault.is_none() && region.contains(&run.behaviour))
            }
            Claim::Outputs(region) => {
                let mut terms = contract.outputs.iter().filter(|term| term.applies_to(region.slot));
                let has_value =
                    run.fault.is_none() && terms.any(|term| !run.behaviour.value(term, region.slot).is_nan());
                has_value.then(|| region.is_matched_by(contract, &self.allowance, &run.behaviour))
            }
        }
    }

    /// Tells the user what many slow runs will cost, before they are made.
    fn announce(&self, runner: &Runner, turns: &[Role]) {
        let paces = match self.standard_pace.zip(self.testbed.timeout()) {
            Some((standard, test)) => Sides { standard, test },
            None => Sides { standard: runner.pace(), test: runner.pace() },
        };
        let advice = match () {
            _ if self.standard_pace.is_some() => " A hang costs a whole `timeout` each time.",
            _ if runner.is_deterministic() => "",
            _ if runner.is_noisy() => {
                " Fewer are needed if you ignore rare behaviour with a larger `rarity` in [statistics]."
            }
            _ => {
                " If the same drive always gives the same result, set `deterministic = true` in [controller] and in \
                 any [plant], and far fewer are needed."
            }
        };
        let work = turns.iter().map(|role| paces[*role]).sum();
        runner.announce(
            &format!("Confirming a possible violation takes {}", count(turns.len() as u64, "fresh run")),
            work,
            advice,
        );
    }

    pub fn result(
        &self,
        decision: Decision,
        counts: Sides<Count>,
        rarity: f64,
        alpha: Option<f64>,
    ) -> ConfirmationResult {
        let shown = counts[self.showing];
        let confirmation = Confirmation {
            region: self.hypothesis_in_words(),
            frozen: self.hypothesis.region().cloned(),
            shown_by_standard: self.showing == Role::Standard,
            shown,
            matched: counts[self.showing.other()],
            rarity,
            alpha,
            sequential: None,
        };
        let first = |runs: &[Observation]| runs.first().cloned().unwrap_or_default();
        let hit = first(&self.sides[self.showing].kept_hits);
        let other = first(&self.sides[self.showing.other()].kept);
        let runs = Sides::with(self.showing, hit, other);
        let obstacle = self.obstacle(&runs.test);
        let breaking = (shown.hits, shown.runs);
        let mut result =
            ConfirmationResult { breaking, obstacle, ..ConfirmationResult::new(decision, confirmation, runs) };
        if let Some(region) = self.hypothesis.region() {
            self.describe_outputs(region, &mut result);
        }
        result
    }

    fn obstacle(&self, test: &Observation) -> Option<String> {
        let fault = test.fault.as_ref()?;
        if fault.in_plant {
            return Some("A fault of the plant is not held against the controller, so this is no finding.".to_owned());
        }
        if let Some(rule) = &fault.confinement {
            return Some(format!("The confinement may be the cause, so this is no finding. {rule}"));
        }
        let passes = self.case.variation().map_or(1, |variation| variation.passes());
        (self.standard_pace? * passes as u32 > self.testbed.timeout()? / 4).then(|| {
            let runs = if passes > 1 { format!("{passes} standard runs in a row") } else { "Standard runs".to_owned() };
            format!(
                "{runs} take more than a quarter of the timeout too, so this may be slowness and not a hang. Raise \
                 `timeout`."
            )
        })
    }

    fn hypothesis_in_words(&self) -> String {
        match &self.hypothesis.claim {
            Claim::Fault(FindingKind::InvalidOutput) => "invalid output".to_owned(),
            Claim::Fault(kind) => format!("a {kind}"),
            Claim::Shift(_) => unreachable!("a shift is confirmed by pairs of runs"),
            Claim::Outputs(region) => region.describe(|signal| self.testbed.name_and_unit(region.slot, signal)),
        }
    }

    /// Picks the middle one of the runs in `region`, and the other side's nearest to it.
    fn describe_outputs(&self, region: &Region, result: &mut ConfirmationResult) {
        let behaviours = self.sides.as_ref().map(SideCounts::behaviours);
        let nearest = |run: &Observation| {
            let run = (&run.behaviour, self.showing);
            self.testbed.contract().nearest_at(
                &self.allowance,
                region.slot,
                run,
                &behaviours[self.showing.other()],
                -1.0,
            )
        };
        let showing = &self.sides[self.showing];
        let beyond = showing.kept.iter().filter_map(nearest).filter(|(gap, _)| gap.is_beyond()).count() as u64;
        let among = showing.kept.len() as u64;
        let (hits, runs) = result.breaking;
        // Few runs are kept, so they tell the share of a frequent behaviour only.
        if beyond >= 4 && beyond * runs > hits * among {
            result.breaking = (beyond, among);
        }
        // Where the other side matches now and then, those runs would hide how far apart the two usually are.
        let contract = self.testbed.contract();
        let mut others = self.sides[self.showing.other()].kept.clone();
        if others.iter().any(|run| !region.is_matched_by(contract, &self.allowance, &run.behaviour)) {
            others.retain(|run| !region.is_matched_by(contract, &self.allowance, &run.behaviour));
        }
        let usual: Vec<Behaviour> = others.iter().map(|run| run.behaviour.clone()).collect();
        let nearest = |run: &Observation| {
            contract.nearest_at(&self.allowance, region.slot, (&run.behaviour, self.showing), &usual, -1.0)
        };
        let mut pairs: Vec<_> = showing.kept_hits.iter().filter_map(|run| Some((run, nearest(run)?))).collect();
        pairs.sort_by(|(_, a), (_, b)| a.0.ratio.total_cmp(&b.0.ratio));
        let Some(&(run, (gap, other))) = pairs.get(pairs.len() / 2) else { return };
        result.runs = Sides::with(self.showing, run, &others[other]).map(Clone::clone);
        result.gap = Some(gap);
        if self.is_varied() {
            result.samples = samples(self.testbed, &self.allowance, gap, &behaviours);
            result.spreads = self.sides.as_ref().map(|side| spreads(&side.totals));
            result.figures = if result.confirmation.matched.hits > 0 { Figures::Frequency } else { Figures::OfRuns };
            self.prefer_means(gap, &behaviours, result);
        }
    }

    /// Where a measure's means are past the bound too, they say more than any two runs, and typical runs are shown.
    fn prefer_means(
        &self,
        gap: Gap,
        behaviours: &Sides<Vec<Behaviour>>,
        result: &mut ConfirmationResult,
    ) -> Option<()> {
        let contract = self.testbed.contract();
        let term = &contract.outputs[gap.term];
        let Source::Signal(measure) = term.source else { return None };
        let spread = |role: Role| *result.spreads[role].get(measure).filter(|_| term.on_measures)?;
        let spreads = Sides { standard: spread(Role::Standard)?, test: spread(Role::Test)? };
        let strategies = result.runs.test.behaviour.strategies.in_run();
        let bound = contract.bound_for(Role::Test, gap.term, &self.allowance, gap.slot, strategies)?;
        let means = spreads.map(|spread| spread.mean);
        result.gap = Some(contract.gap_between(gap.term, gap.slot, &bound, means).filter(Gap::is_beyond)?);
        result.figures = Figures::Means(spreads);
        let distance =
            |at: &usize| (behaviours[self.showing.other()][*at].measures[measure] - means[self.showing.other()]).abs();
        let typical = (0..behaviours[self.showing.other()].len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        result.runs[self.showing.other()] = self.sides[self.showing.other()].kept[typical].clone();
        Some(())
    }
}
