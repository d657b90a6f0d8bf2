//! What the harness adds to a controller's own cost: `cargo bench --bench speed [-- library|command|loop|scale|noise|windows]`.
//! The last two are run only when they are named: `noise` needs 10 GB of memory, and `windows` needs Wine and MinGW.
//!
//! Every figure is of a whole `dopetest run` process with all that it starts, from the scenario to the result folder,
//! without the drawn report. Each measurement but those of `noise` is made five times, and the cheapest counts.

#[allow(dead_code)]
#[path = "support/process.rs"]
mod process;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const REPEATS: usize = 5;
const NEDC: &str = "{ cycle = 'nedc' }";
const LIBRARY: &str = "library = 'libtrivial.so'";
const MINGW: &str = "x86_64-w64-mingw32-gcc";
const COMMAND: &str = "command = ['./trivial']";

/// What a process and its descendants took.
#[derive(Clone, Copy)]
struct Cost {
    runs: f64,
    cpu_seconds: f64,
    wall_seconds: f64,
    /// Of the largest process.
    megabytes: f64,
}

impl Cost {
    fn runs_a_cpu_second(&self) -> f64 {
        self.runs / self.cpu_seconds
    }
}

struct Bench(TempDir);

fn main() {
    let parts = [("library", library as fn(&Bench)), ("command", command), ("loop", closed_loop), ("scale", scale)];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let bench = Bench::build();
    for (_, part) in parts.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|it| it == name)) {
        part(&bench);
    }
    for (name, part) in [("noise", noise as fn(&Bench)), ("windows", windows)] {
        if wanted.iter().any(|wanted| wanted == name) {
            part(&bench);
        }
    }
}

fn library(bench: &Bench) {
    compare(bench, "library", LIBRARY, ("./bare_calls", &["nedc.txt".to_owned()]), 200_000, 40);
}

fn command(bench: &Bench) {
    // Long decimals cost the program more than the cycle's own, so the bare loop gets what a campaign sends.
    fs::create_dir(bench.0.path().join("sent")).unwrap();
    let recorder = "command = ['sh', '-c', 'tee sent/{seed} | ./trivial']\nconfinement.write = ['sent']";
    bench.campaign(recorder, NEDC, 2_000, 1);
    let sent = fs::read_dir(bench.0.path().join("sent")).unwrap();
    let sent = sent.map(|entry| format!("sent/{}", entry.unwrap().file_name().display()));
    let arguments: Vec<String> = ["./trivial".to_owned()].into_iter().chain(sent).collect();
    compare(bench, "command", COMMAND, ("./bare_spawns", &arguments), 2_000, 80);
}

/// A controller with many outputs that are all judged at every step: with noise, and with the same noise in every run.
fn noise(bench: &Bench) {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/speed/many_outputs.c");
    for (outputs, steps, tests) in [(20, 18_000, 400), (200, 18_000, 40), (20, 180_000, 40), (200, 180_000, 12)] {
        let each = |line: fn(usize) -> String| (0..outputs).map(line).collect::<Vec<_>>().join(", ");
        let scenario = include_str!("speed/many_outputs.toml.in")
            .replace("STEPS", &steps.to_string())
            .replace("OUTPUTS", &each(|output| format!("{{ name = 'y{output}' }}")))
            .replace("BOUNDS", &each(|output| format!("y{output} = 2")));
        let [repeatable, noisy] = [0, 1].map(|is_noisy| {
            let mut cc = Command::new("cc");
            cc.args(["-O2", "-shared", "-fPIC", source, "-o", "libmany.so"]).current_dir(bench.0.path());
            cc.args([format!("-DOUTPUTS={outputs}"), format!("-DNOISY={is_noisy}")]);
            assert!(cc.status().unwrap().success(), "cannot build libmany.so");
            bench.run(&scenario, tests, 1)
        });
        let a_run = repeatable.runs_a_cpu_second() / noisy.runs_a_cpu_second();
        let in_all = noisy.cpu_seconds / repeatable.cpu_seconds;
        println!(
            "noise, {outputs} outputs, {steps} steps: {a_run:.1} times the CPU time a run (target: 3), \
             {in_all:.1} times in all; {:.0} ms a run, {:.0} MB",
            1e3 / noisy.runs_a_cpu_second(),
            noisy.megabytes
        );
    }
}

