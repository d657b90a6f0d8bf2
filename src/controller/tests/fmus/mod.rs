//! FMUs of both versions, built from fmu.c, and one exported by `pythonfmu`.

mod files;
mod mischief;

use std::io::Write;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;
use crate::controller::scenario_for_fmu;
use crate::trace::ValueType;

const VERSIONS: [u8; 2] = [2, 3];
const FMU: &str = "fmu = 'ecu.fmu'";

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/controllers").join(name)
}

fn description(version: u8) -> String {
    std::fs::read_to_string(source(&format!("fmu{version}.xml"))).unwrap()
}

fn binary_name() -> String {
    let system = if cfg!(target_vendor = "apple") { "darwin" } else { "linux" };
    format!("binaries/{}-{system}/ecu.{}", std::env::consts::ARCH, std::env::consts::DLL_EXTENSION)
}

impl Folder {
    fn with_fmu(version: u8) -> Self {
        let folder = Self::new();
        folder.compile("fmu", "ecu.so", &["-shared", "-fPIC", &format!("-DFMI={version}")]);
        folder.describe(description(version));
        folder
    }

    /// Packs the built binary with this description.
    fn describe(&self, description: impl AsRef<[u8]>) {
        let binary = std::fs::read(self.path("ecu.so")).unwrap();
        let (xml, stored) = (("modelDescription.xml", description.as_ref()), ("resources/stored.txt", &b"42"[..]));
        self.pack(&[xml, (&binary_name(), &binary), stored]);
    }

    fn pack(&self, files: &[(&str, &[u8])]) {
        let mut zip = ZipWriter::new(std::fs::File::create(self.path("ecu.fmu")).unwrap());
        for (name, content) in files {
            zip.start_file(*name, SimpleFileOptions::default()).unwrap();
            zip.write_all(content).unwrap();
        }
        zip.finish().unwrap();
    }

    /// Each signal is a name, and then perhaps further lines of its table.
    fn connect(&self, inputs: &[&str], outputs: &[&str], more: &str) -> Result<Prepared> {
        let name = |signal: &str| signal.lines().next().unwrap().to_owned();
        let table = |key: &str, signal: &str| {
            format!("[[{key}]]\nname = '{}'{}\n", name(signal), &signal[name(signal).len()..])
        };
        let tables = inputs.iter().map(|it| table("input", it)).chain(outputs.iter().map(|it| table("output", it)));
        let standard: String = inputs.iter().map(|it| format!("inputs.'{}' = 1\n", name(it))).collect();
        self.load(format!(
            "steps = 3\nstep = 0.1\n{}[[standard]]\n{standard}[contract]\nkind = 'robust'\nkappa_i.'{}' = 1\n\
             kappa_o.'{}' = 1\n[controller]\n{FMU}\n{more}",
            tables.collect::<String>(),
            name(inputs[0]),
            name(outputs[0])
        ))
    }

    fn load(&self, text: String) -> Result<Prepared> {
        let scenario = Scenario::parse(Path::new("s.toml"), text, self.0.path(), &Default::default())?;
        Ok(Prepared { controller: scenario.prepare_controller()?, scenario })
    }
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &[&str]) {
    let message = outcome.err().expect("a refusal").to_string();
    assert!(words.iter().all(|words| message.contains(words)), "{message}");
}

#[test]
fn signals_of_every_type_go_by_name() {
    for version in VERSIONS {
        let outputs = ["fast", "y", "count", "first", "stored", "clock"];
        let folder = Folder::with_fmu(version);
        let prepared = folder.connect(&["mode", "pedals.brake", "x", "gear"], &outputs, "").unwrap();
        let inputs = Trace::from_columns(&[[1.0, 4.0], [0.0, 1.0], [7.5, 101.0], [3.0, -1.0]]);
        let expected = [[0.0, 1.0], [103_015.0, 409_202.0], [1.0, 2.0], [7.5, 7.5], [42.0, 42.0], [0.1, 0.2]].concat();
        for run in prepared.try_runs(&[inputs.clone(), inputs], Start::Warm).unwrap() {
            assert_eq!((succeeded(&run), run.needed_cold_start), (expected.clone(), false));
        }
        let signals = &prepared.scenario.interface.inputs;
        let types: Vec<_> = signals.iter().map(|input| input.value_type).collect();
        assert_eq!(types, [ValueType::Integer, ValueType::Boolean, ValueType::Real, ValueType::Integer]);
        assert_eq!((signals[2].limits(), signals[3].limits()), ((0.0, 250.0), (-1.0, 6.0)));
        assert_eq!(prepared.controller.input_levels(0), Some(vec![1.0, 4.0]));
    }
}

#[test]
fn parameters_are_set_before_initialisation_and_checked_before_that() {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        let prepared = folder.prepared(&format!("{FMU}\n[parameters]\ngain = 3\nlabel = 'uk'\nregion = ['sport', 1]"));
        assert_eq!(prepared.outputs(&[&[5.0], &[5.0]], Start::Warm), [[24_000_015.0], [21_000_015.0]]);
        for (line, words) in [
            ("gian = 1", "did you mean `gain`?"),
            ("gain = -1", "it lies from 0"),
            ("gain = 'high'", "write a number"),
            ("region = 2", "`eco` and `sport`"),
            ("y = 1", "not among its parameters"),
        ] {
            assert_refused(folder.prepare(&["x"], &format!("{FMU}\n[parameters]\n{line}")), &[words]);
        }
    }
}

