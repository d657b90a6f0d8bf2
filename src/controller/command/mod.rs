//! The `command` kind: a program that reads inputs and writes outputs as text.

mod answers;
mod child;
mod driver;
mod feed;
mod line_by_line;
mod program;
mod template;

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::api::Description;
use super::dependencies::{self, Dependency};
use super::files::SourceFile;
use super::options::Options;
use super::process::scratch::absolute;
use super::process::{Foreign, Properties};
use super::wine::Wine;
use super::wine::image::{self, Image};
use crate::error::{Error, Result};
use crate::text::{list, shell_quoted};
use crate::trace::Parameter;
#[cfg(fuzzing)]
pub use answers::{Answers, Form};
pub use driver::CommandDriver;
pub use line_by_line::LineByLine;
pub use program::Program;
use template::{Piece, Template, Values};

/// May add to the `env` of `options`, so that libraries beside the program are found.
pub fn prepare(
    words: &[String],
    keep_alive: bool,
    options: &mut Options,
    parameter_sets: &[Vec<Parameter>],
) -> Result<Foreign<Program>> {
    let Some((first, arguments)) = words.split_first() else {
        return Err(Error::new("the command is empty").fix("name the program, as in `command = [\"./ecu\"]`"));
    };
    let parse = |text: &String| Template::parse(text, &parameter_sets[0]);
    let first = parse(first);
    let values = |parameters| Values { seed: 0, input: Path::new(""), output: Path::new(""), parameters };
    let folder = absolute(&options.folder)?;
    let executables = parameter_sets.iter().map(|set| find_executable(&first.fill(&values(set)), &folder, options));
    let executables: Vec<PathBuf> = executables.collect::<Result<_>>()?;
    let mut files: Vec<PathBuf> = distinct(executables.iter().cloned());
    let mut needed: Vec<Dependency> = files.iter().flat_map(|file| dependencies::find(file, options)).collect();
    needed.sort();
    needed.dedup();
    let links = dependencies::link_hidden(needed.iter(), options)?;
    let windows: Vec<PathBuf> = files.iter().filter(|file| image::is_windows_file(file)).cloned().collect();
    let program = Program {
        wine: (!windows.is_empty()).then(Wine::for_programs).transpose()?.map(Box::new),
        executables,
        arguments: arguments.iter().map(parse).collect(),
        env: options.env.iter().map(|(name, value)| (name.clone(), parse(value))).collect(),
        keep_alive,
    };
    if keep_alive {
        check_kept_alive(&program, &first, parameter_sets)?;
    } else {
        check_parameters_are_passed(&program, &first, parameter_sets)?;
    }
    // A script or a calibration among the arguments is as much the controller as its interpreter is.
    let named = parameter_sets.iter().flat_map(|set| program.arguments.iter().map(|it| it.fill(&values(set))));
    let named = named.map(|argument| folder.join(argument));
    files = distinct(files.into_iter().chain(named.filter(|path| path.is_file() && !is_written(path, options))));
    files.sort_by_key(|file| !file.starts_with(&folder));
    let text = words.iter().map(|word| shell_quoted(word)).collect::<Vec<_>>().join(" ");
    let files = files.iter().map(|file| SourceFile::read(file)).collect();
    let mut description = Description { kind: "command", text, files, ..Description::default() };
    description.add_files(needed.iter().map(Dependency::hashed));
    let mut properties = Properties {
        isolates_runs: !keep_alive,
        is_subprocess: true,
        temporary_folders: Vec::from_iter(links),
        ..Properties::default()
    };
    if let Some(wine) = &program.wine {
        let names = list(windows.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()));
        wine.attach(&names, &mut description, &mut properties);
    }
    Ok(Foreign { program, description, properties })
}

fn distinct(paths: impl Iterator<Item = PathBuf>) -> Vec<PathBuf> {
    let mut seen = HashSet::new();
    paths.filter(|path| seen.insert(path.clone())).collect()
}

/// Whether the scenario opens this file, or a folder apart from its own, for writing. It is then a log or the like.
fn is_written(path: &Path, options: &Options) -> bool {
    let whole = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut writable = options.confinement.write.iter().map(|place| whole(place));
    writable.any(|place| whole(path).starts_with(&place) && !whole(&options.folder).starts_with(&place))
}

