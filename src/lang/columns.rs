//! Formulas over whole runs, a column at a time, so that the loops are short and vectorise.

use super::number::float;
use super::percentile::percentile;
use super::{Expr, Fold, Formula, Node, Op};
use crate::trace::sum;

/// Buffers that are kept from one evaluation to the next.
#[derive(Default)]
pub struct Scratch(Vec<Vec<f64>>);

enum Column<'a> {
    Constant(f64),
    Borrowed(&'a [f64]),
    Owned(Vec<f64>),
}

impl Column<'_> {
    fn at(&self, step: usize) -> f64 {
        self.samples().map_or_else(|constant| constant, |samples| samples[step])
    }

    fn samples(&self) -> Result<&[f64], f64> {
        match self {
            Self::Constant(value) => Err(*value),
            Self::Borrowed(samples) => Ok(samples),
            Self::Owned(samples) => Ok(samples),
        }
    }
}

impl Formula {
    /// A measure's value on a run of `steps` steps; `None` where it is undefined.
    pub fn total<'a>(&self, steps: usize, read: &dyn Fn(usize) -> &'a [f64], scratch: &mut Scratch) -> Option<f64> {
        (steps > 0)
            .then(|| Evaluator { steps, read, scratch, counted: None }.column(&self.expr).at(0))
            .filter(|value| value.is_finite())
    }

    /// The same, where totals take only the steps `counted`. Windows still see every step.
    pub fn total_over<'a>(&self, counted: &[usize], steps: usize, read: &dyn Fn(usize) -> &'a [f64]) -> Option<f64> {
        let scratch = &mut Scratch::default();
        (!counted.is_empty())
            .then(|| Evaluator { steps, read, scratch, counted: Some(counted) }.column(&self.expr).at(0))
            .filter(|value| value.is_finite())
    }

    /// The value at each of the first `out.len()` steps; NaN where there is none.
    pub fn series<'a>(&self, read: &dyn Fn(usize) -> &'a [f64], scratch: &mut Scratch, out: &mut [f64]) {
        if out.is_empty() {
            return;
        }
        let mut evaluator = Evaluator { steps: out.len(), read, scratch, counted: None };
        let column = evaluator.column(&self.expr);
        match column.samples() {
            Ok(samples) => out.copy_from_slice(samples),
            Err(constant) => out.fill(constant),
        }
        evaluator.recycle([column]);
    }
}

struct Evaluator<'a, 'e> {
    steps: usize,
    read: &'e dyn Fn(usize) -> &'a [f64],
    scratch: &'e mut Scratch,
    /// The steps that totals take; `None` for all.
    counted: Option<&'e [usize]>,
}

