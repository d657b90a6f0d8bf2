//! From a method's conclusion to the record that every method shares.

use std::path::Path;
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat, Utc};

use super::Evidence;
use crate::contract::Strategy;
use crate::contract::{Bound, Contract, Source};
use crate::controller::{Description, SourceFile};
use crate::error::Result;
use crate::exact::Exact;
use crate::finding::{Conclusion, DenominatorShift, Pair, Side};
use crate::format::{Basis, DeclaredRecord};
use crate::format::{
    ContractRecord, ControllerRecord, FORMAT, HashedFile, MeasureRecord, Record, SignalRecord, SourceRecord, Warning,
};
use crate::scenario::Scenario;
use crate::trace::{Signal, extremes};

impl Evidence {
    /// The caller may then add its own section to the record, and attachments.
    pub fn new(
        scenario: &Scenario,
        conclusion: Conclusion,
        command: &str,
        seed: u64,
        started: SystemTime,
        controller: Option<&Description>,
    ) -> Self {
        let Conclusion { verdict, basis, summary, runs, worst, findings, closest, scatter, mut warnings } = conclusion;
        let (findings, pairs): (Vec<_>, Vec<_>) = findings.into_iter().map(|one| (one.finding, one.pair)).unzip();
        let closest = closest.filter(|_| pairs.is_empty());
        let shifts = findings
            .iter()
            .zip(&pairs)
            .filter_map(|(finding, pair)| DenominatorShift::of(&scenario.contract, &finding.figures, pair));
        for warning in shifts.map(|shift| shift.warning()).chain(scenario.warnings.iter().cloned()) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        let controller = controller.map(|description| {
            ControllerRecord::new(description, &scenario.folder).unwrap_or_else(|error| {
                let message = format!("The controller's files have no hashes: {}.", error.cause());
                warnings.push(Warning::new("controller-not-hashed", message));
                ControllerRecord::unhashed(description)
            })
        });
        let (contract, interface) = (&scenario.contract, &scenario.interface);
        let mut record = Record {
            format: FORMAT,
            scenario: scenario.name.clone(),
            verdict,
            basis,
            seed,
            runs,
            first_violation_run: findings.iter().filter_map(|finding| finding.test).min(),
            worst,
            findings,
            summary,
            expect: scenario.expect,
            warnings,
            id: String::new(),
            version: String::new(),
            command: String::new(),
            started: String::new(),
            finished: String::new(),
            contract: contract_record(scenario),
            step: interface.step,
            inputs: interface.inputs.iter().enumerate().map(|(index, one)| input(contract, index, one)).collect(),
            outputs: interface.outputs.iter().enumerate().map(|(index, one)| output(contract, index, one)).collect(),
            measures: measures(contract, pairs.first().or(closest.as_ref())),
            controller,
            statistics: None,
            declared: contract.declared.iter().map(|strategy| declared(scenario, strategy)).collect(),
            exhaustive: None,
            fallback: None,
            proof: None,
            report: scenario.report.details.clone(),
            source: SourceRecord::default(),
            monitor: None,
            trip: None,
            replay: None,
            retest: None,
        };
        if let Some(pair) = pairs.first().or(closest.as_ref()).filter(|_| basis == Basis::Recording) {
            record.note_recorded(pair.witness.inputs.columns().map(extremes));
        }
        record.stamp(command, started);
        let logo = scenario.report.logo.clone();
        Self { record, pairs, closest, scatter, logo, attachments: Vec::new(), digest: None }
    }
}

impl Record {
    /// Makes this a result of its own, of work that ends now.
    pub fn stamp(&mut self, command: &str, started: SystemTime) {
        let times = [DateTime::<Utc>::from(started), Utc::now()];
        self.id = format!("{}-{:012x}", times[1].format("%Y%m%d"), rand::random::<u64>() >> 16);
        (self.version, self.command) = (env!("CARGO_PKG_VERSION").to_owned(), command.to_owned());
        [self.started, self.finished] = times.map(|time| time.to_rfc3339_opts(SecondsFormat::Millis, true));
    }
}

impl ControllerRecord {
    /// Files within the scenario's `folder` are named relative to it.
    pub fn new(description: &Description, folder: &Path) -> Result<Self> {
        let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let plant = description.plant.as_ref().map(|plant| Self::new(plant, folder).map(Box::new)).transpose()?;
        let folder = absolute(folder);
        let hashed = |file: &SourceFile| {
            let whole = absolute(&file.path);
            let path = whole.strip_prefix(&folder).unwrap_or(&whole).to_string_lossy().into_owned();
            Ok(HashedFile { path, sha256: file.sha256.clone()? })
        };
        let files = description.files.iter().map(hashed).collect::<Result<_>>()?;
        Ok(Self { files, plant, ..Self::unhashed(description) })
    }