/// Comparing parameters that never reach the program would pass without testing anything.
fn check_parameters_are_passed(program: &Program, first: &Template, sets: &[Vec<Parameter>]) -> Result<()> {
    for (index, parameter) in sets[0].iter().enumerate() {
        let name = &parameter.name;
        let piece = Piece::Parameter(index);
        if sets.iter().any(|set| set[index] != *parameter) && !program.uses(&piece) && !first.has(&piece) {
            return Err(Error::new(format!("the parameter `{name}` never reaches the command"))
                .fix(format!("write `{{{name}}}` in one of its arguments or in `env`")));
        }
    }
    Ok(())
}

fn check_kept_alive(program: &Program, first: &Template, sets: &[Vec<Parameter>]) -> Result<()> {
    if !program.templates().chain([first]).all(Template::is_plain) {
        return Err(Error::new("a command that is kept alive starts only once, so it cannot have placeholders")
            .fix("it gets each run's seed and parameters on the line `begin,SEED,name=value`"));
    }
    match sets.iter().flatten().find(|parameter| parameter.to_string().contains([',', '\n', '\r'])) {
        Some(parameter) => Err(Error::new(format!("`{parameter}` does not fit on the `begin` line of a run"))
            .fix("with `keep_alive`, a parameter can hold no comma and no line break")),
        None => Ok(()),
    }
}

/// A name with a slash is relative to the scenario; a bare one is looked up on PATH, and then beside the scenario.
fn find_executable(name: &OsStr, folder: &Path, options: &Options) -> Result<PathBuf> {
    let beside: PathBuf = folder.join(name).components().collect();
    let is_bare = !name.as_encoded_bytes().contains(&b'/');
    let own_path = options.env.iter().find(|(variable, _)| variable == "PATH").map(|(_, path)| path.into());
    let search = own_path.or_else(|| std::env::var_os("PATH")).unwrap_or_else(|| "/usr/bin:/bin".into());
    let mut on_path = std::env::split_paths(&search).map(|entry| folder.join(entry).join(name));
    let path = is_bare.then(|| on_path.find(|path| is_executable(path))).flatten().unwrap_or(beside);
    let name = name.display();
    if !path.is_file() {
        let place = if is_bare { "on PATH or in" } else { "from" };
        let fix = match name.to_string().contains(' ') {
            true => "give the program and each argument as separate strings, as in [\"python3\", \"ecu.py\"]",
            false => "check its spelling, and build or install it first; paths are relative to the scenario",
        };
        return Err(Error::new(format!("cannot find the program `{name}` {place} `{}`", folder.display())).fix(fix));
    }
    if path.extension().is_some_and(|extension| ["so", "dylib", "dll", "fmu"].map(OsStr::new).contains(&extension)) {
        let key = if path.extension() == Some(OsStr::new("fmu")) { "fmu" } else { "library" };
        return Err(Error::new(format!("`{name}` is not a program")).fix(format!("write `{key}` instead of `command`")));
    }
    let mut head = Vec::new();
    let _ = std::fs::File::open(&path).and_then(|file| file.take(256).read_to_end(&mut head));
    if image::is_windows(&head) {
        return match Image::read(&path) {
            Ok(image) if image.is_dll => {
                Err(Error::new(format!("`{name}` is a DLL")).fix("write `library` instead of `command`"))
            }
            Ok(_) => Ok(path),
            Err(what) => {
                Err(Error::new(format!("`{name}` is {what}")).fix("ask for a build for Linux or 64-bit Windows"))
            }
        };
    }
    if !is_executable(&path) {
        return Err(Error::new(format!("the program `{name}` is not executable"))
            .fix(format!("run `chmod +x {}`, or name its interpreter first", shell_quoted(&path.to_string_lossy()))));
    }
    if head.starts_with(b"#!") && head.split(|byte| *byte == b'\n').next().is_some_and(|line| line.ends_with(b"\r")) {
        return Err(Error::new(format!("the script `{name}` has Windows line endings, which break its `#!` line"))
            .fix("name its interpreter first, as in [\"python3\", \"ecu.py\"], or save it with Unix line endings"));
    }
    Ok(path)
}

fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
}
