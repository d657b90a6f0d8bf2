//! One pair of runs, and which charts show it best.

use std::collections::VecDeque;
use std::ops::Range;

use super::chart::{Comparison, Plot, Traces, titled};
use crate::contract::{Bound, BoundKind, BoundWords};
use crate::evidence::Evidence;
use crate::finding::Pair;
use crate::format::{Basis, Finding, FindingKind, GuardBand, Record, SignalRecord, Worst};
use crate::text::{number, quantity};
use crate::trace::Trace;

/// A finding, or else the worst test of a result that has none.
pub struct Case<'a> {
    pub record: &'a Record,
    pub pair: &'a Pair,
    pub figures: Option<&'a Worst>,
    pub finding: Option<&'a Finding>,
}

/// A signal, by its place among its kind.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Subject {
    Input(usize),
    Output(usize),
    Measure(usize),
}

impl<'a> Case<'a> {
    pub fn of_finding(evidence: &'a Evidence, index: usize) -> Option<Self> {
        let (record, finding) = (&evidence.record, evidence.record.findings.get(index)?);
        Some(Self { record, pair: evidence.pairs.get(index)?, figures: Some(&finding.figures), finding: Some(finding) })
    }

    /// The pair that the verdict rests on.
    pub fn leading(evidence: &'a Evidence) -> Option<Self> {
        let record = &evidence.record;
        let worst = |pair| Self { record, pair, figures: record.worst.as_ref(), finding: None };
        let found = record.findings_by_rank().first().and_then(|(index, _)| Self::of_finding(evidence, *index));
        found.or_else(|| evidence.closest.as_ref().map(worst))
    }

