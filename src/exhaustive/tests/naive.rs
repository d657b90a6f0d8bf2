//! The checker against an enumerator that lists every run on every pair of inputs, and takes its
//! bounds from the sampler's code.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{checked, scenario};
use crate::contract::{Allowance, Bound, Semantics, Slot, Standing};
use crate::exact::Exact;
use crate::finding::Side;
use crate::format::Verdict;
use crate::lang::Scratch;
use crate::scenario::Scenario;
use crate::trace::{ParameterValue, Trace};

/// The longest inputs that are enumerated.
const DEPTH: usize = 4;
const MACHINES: u64 = 2900;

type Outputs = [i32; 2];

/// A standard, and whether a prefix can be extended to it.
type Standard = (&'static str, fn(&[usize]) -> bool);

const STANDARDS: [Standard; 5] = [
    ("where = 'G(x == 0)'", |inputs| inputs.iter().all(|&x| x == 0)),
    ("where = 'G(x <= 1) and F(x == 1)'", |inputs| inputs.iter().all(|&x| x <= 1)),
    ("where = 'G(x <= 1) and G(x == 1 -> X(x == 0))'", |inputs| {
        inputs.iter().all(|&x| x <= 1) && !inputs.windows(2).any(|pair| pair == [1, 1])
    }),
    ("where = 'x == 1 U G(x == 0)'", |inputs| inputs.iter().skip_while(|&&x| x == 1).all(|&x| x == 0)),
    ("inputs = { x = [0, 1, 0] }", |inputs| [0, 1, 0].starts_with(inputs)),
];

/// A contract, and the distances of its terms between the standard's outputs so far and the test's.
type Judged = (&'static str, fn(&[Outputs], &[Outputs]) -> [i32; 2]);

/// The distance of a pair that breaks a bound which is not one number. Such bounds are written out here.
const BROKEN: i32 = i32::MAX;

fn unless_y(a: &[Outputs], b: &[Outputs], keeps: fn(i32, i32) -> bool) -> [i32; 2] {
    [if keeps(a[a.len() - 1][0], b[b.len() - 1][0]) { 0 } else { BROKEN }, 0]
}

fn last(a: &[Outputs], b: &[Outputs]) -> [i32; 2] {
    [0, 1].map(|output| (a[a.len() - 1][output] - b[b.len() - 1][output]).abs())
}

fn summed_over_two_steps(a: &[Outputs], b: &[Outputs]) -> [i32; 2] {
    [a.iter().zip(b).rev().take(2).map(|(a, b)| (a[0] - b[0]).abs()).sum(), 0]
}

const CONTRACTS: [Judged; 13] = [
    ("kind = 'robust'\nkappa_i = 1\nkappa_o = { y.rise = 0 }", |a, b| unless_y(a, b, |x, y| y <= x)),
    ("kind = 'robust'\nkappa_i = { above = 1 }\nkappa_o = { y = { rise = 2, fall = '50%' } }", |a, b| {
        unless_y(a, b, |x, y| y <= x + 2 && 2 * y >= x)
    }),
    ("kind = 'robust'\nkappa_i = '100%'\nkappa_o = { y = { fall = 1, max = 3 } }", |a, b| {
        unless_y(a, b, |x, y| y >= x - 1 && y <= 3)
    }),
    ("kind = 'robust'\nkappa_i = { from = 0, to = 1 }\nkappa_o = { y.min = 1 }", |a, b| unless_y(a, b, |_, y| y >= 1)),
    ("kind = 'robust'\nkappa_i = 1\nkappa_o = { y = 1 }", last),
    ("kind = 'robust'\nkappa_i = 1\nkappa_o = { y = 2 }", last),
    ("kind = 'robust'\nkappa_i = 2\nkappa_o = { y = 2, z = 0 }", last),
    ("kind = 'robust'\nd_in = \"moving_sum(abs(x - x'), 2)\"\nkappa_i = 1\nkappa_o = { y = 1 }", last),
    ("kind = 'robust'\nkappa_i = 1\nd_out = \"moving_sum(abs(y - y'), 2)\"\nkappa_o = 2", summed_over_two_steps),
    ("kind = 'f'\nf = 'x + 1'\nd_out = \"abs(y - y')\"", last),
    ("kind = 'f'\nf = 'if x == 1 then inf else 1'\nd_out = \"abs(y - y')\"", last),
    ("kind = 'comprehensive'\nf = '2'\ncommitted = 'x <= 1'\nlipschitz = 2\nd_out = \"abs(y - y')\"", last),
    ("kind = 'clean'", last),
];

/// For each parameter, state and input: the outputs and the next state of each choice.
struct Machine(Vec<Vec<Vec<Choices>>>);
type Choices = Vec<(Outputs, usize)>;

/// The outputs so far, and the state.
type Run = (Vec<Outputs>, usize);

impl Machine {
    fn random(rng: &mut Pcg64) -> Self {
        let (states, inputs) = (rng.random_range(1..=4), rng.random_range(2..=3));
        let (spread, flags) = (rng.random_range(2..=4), rng.random_range(0..=1));
        let choice = |rng: &mut Pcg64| {
            ([rng.random_range(0..=spread), rng.random_range(0..=flags)], rng.random_range(0..states))
        };
        let choices = |rng: &mut Pcg64| (0..rng.random_range(1..=2)).map(|_| choice(rng)).collect::<Vec<_>>();
        // Mostly alike across inputs and parameters, or nearly all would be doped at the first step.
        let usual: Vec<_> = (0..states).map(|_| choices(rng)).collect();
        let parameters = rng.random_range(1..=2);
        let mut varied = |state: usize| match rng.random_range(0..10) {
            0 => choices(rng),
            1..=3 => usual[state].iter().map(|&(outputs, _)| (outputs, rng.random_range(0..states))).collect(),
            _ => usual[state].clone(),
        };
        Self(
            (0..parameters)
                .map(|_| (0..states).map(|state| (0..inputs).map(|_| varied(state)).collect()).collect())
                .collect(),
        )
    }

    fn table(&self) -> String {
        let mut text = "p,state,x,y,z,next\n".to_owned();
        for (parameter, states) in self.0.iter().enumerate() {
            for (state, inputs) in states.iter().enumerate() {
                for (input, choices) in inputs.iter().enumerate() {
                    text.extend(
                        choices.iter().map(|([y, z], next)| format!("{parameter},s{state},{input},{y},{z},s{next}\n")),
                    );
                }
            }
        }
        text
    }

    fn advance(&self, parameter: usize, runs: &[Run], input: usize) -> Vec<Run> {
        let mut longer = Vec::new();
        for (past, state) in runs {
            longer.extend(
                self.0[parameter][*state][input].iter().map(|&(now, next)| ([past, &[now][..]].concat(), next)),
            );
        }
        longer.sort();
        longer.dedup();
        longer
    }

    fn has_run(&self, side: &Side) -> bool {
        let ParameterValue::Number(parameter) = side.parameters[0].value else { return false };
        let start = vec![(Vec::new(), 0)];
        let runs =
            side.inputs.column(0).iter().fold(start, |runs, &x| self.advance(parameter as usize, &runs, x as usize));
        let outputs = (0..side.inputs.steps()).map(|step| [0, 1].map(|output| side.outputs.get(output, step) as i32));
        let outputs: Vec<Outputs> = outputs.collect();
        runs.iter().any(|(past, _)| *past == outputs)
    }
}

struct Enumerator<'a> {
    machine: &'a Machine,
    scenario: &'a Scenario,
    standard: Standard,
    judged: Judged,
    /// The length of the shortest violation under `prefix`, and under `trace`.
    shortest: [Option<usize>; 2],
}

impl Enumerator<'_> {
    /// Each term's bound at each step, or `None` if the pair has left the contract.
    fn bounds(&self, inputs: &[Vec<usize>; 2]) -> Option<Vec<[f64; 2]>> {
        let (contract, steps) = (&self.scenario.contract, inputs[0].len());
        let [standard, test] =
            [0, 1].map(|side| (1..=steps).take_while(|&end| self.standard.1(&inputs[side][..end])).count());
        let is_past_the_end = self.standard.0.starts_with("inputs") && steps > 3;
        if is_past_the_end || (standard < steps && contract.kind_name() != "comprehensive") {
            return None;
        }
        let traces =
            [0, 1].map(|side| Trace::from_columns(&[inputs[side].iter().map(|&x| x as f64).collect::<Vec<_>>()]));
        let mut allowance = Allowance::default();
        contract.allow(&traces[0], &traces[1], Standing { standard, test }, &mut Scratch::default(), &mut allowance);
        let bound = |term: usize, step| {
            contract.outputs.get(term).map_or(f64::INFINITY, |t| t.plain_bound(&allowance, Slot::Step(step)))
        };
        (allowance.steps == steps).then(|| (0..steps).map(|step| [bound(0, step), bound(1, step)]).collect())
    }

    fn visit(&mut self, parameters: [usize; 2], inputs: &[Vec<usize>; 2], runs: &[Vec<Run>; 2]) {
        let (steps, letters) = (inputs[0].len() + 1, self.machine.0[0][0].len());
        for pair in (0..letters * letters).map(|pair| [pair / letters, pair % letters]) {
            if steps > DEPTH || self.shortest[0].is_some_and(|known| known <= steps) {
                return;
            }
            let inputs = [0, 1].map(|side| [&inputs[side][..], &[pair[side]]].concat());
            let Some(bounds) = self.bounds(&inputs) else { continue };
            let runs = [0, 1].map(|side| self.machine.advance(parameters[side], &runs[side], pair[side]));
            let is_close = |a: &Run, b: &Run, step: usize| {
                let distances = self.judged.1(&a.0[..=step], &b.0[..=step]);
                distances[0] != BROKEN
                    && f64::from(distances[0]) <= bounds[step][0]
                    && f64::from(distances[1]) <= bounds[step][1]
            };
            let holds_from = |first: usize| {
                let stay_close = |standard, test| (first..steps).all(|step| is_close(standard, test, step));
                runs[0].iter().all(|standard| runs[1].iter().any(|test| stay_close(standard, test)))
                    && runs[1].iter().all(|test| runs[0].iter().any(|standard| stay_close(standard, test)))
            };
            let holds = [holds_from(steps - 1), holds_from(0)];
            for (shortest, _) in self.shortest.iter_mut().zip(holds).filter(|(_, holds)| !holds) {
                *shortest = Some(shortest.map_or(steps, |known| known.min(steps)));
            }
            self.visit(parameters, &inputs, &runs);
        }
    }
}

