//! The three arithmetics that expressions run on: floating point, exact, and intervals.

use std::fmt;

use super::Op;
use crate::exact::Exact;

/// Why an expression has no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trap {
    DivisionByZero,
    /// Such as the root of a negative number.
    Undefined,
    /// The expression gave `inf`.
    Infinite,
    /// An exact number outgrew its limit. That is ours, not a fault of the model.
    TooLarge,
}

/// Completes "the model ...".
impl fmt::Display for Trap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::DivisionByZero => "divided by zero",
            Self::Undefined => "calculated a value that is not a number",
            Self::Infinite => "gave infinity",
            Self::TooLarge => "calculated a number too long to keep exactly",
        })
    }
}

pub trait Number: Clone {
    fn from_exact(value: &Exact) -> Self;

    /// An operation with one operand ignores `b`.
    fn apply(op: Op, a: &Self, b: &Self) -> Result<Self, Trap>;

    /// Whether the value is not zero; `None` where an interval leaves that open.
    fn truth(&self) -> Option<bool>;

    /// A value that stands for both, after a condition that was left open.
    fn either(self, _other: Self) -> Self {
        self
    }

    fn from_truth(truth: bool) -> Self {
        Self::from_exact(&Exact::whole(truth.into()))
    }
}

/// A number that is one point, and so can be held against a bound. These operations never fail.
pub trait Scalar: Number + PartialOrd {
    fn minus(&self, other: &Self) -> Self;

    fn times(&self, other: &Self) -> Self;

    fn abs(&self) -> Self;

    fn to_f64(&self) -> f64;
}

impl Scalar for f64 {
    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn abs(&self) -> Self {
        f64::abs(*self)
    }

    fn to_f64(&self) -> f64 {
        *self
    }
}

impl Scalar for Exact {
    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn abs(&self) -> Self {
        Exact::abs(self)
    }

    fn to_f64(&self) -> f64 {
        Exact::to_f64(self)
    }
}

/// Floating-point arithmetic in which NaN, meaning "no value", spreads through every operation.
#[inline(always)]
pub fn float(op: Op, a: f64, b: f64) -> f64 {
    let unless_nan = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
    let truth = |holds: bool| unless_nan(if holds { 1.0 } else { 0.0 });
    match op {
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply => a * b,
        Op::Divide => a / b,
        Op::Modulo => a - b * (a / b).floor(),
        Op::Power if b == 2.0 => a * a,
        Op::Power if b == 3.0 => a * a * a,
        Op::Power => unless_nan(a.powf(b)),
        Op::Min => unless_nan(if a < b { a } else { b }),
        Op::Max => unless_nan(if a > b { a } else { b }),
        Op::Less => truth(a < b),
        Op::AtMost => truth(a <= b),
        Op::Equal => truth(a == b),
        Op::Unequal => truth(a != b),
        Op::Negate => -a,
        Op::Not => truth(a == 0.0),
        Op::Abs => a.abs(),
        Op::Floor => a.floor(),
        Op::Ceil => a.ceil(),
        Op::Round => a.round(),
        Op::Sqrt => a.sqrt(),
        Op::Exp => a.exp(),
        Op::Ln => a.ln(),
        Op::Sin => a.sin(),
        Op::Cos => a.cos(),
        Op::Tanh => a.tanh(),
    }
}

impl Number for f64 {
    fn from_exact(value: &Exact) -> Self {
        value.to_f64()
    }

    #[inline(always)]
    fn apply(op: Op, &a: &Self, &b: &Self) -> Result<Self, Trap> {
        match op {
            Op::Divide | Op::Modulo if b == 0.0 => Err(Trap::DivisionByZero),
            Op::Power if a == 0.0 && b < 0.0 => Err(Trap::DivisionByZero),
            Op::Ln if a <= 0.0 => Err(Trap::Undefined),
            Op::Sqrt | Op::Power => Some(float(op, a, b)).filter(|value| !value.is_nan()).ok_or(Trap::Undefined),
            _ => Ok(float(op, a, b)),
        }
    }

    #[inline(always)]
    fn truth(&self) -> Option<bool> {
        Some(*self != 0.0)
    }
}

/// The most bits that an exact number may take.
const EXACT_BITS: u64 = 1 << 13;

/// Exact but for `sqrt`, `exp`, `ln`, `sin`, `cos`, `tanh` and fractional powers, which go through
/// floating point.
impl Number for Exact {
    fn from_exact(value: &Exact) -> Self {
        value.clone()
    }

