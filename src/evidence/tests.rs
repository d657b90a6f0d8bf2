use std::fs;
use std::path::Path;
use std::time::SystemTime;

use super::*;
use crate::finding::{Conclusion, Side, WitnessedFinding};
use crate::format::{Basis, Finding, FindingKind, Verdict, Worst};
use crate::scenario::Scenario;
use crate::trace::Trace;

const AWKWARD: [f64; 6] = [0.1 + 0.2, -0.0, 1e-320, f64::MAX, 23.0, 1e21];

/// One of the paper's scenarios, copied with its model into `folder`.
fn scenario(folder: &Path) -> Scenario {
    let paper = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios/paper");
    fs::create_dir_all(folder.join("models")).unwrap();
    for name in ["reactive-aec-robust.toml", "models/aec-reactive.model"] {
        fs::copy(paper.join(name), folder.join(name)).unwrap();
    }
    Scenario::load(folder.join("reactive-aec-robust.toml")).unwrap()
}

fn evidence(scenario: &Scenario) -> Evidence {
    let side = |outputs| Side { inputs: Trace::from_columns(&[AWKWARD]), outputs, ..Side::default() };
    let pair = Pair {
        standard: side(Trace::from_columns(&[[1.0, f64::NAN, 3.0, 4.0, 5.0, f64::NAN]])),
        witness: side(Trace::default()),
        allowed: Trace::from_columns(&[[1.1, f64::INFINITY]]),
        ..Pair::default()
    };
    let finding = Finding::new(FindingKind::Crash, Basis::Replay, Worst::default(), Vec::new(), String::new());
    let mut conclusion = Conclusion::new(Verdict::Doped, Basis::Replay, "It crashed.");
    conclusion.findings.push(WitnessedFinding { finding, pair });
    let description = scenario.prepare_controller().unwrap().describe();
    let mut evidence = Evidence::new(scenario, conclusion, "run", 7, SystemTime::now(), Some(&description));
    evidence.attachments.push(("queries/1.smt2".to_owned(), b"(check-sat)".to_vec()));
    evidence
}

fn written(folder: &Path) -> Stored {
    let scenario = scenario(&folder.join("lab"));
    ResultFolder::claim(&folder.join("out"), &scenario, false).unwrap().write(&mut evidence(&scenario)).unwrap()
}

#[test]
fn a_moved_result_reads_back_exactly_without_its_scenario() {
    let folder = tempfile::tempdir().unwrap();
    let (before, moved) = (written(folder.path()), folder.path().join("moved"));
    fs::rename(&before.path, &moved).unwrap();
    fs::remove_dir_all(folder.path().join("lab")).unwrap();
    let stored = Stored::open(&moved).unwrap();
    let pair = &stored.evidence().unwrap().pairs[0];
    let bits = |samples: &[f64]| samples.iter().map(|sample| sample.to_bits()).collect::<Vec<_>>();
    assert_eq!(bits(pair.witness.inputs.samples()), bits(&AWKWARD));
    assert!(pair.standard.outputs.get(0, 5).is_nan() && pair.witness.outputs.steps() == 0);
    assert_eq!(pair.allowed.samples(), [1.1, f64::INFINITY]);
    assert_eq!(stored.scenario(&stored.scenario_folder()).unwrap().name, before.record.scenario);
    stored.check_controller(&stored.scenario_folder()).unwrap();
    assert!(stored.file("queries/1.smt2").is_ok() && !moved.join(WORK_FOLDER).exists());
}

#[test]
fn altered_missing_and_added_files_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = written(folder.path()).path;
    fs::write(path.join("notes.txt"), "").unwrap();
    assert_eq!(Stored::open(&path).unwrap().added_files().unwrap(), ["notes.txt"]);
    fs::write(path.join("findings/1/witness.csv"), "time\n").unwrap();
    fs::remove_file(path.join(SCENARIO_FILE)).unwrap();
    let message = Stored::open(&path).unwrap_err().to_string();
    assert!(message.contains("`findings/1/witness.csv` was altered and `scenario.toml` is missing"), "{message}");
}

#[test]
fn evidence_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let (path, scenario) = (written(folder.path()).path, scenario(&folder.path().join("lab")));
    for resume in [false, true] {
        assert!(ResultFolder::claim(&path, &scenario, resume).unwrap_err().cause().contains("never overwritten"));
    }
    assert!(ResultFolder::claim(&scenario.folder, &scenario, true).unwrap_err().cause().contains("is not empty"));
    assert!(Stored::finished(&path, &scenario).unwrap().is_some());
}

#[test]
fn unfinished_work_is_locked_and_resumes_only_unchanged() {
    let folder = tempfile::tempdir().unwrap();
    let (path, scenario) = (folder.path().join("out"), scenario(&folder.path().join("lab")));
    ResultFolder::claim(&path, &scenario, false).unwrap().abandon();
    assert!(!path.exists());
    let claimed = ResultFolder::claim(&path, &scenario, false).unwrap();
    assert!(ResultFolder::claim(&path, &scenario, true).unwrap_err().cause().contains("another dopetest"));
    fs::write(claimed.work().join("checkpoint"), "1").unwrap();
    claimed.abandon();
    assert!(ResultFolder::claim(&path, &scenario, false).unwrap_err().cause().contains("unfinished"));
    assert!(ResultFolder::claim(&path, &scenario, true).unwrap().work().join("checkpoint").exists());
    fs::write(scenario.folder.join("models/aec-reactive.model"), "").unwrap();
    assert!(
        ResultFolder::claim(&path, &scenario, true).unwrap_err().cause().contains("aec-reactive.model` has changed")
    );
}
