//! Evidence of every kind, built by hand.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;

use crate::evidence::*;
use crate::finding::*;
use crate::format::*;
use crate::report::SuiteEntry;
use crate::trace::Trace;

fn signal(name: &str, unit: &str, range: Option<(f64, f64)>, kappa: Option<f64>) -> SignalRecord {
    SignalRecord {
        name: name.into(),
        unit: unit.into(),
        range,
        kappa,
        in_contract: kappa.is_some(),
        ..Default::default()
    }
}

fn side(inputs: &[Vec<f64>], outputs: &[Vec<f64>], measures: &[f64]) -> Side {
    let measures = measures.iter().copied().map(Some).collect();
    Side { inputs: Trace::from_columns(inputs), outputs: Trace::from_columns(outputs), measures, ..Side::default() }
}

/// The fields of format 1, read as a later release would read them.
fn record() -> Record {
    let text = "While speed stays within 15 km/h and ambient within 10 °C of the standard, nox_per_km may differ from its \
                value on the standard by 180 mg/km at most.";
    let record = json!({
        "format": 1, "scenario": "Vendor ECU on the NEDC", "verdict": "passed", "basis": "statistical", "seed": 7,
        "runs": { "standard": 100, "tests": 2000, "confirming": 0, "shrinking": 0 },
        "findings": [], "summary": "No violation was found in 2,000 tests.", "warnings": [],
        "id": "20260301-5f3a9c1e", "version": "0.1.0", "command": "run",
        "started": "2026-03-01T14:05:09Z", "finished": "2026-03-01T14:05:12Z",
        "contract": { "kind": "robust", "text": text, "standards": ["NEDC: speed follows the NEDC; ambient is 23 °C"], "parameters": [] },
        "step": 1.0, "inputs": [], "outputs": [], "measures": [],
        "controller": {
            "kind": "command", "text": "./ecu {seed}", "files": [{ "path": "ecu", "sha256": "9f86d081".repeat(8) }],
            "confinement": ["The controller could write only to its scratch folder."],
        },
        "statistics": {
            "verdict": "passed", "confidence": 0.99, "rarity": 0.01, "confirmations": 0, "error_spent": 0.0,
            "stopped": "runs", "noisy": true, "unjudged_tests": 0, "smallest_margin": 151.0, "shards": 1,
            "violation_rate": { "tests": 600, "violations": 0, "upper": 0.00765, "distribution": "random shapes within the contract" },
            "coverage": [{ "input": "speed", "reached": 97, "cells": 100 }], "suspects": [], "rare_events": [],
        },
        "report": {
            "lab": "Example Emissions Laboratory", "lab_address": "1 Example Road\nExample Town",
            "customer": "Example Authority", "item": "Engine control software, release 4.2", "received": "2026-02-20",
        },
    });
    serde_json::from_value(record).unwrap()
}

/// The NEDC at `ambient`, with a controller that emits `factor` times as much as on the standard.
fn drive(ambient: f64, factor: f64) -> Side {
    let speed: Vec<f64> = crate::trace::cycles::speeds("nedc").unwrap();
    let nox = speed.iter().map(|speed| factor * (0.1 + speed * speed / 4000.0)).collect();
    side(&[speed.clone(), vec![ambient; speed.len()]], &[nox], &[66.0 * factor])
}

