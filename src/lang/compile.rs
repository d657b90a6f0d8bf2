//! A model's tree into a register program.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::program::Instruction;
use super::{Choice, Expr, Model, Node, Number, Op, Options, Program, Span, Statement, Table};
use crate::exact::Exact;

impl Model {
    pub fn compile<N: Number>(&self) -> Program<N> {
        let mut compiler = Compiler::new(self);
        compiler.block(&self.body);
        compiler.program
    }

    /// Compiles `sections` in place of the body. Each begins at the instruction that is given for it, and the program
    /// is done at its end.
    pub fn compile_sections<N: Number>(&self, sections: &[Vec<Statement>]) -> (Program<N>, Vec<usize>) {
        let mut compiler = Compiler::new(self);
        let mut starts = Vec::new();
        let mut exits = Vec::new();
        for section in sections {
            starts.push(compiler.program.code.len());
            compiler.block(section);
            exits.push(compiler.emit(Instruction::Jump(0), &(0..0)));
        }
        compiler.land(exits);
        (compiler.program, starts)
    }
}

struct Compiler<N> {
    program: Program<N>,
    constants: FxHashMap<Exact, u32>,
    tables: FxHashMap<*const Table<Exact>, u32>,
}

impl<N: Number> Compiler<N> {
    fn new(model: &Model) -> Self {
        let registers = vec![N::from_truth(false); model.variables.len()];
        let program =
            Program { code: Vec::new(), spans: Vec::new(), registers, tables: Vec::new(), choices: Vec::new() };
        Self { program, constants: FxHashMap::default(), tables: FxHashMap::default() }
    }

    /// Returns the instruction's place.
    fn emit(&mut self, instruction: Instruction, span: &Span) -> usize {
        self.program.code.push(instruction);
        self.program.spans.push(span.clone());
        self.program.code.len() - 1
    }

