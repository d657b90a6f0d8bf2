//! Help, completions and bad usage.

use crate::support::{Lab, Outcome};

#[test]
fn help_lists_the_exit_codes_and_bad_usage_exits_with_2() {
    let lab = Lab::new();
    lab.run("--help").exits(0).says("2  bad usage or a bad file");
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
