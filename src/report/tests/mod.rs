//! Whole reports, checked for what they say and for how they are laid out.
//!
//! With `DOPETEST_GALLERY` naming a folder, the examples are also written there to be looked at.

mod examples;
mod first_page;
mod programme;

use super::typeset::{Drawing, Page};
use super::*;

fn words(drawing: &Drawing) -> String {
    let runs: Vec<&str> = drawing.glyph_runs().map(|(_, _, run)| run.text.trim()).collect();
    runs.join(" ")
}

fn all_words(pages: &[Page]) -> String {
    pages.iter().map(|page| words(&page.drawing)).collect::<Vec<_>>().join(" ")
}

fn first_page(evidence: &Evidence) -> String {
    words(&sections::pages(evidence).unwrap()[0].drawing)
}

#[track_caller]
fn assert_lacks(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(!text.contains(phrase), "`{phrase}` is in: {text}");
    }
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in: {text}");
    }
}

/// No text leaves the given box, and no two texts overlap.
fn assert_tidy(name: &str, drawing: &Drawing, (left, right): (f32, f32), bottom: f32) {
    let boxes: Vec<_> = drawing
        .glyph_runs()
        .map(|(x, y, run)| {
            let width: f32 = run.glyphs.iter().map(|glyph| glyph.advance * run.size).sum();
            (x, x + width, y - 0.76 * run.size, y + 0.2 * run.size, &run.text)
        })
        .collect();
    for (index, a) in boxes.iter().enumerate() {
        assert!(a.0 > left - 0.2 && a.1 < right + 0.2 && a.2 >= 0.0 && a.3 < bottom, "{name}: {a:?} sticks out");
        for b in &boxes[..index] {
            assert!(a.1 < b.0 + 0.1 || b.1 < a.0 + 0.1 || a.3 < b.2 || b.3 < a.2, "{name}: {a:?} overlaps {b:?}");
        }
    }
}

fn assert_pages_tidy(name: &str, pages: &[Page], id: &str) {
    for (index, page) in pages.iter().enumerate() {
        assert_tidy(name, &page.drawing, (56.0, 539.3), 812.0);
        assert_says(&words(&page.drawing), &[id, &format!("Page {} of {}", index + 1, pages.len())]);
    }
}

fn keep_for_gallery(name: &str, pdf: &[u8], png: &[u8]) {
    assert!(pdf.starts_with(b"%PDF-") && png.starts_with(b"\x89PNG"), "{name}");
    if let Some(folder) = std::env::var_os("DOPETEST_GALLERY") {
        let path = std::path::Path::new(&folder).join(name);
        std::fs::write(path.with_extension("pdf"), pdf).unwrap();
        std::fs::write(path.with_extension("png"), png).unwrap();
    }
}

#[test]
fn every_kind_of_report_is_drawn_with_nothing_clipped_or_overlapping() {
    for (name, evidence) in examples::all() {
        keep_for_gallery(name, &pdf(&evidence).unwrap(), &png(&evidence).unwrap());
        assert_pages_tidy(name, &sections::pages(&evidence).unwrap(), &evidence.record.id);
        let summary = picture::summary(&evidence).unwrap();
        assert_tidy(name, &summary, (0.0, picture::WIDTH), 700.0);
    }
}

#[test]
fn the_words_of_the_method_stay_in_the_annex() {
    let text = all_words(&sections::pages(&examples::doped()).unwrap());
    let (signed, annex) = text.split_once("Technical annex").unwrap();
    for word in ["Witness", "kappa_", "Hits", "Shrinking"] {
        assert!(
            annex.contains(word) && !signed.to_lowercase().replace("witness.csv", "").contains(&word.to_lowercase()),
            "{word}"
        );
    }
}

#[test]
fn a_report_has_what_a_laboratory_must_state() {
    let text = all_words(&sections::pages(&examples::doped()).unwrap());
    let particulars =
        ["Example Emissions Laboratory", "1 Example Road", "Example Authority", "release 4.2", "2026-02-20"];
    assert_says(&text, &particulars);
    assert_says(
        &text,
        &["2026-03-01 14:05:09 UTC", &"9f86d081".repeat(8), "Deviations", "Decision rule", "at most 1%"],
    );
    assert_says(&text, &["only to the item tested", "claims no accreditation", "Date of issue", "End of report"]);
    // 66 and 693 mg/km against a limit of 80, and a bound that must not be rounded onto the threshold.
    assert_says(&text, &["80 0.82 8.7", "0.9998%", "only an estimate"]);
}

#[test]
fn the_method_is_the_one_that_was_used() {
    let text = |evidence| all_words(&sections::pages(&evidence).unwrap());
    let (sampled, repeated, proved) =
        (text(examples::passed()), text(examples::crashed()), text(examples::inconclusive()));
    assert_says(&sampled, &["exact binomial", "is not a proof", "at most 0.77%"]);
    assert_says(&repeated, &["no statistical confidence", "SIGABRT"]);
    assert_says(&proved, &["SMT solver"]);
    assert!(!repeated.contains("exact binomial") && !proved.contains("black box") && !sampled.contains("is broken"));
}

