//! The exhaustive checker on the paper's circuits and models, as whole processes without a report.
//!
//! `cargo bench --bench checker` prints each case against its target, and against the bare start of the process.

#[allow(dead_code)]
#[path = "support/process.rs"]
mod process;

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use process::Cost;

const CONTRACTS: [(&str, &str); 2] =
    [("robust", "kind = 'robust'\nkappa_i = 2\nkappa_o = 1.1"), ("f", "kind = 'f'\nf = 'x / 2 + 0.3'")];
const TARGET_MEGABYTES: f64 = 1000.0;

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

fn measure(folder: &Path, arguments: &[&str], exit: i32) -> Cost {
    process::cost_with_exit(process::dopetest().current_dir(folder).args(arguments).stderr(Stdio::null()), exit)
}

/// The median times and the most memory.
fn typical(repeats: usize, run: impl Fn() -> Cost) -> Cost {
    let costs: Vec<Cost> = (0..repeats).map(|_| run()).collect();
    let median = |of: fn(&Cost) -> f64| {
        let mut times: Vec<f64> = costs.iter().map(of).collect();
        times.sort_by(f64::total_cmp);
        times[repeats / 2]
    };
    Cost {
        wall_seconds: median(|cost| cost.wall_seconds),
        cpu_seconds: median(|cost| cost.cpu_seconds),
        megabytes: costs.iter().map(|cost| cost.megabytes).fold(0.0, f64::max),
    }
}

fn scenario(Group { keys, grids: [throttle, nox], .. }: &Group, file: &Path, contract: &str) -> String {
    format!(
        "[controller]\n{keys} = {file:?}\n[[input]]\nname = 'throttle'\nrange = '(0, 2]'\ngrid = {throttle}\n\
         [[output]]\nname = 'NOx'\ngrid = {nox}\n[[standard]]\nwhere = 'G(throttle <= 1)'\n[contract]\n{contract}\n"
    )
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let idle = typical(11, || measure(folder.path(), &["--version"], 0));
    println!("Starting the process alone takes {:.1} ms of CPU time.\n", 1e3 * idle.cpu_seconds);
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
            let Cost { wall_seconds, cpu_seconds, megabytes } =
                typical(group.repeats, || measure(folder.path(), &arguments, exit));
            let share = cpu_seconds / group.target.as_secs_f64();
            let is_missed = share > 1.0 || megabytes > TARGET_MEGABYTES;
            let starts = cpu_seconds / idle.cpu_seconds;
            let case = format!("{} {program}, NOx {}, {kind}, {semantics}", group.name, group.grids[1]);
            let [wall, cpu] = [wall_seconds, cpu_seconds].map(|seconds| 1e3 * seconds);
            let mark = if is_missed { "  MISSED" } else { "" };
            println!("{case:44}{wall:10.1}{cpu:10.1}{megabytes:8.0}{starts:14.1}{share:16.2}{mark}");
        }
    }
}