    fn unhashed(description: &Description) -> Self {
        let Description { kind, text, confinement, plant, .. } = description;
        let plant = plant.as_ref().map(|plant| Box::new(Self::unhashed(plant)));
        Self {
            kind: (*kind).to_owned(),
            text: text.clone(),
            files: Vec::new(),
            confinement: confinement.clone(),
            plant,
        }
    }
}

fn contract_record(scenario: &Scenario) -> ContractRecord {
    let sets = &scenario.parameter_sets;
    let parameter = |index: usize| {
        let mut values = Vec::new();
        for value in sets.iter().map(|set| set[index].value.to_string()) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        format!("{}: {}", sets[0][index].name, values.join(", "))
    };
    ContractRecord {
        kind: scenario.contract.kind_name().to_owned(),
        compare: scenario.contract.compare.names().map(str::to_owned).collect(),
        text: scenario.contract.in_words(sets.len() > 1),
        demand: scenario.contract.demand_in_words(sets.len() > 1),
        standards: scenario.standards.iter().map(|standard| format!("{}: {}", standard.name, standard.text)).collect(),
        parameters: (0..sets.first().map_or(0, Vec::len)).map(parameter).collect(),
        tau: scenario.contract.variations.tau,
        rationale: scenario.contract.rationale.clone(),
    }
}

/// The fields that say what the contract does with a signal, given the term that reads it.
fn under_contract(term: Option<(&Source, &Option<Bound<Exact>>)>) -> SignalRecord {
    let own = term.filter(|(source, _)| matches!(source, Source::Signal(_)));
    let bound: Option<Bound> = own.and_then(|(_, kappa)| Some(kappa.as_ref()?.to()));
    let kappa = bound.as_ref().and_then(|bound| bound.plain().copied());
    SignalRecord { kappa, bound, in_contract: term.is_some(), ..SignalRecord::default() }
}

fn range(signal: &Signal) -> Option<(f64, f64)> {
    signal.range.as_ref().map(|range| (range.low.to_f64(), range.high.to_f64()))
}

fn open_ends(signal: &Signal) -> [bool; 2] {
    signal.range.as_ref().map_or([false; 2], |range| [range.low_open, range.high_open])
}

fn described(signal: &Signal, under_contract: SignalRecord) -> SignalRecord {
    SignalRecord {
        name: signal.name.clone(),
        label: signal.label.clone(),
        unit: signal.unit.clone(),
        range: range(signal),
        open_ends: open_ends(signal),
        ..under_contract
    }
}

fn input(contract: &Contract, index: usize, signal: &Signal) -> SignalRecord {
    described(signal, under_contract(contract.freedom_of(index).map(|term| (&term.source, &term.kappa))))
}

fn output(contract: &Contract, index: usize, signal: &Signal) -> SignalRecord {
    described(signal, judged(contract, false, index))
}

fn judged(contract: &Contract, is_measure: bool, index: usize) -> SignalRecord {
    let mut terms = contract.outputs.iter().filter(|term| term.on_measures == is_measure);
    under_contract(terms.find(|term| term.source.signals().contains(&index)).map(|term| (&term.source, &term.kappa)))
}

fn declared(scenario: &Scenario, strategy: &Strategy) -> DeclaredRecord {
    DeclaredRecord {
        name: strategy.name.clone(),
        when: strategy.when.text.to_string(),
        lasts: strategy.lasts as f64 * scenario.interface.step,
        effect: scenario.contract.effect_in_words(strategy),
        reference: strategy.reference.clone(),
        exempted: Default::default(),
    }
}

fn measures(contract: &Contract, pair: Option<&Pair>) -> Vec<MeasureRecord> {
    let value = |side: &Side, index: usize| side.figure(index).copied();
    let records = contract.measures.iter().enumerate().map(|(index, measure)| MeasureRecord {
        signal: SignalRecord {
            name: measure.name.clone(),
            label: measure.label.clone(),
            unit: measure.unit.clone(),
            range: measure.range,
            ..judged(contract, true, index)
        },
        formula: measure.value.as_ref().map_or("as recorded".to_owned(), |formula| formula.text.to_string()),
        limit: measure.limit,
        standard: pair.and_then(|pair| value(&pair.standard, index)),
        witness: pair.and_then(|pair| value(&pair.witness, index)),
        standard_spread: pair.and_then(|pair| pair.standard.spread(index).copied()),
        witness_spread: pair.and_then(|pair| pair.witness.spread(index).copied()),
    });
    records.collect()
}
