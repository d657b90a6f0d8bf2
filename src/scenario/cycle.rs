//! The driving cycle of each standard, and the keys that depend on it: `drivable`, `repeat` and `per_phase`.

use super::document::{Section, Value};
use super::{Standard, StandardInputs};
use crate::contract::{Contract, Phase, Source};
use crate::error::Result;
use crate::text::{count, list, quantity, seconds};
use crate::trace::{Interface, SAMPLE_LIMIT, STEP_LIMIT, Signal, Trace, constant, cycles};

const PHASE_LIMIT: usize = 50;
const PHASES_EXAMPLE: &str = "phases = { urban = 780, extra_urban = 400 }";

/// What a standard has of a driving cycle.
#[derive(Debug, Clone, Default)]
pub struct Cycle {
    /// The inputs that follow a built-in cycle, or else those that change and have the unit of a speed.
    pub speeds: Vec<usize>,
    /// The name of each phase, with the second at which it ends.
    pub phases: Vec<(String, f64)>,
}

/// `section` is the `[[standard]]` that gave `trace`.
pub fn read(section: &Section, interface: &Interface, trace: &Trace) -> Result<Cycle> {
    let inputs = section.section("inputs")?;
    let built_in_of = |input: &Signal| inputs.as_ref()?.get(&input.name)?.section().ok()?.get("cycle");
    let all = || interface.inputs.iter().enumerate();
    let mut speeds: Vec<usize> = all().filter(|(_, input)| built_in_of(input).is_some()).map(|(at, _)| at).collect();
    if speeds.is_empty() {
        let is_speed = |input: &Signal| !input.unit.is_empty() && cycles::kmh_in(&input.unit).is_some();
        let changes = |at: usize| constant(trace.column(at)).is_none();
        speeds = all().filter(|(at, input)| is_speed(input) && changes(*at)).map(|(at, _)| at).collect();
    }
    let built_in = section.get("cycle").or_else(|| interface.inputs.iter().find_map(built_in_of));
    let phases = match (section.get("phases"), built_in) {
        (Some(phases), _) => given_phases(phases, trace.steps(), interface.step)?,
        (None, Some(name)) => {
            cycles::phases(name.text()?).iter().map(|(name, end)| ((*name).to_owned(), *end)).collect()
        }
        (None, None) => Vec::new(),
    };
    Ok(Cycle { speeds, phases })
}

fn given_phases(value: Value, steps: usize, step: f64) -> Result<Vec<(String, f64)>> {
    let fix = format!("give each phase its seconds, in order, as in {PHASES_EXAMPLE}");
    let table = value.section().map_err(|error| error.fix(&fix))?;
    let lengths: Vec<Value> = table.values().collect();
    if lengths.len() > PHASE_LIMIT {
        return Err(value.error(format!("a cycle has at most {PHASE_LIMIT} phases"), "join some of them"));
    }
    let mut phases = Vec::new();
    let mut end = 0.0;
    for length in lengths {
        let name = length.key;
        if name.trim().is_empty() || name != name.trim() || name.contains(char::is_control) {
            return Err(length.error("a phase needs a plain name", &fix));
        }
        let time = if length.is_text() { length.duration()?.as_secs_f64() } else { length.number()? };
        if time < step {
            return Err(length.error(format!("the phase `{name}` is shorter than one step"), &fix));
        }
        end += time;
        phases.push((name.to_owned(), end));
    }
    // A cycle may have a sample at both of its ends, or at one only.
    let duration = (steps - 1) as f64 * step;
    if (end - duration).abs() > step.max(1.0) * (1.0 + 1e-9) {
        let cause = format!("the phases add up to {}, but the standard lasts {}", seconds(end), seconds(duration));
        return Err(value.error(cause, "give how long each phase lasts, not when it ends, and leave none out"));
    }
    Ok(phases)
}

