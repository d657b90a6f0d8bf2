//! Cheap repeats that pick the suspects worth the decision rule, and frame the charge. They decide nothing: no run
//! made here is counted by the rule.

use serde::{Deserialize, Serialize};

use super::rig::{Observation, Order, Purpose};
use super::round::{Trial, Undo};
use super::sample::{Contrast, Sample, Split};
use super::triage::Suspect;
use super::{Campaign, Flow};
use crate::contract::{Behaviour, Gap, Region, Slot};
use crate::format::FindingKind;
use crate::search::{Case, mix};
use crate::stats::chance_of_split;

/// How unlikely a split must be between like samples, over all the slots that were looked at.
const SIGNIFICANCE: f64 = 1e-4;
/// Hearings without a finding that a campaign may hold before they count against its credit.
const FREE_HEARINGS: u32 = 3;
/// Slots that a probe looks at, and of those the ones that it follows up.
const PROBED_SLOTS: usize = 128;
const FOLLOWED_SLOTS: usize = 8;

/// What a suspect is accused of.
#[derive(Debug, Clone)]
pub struct Charge {
    pub claim: Claim,
    /// How often it showed while screening.
    pub rate: f64,
}

#[derive(Debug, Clone)]
pub enum Claim {
    Fault(FindingKind),
    Outputs(Region),
}

impl Charge {
    pub fn fault(&self) -> Option<FindingKind> {
        if let Claim::Fault(kind) = self.claim { Some(kind) } else { None }
    }

    pub fn region(&self) -> Option<&Region> {
        if let Claim::Outputs(region) = &self.claim { Some(region) } else { None }
    }

    pub fn is_shown_by_standard(&self) -> bool {
        self.region().is_some_and(|region| region.shown_by_standard)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Direction {
    /// A run of the test lay beyond all of the standard's.
    Forward,
    /// The standard may have a behaviour that the test lacks, which no single run can show.
    Backward,
}

/// Runs that screening may still spend in each direction. Tests earn them, so noise cannot multiply a campaign's cost.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Credit {
    runs: [i64; 2],
    /// Hearings that led to no finding, and the furthest of their suspects.
    fruitless: u32,
    furthest: f64,
}

impl Credit {
    pub fn new(rarity: f64) -> Self {
        Self { runs: [(4.0 / rarity).clamp(100.0, 1000.0) as i64; 2], fruitless: 0, furthest: 0.0 }
    }

    pub fn earn(&mut self, tests: u64) {
        self.runs = [self.runs[0] + tests as i64, self.runs[1] + tests as i64 / 2];
    }

    pub fn note_fruitless(&mut self, direction: Direction, runs: u64, ratio: f64) {
        self.fruitless += 1;
        if self.fruitless > FREE_HEARINGS {
            self.runs[direction as usize] -= runs as i64;
            self.furthest = self.furthest.max(ratio.min(1e40));
        }
    }

    /// A debt from hearings does not stop a suspect that lies far beyond all that they were about.
    fn allows(&self, direction: Direction, ratio: f64) -> bool {
        self.runs[direction as usize] > 0 || (self.fruitless > FREE_HEARINGS && ratio > 2.0 * self.furthest.max(1.0))
    }
}

impl Campaign<'_> {
    pub(super) fn screen(&mut self, suspect: &Suspect, direction: Direction) -> Flow<Option<Charge>> {
        if let Some(fault) = &suspect.runs[1].fault {
            return self.screen_fault(&suspect.case, fault.kind);
        }
        if !self.state.nature.noisy {
            return self.screen_steady(suspect);
        }
        if !self.state.credit.allows(direction, suspect.ratio) {
            return Ok(None);
        }
        let before = self.state.other_runs;
        let charge = self.with_standard(&suspect.case, |campaign, standard| match direction {
            Direction::Forward if campaign.finds_match(suspect, standard, standard.runs * 3 / 2)? => Ok(None),
            _ => campaign.contrast(&suspect.case, standard, direction, 4),
        })?;
        self.state.credit.runs[direction as usize] -= (self.state.other_runs - before) as i64;
        Ok(charge)
    }

    fn screen_fault(&mut self, case: &Case, kind: FindingKind) -> Flow<Option<Charge>> {
        if self.standard_fails_too(case)? {
            return Ok(None);
        }
        let repeats = match kind {
            _ if self.controller.is_deterministic() => 0,
            FindingKind::Timeout => 1,
            _ => 8,
        };
        let runs = self.run(Purpose::Confirming, self.safe_start(), &vec![Order::test_of(case); repeats])?;
        let hits = runs.iter().filter(|run| run.fault.as_ref().is_some_and(|fault| fault.kind == kind)).count();
        if hits < repeats {
            self.note_noise();
        }
        let rate = if repeats == 0 { 1.0 } else { hits as f64 / repeats as f64 };
        Ok((rate >= 0.25).then_some(Charge { claim: Claim::Fault(kind), rate }))
    }

