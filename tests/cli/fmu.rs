use std::io::Write;

use zip::write::SimpleFileOptions;

use crate::support::{Lab, repository};

/// A lab with `vendor/my ecu.fmu`.
fn lab(version: u8) -> Lab {
    let lab = Lab::new();
    lab.copy("tests/controllers/fmu.c", "fmu.c").write("vendor/my ecu.fmu", "");
    lab.cc(&["-shared", "-fPIC", &format!("-DFMI={version}"), "fmu.c", "-o", "ecu.so"]);
    let system = if cfg!(target_vendor = "apple") { "darwin" } else { "linux" };
    let binary = format!("binaries/{}-{system}/ecu.{}", std::env::consts::ARCH, std::env::consts::DLL_EXTENSION);
    let mut zip = zip::ZipWriter::new(std::fs::File::create(lab.path("vendor/my ecu.fmu")).unwrap());
    for (name, content) in [
        ("modelDescription.xml", std::fs::read(repository(&format!("tests/controllers/fmu{version}.xml"))).unwrap()),
        (&binary, std::fs::read(lab.path("ecu.so")).unwrap()),
        ("resources/stored.txt", b"1".to_vec()),
    ] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(&content).unwrap();
    }
    zip.finish().unwrap();
    lab
}

fn init(lab: &Lab, folder: &str) {
    assert!(lab.command(&["init", folder, "--fmu", "vendor/my ecu.fmu"]).output().unwrap().status.success());
}

#[test]
fn init_names_the_fmu_as_seen_from_the_new_scenario() {
    let lab = lab(3);
    for (folder, path) in [(".", "vendor/my ecu.fmu"), ("vendor", "my ecu.fmu"), ("a/b", "../../vendor/my ecu.fmu")] {
        init(&lab, folder);
        assert!(lab.read(&format!("{folder}/scenario.toml")).contains(&format!("fmu = \"{path}\"")), "{folder}");
    }
    assert_eq!(lab.run("simulate a/b/scenario.toml --json").exits(0).json()[0]["outputs"]["y"][0], 100_100.0);
    lab.run("init elsewhere --fmu fmu.c").exits(2).says("is not an FMU");
    assert!(!lab.path("elsewhere").exists());
}

#[test]
fn check_branches_from_an_fmus_saved_states_up_to_the_length_of_a_test() {
    for version in [2, 3] {
        let lab = lab(version);
        let scenario = |kappa: u32| {
            format!(
                "steps = 5\ncontroller = {{ fmu = 'vendor/my ecu.fmu', deterministic = true }}\n\
                 input = [{{ name = 'x', range = [0, 3], grid = 1 }}]\noutput = [{{ name = 'total' }}]\n\
                 standard = [{{ where = 'G(x == 0)' }}]\ncontract = {{ kind = 'robust', kappa_i = 2, kappa_o = {kappa} }}"
            )
        };
        let check = |kappa, exit| {
            lab.write("s.toml", scenario(kappa)).run("check s.toml --json --report none").exits(exit).json().remove(0)
        };
        let bounded = check(10, 0);
        assert_eq!((&bounded["verdict"], &bounded["exhaustive"]["depth"]), (&"passed".into(), &5.into()));
        // Run from its start, it would have a state for each of the 364 sequences.
        assert!(bounded["exhaustive"]["states"].as_u64().unwrap() < 250, "{bounded}");
        assert_eq!(check(9, 1)["findings"][0]["step"], 4);
    }
}
