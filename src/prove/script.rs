//! A question as an SMT-LIB 2 script that any solver can read.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Signed;

use super::term::{Form, Function, Term, Terms};
use crate::exact::Exact;

/// The longest that a term grows before it gets a line of its own.
const INLINE_LIMIT: usize = 90;

pub struct Script {
    /// Ends with `(check-sat)`.
    pub text: String,
    /// The symbols whose values are wanted after `sat`.
    pub unknowns: Vec<String>,
    pub is_linear: bool,
}

/// Asks whether all `assertions` can hold; each stands under its comment.
pub fn write(terms: &Terms, heading: &str, assertions: &[(&str, Term)], unknowns: &[Term]) -> Script {
    let uses = count_uses(terms, assertions.iter().map(|(_, term)| *term).chain(unknowns.iter().copied()));
    let mut writer = Writer { terms, symbols: BTreeMap::new(), taken: BTreeSet::new(), body: String::new() };
    let mut spelt: BTreeMap<Term, String> = BTreeMap::new();
    for (&term, &uses) in &uses {
        let spelling = writer.spell(term, uses, &spelt);
        spelt.insert(term, spelling);
    }
    let (mut text, logic) = (comment(heading), logic(terms, uses.keys()));
    text += &format!("(set-option :produce-models true)\n(set-logic {logic})\n\n");
    text += &writer.body;
    for (remark, term) in assertions.iter().filter(|(_, term)| *term != Term::TRUE) {
        text += &format!("\n{}(assert {})\n", comment(remark), spelt[term]);
    }
    text += "\n(check-sat)\n";
    let unknowns = unknowns.iter().map(|unknown| writer.symbols[unknown].clone()).collect();
    Script { text, unknowns, is_linear: logic.starts_with("QF_L") }
}

fn comment(text: &str) -> String {
    text.lines().map(|line| format!("; {}", line.replace(char::is_control, " ")).trim_end().to_owned() + "\n").collect()
}

fn count_uses(terms: &Terms, roots: impl Iterator<Item = Term>) -> BTreeMap<Term, usize> {
    let (mut uses, mut pending) = (BTreeMap::new(), roots.collect::<Vec<_>>());
    while let Some(term) = pending.pop() {
        let count = uses.entry(term).or_insert(0);
        *count += 1;
        match terms.form(term) {
            Form::Apply(_, operands) if *count == 1 => pending.extend(operands),
            Form::Root(radicand, _) if *count == 1 => pending.extend([radicand, radicand]),
            _ => {}
        }
    }
    uses
}

/// The narrowest logic, since solvers choose their method by it.
fn logic<'t>(terms: &Terms, used: impl Iterator<Item = &'t Term>) -> &'static str {
    let (mut nonlinear, mut whole) = (false, false);
    for term in used {
        match terms.form(*term) {
            Form::Unknown { whole: true, .. } | Form::Apply(Function::Floor, _) => whole = true,
            Form::Root(..) | Form::Apply(Function::Divide, _) => nonlinear = true,
            Form::Apply(Function::Multiply, factors) => {
                nonlinear |= factors.iter().all(|factor| terms.constant(*factor).is_none());
            }
            _ => {}
        }
    }
    [["QF_LRA", "QF_LIRA"], ["QF_NRA", "QF_NIRA"]][usize::from(nonlinear)][usize::from(whole)]
}

struct Writer<'t> {
    terms: &'t Terms,
    symbols: BTreeMap<Term, String>,
    taken: BTreeSet<String>,
    body: String,
}

impl Writer<'_> {
    /// Writes what `term` needs declared, and returns how to refer to it.
    fn spell(&mut self, term: Term, uses: usize, spelt: &BTreeMap<Term, String>) -> String {
        match self.terms.form(term) {
            Form::Truth(truth) => truth.to_string(),
            Form::Number(value) => numeral(value),
            Form::Unknown { whole, .. } => {
                let symbol = self.symbol(term);
                self.body += &format!("(declare-const {symbol} {})\n", if *whole { "Int" } else { "Real" });
                if *whole { format!("(to_real {symbol})") } else { symbol }
            }
            Form::Root(radicand, degree) => {
                let (symbol, radicand) = (self.symbol(term), &spelt[radicand]);
                let power = vec![symbol.as_str(); *degree as usize].join(" ");
                self.body += &format!(
                    "(declare-const {symbol} Real)\n\
                     (assert (or (< {radicand} 0.0) (and (<= 0.0 {symbol}) (= (* {power}) {radicand}))))\n"
                );
                symbol
            }
            Form::Apply(function, operands) => {
                let operands: Vec<&str> = operands.iter().map(|operand| spelt[operand].as_str()).collect();
                let (text, sort) = application(*function, &operands.join(" "));
                if uses == 1 && text.len() <= INLINE_LIMIT && self.terms.name(term).is_none() {
                    return text;
                }
                let symbol = self.symbol(term);
                self.body += &format!("(define-fun {symbol} () {sort} {text})\n");
                symbol
            }
        }
    }

    /// Every symbol holds a dot, which none of a solver's own does, and nothing of a user's but letters and digits.
    fn symbol(&mut self, term: Term) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' };
        let mut symbol: String = self.terms.name(term).unwrap_or("t").chars().map(plain).collect();
        while !symbol.contains('.') || !self.taken.insert(symbol.clone()) {
            symbol += &format!(".{}", self.symbols.len());
        }
        self.symbols.insert(term, symbol.clone());
        symbol
    }
}

fn application(function: Function, operands: &str) -> (String, &'static str) {
    let (name, sort) = match function {
        Function::Floor => return (format!("(to_real (to_int {operands}))"), "Real"),
        Function::Add => ("+", "Real"),
        Function::Subtract => ("-", "Real"),
        Function::Multiply => ("*", "Real"),
        Function::Divide => ("/", "Real"),
        Function::If => ("ite", "Real"),
        Function::Less => ("<", "Bool"),
        Function::AtMost => ("<=", "Bool"),
        Function::Equal => ("=", "Bool"),
        Function::Not => ("not", "Bool"),
        Function::And => ("and", "Bool"),
        Function::Or => ("or", "Bool"),
    };
    (format!("({name} {operands})"), sort)
}

fn numeral(value: &Exact) -> String {
    let (fraction, decimal) = (value.to_big(), value.abs().to_string());
    let magnitude = match decimal {
        _ if decimal.contains('/') => format!("(/ {}.0 {}.0)", fraction.numer().abs(), fraction.denom()),
        _ if decimal.contains('.') => decimal,
        _ => format!("{decimal}.0"),
    };
    if fraction.is_negative() { format!("(- {magnitude})") } else { magnitude }
}