/// Checks `drivable` and `repeat` against the standards, and adds the measures of each phase.
pub fn complete(top: &Section, interface: &Interface, standards: &[Standard], contract: &mut Contract) -> Result<()> {
    let section = top.section("contract")?;
    let key = |key: &str| section.as_ref().and_then(|section| section.get(key));
    if let Some(value) = key("drivable").filter(|_| contract.drivable) {
        check_drivable(value, interface, standards, contract)?;
    }
    if let Some(value) = key("repeat").filter(|_| contract.variations.is_repeated()) {
        standards.iter().try_for_each(|standard| check_repeat(value, interface, standard, contract))?;
    }
    for (measure, section) in top.sections("measure")?.iter().enumerate() {
        let Some(value) = section.get("per_phase") else { continue };
        if value.flag()? {
            check_per_phase(value, section, contract, measure)?;
            for phase in phases_of(value, interface.step, standards, contract)? {
                add_phase(value, interface, contract, measure, phase)?;
            }
        }
    }
    Ok(())
}

fn check_drivable(value: Value, interface: &Interface, standards: &[Standard], contract: &Contract) -> Result<()> {
    let mut varied: Vec<usize> = standards.iter().flat_map(|standard| standard.cycle.speeds.clone()).collect();
    varied.retain(|input| contract.freedom_of(*input).is_some());
    varied.sort_unstable();
    varied.dedup();
    if varied.len() > 1 {
        let names = list(varied.iter().map(|input| format!("`{}`", interface.inputs[*input].name)));
        let cause = format!("`drivable` needs one speed, and {names} may each leave the cycle");
        return Err(value.error(cause, "keep one as an [[input]], and derive the others from it in [wiring]"));
    }
    let has_speed = |standard: &Standard| match standard.inputs {
        StandardInputs::Trace(_) => !varied.is_empty() || !standard.cycle.speeds.is_empty(),
        StandardInputs::Set(_) => false,
    };
    match standards.iter().find(|standard| !has_speed(standard)) {
        Some(standard) => Err(value.error(
            format!("`drivable` needs a driving cycle, and the standard \"{}\" has none", standard.name),
            "give the speed a `cycle`, or a `file` and a `unit` such as \"km/h\"; or remove `drivable`",
        )),
        None => Ok(()),
    }
}

fn check_repeat(value: Value, interface: &Interface, standard: &Standard, contract: &Contract) -> Result<()> {
    let name = &standard.name;
    if !contract.judges_measures() {
        let cause = "under `repeat` each pass is judged on measures, and no measure is judged";
        return Err(value.error(cause, "put a [[measure]] in `kappa_o`"));
    }
    let StandardInputs::Trace(trace) = &standard.inputs else {
        let cause = format!("`repeat` needs a cycle to repeat, and the standard \"{name}\" is given by `where`");
        return Err(value.error(cause, "give the standard `inputs`, or remove `repeat`"));
    };
    let steps = contract.variations.passes * trace.steps();
    if steps > STEP_LIMIT || steps * interface.inputs.len().max(interface.outputs.len()) > SAMPLE_LIMIT {
        let cause = format!("under this `repeat` a run would have {}, which is too long", count(steps as u64, "step"));
        return Err(value.error(cause, "use fewer passes, or a longer `step`"));
    }
    for (index, (input, samples)) in interface.inputs.iter().zip(trace.columns()).enumerate() {
        let steepest = samples.windows(2).fold(0.0, |most, pair| (pair[1] - pair[0]).abs().max(most));
        let is_limited = input.max_rate.is_some() || (contract.drivable && standard.cycle.speeds.contains(&index));
        let most = input.max_rate.map_or(steepest, |rate| steepest.max(rate * interface.step));
        let [first, last] = [samples[0], samples[samples.len() - 1]];
        if is_limited && (last - first).abs() > most {
            let [first, last] = [first, last].map(|value| quantity(value, &input.unit));
            let cause = format!(
                "under `repeat`, `{}` would jump from {last} back to {first} between two passes of \"{name}\"",
                input.name
            );
            return Err(value.error(cause, "let the standard end as it begins"));
        }
    }
    Ok(())
}

