use super::scripted::{Script, case_at, with_runner};
use super::*;
use crate::controller::Start;

fn establish(runner: &mut Runner) -> Flow<Baselines> {
    let mut baselines = Baselines::new(runner.testbed.space);
    baselines.establish(runner).map(|()| baselines)
}

#[test]
fn seeds_are_fresh_and_do_not_depend_on_the_workers() {
    let seeds = |jobs: usize| {
        with_runner(&|call| Some(call.chance), jobs, |runner| {
            let case = case_at(1.0, 0.0);
            let runs = runner.run(Purpose::Shrinking, Start::Cold, &[RunRequest::test_of(&case); 300]).unwrap();
            assert_eq!((runner.counts().shrinking, runner.counts().confirming), (300, 0));
            runs.iter().map(|run| run.seed).collect::<Vec<_>>()
        })
    };
    assert_eq!(seeds(1), seeds(3));
    assert_eq!(seeds(1).into_iter().collect::<std::collections::BTreeSet<_>>().len(), 300);
}

#[test]
fn noise_is_noticed_and_gets_a_larger_sample() {
    let learn = |script: Script| {
        with_runner(script, 1, |runner| {
            let runs = establish(runner).unwrap().of(&case_at(0.0, 0.0)).unwrap().runs;
            (runner.is_noisy(), runs)
        })
    };
    assert_eq!(learn(&|call| Some(call.x)), (false, 6));
    assert_eq!(learn(&|call| Some(call.chance)), (true, 100));
}

#[test]
fn leaked_state_is_not_taken_for_noise() {
    with_runner(&|call| Some(call.earlier_runs as f64), 1, |runner| {
        assert!(matches!(establish(runner), Err(Halt::Leak)));
        runner.start_again_cold();
        establish(runner).unwrap();
        assert!(!runner.is_noisy());
    });
}

#[test]
fn a_standard_that_fails_ends_the_work() {
    with_runner(&|_| None, 1, |runner| {
        assert!(matches!(establish(runner), Err(Halt::StandardFailed(why)) if why.contains("crashed")));
    });
}
