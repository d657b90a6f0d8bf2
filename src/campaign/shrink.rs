//! Reducing a suspect to the fewest inputs, the plainest shape and the shortest stretch that still violate clearly.

use std::ops::Range;

use super::rig::{Order, Purpose};
use super::sample::Sample;
use super::screen::{Charge, Claim, Direction};
use super::triage::Suspect;
use super::trigger::{Cause, Held, Trigger};
use super::{Campaign, Event, Flow};
use crate::contract::{Slot, Source};
use crate::controller::Start;
use crate::format::FindingKind;
use crate::search::Case;

/// A violation is clear at this many times its bound, or at what it was if that is less.
const CLEAR: f64 = 1.25;
/// A shorter stretch must keep this share of how far the violation passes its bound: without noise, and with.
const KEPT_EXCESS: [f64; 2] = [0.8, 0.65];
/// Each attempt that hangs costs as much as many that do not.
const HANG_LIMIT: u32 = 24;
/// The chance that an attempt misses a behaviour that shows only in some runs.
const MISS: f64 = 0.02;

/// What an attempt showed.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// The distance over its bound; 2 for the fault that is charged.
    pub ratio: f64,
    /// What the chart of a sweep shows, or NaN.
    pub value: f64,
}

pub struct Shrinker<'s, 'c> {
    pub campaign: &'s mut Campaign<'c>,
    pub standard: &'s Sample,
    pub charge: &'s Charge,
    /// The smallest case so far, and its ratio.
    pub case: Case,
    pub ratio: f64,
    /// The output term that the suspect violated most.
    pub term: usize,
    repeats: usize,
    hangs_left: u32,
}

impl Campaign<'_> {
    /// The shrunk case with its trigger and a charge that fits it.
    pub(super) fn shrink(&mut self, suspect: &Suspect, charge: &Charge) -> Flow<Option<(Case, Trigger, Charge)>> {
        (self.observer)(Event::Stage("shrinking a suspect"));
        self.with_standard(&suspect.case, |campaign, standard| {
            let noisy = campaign.state.nature.noisy;
            let wanted = if noisy && charge.region().is_some() { 64 } else { 1 };
            campaign.grow(standard, wanted, Purpose::Standard, campaign.standard_of(&suspect.case))?;
            let repeats = match (MISS.ln() / (-0.8 * charge.rate).ln_1p()).ceil() as usize {
                _ if !noisy || (charge.rate == 1.0 && charge.fault().is_some()) => 1,
                repeats => repeats.clamp(6, 100),
            };
            let case = suspect.case.clone();
            let mut shrinker = Shrinker {
                campaign,
                standard,
                charge,
                case,
                ratio: 0.0,
                term: usize::MAX,
                repeats,
                hangs_left: HANG_LIMIT,
            };
            let Some(trigger) = shrinker.shrink()? else { return Ok(None) };
            let case = shrinker.case;
            let charge = match &charge.claim {
                Claim::Fault(_) => Some(charge.clone()),
                Claim::Outputs(region) if noisy => {
                    let direction = if region.shown_by_standard { Direction::Backward } else { Direction::Forward };
                    campaign.contrast(&case, standard, direction, 32)?
                }
                Claim::Outputs(_) => {
                    let test =
                        campaign.run(Purpose::Shrinking, campaign.safe_start(), &[Order::test_of(&case)])?.remove(0);
                    standard.behaviours.first().and_then(|standard| campaign.steady_charge(&case, standard, &test))
                }
            };
            let Some(charge) = charge else { return Ok(None) };
            let kind = campaign.kind_of(&case, &charge);
            Ok(Some((case, Trigger { kind, ..trigger }, charge)))
        })
    }

    fn kind_of(&mut self, case: &Case, charge: &Charge) -> FindingKind {
        let from = self.allowance(case).uncommitted_from;
        match &charge.claim {
            Claim::Fault(kind) => *kind,
            Claim::Outputs(region) if from.is_some_and(|from| region.slot >= Slot::Step(from)) => {
                FindingKind::Discontinuity
            }
            Claim::Outputs(_) => FindingKind::Distance,
        }
    }

    /// The trigger of a case as it stands, with nothing known beyond it.
    pub(super) fn plain_trigger(&mut self, case: &Case, charge: &Charge) -> Trigger {
        let cause = |input: usize| {
            let offsets = || offsets(self.space.reference(case).column(input), case.test.column(input));
            let span = offsets().position(|offset| offset != 0.0)?..offsets().rposition(|offset| offset != 0.0)? + 1;
            let extent = offsets().fold((0.0, 0.0), |(low, high), offset| (offset.min(low), offset.max(high)));
            Some(Cause { input, span, extent, held: None })
        };
        Trigger {
            causes: (0..case.test.width()).filter_map(cause).collect(),
            kind: self.kind_of(case, charge),
            variation: case.varied.as_ref().map(|(variation, _)| *variation),
            parameters: (case.parameters[0] != case.parameters[1]).then_some(case.parameters[1]),
            bystanders: Vec::new(),
            sweep: None,
            trades_off: false,
            breadth: 0,
        }
    }
}

