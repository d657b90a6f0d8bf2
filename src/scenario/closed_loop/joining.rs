//! Finds the one provider of every signal that is read in a loop.

use std::collections::{BTreeMap, BTreeSet};

use super::ports::{BoundNames, Names, Ports};
use super::wiring;
use crate::controller::Wire;
use crate::error::{Error, Result};
use crate::scenario::document::{Section, Value};
use crate::text::{list, suggest};
use crate::trace::{Interface, Provider, Signal};

/// A field with such a name is meant to be left alone.
const FILLER_PREFIXES: [&str; 5] = ["unused", "pad", "spare", "reserved", "_"];
const NAMES_SHOWN: usize = 12;

pub struct Joined {
    pub wires: Vec<Wire>,
    /// Each part's inputs and outputs.
    pub signals: Vec<(Vec<Signal>, Vec<Signal>)>,
}

/// `parts` are the plant, if there is one, and the controller.
pub fn join(top: &Section, whole: &Interface, parts: &[Ports]) -> Result<Joined> {
    let entries = wiring::entries(top)?;
    let mut providers = Providers { whole, known: BTreeMap::new() };
    for input in &whole.inputs {
        providers.known.insert(input.name.clone(), (input.clone(), Provider::Input));
    }
    for entry in &entries {
        providers.add(Signal::named(entry.key), Provider::Wiring, entry)?;
    }
    let mut outputs = vec![Vec::new(); parts.len()];
    for (part, own) in parts.iter().zip(&mut outputs) {
        for output in part.outputs.iter().flatten() {
            own.push(providers.add(output.clone(), part.provider(), &part.entry.kind)?);
        }
    }
    let wires = wiring::read(&entries, &providers.candidates(parts, &entries))?;
    for (index, part) in parts.iter().enumerate() {
        let other = parts.iter().find(|other| other.provider() != part.provider());
        for output in providers.further_outputs(part, other, &wires)? {
            outputs[index].push(providers.add(output, part.provider(), &part.entry.kind)?);
        }
    }
    let mut signals = Vec::new();
    for (part, outputs) in parts.iter().zip(outputs) {
        signals.push((providers.inputs_of(part, parts.len() > 1)?, outputs));
        providers.warn_of_unwired_fields(top, part);
    }
    let joined = Joined { wires, signals };
    providers.check_provided(top, &entries, &joined.wires)?;
    check_read(top, whole, &entries, &joined)?;
    Ok(joined)
}

struct Providers<'a> {
    whole: &'a Interface,
    known: BTreeMap<String, (Signal, Provider)>,
}

