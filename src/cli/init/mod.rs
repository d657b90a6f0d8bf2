//! `dopetest init`.

mod delivery;
mod joining;
mod part;
mod screening;
mod usual;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use clap::Args;

use self::part::Part;
use self::screening::ScreeningFlags;
use super::exit::Exit;
use super::suite::stem;
use super::terminal;
use crate::controller::scenario_for_fmu;
use crate::error::{Error, Result};
use crate::text::{list, shell_quoted};

/// The scenario that `init` writes, and that a command takes when it is given none.
pub const SCENARIO: &str = "scenario.toml";

const EXAMPLE: [(&str, &str); 2] =
    [(SCENARIO, include_str!("scenario.toml")), ("ecu.model", include_str!("ecu.model"))];

const HELP: &str = "\
Examples:
  dopetest init example
  dopetest init ecu-test --library libecu.so --header ecu.h --plant vehicle.fmu
  dopetest init screening --screening --limit 80 --column \"speed=Roller speed\"

No existing file is ever overwritten.";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// The folder to write to, which is created if necessary [default: the current one]
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Write the scenario for software that is delivered as an FMU
    #[arg(long, value_name = "FILE", group = "controller")]
    fmu: Option<PathBuf>,
    /// Write the scenario for software that is delivered as a library (.so or .dll); needs --header
    #[arg(long, value_name = "FILE", group = "controller", requires = "header")]
    library: Option<PathBuf>,
    /// The library's C header (.h), from which its inputs, outputs and functions are read
    #[arg(long, value_name = "FILE", requires = "library")]
    header: Option<PathBuf>,
    /// A model of the vehicle (.fmu or .model) for the software to control; signals with matching names are connected,
    /// and the others are listed
    #[arg(long, value_name = "FILE", requires = "controller")]
    plant: Option<PathBuf>,
    /// Write a screening programme for a real car: scenarios and driver's cycles for the usual modified tests
    #[arg(long, conflicts_with = "controller")]
    screening: bool,
    #[command(flatten)]
    programme: ScreeningFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let folder = arguments.folder.clone().unwrap_or_default();
    if arguments.screening {
        return write_screening(&folder, &arguments.programme);
    }
    let drafted = arguments.draft(&folder)?;
    let files = drafted.as_ref().map_or(EXAMPLE.to_vec(), |(text, _)| vec![(SCENARIO, text)]);
    write_all(&folder, &files)?;
    let written: Vec<String> = files.iter().map(|(name, _)| folder.join(name).display().to_string()).collect();
    let scenario = if folder.as_os_str().is_empty() { String::new() } else { shell_quoted(&written[0]) };
    let mut message = format!("Wrote {}.", list(&written));
    if let Some((_, left)) = &drafted {
        message += " Open it in a text editor, check the time step, and put in your own standard test and contract.";
        message.extend(left.iter().map(|sentence| format!("\n  - {sentence}")));
    }
    message += &match drafted {
        Some(_) => format!(
            "\nCheck the signals of one run in a spreadsheet, and then test:\n\n  {} --units > standard.csv\n",
            format!("dopetest simulate {scenario}").trim_end()
        ),
        None => "\nTry it:\n\n".to_owned(),
    };
    terminal::print(format!("{message}  dopetest run {scenario}").trim_end());
    Ok(Exit::Success)
}

fn write_screening(folder: &Path, flags: &ScreeningFlags) -> Result<Exit> {
    let files = screening::files(flags)?;
    write_all(folder, &files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>())?;
    terminal::print(&format!(
        "Wrote a screening programme of {} files. Check the lines marked EXAMPLE before anything is driven.\nBegin \
         with {}.",
        files.len(),
        folder.join(screening::GUIDE).display()
    ));
    Ok(Exit::Success)
}

impl Arguments {
    /// The scenario for the user's own controller, if one is named, and what is left to do in it.
    fn draft(&self, folder: &Path) -> Result<Option<(String, Vec<String>)>> {
        let (file, controller) = match (&self.fmu, self.library.as_ref().zip(self.header.as_ref())) {
            (Some(fmu), _) if self.plant.is_none() => {
                return Ok(Some((scenario_for_fmu(fmu, &seen_from(folder, fmu))?, Vec::new())));
            }
            (Some(fmu), _) => (fmu, Part::fmu(fmu, &seen_from(folder, fmu))?),
            (_, Some((library, header))) => (library, Part::library(library, &seen_from(folder, library), header)?),
            (None, None) => return Ok(None),
        };
        let plant = self.plant.as_ref().map(|plant| Part::plant(plant, &seen_from(folder, plant))).transpose()?;
        delivery::scenario(&stem(file), &controller, plant.as_ref()).map(Some)
    }
}

/// The path by which a scenario in `folder`, which need not exist yet, names `file`.
fn seen_from(folder: &Path, file: &Path) -> String {
    // Links among the folders are resolved, since `..` leads to a folder's real parent.
    let resolved = |path: &Path| {
        let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
        let real = |folder: &Path| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?));
        path.ancestors().filter(|ancestor| ancestor.is_dir()).find_map(real).unwrap_or_else(|| path.clone())
    };
    let (folder, file) = (resolved(folder), resolved(file));
    let shared = folder.components().zip(file.components()).take_while(|(ours, its)| ours == its).count();
    let upwards = folder.components().skip(shared).map(|_| Component::ParentDir);
    let relative: PathBuf = upwards.chain(file.components().skip(shared)).collect();
    if shared > 1 { relative } else { file }.to_string_lossy().into_owned()
}

/// Writes every file or none, and never over anything.
fn write_all(folder: &Path, files: &[(&str, &str)]) -> Result<()> {
    let paths: Vec<PathBuf> = files.iter().map(|(name, _)| folder.join(name)).collect();
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::new(format!("`{}` is there already, and is never overwritten", taken.display()))
            .fix("name another folder, as in `dopetest init example`"));
    }
    if folder.is_file() {
        return Err(Error::new(format!("cannot create the folder `{}`, since that is a file", folder.display()))
            .fix("name a new folder here, and give the software to test with --library or --fmu"));
    }
    let elsewhere = "name a folder that you may write to";
    fs::create_dir_all(folder).map_err(|error| Error::io("create the folder", folder, &error).fix(elsewhere))?;
    let mut created = Vec::new();
    for (path, (_, text)) in paths.iter().zip(files) {
        let file = File::create_new(path).inspect(|_| created.push(path));
        if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
            created.into_iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(Error::io("write", path, &error).fix(elsewhere));
        }
    }
    Ok(())
}