/// The same C code as a Linux library and as a Windows DLL: the trivial controller, where only the calls count, and
/// the reference ECU in closed loop.
fn windows(bench: &Bench) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for (compiler, source, built) in [
        (MINGW, "benches/speed/trivial.c", "trivial.dll"),
        (MINGW, "harness/examples/ecu.c", "ecu.dll"),
        ("cc", "harness/examples/ecu.c", "ecu.so"),
    ] {
        let mut command = Command::new(compiler);
        command.args(["-O2", "-shared", "-fPIC"]).arg(root.join(source)).arg("-o").arg(bench.0.path().join(built));
        assert!(command.status().unwrap().success(), "cannot build {built}");
    }
    let car = root.join("scenarios/closed-loop/models/car.model");
    let ecu = |library: &str| {
        let scenario = include_str!("speed/ecu.toml").replace("LIBRARY", library);
        bench.run(&scenario.replace("CAR", car.to_str().unwrap()), 20_000, 1)
    };
    let [trivial, trivial_dll, reference, reference_dll] = cheapest([
        &|| on_one_core(|| bench.campaign(LIBRARY, NEDC, 200_000, 1)),
        &|| on_one_core(|| bench.campaign("library = 'trivial.dll'", NEDC, 200_000, 1)),
        &|| on_one_core(|| ecu("ecu.so")),
        &|| on_one_core(|| ecu("ecu.dll")),
    ]);
    for (name, native, dll) in [("trivial", trivial, trivial_dll), ("reference ECU", reference, reference_dll)] {
        let (native, dll) = (native.runs_a_cpu_second(), dll.runs_a_cpu_second());
        let share = 100.0 * dll / native;
        println!("{name} as a DLL: {dll:.0} runs a CPU second, {share:.0}% of the library's {native:.0} (target: 50%)");
    }
}

/// The reference car as a [plant], against the same car written in C around the same ECU.
fn closed_loop(bench: &Bench) {
    const RUNS: usize = 500;
    let car = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/closed-loop/models/car.model");
    let example = include_str!("../harness/examples/ecu.toml");
    let looped = example.replace("../build/", "").replace("../../scenarios/closed-loop/models/car.model", car);
    let parts = example.find("[controller]").unwrap()..example.find("[[standard]]").unwrap();
    let glued = example.replace(&example[parts], "[controller]\nlibrary = 'libglued.so'\n");
    let [ours, theirs] = cheapest([&|| bench.run(&looped, RUNS, 1), &|| bench.run(&glued, RUNS, 1)]);
    let (ours, theirs) = (ours.runs_a_cpu_second(), theirs.runs_a_cpu_second());
    let share = 100.0 * ours / theirs;
    println!("closed loop: {ours:.0} runs a CPU second, {share:.0}% of hand-written C's {theirs:.0} (target: 33%)");
}

fn scale(bench: &Bench) {
    let [some, many, long] = cheapest([
        &|| bench.campaign(LIBRARY, NEDC, 100_000, 2),
        &|| bench.campaign(LIBRARY, NEDC, 1_000_000, 2),
        &|| bench.campaign(LIBRARY, "{ file = 'long.csv', column = 'speed' }", 100_000, 2),
    ]);
    println!("a million runs: {:.0} MB (target: under 300)", many.megabytes);
    println!("ten times the runs: {:.1} times the CPU time (target: 10)", many.cpu_seconds / some.cpu_seconds);
    println!("ten times the steps: {:.1} times the CPU time (target: 10)", long.cpu_seconds / some.cpu_seconds);
}

/// Two bare loops side by side show what the machine's second core is worth.
fn compare(bench: &Bench, kind: &str, controller: &str, bare: (&str, &[String]), runs: usize, target: u32) {
    // One job is several processes, which would otherwise spread over the cores.
    let [one, bare_one, two, bare_two] = cheapest([
        &|| on_one_core(|| bench.campaign(controller, NEDC, runs, 1)),
        &|| on_one_core(|| bench.bare(bare, runs)),
        &|| bench.campaign(controller, NEDC, runs, 2),
        &|| {
            std::thread::scope(|scope| {
                let halves = [0, 1].map(|_| scope.spawn(|| bench.bare(bare, runs / 2)));
                let [a, b] = halves.map(|half| half.join().unwrap());
                if a.wall_seconds > b.wall_seconds { a } else { b }
            })
        },
    ]);
    let (ours, theirs) = (one.runs_a_cpu_second(), bare_one.runs_a_cpu_second());
    let share = 100.0 * ours / theirs;
    println!("{kind}: {ours:.0} runs a CPU second, {share:.0}% of a bare loop's {theirs:.0} (target: {target}%)");
    let [gain, bare_gain] = [(one, two), (bare_one, bare_two)].map(|(one, two)| one.wall_seconds / two.wall_seconds);
    println!("{kind}, two cores against one: {gain:.2} times as fast (target: 1.8; bare loops: {bare_gain:.2})");
}