impl Providers<'_> {
    /// Gives the signal as the loop has it: where it is an `[[output]]`, with that one's unit and type.
    fn add(&mut self, signal: Signal, provider: Provider, place: &Value) -> Result<Signal> {
        if let Some((_, earlier)) = self.known.get(&signal.name) {
            let cause = format!("both {earlier} and {provider} provide `{}`", signal.name);
            return Err(place.error(cause, "a signal can have only one source: remove or rename one of the two"));
        }
        let listed = self.whole.outputs.iter().find(|output| output.name == signal.name);
        let signal = listed.cloned().unwrap_or(signal);
        self.known.insert(signal.name.clone(), (signal.clone(), provider));
        Ok(signal)
    }

    fn has(&self, name: &str) -> bool {
        self.known.contains_key(name)
    }

    /// Every name that the wiring may read, including those that become outputs only by being read.
    fn candidates(&self, parts: &[Ports], entries: &[Value]) -> Vec<String> {
        let mut names: BTreeSet<String> = self.known.keys().cloned().collect();
        names.extend(Signal::names(&self.whole.outputs));
        for part in parts {
            names.extend(part.bound_names().into_iter().cloned());
            if let Names::Fmu(variables) = &part.names {
                let is_mentioned = |name: &str| entries.iter().any(|entry| entry.source().contains(name));
                names.extend(variables.internals().map(|signal| signal.name).filter(|name| is_mentioned(name)));
            }
        }
        names.into_iter().collect()
    }

    /// What `part` provides because something reads it: a bound library's fields, or an FMU's inner variables.
    fn further_outputs(&self, part: &Ports, other: Option<&Ports>, wires: &[Wire]) -> Result<Vec<Signal>> {
        let mut wanted = Signal::names(&self.whole.outputs);
        wanted.extend(other.iter().flat_map(|other| other.inputs.iter().flatten()).map(|input| input.name.clone()));
        wanted.extend(wires.iter().flat_map(|wire| wire.reads.clone()));
        let wanted = distinct(wanted.into_iter().filter(|name| !self.has(name)));
        let names = match &part.names {
            Names::Fmu(variables) => {
                let is_others = |name: &String| other.is_some_and(|other| other.bound_names().contains(&name));
                let internals = variables.internals();
                return Ok(internals.filter(|it| wanted.contains(&it.name) && !is_others(&it.name)).collect());
            }
            _ if part.outputs.is_some() => Vec::new(),
            Names::Bound(bound) if !part.goes_by_order("outputs") => self.bound_outputs(part, bound, other, wanted)?,
            _ => Signal::names(&self.whole.outputs).into_iter().filter(|name| !self.has(name)).collect(),
        };
        Ok(names.iter().map(|name| Signal::named(name)).collect())
    }

    fn bound_outputs(
        &self,
        part: &Ports,
        bound: &BoundNames,
        other: Option<&Ports>,
        wanted: Vec<String>,
    ) -> Result<Vec<String>> {
        let own = part.bound_names();
        let is_input = |name: &String| self.has(name) || part.inputs.iter().flatten().any(|input| input.name == *name);
        let others_names = other.filter(|other| other.inputs.is_none()).map_or(Vec::new(), Ports::bound_names);
        let is_shared = |name: &String| others_names.contains(&name) && !is_filler(name);
        if other.is_some_and(|other| other.outputs.is_none())
            && let Some(name) = own.iter().find(|name| !is_input(name) && is_shared(name))
        {
            let cause = format!("the plant and the controller both have `{name}`, and nothing says which provides it");
            return Err(part.entry.kind.error(cause, "list what the plant provides in [plant], as outputs = [...]"));
        }
        let is_read = |name: &String| !is_input(name) && (wanted.contains(name) || is_shared(name));
        let mut outputs: Vec<String> = own.into_iter().filter(|name| is_read(name)).cloned().collect();
        // The other fields of a struct of outputs are outputs too, which `simulate` can show.
        for (_, fields) in &bound.structs {
            if fields.iter().any(is_read) && !fields.iter().any(is_input) {
                outputs.extend(fields.iter().filter(|name| !is_filler(name)).cloned());
            }
        }
        // The one name that is still missing may be a function's result.
        let missing: Vec<String> = wanted.iter().filter(|name| !outputs.contains(name)).cloned().collect();
        if bound.structs.is_empty() && missing.len() == 1 && !others_names.contains(&&missing[0]) {
            outputs.extend(missing);
        }
        Ok(distinct(outputs))
    }

    /// Each as its provider has it, so that its unit and its range can be checked.
    fn inputs_of(&self, part: &Ports, has_plant: bool) -> Result<Vec<Signal>> {
        let is_provided = |name: &&String| self.known.get(*name).is_some_and(|(_, by)| *by != part.provider());
        let mut names = match &part.inputs {
            Some(inputs) => Signal::names(inputs),
            None => distinct(part.bound_names().into_iter().filter(is_provided).cloned()),
        };
        if matches!(part.names, Names::Fmu(_)) && !has_plant {
            // As without any wiring, an FMU's other inputs keep their start values.
            names.retain(|name| self.has(name));
        }
        let mut inputs = Vec::new();
        for name in names {
            let Some((signal, provider)) = self.known.get(&name) else {
                let cause = format!("{} reads `{name}`, and nothing provides it", part.provider());
                return Err(part.at_input(&name, cause, self.how_to_provide(&name)));
            };
            if let (Names::Fmu(variables), false) = (&part.names, *provider == Provider::Input) {
                let convert_units = part.entry.section.flag("convert_units")?;
                variables.complete(&mut signal.clone(), true, convert_units).map_err(|error| {
                    let cause = error.cause().replace("in the scenario", &format!("from {provider}"));
                    part.entry.kind.error(cause, format!("set `convert_units = true` in [{}]", part.entry.key))
                })?;
            }
            inputs.push(signal.clone());
        }
        Ok(inputs)
    }

    fn how_to_provide(&self, name: &str) -> String {
        let general = format!("give it a value under [wiring], as in {name} = 0, or make it an [[input]]");
        match suggest(name, self.known.keys()) {
            nearest if nearest.ends_with('?') => format!("{nearest} Otherwise {general}"),
            _ => general,
        }
    }

    /// A sensor that stays at 0 can switch off the very strategy that the test is meant to find.
    fn warn_of_unwired_fields(&self, top: &Section, part: &Ports) {
        let Names::Bound(bound) = &part.names else { return };
        let fields = bound.structs.iter().flat_map(|(_, fields)| fields);
        let is_array = |name: &str| ["inputs", "outputs"].contains(&name);
        let unwired: Vec<&String> = fields.filter(|it| !self.has(it) && !is_filler(it) && !is_array(it)).collect();
        if unwired.is_empty() {
            return;
        }
        let more = (unwired.len() > NAMES_SHOWN).then(|| format!("{} more", unwired.len() - NAMES_SHOWN));
        let shown = list(unwired.iter().take(NAMES_SHOWN).map(|name| format!("`{name}`")).chain(more));
        let message = format!(
            "Nothing provides or reads {shown} of {}, so no test changed these fields. A sensor that stays at 0 can \
             hide a violation. Give each sensor a value under [wiring], and begin the name of any other field with \
             `unused`.",
            part.provider()
        );
        top.document.warn("unwired-field", message);
    }

    /// What the parts read has been checked already.
    fn check_provided(&self, top: &Section, entries: &[Value], wires: &[Wire]) -> Result<()> {
        for (section, output) in top.sections("output")?.iter().zip(&self.whole.outputs) {
            if !self.has(&output.name) {
                let provided = self.known.iter().filter(|(_, (_, provider))| *provider != Provider::Input);
                let fix = suggest(&output.name, provided.map(|(name, _)| name));
                let place = section.require("name", "a name")?;
                return Err(place.error(format!("nothing provides the output `{}`", output.name), fix));
            }
        }
        for wire in wires {
            if let Some(name) = wire.reads.iter().find(|name| !self.has(name)) {
                let error = Error::new(format!("nothing provides `{name}`")).fix(self.how_to_provide(name));
                return Err(entry_of(entries, wire).place(error));
            }
        }
        Ok(())
    }
}

