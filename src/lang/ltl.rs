//! LTL standards, and the automaton of the prefixes that can still be extended to satisfy one.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::ast::Temporal;
use super::formula::scope;
use super::parser::Parser;
use super::{Expr, Formula, Node, Number, Op, Place, TextError};
use crate::error::{Error, Result};
use crate::exact::Exact;

const PART_LIMIT: usize = 128;
const ATOM_LIMIT: usize = 32;
const STATE_LIMIT: usize = 5000;
/// The most tableau branches that are tried for one automaton.
const WORK_LIMIT: usize = 5_000_000;

#[derive(Debug, Clone)]
pub struct Ltl {
    pub text: String,
    /// The whole formula as it was parsed; variable `i` is input `i`.
    pub expr: Expr,
    /// The largest parts that hold no temporal operator. A letter has a bit for each.
    pub atoms: Vec<Formula>,
    /// In negation normal form, the whole formula last.
    parts: Vec<Part>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Constant(bool),
    Atom(usize, bool),
    And(usize, usize),
    Or(usize, usize),
    Next(usize),
    Until(usize, usize),
    Release(usize, usize),
}

/// A set of parts.
type Duties = u128;

fn is_temporal(expr: &Expr) -> bool {
    expr.find(&|node| matches!(node, Node::Temporal(_))).is_some()
}

impl Ltl {
    pub fn parse(text: &str, inputs: &[String]) -> Result<Self, TextError> {
        let parsed = Parser::new(text, Some(inputs))?.whole_expression()?;
        let expr = scope(Place::Condition, inputs, &Exact::ONE).number(parsed)?;
        let mut ltl = Self { text: text.to_owned(), expr: expr.clone(), atoms: Vec::new(), parts: Vec::new() };
        ltl.normalise(&expr, true)?;
        Ok(ltl)
    }

    /// Whether the formula speaks of more than the first step.
    pub fn is_temporal(&self) -> bool {
        is_temporal(&self.expr)
    }

    /// Whether the formula is `p` or `G(p)`, so that a first step is standard exactly if the one atom holds.
    pub fn is_plain(&self) -> bool {
        let always = matches!(self.expr.node, Node::Temporal(Temporal::Always));
        !is_temporal(if always { &self.expr.operands[0] } else { &self.expr })
    }

    /// The atoms that hold for one step's inputs. An atom without a value does not hold.
    pub fn letter<N: Number>(&self, inputs: &[N]) -> u32 {
        let holds =
            |atom: &Formula| atom.at(0, &|input, _| inputs[input].clone()).is_ok_and(|v| v.truth() == Some(true));
        self.atoms.iter().enumerate().map(|(bit, atom)| u32::from(holds(atom)) << bit).sum()
    }

