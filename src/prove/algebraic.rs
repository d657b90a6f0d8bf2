//! Exact real algebraic numbers, so that a counterexample such as the root of 2 can be run on the model.
//!
//! A number is a polynomial in a root, whose coefficients are numbers over older roots. Its sign
//! follows from the Sturm-Tarski theorem, so nothing is ever rounded.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use num_rational::BigRational;

use crate::exact::Exact;
use crate::lang::{Number, Op, Trap};

/// Operations on small fractions that one calculation may take.
const BUDGET: u64 = 3_000_000;
/// The most roots that one calculation may take, which bounds the depth of its recursion.
const ROOT_LIMIT: u64 = 200;
/// The largest numerator and denominator of an exponent.
pub const EXPONENT_LIMIT: (u64, u32) = (1000, 20);

// Comparisons cannot fail, so the work is counted beside them.
thread_local! {
    static WORK_LEFT: Cell<u64> = const { Cell::new(0) };
    static ROOTS_MADE: Cell<u64> = const { Cell::new(0) };
}

/// Every calculation on `Real`s belongs in here. `None` if it grew too large to finish.
pub fn within_budget<T>(calculate: impl FnOnce() -> T) -> Option<T> {
    WORK_LEFT.set(BUDGET);
    Some(calculate()).filter(|_| !is_spent())
}

/// Once this holds, results are arbitrary and come at once.
pub fn is_spent() -> bool {
    WORK_LEFT.get() == 0
}

fn spend(work: u64) -> bool {
    WORK_LEFT.set(WORK_LEFT.get().saturating_sub(work));
    !is_spent()
}

#[derive(Debug, Clone)]
pub enum Real {
    Rational(Exact),
    Over(Rc<Root>, Polynomial),
}

/// Coefficients, the constant first.
pub type Polynomial = Vec<Real>;

/// The only root of `polynomial` between `low` and `high`, which are not roots themselves.
#[derive(Debug)]
pub struct Root {
    age: u64,
    polynomial: Polynomial,
    low: Exact,
    high: Exact,
}

impl Real {
    pub const ZERO: Self = Self::Rational(Exact::ZERO);
    const ONE: Self = Self::Rational(Exact::ONE);

    /// The real root that has `index` others below it, counting only those above `floor`.
    pub fn root_of(coefficients: &[Exact], floor: Option<&Exact>, index: usize) -> Option<Self> {
        let polynomial = trimmed(coefficients.iter().map(Self::from_exact).collect());
        let leading = coefficients.get(polynomial.len().checked_sub(1)?)?;
        let largest = coefficients.iter().filter_map(|c| c.checked_div(leading)).map(|c| c.abs()).max()?;
        let mut high = &largest + &Exact::ONE;
        let mut low = floor.cloned().unwrap_or_else(|| -&high);
        let chain = sturm_chain(polynomial.clone(), derivative(&polynomial));
        let at_floor = sign_changes(&chain, &low);
        let roots_up_to = |point: &Exact| at_floor.saturating_sub(sign_changes(&chain, point));
        if roots_up_to(&high) <= index {
            return None;
        }
        let is_root = |point: &Exact| evaluate(&polynomial, point).sign().is_eq();
        while !is_spent() && (roots_up_to(&low) < index || roots_up_to(&high) > index + 1 || is_root(&low)) {
            let middle = halfway(&low, &high);
            match roots_up_to(&middle) {
                below if below == index + 1 && is_root(&middle) => return Some(Self::Rational(middle)),
                below if below > index => high = middle,
                _ => low = middle,
            }
        }
        Some(Self::isolated(polynomial, low, high))
    }

    fn isolated(polynomial: Polynomial, low: Exact, high: Exact) -> Self {
        let age = ROOTS_MADE.replace(ROOTS_MADE.get() + 1);
        spend(BUDGET / ROOT_LIMIT);
        Self::over(&Rc::new(Root { age, polynomial, low, high }), vec![Self::ZERO, Self::ONE])
    }

    fn over(root: &Rc<Root>, polynomial: Polynomial) -> Self {
        let mut reduced = divide(polynomial, &root.polynomial).1;
        while matches!(reduced.last(), Some(Self::Rational(last)) if last.is_zero()) {
            reduced.pop();
        }
        if reduced.len() > 1 { Self::Over(root.clone(), reduced) } else { reduced.pop().unwrap_or(Self::ZERO) }
    }

