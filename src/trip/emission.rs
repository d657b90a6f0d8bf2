//! The flows that are searched for switches: what the scenario's measures add up.

use super::drive::{Drive, each_second};
use crate::lang::{Expr, Fold, Formula, Node, Scratch};
use crate::scenario::Scenario;

pub struct Emission {
    pub name: String,
    /// Empty unless it is one output as it is.
    pub unit: String,
    /// For each trip, one value a second.
    pub trips: Vec<Vec<f64>>,
    /// The outputs that it is computed from.
    outputs: Vec<String>,
}

impl Emission {
    pub fn reads(&self, signal: Option<&str>) -> bool {
        self.outputs.iter().any(|output| Some(output.as_str()) == signal)
    }
}

/// Those of the measures with a `limit`; or else of any measure; or else the first output.
pub fn emissions(scenario: &Scenario, drives: &[Drive]) -> Vec<Emission> {
    let interface = &scenario.interface;
    let first_output = interface.inputs.len();
    let measures = &scenario.contract.measures;
    let has_limits = measures.iter().any(|measure| measure.limit.is_some() && measure.value.is_some());
    let mut flows: Vec<(&str, &Expr)> = Vec::new();
    for measure in measures.iter().filter(|measure| measure.limit.is_some() || !has_limits) {
        let flow = measure.value.as_ref().and_then(|formula| summed_output(&formula.expr, first_output));
        flows.extend(flow.map(|flow| (measure.name.as_str(), flow)));
    }
    let fallback = Expr::leaf(Node::Variable(first_output), 0..0);
    if flows.is_empty() {
        flows.extend(interface.outputs.first().map(|output| (output.name.as_str(), &fallback)));
    }
    let mut emissions: Vec<Emission> = Vec::new();
    for (measure, flow) in flows {
        let formula = Formula { text: String::new(), expr: flow.clone() };
        let read: Vec<_> =
            interface.outputs.iter().enumerate().filter(|(at, _)| formula.reads(first_output + at)).collect();
        let (name, unit) = match (&read[..], &flow.node) {
            ([(_, output)], Node::Variable(_)) => (output.name.as_str(), output.unit.as_str()),
            _ => (measure, ""),
        };
        let values = |drive: &Drive| {
            let mut values = vec![0.0; drive.stepped_speeds.len()];
            formula.series(&|at| &drive.columns[at], &mut Scratch::default(), &mut values);
            each_second(&values, interface.step)
        };
        if emissions.iter().all(|known| known.name != name) {
            emissions.push(Emission {
                name: name.to_owned(),
                unit: unit.to_owned(),
                trips: drives.iter().map(values).collect(),
                outputs: read.iter().map(|(_, output)| output.name.clone()).collect(),
            });
        }
    }
    emissions
}

/// The operand of the first sum or mean that reads an output.
fn summed_output(expr: &Expr, first_output: usize) -> Option<&Expr> {
    let is_output = |node: &Node| matches!(node, Node::Variable(at) if *at >= first_output);
    match expr.node {
        Node::Total(Fold::Sum | Fold::Mean) if expr.find(&is_output).is_some() => expr.operands.first(),
        _ => expr.operands.iter().find_map(|operand| summed_output(operand, first_output)),
    }
}
