//! A row for every test: packed in a file as the campaign goes, and `tests.parquet` at its end.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use polars::prelude::*;

use super::trial::Trial;
use crate::error::{Error, Result};
use crate::evidence::write_with;
use crate::format::FindingKind;
use crate::runner::cannot_save;
use crate::scenario::Scenario;
use crate::search::Family;
use crate::text::list;

pub const TABLE_FILE: &str = "tests.parquet";
const ROWS_A_GROUP: usize = 1 << 16;
const OUTCOMES: [&str; 7] = ["within", "beyond", "unjudged", "crash", "timeout", "invalid-output", "declared"];
/// Every cell is stored as an `f64`, NaN for none. The measures follow these, and then the summaries of the inputs.
const COLUMNS: [&str; 12] = [
    "test",
    "seed",
    "family",
    "standard",
    "standard_parameters",
    "test_parameters",
    "outcome",
    "signal",
    "step",
    "input_distance",
    "output_distance",
    "bound",
];

/// What follows an input's name in the names of its columns.
const SUMMARIES: [&str; 3] = ["mean", "min", "max"];

pub struct Rows {
    path: PathBuf,
    file: BufWriter<File>,
    width: usize,
    measures: usize,
}

impl Rows {
    /// Keeps the first `rows` of an earlier file: those that the checkpoint knows of.
    pub fn open(work: &Path, scenario: &Scenario, rows: u64) -> Result<Self> {
        let path = work.join("rows");
        let measures = scenario.contract.measures.len();
        let width = COLUMNS.len() + measures + SUMMARIES.len() * scenario.interface.inputs.len();
        let open = || {
            let file = File::options().read(true).append(true).create(true).open(&path)?;
            if file.metadata()?.len() < rows * 8 * width as u64 {
                return Err(io::Error::other("it is shorter than the checkpoint says"));
            }
            file.set_len(rows * 8 * width as u64).map(|()| file)
        };
        let file = open().map_err(|error| Error::io("use", &path, &error).fix("start again with a new --out"))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 18, file), path, width, measures })
    }

    /// `steps` is the length of the test's standard.
    pub fn push(&mut self, trial: &Trial, steps: usize) -> Result<()> {
        let outcome = match (trial.fault, trial.gap) {
            (Some(FindingKind::Crash), _) => 3,
            (Some(FindingKind::Timeout), _) => 4,
            (Some(_), _) => 5,
            _ if trial.strategies != 0 && !trial.is_suspect() => 6,
            (None, Some(gap)) => u8::from(gap.is_beyond()),
            (None, None) => 2,
        };
        let judged = trial.gap.map(|gap| [gap.term as f64, gap.slot.step(steps) as f64, gap.distance, gap.bound]);
        let [signal, step, distance, bound] = judged.unwrap_or([f64::NAN; 4]);
        let plan = &trial.plan;
        let [standard, before, after] = [plan.standard, plan.parameters[0], plan.parameters[1]].map(|at| at as f64);
        let own: [f64; COLUMNS.len()] = [
            trial.number as f64,
            trial.seed as f64,
            f64::from(plan.family as u8),
            standard,
            before,
            after,
            outcome.into(),
            signal,
            step,
            trial.input_distance,
            distance,
            bound,
        ];
        let missing = std::iter::repeat(&f64::NAN);
        let measures = trial.measures.iter().chain(missing.clone()).take(self.measures);
        let mut cells = own.iter().chain(measures).chain(trial.inputs.as_flattened()).chain(missing).take(self.width);
        cells.try_for_each(|cell| self.file.write_all(&cell.to_le_bytes())).map_err(|e| cannot_save(&self.path, &e))
    }

    pub fn sync(&mut self) -> Result<()> {
        let synced = self.file.flush().and_then(|()| self.file.get_ref().sync_data());
        synced.map_err(|error| cannot_save(&self.path, &error))
    }

    pub fn clear(&mut self) -> Result<()> {
        let cleared = self.file.flush().and_then(|()| self.file.get_ref().set_len(0));
        cleared.map_err(|error| cannot_save(&self.path, &error))
    }

    pub fn write_table(&mut self, scenario: &Scenario, folder: &Path) -> Result<()> {
        let rewound = self.file.flush().and_then(|()| self.file.get_ref().rewind());
        rewound.map_err(|error| cannot_save(&self.path, &error))?;
        let columns = columns(scenario);
        let group_bytes = 8 * self.width * ROWS_A_GROUP;
        let mut is_over = false;
        // The last group is short, and may be empty. So there is always one to take the columns from.
        let groups = std::iter::from_fn(|| {
            let mut bytes = Vec::new();
            let read = (!is_over).then(|| self.file.get_ref().take(group_bytes as u64).read_to_end(&mut bytes))?;
            is_over = bytes.len() < group_bytes;
            let column = |column: &TableColumn| column.of(bytes.as_chunks().0, self.width);
            let table = |_| DataFrame::new_infer_height(columns.iter().map(column).collect());
            Some(read.map_err(PolarsError::from).and_then(table))
        });
        write_tables(&folder.join(TABLE_FILE), groups)
    }
}

