//! A row for every test. Rows are packed into a file that a checkpoint can count on, and go from there into the table.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::table::{COLUMNS, Outcome, SUMMARIES, TABLE_FILE, Table};
use super::trial::Trial;
use crate::error::{Error, Result};
use crate::format::FindingKind;
use crate::runner::cannot_save;
use crate::scenario::Scenario;

/// Larger groups make a smaller table, but the last one is written while nothing else is done.
const ROWS_A_GROUP: u64 = 1 << 14;

pub struct Rows<'s> {
    scenario: &'s Scenario,
    path: PathBuf,
    file: File,
    /// The numbers of one row.
    width: usize,
    /// The numbers of the rows that are not in the file yet.
    unwritten: Vec<[u8; 8]>,
    /// The rows so far, and those of them that the table holds.
    count: u64,
    in_table: u64,
    /// Begun with its first rows. A campaign that is resumed begins it anew.
    table: Option<Table>,
}

impl<'s> Rows<'s> {
    /// Keeps the first `count` rows of an earlier file: those that the checkpoint knows of.
    pub fn open(work: &Path, scenario: &'s Scenario, count: u64) -> Result<Self> {
        let path = work.join("rows");
        let measures = scenario.contract.measures.len();
        let width = COLUMNS.len() + measures + SUMMARIES.len() * scenario.interface.inputs.len();
        let open = || {
            let file = File::options().read(true).append(true).create(true).open(&path)?;
            if file.metadata()?.len() < count * 8 * width as u64 {
                return Err(io::Error::other("it is shorter than the checkpoint says"));
            }
            file.set_len(count * 8 * width as u64).map(|()| file)
        };
        let file = open().map_err(|error| Error::io("use", &path, &error).fix("start again with a new --out"))?;
        Ok(Self { scenario, path, file, width, unwritten: Vec::new(), count, in_table: 0, table: None })
    }

    /// `steps` is the length of the test's standard.
    pub fn push(&mut self, trial: &Trial, steps: usize) {
        let outcome = match (trial.fault, trial.gap) {
            (Some(FindingKind::Crash), _) => Outcome::Crash,
            (Some(FindingKind::Timeout), _) => Outcome::Timeout,
            (Some(_), _) => Outcome::InvalidOutput,
            _ if trial.strategies != 0 && !trial.is_suspect() => Outcome::Declared,
            (None, Some(gap)) if gap.is_beyond() => Outcome::Beyond,
            (None, Some(_)) => Outcome::Within,
            (None, None) => Outcome::Unjudged,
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
            f64::from(outcome as u8),
            signal,
            step,
            trial.input_distance,
            distance,
            bound,
        ];
        let measures_end = self.unwritten.len() + COLUMNS.len() + self.scenario.contract.measures.len();
        self.unwritten.extend(own.map(f64::to_le_bytes));
        self.unwritten.extend(trial.measures.iter().map(|measure| measure.to_le_bytes()));
        self.unwritten.resize(measures_end, f64::NAN.to_le_bytes());
        for input in &trial.inputs {
            self.unwritten.extend(input.figures().map(f64::to_le_bytes));
        }
        self.count += 1;
    }

    /// Writes the new rows to the file, and every full group of them to the table.
    pub fn write(&mut self) -> Result<()> {
        let written = self.file.write_all(self.unwritten.as_flattened());
        written.map_err(|error| cannot_save(&self.path, &error))?;
        self.unwritten.clear();
        while self.count - self.in_table >= ROWS_A_GROUP {
            self.add_group().map_err(|error| cannot_save(&self.table_path(), &error))?;
        }
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        self.write()?;
        self.file.sync_data().map_err(|error| cannot_save(&self.path, &error))
    }

    pub fn clear(&mut self) -> Result<()> {
        self.unwritten.clear();
        self.count = 0;
        self.in_table = 0;
        self.table = None;
        self.file.set_len(0).map_err(|error| cannot_save(&self.path, &error))
    }

    /// Completes the table, and moves it into `folder`.
    pub fn finish_table(&mut self, folder: &Path) -> Result<()> {
        self.write()?;
        let path = self.table_path();
        let mut finish = || {
            self.take_table()?.finish(self.in_table..self.count)?;
            fs::create_dir_all(folder)?;
            fs::rename(&path, folder.join(TABLE_FILE))
        };
        finish().map_err(|error| cannot_save(&path, &error))
    }

    fn table_path(&self) -> PathBuf {
        self.path.with_extension("parquet")
    }

    fn add_group(&mut self) -> io::Result<()> {
        let table = self.take_table()?;
        let group = self.in_table..self.in_table + ROWS_A_GROUP;
        self.in_table = group.end;
        self.table.insert(table).add(group)
    }

    fn take_table(&mut self) -> io::Result<Table> {
        match self.table.take() {
            Some(table) => Ok(table),
            None => Table::create(&self.table_path(), self.scenario, self.file.try_clone()?, self.width),
        }
    }
}
