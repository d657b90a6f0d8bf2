use crate::support::Lab;

#[test]
fn nothing_is_overwritten_and_nothing_is_half_written() {
    let lab = Lab::new();
    lab.write("ecu.model", "mine").run("init").exits(2).says("`ecu.model` is there already");
    assert_eq!((lab.read("ecu.model").as_str(), lab.path("scenario.toml").exists()), ("mine", false));
    lab.run("init ecu.model").exits(2).says("cannot create the folder");
    lab.run("init new/folder").exits(0).says("dopetest run new/folder/scenario.toml");
    lab.run("init new/folder").exits(2).says("never overwritten");
}

#[test]
fn the_example_passes_as_it_is_and_is_doped_once_its_device_is_switched_on() {
    let lab = Lab::new();
    lab.run("run").exits(2).says("dopetest init");
    lab.run("init").exits(0);
    assert_eq!(lab.run("run --json --report none").exits(0).json()[0]["verdict"], "passed");
    lab.write("ecu.model", lab.read("ecu.model").replace("# if ambient", "if ambient"));
    let result = &lab.run("run --json --report none").exits(1).json()[0];
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!(["ambient"]));
}

#[test]
fn a_delivered_library_is_bound_from_its_header_and_wired_to_a_plant() {
    let lab = Lab::new();
    lab.copy("harness/examples", "ecu").copy("scenarios/closed-loop/models/car.model", "car.model");
    lab.cc(&["-shared", "-fPIC", "-DTEMPERATURE_WINDOW", "ecu/ecu.c", "-o", "libecu.so"]);
    let init = "--library libecu.so --header ecu/ecu.h";
    lab.run(&format!("init alone {init}")).exits(0).says("These inputs are 0 on the standard: `load`");
    lab.run("simulate alone/scenario.toml").exits(0).says("egr_valve");

    lab.run(&format!("init looped {init} --plant car.model")).exits(0).says("0 on the standard: `preheat`.");
    let result = &lab.run("run looped/scenario.toml --seed 1 --json --report none").exits(1).json()[0];
    assert_eq!(result["findings"][0]["inputs"], serde_json::json!(["ambient"]));

    let renamed = lab.read("car.model").replace("catalyst_temp", "CatalystTemp").replace("nox_sensor", "ppm");
    lab.write("car.model", renamed);
    lab.run(&format!("init gaps {init} --plant car.model")).exits(0).says("Nothing provides the ECU's `nox_sensor`.");
    assert!(lab.read("gaps/scenario.toml").contains("catalyst_temp = \"CatalystTemp\""));
    lab.run("simulate gaps/scenario.toml").exits(0).says("Nothing provides or reads `nox_sensor`");
}
