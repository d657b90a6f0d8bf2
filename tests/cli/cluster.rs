//! Shards, `dopetest merge` and `dopetest submit`. The tests in `slurm` need a cluster, which `.ci/slurm` starts.

use std::process::Command;

use polars::prelude::{ParquetReader, SerReader};

use crate::ecu::{CLEAN, DOPED, MODEL, scenario, warning_kinds};
use crate::support::{Lab, Outcome};

/// Runs the shards `numbers` of four into `shards/NUMBER`.
fn run_shards(lab: &Lab, command: &str, numbers: &[u32]) {
    let start = |number| lab.start(&format!("{command} --shard {number}/4 --out shards/{number} --report none"));
    for child in numbers.iter().map(start).collect::<Vec<_>>() {
        let outcome = crate::ecu::finish(child);
        assert!(matches!(outcome.code, Some(0 | 1)), "{outcome:?}");
    }
}

fn test_numbers(lab: &Lab, folder: &str) -> Vec<i64> {
    let table = ParquetReader::new(std::fs::File::open(lab.path(folder).join("tests.parquet")).unwrap()).finish();
    let mut numbers: Vec<i64> = table.unwrap().column("test").unwrap().i64().unwrap().iter().flatten().collect();
    numbers.sort();
    numbers
}

#[test]
fn a_lost_shard_is_noticed_and_a_repeated_one_counts_once() {
    let (lab, command) = (Lab::new(), "run lab/ecu.toml --seed 3 --runs 202");
    run_shards(lab.ecu("lab", MODEL, CLEAN), command, &[1, 2, 4]);
    lab.run("merge shards --out r").exits(2).says("shard 3/4 is missing");
    assert!(!lab.path("r").exists());
    run_shards(&lab, command, &[3]);
    lab.run(&format!("{command} --shard 2/4 --out repeat --report none")).exits(0).says("(shard 2/4)");
    lab.run("merge repeat shards shards/1 --out r --report pdf").exits(0).says("`repeat` (shard 2, passed)");
    let result = lab.result("r");
    assert_eq!(test_numbers(&lab, "r"), (1..=202).collect::<Vec<_>>());
    assert_eq!((&result["runs"]["tests"], &result["statistics"]["shards"]), (&202.into(), &4.into()));
    assert_eq!(warning_kinds(&result), ["repeated-shard"]);
    assert_eq!(result["controller"], lab.result("repeat")["controller"]);
    let random = |folder: String| lab.result(&folder)["statistics"]["violation_rate"]["tests"].as_u64().unwrap();
    assert_eq!(random("r".into()), (1..=4).map(|number| random(format!("shards/{number}"))).sum::<u64>());
}

#[test]
fn shards_share_one_error_budget_and_their_findings_are_grouped() {
    let lab = Lab::new();
    run_shards(lab.ecu("lab", MODEL, DOPED), "fuzz lab/ecu.toml --seed 3 --runs 200", &[1, 2, 3, 4]);
    let result = &lab.run("merge shards --out r --json --report none").exits(1).json()[0];
    let statistics = &result["statistics"];
    // The first suspect of each shard gets half of a quarter of 1%.
    assert_eq!(statistics["confirmations"], 4);
    assert!((statistics["error_spent"].as_f64().unwrap() - 0.005).abs() < 1e-12);
    assert_eq!(result["findings"].as_array().unwrap().len(), 1);
    lab.run("replay r --seed 1").exits(1);
}

#[test]
fn only_intact_shards_of_one_campaign_are_merged() {
    let (lab, command) = (Lab::new(), "run lab/ecu.toml --runs 20 --report none");
    run_shards(lab.ecu("lab", MODEL, CLEAN), "run lab/ecu.toml --runs 20 --seed 3", &[1, 2, 3]);
    let refused = |flags: &str, out: &str, cause: &str| {
        lab.run(&format!("{command} {flags} --out {out}")).exits(0);
        lab.run(&format!("merge shards {out}")).exits(2).says(cause);
    };
    refused("--seed 4 --shard 4/4", "a", "differ in --seed");
    refused("--seed 3 --shard 4/5", "b", "differ in the number of shards");
    refused("--seed 3", "c", "not of a shard");
    lab.write("lab/ecu.toml", scenario(MODEL).replace("= 3", "= 30"));
    refused("--seed 3 --shard 4/4", "d", "differ in the scenario");
    lab.write("shards/2/tests.parquet", "").run("merge shards").exits(2).says("`tests.parquet` was altered");
    lab.run(&format!("{command} --shard 1/4")).exits(2).says("--shard needs --seed");
    lab.run("merge lab").exits(2).says("there is no shard in `lab`");
}

