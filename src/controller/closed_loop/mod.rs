//! A controller, a plant and the wiring between them, stepped together as one controller.
//!
//! A `layout` says what is joined. Its models and expressions become one `program`, whose registers hold every signal
//! of the loop. The `engine` runs that program in sections, and steps any foreign part between them. With a foreign
//! part all of this happens within one host, so that no step waits for another process.

mod engine;
mod layout;
mod program;
mod simulated;
mod unlooped;

pub use engine::{Engine, PlantFlag};
pub use layout::{Layout, ModelSource, PartLayout, Wire};
pub use program::LoopProgram;
pub use simulated::SimulatedLoop;
pub use unlooped::Unlooped;
