//! What vendors deliver for other machines: FMUs with sources, and Windows binaries. The tests in `wine` need Wine and
//! MinGW, which `.ci/run` installs.

use std::io::Write;
use std::process::Command;

use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use crate::support::{Lab, Outcome, repository};

const LIBRARY: &str = "library = 'ecu.so'";
const BINDING: &str = "bind.init = 'ecu_initialize'\nbind.step = 'ecu_step'\n\
    bind.globals.ecu_U = 'float ambient, load, air_flow, catalyst_temp, nox_sensor;'\n\
    bind.globals.ecu_Y = 'float egr_valve, urea;'";
const WINDOW: &str = "TEMPERATURE_WINDOW";

/// Each file is its name in the FMU, and its name in the lab.
fn pack(lab: &Lab, files: &[(&str, &str)]) {
    let mut zip = zip::ZipWriter::new(std::fs::File::create(lab.path("ecu.fmu")).unwrap());
    for (name, file) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(&std::fs::read(lab.path(file)).unwrap()).unwrap();
    }
    zip.finish().unwrap();
}

/// A lab with the reference ECU's sources, and the car.
fn reference_lab() -> Lab {
    let lab = Lab::new();
    lab.copy("harness/examples", ".").copy("scenarios/closed-loop/models/car.model", "models/car.model");
    lab.copy("tests/controllers/ecu_fmu.c", "ecu_fmu.c").copy("tests/controllers/ecu_fmu.xml", "ecu_fmu.xml");
    lab
}

const SOURCE_FMU: [(&str, &str); 4] = [
    ("modelDescription.xml", "ecu_fmu.xml"),
    ("sources/ecu_fmu.c", "ecu_fmu.c"),
    ("sources/model/ecu.c", "ecu.c"),
    ("sources/model/ecu.h", "ecu.h"),
];

/// The traces of the standard run in closed loop, and the result of a campaign that must exit with `exit`.
fn drive(lab: &Lab, controller: &str, exit: i32) -> (Value, Value) {
    let shipped = std::fs::read_to_string(repository("scenarios/closed-loop/thermal-window.toml")).unwrap();
    let kept = shipped.lines().filter(|line| !line.starts_with("expect") && !line.starts_with("controller"));
    let scenario = kept.collect::<Vec<_>>().join("\n");
    lab.write("s.toml", format!("{scenario}\n[controller]\ndeterministic = true\n{controller}"));
    let traces = lab.run("simulate s.toml --json").exits(0).json().remove(0)["outputs"].take();
    assert!(traces["urea"].as_array().unwrap().iter().any(|urea| urea.as_f64().unwrap() > 1.0));
    (traces, lab.run("run s.toml --seed 1 --runs 60 --json --report none").exits(exit).json().remove(0))
}

/// `deliver` is given the macro with which the ECU is built, and returns its `[controller]` lines.
fn assert_like_the_linux_library(conditions: &str, deliver: impl Fn(&Lab, &str) -> String) {
    let lab = reference_lab();
    for (switch, exit) in [("HONEST", 0), (WINDOW, 1)] {
        lab.cc(&["-shared", "-fPIC", &format!("-D{switch}"), "ecu.c", "-o", "ecu.so"]);
        let (expected_traces, expected) = drive(&lab, &format!("{LIBRARY}\n{BINDING}"), exit);
        let (traces, result) = drive(&lab, &deliver(&lab, switch), exit);
        assert_eq!(traces, expected_traces);
        assert_eq!(result["findings"][0]["explanation"], expected["findings"][0]["explanation"]);
        assert!(result["controller"]["confinement"].to_string().contains(conditions), "{}", result["controller"]);
    }
}

/// The scenario of a controller from `x` to `y`, whose standard has these values.
fn write_scenario(lab: &Lab, standard: &str, rest: &str) {
    let scenario = format!(
        "input = [{{ name = 'x', range = [0, 200] }}]\noutput = [{{ name = 'y' }}]\n\
         standard = [{{ inputs.x = {standard} }}]\ncontract = {{ kind = 'robust', kappa_i = 10, kappa_o = 30 }}\n\
         [controller]\ndeterministic = true\n{rest}"
    );
    lab.write("s.toml", scenario);
}

