use std::net::{Ipv4Addr, TcpListener};

use super::*;

/// Whether this kernel can enforce what `sentence` says; a test of that is skipped where it cannot.
fn is_in_force(rig: &Rig, sentence: &str) -> bool {
    let in_force = rig.controller.describe().confinement.iter().any(|it| it.contains(sentence));
    if !in_force {
        eprintln!("skipped: this kernel's Landlock is missing or too old");
    }
    in_force
}

#[test]
fn a_write_elsewhere_is_refused_and_explained_unless_the_scenario_allows_it() {
    let bench = Bench::misbehaving();
    std::fs::create_dir(bench.path("logs")).unwrap();
    for kind in BOTH_KINDS {
        let rig = |more| bench.mischief(kind, "write", &format!("env.TARGET = 'logs/ecu.log'\n{more}"));
        if !is_in_force(&rig(""), "write only to its scratch folder.") {
            return;
        }
        let rule = rig("").fault(&[11.0]).confinement.unwrap();
        assert!(rule.contains("refused its write to `logs/ecu.log`"), "{rule}");
        assert!(!bench.path("logs/ecu.log").exists());
        for exception in ["confinement.write = ['logs']", "confinement.enabled = false"] {
            assert_eq!(rig(exception).outputs(&[&[11.0]], Start::Warm), [[22.0]]);
            std::fs::remove_file(bench.path("logs/ecu.log")).unwrap();
        }
    }
}

#[test]
fn a_licence_server_is_out_of_reach_unless_the_scenario_names_its_port() {
    let bench = Bench::misbehaving();
    let server = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = server.local_addr().unwrap().port();
    for kind in BOTH_KINDS {
        let rig = |more: &str| bench.mischief(kind, "connect", &format!("env.TARGET = {port}\n{more}"));
        if !is_in_force(&rig(""), "TCP was blocked.") {
            return;
        }
        let rule = rig("").fault(&[11.0]).confinement.unwrap();
        assert!(rule.contains(&format!("`connect = [{port}]`")), "{rule}");
        assert_eq!(rig(&format!("confinement.connect = [{port}]")).outputs(&[&[11.0]], Start::Warm), [[22.0]]);
    }
}

#[test]
fn a_refusal_that_every_run_survives_does_not_excuse_a_crash() {
    let bench = Bench::new();
    let rig = bench.rig(r#"command = ['sh', '-c', 'echo start > log; read x; test $x = 1 && echo 1']"#);
    let runs = rig.runs(&[&[1.0], &[2.0]], Start::Warm);
    assert_eq!(runs[1].fault.as_ref().unwrap().confinement, None);
}

#[test]
fn a_log_that_no_run_can_open_excuses_the_crash_of_the_run_that_uses_it() {
    let bench = Bench::misbehaving();
    for kind in BOTH_KINDS {
        let rig = bench.mischief(kind, "log", "");
        if !is_in_force(&rig, "write only to its scratch folder.") {
            return;
        }
        let runs = rig.runs(&[&[1.0], &[11.0]], Start::Warm);
        assert_eq!(succeeded(&runs[0]), [2.0]);
        assert!(runs[1].fault.clone().unwrap().confinement.unwrap().contains("`ecu.log`"));
        assert!(!bench.path("ecu.log").exists());
    }
}

#[test]
fn a_command_leaves_no_note_for_its_next_run() {
    let bench = Bench::misbehaving();
    assert_eq!(bench.mischief(BOTH_KINDS[0], "note", "").outputs(&[&[11.0], &[1.0]], Start::Warm), [[22.0], [2.0]]);
}

#[test]
fn only_named_variables_are_inherited() {
    // Cargo sets this variable for every test.
    let command =
        r#"command = ['awk', '{ print ("CARGO_MANIFEST_DIR" in ENVIRON) + 2 * ("DOPETEST_KEEPER" in ENVIRON) }']"#;
    let bench = Bench::new();
    assert_eq!(bench.rig(command).outputs(&[&[1.0]], Start::Warm), [[0.0]]);
    let opened = bench.rig(&format!("{command}\nconfinement.inherit_env = ['CARGO_MANIFEST_DIR']"));
    assert_eq!(opened.outputs(&[&[1.0]], Start::Warm), [[1.0]]);
}
