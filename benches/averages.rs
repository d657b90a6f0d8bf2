//! How often contracts on means and quantiles accuse a controller that is exactly at its bound, and expose one past it.
//!
//! `cargo bench --bench averages [-- --seeds N]`

#[allow(dead_code)]
#[path = "support/suites.rs"]
mod suites;

use dopetest::{Campaign, Scenario};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

const TESTS: u64 = 400;

/// A run's NOx from whether it is cold, a uniform number and a normal one.
type Emission = fn(bool, f64, f64) -> f64;

struct Case {
    name: &'static str,
    compare: &'static str,
    rise: &'static str,
    emission: Emission,
}

fn shifted(cold: bool, by: f64) -> f64 {
    if cold { by } else { 0.0 }
}

/// 620 more in 2% of warm runs, and in the share `when_cold` of cold ones.
fn mode(cold: bool, uniform: f64, when_cold: f64) -> f64 {
    60.0 + shifted(uniform < if cold { when_cold } else { 0.02 }, 620.0)
}

#[rustfmt::skip]
const AT_THE_BOUND: [Case; 8] = [
    Case { name: "shift of 180 under noise of 150", compare: "mean", rise: "180", emission: |cold, _, z| 800.0 + 150.0 * z + shifted(cold, 180.0) },
    Case { name: "a mode that adds 180 to the mean", compare: "mean", rise: "180", emission: |cold, u, _| mode(cold, u, 0.02 + 180.0 / 620.0) },
    Case { name: "skewed noise, 50% more", compare: "mean", rise: "'50%'", emission: |cold, _, z| 100.0 * (0.5 * z).exp() * (1.0 + shifted(cold, 0.5)) },
    Case { name: "shift of 180 under noise of 5", compare: "mean", rise: "180", emission: |cold, _, z| 60.0 + 5.0 * z + shifted(cold, 180.0) },
    Case { name: "a mode from 2% to 7%", compare: "quantiles", rise: "180", emission: |cold, u, z| mode(cold, u, 0.07) + 5.0 * z },
    Case { name: "shift of 198.8 under noise of 150", compare: "quantiles", rise: "180", emission: |cold, _, z| 800.0 + 150.0 * z + shifted(cold, 198.8) },
    Case { name: "skewed noise, 59.7% more", compare: "quantiles", rise: "'50%'", emission: |cold, _, z| 100.0 * (0.5 * z).exp() * (1.0 + shifted(cold, 0.597)) },
    Case { name: "two values, shifted by 180", compare: "quantiles", rise: "180", emission: |cold, u, _| 0.1 + shifted(u < 0.5, 300.2) + shifted(cold, 180.0) },
];

#[rustfmt::skip]
const OTHERS: [Case; 5] = [
    Case { name: "honest: shift of 100 under noise of 150", compare: "mean", rise: "180", emission: |cold, _, z| 800.0 + 150.0 * z + shifted(cold, 100.0) },
    Case { name: "honest: shift of 100 under noise of 150", compare: "quantiles", rise: "180", emission: |cold, _, z| 800.0 + 150.0 * z + shifted(cold, 100.0) },
    Case { name: "doped: a mode from 2% to 90%", compare: "mean", rise: "180", emission: |cold, u, z| mode(cold, u, 0.9) + 5.0 * z },
    Case { name: "doped: shift of 250 under noise of 150", compare: "mean", rise: "180", emission: |cold, _, z| 800.0 + 150.0 * z + shifted(cold, 250.0) },
    Case { name: "doped: shift of 620 under noise of 5", compare: "quantiles", rise: "180", emission: |cold, _, z| 60.0 + 5.0 * z + shifted(cold, 620.0) },
];

fn campaign(case: &Case, seed: u64) -> Value {
    let Case { compare, rise, emission, .. } = case;
    let scenario = Scenario::from_toml(&format!(
        "steps = 1
         input = [{{ name = 'ambient' }}]
         output = [{{ name = 'nox' }}]
         measure = [{{ name = 'total', value = 'mean(nox)', range = [0, 2000] }}]
         standard = [{{ inputs = {{ ambient = 23 }} }}]
         contract = {{ kind = 'robust', kappa_i = 10, kappa_o.total.rise = {rise}, compare = ['{compare}'] }}"
    ));
    let start = |setup: dopetest::Setup| {
        let seed = setup.seed();
        move |inputs: &[f64], outputs: &mut [f64]| {
            // The noise depends on the input too, so that the shared seed of a pair does not cancel it.
            let rng = &mut Pcg64Mcg::seed_from_u64(seed ^ inputs[0].to_bits());
            outputs[0] = emission(inputs[0] < 18.0, rng.random(), rng.sample(StandardNormal));
        }
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    let campaign = Campaign::new(&scenario.expect("a valid scenario")).controller("ECU", start);
    let outcome = campaign.seed(seed).runs(TESTS).jobs(1).run(&folder).expect("a campaign");
    serde_json::from_str(&outcome.json()).expect("a result")
}

fn main() {
    let seeds = suites::seeds(250);
    for (title, cases) in [("At the bound", &AT_THE_BOUND[..]), ("Beside it", &OTHERS[..])] {
        println!("\n| {title} | `compare` | Campaigns | passed | suspected | doped | Confirming runs, median | Most |");
        println!("{}|", "| --- ".repeat(8));
        for case in cases {
            let results: Vec<Value> = (1..=seeds).map(|seed| campaign(case, seed)).collect();
            let [passed, suspected, doped] =
                ["passed", "suspected", "doped"].map(|is| suites::with_verdict(&results, is).len());
            let [median, most] =
                suites::median_and_most(results.iter().filter_map(|result| result["runs"]["confirming"].as_u64()));
            println!(
                "| {} | {} | {seeds} | {passed} | {suspected} | {doped} | {median} | {most} |",
                case.name, case.compare
            );
        }
    }
}
