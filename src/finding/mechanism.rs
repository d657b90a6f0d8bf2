//! What switches a controller, in a form that can be evaluated on a run.

use serde::{Deserialize, Serialize};

use crate::format::{Condition, ConditionKind, Direction};
use crate::trace::{Interface, Signal, Trace};

/// Two thresholds belong to one device if they differ by less than this share.
const SAME_THRESHOLD: f64 = 0.02;
/// A test sets a mechanism off if that is on this many times as long as on the standard.
const CLEARLY_LONGER: f64 = 1.5;

/// The clauses that together switch a controller. It has none where that is not known.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Mechanism {
    pub clauses: Vec<Clause>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Clause {
    pub rule: Rule,
    /// Whether it stays true once it has been true. `None` where that was not tried.
    pub latches: Option<bool>,
    /// The value at which a hysteresis lets go.
    pub release: Option<f64>,
}

/// A `signal` counts the inputs first, and then the outputs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Rule {
    Level {
        signal: usize,
        zone: Zone,
    },
    Start {
        signal: usize,
        zone: Zone,
    },
    /// The time in the zone is counted without a break, or else `in_all`.
    Dwell {
        signal: usize,
        zone: Zone,
        seconds: f64,
        in_all: bool,
    },
    Count {
        signal: usize,
        zone: Zone,
        times: usize,
    },
    /// One of the `times` is a stretch of fast change, or else `each_step` of such a stretch.
    Rate {
        signal: usize,
        direction: Direction,
        per_second: f64,
        times: usize,
        each_step: bool,
    },
    /// The signal is this far from its own first value. No kind of stored condition says that.
    Change {
        signal: usize,
        direction: Direction,
        by: f64,
    },
    Elapsed {
        seconds: f64,
    },
    /// The integral of the signal's size.
    Total {
        signal: usize,
        amount: f64,
    },
    /// How far the integral may run ahead of the standard's, and behind it, early in a run.
    Corridor {
        signal: usize,
        ahead: f64,
        behind: f64,
    },
    Gradual {
        signal: usize,
    },
}

/// The values between two thresholds, of which one may be missing.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Zone {
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// Whether it is the size of a value that counts, whatever its sign.
    pub is_mirrored: bool,
}

/// The signals of one run. Rules that read an output need `outputs`.
#[derive(Clone, Copy)]
pub struct Signals<'s> {
    pub inputs: &'s Trace,
    pub outputs: Option<&'s Trace>,
    /// Its first values stand for the time before the run, so a first sample that differs from them is an event.
    pub standard: &'s Trace,
    /// Seconds a sample.
    pub step: f64,
}

impl<'s> Signals<'s> {
    pub fn column(self, signal: usize) -> Option<&'s [f64]> {
        match signal.checked_sub(self.inputs.width()) {
            None => Some(self.inputs.column(signal)),
            Some(output) => Some(self.outputs?.column(output)),
        }
    }
}

/// The input or output that a rule's `signal` stands for.
pub fn signal_at(interface: &Interface, signal: usize) -> &Signal {
    interface.inputs.get(signal).unwrap_or_else(|| &interface.outputs[signal - interface.inputs.len()])
}

impl Zone {
    /// The values above `threshold` if `side` is positive, and else those below it.
    pub fn beyond(threshold: f64, side: f64) -> Self {
        Self { low: (side > 0.0).then_some(threshold), high: (side <= 0.0).then_some(threshold), is_mirrored: false }
    }

    pub fn contains(self, value: f64) -> bool {
        let value = if self.is_mirrored { value.abs() } else { value };
        self.low.is_none_or(|low| value > low) && self.high.is_none_or(|high| value < high)
    }

    /// For a signal of whole numbers, the first and the last value inside.
    pub fn shown(self, signal: &Signal) -> Self {
        if signal.is_whole() {
            Self { low: self.low.map(f64::ceil), high: self.high.map(f64::floor), ..self }
        } else {
            self
        }
    }

    fn overlaps(self, other: Self) -> bool {
        let is_below = |a: Self, b: Self| a.high.zip(b.low).is_some_and(|(high, low)| high <= low);
        !is_below(self, other) && !is_below(other, self)
    }

