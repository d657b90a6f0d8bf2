//! What a test's outputs tell the search. "Worth exploring" is not "a violation".

use crate::contract::{Allowance, Behaviour, Contract, Gap};

/// Judged terms are followed separately, up to this many, so that none masks another.
pub const TRACKS: usize = 4;
const WATCHED_OUTPUTS: usize = 4;
const STRETCHES: usize = 8;
const SIZES: usize = 32;
/// How many different marks there are.
pub const MARKS: usize = WATCHED_OUTPUTS * (STRETCHES + 1) * SIZES;

#[derive(Debug, Clone, Default)]
pub struct Feedback {
    /// For each track, the distance over its bound, negative where the test lies below the standard.
    pub scores: [f32; TRACKS],
    /// How the outputs departed from the standard's over time, coarsely. A new mark is a new behaviour.
    pub marks: Vec<u16>,
    /// Where an output's departure changed most abruptly, and where it was largest.
    pub sudden_step: Option<usize>,
    pub peak_step: usize,
}

impl Feedback {
    pub fn score(&mut self, contract: &Contract, gap: &Gap, [standard, test]: [&Behaviour; 2]) {
        let term = &contract.outputs[gap.term];
        let sign = test.value(term, gap.slot) - standard.value(term, gap.slot);
        let track = &mut self.scores[gap.term % TRACKS];
        if gap.ratio as f32 > track.abs() {
            *track = gap.ratio.copysign(sign) as f32;
        }
    }

    /// Looks for changes of regime in every output, judged or not, each in units of its own size.
    pub fn watch(&mut self, allowance: &Allowance, [standard, test]: [&Behaviour; 2]) {
        let steps = allowance.steps;
        let mut most_abrupt = 0.0;
        for output in 0..standard.outputs.width().min(WATCHED_OUTPUTS) * usize::from(allowance.stepwise && steps > 1) {
            let (standard, test) = (&standard.outputs.column(output)[..steps], &test.outputs.column(output)[..steps]);
            let size = (standard.iter().map(|value| value.abs()).sum::<f64>() / steps as f64).max(1e-12);
            // Relative to the output's level at that step, a switch stands out from a change of load.
            let departure = |step: usize| (test[step] - standard[step]) / (standard[step].abs() + 0.1 * size);
            let (mut sums, mut before, mut all_changes) = ([0.0; STRETCHES], departure(0), 0.0);
            let (mut jump, mut peak) = ((0.0, 0), (0.0, 0));
            for (stretch, sum) in sums.iter_mut().enumerate() {
                for step in stretch * steps / STRETCHES..(stretch + 1) * steps / STRETCHES {
                    let now = departure(step);
                    let change = (now - before).abs();
                    (before, all_changes, *sum) = (now, all_changes + change, *sum + now);
                    jump = if change > jump.0 { (change, step) } else { jump };
                    peak = if now.abs() > peak.0 { (now.abs(), step) } else { peak };
                }
            }
            let means = sums.into_iter().map(|sum| sum * STRETCHES as f64 / steps as f64);
            for (place, value) in means.chain([peak.0]).enumerate() {
                let order = ((value.abs() * 128.0) as u32)
                    .checked_ilog2()
                    .map_or(0, |order| (order as usize + 1).min(SIZES / 2 - 1));
                let size = 2 * order + usize::from(value < 0.0 && order > 0);
                self.marks.push(((output * (STRETCHES + 1) + place) * SIZES + size) as u16);
            }
            let abruptness = jump.0 * steps as f64 / all_changes;
            if abruptness > most_abrupt {
                most_abrupt = abruptness;
                (self.sudden_step, self.peak_step) =
                    (Some(jump.1).filter(|_| abruptness > (steps as f64).sqrt()), peak.1);
            }
        }
    }
}
