//! The entry points of the targets in `fuzz/`: any bytes, through one parser and on into the code
//! that trusts its result. An error is fine; a panic, a hang or a failed assertion is a bug.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{Args, Command, FromArgMatches};

use crate::cli::{ContractFlags, read_request};
use crate::controller::{Answers, AnswersForm, Exports, Job, Run, Start, fill_log_format, scenario_for_fmu};
use crate::error::Result;
use crate::evidence::Stored;
use crate::exact::Exact;
use crate::hash::hash_file;
use crate::lang::{Formula, Interval, Ltl, Model, Place, Scratch};
use crate::recording::{Dialect, Log, Role, Survey, Wanted, Window};
use crate::scenario::Scenario;
use crate::text::{duration, size};
use crate::trace::{Trace, units};

/// Where the parsers that take a path find their input.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().unwrap().keep());

const SIGNALS: &str = "steps = 3\n[[input]]\nname = 'x'\nrange = [0, 3]\ngrid = 1\n[[output]]\nname = 'y'\ngrid = 1\n\
    [[standard]]\nwhere = 'G(x <= 1)'\n[contract]\nkind = 'clean'\n";

fn write(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path
}

/// An error must be printable too.
fn told<T>(result: Result<T>) -> Option<T> {
    result.inspect_err(|error| assert!(!error.to_string().is_empty())).ok()
}

fn load(text: String) -> Option<Scenario> {
    told(Scenario::parse(Path::new("s.toml"), text, &FOLDER, &BTreeMap::new()))
}

pub fn model(bytes: &[u8]) {
    let Some(model) = told(Model::load(&write("m.model", bytes))) else { return };
    let Some(start) = told(model.initial_values(&[], 1.0)) else { return };
    let (floating, exact) = (model.compile::<f64>(), model.compile::<Exact>());
    floating.resume(&mut floating.registers(&start), 0, &mut 100);
    exact.resume(&mut exact.registers(&start), 0, &mut 3);
}

/// As a measure, a distance, `f`, a condition, an LTL formula, a unit, a time and a size.
pub fn expression(bytes: &[u8]) {
    let (text, names) = (String::from_utf8_lossy(bytes), ["x", "speed", "nox", "throttle"].map(str::to_owned));
    let samples = [0.0, -1.5, 2.0];
    for place in [Place::Measure, Place::Distance, Place::Bound, Place::Condition] {
        let Ok(formula) = Formula::parse(&text, place, &names, &Exact::ONE) else { continue };
        formula.series(&|_| &samples, &mut Scratch::default(), &mut [0.0; 3]);
        let _ = formula.at(2, &|_, step| samples[step]);
        let _ = formula.at(2, &|_, step| Interval(samples[step], 2.0));
        let _ = formula.on_one_step().at(0, &|variable, _| Exact::whole(variable as i64));
    }
    if let Ok(ltl) = Ltl::parse(&text, &names) {
        told(ltl.prefixes(&samples.map(|sample| ltl.letter(&[sample; 4]))));
    }
    let (from, to) = text.split_once(',').unwrap_or((&text, "km/h"));
    told(units::conversion(from, to));
    told(duration(&text));
    size(&text);
}

/// A scenario names files to read, and these must stay within our folder.
fn may_name_other_files(text: &str) -> bool {
    ["\"/", "'/", "\n/", "..", "\\", "~"].iter().any(|start| text.contains(start))
}

/// The scenario that these flags of `dopetest fuzz`, one a line, stand for.
fn from_flags(lines: &str) -> Option<String> {
    let command = ContractFlags::augment_args(Command::new("fuzz").no_binary_name(true));
    let flags = ContractFlags::from_arg_matches(&command.try_get_matches_from(lines.lines()).ok()?).ok()?;
    told(flags.scenario_text(Path::new("ecu"), &[]))
}

pub fn scenario(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let text = if text.starts_with("--") { from_flags(&text) } else { Some(text.into_owned()) };
    if let Some(scenario) = text.filter(|text| !may_name_other_files(text)).and_then(load) {
        scenario.contract.in_words(true);
    }
}

/// The text of `[controller.bind]`.
pub fn binding(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if !may_name_other_files(&text) {
        load(format!("{SIGNALS}[parameters]\np = [1, 2]\n[controller]\nlibrary = 'x.so'\n[controller.bind]\n{text}"));
    }
}

