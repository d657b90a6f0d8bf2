//! `dopetest fuzz`.

pub(super) mod scenario_text;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use self::scenario_text::ContractFlags;
use super::campaign::CampaignFlags;
use super::exit::Exit;
use super::flags::{OutputFlags, ScenarioFlags};
use super::suite::{Case, Suite, is_scenario_file, stem};
use super::{driver, terminal};
use crate::campaign::Goal;
use crate::error::{Error, Result};
use crate::scenario::Scenario;

const EXAMPLE: &str = "\
Example, for a program that reads `speed,ambient` and writes NOx in mg/s, one line for each second:
  dopetest fuzz ./vendor-ecu --cycle nedc --input ambient:degC=23,hold --output nox:mg/s \\
      --kappa-i speed=15,ambient=10 --kappa-o nox_per_km=180 --time 1m

Ctrl-C stops the search and writes the report. Exit codes are those of `dopetest run`.";

#[derive(Args)]
#[command(after_help = EXAMPLE)]
pub struct Arguments {
    /// A scenario or a folder of scenarios; or the software itself (a program, a library, an FMU or a model), which the
    /// options then describe
    controller: PathBuf,
    /// Arguments for a program, after `--`; {seed}, {input}, {output} and the name of a parameter in braces are
    /// replaced by their values
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<String>,
    #[command(flatten)]
    contract: ContractFlags,
    /// Also save the scenario that the options describe in this file; the result folder always has a copy
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    campaign: CampaignFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(Arguments { controller, arguments, contract, save, campaign, output }: Arguments) -> Result<Exit> {
    let request = campaign.request(Goal::DistinctFindings)?;
    let is_scenario = controller.is_dir() || is_scenario_file(&controller);
    let suite = if !is_scenario {
        from_flags(&controller, contract.scenario_text(&controller, &arguments)?, save.as_deref())?
    } else if contract == ContractFlags::default() && arguments.is_empty() && save.is_none() {
        Suite::load(&ScenarioFlags { scenarios: vec![controller], filter: Vec::new() })?
    } else {
        return Err(Error::new(
            "options such as --cycle and --kappa-o cannot be used with a scenario, which has its own",
        )
        .fix("edit the scenario, or name the software itself in its place"));
    };
    driver::judge(&suite, &output, campaign.resume, |scenario, (), folder| {
        let evidence = campaign.sample(&request, scenario, folder)?;
        if !is_scenario {
            let saved = save.clone().unwrap_or_else(|| folder.path().join("scenario.toml"));
            terminal::note(&format!("To repeat this test without the options, use the scenario {}", saved.display()));
        }
        Ok(evidence)
    })
}

fn from_flags(controller: &Path, text: String, save: Option<&Path>) -> Result<Suite> {
    let scenario = Scenario::parse(Path::new("the scenario from the flags"), text, Path::new("."), &BTreeMap::new())?;
    scenario.prepare_controller()?;
    if let Some(path) = save.filter(|path| std::fs::read_to_string(path).ok().as_ref() != Some(&scenario.text)) {
        let written = std::fs::File::create_new(path).and_then(|mut file| file.write_all(scenario.text.as_bytes()));
        written.map_err(|error| Error::io("create", path, &error).fix("give --save a new file name"))?;
    }
    let case =
        Case { name: scenario.name.clone(), stem: stem(controller), scenario: Ok(Arc::new(scenario)), subject: () };
    Ok(Suite::of(case))
}
