//! An expression of a scenario (a measure, a distance, `f`, a condition) and its value at one step.

use super::parser::Parser;
use super::resolve::{Meaning, Scope};
use super::{Expr, Fold, Node, Number, Op, Place, TextError, Trap};
use crate::exact::Exact;

/// The most samples that one step of a formula may read, through windows within windows.
const WORK_LIMIT: usize = 1_000_000;

#[derive(Debug, Clone)]
pub struct Formula {
    /// As the user wrote it.
    pub text: String,
    pub expr: Expr,
}

impl Formula {
    /// Variable `i` is `names[i]`. `step` is the seconds a sample.
    pub fn parse(text: &str, place: Place, names: &[String], step: &Exact) -> Result<Self, TextError> {
        let parsed = Parser::new(text, None)?.whole_expression()?;
        let expr = scope(place, names, step).number(parsed)?;
        if let Some(signal) = untotalled(&expr).filter(|_| place == Place::Measure) {
            let fix = "wrap it in integral(...), sum, mean, min, max, first or last";
            return Err(TextError::new(
                signal.span.clone(),
                "a measure is one number for a whole run, but this changes with time",
                fix,
            ));
        }
        if work(&expr) > WORK_LIMIT {
            let cause = format!("these windows read more than {WORK_LIMIT} samples at every step");
            return Err(TextError::new(expr.span, cause, "shorten the windows, or do not nest them"));
        }
        Ok(Self { text: text.to_owned(), expr })
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.expr.find(&|node| matches!(node, Node::Variable(read) if *read == variable)).is_some()
    }

    /// The same formula for runs of one step, in which a total or a window is its only sample.
    pub fn on_one_step(&self) -> Self {
        Self { text: self.text.clone(), expr: on_one_step(&self.expr) }
    }

    /// The numerator and the denominator of a measure that is one total over another, perhaps times a constant.
    pub fn as_ratio(&self) -> Option<[Self; 2]> {
        let has_total = |expr: &&Expr| expr.find(&|node| matches!(node, Node::Total(_))).is_some();
        let mut expr = &self.expr;
        loop {
            let varying: Vec<&Expr> = expr.operands.iter().filter(has_total).collect();
            match (&expr.node, &varying[..]) {
                (Node::Apply(Op::Divide), [numerator, denominator]) => {
                    return Some(
                        [numerator, denominator].map(|part| Self { text: String::new(), expr: (*part).clone() }),
                    );
                }
                (Node::Apply(Op::Multiply), [only]) => expr = only,
                (Node::Apply(Op::Divide), [only]) if has_total(&&expr.operands[0]) => expr = only,
                _ => return None,
            }
        }
    }

    /// How many steps before the present one the formula looks.
    pub fn memory(&self) -> usize {
        memory(&self.expr)
    }

    /// The value at `step`, where `read(variable, step)` gives a sample. A caller that keeps only
    /// the last `memory()` steps may count them from 0.
    pub fn at<N: Number>(&self, step: usize, read: &impl Fn(usize, usize) -> N) -> Result<N, Trap> {
        value(&self.expr, step, read)
    }
}

pub(super) fn scope(place: Place, names: &[String], step: &Exact) -> Scope {
    let mut scope = Scope::new(place, step.clone());
    if place == Place::Measure {
        let factors = vec![Expr::leaf(Node::Step, 0..0), Expr::leaf(Node::Number(step.clone()), 0..0)];
        scope.names.insert("time".into(), Meaning::Value(Expr::new(Node::Apply(Op::Multiply), factors, 0..0), false));
        scope.define("dt", Node::Number(step.clone()), false);
    }
    for (index, name) in names.iter().enumerate() {
        scope.define(name, Node::Variable(index), false);
        if place == Place::Distance {
            scope.define(&format!("{name}'"), Node::Variable(names.len() + index), false);
        }
    }
    scope
}

fn untotalled(expr: &Expr) -> Option<&Expr> {
    match expr.node {
        Node::Total(_) | Node::Percentile => None,
        Node::Variable(_) | Node::Step | Node::Previous(_) | Node::Moving(..) => Some(expr),
        _ => expr.operands.iter().find_map(untotalled),
    }
}