    /// What the run that is compared with the standard is called.
    pub fn other(&self) -> &'static str {
        match (self.record.basis, self.finding) {
            (Basis::Recording, _) => "recording",
            (_, Some(_)) => "test",
            (Basis::Exhaustive | Basis::Proof, None) => "worst case",
            (_, None) => "worst test",
        }
    }

    pub fn signal(&self, subject: Subject) -> &'a SignalRecord {
        match subject {
            Subject::Input(index) => &self.record.inputs[index],
            Subject::Output(index) => &self.record.outputs[index],
            Subject::Measure(index) => &self.record.measures[index].signal,
        }
    }

    /// The standard's samples and the other side's; none where a side has none.
    pub fn samples(&self, subject: Subject) -> [&'a [f64]; 2] {
        // The figures may be means over many runs, of which the pair is only one.
        if let (Subject::Measure(_), Some(figures)) = (subject, self.figures.filter(|_| self.decides(subject)))
            && figures.standard_value.is_some()
        {
            return [figures.standard_value.as_slice(), figures.test_value.as_slice()];
        }
        [&self.pair.standard, &self.pair.witness].map(|side| match subject {
            Subject::Input(index) => column(&side.inputs, index),
            Subject::Output(index) => column(&side.outputs, index),
            Subject::Measure(index) => side.figure(index).map_or(&[][..], std::slice::from_ref),
        })
    }

    pub fn differs(&self, subject: Subject) -> bool {
        let [standard, witness] = self.samples(subject);
        standard.len() != witness.len() || standard.iter().zip(witness).any(|(a, b)| a != b && !a.is_nan())
    }

    /// Whether it changes during the standard.
    pub fn moves(&self, subject: Subject) -> bool {
        self.samples(subject)[0].windows(2).any(|pair| pair[0] != pair[1])
    }

    /// The one value of each side, where both are constant over time.
    pub fn levels(&self, subject: Subject) -> Option<[f64; 2]> {
        let level =
            |samples: &[f64]| samples.first().copied().filter(|first| samples.iter().all(|sample| sample == first));
        let [standard, test] = self.samples(subject).map(level);
        Some([standard?, test?])
    }

    /// The guard band that decided this measure.
    fn guard_band(&self, subject: Subject) -> Option<&'a GuardBand> {
        let band = self.record.monitor.as_ref()?.guard_bands.first()?;
        (self.decides(subject) && band.measure == self.signal(subject).name).then_some(band)
    }

    fn decides(&self, subject: Subject) -> bool {
        let name = &self.signal(subject).name;
        self.figures.is_some_and(|figures| match subject {
            Subject::Input(_) => figures.input == *name,
            _ => figures.output == *name,
        })
    }

    /// The inputs that differ, and then those that make up the cycle.
    pub fn inputs(&self) -> Vec<Subject> {
        let all = (0..self.record.inputs.len()).map(Subject::Input);
        let mut inputs: Vec<Subject> = all.filter(|input| self.differs(*input) || self.moves(*input)).collect();
        inputs.sort_by_cached_key(|input| (!self.differs(*input), !self.decides(*input)));
        inputs
    }

    /// The measures and outputs that have a value: the deciding one, the other judged ones, the rest.
    pub fn outputs(&self) -> Vec<Subject> {
        let has_value = |subject: &Subject| self.samples(*subject).into_iter().flatten().any(|value| value.is_finite());
        let measures = (0..self.record.measures.len()).map(Subject::Measure);
        let mut all: Vec<Subject> =
            measures.chain((0..self.record.outputs.len()).map(Subject::Output)).filter(has_value).collect();
        all.sort_by_cached_key(|one| (!self.decides(*one), !self.signal(*one).in_contract, !self.differs(*one)));
        all
    }

    /// The output that decided, or, where none was judged, the input that did.
    pub fn deciding(&self) -> Option<Subject> {
        let judged = self.figures.is_none_or(|figures| figures.output_distance.is_some());
        let (output, input) = (self.outputs().first().copied(), self.inputs().first().copied());
        if judged { output.or(input) } else { input }
    }

    /// What the contract covers of an input at a step, or allows of an output or a measure.
    pub fn bound(&self, subject: Subject, step: usize) -> Option<Bound> {
        let own = self.signal(subject).own_bound();
        let is_one_number = own.as_ref().is_none_or(|own| own.plain().is_some());
        let distance = |distance: Option<f64>| distance.filter(|distance| distance.is_finite()).map(Bound::either_way);
        match subject {
            Subject::Input(_) => own,
            Subject::Output(index) if is_one_number => distance(column(&self.pair.allowed, index).get(step).copied()),
            Subject::Output(_) => {
                let departure = self.record.monitor.as_ref().and_then(|monitor| monitor.departure.as_ref());
                own.filter(|_| self.pair.variation.is_none() && departure.is_none_or(|departure| step < departure.step))
            }
            Subject::Measure(_) if self.figures.is_some_and(|figures| figures.output_distance.is_none()) => None,
            Subject::Measure(_) if is_one_number => {
                let deciding =
                    self.figures.filter(|figures| self.decides(subject) && figures.bound_kind == BoundKind::Change);
                distance(deciding.and_then(|figures| figures.bound)).or(own)
            }
            Subject::Measure(_) => own,
        }
    }

    /// The steps around a difference in an input that is too brief to be seen in a chart of the whole run.
    fn brief_difference(&self, subject: Subject) -> Option<Range<usize>> {
        let [standard, witness] = self.samples(subject);
        let differing = || standard.iter().zip(witness).map(|(a, b)| a != b && !a.is_nan());
        let (first, last) = (differing().position(|differs| differs)?, differing().rposition(|differs| differs)?);
        let (steps, margin) = (standard.len(), (last - first).max(12));
        let is_brief = matches!(subject, Subject::Input(_)) && steps == witness.len() && 20 * margin < steps;
        is_brief.then(|| first.saturating_sub(margin)..steps.min(last + margin + 1))
    }

    /// For each step, the lowest and highest value that the contract covers or allows.
    fn band(&self, subject: Subject) -> Vec<Option<(f64, f64)>> {
        let ([standard, witness], is_input) = (self.samples(subject), matches!(subject, Subject::Input(_)));
        // Below zero a band would only take room from a quantity that is never negative.
        let floor = if standard.iter().chain(witness).any(|value| *value < 0.0) { f64::NEG_INFINITY } else { 0.0 };
        let (lowest, highest) = match self.signal(subject).range {
            Some(range) if is_input => range,
            _ => (if is_input { f64::NEG_INFINITY } else { floor }, f64::INFINITY),
        };
        let reach = if is_input { (self.record.contract.tau / self.record.step + 1e-9) as usize } else { 0 };
        let [lows, highs] = [f64::min, f64::max].map(|pick| extremes(standard, reach, pick));
        let around = |(step, (low, high)): (usize, (f64, f64))| {
            let bound = self.bound(subject, step).filter(|_| standard[step].is_finite())?;
            let ends = (bound.band(low).0.max(lowest.min(low)), bound.band(high).1.min(highest.max(high)));
            (ends.0 <= ends.1).then_some(ends)
        };
        let mut band: Vec<_> = lows.into_iter().zip(highs).enumerate().map(around).collect();
        if !is_input || self.pair.variation.is_none() {
            return band;
        }
        // A test that rearranges the standard has its tube around the rearranged one, which may lie elsewhere.
        if !band.is_empty() && witness.len().is_multiple_of(band.len()) {
            band = band.repeat((witness.len() / band.len()).max(1));
        }
        band.resize(band.len().max(witness.len()), band.last().copied().flatten());
        let holds = |(band, value): (&Option<(f64, f64)>, &f64)| {
            band.is_some_and(|(low, high)| (low - 1e-9..=high + 1e-9).contains(value))
        };
        if band.iter().zip(witness).all(holds) { band } else { Vec::new() }
    }

    pub fn plot(&self, subject: Subject) -> Plot {
        self.plot_of(subject, None)
    }

    /// A chart of a brief difference alone.
    pub fn close_up(&self, subject: Subject) -> Option<Plot> {
        self.brief_difference(subject).map(|steps| self.plot_of(subject, Some(steps)))
    }

    fn plot_of(&self, subject: Subject, steps: Option<Range<usize>>) -> Plot {
        let (signal, bands) = (self.signal(subject), self.band(subject));
        let [standard, witness] = self.samples(subject).map(|all| steps.clone().map_or(all, |steps| &all[steps]));
        let first = steps.as_ref().map_or(0, |steps| steps.start);
        let band = |step: usize| bands.get(first + step).copied().flatten();
        let band_name = self.band_name(subject, standard.len());
        let present = |values: &[f64]| {
            let mut present = values.iter().copied().enumerate().filter(|(_, value)| value.is_finite());
            [present.next(), present.next()]
        };
        // Two flat lines would say less than two points.
        let is_flat = matches!(subject, Subject::Input(_)) && self.levels(subject).is_some();
        let ([own, second], [other, next]) = (present(standard), present(witness));
        if is_flat || (second.is_none() && next.is_none()) {
            return Comparison {
                name: signal.title(),
                unit: &signal.unit,
                standard: own.map(|(_, value)| value),
                witness: other.map(|(_, value)| value),
                witness_name: self.other(),
                band: own.and_then(|(step, _)| band(step)),
                band_name,
                guard_band: self.guard_band(subject).and_then(|band| band.passes_to.zip(band.fails_from)),
                limit: if let Subject::Measure(index) = subject { self.record.measures[index].limit } else { None },
            }
            .plot();
        }
        let title = titled(signal.title(), &signal.unit) + if steps.is_some() { ", close up" } else { "" };
        let event = self.event(subject).and_then(|(step, name)| Some((step.checked_sub(first)?, name)));
        Traces {
            title,
            step: self.record.step,
            first,
            standard,
            witness,
            witness_name: self.other(),
            band: &band,
            band_name,
            event,
        }
        .plot()
    }

    fn band_name(&self, subject: Subject, steps: usize) -> String {
        let tau = self.record.contract.tau;
        let (word, shift) = match subject {
            Subject::Input(_) if tau > 0.0 && self.moves(subject) => {
                ("covered", format!(" and ±{}", quantity(tau, "s")))
            }
            Subject::Input(_) => ("covered", String::new()),
            _ => ("allowed", String::new()),
        };
        let mut bounds = (0..steps).filter_map(|step| self.bound(subject, step));
        match bounds.next().filter(|first| bounds.all(|bound| bound == *first)) {
            Some(bound) => {
                // A bound that `f` gave has more digits than anyone wants to read.
                let bound = bound.map(|value| number(*value).parse().unwrap_or(*value));
                format!("{word}, {}{shift}", BoundWords { bound: &bound, unit: &self.signal(subject).unit }.briefly())
            }
            None => word.to_owned(),
        }
    }

    /// The step that this signal's chart points out, and why.
    fn event(&self, subject: Subject) -> Option<(usize, &'static str)> {
        let figures = self.figures?;
        if let Some(fault) = self.finding.and_then(|finding| finding.fault.as_ref()) {
            return fault.step.map(|step| (step, super::wording::kind(fault.kind)));
        }
        let name = match (subject, self.finding.map(|finding| finding.kind)) {
            _ if !self.decides(subject) => return None,
            (Subject::Input(_), None) if figures.output_distance.is_none() => "no longer covered",
            (Subject::Output(_), Some(FindingKind::Discontinuity)) => "jump",
            (Subject::Output(_), Some(_)) => "beyond what is allowed",
            (Subject::Output(_), None) if self.differs(subject) => "worst step",
            _ => return None,
        };
        Some((figures.step, name))
    }
}