impl Bench {
    fn build() -> Self {
        let (root, bench) = (Path::new(env!("CARGO_MANIFEST_DIR")), Self(TempDir::new().unwrap()));
        let (folder, main) = (bench.0.path().display(), root.join("harness/main.c"));
        let builds: [(&str, &[&str]); 6] = [
            ("libecu.so", &["-shared", "-fPIC", "../../harness/examples/ecu.c"]),
            ("libglued.so", &["-shared", "-fPIC", "glued.c", "../../harness/examples/ecu.c", "-lm"]),
            ("libtrivial.so", &["-shared", "-fPIC", "trivial.c"]),
            ("trivial", &["-DINPUTS=3", "-DOUTPUTS=1", "trivial.c", main.to_str().unwrap()]),
            ("bare_calls", &["bare_calls.c", &format!("{folder}/libtrivial.so")]),
            ("bare_spawns", &["bare_spawns.c"]),
        ];
        for (built, arguments) in builds {
            let mut cc = Command::new("cc");
            cc.current_dir(root.join("benches/speed"))
                .args(["-O2", "-o", &format!("{folder}/{built}")])
                .args(arguments);
            assert!(cc.status().unwrap().success(), "cannot build {built}");
        }
        let cycle = fs::read_to_string(root.join("src/trace/cycles/nedc.csv")).unwrap();
        let rows = |rest: &str| -> String {
            cycle.lines().skip(1).flat_map(|line| [line.rsplit(',').next().unwrap(), rest]).collect()
        };
        fs::write(bench.0.path().join("nedc.txt"), rows(",23,0\n")).unwrap();
        fs::write(bench.0.path().join("long.csv"), format!("speed\n{}", rows("\n").repeat(10))).unwrap();
        bench
    }

    fn bare(&self, (program, arguments): (&str, &[String]), runs: usize) -> Cost {
        let mut command = Command::new(self.0.path().join(program));
        command.current_dir(self.0.path()).arg(runs.to_string()).args(arguments);
        Cost { runs: runs as f64, ..measure(&mut command) }
    }

    fn campaign(&self, controller: &str, speed: &str, runs: usize, jobs: usize) -> Cost {
        let scenario = include_str!("speed/scenario.toml").replace("# CONTROLLER", controller).replace(NEDC, speed);
        self.run(&scenario, runs, jobs)
    }

    fn run(&self, scenario: &str, runs: usize, jobs: usize) -> Cost {
        fs::write(self.0.path().join("scenario.toml"), scenario).unwrap();
        let results = TempDir::new().unwrap();
        let out = results.path().join("out");
        let mut command = Command::new(env!("CARGO_BIN_EXE_dopetest"));
        command.current_dir(self.0.path()).args(["run", "scenario.toml", "--seed", "1", "--report", "none"]);
        command.args(["--runs", &runs.to_string(), "--jobs", &jobs.to_string(), "--out"]).arg(&out);
        let cost = measure(&mut command);
        let result: serde_json::Value = serde_json::from_slice(&fs::read(out.join("result.json")).unwrap()).unwrap();
        assert_eq!(result["runs"]["tests"], runs, "the campaign stopped early");
        let counts =
            ["standard", "tests", "confirming", "shrinking"].map(|sort| result["runs"][sort].as_f64().unwrap());
        Cost { runs: counts.iter().sum(), ..cost }
    }
}

/// The attempts take turns, so that a machine whose speed drifts favours none.
fn cheapest<const N: usize>(attempts: [&dyn Fn() -> Cost; N]) -> [Cost; N] {
    let least = |a: Cost, b: Cost| Cost {
        runs: a.runs,
        cpu_seconds: a.cpu_seconds.min(b.cpu_seconds),
        wall_seconds: a.wall_seconds.min(b.wall_seconds),
        megabytes: a.megabytes.max(b.megabytes),
    };
    let rounds = (0..REPEATS).map(|_| attempts.map(|attempt| attempt()));
    rounds.reduce(|best, next| std::array::from_fn(|at| least(best[at], next[at]))).unwrap()
}

fn measure(command: &mut Command) -> Cost {
    let process::Cost { cpu_seconds, wall_seconds, megabytes } = process::cost(command.stderr(Stdio::null()));
    Cost { runs: 0.0, cpu_seconds, wall_seconds, megabytes }
}

/// Processes inherit the cores of the thread that starts them.
fn on_one_core(work: impl FnOnce() -> Cost + Send) -> Cost {
    let pinned = || {
        #[cfg(target_os = "linux")]
        // SAFETY: zeroes are an empty set, and the call changes only this thread.
        unsafe {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut cores);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&cores), &cores), 0);
        }
        work()
    };
    std::thread::scope(|scope| scope.spawn(pinned).join().unwrap())
}
