//! Known answers, from a real solver.

use super::*;
use crate::format::FindingKind::{self, Crash, Discontinuity, Distance, Timeout};

#[track_caller]
fn assert_verdict(scenario: &Scenario, verdict: Verdict, words: &str) -> (Conclusion, Proof) {
    let (conclusion, proof) = proved(scenario);
    assert_eq!(conclusion.verdict, verdict, "{}", conclusion.summary);
    assert!(conclusion.summary.contains(words), "{}", conclusion.summary);
    (conclusion, proof)
}

#[track_caller]
fn assert_clean(body: &str, contract: &str) -> (Conclusion, Proof) {
    assert_verdict(&simple(body, contract), Verdict::Clean, "over the real numbers")
}

#[track_caller]
fn assert_doped(body: &str, contract: &str, kind: FindingKind, words: &str) -> (Conclusion, Counterexample) {
    let (conclusion, proof) = assert_verdict(&simple(body, contract), Verdict::Doped, words);
    assert_eq!(conclusion.findings[0].finding.kind, kind);
    (conclusion, proof.counterexample.unwrap())
}

fn warnings(conclusion: &Conclusion) -> Vec<&str> {
    conclusion.warnings.iter().map(|warning| warning.kind.as_str()).collect()
}

#[test]
fn bounds_are_inclusive_and_exact() {
    assert_clean("y := 2 * x", ROBUST);
    assert_clean("y := if x > 1.5 then 9 else 0", ROBUST);
    assert_doped("y := if x >= 1.5 then 9 else 0", ROBUST, Distance, "9 with x = 1.5");
    let (conclusion, counterexample) =
        assert_doped("y := 2.000000000000001 * x", ROBUST, Distance, "allows a change of 1");
    assert!(counterexample.confirmed_exactly && !counterexample.confirmed_in_floating_point);
    assert_eq!(warnings(&conclusion), ["reals-only"]);
}

#[test]
fn a_trigger_at_a_fraction_or_an_irrational_number_is_run_exactly() {
    assert_doped("y := if 7 * x = 8 then 9 else 0", ROBUST, Distance, "x = 8/7");
    let (_, counterexample) = assert_doped("y := if x * x = 2 then 9 else 0", ROBUST, Distance, "x ≈ 1.41421356237");
    assert!(counterexample.confirmed_exactly && !counterexample.confirmed_in_floating_point);
    assert!(counterexample.witness.inputs[0].contains("x^2"));
}

#[test]
fn an_irrational_value_gives_way_to_a_decimal_that_shows_in_floating_point() {
    let (_, counterexample) = assert_doped("y := if x * x in [2, 2.001] then 9 else 0", ROBUST, Distance, "x = 1.414");
    assert!(counterexample.confirmed_exactly && counterexample.confirmed_in_floating_point);
}

#[test]
fn a_crash_counts_in_both_directions_and_only_where_it_is_covered() {
    assert_doped("y := 0 / (x - 1.25)", ROBUST, Crash, "With x = 1.25 the model divided by zero in line 3");
    assert_doped("y := 0 * sqrt(1.4 - x)", ROBUST, Crash, "not a number in line 3");
    assert_clean("y := 0 / (x - 1.75)", ROBUST);
    assert_clean("y := if x != 1.25 and 1 / (x - 1.25) > 0 then 1 else 0", ROBUST);
    assert_clean("y := 0 / (x - 1.75)", "kind = 'f'\nf = 'if x <= 0.5 then 1 else inf'");
    assert_doped("y := 0 / (if x <= 1 then 0 else 1)", ROBUST, Crash, "(standard) the model divided by zero");
    assert_verdict(&simple("y := 1 / (x - 0.5)", "kind = 'clean'"), Verdict::Inconclusive, "x = 0.5 the model divided");
}

#[test]
fn a_bound_on_loops_is_proved_to_suffice() {
    let body = "n := 0\nwhile n < 10 * x do n := n + 1 end\ny := n / 5";
    let loops = assert_clean(body, ROBUST).1.loops.unwrap();
    assert_eq!((loops.unrolled, loops.suffices), (16, true));
    assert_doped(&format!("{body}\nif n = 15 then y := 9 end"), ROBUST, Distance, "9 with x = 1.");
    let (conclusion, proof) = prove(&simple(body, ROBUST), &SOLVER, Limits { unroll: 14, ..LIMITS }).unwrap();
    assert_eq!((conclusion.verdict, proof.loops.unwrap().suffices), (Verdict::Inconclusive, false));
    assert!(assert_clean("for i in 1..500 do y := y + x / 250 end", ROBUST).1.loops.is_none());
}

#[test]
fn a_loop_is_endless_only_if_its_state_recurs() {
    assert_doped("while x > 1.25 do y := 1 - y end", ROBUST, Timeout, "never left its loop in line 3");
    assert_verdict(&simple("while x > 1.25 do y := y + 1 end", ROBUST), Verdict::Inconclusive, "--unroll");
    assert_clean("while x > 1.5 do y := y + 1 end", ROBUST);
}