#[test]
fn arrays_aliases_and_structural_parameters_of_version_3_are_reached() {
    let folder = Folder::with_fmu(3);
    let prepared = folder.connect(&["speed", "u[2,1]"], &["v[2]", "v[3]", "y"], "[parameters]\ntaps = 7").unwrap();
    let runs = prepared.try_runs(&[Trace::from_columns(&[[1.0], [0.25]])], Start::Warm).unwrap();
    assert_eq!(succeeded(&runs[0]), [2.0, 0.25, 700_000_002.0]);
    assert_refused(folder.connect(&["x", "speed"], &["y"], ""), &["are one variable"]);
    assert_refused(folder.connect(&["u[3,1]"], &["y"], ""), &["no input `u[3,1]`"]);
    assert_refused(folder.connect(&["x"], &["y"], "[parameters]\nrows = 3"), &["size of an array"]);
}

#[test]
fn a_fixed_parameter_can_be_a_held_input() {
    let folder = Folder::with_fmu(2);
    assert_refused(folder.connect(&["x", "gain"], &["y"], ""), &["add `hold = true`"]);
    let prepared = folder.connect(&["x", "gain\nhold = true"], &["y"], "").unwrap();
    let runs = prepared.try_runs(&[Trace::from_columns(&[[1.0, 2.0], [5.0, 5.0]])], Start::Warm).unwrap();
    assert_eq!(succeeded(&runs[0]), [5.0, 10.0]);
}

#[test]
fn an_input_given_as_a_parameter_waits_for_initialisation_mode() {
    let folder = Folder::with_fmu(2);
    let prepared = folder.prepared(&format!("{FMU}\n[parameters]\ngear = 3"));
    assert_eq!(prepared.outputs(&[&[5.0]], Start::Warm), [[3010.0]]);
}

#[test]
fn a_failed_call_names_its_variable() {
    let folder = Folder::with_fmu(2);
    let lines = format!("{FMU}\nenv.MISCHIEF = 'refuse'\n[parameters]\nregion = 1\ngain = 3");
    assert_eq!(folder.prepared(&lines).fault(&[1.0]).cause, "returned fmi2Error from `fmi2SetReal` for `gain`");
}

#[test]
fn a_stop_time_is_given_on_request_and_a_longer_run_is_no_fault() {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        let needy = "env.MISCHIEF = 'needs stop'";
        assert!(folder.connect(&["x"], &["y"], needy).unwrap().fault(&[1.0]).cause.contains("ExitInitializationMode"));
        // The third step ends at 0.2 + 0.1, which is a little more than 0.3.
        let prepared = folder.connect(&["x"], &["y"], &format!("{needy}\nstop_time = 0.3")).unwrap();
        assert_eq!(prepared.outputs(&[&[1.0; 3]], Start::Warm), [[2.0; 3]]);
        assert_refused(prepared.try_runs(&[Trace::from_columns(&[[1.0; 4]])], Start::Warm), &["raise `stop_time`"]);
    }
}

#[test]
fn asking_for_all_log_messages_passes_no_categories() {
    let folder = Folder::new();
    folder.compile("fmu", "ecu.so", &["-shared", "-fPIC", "-DFMI=2", "-DPOSES_AS_PYTHON"]);
    folder.describe(description(2));
    assert_eq!(folder.prepared(FMU).outputs(&[&[4.0]], Start::Warm), [[8.0]]);
}

#[test]
fn a_fixed_internal_step_is_used_by_init_and_checked() {
    let folder = Folder::with_fmu(3);
    for (fixed, is_multiple) in [("0.02", true), ("0.03", false), ("0.5", false)] {
        let declared = format!("<CoSimulation fixedInternalStepSize='{fixed}'");
        folder.describe(description(3).replace("<CoSimulation", &declared));
        assert_eq!(folder.connect(&["x"], &["y"], "").unwrap().scenario.warnings.is_empty(), is_multiple, "{fixed}");
        let written = folder.load(scenario_for_fmu(&folder.path("ecu.fmu"), "ecu.fmu").unwrap()).unwrap();
        assert!(written.scenario.warnings.is_empty(), "{fixed}");
    }
}

#[test]
fn init_offers_local_variables_and_leaves_constants_out() {
    let folder = Folder::with_fmu(2);
    let edited = description(2).replace("causality=\"input\"", "").replace("causality=\"output\"", "");
    folder.describe(edited.replacen("variability=\"fixed\"", "variability=\"constant\"", 1));
    let text = scenario_for_fmu(&folder.path("ecu.fmu"), "ecu.fmu").unwrap();
    assert!(!text.contains("gain") && text.contains("[[output]]\nname = \"total\""), "{text}");
    folder.load(text).unwrap();
}

