//! What sampling did and concluded, kept apart from what any other method concluded.

use super::confirmation;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::format::{Coverage, Incident, Record, Runs, Scatter, Statistics, Stop, Verdict};
use crate::report::chart;
use crate::report::neutral::neutral;
use crate::report::typeset::{Flow, Style};
use crate::text::{count, grouped, list, measured, percent, percent_at_most};

/// Suspects and rare events that are listed, of each.
const LISTED: usize = 10;
/// Suspects whose confirming runs are tabled.
const TABLED: usize = 2;
/// Inputs whose coverage is given one by one.
const NAMED: usize = 5;

pub fn write(flow: &mut Flow, evidence: &Evidence) -> Result<()> {
    let record = &evidence.record;
    let points = evidence.scatter.as_ref().filter(|scatter| chart::is_worth_drawing(scatter));
    let Some(statistics) = &record.statistics else { return points.map_or(Ok(()), |points| scatter(flow, points)) };
    flow.section_of_facts("Statistical conclusion", &facts(record, statistics));
    if let Some(points) = points {
        scatter(flow, points)?;
    }
    let suspects = "These went past the bound, and the confirming runs neither confirmed nor dismissed them.";
    let title =
        if record.verdict == Verdict::Passed { "Suspicions that the checker cleared" } else { "Open suspicions" };
    incidents(flow, title, suspects, &statistics.suspects, TABLED);
    let rare = format!(
        "These went past the bound, but fresh runs showed them in fewer than {} of runs, so sampling does not count them \
         as failures.",
        percent(statistics.rarity)
    );
    incidents(flow, "Rare events", &rare, &statistics.rare_events, 0);
    Ok(())
}

fn facts(record: &Record, statistics: &Statistics) -> Vec<(&'static str, String)> {
    let Runs { standard, tests, confirming, shrinking, diagnostic } = record.runs;
    let kinds = [
        (tests, "test"),
        (standard, "standard run"),
        (confirming, "confirming run"),
        (shrinking, "shrinking run"),
        (diagnostic, "diagnostic run"),
    ];
    let made = kinds.into_iter().filter(|(runs, _)| *runs > 0).map(|(runs, kind)| count(runs, kind));
    let mut runs = if kinds.iter().all(|(runs, _)| *runs == 0) { "none".to_owned() } else { list(made) };
    if statistics.shards > 1 {
        let is_part = record.warnings.iter().any(|warning| warning.kind == "one-shard");
        runs += &format!(", in {}{} shards", if is_part { "one of " } else { "" }, statistics.shards);
    }
    let stopped = match statistics.stopped {
        Stop::Finding => "at the first confirmed finding",
        Stop::Runs => "when the budget of runs was spent",
        Stop::Time => "when the time was up",
        Stop::Interrupted => "early, because it was interrupted",
        Stop::StandardFailed => "early, because a standard run failed",
    };
    let mut facts =
        vec![("Verdict of sampling", format!("{}; the search ended {stopped}", statistics.verdict)), ("Runs", runs)];
    if statistics.unjudged_tests > 0 {
        facts.push(("Tests not judged", format!("{} of {}", grouped(statistics.unjudged_tests), grouped(tests))));
    }
    if let Some(past) = statistics.past_bound.filter(|past| past.tests > 0) {
        facts.push(("Past the bound or failed", format!("{}: {}", count(past.tests, "test"), past.in_words())));
    }
    if statistics.stopped != Stop::StandardFailed {
        let noise =
            if statistics.noisy { "gave different outputs" } else { "were never seen to give different outputs" };
        facts.push(("Repeatability", format!("equal inputs {noise}")));
    }
    if let Some(rate) = &statistics.violation_rate {
        let (upper, confidence) = (percent_at_most(rate.upper), percent(statistics.confidence));
        let (seen, drawn) = (grouped(rate.violations), count(rate.tests, "independent random test"));
        facts.push((
            "Rate of failing tests",
            format!("at most {upper}, with {confidence} confidence: {seen} of {drawn} went past the bound"),
        ));
        facts.push(("Random tests drawn from", neutral(&rate.distribution)));
    }
    facts.extend(reach(record, &statistics.coverage).map(|reach| ("Input region reached", reach)));
    if let Some(margin) = statistics.smallest_margin {
        let size = measured(margin.abs(), record.worst.as_ref().map_or("", |worst| &worst.output_unit));
        let margin = if margin < 0.0 { format!("none: a single run went {size} past its bound") } else { size };
        facts.push(("Smallest margin", margin));
    }
    if statistics.continuity_searches > 0 {
        facts
            .push(("Continuity", format!("jumps were sought along {}", count(statistics.continuity_searches, "path"))));
    }
    if statistics.confirmations > 0 {
        let (spent, budget) = (percent(statistics.error_spent), percent(1.0 - statistics.confidence));
        let suspects = count(statistics.confirmations, "suspect");
        facts.push(("Error budget", format!("{spent} of the allowed {budget} was spent, on {suspects}")));
    }
    facts
}

