//! Help, completions and bad usage.

use crate::support::{Lab, Outcome};

#[test]
fn help_lists_the_exit_codes_and_bad_usage_exits_with_2() {
    let lab = Lab::new();
    lab.run("--help").exits(0).says("2  a mistake in the command or in a file");
    lab.run("reprot x").exits(2).says("report");
    lab.run("report nowhere").exits(2).says("`nowhere` does not exist");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Lab::new().run(&format!("completions {shell}")).exits(0).says("report");
    }
}

#[test]
fn a_closed_standard_output_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Lab::new().command(&["completions", "bash"]).stdout(writer).output().unwrap();
    assert_eq!(Outcome::from(output).exits(0).stderr, "");
}

#[test]
fn a_file_in_the_wrong_place_or_misspelt_is_named_with_its_fix() {
    let lab = Lab::new();
    lab.write("libecu.so", [0x7f, 0, 1]).write("ecu.fmu", "PK").write("log.csv", "time,speed\n0,0\n1,1\n");
    lab.write("car.py", "import sys\n").write("ecu.h", "").run("init").exits(0);
    let cases = [
        ("run libecu.so", "dopetest init --library"),
        ("simulate ecu.fmu", "dopetest init --fmu"),
        ("run ecu.model", "is a model, not a scenario"),
        ("trip log.csv scenario.toml", "take the scenario first"),
        ("inspect log.csv scenario.toml", "put --scenario before it"),
        ("inspect lgo.csv", "did you mean `log.csv`?"),
        ("run scenario", "did you mean `scenario.toml`?"),
        ("init new --library libceu.so --header ecu.h", "did you mean `libecu.so`?"),
        ("init libecu.so", "with --library or --fmu"),
        ("init new --screening --column sped=v", "did you mean `speed`?"),
    ];
    for (command, fix) in cases {
        lab.run(command).exits(2).says(fix);
    }
}

#[test]
fn help_needs_no_private_vocabulary() {
    let lab = Lab::new();
    let overview = lab.run("--help").stdout;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|line| line[2..].split(' ').next()).filter(|it| !it.is_empty()).collect();
    assert!(commands.contains(&"monitor"), "{commands:?}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = lab.run(&format!("{command} --help")).exits(0).stdout.to_lowercase();
        for word in ["witness", "shrink", "campaign", "cold start", "landlock", "manifest"] {
            assert!(!help.contains(word), "`{command} --help` says `{word}`");
        }
    }
}
