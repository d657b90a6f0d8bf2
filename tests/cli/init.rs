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

const HEADER: &str = "typedef struct {
        float Ambient;    /**< Ambient temperature [K] */
        float rpm;        /**< Engine speed [1/min] */
    } Inputs;
    typedef struct { float dose; } Outputs;
    void ecu_step(const Inputs *in, Outputs *out);";

#[test]
fn stated_units_are_taken_over_and_converted_and_no_other_is_guessed() {
    let lab = Lab::new();
    let code = "#include \"ecu.h\"\nvoid ecu_step(const Inputs *in, Outputs *out) { out->dose = in->Ambient; }";
    lab.write("ecu.h", HEADER).write("ecu.c", code).cc(&["-shared", "-fPIC", "ecu.c", "-o", "libecu.so"]);
    let plant = "input speed    # Road speed in m/s\ninput ambient    # degC\ninput dose\n\
                 output nox_out    # g/s\nnox_out := 0.01 * speed / 1000";
    let init = "--library libecu.so --header ecu.h --plant";
    lab.write("van.model", plant)
        .run(&format!("init a {init} van.model"))
        .exits(0)
        .says("No unit is stated for `dose`.");
    let scenario = lab.read("a/scenario.toml");
    for lines in ["label = \"road speed\"\nunit = \"m/s\"", "# rpm = 0    # engine speed, in 1/min", "\n# unit = \"\""]
    {
        assert!(scenario.contains(lines), "{lines} is not in {scenario}");
    }
    // The plant emits 0.01 g/km at any speed, and the ECU hands on its 23 °C in kelvin.
    let run = lab.run("simulate a/scenario.toml").exits(0).says("nox_per_km: 10 mg/km").says("0,0,23,0,296.1");
    assert!(!run.stderr.contains("times too"), "{}", run.stderr);

    lab.write("van.model", plant.replace('#', "\n#")).run(&format!("init b {init} van.model")).exits(0);
    assert!(!lab.read("b/scenario.toml").contains("\nunit"));
    let listed = "input speed, ambient    # mph, K\ninput dose, flag    # mg/s\noutput nox\nnox := speed";
    lab.write("van.model", listed).run(&format!("init e {init} van.model")).says("for `flag`, `nox` and `dose`.");
    assert!(lab.read("e/scenario.toml").contains("\nambient = 296.15\n"));
    lab.write("van.model", plant.replace("ambient", "Ambient"));
    lab.run(&format!("init c {init} van.model")).exits(0).says("`Ambient` is provided in degC, but read in K.");
    lab.write("van.py", "import sys").run(&format!("init d {init} van.py")).exits(2).says("neither an FMU nor");
}

#[test]
fn a_screening_programme_takes_the_labs_columns_and_limit() {
    let lab = Lab::new();
    lab.run("init --screening --limit 125 --column speed=v --column speed=Rolle --column nox=NO_x_tp").exits(0);
    assert!(lab.read("cool.toml").contains("\nlimit = 125\n"));
    lab.write(
        "log.csv",
        "time,Rolle [km/h],ambient [degC],NO_x_tp [g/s]\n0,36,20,0.001\n1,36,20,0.001\n2,36,20,0.001\n",
    );
    lab.run("inspect log.csv --scenario road.toml").exits(0).says("100 mg/km");
}