pub fn recording(bytes: &[u8]) {
    let (path, dialect) = (write("recording.csv", bytes), Dialect::default());
    told(Survey::of(&path, &dialect)).map(|survey| survey.facts());
    for role in [Role::Input, Role::Cycle] {
        let speed = Wanted { name: "speed".into(), unit: "km/h".into(), role, is_needed: true, ..Wanted::default() };
        let nox = Wanted { name: "nox".into(), role: Role::Output, ..Wanted::default() };
        if let Some(log) = told(Log::read(&path, &[speed, nox], &dialect, 1.0)) {
            told(log.cut(Window::default())).map(|recorded| recorded.reading.facts());
        }
    }
}

/// An MDF file. Its first bytes are put right, so that every input reaches that reader.
pub fn mdf(bytes: &[u8]) {
    let start: &[u8] = if bytes.starts_with(b"U") { b"UnFinMF " } else { b"MDF     " };
    recording(&[start, bytes.get(start.len()..).unwrap_or_default()].concat());
}

fn run_finite_controller(kind: &str, bytes: &[u8]) -> Option<usize> {
    write(kind, bytes);
    let controller = told(load(format!("{SIGNALS}[controller]\n{kind} = '{kind}'"))?.prepare_controller())?;
    let job = Job { inputs: &Trace::from_columns(&[[0.0, 1.0, 3.0]]), parameters: &[], seed: 0 };
    told(told(controller.session())?.run(&[job], Start::Cold, &mut [Run::default()]))
}

pub fn aiger(bytes: &[u8]) {
    run_finite_controller("aiger", bytes);
}

pub fn transition_table(bytes: &[u8]) {
    run_finite_controller("table", bytes);
}

/// The `modelDescription.xml` of an FMU. The scenario that is written from it must be TOML.
pub fn fmu_description(bytes: &[u8]) {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for name in ["modelDescription.xml", "binaries/linux64/ecu.so", "binaries/x86_64-linux/ecu.so"] {
        archive.start_file(name, options).unwrap();
        archive.write_all(if name.ends_with(".xml") { bytes } else { b"" }).unwrap();
    }
    if let Some(text) = told(scenario_for_fmu(&write("m.fmu", archive.finish().unwrap().get_ref()), "m.fmu")) {
        text.parse::<toml::Table>().unwrap();
        load(text);
    }
}

/// What another process sends: a request to `simulate`, an FMU's log message, or a command's output, which
/// must read the same however its bytes arrive.
pub fn streams(bytes: &[u8]) {
    told(read_request(&mut { bytes }, 2));
    fill_log_format(&String::from_utf8_lossy(bytes), &[c"text".as_ptr() as usize; 6], &[0.5; 6]);
    let names = ["a", "b"].map(str::to_owned);
    for form in [AnswersForm::Stream, AnswersForm::Delimited, AnswersForm::File] {
        let [whole, in_pieces] = [usize::MAX, 3].map(|piece| {
            let mut outputs = [f64::NAN; 4];
            let mut answers = Answers::new(form, &names, 2, &mut outputs);
            let read = bytes.chunks(piece).try_for_each(|piece| answers.take(piece)).and_then(|()| answers.finish());
            read.map(|()| outputs)
        });
        assert_eq!(whole, in_pieces);
    }
}

pub fn elf_exports(bytes: &[u8]) {
    if let Ok(exports) = Exports::parse(bytes) {
        told(exports.require("dopetest_step", true));
    }
}

pub fn solver_answer(bytes: &[u8]) {
    crate::prove::read_answer(&String::from_utf8_lossy(bytes), 2);
}

/// These files, separated by zero bytes. Unless the last is there, the manifest is made to match.
pub fn result_folder(bytes: &[u8]) {
    const FILES: [&str; 7] = [
        "result.json",
        "findings/1/standard.csv",
        "findings/1/witness.csv",
        "findings/1/pair.json",
        "findings/1/allowed.csv",
        "scatter.json",
        "manifest.sha256",
    ];
    let (mut manifest, _) = (String::new(), fs::remove_dir_all(FOLDER.join("result")));
    for (name, content) in FILES.iter().zip(bytes.split(|byte| *byte == 0)) {
        manifest += &format!("{}  {name}\n", hash_file(&write(&format!("result/{name}"), content)).unwrap());
    }
    if !FOLDER.join("result/manifest.sha256").exists() {
        write("result/manifest.sha256", manifest.as_bytes());
    }
    told(Stored::open(&FOLDER.join("result")).and_then(|stored| stored.evidence()));
}
