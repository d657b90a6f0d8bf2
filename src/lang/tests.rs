use std::path::Path;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::exact::Exact;

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| name.to_string()).collect()
}

fn formula(text: &str, place: Place) -> Result<Formula, TextError> {
    Formula::parse(text, place, &names(&["x", "y"]), &Exact::parse("0.5").unwrap())
}

fn model(text: &str) -> crate::Result<Model> {
    Model::parse(Path::new("m.model"), text.to_owned())
}

/// The output `y` after each of the inputs `x`.
fn simulate<N: Number + PartialOrd>(text: &str, inputs: &[N]) -> Result<Vec<N>, Trap> {
    let model = model(&format!("input x\noutput y\n{text}")).unwrap();
    let program = model.compile::<N>();
    let mut registers = program.registers(&model.initial_values(&[], 1.0).unwrap());
    let step = |x: &N| {
        registers[1] = x.clone();
        match program.resume(&mut registers, 0, &mut 1000) {
            Pause::Done => Ok(registers[2].clone()),
            Pause::Trap { trap, .. } => Err(trap),
            other => panic!("{other:?}"),
        }
    };
    inputs.iter().map(step).collect()
}

#[test]
fn operators_bind_as_in_mathematics_in_every_evaluator() {
    let cases = [
        ("1 + 2 * x ^ 2", 19.0),
        ("-x^2 + 2^3^2 / 2^-1", 1015.0),
        ("10 - x - 2", 5.0),
        ("-7 mod x", 2.0),
        ("not x < 2 and x in (2, 3] and x not in {1, 2}", 1.0),
        ("5 > x >= 3", 1.0),
        ("3 < x <= 5", 0.0),
        ("x ≥ 4 → false", 1.0),
        ("(x > 1) <-> (x > 5)", 0.0),
        ("if x = 3 or 1 / 0 > 1 then clamp(x, 0, 2.5) else 0", 2.5),
        ("max(1, x, 2) + round(-2.5) + abs(-.5e1)", 5.0),
    ];
    for (text, expected) in cases {
        let formula = formula(text, Place::Condition).unwrap();
        assert_eq!(formula.at(0, &|_, _| 3.0), Ok(expected), "{text}");
        assert_eq!(formula.at(0, &|_, _| Exact::whole(3)).unwrap().to_f64(), expected, "{text}");
        let mut series = [0.0];
        formula.series(&|_| &[3.0], &mut Scratch::default(), &mut series);
        assert_eq!(series, [expected], "{text}");
        assert_eq!(simulate(&format!("y := {text}"), &[3.0]), Ok(vec![expected]), "{text}");
    }
}

#[test]
fn the_papers_listing_is_exact_on_exact_numbers() {
    let listing = "const k = 2\nfunction scr(t) = t^2\ndose := scr(x)\ny := x^3 / (k * dose)";
    let exact = |text| Exact::parse(text).unwrap();
    assert_eq!(simulate(listing, &[exact("1.3")]), Ok(vec![exact("0.65")]));
    assert_eq!(simulate(listing, &[0.0]), Err(Trap::DivisionByZero));
}

#[test]
fn state_branches_and_loops() {
    let text = "state total := 10
        for i in 1..x do total := total + i end for
        n := total
        while n > 4 do n := n / 2 end
        if x = 0 then y := -1 else if x = 1 then y := total else y := n end";
    assert_eq!(simulate(text, &[0.0, 1.0, 2.0, 1.0]), Ok(vec![-1.0, 11.0, 3.5, 15.0]));
}

#[test]
fn tables_interpolate_and_keep_their_ends() {
    let line = "table t(a) = { 0: 10, 10: 20, 20: 0 }\ny := t(x)";
    assert_eq!(simulate(line, &[-5.0, 5.0, 10.0, 15.0, 99.0]), Ok(vec![10.0, 15.0, 20.0, 10.0, 0.0]));
    let steps = "table t(a) stepwise = { 0: 1, 10: 2 }\ny := t(x)";
    assert_eq!(simulate(steps, &[9.9, 10.0]), Ok(vec![1.0, 2.0]));
    let map = "table t(a, b) = { 0: { 0: 0, 2: 2 }, 4: { 0: 40, 2: 82 } }\ny := t(x, x)";
    assert_eq!(simulate(map, &[1.0]), Ok(vec![16.0]));
}

#[test]
fn measures_total_a_run_and_may_be_undefined() {
    let total = |text: &str, y: &[f64]| {
        let columns = [&[1.0, 2.0, 6.0], y];
        formula(text, Place::Measure).unwrap().total(3, &|index| columns[index], &mut Scratch::default())
    };
    assert_eq!(total("integral(x) / integral(y / 4)", &[4.0, 4.0, 4.0]), Some(3.0));
    assert_eq!(total("integral(x) / integral(y / 4)", &[0.0; 3]), None);
    assert_eq!(total("max(x - prev(x)) + last(time) + mean(x > 1) * 3", &[0.0; 3]), Some(7.0));
    assert_eq!(total("max(moving_mean(x, 2))", &[0.0; 3]), Some(4.0));
    assert_eq!(total("max(y)", &[1.0, f64::NAN, 0.0]), None);
}

