//! Kinds of files that labs bring: each is read rightly, or the user is told what is in doubt.

use crate::support::{Lab, Outcome};

const SIGNALS: &str = "
controller.model = 'echo.model'
output = [{ name = 'nox' }]
measure = [{ name = 'km', value = 'integral(speed / 3600)' }, { name = 'top', value = 'max(speed)' }]
contract = { kind = 'robust', kappa_i = 5, kappa_o = { nox = 50 } }
";

fn lab(file: &str, speed_keys: &str, standard: &str) -> Lab {
    let lab = Lab::new();
    let scenario =
        format!("{SIGNALS}input = [{{ name = 'speed', unit = 'km/h', {speed_keys} }}]\nstandard = [{{ {standard} }}]");
    lab.write("s.toml", scenario).write("echo.model", "input speed\noutput nox\nnox := speed\n").write("f.txt", file);
    lab
}

fn as_cycle(file: &str, keys: &str) -> Outcome {
    lab(file, "", &format!("inputs.speed = {{ file = 'f.txt', {keys} }}")).run("simulate s.toml")
}

fn as_recording(file: &str, speed_keys: &str, flags: &str) -> Outcome {
    lab(file, speed_keys, "inputs.speed = [0]").run(&format!("inspect f.txt --scenario s.toml {flags}"))
}

fn table(header: &str, rows: u32, row: impl Fn(u32) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, index| text + &row(index) + "\n")
}

#[track_caller]
fn assert_no_warning(outcome: Outcome) {
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
}

#[test]
fn a_unit_is_found_in_a_joined_name_and_in_a_heading_that_is_not_split() {
    let joined = table("cycSecs,cycMps,cycGrade", 100, |row| format!("{row},10,0"));
    assert_no_warning(as_cycle(&joined, "column = 'cycMps'").exits(0).says("km: 1\n").says("top: 36"));
    let unsplit = table("Highway schedule\nTest Time, secs Target Speed, mph", 100, |row| format!("{row}\t40.0"));
    assert_no_warning(as_cycle(&unsplit, "").exits(0).says("top: 64.37"));
}

#[test]
fn what_a_file_leaves_open_is_said_by_every_command() {
    let file = table("Speeds are in mph\n\nspeed,nox", 20, |_| "40,1".to_owned());
    let as_test = lab(&file, "", "recording = 'std.csv'");
    as_test.write("std.csv", table("time,speed [km/h],nox", 20, |row| format!("{row},41,1")));
    let as_standard = lab(&file, "", "recording = 'f.txt'");
    let outcomes = [
        as_test.run("monitor s.toml f.txt --report none"),
        as_test.run("inspect f.txt --scenario s.toml"),
        as_test.run("inspect f.txt"),
        as_test.run("simulate s.toml f.txt"),
        as_standard.run("run s.toml --runs 5 --report none"),
        as_cycle(&file, "column = 'speed'"),
    ];
    for outcome in outcomes {
        outcome.exits(0).says("line 1 mentions mph").says("No column is the time");
    }
    assert_no_warning(as_cycle(&file, "column = 'speed', column_unit = 'mph', time = 'none'").says("top: 64.37"));
    as_cycle("time,speed\n0,1\n1,2\n", "").exits(0).says("No unit is stated for `speed`");
    let bare = lab("time,speed,nox\n0,1,1\n1,2,1\n", "", "recording = 'f.txt'");
    bare.write("s.toml", bare.read("s.toml").replace("controller.model", "# "));
    bare.run("monitor s.toml f.txt --report none").exits(0).says("f.txt: No unit is stated for `speed`");
    as_recording("time speed nox\n0 1 1\n1 2\n2 3\n3 1 1\n4 1 1\n", "", "").exits(0).says("first on line 3");
}

#[test]
fn a_route_over_distance_and_a_wrapped_trace_are_refused() {
    for header in ["<s>,<v>", "distance [m],v", "s,v"] {
        as_cycle(&table(header, 90, |row| format!("{row},36")), "column = 'v'").exits(2).says("distance-based");
    }
    for keys in ["", "column = 1"] {
        as_cycle("0\t1\t2\t3\n4\t5\t6\n5\t4\t3\t2\n1\t0\n", keys).exits(2).says("rows differ in length");
        as_cycle("5.5 6 7\n9.5 8 7\n6.5 5 4\n0\n", keys).exits(2).says("a line of its own");
    }
}

