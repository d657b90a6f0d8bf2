//! The passes of shrinking, in their order.

use std::ops::Range;

use super::edges::{Band, SweepData, corners_violate, find_edges, largest_offset};
use super::shrinker::{CLEAR, Evaluate, Problem, Shrinker};
use super::trigger::{Cause, Held, Trigger, causes_of, offsets};
use crate::format::FindingKind;
use crate::runner::Flow;
use crate::search::{Case, Variation};
use crate::trace::mean;

/// Up to this many inputs are tried one by one, and more by halves.
const FEW_INPUTS: usize = 8;
/// A shape that cannot be held is cut into this many pieces, each of which is left out in turn.
const PIECES: [usize; 2] = [4, 16];
/// Then it is tried at these shares of its size.
const SCALES: [f64; 4] = [0.25, 0.5, 0.75, 0.9];
/// Under noise, a stretch is trimmed to within this part of its length.
const NOISY_TRIM_DIVISOR: usize = 16;

/// Another input is said not to matter once it was held at each of these shares of its reach.
pub const BYSTANDER_SHARES: [f64; 8] = [-1.0, 1.0, 0.33, -0.33, 0.67, -0.67, 0.1, -0.1];

pub struct Shrunk {
    pub case: Case,
    /// Its `kind` and `sweep` are left for the caller to fill in.
    pub trigger: Trigger,
    /// One for each input whose edges were found.
    pub sweeps: Vec<SweepData>,
}

/// What was made of one input.
struct Shape {
    input: usize,
    span: Range<usize>,
    held: Option<Held>,
}

/// `None` if the case does not violate the contract again.
pub fn shrink<'s>(problem: Problem<'s>, evaluate: Evaluate<'s>) -> Flow<Option<Shrunk>> {
    let Some(shrinker) = &mut Shrinker::new(problem, evaluate)? else { return Ok(None) };
    // A hasty run that is given up need not have hung, so it is no ground for a claim about edges or other inputs.
    let is_hang = problem.fault == Some(FindingKind::Timeout);
    drop_variation_and_parameters(shrinker)?;
    drop_inputs(shrinker)?;
    if problem.prefers_rise && problem.fault.is_none() && problem.case.own_base.is_none() {
        mirror_a_fall(shrinker)?;
    }
    let mut shapes = Vec::new();
    // The two runs of a jump lie next to each other already.
    for cause in causes(shrinker).iter().filter(|_| problem.case.jump.is_none()) {
        shapes.push(simplify(shrinker, cause)?);
    }
    // Edges are found before the stretch is cut, or they would be those of that one stretch.
    let mut sweeps = Vec::new();
    for shape in shapes.iter_mut().filter(|_| !is_hang) {
        let Some(held) = &mut shape.held else { continue };
        let sweep = find_edges(shrinker, shape.input, &held.span)?;
        held.edges = sweep.as_ref().map(|sweep| sweep.edges);
        sweeps.extend(sweep);
    }
    let band =
        |shape: &Shape| Some(Band { input: shape.input, span: shape.span.clone(), edges: shape.held.as_ref()?.edges? });
    let trades_off = !corners_violate(shrinker, &shapes.iter().filter_map(band).collect::<Vec<_>>())?;
    for shape in &mut shapes {
        if shape.held.as_ref().is_some_and(|held| held.span == shrinker.whole()) {
            shape.span = trim(shrinker, shape.input, shape.span.clone())?;
        }
    }
    let mut trigger = Trigger::plain(problem.space, shrinker.case(), problem.fault.unwrap_or(FindingKind::Distance));
    trigger.trades_off = trades_off;
    for shape in shapes.into_iter().filter(|shape| shape.held.is_some()) {
        if let Some(cause) = trigger.causes.iter_mut().find(|cause| cause.input == shape.input) {
            cause.span = shape.span;
            cause.held = shape.held;
        }
    }
    if !is_hang {
        try_other_inputs(shrinker, &mut trigger)?;
    }
    Ok(Some(Shrunk { case: shrinker.case().clone(), trigger, sweeps }))
}

fn causes(shrinker: &Shrinker) -> Vec<Cause> {
    causes_of(shrinker.problem.space, shrinker.case())
}

