//! The crate as a library.

use dopetest::{Campaign, Outcome, Scenario, Verdict};

use crate::models::{REACTIVE, lab};
use crate::support::Lab;

const CONTRACT: &str = "contract = { kind = 'robust', kappa_i = 5, kappa_o = 6 }";

#[test]
fn a_campaign_gives_what_the_command_gives() {
    let lab = lab("input x\noutput y\ny := if x > 3 then 9 else x", &[REACTIVE, CONTRACT]);
    let mut outcome = Campaign::new(&Scenario::load(lab.path("s.toml")).unwrap()).seed(3).run(lab.path("a")).unwrap();
    lab.run("run s.toml --seed 3 --out b --report none").exits(1);
    assert_eq!(lab.result("a")["findings"], lab.result("b")["findings"]);
    assert_eq!(Outcome::open(lab.path("b")).unwrap().summary(), outcome.summary());
    outcome.draw_report().unwrap();
    assert!(lab.path("a/report.pdf").exists() && outcome.findings()[0].witness_file.exists());
    lab.run("replay a").exits(1);
}

#[test]
fn supplied_code_gets_its_parameters_and_a_panic_is_a_finding() {
    let (lab, text) = (Lab::new(), format!("{REACTIVE}\n{CONTRACT}\nparameters.market = ['eu', 'uk']"));
    let campaign = |failing: &'static str| {
        Campaign::new(&Scenario::from_toml(&text).unwrap()).seed(1).runs(100).controller("code", move |setup| {
            let is_failing = setup.parameter("market").unwrap() == failing;
            move |inputs: &[f64], outputs: &mut [f64]| {
                assert!(!is_failing || inputs[0] < 4.0, "overheated");
                outputs[0] = inputs[0];
            }
        })
    };
    assert_eq!(campaign("us").run(lab.path("a")).unwrap().verdict(), Verdict::Passed);
    let finding = campaign("uk").run(lab.path("b")).unwrap().findings().remove(0);
    assert_eq!((finding.kind.as_str(), &finding.inputs[..]), ("crash", &["x".to_owned()][..]));
    assert!(campaign("us").run(lab.path("a")).is_err());
}

#[test]
fn an_output_that_supplied_code_leaves_unset_is_a_fault() {
    let scenario = Scenario::from_toml(&format!("{REACTIVE}\n{CONTRACT}")).unwrap();
    let forgetful = |_: dopetest::Setup| {
        let mut is_first = true;
        move |inputs: &[f64], outputs: &mut [f64]| {
            if std::mem::take(&mut is_first) || inputs[0] < 4.0 {
                outputs[0] = 1.0;
            }
        }
    };
    let outcome = Campaign::new(&scenario).seed(1).controller("code", forgetful).run(Lab::new().path("r")).unwrap();
    assert_eq!(outcome.findings()[0].kind, "invalid-output");
}
