//! What a host must know to start a command.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::template::{Piece, Template};
use crate::controller::wine::Wine;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    /// For each parameter set, since a parameter may choose the program.
    pub executables: Vec<PathBuf>,
    pub arguments: Vec<Template>,
    pub env: Vec<(String, Template)>,
    pub keep_alive: bool,
    /// For those of the executables that are Windows programs.
    pub wine: Option<Box<Wine>>,
}

impl Program {
    pub fn templates(&self) -> impl Iterator<Item = &Template> {
        self.arguments.iter().chain(self.env.iter().map(|(_, value)| value))
    }

    pub fn uses_files(&self) -> bool {
        self.uses(&Piece::Input) || self.uses(&Piece::Output)
    }

    pub fn uses(&self, piece: &Piece) -> bool {
        self.templates().any(|template| template.has(piece))
    }
}
