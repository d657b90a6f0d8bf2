//! The chart of one signal of a pair, with the band that the contract covers or allows.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Case, Subject};
use crate::contract::BoundWords;
use crate::format::FindingKind;
use crate::report::chart::{Comparison, Plot, Traces};
use crate::report::wording;
use crate::text::{Rounding, quantity, titled};

impl Case<'_> {
    /// The steps around a difference in an input that is too brief to be seen in a chart of the whole run.
    fn brief_difference(&self, subject: Subject) -> Option<Range<usize>> {
        let [standard, witness] = self.samples(subject);
        let differing = || standard.iter().zip(witness).map(|(a, b)| a != b && !a.is_nan());
        let (first, last) = (differing().position(|differs| differs)?, differing().rposition(|differs| differs)?);
        let (steps, margin) = (standard.len(), (last - first).max(12));
        let is_brief = matches!(subject, Subject::Input(_)) && steps == witness.len() && 20 * margin < steps;
        (is_brief && self.levels(subject).is_none()).then(|| first.saturating_sub(margin)..steps.min(last + margin + 1))
    }

    /// For each step, the lowest and highest value that the contract covers or allows.
    fn band(&self, subject: Subject) -> Vec<Option<(f64, f64)>> {
        let ([standard, witness], is_input) = (self.samples(subject), matches!(subject, Subject::Input(_)));
        // Below zero a band would only take room from a quantity that is never negative.
        let floor = if standard.iter().chain(witness).any(|value| *value < 0.0) { f64::NEG_INFINITY } else { 0.0 };
        let (lowest, highest) = match self.signal(subject).range {
            Some(range) if is_input => range,
            _ if is_input && !self.moves(subject) => (f64::NEG_INFINITY, f64::INFINITY),
            _ => (floor, f64::INFINITY),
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
        let is_input = matches!(subject, Subject::Input(_));
        let levels = self.levels(subject).filter(|_| is_input || bands.windows(2).all(|pair| pair[0] == pair[1]));
        let ([own, second], [other, next]) = (present(standard), present(witness));
        if levels.is_some() || (second.is_none() && next.is_none()) {
            let values = levels.map_or([own, other].map(|first| first.map(|(_, value)| value)), |both| both.map(Some));
            return Comparison {
                name: signal.title(),
                unit: &signal.unit,
                standard: values[0],
                witness: values[1],
                labels: self.labels(subject, values.map(Option::unwrap_or_default)),
                standard_name: self.own(),
                witness_name: self.other(),
                band: own.and_then(|(step, _)| band(step)),
                band_name,
                guard_band: self.guard_band(subject).and_then(|band| band.passes_to.zip(band.fails_from)),
                limit: self.limit(subject),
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
                let bound = bound.map(|value| Rounding::of([*value]).bound(*value).parse().unwrap_or(*value));
                format!("{word}, {}{shift}", BoundWords { bound: &bound, unit: &self.signal(subject).unit }.briefly())
            }
            None => word.to_owned(),
        }
    }

    /// The step that this signal's chart points out, and why.
    fn event(&self, subject: Subject) -> Option<(usize, &'static str)> {
        let figures = self.figures?;
        if let Some(fault) = self.finding.and_then(|finding| finding.fault.as_ref()) {
            return fault.step.map(|step| (step, wording::kind(fault.kind)));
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
