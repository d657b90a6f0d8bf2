//! How long a report takes to draw: `cargo bench --bench report`.
//!
//! Each figure is of a whole `dopetest report` process, which verifies the evidence and draws the PDF and the PNG.
//! It is the best of five.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const REPEATS: usize = 5;
/// Noise and two free inputs spread the tests over the whole chart of them.
const MODEL: &str = "input speed, ambient\noutput nox\nnoise :in [0, 1]\nnox := speed / 10 + ambient / 10 + noise";
const SCENARIO: &str = "steps = 20
controller = { model = 'ecu.model' }
input = [{ name = 'speed', range = [0, 200] }, { name = 'ambient', range = [-20, 50] }]
output = [{ name = 'nox' }]
measure = [{ name = 'total', value = 'integral(nox)' }]
standard = [{ inputs = { speed = 50, ambient = 23 } }]
contract = { kind = 'robust', kappa_i = { speed = 15, ambient = 10 }, kappa_o = { nox = 4 } }";

fn dopetest(folder: &Path, arguments: &[&str]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dopetest"));
    let status = command.current_dir(folder).args(arguments).stdout(Stdio::null()).status().unwrap();
    assert!(status.success(), "{arguments:?}: {status}");
}

/// The CPU seconds of all child processes so far.
fn cpu_seconds() -> f64 {
    // SAFETY: all zeros are a valid `rusage`, and `getrusage` only writes to it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum()
}

/// Returns the CPU seconds.
fn measure(folder: &Path, title: &str, campaign: &[&str]) -> f64 {
    dopetest(folder, &[campaign, &["--seed=1", "--report=none", "--out", title]].concat());
    let (mut cpu, mut wall) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..REPEATS {
        let (spent, began) = (cpu_seconds(), Instant::now());
        dopetest(folder, &["report", title]);
        (cpu, wall) = (cpu.min(cpu_seconds() - spent), wall.min(began.elapsed().as_secs_f64()));
    }
    let kilobytes = folder.join(title).join("report.pdf").metadata().unwrap().len() / 1000;
    println!("{title}: {wall:.2} s, {cpu:.2} s of CPU, a PDF of {kilobytes} kB");
    cpu
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("ecu.model"), MODEL).unwrap();
    std::fs::write(folder.join("ecu.toml"), SCENARIO).unwrap();
    let few = measure(folder, "a thousand tests", &["run", "ecu.toml", "--runs=1000"]);
    let many = measure(folder, "a million tests", &["run", "ecu.toml", "--runs=1000000"]);
    println!("a thousand times the tests take {:.1} times as long (target: under a second)", many / few);
    let doped = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/emissions/temperature-window.toml");
    measure(folder, "a finding on the NEDC", &["run", doped]);
}
