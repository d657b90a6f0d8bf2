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

/// What `sbatch` reads in place of `--array`.
const ARRAY_VARIABLE: &str = "SBATCH_ARRAY_INX";

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    number: String,
    /// `None` for the cluster of this machine.
    pub cluster: Option<String>,
}

impl std::fmt::Display for Job {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}", self.number)?;
        self.cluster.iter().try_for_each(|cluster| write!(out, " on {cluster}"))
    }
}

/// A shard that waits or runs.
pub struct Task {
    job: Job,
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

/// The user's options without `--array`, and the limit on concurrent tasks that it held, such as `%4`.
fn without_array(options: &[String]) -> (Vec<&str>, String) {
    let mut array = std::env::var(ARRAY_VARIABLE).unwrap_or_default();
    let mut kept = Vec::new();
    let mut words = options.iter().map(String::as_str);
    while let Some(word) = words.next() {
        match word.strip_prefix("--array").or(word.strip_prefix("-a")) {
            Some("") => array = words.next().unwrap_or_default().to_owned(),
            Some(value) => array = value.to_owned(),
            None => kept.push(word),
        }
    }
    (kept, array.find('%').map_or(String::new(), |at| array[at..].to_owned()))
}

/// Ours follow the user's `options`, and so prevail.
fn submit(plan: &Plan, options: &[&str], own: &[String], log: &str, script: &Path) -> Result<Job> {
    let log = format!("--output={}/{log}.log", absolute(&plan.logs())?.replace('%', "%%"));
    let mut sbatch = Command::new("sbatch");
    sbatch.args(options).args(own).args(["--parsable", "--open-mode=append", &log, &absolute(script)?]);
    sbatch.env_remove(ARRAY_VARIABLE);
    let answer = output_of(&mut sbatch).map_err(|error| error.fix("check the options after `--`"))?;
    // A site's wrapper may print remarks first.
    let mut fields = answer.trim().lines().last().unwrap_or_default().split(';').map(str::to_owned);
    Ok(Job { number: fields.next().unwrap_or_default(), cluster: fields.next() })
}

pub fn submit_shards(plan: &Plan, shards: &[u32], cores: Option<NonZeroUsize>, options: &[String]) -> Result<Job> {
    let (options, limit) = without_array(options);
    let mut own = vec![format!("--job-name={}", plan.name), format!("--array={}{limit}", ranges(shards))];
    own.extend(cores.map(|cores| format!("--cpus-per-task={cores}")));
    submit(plan, &options, &own, "%a", &plan.shard_script())
}

/// A job that merges once the shards that are in the queue have left it.
pub fn submit_merge(plan: &Plan, options: &[String]) -> Result<Job> {
    let jobs: BTreeSet<Job> = queued(plan)?.into_iter().map(|task| task.job).collect();
    let mut own = vec![format!("--job-name={}-merge", plan.name)];
    if let Some(Job { cluster, .. }) = jobs.first() {
        if jobs.iter().any(|job| job.cluster != *cluster) {
            return Err(Error::new("the shards are queued on several clusters, and a job can wait only on its own")
                .fix("the shards go on; to wait for them and merge, use --resume without --detach"));
        }
        own.extend(cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        let numbers: String = jobs.iter().map(|job| format!(":{}", job.number)).collect();
        own.push(format!("--dependency=afterany{numbers}"));
    }
    submit(plan, &without_array(options).0, &own, "merge", &plan.merge_script())
}

pub fn queued(plan: &Plan) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for cluster in &plan.clusters {
        tasks.extend(queued_on(cluster.as_deref(), plan)?);
    }
    Ok(tasks)
}

fn queued_on(cluster: Option<&str>, plan: &Plan) -> Result<Vec<Task>> {
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--all", "--array", "--format=%F %K", &format!("--name={}", plan.name)]);
    squeue.args(cluster.map(|cluster| format!("--clusters={cluster}")));
    // A user's standing filters would hide shards, which would then be taken for lost.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_")) {
        squeue.env_remove(name);
    }
    let task = |line: &str| {
        // With --clusters, a line `CLUSTER: name` comes first.
        let (number, shard) = line.trim().split_once(' ').filter(|(first, _)| !first.ends_with(':'))?;
        let job = Job { number: number.to_owned(), cluster: cluster.map(str::to_owned) };
        Some(Task { job, shard: shard.parse().ok()? })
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
