//! Slow runs since the last checkpoint, so that a resumed campaign need not make them again.

use std::fs::File;
use std::hash::Hasher;
use std::io::{BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHasher};

use crate::controller::{Job, Run, Start};
use crate::error::{Error, Result};
use crate::format::FindingKind;

/// Quicker runs are cheaper to repeat than to store.
const SLOW: Duration = Duration::from_millis(50);

pub struct Journal {
    path: PathBuf,
    file: Mutex<File>,
    earlier: FxHashMap<u64, Run>,
}

pub fn cannot_save(path: &Path, error: &std::io::Error) -> Error {
    Error::io("save the work so far to", path, error).fix("make room on the disk, then continue with --resume")
}

/// The start is part of it, since a run in a used process must never stand in for one in a new process.
fn key(id: u64, job: &Job, start: Start) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u64(job.seed);
    hasher.write_u8(start as u8);
    hasher.write_u64(job.inputs.fingerprint());
    job.parameters.iter().for_each(|parameter| hasher.write(parameter.to_string().as_bytes()));
    crate::search::mix(hasher.finish(), id)
}

impl Journal {
    /// Reads the entries that are whole, and drops a last one that was cut off.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::options().read(true).append(true).create(true).open(path)?;
            let mut earlier = FxHashMap::default();
            let mut reader = BufReader::new(&file);
            let mut whole = 0;
            while let Ok((key, run)) = rmp_serde::from_read::<_, (u64, Run)>(&mut reader) {
                earlier.insert(key, run);
                whole = std::io::Seek::stream_position(&mut reader)?;
            }
            file.set_len(whole)?;
            Ok(Self { path: path.to_owned(), file: Mutex::new(file), earlier })
        };
        open().map_err(|error| cannot_save(path, &error))
    }

    /// Fills in the leading runs that were made before, and says how many those are.
    pub fn recall(&self, ids: &[u64], jobs: &[Job], start: Start, runs: &mut [Run]) -> usize {
        if self.earlier.is_empty() {
            return 0;
        }
        let known = ids.iter().zip(jobs).map_while(|(id, job)| self.earlier.get(&key(*id, job, start)));
        known.zip(runs).map(|(known, run)| run.clone_from(known)).count()
    }

    pub fn keep(&self, pace: Duration, ids: &[u64], jobs: &[Job], start: Start, runs: &[Run]) -> Result<()> {
        if pace < SLOW {
            return Ok(());
        }
        // A scheduler's signal may reach the controller before it reaches us, and would be remembered as its fault.
        let is_sound = |run: &Run| run.fault.as_ref().is_none_or(|fault| fault.kind == FindingKind::Timeout);
        for ((id, job), run) in ids.iter().zip(jobs).zip(runs).filter(|(_, run)| is_sound(run)) {
            let entry = rmp_serde::to_vec(&(key(*id, job, start), run)).expect("a run is plain data");
            let mut file = self.file.lock().expect("no writer panics");
            file.write_all(&entry).map_err(|error| cannot_save(&self.path, &error))?;
        }
        Ok(())
    }

    /// A checkpoint now holds what these runs showed.
    pub fn clear(&mut self) -> Result<()> {
        let file = self.file.get_mut().expect("no writer panics");
        file.set_len(0).map_err(|error| cannot_save(&self.path, &error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Trace;

    #[test]
    fn a_warm_run_is_never_served_as_a_cold_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let jobs = [Job { inputs: &Trace::zeros(1, 2), parameters: &[], seed: 5 }];
        let made = [Run { outputs: Trace::from_columns(&[[1.0, 2.0]]), ..Run::default() }];
        Journal::open(&path).unwrap().keep(SLOW, &[7], &jobs, Start::Warm, &made).unwrap();
        let journal = Journal::open(&path).unwrap();
        let recalled = &mut [Run::default()];
        assert_eq!(journal.recall(&[7], &jobs, Start::Cold, recalled), 0);
        assert_eq!(journal.recall(&[7], &jobs, Start::Warm, recalled), 1);
        assert_eq!(recalled[0].outputs, made[0].outputs);
    }
}
