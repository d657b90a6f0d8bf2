//! What the contract demands of the outputs after two input prefixes, and the distances behind it.

use super::store::{Row, Store, UNDEFINED, Value};
use crate::contract::{Contract, Direction, InputTerm, Source, within};
use crate::exact::Exact;
use crate::lang::{Expr, Node, Op};
use crate::trace::{Role, Sides};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Demand {
    pub on_measures: bool,
    pub bound: Bound,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bound {
    /// Each term's own `kappa_o`.
    Kappa,
    /// `f` of the input distance.
    F(Value),
    /// One standard input on both sides, under `comprehensive`.
    Equal,
    /// `lipschitz` times the largest input distance so far.
    Slope(Value),
    /// Continuity without a `lipschitz`, which no grid can show or refute.
    Continuous,
    Free,
}

impl Bound {
    /// `distance` is `UNDEFINED` where it is infinite.
    pub fn of_f(contract: &Contract, distance: Value, store: &mut Store) -> Self {
        let bound = match store.defined(distance) {
            Some(distance) => contract.f().and_then(|f| f.at(0, &|_, _| distance.clone()).ok()),
            None => Exact::from_f64(contract.bound_at(f64::INFINITY)),
        };
        bound.map_or(Self::Free, |bound| Self::F(store.value(&bound.max(Exact::ZERO))))
    }

    pub fn of_slope(slope: Option<&Exact>, distance: Value, store: &mut Store) -> Self {
        match (slope, store.defined(distance)) {
            (None, _) => Self::Continuous,
            (_, None) => Self::Free,
            (Some(slope), Some(distance)) => Self::Slope(store.value(&(slope * distance))),
        }
    }
}

/// The distance between the standard's and the test's letters, which are listed
/// latest first. `None` where it is infinite.
pub fn input_distance(term: &InputTerm, letters: &[Sides<Row>], store: &Store) -> Option<Exact> {
    let now = term.source.memory().min(letters.len() - 1);
    let read =
        |role: Role, input: usize, step: usize| Some(store.exact(store.rows[letters[now - step][role]][input]).clone());
    // A distance without a value covers only equal letters.
    term.source.distance(now, &read).or((letters[0].standard == letters[0].test).then_some(Exact::ZERO))
}

/// Whether `kappa_i` covers `distance` between two letters, allowing for rounding only where there was some.
pub fn admits(term: &InputTerm, letters: Sides<Row>, distance: &Exact, is_floating: bool, store: &Store) -> bool {
    let values = match term.source {
        Source::Signal(input) => letters.map(|letter| store.exact(store.rows[letter][input])),
        Source::Custom { .. } => Sides::from_fn(|_| distance),
    };
    let direction = Direction::of(values.standard, values.test);
    let room = term.kappa.as_ref().and_then(|kappa| kappa.room(direction, values.standard));
    room.is_none_or(|room| *distance <= room || (is_floating && within(distance.to_f64(), room.to_f64(), 0.0)))
}

/// The larger of two distances, where `UNDEFINED` is infinite.
pub fn larger(a: Value, b: Value, store: &Store) -> Value {
    match (store.defined(a), store.defined(b)) {
        (Some(first), Some(second)) if first >= second => a,
        (Some(_), Some(_)) => b,
        _ => UNDEFINED,
    }
}

/// Whether the expression has a step that exact arithmetic takes in floating point.
pub fn is_floating(expr: &Expr) -> bool {
    let own = match expr.node {
        Node::Apply(Op::Power) => !matches!(&expr.operands[1].node, Node::Number(power) if power.to_i64().is_some()),
        Node::Apply(op) => matches!(op, Op::Sqrt | Op::Exp | Op::Ln | Op::Sin | Op::Cos | Op::Tanh),
        _ => false,
    };
    own || expr.operands.iter().any(is_floating)
}

pub fn is_floating_source(source: &Source) -> bool {
    matches!(source, Source::Custom { formula, .. } if is_floating(&formula.expr))
}