fn check_per_phase(value: Value, section: &Section, contract: &Contract, measure: usize) -> Result<()> {
    let name = &contract.measures[measure].name;
    if section.get("value").is_none() || section.get("column").is_some() {
        let cause = format!("`per_phase` needs a formula, and `{name}` is a total that the recordings hold");
        return Err(value.error(cause, "give the measure a `value` in place of its `column`"));
    }
    if contract.variations.reordered {
        let cause = "`per_phase` cannot be judged on a cycle whose parts are reordered";
        return Err(value.error(cause, "remove `per_phase`, or \"reordered\" from `variations`"));
    }
    let sources = contract.outputs.iter().filter(|term| term.on_measures).map(|term| &term.source);
    if sources.into_iter().any(|source| matches!(source, Source::Custom { .. }) && source.signals().contains(&measure))
    {
        let cause = format!("`per_phase` cannot be applied to a `d_out`, which reads `{name}`");
        return Err(value.error(cause, "bound the measure itself in `kappa_o`, or remove `per_phase`"));
    }
    Ok(())
}

/// The phases of all standards, each name once. A run's length tells which standard's phases it has.
fn phases_of(value: Value, step: f64, standards: &[Standard], contract: &Contract) -> Result<Vec<Phase>> {
    let slack = contract.variations.tau_steps + (1.0 / step).ceil() as usize;
    let mut known: Vec<(&Standard, usize)> = Vec::new();
    let mut phases: Vec<Phase> = Vec::new();
    for standard in standards.iter().filter(|standard| !standard.cycle.phases.is_empty()) {
        let StandardInputs::Trace(trace) = &standard.inputs else { continue };
        let length = trace.steps();
        let mut alike = known.iter().filter(|(_, other)| other.abs_diff(length) <= 2 * slack);
        if let Some((other, _)) = alike.find(|(other, _)| other.cycle.phases != standard.cycle.phases) {
            let cause = format!(
                "the standards \"{}\" and \"{}\" are equally long, but differ in phases",
                other.name, standard.name
            );
            return Err(value.error(cause, "under `per_phase`, give them the same `phases`, or a scenario each"));
        }
        known.push((standard, length));
        let mut start = 0;
        for (index, (name, end)) in standard.cycle.phases.iter().enumerate() {
            let is_last = index + 1 == standard.cycle.phases.len();
            // The sample at the end of a phase belongs to it, as in the regulations' tables.
            let end = if is_last { usize::MAX } else { (end / step + 1e-9) as usize + 1 };
            let place = (length.saturating_sub(slack)..=length + slack, start..end);
            match phases.iter_mut().find(|phase| phase.name == *name) {
                Some(phase) => phase.places.push(place),
                None => phases.push(Phase { name: name.clone(), places: vec![place] }),
            }
            start = end;
        }
    }
    if phases.is_empty() {
        let fix = format!("add them to the [[standard]] with the seconds of each, as in {PHASES_EXAMPLE}");
        return Err(value.error("`per_phase` needs phases, and no standard has any", fix));
    }
    Ok(phases)
}

fn add_phase(value: Value, interface: &Interface, contract: &mut Contract, measure: usize, phase: Phase) -> Result<()> {
    let name = format!("{}_{}", contract.measures[measure].name, phase.name);
    let signals = interface.inputs.iter().chain(&interface.outputs).map(|signal| &signal.name);
    if signals.chain(contract.measures.iter().map(|measure| &measure.name)).any(|taken| *taken == name) {
        let cause = format!("`per_phase` would add the measure `{name}`, and that name is taken");
        return Err(value.error(cause, "rename the other signal, or the phase"));
    }
    contract.add_phase(measure, name, phase);
    Ok(())
}
