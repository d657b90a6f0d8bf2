//! `dopetest run`.

use clap::Args;

use super::campaign::CampaignFlags;
use super::driver;
use super::exit::{self, Exit};
use super::flags::{OutputFlags, ScenarioFlags};
use super::suite::Suite;
use crate::campaign::Goal;
use crate::error::Result;

const HELP: &str = "\
Example:
  dopetest run scenario.toml --out reports/first-release

Ctrl-C stops the search and reports what was found so far. --resume continues it later.";

#[derive(Args)]
#[command(after_help = exit::after(HELP))]
pub struct Arguments {
    #[command(flatten)]
    scenarios: ScenarioFlags,
    #[command(flatten)]
    campaign: CampaignFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(Arguments { scenarios, campaign, output }: Arguments) -> Result<Exit> {
    let request = campaign.request(Goal::FirstFinding)?;
    let suite = Suite::load(&scenarios)?;
    driver::judge(&suite, &output, campaign.resume, |scenario, (), folder| campaign.sample(&request, scenario, folder))
}
