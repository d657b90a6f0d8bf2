use super::passes::Shrunk;
use super::*;
use crate::decide::Reading;
use crate::runner::space_of;
use crate::scenario::Scenario;
use crate::search::Case;
use crate::trace::Trace;

const STEPS: usize = 40;

/// Shrinks a test that moves all of its inputs in a zigzag between 6 and 9, and counts the evaluations.
fn shrunk(inputs: usize, violates: impl Fn(&Trace) -> bool) -> (Option<Shrunk>, usize) {
    let each =
        |pattern: &str| (0..inputs).map(|at| pattern.replace('#', &format!("x{at}"))).collect::<Vec<_>>().join(", ");
    let scenario = Scenario::from_toml(&format!(
        r#"steps = {STEPS}
        input = [{}]
        output = [{{ name = "out" }}]
        standard = [{{ name = "rest", inputs = {{ {} }} }}]
        contract = {{ kind = "robust", kappa_i = {{ {} }}, kappa_o = {{ out = 1 }} }}"#,
        each(r##"{ name = "#" }"##),
        each("# = 0"),
        each("# = 10"),
    ))
    .unwrap();
    let space = &space_of(&scenario, |_| None).unwrap();
    let zigzag: Vec<f64> = (0..STEPS).map(|step| 6.0 + (step % 4) as f64).collect();
    let case = &Case { test: Trace::from_columns(&vec![zigzag; inputs]), ..Case::default() };
    let problem =
        Problem { space, inputs: &scenario.interface.inputs, case, fault: None, is_noisy: false, prefers_rise: true };
    let mut evaluations = 0;
    let mut evaluate = |case: &Case| {
        evaluations += 1;
        Ok(Reading { ratio: if violates(&case.test) { 3.0 } else { 0.0 }, ..Reading::NOTHING })
    };
    let shrunk = shrink(problem, &mut evaluate).unwrap();
    (shrunk, evaluations)
}

fn causes(trigger: &Trigger) -> Vec<usize> {
    trigger.causes.iter().map(|cause| cause.input).collect()
}

#[test]
fn a_threshold_is_found_and_other_inputs_are_cleared() {
    let trigger = shrunk(3, |test| test.column(1).iter().all(|x| *x > 4.25)).0.unwrap().trigger;
    assert_eq!((causes(&trigger), &trigger.bystanders), (vec![1], &vec![0, 2]));
    let [lower, upper] = trigger.causes[0].held.as_ref().unwrap().edges.unwrap();
    assert_eq!((lower.threshold(0.0), upper.outside), (Some(4.25), None));
}

#[test]
fn inputs_that_are_needed_together_both_stay() {
    let trigger = shrunk(5, |test| test.get(0, 3) > 2.0 && test.get(3, 30) > 2.0).0.unwrap().trigger;
    assert_eq!(causes(&trigger), [0, 3]);
    assert_eq!([&trigger.causes[0].span, &trigger.causes[1].span], [&(3..4), &(30..31)]);
}

#[test]
fn a_case_that_does_not_violate_again_is_not_shrunk() {
    assert!(matches!(shrunk(2, |_| false), (None, 1)));
}

#[test]
fn ten_times_the_inputs_take_few_more_evaluations() {
    let evaluations = |inputs: usize| {
        let (shrunk, evaluations) = shrunk(inputs, |test| test.column(37).iter().all(|x| *x > 4.25));
        let trigger = shrunk.unwrap().trigger;
        assert_eq!((causes(&trigger), trigger.bystanders.len()), (vec![37], inputs - 1));
        evaluations
    };
    assert!(evaluations(500) <= evaluations(50) + 10);
}