#[test]
fn each_clause_of_a_comprehensive_contract_is_decided() {
    let contract = "kind = 'comprehensive'\nf = 'x'\ncommitted = 'x <= 1.5'";
    let with_slope = format!("{contract}\nlipschitz = 3");
    assert_clean("y := if x <= 1.5 then x else 1.5 + 3 * (x - 1.5)", &with_slope);
    assert_doped("y := if x <= 1.75 then x else x + 0.001", &with_slope, Discontinuity, "a slope of 3");
    assert_doped("y := 2 * x", &with_slope, Distance, "the contract allows");
    assert_doped("y := 2 * x", contract, Distance, "the contract allows");
    assert_verdict(&simple("y := x", contract), Verdict::Inconclusive, "lipschitz");
    assert_clean("y := x", "kind = 'comprehensive'\nf = 'x'\ncommitted = 'true'");
    // Two different standard inputs are not compared with each other.
    assert_clean("y := if x = 0.5 then 0.6 else x", &with_slope.replace("'x'", "'2 * x'"));
}

#[test]
fn parameters_tables_and_roots_are_translated() {
    let model = "parameter gain, market = \"eu\"\ninput x\noutput y\ntable dose(p) = { 0: 0, 1: 1, 2: 3 }\n\
                 y := if market = \"us\" then x^gain else dose(x)";
    let with =
        |parameters: &str| scenario(model, &format!("[parameters]\n{parameters}\n{SIGNALS}[contract]\nkind = 'clean'"));
    assert_verdict(&with("gain = [1, 2]\nmarket = ['eu', 'uk']"), Verdict::Clean, "");
    assert_verdict(&with("gain = [1]\nmarket = ['eu', 'us']"), Verdict::Clean, "");
    assert_verdict(&with("gain = [1, 2]\nmarket = ['eu', 'us']"), Verdict::Doped, "gain = 2 and market = us");
    assert_clean("y := sqrt(x)", "kind = 'f'\nf = 'sqrt(x)'");
    assert_doped("y := sqrt(x)", "kind = 'f'\nf = '10 * x'", Distance, "");
    assert_clean("y := floor(2 * x)", ROBUST);
    assert_doped("y := round(3 * x)", ROBUST, Distance, "moves by 2");
}

#[test]
fn measures_distances_and_whole_numbers_are_judged() {
    let rest = |contract: &str| {
        format!(
            "[[input]]\nname = 'a'\ntype = 'integer'\nrange = [0, 1000]\n[[input]]\nname = 'b'\nrange = [0, 1]\n\
             [[output]]\nname = 'y'\n[[measure]]\nname = 'm'\nvalue = 'integral(y) / max(a)'\n\
             [[standard]]\ninputs = {{ a = 1, b = 0.5 }}\n[contract]\nkind = 'robust'\n{contract}"
        )
    };
    let model = "input a, b\noutput y\ny := if a in (1, 2) or b > 0.75 then 99 else 3 * a";
    let (conclusion, _) =
        assert_verdict(&scenario(model, &rest("kappa_i = { a = 5 }\nkappa_o = { m = 0 }")), Verdict::Clean, "");
    assert_eq!(warnings(&conclusion), ["unjudged"]);
    let distance = rest("d_in = \"abs(a - a') + abs(b - b')\"\nkappa_i = 2\nkappa_o = { m = 1 }");
    let (conclusion, _) = assert_verdict(&scenario(model, &distance), Verdict::Doped, "m is 3 with a = 1 and b = 0.5");
    assert_eq!(conclusion.findings[0].finding.inputs, ["b"]);
}

#[test]
fn a_first_step_is_standard_if_the_formula_can_still_be_met() {
    let with = |standard: &str| {
        let rest = format!("{}[contract]\n{ROBUST}", SIGNALS.replace("x <= 1", standard));
        proved(&scenario("input x\noutput y\ny := if x > 1.5 then 9 else 0", &rest)).0.verdict
    };
    assert_eq!(with("G(x <= 1)"), Verdict::Clean);
    assert_eq!(with("F(x <= 1)"), Verdict::Doped);
    assert_eq!(with("G(x > 1 -> X(x > 2))"), Verdict::Clean);
    assert_eq!(with("x > 2"), Verdict::Inconclusive);
}

#[test]
fn a_proof_of_little_says_so() {
    assert_eq!(warnings(&assert_clean("y := x", "kind = 'clean'").0), ["nothing-perturbed"]);
    assert_verdict(&simple("y := x", "kind = 'f'\nf = 'inf'"), Verdict::Inconclusive, "Nothing was judged");
    let rounded = simple("const k = sqrt(2)\ny := k * k * x", "kind = 'f'\nf = '2 * x'");
    assert_eq!(warnings(&assert_verdict(&rounded, Verdict::Suspected, "rounded constant").0), ["rounded-constant"]);
}

#[test]
fn what_cannot_be_proved_is_named() {
    for (body, named) in [
        ("y :in [0, x]", "m.model:3: `prove` needs a deterministic model, and `:in`"),
        ("y := x + normal(0, 1)", "`normal`"),
        ("state n := 0\nn := n + x\ny := n", "m.model:3: `prove` needs a sequential model, and `state n`"),
        ("\ny := exp(x)", "m.model:4: the solver cannot express the function `exp`"),
        ("y := 2^x", "a power whose exponent varies"),
    ] {
        let error = admit(&simple(body, ROBUST)).unwrap_err().to_string();
        assert!(
            error.contains(named) && error.contains("`dopetest check`") && error.contains("`dopetest run`"),
            "{error}"
        );
    }
    let error = admit(&simple("y := x", "kind = 'f'\nf = 'tanh(x)'")).unwrap_err().to_string();
    assert!(error.contains("s.toml: the solver cannot express the function `tanh` in `tanh(x)`"), "{error}");
}