#[test]
fn a_wrong_name_is_refused_at_its_line() {
    let folder = Folder::with_fmu(2);
    assert_refused(folder.connect(&["gaer"], &["y"], ""), &["s.toml:4", "did you mean `gear`?"]);
    assert_refused(folder.connect(&["count"], &["y"], ""), &["not among its inputs"]);
    assert_refused(folder.connect(&["x"], &["label"], ""), &["is text"]);
}

#[test]
fn units_must_agree_unless_conversion_is_asked_for() {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        assert!(folder.connect(&["x\nunit = 'kph'"], &["y\nunit = 'mg/s'"], "").is_ok());
        let (input, output) = (["x\nunit = 'm/s'"], ["y\nunit = 'g/s'"]);
        assert_refused(folder.connect(&input, &["y"], ""), &["`x` is in m/s in the scenario", "convert_units"]);
        assert_refused(folder.connect(&["x\nunit = 'K'"], &["y"], "convert_units = true"), &["`x` is in K"]);
        let converted = folder.connect(&input, &output, "convert_units = true").unwrap();
        assert!((converted.outputs(&[&[10.0]], Start::Warm)[0][0] - 0.072).abs() < 1e-12);
    }
}

#[test]
fn a_range_beyond_the_declared_one_is_warned_of() {
    let folder = Folder::with_fmu(2);
    let warnings =
        |range: &str| folder.connect(&[&format!("x\nrange = {range}")], &["y"], "").unwrap().scenario.warnings;
    assert_eq!((warnings("[0, 250]").len(), warnings("[0, 251]").len()), (0, 1));
}

#[test]
fn time_starts_where_the_fmu_says_and_runs_in_its_unit() {
    let folder = Folder::with_fmu(2);
    folder.describe(description(2).replace("unit=\"s\"", "unit=\"ms\"").replace("startTime=\"0\"", "startTime=\"7\""));
    assert_eq!(folder.connect(&["x"], &["clock"], "").unwrap().outputs(&[&[1.0; 2]], Start::Warm), [[107.0, 207.0]]);
}

#[test]
fn saved_states_branch_as_whole_runs_do() {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        let prepared = folder.connect(&["x"], &["total", "first"], "").unwrap();
        let mut session = prepared.controller.session().unwrap();
        let mut stepper = session.stepper(&[], 1).unwrap().unwrap();
        let start = stepper.initial_state().unwrap().unwrap();
        let mut step = |state: &[u8], x: f64| {
            let mut outputs = [0.0; 2];
            (stepper.step(state, &[x], &mut outputs).unwrap().unwrap(), outputs)
        };
        let (slow, fast) = (step(&start, 10.0), step(&start, 20.0));
        assert_eq!([slow.1, fast.1], [[1.0, 10.0], [2.0, 20.0]]);
        let (once, other, again) = (step(&slow.0, 30.0), step(&fast.0, 30.0), step(&slow.0, 30.0));
        assert_eq!([once.1, other.1], [[4.0, 10.0], [5.0, 20.0]]);
        assert_eq!(once, again);

        folder.describe(description(version).replace("canSerialize", "cannotSerialize"));
        assert!(folder.prepared(FMU).controller.session().unwrap().stepper(&[], 1).unwrap().is_none());
    }
}

#[test]
fn the_scenario_written_for_an_fmu_runs_as_it_is() {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        let text = scenario_for_fmu(&folder.path("ecu.fmu"), "ecu.fmu").unwrap();
        let prepared = folder.load(text.replace("# [parameters]\n# gain", "[parameters]\ngain")).unwrap();
        assert!(prepared.scenario.warnings.is_empty(), "{text}");
        let crate::scenario::StandardInputs::Trace(standard) = &prepared.scenario.standards[0].inputs else { panic!() };
        let runs = prepared.try_runs(std::slice::from_ref(standard), Start::Warm).unwrap();
        assert_eq!(succeeded(&runs[0])[0], 100_100.0);
    }
}

#[test]
fn an_fmu_exported_by_pythonfmu_runs() {
    let folder = Folder::new();
    std::fs::copy(source("python_fmu.py"), folder.path("odometer.py")).unwrap();
    let exported = Command::new("pythonfmu").args(["build", "-f", "odometer.py"]).current_dir(folder.path("")).output();
    if exported.is_err() && std::env::var_os("CI").is_none() {
        return eprintln!("skipped: `pythonfmu` is not on PATH");
    }
    assert!(exported.unwrap().status.success());
    let prepared = folder.prepared("fmu = 'Odometer.fmu'\ntimeout = '60s'\n[parameters]\ngain = [1, 2]");
    let runs = prepared.runs(&[&[2.0, 4.0], &[2.0, 4.0], &[2.0, 4.0], &[1.0, 101.0]], Start::Warm);
    assert_eq!(runs[..3].iter().map(succeeded).collect::<Vec<_>>(), [[1.0, 3.0], [2.0, 6.0], [1.0, 3.0]]);
    assert!(runs.iter().all(|run| !run.needed_cold_start));
    let fault = runs[3].fault.as_ref().unwrap();
    assert!(fault.step == Some(1) && fault.stderr.contains("too fast"), "{fault:?}");
}