    fn is_like(self, other: Self) -> bool {
        let shares = |a: Option<f64>, b: Option<f64>| a.zip(b).is_some_and(|(a, b)| is_near(a, b));
        self.overlaps(other) && (shares(self.low, other.low) || shares(self.high, other.high))
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_THRESHOLD * a.abs().max(b.abs())
}

/// For each step, how often `events` has been true so far; or else how often it has become true.
fn counted(events: impl Iterator<Item = bool>, each_step: bool, before: bool) -> impl Iterator<Item = usize> {
    events.scan((0, before), move |(count, before), now| {
        *count += usize::from(now && (each_step || !*before));
        *before = now;
        Some(*count)
    })
}

/// The integral of the size of `samples`, up to and including each step.
pub fn running_total(samples: &[f64], step: f64) -> impl Iterator<Item = f64> {
    samples.iter().scan(0.0, move |total, sample| {
        *total += sample.abs() * step;
        Some(*total)
    })
}

impl Rule {
    pub fn signal(self) -> Option<usize> {
        match self {
            Self::Elapsed { .. } => None,
            Self::Level { signal, .. }
            | Self::Start { signal, .. }
            | Self::Dwell { signal, .. }
            | Self::Count { signal, .. }
            | Self::Rate { signal, .. }
            | Self::Change { signal, .. }
            | Self::Total { signal, .. }
            | Self::Corridor { signal, .. }
            | Self::Gradual { signal } => Some(signal),
        }
    }

    /// Whether it is true at each step. `None` where the run does not tell.
    pub fn truth(self, run: Signals) -> Option<Vec<bool>> {
        let samples = run.column(self.signal().unwrap_or(0))?;
        let first = self.signal().filter(|signal| *signal < run.standard.width());
        let before = first.map_or(samples[0], |input| run.standard.get(input, 0));
        let inside = |zone: Zone| samples.iter().map(move |value| zone.contains(*value));
        Some(match self {
            Self::Level { zone, .. } => inside(zone).collect(),
            Self::Start { zone, .. } => vec![zone.contains(samples[0]); samples.len()],
            Self::Dwell { zone, seconds, in_all, .. } => {
                let lasted = |steps: &mut usize, is_inside: bool| {
                    *steps = if is_inside || in_all { *steps + usize::from(is_inside) } else { 0 };
                    Some(is_inside && *steps as f64 * run.step >= seconds)
                };
                inside(zone).scan(0, lasted).collect()
            }
            Self::Count { zone, times, .. } => {
                counted(inside(zone), false, zone.contains(before)).map(|count| count >= times).collect()
            }
            Self::Rate { direction, per_second, times, each_step, .. } => {
                let change = |step: usize| samples[step] - step.checked_sub(1).map_or(before, |last| samples[last]);
                let fast = (0..samples.len()).map(|step| direction.size_of(change(step)) > per_second * run.step);
                counted(fast.clone(), each_step, false)
                    .zip(fast)
                    .map(|(count, is_fast)| is_fast && count >= times)
                    .collect()
            }
            Self::Change { direction, by, .. } => {
                samples.iter().map(|value| direction.size_of(value - samples[0]) > by).collect()
            }
            Self::Elapsed { seconds } => (1..=samples.len()).map(|steps| steps as f64 * run.step >= seconds).collect(),
            Self::Total { amount, .. } => running_total(samples, run.step).map(|total| total >= amount).collect(),
            Self::Corridor { .. } | Self::Gradual { .. } => return None,
        })
    }

    fn is_like(self, other: Self) -> bool {
        self.signal() == other.signal()
            && match (self, other) {
                (Self::Level { zone: a, .. }, Self::Level { zone: b, .. })
                | (Self::Start { zone: a, .. }, Self::Start { zone: b, .. }) => a.is_like(b),
                (Self::Dwell { seconds: a, .. }, Self::Dwell { seconds: b, .. })
                | (Self::Rate { per_second: a, .. }, Self::Rate { per_second: b, .. })
                | (Self::Change { by: a, .. }, Self::Change { by: b, .. })
                | (Self::Elapsed { seconds: a }, Self::Elapsed { seconds: b })
                | (Self::Total { amount: a, .. }, Self::Total { amount: b, .. }) => is_near(a, b),
                (Self::Count { times: a, .. }, Self::Count { times: b, .. }) => a == b,
                (Self::Corridor { .. }, Self::Corridor { .. }) | (Self::Gradual { .. }, Self::Gradual { .. }) => true,
                _ => false,
            }
    }
}

impl Clause {
    pub fn new(rule: Rule, latches: Option<bool>) -> Self {
        Self { rule, latches, release: None }
    }

