use super::*;
use crate::controller::Start;
use crate::format::{Basis, FindingKind};
use crate::runner::scripted::{Script, case_at, with_runner};
use crate::runner::{Baselines, Purpose, RunRequest, Runner};
use crate::stats::Decision;
use crate::trace::Sides;

/// Screens the run at `x = 5` whose output is furthest from 0, among 200.
fn screen(runner: &mut Runner, direction: Direction) -> Option<Hypothesis> {
    let mut baselines = Baselines::new(runner.testbed.space);
    baselines.establish(runner).unwrap();
    let case = case_at(5.0, 0.0);
    let runs = runner.run(Purpose::Confirming, Start::Cold, &[RunRequest::test_of(&case); 200]).unwrap();
    let size =
        |run: &crate::runner::Observation| run.behaviour.outputs.samples().first().map_or(f64::MAX, |out| out.abs());
    let test = runs.into_iter().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap();
    let runs = Sides { standard: baselines.of(&case).unwrap().observation(0), test };
    let suspect = Suspect { test: 1, case, runs, ratio: 5.0 };
    Screener::new(0.01).screen(runner, &mut baselines, &suspect, direction).unwrap()
}

#[test]
fn screening_frames_what_recurs_and_drops_what_the_standard_matches() {
    let rate =
        |script: Script| with_runner(script, 1, |runner| screen(runner, Direction::Forward).map(|found| found.rate));
    assert_eq!(rate(&|call| Some(call.x)), Some(1.0));
    let half = rate(&|call| Some(if call.chance < 0.5 { call.x } else { call.chance })).unwrap();
    assert!((0.2..0.8).contains(&half), "{half}");
    assert_eq!(rate(&|call| Some(if call.chance < 0.1 { 5.0 } else { 0.0 })), None);
}

#[test]
fn screening_finds_a_behaviour_that_only_the_standard_has() {
    let script: Script = &|call| Some(if call.x == 0.0 && call.chance < 0.3 { 5.0 } else { call.chance });
    let found = with_runner(script, 1, |runner| screen(runner, Direction::Backward)).unwrap();
    assert_eq!(found.direction(), Direction::Backward);
}

fn confirm_crash(rate: f64, script: Script) -> Decision {
    with_runner(script, 1, |runner| {
        let hypothesis = Hypothesis::of_fault(FindingKind::Crash, rate);
        Confirmer::new(0.01).confirm(runner, &case_at(5.0, 0.0), &hypothesis).unwrap().decision
    })
}

#[test]
fn confirming_tells_the_four_outcomes_apart() {
    let crashes = |on_standard: f64, on_test: f64| {
        confirm_crash(on_test, &|call| {
            (call.chance >= if call.x == 0.0 { on_standard } else { on_test }).then_some(0.0)
        })
    };
    assert_eq!(crashes(0.0, 0.5), Decision::Doped);
    assert_eq!(crashes(0.1, 0.5), Decision::Matched);
    assert_eq!(crashes(0.0, 0.0005), Decision::Rare);
    assert_eq!(crashes(0.0, 0.01), Decision::Open);
}

#[test]
fn confirmations_share_one_error_budget() {
    with_runner(&|call| Some(call.x), 1, |runner| {
        let hypothesis = screen(runner, Direction::Forward).unwrap();
        let mut confirmer = Confirmer::new(0.01);
        let results: Vec<_> =
            (0..3).map(|_| confirmer.confirm(runner, &case_at(5.0, 0.0), &hypothesis).unwrap()).collect();
        assert!(results.iter().all(|result| result.is_finding() && result.basis() == Basis::Statistical));
        // A smaller share of the budget takes more runs.
        assert!(results.is_sorted_by(|a, b| a.confirmation.matched.runs < b.confirmation.matched.runs));
        assert!((confirmer.error_spent() - 0.01 * (1.0 / 2.0 + 1.0 / 6.0 + 1.0 / 12.0)).abs() < 1e-15);
    });
}
