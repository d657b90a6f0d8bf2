//! Formulas as a graph in which equal parts are one node, so that a query grows with the program
//! and not with its paths. Constants are folded as terms are built.

use rustc_hash::FxHashMap;

use crate::exact::Exact;
use crate::lang::{Number, Op};

/// A term's operands always come before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub usize);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Form {
    Truth(bool),
    Number(Exact),
    /// A value that the solver picks. The serial number keeps equal names apart.
    Unknown {
        serial: usize,
        whole: bool,
    },
    /// The root of this degree that is not negative. Arbitrary where the term is negative.
    Root(Term, u32),
    Apply(Function, Vec<Term>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    /// Arbitrary where the divisor is zero.
    Divide,
    Floor,
    Less,
    AtMost,
    Equal,
    Not,
    And,
    Or,
    If,
}

pub struct Terms {
    forms: Vec<Form>,
    known: FxHashMap<Form, Term>,
    names: FxHashMap<Term, String>,
}

impl Term {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const ONE: Self = Self(3);
}

impl Terms {
    pub fn new() -> Self {
        let mut terms = Self { forms: Vec::new(), known: FxHashMap::default(), names: FxHashMap::default() };
        for form in [Form::Truth(false), Form::Truth(true), Form::Number(Exact::ZERO), Form::Number(Exact::ONE)] {
            terms.intern(form);
        }
        terms
    }

    fn intern(&mut self, form: Form) -> Term {
        *self.known.entry(form).or_insert_with_key(|form| {
            self.forms.push(form.clone());
            Term(self.forms.len() - 1)
        })
    }

    fn apply(&mut self, function: Function, operands: &[Term]) -> Term {
        self.intern(Form::Apply(function, operands.to_vec()))
    }

    pub fn form(&self, term: Term) -> &Form {
        &self.forms[term.0]
    }

    pub fn name(&self, term: Term) -> Option<&str> {
        self.names.get(&term).map(String::as_str)
    }

    /// Names a term for the query's readers, unless it has a name.
    pub fn label(&mut self, term: Term, name: impl FnOnce() -> String) -> Term {
        self.names.entry(term).or_insert_with(name);
        term
    }

    pub fn constant(&self, term: Term) -> Option<&Exact> {
        if let Form::Number(value) = self.form(term) { Some(value) } else { None }
    }

    pub fn number(&mut self, value: Exact) -> Term {
        self.intern(Form::Number(value))
    }

    pub fn unknown(&mut self, name: String, whole: bool) -> Term {
        let unknown = self.intern(Form::Unknown { serial: self.forms.len(), whole });
        self.label(unknown, || name)
    }

    pub fn root(&mut self, radicand: Term, degree: u32) -> Term {
        if degree == 1 { radicand } else { self.intern(Form::Root(radicand, degree)) }
    }

    fn fold(&self, op: Op, a: Term, b: Term) -> Option<Exact> {
        Exact::apply(op, self.constant(a)?, self.constant(b)?).ok()
    }

