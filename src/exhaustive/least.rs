//! The least bound under which a model is clean.

use super::output_bounds::Probe;
use super::search::{Event, Survey};
use crate::contract::Semantics;
use crate::exact::Exact;

/// The least `kappa_o` of one term, or the least that may be added to `f`. `None` if no bound makes the
/// model clean, or if a search was cut short.
pub fn least_slack(
    term: usize,
    semantics: Semantics,
    mut search: impl FnMut(Semantics, Probe) -> Option<Survey>,
) -> Option<Exact> {
    let mut probe = |semantics, slack: &Exact| {
        let survey = search(semantics, Probe { term, slack: slack.clone() })?;
        let is_fault = survey.seen.violation.as_ref().is_some_and(|found| matches!(found.event, Event::Trouble(..)));
        (survey.halt.is_none() && !survey.is_bounded && survey.seen.obstacle.is_none() && !is_fault).then_some(survey)
    };
    // Under `prefix` the bound does not steer the search, so one search finds the widest distance.
    let mut low = probe(Semantics::Prefix, &Exact::ZERO)?.excess?;
    if semantics == Semantics::Prefix {
        return Some(low);
    }
    // `trace` is stricter. Bisect, and move each end to a distance that occurs, so that they meet.
    let (floor, mut high, mut trial) = (low.clone(), None, low.clone());
    loop {
        let survey = probe(Semantics::Trace, &trial)?;
        match survey.seen.violation {
            Some(_) => low = &trial + &survey.leeway.unmatched?,
            None => high = Some(&trial + &survey.leeway.matched?),
        }
        trial = match &high {
            Some(high) if *high <= low => return Some(low),
            Some(high) => (&low + high).checked_div(&Exact::whole(2))?,
            None => &low + &(&low - &floor),
        };
    }
}
