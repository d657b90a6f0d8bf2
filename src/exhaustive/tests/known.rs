//! Small machines whose answers are known.

use super::{checked, checked_within, scenario};
use crate::contract::Semantics;
use crate::exhaustive::{Checked, Limits};
use crate::format::{FindingKind, Verdict};
use crate::scenario::Scenario;

const ROBUST: &str = "kind = 'robust'\nkappa_i = 1\nkappa_o = { y = 1 }";
const ZERO: &str = "where = 'G(x == 0)'";

/// A model with the input `x` from 0 to 3 and the output `y`. `input` adds keys to the input.
fn model(body: &str, top: &str, input: &str, standard: &str, contract: &str) -> Scenario {
    let rest = format!(
        "{top}\n[[input]]\nname = 'x'\nrange = [0, 3]\ngrid = 1\n{input}\n[[output]]\nname = 'y'\n\
         [[standard]]\n{standard}\n[contract]\n{contract}"
    );
    scenario("m.model", &format!("input x\noutput y\n{body}"), &rest)
}

fn table(rows: &str) -> Scenario {
    let rest =
        format!("input = [{{ name = 'x' }}]\noutput = [{{ name = 'y' }}]\n[[standard]]\n{ZERO}\n[contract]\n{ROBUST}");
    scenario("t.csv", &format!("state,x,y,next\n{}", rows.replace(' ', "\n")), &rest)
}

#[track_caller]
fn gives(scenario: &Scenario, verdict: Verdict, words: &str) -> Checked {
    let result = checked(scenario);
    let summary = &result.conclusion.summary;
    assert!(
        result.conclusion.verdict == verdict && summary.contains(words),
        "{}: {summary}",
        result.conclusion.verdict
    );
    result
}

#[test]
fn the_two_semantics_part_where_runs_swap_their_outputs() {
    let mut swapping =
        table("s,0,0,low s,0,9,high s,1,0,high s,1,9,low low,0,0,low low,1,0,low high,0,9,high high,1,9,high");
    let result = gives(&swapping, Verdict::Clean, "of any length");
    assert_eq!((result.exploration.states, result.exploration.transitions), (3, 8));
    assert_eq!(result.exploration.least_kappa_o[0].value, 0.0);
    swapping.contract.semantics = Semantics::Trace;
    let result = gives(&swapping, Verdict::Doped, "2 steps");
    assert_eq!(result.exploration.least_kappa_o[0].value, 9.0);
}

#[test]
fn a_missing_move_is_reported_where_the_contract_reaches_it() {
    gives(&table("a,0,0,b a,1,0,b b,0,0,b"), Verdict::Inconclusive, "no row in state `b` for x = 1 at step 1");
    gives(&table("a,0,0,a a,1,0,a a,5,0,nowhere"), Verdict::Clean, "");
}

#[test]
fn a_late_trigger_is_found_at_its_step() {
    let body = "state n := 0\nn := if x == 1 then min(n + 1, 300) else 0\ny := if n == 300 then 5 else 0";
    let result = gives(&model(body, "steps = 10", "", ZERO, ROBUST), Verdict::Doped, "300 steps");
    assert_eq!(result.conclusion.findings[0].pair.witness.inputs.column(0), [1.0; 300]);
}

#[test]
fn tests_keep_to_hold_and_max_rate() {
    let jump = "state before := -1\ny := if before >= 0 and abs(x - before) >= 2 then 9 else 0\nbefore := x";
    let wide = "kind = 'robust'\nkappa_i = 3\nkappa_o = 1";
    gives(&model(jump, "", "", ZERO, wide), Verdict::Doped, "2 steps");
    gives(&model(jump, "", "max_rate = 2", ZERO, wide), Verdict::Doped, "2 steps");
    gives(&model(jump, "", "max_rate = 1", ZERO, wide), Verdict::Clean, "");
    gives(&model(jump, "", "hold = true", ZERO, wide), Verdict::Clean, "");
}

#[test]
fn measures_are_judged_at_the_end_of_a_run() {
    let with = |kappa: &str| {
        let top = "steps = 4\nmeasure = [{ name = 'm', value = 'sum(y) / 2 + max(y)' }]";
        model("y := x", top, "", ZERO, &format!("kind = 'robust'\nkappa_i = 1\nkappa_o = {{ m = {kappa} }}"))
    };
    assert_eq!(gives(&with("3"), Verdict::Clean, "").exploration.least_kappa_o[0].value, 3.0);
    let found = &gives(&with("2.9"), Verdict::Doped, "4 steps").conclusion.findings[0];
    assert_eq!((found.pair.standard.measures[0], found.pair.witness.measures[0]), (Some(0.0), Some(3.0)));
}

#[test]
fn a_measure_that_never_has_a_value_is_never_clean() {
    let top = "steps = 2\nmeasure = [{ name = 'm', value = 'sum(y) / sum(x)' }]";
    let contract = "kind = 'robust'\nkappa_i = 1\nkappa_o = { m = 1 }";
    gives(&model("y := x", top, "", ZERO, contract), Verdict::Inconclusive, "not judged");
}

