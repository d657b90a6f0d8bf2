//! A mechanism in the tester's words.

use super::diagnose::{Diagnosis, Move, total_unit};
use crate::finding::{Clause, Rule, Zone, signal_at};
use crate::format::{Direction, Worst};
use crate::text::{count, figure, grouped, list, measured, quantity, significant, unit_symbol, with_unit};
use crate::trace::{Interface, Signal};

/// A threshold is already the roundest number that the runs allow, so all of its digits are given.
const THRESHOLD_DIGITS: i32 = 8;
/// An output that keeps less than this share of its value has stopped.
const STOPPED: f64 = 0.005;
/// The most outputs, and the most other readings of a counter, that are named.
const NAMED: usize = 3;

#[derive(Clone, Copy)]
pub struct MechanismWords<'w> {
    pub interface: &'w Interface,
    pub diagnosis: &'w Diagnosis,
    pub figures: &'w Worst,
    /// All diagnostic runs of the finding.
    pub runs: u64,
}

fn amount(value: f64, unit: &str) -> String {
    with_unit(&significant(value, THRESHOLD_DIGITS), unit)
}

fn duration(seconds: f64) -> String {
    let is_minutes = seconds >= 300.0 && seconds % 30.0 == 0.0;
    if is_minutes {
        format!("{} ({})", amount(seconds, "s"), amount(seconds / 60.0, "min"))
    } else {
        amount(seconds, "s")
    }
}

/// Completes "ambient is ...".
fn place(signal: &Signal, zone: Zone) -> String {
    let unit = &signal.unit;
    match zone.shown(signal) {
        Zone { is_mirrored: true, .. } => place(signal, Zone { is_mirrored: false, ..zone }) + " either way",
        Zone { low: Some(low), high: Some(high), .. } if low == high => amount(low, unit),
        Zone { low: Some(low), high: Some(high), .. } => {
            format!("between {} and {}", amount(low, ""), amount(high, unit))
        }
        Zone { low: Some(low), .. } if signal.is_whole() => format!("{} or more", amount(low, unit)),
        Zone { high: Some(high), .. } if signal.is_whole() => format!("{} or less", amount(high, unit)),
        Zone { low: Some(low), .. } => format!("above {}", amount(low, unit)),
        Zone { high, .. } => format!("below {}", amount(high.unwrap_or(f64::INFINITY), unit)),
    }
}

/// The values at which a signal enters or leaves `zone`.
pub fn ends(zone: Zone) -> Vec<f64> {
    let ends = zone.low.into_iter().chain(zone.high);
    ends.clone().map(|end| -end).filter(|_| zone.is_mirrored).chain(ends).collect()
}

pub fn rate_unit(signal: &Signal) -> String {
    format!("{} per second", unit_symbol(&signal.unit)).trim_start().to_owned()
}

/// Whether the integral of a signal is a distance.
pub fn is_speed(signal: &Signal) -> bool {
    matches!(signal.unit.as_str(), "km/h" | "m/s" | "mph")
}