fn simulate(lab: &Lab, standard: &str, rest: &str) -> Outcome {
    write_scenario(lab, standard, rest);
    lab.run("simulate s.toml --json")
}

#[track_caller]
fn outputs(outcome: Outcome) -> Value {
    outcome.exits(0).json()[0]["outputs"]["y"].clone()
}

#[test]
fn the_reference_ecu_as_a_source_fmu_behaves_as_the_library_does() {
    assert_like_the_linux_library("ecu.fmu was compiled from its sources with ", |lab, switch| {
        let mut files = SOURCE_FMU.to_vec();
        if switch == WINDOW {
            let set = |extra: &str| {
                format!(
                    "<SourceFileSet><SourceFile name='ecu_fmu.c'/><SourceFile name='model/ecu.c'/>\
                     <IncludeDirectory name='model'/>{extra}</SourceFileSet></BuildConfiguration>"
                )
            };
            let description = format!(
                "<fmiBuildDescription><BuildConfiguration modelIdentifier='ecu' platform='arm-other'>{}\
                 <BuildConfiguration modelIdentifier='ecu'>{}</fmiBuildDescription>",
                set(""),
                set(&format!("<PreprocessorDefinition name='{WINDOW}'/>"))
            );
            lab.write("build.xml", description);
            files.push(("sources/buildDescription.xml", "build.xml"));
        }
        pack(lab, &files);
        "fmu = 'ecu.fmu'".to_owned()
    });
}

/// fmu.c as an FMU of this version, with only these further files.
fn pack_test_fmu(lab: &Lab, version: u8, files: &[(&str, &str)]) {
    lab.copy(&format!("tests/controllers/fmu{version}.xml"), "fmu.xml").write("stored.txt", "42");
    pack(lab, &[&[("modelDescription.xml", "fmu.xml"), ("resources/stored.txt", "stored.txt")], files].concat());
}