fn drop_variation_and_parameters(shrinker: &mut Shrinker) -> Flow<()> {
    if shrinker.case().varied.is_some() {
        let mut plain = shrinker.case().clone();
        shrinker.problem.space.drop_variation(&mut plain);
        shrinker.attempt(plain, shrinker.clear())?;
    }
    if let Some(Variation::Repeated { passes, .. }) = shrinker.case().variation() {
        // The first pass that violates at all tells where the switch lies.
        let wanted = if shrinker.problem.is_noisy { shrinker.clear() } else { 1.0 };
        for fewer in 1..=passes {
            if shrinker.attempt(shrinker.case().first_passes(fewer), wanted)? {
                break;
            }
        }
    }
    let [standard, test] = shrinker.case().parameters;
    if standard != test {
        shrinker.attempt(Case { parameters: [standard; 2], ..shrinker.case().clone() }, shrinker.clear())?;
    }
    Ok(())
}

fn drop_inputs(shrinker: &mut Shrinker) -> Flow<()> {
    let moved = |shrinker: &Shrinker| causes(shrinker).iter().map(|cause| cause.input).collect::<Vec<_>>();
    let inputs = moved(shrinker);
    if inputs.len() > FEW_INPUTS {
        drop_by_halves(shrinker, &inputs)?;
    }
    let inputs = moved(shrinker);
    if inputs.len() > FEW_INPUTS {
        return Ok(());
    }
    // One input alone is the likeliest, and others may only be hiding that.
    for kept in inputs.iter().filter(|_| inputs.len() > 2) {
        let others: Vec<usize> = inputs.iter().copied().filter(|input| input != kept).collect();
        if try_without(shrinker, &others)? {
            break;
        }
    }
    moved(shrinker).into_iter().try_for_each(|input| try_without(shrinker, &[input]).map(drop))
}

/// Leaves out each half of `inputs`, or else as much of it as it can. Finding `k` inputs among `n` takes about
/// `2 k log2(n)` attempts.
fn drop_by_halves(shrinker: &mut Shrinker, inputs: &[usize]) -> Flow<()> {
    for half in inputs.chunks(inputs.len().div_ceil(2)) {
        if !try_without(shrinker, half)? && half.len() > 1 {
            drop_by_halves(shrinker, half)?;
        }
    }
    Ok(())
}

fn try_without(shrinker: &mut Shrinker, inputs: &[usize]) -> Flow<bool> {
    shrinker.attempt(shrinker.hold_all(inputs, |_| 0.0), shrinker.clear().min(CLEAR))
}

/// A response that falls on one side of the standard often rises on the other.
fn mirror_a_fall(shrinker: &mut Shrinker) -> Flow<()> {
    let case = shrinker.case().clone();
    let inputs: Vec<usize> = causes(shrinker).iter().map(|cause| cause.input).collect();
    let standard = shrinker.read(&shrinker.hold_all(&inputs, |_| 0.0))?.value;
    if standard.is_nan() || shrinker.read(&case)?.value >= standard {
        return Ok(());
    }
    let mirrored = inputs.iter().fold(case, |case, input| shrinker.edit(&case, *input, |_, offset| -offset));
    let mirrored = shrinker.repaired(mirrored);
    if shrinker.read(&mirrored)?.value > standard {
        shrinker.attempt(mirrored, 1.0)?;
    }
    Ok(())
}

/// Makes one input a held offset, over the whole run or else over a stretch; failing that, thins its shape.
fn simplify(shrinker: &mut Shrinker, cause: &Cause) -> Flow<Shape> {
    let input = cause.input;
    let held = |span: Range<usize>| Shape { input, span: span.clone(), held: Some(Held { span, edges: None }) };
    if try_holding(shrinker, input, &shrinker.whole())? {
        return Ok(held(shrinker.whole()));
    }
    let span = trim(shrinker, input, cause.span.clone())?;
    if try_holding(shrinker, input, &span)? {
        return Ok(held(trim(shrinker, input, span)?));
    }
    for length in PIECES.map(|pieces| span.len().div_ceil(pieces)).into_iter().filter(|length| *length > 1) {
        for start in span.clone().step_by(length) {
            let piece = start..start + length;
            let case =
                shrinker.edit(shrinker.case(), input, |step, offset| if piece.contains(&step) { 0.0 } else { offset });
            shrinker.attempt(case, shrinker.most_of_effect())?;
        }
    }
    for scale in SCALES {
        shrinker.attempt(shrinker.edit(shrinker.case(), input, |_, offset| offset * scale), shrinker.clear())?;
    }
    Ok(Shape { input, span, held: None })
}