    pub fn rational(&self) -> Option<&Exact> {
        if let Self::Rational(value) = self { Some(value) } else { None }
    }

    fn combine(
        &self,
        other: &Self,
        rationals: fn(&Exact, &Exact) -> Exact,
        polynomials: fn(&[Self], &[Self]) -> Polynomial,
    ) -> Self {
        let root = match (self, other) {
            _ if is_spent() => return Self::ZERO,
            (Self::Rational(a), Self::Rational(b)) => {
                let words = (a.bits() + b.bits()) / 256;
                return if spend(words * words + words) { Self::Rational(rationals(a, b)) } else { Self::ZERO };
            }
            (Self::Over(a, _), Self::Over(b, _)) if b.age > a.age => b,
            (Self::Over(root, _), _) | (_, Self::Over(root, _)) => root,
        };
        let [a, b] = [self, other].map(|number| match number {
            Self::Over(own, polynomial) if Rc::ptr_eq(own, root) => polynomial,
            older => std::slice::from_ref(older),
        });
        Self::over(root, polynomials(a, b))
    }

    fn plus(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a + b, sum)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a * b, product)
    }

    fn negated(&self) -> Self {
        self.times(&Self::Rational(Exact::whole(-1)))
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn abs(&self) -> Self {
        if self.sign().is_lt() { self.negated() } else { self.clone() }
    }

    fn sign(&self) -> Ordering {
        match self {
            Self::Rational(value) => value.cmp(&Exact::ZERO),
            Self::Over(..) if is_spent() => Ordering::Equal,
            Self::Over(root, polynomial) => {
                let weighted = divide(product(&derivative(&root.polynomial), polynomial), &root.polynomial).1;
                let chain = sturm_chain(root.polynomial.clone(), weighted);
                sign_changes(&chain, &root.low).cmp(&sign_changes(&chain, &root.high))
            }
        }
    }

    /// Of a number that is not zero, by Euclid's algorithm.
    fn reciprocal(&self) -> Self {
        let (root, polynomial) = match self {
            Self::Rational(value) => return Self::Rational(Exact::ONE.checked_div(value).unwrap_or(Exact::ZERO)),
            Self::Over(root, polynomial) => (root, polynomial),
        };
        let mut modulus = root.polynomial.clone();
        while spend(1) {
            let (mut common, mut rest) = (modulus.clone(), trimmed(polynomial.clone()));
            let (mut factor, mut next_factor) = (Vec::new(), vec![Self::ONE]);
            while !rest.is_empty() && !is_spent() {
                let (quotient, remainder) = divide(common, &rest);
                (common, rest) = (rest, trimmed(remainder));
                let following = sum(&factor, &negated(&product(&quotient, &next_factor)));
                (factor, next_factor) = (next_factor, following);
            }
            if let [constant] = &common[..] {
                return Self::over(root, product(&factor, &[constant.reciprocal()]));
            }
            // The common factor is not zero at the root, so the root belongs to the other factor.
            modulus = divide(modulus, &common).0;
        }
        Self::ZERO
    }

    fn whole_power(&self, exponent: u64) -> Self {
        (0..exponent).fold(Self::ONE, |power, _| power.times(self))
    }

    /// Of a number that is not negative.
    fn nth_root(&self, degree: u32) -> Self {
        if degree == 1 || self.sign().is_eq() {
            return self.clone();
        }
        if let Some(value) = self.rational().map(Exact::to_big) {
            let guess = BigRational::new(value.numer().nth_root(degree), value.denom().nth_root(degree));
            if guess.pow(degree as i32) == value {
                return Self::Rational(guess.into());
            }
        }
        let mut polynomial = vec![Self::ZERO; degree as usize + 1];
        (polynomial[0], polynomial[degree as usize]) = (self.negated(), Self::ONE);
        Self::isolated(polynomial, Exact::ZERO, self.power_of_two_above())
    }

    fn power_of_two_above(&self) -> Exact {
        let mut bound = Exact::ONE;
        while *self >= Self::from_exact(&bound) && spend(1) {
            bound = &bound + &bound;
        }
        bound
    }

    /// The greatest number that halving finds below this one before `is_narrow(low, high)`.
    fn approach(&self, is_narrow: impl Fn(&Exact, &Exact) -> bool) -> Exact {
        let mut high = self.abs().power_of_two_above();
        let mut low = -&high;
        while !is_narrow(&low, &high) && spend(1) {
            let middle = halfway(&low, &high);
            match self.minus(&Self::from_exact(&middle)).sign() {
                Ordering::Equal => return middle,
                Ordering::Less => high = middle,
                Ordering::Greater => low = middle,
            }
        }
        low
    }

    fn floor(&self) -> Self {
        let unit_wide = |low: &Exact, high: &Exact| high - low <= Exact::ONE;
        Self::Rational(self.rational().cloned().unwrap_or_else(|| self.approach(unit_wide)).floor())
    }

    pub fn to_f64(&self) -> f64 {
        let one_float = |low: &Exact, high: &Exact| low.to_f64() == high.to_f64();
        self.rational().cloned().unwrap_or_else(|| self.approach(one_float)).to_f64().clamp(f64::MIN, f64::MAX)
    }

    fn divided_by(&self, divisor: &Self) -> Result<Self, Trap> {
        if divisor.sign().is_eq() { Err(Trap::DivisionByZero) } else { Ok(self.times(&divisor.reciprocal())) }
    }

    fn power(&self, exponent: &Self) -> Result<Self, Trap> {
        let (numerator, denominator) = exponent.rational().and_then(small_fraction).ok_or(Trap::TooLarge)?;
        if denominator > 1 && self.sign().is_lt() {
            return Err(Trap::Undefined);
        }
        let power = self.nth_root(denominator).whole_power(numerator.unsigned_abs());
        if numerator < 0 { Self::ONE.divided_by(&power) } else { Ok(power) }
    }
}