/// One table from those in `parts`, which have the same columns.
pub fn join_tables(parts: &[PathBuf], path: &Path) -> Result<()> {
    write_tables(path, parts.iter().map(|part| ParquetReader::new(File::open(part)?).finish()))
}

fn write_tables(path: &Path, mut tables: impl Iterator<Item = PolarsResult<DataFrame>>) -> Result<()> {
    let mut write = |file: &mut dyn Write| {
        let first = tables.next().unwrap_or_else(|| Ok(DataFrame::empty()))?;
        let writer = ParquetWriter::new(file).with_compression(ParquetCompression::Snappy).set_parallel(false);
        let mut writer = writer.with_statistics(StatisticsOptions::empty()).batched(first.schema())?;
        writer.write_batch(&first)?;
        tables.try_for_each(|table| writer.write_batch(&table?))?;
        writer.finish().map(drop)
    };
    write_with(path, |file| {
        write(file).map_err(|error| match error {
            PolarsError::IO { error, .. } => io::Error::new(error.kind(), error.to_string()),
            other => io::Error::other(other.to_string()),
        })
    })
}

/// What the numbers of a column stand for.
enum Cells {
    Whole,
    Real,
    /// Indices into these.
    Words(Vec<String>),
}

/// The column `name` is the number at `place` in each row.
struct TableColumn {
    name: String,
    place: usize,
    cells: Cells,
}

impl TableColumn {
    /// This column of rows that are `width` numbers each.
    fn of(&self, numbers: &[[u8; 8]], width: usize) -> Column {
        let cell = |row: &[[u8; 8]]| Some(f64::from_le_bytes(row[self.place])).filter(|value| !value.is_nan());
        let values = numbers.chunks_exact(width).map(cell);
        let name = self.name.as_str().into();
        match &self.cells {
            Cells::Whole => {
                Int64Chunked::from_iter_options(name, values.map(|value| Some(value? as i64))).into_column()
            }
            Cells::Real => Float64Chunked::from_iter_options(name, values).into_column(),
            Cells::Words(words) => {
                StringChunked::from_iter_options(name, values.map(|value| Some(&words[value? as usize]))).into_column()
            }
        }
    }
}

fn columns(scenario: &Scenario) -> Vec<TableColumn> {
    let contract = &scenario.contract;
    let words = |names: &[&str]| Cells::Words(names.iter().map(|name| (*name).to_owned()).collect());
    let sets: Vec<String> = scenario.parameter_sets.iter().map(|set| list(set.iter().map(|p| p.to_string()))).collect();
    let own = COLUMNS.iter().map(|&name| {
        let cells = match name {
            "test" | "seed" | "step" => Cells::Whole,
            "family" => words(&Family::NAMES),
            "outcome" => words(&OUTCOMES),
            "standard" => Cells::Words(scenario.standards.iter().map(|standard| standard.name.clone()).collect()),
            "standard_parameters" | "test_parameters" if sets == [""] => return None,
            "standard_parameters" | "test_parameters" => Cells::Words(sets.clone()),
            "signal" => Cells::Words(contract.outputs.iter().map(|term| term.name.clone()).collect()),
            _ => Cells::Real,
        };
        Some((name.to_owned(), cells))
    });
    let measures = contract.measures.iter().map(|measure| {
        let prefix = if COLUMNS.contains(&measure.name.as_str()) { "measure " } else { "" };
        Some((format!("{prefix}{}", measure.name), Cells::Real))
    });
    let summaries =
        scenario.interface.inputs.iter().flat_map(|input| SUMMARIES.map(|of| format!("{}_{of}", input.name)));
    let inputs = summaries.map(|name| {
        let prefix = if contract.measures.iter().any(|measure| measure.name == name) { "input " } else { "" };
        Some((format!("{prefix}{name}"), Cells::Real))
    });
    let placed = own.chain(measures).chain(inputs).enumerate();
    placed.filter_map(|(place, column)| column.map(|(name, cells)| TableColumn { name, place, cells })).collect()
}