    fn normalise(&mut self, expr: &Expr, positive: bool) -> Result<usize, TextError> {
        if self.parts.len() + 8 > PART_LIMIT {
            return Err(TextError::new(
                expr.span.clone(),
                "this LTL formula is too large",
                "split it into several standards",
            ));
        }
        if !is_temporal(expr) {
            return self.atom(expr, positive);
        }
        let operand = |ltl: &mut Self, index: usize, positive| ltl.normalise(&expr.operands[index], positive);
        let junction = |conjunction: bool, a, b| if conjunction { Part::And(a, b) } else { Part::Or(a, b) };
        let waiting = |strong: bool, a, b| if strong { Part::Until(a, b) } else { Part::Release(a, b) };
        let part = match expr.node {
            Node::Apply(Op::Not) => return operand(self, 0, !positive),
            Node::And | Node::Or => {
                let conjunction = matches!(expr.node, Node::And) == positive;
                junction(conjunction, operand(self, 0, positive)?, operand(self, 1, positive)?)
            }
            Node::Apply(Op::Equal) => {
                let first = Part::And(operand(self, 0, true)?, operand(self, 1, positive)?);
                let second = Part::And(operand(self, 0, false)?, operand(self, 1, !positive)?);
                Part::Or(self.add(first), self.add(second))
            }
            Node::Temporal(Temporal::Next) => Part::Next(operand(self, 0, positive)?),
            Node::Temporal(op @ (Temporal::Always | Temporal::Eventually)) => {
                let (strong, inner) = ((op == Temporal::Eventually) == positive, operand(self, 0, positive)?);
                waiting(strong, self.add(Part::Constant(strong)), inner)
            }
            Node::Temporal(op) => {
                let (a, b) = (operand(self, 0, positive)?, operand(self, 1, positive)?);
                match op {
                    Temporal::WeakUntil => waiting(!positive, b, self.add(junction(!positive, a, b))),
                    _ => waiting((op == Temporal::Until) == positive, a, b),
                }
            }
            _ => {
                let fix = "join temporal parts with and, or, not and ->";
                return Err(TextError::new(expr.span.clone(), "a temporal formula cannot be calculated with", fix));
            }
        };
        let index = self.add(part);
        match index < PART_LIMIT {
            true => Ok(index),
            false => Err(TextError::new(
                expr.span.clone(),
                "this LTL formula is too large",
                "split it into several standards",
            )),
        }
    }

    fn atom(&mut self, expr: &Expr, positive: bool) -> Result<usize, TextError> {
        let known = self.atoms.iter().position(|atom| atom.expr.span == expr.span && atom.expr.height == expr.height);
        let index = known.unwrap_or(self.atoms.len());
        if index == ATOM_LIMIT {
            let cause = format!("an LTL formula has at most {ATOM_LIMIT} conditions");
            return Err(TextError::new(expr.span.clone(), cause, "split it into several standards"));
        }
        if known.is_none() {
            self.atoms.push(Formula { text: self.text[expr.span.clone()].to_owned(), expr: expr.clone() });
        }
        Ok(self.add(Part::Atom(index, positive)))
    }

    fn add(&mut self, part: Part) -> usize {
        self.parts.push(part);
        self.parts.len() - 1
    }

    /// The ways to meet `duties` on reading `letter`: the duties of the next step, and the
    /// `Until`s among them that were put off.
    fn tableau(&self, duties: Duties, letter: u32, work: &mut usize) -> Result<BTreeSet<(Duties, Duties)>> {
        let mut ways = BTreeSet::new();
        let mut branches: Vec<(Duties, Duties, Duties)> = vec![(duties, 0, 0)];
        while let Some((open, next, put_off)) = branches.pop() {
            *work += 1;
            if *work > WORK_LIMIT {
                return Err(self.too_large());
            }
            // Parts come after their own parts, so the highest is never opened twice.
            let Some(index) = open.checked_ilog2() else {
                ways.insert((next, put_off));
                continue;
            };
            let (this, rest) = (1 << index, open ^ 1 << index);
            let mut branch =
                |now: Duties, later: Duties, off: Duties| branches.push((rest | now, next | later, put_off | off));
            match self.parts[index as usize] {
                Part::Constant(true) => branch(0, 0, 0),
                Part::Atom(bit, wanted) if (letter >> bit & 1 == 1) == wanted => branch(0, 0, 0),
                Part::Constant(false) | Part::Atom(..) => {}
                Part::And(a, b) => branch(1 << a | 1 << b, 0, 0),
                Part::Next(a) => branch(0, 1 << a, 0),
                Part::Or(a, b) => {
                    branch(1 << a, 0, 0);
                    branch(1 << b, 0, 0);
                }
                Part::Until(a, b) => {
                    branch(1 << b, 0, 0);
                    branch(1 << a, this, this);
                }
                Part::Release(a, b) => {
                    branch(1 << a | 1 << b, 0, 0);
                    branch(1 << b, this, 0);
                }
            }
        }
        Ok(ways)
    }

    fn too_large(&self) -> Error {
        Error::new(format!("the standard `{}` needs too large an automaton", self.text))
            .fix("simplify it, or split it into several standards")
    }

