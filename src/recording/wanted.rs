//! What a scenario looks for in a file.

use super::wiring::Wiring;

/// A signal to look for.
#[derive(Debug, Clone, Default)]
pub struct Wanted {
    pub name: String,
    pub unit: String,
    pub role: Role,
    /// Names or numbers of its column, where that is not called `name`. The first that a file has is taken.
    pub columns: Vec<String>,
    pub source: Option<String>,
    /// The column's unit where the file states none that is known.
    pub column_unit: Option<String>,
    /// The seconds by which the column lags behind the event.
    pub delay: f64,
    /// It takes whole numbers only, so it is neither averaged nor interpolated.
    pub is_whole: bool,
    /// One value may stand for the whole run.
    pub holds: bool,
    /// If not, a file may lack it.
    pub is_needed: bool,
    /// Set where it is computed from other signals, and so has no column.
    pub wiring: Option<Wiring>,
}

impl Wanted {
    /// The same signal in a file that has it under its own name and in its own unit.
    pub fn as_written(&self) -> Self {
        Self { columns: Vec::new(), source: None, column_unit: None, delay: 0.0, ..self.clone() }
    }

    /// What its column may be called, the first choice first.
    pub fn names(&self) -> Vec<&str> {
        match self.wiring {
            Some(_) => Vec::new(),
            None if self.columns.is_empty() => vec![&self.name],
            None => self.columns.iter().map(String::as_str).collect(),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Input,
    Output,
    /// One number a run: the column's last value.
    Total,
    /// An input as it is to be driven, which may be given by its corners alone.
    Cycle,
    /// Only the wiring of other signals reads it.
    Operand,
}