/// An exponent's numerator and denominator, if they are within `EXPONENT_LIMIT`.
pub fn small_fraction(value: &Exact) -> Option<(i64, u32)> {
    let value = value.to_big();
    let (numerator, denominator) = (i64::try_from(value.numer()).ok()?, u32::try_from(value.denom()).ok()?);
    (numerator.unsigned_abs() <= EXPONENT_LIMIT.0 && denominator <= EXPONENT_LIMIT.1)
        .then_some((numerator, denominator))
}

fn halfway(low: &Exact, high: &Exact) -> Exact {
    (low + high).checked_div(&Exact::whole(2)).expect("two is not zero")
}

fn sum(a: &[Real], b: &[Real]) -> Polynomial {
    let (long, short) = if a.len() < b.len() { (b, a) } else { (a, b) };
    long.iter().enumerate().map(|(i, c)| short.get(i).map_or_else(|| c.clone(), |d| c.plus(d))).collect()
}

fn negated(polynomial: &[Real]) -> Polynomial {
    polynomial.iter().map(Real::negated).collect()
}

fn product(a: &[Real], b: &[Real]) -> Polynomial {
    let mut product = vec![Real::ZERO; (a.len() + b.len()).saturating_sub(1)];
    for (i, c) in a.iter().enumerate() {
        for (j, d) in b.iter().enumerate() {
            product[i + j] = product[i + j].plus(&c.times(d));
        }
    }
    product
}

/// The quotient and the remainder. The divisor's last coefficient is not zero.
fn divide(mut dividend: Polynomial, divisor: &[Real]) -> (Polynomial, Polynomial) {
    let Some((leading, lower)) = divisor.split_last().filter(|_| dividend.len() >= divisor.len()) else {
        return (Vec::new(), dividend);
    };
    let reciprocal = leading.reciprocal();
    let mut quotient = vec![Real::ZERO; dividend.len() - lower.len()];
    for (shift, digit) in quotient.iter_mut().enumerate().rev() {
        *digit = dividend[shift + lower.len()].times(&reciprocal);
        for (i, c) in lower.iter().enumerate() {
            dividend[shift + i] = dividend[shift + i].minus(&digit.times(c));
        }
    }
    dividend.truncate(lower.len());
    (quotient, dividend)
}

