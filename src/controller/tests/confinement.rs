use std::net::{Ipv4Addr, TcpListener};

use super::*;

/// Whether this kernel can enforce what `sentence` says; a test of that is skipped where it cannot.
fn is_in_force(prepared: &Prepared, sentence: &str) -> bool {
    let in_force = prepared.controller.describe().confinement.iter().any(|it| it.contains(sentence));
    if !in_force {
        eprintln!("skipped: this kernel's Landlock is missing or too old");
    }
    in_force
}

#[test]
fn a_write_elsewhere_is_refused_and_explained_unless_the_scenario_allows_it() {
    let folder = Folder::misbehaving();
    std::fs::create_dir(folder.path("logs")).unwrap();
    for kind in BOTH_KINDS {
        let prepared = |more| folder.mischief(kind, "write", &format!("env.TARGET = 'logs/ecu.log'\n{more}"));
        if !is_in_force(&prepared(""), "write only to its scratch folder.") {
            return;
        }
        let rule = prepared("").fault(&[11.0]).confinement.unwrap();
        assert!(rule.contains("refused its write to `logs/ecu.log`"), "{rule}");
        assert!(!folder.path("logs/ecu.log").exists());
        for exception in ["confinement.write = ['logs']", "confinement.enabled = false"] {
            assert_eq!(prepared(exception).outputs(&[&[11.0]], Start::Warm), [[22.0]]);
            std::fs::remove_file(folder.path("logs/ecu.log")).unwrap();
        }
    }
}

#[test]
fn a_licence_server_is_out_of_reach_unless_the_scenario_names_its_port() {
    let folder = Folder::misbehaving();
    let server = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = server.local_addr().unwrap().port();
    for kind in BOTH_KINDS {
        let prepared = |more: &str| folder.mischief(kind, "connect", &format!("env.TARGET = {port}\n{more}"));
        if !is_in_force(&prepared(""), "TCP was blocked.") {
            return;
        }
        let rule = prepared("").fault(&[11.0]).confinement.unwrap();
        assert!(rule.contains(&format!("`connect = [{port}]`")), "{rule}");
        assert_eq!(prepared(&format!("confinement.connect = [{port}]")).outputs(&[&[11.0]], Start::Warm), [[22.0]]);
    }
}

#[test]
fn a_refusal_that_every_run_survives_does_not_excuse_a_crash() {
    let folder = Folder::new();
    let prepared = folder.prepared(r#"command = ['sh', '-c', 'echo start > log; read x; test $x = 1 && echo 1']"#);
    let runs = prepared.runs(&[&[1.0], &[2.0]], Start::Warm);
    assert_eq!(runs[1].fault.as_ref().unwrap().confinement, None);
}

#[test]
fn a_log_that_no_run_can_open_excuses_the_crash_of_the_run_that_uses_it() {
    let folder = Folder::misbehaving();
    for kind in BOTH_KINDS {
        let prepared = folder.mischief(kind, "log", "");
        if !is_in_force(&prepared, "write only to its scratch folder.") {
            return;
        }
        let runs = prepared.runs(&[&[1.0], &[11.0]], Start::Warm);
        assert_eq!(succeeded(&runs[0]), [2.0]);
        assert!(runs[1].fault.clone().unwrap().confinement.unwrap().contains("`ecu.log`"));
        assert!(!folder.path("ecu.log").exists());
    }
}

#[test]
fn a_command_leaves_no_note_for_its_next_run() {
    let folder = Folder::misbehaving();
    assert_eq!(folder.mischief(BOTH_KINDS[0], "note", "").outputs(&[&[11.0], &[1.0]], Start::Warm), [[22.0], [2.0]]);
}

#[test]
fn only_named_variables_are_inherited() {
    // Cargo sets this variable for every test.
    let command =
        r#"command = ['awk', '{ print ("CARGO_MANIFEST_DIR" in ENVIRON) + 2 * ("DOPETEST_SUPERVISOR" in ENVIRON) }']"#;
    let folder = Folder::new();
    assert_eq!(folder.prepared(command).outputs(&[&[1.0]], Start::Warm), [[0.0]]);
    let opened = folder.prepared(&format!("{command}\nconfinement.inherit_env = ['CARGO_MANIFEST_DIR']"));
    assert_eq!(opened.outputs(&[&[1.0]], Start::Warm), [[1.0]]);
}