fn on_one_step(expr: &Expr) -> Expr {
    match &expr.node {
        Node::Total(_) | Node::Previous(_) | Node::Moving(..) => on_one_step(&expr.operands[0]),
        Node::Percentile => {
            let sample = on_one_step(&expr.operands[0]);
            let Some(condition) = expr.operands.get(2) else { return sample };
            // It is undefined where its one step does not count, and so is a division by zero.
            let zero = Expr::leaf(Node::Number(Exact::ZERO), expr.span.clone());
            let counts = Expr::new(Node::Apply(Op::Unequal), vec![on_one_step(condition), zero], expr.span.clone());
            Expr::new(Node::Apply(Op::Divide), vec![sample, counts], expr.span.clone())
        }
        Node::Step => Expr::leaf(Node::Number(Exact::ZERO), expr.span.clone()),
        node => Expr::new(node.clone(), expr.operands.iter().map(on_one_step).collect(), expr.span.clone()),
    }
}

fn memory(expr: &Expr) -> usize {
    let own = match expr.node {
        Node::Previous(steps) => steps,
        Node::Moving(_, samples) => samples - 1,
        _ => 0,
    };
    own + expr.operands.iter().map(memory).max().unwrap_or(0)
}

fn work(expr: &Expr) -> usize {
    let inner = expr.operands.iter().map(work).fold(1, usize::saturating_add);
    if let Node::Moving(_, samples) = expr.node { inner.saturating_mul(samples) } else { inner }
}

pub(super) fn value<N: Number>(expr: &Expr, step: usize, read: &impl Fn(usize, usize) -> N) -> Result<N, Trap> {
    let operand = |index: usize| value(&expr.operands[index], step, read);
    let as_truth = |value: N| N::apply(Op::Unequal, &value, &N::from_truth(false));
    let whole = |number: usize| N::from_exact(&Exact::whole(number as i64));
    match &expr.node {
        Node::Number(number) => Ok(N::from_exact(number)),
        Node::Variable(variable) => Ok(read(*variable, step)),
        Node::Infinity => Err(Trap::Infinite),
        Node::Apply(op) => {
            let first = operand(0)?;
            if expr.operands.len() == 1 { N::apply(*op, &first, &first) } else { N::apply(*op, &first, &operand(1)?) }
        }
        Node::And => branch(operand(0)?, || as_truth(operand(1)?), || Ok(N::from_truth(false))),
        Node::Or => branch(operand(0)?, || Ok(N::from_truth(true)), || as_truth(operand(1)?)),
        Node::If => branch(operand(0)?, || operand(1), || operand(2)),
        Node::Within { low_open, high_open } => {
            let member = operand(0)?;
            let above = N::apply(Op::below(*low_open), &operand(1)?, &member)?;
            N::apply(Op::Min, &above, &N::apply(Op::below(*high_open), &member, &operand(2)?)?)
        }
        Node::Among => {
            let member = operand(0)?;
            (1..expr.operands.len()).try_fold(N::from_truth(false), |found, index| {
                N::apply(Op::Max, &found, &N::apply(Op::Equal, &member, &operand(index)?)?)
            })
        }
        Node::Previous(steps) => value(&expr.operands[0], step.saturating_sub(*steps), read),
        Node::Moving(fold, samples) => {
            let earlier = (step + 1).saturating_sub(*samples)..step;
            let length = whole(earlier.len() + 1);
            let total = earlier
                .into_iter()
                .try_fold(operand(0)?, |total, at| N::apply(fold.op(), &total, &value(&expr.operands[0], at, read)?))?;
            if *fold == Fold::Mean { N::apply(Op::Divide, &total, &length) } else { Ok(total) }
        }
        _ => Err(Trap::Undefined),
    }
}

fn branch<N: Number>(
    condition: N,
    then: impl FnOnce() -> Result<N, Trap>,
    otherwise: impl FnOnce() -> Result<N, Trap>,
) -> Result<N, Trap> {
    match condition.truth() {
        Some(true) => then(),
        Some(false) => otherwise(),
        None => Ok(then()?.either(otherwise()?)),
    }
}

impl Op {
    /// The comparison with an open or a closed end of an interval.
    pub fn below(open: bool) -> Self {
        if open { Self::Less } else { Self::AtMost }
    }
}

impl Fold {
    pub fn op(self) -> Op {
        match self {
            Self::Min => Op::Min,
            Self::Max => Op::Max,
            _ => Op::Add,
        }
    }
}