pub fn offsets<'a>(
    standard: &'a [f64],
    test: &'a [f64],
) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator + use<'a> {
    test.iter().zip(standard).map(|(test, standard)| test - standard)
}

impl Shrinker<'_, '_> {
    fn shrink(&mut self) -> Flow<Option<Trigger>> {
        self.ratio = if self.charge.fault().is_some() { 2.0 } else { self.read(&self.case.clone())?.ratio };
        if self.ratio <= 1.0 {
            return Ok(None);
        }
        self.drop_what_is_not_needed()?;
        let (mut shapes, mut sweep) = (Vec::new(), None);
        let causes = self.causes();
        for cause in causes.iter().filter(|_| self.case.jump.is_none()).cloned().collect::<Vec<_>>() {
            let (span, held) = self.simplify(&cause)?;
            shapes.push((cause.input, span, held));
        }
        // Edges are found before the stretch is cut, lest they be those of that one stretch.
        for (input, _, held) in &mut shapes {
            let Some(held) = held.as_mut().filter(|_| self.charge.fault() != Some(FindingKind::Timeout)) else {
                continue;
            };
            let (edges, chart) = self.find_edges(*input, &held.span)?;
            (held.edges, sweep) = (edges, sweep.or(chart));
        }
        let bands = shapes.iter().filter_map(|(input, span, held)| Some((*input, span.clone(), held.as_ref()?.edges?)));
        let trades_off = !self.corners_violate(&bands.collect::<Vec<_>>())?;
        for (input, span, held) in &mut shapes {
            if held.as_ref().is_some_and(|held| held.span.len() == self.case.test.steps()) {
                *span = self.trim(*input, span.clone())?;
            }
        }
        let mut trigger = Trigger { trades_off, ..self.campaign.plain_trigger(&self.case, self.charge) };
        for (input, span, held) in shapes {
            if let Some(cause) = trigger.causes.iter_mut().find(|cause| cause.input == input) {
                (cause.span, cause.held) = (if held.is_some() { span } else { cause.span.clone() }, held);
            }
        }
        // A hasty run that is given up need not have hung, so it is no ground for a claim.
        if self.charge.fault() != Some(FindingKind::Timeout) {
            (trigger.bystanders, trigger.sweep) = (self.bystanders(&trigger)?, sweep);
        }
        Ok(Some(trigger))
    }

    fn causes(&mut self) -> Vec<Cause> {
        self.campaign.plain_trigger(&self.case, self.charge).causes
    }

    fn drop_what_is_not_needed(&mut self) -> Flow<()> {
        let space = self.campaign.space;
        if self.case.varied.is_some() {
            let mut plain = self.case.clone();
            space.drop_variation(&mut plain);
            self.attempt(plain, self.clear())?;
        }
        if self.case.parameters[0] != self.case.parameters[1] {
            self.attempt(Case { parameters: [self.case.parameters[0]; 2], ..self.case.clone() }, self.clear())?;
        }
        let (causes, whole) = (self.causes(), 0..self.case.test.steps());
        // One input alone is the likeliest, and others may only be hiding that.
        for kept in causes.iter().filter(|_| causes.len() > 2) {
            let others = causes.iter().filter(|cause| cause.input != kept.input);
            let alone = others.fold(self.case.clone(), |case, cause| self.edit(&case, cause.input, |_, _| 0.0));
            if self.attempt(alone, self.clear().min(CLEAR))? {
                break;
            }
        }
        for cause in self.causes() {
            self.attempt(self.hold(cause.input, &whole, 0.0), self.clear().min(CLEAR))?;
        }
        Ok(())
    }

    /// Makes one input a held offset, over the whole run or else over a stretch; failing that, thins its shape.
    fn simplify(&mut self, cause: &Cause) -> Flow<(Range<usize>, Option<Held>)> {
        let (input, whole) = (cause.input, 0..self.case.test.steps());
        if self.try_holding(input, &whole)? {
            return Ok((whole.clone(), Some(Held { span: whole, edges: None })));
        }
        let span = self.trim(input, cause.span.clone())?;
        if self.try_holding(input, &span)? {
            let span = self.trim(input, span)?;
            return Ok((span.clone(), Some(Held { span, edges: None })));
        }
        for pieces in [4, 16] {
            let length = span.len().div_ceil(pieces);
            for start in span.clone().step_by(length).filter(|_| length > 1) {
                let gap = start..start + length;
                self.attempt(
                    self.edit(&self.case, input, |step, offset| if gap.contains(&step) { 0.0 } else { offset }),
                    self.lasting(),
                )?;
            }
        }
        for scale in [0.25, 0.5, 0.75, 0.9] {
            self.attempt(self.edit(&self.case, input, |_, offset| offset * scale), self.clear())?;
        }
        Ok((span, None))
    }

