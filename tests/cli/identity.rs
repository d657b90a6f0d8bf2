//! The evidence names the very files that were run.

use serde_json::Value;

use crate::ecu::{CLEAN, finish, wait_until};
use crate::support::Lab;

const QUICK: &str = "run lab/ecu.toml --seed 1 --runs 20 --report none";

/// A library with our header, which gets its output from `level()`.
const WRAPPER: &str = "
double level(void);
void *dopetest_open(const char *const *parameters, unsigned long seed) { return (void *)1; }
int dopetest_step(void *state, const double *inputs, double *outputs) { outputs[0] = level(); return 0; }
void dopetest_close(void *state) {}";

/// The same, but it loads `level()` for each run and unloads it again.
const LOADER: &str = r#"
#include <dlfcn.h>
void *dopetest_open(const char *const *parameters, unsigned long seed) { return dlopen("./libcore.so", RTLD_NOW); }
int dopetest_step(void *core, const double *inputs, double *outputs) {
    outputs[0] = ((double (*)(void))dlsym(core, "level"))();
    return 0;
}
void dopetest_close(void *core) { dlclose(core); }"#;

const PROGRAM: &str = r#"
#include <stdio.h>
double level(void);
int main(void) { for (char line[99]; fgets(line, sizeof line, stdin);) printf("%g\n", level()); }"#;

/// `libcore.so` has no SONAME.
fn build_core(lab: &Lab, level: u32) {
    lab.write("core.c", format!("double level(void) {{ return {level}; }}"));
    lab.cc(&["-shared", "-fPIC", "core.c", "-o", "lab/libcore.so"]);
}

fn hashed(result: &Value) -> Vec<&str> {
    result["controller"]["files"].as_array().unwrap().iter().map(|file| file["path"].as_str().unwrap()).collect()
}

#[test]
#[cfg(target_os = "linux")]
fn a_library_behind_the_controller_is_found_and_hashed_and_replay_names_it() {
    let cases: [(&str, &str, &[&str]); 3] = [
        ("library = 'ecu'", WRAPPER, &["-shared", "-fPIC", "-Llab", "-lcore"]),
        ("library = 'ecu'", LOADER, &["-shared", "-fPIC", "-ldl"]),
        ("command = ['./ecu']", PROGRAM, &["-Llab", "-lcore"]),
    ];
    for (controller, source, flags) in cases {
        let lab = Lab::new();
        build_core(lab.ecu("lab", controller, CLEAN), 1);
        lab.write("ecu.c", source).cc(&[&["ecu.c", "-o", "lab/ecu"], flags].concat());
        lab.run(&format!("{QUICK} --out r")).exits(0);
        assert_eq!(hashed(&lab.result("r")), ["ecu", "libcore.so"], "{source}");
        lab.run("replay r").exits(0);
        build_core(&lab, 2);
        lab.run("replay r").exits(2).says("libcore.so` was altered");
    }
}

#[test]
fn listed_files_are_hashed_and_a_log_among_the_arguments_is_not() {
    let lab = Lab::new();
    let controller = "command = ['./ecu', 'log'], files = ['eu.cal'], confinement.write = ['log']";
    lab.ecu("lab", controller, CLEAN).write("lab/eu.cal", "1").write("lab/log", "");
    write_script(&lab, "lab/ecu", "echo run >> $1; exec awk '{ print 1 }'");
    lab.run(&format!("{QUICK} --out r")).exits(0);
    assert_eq!(hashed(&lab.result("r")), ["ecu", "eu.cal"]);
    lab.write("lab/eu.cal", "2").run("replay r").exits(2).says("eu.cal` was altered");
}

#[test]
fn a_controller_that_is_replaced_ends_the_campaign_but_one_that_is_only_written_again_does_not() {
    let lab = Lab::new();
    lab.ecu("lab", "command = ['./ecu'], confinement.write = ['log']", CLEAN).write("lab/log", "");
    let install = |level: u32| {
        write_script(&lab, "lab/new", &format!("echo >> log; exec awk '{{ print {level} }}'"));
        std::fs::rename(lab.path("lab/new"), lab.path("lab/ecu")).unwrap();
    };
    let wait_for_runs = || {
        let before = lab.read("lab/log").len();
        wait_until(|| lab.read("lab/log").len() > before + 40);
    };
    install(1);
    let child = lab.start("run lab/ecu.toml --runs 10000000 --out r");
    wait_for_runs();
    install(1);
    wait_for_runs();
    install(2);
    finish(child).exits(2).says("ecu` has changed during the test");
    assert!(!lab.path("r/result.json").exists());
}

fn write_script(lab: &Lab, name: &str, body: &str) {
    use std::os::unix::fs::PermissionsExt;
    lab.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(lab.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}
