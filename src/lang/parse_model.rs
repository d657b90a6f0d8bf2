//! A model's declarations and statements. A name is declared before it is used.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::formula::value;
use super::lexer::Lexeme;
use super::parser::Parser;
use super::resolve::{Meaning, Scope};
use super::{Expr, Model, Node, Op, Options, Place, Role, Span, Statement, Table, TextError, Variable};
use crate::exact::Exact;
use crate::text::suggest;

const DECLARATIONS: [&str; 7] = ["parameter", "input", "output", "state", "const", "function", "table"];
const TABLE_DIMENSION_LIMIT: usize = 6;
const VARIABLE_LIMIT: usize = 5000;

pub fn parse(path: &Path, text: &str) -> Result<Model, TextError> {
    let parser = &mut Parser::new(text, None)?;
    let scope = Scope::new(Place::Model, Exact::ONE);
    let mut model = Builder {
        scope,
        variables: Vec::new(),
        assigned: BTreeSet::new(),
        counters: Vec::new(),
        rounded_constant: None,
    };
    model.declare("dt", Role::StepLength, 0..0)?;
    let mut body = Vec::new();
    while parser.peek().lexeme != Lexeme::End {
        if is_declaration(parser) {
            model.declaration(parser)?;
        } else {
            model.statement(parser, &mut body)?;
        }
    }
    let Builder { variables, rounded_constant, scope, .. } = model;
    Ok(Model { text: text.to_owned(), variables, body, rounded_constant, texts: scope.texts, ..Model::empty(path) })
}

fn is_declaration(parser: &Parser) -> bool {
    DECLARATIONS.contains(&parser.spelling()) && matches!(parser.ahead(1).lexeme, Lexeme::Word(_) | Lexeme::Quoted(_))
}

struct Builder {
    scope: Scope,
    variables: Vec<Variable>,
    /// The locals that have a value on every path to this point.
    assigned: BTreeSet<usize>,
    /// The variables of the `for` loops around this point.
    counters: Vec<usize>,
    rounded_constant: Option<Span>,
}

impl Builder {
    fn claim(&self, name: &str, span: &Span) -> Result<(), TextError> {
        match self.scope.names.contains_key(name) {
            true => Err(TextError::new(span.clone(), format!("the name `{name}` is taken"), "choose another name")),
            false => Ok(()),
        }
    }

    fn declare(&mut self, name: &str, role: Role, span: Span) -> Result<usize, TextError> {
        self.claim(name, &span)?;
        self.scope.define(name, Node::Variable(self.variables.len()), false);
        self.add_variable(name, role, span)
    }

    fn add_variable(&mut self, name: &str, role: Role, span: Span) -> Result<usize, TextError> {
        if self.variables.len() >= VARIABLE_LIMIT {
            return Err(TextError::new(span, format!("a model has at most {VARIABLE_LIMIT} variables"), "reuse some"));
        }
        self.variables.push(Variable::new(name, role, span));
        Ok(self.variables.len() - 1)
    }

    fn declaration(&mut self, parser: &mut Parser) -> Result<(), TextError> {
        let keyword = parser.spelling().to_owned();
        parser.advance();
        loop {
            let (name, span) = parser.name()?;
            self.claim(&name, &span)?;
            match keyword.as_str() {
                "function" => self.function(parser, name)?,
                "table" => self.table(parser, name)?,
                "const" => {
                    parser.expect("=", "write `const k = 2`")?;
                    let (value, is_text) = self.constant(parser)?;
                    self.scope.define(&name, Node::Number(value), is_text);
                }
                "input" => _ = self.declare(&name, Role::Input, span)?,
                "output" => self.variable(parser, &name, Role::Output, span)?,
                "state" => self.variable(parser, &name, Role::State, span)?,
                _ => self.variable(parser, &name, Role::Parameter, span)?,
            }
            if !parser.eat(",") {
                return Ok(());
            }
        }
    }

    fn variable(&mut self, parser: &mut Parser, name: &str, role: Role, span: Span) -> Result<(), TextError> {
        let index = self.declare(name, role, span)?;
        if parser.eat("=") || parser.eat(":=") {
            let (value, is_text) = match role {
                Role::Parameter => self.constant(parser)?,
                _ => (self.constant_number(parser)?, false),
            };
            self.scope.define(name, Node::Variable(index), is_text);
            (self.variables[index].initial, self.variables[index].is_text) = (Some(value), is_text);
        }
        if role == Role::State {
            self.variables[index].grid = self.grid(parser)?;
        }
        Ok(())
    }

