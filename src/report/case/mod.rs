//! One pair of runs: its signals, how they differ, and which of them matter most.

mod plot;

use super::wording;
use crate::contract::{Bound, BoundKind};
use crate::evidence::Evidence;
use crate::finding::Pair;
use crate::format::{Basis, Finding, GuardBand, Record, SignalRecord, Worst};
use crate::text::{Rounding, as_written, significant};
use crate::trace::{Trace, extremes};

/// A recorded input that moves by less than this share of the band that the contract covers would be drawn as a flat line.
const STEADY_SHARE: f64 = 0.1;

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
        wording::test_side(self.record)
    }

    /// What the standard's side is called.
    pub fn own(&self) -> &'static str {
        if wording::is_one_noisy_run(self.record) { "nearest standard run" } else { "standard" }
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
            Subject::Measure(index) if wording::is_one_noisy_run(self.record) => {
                side.measures.get(index).map_or(&[][..], Option::as_slice)
            }
            Subject::Measure(index) => side.figure(index).map_or(&[][..], std::slice::from_ref),
        })
    }

    pub fn differs(&self, subject: Subject) -> bool {
        if let Some([standard, test]) = self.levels(subject) {
            return (standard - test).abs() > self.steadiness(subject);
        }
        let [standard, witness] = self.samples(subject);
        standard.len() != witness.len() || self.widest_difference(subject) > 0.0
    }

    /// The furthest that the test lies from the standard at the same step, or from a standard that it repeats.
    pub fn widest_difference(&self, subject: Subject) -> f64 {
        let [standard, witness] = self.samples(subject);
        let is_repeated = self.pair.variation.is_some() && witness.len().is_multiple_of(standard.len());
        let steps = if is_repeated { witness.len() } else { standard.len() };
        standard.iter().cycle().take(steps).zip(witness).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    /// Whether it changes during the standard.
    pub fn moves(&self, subject: Subject) -> bool {
        let (low, high) = extremes(self.samples(subject)[0]);
        high - low > self.steadiness(subject)
    }

    /// How far a signal may wander and still count as steady. Only a recorded input may at all.
    fn steadiness(&self, subject: Subject) -> f64 {
        let is_recorded = matches!(subject, Subject::Input(_)) && self.record.basis == Basis::Recording;
        let bound = self.signal(subject).own_bound().filter(|_| is_recorded);
        let band = bound.map(|bound| bound.band(first_value(self.samples(subject)[0])));
        band.map(|(low, high)| STEADY_SHARE * (high - low)).filter(|width| width.is_finite()).unwrap_or(0.0)
    }

    /// The one value of each side, where both are steady over time.
    pub fn levels(&self, subject: Subject) -> Option<[f64; 2]> {
        let level = |samples: &[f64]| {
            let (low, high) = extremes(samples);
            (low <= high && high - low <= self.steadiness(subject)).then(|| low.midpoint(high))
        };
        let [standard, test] = self.samples(subject).map(level);
        Some([standard?, test?])
    }

    pub fn decides(&self, subject: Subject) -> bool {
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

    /// The measures and outputs that have a value: the deciding one, the other judged ones, the actuator that moved first,
    /// and then the rest, by how far they moved.
    pub fn outputs(&self) -> Vec<Subject> {
        let has_value = |subject: &Subject| self.samples(*subject).into_iter().flatten().any(|value| value.is_finite());
        let actuator = self.finding.and_then(|finding| finding.diagnostics.as_ref()?.actuator.as_ref());
        let measures = (0..self.record.measures.len()).map(Subject::Measure);
        let mut all: Vec<Subject> =
            measures.chain((0..self.record.outputs.len()).map(Subject::Output)).filter(has_value).collect();
        all.sort_by_cached_key(|one| {
            let signal = self.signal(*one);
            let (low, high) = extremes(self.samples(*one)[0]);
            let permille = (1000.0 * self.widest_difference(*one) / low.abs().max(high.abs())) as u64;
            let is_actuator = actuator == Some(&signal.name);
            std::cmp::Reverse((self.decides(*one), signal.in_contract, is_actuator, self.differs(*one), permille))
        });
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

    /// How the two values of a measure, or of a signal that has one value on each side, are rounded.
    pub fn rounding(&self, subject: Subject) -> Rounding {
        let limit = self.limit(subject);
        let figures = self.figures.filter(|figures| self.decides(subject) && figures.output_distance.is_some());
        if let Some(figures) = figures.filter(|_| !matches!(subject, Subject::Input(_))) {
            // Results of the first release do not give the limit with their figures.
            let rounding = Worst { output_limit: limit, ..figures.clone() }.rounding();
            return self.guard_band(subject).map_or(rounding, |band| band.rounding(rounding));
        }
        let values = self.levels(subject).unwrap_or_else(|| self.samples(subject).map(first_value));
        let rounding = Rounding::of(values);
        let (low, high) = self.bound(subject, 0).map_or((f64::NAN, f64::NAN), |bound| bound.band(values[0]));
        let marks: Vec<f64> = [low, high].into_iter().filter(|end| end.is_finite()).chain(limit).collect();
        rounding.against(&values, &marks)
    }

    /// The standard's value and the test's, without their unit. An input that was set to a value is given in full.
    pub fn labels(&self, subject: Subject, values: [f64; 2]) -> [String; 2] {
        let rounding = self.rounding(subject);
        if !matches!(subject, Subject::Input(_)) || self.record.basis == Basis::Recording {
            return values.map(|value| rounding.value(value));
        }
        let is_exact = matches!(self.record.basis, Basis::Exhaustive | Basis::Proof);
        let rounded = |value| rounding.apart(values[0], values[1]).value(value);
        values.map(|value| {
            as_written(value).unwrap_or_else(|| if is_exact { significant(value, 12) } else { rounded(value) })
        })
    }

    pub fn limit(&self, subject: Subject) -> Option<f64> {
        if let Subject::Measure(index) = subject { self.record.measures[index].limit } else { None }
    }

    /// The guard band that decided this measure.
    fn guard_band(&self, subject: Subject) -> Option<&'a GuardBand> {
        let band = self.record.monitor.as_ref()?.guard_bands.first()?;
        (self.decides(subject) && band.measure == self.signal(subject).name).then_some(band)
    }
}

fn first_value(samples: &[f64]) -> f64 {
    samples.iter().copied().find(|value| value.is_finite()).unwrap_or(f64::NAN)
}

fn column(trace: &Trace, index: usize) -> &[f64] {
    if index < trace.width() { trace.column(index) } else { &[] }
}
