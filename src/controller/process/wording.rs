//! Faults in words.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use super::descendants::PROCESS_LIMIT;
use super::protocol::{Limit, Refusal};
use crate::controller::options::Confinement;
use crate::format::{Fault, FindingKind};
use crate::text::{number, printable};

const TABLE: &str = "[controller.confinement]";

/// A process that ended with this wait status when it should not have.
pub fn death(status: i32, step: Option<usize>, confinement: &Confinement) -> Fault {
    let status = ExitStatus::from_raw(status);
    let cause = match (status.signal(), status.code()) {
        (Some(signal), _) => format!("was killed by {}", signal_name(signal)),
        // A shell reports the death of its last command in this way.
        (_, Some(code @ 129..160)) => {
            format!("exited with status {code}, which in a shell means {}", signal_name(code - 128))
        }
        (_, code) => format!("exited with status {}", code.unwrap_or_default()),
    };
    let too_large = status.signal() == Some(libc::SIGXFSZ) || status.code() == Some(128 + libc::SIGXFSZ);
    Fault {
        confinement: too_large.then(|| limit_rule(Limit::Disk, confinement)),
        ..Fault::new(FindingKind::Crash, step, cause)
    }
}

fn signal_name(signal: i32) -> String {
    signal_hook::low_level::signal_name(signal).map_or_else(|| format!("signal {signal}"), str::to_owned)
}

pub fn timeout(allowed: Duration, step: Option<usize>) -> Fault {
    Fault::new(FindingKind::Timeout, step, format!("did not finish within {} s", number(allowed.as_secs_f64())))
}

pub fn not_finite(output: &str, value: f64, step: Option<usize>) -> Fault {
    Fault::new(FindingKind::InvalidOutput, step, format!("gave {value} for `{output}`"))
}

pub fn excess(limit: Limit, step: Option<usize>, confinement: &Confinement) -> Fault {
    let cause = match limit {
        Limit::Memory => format!("used more than {} of memory", bytes(confinement.memory)),
        Limit::Disk => format!("wrote more than {} of scratch files", bytes(confinement.disk)),
        Limit::Processes => format!("started more than {PROCESS_LIMIT} processes"),
    };
    Fault {
        confinement: Some(limit_rule(limit, confinement)),
        ..Fault::new(FindingKind::Crash, step, format!("{cause} and was stopped"))
    }
}

fn limit_rule(limit: Limit, confinement: &Confinement) -> String {
    let raise =
        |what, size, key| format!("Confinement limits {what} to {}; `{key}` in {TABLE} raises that.", bytes(size));
    match limit {
        Limit::Memory => raise("memory", confinement.memory, "memory"),
        Limit::Disk => raise("the files that it writes", confinement.disk, "disk"),
        Limit::Processes => format!("Confinement allows {PROCESS_LIMIT} processes at once."),
    }
}

/// The rule behind a refusal, and the key that lifts it.
pub fn refusal_rule(refusal: &Refusal, confinement: &Confinement) -> String {
    match refusal {
        Refusal::Write(path) => format!(
            "Confinement refused its write to `{}`. It may write to $TMPDIR; `write` in {TABLE} opens other places.",
            printable(path)
        ),
        Refusal::Connect(port) => {
            format!("Confinement refused its TCP connection to port {port}; `connect = [{port}]` in {TABLE} allows it.")
        }
        Refusal::Listen(port) => {
            format!("Confinement refused it TCP port {port}; `listen = [{port}]` in {TABLE} allows it.")
        }
        Refusal::Memory => limit_rule(Limit::Memory, confinement),
    }
}

/// For systems on which refusals cannot be watched: the rule that the controller's standard error points to.
pub fn rule_suggested_by(stderr: &str) -> Option<String> {
    let stderr = stderr.to_lowercase();
    ["permission denied", "eacces"].iter().any(|words| stderr.contains(words)).then(|| {
        format!(
            "It reports a refused permission, and confinement forbids TCP and writes outside $TMPDIR; `write` and \
             `connect` in {TABLE} open exceptions."
        )
    })
}

/// "2 GiB".
pub fn bytes(amount: u64) -> String {
    let (unit, shift) = [("GiB", 30), ("MiB", 20)].into_iter().find(|unit| amount >> unit.1 > 0).unwrap_or(("KiB", 10));
    format!("{} {unit}", number(amount as f64 / (1u64 << shift) as f64))
}
