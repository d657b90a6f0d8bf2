//! Tests that went past their bound and were not decided on the spot, mostly because they did not recur. Noise makes
//! too many to confirm each, so those that are alike are decided as a group, by its strongest members.
//!
//! They are first judged again against the standard's full sample. The rest are grouped by the kind of fault, or by
//! signal and direction, and tests that gather in one part of the inputs form a group of their own. A later group that
//! is alike and no stronger shares an earlier decision. A run that hardly recurs is first repeated alone, which can
//! show it to be rare without spending any of the error budget.

use serde::{Deserialize, Serialize};

use super::clusters::{Cluster, Place, Population};
use super::ledger::Fate;
use super::triage::Triage;
use crate::decide::Suspect;
use crate::format::FindingKind;
use crate::progress::Event;
use crate::runner::{Baselines, Flow, Purpose, Runner, Testbed};

/// The outliers are decided once they are this many, or hold this many numbers between them.
const HELD_OUTLIERS: usize = 2048;
const HELD_NUMBERS: usize = 1 << 20;
/// However long its runs are, a batch of outliers has this many.
const LEAST_HELD: usize = 16;
/// Samples of the standard that are filled before a batch is grouped, those of the strongest outliers first.
const FILLED_SAMPLES: usize = 4;
/// A group's members are examined from the strongest down until one is not matched, or this many were.
const STRONGEST_MEMBERS: usize = 8;
/// From this size on, a group's middle member is examined too. A frequent cheat can hide below rare extremes.
const MIDDLE_MEMBER_FROM: usize = 4;
/// The groups that a campaign examines: this many, and so many more for each judged signal.
const GROUP_LIMIT: usize = 16;
const GROUPS_A_SIGNAL: usize = 8;

#[derive(Serialize, Deserialize)]
struct Outlier {
    suspect: Suspect,
    place: Place,
}

/// How a test broke the contract. Tests of different classes never stand in for each other.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Class {
    Fault(FindingKind),
    Outputs { term: usize, rises: bool },
}

/// A group that was examined.
#[derive(Serialize, Deserialize)]
struct Precedent {
    class: Class,
    cluster: Cluster,
    /// The ratio of its strongest member.
    strongest: f64,
    fate: Fate,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Outliers {
    waiting: Vec<Outlier>,
    /// Where tests lie in general, to tell whether outliers gather somewhere.
    pub population: Population,
    precedents: Vec<Precedent>,
}

impl Outliers {
    pub fn keep(&mut self, place: Place, suspect: Suspect) {
        self.waiting.push(Outlier { suspect, place });
    }

    pub fn are_many(&self) -> bool {
        let numbers = |outlier: &Outlier| {
            outlier.suspect.case.test.samples().len() + 2 * outlier.suspect.runs.test.behaviour.outputs.samples().len()
        };
        let is_large = || self.waiting.iter().map(numbers).sum::<usize>() >= HELD_NUMBERS;
        self.waiting.len() >= HELD_OUTLIERS || (self.waiting.len() >= LEAST_HELD && is_large())
    }

    /// Gives every waiting outlier a fate in the ledger, unless the campaign takes no more suspects.
    pub fn decide(&mut self, runner: &mut Runner, baselines: &mut Baselines, triage: &mut Triage) -> Flow<()> {
        let mut waiting = std::mem::take(&mut self.waiting);
        if waiting.is_empty() || !triage.takes_suspects() {
            return Ok(());
        }
        runner.tell(Event::Stage("examining runs that exceeded the bound once"));
        waiting.sort_by(|a, b| b.suspect.ratio.total_cmp(&a.suspect.ratio));
        fill_samples(runner, baselines, &waiting)?;
        let mut unmatched = Vec::new();
        for mut outlier in waiting {
            match classify(runner.testbed, baselines, &mut outlier.suspect) {
                Some(class) => unmatched.push((class, outlier)),
                None => triage.ledger.record(Fate::Matched, 1),
            }
        }
        unmatched.sort_by(|(_, a), (_, b)| b.suspect.ratio.total_cmp(&a.suspect.ratio));
        while let Some(&(class, _)) = unmatched.first().filter(|_| triage.takes_suspects()) {
            let places = unmatched.iter().filter(|(own, _)| *own == class).map(|(_, outlier)| &outlier.place);
            let cluster = self.population.cluster_of(&places.collect::<Vec<_>>());
            let members = unmatched.extract_if(.., |(own, outlier)| *own == class && cluster.contains(&outlier.place));
            let members: Vec<Outlier> = members.map(|(_, outlier)| outlier).collect();
            let fate = match self.precedent(class, &cluster, &members[0]) {
                Some(fate) => fate,
                None => {
                    let fate = self.examine(runner, baselines, triage, &members)?;
                    self.precedents.push(Precedent { class, cluster, strongest: members[0].suspect.ratio, fate });
                    fate
                }
            };
            triage.ledger.record(fate, members.len() as u64);
        }
        Ok(())
    }

