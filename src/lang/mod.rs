//! One language for models, measures, contract expressions and LTL standards.
//!
//! Text is cut into tokens (`lexer`), parsed (`parser`, `parse_model`) and its names are resolved
//! (`resolve`). A model is then compiled to a register program, which runs on floating-point or
//! exact numbers alike.

mod ast;
mod columns;
mod compile;
mod compose;
mod formula;
mod lexer;
mod ltl;
mod model;
mod number;
mod parse_model;
mod parser;
mod percentile;
mod program;
mod resolve;
mod table;
#[cfg(test)]
mod tests;

pub use ast::{Expr, Fold, Node, Op, Options, Span, Statement};
pub use columns::Scratch;
pub use compose::Composer;
pub use formula::Formula;
pub use ltl::{Ltl, Prefixes};
pub use model::{Binding, Model, Role, Variable};
pub use number::{Interval, Number, Scalar, Trap};
pub use percentile::percentile;
pub use program::{Choice, Pause, Program};
pub use resolve::Place;
pub use table::Table;

/// The deepest that brackets, operators and blocks may nest.
pub const NESTING_LIMIT: usize = 100;

/// A mistake at a place in a text. Whoever knows the text's file turns it into an `Error`.
#[derive(Debug, Clone)]
pub struct TextError {
    pub span: Span,
    pub cause: String,
    pub fix: String,
}

impl TextError {
    fn new(span: Span, cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { span, cause: cause.into(), fix: fix.into() }
    }
}
