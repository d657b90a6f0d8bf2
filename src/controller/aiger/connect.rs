//! Connects a netlist to a scenario's signals and parameters, and cuts away what they do not need.

use std::path::Path;

use super::circuit::Circuit;
use super::graph::{Graph, Literal, leaf_literal, node};
use super::parse::Netlist;
use super::port::Port;
use crate::error::{Error, Result};
use crate::text::suggest;
use crate::trace::{Interface, Parameter, Signal};

/// The widest signal, so that every value is exact in floating point.
const BIT_LIMIT: usize = 52;

/// A named wire.
type Pin<'a> = (&'a str, Literal);

pub fn connect(
    path: &Path,
    mut netlist: Netlist,
    valid: Option<&str>,
    interface: &Interface,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Circuit> {
    let mut graph = std::mem::take(&mut netlist.graph);
    let inputs = netlist.inputs.iter().enumerate();
    let inputs: &[Pin] = &inputs.map(|(leaf, name)| (name.as_str(), leaf_literal(leaf))).collect::<Vec<_>>();
    let latches: &[Pin] = &netlist.latches.iter().map(|latch| (latch.name.as_str(), latch.value)).collect::<Vec<_>>();
    let outputs: Vec<Pin> = netlist.outputs.iter().map(|(name, literal)| (name.as_str(), *literal)).collect();

    let driven = |signal: &Signal, what: &str| -> Result<Port> {
        let bits = find(&signal.name, &[inputs], what)?;
        let port = Port::new(signal, bits.into_iter().map(|literal| node(literal) - 1).collect());
        port.holds_range().map(|()| port)
    };
    let input_ports = interface.inputs.iter().map(|signal| driven(signal, "input")).collect::<Result<Vec<_>>>()?;
    let named = |parameter: &Parameter| Signal { name: parameter.name.clone(), ..Signal::default() };
    let parameters = parameter_sets.first().into_iter().flatten().map(|p| driven(&named(p), "input for the parameter"));
    let parameters = parameters.collect::<Result<Vec<_>>>()?;

    let mut allowed = netlist.constraint;
    if let Some(name) = valid {
        let [bit] = find(name, &[&outputs], "output")?[..] else {
            return Err(Error::new(format!("`{name}` has several bits")).fix("name one bit as `valid`"));
        };
        allowed = graph.and(allowed, bit);
    }
    graph.roots = vec![allowed];
    let mut output_ports = Vec::new();
    for signal in &interface.outputs {
        let bits = find(&signal.name, &[&outputs, inputs, latches], "output")?;
        output_ports.push(Port::new(signal, (graph.roots.len()..).take(bits.len()).collect()));
        graph.roots.extend(bits);
    }

    let kept = influential_latches(&graph, &netlist);
    graph.roots.extend(kept.iter().map(|&latch| netlist.latches[latch].next));
    let graph = graph.hashed();
    let mut free = vec![true; netlist.inputs.len()];
    input_ports.iter().chain(&parameters).flat_map(|port| &port.bits).for_each(|&leaf| free[leaf] = false);
    let circuit = Circuit {
        path: path.to_owned(),
        choices: graph.support().into_iter().filter(|&leaf| free.get(leaf) == Some(&true)).collect(),
        graph,
        inputs: input_ports,
        parameters,
        outputs: output_ports,
        latches: kept.iter().map(|&latch| (netlist.inputs.len() + latch, netlist.latches[latch].reset)).collect(),
    };
    parameter_sets.iter().try_for_each(|set| circuit.setting(set).map(drop))?;
    Ok(circuit)
}

/// The latches on which the graph's roots depend, at once or in a later step.
fn influential_latches(graph: &Graph, netlist: &Netlist) -> Vec<usize> {
    let first_latch = 1 + netlist.inputs.len();
    let mut needed = vec![false; 1 + graph.leaves + graph.gates.len()];
    let mut pending = graph.roots.clone();
    while let Some(at) = pending.pop().map(node) {
        if std::mem::replace(&mut needed[at], true) || at < first_latch {
            continue;
        }
        match netlist.latches.get(at - first_latch) {
            Some(latch) => pending.push(latch.next),
            None => pending.extend(graph.gates[at - 1 - graph.leaves]),
        }
    }
    (0..netlist.latches.len()).filter(|latch| needed[first_latch + latch]).collect()
}

/// `x@3` and `x[3]` are bit 3 of `x`.
fn split(name: &str) -> (&str, Option<usize>) {
    let parts = name.strip_suffix(']').map_or(name.rsplit_once('@'), |open| open.rsplit_once('['));
    parts.and_then(|(stem, digits)| Some((stem, Some(digits.parse().ok()?)))).unwrap_or((name, None))
}

/// The bits of the signal `name`, lowest first, from the first group that has any.
///
/// Yosys writes all the names of a wire on its line, but a single name may hold a space too. A symbol is taken as
/// several names unless that makes the signal ambiguous.
fn find(name: &str, groups: &[&[Pin]], what: &str) -> Result<Vec<Literal>> {
    let mut stems = Vec::new();
    for &pins in groups {
        let words = pins.iter().flat_map(|&(symbol, literal)| symbol.split_whitespace().map(move |it| (it, literal)));
        let words: Vec<Pin> = words.collect();
        let bits = match (bits_among(name, pins), bits_among(name, &[pins, &words].concat())) {
            (Ok(whole), Err(_)) if !whole.is_empty() => whole,
            (_, by_words) => by_words?,
        };
        if !bits.is_empty() {
            return Ok(bits);
        }
        stems.extend(words.iter().map(|(word, _)| split(word).0));
    }
    stems.sort_unstable();
    stems.dedup();
    Err(Error::new(format!("the circuit has no {what} `{name}`"))
        .fix(format!("its bits must be named `{name}@0` or `{name}[0]` and so on; {}", suggest(name, stems))))
}

fn bits_among(name: &str, pins: &[Pin]) -> Result<Vec<Literal>> {
    let position = |pin: &str| if pin == name { Some(0) } else { split(pin).1.filter(|_| split(pin).0 == name) };
    let mut bits: Vec<_> = pins.iter().filter_map(|&(pin, literal)| Some((position(pin)?, literal))).collect();
    bits.sort_unstable();
    bits.dedup();
    if let Some((due, &(position, _))) = bits.iter().enumerate().find(|(due, (position, _))| position != due) {
        let cause = match position < due {
            true => format!("the circuit names bit {position} of `{name}` twice"),
            false => format!("the circuit has no bit {due} of `{name}`"),
        };
        return Err(Error::new(cause).fix(format!("name its bits `{name}@0`, `{name}@1` and so on, once each")));
    }
    if bits.len() > BIT_LIMIT {
        return Err(Error::new(format!("`{name}` has more than {BIT_LIMIT} bits")).fix("split it into two signals"));
    }
    Ok(bits.into_iter().map(|(_, literal)| literal).collect())
}
