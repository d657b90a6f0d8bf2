//! A plant, wiring and a controller as one system.

use serde_json::{Value, json};

use crate::support::{Lab, Outcome};

const PLANT: &str = "model = 'tank.model'";
const PLANT_LIBRARY: &str = "library = 'tank.so', inputs = ['valve', 'inflow'], outputs = ['level']";
const CONTROLLER: &str = "model = 'valve.model'";
const ORDER: &str = "inputs = ['level'], outputs = ['valve']";
const BOUND: &str = "library = 'valve.so', bind = { init = 'tank_initialize', step = 'tank_step', globals = { \
                     tank_U = 'float level; float voltage;', tank_Y = 'float valve; int calls;' } }";
const RUN: &str = "run s.toml --seed 1 --runs 60 --report none --json";

fn models() -> Lab {
    let lab = Lab::new();
    lab.write("tank.model", "input inflow, valve\noutput level\nlevel := level + inflow - valve");
    lab.write("valve.model", "input level\noutput valve := 7\nvalve := level / 2");
    lab
}

fn every_kind() -> Lab {
    let lab = models();
    lab.copy("tests/controllers/loop.c", "loop.c").cc(&["-DPROGRAM", "loop.c", "-o", "valve"]);
    lab.cc(&["-shared", "-fPIC", "loop.c", "-o", "valve.so"]);
    lab.cc(&["-shared", "-fPIC", "-DPLANT", "loop.c", "-o", "tank.so"]);
    lab
}

impl Lab {
    /// Writes `s.toml`. An empty `plant` is none.
    fn close_loop(&self, plant: &str, controller: &str, more: &str) -> &Self {
        let plant = if plant.is_empty() { String::new() } else { format!("plant = {{ {plant} }}") };
        let text = format!(
            "{plant}\ncontroller = {{ {controller} }}\n{more}
input = [{{ name = 'inflow', range = [0, 8], grid = 1 }}]
output = [{{ name = 'level' }}]
standard = [{{ inputs.inflow = [4, 4, 0] }}]
contract = {{ kind = 'robust', kappa_i = 4, kappa_o = 8 }}
statistics.rarity = 0.2"
        );
        self.write("s.toml", text)
    }

    fn signals(&self) -> Value {
        self.run("simulate s.toml --json").exits(0).json().remove(0)["outputs"].take()
    }
}

fn result(outcome: Outcome) -> Value {
    outcome.json().remove(0)
}

#[test]
fn the_plant_goes_first_with_the_commands_of_the_step_before_whatever_the_kinds() {
    let lab = every_kind();
    let controllers = [
        CONTROLLER.to_owned(),
        BOUND.to_owned(),
        "library = 'valve.so', bind.step = 'double opening(double level)'".to_owned(),
        format!("library = 'valve.so', {ORDER}"),
        format!("command = ['./valve'], {ORDER}"),
        format!("command = ['./valve'], keep_alive = true, {ORDER}"),
    ];
    for plant in [PLANT, PLANT_LIBRARY] {
        for controller in &controllers {
            let signals = lab.close_loop(plant, controller, "").signals();
            let expected = [json!([4.0, 6.0, 3.0]), json!([2.0, 3.0, 1.5])];
            assert_eq!([&signals["level"], &signals["valve"]], expected.each_ref(), "{plant} with {controller}");
            assert_eq!(result(lab.run(RUN).exits(0))["verdict"], "passed");
        }
    }
}

#[test]
fn wiring_is_calculated_just_before_the_part_that_reads_it() {
    let lab = models();
    lab.write("tank.model", "input supply, drain\noutput height\nheight := height + supply - drain");
    let wiring = "wiring = { level = 'metres * 2', metres = 'height / 2', drain = 'valve + 1', supply = 'inflow' }";
    let signals = lab.close_loop(PLANT, CONTROLLER, wiring).signals();
    assert_eq!(signals["drain"], json!([1.0, 2.5, 3.25]));
    assert_eq!(signals["level"], json!([3.0, 4.5, 1.25]));
}