#[test]
fn the_scripts_of_a_suite_run_under_any_scheduler() {
    let (lab, out) = (Lab::new(), "it's $a {b,c}");
    lab.ecu("lab/a", MODEL, CLEAN).ecu("lab/b", MODEL, DOPED).write("lab/broken.toml", "nmae = 'x'");
    let submit = |flags: &str| {
        let mut command = lab.command(&["submit", "lab", "--scripts-only", "--runs=60", "--report=pdf", "--out", out]);
        Outcome::from(command.args(flags.split(' ')).output().unwrap())
    };
    submit("--shards 2 --junit junit.xml").exits(0).says("unknown key `nmae`");
    let sh = |script: &str, arguments: &[&str]| {
        let mut shell = Command::new("sh");
        shell.arg(lab.path(out).join(script)).args(arguments).current_dir("/").env("DOPETEST_LAB", "");
        Outcome::from(shell.output().unwrap())
    };
    sh("shard.sh", &["1"]).exits(2);
    sh("merge.sh", &[]).exits(2).says("shard 2/2 is missing");
    sh("shard.sh", &["2"]).exits(2);
    // As after a kill, before the list of results was written.
    std::fs::remove_file(lab.path(out).join("shards/2/suite.json")).unwrap();
    sh("merge.sh", &[]).exits(2).says("1 passed, 1 doped and 1 could not be run");
    assert_eq!(lab.result(&format!("{out}/result/a-ecu"))["runs"]["tests"], 60);
    assert!(lab.path(out).join("result/summary.pdf").exists() && lab.path("junit.xml").exists());
    submit("--shards 2").exits(2).says("holds an earlier submission");
    submit("--shards 3 --resume").exits(2).says("in 2 shards");
}

#[test]
fn without_slurm_nothing_is_written() {
    let lab = Lab::new();
    let mut command = lab.ecu("lab", MODEL, CLEAN).command(&["submit", "lab", "--shards=2", "--out=r"]);
    Outcome::from(command.env("PATH", lab.path("")).output().unwrap()).exits(2).says("--scripts-only");
    assert!(!lab.path("r").exists());
}

