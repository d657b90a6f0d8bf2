//! The syntax tree. Literals are exact, and truth values are the numbers 0 and 1.

use std::sync::Arc;

use super::Table;
use crate::exact::Exact;

/// Bytes of the source text.
pub type Span = std::ops::Range<usize>;

#[derive(Debug, Clone)]
pub struct Expr {
    pub node: Node,
    pub operands: Vec<Expr>,
    pub span: Span,
    /// The levels of the tree from here down, which bounds every recursion over it.
    pub height: usize,
}

/// What an expression does with its operands.
#[derive(Debug, Clone)]
pub enum Node {
    Number(Exact),
    Variable(usize),
    /// One operand or two, as the operation takes.
    Apply(Op),
    /// `And`, `Or` and `If` evaluate only the operands that they need.
    And,
    Or,
    If,
    /// The first operand lies between the other two.
    Within {
        low_open: bool,
        high_open: bool,
    },
    /// The first operand equals one of the others.
    Among,
    /// In models only.
    Lookup(Arc<Table<Exact>>),
    /// In models only: true with the given probability.
    Chance,
    /// In models only: a draw with the given mean and standard deviation.
    Normal,
    /// In `f` only, as its result: no bound.
    Infinity,
    /// The operand this many steps ago; its first sample before the run began.
    Previous(usize),
    /// Over this many samples up to the present one; over fewer at the start of a run.
    Moving(Fold, usize),
    /// In measures only: over the whole run.
    Total(Fold),
    /// In measures only: of the first operand over the whole run, at the second operand's percentage. A third
    /// operand says which steps count.
    Percentile,
    /// In measures only: the number of the step, from 0.
    Step,
    /// In LTL only.
    Temporal(Temporal),
    /// These three are gone once names are resolved.
    Text(String),
    Name {
        name: String,
        primed: bool,
    },
    Call(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `a - b * floor(a / b)`.
    Modulo,
    Power,
    Min,
    Max,
    Less,
    AtMost,
    Equal,
    Unequal,
    Negate,
    Not,
    Abs,
    Floor,
    Ceil,
    /// A tie goes away from zero.
    Round,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tanh,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Mean,
    Min,
    Max,
    First,
    Last,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Temporal {
    Next,
    Always,
    Eventually,
    Until,
    WeakUntil,
    Release,
}

/// A `for` loop is parsed into a `While`.
#[derive(Debug, Clone)]
pub enum Statement {
    Assign {
        target: usize,
        value: Expr,
    },
    Choose {
        target: usize,
        options: Options,
        span: Span,
    },
    /// The first arm whose condition holds, or else `otherwise`.
    If {
        arms: Vec<(Expr, Vec<Statement>)>,
        otherwise: Vec<Statement>,
    },
    While {
        condition: Expr,
        body: Vec<Statement>,
    },
}

/// What a nondeterministic choice picks from.
#[derive(Debug, Clone)]
pub enum Options {
    /// `grid` is the choice's own spacing for the checker, in place of its target's.
    Interval {
        low: Expr,
        high: Expr,
        grid: Option<Exact>,
    },
    Set(Vec<Expr>),
}

impl Expr {
    pub fn new(node: Node, operands: Vec<Expr>, span: Span) -> Self {
        let height = 1 + operands.iter().map(|operand| operand.height).max().unwrap_or(0);
        Self { node, operands, span, height }
    }

    pub fn leaf(node: Node, span: Span) -> Self {
        Self::new(node, Vec::new(), span)
    }

    /// The first part of this expression, itself included, whose node passes `test`.
    pub fn find(&self, test: &impl Fn(&Node) -> bool) -> Option<&Expr> {
        if test(&self.node) { Some(self) } else { self.operands.iter().find_map(|operand| operand.find(test)) }
    }

    pub fn size(&self) -> usize {
        1 + self.operands.iter().map(Expr::size).sum::<usize>()
    }
}
