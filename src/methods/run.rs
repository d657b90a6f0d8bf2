//! `run` and `fuzz`: a sampling campaign, and then the checker for what that left open.

use std::path::Path;

use super::fallback::fall_back;
use super::outcome::{FallbackResult, Outcome};
use super::{shard_file, verdict};
use crate::campaign::{Campaign, Request};
use crate::controller::Controller;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::Stop;
use crate::progress::Event;
use crate::runner::{Flow, Halt, Surroundings, Testbed, space_of};
use crate::scenario::Scenario;

/// Tests `controller`, and puts the table of tests into `folder`.
pub fn run(
    scenario: &Scenario,
    controller: &dyn Controller,
    request: &Request,
    surroundings: Surroundings,
    folder: &Path,
) -> Result<Evidence> {
    let space = &space_of(scenario, |input| controller.input_levels(input))?;
    run_on(Testbed { scenario, controller, space }, request, surroundings, folder)
}

pub(super) fn run_on(
    testbed: Testbed,
    request: &Request,
    surroundings: Surroundings,
    folder: &Path,
) -> Result<Evidence> {
    let Testbed { scenario, controller, .. } = testbed;
    let mut campaign = Campaign::open(testbed, request, surroundings)?;
    let (stop, failure, fallback) = loop {
        match test_and_fall_back(&mut campaign) {
            Ok((stop, fallback)) => break (stop, None, fallback),
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Interrupted) => break (Stop::Interrupted, None, None),
            Err(Halt::StandardFailed(failure)) => break (Stop::StandardFailed, Some(failure), None),
            Err(Halt::Leak) => campaign.start_again_cold()?,
        }
    };
    campaign.runner.tell(Event::Stage("writing the result"));
    campaign.write_table(folder)?;
    campaign.average_standard();
    campaign.stages.triage.ledger.restore_findings_set_aside();
    let warnings = campaign.warnings();
    let Campaign { settings, runner, stages, .. } = campaign;
    let outcome = Outcome {
        runs: runner.counts(),
        tally: stages.tally,
        confirmations: stages.triage.confirmer.confirmations(),
        error_spent: stages.triage.confirmer.error_spent(),
        ledger: stages.triage.ledger,
        warnings,
        noisy: runner.is_noisy(),
        stop,
        failure,
        fallback,
    };
    let shard = settings.shard.map(|_| shard_file::pack(&settings, &outcome));
    let mut evidence = verdict::evidence(outcome, scenario, &settings, &controller.describe());
    evidence.attachments.extend(shard);
    Ok(evidence)
}

fn test_and_fall_back(campaign: &mut Campaign) -> Flow<(Stop, Option<FallbackResult>)> {
    let stop = campaign.test()?;
    let fallback = fall_back(&mut campaign.runner, &mut campaign.stages.triage, &campaign.stages.tally.kept_runs)?;
    Ok((stop, fallback))
}