    /// While no noise has shown, the charge is the very output that was seen.
    fn screen_steady(&mut self, suspect: &Suspect) -> Flow<Option<Charge>> {
        let (case, [standard, test]) = (&suspect.case, &suspect.runs);
        if self.is_rounding(case, &suspect.runs)? {
            return Ok(None);
        }
        if !self.controller.is_deterministic() {
            let orders = [self.standard_of(case), Order::test_of(case)].repeat(2);
            let again = self.run(Purpose::Confirming, self.safe_start(), &orders)?;
            if let Some(at) = (0..again.len()).find(|&at| !again[at].is_like(&suspect.runs[at % 2])) {
                self.note_variation(orders[at], &again[at..=at])?;
                return Ok(None);
            }
        }
        Ok(self.steady_charge(case, &standard.behaviour, test))
    }

    pub(super) fn steady_charge(&mut self, case: &Case, standard: &Behaviour, test: &Observation) -> Option<Charge> {
        let (contract, test) = (self.space.contract, test.fault.is_none().then_some(&test.behaviour)?);
        let gap = contract.widest(&self.allowance(case), [standard, test]).filter(Gap::is_beyond)?;
        let claim = Claim::Outputs(Region::around(contract, gap.slot, test, false));
        (!self.is_known_rounding(case, [standard, test])).then_some(Charge { claim, rate: 1.0 })
    }

    /// Grows the standard's sample to about `size`, and says whether the suspect's run then has its match.
    fn finds_match(&mut self, suspect: &Suspect, standard: &mut Sample, size: u64) -> Flow<bool> {
        let case = &suspect.case;
        if standard.runs == 0 && size == 0 {
            return Ok(false);
        }
        let limit = self.sample_limit(case.test.steps());
        self.grow(standard, size.max(limit / 5).min(limit), Purpose::Standard, self.standard_of(case))?;
        let allowance = self.allowance(case);
        let gap = self.space.contract.furthest_from(&allowance, &standard.behaviours, &suspect.runs[1].behaviour);
        Ok(gap.is_none_or(|(gap, _)| !gap.is_beyond()))
    }

    /// Doubles the test's sample, from `size`, for as long as one side may have a behaviour that the other lacks.
    pub(super) fn contrast(
        &mut self,
        case: &Case,
        standard: &mut Sample,
        direction: Direction,
        mut size: u64,
    ) -> Flow<Option<Charge>> {
        let (contract, allowance) = (self.space.contract, self.allowance(case));
        let (limit, rarity) = (self.sample_limit(case.test.steps()), self.scenario.statistics.rarity);
        let is_own = case.own_base.is_some();
        let all: Vec<Slot> = contract.slots(&allowance).collect();
        let stride = if is_own { 1 } else { all.len().div_ceil(PROBED_SLOTS).max(1) };
        let probed = all.iter().rev().skip(self.state.rounds as usize % stride).step_by(stride);
        let mut slots = [all.clone(), probed.copied().chain(all.last().copied()).collect()];
        if !is_own {
            slots[1 - direction as usize].clear();
        }
        let looked_at = slots.each_ref().map(|slots| slots.len() as f64);
        // Where suspects are few, each is given longer to recur.
        let patience = if self.state.credit.runs[0] > 300 { 16 } else { 4 };
        let (mut test, mut standard_size) = (Sample::default(), 0);
        loop {
            size = size.min(limit);
            self.grow(&mut test, size, Purpose::Confirming, Order::test_of(case))?;
            let wanted = if is_own { size.max(standard_size) } else { standard_size };
            self.grow(standard, wanted, Purpose::Standard, self.standard_of(case))?;
            let (mut is_promising, mut needs_standard) = (false, false);
            for (side, (showing, matching)) in [(&test, &*standard), (&*standard, &test)].into_iter().enumerate() {
                let contrast =
                    Contrast { contract, allowance: &allowance, showing, matching, shown_by_standard: side == 1 };
                let splits = contrast.splits(&slots[side]);
                let hits = splits.first().map_or(0, |split| split.hits);
                if hits > 0 && chance_of_split(hits, showing.runs, matching.runs) * looked_at[side] <= SIGNIFICANCE {
                    // What a small sample lacks, a large one may have.
                    if matching.runs < limit / 2 {
                        needs_standard |= side == 0;
                    } else if let Some(charge) = charge(&contrast, &splits[0], looked_at[side], size < limit) {
                        return Ok(Some(charge));
                    }
                    is_promising = true;
                }
                is_promising |= match side {
                    1 if !is_own => hits >= 3 && hits as f64 >= 1.5 * rarity * showing.runs as f64,
                    _ if slots[side].is_empty() => false,
                    _ => size < patience || hits + 1 >= u64::from(size.ilog2()),
                };
                if side == 1 && !is_own {
                    slots[side] = splits.iter().take(FOLLOWED_SLOTS).map(|split| split.slot).collect();
                }
            }
            if needs_standard {
                standard_size = limit * 3 / 5;
            } else if is_promising && size < limit {
                standard_size = if size >= 64 && !is_own { limit * 3 / 5 } else { standard_size };
                size *= 2;
            } else {
                return Ok(None);
            }
        }
    }

