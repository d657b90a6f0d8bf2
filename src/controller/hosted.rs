//! The kinds of controller that run in a host process, and the entry point of the processes that supervise them.

use serde::{Deserialize, Serialize};

use super::process::{self, Driver, Setup};
use super::stepwise::Failure;
use super::{command, fmu, library};

/// What a host must know to start a controller.
#[derive(Serialize, Deserialize)]
pub enum Program {
    Command(command::Program),
    Library(library::Program),
    Fmu(Box<fmu::Program>),
}

/// A supervisor is this same executable, taken over before `main`. So tests, and programs that use the Rust API,
/// need no second binary.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = before_main;

extern "C" fn before_main() {
    process::supervise_if_asked(load);
}

fn load(setup: &Setup) -> Result<Box<dyn Driver + '_>, Failure> {
    let signature = &setup.plan.signature;
    Ok(match setup.plan.program()? {
        Program::Command(program) => Box::new(command::CommandDriver::new(program, setup)?),
        Program::Library(program) => library::load(program, signature)?,
        Program::Fmu(program) => Box::new(fmu::Simulator::new(*program, signature)?),
    })
}
