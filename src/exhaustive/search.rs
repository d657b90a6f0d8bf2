//! The breadth-first search of two copies of a machine, fed by the inputs that the contract covers.
//!
//! Under `prefix` it follows the set of states of each side. Under `trace` it follows one run and the set of states of
//! the runs that still match it, and keeps only the least such sets. So nobody has to supply a strategy or a
//! strengthened formula.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::{Account, Explored, Halt};
use super::compare::{Comparer, Comparison, Lead, Leeway, Match};
use super::demand::Bound;
use super::inputs::{Edge, Fan, Inputs};
use super::intern::{Interner, Recent};
use super::machine::{Machine, States};
use super::output_bounds::{OutputBounds, Probe};
use super::store::{Reaction, Row, Store, Trouble};
use super::witness::{self, Witness};
use crate::contract::{Contract, Semantics};
use crate::exact::Exact;
use crate::trace::{Role, Sides};

/// Two input prefixes, and the states that each side can be in after its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    pub position: u32,
    pub states: Sides<States>,
    pub lead: Lead,
}

/// One step from a node.
#[derive(Clone, Copy)]
pub struct Step {
    pub from: u32,
    pub letters: Sides<Row>,
    pub demand: u32,
    /// The position after it.
    pub position: u32,
}

/// How a node was first reached.
#[derive(Clone, Copy)]
pub enum Link {
    /// With these parameter sets.
    Start(Sides<u32>),
    /// `led` is the leading side's output.
    Step { step: Step, led: Row },
}

/// A step worth showing, and what it shows.
#[derive(Clone)]
pub struct Observation {
    pub step: Step,
    pub event: Event,
}

#[derive(Debug, Clone)]
pub enum Event {
    Outputs(Match),
    /// On this side.
    Trouble(Role, Trouble),
}

#[derive(Clone)]
pub struct Question<'q> {
    pub contract: &'q Contract,
    pub semantics: Semantics,
    /// The pairs of parameter sets.
    pub parameters: &'q [Sides<usize>],
    pub depth: Option<usize>,
    /// Under `prefix` a probe goes on past every distance, to find the widest.
    pub probe: Option<Probe>,
}

/// What a search found. `W` is an observation while it lasts, and then the runs that lead there.
pub struct Observations<W> {
    pub violation: Option<W>,
    /// The judged outputs that came nearest to their bound.
    pub nearest: Option<W>,
    /// The first step for which the model has no move, or at which a standard run fails.
    pub obstacle: Option<W>,
    /// The first fault where the contract sets no bound.
    pub uncovered_fault: Option<W>,
}

impl<W> Default for Observations<W> {
    fn default() -> Self {
        Self { violation: None, nearest: None, obstacle: None, uncovered_fault: None }
    }
}

#[derive(Default)]
pub struct Survey {
    pub seen: Observations<Witness>,
    pub nodes: usize,
    /// Every pair of inputs up to this length has been judged.
    pub depth: usize,
    /// Whether longer inputs were left out because of the question's depth.
    pub is_bounded: bool,
    pub halt: Option<Halt>,
    pub judged_measures: bool,
    /// Whether continuity was demanded somewhere without a `lipschitz`.
    pub left_continuity: bool,
    /// For a probe: the most that an output lay past its bound, and the leeway.
    pub excess: Option<Exact>,
    pub leeway: Leeway,
}

pub struct Search<'a, 'm, 's> {
    pub question: &'a Question<'a>,
    pub machine: &'a mut Machine<'m>,
    pub inputs: &'a mut Inputs<'s>,
    pub store: &'a mut Store,
    pub nodes: Interner<Node>,
    pub links: Vec<Link>,
    /// Under `trace`: for a node without its followers, the least sets of them that were met.
    antichains: FxHashMap<Node, Vec<States>>,
    comparer: Comparer,
    comparisons: FxHashMap<(Lead, Sides<Reaction>, u32), Rc<Comparison>>,
    recent: Recent,
    seen: Observations<Observation>,
    survey: Survey,
    account: Account,
}

