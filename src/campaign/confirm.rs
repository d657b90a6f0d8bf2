//! The decision rule at work: fresh runs of both sides of a frozen suspect, cold and interleaved.

use std::time::{Duration, Instant};

use rand::seq::SliceRandom;

use super::rig::{Observation, Order, Purpose};
use super::screen::{Charge, Claim};
use super::{Campaign, Event, Flow};
use crate::contract::{Allowance, Behaviour, Gap, Region, Slot};
use crate::controller::Start;
use crate::format::{Basis, Confirmation, Count, FindingKind, Samples};
use crate::search::{Case, rng};
use crate::stats::{Decision, Rule};
use crate::text::count;

/// Identical runs of each side that confirm a finding: of a controller that has no way to vary, and of one
/// that is only said to be deterministic.
const REPEATS: [u64; 2] = [2, 8];
/// How often the runs that gave nothing to compare are made up for.
const TOP_UPS: usize = 6;
/// Runs of each side that are kept for the report.
const KEPT: usize = 200;
/// A confirmation that will take longer is announced.
const LONG: Duration = Duration::from_secs(5);

pub struct Hearing {
    pub decision: Decision,
    pub basis: Basis,
    pub confirmation: Confirmation,
    /// The two runs that show the charge best.
    pub standard: Observation,
    pub witness: Observation,
    pub gap: Option<Gap>,
    pub samples: Option<Samples>,
    /// Of the showing side's runs: how many break the contract, in the region or beside it, and among how many.
    pub breaking: [u64; 2],
    /// How long a standard run takes, where the charge is a timeout.
    pub standard_pace: Duration,
}

/// The fresh runs of one side.
#[derive(Default)]
struct Testimony {
    runs: u64,
    hits: u64,
    kept: Vec<Observation>,
    /// Some of the runs that were hits.
    showing: Vec<Observation>,
    is_varied: bool,
}

struct Court<'a> {
    case: &'a Case,
    charge: &'a Charge,
    allowance: Allowance,
    /// The standard's runs, and the test's.
    sides: [Testimony; 2],
    /// The side that is charged with showing a behaviour.
    shows: usize,
    /// How long a standard run takes, where the charge is a timeout.
    standard_pace: Option<Duration>,
}

