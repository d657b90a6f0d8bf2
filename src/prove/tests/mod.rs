mod arithmetic;
mod verdicts;

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use super::*;

const LIMITS: Limits = Limits { time: Duration::from_secs(300), unroll: 64 };

static SOLVER: LazyLock<Solver> = LazyLock::new(|| {
    Solver::find(None, Default::default()).unwrap_or_else(|error| panic!("{error}\n./test obtains one by itself"))
});

/// `x` in [0, 2], standard up to 1, and one output `y`.
const SIGNALS: &str = "[[input]]\nname = 'x'\nrange = [0, 2]\n[[output]]\nname = 'y'\n[[standard]]\nwhere = 'x <= 1'\n";
const ROBUST: &str = "kind = 'robust'\nkappa_i = 0.5\nkappa_o = 1";

fn scenario(model: &str, rest: &str) -> Scenario {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.model"), model).unwrap();
    fs::write(folder.path().join("s.toml"), format!("steps = 1\n[controller]\nmodel = 'm.model'\n{rest}")).unwrap();
    Scenario::load(folder.path().join("s.toml")).unwrap_or_else(|error| panic!("{error}"))
}

fn simple(body: &str, contract: &str) -> Scenario {
    scenario(&format!("input x\noutput y\n{body}"), &format!("{SIGNALS}[contract]\n{contract}"))
}

fn proved(scenario: &Scenario) -> (Conclusion, Proof) {
    prove(scenario, &SOLVER, LIMITS).unwrap_or_else(|error| panic!("{error}"))
}
