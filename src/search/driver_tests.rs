//! Every test under `drivable` is held against the rules as the manual states them, in code that shares nothing with
//! the driver's.

use super::*;
use crate::scenario::Scenario;

struct Setup {
    cycle: &'static str,
    step: f64,
    /// The keys of the speed's `[[input]]`, and one km/h in its unit.
    speed: (&'static str, f64),
    contract: &'static str,
}

/// Calls `check` with the cycle and the test in km/h, for tests of every family and for edits of them.
fn each_drive(setup: &Setup, mut check: impl FnMut(&[f64], &[f64])) {
    let Setup { cycle, step, speed: (speed, kmh), contract } = setup;
    let scenario = Scenario::from_toml(&format!(
        "step = {step}
        input = [{{ name = 'ambient', hold = true }}, {{ name = 'speed', {speed} }}]
        output = [{{ name = 'y' }}]
        measure = [{{ name = 'm', value = 'mean(y)' }}]
        standard = [{{ inputs = {{ speed = {{ cycle = '{cycle}' }}, ambient = 23 }} }}]
        contract = {{ kind = 'robust', drivable = true, kappa_o.m = 1, kappa_i.ambient = 5, {contract} }}"
    ))
    .unwrap();
    let space = crate::runner::space_of(&scenario, |_| None).unwrap();
    let mut searcher = Searcher::new(&space, 1, (0, 1));
    let (mut case, bench) = (Case::default(), &mut Workbench::default());
    for index in 0..200 {
        let plan = searcher.begin_round(index..index + 1).plan(&space, index);
        space.render(&plan, bench, &mut case);
        let drawn = case.test.clone();
        space.repair(&mut case, bench);
        assert!(case.test == drawn, "a repair changed {plan:?}");
        for is_edited in [false, true] {
            if is_edited {
                let steps = case.test.steps();
                case.test.column_mut(1)[steps / 3..steps / 2].iter_mut().for_each(|speed| *speed += 100.0);
                space.repair(&mut case, bench);
            }
            let [cycle, test] = [space.reference(&case), &case.test]
                .map(|trace| trace.column(1).iter().map(|speed| speed / kmh).collect::<Vec<_>>());
            check(&cycle, &test);
        }
        let scores = [(mix(2, index) % 100) as f32 / 100.0 - 0.5; 4];
        searcher.learn(
            &space,
            &plan,
            &Feedback { scores: scores[..1].to_vec(), marks: vec![index as u32], ..Feedback::default() },
        );
    }
}

/// For the urban, rural and motorway part: the share of accelerating seconds that are past the limit, but for one.
fn shares_too_hard(speeds: &[f64], step: f64) -> [f64; 3] {
    let speeds: Vec<f64> = speeds.iter().copied().step_by((1.0 / step).round() as usize).collect();
    [(-1.0, 60.0), (60.0, 90.0), (90.0, 999.0)].map(|(low, high)| {
        let part: Vec<&[f64]> = speeds.windows(3).filter(|three| low < three[1] && three[1] <= high).collect();
        let mean = part.iter().map(|three| three[1]).sum::<f64>() / part.len() as f64;
        let limit = if mean <= 74.6 { 0.136 * mean + 14.44 } else { 0.0742 * mean + 18.966 };
        let accelerating = part.iter().filter(|three| (three[2] - three[0]) / 7.2 > 0.1);
        let powers: Vec<f64> = accelerating.map(|three| three[1] / 3.6 * (three[2] - three[0]) / 7.2).collect();
        powers.iter().filter(|power| **power > limit).count().saturating_sub(1) as f64 / powers.len().max(1) as f64
    })
}

/// Checks the rules, and gives the furthest that any test went below and above the cycle.
fn reach(setup: Setup) -> [f64; 2] {
    let step = setup.step;
    let mut furthest = [0f64; 2];
    each_drive(&setup, |cycle, test| {
        let offsets: Vec<f64> = test.iter().zip(cycle).map(|(test, cycle)| test - cycle).collect();
        assert!(cycle.iter().zip(test).all(|(cycle, test)| if *cycle == 0.0 { *test == 0.0 } else { *test > 0.0 }));
        for sign in [-1.0, 1.0] {
            let steepest =
                |speeds: &[f64]| speeds.windows(2).fold(0.0, |most, two| (sign * (two[1] - two[0])).max(most));
            assert!(steepest(test) <= steepest(cycle).max(5.4 * step) + 1e-6);
        }
        let two_seconds = (2.0 / step) as usize;
        assert!(offsets.iter().zip(&offsets[two_seconds..]).all(|(a, b)| (a - b).abs() <= 3.0 + 1e-6));
        let away: Vec<(usize, &f64)> = offsets.iter().enumerate().filter(|(_, offset)| offset.abs() > 1e-6).collect();
        let crossings: Vec<usize> =
            away.windows(2).filter(|two| two[0].1 * two[1].1 < 0.0).map(|two| two[1].0).collect();
        assert!(crossings.windows(2).all(|two| (two[1] - two[0]) as f64 * step >= 20.0 - 1e-6), "{crossings:?}");
        assert!(shares_too_hard(test, step).iter().all(|share| *share <= 0.05));
        furthest = offsets.iter().fold(furthest, |[below, above], offset| [below.max(-offset), above.max(*offset)]);
    });
    furthest
}

#[test]
fn every_test_is_drivable_and_the_tube_is_still_used_up() {
    let kmh = ("unit = 'km/h', range = [0, 200]", 1.0);
    let setups = [
        (Setup { cycle: "nedc", step: 1.0, speed: kmh, contract: "kappa_i.speed = 15, repeat = 3" }, 15.0),
        (Setup { cycle: "wltc_3b", step: 0.25, speed: kmh, contract: "kappa_i.speed = '10%'" }, 13.13),
        (Setup { cycle: "wltc_3b", step: 1.0, speed: kmh, contract: "kappa_i.speed = 30, tau = 2" }, 30.0),
        (Setup { cycle: "nedc", step: 1.0, speed: ("unit = 'm/s'", 1.0 / 3.6), contract: "kappa_i.speed = 5" }, 18.0),
        (Setup { cycle: "nedc", step: 0.5, speed: ("type = 'integer'", 1.0), contract: "kappa_i.speed = 10" }, 10.0),
    ];
    for (setup, kappa) in setups {
        let contract = setup.contract;
        let furthest = reach(setup);
        assert!(furthest.iter().all(|far| (far - kappa).abs() < 1e-6), "{furthest:?} under {contract}");
    }
}

#[test]
fn time_scales_are_the_same_in_seconds_whatever_the_step() {
    let turns = |step: f64| {
        let scenario = Scenario::from_toml(&format!(
            "step = {step}
            input = [{{ name = 'speed' }}]
            output = [{{ name = 'y' }}]
            standard = [{{ inputs = {{ speed = {{ cycle = 'nedc' }} }} }}]
            contract = {{ kind = 'robust', kappa_o = 1, kappa_i = 5 }}"
        ))
        .unwrap();
        let plans = crate::runner::space_of(&scenario, |_| None).unwrap().opening(&mut rng(1, 0));
        let turn = |shape: &plan::Move| match shape.form {
            plan::Form::Alternation([(_, steps), _]) => Some((steps as f64 * step).round() as u32),
            _ => None,
        };
        plans.iter().flat_map(|plan| &plan.moves).filter_map(turn).filter(|turn| *turn > 0).collect::<Vec<_>>()
    };
    assert!(turns(1.0).contains(&60));
    assert_eq!(turns(0.1), turns(1.0));
}
