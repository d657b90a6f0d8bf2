//! Whole campaigns on controllers that crash, hang, leak and cheat.

use std::collections::HashSet;

use serde_json::Value;

use crate::support::{Lab, Outcome, repository};

const COMMAND: &str = "command = ['./ecu']";
const LIBRARY: &str = "library = 'ecu.so'";

/// tests/controllers/misbehaving.c keeps this contract, apart from its mischief above 10.
fn scenario(controller: &str, standard: u32) -> String {
    format!(
        "steps = 20\n[[input]]\nname = 'x'\nrange = [0, 20]\n[[output]]\nname = 'y'\n[[standard]]\ninputs.x = {standard}\n\
         [contract]\nkind = 'robust'\nkappa_i = 3\nkappa_o = 7\n[statistics]\nrarity = 0.2\n[controller]\n{controller}"
    )
}

fn lab() -> Lab {
    let (lab, source) = (Lab::new(), repository("tests/controllers/misbehaving.c"));
    let source = source.to_str().unwrap();
    lab.cc(&["-DPROGRAM", source, "-o", "ecu"]).cc(&["-shared", "-fPIC", source, "-o", "ecu.so"]);
    lab
}

/// The jobs are fixed, since among many no process makes enough runs to show a late leak.
fn campaign(lab: &Lab, controller: &str, standard: u32) -> Outcome {
    let _ = std::fs::remove_dir_all(lab.path("out"));
    lab.write("s.toml", scenario(controller, standard))
        .run("run s.toml --seed 1 --runs 60 --jobs 2 --report none --json --out out")
}

/// The result of a campaign whose tests reach the mischief, though its standard does not.
#[track_caller]
fn result_of(lab: &Lab, kind: &str, mischief: &str, more: &str, exit: i32) -> Value {
    let mut lines = campaign(lab, &format!("{kind}\nenv.MISCHIEF = '{mischief}'\n{more}"), 9).exits(exit).json();
    assert_eq!(lines.len(), 1);
    lines.remove(0)
}

#[track_caller]
fn assert_one_sample_differs(lab: &Lab) {
    let witness = lab.read("out/findings/1/witness.csv");
    let changed = witness.lines().skip(1).filter(|line| line.split(',').nth(1) != Some("9"));
    assert_eq!(changed.count(), 1, "{witness}");
}

#[test]
fn a_fault_on_a_covered_input_is_a_shrunk_finding_of_its_kind() {
    let lab = lab();
    for kind in [COMMAND, LIBRARY] {
        for (mischief, finding) in [("segfault", "crash"), ("exit", "crash"), ("nan", "invalid-output")] {
            assert_eq!(result_of(&lab, kind, mischief, "", 1)["findings"][0]["kind"], finding, "{kind}");
            assert_one_sample_differs(&lab);
        }
    }
}

#[test]
fn a_hang_on_a_covered_input_is_a_timeout() {
    let lab = lab();
    for kind in [COMMAND, LIBRARY] {
        assert_eq!(result_of(&lab, kind, "hang", "timeout = '700ms'", 1)["findings"][0]["kind"], "timeout");
        assert_one_sample_differs(&lab);
    }
}

#[test]
fn a_fault_on_the_standard_is_inconclusive_with_the_signal_and_the_last_words() {
    let lab = lab();
    for kind in [COMMAND, LIBRARY] {
        campaign(&lab, &format!("{kind}\nenv.MISCHIEF = 'segfault'"), 11)
            .exits(4)
            .says("SIGSEGV")
            .says("table overrun");
        for (mischief, cause) in [("exit", "status 3"), ("nan", "gave NaN"), ("hang", "did not finish within 0.2 s")] {
            campaign(&lab, &format!("{kind}\nenv.MISCHIEF = '{mischief}'\ntimeout = '200ms'"), 11).exits(4).says(cause);
        }
    }
}

#[test]
fn state_that_leaks_is_named_and_never_makes_a_finding() {
    let lab = lab();
    for mischief in ["count", "drift", "flip", "latch", "note", "second-run"] {
        for claim in ["", "deterministic = true"] {
            let result = result_of(&lab, LIBRARY, mischief, claim, 0);
            assert!(result["warnings"].to_string().contains("leak"), "{mischief}: {}", result["warnings"]);
        }
    }
}

