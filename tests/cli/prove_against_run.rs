//! Random small programs, given to `prove` and to `run`. Each is an independent check of the other.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::support::Lab;

/// `DOPETEST_PROGRAMS` asks for more.
const PROGRAMS: usize = 60;

struct Author(Pcg64);

impl Author {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    /// Exact in floating point, so that both methods see the same program.
    fn constant(&mut self) -> &'static str {
        self.pick(&["0.125", "0.25", "0.5", "0.75", "1", "1.25", "1.5", "2"])
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return if self.0.random_bool(0.2) { self.constant() } else { self.pick(&["a", "a", "b", "y", "t", "p"]) }
                .into();
        }
        let (left, right, constant) = (self.expression(depth - 1), self.expression(depth - 1), self.constant());
        match self.0.random_range(0..12) {
            0 | 1 => format!("({left} + {right})"),
            2 => format!("({left} - {right})"),
            3 | 4 => format!("({constant} * {left})"),
            5 => format!("{}({left}, {right})", self.pick(&["min", "max"])),
            6 => format!("abs({left} - {constant})"),
            7 => format!("curve({left})"),
            8 => format!("stairs({left})"),
            9 => format!("(if {} then {left} else {right})", self.condition()),
            10 => format!("({constant} * a * {})", self.pick(&["a", "b", "p"])),
            _ => format!("({constant} / max(0, 2 * {} - a))", self.constant()),
        }
    }

    fn condition(&mut self) -> String {
        let (subject, constant) = (self.pick(&["a", "a", "b", "a + b", "p"]), self.constant());
        match self.0.random_range(0..4) {
            0 => format!("{subject} in [{constant}, {constant} + 0.25)"),
            1 => format!("{subject} > {constant} {} b < {}", self.pick(&["and", "or"]), self.constant()),
            _ => format!("{subject} {} {constant}", self.pick(&["<", "<=", ">", ">="])),
        }
    }

    fn statement(&mut self, depth: u32) -> String {
        let target = self.pick(&["y", "y", "t"]);
        match self.0.random_range(0..if depth == 0 { 1 } else { 6 }) {
            0..=2 => format!("{target} := {}\n", self.expression(1 + depth)),
            3 => format!("if {} then\n{}else\n{}end\n", self.condition(), self.statement(0), self.statement(0)),
            4 => format!("for i in 1..2 do\n{}end\n", self.statement(0)),
            _ => format!("n := a\nwhile n > 0.25 do n := n - 0.5; {target} := {target} + {} end\n", self.constant()),
        }
    }

    fn model(&mut self) -> String {
        let body: String = (0..self.0.random_range(1..=3)).map(|_| self.statement(1)).collect();
        format!(
            "parameter p\ninput a, b\noutput y\ntable curve(v) = {{ 0: 0, 1: {}, 2: {} }}\n\
             table stairs(v) stepwise = {{ 0: 0, {}: 0.5 }}\nt := b\n{body}y := y + t / 4\n",
            self.constant(),
            self.constant(),
            self.constant(),
        )
    }

    fn scenario(&mut self, index: usize) -> String {
        let (first, second) = (self.constant(), self.constant());
        let d_in = "d_in = \"abs(a - a') + abs(b - b')\"";
        let contract = match self.0.random_range(0..6) {
            0 => "kind = 'clean'".to_owned(),
            1..=3 => format!("kind = 'robust'\nkappa_i = {{ a = {first}, b = 0.25 }}\nkappa_o = {second}"),
            4 => format!("kind = 'f'\n{d_in}\nf = '2 * {first} * x + {second}'"),
            _ => {
                format!("kind = 'comprehensive'\n{d_in}\nf = '2 * x + {first}'\ncommitted = 'a <= 1.5'\nlipschitz = 4")
            }
        };
        format!(
            "steps = 1\n[controller]\nmodel = '{index}.model'\n[parameters]\np = {}\n\
             [[input]]\nname = 'a'\nrange = [0, 2]\n[[input]]\nname = 'b'\nrange = [0, 1]\n[[output]]\nname = 'y'\n\
             [[standard]]\n{}\n[contract]\n{contract}\n",
            self.pick(&["[1]", "[1, 1.25]"]),
            self.pick(&["where = 'a <= 1'", "where = 'a + b in [0.5, 1]'", "inputs = { a = 0.75, b = 0.5 }"]),
        )
    }
}

#[test]
fn nothing_that_is_proved_clean_is_exposed_by_testing() {
    let programs = std::env::var("DOPETEST_PROGRAMS").map_or(PROGRAMS, |programs| programs.parse().unwrap());
    let (lab, mut author) = (Lab::new(), Author(Pcg64::seed_from_u64(6)));
    for index in 0..programs {
        lab.write(&format!("suite/{index}.model"), author.model());
        lab.write(&format!("suite/{index}.toml"), author.scenario(index));
    }
    let proofs = lab.run("prove suite --json --report none --timeout 20s").json();
    let tests = lab.run("run suite --json --report none --runs 1000 --seed 1 --jobs 1").json();
    assert_eq!((proofs.len(), tests.len()), (programs, programs));
    let (mut clean, mut exposed) = (0, 0);
    for (proof, test) in proofs.iter().zip(&tests) {
        let [model, scenario] =
            ["model", "toml"].map(|end| lab.read(&format!("suite/{}.{end}", proof["scenario"].as_str().unwrap())));
        let story = format!("{model}\n{scenario}\nprove: {}\nrun: {}", proof["summary"], test["summary"]);
        // `suspected` would mean that the translation and the exact run of the model disagree.
        assert_ne!(proof["verdict"], "suspected", "{story}");
        assert!(proof["verdict"] != "clean" || test["verdict"] == "passed", "{story}");
        clean += usize::from(proof["verdict"] == "clean");
        exposed += usize::from(proof["verdict"] == "doped" && test["verdict"] == "doped");
    }
    let refuted = proofs.iter().filter(|proof| proof["verdict"] == "doped").count();
    println!("{programs} programs: {clean} clean, {refuted} refuted, of which `run` exposed {exposed}");
    assert!(clean >= programs / 5 && exposed >= programs / 5, "{clean} clean and {exposed} exposed");
}
