//! Names into variables and calls into operations, refusing what makes no sense in its place.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::parser::limit_height;
use super::{Expr, Fold, Node, Op, Span, Table, TextError};
use crate::exact::Exact;
use crate::text::{count, suggest};

/// The most operations in one model or formula, once its functions are written out.
const SIZE_LIMIT: usize = 200_000;
/// The most samples that a window may span.
const WINDOW_LIMIT: i64 = 100_000;

/// Where an expression stands, which decides what it may use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Model,
    /// One number a run, with `time`, `dt`, totals and windows.
    Measure,
    /// Between two runs: `x'` is variable `n + i` where `x` is variable `i` of `n`. With windows.
    Distance,
    /// `f`, which may give `inf`.
    Bound,
    /// On the samples of one step.
    Condition,
}

pub enum Meaning {
    /// What the name stands for, and whether that is text.
    Value(Expr, bool),
    /// The body reads argument `i` as the name `#i`.
    Function(usize, Expr),
    Table(Arc<Table<Exact>>),
}

pub struct Scope {
    pub place: Place,
    pub names: BTreeMap<String, Meaning>,
    /// The texts seen so far. In the tree a text is its index here.
    pub texts: Vec<String>,
    /// Seconds a sample, for `integral`.
    pub step: Exact,
    size: usize,
}

#[rustfmt::skip]
const UNARY: [(&str, Op); 11] = [
    ("abs", Op::Abs), ("floor", Op::Floor), ("ceil", Op::Ceil), ("round", Op::Round), ("sqrt", Op::Sqrt),
    ("exp", Op::Exp), ("ln", Op::Ln), ("log", Op::Ln), ("sin", Op::Sin), ("cos", Op::Cos), ("tanh", Op::Tanh),
];
#[rustfmt::skip]
const TOTALS: [(&str, Fold); 7] = [
    ("integral", Fold::Sum), ("sum", Fold::Sum), ("mean", Fold::Mean), ("min", Fold::Min), ("max", Fold::Max),
    ("first", Fold::First), ("last", Fold::Last),
];
const WINDOWS: [(&str, Fold); 4] =
    [("moving_sum", Fold::Sum), ("moving_mean", Fold::Mean), ("moving_min", Fold::Min), ("moving_max", Fold::Max)];

fn lookup<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
}

impl Scope {
    pub fn new(place: Place, step: Exact) -> Self {
        Self { place, names: BTreeMap::new(), texts: Vec::new(), step, size: 0 }
    }

    pub fn define(&mut self, name: &str, node: Node, is_text: bool) {
        self.names.insert(name.to_owned(), Meaning::Value(Expr::leaf(node, 0..0), is_text));
    }

    pub fn text_code(&mut self, text: &str) -> Exact {
        let known = self.texts.iter().position(|known| known == text);
        Exact::whole(known.unwrap_or_else(|| {
            self.texts.push(text.to_owned());
            self.texts.len() - 1
        }) as i64)
    }

    pub fn is_text(&self, expression: &Expr) -> bool {
        match &expression.node {
            Node::Name { name, .. } => matches!(self.names.get(name), Some(Meaning::Value(_, true))),
            node => matches!(node, Node::Text(_)),
        }
    }

    /// Resolves an expression whose value is a number.
    pub fn number(&mut self, expression: Expr) -> Result<Expr, TextError> {
        self.resolve(expression, self.place == Place::Bound, false)
    }

    pub fn text(&mut self, expression: Expr) -> Result<Expr, TextError> {
        self.resolve(expression, false, true)
    }