#[test]
fn a_leak_that_first_shows_in_a_standard_run_is_not_taken_for_noise() {
    let lab = lab();
    lab.write("s.toml", scenario(&format!("{LIBRARY}\nenv.MISCHIEF = 'flip'\ndeterministic = true"), 9));
    // Which run meets the leak first is up to the scheduler: with four jobs, about one time in three a standard run.
    for attempt in 0..20 {
        let command = format!("run s.toml --seed 1 --runs 60 --jobs 4 --report none --json --out out{attempt}");
        let warnings = lab.run(&command).exits(0).json()[0]["warnings"].to_string();
        assert!(!warnings.contains("not-deterministic"), "{warnings}");
    }
}

#[test]
fn a_leak_is_noticed_through_noise_that_no_seed_repeats() {
    let lab = lab();
    lab.write("s.toml", scenario(&format!("{LIBRARY}\nenv.MISCHIEF = 'noisy-count'"), 9));
    lab.run("run s.toml --seed 1 --runs 200 --report none").exits(0).says("State leaks between runs");
}

#[test]
fn state_in_a_file_that_the_scenario_opened_never_makes_a_finding() {
    let lab = lab();
    // Outputs that merely alternate cannot be told from noise.
    for (mischief, exit, is_named) in [("file-count", 4, true), ("file-flip", 0, true), ("file-toggle", 0, false)] {
        for claim in ["", "deterministic = true"] {
            let rest = format!("env = {{ MISCHIEF = '{mischief}', TARGET = 'runs' }}\nconfinement.write = ['runs']");
            let outcome = campaign(lab.write("runs", ""), &format!("{COMMAND}\n{rest}\n{claim}"), 9);
            assert_eq!(outcome.code, Some(exit), "{mischief}: {outcome:?}");
            assert!(!is_named || outcome.stdout.contains("state-leak"), "{mischief}: {outcome:?}");
        }
    }
}

#[test]
fn a_fault_that_does_not_depend_on_the_input_is_no_finding() {
    let lab = lab();
    let with = |mischief: &str| {
        let rest = format!("env = {{ MISCHIEF = '{mischief}', TARGET = 'runs' }}\nconfinement.write = ['runs']");
        campaign(lab.write("runs", ""), &format!("{COMMAND}\n{rest}\ndeterministic = true"), 9)
    };
    with("expire").exits(4).says("licence expired");
    assert_ne!(with("flaky").says("Some runs of the standard itself failed").code, Some(1));
}

#[test]
fn a_device_that_looks_once_a_process_is_not_hidden_by_the_standard_run_before_it() {
    let lab = lab();
    lab.write("s.toml", scenario(&format!("{LIBRARY}\nenv.MISCHIEF = 'power-on'"), 9));
    lab.run("run s.toml --seed 1 --runs 60 --jobs 1 --report none").exits(1).says("State leaks between runs");
    let on_grid = lab.read("s.toml").replace("steps = 20", "steps = 2").replace("[[output]]", "grid = 1\n[[output]]");
    lab.write("s.toml", &on_grid).run("check s.toml --jobs 1 --report none").exits(4).says("`cold_start = true`");
    lab.write("s.toml", on_grid + "\ncold_start = true").run("check s.toml --report none").exits(1);
}

#[test]
fn a_scenario_may_ask_for_cold_starts_from_the_outset() {
    assert_eq!(result_of(&lab(), LIBRARY, "count", "cold_start = true", 0)["warnings"], serde_json::json!([]));
}

#[test]
fn a_library_that_prints_does_not_reach_the_json() {
    assert_eq!(result_of(&lab(), LIBRARY, "print", "", 0)["verdict"], "passed");
}

#[test]
fn a_flood_of_answers_is_invalid_output() {
    let result = result_of(&lab(), COMMAND, "flood", "deterministic = true", 1);
    assert_eq!(result["findings"][0]["kind"], "invalid-output");
}

