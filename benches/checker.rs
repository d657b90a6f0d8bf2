//! The exhaustive checker on the paper's circuits and models, as whole processes without a report.
//!
//! `cargo bench --bench checker` prints each case against its target, and against the bare start of the process.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const CONTRACTS: [(&str, &str); 2] =
    [("robust", "kind = 'robust'\nkappa_i = 2\nkappa_o = 1.1"), ("f", "kind = 'f'\nf = 'x / 2 + 0.3'")];
const MEMORY_TARGET: u64 = 1_000_000_000;

struct Group {
    name: &'static str,
    /// The keys of `[controller]` up to the file's, and the file, with `{}` for the program.
    keys: &'static str,
    file: &'static str,
    /// Of throttle and of NOx.
    grids: [&'static str; 2],
    target: Duration,
    repeats: usize,
}

const CIRCUITS: Group = Group {
    name: "circuit",
    keys: "valid = 'valid'\naiger",
    file: "../shared/outside/circuits/{}.aag",
    grids: ["0.1", "0.05"],
    target: Duration::from_millis(30),
    repeats: 11,
};
const MODELS: Group = Group {
    name: "model",
    keys: "model",
    file: "scenarios/paper/models/{}-reactive.model",
    grids: ["0.1", "0.00625"],
    target: Duration::from_millis(100),
    repeats: 11,
};
const FINER_MODELS: Group =
    Group { grids: ["0.05", "0.000625"], target: Duration::from_secs(10), repeats: 3, ..MODELS };

/// What one process took.
struct Cost {
    wall: Duration,
    cpu: Duration,
    bytes: u64,
}

fn measure(folder: &Path, arguments: &[&str], exit: i32) -> Cost {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dopetest"));
    command.current_dir(folder).args(arguments).stdout(Stdio::null()).stderr(Stdio::null());
    let (started, child) = (Instant::now(), command.spawn().expect("dopetest starts"));
    // SAFETY: `rusage` is plain numbers, and both pointers are valid for the call.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        assert!(libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) > 0);
        (status, usage)
    };
    assert!(libc::WIFEXITED(status) && libc::WEXITSTATUS(status) == exit, "{arguments:?} did not exit with {exit}");
    let time = |time: libc::timeval| Duration::new(time.tv_sec as u64, 1000 * time.tv_usec as u32);
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    Cost {
        wall: started.elapsed(),
        cpu: time(usage.ru_utime) + time(usage.ru_stime),
        bytes: usage.ru_maxrss as u64 * unit,
    }
}

/// The median times and the most memory.
fn typical(repeats: usize, run: impl Fn() -> Cost) -> Cost {
    let costs: Vec<Cost> = (0..repeats).map(|_| run()).collect();
    let median = |of: fn(&Cost) -> Duration| {
        let mut times: Vec<Duration> = costs.iter().map(of).collect();
        times.sort();
        times[repeats / 2]
    };
    let bytes = costs.iter().map(|cost| cost.bytes).max().unwrap_or(0);
    Cost { wall: median(|cost| cost.wall), cpu: median(|cost| cost.cpu), bytes }
}

fn scenario(Group { keys, grids: [throttle, nox], .. }: &Group, file: &Path, contract: &str) -> String {
    format!(
        "[controller]\n{keys} = {file:?}\n[[input]]\nname = 'throttle'\nrange = '(0, 2]'\ngrid = {throttle}\n\
         [[output]]\nname = 'NOx'\ngrid = {nox}\n[[standard]]\nwhere = 'G(throttle <= 1)'\n[contract]\n{contract}\n"
    )
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let milliseconds = |time: Duration| 1000.0 * time.as_secs_f64();
    let idle = typical(11, || measure(folder.path(), &["--version"], 0));
    println!("Starting the process alone takes {:.1} ms of CPU time.\n", milliseconds(idle.cpu));
    println!("{:44}{:>10}{:>10}{:>8}{:>14}{:>16}", "Case", "Wall, ms", "CPU, ms", "MB", "CPU / start", "CPU / target");
    let groups = [CIRCUITS, MODELS, FINER_MODELS];
    for (group, (program, exit)) in groups.iter().flat_map(|group| [(group, ("ec", 0)), (group, ("aec", 1))]) {
        let file = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(group.file.replace("{}", program));
        if !file.exists() {
            println!("skipped: {} is absent", file.display());
            continue;
        }
        for ((kind, contract), semantics) in CONTRACTS.into_iter().flat_map(|one| [(one, "prefix"), (one, "trace")]) {
            std::fs::write(folder.path().join("s.toml"), scenario(group, &file, contract))
                .expect("room for a scenario");
            let arguments = ["check", "s.toml", "--semantics", semantics, "--report", "none", "--time", "10m"];
            let Cost { wall, cpu, bytes } = typical(group.repeats, || measure(folder.path(), &arguments, exit));
            let share = cpu.div_duration_f64(group.target);
            let is_missed = share > 1.0 || bytes > MEMORY_TARGET;
            let starts = cpu.div_duration_f64(idle.cpu);
            let case = format!("{} {program}, NOx {}, {kind}, {semantics}", group.name, group.grids[1]);
            let (wall, cpu, mark) = (milliseconds(wall), milliseconds(cpu), if is_missed { "  MISSED" } else { "" });
            println!("{case:44}{wall:10.1}{cpu:10.1}{:8}{starts:14.1}{share:16.2}{mark}", bytes / 1_000_000);
        }
    }
}
