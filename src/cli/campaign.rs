//! What `run` and `fuzz` share: the flags of a campaign, and starting one.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::Path;
use std::time::Duration;

use clap::Args;

use super::progress::Progress;
use crate::campaign::{Goal, Request, Shard};
use crate::error::{Error, Result};
use crate::evidence::{Evidence, ResultFolder};
use crate::methods;
use crate::progress::Event;
use crate::runner::Surroundings;
use crate::scenario::Scenario;
use crate::text::duration;

const JOB_LIMIT: usize = 1024;

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Search")]
pub struct CampaignFlags {
    /// The number that fixes the random choice of tests; the same seed gives the same tests and verdict [default: a new
    /// one]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// How many tests to run at most; runs of the standard and runs that examine a violation are extra [default: 2000]
    #[arg(long, value_name = "N", value_parser = runs)]
    pub runs: Option<NonZeroU64>,
    /// How long to spend on tests, such as 30s, 10m or 2h; with --runs, whichever is reached first ends them
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub time: Option<Duration>,
    #[command(flatten)]
    pub jobs: Jobs,
    /// Continue the interrupted search whose folder is given with --out
    #[arg(long)]
    pub resume: bool,
    /// Run only one part (a shard) of the search, such as 2/4 for the second of four; all parts need the same --seed
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
}

#[derive(Debug, Clone, Args)]
pub struct Jobs {
    /// How many runs to make at the same time [default: one for each processor core]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

pub fn runs(text: &str) -> std::result::Result<NonZeroU64, &'static str> {
    let runs = text.replace('_', "").parse().ok().filter(|runs: &NonZeroU64| runs.get() <= 1_000_000_000_000);
    runs.ok_or("write a whole number from 1 to 10^12 without commas, such as 2000")
}

pub fn time(text: &str) -> std::result::Result<Duration, &'static str> {
    duration(text).map_err(|_| "write a time above zero, such as 30s, 10m or 2h")
}

impl Jobs {
    pub fn count(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from).min(JOB_LIMIT)
    }

    /// Does `task` on these workers, with a progress bar, which counts down the `time` for tests.
    pub fn watch<T>(
        &self,
        scenario: &Scenario,
        work: &Path,
        time: Option<Duration>,
        task: impl FnOnce(Surroundings) -> T,
    ) -> T {
        let progress = Progress::new(scenario.name(), time);
        let observer = &|event: Event| progress.show(event);
        task(Surroundings { jobs: self.count(), observer, work })
    }
}

impl CampaignFlags {
    pub fn request(&self, goal: Goal) -> Result<Request> {
        if self.shard.is_some() && self.seed.is_none() && !self.resume {
            return Err(
                Error::new("--shard needs --seed").fix("give every part of the search the same one, such as --seed 1")
            );
        }
        Ok(Request { goal, seed: self.seed, runs: self.runs.map(u64::from), time: self.time, shard: self.shard })
    }

    pub fn sample(&self, request: &Request, scenario: &Scenario, folder: &ResultFolder) -> Result<Evidence> {
        let controller = scenario.prepare_controller()?;
        self.jobs.watch(scenario, &folder.work(), request.time, |surroundings| {
            methods::run(scenario, &*controller, request, surroundings, folder.path())
        })
    }
}
