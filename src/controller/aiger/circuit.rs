//! A connected circuit as a machine: its states, and every move from one.

use std::path::PathBuf;

use rand::RngExt;
use rand_pcg::Pcg64;

use super::graph::{Block, FALSE, Graph, LANES, Patterns};
use super::port::Port;
use crate::error::Result;
use crate::exact::Exact;
use crate::trace::{Parameter, ParameterValue};

/// Up to this many choices are tried in all combinations side by side; more are first split.
const SIDE_BY_SIDE: usize = 12;
/// The most gate evaluations, in blocks, that the choices of one state and input may take.
const WORK_LIMIT: usize = 200_000_000;
/// The most combinations of choices that are tried for one state and input.
const PATTERN_LIMIT: usize = 1 << 24;

#[derive(Debug)]
pub struct Circuit {
    pub path: PathBuf,
    /// Its roots are the step's validity, the outputs' bits, and then each latch's next value.
    pub(super) graph: Graph,
    pub inputs: Vec<Port>,
    pub(super) parameters: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The leaf and reset value of each latch in the cone of influence.
    pub(super) latches: Vec<(usize, bool)>,
    /// The leaves of the other inputs in the cone.
    pub(super) choices: Vec<usize>,
}

/// Leaves that keep one value.
pub type Setting = Vec<(usize, bool)>;

/// The circuit has more free choices than can be listed.
#[derive(Debug)]
pub struct TooManyChoices;

/// Takes the place of an input among those asked for, the outputs' codes, and the next state. Says
/// whether to go on.
type Sink<'a> = dyn FnMut(usize, &[u64], &[bool]) -> bool + 'a;

impl Circuit {
    pub fn is_deterministic(&self) -> bool {
        self.choices.is_empty()
    }

    pub fn latch_count(&self) -> usize {
        self.latches.len()
    }

    pub fn gate_count(&self) -> usize {
        self.graph.gates.len()
    }

    pub fn setting(&self, parameters: &[Parameter]) -> Result<Setting> {
        let mut setting = Setting::new();
        for (port, Parameter { value, .. }) in self.parameters.iter().zip(parameters) {
            let whole = match value {
                ParameterValue::Number(number) if number.fract() == 0.0 => Exact::from_f64(*number),
                _ => None,
            };
            let code = whole.and_then(|whole| port.code(&whole).ok()).ok_or_else(|| {
                port.cannot_hold(&format!("`{value}`")).fix("give a circuit's parameters as whole numbers that fit")
            })?;
            setting.extend(port.spread(code));
        }
        Ok(setting)
    }

    pub fn initial_state(&self) -> Vec<bool> {
        self.latches.iter().map(|&(_, reset)| reset).collect()
    }

    /// Gives `sink` every valid step from `state` on each of `inputs`, once for each combination of
    /// the choices that matter there.
    pub fn moves(
        &self,
        setting: &Setting,
        state: &[bool],
        inputs: &[Vec<u64>],
        sink: &mut Sink,
    ) -> Result<(), TooManyChoices> {
        // With the state known, most gates of a large circuit are constant and drop out.
        let graph = self.graph.given(&self.fixed(setting, state).collect::<Setting>());
        let choices = self.choices_of(&graph);
        if choices.len() <= SIDE_BY_SIDE {
            self.side_by_side(&graph, &choices, inputs, sink);
            return Ok(());
        }
        for (index, codes) in inputs.iter().enumerate() {
            let mut pending = vec![graph.given(&self.driven(codes).collect::<Setting>())];
            let (mut work, mut patterns) = (0, 0);
            while let Some(graph) = pending.pop() {
                let choices = self.choices_of(&graph);
                let tried =
                    if choices.len() > SIDE_BY_SIDE || graph.roots[0] == FALSE { 1 } else { 1 << choices.len() };
                patterns += tried;
                work += (graph.leaves + graph.gates.len()) * (2 + tried / LANES);
                if work > WORK_LIMIT || patterns > PATTERN_LIMIT {
                    return Err(TooManyChoices);
                }
                match choices[..] {
                    _ if graph.roots[0] == FALSE => {}
                    [.., last] if choices.len() > SIDE_BY_SIDE => {
                        pending.extend([true, false].map(|value| graph.given(&[(last, value)])));
                    }
                    _ if self.side_by_side(&graph, &choices, &[Vec::new()], &mut |_, codes, next| {
                        sink(index, codes, next)
                    }) => {}
                    _ => return Ok(()),
                }
            }
        }
        Ok(())
    }

