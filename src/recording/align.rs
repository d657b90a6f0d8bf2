//! Where in a longer log a test begins: by least squares against the inputs that it should follow.

use super::cut::Window;
use super::log::Log;
use super::series::{Grid, Series};
use super::wanted::Role;
use crate::error::Result;

/// The search over the whole log compares about this many points, each a mean of several steps.
const COARSE_POINTS: usize = 600;
/// Steps on either side of the best start that are offered too.
const NEIGHBOURS: usize = 3;
/// A later stretch must fit this many times better to be preferred, so that of two tests the first is taken.
const LATER_MARGIN: f64 = 1.5;

/// An input to follow, with the weight that makes inputs of different units comparable.
struct Guide<'a> {
    series: &'a Series,
    samples: &'a [f64],
    weight: f64,
}

impl Log {
    /// Windows as long as `inputs`, each of which is an input's place and its samples, in the order of
    /// how well they fit. All lie near the best, and within `bounds`.
    pub fn align(&self, inputs: &[(usize, &[f64])], bounds: Window) -> Result<Vec<Window>> {
        let whole = self.grid(bounds).map_err(|error| error.in_file(&self.path))?;
        let own: Vec<_> = self.signals.iter().filter(|found| found.wanted.role == Role::Input).collect();
        let guides: Vec<Guide> =
            inputs.iter().filter_map(|(input, samples)| Guide::new(own[*input].series.as_ref()?, samples)).collect();
        let steps = inputs.first().map_or(0, |(_, samples)| samples.len());
        let window = |start: f64| Window {
            start: Some(start),
            end: Some((start + (steps as f64 - 1.0) * self.step).min(whole.end() - self.step)),
            is_searched: !guides.is_empty() && whole.steps > steps,
        };
        if guides.is_empty() || whole.steps <= steps {
            return Ok(vec![window(whole.start)]);
        }
        let last = whole.steps - steps;
        let (mut block, mut offsets) = (steps.div_ceil(COARSE_POINTS), 0..=last);
        let best = loop {
            let best = best_offset(&guides, whole, block, offsets);
            if block == 1 {
                break best;
            }
            offsets = best.saturating_sub(2 * block)..=(best + 2 * block).min(last);
            block = block.div_ceil(8);
        };
        // A log that is finer than the step may begin between two steps.
        let parts =
            guides[0].series.interval.map_or(1.0, |interval| (self.step / interval).round().clamp(1.0, 10.0)) as usize;
        let near = best.saturating_sub(NEIGHBOURS) * parts..=(best + NEIGHBOURS).min(last) * parts;
        let fit = |part: usize| {
            let start = super::clock::to_microsecond(whole.start + part as f64 * self.step / parts as f64);
            let misfit = |guide: &Guide| {
                guide.weight * squares(&guide.series.resample(Grid { start, steps, ..whole }), guide.samples)
            };
            (guides.iter().map(misfit).sum::<f64>(), start)
        };
        let mut starts: Vec<(f64, f64)> = near.map(fit).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(starts.into_iter().map(|(_, start)| window(start)).collect())
    }
}

impl<'a> Guide<'a> {
    /// `None` for a constant, which fits anywhere.
    fn new(series: &'a Series, samples: &'a [f64]) -> Option<Self> {
        let mean = crate::trace::mean(samples);
        let spread: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
        // An input that merely drifts or trembles about its level says little of where the test lies.
        let size: f64 = samples.iter().map(|sample| sample * sample).sum();
        samples.iter().any(|sample| *sample != samples[0]).then(|| Self {
            series,
            samples,
            weight: 1.0 / (spread + size),
        })
    }
}

/// Compares means of `block` steps, at every `block`th of `offsets`.
fn best_offset(guides: &[Guide], whole: Grid, block: usize, offsets: std::ops::RangeInclusive<usize>) -> usize {
    let means = |samples: &[f64]| -> Vec<f64> {
        samples.chunks_exact(block).map(|chunk| chunk.iter().sum::<f64>() / block as f64).collect()
    };
    let (first, steps) = (*offsets.start(), guides[0].samples.len());
    let grid = Grid { start: whole.start + first as f64 * whole.step, steps: offsets.end() - first + steps, ..whole };
    let mut misfits = vec![0.0; (offsets.end() - first) / block + 1];
    for guide in guides {
        let (log, wanted) = (means(&guide.series.resample(grid)), means(guide.samples));
        misfits.iter_mut().enumerate().for_each(|(at, misfit)| *misfit += guide.weight * squares(&log[at..], &wanted));
    }
    let least = |misfits: &[f64]| (0..misfits.len()).min_by(|a, b| misfits[*a].total_cmp(&misfits[*b])).unwrap_or(0);
    let (best, apart) = (least(&misfits), steps / block / 2);
    let earlier = least(&misfits[..best.saturating_sub(apart)]);
    first + block * if best > apart && misfits[earlier] <= LATER_MARGIN * misfits[best] { earlier } else { best }
}

fn squares(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
