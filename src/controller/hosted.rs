//! The kinds of controller that run in a host process, and the entry point of the processes that supervise them.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use serde::{Deserialize, Serialize};

use super::closed_loop::{Engine, Layout, LoopProgram, PlantFlag, Unlooped};
use super::command::{CommandDriver, LineByLine};
use super::process::{self, Driver, Loader, Setup};
use super::stepwise::{Failure, Signature, Stepwise};
use super::{command, fmu, library};

/// What a host must know to start a controller.
#[derive(Serialize, Deserialize)]
pub enum Program {
    Alone(Code),
    Loop(Box<HostedLoop>),
}

/// One piece of foreign code.
#[derive(Serialize, Deserialize)]
pub enum Code {
    Command(command::Program),
    Library(library::Program),
    Fmu(Box<fmu::Program>),
}

/// A loop, with those of its parts that are foreign code and the signature of each.
#[derive(Serialize, Deserialize)]
pub struct HostedLoop {
    pub layout: Layout,
    pub plant: Option<(Code, Signature)>,
    pub controller: Option<(Code, Signature)>,
}

/// A supervisor is this same executable, taken over before `main`. So tests, and programs that use the Rust API,
/// need no second binary.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = before_main;

extern "C" fn before_main() {
    process::supervise_if_asked(Loader { enter, load });
}

/// A host with a Windows DLL does all its work within Wine.
fn enter(setup: &Setup, work: &mut dyn FnMut()) -> Result<(), Failure> {
    let codes = match setup.plan.program()? {
        Program::Alone(code) => vec![code],
        Program::Loop(parts) => [parts.plant, parts.controller].into_iter().flatten().map(|(code, _)| code).collect(),
    };
    let wine = codes.into_iter().find_map(|code| match code {
        Code::Command(_) => None,
        Code::Library(program) => program.wine.map(|wine| *wine),
        Code::Fmu(program) => program.wine,
    });
    if let Some(wine) = wine {
        return wine.enter(&setup.scratch, work);
    }
    work();
    Ok(())
}

fn load<'a>(setup: &'a Setup, in_plant: &'a AtomicUsize) -> Result<Box<dyn Driver + 'a>, Failure> {
    let signature = &setup.plan.signature;
    Ok(match setup.plan.program()? {
        Program::Alone(Code::Command(program)) => Box::new(CommandDriver::new(program, setup)?),
        Program::Alone(Code::Library(program)) => library::load(program, signature)?,
        Program::Alone(Code::Fmu(program)) => Box::new(fmu::Simulator::new(*program, signature)?),
        Program::Loop(parts) => load_loop(*parts, setup, PlantFlag(in_plant))?,
    })
}

fn load_loop<'a>(
    HostedLoop { layout, plant, controller }: HostedLoop,
    setup: &'a Setup,
    plant_flag: PlantFlag<'a>,
) -> Result<Box<dyn Driver + 'a>, Failure> {
    let Signature { outputs, parameter_sets, .. } = &setup.plan.signature;
    let program = LoopProgram::new(&layout, outputs, parameter_sets)
        .map_err(|error| Failure::unusable(error.cause(), "run it again"))?;
    let program = Arc::new(program);
    plant_flag.set(true);
    let plant = plant.map(|part| load_part(part, setup)).transpose().map_err(Failure::in_plant)?;
    plant_flag.set(false);
    let controller = match controller {
        Some((Code::Command(command), signature)) if !layout.has_feedback() => {
            let driver = CommandDriver::new(command, setup)?;
            return Ok(Box::new(Unlooped::new(program, driver, for_good(signature), plant_flag)));
        }
        other => other.map(|part| load_part(part, setup)).transpose()?,
    };
    Ok(Box::new(Engine::new(program, plant, controller, plant_flag, setup.plan.timeout)))
}

fn load_part((code, signature): (Code, Signature), setup: &Setup) -> Result<Box<dyn Stepwise + '_>, Failure> {
    let signature = for_good(signature);
    Ok(match code {
        Code::Command(program) => Box::new(LineByLine::new(program, signature, setup)?),
        Code::Library(program) => library::load(program, signature)?,
        Code::Fmu(program) => Box::new(fmu::Simulator::new(*program, signature)?),
    })
}

/// A part lives as long as its host.
fn for_good(signature: Signature) -> &'static Signature {
    Box::leak(Box::new(signature))
}
