//! The software under test: one trait, and a file or folder for each kind.

pub mod aiger;
mod api;
mod cache;
mod closed_loop;
mod command;
mod dependencies;
mod files;
mod fmu;
mod hosted;
mod in_process;
mod interpreter;
mod library;
mod model;
mod options;
mod prepare;
mod process;
mod spec;
mod stepwise;
pub mod table;
#[cfg(test)]
mod tests;
mod wine;

#[cfg(fuzzing)]
pub use self::{
    command::{Answers, Form as AnswersForm},
    fmu::log::fill as fill_log_format,
    library::exports::Exports,
};
pub use api::{Controller, Description, Job, Run, Session, Start, Stepper, portable_seed};
pub use closed_loop::Wire;
pub use files::SourceFile;
pub use fmu::{Fmu, Variables as FmuVariables, scenario_for as scenario_for_fmu};
pub use interpreter::model_fault;
pub use library::bound::{Binder, Binding, Declaration, Phase, argument_names, field_names, fields};
pub use library::header::{DraftBinding, draft_binding};
pub use model::Simulated;
pub use options::{Confinement, Options};
pub use prepare::prepare;
pub use spec::{Kind, Loop, Part, Spec};
pub use wine::image::is_windows_file;
