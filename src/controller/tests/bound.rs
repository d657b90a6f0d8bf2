use super::*;

const BIND: &str = "library = 'foreign.so'\n[controller.bind]\n";
const INPUTS: &str = "boolean_T enabled = 1; real_T a; int16_T spare[3]; real32_T b;";
const OUTPUTS: &str = "uint8_T mode; real32_T y; int32_T steps;";

fn two_runs(folder: &Folder, binding: &str, a: [f64; 2]) -> Vec<Run> {
    let prepared = folder.prepare(&["a", "b"], &format!("{BIND}{binding}")).unwrap_or_else(|error| panic!("{error}"));
    let trace = Trace::from_columns(&[a, [4.0, 8.0]]);
    prepared.try_runs(&[trace.clone(), trace], Start::Warm).unwrap()
}

#[test]
fn every_shape_of_interface_gives_its_known_answer_in_every_run() {
    let folder = Folder::with_library("foreign");
    let crowded = "step = '''double crowded(double a, int = 1, int = 1, int = 1, int = 1, int = 1, int = 1, int = 2, \
        int = 3, double = 0, double = 0, double = 0, double = 0, double = 0, double = 0.5, double = 0.5, float b, \
        int16_t = -1, double = 7)'''";
    let generated = format!(
        "init = 'model_initialize'\nstep = 'model_step'\nglobals = {{ model_U = '{INPUTS}', model_Y = '{OUTPUTS}' }}"
    );
    let reentrant = format!(
        "step = 'void reentrant_step(const In *u, Out *y)'\nstructs = {{ In = '{INPUTS}', Out = '{OUTPUTS}' }}"
    );
    let object = "init = 'Ecu *ecu_new(void)'\nterminate = 'void ecu_free(Ecu *)'\n\
        step = ['void ecu_feed(Ecu *ecu, double a, const double *b)', 'y = double ecu_total(const Ecu *ecu)']";
    let cases = [
        ("step = 'difference'", [-6.5, -13.0]),
        ("step = 'double difference(double b, double a);'", [1.0, 2.0]),
        ("step = 'float mixed(int16_t a, float b, int8_t offset = -3)'", [3.0, 8.0]),
        ("step = 'int16_t whole(uint8_t, int32_t)'", [-2.0, -5.0]),
        ("step = 'int16_t whole(uint8_t a, int b)'\nscale = { b = 0.01, y = 0.5 }", [-199.0, -398.5]),
        ("step = 'int arrays(const float *inputs, float outputs[1])'", [6.0, 24.0]),
        (crowded, [6953.75, 6995.25]),
        (&generated, [6.0, 30.0]),
        (&reentrant, [6.0, 30.0]),
        (object, [6.0, 30.0]),
    ];
    for (binding, expected) in cases {
        for run in two_runs(&folder, binding, [1.5, 3.0]) {
            assert_eq!(succeeded(&run), expected, "{binding}");
        }
    }
}

#[test]
fn parameters_the_seed_and_the_clock_go_by_name() {
    let binding = "step = '''double context(const char *market, double gain, uint32_t seed, double time, double dt, \
        double a, double b)'''\n[parameters]\ngain = [3]\nmarket = ['eu', 'uk']";
    let runs = two_runs(&Folder::with_library("foreign"), binding, [0.0, 0.0]);
    assert_eq!([succeeded(&runs[0]), succeeded(&runs[1])], [[310_004.5, 310_058.5], [1_320_004.5, 1_320_058.5]]);
}

#[test]
fn a_status_other_than_zero_is_a_crash_at_its_step() {
    let runs = two_runs(&Folder::with_library("foreign"), "step = 'int arrays(float *inputs, float *y)'", [1.0, -1.0]);
    let fault = runs[0].fault.as_ref().unwrap();
    assert_eq!((fault.step, &*fault.cause), (Some(1), "returned 5 from `arrays`"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_binding_that_would_test_nothing_is_refused() {
    let folder = Folder::with_library("foreign");
    let generated = |inputs: &str, outputs: &str| {
        format!("step = 'int model_step(void)'\nglobals = {{ model_U = '{inputs}', model_Y = '{outputs}' }}")
    };
    let cases = [
        ("step = 'diference'", "it exports `arrays`, `context`", "did you mean `difference`?"),
        ("step = 'double difference(double a, double v)'", "supplies the argument `v`", "choose from `a`, `b`"),
        ("step = 'double difference(double a, double b = 1)'", "the input `b` is bound to nothing", "the name `b`"),
        ("step = 'void difference(double a, double b)'", "the output `y` is bound to nothing", "the name `y`"),
        ("step = 'int arrays(float *inputs, float *out)'", "supplies the argument `out`", "`outputs`"),
        ("step = 'difference'\n[parameters]\nk = [1, 2]", "the parameter `k` is bound to nothing", "the name `k`"),
        ("step = 'int whole(int8_t a, int b)'", "`a` ranges to 200, which its C type cannot hold", "`scale`"),
        ("step = 'double difference(Speed a, double b)'", "`Speed` is not a type of number", "uint16_t"),
        ("step = 'double ecu_total(Ecu *e)'", "what a `Ecu *` points to", "`init`"),
        ("step = 'model_step'", "looks like generated code", "`model_U`"),
        ("step = 'model_U'", "`model_U` is not a function", "it is a variable"),
        (&generated("float a, b", OUTPUTS), "`model_U` has 32 bytes, but 8 are declared", "all its fields"),
        (&generated(INPUTS, "uint8_T m; float why; int n"), "the output `y` is bound to nothing", "the name `y`"),
    ];
    for (binding, cause, fix) in cases {
        let message = folder.refusal(&["a", "b"], &format!("{BIND}{binding}"));
        assert!(message.contains(cause) && message.contains(fix), "{message}");
    }
}