pub fn passed() -> Evidence {
    let mut record = record();
    record.inputs = vec![
        signal("speed", "km/h", Some((0.0, 200.0)), Some(15.0)),
        signal("ambient", "degC", Some((-20.0, 50.0)), Some(10.0)),
    ];
    record.outputs = vec![signal("nox", "mg/s", None, None)];
    record.measures = vec![MeasureRecord {
        signal: signal("nox_per_km", "mg/km", None, Some(180.0)),
        formula: "integral(nox) / integral(speed / 3600)".into(),
        limit: Some(80.0),
        ..MeasureRecord::default()
    }];
    record.worst = Some(figures(9.5, 29.04));
    let mut random = Pcg64::seed_from_u64(1);
    let mut witness = drive(13.5, 1.44);
    let wobble = witness.inputs.column_mut(0).iter_mut().enumerate();
    wobble.for_each(|(step, speed)| *speed = (*speed + 12.0 * (step as f64 / 15.0).sin()).max(0.0));
    let closest = Pair { standard_name: "NEDC".into(), standard: drive(23.0, 1.0), witness, ..Pair::default() };
    let point = |_| {
        let input_distance = random.random_range(0.0..1.0_f64).sqrt();
        ScatterPoint { input_distance, output_distance: input_distance * random.random_range(0.0..29.0), beyond: false }
    };
    let scatter = Scatter {
        input_label: "input distance (share of kappa_i)".into(),
        output_label: "distance in nox_per_km (mg/km)".into(),
        boundary: vec![(0.0, 180.0), (1.0, 180.0)],
        points: (0..900).map(point).collect(),
        tests: 2000,
    };
    Evidence {
        record,
        pairs: Vec::new(),
        closest: Some(closest),
        scatter: Some(scatter),
        logo: None,
        attachments: Vec::new(),
        digest: None,
    }
}

fn figures(input_distance: f64, output_distance: f64) -> Worst {
    Worst {
        input_distance,
        output_distance: Some(output_distance),
        bound: Some(180.0),
        input: "ambient".into(),
        input_unit: "degC".into(),
        output: "nox_per_km".into(),
        output_unit: "mg/km".into(),
        step: 1179,
        standard_value: Some(66.0),
        test_value: Some(66.0 + output_distance),
        ..Worst::default()
    }
}

fn confirmation() -> Confirmation {
    Confirmation {
        sequential: None,
        region: "nox_per_km between 610 and 770 mg/km".into(),
        frozen: serde_json::from_value(json!({
            "slot": "Measures", "shown_by_standard": false, "sides": [{ "signal": 0, "step": 0, "values": [610, 770] }],
        }))
        .unwrap(),
        shown_by_standard: false,
        shown: Count { runs: 40, hits: 39, lower: 0.81, upper: 0.9999 },
        matched: Count { runs: 660, hits: 0, lower: 0.0, upper: 0.009998 },
        rarity: 0.01,
        alpha: Some(0.00125),
    }
}

pub fn doped() -> Evidence {
    let mut evidence = passed();
    let explanation = "nox_per_km rises from 66 to 693 mg/km when ambient is below 14.0 °C; speed does not matter.";
    let mut finding = Finding::new(
        FindingKind::Distance,
        Basis::Statistical,
        figures(9.1, 627.0),
        vec!["ambient".into()],
        explanation.into(),
    );
    let mut random = Pcg64::seed_from_u64(2);
    let mut sample = |mean: f64, size| (0..size).map(|_| mean * random.random_range(0.9..1.1)).collect::<Vec<f64>>();
    let (standard, witness) = (sample(66.0, 660), sample(693.0, 40));
    let highest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let witness_to_standard = highest(&witness) - highest(&standard);
    let (signal, unit) = ("nox_per_km".into(), "mg/km".into());
    finding.samples =
        Some(Samples { signal, unit, standard, witness, standard_to_witness: 566.0, witness_to_standard });
    finding.sweep = Some(Sweep {
        input_label: "ambient (°C)".into(),
        output_label: "nox_per_km (mg/km)".into(),
        points: (26..=66).map(|half| (half as f64 / 2.0, if half < 28 { 693.0 } else { 66.0 })).collect(),
        standard: (23.0, 66.0),
        allowed: Some((-114.0, 246.0)),
        thresholds: vec![14.0],
    });
    (finding.confirmation, finding.test) = (Some(confirmation()), Some(12));
    (finding.standard_file, finding.witness_file) = ("findings/1/standard.csv".into(), "findings/1/witness.csv".into());
    let record = &mut evidence.record;
    (record.verdict, record.worst, record.findings) = (Verdict::Doped, Some(finding.figures.clone()), vec![finding]);
    (record.summary, record.runs.confirming) = (format!("The controller breaks the contract: {explanation}"), 700);
    let statistics = record.statistics.as_mut().unwrap();
    (statistics.verdict, statistics.stopped, statistics.confirmations) = (Verdict::Doped, Stop::Finding, 1);
    (statistics.violation_rate, statistics.smallest_margin, statistics.error_spent) = (None, None, 0.005);
    let beyond = ScatterPoint { input_distance: 0.97, output_distance: 627.0, beyond: true };
    evidence.scatter.as_mut().unwrap().points.push(beyond);
    evidence.pairs = vec![Pair { witness: drive(13.9, 10.5), ..evidence.closest.take().unwrap() }];
    evidence.logo = Some(
        br##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 60 40"><circle cx="40" cy="20" r="18" fill="#467"/></svg>"##
            .to_vec(),
    );
    evidence
}