#[test]
fn an_interval_holds_every_value_of_its_points() {
    let texts =
        ["abs(x - y) / max(abs(x), 1)", "(x - y)^2 + x^3", "if x < y then sin(x) else x mod 2", "sqrt(x^2 + y^2)"];
    let mut rng = rand_pcg::Pcg64::seed_from_u64(3);
    for text in texts.iter().cycle().take(2000) {
        let formula = formula(text, Place::Condition).unwrap();
        let point: [f64; 2] = [rng.random_range(-3.0..3.0), rng.random_range(-3.0..3.0)];
        let around = point.map(|value| Interval(value - rng.random::<f64>(), value + rng.random::<f64>()));
        let Interval(low, high) = formula.at(0, &|index, _| around[index]).unwrap();
        let value = formula.at(0, &|index, _| point[index]).unwrap();
        assert!(low <= value && value <= high, "{text} at {point:?}");
    }
}

#[test]
fn errors_name_the_line_and_the_fix() {
    let cases = [
        ("input speed\ny := sped", "m.model:2: unknown name `sped`", "did you mean `speed`?"),
        ("inptu speed", "m.model:1: `inptu` is not a declaration", "did you mean `input`?"),
        ("input x\nif x > 0 then\n  a := 1\nend\nb := a", "m.model:5: `a` may have no value", "state a"),
        ("input x\nif x > 0 then\n  a := 1", "m.model:2: this block is never closed", "`end`"),
        ("input x\nx := 1", "m.model:2: `x` cannot be assigned", "copy it"),
        ("a = 1", "m.model:1: expected `:=`", "assign with"),
        ("parameter p = \"a\"\na := p + 1", "m.model:2: text and numbers", "compared"),
        ("table t(x) = { 2: 0, 1: 0 }", "keys must ascend", "sort"),
    ];
    for (text, cause, fix) in cases {
        let message = model(text).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains(fix), "{message}");
    }
    assert!(formula("x / integral(y)", Place::Measure).unwrap_err().cause.contains("one number for a whole run"));
    assert!(formula("1 + inf", Place::Bound).is_err());
    let unbounded = formula("if x < 1 then 1 else inf", Place::Bound).unwrap();
    assert_eq!(unbounded.at(0, &|_, _| 2.0), Err(Trap::Infinite));
}

#[test]
fn absurd_nesting_is_refused() {
    let doubling: String = (1..40).map(|n| format!("function f{n}(x) = f{0}(x) + f{0}(x)\n", n - 1)).collect();
    let texts = [
        format!("a := {}1", "(".repeat(100_000)),
        format!("a := {}1", "-".repeat(100_000)),
        format!("a := 1{}", " + 1".repeat(100_000)),
        "if true then ".repeat(100_000),
        format!("function f0(x) = x\n{doubling}"),
    ];
    for text in texts {
        assert!(model(&text).unwrap_err().to_string().contains("more than"));
    }
}

#[test]
fn a_prefix_is_standard_while_it_can_be_extended() {
    let accepted = |text: &str, word: &[f64]| {
        let ltl = Ltl::parse(text, &names(&["x"])).unwrap();
        let prefixes = ltl.prefixes(&[0.0, 1.0, 2.0].map(|x| ltl.letter(&[x]))).unwrap();
        let mut state = 0;
        word.iter().take_while(|&&x| prefixes.next(state, ltl.letter(&[x])).map(|next| state = next).is_some()).count()
    };
    assert_eq!(accepted("G(x <= 1)", &[0.0, 1.0, 2.0, 0.0]), 2);
    assert_eq!(accepted("x = 0", &[0.0, 2.0]), 2);
    assert_eq!(accepted("G F x = 2", &[0.0, 0.0, 0.0]), 3);
    assert_eq!(accepted("x = 0 U x = 2", &[0.0, 1.0]), 1);
    assert_eq!(accepted("not (x = 0 W x = 2)", &[0.0, 2.0]), 1);
    assert_eq!(accepted("G(x = 1 -> X x = 2)", &[1.0, 2.0, 1.0, 0.0]), 3);
    // After a 1 there must be a 2 and may never be one, so the 1 itself is not standard.
    assert_eq!(accepted("G(x = 1 -> F x = 2) and G(x < 2)", &[0.0, 1.0]), 1);
    assert_eq!(accepted("F x > 5", &[0.0]), 0);
    assert_eq!(accepted("(G x = 0) <-> (X x = 0)", &[1.0, 0.0]), 1);
}