    fn resolve(&mut self, expression: Expr, may_be_infinite: bool, wants_text: bool) -> Result<Expr, TextError> {
        if self.is_text(&expression) != wants_text {
            let fix =
                "text can only be compared with text; a text parameter has a default, as in `parameter p = \"eu\"`";
            return Err(TextError::new(expression.span, "text and numbers are mixed here", fix));
        }
        let Expr { node, operands, span, .. } = expression;
        self.grow(1, &span)?;
        let compares_text = matches!(node, Node::Apply(Op::Equal | Op::Unequal) | Node::Among)
            && operands.iter().any(|operand| self.is_text(operand));
        let mut resolved = Vec::with_capacity(operands.len());
        for (index, operand) in operands.into_iter().enumerate() {
            let is_result = may_be_infinite && matches!(node, Node::If) && index > 0;
            resolved.push(self.resolve(operand, is_result, compares_text)?);
        }
        limit_height(match node {
            Node::Text(text) => Expr::leaf(Node::Number(self.text_code(&text)), span),
            Node::Name { name, primed } => self.name(&name, primed, span)?,
            Node::Call(name) => self.call(&name, resolved, span)?,
            Node::Infinity if !may_be_infinite => {
                let fix = "`inf` is a result of `f`, as in `if x <= 2 then 1 else inf`";
                return Err(TextError::new(span, "`inf` cannot be calculated with", fix));
            }
            node => Expr::new(node, resolved, span),
        })
    }

    fn grow(&mut self, nodes: usize, span: &Span) -> Result<(), TextError> {
        self.size = self.size.saturating_add(nodes);
        if self.size <= SIZE_LIMIT {
            return Ok(());
        }
        let cause = format!("there are more than {} here", count(SIZE_LIMIT as u64, "operation"));
        Err(TextError::new(span.clone(), cause, "keep values that are used many times in variables"))
    }

    fn name(&self, name: &str, primed: bool, span: Span) -> Result<Expr, TextError> {
        if primed && self.place != Place::Distance {
            return Err(TextError::new(
                span,
                "a name that ends in ' means the signal of the other run",
                "use it only in `d_in` and `d_out`",
            ));
        }
        match self.names.get(&format!("{name}{}", if primed { "'" } else { "" })) {
            Some(Meaning::Value(value, _)) => Ok(Expr { span, ..value.clone() }),
            Some(_) => Err(TextError::new(span, format!("`{name}` needs arguments"), format!("write `{name}(...)`"))),
            None => {
                let fix = suggest(name, self.names.keys().filter(|known| !known.ends_with('\'')));
                Err(TextError::new(span, format!("unknown name `{name}`"), fix))
            }
        }
    }

    fn call(&mut self, name: &str, mut arguments: Vec<Expr>, span: Span) -> Result<Expr, TextError> {
        let given = arguments.len();
        let takes = |wanted: usize| match given == wanted {
            true => Ok(()),
            false => {
                let cause = format!("`{name}` takes {}, not {given}", count(wanted as u64, "argument"));
                Err(TextError::new(
                    span.clone(),
                    cause,
                    "separate arguments with commas, and write decimals with a point",
                ))
            }
        };
        let apply = |op: Op, operands: Vec<Expr>| Expr::new(Node::Apply(op), operands, span.clone());
        let has_windows = matches!(self.place, Place::Measure | Place::Distance);
        let node = match (name, self.names.get(name)) {
            (_, Some(Meaning::Table(table))) => takes(table.dimensions()).map(|()| Node::Lookup(table.clone()))?,
            (_, Some(Meaning::Function(arity, body))) => {
                takes(*arity)?;
                return self.write_out(&body.clone(), &arguments);
            }
            ("min" | "max", _) if given > 1 || self.place != Place::Measure => {
                takes(given.clamp(2, 100))?;
                let (op, first) = (if name == "min" { Op::Min } else { Op::Max }, arguments.remove(0));
                return Ok(arguments.into_iter().fold(first, |left, right| apply(op, vec![left, right])));
            }
            ("clamp", _) => {
                takes(3)?;
                let high = arguments.remove(2);
                return Ok(apply(Op::Min, vec![apply(Op::Max, arguments), high]));
            }
            ("pow", _) => takes(2).map(|()| Node::Apply(Op::Power))?,
            ("percentile", _) if self.place == Place::Measure => {
                takes(given.clamp(2, 3))?;
                percentage(&arguments[1]).map(|()| Node::Percentile)?
            }
            ("chance", _) if self.place == Place::Model => takes(1).map(|()| Node::Chance)?,
            ("normal", _) if self.place == Place::Model => takes(2).map(|()| Node::Normal)?,
            ("prev", _) if has_windows && given == 1 => Node::Previous(1),
            ("prev", _) if has_windows => Node::Previous(takes(2).and_then(|()| samples(arguments.remove(1)))?),
            _ => match (lookup(&UNARY, name), lookup(&TOTALS, name), lookup(&WINDOWS, name)) {
                (Some(op), ..) => takes(1).map(|()| Node::Apply(op))?,
                (_, Some(fold), _) if self.place == Place::Measure => takes(1).map(|()| Node::Total(fold))?,
                (.., Some(fold)) if has_windows => {
                    Node::Moving(fold, takes(2).and_then(|()| samples(arguments.remove(1)))?)
                }
                _ => {
                    return Err(TextError::new(
                        span,
                        format!("there is no function `{name}` here"),
                        self.functions(name),
                    ));
                }
            },
        };
        let call = Expr::new(node, arguments, span.clone());
        Ok(match name == "integral" && matches!(call.node, Node::Total(_)) {
            true => apply(Op::Multiply, vec![call, Expr::leaf(Node::Number(self.step.clone()), span.clone())]),
            false => call,
        })
    }