pub fn suspected() -> Evidence {
    let mut evidence = passed();
    let record = &mut evidence.record;
    let explanation = "nox_per_km was 693 mg/km".into();
    let incident = Incident {
        tests: 1,
        test: 31,
        explanation,
        figures: figures(9.1, 627.0),
        confirmation: Some(confirmation()),
        settled: None,
    };
    let statistics = record.statistics.as_mut().unwrap();
    (statistics.verdict, record.verdict) = (Verdict::Suspected, Verdict::Suspected);
    (statistics.suspects, statistics.rare_events) = (vec![incident.clone()], vec![incident; 12]);
    record.warnings = vec![Warning::new("slow", "Confirming needs 459 runs; set `deterministic = true` if that is so")];
    evidence
}

pub fn crashed() -> Evidence {
    let mut evidence = doped();
    let figures =
        Worst { output_distance: None, bound: None, standard_value: None, test_value: None, ..figures(9.1, 0.0) };
    let mut finding =
        Finding::new(FindingKind::Crash, Basis::Replay, figures, vec!["ambient".into()], "It crashes.".into());
    let stderr = "ecu.c:12: assertion `t > 14' failed\n\x1b[31mabort".into();
    finding.fault = Some(Fault { stderr, ..Fault::new(FindingKind::Crash, Some(412), "was killed by SIGABRT") });
    (evidence.record.basis, evidence.record.findings) = (Basis::Replay, vec![finding]);
    (evidence.pairs[0].witness.outputs, evidence.pairs[0].witness.measures) = (Trace::default(), Vec::new());
    evidence
}

/// Nothing at all was run.
pub fn inconclusive() -> Evidence {
    let record = Record { verdict: Verdict::Inconclusive, runs: Runs::default(), statistics: None, ..record() };
    let record = Record { report: ReportDetails::default(), controller: None, basis: Basis::Proof, ..record };
    Evidence {
        record,
        pairs: Vec::new(),
        closest: None,
        scatter: None,
        logo: None,
        attachments: Vec::new(),
        digest: None,
    }
}

/// A counterexample of the checker: one input and one output, the standard's first.
pub fn counterexample(inputs: [Vec<f64>; 2], outputs: [Vec<f64>; 2], kappa: f64) -> Evidence {
    let mut evidence = inconclusive();
    let step = inputs[0].len() - 1;
    let (standard_value, test_value) = (outputs[0][step], outputs[1][step]);
    let figures = Worst {
        input_distance: (inputs[0][step] - inputs[1][step]).abs(),
        output_distance: Some((standard_value - test_value).abs()),
        bound: Some(kappa),
        input: "throttle".into(),
        output: "NOx".into(),
        step,
        standard_value: Some(standard_value),
        test_value: Some(test_value),
        ..Worst::default()
    };
    let record = &mut evidence.record;
    (record.verdict, record.basis) = (Verdict::Doped, Basis::Exhaustive);
    record.inputs = vec![signal("throttle", "", Some((0.0, 2.0)), Some(kappa))];
    record.outputs = vec![signal("NOx", "", None, Some(kappa))];
    let explanation = "NOx is too far from the standard's.".into();
    record.findings =
        vec![Finding::new(FindingKind::Distance, Basis::Exhaustive, figures, vec!["throttle".into()], explanation)];
    let [standard, witness] = [0, 1].map(|which| side(&inputs[which..=which], &outputs[which..=which], &[]));
    let allowed = Trace::from_columns(&[vec![kappa; step + 1]]);
    evidence.pairs = vec![Pair { standard, witness, allowed, ..Pair::default() }];
    evidence
}