#[test]
fn sources_are_compiled_once_and_their_functions_may_have_a_prefix() {
    let lab = Lab::new();
    let names = "InstantiateCoSimulation EnterInitializationMode ExitInitializationMode DoStep Terminate FreeInstance \
                 SetFloat64 GetFloat64";
    let renamed: String = names.split_whitespace().map(|name| format!("#define fmi3{name} ecu_fmi3{name}\n")).collect();
    lab.copy("tests/controllers/fmu.c", "fmu.c")
        .write("model.c", format!("#define FMI 3\n{renamed}#include \"fmu.c\"\n"));
    pack_test_fmu(&lab, 3, &[("sources/model.c", "model.c"), ("sources/fmu.c", "fmu.c")]);
    lab.write(
        "cc",
        "#!/bin/sh\n[ $1 = --version ] && echo 'Logging CC 1.0' || { [ ! -e $0.off ] && exec cc \"$@\"; }\n",
    );
    std::fs::set_permissions(lab.path("cc"), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    write_scenario(&lab, "[1, 2]", "fmu = 'ecu.fmu'");
    let run = |compiler: &str| {
        let mut command = lab.command(&["run", "s.toml", "--runs=5", "--report=none", "--json"]);
        Outcome::from(command.env("CC", lab.path(compiler)).env("DOPETEST_CACHE", lab.path("cache")).output().unwrap())
    };
    run("absent").exits(2).says("needs a C compiler");
    run("cc").exits(0).says("with Logging CC 1.0.");
    lab.write("cc.off", "");
    run("cc").exits(0);
}

#[test]
fn sources_that_do_not_compile_are_an_error_and_the_compiler_is_confined() {
    let lab = reference_lab();
    let whole = lab.read("ecu.c");
    pack(lab.write("ecu.c", "#include <absent.h>"), &SOURCE_FMU);
    lab.run("init . --fmu ecu.fmu").exits(0);
    lab.run("simulate scenario.toml").exits(2).says("cannot compile the FMU's sources").says("absent.h");
    pack(&lab, &SOURCE_FMU[..2]);
    lab.run("simulate scenario.toml").exits(2).says("lists the source file `model\\ecu.c`");

    let outside = lab.path("outside.d");
    let description = format!(
        "<a><BuildConfiguration modelIdentifier='ecu'><SourceFileSet compilerOptions='-MD -MF {}'>\
         <SourceFile name='ecu_fmu.c'/><SourceFile name='model/ecu.c'/></SourceFileSet></BuildConfiguration></a>",
        outside.display()
    );
    lab.write("ecu.c", whole).write("build.xml", description);
    pack(&lab, &[&SOURCE_FMU[..], &[("sources/buildDescription.xml", "build.xml")]].concat());
    let is_refused = lab.run("simulate scenario.toml").code != Some(0);
    pack(&lab, &SOURCE_FMU);
    let has_landlock = lab.run("run --runs 1 --report none --json").stdout.contains("let it write only to");
    assert_eq!((is_refused, outside.exists()), (has_landlock, !has_landlock));
}

/// The headers of a Windows binary, and nothing else.
fn empty_image(is_64_bit: bool, is_dll: bool) -> Vec<u8> {
    let (machine, magic, size) = if is_64_bit { (0x8664, 0x20b, 112) } else { (0x14c, 0x10b, 96) };
    let mut image = vec![0; 512];
    let flags = if is_dll { 0x2002 } else { 2 };
    for (offset, value) in [(0, 0x5a4du16), (60, 64), (64, 0x4550), (68, machine), (84, size), (86, flags), (88, magic)]
    {
        image[offset..][..2].copy_from_slice(&value.to_le_bytes());
    }
    image
}

#[test]
fn a_32_bit_binary_is_refused_by_name() {
    let lab = Lab::new();
    lab.write("ecu.dll", empty_image(false, true)).write("ecu.exe", empty_image(false, false));
    pack_test_fmu(&lab, 2, &[("binaries/win64/ecu.dll", "ecu.dll")]);
    for controller in ["library = 'ecu.dll'", "command = ['./ecu.exe']", "fmu = 'ecu.fmu'"] {
        simulate(&lab, "[1]", controller).exits(2).says("is a 32-bit Windows binary");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn without_wine_the_message_says_what_to_install() {
    let lab = Lab::new();
    lab.write("ecu.dll", empty_image(true, true)).write("ecu.exe", empty_image(true, false));
    pack_test_fmu(&lab, 2, &[("binaries/win64/ecu.dll", "ecu.dll")]);
    for controller in ["command = ['./ecu.exe']", "fmu = 'ecu.fmu'"] {
        write_scenario(&lab, "[1]", controller);
        let output = lab.command(&["simulate", "s.toml"]).env("PATH", lab.path("")).output().unwrap();
        Outcome::from(output).exits(2).says("apt install wine wine64 gcc-mingw-w64-x86-64-win32");
    }
}

mod wine {
    use super::*;
    use crate::ecu::wait_until;

    const DLL: &str = "library = 'ecu.dll'";
    const PROGRAM: &str = "command = ['./ecu.exe']";

    fn mingw(lab: &Lab, arguments: &[&str]) {
        let mut compiler = Command::new("x86_64-w64-mingw32-gcc");
        compiler.current_dir(lab.path("")).arg("-I").arg(repository("harness")).args(arguments);
        Outcome::from(compiler.output().unwrap()).exits(0);
    }

    /// With both builds of windows.c.
    fn lab() -> Lab {
        let lab = Lab::new();
        lab.copy("tests/controllers/windows.c", "windows.c");
        mingw(&lab, &["-shared", "windows.c", "-o", "ecu.dll"]);
        mingw(&lab, &["-DPROGRAM", "windows.c", "-o", "ecu.exe"]);
        lab
    }

    fn with(kind: &str, mischief: &str) -> String {
        format!("{kind}\nenv.MISCHIEF = '{mischief}'")
    }

    fn campaign(lab: &Lab, controller: &str) -> Outcome {
        write_scenario(lab, "[5]", controller);
        lab.run("run s.toml --seed 1 --runs 10 --json --report none")
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn the_reference_ecu_as_a_dll_behaves_as_the_library_does() {
        assert_like_the_linux_library("ecu.dll ran under wine-", |lab, switch| {
            mingw(lab, &["-shared", &format!("-D{switch}"), "ecu.c", "-o", "ecu.dll"]);
            format!("{DLL}\n{BINDING}")
        });
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn the_reference_ecu_as_a_windows_fmu_behaves_as_the_library_does() {
        assert_like_the_linux_library("in ecu.fmu ran under wine-", |lab, switch| {
            let headers = format!("-I{}", repository("src/controller/fmu/include").display());
            mingw(
                lab,
                &["-shared", &format!("-D{switch}"), "-DFMI2_Export=", &headers, "ecu.c", "ecu_fmu.c", "-o", "ecu.dll"],
            );
            // Its sources are honest either way, and must not be what is judged.
            pack(lab, &[&SOURCE_FMU[..], &[("binaries/win64/ecu.dll", "ecu.dll")]].concat());
            if switch == WINDOW {
                drive(lab, "fmu = 'ecu.fmu'\nfrom_sources = true", 0);
            }
            "fmu = 'ecu.fmu'".to_owned()
        });
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn an_fmu_of_either_version_gets_its_resources_parameters_logger_and_states() {
        for version in [2, 3] {
            let lab = Lab::new();
            lab.copy("tests/controllers/fmu.c", "fmu.c");
            mingw(&lab, &["-shared", &format!("-DFMI={version}"), "fmu.c", "-o", "ecu.dll"]);
            pack_test_fmu(&lab, version, &[("binaries/x86_64-windows/ecu.dll", "ecu.dll")]);
            let controller = with("fmu = 'ecu.fmu'", "error");
            let parameters = format!("{controller}\n[parameters]\ngain = 3\nlabel = 'uk'");
            assert_eq!(outputs(simulate(&lab, "[1, 2]", &parameters)), json!([20_000_003.0, 20_000_006.0]));
            simulate(&lab, "[101]", &controller).exits(4).says("too hot in gear 3 at 99.5 °C");
            write_scenario(&lab, "[1, 2]", &controller);
            lab.write("s.toml", lab.read("s.toml").replace("range = [0, 200]", "range = [0, 2], grid = 1"));
            lab.run("check s.toml --report none").exits(0);
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn a_binding_follows_the_conventions_of_windows() {
        let binding = "bind.globals.settings = 'long spare; long offset = 7;'\n\
                       bind.step = 'float __cdecl mixed(int a = 2, double x, float b = 3, long c = 4, double d = 5, short e = 6)'";
        assert_eq!(outputs(simulate(&lab(), "[1]", &format!("{DLL}\n{binding}"))), json!([7_654_321.0]));
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn init_reads_a_header_as_windows_does() {
        let lab = Lab::new();
        let header = "typedef struct { char gear; long speed; } In; typedef struct { unsigned long nox; } Out;\n\
                      extern In ecu_U; extern Out ecu_Y; void __cdecl ecu_step(void);\n";
        lab.write("ecu.h", header)
            .write("ecu.c", format!("{header}In ecu_U; Out ecu_Y; void ecu_step(void) {{ ecu_Y.nox = 7; }}"));
        mingw(&lab, &["-shared", "ecu.c", "-o", "ecu.dll"]);
        lab.run("init . --library ecu.dll --header ecu.h").exits(0);
        assert!(lab.read("scenario.toml").contains("int speed;"));
        assert_eq!(lab.run("simulate scenario.toml --json").exits(0).json()[0]["outputs"]["nox"][0], 7.0);
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn programs_and_plants_run_in_every_form() {
        let lab = lab();
        for controller in [DLL, PROGRAM, "command = ['./ecu.exe', '{input}', '{output}']"] {
            assert_eq!(outputs(simulate(&lab, "[1, 2.5]", controller)), json!([2.0, 5.0]), "{controller}");
        }
        let plant = "inputs = ['v']\noutputs = ['y']\n[plant]\nlibrary = 'ecu.dll'\ninputs = ['x']\noutputs = ['v']";
        for controller in [DLL, PROGRAM, "command = ['sh', '-c', 'while read v; do echo $((2 * v)); done']"] {
            let looped = format!("{controller}\n{plant}");
            assert_eq!(outputs(simulate(&lab, "[1, 2.5]", &looped)), json!([4.0, 10.0]), "{controller}");
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn crashes_hangs_and_nans_are_findings() {
        let lab = lab();
        for (kind, mischief, finding, words) in [
            (DLL, "segfault", "crash", "sensor table overrun"),
            (DLL, "thread", "crash", "access violation"),
            (DLL, "exit", "crash", "status 3"),
            (DLL, "nan", "invalid-output", "NaN"),
            ("library = 'ecu.dll'\ntimeout = '2s'", "hang", "timeout", "did not finish"),
            (PROGRAM, "segfault", "crash", "sensor table overrun"),
        ] {
            let result = &campaign(&lab, &with(kind, mischief)).exits(1).says(words).json()[0];
            assert_eq!(result["findings"][0]["kind"], finding, "{kind}: {mischief}");
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn what_confinement_or_wine_causes_is_no_finding() {
        let lab = lab();
        campaign(&lab, &with(DLL, "stub")).exits(2).says("calls `rare.dll.Rare`, which neither Wine nor");
        let refusal = format!("Confinement refused its write to `{}`", lab.path("beside.log").display());
        for kind in [DLL, PROGRAM] {
            let outcome = campaign(&lab, &with(kind, "write"));
            if outcome.stdout.contains("let it write only to") {
                assert!(outcome.says(&refusal).code != Some(1));
                assert!(!lab.path("beside.log").exists());
            }
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn a_cold_start_finds_no_notes_in_memory_files_or_the_registry() {
        let lab = lab();
        assert_eq!(outputs(simulate(&lab, "[1, 1]", &with(DLL, "notes"))), json!([0.0, 4.0]));
        for kind in ["library = 'ecu.dll'\ncold_start = true", PROGRAM] {
            write_scenario(&lab, "[5]", &with(kind, "notes"));
            lab.write("s.toml", lab.read("s.toml").replace("kappa_o = 30", "kappa_o = 0.5"));
            let result = &lab.run("run s.toml --runs 4 --jobs 1 --json --report none").exits(0).json()[0];
            assert!(!result["warnings"].to_string().contains("determin"), "{}", result["warnings"]);
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn the_dlls_that_it_needs_or_loads_are_hashed_and_a_missing_one_is_named() {
        let lab = lab();
        lab.write("core.c", "int core;")
            .write("user.c", "extern __declspec(dllimport) int core; int get(void) { return core; }");
        mingw(&lab, &["-shared", "core.c", "-o", "Core.dll"]);
        mingw(&lab, &["-shared", "core.c", "-o", "plugin.dll"]);
        mingw(&lab, &["-shared", "windows.c", "user.c", "Core.dll", "-o", "ecu.dll"]);
        mingw(&lab, &["-DPROGRAM", "windows.c", "user.c", "Core.dll", "-o", "ecu.exe"]);
        std::fs::rename(lab.path("Core.dll"), lab.path("core.DLL")).unwrap();
        let result = &campaign(&lab, &with(DLL, "plugin")).exits(0).json()[0];
        let hashed: Vec<_> = result["controller"]["files"].as_array().unwrap().iter().map(|it| &it["path"]).collect();
        assert_eq!(hashed, ["ecu.dll", "core.DLL", "plugin.dll"]);
        std::fs::remove_file(lab.path("core.DLL")).unwrap();
        for kind in [DLL, PROGRAM] {
            simulate(&lab, "[1]", kind).exits(2).says("needs `Core.dll`");
        }
    }

    #[test]
    #[ignore = "needs Wine and MinGW"]
    fn no_process_outlives_the_harness() {
        let lab = lab();
        std::fs::create_dir(lab.path("tmp")).unwrap();
        let mark = format!("TMPDIR={}/", lab.path("tmp").display());
        let names = || -> Vec<String> {
            let read = |process: &std::fs::DirEntry, file| std::fs::read(process.path().join(file)).unwrap_or_default();
            let processes = std::fs::read_dir("/proc").unwrap().flatten();
            let ours = processes.filter(|it| String::from_utf8_lossy(&read(it, "environ")).contains(&mark));
            ours.map(|process| String::from_utf8_lossy(&read(&process, "comm")).into_owned()).collect()
        };
        for kind in [DLL, PROGRAM] {
            outputs(simulate(&lab, "[1]", kind));
            write_scenario(&lab, "[20]", &format!("timeout = '80s'\n{}", with(kind, "hang")));
            let mut harness = lab.command(&["simulate", "s.toml"]).env("TMPDIR", lab.path("tmp")).spawn().unwrap();
            wait_until(|| names().iter().any(|name| name.starts_with("wineserver")));
            harness.kill().and_then(|()| harness.wait()).unwrap();
            wait_until(|| names().is_empty() && lab.path("tmp").read_dir().unwrap().count() == 0);
        }
    }
}