/// For each step, the `pick` of the values within `reach` steps of it.
fn extremes(values: &[f64], reach: usize, pick: fn(f64, f64) -> f64) -> Vec<f64> {
    let (mut candidates, mut next) = (VecDeque::<usize>::new(), 0);
    let extreme = |step: usize| {
        while next < values.len() && next <= step.saturating_add(reach) {
            while candidates.pop_back_if(|last| pick(values[*last], values[next]) == values[next]).is_some() {}
            candidates.push_back(next);
            next += 1;
        }
        candidates.pop_front_if(|first| *first < step.saturating_sub(reach));
        values[candidates[0]]
    };
    (0..values.len()).map(extreme).collect()
}

fn column(trace: &Trace, index: usize) -> &[f64] {
    if index < trace.width() { trace.column(index) } else { &[] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_tolerance_takes_the_extremes_of_the_neighbours() {
        let values = [3.0, 1.0, 4.0, 1.0, 5.0, 9.0, 2.0, 6.0];
        assert_eq!(extremes(&values, 0, f64::max), values);
        assert_eq!(extremes(&values, 1, f64::max), [3.0, 4.0, 4.0, 5.0, 9.0, 9.0, 9.0, 6.0]);
        assert_eq!(extremes(&values, 2, f64::min), [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 2.0]);
    }
}