    /// Takes a few of the round's tests and asks whether they lack something that the standard does.
    pub(super) fn probe_for_missing_behaviour(&mut self, trials: &[Trial]) -> Flow<()> {
        let is_fit = |trial: &&Trial| trial.gap.is_some() && trial.is_perturbed && !trial.has_own_standard;
        let fit: Vec<&Trial> = trials.iter().filter(|trial| is_fit(trial) && trial.undone.is_empty()).collect();
        for turn in 0..2 * u64::from(self.state.nature.noisy && !fit.is_empty()) {
            let trial = fit[mix(self.run_seeds, 2 * self.state.rounds + turn) as usize % fit.len()];
            let case = self.case_of(trial, Undo::Hangs);
            let is_known = self.state.outcome.triggers.iter().any(|known| known.undo(self.space, &mut case.clone(), 0));
            if !is_known {
                let suspect = Suspect { test: self.number_of(trial), case, runs: Default::default(), ratio: 0.0 };
                self.pursue(&suspect, Direction::Backward)?;
            }
        }
        Ok(())
    }

    /// The charge against a run that did not recur at once, unless a full sample of the standard matches it.
    pub(super) fn charge_outlier(&mut self, suspect: &Suspect) -> Flow<Option<Charge>> {
        let (case, seen) = (&suspect.case, &suspect.runs[1]);
        if let Some(fault) = &seen.fault {
            return Ok(Some(Charge { claim: Claim::Fault(fault.kind), rate: 0.0 }));
        }
        let (contract, allowance, limit) =
            (self.space.contract, self.allowance(case), self.sample_limit(case.test.steps()));
        self.with_standard(case, |campaign, standard| {
            if campaign.finds_match(suspect, standard, limit)? {
                return Ok(None);
            }
            let mut test: Sample = [seen.clone()].into_iter().collect();
            let furthest = contract.furthest_from(&allowance, &standard.behaviours, &seen.behaviour);
            campaign.grow(&mut test, limit / 4, Purpose::Confirming, Order::test_of(case))?;
            let contrast = Contrast {
                contract,
                allowance: &allowance,
                showing: &test,
                matching: standard,
                shown_by_standard: false,
            };
            let slots: Vec<Slot> = furthest.iter().map(|(gap, _)| gap.slot).collect();
            let Some(split) = contrast.splits(&slots).into_iter().next() else { return Ok(None) };
            let charge = charge(&contrast, &split, 1.0, false);
            if charge.is_none() {
                campaign.warn(
                    "noise-wider-than-bound",
                    "The noise is so wide, against the bound, that most runs have no close partner even among runs of \
                     the same input. Single runs past the bound then mean nothing. Only a behaviour that many runs \
                     share, and that the other side lacks, could be found.",
                );
            }
            Ok(charge)
        })
    }
}

/// `None` where the unmatched runs merely lie scattered between those of the other side, as under a bound of 0, or
/// where they are too few to tell and the sample `can_grow`.
fn charge(contrast: &Contrast, split: &Split, slots: f64, can_grow: bool) -> Option<Charge> {
    let (region, hits) = contrast.region(split);
    let (showing, matching) = (contrast.showing.runs, contrast.matching.runs);
    // The region is the best of about as many as there are runs.
    let stands_out = chance_of_split(hits, showing, matching) * slots * (showing + matching) as f64 <= SIGNIFICANCE;
    let is_scattered = if split.hits >= 16 { 4 * hits < split.hits } else { can_grow && 2 * hits <= split.hits };
    (stands_out || !is_scattered).then(|| Charge { claim: Claim::Outputs(region), rate: hits as f64 / showing as f64 })
}
