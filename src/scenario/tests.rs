use super::*;

const GOOD: &str = r#"name = "Example"
[[input]]
name = "speed"
unit = "m/s"
range = [0, 50]
[[input]]
name = "ambient"
[[output]]
name = "nox"
[[measure]]
name = "per_km"
value = "integral(nox) / integral(speed / 1000)"
[[standard]]
inputs = { speed = { cycle = "nedc" }, ambient = 23 }
[contract]
kind = "robust"
kappa_i = { speed = 4.2 }
kappa_o = { per_km = 180 }
"#;

fn parse(text: &str) -> Result<Scenario> {
    Scenario::parse(Path::new("s.toml"), text.to_owned(), Path::new("."), &BTreeMap::new())
}

#[test]
fn a_cycle_is_converted_and_an_input_left_out_is_fixed() {
    let scenario = parse(GOOD).unwrap();
    let StandardInputs::Trace(trace) = &scenario.standards[0].inputs else { panic!("not a trace") };
    assert!((trace.column(0).iter().sum::<f64>() - 11013.2).abs() < 0.1);
    assert_eq!(trace.column(1), [23.0; 1181]);
    assert_eq!(scenario.contract.inputs[0].plain_kappa(), Exact::parse("4.2").as_ref());
    assert!(scenario.contract.freedom_of(1).is_none());
}

#[test]
fn every_error_has_its_line_and_its_fix() {
    let cases = [
        ("kappa_i =", "kapa_i =", "s.toml:17: unknown key `kapa_i`", "did you mean `kappa_i`?"),
        ("{ speed = 4.2", "{ sped = 4.2", "s.toml:17: unknown key `sped`", "did you mean `speed`?"),
        ("\"nedc\"", "\"nedx\"", "s.toml:14: unknown cycle", "did you mean `nedc`?"),
        ("180", "-180", "s.toml:18: `per_km` cannot be negative", "drop the sign"),
        ("4.2", "'15 km/h'", "s.toml:17: `speed` must be a number or a percentage", "\"10%\""),
        ("4.2", "'2,5%'", "s.toml:17: `speed` must be a percentage", "with a point"),
        ("4.2", "{ from = 5, to = 50 }", "s.toml:17: the interval of `speed`", "widen `from` and `to`"),
        ("4.2", "{ from = 50, to = 0 }", "s.toml:17: `from` is above `to`", "lower end"),
        ("4.2", "{ to = 50 }", "s.toml:17: `to` needs `from` or `above`", "add `from`"),
        ("4.2", "[-1, 2]", "s.toml:17: the bound of `speed` cannot be a list", "from = -7"),
        ("4.2", "{ rise = 1 }", "s.toml:17: unknown key `rise`", "`above`"),
        ("180", "{}", "s.toml:18: the bound of `per_km` is empty", "rise"),
        ("180", "{ max = '1.5 * limit' }", "s.toml:18: this signal has no `limit`", "add limit"),
        ("180", "{ max = '150%' }", "s.toml:18: `max` cannot be a percentage", "1.5 * limit"),
        ("180", "{ min = 2, max = 1 }", "s.toml:18: `min` is above `max`", "swap"),
        ("{ per_km = 180 }", "{ rise = 180 }", "s.toml:18: `kappa_o` is one bound", "name them"),
        (
            "{ speed = 4.2 }",
            "'5%'\nd_in = \"(speed - speed')^2\"",
            "s.toml:17: `d_in` gives a single deviation",
            "plain number",
        ),
        ("180", "nan", "s.toml:18: `per_km` must be a finite number", "write"),
        ("\"robust\"", "robust", "s.toml:16: this is not valid TOML", "put text in \"quotes\""),
        ("4.2", "10%", "s.toml:17: this is not valid TOML", "put a percentage in quotes"),
        ("4.2", "15 km/h", "s.toml:17: this is not valid TOML", "without its unit"),
        ("kind =", "drivable = True\nkind =", "s.toml:16: this is not valid TOML", "true or false, in lower case"),
        ("kind =", "drivable = yes\nkind =", "s.toml:16: this is not valid TOML", "true or false, in lower case"),
        ("name = \"Example\"", "step = '100ms'", "s.toml:1: `step` must be a number", "100 ms is 0.1"),
        ("\"Example\"", "NOx", "s.toml:1: this is not valid TOML: this value is neither", "put text in"),
        ("\"nedc\"", "\"wltc\"", "s.toml:14: unknown cycle", "did you mean `wltc_3a` or `wltc_3b`?"),
        ("4.2", "4,2", "s.toml:17: this is not valid TOML", "with a point"),
        ("[0, 50]", "[0, 30]", "s.toml:14: the standard has `speed` = 33.33 m/s", "widen"),
        ("integral(nox)", "integral(noz)", "s.toml:12: unknown name `noz`", "did you mean `nox`?"),
        (", ambient = 23", "", "s.toml:14: `inputs` needs `ambient`", "add ambient"),
        ("{ per_km = 180 }", "180", "s.toml:18: `kappa_o` is one number", "name them"),
        ("{ per_km = 180 }", "{}", "nothing would be judged", "name an output"),
        (
            "{ speed = 4.2 }",
            "4\nd_in = \"speed - speed'\"",
            "s.toml:18: this formula for the deviation can be negative",
            "abs",
        ),
        ("\"robust\"", "\"clean\"", "s.toml:17: a `clean` contract takes no `kappa_i`", "`robust`"),
        ("kind =", "expect = \"doped\"\nkind =", "s.toml:16: unknown key `expect`", "top of the file"),
        ("[contract]", "[controller]\nmodel = \"gone.model\"\n[contract]", "s.toml:16: there is no file", "relative"),
        ("[0, 50]", &"[".repeat(100_000), "s.toml:5: this is not valid TOML", "less deeply"),
    ];
    for (from, to, cause, fix) in cases {
        let message = parse(&GOOD.replace(from, to)).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains(fix), "{message}");
    }
}