    fn try_holding(&mut self, input: usize, span: &Range<usize>) -> Flow<bool> {
        let reference = self.campaign.space.reference(&self.case).column(input);
        let mut moved: Vec<f64> =
            offsets(&reference[span.clone()], &self.case.test.column(input)[span.clone()]).collect();
        moved.retain(|offset| *offset != 0.0);
        moved.sort_by(f64::total_cmp);
        let Some((&low, &high)) = moved.first().zip(moved.last()) else { return Ok(false) };
        if low == high && moved.len() == span.len() {
            return Ok(true);
        }
        let mean = moved.iter().sum::<f64>() / moved.len() as f64;
        let mut candidates = if mean < 0.0 { vec![low, high] } else { vec![high, low] };
        candidates.extend([moved[moved.len() / 2], mean]);
        candidates.extend((1..8).map(|eighth| moved[moved.len() * eighth / 8]));
        for (index, offset) in candidates.iter().enumerate() {
            let is_new = candidates[..index].iter().all(|earlier| (earlier - offset).abs() > 1e-9 * offset.abs());
            if is_new && self.attempt(self.hold(input, span, *offset), self.clear())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The shortest stretch that keeps most of the effect. A stretch of more than half the run is not worth naming.
    fn trim(&mut self, input: usize, whole: Range<usize>) -> Flow<Range<usize>> {
        if self.campaign.scenario.interface.inputs[input].hold {
            return Ok(whole);
        }
        let (original, ratio, lasting, mut span) = (self.case.clone(), self.ratio, self.lasting(), whole.clone());
        let noisy = self.repeats > 1;
        for from_end in [true, false] {
            let (mut too_short, mut enough) = (0, span.len());
            let cut =
                |length: usize| if from_end { span.start..span.start + length } else { span.end - length..span.end };
            while enough - too_short > if noisy { (enough / 16).max(1) } else { 1 } {
                let length = (too_short + enough) / 2;
                let kept = cut(length);
                let case = self.edit(&original, input, |step, offset| if kept.contains(&step) { offset } else { 0.0 });
                *(if self.attempt(case, lasting)? { &mut enough } else { &mut too_short }) = length;
            }
            span = cut(enough);
        }
        if whole.len() == original.test.steps() && 2 * span.len() > whole.len() {
            (self.case, self.ratio, span) = (original, ratio, whole);
        }
        Ok(span)
    }

    fn bystanders(&mut self, trigger: &Trigger) -> Flow<Vec<usize>> {
        let (space, whole, mut found) = (self.campaign.space, 0..self.case.test.steps(), Vec::new());
        for &input in space.free.iter().filter(|input| trigger.causes.iter().all(|cause| cause.input != **input)) {
            let [down, up] = space.reach(input, space.reference(&self.case).column(input));
            let (mut stays, mut was_moved) = (self.case.jump.is_none(), false);
            for offset in [-down, up].into_iter().filter(|offset| *offset != 0.0) {
                let mut case = self.hold(input, &whole, offset);
                space.repair(&mut case, &mut self.campaign.bench);
                was_moved |= case.test.column(input) != self.case.test.column(input);
                stays = stays && self.read(&case)?.ratio > 1.0;
            }
            found.extend((stays && was_moved).then_some(input));
        }
        Ok(found)
    }

    /// `case` with new offsets for one input, from each step and the offset that it had.
    fn edit(&self, case: &Case, input: usize, offset: impl Fn(usize, f64) -> f64) -> Case {
        let mut edited = case.clone();
        let standard = self.campaign.space.reference(case).column(input);
        for (step, (value, standard)) in edited.test.column_mut(input).iter_mut().zip(standard).enumerate() {
            let (before, after) = (*value - standard, offset(step, *value - standard));
            // Adding back what was just subtracted need not give the same number.
            *value = if after == before { *value } else { tidy(standard + after, after, *standard) };
        }
        edited
    }

    pub fn hold(&self, input: usize, span: &Range<usize>, offset: f64) -> Case {
        self.edit(&self.case, input, |step, _| if span.contains(&step) { offset } else { 0.0 })
    }

    pub fn is_noisy(&self) -> bool {
        self.repeats > 1
    }

    pub fn clear(&self) -> f64 {
        if self.repeats > 1 {
            CLEAR.max(1.0 + 0.5 * (self.ratio - 1.0)).min(1.0 + 0.8 * (self.ratio - 1.0))
        } else {
            CLEAR.min(self.ratio)
        }
    }

    fn lasting(&self) -> f64 {
        1.0 + KEPT_EXCESS[usize::from(self.is_noisy())] * (self.ratio - 1.0)
    }

    /// Takes `case` if it still reaches the ratio `wanted`.
    pub fn attempt(&mut self, mut case: Case, wanted: f64) -> Flow<bool> {
        self.campaign.space.repair(&mut case, &mut self.campaign.bench);
        let is_same = case.test == self.case.test && case.parameters == self.case.parameters;
        let ratio = if is_same && case.varied.is_some() == self.case.varied.is_some() {
            self.ratio
        } else {
            self.read(&case)?.ratio
        };
        let is_taken = ratio > 1.0 && ratio >= wanted * (1.0 - 1e-9);
        if is_taken {
            (self.case, self.ratio) = (case, ratio);
        }
        Ok(is_taken)
    }

    /// Whether a reading's value is the judged signal itself, which takes one value a run, or else its distance.
    pub fn charts_value(&self) -> bool {
        let term = &self.campaign.space.contract.outputs[self.term];
        (term.on_measures || self.case.test.steps() == 1)
            && matches!(term.source, Source::Signal(_))
            && self.charge.region().is_some_and(|region| term.applies_to(region.slot))
    }

    pub fn read(&mut self, case: &Case) -> Flow<Reading> {
        let nothing = Reading { ratio: 0.0, value: f64::NAN };
        if self.hangs_left == 0 {
            return Ok(nothing);
        }
        let (contract, allowance) = (self.campaign.space.contract, self.campaign.allowance(case));
        let hangs = self.charge.fault() == Some(FindingKind::Timeout);
        let runs = self.campaign.run(
            Purpose::Shrinking,
            if hangs { Start::Hasty } else { self.campaign.safe_start() },
            &vec![Order::test_of(case); self.repeats],
        )?;
        let failed = |kind| runs.iter().any(|run| run.fault.as_ref().is_some_and(|fault| fault.kind == kind));
        self.hangs_left -= u32::from(failed(FindingKind::Timeout));
        let region = match &self.charge.claim {
            Claim::Fault(kind) => {
                return Ok(Reading { ratio: 2.0 * f64::from(failed(*kind) && allowance.covers_run()), ..nothing });
            }
            Claim::Outputs(region) => region,
        };
        let standard = &self.standard.behaviours;
        let tests: Vec<_> = runs.into_iter().filter(|run| run.fault.is_none()).map(|run| run.behaviour).collect();
        let mut gaps: Vec<_> = match region.shown_by_standard {
            true => {
                let shown = standard.iter().filter(|run| region.contains(run)).take(9);
                let nearest =
                    shown.filter_map(|run| contract.nearest_at(&allowance, region.slot, (run, true), &tests, 0.0));
                nearest.map(|(gap, index)| (gap, &tests[index])).collect()
            }
            // Under noise, some other step is always past its bound by chance.
            false if self.repeats > 1 => {
                let nearest =
                    |run| Some((contract.nearest_at(&allowance, region.slot, (run, false), standard, 0.0)?.0, run));
                tests.iter().filter_map(nearest).collect()
            }
            false => tests
                .iter()
                .filter_map(|run| Some((contract.furthest_from(&allowance, standard, run)?.0, run)))
                .collect(),
        };
        gaps.sort_by(|a, b| b.0.ratio.total_cmp(&a.0.ratio));
        let expected =
            if region.shown_by_standard { gaps.len() as f64 } else { self.charge.rate * self.repeats as f64 };
        let Some((gap, run)) = gaps.get((expected / 2.5) as usize) else { return Ok(nothing) };
        if self.term == usize::MAX {
            self.term = gap.term;
        }
        let value = match self.charts_value() {
            true => run.value(&contract.outputs[self.term], region.slot),
            false if gap.term == self.term => gap.distance,
            false => f64::NAN,
        };
        Ok(Reading { ratio: gap.ratio, value })
    }
}

/// `value` without the rounding error of adding `offset` to `standard`.
fn tidy(value: f64, offset: f64, standard: f64) -> f64 {
    let scale = 10f64.powi(12 - offset.abs().max(standard.abs()).max(1e-200).log10().floor() as i32);
    if offset == 0.0 { standard } else { (value * scale).round() / scale }
}