    fn grid(&mut self, parser: &mut Parser) -> Result<Option<Exact>, TextError> {
        if parser.peek().starts_line || !parser.eat("grid") {
            return Ok(None);
        }
        let start = parser.peek().span.start;
        let grid = Some(self.constant_number(parser)?).filter(|grid| *grid > Exact::ZERO);
        grid.map(Some)
            .ok_or_else(|| TextError::new(parser.since(start), "a grid must be above zero", "write `grid 0.1`"))
    }

    /// A value that is known without running the model, and whether it is text.
    fn constant(&mut self, parser: &mut Parser) -> Result<(Exact, bool), TextError> {
        let parsed = parser.expression()?;
        let is_text = self.scope.is_text(&parsed);
        let resolved = if is_text { self.scope.text(parsed)? } else { self.scope.number(parsed)? };
        Ok((self.fixed_value(&resolved)?, is_text))
    }

    fn constant_number(&mut self, parser: &mut Parser) -> Result<Exact, TextError> {
        let resolved = self.scope.number(parser.expression()?)?;
        self.fixed_value(&resolved)
    }

    fn fixed_value(&mut self, expression: &Expr) -> Result<Exact, TextError> {
        let varies = |node: &Node| matches!(node, Node::Variable(_) | Node::Chance | Node::Normal | Node::Lookup(_));
        if let Some(part) = expression.find(&varies) {
            return Err(TextError::new(
                part.span.clone(),
                "this must be a constant",
                "use numbers and `const` names here",
            ));
        }
        if self.rounded_constant.is_none() && is_rounded(expression) {
            self.rounded_constant = Some(expression.span.clone());
        }
        let fixed = value(expression, 0, &|_, _| Exact::ZERO);
        fixed.map_err(|trap| {
            TextError::new(expression.span.clone(), format!("this constant {trap}"), "fix the calculation")
        })
    }

    fn arguments(parser: &mut Parser) -> Result<Vec<(String, Span)>, TextError> {
        parser.expect("(", "name the arguments in brackets, as in `dose(speed, load)`")?;
        parser.list(")", Parser::name)
    }

    fn function(&mut self, parser: &mut Parser, name: String) -> Result<(), TextError> {
        let arguments = Self::arguments(parser)?;
        parser.expect("=", "write `function dose(x) = x^2`")?;
        let mut hidden = Vec::new();
        for (index, (argument, _)) in arguments.iter().enumerate() {
            hidden.push((argument, self.scope.names.remove(argument)));
            self.scope.define(argument, Node::Name { name: format!("#{index}"), primed: false }, false);
        }
        let body = self.scope.number(parser.expression()?)?;
        for (argument, meaning) in hidden.into_iter().rev() {
            self.scope.names.remove(argument);
            self.scope.names.extend(meaning.map(|meaning| (argument.clone(), meaning)));
        }
        self.scope.names.insert(name, Meaning::Function(arguments.len(), body));
        Ok(())
    }

    fn table(&mut self, parser: &mut Parser, name: String) -> Result<(), TextError> {
        let start = parser.peek().span.start;
        let dimensions = Self::arguments(parser)?.len();
        if !(1..=TABLE_DIMENSION_LIMIT).contains(&dimensions) {
            let cause = format!("a table has 1 to {TABLE_DIMENSION_LIMIT} arguments");
            return Err(TextError::new(parser.since(start), cause, "write `table dose(speed) = { 0: 1, 100: 2 }`"));
        }
        let stepwise = parser.eat("stepwise");
        parser.expect("=", "write `table dose(speed) = { 0: 1, 100: 2 }`")?;
        let table = self.entries(parser, dimensions, stepwise)?;
        self.scope.names.insert(name, Meaning::Table(Arc::new(table)));
        Ok(())
    }

