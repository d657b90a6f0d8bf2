//! Lookup tables of any dimension, as ECUs hold their maps.

use super::{Number, Op, Trap};
use crate::exact::Exact;

/// Between two keys a table interpolates on a straight line, or, if stepwise, keeps the lower
/// key's value. Beyond its ends it keeps the end values.
#[derive(Debug, Clone)]
pub enum Table<N> {
    Value(N),
    /// The keys ascend strictly, and there is an entry for each.
    Axis {
        keys: Vec<N>,
        entries: Vec<Table<N>>,
        stepwise: bool,
    },
}

impl<N> Table<N> {
    pub fn dimensions(&self) -> usize {
        match self {
            Self::Value(_) => 0,
            Self::Axis { entries, .. } => 1 + entries[0].dimensions(),
        }
    }
}

impl Table<Exact> {
    pub fn convert<N: Number>(&self) -> Table<N> {
        match self {
            Self::Value(value) => Table::Value(N::from_exact(value)),
            Self::Axis { keys, entries, stepwise } => Table::Axis {
                keys: keys.iter().map(N::from_exact).collect(),
                entries: entries.iter().map(Self::convert).collect(),
                stepwise: *stepwise,
            },
        }
    }
}

impl<N: Number + PartialOrd> Table<N> {
    #[inline]
    pub fn lookup(&self, arguments: &[N]) -> Result<N, Trap> {
        match self {
            Self::Value(value) => Ok(value.clone()),
            Self::Axis { keys, entries, stepwise } => interpolate(keys, entries, *stepwise, arguments),
        }
    }
}

fn interpolate<N: Number + PartialOrd>(keys: &[N], entries: &[Table<N>], stepwise: bool, at: &[N]) -> Result<N, Trap> {
    let (x, rest) = (&at[0], &at[1..]);
    let above = keys.partition_point(|key| key <= x);
    let low = entries[above.saturating_sub(1)].lookup(rest)?;
    if stepwise || above == 0 || above == keys.len() {
        return Ok(low);
    }
    let rise = N::apply(Op::Subtract, &entries[above].lookup(rest)?, &low)?;
    let along = N::apply(Op::Subtract, x, &keys[above - 1])?;
    let share = N::apply(Op::Divide, &along, &N::apply(Op::Subtract, &keys[above], &keys[above - 1])?)?;
    N::apply(Op::Add, &low, &N::apply(Op::Multiply, &rise, &share)?)
}
