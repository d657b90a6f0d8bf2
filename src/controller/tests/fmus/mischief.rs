//! FMUs that misbehave while they run.

use super::*;
use crate::format::FindingKind;

fn in_both_versions(mischief: &str, test: impl Fn(Prepared)) {
    for version in VERSIONS {
        let folder = Folder::with_fmu(version);
        test(folder.mischief(FMU, mischief, ""));
    }
}

/// How many of the runs had to be made again in a new process. All must give the right outputs.
fn cold_starts(prepared: &Prepared, runs: usize) -> usize {
    let runs = prepared.runs(&vec![&[1.0, 2.0][..]; runs], Start::Warm);
    assert!(runs.iter().all(|run| succeeded(run) == [2.0, 4.0]));
    runs.iter().filter(|run| run.needed_cold_start).count()
}

#[test]
fn one_instance_a_process_is_honoured_whether_declared_or_not() {
    in_both_versions("once", |prepared| assert_eq!(cold_starts(&prepared, 8), 7));
    let folder = Folder::with_fmu(2);
    folder
        .describe(description(2).replace("<CoSimulation", "<CoSimulation canBeInstantiatedOnlyOncePerProcess='true'"));
    assert_eq!(cold_starts(&folder.mischief(FMU, "once", ""), 4), 0);
}

#[test]
fn a_crash_on_reset_or_on_being_freed_spoils_no_run() {
    // This FMU always aborts on a reset.
    in_both_versions("none", |prepared| assert_eq!(cold_starts(&prepared, 8), 0));
    in_both_versions("free", |prepared| assert_eq!(cold_starts(&prepared, 8), 7));
}

#[test]
fn a_leak_that_ends_in_failure_spoils_no_run() {
    in_both_versions("leak", |prepared| assert!((1..=2).contains(&cold_starts(&prepared, 1500))));
}

#[test]
fn an_error_comes_with_its_log_in_any_encoding() {
    in_both_versions("error", |prepared| {
        let fault = prepared.fault(&[1.0, 101.0]);
        assert_eq!((fault.kind, fault.step), (FindingKind::Crash, Some(1)));
        assert!(fault.cause.contains("Error from `fmi") && fault.cause.ends_with("DoStep`"), "{}", fault.cause);
        assert_eq!(fault.stderr, "too hot in gear 3 at 99.5 °C");
    });
}

#[test]
fn a_warning_is_no_fault_and_a_discarded_step_is_one() {
    in_both_versions("warn", |prepared| assert_eq!(cold_starts(&prepared, 2), 0));
    in_both_versions("discard", |prepared| assert!(prepared.fault(&[101.0]).cause.contains("Discard")));
}

#[test]
fn diverging_outputs_are_invalid_though_every_call_succeeds() {
    for (mischief, step) in [("nan", 1), ("diverge", 2)] {
        in_both_versions(mischief, |prepared| {
            let fault = prepared.fault(&[1.0, 101.0, 101.0]);
            assert_eq!((fault.kind, fault.step), (FindingKind::InvalidOutput, Some(step)));
        });
    }
}

#[test]
fn an_fmu_may_end_the_simulation_only_with_its_last_step() {
    in_both_versions("end", |prepared| {
        assert_eq!(prepared.outputs(&[&[1.0, 101.0]], Start::Warm), [[2.0, 202.0]]);
        assert!(prepared.fault(&[101.0, 1.0]).cause.contains("ended the simulation"));
    });
}

#[test]
fn rounding_never_carries_a_step_past_the_stop_time() {
    // In floating point 12 * 0.1 + 0.1 > 13 * 0.1, and 2 * 0.1 + 0.1 > 0.3.
    let lengths: Vec<&[f64]> = (1..40).map(|steps| &[1.0; 40][..steps]).collect();
    for (version, mischief) in [(2, "none"), (3, "none"), (2, "stop"), (3, "stop")] {
        let folder = Folder::with_fmu(version);
        let prepared = folder.connect(&["x"], &["count"], &format!("env.MISCHIEF = '{mischief}'")).unwrap();
        assert!(
            prepared.outputs(&lengths, Start::Warm).iter().all(|counts| counts.last() == Some(&(counts.len() as f64)))
        );
    }
}

#[test]
fn a_failure_to_restore_a_state_is_no_finding() {
    in_both_versions("forget", |prepared| {
        let mut session = prepared.controller.session().unwrap();
        let mut stepper = session.stepper(&[], 1).unwrap().unwrap();
        let state = stepper.step(&[], &[1.0], &mut [0.0]).unwrap().unwrap();
        assert_refused(stepper.step(&state, &[1.0], &mut [0.0]), &["says that it can save its state"]);
    });
}

/// The one host of this FMU, as its open descriptors and its resident pages.
#[cfg(target_os = "linux")]
fn footprint_of_host(folder: &Path) -> (PathBuf, usize, usize) {
    let processes = std::fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    let mut ours = processes.filter(|process| process.join("cwd").read_link().is_ok_and(|cwd| cwd == folder));
    let host = ours.find(|it| std::fs::read_to_string(it.join("maps")).is_ok_and(|maps| maps.contains("/ecu.so")));
    let host = host.expect("a host");
    let pages = std::fs::read_to_string(host.join("statm")).unwrap().split(' ').nth(1).unwrap().parse().unwrap();
    let descriptors = host.join("fd").read_dir().unwrap().count();
    (host, descriptors, pages)
}

#[test]
#[cfg(target_os = "linux")]
fn a_hundred_thousand_runs_leak_neither_memory_nor_descriptors() {
    let folder = Folder::with_fmu(2);
    let prepared = folder.prepared(&format!("{FMU}\n[parameters]\ngain = 2\nlabel = ''"));
    let inputs = Trace::from_columns(&[[1.0]]);
    let jobs = vec![Job { inputs: &inputs, parameters: &prepared.scenario.parameter_sets[0], seed: 1 }; 1000];
    let (mut session, mut runs) = (prepared.controller.session().unwrap(), vec![Run::default(); jobs.len()]);
    let mut after = |thousands: usize| {
        for _ in 0..thousands {
            session.run(&jobs, Start::Warm, &mut runs).unwrap();
            assert!(runs.iter().all(|run| run.fault.is_none() && !run.needed_cold_start));
        }
        footprint_of_host(&folder.0.path().canonicalize().unwrap())
    };
    let (early, late) = (after(2), after(100));
    assert_eq!((&early.0, early.1), (&late.0, late.1));
    // The smallest allocation, leaked in each run, would take 780 pages.
    assert!(late.2 < early.2 + 100, "{early:?} grew to {late:?}");
}