fn reach(record: &Record, coverage: &[Coverage]) -> Option<String> {
    let title = |name: &String| {
        record.inputs.iter().find(|input| input.name == *name).map_or(name.clone(), |input| input.title().to_owned())
    };
    let inputs = coverage.iter().filter(|one| one.cells > 0);
    let shares: Vec<_> = inputs
        .map(|one| (title(&one.input), (100.0 * f64::from(one.reached) / f64::from(one.cells)).floor() / 100.0))
        .collect();
    let (least, share) = shares.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let text = match shares.len() {
        ..=NAMED => list(shares.iter().map(|(input, share)| format!("{} for {input}", percent(*share)))),
        all => format!("at least {} for each of {all} inputs, and least for {least}", percent(*share)),
    };
    Some(format!("{text}, counted in cells of time and deviation from the standard"))
}

fn scatter(flow: &mut Flow, scatter: &Scatter) -> Result<()> {
    let tests = if scatter.tests == 1 {
        "The one judged test".to_owned()
    } else {
        format!("All {} judged tests", grouped(scatter.tests))
    };
    let mut caption = format!("{tests}, by how far the inputs were from the standard and how far the output moved.");
    if (scatter.points.len() as u64) < scatter.tests {
        caption += " Tests that would hide each other are drawn once.";
    }
    if scatter.points.iter().any(|point| point.beyond) {
        caption += " A single run past the bound confirms nothing by itself.";
    }
    flow.figure(vec![chart::scatter(scatter).draw(flow.width, 110.0)?], &caption);
    Ok(())
}

fn incidents(flow: &mut Flow, title: &str, meaning: &str, incidents: &[Incident], tabled: usize) {
    if incidents.is_empty() {
        return;
    }
    flow.subsection(title);
    flow.paragraph(meaning);
    flow.keep_with_next();
    for (index, incident) in incidents.iter().enumerate().take(LISTED) {
        let run =
            if incident.test == 0 { "Standard run".to_owned() } else { format!("Test {}", grouped(incident.test)) };
        let mut text = format!("{run}: {}", neutral(&incident.explanation));
        let confirmation = incident.confirmation.as_ref();
        if let Some(shown) = confirmation
            .filter(|fresh| index >= tabled && fresh.sequential.is_none())
            .map(|confirmation| confirmation.shown)
        {
            text += &format!(" It recurred in {} of {}.", grouped(shown.hits), count(shown.runs, "fresh run"));
        }
        if incident.tests > 1 {
            text += &format!(" It stands for {} that are alike.", count(incident.tests, "test"));
        }
        if let Some(settled) = &incident.settled {
            text += &format!(" Exhaustive check: {}", neutral(settled));
        }
        flow.bullet(&text, Style::PROSE);
        if let Some(confirmation) = confirmation.filter(|_| index < tabled) {
            confirmation::runs(flow, confirmation);
        }
    }
    if incidents.len() > LISTED {
        flow.note(&format!("`result.json` lists all {}.", incidents.len()));
    }
}
