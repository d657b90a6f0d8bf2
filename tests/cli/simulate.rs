use std::fs::File;

use crate::support::{Lab, Outcome};

const SCENARIO: &str = "
step = 0.5
controller.model = 'gain.model'
parameters.gain = [2, 3]
input = [{ name = 'x', range = [0, 10] }]
output = [{ name = 'y' }]
measure = [{ name = 'total', unit = 'mg', value = 'integral(y)' }]
standard = [{ name = 'low', inputs.x = [1, 2] }, { name = 'high', inputs.x = [4, 5] }]
contract = { kind = 'robust', kappa_i = 1, kappa_o.y = 5 }
";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("s.toml", SCENARIO).write("gain.model", "parameter gain\ninput x\noutput y\ny := gain * x * x / x\n");
    lab
}

#[test]
fn it_runs_the_chosen_standard_with_the_chosen_parameters() {
    let lab = lab();
    let first = lab.run("simulate s.toml").exits(0);
    assert_eq!((&*first.stdout, &*first.stderr), ("time,x,y\n0,1,2\n0.5,2,4\n", "total: 3 mg\n"));
    let chosen = lab.run("simulate s.toml --standard high --parameter gain=3 --json").exits(0).json();
    assert_eq!(chosen[0]["measures"]["total"], 13.5);
    lab.run("simulate s.toml --standard hihg").exits(2).says("did you mean `high`?");
    lab.run("simulate s.toml --parameter gain=7").exits(2).says("no `gain=7`");
}

#[test]
fn it_reads_back_its_own_table_and_reports_a_fault() {
    let lab = lab();
    let table = lab.run("simulate s.toml --standard high").stdout;
    assert_eq!(lab.write("in.csv", &table).run("simulate s.toml in.csv").exits(0).stdout, table);
    lab.write("zero.csv", "time,x\n0,1\n0.5,0\n").run("simulate s.toml zero.csv").exits(4).says("at step 1");
}

#[test]
fn it_serves_runs_until_its_input_ends() {
    let lab = lab();
    let request = |samples: &[f64]| {
        let words = samples.iter().map(|sample| sample.to_le_bytes());
        [(samples.len() as u64).to_le_bytes()].into_iter().chain(words).flatten().collect::<Vec<u8>>()
    };
    let serve = |requests: &[u8]| {
        let requests = File::open(lab.write("requests", requests).path("requests")).unwrap();
        lab.command(&["simulate", "s.toml", "--serve"]).stdin(requests).output().unwrap()
    };
    let output = serve(&[request(&[3.0, 4.0]), request(&[0.0]), request(&[1.0])].concat());
    let answers = &output.stdout[output.stdout.iter().position(|byte| *byte == b'\n').unwrap() + 1..];
    let numbers: Vec<f64> = answers.as_chunks().0.iter().map(|word| f64::from_le_bytes(*word)).collect();
    assert_eq!(format!("{numbers:?}"), "[6.0, 8.0, 7.0, NaN, NaN, 2.0, 1.0]");
    Outcome::from(output).exits(0);
    Outcome::from(serve(&request(&[1.0, 2.0])[..20])).exits(2).says("cut short");
    Outcome::from(serve(b"1,2,3\n4,5,6\n")).exits(2).says("steps");
}

#[test]
fn a_table_with_units_reads_back_as_the_same_run() {
    let lab = Lab::new();
    lab.run("init").exits(0);
    let plain = lab.run("simulate").exits(0).stdout;
    let with_units = lab.run("simulate --units").exits(0).stdout;
    assert!(plain.starts_with("time,speed,ambient,nox\n"));
    assert!(with_units.starts_with("time [s],speed [km/h],ambient [degC],nox [mg/s]\n"));
    assert_eq!(lab.write("run.csv", with_units).run("simulate scenario.toml run.csv").exits(0).stdout, plain);
}
