//! One pair of runs, and which charts show it best.

use super::chart::{Comparison, Plot, Traces, titled};
use crate::contract::{Basis, Finding, FindingKind, Pair, Worst};
use crate::evidence::{Evidence, Record, SignalRecord};
use crate::text::quantity;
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
        Self::of_finding(evidence, 0).or_else(|| evidence.closest.as_ref().map(worst))
    }

    /// What the run that is compared with the standard is called.
    pub fn other(&self) -> &'static str {
        match (self.record.basis, self.finding) {
            (Basis::Recording, _) => "recording",
            (_, Some(_)) => "witness",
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
        [&self.pair.standard, &self.pair.witness].map(|side| match subject {
            Subject::Input(index) => column(&side.inputs, index),
            Subject::Output(index) => column(&side.outputs, index),
            Subject::Measure(index) => side.measures.get(index).map_or(&[][..], Option::as_slice),
        })
    }

    pub fn differs(&self, subject: Subject) -> bool {
        let [standard, witness] = self.samples(subject);
        standard.len() != witness.len() || standard.iter().zip(witness).any(|(a, b)| a != b && !a.is_nan())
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
        let moves = |input| self.samples(input)[0].windows(2).any(|pair| pair[0] != pair[1]);
        let all = (0..self.record.inputs.len()).map(Subject::Input);
        let mut inputs: Vec<Subject> = all.filter(|input| self.differs(*input) || moves(*input)).collect();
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

    /// How far the contract lets an output or measure lie from the standard's.
    pub fn bound(&self, subject: Subject, step: usize) -> Option<f64> {
        let deciding = self.figures.filter(|_| self.decides(subject)).and_then(|figures| figures.bound);
        let bound = match subject {
            Subject::Output(index) => column(&self.pair.allowed, index).get(step).copied(),
            Subject::Measure(_) if self.figures.is_some_and(|figures| figures.output_distance.is_none()) => None,
            Subject::Measure(_) => deciding.or(self.signal(subject).kappa),
            Subject::Input(_) => self.signal(subject).kappa.filter(|_| self.pair.variation.is_none()),
        };
        bound.filter(|bound| bound.is_finite())
    }

    pub fn plot(&self, subject: Subject) -> Plot {
        let signal = self.signal(subject);
        let [standard, witness] = self.samples(subject);
        let is_input = matches!(subject, Subject::Input(_));
        // Below zero a band would only take room from a quantity that is never negative.
        let floor = if standard.iter().chain(witness).any(|value| *value < 0.0) { f64::NEG_INFINITY } else { 0.0 };
        let (lowest, highest) = match signal.range {
            Some(range) if is_input => range,
            _ => (if is_input { f64::NEG_INFINITY } else { floor }, f64::INFINITY),
        };
        let band = |step: usize| {
            let (centre, bound) = (*standard.get(step).filter(|value| value.is_finite())?, self.bound(subject, step)?);
            Some(((centre - bound).max(lowest.min(centre)), (centre + bound).min(highest.max(centre))))
        };
        let band_name = self.band_name(subject, standard.len());
        let present = |values: &[f64]| {
            let mut present = values.iter().copied().enumerate().filter(|(_, value)| value.is_finite());
            [present.next(), present.next()]
        };
        if let ([first, None], [other, None]) = (present(standard), present(witness)) {
            return Comparison {
                name: &signal.name,
                unit: &signal.unit,
                standard: first.map(|(_, value)| value),
                witness: other.map(|(_, value)| value),
                witness_name: self.other(),
                band: first.and_then(|(step, _)| band(step)),
                band_name,
                limit: if let Subject::Measure(index) = subject { self.record.measures[index].limit } else { None },
            }
            .plot();
        }
        let (title, step, event) = (titled(&signal.name, &signal.unit), self.record.step, self.event(subject));
        Traces { title, step, standard, witness, witness_name: self.other(), band: &band, band_name, event }.plot()
    }

    fn band_name(&self, subject: Subject, steps: usize) -> String {
        let word = if matches!(subject, Subject::Input(_)) { "covered" } else { "allowed" };
        let mut bounds = (0..steps).filter_map(|step| self.bound(subject, step));
        match bounds.next().filter(|first| bounds.all(|bound| bound == *first)) {
            Some(bound) => format!("{word}, ±{}", quantity(bound, &self.signal(subject).unit)),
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
            (Subject::Input(_), None) if figures.output_distance.is_none() => "outside the contract",
            (Subject::Output(_), Some(FindingKind::Discontinuity)) => "jump",
            (Subject::Output(_), Some(_)) => "violation",
            (Subject::Output(_), None) if self.differs(subject) => "worst step",
            _ => return None,
        };
        Some((figures.step, name))
    }
}

fn column(trace: &Trace, index: usize) -> &[f64] {
    if index < trace.width() { trace.column(index) } else { &[] }
}