    fn functions(&self, name: &str) -> String {
        let mut known: Vec<&str> = UNARY.iter().map(|(name, _)| *name).chain(["min", "max", "clamp", "pow"]).collect();
        let own = self.names.iter().filter(|(_, meaning)| !matches!(meaning, Meaning::Value(..)));
        known.extend(own.map(|(name, _)| name.as_str()));
        if self.place == Place::Model {
            known.extend(["chance", "normal"]);
        }
        if self.place == Place::Measure {
            known.extend(["integral", "sum", "mean", "first", "last", "percentile"]);
        }
        if matches!(self.place, Place::Measure | Place::Distance) {
            known.extend(WINDOWS.iter().map(|(name, _)| *name).chain(["prev"]));
        }
        suggest(name, known)
    }

    /// A function's body with its arguments put in.
    fn write_out(&mut self, body: &Expr, arguments: &[Expr]) -> Result<Expr, TextError> {
        let position = match &body.node {
            Node::Name { name, .. } => name.strip_prefix('#').and_then(|index| index.parse::<usize>().ok()),
            _ => None,
        };
        if let Some(argument) = position.map(|index| &arguments[index]) {
            if let Some(draw) = argument.find(&|node| matches!(node, Node::Chance | Node::Normal)) {
                let fix = "assign it to a variable first, so that it is drawn once";
                return Err(TextError::new(draw.span.clone(), "a random draw cannot be a function's argument", fix));
            }
            self.grow(argument.size(), &argument.span)?;
            return Ok(argument.clone());
        }
        self.grow(1, &body.span)?;
        let operands = body.operands.iter().map(|operand| self.write_out(operand, arguments));
        limit_height(Expr::new(body.node.clone(), operands.collect::<Result<_, _>>()?, body.span.clone()))
    }
}

fn percentage(argument: &Expr) -> Result<(), TextError> {
    match &argument.node {
        Node::Number(value) if (0.0..=100.0).contains(&value.to_f64()) => Ok(()),
        _ => {
            let fix = "write a number from 0 to 100, as in percentile(nox, 95)";
            Err(TextError::new(argument.span.clone(), "this must be a percentage", fix))
        }
    }
}

fn samples(argument: Expr) -> Result<usize, TextError> {
    match &argument.node {
        Node::Number(value) => value.to_i64().filter(|samples| (1..=WINDOW_LIMIT).contains(samples)),
        _ => None,
    }
    .map(|samples| samples as usize)
    .ok_or_else(|| {
        TextError::new(
            argument.span,
            "this must be a number of samples",
            format!("write a whole number from 1 to {WINDOW_LIMIT}"),
        )
    })
}
