//! Campaigns that are cut short and continued with `--resume`.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::ecu::{CLEAN, DOPED, MODEL, SLOW_COMMAND, finish, scenario, wait_until};
use crate::support::{Lab, Outcome};

fn press_ctrl_c(child: &Child) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
}

#[test]
fn killed_at_twenty_random_moments_a_campaign_ends_as_an_unbroken_one() {
    let (lab, mut rng) = (Lab::new(), rand_pcg::Pcg64::seed_from_u64(9));
    let command = "fuzz lab/ecu.toml --seed 5 --runs 500 --report none";
    let unbroken = lab.ecu("lab", SLOW_COMMAND, DOPED).start(&format!("{command} --jobs 8 --out unbroken"));
    let (mut kills, mut campaigns, mut checkpoints) = (0, 1, 0);
    loop {
        let out = format!("broken{campaigns}");
        let mut child = lab.start(&format!("{command} --jobs {} --resume --out {out}", rng.random_range(3..8)));
        if kills < 20 {
            let checkpoint = || std::fs::read(lab.path(&out).join("work/checkpoint")).ok();
            let before = checkpoint();
            checkpoints += usize::from(before.is_some());
            // However slow the machine, some kills come after new work was saved.
            wait_until(|| kills % 5 != 2 || checkpoint() != before || child.try_wait().unwrap().is_some());
            std::thread::sleep(Duration::from_millis(rng.random_range(0..400)));
            child.kill().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        match output.status.signal() {
            Some(_) => kills += 1,
            None => {
                Outcome::from(output).exits(1);
                if kills == 20 {
                    break;
                }
                campaigns += 1;
            }
        }
    }
    finish(unbroken).exits(1);
    assert!(checkpoints > 0);
    (1..=campaigns).for_each(|campaign| lab.assert_alike("unbroken", &format!("broken{campaign}")));
}

#[test]
fn ctrl_c_leaves_a_result_that_is_no_pass_and_resumes_only_unchanged() {
    let lab = Lab::new();
    let command = "run lab/ecu.toml --runs 400 --jobs 3 --report none";
    let unbroken = lab.ecu("lab", SLOW_COMMAND, CLEAN).start(&format!("{command} --seed 5 --out unbroken"));
    let child = lab.start(&format!("{command} --seed 5 --out r"));
    wait_until(|| lab.path("r/work/checkpoint").exists());
    press_ctrl_c(&child);
    finish(child).exits(4).says("interrupted").says("--resume --out r");
    finish(unbroken).exits(0);
    lab.run("replay r --verify-only").exits(0);

    let resume = format!("{command} --out r --resume");
    lab.run(&format!("{command} --out r")).exits(2).says("holds unfinished work");
    lab.run(&format!("{resume} --seed 6")).exits(2).says("another --seed, 5");
    lab.write("lab/ecu.toml", scenario(SLOW_COMMAND).replace("= 3", "= 4"))
        .run(&resume)
        .exits(2)
        .says("ecu.toml` has changed");
    lab.ecu("lab", SLOW_COMMAND, DOPED).run(&resume).exits(2).says("the controller has changed");
    lab.ecu("lab", SLOW_COMMAND, CLEAN).write("lab/cycle.csv", "time,speed\n0,0\n1,9\n");
    lab.run(&resume).exits(2).says("cycle.csv` has changed");

    lab.ecu("lab", SLOW_COMMAND, CLEAN).run(&resume).exits(0);
    lab.assert_alike("unbroken", "r");
    lab.run(&resume).exits(0).says("finished already");
    assert!(!lab.path("r/work").exists());
}

/// A limit on the size of files fails a write half-way as a full disk does, and needs no root.
#[test]
fn a_full_disk_is_named_and_loses_nothing() {
    let lab = Lab::new();
    let command = "fuzz lab/ecu.toml --seed 5 --runs 300 --report pdf --resume --out";
    lab.ecu("lab", MODEL, DOPED).run(&format!("{command} unbroken")).exits(1);
    for blocks in [0, 1, 16, 64] {
        let mut cramped = Command::new("sh");
        cramped.arg("-c").arg(format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {command} r{blocks}"));
        cramped.arg(env!("CARGO_BIN_EXE_dopetest")).current_dir(lab.path("")).env("DOPETEST_LAB", "");
        Outcome::from(cramped.output().unwrap()).exits(2).says("file too large");
        lab.run(&format!("{command} r{blocks}")).exits(1);
        lab.assert_alike("unbroken", &format!("r{blocks}"));
        assert!(lab.path(&format!("r{blocks}/report.pdf")).exists());
    }
}

#[test]
fn an_interrupted_suite_keeps_what_it_finished() {
    let lab = Lab::new();
    lab.ecu("lab/a", MODEL, CLEAN).ecu("lab/b", SLOW_COMMAND, CLEAN).ecu("lab/c", MODEL, DOPED);
    let command = "run lab --seed 5 --runs 150 --jobs 4 --report none --out r --resume";
    let child = lab.start(command);
    wait_until(|| lab.path("r/b-ecu/work/rows").exists());
    press_ctrl_c(&child);
    finish(child).exits(4);
    assert!(lab.read("r/suite.json").contains("Not run"));
    let first = lab.result("r/a-ecu");
    let results = lab.run(&format!("{command} --json")).exits(1).json();
    assert_eq!((&results[0], &results[1]["runs"]["tests"], results.len()), (&first, &150.into(), 3));
}
