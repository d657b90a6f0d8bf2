//! A program as terms: one pass that gives every variable its value and the condition under which
//! the run fails. Branches are merged as they end, so the terms grow with the program's size.

use super::algebraic::{EXPONENT_LIMIT, small_fraction};
use super::slopes::Lookup;
use super::term::{Form, Function, Term, Terms};
use crate::exact::Exact;
use crate::lang::{Expr, Model, NESTING_LIMIT, Node, Op, Span, Statement, Table};
use crate::text::grouped;

/// The most operations in one copy of a program, once its loops are unrolled.
pub const WORK_LIMIT: usize = 500_000;
/// Turns whose condition is known beforehand cost the solver nothing, so this many count as one.
const KNOWN_TURNS: usize = 256;

/// Why there are no terms.
pub enum Obstacle {
    /// A construct, named as a noun, that the solver cannot express.
    Inexpressible(Span, String),
    TooLarge,
}

type Translated<T> = Result<T, Obstacle>;

pub struct Execution<'t> {
    terms: &'t mut Terms,
    pub values: Vec<Term>,
    /// The run divided by zero or took the root of a negative number.
    pub crashed: Term,
    /// A loop went on past the bound, before any crash.
    pub overran: Term,
    pub lookups: Vec<Lookup>,
    /// When the present statement is reached.
    path: Term,
    work: usize,
}

/// What all statements of one copy share.
#[derive(Clone, Copy)]
pub struct Listing<'m> {
    pub model: &'m Model,
    /// Starts the names of its variables in the query.
    pub side: &'m str,
    /// How often a loop is unrolled.
    pub turns: usize,
}

impl<'t> Execution<'t> {
    pub fn new(terms: &'t mut Terms, values: Vec<Term>) -> Self {
        Self {
            terms,
            values,
            crashed: Term::FALSE,
            overran: Term::FALSE,
            lookups: Vec::new(),
            path: Term::TRUE,
            work: 0,
        }
    }

    fn charge(&mut self, work: usize) -> Translated<()> {
        self.work += work;
        if self.work > WORK_LIMIT { Err(Obstacle::TooLarge) } else { Ok(()) }
    }

    fn crash_if(&mut self, condition: Term) {
        let here = self.terms.all(&[self.path, condition]);
        let first = self.terms.unless(here, self.overran);
        self.crashed = self.terms.any(&[self.crashed, first]);
    }

    /// Goes on only where `condition` holds.
    fn narrow(&mut self, condition: Term) {
        self.path = self.terms.all(&[self.path, condition]);
    }

    pub fn block(&mut self, statements: &[Statement], listing: Listing) -> Translated<()> {
        for statement in statements {
            match statement {
                Statement::Assign { target, value } => {
                    let (value, name) = (self.value(value)?, &listing.model.variables[*target].name);
                    self.values[*target] = self.terms.label(value, || format!("{}.{name}", listing.side));
                }
                Statement::Choose { .. } => unreachable!("a nondeterministic model is refused"),
                Statement::If { arms, otherwise } => self.conditional(arms, otherwise, listing)?,
                Statement::While { condition, body } => self.unroll(condition, body, listing)?,
            }
        }
        Ok(())
    }

    fn snapshot(&mut self) -> Translated<Vec<Term>> {
        self.charge(self.values.len() / 16).map(|()| self.values.clone())
    }

    fn conditional(
        &mut self,
        arms: &[(Expr, Vec<Statement>)],
        otherwise: &[Statement],
        listing: Listing,
    ) -> Translated<()> {
        let (entry, mut exits, mut last) = (self.path, Vec::new(), otherwise);
        for (condition, body) in arms {
            match self.condition(condition)? {
                Term::FALSE => {}
                Term::TRUE => {
                    last = body;
                    break;
                }
                taken => {
                    let (reached, before) = (self.path, self.snapshot()?);
                    self.narrow(taken);
                    self.block(body, listing)?;
                    exits.push((taken, std::mem::replace(&mut self.values, before)));
                    self.path = self.terms.unless(reached, taken);
                }
            }
        }
        self.block(last, listing)?;
        self.merge(entry, exits)
    }

    /// As nested `if`s, so that a counter stays a constant in every turn.
    fn unroll(&mut self, condition: &Expr, body: &[Statement], listing: Listing) -> Translated<()> {
        let (entry, mut exits, mut spent) = (self.path, Vec::new(), 0);
        loop {
            let goes_on = self.condition(condition)?;
            if goes_on == Term::FALSE {
                break;
            }
            spent += if goes_on == Term::TRUE { 1 } else { KNOWN_TURNS };
            if spent > listing.turns * KNOWN_TURNS {
                let here = self.terms.all(&[self.path, goes_on]);
                let first = self.terms.unless(here, self.crashed);
                self.overran = self.terms.any(&[self.overran, first]);
                break;
            }
            if goes_on != Term::TRUE {
                exits.push((self.terms.not(goes_on), self.snapshot()?));
            }
            self.narrow(goes_on);
            self.block(body, listing)?;
        }
        self.merge(entry, exits)
    }

