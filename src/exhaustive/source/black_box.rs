//! What both ways of exploring a black box share: its outputs as rows, and the check that it repeats itself.

use crate::contract::within;
use crate::exact::Exact;
use crate::exhaustive::budget::Halt;
use crate::exhaustive::store::{Row, Store};

const UNSTEADY: &str = "the controller gave different results on equal inputs, so its behaviours cannot be listed from \
    outside. Sample it with `dopetest run`, or name a model of it under [fallback]. If state leaks from one run to the \
    next, set `cold_start = true` in [controller]";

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
