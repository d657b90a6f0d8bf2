//! Algebraic numbers, the solver's answers, and the translation against the interpreter.

use rand::{RngExt, SeedableRng};

use super::super::algebraic::{Real, within_budget};
use super::super::answer::{self, Answer};
use super::super::symbolic::{Execution, Listing};
use super::super::term::{Term, Terms};
use super::*;
use crate::exact::Exact;
use crate::lang::{Formula, Model, Pause, Place};

fn calculate(text: &str) -> Real {
    Formula::parse(text, Place::Condition, &[], &Exact::ONE).unwrap().at(0, &|_, _| Real::ZERO).unwrap()
}

#[test]
fn identities_between_roots_hold_exactly() {
    for identity in [
        "sqrt(2) * sqrt(2) = 2",
        "sqrt(2) * sqrt(3) = sqrt(6)",
        "sqrt(3 + 2 * sqrt(2)) = 1 + sqrt(2)",
        "1 / (sqrt(2) + sqrt(2)) = sqrt(8) / 8",
        "1 / (sqrt(5) - 2) = sqrt(5) + 2",
        "(2^(1/3))^3 = 2",
        "8^(-2/3) = 0.25",
        "sqrt(2) > 1.41421356237309504880168872420969807",
        "sqrt(2) < 1.41421356237309504880168872420969808",
        "floor(sqrt(2) * sqrt(8)) = 4 and ceil(-sqrt(2)) = -1 and round(sqrt(7)) = 3",
        "(5 * sqrt(2)) mod 2 = 5 * sqrt(2) - 6",
    ] {
        assert_eq!(within_budget(|| calculate(identity).to_f64()), Some(1.0), "{identity}");
    }
    assert_eq!(within_budget(|| calculate("sqrt(2)").to_f64()), Some(std::f64::consts::SQRT_2));
}

#[test]
fn a_calculation_that_outgrows_its_budget_has_no_result() {
    let roots: Vec<String> = (2..40).map(|n| format!("sqrt({n})")).collect();
    assert_eq!(within_budget(|| calculate(&format!("({})^4", roots.join(" + "))).to_f64()), None);
}

fn values(output: &str, unknowns: usize) -> Option<Vec<f64>> {
    let Answer::Sat(values) = answer::read(output, unknowns) else { panic!("not sat: {output}") };
    within_budget(|| values.map(|values| values.iter().map(Real::to_f64).collect())).unwrap()
}

#[test]
fn the_values_of_both_solvers_are_read() {
    let z3 = "sat\r\n((a.b 3)\r\n (c.d (- (/ 1.0 4.0)))\n (e.f (root-obj (+ (^ x 2) (- 2)) 1))\n \
              (g.h (root-obj (+ (* 4 (^ x 3)) (* (- 8) x)) 3)) (i.j (root-obj (+ (^ x 3) (* (- 2) x)) 2)))";
    let root = std::f64::consts::SQRT_2;
    assert_eq!(values(z3, 5), Some(vec![3.0, -0.25, -root, root, 0.0]));
    let cvc5 = "sat\n((a.b (/ (- 1) 4)) (c.d (_ real_algebraic_number <1*x^2 + (-2), (5/4, 3/2)>)))";
    assert_eq!(values(cvc5, 2), Some(vec![-0.25, root]));
    for unreadable in
        ["", "((a.b 1) (c.d 2))", "((a.b (/ 1 0)))", "((a.b (root-obj (+ (^ x 2) 1) 1)))", &"(".repeat(9999)]
    {
        assert_eq!(values(&format!("sat\n{unreadable}"), 1), None, "{unreadable}");
    }
}

#[test]
fn an_answer_after_an_error_is_not_believed() {
    assert!(matches!(answer::read("(error \"line 3: unknown constant\")\nunsat\n", 0), Answer::Unknown(_)));
    assert!(matches!(answer::read("unsat\n(error \"model is not available\")\n", 0), Answer::Unsat));
}

#[test]
fn an_exact_input_reads_back() {
    for text in ["-1/3", "0.000001", "sqrt(2) + 0", "(2/3)^(1/3)"] {
        let same = within_budget(|| answer::real(&calculate(text).to_string()) == Some(calculate(text)));
        assert_eq!(same, Some(true), "{text}");
    }
}