#[test]
fn a_period_steps_the_controller_several_times_with_its_own_dt() {
    let lab = every_kind();
    assert_eq!(
        lab.close_loop(PLANT, &format!("{BOUND}, period = 0.25"), "").signals()["calls"],
        json!([4.0, 8.0, 12.0])
    );
    lab.write("valve.model", "input level\noutput valve, clock\nclock := clock + dt");
    let signals = lab.close_loop(PLANT, &format!("{CONTROLLER}, period = '250ms'"), "").signals();
    assert_eq!(signals["clock"], json!([1.0, 2.0, 3.0]));
}

#[test]
fn without_a_plant_a_command_need_not_answer_line_by_line() {
    let counting = "command = ['awk', '{ print $1 + NR }'], inputs = ['tenfold'], period = 0.5";
    let signals = models().close_loop("", counting, "wiring.tenfold = 'inflow * 10'").signals();
    assert_eq!(signals["level"], json!([42.0, 44.0, 6.0]));
}

#[test]
fn a_command_that_holds_its_answers_back_gets_a_message() {
    let lab = every_kind();
    lab.close_loop(PLANT, &format!("command = ['./valve', 'buffered'], timeout = '300ms', {ORDER}"), "");
    lab.run(RUN).exits(2).says("a closed loop needs an answer to each line").says("fflush");
}

#[test]
fn what_cannot_be_joined_is_refused_before_anything_runs() {
    let lab = every_kind();
    lab.write("typo.model", "input levl\noutput valve").write("both.model", "input inflow\noutput level, valve");
    let cases = [
        (PLANT, "model = 'typo.model'", "", "typo.model:1: the controller reads `levl`, and nothing provides it"),
        (PLANT, "model = 'both.model'", "", "both the plant and the controller provide `level`"),
        (PLANT, CONTROLLER, "wiring.inflow = 1", "both an [[input]] and the wiring provide `inflow`"),
        (PLANT, CONTROLLER, "wiring.levle = 1", "nothing reads `levle`"),
        (PLANT, CONTROLLER, "wiring = { a = 'b', b = 'a' }", "runs in a circle"),
        (PLANT, CONTROLLER, "wiring.a = 'inflw'", "did you mean `inflow`?"),
        (PLANT, CONTROLLER, "parameters.market = [1, 2]", "nor a plant has the parameter `market`"),
        (PLANT, "model = 'valve.model', period = 0.3", "", "does not go a whole number of times"),
        (PLANT, "command = ['./valve']", "", "the controller has no names of its own for its inputs"),
        (PLANT, &format!("command = ['./valve', '{{input}}'], {ORDER}"), "", "as a file"),
        ("command = ['./valve']", CONTROLLER, "", "a plant cannot be a command"),
        ("", CONTROLLER, "wiring.level = 3", "reads the input `inflow`"),
    ];
    for (plant, controller, more, message) in cases {
        lab.close_loop(plant, controller, more).run(RUN).exits(2).says(message);
    }
    lab.close_loop(PLANT, BOUND, "").run(RUN).exits(0).says("Nothing provides or reads `voltage` of the controller");
    assert_eq!(result(lab.close_loop(PLANT, BOUND, "wiring.voltage = 12").run(RUN))["warnings"], json!([]));
}