    /// One valid step under random choices, if any of a block of them gives one.
    pub(super) fn random_move(
        &self,
        (setting, state, codes): (&Setting, &[bool], &[u64]),
        patterns: &mut Patterns,
        rng: &mut Pcg64,
    ) -> Option<(Vec<u64>, Vec<bool>)> {
        patterns.clear(&self.graph);
        for (leaf, value) in self.fixed(setting, state).chain(self.driven(codes)) {
            patterns.set_all(leaf, [u64::from(value).wrapping_neg(); 4]);
        }
        self.choices.iter().for_each(|&leaf| patterns.set_all(leaf, rng.random::<Block>()));
        patterns.evaluate(&self.graph);
        let lane = (0..LANES).find(|&lane| patterns.get(self.graph.roots[0], lane))?;
        let mut step = (Vec::new(), Vec::new());
        self.read(&self.graph, patterns, lane, &mut step);
        Some(step)
    }

    /// False if the sink asked to stop.
    fn side_by_side(&self, graph: &Graph, choices: &[usize], inputs: &[Vec<u64>], sink: &mut Sink) -> bool {
        let (mut patterns, mut step) = (Patterns::default(), (Vec::new(), Vec::new()));
        let total = inputs.len() << choices.len();
        for first in (0..total).step_by(LANES) {
            let block = || (first..total).take(LANES).enumerate();
            patterns.clear(graph);
            for (lane, pattern) in block() {
                self.driven(&inputs[pattern >> choices.len()])
                    .for_each(|(leaf, value)| patterns.set(leaf, lane, value));
                choices.iter().enumerate().for_each(|(bit, &leaf)| patterns.set(leaf, lane, pattern >> bit & 1 == 1));
            }
            patterns.evaluate(graph);
            for (lane, pattern) in block().filter(|&(lane, _)| patterns.get(graph.roots[0], lane)) {
                self.read(graph, &patterns, lane, &mut step);
                if !sink(pattern >> choices.len(), &step.0, &step.1) {
                    return false;
                }
            }
        }
        true
    }

    fn read(&self, graph: &Graph, patterns: &Patterns, lane: usize, (codes, next): &mut (Vec<u64>, Vec<bool>)) {
        let bit = |root: usize| patterns.get(graph.roots[root], lane);
        let code = |port: &Port| port.bits.iter().rev().fold(0, |code, &root| code << 1 | u64::from(bit(root)));
        codes.clear();
        codes.extend(self.outputs.iter().map(code));
        next.clear();
        next.extend((graph.roots.len() - self.latches.len()..graph.roots.len()).map(bit));
    }

    fn fixed(&self, setting: &Setting, state: &[bool]) -> impl Iterator<Item = (usize, bool)> {
        setting.iter().copied().chain(self.latches.iter().zip(state).map(|(&(leaf, _), &value)| (leaf, value)))
    }

    fn driven(&self, codes: &[u64]) -> impl Iterator<Item = (usize, bool)> {
        self.inputs.iter().zip(codes).flat_map(|(port, &code)| port.spread(code))
    }

    fn choices_of(&self, graph: &Graph) -> Vec<usize> {
        graph.support().into_iter().filter(|leaf| self.choices.binary_search(leaf).is_ok()).collect()
    }
}