    fn conditions(self, interface: &Interface) -> Vec<Condition> {
        let signal = self.rule.signal().map(|signal| signal_at(interface, signal));
        let condition = |kind, threshold| Condition {
            signal: signal.map(|signal| signal.name.clone()),
            threshold,
            latches: self.latches,
            release: self.release,
            ..Condition::new(kind)
        };
        let placed = |kind, zone: Zone| {
            let Zone { low, high, is_mirrored } = signal.map_or(zone, |signal| zone.shown(signal));
            let direction = match (low, high) {
                _ if is_mirrored => Some(Direction::Either),
                (Some(_), Some(_)) => None,
                (Some(_), None) => Some(Direction::Above),
                _ => Some(Direction::Below),
            };
            Condition { upper: low.and(high), direction, ..condition(kind, low.or(high)) }
        };
        let timed = |kind, zone, threshold| {
            let placed = placed(kind, zone);
            Condition { value: placed.threshold, threshold: Some(threshold), ..placed }
        };
        match self.rule {
            Rule::Level { zone, .. } => vec![placed(ConditionKind::Level, zone)],
            Rule::Start { zone, .. } => vec![placed(ConditionKind::Start, zone)],
            Rule::Dwell { zone, seconds, .. } => vec![timed(ConditionKind::Dwell, zone, seconds)],
            Rule::Count { zone, times, .. } => vec![timed(ConditionKind::Count, zone, times as f64)],
            Rule::Rate { direction, per_second, times, .. } => {
                let rate = Condition { direction: Some(direction), ..condition(ConditionKind::Rate, Some(per_second)) };
                let count = (times > 1).then(|| condition(ConditionKind::Count, Some(times as f64)));
                [rate].into_iter().chain(count).collect()
            }
            Rule::Change { .. } => Vec::new(),
            Rule::Elapsed { seconds } => vec![condition(ConditionKind::Elapsed, Some(seconds))],
            Rule::Total { amount, .. } => vec![condition(ConditionKind::Total, Some(amount))],
            Rule::Corridor { .. } => vec![condition(ConditionKind::Corridor, None)],
            Rule::Gradual { .. } => vec![condition(ConditionKind::Gradual, None)],
        }
    }
}

impl Mechanism {
    pub fn is_known(&self) -> bool {
        !self.clauses.is_empty()
    }

    pub fn reads(&self, signal: usize) -> bool {
        self.clauses.iter().any(|clause| clause.rule.signal() == Some(signal))
    }

    pub fn is_gradual(&self) -> bool {
        self.clauses.iter().any(|clause| matches!(clause.rule, Rule::Gradual { .. }))
    }

    /// The share of the run's steps in which the controller is switched. `None` where the run does not tell.
    pub fn share_on(&self, run: Signals) -> Option<f64> {
        let mut is_on = vec![true; run.inputs.steps()];
        for clause in &self.clauses {
            let mut was_true = false;
            for (is_on, is_true) in is_on.iter_mut().zip(clause.rule.truth(run)?) {
                was_true = is_true || (was_true && clause.latches == Some(true));
                *is_on &= was_true;
            }
        }
        self.is_known().then(|| is_on.iter().filter(|is_on| **is_on).count() as f64 / is_on.len() as f64)
    }

    /// Whether it is on for clearly longer in this run than on the standard. `None` where the inputs do not tell.
    pub fn is_set_off_by(&self, run: Signals) -> Option<bool> {
        let standard = self.share_on(Signals { inputs: run.standard, outputs: None, ..run })?;
        Some(Self::is_clearly_longer(self.share_on(run)?, standard))
    }

    /// Compares the shares of two runs for which a mechanism is on.
    pub fn is_clearly_longer(test: f64, standard: f64) -> bool {
        test > CLEARLY_LONGER * standard
    }

    /// The values of `input` for which its clause holds, if it has such a clause.
    pub fn zone_of(&self, input: usize) -> Option<Zone> {
        self.clauses.iter().find_map(|clause| match clause.rule {
            Rule::Level { signal, zone } | Rule::Start { signal, zone } | Rule::Dwell { signal, zone, .. } => {
                (signal == input).then_some(zone)
            }
            _ => None,
        })
    }

    /// Whether both describe one device, or one smooth response.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_shared = |own: &Clause| other.clauses.iter().any(|clause| clause.rule.is_like(own.rule));
        if self.is_gradual() {
            return self.clauses.iter().any(is_shared);
        }
        self.is_known() && self.clauses.len() == other.clauses.len() && self.clauses.iter().all(is_shared)
    }

    /// The mechanism as `result.json` holds it.
    pub fn conditions(&self, interface: &Interface) -> Vec<Condition> {
        self.clauses.iter().flat_map(|clause| clause.conditions(interface)).collect()
    }
}
