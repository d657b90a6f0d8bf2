//! The values that a machine is made of, each stored once and known by its number.

use super::budget::{Account, Budget, Limits};
use super::intern::Interner;
use crate::contract::Digits;
use crate::exact::Exact;
use crate::format::Fault;
use crate::trace::Trace;

/// An exact number.
pub type Value = u32;
/// A list of values: the inputs of one step (a letter), or its outputs.
pub type Row = u32;
/// A state of a machine. Its source knows what it stands for.
pub type State = u32;
/// The set of moves that a state, or a set of states, has on a letter. It is never empty.
pub type Reaction = u32;

/// Stands in a row for a measure that has no value.
pub const UNDEFINED: Value = Value::MAX;

/// The letter that ends a run. The output on it is the measures.
pub const END: Row = Row::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Move {
    pub output: Row,
    pub next: State,
}

/// The output of a move whose `next` numbers a trouble. Such moves sort last.
const TROUBLE: Row = Row::MAX;

impl Move {
    pub fn is_trouble(self) -> bool {
        self.output == TROUBLE
    }
}

/// What a step may end in, other than outputs.
#[derive(Debug, Clone, PartialEq)]
pub enum Trouble {
    Fault(Fault),
    /// The model does not say what happens. The text completes "the model ...".
    Gap(String),
}

impl From<Fault> for Trouble {
    /// A plant that fails leaves open what the controller would have done.
    fn from(fault: Fault) -> Self {
        if fault.in_plant { Self::Gap(format!("{},", fault.cause)) } else { Self::Fault(fault) }
    }
}

impl Trouble {
    /// Stands for the inputs that a black box is spared after a timeout.
    pub fn untried() -> Self {
        Self::Gap("had hung on another input, and was not run".to_owned())
    }
}

/// How the machine may differ from what it was made of.
#[derive(Debug, Clone, Default)]
pub struct Fidelity {
    /// Some values were calculated in floating point.
    pub floating: bool,
    /// The outputs are those that a black box printed.
    pub sampled: bool,
    /// How it rounds each of them, where that is known.
    pub digits: Vec<Digits>,
    /// A black box's states are those that it saved.
    pub saved: bool,
    /// A state or the end of an interval was moved onto its grid.
    pub rounded: bool,
    /// The variables whose values were rounded on their way from one step to the next.
    pub rounded_states: Vec<String>,
    /// The widest grid that stood for an interval; 0 if none did.
    pub interval_grid: f64,
    /// The runs or single steps that a black box made.
    pub runs: u64,
}

impl Fidelity {
    pub fn is_approximate(&self) -> bool {
        self.rounded || self.interval_grid > 0.0
    }
}

pub struct Store {
    pub budget: Budget,
    pub fidelity: Fidelity,
    values: Interner<Exact>,
    floats: Vec<f64>,
    pub rows: Interner<Value>,
    pub reactions: Interner<Move>,
    causes: Interner<u8>,
    troubles: Vec<Trouble>,
    account: Account,
}

impl Store {
    pub fn new(limits: &Limits) -> Self {
        let budget = Budget::new(limits);
        Self {
            values: Interner::new(&budget),
            floats: Vec::new(),
            rows: Interner::new(&budget),
            reactions: Interner::new(&budget),
            causes: Interner::new(&budget),
            troubles: Vec::new(),
            account: budget.account(),
            budget,
            fidelity: Fidelity::default(),
        }
    }

    pub fn value(&mut self, number: &Exact) -> Value {
        let value = self.values.intern(std::slice::from_ref(number));
        if value as usize == self.floats.len() {
            self.floats.push(number.to_f64());
            self.account
                .add(size_of::<f64>() + if number.bits() <= 128 { 0 } else { 160 + number.bits() as usize / 4 });
        }
        value
    }

    pub fn exact(&self, value: Value) -> &Exact {
        &self.values[value][0]
    }

    pub fn defined(&self, value: Value) -> Option<&Exact> {
        (value != UNDEFINED).then(|| self.exact(value))
    }

    /// NaN for `UNDEFINED`.
    pub fn float(&self, value: Value) -> f64 {
        self.floats.get(value as usize).copied().unwrap_or(f64::NAN)
    }

    pub fn row<'a>(&mut self, numbers: impl IntoIterator<Item = &'a Exact>) -> Row {
        let values: Vec<Value> = numbers.into_iter().map(|number| self.value(number)).collect();
        self.rows.intern(&values)
    }

    pub fn exacts(&self, row: Row) -> impl Iterator<Item = &Exact> {
        self.rows[row].iter().map(|&value| self.exact(value))
    }

    pub fn floats(&self, row: Row) -> impl Iterator<Item = f64> {
        self.rows[row].iter().map(|&value| self.float(value))
    }

    /// The row with only the `kept` values, so that the others make no states.
    pub fn masked(&mut self, row: Row, kept: &[bool]) -> Row {
        let mask = |(&value, &kept): (&Value, &bool)| if kept { value } else { UNDEFINED };
        let values: Vec<Value> = self.rows[row].iter().zip(kept).map(mask).collect();
        self.rows.intern(&values)
    }

    /// The first `width` values of each row, a step each.
    pub fn trace(&self, rows: &[Row], width: usize) -> Trace {
        let mut trace = Trace::zeros(width, rows.len());
        for (step, &row) in rows.iter().enumerate() {
            self.floats(row).take(width).enumerate().for_each(|(signal, value)| trace.set(signal, step, value));
        }
        trace
    }

    /// The moves that give outputs.
    pub fn sound_moves(&self, reaction: Reaction) -> &[Move] {
        let moves = &self.reactions[reaction];
        &moves[..moves.partition_point(|step| !step.is_trouble())]
    }

    pub fn troubled_move(&mut self, trouble: Trouble) -> Move {
        let (Trouble::Fault(Fault { cause, .. }) | Trouble::Gap(cause)) = &trouble;
        let number = self.causes.intern(cause.as_bytes());
        if number as usize == self.troubles.len() {
            self.account.add(size_of::<Trouble>() + cause.len());
            self.troubles.push(trouble);
        }
        Move { output: TROUBLE, next: number }
    }

    /// The reaction with these moves. Without any, it is a gap that `describe` words.
    pub fn reaction(&mut self, moves: &mut Vec<Move>, describe: impl FnOnce() -> String) -> Reaction {
        if moves.is_empty() {
            moves.push(self.troubled_move(Trouble::Gap(describe())));
        }
        self.reactions.intern_set(moves)
    }

    pub fn troubled(&mut self, trouble: Trouble) -> Reaction {
        let only = self.troubled_move(trouble);
        self.reactions.intern(&[only])
    }

    fn troubles(&self, reaction: Reaction) -> impl Iterator<Item = &Trouble> {
        let troubled = self.reactions[reaction].iter().rev().take_while(|step| step.is_trouble());
        troubled.map(|step| &self.troubles[step.next as usize])
    }

    /// A fault that the reaction can end in, or else a gap that it has.
    pub fn trouble(&self, reaction: Reaction) -> Option<&Trouble> {
        self.troubles(reaction).min_by_key(|trouble| matches!(trouble, Trouble::Gap(_)))
    }

    pub fn has_gap(&self, reaction: Reaction) -> bool {
        self.troubles(reaction).any(|trouble| matches!(trouble, Trouble::Gap(_)))
    }
}