fn trimmed(mut polynomial: Polynomial) -> Polynomial {
    while polynomial.last().is_some_and(|last| last.sign().is_eq()) {
        polynomial.pop();
    }
    polynomial
}

fn derivative(polynomial: &[Real]) -> Polynomial {
    polynomial.iter().zip(0..).skip(1).map(|(c, degree)| c.times(&Real::Rational(Exact::whole(degree)))).collect()
}

fn evaluate(polynomial: &[Real], point: &Exact) -> Real {
    let point = Real::from_exact(point);
    polynomial.iter().rev().fold(Real::ZERO, |value, c| value.times(&point).plus(c))
}

fn sturm_chain(first: Polynomial, second: Polynomial) -> Vec<Polynomial> {
    let (mut chain, mut next) = (vec![first], trimmed(second));
    while !next.is_empty() {
        let remainder = divide(chain[chain.len() - 1].clone(), &next).1;
        chain.push(std::mem::replace(&mut next, trimmed(negated(&remainder))));
    }
    chain
}

fn sign_changes(chain: &[Polynomial], point: &Exact) -> usize {
    let mut signs: Vec<_> = chain.iter().map(|p| evaluate(p, point).sign()).filter(|sign| sign.is_ne()).collect();
    signs.dedup();
    signs.len().saturating_sub(1)
}

/// A root is written as `answer::real` reads it.
impl fmt::Display for Real {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |polynomial: &[Self]| {
            let present = polynomial.iter().enumerate().rev().filter(|(_, c)| c.rational() != Some(&Exact::ZERO));
            let monomial = |(degree, c)| if degree == 0 { format!("{c}") } else { format!("{c}*x^{degree}") };
            present.map(monomial).collect::<Vec<_>>().join(" + ")
        };
        let (root, polynomial) = match self {
            Self::Rational(value) => return write!(out, "{value}"),
            Self::Over(root, polynomial) => (root, spell(polynomial)),
        };
        let root = format!("<{}, ({}, {})>", spell(&root.polynomial), root.low, root.high);
        if polynomial == "1*x^1" { write!(out, "{root}") } else { write!(out, "({polynomial} at {root})") }
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(match (self, other) {
            (Self::Rational(a), Self::Rational(b)) => a.cmp(b),
            _ => self.minus(other).sign(),
        })
    }
}

impl crate::lang::Scalar for Real {
    fn minus(&self, other: &Self) -> Self {
        Real::minus(self, other)
    }

    fn times(&self, other: &Self) -> Self {
        Real::times(self, other)
    }

    fn abs(&self) -> Self {
        Real::abs(self)
    }

    fn to_f64(&self) -> f64 {
        Real::to_f64(self)
    }
}

impl Number for Real {
    fn from_exact(value: &Exact) -> Self {
        Self::Rational(value.clone())
    }

    fn apply(op: Op, a: &Self, b: &Self) -> Result<Self, Trap> {
        let half = || Self::Rational(halfway(&Exact::ZERO, &Exact::ONE));
        Ok(match op {
            Op::Add => a.plus(b),
            Op::Subtract => a.minus(b),
            Op::Multiply => a.times(b),
            Op::Divide => a.divided_by(b)?,
            Op::Modulo => a.minus(&b.times(&a.divided_by(b)?.floor())),
            Op::Power => a.power(b)?,
            Op::Sqrt => a.power(&half())?,
            Op::Min => (if a < b { a } else { b }).clone(),
            Op::Max => (if a > b { a } else { b }).clone(),
            Op::Less => Self::from_truth(a < b),
            Op::AtMost => Self::from_truth(a <= b),
            Op::Equal => Self::from_truth(a == b),
            Op::Unequal => Self::from_truth(a != b),
            Op::Negate => a.negated(),
            Op::Not => Self::from_truth(a.sign().is_eq()),
            Op::Abs => a.abs(),
            Op::Floor => a.floor(),
            Op::Ceil => a.negated().floor().negated(),
            Op::Round if a.sign().is_lt() => half().minus(a).floor().negated(),
            Op::Round => a.plus(&half()).floor(),
            Op::Exp | Op::Ln | Op::Sin | Op::Cos | Op::Tanh => return Err(Trap::TooLarge),
        })
    }

    fn truth(&self) -> Option<bool> {
        Some(self.sign().is_ne())
    }
}
