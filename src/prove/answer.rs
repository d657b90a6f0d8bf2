//! What a solver prints: `sat`, `unsat` or `unknown`, and after `sat` the values.

use super::algebraic::{Real, within_budget};
use crate::exact::Exact;
use crate::lang::NESTING_LIMIT;

/// The highest degree of an algebraic value that is read.
const DEGREE_LIMIT: usize = 64;
/// The most digits of a number that is read.
const DIGIT_LIMIT: usize = 20_000;

pub const OUT_OF_TIME: &str = "ran out of time";
pub const INTERRUPTED: &str = "was interrupted";

#[derive(Debug)]
pub enum Answer {
    /// With the values that were asked for, unless they cannot be read.
    Sat(Option<Vec<Real>>),
    Unsat,
    /// Completes "the solver ...".
    Unknown(String),
}

enum Item<'t> {
    Atom(&'t str),
    List(Vec<Item<'t>>),
}

/// The answer must come first: after an error a solver goes on, and then answers another question.
pub fn read(output: &str, unknowns: usize) -> Answer {
    let (first, rest) = output.trim_start().split_once('\n').unwrap_or((output, ""));
    match first.trim() {
        "unsat" => Answer::Unsat,
        "sat" => Answer::Sat(within_budget(|| values(rest)).flatten().filter(|values| values.len() == unknowns)),
        "unknown" => Answer::Unknown("answered `unknown`".into()),
        "timeout" => Answer::Unknown(OUT_OF_TIME.into()),
        "" => Answer::Unknown("ended without an answer".into()),
        other => Answer::Unknown(format!("printed `{}` for an answer", other.chars().take(200).collect::<String>())),
    }
}

fn values(mut text: &str) -> Option<Vec<Real>> {
    let Item::List(pairs) = item(&mut text, 0)? else { return None };
    let second = |pair: &Item| match pair {
        Item::List(pair) => value(pair.get(1)?),
        Item::Atom(_) => None,
    };
    pairs.iter().map(second).collect()
}

fn item<'t>(text: &mut &'t str, depth: usize) -> Option<Item<'t>> {
    *text = text.trim_start();
    let Some(inside) = text.strip_prefix('(') else {
        let ends_atom = |c: char| c.is_whitespace() || c == '(' || c == ')';
        let length = if text.starts_with('<') { text.find('>')? + 1 } else { text.find(ends_atom)? };
        let (atom, rest) = text.split_at(length);
        *text = rest;
        return (length > 0).then_some(Item::Atom(atom));
    };
    if depth >= NESTING_LIMIT {
        return None;
    }
    *text = inside;
    let mut items = Vec::new();
    loop {
        if let Some(rest) = text.trim_start().strip_prefix(')') {
            *text = rest;
            return Some(Item::List(items));
        }
        items.push(item(text, depth + 1)?);
    }
}

fn value(item: &Item) -> Option<Real> {
    let items = match item {
        Item::Atom(atom) => return number(atom).map(Real::Rational),
        Item::List(items) => items,
    };
    match &items[..] {
        [Item::Atom("-"), a] => value(a)?.rational().map(|size| Real::Rational(-size)),
        [Item::Atom("/"), a, b] => value(a)?.rational()?.checked_div(value(b)?.rational()?).map(Real::Rational),
        // z3: the nth real root of a sum of monomials.
        [Item::Atom("root-obj"), polynomial, Item::Atom(nth)] => {
            let monomials = match polynomial {
                Item::List(sum) if matches!(sum.first(), Some(Item::Atom("+"))) => &sum[1..],
                one => std::slice::from_ref(one),
            };
            Real::root_of(
                &coefficients(monomials.iter().map(monomial))?,
                None,
                nth.parse::<usize>().ok()?.checked_sub(1)?,
            )
        }
        [Item::Atom("_"), Item::Atom("real_algebraic_number"), Item::Atom(text)] => real(text),
        _ => None,
    }
}

/// A decimal, a fraction, or a root in an interval as cvc5 writes it: `<1*x^2 + (-2), (5/4, 3/2)>`.
pub fn real(text: &str) -> Option<Real> {
    if !text.starts_with('<') {
        return number(text).map(Real::Rational);
    }
    let text = text.replace(['<', '>', '(', ')', '[', ']', ' '], "");
    let mut parts = text.split(',');
    let polynomial = coefficients(parts.next()?.split('+').map(infix_monomial))?;
    Real::root_of(&polynomial, Some(&number(parts.next()?)?), 0)
}

/// A decimal or a fraction, of any sign.
fn number(text: &str) -> Option<Exact> {
    let whole = |digits: &str| {
        let plain = digits.len() <= DIGIT_LIMIT && digits.trim_start_matches('-').bytes().all(|b| b.is_ascii_digit());
        Some(Exact::from(num_rational::BigRational::from_integer(plain.then(|| digits.parse().ok())??)))
    };
    match (text.split_once('/'), text.split_once('.')) {
        (Some((numerator, denominator)), _) => whole(numerator)?.checked_div(&whole(denominator)?),
        (_, Some((units, decimals))) => {
            whole(&format!("{units}{decimals}"))?.checked_div(&whole(&format!("1{}", "0".repeat(decimals.len())))?)
        }
        _ => whole(text),
    }
}

fn monomial(item: &Item) -> Option<(Exact, usize)> {
    match item {
        Item::Atom("x") => return Some((Exact::ONE, 1)),
        Item::List(items) => match &items[..] {
            [Item::Atom("^"), Item::Atom("x"), Item::Atom(degree)] => return Some((Exact::ONE, degree.parse().ok()?)),
            [Item::Atom("*"), factor, power] => {
                let (inner, degree) = monomial(power)?;
                return Some((value(factor)?.times(&Real::Rational(inner)).rational()?.clone(), degree));
            }
            _ => {}
        },
        Item::Atom(_) => {}
    }
    Some((value(item)?.rational()?.clone(), 0))
}

fn infix_monomial(text: &str) -> Option<(Exact, usize)> {
    let Some((factor, power)) = text.split_once("*x") else { return Some((number(text)?, 0)) };
    Some((number(factor)?, if power.is_empty() { 1 } else { power.strip_prefix('^')?.parse().ok()? }))
}

fn coefficients(monomials: impl Iterator<Item = Option<(Exact, usize)>>) -> Option<Vec<Exact>> {
    let mut coefficients = vec![None; DEGREE_LIMIT + 1];
    for monomial in monomials {
        let (factor, degree) = monomial?;
        if coefficients.get_mut(degree)?.replace(factor).is_some() {
            return None;
        }
    }
    Some(coefficients.into_iter().map(|factor| factor.unwrap_or(Exact::ZERO)).collect())
}
