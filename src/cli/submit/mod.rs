//! `dopetest submit`: a campaign or a suite as a Slurm job array.

mod plan;
mod slurm;

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};

use self::plan::Plan;
use super::campaign::{self, Jobs};
use super::exit::{self, Exit};
use super::flags::{ControllerPlace, OutputFlags, ScenarioFlags};
use super::suite::Suite;
use super::{driver, merge, terminal};
use crate::campaign::{SHARD_LIMIT, new_seed};
use crate::error::{Error, Result};
use crate::evidence::{ResultFolder, is_finished};
use crate::text::{count, shell_quoted};

const HELP: &str = "\
Example:
  dopetest submit scenario.toml --shards 20 --runs 100000 --out /shared/job -- --partition=long";

#[derive(Args)]
#[command(
    after_help = exit::after(HELP),
    mut_arg("out", |out| out.help("A folder that all nodes see, for the shards, logs and result [default: a new one \
        under reports/]")),
    mut_arg("jobs", |jobs| jobs.help("How many cores to request and use for each shard [default: the cores that Slurm \
        gives]"))
)]
pub struct Arguments {
    #[command(flatten)]
    scenarios: ScenarioFlags,
    /// Options for sbatch, after `--`, such as --partition=long --time=2-0
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    options: Vec<String>,
    /// Into how many parts (shards) to split the search; each runs as one task of a job array
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(SHARD_LIMIT)))]
    shards: u32,
    /// Go on after the first finding to look for further ones, as `dopetest fuzz` does
    #[arg(long, conflicts_with = "filter")]
    fuzz: bool,
    /// The number that fixes the random choice of tests; the same seed and shards give the same verdict [default: a new
    /// one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many tests all shards together run at most [default: 2000]
    #[arg(long, value_name = "N", value_parser = campaign::runs)]
    runs: Option<NonZeroU64>,
    /// How long each shard spends on tests, such as 10m or 2h
    #[arg(long, value_name = "TIME", value_parser = campaign::time)]
    time: Option<Duration>,
    #[command(flatten)]
    jobs: Jobs,
    /// Continue the work in --out: submit the shards that were lost, wait for all of them, and merge them
    #[arg(long, requires = "out")]
    resume: bool,
    /// Do not wait, and let a further job merge the shards
    #[arg(long, conflicts_with = "json")]
    detach: bool,
    /// Only write the scripts, for another scheduler or to run by hand
    #[arg(long, conflicts_with_all = ["json", "detach", "options"])]
    scripts_only: bool,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: Arguments) -> Result<Exit> {
    let suite = Suite::load(&arguments.scenarios)?;
    if arguments.fuzz && arguments.scenarios.scenarios.len() > 1 {
        return Err(Error::new("--fuzz takes one scenario or one folder").fix("put the scenarios into a folder"));
    }
    let results = runnable(&suite)?;
    if !arguments.scripts_only {
        slurm::check_present()?;
    }
    arguments.output.begin()?;
    let mut plan = arguments.plan(&suite)?;
    let lost = |plan: &Plan| {
        let is_lost = |shard: &u32| results.iter().any(|result| !is_finished(&plan.shard(*shard).join(result)));
        (1..=plan.shards).filter(is_lost).collect::<Vec<u32>>()
    };
    let (folder, again) =
        (shown(&plan.folder), format!("repeat the command with --resume --out {}", shown(&plan.folder)));
    if arguments.scripts_only {
        let [shard, merge] = [plan.shard_script(), plan.merge_script()].map(|script| shown(&script));
        terminal::print(&format!("Run `sh {shard} I` for each I from 1 to {}, and then `sh {merge}`.", plan.shards));
        return Ok(Exit::Success);
    }
    // The queue is asked first, so that a shard that ends meanwhile is not taken for lost.
    let queued = slurm::queued(&plan)?;
    let wanted: Vec<u32> =
        lost(&plan).into_iter().filter(|shard| queued.iter().all(|task| task.shard != *shard)).collect();
    if !wanted.is_empty() {
        let job = slurm::submit_shards(&plan, &wanted, arguments.jobs.jobs, &arguments.options);
        let job = job.map_err(|error| error.or_fix(&format!("if the failure is temporary, {again}")))?;
        terminal::note(&format!("Submitted {} as job {job}, in {folder}.", count(wanted.len() as u64, "shard")));
        plan.note_cluster(job.cluster)?;
    }
    if arguments.detach {
        let job = slurm::submit_merge(&plan, &arguments.options)?;
        terminal::print(&format!("Job {job} will merge the shards into {}.", shown(&plan.result())));
        return Ok(Exit::Success);
    }
    if !slurm::wait(&plan).map_err(|error| error.fix(format!("the jobs go on; to wait again, {again}")))? {
        let clusters: Vec<&str> = plan.clusters.iter().flatten().map(String::as_str).collect();
        let clusters = if clusters.is_empty() { String::new() } else { format!(" --clusters={}", clusters.join(",")) };
        let cancel = format!("scancel --name={}{clusters}", plan.name);
        terminal::note(&format!("The jobs go on; `{cancel}` ends them. To wait again, {again}"));
        return Ok(Exit::Inconclusive);
    }
    if let lost @ [first, ..] = &lost(&plan)[..] {
        let noun = if lost.len() == 1 { "shard" } else { "shards" };
        let cause = format!("{noun} {} of {} did not finish{}", slurm::ranges(lost), plan.shards, plan.log_end(*first));
        return Err(Error::new(cause).fix(format!("{again}; no finished work is done twice")));
    }
    let output = OutputFlags { out: Some(plan.result()), ..arguments.output };
    merge::merge(&[plan.shards_folder()], &ControllerPlace::default(), &output, true)
}

