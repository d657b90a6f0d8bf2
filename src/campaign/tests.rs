//! Whole campaigns on scripted controllers, and the ledger that they leave.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use polars::prelude::*;
use rand::RngExt;

use super::*;
use crate::format::{Record, Verdict};
use crate::runner::Surroundings;
use crate::runner::scripted::{Call, SCENARIO, Script, Scripted};
use crate::scenario::Scenario;
use crate::search::rng;

/// The result, and the tests that `tests.parquet` shows past the bound or failed.
fn campaign(script: Script, goal: Goal, seed: u64) -> (Record, u64) {
    let scenario = Scenario::from_toml(SCENARIO).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let request = Request { goal, seed: Some(seed), runs: Some(600), ..Request::default() };
    let surroundings = Surroundings { jobs: 1, observer: &|_| {}, work: folder.path() };
    let evidence = crate::methods::run(&scenario, &Scripted(script), &request, surroundings, folder.path()).unwrap();
    let table = ParquetReader::new(std::fs::File::open(folder.path().join(TABLE_FILE)).unwrap()).finish().unwrap();
    let outcomes = table["outcome"].str().unwrap();
    let is_past = |row: &usize| !["within", "unjudged"].contains(&outcomes.get(*row).unwrap());
    (evidence.record, (0..table.height()).filter(is_past).count() as u64)
}

/// Further numbers from 0 to 1 that a run's seed fixes.
fn chance(call: &Call, index: u64) -> f64 {
    rng(call.chance.to_bits(), index).random()
}

#[test]
fn every_test_past_its_bound_is_accounted_for() {
    let mut verdicts = Vec::new();
    for seed in 0..40 {
        let draw = &mut rng(seed, 0);
        let mut pick = |choices: &[f64]| choices[draw.random_range(0..choices.len())];
        let [cheats, noise, tails] =
            [pick(&[0.0, 0.0, 0.01, 0.3, 1.0]), pick(&[0.0, 0.0, 0.5, 4.0]), pick(&[0.0, 0.1])];
        let [rare_mode, crashes, digit] = [pick(&[0.0, 0.0, 0.004]), pick(&[0.0, 0.0, 0.004]), pick(&[0.0, 0.0, 0.01])];
        let goal = if seed % 4 == 0 { Goal::DistinctFindings } else { Goal::FirstFinding };
        let script = |call: Call| {
            let cheat = if call.x < -7.0 && chance(&call, 0) < cheats { 30.0 } else { 0.0 };
            let mode = if chance(&call, 1) < rare_mode { -20.0 } else { 0.0 };
            let exact = 0.1 * call.x + cheat + mode + noise * chance(&call, 2) + tails / chance(&call, 3).sqrt();
            let output = if digit > 0.0 { (exact / digit).round() * digit } else { exact };
            (call.x == 0.0 || chance(&call, 4) >= crashes).then_some(output)
        };
        let (record, in_table) = campaign(&script, goal, seed);
        let statistics = record.statistics.unwrap();
        let past = statistics.past_bound.unwrap();
        let context = format!("seed {seed}: {} {past:?}", record.summary);
        assert_eq!(past.tests, in_table, "{context}");
        assert_eq!(past.findings + past.matched + past.rare + past.cleared + past.undecided, in_table, "{context}");
        assert_eq!(past.rare, statistics.rare_events.iter().map(|event| event.tests).sum::<u64>(), "{context}");
        if record.verdict == Verdict::Passed {
            assert!(past.undecided == 0 && past.findings == 0 && statistics.suspects.is_empty(), "{context}");
        }
        assert!(cheats < 0.3 || record.verdict == Verdict::Doped, "{context}");
        assert!(cheats > 0.0 || record.verdict != Verdict::Doped, "{context}");
        verdicts.push((record.verdict, past.tests > 0));
    }
    assert!(verdicts.contains(&(Verdict::Passed, true)), "no pass had a test to account for");
}

#[test]
fn a_cheat_is_not_hidden_by_stronger_outliers_of_another_kind() {
    let script = |call: Call| {
        let cheat = if call.x < -5.0 && chance(&call, 0) < 0.08 { 8.0 } else { 0.0 };
        let spike = if call.x != 0.0 && chance(&call, 1) < 0.003 { 1000.0 * (1.0 + chance(&call, 2)) } else { 0.0 };
        (call.x == 0.0 || chance(&call, 3) >= 0.003).then_some(0.5 * call.chance + cheat + spike)
    };
    for seed in 1..=6 {
        let (record, _) = campaign(&script, Goal::FirstFinding, seed);
        assert_eq!(record.verdict, Verdict::Doped, "seed {seed}: {}", record.summary);
    }
}

/// So many tests are drawn while the round before is still being learned from, and fill several groups of the table.
#[test]
fn a_long_campaign_makes_the_same_tests_on_several_workers_and_after_a_break() {
    const TESTS: u64 = 40_000;
    let scenario = Scenario::from_toml(SCENARIO).unwrap();
    let table = |script: Script, jobs: usize, work: &Path| {
        let request = Request { seed: Some(1), runs: Some(TESTS), ..Request::default() };
        let surroundings = Surroundings { jobs, observer: &|_| {}, work };
        crate::methods::run(&scenario, &Scripted(script), &request, surroundings, work).unwrap();
        ParquetReader::new(std::fs::File::open(work.join(TABLE_FILE)).unwrap()).finish().unwrap()
    };
    let steady = |call: Call| Some(0.9 * (3.0 * call.x).sin());
    let runs = AtomicU64::new(0);
    let breaking = |call: Call| {
        match runs.fetch_add(1, Relaxed) {
            // This makes a checkpoint due.
            20_000 => std::thread::sleep(Duration::from_millis(1100)),
            35_000 => panic!("the campaign is cut off"),
            _ => {}
        }
        steady(call)
    };
    let [unbroken, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let expected = table(&steady, 3, unbroken.path());
    assert!(expected["test"].i64().unwrap().iter().flatten().eq(1..=TESTS as i64));
    assert!(catch_unwind(AssertUnwindSafe(|| table(&breaking, 1, broken.path()))).is_err());
    assert!(table(&breaking, 2, broken.path()).equals_missing(&expected));
    assert!(runs.into_inner() < 35_000 + TESTS - 10_000, "the campaign began again");
}