#[test]
fn a_measure_whose_formula_gives_another_unit_is_warned_of() {
    let warning = |speed: &str, flow: &str, unit: &str, formula: &str| {
        let text = format!(
            "step = 0.5
            input = [{{ name = 'v', unit = '{speed}' }}]
            output = [{{ name = 'nox', unit = '{flow}' }}]
            measure = [{{ name = 'm', unit = '{unit}', value = '{formula}' }}]
            standard = [{{ inputs.v.cycle = 'nedc' }}]
            contract = {{ kind = 'robust', kappa_i = 1, kappa_o.m = 1 }}"
        );
        parse(&text).unwrap().warnings.into_iter().find(|warning| warning.kind == "measure-unit").map(|it| it.message)
    };
    let usual = "integral(nox) / integral(v / 3600)";
    let mistaken = [
        ("km/h", "g/s", "mg/km", usual, "1000 times too low"),
        ("km/h", "mg/s", "g/km", usual, "1000 times too high"),
        ("m/s", "mg/s", "mg/km", usual, "3.6 times too high"),
        ("mph", "mg/s", "mg/km", usual, "1.609344 times too high"),
        ("km/h", "mg/s", "mg/km", "integral(nox) / integral(v)", "3600 times too low"),
        ("km/h", "g/h", "mg", "sum(nox * dt)", "3.6 times too high"),
    ];
    for (speed, flow, unit, formula, expected) in mistaken {
        assert!(warning(speed, flow, unit, formula).is_some_and(|message| message.contains(expected)), "{expected}");
    }
    let sound = [
        ("km/h", "mg/s", "mg/km", usual),
        ("km/h", "g/s", "mg/km", "1000 * (sum(nox) / sum(v)) * (3600)"),
        ("mph", "g/s", "g/km", "integral(nox) / integral(v * 1.609 / 3600)"),
        ("km/h", "mg/s", "mg/km", "1.13 * integral(nox) / integral(v / 3600)"),
        ("km/h", "mg/s", "mg/km", "integral(nox) / 11"),
        ("km/h", "", "mg/km", usual),
        ("km/h", "degC", "K", "mean(nox)"),
        ("km/h", "mg/s", "mg/s", "mean(nox) * 0"),
    ];
    for (speed, flow, unit, formula) in sound {
        assert_eq!(warning(speed, flow, unit, formula), None, "{formula}");
    }
}

#[test]
fn a_label_in_the_place_of_a_name_leads_to_its_own_signal() {
    let text = GOOD.replace("name = \"per_km\"", "name = 'per_km'\nlabel = 'NOx'").replace("{ per_km =", "{ NOx =");
    assert!(parse(&text).unwrap_err().to_string().ends_with("help: write `per_km`"));
}

#[test]
fn parameters_give_every_combination() {
    let scenario = parse(&format!("{GOOD}[parameters]\nmarket = [\"eu\", \"uk\"]\ngain = [1, 2.5]")).unwrap();
    let spelt: Vec<String> = scenario.parameter_sets.iter().map(|set| format!("{} {}", set[0], set[1])).collect();
    assert_eq!(spelt, ["market=eu gain=1", "market=eu gain=2.5", "market=uk gain=1", "market=uk gain=2.5"]);
}
