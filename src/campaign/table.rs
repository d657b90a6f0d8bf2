//! `tests.parquet`: the rows of a campaign as a table with named columns.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

use polars::io::parquet::write::BatchedWriter;
use polars::prelude::*;

use crate::error::Result;
use crate::evidence::write_with;
use crate::scenario::Scenario;
use crate::search::Family;
use crate::text::list;

pub const TABLE_FILE: &str = "tests.parquet";
/// Every cell is stored as an `f64`, NaN for none. The measures follow these, and then the summaries of the inputs.
pub const COLUMNS: [&str; 12] = [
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
pub const SUMMARIES: [&str; 3] = ["mean", "min", "max"];

/// What the column `outcome` says of a test.
#[derive(Clone, Copy)]
pub enum Outcome {
    Within,
    Beyond,
    Unjudged,
    Crash,
    Timeout,
    InvalidOutput,
    Declared,
}

impl Outcome {
    /// In the order of the variants.
    const NAMES: [&str; 7] = ["within", "beyond", "unjudged", "crash", "timeout", "invalid-output", "declared"];
}

/// A table that is written a group of rows at a time, while the tests go on.
pub struct Table {
    file: Arc<TableFile>,
    /// The thread that is writing the latest group.
    writing: Option<JoinHandle<io::Result<()>>>,
}

struct TableFile {
    columns: Vec<TableColumn>,
    /// The rows as they are packed, and the numbers of each.
    packed: File,
    width: usize,
    writer: Mutex<BatchedWriter<File>>,
    /// The file that `writer` owns.
    file: File,
}

impl Table {
    /// Its rows will come from the file `packed`, where each is `width` numbers.
    pub fn create(path: &Path, scenario: &Scenario, packed: File, width: usize) -> io::Result<Self> {
        let columns = columns(scenario);
        let file = File::create(path)?;
        let empty = frame(&columns, &[], width).map_err(io_error)?;
        let writer = Mutex::new(writer(file.try_clone()?, &empty).map_err(io_error)?);
        Ok(Self { file: Arc::new(TableFile { columns, packed, width, writer, file }), writing: None })
    }

    /// Begins to add these rows. An error in that shows at the next call.
    pub fn add(&mut self, rows: Range<u64>) -> io::Result<()> {
        self.wait()?;
        let file = Arc::clone(&self.file);
        let write = move || {
            file.write(rows.clone())?;
            // So neither a checkpoint nor the end of the campaign has to wait long for the disk.
            file.packed.sync_data()?;
            file.file.sync_data()
        };
        self.writing = thread::Builder::new().spawn(write.clone()).ok();
        // Where the system allows no more threads, this one does the work.
        if self.writing.is_none() { write() } else { Ok(()) }
    }

    /// Adds the last rows, and returns once all are on the disk.
    pub fn finish(mut self, rows: Range<u64>) -> io::Result<()> {
        self.wait()?;
        self.file.write(rows)?;
        self.file.writer().finish().map_err(io_error)?;
        self.file.file.sync_data()
    }

    fn wait(&mut self) -> io::Result<()> {
        let Some(writing) = self.writing.take() else { return Ok(()) };
        writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Table {
    /// A new table may take this one's place, and nothing must be written into that.
    fn drop(&mut self) {
        let _ = self.writing.take().map(JoinHandle::join);
    }
}

impl TableFile {
    fn write(&self, rows: Range<u64>) -> io::Result<()> {
        let mut numbers = vec![[0; 8]; (rows.end - rows.start) as usize * self.width];
        self.packed.read_exact_at(numbers.as_flattened_mut(), rows.start * 8 * self.width as u64)?;
        frame(&self.columns, &numbers, self.width).and_then(|rows| self.writer().write_batch(&rows)).map_err(io_error)
    }

    fn writer(&self) -> MutexGuard<'_, BatchedWriter<File>> {
        self.writer.lock().expect("a panic while writing ends the campaign")
    }
}

/// One table from those in `parts`, which have the same columns.
pub fn join_tables(parts: &[PathBuf], path: &Path) -> Result<()> {
    let join = |file: &mut dyn Write| {
        let mut tables = parts.iter().map(|part| ParquetReader::new(File::open(part)?).finish());
        let first = tables.next().unwrap_or_else(|| Ok(DataFrame::empty()))?;
        let mut writer = writer(file, &first)?;
        writer.write_batch(&first)?;
        tables.try_for_each(|table| writer.write_batch(&table?))?;
        writer.finish().map(drop)
    };
    write_with(path, |file| join(file).map_err(io_error))
}

/// A writer of tables with the columns of `like`. It starts no threads of its own.
fn writer<W: Write>(file: W, like: &DataFrame) -> PolarsResult<BatchedWriter<W>> {
    let writer = ParquetWriter::new(file).with_compression(ParquetCompression::Snappy).set_parallel(false);
    writer.with_statistics(StatisticsOptions::empty()).batched(like.schema())
}

fn frame(columns: &[TableColumn], numbers: &[[u8; 8]], width: usize) -> PolarsResult<DataFrame> {
    DataFrame::new_infer_height(columns.iter().map(|column| column.of(numbers, width)).collect())
}

fn io_error(error: PolarsError) -> io::Error {
    match error {
        PolarsError::IO { error, .. } => io::Error::new(error.kind(), error.to_string()),
        other => io::Error::other(other.to_string()),
    }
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
            "outcome" => words(&Outcome::NAMES),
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