    /// Makes the jumps at these places land on the next instruction.
    fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        let here = self.program.code.len() as u32;
        for jump in jumps {
            *self.program.code[jump].first_field() = here;
        }
    }

    fn register(&mut self, value: &Exact) -> u32 {
        self.program.registers.push(N::from_exact(value));
        self.program.registers.len() as u32 - 1
    }

    fn constant(&mut self, value: &Exact) -> u32 {
        let register = self.constants.get(value).copied().unwrap_or_else(|| self.register(value));
        self.constants.insert(value.clone(), register);
        register
    }

    fn block(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign { target, value } => self.assign(*target as u32, value),
                Statement::Choose { target, options, span } => {
                    let choice = match options {
                        Options::Interval { low, high, grid } => Choice::Interval {
                            low: self.value(low) as usize,
                            high: self.value(high) as usize,
                            grid: grid.clone(),
                        },
                        Options::Set(members) => Choice::Set(members.iter().map(|m| self.value(m) as usize).collect()),
                    };
                    self.choose(*target as u32, choice, span);
                }
                Statement::If { arms, otherwise } => {
                    let mut exits = Vec::new();
                    for (index, (condition, body)) in arms.iter().enumerate() {
                        let skips = self.jumps_unless(condition);
                        self.block(body);
                        if index + 1 < arms.len() || !otherwise.is_empty() {
                            exits.push(self.emit(Instruction::Jump(0), &condition.span));
                        }
                        self.land(skips);
                    }
                    self.block(otherwise);
                    self.land(exits);
                }
                Statement::While { condition, body } => {
                    let head = self.program.code.len() as u32;
                    let exits = self.jumps_unless(condition);
                    self.block(body);
                    self.emit(Instruction::Repeat(head), &condition.span);
                    self.land(exits);
                }
            }
        }
    }

    fn choose(&mut self, target: u32, choice: Choice, span: &Span) {
        self.emit(Instruction::Choose(target, self.program.choices.len() as u32), span);
        self.program.choices.push(choice);
    }

    /// Code that falls through where `condition` holds. Returns the jumps that it takes otherwise.
    fn jumps_unless(&mut self, condition: &Expr) -> Vec<usize> {
        let Expr { node, operands, span, .. } = condition;
        match node {
            Node::And => [self.jumps_unless(&operands[0]), self.jumps_unless(&operands[1])].concat(),
            Node::Or => {
                let to_second = self.jumps_unless(&operands[0]);
                let holds = self.emit(Instruction::Jump(0), span);
                self.land(to_second);
                let fails = self.jumps_unless(&operands[1]);
                self.land([holds]);
                fails
            }
            Node::Apply(op @ (Op::Less | Op::AtMost)) => {
                let (a, b) = (self.value(&operands[0]), self.value(&operands[1]));
                vec![self.jump_unless_below(*op == Op::Less, a, b, span)]
            }
            Node::Within { low_open, high_open } => {
                let [member, low, high] = [0, 1, 2].map(|index| self.value(&operands[index]));
                let too_low = self.jump_unless_below(*low_open, low, member, span);
                vec![too_low, self.jump_unless_below(*high_open, member, high, span)]
            }
            Node::Among => {
                let (member, equal, found) =
                    (self.value(&operands[0]), self.register(&Exact::ZERO), self.register(&Exact::ZERO));
                let no = self.constant(&Exact::ZERO);
                self.emit(Instruction::Copy(found, no), span);
                for candidate in &operands[1..] {
                    let candidate = self.value(candidate);
                    self.emit(Instruction::Apply(equal, member, candidate, Op::Equal), span);
                    self.emit(Instruction::Add(found, found, equal), span);
                }
                vec![self.emit(Instruction::JumpUnless(0, found), span)]
            }
            _ => {
                let value = self.value(condition);
                vec![self.emit(Instruction::JumpUnless(0, value), span)]
            }
        }
    }

    fn jump_unless_below(&mut self, strictly: bool, a: u32, b: u32, span: &Span) -> usize {
        let jump = if strictly { Instruction::JumpUnlessLess } else { Instruction::JumpUnlessAtMost };
        self.emit(jump(0, a, b), span)
    }

    /// The register that holds the value of `expr`.
    fn value(&mut self, expr: &Expr) -> u32 {
        match &expr.node {
            Node::Variable(variable) => *variable as u32,
            Node::Number(number) => self.constant(number),
            _ => {
                let temporary = self.register(&Exact::ZERO);
                self.assign(temporary, expr);
                temporary
            }
        }
    }

    /// Only the last instruction of each path writes `target`, so `expr` may read it.
    fn assign(&mut self, target: u32, expr: &Expr) {
        let Expr { node, operands, span, .. } = expr;
        let instruction = match node {
            Node::Variable(_) | Node::Number(_) => Instruction::Copy(target, self.value(expr)),
            Node::Apply(op) => {
                let a = self.value(&operands[0]);
                let b = operands.get(1).map_or(a, |operand| self.value(operand));
                match op {
                    Op::Add => Instruction::Add(target, a, b),
                    Op::Subtract => Instruction::Subtract(target, a, b),
                    Op::Multiply => Instruction::Multiply(target, a, b),
                    Op::Divide => Instruction::Divide(target, a, b),
                    Op::Min => Instruction::Min(target, a, b),
                    Op::Max => Instruction::Max(target, a, b),
                    _ => Instruction::Apply(target, a, b, *op),
                }
            }
            Node::Lookup(table) => self.lookup(target, table, operands),
            Node::Chance => {
                let probability = self.value(&operands[0]) as usize;
                return self.choose(target, Choice::Chance(probability), span);
            }
            Node::Normal => {
                let [mean, deviation] = [0, 1].map(|index| self.value(&operands[index]) as usize);
                return self.choose(target, Choice::Normal { mean, deviation }, span);
            }
            Node::If => return self.select(target, &operands[0], &operands[1], &operands[2]),
            Node::And | Node::Or | Node::Within { .. } | Node::Among => {
                let [yes, no] = [Exact::ONE, Exact::ZERO].map(|truth| Expr::leaf(Node::Number(truth), span.clone()));
                return self.select(target, expr, &yes, &no);
            }
            other => unreachable!("resolving keeps {other:?} out of models"),
        };
        self.emit(instruction, span);
    }

    fn select(&mut self, target: u32, condition: &Expr, then: &Expr, otherwise: &Expr) {
        let skips = self.jumps_unless(condition);
        self.assign(target, then);
        let exit = self.emit(Instruction::Jump(0), &condition.span);
        self.land(skips);
        self.assign(target, otherwise);
        self.land([exit]);
    }

    fn lookup(&mut self, target: u32, table: &Arc<Table<Exact>>, arguments: &[Expr]) -> Instruction {
        let index = *self.tables.entry(Arc::as_ptr(table)).or_insert_with(|| {
            self.program.tables.push(table.convert());
            self.program.tables.len() as u32 - 1
        });
        if let [only] = arguments {
            return Instruction::Lookup(target, index, self.value(only));
        }
        let neighbours: Vec<u32> = arguments.iter().map(|_| self.register(&Exact::ZERO)).collect();
        for (register, argument) in neighbours.iter().zip(arguments) {
            self.assign(*register, argument);
        }
        Instruction::Lookup(target, index, neighbours[0])
    }
}