impl<'a> Evaluator<'a, '_> {
    fn column(&mut self, expr: &Expr) -> Column<'a> {
        let operands = &expr.operands;
        match &expr.node {
            Node::Number(number) => Column::Constant(number.to_f64()),
            Node::Infinity => Column::Constant(f64::INFINITY),
            Node::Variable(variable) => Column::Borrowed(&(self.read)(*variable)[..self.steps]),
            Node::Step => self.each_step(false, |step| step as f64),
            Node::Apply(op) => {
                let first = self.column(&operands[0]);
                let second = operands.get(1).map_or(Column::Constant(0.0), |operand| self.column(operand));
                let result = self.apply(*op, &first, &second);
                self.recycle([first, second]);
                result
            }
            Node::Total(fold) => Column::Constant(self.total(*fold, &operands[0])),
            Node::Percentile => Column::Constant(self.percentile(operands)),
            node => {
                let columns: Vec<_> = operands.iter().map(|operand| self.column(operand)).collect();
                let constant = !matches!(node, Node::Moving(..)) && columns.iter().all(|c| c.samples().is_err());
                let result = self.each_step(constant, |step| combine(node, &columns, step));
                self.recycle(columns);
                result
            }
        }
    }

    fn total(&mut self, fold: Fold, operand: &Expr) -> f64 {
        // A change of unit inside a sum costs one operation outside it.
        if let (Fold::Sum | Fold::Mean, Node::Apply(op @ (Op::Multiply | Op::Divide))) = (fold, &operand.node)
            && let Node::Number(factor) = &operand.operands[1].node
        {
            return float(*op, self.total(fold, &operand.operands[0]), factor.to_f64());
        }
        let column = self.counted_column(operand);
        let total = match (fold, column.samples()) {
            (Fold::Sum, Err(constant)) => constant * self.steps as f64,
            (_, Err(constant)) => constant,
            (Fold::Sum, Ok(samples)) => sum(samples),
            (Fold::Mean, Ok(samples)) => sum(samples) / samples.len() as f64,
            (Fold::First, Ok(samples)) => samples[0],
            (Fold::Last, Ok(samples)) => samples[samples.len() - 1],
            (_, Ok(samples)) => samples.iter().fold(samples[0], |total, &sample| float(fold.op(), total, sample)),
        };
        self.recycle([column]);
        total
    }

    fn counted_column(&mut self, expr: &Expr) -> Column<'a> {
        let column = self.column(expr);
        match self.counted {
            Some(counted) => self.collect(counted.iter().map(|step| column.at(*step))),
            None => column,
        }
    }

    fn percentile(&mut self, operands: &[Expr]) -> f64 {
        let steps = self.counted.map_or(self.steps, <[usize]>::len);
        let columns: Vec<_> = operands.iter().map(|operand| self.counted_column(operand)).collect();
        let counts = |step: &usize| columns.get(2).is_none_or(|condition| condition.at(*step) != 0.0);
        let is_defined = columns.get(2).is_none_or(|condition| (0..steps).all(|step| !condition.at(step).is_nan()));
        let samples = (0..steps).filter(counts).map(|step| columns[0].at(step)).collect();
        let value = percentile(samples, columns[1].at(0)).filter(|_| is_defined);
        self.recycle(columns);
        value.unwrap_or(f64::NAN)
    }

    fn apply(&mut self, op: Op, a: &Column, b: &Column) -> Column<'a> {
        match op {
            Op::Add => self.zip(a, b, |a, b| a + b),
            Op::Subtract => self.zip(a, b, |a, b| a - b),
            Op::Multiply => self.zip(a, b, |a, b| a * b),
            Op::Divide => self.zip(a, b, |a, b| a / b),
            Op::Abs => self.zip(a, b, |a, _| a.abs()),
            Op::Max => self.zip(a, b, |a, b| float(Op::Max, a, b)),
            _ => self.zip(a, b, |a, b| float(op, a, b)),
        }
    }

    fn zip(&mut self, a: &Column, b: &Column, op: impl Fn(f64, f64) -> f64) -> Column<'a> {
        match (a.samples(), b.samples()) {
            (Err(a), Err(b)) => Column::Constant(op(a, b)),
            (Ok(a), Err(b)) => self.collect(a.iter().map(|&a| op(a, b))),
            (Err(a), Ok(b)) => self.collect(b.iter().map(|&b| op(a, b))),
            (Ok(a), Ok(b)) => self.collect(a.iter().zip(b).map(|(&a, &b)| op(a, b))),
        }
    }

    fn each_step(&mut self, constant: bool, value: impl Fn(usize) -> f64) -> Column<'a> {
        if constant { Column::Constant(value(0)) } else { self.collect((0..self.steps).map(value)) }
    }

    fn collect(&mut self, values: impl Iterator<Item = f64>) -> Column<'a> {
        let mut buffer = self.scratch.0.pop().unwrap_or_default();
        buffer.clear();
        buffer.extend(values);
        Column::Owned(buffer)
    }

    fn recycle(&mut self, columns: impl IntoIterator<Item = Column<'a>>) {
        for column in columns {
            if let Column::Owned(buffer) = column {
                self.scratch.0.push(buffer);
            }
        }
    }
}

/// The nodes that are rare enough to be evaluated a step at a time.
fn combine(node: &Node, operands: &[Column], step: usize) -> f64 {
    let operand = |index: usize| operands[index].at(step);
    let truth = |index: usize| float(Op::Unequal, operand(index), 0.0);
    match node {
        Node::And | Node::Or | Node::If if operand(0).is_nan() => f64::NAN,
        Node::And if operand(0) == 0.0 => 0.0,
        Node::Or if operand(0) != 0.0 => 1.0,
        Node::And | Node::Or => truth(1),
        Node::If => operand(if operand(0) == 0.0 { 2 } else { 1 }),
        Node::Within { low_open, high_open } => {
            float(Op::below(*low_open), operand(1), operand(0)) * float(Op::below(*high_open), operand(0), operand(2))
        }
        Node::Among => {
            (1..operands.len()).fold(0.0, |found, i| float(Op::Max, found, float(Op::Equal, operand(0), operand(i))))
        }
        Node::Previous(steps) => operands[0].at(step.saturating_sub(*steps)),
        Node::Moving(fold, samples) => {
            let earlier = (step + 1).saturating_sub(*samples)..step;
            let length = if *fold == Fold::Mean { earlier.len() + 1 } else { 1 };
            earlier.fold(operand(0), |total, at| float(fold.op(), total, operands[0].at(at))) / length as f64
        }
        _ => f64::NAN,
    }
}
