use std::path::Path;

use super::*;
use crate::contract::Allowance;
use crate::scenario::Scenario;

const INPUTS: &str = r#"
steps = 30
input = [
    { name = "speed", range = [0, 125], max_rate = 6 },
    { name = "ambient", range = [-20, 30], hold = true },
    { name = "gear", range = [0, 5], type = "integer", max_rate = 1 },
    { name = "fixed", range = [0, 1] },
]
output = [{ name = "y" }]
measure = [{ name = "m", value = "mean(y)" }]
"#;
const CYCLE: &str = r#"standard = [{ inputs = { speed = { cycle = "nedc" }, ambient = 23, gear = 2, fixed = 0.5 } }]"#;

/// Calls `check` on tests of every family, the guided ones included.
fn each_test(rest: &str, mut check: impl FnMut(&Space, &Case)) {
    let text = format!("{INPUTS}{rest}");
    let scenario = Scenario::parse(Path::new("s"), text, Path::new("."), &Default::default()).unwrap();
    let space = crate::runner::space_of(&scenario, |_| None).unwrap();
    let (mut searcher, mut case) = (Searcher::new(&space, 1, (0, 1)), Case::default());
    for index in 0..400 {
        let plan = searcher.begin_round(index..index + 1).plan(&space, index);
        space.render(&plan, &mut Workbench::default(), &mut case);
        let column = |input| case.test.column(input);
        let steepest = |input| column(input).windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
        assert!(column(0).iter().all(|speed| (0.0..=125.0).contains(speed)) && steepest(0) <= 6.0 + 1e-9, "{plan:?}");
        assert!(column(1)[0] <= 30.0 && steepest(1) == 0.0, "{plan:?}");
        assert!(column(2).iter().all(|gear| gear.fract() == 0.0) && steepest(2) <= 1.0, "{plan:?}");
        assert_eq!(column(3), space.reference(&case).column(3));
        check(&space, &case);
        let scores = vec![(mix(2, index) % 100) as f32 / 100.0 - 0.5];
        let moments = vec![feedback::Moments { sudden_step: Some(9), peak_step: 3 }];
        searcher.learn(
            &space,
            &plan,
            &Feedback {
                responses: scores.clone(),
                scores,
                marks: vec![index as u32 % 150],
                peaks: Vec::new(),
                moments,
            },
        );
    }
}

fn distance(space: &Space, case: &Case, input: usize, step: usize) -> f64 {
    (case.test.get(input, step) - space.reference(case).get(input, step)).abs()
}

#[test]
fn no_test_leaves_the_tube_and_shifted_ones_stay_within_tau() {
    let contract = "kind = 'robust', kappa_i = { speed = 15, ambient = 10, gear = 2 }, kappa_o = { m = 1 }, tau = 3";
    let (mut furthest, mut kinds) = (0.0, std::collections::BTreeSet::new());
    each_test(&format!("{CYCLE}\ncontract = {{ {contract}, variations = ['twice', 'reordered'] }}"), |space, case| {
        for step in 0..case.test.steps() {
            furthest = distance(space, case, 0, step).max(furthest);
            assert!(distance(space, case, 1, step) <= 10.0 && distance(space, case, 2, step) <= 2.0);
        }
        let Some((variation, varied)) = &case.varied else { return };
        kinds.insert(variation.in_words());
        if let Variation::Shifted(_) | Variation::Stretched(_) = variation {
            let mut allowance = Allowance::default();
            space.contract.allow_within_tau(space.base(case), &case.test, 3, &mut allowance);
            assert!(allowance.whole, "{variation:?}");
        } else {
            let laps = varied.column(0).iter().sum::<f64>() / 39647.5;
            assert!((laps - laps.round()).abs() < 1e-5);
        }
    });
    assert!((furthest - 15.0).abs() < 1e-9);
    assert_eq!(kinds.len(), 5);
}

#[test]
fn a_custom_distance_is_kept_and_used_up() {
    let contract = r#"kind = 'robust', d_in = "abs(speed - speed') / 10 + abs(ambient - ambient') / 4", kappa_i = 1"#;
    let mut furthest = 0.0;
    each_test(&format!("{CYCLE}\ncontract = {{ {contract}, kappa_o = {{ m = 1 }} }}"), |space, case| {
        for step in 0..case.test.steps() {
            furthest = (distance(space, case, 0, step) / 10.0 + distance(space, case, 1, step) / 4.0).max(furthest);
        }
    });
    assert!((furthest - 1.0).abs() < 1e-9, "{furthest}");
}

#[test]
fn traces_drawn_from_a_set_satisfy_it_and_reach_its_edge() {
    let rest = "standard = [{ where = 'G(speed <= 50 and (gear = 3 -> X gear = 4))' }]
        contract = { kind = 'robust', kappa_i = { speed = 5 }, kappa_o = { y = 1 } }";
    let mut top = 0.0;
    each_test(rest, |space, case| {
        let base = space.base(case);
        top = base.column(0).iter().fold(top, |top, speed| speed.max(top));
        assert!(base.column(2).windows(2).all(|pair| pair[0] != 3.0 || pair[1] == 4.0));
        assert_eq!(base.steps(), 30);
    });
    assert_eq!(top, 50.0);
}