/// Tries the input's own offsets, each held throughout `span`: the extremes, the median, the mean, then the octiles.
fn try_holding(shrinker: &mut Shrinker, input: usize, span: &Range<usize>) -> Flow<bool> {
    let test = &shrinker.case().test.column(input)[span.clone()];
    let mut moved: Vec<f64> = offsets(&shrinker.reference(input)[span.clone()], test).collect();
    moved.retain(|offset| *offset != 0.0);
    moved.sort_by(f64::total_cmp);
    let Some((&low, &high)) = moved.first().zip(moved.last()) else { return Ok(false) };
    if low == high && moved.len() == span.len() {
        return Ok(true);
    }
    let mean = mean(&moved);
    let mut candidates = if mean < 0.0 { vec![low, high] } else { vec![high, low] };
    candidates.extend([moved[moved.len() / 2], mean]);
    candidates.extend((1..8).map(|eighth| moved[moved.len() * eighth / 8]));
    for (index, offset) in candidates.iter().enumerate() {
        let is_new = candidates[..index].iter().all(|earlier| (earlier - offset).abs() > 1e-9 * offset.abs());
        if is_new && shrinker.attempt(shrinker.hold(input, span, *offset), shrinker.clear())? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Bisects for the shortest part of `whole` that keeps most of the effect, first from its end and then from its start.
fn trim(shrinker: &mut Shrinker, input: usize, whole: Range<usize>) -> Flow<Range<usize>> {
    if shrinker.problem.inputs[input].hold {
        return Ok(whole);
    }
    let original = shrinker.best();
    let wanted = shrinker.most_of_effect();
    let is_noisy = shrinker.problem.is_noisy;
    let only = |shrinker: &Shrinker, kept: Range<usize>| {
        shrinker.edit(&original.case, input, |step, offset| if kept.contains(&step) { offset } else { 0.0 })
    };
    // A stretch of more than half the run is not worth naming. Every shorter one lies within one of these two.
    let is_whole_run = whole == shrinker.whole();
    let quarter = whole.len() / 4;
    if is_whole_run
        && !shrinker.attempt(only(shrinker, 0..whole.end - quarter), wanted)?
        && !shrinker.attempt(only(shrinker, quarter..whole.end), wanted)?
    {
        return Ok(whole);
    }
    shrinker.restore(original.clone());
    let mut span = whole.clone();
    for from_end in [true, false] {
        let cut = |length: usize| if from_end { span.start..span.start + length } else { span.end - length..span.end };
        let mut too_short = 0;
        let mut enough = span.len();
        while enough - too_short > if is_noisy { (enough / NOISY_TRIM_DIVISOR).max(1) } else { 1 } {
            let length = (too_short + enough) / 2;
            if shrinker.attempt(only(shrinker, cut(length)), wanted)? {
                enough = length;
            } else {
                too_short = length;
            }
        }
        span = cut(enough);
    }
    if is_whole_run && 2 * span.len() > whole.len() {
        shrinker.restore(original);
        return Ok(whole);
    }
    Ok(span)
}

/// Finds out whether the violation depends on the inputs that the witness leaves alone.
fn try_other_inputs(shrinker: &mut Shrinker, trigger: &mut Trigger) -> Flow<()> {
    let space = shrinker.problem.space;
    let others: Vec<usize> = space.free.iter().copied().filter(|input| !trigger.has_cause(*input)).collect();
    let size = if others.len() > FEW_INPUTS { others.len() } else { 1 };
    let is_jump = shrinker.problem.case.jump.is_some();
    others.chunks(size).filter(|_| !is_jump).try_for_each(|group| try_together(shrinker, group, trigger))
}

/// Moves `inputs` together. If the violation does not stay, each half of them is asked on its own.
fn try_together(shrinker: &mut Shrinker, inputs: &[usize], trigger: &mut Trigger) -> Flow<()> {
    let space = shrinker.problem.space;
    let mut moved = std::collections::BTreeSet::new();
    for share in BYSTANDER_SHARES {
        let offset = |input| share * space.reach(input, shrinker.reference(input))[usize::from(share > 0.0)];
        let case = shrinker.repaired(shrinker.hold_all(inputs, offset));
        let differs = |input: &&usize| case.test.column(**input) != shrinker.case().test.column(**input);
        let differing: Vec<usize> = inputs.iter().filter(differs).copied().collect();
        if differing.is_empty() {
            continue;
        }
        let reading = shrinker.read(&case)?;
        if !reading.violates() {
            // One reading that keeps the contract shows too little under noise, and nothing under a declared strategy.
            if let ([input], false) = (inputs, shrinker.problem.is_noisy || reading.is_declared) {
                trigger.spoilers.push((*input, largest_offset(shrinker, &case, *input, &shrinker.whole())));
            }
            let mut halves = inputs.chunks(inputs.len().div_ceil(2)).filter(|_| inputs.len() > 1);
            return halves.try_for_each(|half| try_together(shrinker, half, trigger));
        }
        moved.extend(differing);
    }
    trigger.bystanders.extend(moved);
    Ok(())
}
