//! A compiled model: instructions on registers, which run in any arithmetic.

use super::{Number, Op, Span, Table, Trap};
use crate::exact::Exact;

/// One step of a model. Register `i` is the model's variable `i`; constants and temporaries follow.
#[derive(Debug, Clone)]
pub struct Program<N> {
    pub(super) code: Vec<Instruction>,
    pub(super) spans: Vec<Span>,
    pub(super) registers: Vec<N>,
    pub(super) tables: Vec<Table<N>>,
    pub(super) choices: Vec<Choice>,
}

/// The first field is the register written, or the place jumped to. The commonest operations have
/// instructions of their own, which saves a second dispatch.
#[derive(Debug, Clone, Copy)]
pub(super) enum Instruction {
    Add(u32, u32, u32),
    Subtract(u32, u32, u32),
    Multiply(u32, u32, u32),
    Divide(u32, u32, u32),
    Min(u32, u32, u32),
    Max(u32, u32, u32),
    Apply(u32, u32, u32, Op),
    Copy(u32, u32),
    /// A table, and the first of the neighbouring registers that hold its arguments.
    Lookup(u32, u32, u32),
    Choose(u32, u32),
    Jump(u32),
    JumpUnless(u32, u32),
    JumpUnlessLess(u32, u32, u32),
    JumpUnlessAtMost(u32, u32, u32),
    /// The jump back to the head of a loop, which costs fuel.
    Repeat(u32),
}

/// A nondeterministic choice; the numbers are registers.
#[derive(Debug, Clone)]
pub enum Choice {
    /// `grid` is the choice's own; else that of the variable chosen applies.
    Interval {
        low: usize,
        high: usize,
        grid: Option<Exact>,
    },
    Set(Vec<usize>),
    /// 1 with the probability in this register, else 0.
    Chance(usize),
    Normal {
        mean: usize,
        deviation: usize,
    },
}

/// Why a program stopped, with the instruction `at` which it did.
#[derive(Debug)]
pub enum Pause<'p> {
    Done,
    /// Write a choice into the register `target`, and resume at `at + 1`.
    Choose {
        at: usize,
        target: usize,
        choice: &'p Choice,
    },
    Trap {
        at: usize,
        trap: Trap,
    },
    /// Loops have used up the fuel. Resume at `at` to go on.
    OutOfFuel {
        at: usize,
    },
}

impl<N: Number + PartialOrd> Program<N> {
    /// The registers before the first step, from `Model::initial_values`.
    pub fn registers(&self, initial_values: &[Exact]) -> Vec<N> {
        initial_values.iter().map(N::from_exact).chain(self.registers[initial_values.len()..].iter().cloned()).collect()
    }

    /// The source of an instruction.
    pub fn span(&self, at: usize) -> &Span {
        &self.spans[at]
    }

    pub fn is_deterministic(&self) -> bool {
        self.choices.is_empty()
    }

    /// Where the model first chooses, and with which word.
    pub fn first_choice(&self) -> Option<(&Span, &'static str)> {
        let at = self.code.iter().position(|instruction| matches!(instruction, Instruction::Choose(..)))?;
        let word = match self.choices[0] {
            Choice::Interval { .. } | Choice::Set(_) => ":in",
            Choice::Chance(_) => "chance",
            Choice::Normal { .. } => "normal",
        };
        Some((self.span(at), word))
    }