impl MechanismWords<'_> {
    fn clauses(&self) -> &[Clause] {
        &self.diagnosis.mechanism.clauses
    }

    /// Whether the switch depends on this input.
    pub fn reads(&self, input: usize) -> bool {
        self.clauses().iter().any(|clause| clause.rule.signal() == Some(input))
    }

    /// The values of an input at which the switch comes.
    pub fn thresholds(&self, input: usize) -> Vec<f64> {
        let zones = self.clauses().iter().filter_map(|clause| match clause.rule {
            Rule::Level { signal, zone, .. }
            | Rule::Start { signal, zone, .. }
            | Rule::Dwell { signal, zone, .. }
            | Rule::Count { signal, zone, .. } => (signal == input).then_some(zone),
            _ => None,
        });
        zones.flat_map(ends).collect()
    }

    /// Completes "once ...", or "when ..." for a rule that can cease to hold.
    fn condition(&self, rule: Rule) -> String {
        let signal = signal_at(self.interface, rule.signal().unwrap_or(0));
        let name = signal.title();
        let (size, unit) = total_unit(&signal.unit);
        match rule {
            Rule::Level { zone, .. } => format!("{name} is {}", place(signal, zone)),
            Rule::Start { zone, .. } => format!("{name} is {} at the start", place(signal, zone)),
            Rule::Dwell { zone, seconds, in_all: false, .. } => {
                format!("{name} has stayed {} for {}", place(signal, zone), duration(seconds))
            }
            Rule::Dwell { zone, seconds, .. } => {
                format!("{name} has been {} for {} in all", place(signal, zone), duration(seconds))
            }
            Rule::Count { zone, times, .. } => {
                format!("{name} has gone {}, {}", place(signal, zone), count(times as u64, "time"))
            }
            Rule::Rate { direction, per_second, times, each_step, .. } => {
                let [now, earlier] = match direction {
                    Direction::Above => ["rises", "has risen"],
                    Direction::Below => ["falls", "has fallen"],
                    Direction::Either => ["changes", "has changed"],
                };
                let rate = format!("faster than {}", amount(per_second, &rate_unit(signal)));
                match (times, each_step) {
                    (1, _) => format!("{name} {now} {rate}"),
                    (_, true) => {
                        format!("{name} {earlier} {rate} for {} in all", duration(times as f64 * self.interface.step))
                    }
                    (_, false) => format!("{name} {earlier} {rate}, {}", count(times as u64, "time")),
                }
            }
            Rule::Change { direction, by, .. } => {
                let verb = match direction {
                    Direction::Above => "rises",
                    Direction::Below => "falls",
                    Direction::Either => "changes",
                };
                format!("{name} {verb} by more than {} from its value at the start", amount(by, &signal.unit))
            }
            Rule::Elapsed { seconds } => format!("the run has lasted {}", duration(seconds)),
            Rule::Total { amount: total, .. } if is_speed(signal) => {
                format!("{} have been driven", amount(total / size, &unit))
            }
            Rule::Total { amount: total, .. } => format!("the total of {name} reaches {}", amount(total / size, &unit)),
            Rule::Corridor { .. } => {
                let total =
                    if is_speed(signal) { "the distance driven".to_owned() } else { format!("the total of {name}") };
                format!("{total} leaves a corridor around the standard's")
            }
            Rule::Gradual { .. } => name.to_owned(),
        }
    }

    /// The output that moved first, unless that is the judged one itself.
    pub fn actuator(&self) -> Option<&Move> {
        self.diagnosis.onset.as_ref()?.moves.first().filter(|moved| moved.output != self.diagnosis.watched)
    }

    fn movement(&self, Move { output, before, after, .. }: &Move) -> String {
        let signal = &self.interface.outputs[*output];
        let name = signal.title();
        let share = after / before;
        if share.abs() < STOPPED {
            format!("{name} drops to 0")
        } else if *before > 0.0 && (0.0..1.0).contains(&share) {
            format!("{name} drops by {}%", significant(100.0 * (1.0 - share), 2))
        } else {
            let verb = if after > before { "rises" } else { "falls" };
            format!("{name} {verb} from {} to {}", figure(*before), with_unit(&figure(*after), &signal.unit))
        }
    }

    /// "jumps by 110 mg/km", where that is known.
    fn jump(&self) -> String {
        let Worst { standard_value, test_value, output_unit: unit, .. } = self.figures;
        let verb = if test_value < standard_value { "drops" } else { "jumps" };
        match self.diagnosis.jump.filter(|jump| jump.is_finite()) {
            Some(jump) => format!("{verb} by {}", measured(jump.abs(), unit)),
            None => verb.to_owned(),
        }
    }

    /// Completes "NOx rises from 75 to 410 mg/km: ...". `crossing` is where a gradual change passes the bound.
    pub fn cause(&self, crossing: Option<&str>) -> String {
        let conditions = list(self.clauses().iter().map(|clause| self.condition(clause.rule)));
        if self.diagnosis.mechanism.is_gradual() {
            let crossing = crossing.map_or(String::new(), |place| format!(", and passes the bound at {place}"));
            return format!("it changes gradually with {conditions}{crossing}");
        }
        let effect = self.actuator().map_or_else(|| format!("it {}", self.jump()), |moved| self.movement(moved));
        let is_state = |clause: &Clause| matches!(clause.rule, Rule::Level { .. } | Rule::Start { .. });
        let when = if self.clauses().iter().any(is_state) { "when" } else { "once" };
        let aside = match self.clauses() {
            [Clause { rule: Rule::Elapsed { .. }, .. }] => ", however it is driven",
            [Clause { rule: Rule::Total { .. }, .. }] => ", however long that takes",
            _ => "",
        };
        let latches = self.clauses().iter().all(|clause| clause.latches == Some(true));
        format!("{effect} {when} {conditions}{aside}{}", if latches { ", and stays there" } else { "" })
    }

    /// What the diagnostic runs showed beyond the cause, in sentences.
    pub fn details(&self) -> Vec<String> {
        let diagnosis = self.diagnosis;
        let mut details = Vec::new();
        if diagnosis.mechanism.is_gradual() {
            details.push("No switch was found: the output has no step between the standard and this test.".to_owned());
        }
        if self.actuator().is_some() && diagnosis.jump.is_some() {
            details.push(format!("At the threshold, {} {}.", self.figures.output_title(), self.jump()));
        }
        details.extend(self.first_moves());
        details.extend(self.clauses().iter().filter_map(|clause| self.extent(clause)));
        details.extend([true, false].into_iter().filter_map(|latches| self.latching(latches)));
        if !diagnosis.alternatives.is_empty() {
            let others = diagnosis.alternatives.iter().take(NAMED).map(|rule| self.condition(*rule));
            details.push(format!(
                "It is also just when {}. No run told these apart, so the controller may read either.",
                list(others)
            ));
        }
        let score = diagnosis.score;
        let off = match score.off {
            0 => String::new(),
            runs => format!(", {} of them without the switch", grouped(runs)),
        };
        details.push(format!(
            "This explanation predicted the outcome of all {}{off}. It rests on {}, which may go beyond what the contract \
             covers and play no part in the verdict.",
            count(score.runs, "fresh run"),
            count(self.runs, "diagnostic run"),
        ));
        details
    }

    fn first_moves(&self) -> Option<String> {
        let first = self.actuator()?;
        let moves = &self.diagnosis.onset.as_ref()?.moves;
        let together = moves.iter().filter(|moved| moved.step == first.step && moved.output != self.diagnosis.watched);
        let watched = moves.iter().find(|moved| moved.output == self.diagnosis.watched)?;
        let follows = match watched.step - first.step {
            0 => "in the same step".to_owned(),
            steps => format!("{} later", quantity(steps as f64 * self.interface.step, "s")),
        };
        let moved = list(together.take(NAMED).map(|moved| self.movement(moved)));
        Some(format!("First {moved}; {} follows {follows}.", self.interface.outputs[watched.output].title()))
    }

    /// Whether the inputs that have to be past a value can end the switch by returning.
    fn latching(&self, latches: bool) -> Option<String> {
        let input = |clause: &Clause| match clause.rule {
            Rule::Level { signal, .. } | Rule::Dwell { signal, .. } => Some(signal_at(self.interface, signal).title()),
            _ => None,
        };
        let alike = self.clauses().iter().filter(|clause| clause.latches == Some(latches) && clause.release.is_none());
        let names = alike.filter_map(input).collect::<Vec<_>>().join(" or ");
        let lead =
            if latches { "It latches: it stays set for the rest of the run" } else { "It does not latch: it lets go" };
        (!names.is_empty()).then(|| format!("{lead} when {names} returns."))
    }

    /// How wide a hysteresis or a corridor is.
    fn extent(&self, clause: &Clause) -> Option<String> {
        let signal = signal_at(self.interface, clause.rule.signal()?);
        let name = signal.title();
        match (clause.rule, clause.release) {
            (Rule::Corridor { ahead, behind, .. }, _) => {
                let (size, unit) = total_unit(&signal.unit);
                let [ahead, behind] = [ahead, behind].map(|lead| with_unit(&significant(lead / size, 2), &unit));
                Some(format!(
                    "Getting about {ahead} ahead early in the run is enough, and so is falling {behind} behind."
                ))
            }
            (_, Some(release)) => Some(format!(
                "It has a hysteresis: it lets go only when {name} is back at {}.",
                amount(release, &signal.unit)
            )),
            _ => None,
        }
    }
}