    fn entries(&mut self, parser: &mut Parser, dimensions: usize, stepwise: bool) -> Result<Table<Exact>, TextError> {
        const FIX: &str = "write { key: value, ... }, with one level of braces for each argument";
        if dimensions == 0 {
            return Ok(Table::Value(self.constant_number(parser)?));
        }
        let opening = parser.peek().span.clone();
        parser.expect("{", FIX)?;
        let mut keys: Vec<Exact> = Vec::new();
        let entries = parser.list("}", |parser| {
            let start = parser.peek().span.start;
            let key = self.constant_number(parser)?;
            if keys.last().is_some_and(|last| last.to_f64() >= key.to_f64()) {
                return Err(TextError::new(parser.since(start), "a table's keys must ascend", "sort them, each once"));
            }
            keys.push(key);
            parser.expect(":", FIX)?;
            self.entries(parser, dimensions - 1, stepwise)
        })?;
        match entries.is_empty() {
            true => Err(TextError::new(opening, "this table is empty", FIX)),
            false => Ok(Table::Axis { keys, entries, stepwise }),
        }
    }

    fn expression(&mut self, parser: &mut Parser) -> Result<Expr, TextError> {
        let parsed = parser.expression()?;
        self.checked(parsed)
    }

    fn checked(&mut self, parsed: Expr) -> Result<Expr, TextError> {
        let resolved = self.scope.number(parsed)?;
        let unset = |index: &usize| self.variables[*index].role == Role::Local && !self.assigned.contains(index);
        if let Some(Expr { node: Node::Variable(index), span, .. }) =
            resolved.find(&|node| matches!(node, Node::Variable(index) if unset(index)))
        {
            let name = &self.variables[*index].name;
            let fix = format!("assign it on every path, or declare `state {name} := 0` to keep it between steps");
            return Err(TextError::new(span.clone(), format!("`{name}` may have no value here"), fix));
        }
        Ok(resolved)
    }

    /// Statements up to `end` or `else`, and the locals that have a value after them.
    fn block(&mut self, parser: &mut Parser, opening: &Span) -> Result<(Vec<Statement>, BTreeSet<usize>), TextError> {
        let before = self.assigned.clone();
        let mut block = Vec::new();
        while !matches!(parser.spelling(), "end" | "else") {
            if parser.peek().lexeme == Lexeme::End {
                return Err(TextError::new(opening.clone(), "this block is never closed", "add its `end`"));
            }
            if is_declaration(parser) {
                return Err(parser.unexpected("a statement", "declare names outside every `if` and loop"));
            }
            parser.nested(|parser| self.statement(parser, &mut block))?;
        }
        Ok((block, std::mem::replace(&mut self.assigned, before)))
    }

    fn statement(&mut self, parser: &mut Parser, block: &mut Vec<Statement>) -> Result<(), TextError> {
        let opening = parser.peek().span.clone();
        if parser.eat("if") {
            block.push(self.conditional(parser, &opening)?);
            close(parser, "if")
        } else if parser.eat("while") {
            let condition = self.expression(parser)?;
            parser.expect("do", "write `while condition do ... end`")?;
            block.push(Statement::While { condition, body: self.block(parser, &opening)?.0 });
            close(parser, "while")
        } else if parser.eat("for") {
            self.counted_loop(parser, &opening, block)?;
            close(parser, "for")
        } else if parser.eat(";") {
            Ok(())
        } else {
            self.assignment(parser).map(|statement| block.push(statement))
        }
    }

    fn conditional(&mut self, parser: &mut Parser, opening: &Span) -> Result<Statement, TextError> {
        let (mut arms, mut otherwise) = (Vec::new(), Vec::new());
        let mut outcomes = Vec::new();
        loop {
            let condition = self.expression(parser)?;
            parser.expect("then", "write `if condition then ... end`")?;
            let (body, assigned) = self.block(parser, opening)?;
            arms.push((condition, body));
            outcomes.push(assigned);
            if !parser.eat("else") {
                break;
            }
            if parser.peek().starts_line || !parser.eat("if") {
                (otherwise, self.assigned) = self.block(parser, opening)?;
                break;
            }
        }
        self.assigned.retain(|local| outcomes.iter().all(|assigned| assigned.contains(local)));
        Ok(Statement::If { arms, otherwise })
    }