/// An input that reaches nothing would let every test of it pass, and a wire that reaches nothing is misspelt.
fn check_read(top: &Section, whole: &Interface, entries: &[Value], joined: &Joined) -> Result<()> {
    let by_parts: Vec<&String> =
        joined.signals.iter().flat_map(|(inputs, _)| inputs).map(|input| &input.name).collect();
    let is_read = |name: &String| by_parts.contains(&name) || joined.wires.iter().any(|it| it.reads.contains(name));
    for wire in &joined.wires {
        if !is_read(&wire.name) && whole.outputs.iter().all(|output| output.name != wire.name) {
            let fix = "check its spelling against the part that is to read it, or list it as an [[output]]; a part \
                       without names of its own reads what its `inputs` list";
            return Err(entry_of(entries, wire).error(format!("nothing reads `{}`", wire.name), fix));
        }
    }
    for (section, input) in top.sections("input")?.iter().zip(&whole.inputs) {
        if !is_read(&input.name) {
            let cause = format!("neither the controller, a plant nor the wiring reads the input `{}`", input.name);
            let fix = "check its spelling, or pass it on under [wiring] by the name that the part has for it";
            return Err(section.require("name", "a name")?.error(cause, fix));
        }
    }
    Ok(())
}

fn entry_of<'e>(entries: &'e [Value<'e>], wire: &Wire) -> &'e Value<'e> {
    entries.iter().find(|entry| entry.key == wire.name).expect("every wire has its entry")
}

fn is_filler(name: &str) -> bool {
    FILLER_PREFIXES.iter().any(|prefix| name.to_lowercase().starts_with(prefix))
}

fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    names.into_iter().filter(|name| seen.insert(name.clone())).collect()
}
