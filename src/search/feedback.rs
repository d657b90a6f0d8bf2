//! What a test's outputs tell the search. "Worth exploring" is not "a violation".

use crate::contract::{Allowance, Behaviour, Contract, Gap};
use crate::trace::{extremes, largest_difference, mean, sum};

/// Outputs beyond this many are not watched over time. All judged ones are scored.
const WATCHED_OUTPUTS: usize = 64;
const STRETCHES: usize = 8;
const SIZES: usize = 32;
/// A departure counts if it is this many times what two runs of the standard differ by.
const NOISE_MARGIN: f64 = 2.5;

#[derive(Debug, Clone, Default)]
pub struct Feedback {
    /// For each judged signal, the distance over its bound, negative where the test lies below the standard. Each is
    /// followed separately, so that none masks another.
    pub scores: Vec<f32>,
    /// The same from one fixed run of the standard, so that noise does not flatten it.
    pub responses: Vec<f32>,
    /// How the outputs departed from the standard's over time, coarsely. A new mark is a new behaviour.
    pub marks: Vec<u32>,
    /// For each watched output, its largest departure downwards and upwards.
    pub peaks: Vec<f32>,
    /// For each watched output, where its departure changed most abruptly, and where it was largest.
    pub moments: Vec<Moments>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    pub sudden_step: Option<usize>,
    pub peak_step: usize,
}

/// How one output of a run departs from the standard's, in units of its own size.
#[derive(Default)]
struct Departure {
    means: [f64; STRETCHES],
    /// The furthest downwards and upwards.
    peaks: [f64; 2],
    peak_step: usize,
    largest_change: f64,
    largest_change_step: usize,
    all_changes: f64,
}

impl Departure {
    /// `buffer` is room for one number a step.
    fn of(standard: &[f64], test: &[f64], buffer: &mut [f64]) -> Self {
        let steps = standard.len();
        buffer.iter_mut().zip(standard).for_each(|(size, value)| *size = value.abs());
        let size = mean(buffer);
        // Relative to the output's level at that step, a switch stands out from a change of load. An output that is
        // always 0 on the standard, such as a flag, has no size but its unit.
        let floor = if size > 1e-12 { 0.1 * size } else { 1.0 };
        for ((departure, standard), test) in buffer.iter_mut().zip(standard).zip(test) {
            *departure = (test - standard) / (standard.abs() + floor);
        }
        let stretch = |index: usize| &buffer[index * steps / STRETCHES..(index + 1) * steps / STRETCHES];
        let means = std::array::from_fn(|index| sum(stretch(index)) * STRETCHES as f64 / steps as f64);
        let (least, greatest) = extremes(buffer);
        let peaks = [(-least).max(0.0), greatest.max(0.0)];
        let peak = peaks[0].max(peaks[1]);
        let peak_step = buffer.iter().position(|departure| departure.abs() == peak).unwrap_or(0);
        let (step_before, largest_change) = largest_difference(&buffer[1..], buffer).unwrap_or_default();
        for step in 0..steps - 1 {
            buffer[step] = (buffer[step + 1] - buffer[step]).abs();
        }
        let all_changes = sum(&buffer[..steps - 1]);
        Self { means, peaks, peak_step, largest_change, largest_change_step: step_before + 1, all_changes }
    }

    fn peak(&self) -> f64 {
        self.peaks[0].max(self.peaks[1])
    }
}

impl Feedback {
    /// The output that a mark belongs to.
    pub fn output_of(mark: u32) -> usize {
        mark as usize / SIZES / (STRETCHES + 1)
    }

    pub fn clear_scores(&mut self, contract: &Contract) {
        for figures in [&mut self.scores, &mut self.responses] {
            figures.clear();
            figures.resize(contract.outputs.len(), 0.0);
        }
    }

    /// `first` is the standard's first run, and `standard` its nearest.
    pub fn score(&mut self, contract: &Contract, gap: &Gap, [standard, test]: [&Behaviour; 2], first: &Behaviour) {
        let term = &contract.outputs[gap.term];
        let above = |standard: &Behaviour| test.value(term, gap.slot) - standard.value(term, gap.slot);
        let score = gap.ratio.copysign(above(standard));
        let response = Some(above(first) / gap.bound).filter(|response| response.is_finite());
        self.scores[gap.term] = score as f32;
        self.responses[gap.term] = response.unwrap_or(score) as f32;
    }

    /// Looks for changes of regime in every output, judged or not. `other` is a second run of a noisy standard.
    pub fn watch(&mut self, allowance: &Allowance, [standard, test]: [&Behaviour; 2], other: Option<&Behaviour>) {
        let steps = allowance.steps;
        if !allowance.stepwise || steps < 2 {
            return;
        }
        let buffer = &mut vec![0.0; steps];
        for output in 0..standard.outputs.width().min(WATCHED_OUTPUTS) {
            let mut of = |run: &Behaviour| {
                Departure::of(&standard.outputs.column(output)[..steps], &run.outputs.column(output)[..steps], buffer)
            };
            let departure = of(test);
            let noise = other.map(of).unwrap_or_default();
            let beyond = |value: f64, noise: f64| if value.abs() > NOISE_MARGIN * noise { value } else { 0.0 };
            let noise_of_means = noise.means.iter().fold(0.0, |most, mean| mean.abs().max(most));
            let means = departure.means.map(|mean| beyond(mean, noise_of_means));
            for (place, value) in means.into_iter().chain([beyond(departure.peak(), noise.peak())]).enumerate() {
                let order = ((value.abs() * 128.0) as u32).checked_ilog2();
                let order = order.map_or(0, |order| (order as usize + 1).min(SIZES / 2 - 1));
                let size = 2 * order + usize::from(value < 0.0 && order > 0);
                self.marks.push(((output * (STRETCHES + 1) + place) * SIZES + size) as u32);
            }
            self.peaks.extend(departure.peaks.map(|peak| beyond(peak, noise.peak()) as f32));
            let change = beyond(departure.largest_change, noise.largest_change);
            let is_sudden = change * (steps as f64).sqrt() > (departure.all_changes - noise.all_changes).max(0.0);
            let sudden_step = is_sudden.then_some(departure.largest_change_step);
            self.moments.push(Moments { sudden_step, peak_step: departure.peak_step });
        }
    }
}