    /// The values of the first exit whose condition holds, or else the present ones.
    fn merge(&mut self, path: Term, exits: Vec<(Term, Vec<Term>)>) -> Translated<()> {
        self.path = path;
        for (condition, values) in exits.into_iter().rev() {
            for (variable, value) in values.into_iter().enumerate() {
                self.charge(usize::from(value != self.values[variable]))?;
                self.values[variable] = self.terms.select(condition, value, self.values[variable]);
            }
        }
        Ok(())
    }

    pub fn condition(&mut self, expr: &Expr) -> Translated<Term> {
        self.value(expr).map(|value| self.terms.truth(value))
    }

    /// Evaluates only where `condition` holds, as `and`, `or` and `if` do.
    fn guarded(&mut self, condition: Term, evaluate: impl FnOnce(&mut Self) -> Translated<Term>) -> Translated<Term> {
        if condition == Term::FALSE {
            return Ok(Term::ZERO);
        }
        let entry = self.path;
        self.narrow(condition);
        let value = evaluate(self);
        self.path = entry;
        value
    }

    fn branch(
        &mut self,
        condition: Term,
        mut arm: impl FnMut(&mut Self, usize) -> Translated<Term>,
    ) -> Translated<Term> {
        let opposite = self.terms.not(condition);
        let then = self.guarded(condition, |this| arm(this, 1))?;
        let otherwise = self.guarded(opposite, |this| arm(this, 2))?;
        Ok(self.terms.select(condition, then, otherwise))
    }

    pub fn value(&mut self, expr: &Expr) -> Translated<Term> {
        self.charge(1)?;
        let Expr { node, operands, span, .. } = expr;
        if let Node::And | Node::Or | Node::If = node {
            return self.lazy(node, operands);
        }
        let mut values = Vec::with_capacity(operands.len());
        for operand in operands {
            values.push(self.value(operand)?);
        }
        self.strict(node, &values, span)
    }

    fn lazy(&mut self, node: &Node, operands: &[Expr]) -> Translated<Term> {
        let first = self.condition(&operands[0])?;
        if let Node::If = node {
            return self.branch(first, |this, arm| this.value(&operands[arm]));
        }
        let is_and = matches!(node, Node::And);
        let undecided = if is_and { first } else { self.terms.not(first) };
        let second = self.guarded(undecided, |this| this.value(&operands[1]))?;
        let both = [first, self.terms.truth(second)];
        let holds = if is_and { self.terms.all(&both) } else { self.terms.any(&both) };
        Ok(self.terms.indicator(holds))
    }

    fn strict(&mut self, node: &Node, operands: &[Term], span: &Span) -> Translated<Term> {
        let terms = &mut *self.terms;
        let holds = match node {
            Node::Number(number) => return Ok(terms.number(number.clone())),
            Node::Variable(variable) => return Ok(self.values[*variable]),
            Node::Apply(op) => return self.apply(*op, operands[0], operands[operands.len() - 1], span),
            Node::Lookup(table) => {
                let value = self.lookup(table, operands)?;
                self.lookups.push(Lookup { table: table.clone(), arguments: operands.to_vec(), value });
                return Ok(value);
            }
            Node::Infinity => {
                self.crash_if(Term::TRUE);
                return Ok(Term::ZERO);
            }
            Node::Within { low_open, high_open } => {
                let above = terms.below(operands[1], operands[0], *low_open);
                let below = terms.below(operands[0], operands[2], *high_open);
                terms.all(&[above, below])
            }
            Node::Among => {
                let matches: Vec<Term> = operands[1..].iter().map(|member| terms.equal(operands[0], *member)).collect();
                terms.any(&matches)
            }
            other => unreachable!("a deterministic expression on one step holds no {other:?}"),
        };
        Ok(terms.indicator(holds))
    }