    /// Runs from the instruction `at`; a step starts at 0. Each turn of a loop takes one from `fuel`.
    #[inline]
    pub fn resume(&self, registers: &mut [N], mut at: usize, fuel: &mut u64) -> Pause<'_> {
        macro_rules! store {
            ($target:expr, $value:expr) => {
                match $value {
                    Ok(value) => registers[$target as usize] = value,
                    Err(trap) => return Pause::Trap { at: at - 1, trap },
                }
            };
        }
        macro_rules! apply {
            ($op:expr, $target:expr, $a:expr, $b:expr) => {
                store!($target, N::apply($op, &registers[$a as usize], &registers[$b as usize]))
            };
        }
        while let Some(&instruction) = self.code.get(at) {
            at += 1;
            let mut jump_unless = |holds: bool, place: u32| at = if holds { at } else { place as usize };
            match instruction {
                Instruction::Jump(place) => jump_unless(false, place),
                Instruction::JumpUnless(place, a) => jump_unless(registers[a as usize].truth() == Some(true), place),
                Instruction::JumpUnlessLess(place, a, b) => {
                    jump_unless(registers[a as usize] < registers[b as usize], place);
                }
                Instruction::JumpUnlessAtMost(place, a, b) => {
                    jump_unless(registers[a as usize] <= registers[b as usize], place);
                }
                Instruction::Add(target, a, b) => apply!(Op::Add, target, a, b),
                Instruction::Subtract(target, a, b) => apply!(Op::Subtract, target, a, b),
                Instruction::Multiply(target, a, b) => apply!(Op::Multiply, target, a, b),
                Instruction::Divide(target, a, b) => apply!(Op::Divide, target, a, b),
                Instruction::Min(target, a, b) => apply!(Op::Min, target, a, b),
                Instruction::Max(target, a, b) => apply!(Op::Max, target, a, b),
                Instruction::Apply(target, a, b, op) => apply!(op, target, a, b),
                Instruction::Copy(target, a) => registers[target as usize] = registers[a as usize].clone(),
                Instruction::Lookup(target, table, first) => {
                    store!(target, self.tables[table as usize].lookup(&registers[first as usize..]));
                }
                Instruction::Choose(target, choice) => {
                    return Pause::Choose {
                        at: at - 1,
                        target: target as usize,
                        choice: &self.choices[choice as usize],
                    };
                }
                Instruction::Repeat(_) if *fuel == 0 => return Pause::OutOfFuel { at: at - 1 },
                Instruction::Repeat(place) => (at, *fuel) = (place as usize, *fuel - 1),
            }
        }
        Pause::Done
    }

    /// Whether the step, resumed at `at`, may read `register` before it writes it. With
    /// `read_at_end`, the register is read when the step is done.
    pub fn needs(&self, at: usize, register: usize, read_at_end: bool) -> bool {
        let mut seen = vec![false; self.code.len()];
        let mut pending = vec![at];
        while let Some(at) = pending.pop() {
            let Some(&instruction) = self.code.get(at) else {
                if read_at_end {
                    return true;
                }
                continue;
            };
            if std::mem::replace(&mut seen[at], true) {
                continue;
            }
            if self.reads(instruction, register) {
                return true;
            }
            match instruction {
                Instruction::Jump(place) | Instruction::Repeat(place) => pending.push(place as usize),
                Instruction::JumpUnless(place, _)
                | Instruction::JumpUnlessLess(place, ..)
                | Instruction::JumpUnlessAtMost(place, ..) => pending.extend([place as usize, at + 1]),
                mut writing => pending.extend((*writing.first_field() as usize != register).then_some(at + 1)),
            }
        }
        false
    }

    fn reads(&self, instruction: Instruction, register: usize) -> bool {
        match instruction {
            Instruction::Add(_, a, b)
            | Instruction::Subtract(_, a, b)
            | Instruction::Multiply(_, a, b)
            | Instruction::Divide(_, a, b)
            | Instruction::Min(_, a, b)
            | Instruction::Max(_, a, b)
            | Instruction::Apply(_, a, b, _)
            | Instruction::JumpUnlessLess(_, a, b)
            | Instruction::JumpUnlessAtMost(_, a, b) => [a, b].contains(&(register as u32)),
            Instruction::Copy(_, a) | Instruction::JumpUnless(_, a) => a as usize == register,
            Instruction::Lookup(_, table, first) => {
                (first as usize..first as usize + self.tables[table as usize].dimensions()).contains(&register)
            }
            Instruction::Choose(_, choice) => match &self.choices[choice as usize] {
                Choice::Interval { low: a, high: b, .. } | Choice::Normal { mean: a, deviation: b } => {
                    [*a, *b].contains(&register)
                }
                Choice::Set(members) => members.contains(&register),
                Choice::Chance(probability) => *probability == register,
            },
            Instruction::Jump(_) | Instruction::Repeat(_) => false,
        }
    }
}

impl Instruction {
    pub(super) fn first_field(&mut self) -> &mut u32 {
        match self {
            Self::Add(field, ..)
            | Self::Subtract(field, ..)
            | Self::Multiply(field, ..)
            | Self::Divide(field, ..)
            | Self::Min(field, ..)
            | Self::Max(field, ..)
            | Self::Apply(field, ..)
            | Self::Copy(field, _)
            | Self::Lookup(field, ..)
            | Self::Choose(field, _)
            | Self::Jump(field)
            | Self::JumpUnless(field, _)
            | Self::JumpUnlessLess(field, ..)
            | Self::JumpUnlessAtMost(field, ..)
            | Self::Repeat(field) => field,
        }
    }
}