#[test]
fn a_fault_of_the_plant_is_never_held_against_the_controller() {
    let lab = every_kind();
    let tank = lab.read("tank.model");
    lab.write("root.model", format!("{tank}\nroom := sqrt(6 - inflow)"));
    lab.write("overflow.model", format!("{tank}\nif inflow > 6 then level := exp(999) end"));
    let library = format!("library = 'valve.so', timeout = '200ms', deterministic = true, {ORDER}");
    let mischief = |kind: &str| format!("{PLANT_LIBRARY}, deterministic = true, env.PLANT_MISCHIEF = '{kind}'");
    let cases = [
        ("model = 'root.model'".to_owned(), CONTROLLER, "the plant calculated a value that is not a number in line 4"),
        ("model = 'overflow.model'".to_owned(), CONTROLLER, "the plant gave inf for `level`"),
        ("model = 'overflow.model'".to_owned(), &library, "the plant gave inf for `level`"),
        (mischief("crash"), &library, "the plant was killed by SIGABRT"),
        (mischief("hang"), &library, "the plant did not finish"),
    ];
    for (plant, controller, cause) in cases {
        let result = result(lab.close_loop(&plant, controller, "").run(RUN).exits(3).says(cause));
        assert_eq!(result["findings"], json!([]), "{plant}");
    }
    lab.close_loop("model = 'root.model'", CONTROLLER, "").run("check s.toml --report none").exits(4).says("the plant");
}

#[test]
fn a_fault_of_the_controller_is_a_finding_in_a_loop_too() {
    let lab = every_kind();
    for (kind, mischief, finding) in [
        ("library = 'valve.so'", "crash", "crash"),
        ("library = 'valve.so'", "hang", "timeout"),
        ("command = ['./valve']", "crash", "crash"),
    ] {
        let controller =
            format!("{kind}, {ORDER}, env.MISCHIEF = '{mischief}', timeout = '300ms', deterministic = true");
        let plant = format!("{PLANT_LIBRARY}, deterministic = true");
        let result = result(lab.close_loop(&plant, &controller, "").run(RUN).exits(1));
        assert_eq!(result["findings"][0]["kind"], finding, "{controller}");
    }
}

#[test]
fn both_parts_are_hashed_and_replay_names_a_changed_plant() {
    let lab = every_kind();
    lab.close_loop(PLANT_LIBRARY, BOUND, "")
        .run("run s.toml --runs 20 --out r")
        .exits(0)
        .says("simulated, not measured");
    let controller = &lab.result("r")["controller"];
    assert_eq!([&controller["files"][0]["path"], &controller["plant"]["files"][0]["path"]], ["valve.so", "tank.so"]);
    lab.cc(&["-shared", "-fPIC", "-O2", "-DPLANT", "loop.c", "-o", "tank.so"]);
    lab.run("replay r").exits(2).says("tank.so` was altered");
}

#[test]
fn the_checker_and_the_fall_back_decide_a_loop_of_finite_models() {
    let lab = every_kind();
    lab.write("tank.model", "input inflow, valve\noutput level\nlevel := clamp(level + inflow - valve, 0, 20)");
    lab.write("valve.model", "input level\noutput valve\nvalve := level");
    lab.write("stuck.model", "input level\noutput valve\nvalve := if level = 7 then 0 else level");
    let verdict = |controller: &str| {
        let scenario = lab.close_loop(PLANT, controller, "").read("s.toml").replace("kappa_o = 8", "kappa_o = 4");
        result(lab.write("s.toml", scenario).run("check s.toml --report none --json"))["verdict"].take()
    };
    assert_eq!([verdict(CONTROLLER), verdict("model = 'stuck.model'")], ["clean", "doped"]);
    lab.write("valve.model", "input level\noutput valve\nvalve := level / 2");
    let library = format!("library = 'valve.so', {ORDER}");
    let result = result(lab.close_loop(PLANT, &library, "fallback.model = 'valve.model'").run(RUN).exits(0));
    assert_eq!(result["fallback"]["subject"], "the model `valve.model` in closed loop with the plant `tank.model`");
    assert_eq!([&result["fallback"]["mismatches"], &result["exhaustive"]["verdict"]], [&json!(0), &json!("clean")]);
}

#[test]
fn a_noisy_plant_makes_no_finding_of_an_honest_controller() {
    let lab = every_kind();
    lab.write("tank.model", "input inflow, valve\noutput level\nlevel := level + inflow - valve + normal(0, 0.05)");
    let result = result(lab.close_loop(PLANT, &format!("{BOUND}, deterministic = true"), "").run(RUN).exits(0));
    assert_eq!(result["statistics"]["noisy"], true);
}
