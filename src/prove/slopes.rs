//! A true fact about two lookups in one table: their values differ by at most the table's steepest
//! slopes times the differences of their arguments. It changes no answer, but where it is enough, it
//! spares the solver from comparing every cell of a map with every other.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::term::{Term, Terms};
use crate::exact::Exact;
use crate::lang::Table;

/// The most points at which one table is evaluated.
const POINT_LIMIT: usize = 20_000;

pub struct Lookup {
    pub table: Arc<Table<Exact>>,
    pub arguments: Vec<Term>,
    pub value: Term,
}

/// For the lookups that two copies of a program make at the same places.
pub fn facts(terms: &mut Terms, first: &[Lookup], second: &[Lookup]) -> Term {
    let (mut known, mut facts) = (FxHashMap::default(), Vec::new());
    for (a, b) in first.iter().zip(second).filter(|(a, b)| Arc::ptr_eq(&a.table, &b.table)) {
        let Some(slopes) = known.entry(Arc::as_ptr(&a.table)).or_insert_with(|| steepest(&a.table)) else { continue };
        let mut most = Term::ZERO;
        for (axis, slope) in slopes.iter().enumerate() {
            let (slope, apart) = (terms.number(slope.clone()), terms.distance(a.arguments[axis], b.arguments[axis]));
            let share = terms.multiply(slope, apart);
            most = terms.add(most, share);
        }
        let apart = terms.distance(a.value, b.value);
        facts.push(terms.at_most(apart, most));
    }
    terms.all(&facts)
}

/// Along each axis. Between the keys of all its rows a table is linear in each argument, so its
/// steepest slopes lie on the edges of that grid. `None` for a table that jumps or is too large.
fn steepest(table: &Table<Exact>) -> Option<Vec<Exact>> {
    let mut axes = vec![BTreeSet::new(); table.dimensions()];
    gather_keys(table, &mut axes)?;
    let axes: Vec<Vec<Exact>> = axes.into_iter().map(Vec::from_iter).collect();
    let points = axes.iter().try_fold(1, |points: usize, keys| points.checked_mul(keys.len()));
    let points = points.filter(|points| *points <= POINT_LIMIT)?;
    let strides: Vec<usize> = (0..axes.len()).map(|axis| axes[..axis].iter().map(Vec::len).product()).collect();
    let position = |point: usize, axis: usize| point / strides[axis] % axes[axis].len();
    let value = |point| {
        let at: Vec<Exact> = (0..axes.len()).map(|axis| axes[axis][position(point, axis)].clone()).collect();
        table.lookup(&at).ok()
    };
    let values: Vec<Exact> = (0..points).map(value).collect::<Option<_>>()?;
    let along = |axis: usize| {
        let slope = |point: usize| {
            let [low, high, ..] = &axes[axis][position(point, axis)..] else { return None };
            (&values[point + strides[axis]] - &values[point]).abs().checked_div(&(high - low))
        };
        (0..values.len()).filter_map(slope).max().unwrap_or(Exact::ZERO)
    };
    Some((0..axes.len()).map(along).collect())
}

fn gather_keys(table: &Table<Exact>, axes: &mut [BTreeSet<Exact>]) -> Option<()> {
    match table {
        Table::Value(_) => Some(()),
        Table::Axis { stepwise: true, .. } => None,
        Table::Axis { keys, entries, .. } => {
            axes[0].extend(keys.iter().cloned());
            entries.iter().try_for_each(|entry| gather_keys(entry, &mut axes[1..]))
        }
    }
}