#[test]
fn two_rows_of_one_time_are_a_jump() {
    let run = as_cycle("time,speed [km/h]\n0,0\n10,0\n10,50\n20,50\n", "").exits(0);
    run.says("\n5,0,0\n").says("\n9,0,0\n10,50,50\n").says("\n15,50,50\n");
}

#[test]
fn a_comma_and_a_space_are_one_separator() {
    as_cycle(&table("phase, time, speed", 100, |row| format!("bag 1, {row}, 36.0")), "").exits(0).says("km: 1\n");
}

#[test]
fn bursts_coarse_clocks_and_packed_clocks_keep_the_distance() {
    let bursts = table("time,speed,nox", 200, |row| format!("{}.00{},36,2", row / 2, row % 2));
    let run = as_recording(&bursts, "", "").exits(0).says("km = 1\n");
    assert!(!run.stdout.contains("filled"), "{}", run.stdout);

    let coarse = table("ENGINE_UPTIME (),SPEED (),NOX ()", 200, |row| format!("{},36,2", row / 4 * 2));
    as_recording(&coarse, "", "").exits(2).says("set `time = 1`");
    as_recording(&coarse, "", "--set time=1").exits(0).says("km = 1\n");

    let clock = |second: u32| format!("10{:02}{:02}.00 036.000 2", 14 + second / 60, second % 60);
    let packed = table("time speed nox", 100, |row| clock(row + 30));
    as_recording(&packed, "", "").exits(0).says("HHMMSS").says("km = 1\n");
}

#[test]
fn a_source_may_stand_before_the_unit() {
    let file = table("Time (s),Speed (GPS)(km/h),Speed (OBD)(km/h),NOx(mg/s)", 100, |row| format!("{row},35,36,2"));
    as_recording(&file, "source = 'OBD'", "").exits(0).says("km = 1\n");
    as_recording(&file, "", "").exits(2).says("source = \"GPS\"");
}

#[test]
fn a_raw_can_trace_is_named() {
    let trace = "date Sat Mar 02 10:00:00.000 am 2024\nbase hex  timestamps absolute\n";
    as_recording(trace, "", "").exits(2).says("raw CAN trace (ASC)").says("DBC");
}

#[test]
fn simulate_reads_a_log_by_the_scenarios_keys_and_a_witness_as_it_was_written() {
    let lab = lab("time,v\n0,50\n1,50\n", "column = 'v', column_unit = 'mph'", "inputs.speed = [0]");
    lab.run("simulate s.toml f.txt").exits(0).says("top: 80.47").says("converted from mph");
    lab.run("simulate s.toml f.txt --set column_unit.speed=m/s").exits(0).says("top: 180");
    lab.write("own.csv", "time,speed\n0,50\n1,50\n").run("simulate s.toml own.csv").exits(0).says("top: 50");
    lab.write("1/witness.csv", "time,speed\n0,50\n1,50\n").write("1/pair.json", "{}");
    assert_no_warning(lab.run("simulate s.toml 1/witness.csv").exits(0).says("top: 50"));
}

#[test]
fn a_us_cycle_allows_its_driver_two_miles_an_hour() {
    for (cycle, is_followed) in [("hwfet", true), ("nedc", false)] {
        let lab = lab("", "", &format!("inputs.speed.cycle = '{cycle}'"));
        let speeds = lab.run("simulate s.toml --json").json()[0]["inputs"]["speed"].as_array().unwrap().clone();
        let row = |at: u32| format!("{at},{},1", speeds[at as usize].as_f64().unwrap() + 2.6);
        let file = table("time,speed [km/h],nox", speeds.len() as u32, row);
        let lab = self::lab(&file, "", &format!("recording = 'f.txt', cycle = '{cycle}'"));
        let result = &lab.run("monitor s.toml f.txt --report none --json").exits(0).json()[0];
        assert_eq!(result["monitor"]["standards"][0]["driving"][0]["samples_outside"] == 0, is_followed);
    }
}