fn shown(path: &Path) -> String {
    shell_quoted(&path.to_string_lossy())
}

/// Where in a shard's folder the result of each sound scenario will lie. An error shows now, not after the queue.
fn runnable(suite: &Suite) -> Result<Vec<String>> {
    let (mut results, mut errors) = (Vec::new(), Vec::new());
    for (case, name) in suite.cases.iter().zip(suite.folder_names()) {
        match case.scenario.clone().and_then(|scenario| scenario.prepare_controller().map(drop)) {
            Ok(()) => results.push(if suite.is_single { String::new() } else { name }),
            Err(error) => errors.push(error),
        }
    }
    let last = errors.pop_if(|_| results.is_empty());
    errors.iter().for_each(terminal::error);
    last.map_or(Ok(results), Err)
}

impl Arguments {
    /// Writes a new plan, or takes up the one in `--out`.
    fn plan(&self, suite: &Suite) -> Result<Plan> {
        let folder = self.output.out.clone().map_or_else(|| driver::default_folder(suite), Ok)?;
        let earlier = Plan::read(&folder)?;
        if earlier.is_none() {
            ResultFolder::check_free(&folder, false)?;
        } else if !self.resume {
            return Err(Error::new(format!("`{}` holds an earlier submission", folder.display()))
                .fix("continue it with --resume, or name a new folder with --out"));
        }
        let seed = self.seed.or(earlier.as_ref().map(|earlier| earlier.seed)).unwrap_or_else(new_seed);
        let mut plan = Plan::new(folder, self.shards, seed, self.command()?);
        if let Some(earlier) = earlier {
            plan.take_over(earlier)?;
        }
        let mut output = vec![self.output.formats.argument()];
        output.extend(
            self.output.junit.as_deref().map(plan::absolute).transpose()?.map(|file| format!("--junit={file}")),
        );
        plan.write(self.jobs.jobs, &output).map(|()| plan)
    }

    /// What each shard runs, but for its seed, number and folder.
    fn command(&self) -> Result<Vec<String>> {
        let mut words = vec![if self.fuzz { "fuzz" } else { "run" }.to_owned()];
        let scenarios: &[PathBuf] = &self.scenarios.scenarios;
        words.extend(scenarios.iter().map(|path| plan::absolute(path)).collect::<Result<Vec<_>>>()?);
        words.extend(self.scenarios.filter.iter().map(|filter| format!("--filter={filter}")));
        words.extend(self.runs.map(|runs| format!("--runs={runs}")));
        words.extend(self.time.map(|time| format!("--time={}", humantime::format_duration(time))));
        Ok(words)
    }
}