    /// The fate of an earlier group that is like this one, and was decided by a member at least as strong.
    fn precedent(&self, class: Class, cluster: &Cluster, strongest: &Outlier) -> Option<Fate> {
        let is_alike = |earlier: &&Precedent| {
            earlier.class == class && earlier.cluster.is_like(cluster) && earlier.cluster.contains(&strongest.place)
        };
        let mut alike = self.precedents.iter().filter(is_alike);
        alike.rfind(|earlier| earlier.strongest >= strongest.suspect.ratio).map(|earlier| earlier.fate)
    }

    /// The fate of a group, whose `members` are in order of strength.
    fn examine(
        &self,
        runner: &mut Runner,
        baselines: &mut Baselines,
        triage: &mut Triage,
        members: &[Outlier],
    ) -> Flow<Fate> {
        let limit = GROUP_LIMIT + GROUPS_A_SIGNAL * runner.testbed.contract().outputs.len();
        let mut fate = Fate::Matched;
        if self.precedents.len() >= limit {
            triage.ledger.note_cap(format!("No more than {limit} groups of single runs past the bound were examined."));
            fate = triage.leave_undecided(runner, &members[0].suspect, "Too many others had been examined before it.");
        }
        let mut examined = 0;
        while fate == Fate::Matched && examined < members.len().min(STRONGEST_MEMBERS) {
            fate = triage.decide_outlier(runner, baselines, &members[examined].suspect)?;
            examined += 1;
        }
        let middle = members.len() / 2;
        if fate.is_dismissal() && members.len() >= MIDDLE_MEMBER_FROM && middle >= examined {
            let of_middle = triage.decide_outlier(runner, baselines, &members[middle].suspect)?;
            if fate == Fate::Matched || !of_middle.is_dismissal() {
                fate = of_middle;
            }
        }
        if let Fate::Undecided(entry) = fate {
            triage.keep_for_checker(runner, entry, members.iter().map(|outlier| &outlier.suspect).collect());
        }
        Ok(fate)
    }
}

/// Most outliers of a noisy controller find their match once the standard's sample is full.
fn fill_samples(runner: &mut Runner, baselines: &mut Baselines, outliers: &[Outlier]) -> Flow<()> {
    let testbed = runner.testbed;
    let mut filled = 0;
    for Outlier { suspect: Suspect { case, runs, .. }, .. } in outliers {
        let size = testbed.sample_limit(case.test.steps());
        let is_needed = runner.is_noisy() && runs.test.fault.is_none() && filled < FILLED_SAMPLES;
        if let Some(standard) = baselines.of_mut(case).filter(|standard| is_needed && standard.runs < size) {
            standard.grow(runner, size, Purpose::Standard, testbed.standard_of(case))?;
            filled += 1;
        }
    }
    Ok(())
}

/// Judges the suspect against the standard's sample as it is now. `None` if that matches it.
fn classify(testbed: Testbed, baselines: &Baselines, suspect: &mut Suspect) -> Option<Class> {
    if let Some(kind) = suspect.runs.test.fault_kind() {
        return Some(Class::Fault(kind));
    }
    let contract = testbed.contract();
    let allowance = testbed.allowance(&suspect.case);
    let test = &suspect.runs.test.behaviour;
    let gap = match baselines.of(&suspect.case) {
        Some(standard) => {
            let (gap, nearest) = contract.furthest_from(&allowance, &standard.behaviours, test)?;
            suspect.runs.standard = standard.observation(nearest);
            gap
        }
        None => contract.widest(&allowance, [&suspect.runs.standard.behaviour, test])?,
    };
    suspect.ratio = gap.ratio;
    let term = &contract.outputs[gap.term];
    let rises = test.value(term, gap.slot) > suspect.runs.standard.behaviour.value(term, gap.slot);
    gap.is_beyond().then_some(Class::Outputs { term: gap.term, rises })
}
