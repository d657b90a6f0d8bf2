//! Where a machine's moves come from: a model, a table, a circuit, or the black box itself.

mod black_box;
mod circuit;
mod model;
mod recorder;
mod sequences;
mod stepped;
mod table;

pub use circuit::CircuitSource;
pub use model::ModelSource;
pub use recorder::Recorder;
pub use sequences::Sequences;
pub use stepped::Stepped;
pub use table::TableSource;

use super::budget::Explored;
use super::store::{Reaction, Row, State, Store};

/// States are numbered from 0 as they are met. Each belongs to one combination of parameters.
pub trait Source {
    fn initial(&mut self, parameter_set: usize, store: &mut Store) -> Explored<Vec<State>>;

    /// The reaction of `state` to each letter.
    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>>;

    /// How many states have been met.
    fn states(&self) -> usize;

    /// The variable of the state, or of a choice, that has taken the most values, and how many, where it has variables.
    fn widest_state(&self) -> Option<(String, usize)> {
        None
    }
}