impl Campaign<'_> {
    pub(super) fn confirm(&mut self, case: &Case, charge: &Charge) -> Flow<Hearing> {
        self.confirm_at(case, charge, self.scenario.statistics.rarity)
    }

    pub(super) fn confirm_at(&mut self, case: &Case, charge: &Charge, rarity: f64) -> Flow<Hearing> {
        (self.observer)(Event::Stage("confirming a suspect"));
        let shows = usize::from(!charge.is_shown_by_standard());
        let mut standard_pace = None;
        if charge.fault() == Some(FindingKind::Timeout) {
            let began = Instant::now();
            self.run(Purpose::Confirming, Start::Cold, &[self.standard_of(case)])?;
            standard_pace = Some(began.elapsed());
        }
        let allowance = self.allowance(case);
        let mut court = Court { case, charge, allowance, sides: Default::default(), shows, standard_pace };
        let (mut counts, mut decision, mut alpha) = ([Count::default(); 2], Decision::Open, None);
        if self.is_deterministic() {
            let repeats = REPEATS[usize::from(!self.controller.is_deterministic())];
            let showing = if charge.fault() == Some(FindingKind::Timeout) { repeats / 2 } else { repeats };
            self.hear(&mut court, [showing, repeats])?;
            let [shown, matched] = [shows, 1 - shows].map(|side| &court.sides[side]);
            let share = |side: &Testimony| side.hits as f64 / side.runs.max(1) as f64;
            counts = [shown, matched].map(|side| Count {
                runs: side.runs,
                hits: side.hits,
                lower: share(side),
                upper: share(side),
            });
            let is_shown = shown.hits == shown.runs && matched.runs == repeats && matched.hits == 0;
            decision = if is_shown { Decision::Doped } else { Decision::Matched };
        }
        if !self.is_deterministic() {
            court.sides = Default::default();
            let rule = Rule { rarity, alpha: self.state.budget.next_share() };
            self.state.outcome.confirmations += 1;
            self.state.outcome.error_spent += rule.alpha;
            for look in rule.looks(charge.rate) {
                self.hear(&mut court, [look.showing_runs, look.matching_runs])?;
                counts = [shows, 1 - shows].map(|side| look.count(court.sides[side].hits, court.sides[side].runs));
                (decision, alpha) = (rule.decide(&counts[0], &counts[1]), Some(look.alpha));
                if decision != Decision::Open {
                    break;
                }
            }
        }
        let [shown, matched] = counts;
        let (region, frozen) = (self.charge_in_words(charge), charge.region().cloned());
        let confirmation =
            Confirmation { region, frozen, shown_by_standard: shows == 0, shown, matched, rarity, alpha };
        let basis = if alpha.is_some() { Basis::Statistical } else { Basis::Replay };
        let (standard, witness) = Default::default();
        let (gap, samples, standard_pace) = (None, None, standard_pace.unwrap_or_default());
        let breaking = [shown.hits, shown.runs];
        let mut hearing =
            Hearing { decision, basis, confirmation, standard, witness, gap, samples, breaking, standard_pace };
        self.choose_runs(court, &mut hearing);
        Ok(hearing)
    }

    /// Runs both sides in random order, until the one that shows and the one that matches have `totals` runs.
    fn hear(&mut self, court: &mut Court, totals: [u64; 2]) -> Flow<()> {
        (0..TOP_UPS).try_for_each(|_| self.hear_missing(court, totals))
    }

    fn hear_missing(&mut self, court: &mut Court, totals: [u64; 2]) -> Flow<()> {
        let missing = [court.shows, 1 - court.shows].into_iter().zip(totals);
        let mut turns: Vec<usize> =
            missing.flat_map(|(side, total)| vec![side; (total - court.sides[side].runs) as usize]).collect();
        turns.shuffle(&mut rng(!self.run_seeds, self.state.other_runs));
        self.announce(court, &turns);
        let (orders, room) =
            ([self.standard_of(court.case), Order::test_of(court.case)], self.room_for(court.case.test.steps()));
        for turns in turns.chunks(room.min(512)) {
            let batch: Vec<Order> = turns.iter().map(|side| orders[*side]).collect();
            for (&side, run) in turns.iter().zip(self.run(Purpose::Confirming, Start::Cold, &batch)?) {
                // A run without a value neither matches nor fails to, so it is not counted against the controller.
                if side != court.shows && court.charge.region().is_some_and(|region| !self.has_values(region, &run)) {
                    run.fault.iter().filter(|_| side == 0).for_each(|fault| self.note_standard_fault(fault));
                    court.sides[side].is_varied = true;
                    continue;
                }
                let is_hit = match (&court.charge.claim, &run.fault) {
                    (Claim::Fault(kind), Some(fault)) => side != court.shows || fault.kind == *kind,
                    (Claim::Fault(_), None) => false,
                    (Claim::Outputs(_), Some(_)) => false,
                    (Claim::Outputs(region), None) if side == court.shows => region.contains(&run.behaviour),
                    (Claim::Outputs(region), None) => {
                        region.is_matched_by(self.space.contract, &court.allowance, &run.behaviour)
                    }
                };
                court.sides[side].add(run, is_hit, KEPT.min(room / 2));
            }
        }
        if court.sides.iter().any(|side| side.is_varied) {
            self.note_noise();
        }
        Ok(())
    }

    fn has_values(&self, region: &Region, run: &Observation) -> bool {
        let mut terms = self.space.contract.outputs.iter().filter(|term| term.applies_to(region.slot));
        run.fault.is_none() && terms.any(|term| !run.behaviour.value(term, region.slot).is_nan())
    }

    fn announce(&self, court: &Court, turns: &[usize]) {
        let timeout = self.scenario.controller.as_ref().map(|spec| spec.options.timeout);
        let paces = court.standard_pace.zip(timeout).map_or([self.pool.shared.pace(); 2], <[_; 2]>::from);
        let time = turns.iter().map(|side| paces[*side]).sum::<Duration>() / self.pool.size() as u32;
        if time < LONG {
            return;
        }
        let cheaper = match (self.is_deterministic(), self.state.nature.noisy) {
            _ if court.standard_pace.is_some() => " A hang costs a whole `timeout` each time.",
            (true, _) => "",
            (_, true) => " A larger `rarity` in [statistics] needs fewer.",
            _ => " `deterministic = true` in [controller], or a larger `rarity` in [statistics], needs far fewer.",
        };
        let time = humantime::format_duration(Duration::from_secs(time.as_secs()));
        (self.observer)(Event::Note(&format!(
            "Confirming a suspect takes {}, about {time}.{cheaper}",
            count(turns.len() as u64, "fresh run")
        )));
    }

    fn charge_in_words(&self, charge: &Charge) -> String {
        let (measures, outputs) = (&self.space.contract.measures, &self.scenario.interface.outputs);
        match &charge.claim {
            Claim::Fault(FindingKind::InvalidOutput) => "invalid output".to_owned(),
            Claim::Fault(kind) => format!("a {kind}"),
            Claim::Outputs(region) => region.describe(|signal| match region.slot {
                Slot::Measures => (&measures[signal].name, &measures[signal].unit),
                Slot::Step(_) => (&outputs[signal].name, &outputs[signal].unit),
            }),
        }
    }

    /// Picks a typical run that shows the charge, and the other side's nearest to it.
    fn choose_runs(&self, court: Court, hearing: &mut Hearing) {
        let Court { charge, allowance, sides, shows, .. } = court;
        let (contract, others) = (self.space.contract, &sides[1 - shows].kept);
        let mut chosen = (sides[shows].showing.first(), others.first());
        if let Some(region) = charge.region() {
            let [standard, test] = sides.each_ref().map(|side| behaviours(&side.kept));
            let matching = if shows == 0 { &test } else { &standard };
            let nearest = |run: &Observation| {
                contract.nearest_at(&allowance, region.slot, (&run.behaviour, shows == 0), matching, -1.0)
            };
            let kept = &sides[shows].kept;
            let beyond = kept.iter().filter_map(nearest).filter(|(gap, _)| gap.is_beyond()).count();
            // Few runs are kept, so they tell the share of a frequent behaviour only.
            let ([hits, runs], [beyond, among]) = (hearing.breaking, [beyond, kept.len()].map(|count| count as u64));
            if beyond >= 4 && beyond * runs > hits * among {
                hearing.breaking = [beyond, among];
            }
            let mut pairs: Vec<_> = sides[shows].showing.iter().filter_map(|run| Some((run, nearest(run)?))).collect();
            pairs.sort_by(|(_, a), (_, b)| a.0.ratio.total_cmp(&b.0.ratio));
            if let Some(&(run, (gap, other))) = pairs.get(pairs.len() / 2) {
                (chosen, hearing.gap) = ((Some(run), others.get(other)), Some(gap));
                if sides.iter().any(|side| side.is_varied) {
                    hearing.samples = self.samples(&allowance, region, gap.term, [&standard, &test]);
                }
            }
        }
        let (showing, other) = (chosen.0.cloned().unwrap_or_default(), chosen.1.cloned().unwrap_or_default());
        (hearing.standard, hearing.witness) = if shows == 0 { (showing, other) } else { (other, showing) };
    }

    fn samples(
        &self,
        allowance: &Allowance,
        region: &Region,
        term: usize,
        sides: [&[Behaviour]; 2],
    ) -> Option<Samples> {
        let (contract, slot) = (self.space.contract, region.slot);
        let judged = &contract.outputs[term];
        let [signal] = judged.source.signals()[..] else { return None };
        let (name, unit) = match slot {
            Slot::Measures => (&contract.measures[signal].name, &contract.measures[signal].unit),
            Slot::Step(_) => {
                (&self.scenario.interface.outputs[signal].name, &self.scenario.interface.outputs[signal].unit)
            }
        };
        let values =
            |side: &[Behaviour]| side.iter().map(|run| run.value(judged, slot)).filter(|v| v.is_finite()).collect();
        let directed = |from: usize| {
            let (_, a, b) = contract.directed_hausdorff(allowance, slot, (sides[from], from == 0), sides[1 - from])?;
            let distance = (sides[from][a].value(judged, slot) - sides[1 - from][b].value(judged, slot)).abs();
            distance.is_finite().then_some(distance)
        };
        Some(Samples {
            signal: name.clone(),
            unit: unit.clone(),
            standard: values(sides[0]),
            witness: values(sides[1]),
            standard_to_witness: directed(0)?,
            witness_to_standard: directed(1)?,
        })
    }
}

fn behaviours(runs: &[Observation]) -> Vec<Behaviour> {
    runs.iter().map(|run| run.behaviour.clone()).collect()
}

impl Testimony {
    fn add(&mut self, run: Observation, is_hit: bool, room: usize) {
        self.is_varied |= self.kept.first().or(self.showing.first()).is_some_and(|first| !first.is_like(&run));
        (self.runs, self.hits) = (self.runs + 1, self.hits + u64::from(is_hit));
        if is_hit && self.showing.len() < room.min(31) {
            self.showing.push(run.clone());
        }
        if run.fault.is_none() && (self.kept.len() < room || (is_hit && self.hits == 1)) {
            self.kept.push(run);
        }
    }
}