pub fn search(question: &Question, machine: &mut Machine, inputs: &mut Inputs, store: &mut Store) -> Survey {
    let mut search = Search {
        question,
        machine,
        inputs,
        nodes: Interner::new(&store.budget),
        links: Vec::new(),
        antichains: FxHashMap::default(),
        comparer: Comparer::new(question.probe.is_some() && question.semantics == Semantics::Trace, store),
        comparisons: FxHashMap::default(),
        recent: Recent::new(),
        seen: Observations::default(),
        survey: Survey::default(),
        account: store.budget.account(),
        store,
    };
    let halt = search.start().and_then(|()| search.explore()).err();
    let Observations { violation, nearest, obstacle, uncovered_fault } = std::mem::take(&mut search.seen);
    let [violation, nearest, obstacle, uncovered_fault] = [violation, nearest, obstacle, uncovered_fault]
        .map(|observation| observation.map(|observation| witness::trace_back(&search, observation)));
    Survey {
        seen: Observations { violation, nearest, obstacle, uncovered_fault },
        nodes: search.nodes.len(),
        halt,
        leeway: search.comparer.leeway.unwrap_or_default(),
        ..search.survey
    }
}

impl Search<'_, '_, '_> {
    fn start(&mut self) -> Explored<()> {
        for &sets in self.question.parameters {
            let all = Sides {
                standard: self.machine.initial(sets.standard, self.store)?,
                test: self.machine.initial(sets.test, self.store)?,
            };
            let link = Link::Start(sets.map(|set| set as u32));
            if self.question.semantics == Semantics::Prefix {
                self.add(Node { position: Inputs::START, states: all, lead: Lead::Both }, link)?;
                continue;
            }
            for side in Role::BOTH {
                for member in 0..self.machine.sets[all[side]].len() {
                    let (state, mut states) = (self.machine.sets[all[side]][member], all);
                    states[side] = self.machine.sets.intern(&[state]);
                    self.add(Node { position: Inputs::START, states, lead: Lead::Side(side) }, link)?;
                }
            }
        }
        Ok(())
    }

    fn explore(&mut self) -> Explored<()> {
        let mut layer = 0..self.nodes.len() as u32;
        while !layer.is_empty() {
            let mut went_on = false;
            for number in layer.clone() {
                if let Some(end) = self.inputs.end(self.nodes[number][0].position, self.store) {
                    self.follow(number, &end)?;
                }
            }
            for number in layer.clone() {
                let position = self.nodes[number][0].position;
                let mut first = self.inputs.goes_on(position).then_some(0);
                while let (Some(from), None) = (first, &self.seen.violation) {
                    let fan = self.inputs.fan(position, from, self.store)?;
                    went_on |= !fan.edges.is_empty();
                    if went_on && self.question.depth == Some(self.survey.depth) {
                        self.survey.is_bounded = true;
                        return Ok(());
                    }
                    self.follow(number, &fan)?;
                    first = fan.rest;
                }
            }
            if self.seen.violation.is_some() {
                break;
            }
            self.survey.depth += usize::from(went_on);
            layer = layer.end..self.nodes.len() as u32;
        }
        Ok(())
    }

    /// Takes every edge of the fan, so that the widest violation among them is the one shown.
    fn follow(&mut self, number: u32, fan: &Fan) -> Explored<()> {
        let node = self.nodes[number][0];
        let standard = self.machine.react_all(node.states.standard, &fan.letters.standard, self.store)?;
        let test = self.machine.react_all(node.states.test, &fan.letters.test, self.store)?;
        self.store.budget.spend(1 + fan.edges.len() / 2)?;
        self.recent.expect(self.comparisons.len() + self.nodes.len());
        let lead = u32::from(node.lead == Lead::Side(Role::Test));
        for &Edge { letters: Sides { standard: a, test: b }, demand, next } in &fan.edges {
            let reactions = Sides { standard: standard[a as usize], test: test[b as usize] };
            if !self.recent.repeats([reactions.standard, reactions.test, demand << 1 | lead, next]) {
                let letters = Sides { standard: fan.letters.standard[a as usize], test: fan.letters.test[b as usize] };
                self.take(node.lead, reactions, Step { from: number, letters, demand, position: next })?;
            }
        }
        Ok(())
    }

    fn take(&mut self, lead: Lead, reactions: Sides<Reaction>, step: Step) -> Explored<()> {
        let demand = self.inputs.demand(step.demand);
        self.survey.left_continuity |= demand.bound == Bound::Continuous;
        if self.is_stopped_by_trouble(lead, reactions, step) {
            return Ok(());
        }
        let key = (lead, reactions, step.demand);
        let comparison = match self.comparisons.get(&key) {
            Some(known) => known.clone(),
            None => {
                let bounds =
                    OutputBounds::new(self.question.contract, demand, self.question.probe.as_ref(), self.store);
                let new = Rc::new(self.comparer.compare(lead, reactions, &bounds, self.machine, self.store)?);
                if let Some(widest) = &new.widest {
                    self.survey.judged_measures |= demand.on_measures;
                    self.note(widest, step);
                }
                if self.store.budget.has_room_to_cache() {
                    self.account.add(size_of::<Comparison>() + 64 + size_of_val(&new.successors[..]));
                    self.account.add_entry::<([u32; 4], usize)>();
                    self.comparisons.insert(key, new.clone());
                }
                new
            }
        };
        for next in comparison.successors.iter().filter(|_| !demand.on_measures) {
            self.add(Node { position: step.position, states: next.states, lead }, Link::Step { step, led: next.led })?;
        }
        Ok(())
    }

    fn note(&mut self, widest: &Match, step: Step) {
        let is_probe = self.question.probe.is_some();
        if is_probe {
            self.survey.excess = self.survey.excess.take().max(Some(widest.gap.excess()));
        }
        let slot = match widest.gap.is_beyond() {
            true if is_probe && self.question.semantics == Semantics::Prefix => return,
            true => &mut self.seen.violation,
            false => &mut self.seen.nearest,
        };
        let is_wider = |observation: &Observation| matches!(&observation.event, Event::Outputs(known) if widest.gap.compare(&known.gap).is_gt());
        if slot.as_ref().is_none_or(is_wider) {
            *slot = Some(Observation { step, event: Event::Outputs(widest.clone()) });
        }
    }

    /// Notes a gap or a fault, and says whether it leaves the step's outputs unjudged.
    fn is_stopped_by_trouble(&mut self, lead: Lead, reactions: Sides<Reaction>, step: Step) -> bool {
        let troubles = reactions.map(|reaction| self.store.trouble(reaction));
        let Some((side, trouble)) = Role::BOTH.into_iter().find_map(|side| Some((side, troubles[side]?))) else {
            return false;
        };
        let is_covered = match side {
            Role::Standard => self.inputs.standard_at(step.position, side).is_some(),
            Role::Test => self.inputs.demand(step.demand).bound != Bound::Free,
        };
        let has_gap = reactions.into_array().into_iter().any(|reaction| self.store.has_gap(reaction));
        let slot = match trouble {
            Trouble::Fault(_) if !is_covered && !has_gap => &mut self.seen.uncovered_fault,
            // One standard run says nothing of the others; the test's own lead meets this fault too.
            Trouble::Fault(_) if side == Role::Test && is_covered && lead == Lead::Side(Role::Standard) => return true,
            Trouble::Fault(_) if side == Role::Test && is_covered => &mut self.seen.violation,
            _ => &mut self.seen.obstacle,
        };
        slot.get_or_insert_with(|| Observation { step, event: Event::Trouble(side, trouble.clone()) });
        is_covered
            || has_gap
            || reactions.into_array().into_iter().any(|reaction| self.store.sound_moves(reaction).is_empty())
    }

    fn add(&mut self, node: Node, link: Link) -> Explored<()> {
        self.store.budget.spend(2)?;
        if let Lead::Side(side) = node.lead {
            // Fewer followers can only match less, so a node with more of them shows nothing new.
            let (mut key, other) = (node, side.other());
            let followers = std::mem::take(&mut key.states[other]);
            let least = self.antichains.entry(key).or_default();
            self.store.budget.spend(least.len())?;
            if least.iter().any(|&known| self.machine.includes(followers, known)) {
                return Ok(());
            }
            least.retain(|&known| !self.machine.includes(known, followers));
            least.push(followers);
            self.account.add_entry::<(Node, Vec<States>, States)>();
        }
        if self.nodes.intern(&[node]) as usize == self.links.len() {
            self.links.push(link);
            self.account.add(2 * size_of::<Link>());
            self.store.budget.admit_states(self.links.len())?;
        }
        Ok(())
    }
}