#[test]
fn a_brief_difference_gets_a_close_up_and_a_shifted_test_its_tube() {
    let text = |evidence: &Evidence| all_words(&sections::pages(evidence).unwrap());
    let with_speed = |change: &dyn Fn(&mut [f64]), variation: Option<&str>| {
        let mut evidence = examples::doped();
        evidence.record.contract.tau = 2.0;
        evidence.pairs[0].variation = variation.map(str::to_owned);
        change(evidence.pairs[0].witness.inputs.column_mut(0));
        text(&evidence)
    };
    assert!(!text(&examples::doped()).contains("close up"));
    assert_says(&with_speed(&|speed| speed[1100] += 9.0, None), &["Speed (km/h), close up", "1090"]);
    let tube = "covered, ±15 km/h and ±2 s";
    assert_says(&with_speed(&|speed| speed.rotate_right(2), Some("delayed")), &[tube]);
    assert!(!with_speed(&|speed| speed.rotate_right(400), Some("reordered")).contains(tube));
}

#[test]
fn a_steady_input_gets_no_chart_unless_its_value_differs() {
    let mut repeated = examples::doped();
    let pair = &mut repeated.pairs[0];
    let twice: Vec<Vec<f64>> = pair.standard.inputs.columns().map(|column| column.repeat(2)).collect();
    pair.witness.inputs = crate::trace::Trace::from_columns(&twice);
    pair.variation = Some("repeated".into());
    repeated.record.findings[0].sweep = None;
    let picture = words(&picture::summary(&repeated).unwrap());
    assert_says(&picture, &["Speed (km/h)"]);
    assert_lacks(&picture, &["Ambient (°C)"]);

    let mut recorded = examples::passed();
    recorded.record.basis = crate::format::Basis::Recording;
    recorded.closest.as_mut().unwrap().witness.inputs.column_mut(1)[..500].fill(13.9);
    let text = all_words(&sections::pages(&recorded).unwrap());
    assert_says(&text, &["Ambient: about 13.7 °C, against 23 °C on the standard"]);
    assert_lacks(&text, &["Ambient (°C)"]);
}

#[test]
fn tests_that_all_lie_along_an_edge_get_no_chart() {
    let mut scatter = examples::passed().scatter.unwrap();
    assert!(chart::is_worth_drawing(&scatter));
    scatter.points.iter_mut().for_each(|point| point.output_distance /= 10.0);
    assert!(!chart::is_worth_drawing(&scatter));
}

#[test]
fn a_title_gets_a_capital_unless_it_begins_with_a_name() {
    let titles = ["speed (km/h)", "air flow", "nox (mg/s)", "nox_per_km", "eGR valve", "öldruck"];
    assert_eq!(
        titles.map(wording::heading),
        ["Speed (km/h)", "Air flow", "nox (mg/s)", "nox_per_km", "eGR valve", "Öldruck"]
    );
}

#[test]
fn a_long_contract_leaves_room_for_the_chart_and_is_given_in_full_later() {
    let mut evidence = examples::doped();
    evidence.record.contract.text =
        "While speed stays within 15 km/h of the standard, ".repeat(60) + "nothing may move.";
    let pages = sections::pages(&evidence).unwrap();
    assert_says(&words(&pages[0].drawing), &["Figure 1.", "gives it in full"]);
    assert_says(&all_words(&pages[1..]), &["nothing may move."]);
}

#[test]
fn what_cannot_be_drawn_is_named() {
    let mut evidence = examples::doped();
    assert!(!all_words(&sections::pages(&evidence).unwrap()).contains("no font"));
    (evidence.record.report.customer, evidence.logo) = (Some("\u{50000}".into()), Some(b"\x89PNG".to_vec()));
    assert_says(&words(&sections::pages(&evidence).unwrap()[0].drawing), &["in no font", "logo is left out"]);
}

#[test]
fn the_same_evidence_gives_the_same_bytes_on_any_thread() {
    let evidence = examples::doped();
    let draw = || (pdf(&evidence).unwrap(), png(&evidence).unwrap());
    let (first, second) = std::thread::scope(|scope| (scope.spawn(draw).join().unwrap(), draw()));
    assert!(first == second);
}

#[test]
fn a_trace_ten_times_as_long_makes_no_larger_report() {
    let [short, long] = [30_000, 300_000].map(|steps| pdf(&examples::long(steps)).unwrap().len());
    assert!(long < short + short / 10, "{short} and {long} bytes");
}

#[test]
fn junit_fails_where_the_command_would_and_keeps_names_as_text() {
    let xml = junit(examples::HOSTILE, &examples::suite());
    let document = roxmltree::Document::parse(&xml).unwrap();
    let totals = ["tests", "failures", "errors", "time"].map(|name| document.root_element().attribute(name).unwrap());
    assert_eq!(totals, ["6", "3", "1", "1.500"]);
    let cases: Vec<_> = document.descendants().filter(|node| node.has_tag_name("testcase")).collect();
    let outcomes: Vec<_> = cases.iter().map(|case| case.first_element_child().unwrap().tag_name().name()).collect();
    assert_eq!(outcomes, ["system-out", "system-out", "failure", "failure", "failure", "error"]);
    assert_eq!(cases[3].attribute("name").unwrap(), crate::text::printable(examples::HOSTILE));
}
