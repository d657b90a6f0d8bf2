//! Joins the models of a closed loop into one, in which each signal is a single variable.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::model::Included;
use super::{Expr, Formula, Model, Node, Op, Options, Role, Span, Statement, Variable};
use crate::exact::Exact;
use crate::trace::Provider;

pub struct Composer {
    model: Model,
    signals: FxHashMap<String, usize>,
}

impl Composer {
    /// `path` is what the joined model is called. Every signal but the `inputs` is one of its outputs.
    pub fn new(path: &Path, inputs: &[String]) -> Self {
        let mut composer = Self { model: Model::empty(path), signals: FxHashMap::default() };
        for name in inputs {
            let variable = composer.signal(name);
            composer.model.variables[variable].role = Role::Input;
        }
        composer
    }

    /// The variable that holds this signal.
    pub fn signal(&mut self, name: &str) -> usize {
        if let Some(&variable) = self.signals.get(name) {
            return variable;
        }
        let variable = self.add(Variable::new(name, Role::Output, 0..0));
        self.signals.insert(name.to_owned(), variable);
        variable
    }

    /// Takes in the variables of `part`, and gives the statements that step it `times` times, `step` seconds each.
    pub fn include(&mut self, part: Model, provider: Provider, step: f64, times: usize) -> Vec<Statement> {
        let offset = self.model.text.len();
        let start = offset..offset;
        let mut publishing = Vec::new();
        let mut variables = Vec::new();
        for variable in &part.variables {
            let own = Variable { span: shifted(&variable.span, offset), ..variable.clone() };
            variables.push(match variable.role {
                Role::Input => self.signal(&variable.name),
                Role::Output if variable.initial.as_ref().is_none_or(Exact::is_zero) => self.signal(&variable.name),
                // Other parts must see 0 until this one has taken a step.
                Role::Output => {
                    let private = self.add(Variable { role: Role::State, ..own });
                    let value = Expr::leaf(Node::Variable(private), start.clone());
                    publishing.push(Statement::Assign { target: self.signal(&variable.name), value });
                    private
                }
                _ => self.add(own),
            });
        }
        let mut body = Relocation { variables: &variables, offset }.block(&part.body);
        if times > 1 {
            body = self.repeated(body, times, &start);
        }
        body.append(&mut publishing);
        if self.model.rounded_constant.is_none() {
            self.model.rounded_constant = part.rounded_constant.as_ref().map(|span| shifted(span, offset));
        }
        self.model.text += &part.text;
        self.model.text.push('\n');
        self.model.parts.push(Included { model: part, provider, offset, variables, step });
        body
    }

    /// The statements that set the signal `name` to `formula`, whose variables are the signals `reads`.
    pub fn include_formula(&mut self, name: &str, formula: Formula, reads: &[String]) -> Vec<Statement> {
        let mut part = Model::empty(Path::new(name));
        part.variables.extend(reads.iter().map(|read| Variable::new(read, Role::Input, 0..0)));
        part.variables.push(Variable::new(name, Role::Output, 0..0));
        part.body.push(Statement::Assign { target: reads.len(), value: formula.expr });
        part.text = formula.text;
        self.include(part, Provider::Wiring, 1.0, 1)
    }

    pub fn finish(self, body: Vec<Statement>) -> Model {
        Model { body, ..self.model }
    }

    fn add(&mut self, variable: Variable) -> usize {
        self.model.variables.push(variable);
        self.model.variables.len() - 1
    }

    fn repeated(&mut self, mut body: Vec<Statement>, times: usize, span: &Span) -> Vec<Statement> {
        let counter = self.add(Variable::new("steps taken", Role::Local, span.clone()));
        let number = |value: usize| Expr::leaf(Node::Number(Exact::whole(value as i64)), span.clone());
        let with_counter = |op: Op, value: usize| {
            let operands = vec![Expr::leaf(Node::Variable(counter), span.clone()), number(value)];
            Expr::new(Node::Apply(op), operands, span.clone())
        };
        body.push(Statement::Assign { target: counter, value: with_counter(Op::Add, 1) });
        vec![
            Statement::Assign { target: counter, value: number(0) },
            Statement::While { condition: with_counter(Op::Less, times), body },
        ]
    }
}

fn shifted(span: &Span, offset: usize) -> Span {
    span.start + offset..span.end + offset
}

/// Moves a part's statements to its variables and its text within the joined model.
struct Relocation<'a> {
    variables: &'a [usize],
    offset: usize,
}

impl Relocation<'_> {
    fn block(&self, statements: &[Statement]) -> Vec<Statement> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&self, statement: &Statement) -> Statement {
        match statement {
            Statement::Assign { target, value } => {
                Statement::Assign { target: self.variables[*target], value: self.expr(value) }
            }
            Statement::Choose { target, options, span } => Statement::Choose {
                target: self.variables[*target],
                options: self.options(options),
                span: shifted(span, self.offset),
            },
            Statement::If { arms, otherwise } => Statement::If {
                arms: arms.iter().map(|(condition, body)| (self.expr(condition), self.block(body))).collect(),
                otherwise: self.block(otherwise),
            },
            Statement::While { condition, body } => {
                Statement::While { condition: self.expr(condition), body: self.block(body) }
            }
        }
    }

    fn options(&self, options: &Options) -> Options {
        match options {
            Options::Interval { low, high, grid } => {
                Options::Interval { low: self.expr(low), high: self.expr(high), grid: grid.clone() }
            }
            Options::Set(members) => Options::Set(members.iter().map(|member| self.expr(member)).collect()),
        }
    }

    fn expr(&self, expr: &Expr) -> Expr {
        let node = match &expr.node {
            Node::Variable(variable) => Node::Variable(self.variables[*variable]),
            other => other.clone(),
        };
        let operands = expr.operands.iter().map(|operand| self.expr(operand)).collect();
        Expr::new(node, operands, shifted(&expr.span, self.offset))
    }
}