    fn arithmetic(&mut self, function: Function, op: Op, a: Term, b: Term) -> Term {
        match self.fold(op, a, b) {
            Some(value) => self.number(value),
            None => self.apply(function, &[a, b]),
        }
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::ZERO, other) | (other, Term::ZERO) => other,
            _ => self.arithmetic(Function::Add, Op::Add, a, b),
        }
    }

    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        if b == Term::ZERO { a } else { self.arithmetic(Function::Subtract, Op::Subtract, a, b) }
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::ZERO, _) | (_, Term::ZERO) => Term::ZERO,
            (Term::ONE, other) | (other, Term::ONE) => other,
            _ => self.arithmetic(Function::Multiply, Op::Multiply, a, b),
        }
    }

    /// Whoever divides must rule out a divisor of zero.
    pub fn divide(&mut self, a: Term, b: Term) -> Term {
        let Some(divisor) = self.constant(b) else { return self.apply(Function::Divide, &[a, b]) };
        let reciprocal = self.number(Exact::ONE.checked_div(divisor).unwrap_or(Exact::ZERO));
        self.multiply(reciprocal, a)
    }

    pub fn power(&mut self, base: Term, exponent: u64) -> Term {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(Term::ONE, |power, bit| {
            let square = self.multiply(power, power);
            if exponent >> bit & 1 == 1 { self.multiply(square, base) } else { square }
        })
    }

    pub fn floor(&mut self, a: Term) -> Term {
        match self.fold(Op::Floor, a, a) {
            Some(value) => self.number(value),
            None => self.apply(Function::Floor, &[a]),
        }
    }

    pub fn negate(&mut self, a: Term) -> Term {
        self.subtract(Term::ZERO, a)
    }

    pub fn abs(&mut self, a: Term) -> Term {
        let (negative, opposite) = (self.less(a, Term::ZERO), self.negate(a));
        self.select(negative, opposite, a)
    }

    pub fn max(&mut self, a: Term, b: Term) -> Term {
        let below = self.less(a, b);
        self.select(below, b, a)
    }

    pub fn distance(&mut self, a: Term, b: Term) -> Term {
        let difference = self.subtract(a, b);
        self.abs(difference)
    }

    fn compare(&mut self, function: Function, op: Op, a: Term, b: Term) -> Term {
        match self.fold(op, a, b) {
            Some(truth) if truth.is_zero() => Term::FALSE,
            Some(_) => Term::TRUE,
            None => self.apply(function, &[a, b]),
        }
    }

    pub fn less(&mut self, a: Term, b: Term) -> Term {
        self.compare(Function::Less, Op::Less, a, b)
    }

    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        self.compare(Function::AtMost, Op::AtMost, a, b)
    }

    pub fn below(&mut self, a: Term, b: Term, strictly: bool) -> Term {
        if strictly { self.less(a, b) } else { self.at_most(a, b) }
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        self.compare(Function::Equal, Op::Equal, a, b)
    }

    pub fn not(&mut self, a: Term) -> Term {
        match self.form(a) {
            Form::Truth(true) => Term::FALSE,
            Form::Truth(false) => Term::TRUE,
            Form::Apply(Function::Not, operands) => operands[0],
            _ => self.apply(Function::Not, &[a]),
        }
    }

    fn junction(&mut self, function: Function, [neutral, decisive]: [Term; 2], parts: &[Term]) -> Term {
        let mut parts: Vec<Term> = parts.iter().copied().filter(|part| *part != neutral).collect();
        parts.dedup();
        match parts[..] {
            _ if parts.contains(&decisive) => decisive,
            [] => neutral,
            [only] => only,
            _ => self.apply(function, &parts),
        }
    }

    pub fn all(&mut self, parts: &[Term]) -> Term {
        self.junction(Function::And, [Term::TRUE, Term::FALSE], parts)
    }

    pub fn any(&mut self, parts: &[Term]) -> Term {
        self.junction(Function::Or, [Term::FALSE, Term::TRUE], parts)
    }

    /// `a` and not `b`.
    pub fn unless(&mut self, a: Term, b: Term) -> Term {
        let not_b = self.not(b);
        self.all(&[a, not_b])
    }

    /// One of two numbers.
    pub fn select(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match condition {
            Term::FALSE => otherwise,
            _ if condition == Term::TRUE || then == otherwise => then,
            _ => self.apply(Function::If, &[condition, then, otherwise]),
        }
    }

    /// A condition as 1 or 0.
    pub fn indicator(&mut self, condition: Term) -> Term {
        self.select(condition, Term::ONE, Term::ZERO)
    }

    /// Whether a number is not zero.
    pub fn truth(&mut self, number: Term) -> Term {
        if let Form::Apply(Function::If, operands) = self.form(number)
            && operands[1..] == [Term::ONE, Term::ZERO]
        {
            return operands[0];
        }
        let zero = self.equal(number, Term::ZERO);
        self.not(zero)
    }
}
