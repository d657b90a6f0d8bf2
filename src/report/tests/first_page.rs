//! What a reader must be able to tell from the first page alone.

use super::*;
use crate::format::{DeclaredRecord, Exempted, HashedFile, Spread};

#[test]
fn the_first_page_has_the_verdict_the_contract_the_figure_and_the_warnings() {
    let contract = "While speed stays within 15 km/h";
    assert_says(
        &first_page(&examples::doped()),
        &[
            "The criterion is not met",
            "“doped”",
            contract,
            "627 mg/km",
            "Figure 1.",
            "not show intent",
            "no vehicle was measured",
        ],
    );
    assert_says(&first_page(&examples::suspected()), &["Undecided", "Confirming needs 459 runs"]);
    assert_says(&first_page(&examples::crowded()), &["is not met", "[U+50000]"]);
}

#[test]
fn a_pass_above_the_legal_limit_says_so_on_its_first_page() {
    let mut evidence = examples::passed();
    let record = &mut evidence.record;
    record.warnings.push(crate::format::Warning::new("limit-exceeded", "On the standard itself, NOx is 200 mg/km."));
    record.contract.rationale = Some("The authority's expert group".into());
    record.inputs[1].tested = Some((20.0, 30.0));
    record.inputs[1].label = Some("air".into());
    let page = first_page(&evidence);
    assert_says(&page, &["itself, NOx is 200 mg/km", "expert group", "Air from 20 to 30 °C", "600 random tests"]);
}

#[test]
fn a_pass_gives_its_conditions_and_its_confidence_once() {
    let mut evidence = examples::passed();
    let record = &mut evidence.record;
    record.inputs[1].tested = Some((13.004, 32.996));
    record.inputs[1].label = Some("cell temperature".into());
    record.contract.demand = Some("NOx may move by at most 180 mg/km.".into());
    record.summary = format!("{} {}", record.summary, record.reach_of_pass().join(" "));
    let page = first_page(&evidence);
    assert_says(
        &page,
        &["Cell temperature within 10 °C of the standard from 13 to 33 °C", "./ecu {seed} (SHA-256 9f86"],
    );
    assert_eq!(["from 13 to 33", "0.77%"].map(|phrase| page.matches(phrase).count()), [1, 1], "{page}");
}

#[test]
fn a_figure_just_above_the_legal_limit_is_printed_above_it_everywhere() {
    let mut evidence = examples::passed();
    let worst = evidence.record.worst.as_mut().unwrap();
    (worst.test_value, worst.output_distance) = (Some(80.0412), Some(14.0412));
    let text = all_words(&sections::pages(&evidence).unwrap());
    assert_says(
        &text,
        &["In one run of the worst test, nox_per_km is 80.04 mg/km, 1.001 times the limit", "66 80.04 +14.04"],
    );
    assert_lacks(&text, &["80.041"]);
    assert_eq!(first_page(&evidence).matches("80.04 mg/km").count(), 3);
}

#[test]
fn what_a_declared_strategy_exempted_is_on_the_first_page() {
    let mut evidence = examples::passed();
    let exempted = Exempted { tests: 62, past_bound: 9, worst: examples::doped().record.worst };
    evidence.record.declared = vec![DeclaredRecord { name: "Protection".into(), exempted, ..Default::default() }];
    assert_says(&first_page(&evidence), &["“Protection”", "62 tests, of which 9", "693 mg/km"]);
}

#[test]
fn an_unusual_run_of_the_standard_is_not_given_as_the_standard() {
    let mut evidence = examples::passed();
    let usual = Spread { runs: 200, mean: 20.0, deviation: 9.0 };
    evidence.closest.as_mut().unwrap().standard.spreads = vec![Some(usual)];
    let text = all_words(&sections::pages(&evidence).unwrap());
    assert_says(&text, &["nearest standard run: 66 mg/km", "200 runs, nox_per_km is 20 mg/km", "80 0.25 1.2"]);
}

#[test]
fn a_standard_is_named_without_the_account_of_its_file() {
    let mut evidence = examples::passed();
    let standard = "standard: speed follows a (1).csv (`v` (column 2); time: `t` (column 1)) and load at 2";
    evidence.record.contract.standards = vec![standard.into()];
    assert_says(&first_page(&evidence), &["Speed follows a (1).csv and load at 2."]);
}

#[test]
fn a_second_finding_and_every_file_of_the_software_are_named() {
    let mut evidence = examples::doped();
    let record = &mut evidence.record;
    let mut second = record.findings[0].clone();
    second.explanation = "It rises above 33 °C too.".into();
    record.findings.push(second);
    let interpreter = HashedFile { path: "/usr/bin/python3".into(), sha256: "01".repeat(32) };
    record.controller.as_mut().unwrap().files.insert(0, interpreter);
    let hashes = "9f86d0819f86… for ecu and 010101010101… for python3";
    assert_says(&first_page(&evidence), &["Finding 2 It rises above 33 °C too.", hashes]);
}

#[test]
fn a_pass_with_a_run_past_the_bound_does_not_say_that_nothing_was_found() {
    let mut evidence = examples::passed();
    evidence.record.statistics.as_mut().unwrap().smallest_margin = Some(-400.0);
    assert_says(&first_page(&evidence), &["No failure of the criterion was confirmed", "went past its bound"]);
}
