//! What both ways of exploring a black box share: its outputs as rows, and the check that it repeats itself.

use crate::contract::{Exhibit, Side, within};
use crate::controller::{Controller, Job, Run, Start};
use crate::error::Result;
use crate::exact::Exact;
use crate::exhaustive::budget::Halt;
use crate::exhaustive::store::{Row, Store};

/// Runs of each side of a counterexample, each in a new process.
const COLD_REPEATS: u64 = 5;

pub const UNSTEADY: &str = "the controller gave different results on equal inputs, so its behaviours cannot be listed from \
    outside. Sample it with `dopetest run`, or name a model of it under [fallback]";

pub fn unsteady() -> Halt {
    Halt::Unlistable(UNSTEADY.to_owned())
}

/// Twelve digits lie well within the tolerance for samples, and keep the exact numbers small.
pub fn sampled_row(outputs: impl Iterator<Item = f64>, store: &mut Store) -> Row {
    let numbers: Vec<Exact> =
        outputs.map(|value| Exact::parse(&format!("{value:.11e}")).unwrap_or(Exact::ZERO)).collect();
    store.row(&numbers)
}

pub fn resemble(a: impl Iterator<Item = f64>, b: impl Iterator<Item = f64>) -> bool {
    a.zip(b).all(|(a, b)| within((a - b).abs(), 0.0, a.abs()))
}

/// Runs both sides of a counterexample again, and puts their own outputs into it. Returns the number
/// of runs, or `None` if one of them differs.
pub fn repeat_cold(controller: &dyn Controller, Exhibit { finding, pair }: &mut Exhibit) -> Result<Option<u64>> {
    let (mut session, mut run) = (controller.session()?, [Run::default()]);
    let fault = finding.fault.as_ref().map(|fault| fault.kind);
    for repeat in 0..COLD_REPEATS {
        for (side, fault, seed) in
            [(&mut pair.standard, None, 2 * repeat + 1), (&mut pair.witness, fault, 2 * repeat + 2)]
        {
            let Side { parameters, inputs, outputs, .. } = side;
            session.run(&[Job { inputs, parameters, seed }], Start::Cold, &mut run)?;
            let is_alike = resemble(outputs.samples().iter().copied(), run[0].outputs.samples().iter().copied());
            if run[0].fault.as_ref().map(|fault| fault.kind) != fault || !is_alike {
                return Ok(None);
            }
            if fault.is_none() {
                outputs.clone_from(&run[0].outputs);
            }
            side.seed = Some(seed);
        }
    }
    Ok(Some(2 * COLD_REPEATS))
}