    /// The automaton over `letters`, which are all that the inputs can give.
    pub fn prefixes(&self, letters: &[u32]) -> Result<Prefixes> {
        let mut work = 0;
        let mut states = Numbering::starting_with(1 << (self.parts.len() - 1));
        let mut edges: Vec<Vec<Edge>> = Vec::new();
        while let Some(&duties) = states.items.get(edges.len()) {
            let mut leaving = Vec::new();
            for (letter, &bits) in letters.iter().enumerate() {
                for (next, put_off) in self.tableau(duties, bits, &mut work)? {
                    leaving.push(Edge { letter, to: states.number(next).ok_or_else(|| self.too_large())?, put_off });
                }
            }
            edges.push(leaving);
        }
        let live = live_states(&edges);
        let mut subsets = Numbering::starting_with(BTreeSet::from([0]));
        let mut next = Vec::new();
        while let Some(subset) = subsets.items.get(next.len()) {
            let mut targets = vec![BTreeSet::new(); letters.len()];
            for edge in subset.iter().flat_map(|&state| &edges[state]).filter(|edge| live[edge.to]) {
                targets[edge.letter].insert(edge.to);
            }
            let number = |target: BTreeSet<usize>| match target.is_empty() {
                true => Ok(None),
                false => subsets.number(target).map(Some).ok_or_else(|| self.too_large()),
            };
            next.push(targets.into_iter().map(number).collect::<Result<Vec<_>>>()?);
        }
        Ok(Prefixes { letters: letters.to_vec(), next })
    }
}

/// A deterministic automaton that starts in state 0, and has a move exactly as long as the prefix
/// read can be extended to a trace that satisfies the formula.
#[derive(Debug, Clone)]
pub struct Prefixes {
    letters: Vec<u32>,
    next: Vec<Vec<Option<usize>>>,
}

impl Prefixes {
    pub fn next(&self, state: usize, letter: u32) -> Option<usize> {
        self.next[state][self.letters.iter().position(|known| *known == letter)?]
    }

    /// Whether no trace satisfies the formula.
    pub fn is_empty(&self) -> bool {
        self.next[0].iter().all(Option::is_none)
    }
}

struct Edge {
    letter: usize,
    to: usize,
    put_off: Duties,
}

/// The states with an infinite path on which no `Until` is put off for ever (Emerson and Lei).
fn live_states(edges: &[Vec<Edge>]) -> Vec<bool> {
    let all_put_off = edges.iter().flatten().fold(0, |all, edge| all | edge.put_off);
    let demands: Vec<Duties> =
        (0..Duties::BITS).map(|bit| all_put_off & 1 << bit).collect::<BTreeSet<_>>().into_iter().collect();
    let mut sources = vec![Vec::new(); edges.len()];
    for (from, leaving) in edges.iter().enumerate() {
        leaving.iter().for_each(|edge| sources[edge.to].push(from));
    }
    let mut live = vec![true; edges.len()];
    loop {
        let before = live.clone();
        for demand in &demands {
            let meets = |state: &usize| edges[*state].iter().any(|edge| live[edge.to] && edge.put_off & demand == 0);
            let mut pending: Vec<usize> = (0..edges.len()).filter(meets).collect();
            let mut reaches = vec![false; edges.len()];
            while let Some(state) = pending.pop() {
                if live[state] && !std::mem::replace(&mut reaches[state], true) {
                    pending.extend(&sources[state]);
                }
            }
            live = reaches;
        }
        if live == before {
            return live;
        }
    }
}

/// Numbers for states, in the order in which they are met.
struct Numbering<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn starting_with(first: T) -> Self {
        Self { items: vec![first.clone()], numbers: FxHashMap::from_iter([(first, 0)]) }
    }

    fn number(&mut self, item: T) -> Option<usize> {
        let number = *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        });
        (number < STATE_LIMIT).then_some(number)
    }
}
