//! Slurm, through `sbatch` and `squeue`.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::plan::{Plan, absolute};
use crate::cli::{interrupt, terminal};
use crate::error::{Error, Result};

/// A long wait asks the queue seldom, since it is shared.
const PAUSES: std::ops::RangeInclusive<Duration> = Duration::from_millis(500)..=Duration::from_secs(60);
/// How long the queue may fail to answer, as while its controller restarts.
const PATIENCE: Duration = Duration::from_secs(600);

/// A shard that waits or runs.
pub struct Task {
    job: String,
    pub shard: u32,
}

fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output().map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::new(format!("Slurm's `{program}` is not on PATH"))
            .fix("submit from a login node of the cluster, or add --scripts-only for another scheduler"),
        _ => Error::io("start", Path::new(&program), &error),
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::new(format!("`{program}` failed: {}", String::from_utf8_lossy(&output.stderr).trim()))
            .fix("check with `sinfo` that this machine reaches the cluster")),
    }
}

pub fn check_present() -> Result<()> {
    output_of(Command::new("sbatch").arg("--version")).map(drop)
}

/// Ascending numbers as Slurm writes them: `1-3,7`.
pub fn ranges(numbers: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

/// Ours follow the user's `options`, and so prevail. Returns the job's number.
fn submit(plan: &Plan, options: &[String], own: &[String], log: &str, script: &Path) -> Result<String> {
    let log = format!("--output={}/{log}.log", absolute(&plan.logs())?.replace('%', "%%"));
    let mut sbatch = Command::new("sbatch");
    sbatch.args(options).args(own).args(["--parsable", "--open-mode=append", &log, &absolute(script)?]);
    let answer = output_of(&mut sbatch).map_err(|error| error.fix("check the options after `--`"))?;
    Ok(answer.trim().split(';').next().unwrap_or_default().to_owned())
}

pub fn submit_shards(plan: &Plan, shards: &[u32], cores: Option<NonZeroUsize>, options: &[String]) -> Result<String> {
    let mut own = vec![format!("--job-name={}", plan.name), format!("--array={}", ranges(shards))];
    own.extend(cores.map(|cores| format!("--cpus-per-task={cores}")));
    submit(plan, options, &own, "%a", &plan.shard_script())
}

/// A job that merges once the shards that are in the queue have left it.
pub fn submit_merge(plan: &Plan, options: &[String]) -> Result<String> {
    let jobs: BTreeSet<String> = queued(plan)?.into_iter().map(|task| format!(":{}", task.job)).collect();
    let mut own = vec![format!("--job-name={}-merge", plan.name)];
    own.extend((!jobs.is_empty()).then(|| format!("--dependency=afterany{}", String::from_iter(jobs))));
    submit(plan, options, &own, "merge", &plan.merge_script())
}

pub fn queued(plan: &Plan) -> Result<Vec<Task>> {
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--all", "--array", "--format=%F %K", &format!("--name={}", plan.name)]);
    // A user's standing filters would hide shards, which would then be taken for lost.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_")) {
        squeue.env_remove(name);
    }
    let task = |line: &str| {
        let (job, shard) = line.trim().split_once(' ')?;
        Some(Task { job: job.to_owned(), shard: shard.parse().ok()? })
    };
    Ok(output_of(&mut squeue)?.lines().filter_map(task).collect())
}

/// Waits until no shard is in the queue. `false` after Ctrl-C.
pub fn wait(plan: &Plan) -> Result<bool> {
    let (began, mut answered, mut told) = (Instant::now(), Instant::now(), 0);
    while !interrupt::is_requested() {
        match queued(plan).map(|tasks| tasks.len()) {
            Ok(0) => return Ok(true),
            Ok(left) => {
                answered = Instant::now();
                if std::mem::replace(&mut told, left) != left {
                    terminal::note(&format!("Waiting for {left} of {} shards.", plan.shards));
                }
            }
            Err(error) if answered.elapsed() > PATIENCE => return Err(error),
            Err(_) => {}
        }
        let next = Instant::now() + (began.elapsed() / 10).clamp(*PAUSES.start(), *PAUSES.end());
        while Instant::now() < next && !interrupt::is_requested() {
            std::thread::sleep(Duration::from_millis(100));
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    #[test]
    fn neighbours_become_ranges() {
        assert_eq!(super::ranges(&[1, 2, 3, 7, 9, 10]), "1-3,7,9-10");
    }
}