    /// `for i in a..b`, both ends included and the upper one evaluated once.
    fn counted_loop(
        &mut self,
        parser: &mut Parser,
        opening: &Span,
        block: &mut Vec<Statement>,
    ) -> Result<(), TextError> {
        const FIX: &str = "write `for i in 1..10 do ... end`";
        let (name, span) = parser.name()?;
        parser.expect("in", FIX)?;
        let first = self.expression(parser)?;
        parser.expect("..", FIX)?;
        let last = self.expression(parser)?;
        parser.expect("do", FIX)?;
        let limit = self.add_variable(&format!("last {name}"), Role::Local, span.clone())?;
        let counter = self.target(&name, span)?;
        self.counters.push(counter);
        let (mut body, _) = self.block(parser, opening)?;
        self.counters.pop();
        let leaf = |node| Expr::leaf(node, opening.clone());
        let with_counter =
            |op, other| Expr::new(Node::Apply(op), vec![leaf(Node::Variable(counter)), leaf(other)], opening.clone());
        body.push(Statement::Assign { target: counter, value: with_counter(Op::Add, Node::Number(Exact::ONE)) });
        block.extend([
            Statement::Assign { target: limit, value: last },
            Statement::Assign { target: counter, value: first },
            Statement::While { condition: with_counter(Op::AtMost, Node::Variable(limit)), body },
        ]);
        Ok(())
    }

    fn assignment(&mut self, parser: &mut Parser) -> Result<Statement, TextError> {
        let (name, span) = parser.name().map_err(|_| {
            parser.unexpected("a statement", "start with a name and `:=`, or with `if`, `while` or `for`")
        })?;
        if parser.eat(":in") {
            let options = self.options(parser)?;
            return Ok(Statement::Choose {
                options,
                span: parser.since(span.start),
                target: self.target(&name, span)?,
            });
        }
        if matches!(parser.peek().lexeme, Lexeme::Word(_)) && !parser.peek().starts_line {
            return Err(TextError::new(span, format!("`{name}` is not a declaration"), suggest(&name, DECLARATIONS)));
        }
        parser.expect(":=", "assign with `:=`, or choose with `:in`")?;
        let value = self.expression(parser)?;
        Ok(Statement::Assign { target: self.target(&name, span)?, value })
    }

    fn options(&mut self, parser: &mut Parser) -> Result<Options, TextError> {
        let start = parser.peek().span.start;
        if parser.eat("{") {
            let members = parser.list("}", |parser| self.expression(parser))?;
            return match members.is_empty() {
                true => Err(TextError::new(parser.since(start), "there is nothing to choose from", "list some values")),
                false => Ok(Options::Set(members)),
            };
        }
        match parser.interval()? {
            (Node::Within { low_open: false, high_open: false }, low, high) => {
                Ok(Options::Interval { low: self.checked(low)?, high: self.checked(high)?, grid: self.grid(parser)? })
            }
            _ => Err(TextError::new(parser.since(start), "a choice takes a closed interval", "write [low, high]")),
        }
    }

    /// The variable that an assignment to `name` writes; a new name is a local.
    fn target(&mut self, name: &str, span: Span) -> Result<usize, TextError> {
        let index = match self.scope.names.get(name) {
            None => self.declare(name, Role::Local, span)?,
            Some(Meaning::Value(Expr { node: Node::Variable(index), .. }, _))
                if matches!(self.variables[*index].role, Role::Output | Role::State | Role::Local)
                    && !self.counters.contains(index) =>
            {
                *index
            }
            Some(_) => {
                let fix = "only outputs, state and local variables change; copy it to a new name";
                return Err(TextError::new(span, format!("`{name}` cannot be assigned"), fix));
            }
        };
        self.assigned.insert(index);
        Ok(index)
    }
}

/// `end`, or `end if` and the like on one line.
fn close(parser: &mut Parser, keyword: &str) -> Result<(), TextError> {
    parser.expect("end", "close the block with `end`")?;
    if !parser.peek().starts_line {
        parser.eat(keyword);
    }
    Ok(())
}

fn is_rounded(constant: &Expr) -> bool {
    let is_whole = |exponent| value(exponent, 0, &|_, _| Exact::ZERO).is_ok_and(|exponent| exponent.to_i64().is_some());
    match constant.node {
        Node::Apply(Op::Sqrt | Op::Exp | Op::Ln | Op::Sin | Op::Cos | Op::Tanh) => true,
        Node::Apply(Op::Power) if !is_whole(&constant.operands[1]) => true,
        _ => constant.operands.iter().any(is_rounded),
    }
}
