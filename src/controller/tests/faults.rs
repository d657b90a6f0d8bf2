use super::*;
use crate::format::FindingKind::{Crash, InvalidOutput, Timeout};

/// The fault of the second of three runs; the other two must not suffer from it.
fn contained_fault(prepared: &Prepared) -> Fault {
    let runs = prepared.runs(&[&[1.0, 2.0], &[1.0, 11.0, 1.0], &[3.0]], Start::Warm);
    assert_eq!([succeeded(&runs[0]), succeeded(&runs[2])], [vec![2.0, 4.0], vec![6.0]]);
    runs[1].fault.clone().expect("a fault")
}

#[test]
fn each_fault_is_named_and_harms_no_other_run() {
    let folder = Folder::misbehaving();
    let [command, library] = BOTH_KINDS;
    let cases = [
        (library, "segfault", Crash, Some(1), "was killed by SIGSEGV"),
        (library, "exit", Crash, Some(1), "exited with status 3"),
        (library, "exit-quietly", Crash, Some(1), "exited with status 0"),
        (library, "error", Crash, Some(1), "returned 7 from `dopetest_step`"),
        (library, "nan", InvalidOutput, Some(1), "gave NaN for `y`"),
        (command, "segfault", Crash, None, "was killed by SIGSEGV"),
        (command, "exit", Crash, None, "exited with status 3"),
        (command, "exit-quietly", InvalidOutput, Some(1), "wrote 1 line of outputs for 3 steps"),
        (command, "nan", InvalidOutput, Some(1), "gave NaN for `y`"),
        (command, "flood", InvalidOutput, Some(2), "wrote more lines than the run's 3 steps"),
    ];
    for (kind, mischief, finding, step, cause) in cases {
        let fault = contained_fault(&folder.mischief(kind, mischief, ""));
        assert_eq!((fault.kind, fault.step, &*fault.cause, fault.confinement), (finding, step, cause, None), "{kind}");
        assert_eq!(fault.stderr, if mischief == "segfault" { "sensor table overrun" } else { "" });
    }
}

#[test]
fn a_hang_is_a_timeout_even_after_a_flood() {
    let folder = Folder::misbehaving();
    let [command, library] = BOTH_KINDS;
    for (kind, mischief) in [(command, "hang"), (library, "hang"), (library, "flood")] {
        let fault = folder.mischief(kind, mischief, "timeout = '200ms'").fault(&[1.0, 11.0]);
        assert_eq!((fault.kind, &*fault.cause), (Timeout, "did not finish within 0.2 s"));
        assert!(fault.stderr.len() <= 2000);
    }
}

#[test]
fn chatter_is_no_fault() {
    let folder = Folder::misbehaving();
    let [command, library] = BOTH_KINDS;
    for (kind, mischief) in [(library, "print"), (library, "complain"), (command, "complain")] {
        assert_eq!(folder.mischief(kind, mischief, "").outputs(&[&[11.0], &[1.0]], Start::Warm), [[22.0], [2.0]]);
    }
}

#[test]
fn a_refusal_to_start_keeps_its_reason() {
    let fault = Folder::with_library("misbehaving").mischief(BOTH_KINDS[1], "refuse", "").fault(&[1.0]);
    assert_eq!((&*fault.cause, &*fault.stderr), ("returned NULL from `dopetest_open`", "no licence found"));
}

#[test]
#[cfg(target_os = "linux")]
fn runaway_memory_files_and_processes_are_stopped_and_the_limit_is_named() {
    let folder = Folder::misbehaving();
    for kind in BOTH_KINDS {
        for (limit, size, what) in [("memory", "32 MiB", "memory"), ("disk", "2 MiB", "scratch files")] {
            let fault = contained_fault(&folder.mischief(kind, limit, &format!("confinement.{limit} = '{size}'")));
            assert!(fault.cause.contains(&format!("{size} of {what}")), "{fault:?}");
            assert!(fault.confinement.unwrap().contains(&format!("`{limit}` in [controller.confinement]")));
        }
        assert!(folder.mischief(kind, "forks", "").fault(&[11.0]).cause.contains("more than 256 processes"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_daemon_does_not_outlive_its_session() {
    let folder = Folder::misbehaving();
    let list = folder.path("daemons");
    std::fs::write(&list, "").unwrap();
    for kind in BOTH_KINDS {
        let prepared = folder.mischief(kind, "daemon", "env.TARGET = 'daemons'\nconfinement.write = ['daemons']");
        assert_eq!(prepared.outputs(&[&[11.0]], Start::Warm), [[22.0]]);
    }
    let list = std::fs::read_to_string(list).unwrap();
    let alive: Vec<bool> = list.lines().map(|id| Path::new("/proc").join(id).exists()).collect();
    assert_eq!(alive, [false, false]);
}