    fn apply(op: Op, a: &Self, b: &Self) -> Result<Self, Trap> {
        let quotient = || a.checked_div(b).ok_or(Trap::DivisionByZero);
        let value = match (op, b.to_i64()) {
            (Op::Add, _) => a + b,
            (Op::Subtract, _) => a - b,
            (Op::Multiply, _) => a * b,
            (Op::Divide, _) => quotient()?,
            (Op::Modulo, _) => a - &(b * &quotient()?.floor()),
            (Op::Power, Some(exponent)) => whole_power(a, exponent)?,
            (Op::Min, _) => a.min(b).clone(),
            (Op::Max, _) => a.max(b).clone(),
            (Op::Less, _) => Self::from_truth(a < b),
            (Op::AtMost, _) => Self::from_truth(a <= b),
            (Op::Equal, _) => Self::from_truth(a == b),
            (Op::Unequal, _) => Self::from_truth(a != b),
            (Op::Negate, _) => -a,
            (Op::Not, _) => Self::from_truth(a.is_zero()),
            (Op::Abs, _) => a.abs(),
            (Op::Floor, _) => a.floor(),
            (Op::Ceil, _) => a.ceil(),
            (Op::Round, _) => a.round(),
            _ => Self::from_f64(f64::apply(op, &a.to_f64(), &b.to_f64())?).ok_or(Trap::TooLarge)?,
        };
        if value.bits() > EXACT_BITS { Err(Trap::TooLarge) } else { Ok(value) }
    }

    fn truth(&self) -> Option<bool> {
        Some(!self.is_zero())
    }
}

fn whole_power(base: &Exact, exponent: i64) -> Result<Exact, Trap> {
    let mut power = Exact::ONE;
    for bit in (0..u64::BITS - exponent.unsigned_abs().leading_zeros()).rev() {
        power = Exact::apply(Op::Multiply, &power, &power)?;
        if exponent.unsigned_abs() >> bit & 1 == 1 {
            power = Exact::apply(Op::Multiply, &power, base)?;
        }
    }
    if exponent < 0 { Exact::apply(Op::Divide, &Exact::ONE, &power) } else { Ok(power) }
}

/// Every value from the first to the second. A result holds all that its operands could give.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval(pub f64, pub f64);

impl Interval {
    pub const ANYTHING: Self = Self(f64::NEG_INFINITY, f64::INFINITY);

    fn holds(self, value: f64) -> bool {
        self.0 <= value && value <= self.1
    }

    fn verdict(always: bool, never: bool) -> Self {
        Self(if always { 1.0 } else { 0.0 }, if never { 0.0 } else { 1.0 })
    }

    /// For an operation that is monotone in each operand.
    fn corners(op: Op, a: Self, b: Self) -> Self {
        let values = [float(op, a.0, b.0), float(op, a.0, b.1), float(op, a.1, b.0), float(op, a.1, b.1)];
        match values.iter().any(|value| value.is_nan()) {
            true => Self::ANYTHING,
            false => values.iter().fold(Self(values[0], values[0]), |hull, &value| hull.either(Self(value, value))),
        }
    }
}

impl Number for Interval {
    fn from_exact(value: &Exact) -> Self {
        Self(value.to_f64(), value.to_f64())
    }

    fn apply(op: Op, &a: &Self, &b: &Self) -> Result<Self, Trap> {
        let apart = a.1 < b.0 || b.1 < a.0;
        Ok(match op {
            _ if a.0 == a.1 && b.0 == b.1 => Self::corners(op, a, b),
            Op::Less => Self::verdict(a.1 < b.0, a.0 >= b.1),
            Op::AtMost => Self::verdict(a.1 <= b.0, a.0 > b.1),
            Op::Equal => Self::verdict(false, apart),
            Op::Unequal => Self::verdict(apart, false),
            Op::Not => Self::verdict(false, !a.holds(0.0)),
            Op::Sin | Op::Cos => Self(-1.0, 1.0),
            Op::Modulo => b.either(Self(0.0, 0.0)),
            Op::Divide if b.holds(0.0) => Self::ANYTHING,
            Op::Power if a.0 <= 0.0 && (b.0 != b.1 || (b.0 < 0.0 && a.1 >= 0.0)) => Self::ANYTHING,
            Op::Abs | Op::Power if a.holds(0.0) => Self::corners(op, a, b).either(Self(0.0, 0.0)),
            _ => Self::corners(op, a, b),
        })
    }

    fn truth(&self) -> Option<bool> {
        (self.0 == self.1 || !self.holds(0.0)).then_some(self.0 != 0.0)
    }

    fn either(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }
}