#[test]
fn verdicts_and_lengths_agree_with_a_naive_enumerator() {
    let (mut clean, mut long, mut told_apart, mut stricter) = (0, 0, 0, 0);
    for seed in 0..MACHINES {
        let mut rng = Pcg64::seed_from_u64(seed);
        let machine = Machine::random(&mut rng);
        let (standard, judged) =
            (STANDARDS[rng.random_range(0..STANDARDS.len())], CONTRACTS[rng.random_range(0..CONTRACTS.len())]);
        let sets = machine.0.len();
        let text = format!(
            "parameters = {{ p = {:?} }}\ninput = [{{ name = 'x' }}]\noutput = [{{ name = 'y' }}, {{ name = 'z' }}]\n\
             [[standard]]\n{}\n[contract]\n{}",
            (0..sets).collect::<Vec<_>>(),
            standard.0,
            judged.0
        );
        let mut scenario = scenario("t.csv", &machine.table(), &text);
        let mut naive = Enumerator { machine: &machine, scenario: &scenario, standard, judged, shortest: [None; 2] };
        for pair in 0..sets * sets {
            naive.visit([pair / sets, pair % sets], &Default::default(), &[0, 1].map(|_| vec![(Vec::new(), 0)]));
        }
        let (shortest, mut leasts) = (naive.shortest, Vec::new());
        for (semantics, expected) in [Semantics::Prefix, Semantics::Trace].into_iter().zip(shortest) {
            scenario.contract.semantics = semantics;
            let (result, case) =
                (checked(&scenario), format!("seed {seed}, {semantics:?}\n{text}\n{}", machine.table()));
            let found = result.conclusion.findings.first();
            let length = found.map(|found| found.finding.step + 1);
            assert_eq!(length.filter(|length| *length <= DEPTH), expected, "{case}");
            assert_eq!(
                result.conclusion.verdict,
                if length.is_some() { Verdict::Doped } else { Verdict::Clean },
                "{case}"
            );
            let pair = found.map(|found| &found.pair).or(result.conclusion.closest.as_ref()).unwrap();
            assert!(machine.has_run(&pair.standard) && machine.has_run(&pair.witness), "{case}");
            clean += usize::from(length.is_none());
            long += usize::from(length.is_some_and(|length| length >= 3));
            if let [least] = &result.exploration.least_kappa_o[..] {
                leasts.push(least.value);
                let mut probed = scenario.clone();
                for (kappa, verdict) in [(least.value, Verdict::Clean), (least.value - 0.5, Verdict::Doped)] {
                    probed.contract.outputs[0].kappa = Exact::from_f64(kappa).map(Bound::either_way);
                    assert_eq!(checked(&probed).conclusion.verdict, verdict, "kappa_o {kappa}, {case}");
                }
            }
        }
        told_apart += usize::from(shortest[0] != shortest[1]);
        stricter += usize::from(leasts.first() != leasts.last());
    }
    let mix = format!("{clean} clean, {long} long, {told_apart} told apart, {stricter} with a larger least bound");
    assert!(clean > 500 && long > 100 && told_apart > 30 && stricter > 10, "{mix}");
}