#[test]
#[cfg(target_os = "linux")]
fn runaway_memory_is_stopped_and_is_not_doped_since_the_limit_is_ours() {
    let rest = "env.MISCHIEF = 'memory'\nconfinement.memory = '32 MiB'\ndeterministic = true";
    let lab = lab();
    lab.write("s.toml", scenario(&format!("{LIBRARY}\n{rest}"), 9).replace("steps = 20", "steps = 1"));
    lab.run("run s.toml --seed 1 --runs 4 --report none").exits(3).says("`memory` in [controller.confinement]");
}

#[test]
#[cfg(target_os = "linux")]
fn daemons_spoil_no_run_and_do_not_outlive_the_campaign() {
    let lab = lab();
    for kind in [COMMAND, LIBRARY] {
        let rest = "env = { MISCHIEF = 'daemon', TARGET = 'ids' }\nconfinement.write = ['ids']";
        lab.write("ids", "")
            .write("s.toml", scenario(&format!("{kind}\n{rest}"), 9).replace("steps = 20", "steps = 1"));
        lab.run("run s.toml --seed 1 --runs 20 --report none").exits(0);
        let ids = lab.read("ids");
        assert!(!ids.is_empty() && ids.lines().all(|id| !std::path::Path::new("/proc").join(id).exists()), "{ids}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_failure_that_confinement_caused_says_so_and_is_not_doped() {
    let lab = lab();
    let outcome = campaign(&lab, &format!("{COMMAND}\nenv = {{ MISCHIEF = 'write', TARGET = 'out/forged' }}"), 9);
    if outcome.stdout.contains("this system lacks the Linux sandbox") {
        return eprintln!("skipped: this kernel has no Landlock");
    }
    assert!(matches!(outcome.code, Some(3 | 4)) && !lab.path("out/forged").exists(), "{outcome:?}");
    outcome.says("Confinement refused its write to `out/forged`");
}

#[test]
fn standard_runs_and_tests_differ_in_nothing_but_their_inputs() {
    let lab = Lab::new();
    let script = r#"echo "$0 $*" $(env | sort) $(ls -A "$TMPDIR") "$(head -1 "$1")" | sed "s|$TMPDIR|SCRATCH|g" >> seen
        sed s/x/y/ "$1" > "$2""#;
    lab.write("seen", "").write("ecu.sh", script);
    campaign(&lab, "command = ['sh', 'ecu.sh', '{input}', '{output}']\nconfinement.write = ['seen']", 9).exits(0);
    let seen = lab.read("seen");
    assert!(seen.lines().count() > 60);
    assert_eq!(seen.lines().collect::<HashSet<_>>().len(), 1, "{seen}");
}

#[test]
#[cfg(target_os = "linux")]
fn neither_a_process_nor_a_scratch_folder_outlives_a_killed_harness() {
    use std::time::{Duration, Instant};

    fn eventually(what: &str, holds: impl Fn() -> bool) {
        let started = Instant::now();
        while !holds() {
            assert!(started.elapsed() < Duration::from_secs(60), "never: {what}");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    let lab = lab();
    std::fs::create_dir(lab.path("tmp")).unwrap();
    // Every process of the controller, and its supervisor, works in the scenario's folder.
    let folder = lab.path(".").canonicalize().unwrap();
    let processes = || {
        let all = std::fs::read_dir("/proc").unwrap().flatten();
        all.filter(|process| process.path().join("cwd").read_link().is_ok_and(|cwd| cwd == folder)).count()
    };
    for kind in [COMMAND, LIBRARY] {
        let rest =
            "timeout = '1h'\nenv = { MISCHIEF = 'daemon-and-hang', TARGET = 'ids' }\nconfinement.write = ['ids']";
        lab.write("ids", "").write("s.toml", scenario(&format!("{kind}\n{rest}"), 11));
        let mut harness = lab.command(&["run", "s.toml"]).env("TMPDIR", lab.path("tmp")).spawn().unwrap();
        eventually("a daemon starts", || !lab.read("ids").is_empty());
        assert!(processes() >= 4);
        harness.kill().unwrap();
        harness.wait().unwrap();
        eventually("all processes end", || processes() == 0);
        assert_eq!(lab.path("tmp").read_dir().unwrap().count(), 0);
    }
}