/// On constants every term folds, so the translation can be compared with the compiled program.
#[test]
fn the_translation_agrees_with_the_interpreter() {
    let text = "input a, b\noutput y\ntable map(p, q) = { -1: { 0: 1, 2: 5 }, 0: { 1: 3 }, 2: { -2: 0, 0: 4, 1: -1 } }\n\
        table stairs(p) stepwise = { -1: 7, 0: 8, 1.5: 9 }\n\
        y := map(a, b) + stairs(a) + round(a) + 3 * ceil(b) + 5 * floor(a * b) + clamp(a, -1, b) + abs(b)^3\n\
        if a != 0 and b mod a > 0.5 then y := y + a^-2 else if not (a in (0, 1]) or 1 / b in {1, 2} then y := -y end\n\
        for i in a..b do n := 0; while n < i do n := n + 0.5; y := y + n / (i - 2) end end";
    let model = Model::parse(Path::new("m.model"), text.to_owned()).unwrap();
    let (program, mut rng) = (model.compile::<Exact>(), rand_pcg::Pcg64::seed_from_u64(6));
    let mut crashes = 0;
    for _ in 0..400 {
        let mut start = model.initial_values(&[], 1.0).unwrap();
        start[1..3].fill_with(|| Exact::from_f64(f64::from(rng.random_range(-6..=6)) / 2.0).unwrap());
        let mut registers = program.registers(&start);
        let finished = matches!(program.resume(&mut registers, 0, &mut 1000), Pause::Done);
        let mut terms = Terms::new();
        let values = start.iter().map(|value| terms.number(value.clone())).collect();
        let mut execution = Execution::new(&mut terms, values);
        assert!(execution.block(&model.body, Listing { model: &model, side: "first", turns: 1 }).is_ok());
        let (crashed, y) = (execution.crashed, execution.values[3]);
        assert_eq!(crashed, if finished { Term::FALSE } else { Term::TRUE }, "{start:?}");
        assert!(!finished || terms.constant(y) == Some(&registers[3]), "{start:?}");
        crashes += usize::from(!finished);
    }
    assert!((20..380).contains(&crashes), "{crashes}");
}

#[test]
fn the_fact_about_slopes_is_true_and_cannot_be_tightened_much() {
    let holds = |table: &str, tightened: bool| {
        let scenario = simple(&format!("table t(a, b) = {table}\ny := t(2 * x - 1, 1 - x)"), ROBUST);
        let problem = Problem::new(&scenario).unwrap();
        let mut pair = Composition::new(&problem, 1).unwrap().unwrap();
        let broken = pair.terms.not(pair.table_facts);
        let mut script = script::write(&pair.terms, "", &[("", broken)], &pair.unknowns());
        if tightened {
            assert!(script.text.contains("(* 6.0 "), "{}", script.text);
            script.text = script.text.replace("(* 6.0 ", "(* 5.99 ");
        }
        matches!(SOLVER.ask(&script, std::time::Instant::now() + LIMITS.time).unwrap(), Answer::Unsat)
    };
    assert!(holds("{ -1: { 0: 1, 2: 5 }, 0: { 1: 3 }, 2: { -2: 0, 0: 4, 1: -1 } }", false));
    let one_axis = "{ 0: { 0: 1 }, 0.5: { 0: -2 }, 2: { 0: 0 } }";
    assert!(holds(one_axis, false) && !holds(one_axis, true));
}

#[test]
fn the_query_grows_with_the_program_and_not_with_its_paths() {
    let size = |branches: usize| {
        let body = "if y < x then y := y + x else y := y - 1 end\n".repeat(branches);
        let scenario = simple(&body, ROBUST);
        let problem = Problem::new(&scenario).unwrap();
        let mut pair = Composition::new(&problem, 1).unwrap().unwrap();
        let demand = pair.demand(problem.clauses()[0]).unwrap();
        let beyond = pair.beyond(&demand, &Exact::ZERO);
        script::write(&pair.terms, "", &[("", beyond)], &[]).text.len()
    };
    assert!(size(2000) < 12 * size(200), "{} against {}", size(2000), size(200));
}
