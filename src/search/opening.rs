//! The first tests of every campaign: coarse shapes that flip most switches.

use rand::RngExt;

use super::plan::{Family, Form, Move, Pieces, Plan};
use super::{Rng, Space, Variation};

const CORNER_LIMIT: usize = 16;
/// With more combinations of parameters than this, each shape is tried on one of them only.
const COMBINATIONS_A_SHAPE: usize = 4;

impl Space<'_> {
    /// The first standard itself, with the first combination of parameters.
    pub fn first_plan(&self) -> Plan {
        Plan::new(Family::Opening, Vec::new())
    }

    pub fn opening(&self, rng: &mut Rng) -> Vec<Plan> {
        let mut shapes: Vec<_> = (0..self.standards()).map(|standard| self.shapes(standard, rng).into_iter()).collect();
        let mut plans = Vec::new();
        while shapes.iter().any(|rest| rest.len() > 0) {
            plans.extend(shapes.iter_mut().filter_map(Iterator::next));
        }
        let sets = self.parameter_sets;
        let copies = if sets <= COMBINATIONS_A_SHAPE { sets } else { 1 };
        let plans: Vec<Plan> = plans.into_iter().flat_map(|plan| vec![plan; copies]).collect();
        // Going round the pairs reaches every combination within `sets` tests and every pair within its square.
        let length = plans.len().max(sets * sets * self.standards()).min(100_000);
        let plan = |turn: usize| {
            let plan = &plans[turn % plans.len()];
            Plan { draw: rng.random(), parameters: [(turn + 1 + turn / sets) % sets, turn % sets], ..plan.clone() }
        };
        let witnesses = self.witnesses.iter().zip(0..).map(|(case, draw)| Plan {
            standard: case.standard,
            draw,
            parameters: case.parameters,
            variation: case.variation(),
            ..Plan::new(Family::Retest, Vec::new())
        });
        witnesses.chain((0..length).map(plan)).collect()
    }

    fn shapes(&self, standard: usize, rng: &mut Rng) -> Vec<Plan> {
        let free = &self.free;
        let moving: Vec<usize> = free.iter().copied().filter(|&input| !self.is_held(input, standard)).collect();
        let all =
            |inputs: &[usize], form: Form| inputs.iter().map(|&input| Move::whole(input, form)).collect::<Vec<_>>();
        let each = |inputs: &[usize], form: Form| {
            inputs.iter().map(|&input| vec![Move::whole(input, form)]).collect::<Vec<_>>()
        };
        let steps = |seconds: f64| self.steps_in(standard, seconds);
        let alternation = |inputs: &[usize], steps: usize| {
            let turns = |&input: &usize| {
                let steps = steps + self.shortest_shape(input);
                Move::whole(input, Form::Alternation([(1.0, steps), (-1.0, steps)]))
            };
            inputs.iter().map(turns).collect::<Vec<_>>()
        };
        let mut first = vec![all(free, Form::Offset(1.0)), all(free, Form::Offset(-1.0))];
        if free.len() > 1 {
            first.extend([1.0, -1.0].into_iter().flat_map(|share| each(free, Form::Offset(share))));
        }
        let pieces = |length: usize, rng: &mut Rng| {
            let piece = |&input: &usize| {
                let length = length + self.shortest_shape(input);
                Move::whole(input, Form::Pieces { length, kind: Pieces::Level, seed: rng.random() })
            };
            moving.iter().map(piece).collect::<Vec<_>>()
        };
        let mut later =
            vec![alternation(&moving, steps(1.0)), alternation(&moving, steps(12.0)), pieces(steps(1.0), rng)];
        if steps(1.0) > 1 {
            later.extend([alternation(&moving, 1), pieces(1, rng)]);
        }
        let corners = 1usize << free.len().min(16);
        for corner in (1..corners - 1).take(CORNER_LIMIT) {
            let bits = if corners <= CORNER_LIMIT { corner as u64 } else { rng.random() };
            let side = |index: usize| Form::Offset(if bits >> (index % 64) & 1 == 1 { 1.0 } else { -1.0 });
            later.push(free.iter().enumerate().map(|(index, &input)| Move::whole(input, side(index))).collect());
        }
        later.extend([all(&moving, Form::Ramp(-1.0, 1.0)), all(&moving, Form::Ramp(1.0, -1.0))]);
        later.extend([all(free, Form::Offset(0.4871)), all(free, Form::Offset(-0.5129))]);
        later.push(all(&moving, Form::Plateaus(1.0)));
        later.extend([60.0, 3.0].map(|seconds| alternation(&moving, steps(seconds))));
        later.push(
            moving
                .iter()
                .map(|&input| Move::whole(input, Form::Jitter { amplitude: 0.01, seed: rng.random() }))
                .collect(),
        );
        later.extend(
            [[0.0, 1.0, 0.0, -1.0], [1.0, -1.0, 1.0, 1.0], [0.0, 0.0, -1.0, 0.0]]
                .map(|by| all(&moving, Form::Phases(by))),
        );
        later.extend([1.0, -1.0].map(|gain| all(&moving, Form::Smoothed { window: steps(15.0), gain })));
        for form in [Form::Ramp(-1.0, 1.0), Form::Ramp(1.0, -1.0)] {
            later.extend(each(&moving, form));
        }
        for seconds in [1.0, 6.0, 30.0] {
            later.extend(moving.iter().map(|&input| alternation(&[input], steps(seconds))));
        }
        later.retain(|moves| !moves.is_empty());

        let tau = self.variations.tau_steps as isize;
        let repeated = self.variations.is_repeated().then_some(Variation::repeated(self.variations.passes));
        let variations = [
            repeated,
            self.variations.twice.then_some(Variation::Twice),
            self.variations.reordered.then(|| Variation::Reordered(rng.random())),
            (tau > 0).then_some(Variation::Shifted(tau)),
            (tau > 0).then_some(Variation::Shifted(-tau)),
        ];
        let plan = |moves| Plan { standard, ..Plan::new(Family::Opening, moves) };
        let varied =
            variations.into_iter().flatten().map(|variation| Plan { variation: Some(variation), ..plan(Vec::new()) });
        // A counter of distance or of mass may need both the longest drive and the fastest.
        let corners_repeated = (repeated.iter())
            .flat_map(|_| [1.0, -1.0])
            .map(|share| Plan { variation: repeated, ..plan(all(free, Form::Offset(share))) });
        let unperturbed = (self.parameter_sets > 1).then(|| plan(Vec::new()));
        unperturbed
            .into_iter()
            .chain(first.into_iter().map(plan))
            .chain(varied)
            .chain(corners_repeated)
            .chain(later.into_iter().map(plan))
            .collect()
    }
}