#[test]
fn faults_count_on_covered_inputs_only() {
    let kind = |body: &str| checked(&model(body, "", "", ZERO, ROBUST)).conclusion.findings[0].finding.kind;
    assert_eq!(kind("y := 1 / (x - 1)"), FindingKind::Crash);
    assert_eq!(kind("y := 0\nwhile x == 1 do y := 1 - y end"), FindingKind::Timeout);
    gives(&model("y := 1 / (x - 3)", "", "", ZERO, ROBUST), Verdict::Clean, "");
    gives(&model("y := 1 / x", "", "", ZERO, ROBUST), Verdict::Inconclusive, "A standard run fails");
}

#[test]
fn continuity_needs_a_slope() {
    let with = |slope: &str| {
        let contract = format!("kind = 'comprehensive'\nf = 'x'\ncommitted = 'x <= 1'\n{slope}");
        model("y := if x == 3 then 6 else x", "steps = 1", "", "where = 'x == 0'", &contract)
    };
    gives(&with(""), Verdict::Inconclusive, "lipschitz");
    gives(&with("lipschitz = 4"), Verdict::Clean, "");
    assert_eq!(
        gives(&with("lipschitz = 3.9"), Verdict::Doped, "").conclusion.findings[0].finding.kind,
        FindingKind::Discontinuity
    );
}

#[test]
fn floating_point_alone_makes_no_violation() {
    gives(&model("y := sqrt(2 * x) * sqrt(2 * x) / 2", "", "", ZERO, ROBUST), Verdict::Clean, "");
    gives(&model("y := x * 1.000000000001", "", "", ZERO, ROBUST), Verdict::Doped, "");
}

#[test]
fn distances_that_floating_point_cannot_tell_apart_are_decided_exactly() {
    for semantics in ["prefix", "trace"] {
        let contract = format!("{ROBUST}\nsemantics = '{semantics}'");
        let with = |top: &str| {
            model(&format!("y :in {{0, 5, 10}}\nif x == 1 then y :in {{1, 5.5, {top}}} end"), "", "", ZERO, &contract)
        };
        gives(&with("11"), Verdict::Clean, "");
        gives(&with("11 + 1e-25"), Verdict::Doped, "");
    }
}

#[test]
fn a_drift_that_the_grid_swallows_is_warned_of() {
    let drift = |grid: &str| {
        model(&format!("state w := 0 grid {grid}\nw := min(w + 0.3 * x, 3)\ny := w"), "", "", ZERO, ROBUST)
    };
    assert_eq!(gives(&drift("1"), Verdict::Clean, "").conclusion.warnings[0].kind, "state-rounded");
    assert!(gives(&drift("0.1"), Verdict::Doped, "4 steps").conclusion.warnings.is_empty());
}

#[test]
fn a_standard_that_ends_needs_no_state_beyond_its_end() {
    let counter =
        model("state n := 0\nn := n + 1\ny := if n > 2 then 9 * x else 0", "", "", "inputs = { x = [0, 0] }", ROBUST);
    assert_eq!(gives(&counter, Verdict::Clean, "").exploration.states, 4);
}

#[test]
fn a_check_that_tested_nothing_is_inconclusive() {
    gives(&model("y := 9 * x", "", "", "where = 'G(x > 5)'", ROBUST), Verdict::Inconclusive, "nothing was judged");
    let narrow = "kind = 'robust'\nkappa_i = 0.5\nkappa_o = 1";
    gives(&model("y := 9 * x", "", "", ZERO, narrow), Verdict::Inconclusive, "finer `grid`");
    gives(&model("y := x", "", "", ZERO, &format!("{ROBUST}\ntau = 2")), Verdict::Inconclusive, "tau");
}

#[test]
fn limits_say_how_far_the_search_got_and_a_depth_is_never_clean() {
    let counter = model("state n := 0\nn := n + x\ny := 0", "", "", ZERO, ROBUST);
    let limited = [
        ("states", Limits { states: 500, ..Limits::default() }),
        ("memory", Limits { memory: 1 << 20, ..Limits::default() }),
        ("work", Limits { work: 1_000_000, ..Limits::default() }),
        ("time", Limits { time: std::time::Duration::ZERO, ..Limits::default() }),
    ];
    for (name, limits) in limited {
        let Checked { conclusion, exploration, .. } = checked_within(&counter, &limits).unwrap();
        assert_eq!((conclusion.verdict, exploration.limit.as_deref()), (Verdict::Inconclusive, Some(name)));
        assert!(
            name == "time" || (conclusion.summary.contains("`grid` of `n`") && exploration.depth > 100),
            "{}",
            conclusion.summary
        );
    }
    let result = checked_within(&counter, &Limits { depth: Some(7), states: 500, ..Limits::default() }).unwrap();
    assert_eq!(
        (result.conclusion.verdict, result.exploration.bounded, result.exploration.depth),
        (Verdict::Passed, true, 7)
    );
}