#[test]
fn shards_on_another_cluster_are_found_there_and_keep_their_limit() {
    // These stand-ins run nothing. The queue holds both shards, but only for one who asks the right cluster.
    let lab = Lab::new();
    lab.ecu("lab", MODEL, CLEAN)
        .write("bin/sbatch", "#!/bin/sh\n[ \"$1\" = --version ] || echo \"$*\" >> calls\necho '77;far'\n")
        .write(
            "bin/squeue",
            "#!/bin/sh\ncase $* in *--clusters=far*) printf 'CLUSTER: far\\n77 1\\n77 2\\n' ;; esac\n",
        );
    for program in ["bin/sbatch", "bin/squeue"] {
        std::fs::set_permissions(lab.path(program), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    }
    for options in ["--clusters=near,far -a 1-9%3", ""] {
        let words = format!("submit lab/ecu.toml --shards 2 --out s --detach --resume -- {options}");
        let mut command = lab.command(&words.split_whitespace().collect::<Vec<_>>());
        Outcome::from(command.env("PATH", lab.path("bin")).output().unwrap()).exits(0).says("Job 77 on far will merge");
    }
    let calls = lab.read("calls");
    let [shards, merges @ ..] = &calls.lines().collect::<Vec<_>>()[..] else { panic!() };
    assert!(shards.contains("--array=1-2%3") && merges.len() == 2, "{calls}");
    for merge in merges {
        assert!(merge.contains("--clusters=far --dependency=afterany:77") && !merge.contains('%'), "{calls}");
    }
}

mod slurm {
    use super::*;
    use crate::ecu::{SLOW_COMMAND, finish, wait_until};

    /// Refuses to submit to, or cancel on, whatever cluster this machine belongs to.
    fn lab() -> Lab {
        assert!(std::env::var_os("DOPETEST_TEST_CLUSTER").is_some(), "run these tests with .ci/slurm");
        Lab::new()
    }

    fn job_name(lab: &Lab) -> String {
        let plan: serde_json::Value = serde_json::from_str(&lab.read("s/submission.json")).unwrap();
        format!("--name={}", plan["name"].as_str().unwrap())
    }

    /// As at a time limit, Slurm signals the controller's processes too.
    #[test]
    #[ignore = "needs the cluster that .ci/slurm starts"]
    fn a_cancelled_job_is_no_fault_of_the_controller() {
        let lab = lab();
        let campaign = "lab/ecu.toml --seed 7 --runs 300";
        let submit = format!("submit {campaign} --shards 4 --jobs 1 --report none --out s --resume");
        let waiting = lab.ecu("lab", SLOW_COMMAND, CLEAN).start(&submit);
        wait_until(|| lab.path("s/shards/1/work/checkpoint").exists());
        Outcome::from(Command::new("scancel").arg(job_name(&lab)).output().unwrap()).exits(0);
        finish(waiting).exits(2).says("did not finish");
        lab.run(&submit).exits(0);
        run_shards(&lab, &format!("run {campaign} --jobs 4"), &[1, 2, 3, 4]);
        lab.run("merge shards --out by-hand --report none").exits(0);
        lab.assert_alike("s/result", "by-hand");
    }

    #[test]
    #[ignore = "needs the cluster that .ci/slurm starts"]
    fn four_shards_with_one_killed_and_resubmitted_merge_as_those_run_by_hand() {
        let (lab, campaign) = (lab(), "lab/ecu.toml --seed 7 --runs 400");
        let submit = format!("submit {campaign} --fuzz --shards 4 --jobs 1 --report none --out s");
        let waiting = lab.ecu("lab", SLOW_COMMAND, DOPED).start(&submit);
        wait_until(|| lab.path("s/shards/3/work/checkpoint").exists());
        let queue = Command::new("squeue").args(["-h", "-o%F", &job_name(&lab)]).output();
        let job = Outcome::from(queue.unwrap()).exits(0).stdout.lines().next().unwrap().to_owned();
        let killed = Command::new("scancel").args(["--signal=KILL", "--full", &format!("{job}_3")]).output();
        Outcome::from(killed.unwrap()).exits(0);
        finish(waiting).exits(2).says("shard 3 of 4 did not finish");
        lab.run("merge s").exits(2).says("shard 3/4 is missing");

        let first = lab.result("s/shards/1");
        lab.run(&format!("{submit} --resume")).exits(1).says("Submitted 1 shard");
        assert_eq!(lab.result("s/shards/1"), first);
        run_shards(&lab, &format!("fuzz {campaign} --jobs 4"), &[1, 2, 3, 4]);
        lab.run("merge shards --out by-hand --report none").exits(1);
        lab.assert_alike("s/result", "by-hand");
        assert_eq!(test_numbers(&lab, "s/result"), (1..=400).collect::<Vec<_>>());
    }

    #[test]
    #[ignore = "needs the cluster that .ci/slurm starts"]
    fn a_detached_suite_is_merged_by_a_further_job() {
        let lab = lab();
        lab.ecu("lab/a", MODEL, CLEAN).ecu("lab/b", MODEL, DOPED);
        let submit = "submit lab --shards 2 --runs 60 --detach --out s%j";
        lab.run(&format!("{submit} -- --partition=absent")).exits(2).says("`sbatch` failed");
        lab.run(&format!("{submit} --resume -- --time=5")).exits(0).says("Submitted 2 shards");
        wait_until(|| lab.path("s%j/result/summary.png").exists());
        assert_eq!(
            ["a", "b"].map(|name| lab.result(&format!("s%j/result/{name}-ecu"))["verdict"].clone()),
            ["passed", "doped"]
        );
        assert!(lab.read("s%j/logs/2.log").contains("(shard 2/2)"));
    }
}
