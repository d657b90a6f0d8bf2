//! `dopetest retest`: try a result's findings on another release, and search that afresh.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::campaign::CampaignFlags;
use super::driver;
use super::exit::Exit;
use super::flags::{ControllerPlace, OutputFlags};
use super::suite::{Case, Suite, stem};
use crate::campaign::Goal;
use crate::error::{Error, Result};
use crate::evidence::Stored;
use crate::methods;

const HELP: &str = "\
Example, after a recall:
  dopetest retest reports/before --controller release-2/libecu.so --out reports/after

Each earlier finding is listed as fixed, remaining or undecided, and any other as new. The exit code is that of the \
new verdict: 0 passed, 1 doped, 3 suspected, 4 inconclusive.";

#[derive(Args)]
#[command(after_help = HELP, mut_arg("shard", |shard| shard.hide(true)))]
pub struct Arguments {
    /// The folder of the earlier result; nothing in it is changed
    #[arg(value_name = "RESULT_DIR")]
    result: PathBuf,
    /// The new release, which must be the same kind of file as the software that was tested
    #[arg(long, value_name = "FILE")]
    controller: PathBuf,
    #[command(flatten)]
    place: ControllerPlace,
    #[command(flatten)]
    campaign: CampaignFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(Arguments { result, controller, place, campaign, output }: Arguments) -> Result<Exit> {
    if campaign.shard.is_some() {
        return Err(Error::new("a retest cannot be split into shards").fix("remove --shard"));
    }
    let request = campaign.request(Goal::DistinctFindings)?;
    let earlier = Stored::open(&result)?;
    let scenario = earlier.scenario_with_release(&place.of(&earlier), &controller)?;
    let stem = format!("{}-retest", stem(&controller));
    let case = Case { name: scenario.name.clone(), stem, scenario: Ok(Arc::new(scenario)), subject: () };
    driver::judge(&Suite::of(case), &output, campaign.resume, |scenario, (), folder| {
        campaign.jobs.watch(scenario, &folder.work(), request.time, |surroundings| {
            methods::retest(&earlier, scenario, &request, surroundings, folder.path())
        })
    })
}