    fn apply(&mut self, op: Op, a: Term, b: Term, span: &Span) -> Translated<Term> {
        let terms = &mut *self.terms;
        let half = |terms: &mut Terms| terms.number(Exact::parse("0.5").expect("a decimal"));
        Ok(match op {
            Op::Add => terms.add(a, b),
            Op::Subtract => terms.subtract(a, b),
            Op::Multiply => terms.multiply(a, b),
            Op::Negate => terms.negate(a),
            Op::Abs => terms.abs(a),
            Op::Max => terms.max(a, b),
            Op::Floor => terms.floor(a),
            Op::Divide => self.quotient(a, b),
            Op::Power => self.power(a, b, span, 0)?,
            Op::Sqrt => {
                let half = half(terms);
                self.power(a, half, span, 0)?
            }
            Op::Min => {
                let below = terms.less(a, b);
                terms.select(below, a, b)
            }
            Op::Modulo => {
                let quotient = self.quotient(a, b);
                let times = self.terms.floor(quotient);
                let multiple = self.terms.multiply(b, times);
                self.terms.subtract(a, multiple)
            }
            Op::Ceil => {
                let opposite = terms.negate(a);
                let floor = terms.floor(opposite);
                terms.negate(floor)
            }
            Op::Round => {
                let (size, half) = (terms.abs(a), half(terms));
                let raised = terms.add(size, half);
                let nearest = terms.floor(raised);
                let (negative, opposite) = (terms.less(a, Term::ZERO), terms.negate(nearest));
                terms.select(negative, opposite, nearest)
            }
            Op::Less | Op::AtMost | Op::Equal | Op::Unequal | Op::Not => {
                let test = match op {
                    Op::Less | Op::AtMost => terms.below(a, b, op == Op::Less),
                    Op::Not => terms.truth(a),
                    _ => terms.equal(a, b),
                };
                let holds = if matches!(op, Op::Unequal | Op::Not) { terms.not(test) } else { test };
                terms.indicator(holds)
            }
            Op::Exp | Op::Ln | Op::Sin | Op::Cos | Op::Tanh => {
                let name = format!("the function `{}`", format!("{op:?}").to_lowercase());
                return Err(Obstacle::Inexpressible(span.clone(), name));
            }
        })
    }

    fn quotient(&mut self, a: Term, b: Term) -> Term {
        let by_zero = self.terms.equal(b, Term::ZERO);
        self.crash_if(by_zero);
        self.terms.divide(a, b)
    }

    /// The exponent is a constant, or a choice among constants such as a parameter.
    fn power(&mut self, base: Term, exponent: Term, span: &Span, depth: usize) -> Translated<Term> {
        self.charge(1)?;
        let refuse = |what: String| Obstacle::Inexpressible(span.clone(), what);
        let (numerator, denominator) = match self.terms.form(exponent).clone() {
            Form::Apply(Function::If, choice) if depth < NESTING_LIMIT => {
                return self.branch(choice[0], |this, arm| this.power(base, choice[arm], span, depth + 1));
            }
            Form::Number(exponent) => small_fraction(&exponent).ok_or_else(|| {
                let (most, finest) = (grouped(EXPONENT_LIMIT.0), EXPONENT_LIMIT.1);
                refuse(format!("an exponent with a numerator above {most} or a denominator above {finest}"))
            })?,
            _ => return Err(refuse("a power whose exponent varies".into())),
        };
        if denominator > 1 {
            let negative = self.terms.less(base, Term::ZERO);
            self.crash_if(negative);
        }
        let root = self.terms.root(base, denominator);
        let power = self.terms.power(root, numerator.unsigned_abs());
        Ok(if numerator < 0 { self.quotient(Term::ONE, power) } else { power })
    }

    fn lookup(&mut self, table: &Table<Exact>, at: &[Term]) -> Translated<Term> {
        self.charge(1)?;
        let (keys, entries, stepwise) = match table {
            Table::Value(value) => return Ok(self.terms.number(value.clone())),
            Table::Axis { keys, entries, stepwise } => (keys, entries, *stepwise),
        };
        let heights = entries.iter().map(|entry| self.lookup(entry, &at[1..])).collect::<Translated<Vec<_>>>()?;
        let terms = &mut *self.terms;
        let keys: Vec<Term> = keys.iter().map(|key| terms.number(key.clone())).collect();
        // Piece `i` holds below key `i`, and the last one from the last key on.
        let mut pieces = vec![heights[0]];
        for (index, (&key, &height)) in keys.iter().zip(&heights).enumerate() {
            if stepwise || index + 1 == keys.len() {
                pieces.push(height);
                continue;
            }
            let (rise, run) = (terms.subtract(heights[index + 1], height), terms.subtract(keys[index + 1], key));
            let (slope, along) = (terms.divide(rise, run), terms.subtract(at[0], key));
            let gain = terms.multiply(slope, along);
            pieces.push(terms.add(height, gain));
        }
        Ok(bisect(terms, at[0], &keys, &pieces))
    }
}

fn bisect(terms: &mut Terms, at: Term, keys: &[Term], pieces: &[Term]) -> Term {
    if keys.is_empty() {
        return pieces[0];
    }
    let middle = keys.len() / 2;
    let lower = bisect(terms, at, &keys[..middle], &pieces[..=middle]);
    let upper = bisect(terms, at, &keys[middle + 1..], &pieces[middle + 1..]);
    let below = terms.less(at, keys[middle]);
    terms.select(below, lower, upper)
}
