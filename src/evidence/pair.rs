//! A pair of runs as files: a CSV file a side, and `pair.json` for what is not a sample.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Stored;
use super::files::{write_atomically, write_with};
use crate::error::{Error, Result};
use crate::finding::{Pair, Side};
use crate::format::Spread;
use crate::format::{Record, SignalRecord};
use crate::text::significant;
use crate::trace::{Parameter, Trace};

pub const STANDARD_FILE: &str = "standard.csv";
pub const WITNESS_FILE: &str = "witness.csv";
pub const DRIVER_FILE: &str = "driver.csv";
const ALLOWED_FILE: &str = "allowed.csv";
const PAIR_FILE: &str = "pair.json";

#[derive(Serialize, Deserialize)]
struct PairRecord {
    standard_name: String,
    variation: Option<String>,
    standard: SideRecord,
    witness: SideRecord,
    /// Rows of `allowed.csv`, which is absent where there are none.
    allowed_steps: usize,
}

#[derive(Serialize, Deserialize)]
struct SideRecord {
    parameters: Vec<Parameter>,
    seed: Option<u64>,
    measures: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    spreads: Vec<Option<Spread>>,
    input_steps: usize,
    output_steps: usize,
}

impl SideRecord {
    fn of(side: &Side) -> Self {
        Self {
            parameters: side.parameters.clone(),
            seed: side.seed,
            measures: side.measures.clone(),
            spreads: side.spreads.clone(),
            input_steps: side.inputs.steps(),
            output_steps: side.outputs.steps(),
        }
    }
}

pub fn write(folder: &Path, record: &Record, pair: &Pair) -> Result<()> {
    for (name, side) in [(STANDARD_FILE, &pair.standard), (WITNESS_FILE, &pair.witness)] {
        let traces = [(&record.inputs[..], &side.inputs), (&record.outputs[..], &side.outputs)];
        write_table(&folder.join(name), record.step, &traces)?;
    }
    if pair.allowed.steps() > 0 {
        write_table(&folder.join(ALLOWED_FILE), record.step, &[(&record.outputs, &pair.allowed)])?;
    }
    let rest = PairRecord {
        standard_name: pair.standard_name.clone(),
        variation: pair.variation.clone(),
        standard: SideRecord::of(&pair.standard),
        witness: SideRecord::of(&pair.witness),
        allowed_steps: pair.allowed.steps(),
    };
    write_atomically(&folder.join(PAIR_FILE), &super::folder::json(&rest)?)
}

/// The witness's inputs alone: a cycle that a driver, or a scenario's `file`, can follow.
pub fn write_driver(folder: &Path, record: &Record, pair: &Pair) -> Result<()> {
    write_table(&folder.join(DRIVER_FILE), record.step, &[(&record.inputs, &pair.witness.inputs)])
}

/// `time`, then each signal. A cell without a value is empty.
fn write_table(path: &Path, step: f64, traces: &[(&[SignalRecord], &Trace)]) -> Result<()> {
    let mut columns: Vec<(&str, &[f64])> = Vec::new();
    for (signals, trace) in traces {
        let samples = trace.columns().chain(std::iter::repeat(&[][..]));
        columns.extend(signals.iter().map(|signal| signal.name.as_str()).zip(samples));
    }
    write_with(path, |file| write_columns(file, step, &columns))
}

/// Named columns as CSV, after `time`, in numbers that read back exactly.
pub fn write_columns(file: &mut impl Write, step: f64, columns: &[(&str, &[f64])]) -> std::io::Result<()> {
    let mut header = csv::Writer::from_writer(&mut *file);
    header.write_record(["time".to_owned()].into_iter().chain(columns.iter().map(|(name, _)| title(name))))?;
    header.flush()?;
    drop(header);
    let mut digits = ryu::Buffer::new();
    for row in 0..columns.iter().map(|(_, samples)| samples.len()).max().unwrap_or(0) {
        file.write_all(significant(row as f64 * step, 14).as_bytes())?;
        for (_, samples) in columns {
            file.write_all(b",")?;
            if let Some(sample) = samples.get(row).filter(|sample| !sample.is_nan()) {
                let text = digits.format(*sample);
                file.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())?;
            }
        }
        file.write_all(b"\n")?;
    }
    Ok(())
}

/// A name that a spreadsheet would take for a formula is marked as text.
fn title(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.to_owned() }
}

/// `folder` is a path within the result folder.
pub fn read(stored: &Stored, folder: &str) -> Result<Pair> {
    let (inputs, outputs) = (stored.record.inputs.len(), stored.record.outputs.len());
    let rest: PairRecord = stored.read_json(&format!("{folder}/{PAIR_FILE}"))?;
    let side = |name: &str, side: SideRecord| -> Result<Side> {
        let shapes = [(inputs, side.input_steps), (outputs, side.output_steps)];
        let [inputs, outputs] = read_table(&stored.file(&format!("{folder}/{name}"))?, shapes)?;
        Ok(Side {
            parameters: side.parameters,
            seed: side.seed,
            inputs,
            outputs,
            measures: side.measures,
            spreads: side.spreads,
        })
    };
    let [allowed] = match rest.allowed_steps {
        0 => [Trace::default()],
        steps => read_table(&stored.file(&format!("{folder}/{ALLOWED_FILE}"))?, [(outputs, steps)])?,
    };
    Ok(Pair {
        standard_name: rest.standard_name,
        standard: side(STANDARD_FILE, rest.standard)?,
        witness: side(WITNESS_FILE, rest.witness)?,
        variation: rest.variation,
        allowed,
    })
}

/// Reads the traces that stand side by side after `time`, given the width and the steps of each.
fn read_table<const N: usize>(path: &Path, shapes: [(usize, usize); N]) -> Result<[Trace; N]> {
    let damaged = |cause: String| Error::new(cause).fix("restore the folder from a copy").in_file(path);
    let mut columns = vec![Vec::new(); shapes.iter().map(|(width, _)| width).sum()];
    let mut reader = csv::Reader::from_path(path).map_err(|error| damaged(error.to_string()))?;
    let mut row = csv::ByteRecord::new();
    while reader.read_byte_record(&mut row).map_err(|error| damaged(error.to_string()))? {
        for (column, cell) in columns.iter_mut().zip(row.iter().skip(1)) {
            let sample = if cell.is_empty() { Ok(f64::NAN) } else { fast_float2::parse(cell) };
            column.push(sample.map_err(|_| damaged(format!("row {} has text for a number", column.len() + 1)))?);
        }
    }
    let (mut traces, mut columns) = (std::array::from_fn(|_| Trace::default()), columns.iter());
    for (trace, (width, steps)) in traces.iter_mut().zip(shapes) {
        let own: Option<Vec<&[f64]>> = columns.by_ref().take(width).map(|column| column.get(..steps)).collect();
        *trace = Trace::from_columns(&own.ok_or_else(|| damaged(format!("it should have {steps} rows")))?);
    }
    Ok(traces)
}