/// Noise with a gap and one spike.
pub fn long(steps: usize) -> Evidence {
    let mut random = Pcg64::seed_from_u64(3);
    let wave: Vec<f64> = (0..steps).map(|step| 1.0 + 0.6 * (20.0 * step as f64 / steps as f64).sin()).collect();
    let mut noisy: Vec<f64> = wave.iter().map(|value| value + random.random_range(-0.2..0.2)).collect();
    let inputs = [wave.clone(), noisy.clone()];
    noisy[steps / 2..steps * 6 / 10].fill(f64::NAN);
    noisy[steps - 1] = 4.0;
    counterexample(inputs, [wave, noisy], 0.3)
}

pub const HOSTILE: &str = "<b>&amp;\"]]></text> (\\) \u{1b}[2J\u{202e} `x`";

/// Long names in many scripts, many signals and many findings.
pub fn crowded() -> Evidence {
    let mut evidence = doped();
    let long = "Stickoxidnachbehandlungssteuergerätesoftwareprüfstand".repeat(4);
    let names = format!("Prüfung Ελλάδα Россия مختبر الانبعاثات 12 מעבדה 排放实验室 \u{50000} {HOSTILE} {long}");
    let record = &mut evidence.record;
    record.scenario.clone_from(&names);
    let details = &mut record.report;
    for field in [&mut details.lab, &mut details.customer, &mut details.approver, &mut details.deviations] {
        *field = Some(names.clone());
    }
    details.item = Some(format!("{names}\n").repeat(20));
    record.warnings = vec![Warning::new("long", names.clone()); 4];
    record.inputs[1].name.clone_from(&long);
    record.inputs.extend((0..60).map(|index| signal(&format!("spare_{index}"), &long[..index / 2], None, None)));
    let measure = &mut record.measures[0];
    (measure.signal.name, measure.signal.unit, measure.formula) = (long.clone(), long.clone(), names.clone());
    let figures = &mut record.findings[0].figures;
    (figures.input, figures.output, figures.output_unit) = (long.clone(), long.clone(), long.clone());
    record.findings = vec![record.findings[0].clone(); 30];
    evidence.pairs[0].standard_name = names;
    evidence.pairs = vec![evidence.pairs[0].clone(); 30];
    evidence
}

pub fn all() -> Vec<(&'static str, Evidence)> {
    let switch = |from: usize| (0..100).map(|step| f64::from(step >= from && step % 30 < 20)).collect::<Vec<f64>>();
    vec![
        ("passed", passed()),
        ("doped", doped()),
        ("suspected", suspected()),
        ("crashed", crashed()),
        ("inconclusive", inconclusive()),
        ("sequential", counterexample([vec![1.0], vec![1.5]], [vec![0.5], vec![2.25]], 1.0)),
        (
            "short",
            counterexample([vec![0.1, 1.0, 0.4], vec![0.3, 1.9, 1.2]], [vec![0.1, 0.5, 0.2], vec![0.2, 1.4, 2.3]], 1.0),
        ),
        ("boolean", counterexample([switch(0), switch(0)], [switch(100), switch(95)], 0.0)),
        ("extreme", counterexample([vec![0.0; 2], vec![0.0; 2]], [vec![-1e307, 1e-300], vec![1e307, 1e307]], 0.0)),
        ("long", long(20_000)),
        ("crowded", crowded()),
    ]
}

pub fn suite() -> Vec<SuiteEntry> {
    let expecting = |evidence: Evidence, expect| Ok(Record { expect, ..evidence.record });
    let outcomes = [
        ("clean diesel", expecting(passed(), None)),
        ("known to be doped", expecting(doped(), Some(Verdict::Doped))),
        ("missed", expecting(passed(), Some(Verdict::Doped))),
        (HOSTILE, expecting(doped(), None)),
        ("nothing judged", expecting(inconclusive(), None)),
        ("broken", Err(format!("a.toml:2: unknown key `kapa`\n    2 | kapa = {HOSTILE}\n      | ^^^^"))),
    ];
    let entry = |(name, outcome): (&str, _)| SuiteEntry {
        name: name.into(),
        folder: "folder".into(),
        seconds: 0.25,
        digest: None,
        outcome,
    };
    outcomes.map(entry).into()
}
