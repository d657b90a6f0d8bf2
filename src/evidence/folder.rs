//! A result folder from the moment that it is claimed until its result is written.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::files::{cannot, remove, write_atomically, write_with};
use super::manifest::{MANIFEST_FILE, Manifest, files_in};
use super::{
    CLOSEST_FOLDER, Evidence, FINDINGS_FOLDER, PDF_FILE, PNG_FILE, RESULT_FILE, SCATTER_FILE, SCENARIO_FILE,
    SETTINGS_FILE, Stored, WORK_FOLDER, pair,
};
use crate::error::{Error, Result};
use crate::format::SourceRecord;
use crate::hash::{hash, hash_file};
use crate::scenario::Scenario;

/// In `work/`. Whoever writes to the folder holds a lock on it.
const LOCK_FILE: &str = "lock";
const COPIES_FOLDER: &str = "files";

/// A folder that this process alone may write a result to. It already holds the scenario and its
/// data files as they were when the work began.
#[derive(Debug)]
pub struct ResultFolder {
    path: PathBuf,
    source: SourceRecord,
    resumed: bool,
    /// Whether the folder itself was made for this result.
    made: bool,
    lock: File,
}

/// Whether a result, finished or not, lies in this folder.
pub fn is_result_folder(path: &Path) -> bool {
    path.join(RESULT_FILE).exists() || path.join(MANIFEST_FILE).exists() || is_unfinished(path)
}

pub(super) fn is_unfinished(path: &Path) -> bool {
    path.join(WORK_FOLDER).join(LOCK_FILE).exists()
}

/// Makes a new folder in `parent`, named after `name` and the time.
pub fn unused_folder(parent: &Path, name: &str) -> Result<PathBuf> {
    fs::create_dir_all(parent)
        .map_err(|error| cannot("create", parent, &error).fix("name another place with --out"))?;
    let stem = format!("{name}-{}", chrono::Local::now().format("%Y%m%d-%H%M%S"));
    let (mut path, mut attempt) = (parent.join(&stem), 1);
    loop {
        match fs::create_dir(&path) {
            Ok(()) => return Ok(path),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            Err(error) => return Err(cannot("create", &path, &error).fix("name another place with --out")),
        }
        path = parent.join(format!("{stem}-{attempt}"));
    }
}

impl ResultFolder {
    /// Refuses a place that holds anything already, unless it is a result that may be resumed.
    pub fn check_free(path: &Path, resume: bool) -> Result<()> {
        let entries = match path.read_dir() {
            Ok(entries) => entries,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) => return Err(cannot("put the result in", path, &error).fix("name a new folder with --out")),
        };
        let is_empty_work = |entry: &fs::DirEntry| {
            entry.file_name() == WORK_FOLDER && entry.path().read_dir().is_ok_and(|mut work| work.next().is_none())
        };
        if entries.flatten().all(|entry| is_empty_work(&entry)) || (resume && is_result_folder(path)) {
            return Ok(());
        }
        let (holds, fix) = match (is_unfinished(path), is_result_folder(path)) {
            (true, _) => ("holds unfinished work", "continue it with --resume, or name a new folder with --out"),
            (_, true) => ("holds earlier evidence, which is never overwritten", "name a new folder with --out"),
            _ => ("is not empty", "name a new or empty folder with --out"),
        };
        Err(Error::new(format!("`{}` {holds}", path.display())).fix(fix))
    }

    /// Takes a new or empty folder or, with `resume`, one that holds unfinished work on the same scenario.
    pub fn claim(path: &Path, scenario: &Scenario, resume: bool) -> Result<Self> {
        Self::check_free(path, resume)?;
        if path.join(RESULT_FILE).exists() && !is_unfinished(path) {
            Self::check_free(path, false)?;
        }
        let (made, work) = (!path.exists(), path.join(WORK_FOLDER));
        fs::create_dir_all(&work).map_err(|error| cannot("create", path, &error))?;
        let lock = File::options().append(true).create(true).create_new(!resume).open(work.join(LOCK_FILE));
        let busy = || {
            Error::new(format!("another dopetest is working in `{}`", path.display()))
                .fix("wait for it to end, or name a new folder with --out")
        };
        let lock = lock.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => busy(),
            _ => cannot("write to", path, &error),
        })?;
        // Some network file systems have no locks; that alone is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(busy());
        }
        let resumed = path.join(SCENARIO_FILE).exists();
        let folder = Self { path: path.to_owned(), source: source(path, scenario), resumed, made, lock };
        match if resumed { check_unchanged(path, scenario) } else { folder.copy(scenario) } {
            Ok(()) => Ok(folder),
            Err(error) => {
                folder.abandon();
                Err(error)
            }
        }
    }

    /// The scenario goes last, so that it vouches for the other copies.
    fn copy(&self, scenario: &Scenario) -> Result<()> {
        for (original, copy) in scenario.files.values().zip(self.source.files.values()) {
            let mut original = File::open(original).map_err(|error| Error::io("read", original, &error))?;
            write_with(&self.path.join(copy), |file| std::io::copy(&mut original, file).map(drop))?;
        }
        write_atomically(&self.path.join(SCENARIO_FILE), scenario.text.as_bytes())
    }

    /// Any file that a method puts here becomes part of the evidence.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Copies a file into `folder` of the evidence, and returns its path there.
    pub fn keep(&self, original: &Path, folder: &str) -> Result<String> {
        let name = format!("{folder}/{}", portable_name(original));
        let mut file = File::open(original).map_err(|error| Error::io("read", original, &error))?;
        write_with(&self.path.join(&name), |copy| std::io::copy(&mut file, copy).map(drop)).map(|()| name)
    }

    /// Where a campaign keeps its checkpoints. It exists, and goes once a finished result is written.
    pub fn work(&self) -> PathBuf {
        self.path.join(WORK_FOLDER)
    }

    /// Gives the folder up after an error. Work that could be resumed stays.
    pub fn abandon(self) {
        let holds_runs = |file: fs::DirEntry| {
            file.file_name() != SETTINGS_FILE && file.metadata().is_ok_and(|metadata| metadata.len() > 0)
        };
        let saved = self.work().read_dir().is_ok_and(|work| work.flatten().any(holds_runs));
        if saved || self.resumed {
            return;
        }
        drop(self.lock);
        // The error that led here is the one to report.
        for name in [SCENARIO_FILE, COPIES_FOLDER, WORK_FOLDER] {
            let _ = remove(&self.path.join(name));
        }
        if self.made {
            let _ = fs::remove_dir(&self.path);
        }
    }

    /// Writes the result, `result.json` last, and notes in `evidence` where its files are.
    pub fn write(self, evidence: &mut Evidence) -> Result<Stored> {
        let path = &self.path;
        // What an interrupted campaign left gives way.
        for name in [RESULT_FILE, MANIFEST_FILE, PDF_FILE, PNG_FILE, SCATTER_FILE, FINDINGS_FOLDER, CLOSEST_FOLDER] {
            remove(&path.join(name))?;
        }
        let record = &mut evidence.record;
        record.source = self.source.clone();
        for (index, traces) in evidence.pairs.iter().enumerate() {
            let (folder, is_cycle) = (finding_folder(index), traces.witness.inputs.steps() > 1);
            pair::write(&path.join(&folder), record, traces)?;
            if is_cycle {
                pair::write_driver(&path.join(&folder), record, traces)?;
            }
            let finding = &mut record.findings[index];
            finding.standard_file = format!("{folder}/{}", pair::STANDARD_FILE);
            finding.witness_file = format!("{folder}/{}", pair::WITNESS_FILE);
            finding.driver_file = is_cycle.then(|| format!("{folder}/{}", pair::DRIVER_FILE));
        }
        if let Some(closest) = &evidence.closest {
            pair::write(&path.join(CLOSEST_FOLDER), record, closest)?;
        }
        if let Some(scatter) = &evidence.scatter {
            write_atomically(&path.join(SCATTER_FILE), &serde_json::to_vec(scatter).map_err(unwritable)?)?;
        }
        if let Some((name, logo)) = record.report.logo.as_ref().zip(evidence.logo.as_ref()) {
            write_atomically(&path.join(name), logo)?;
        }
        for (name, bytes) in std::mem::take(&mut evidence.attachments) {
            write_atomically(&path.join(name), &bytes)?;
        }
        let mut manifest = Manifest::of(path, files_in(path)?)?;
        record.note_hashes(|copy| manifest.0.get(copy).cloned());
        let result = json(record)?;
        debug_assert!(
            serde_json::from_slice(&result).and_then(serde_json::from_value::<super::Record>).is_ok(),
            "a figure is not finite"
        );
        manifest.0.insert(RESULT_FILE.to_owned(), hash(&result));
        manifest.write(&path.join(MANIFEST_FILE))?;
        write_atomically(&path.join(RESULT_FILE), &result)?;
        evidence.digest = Some(manifest.digest());
        if !record.is_interrupted() {
            // The result must be on the disk before the checkpoints go.
            let _ = File::open(path).and_then(|folder| folder.sync_all());
            drop(self.lock);
            remove(&path.join(WORK_FOLDER))?;
        }
        Ok(Stored { path: self.path, record: record.clone(), manifest })
    }
}

pub(super) fn finding_folder(index: usize) -> String {
    format!("{FINDINGS_FOLDER}/{}", index + 1)
}

pub(super) fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec_pretty(value).map_err(unwritable)?;
    bytes.push(b'\n');
    Ok(bytes)
}

fn unwritable(error: serde_json::Error) -> Error {
    Error::new(format!("cannot write the result as JSON: {error}"))
}

/// Refuses a scenario that differs from the one kept in the result folder `path`.
pub(super) fn check_unchanged(path: &Path, scenario: &Scenario) -> Result<()> {
    let changed = |file: &Path, copy: &str| {
        Error::new(format!("`{}` has changed since the work in `{}` began", file.display(), path.display()))
            .fix(format!("restore it from `{}`, or start again with a new --out", path.join(copy).display()))
    };
    if hash_file(&path.join(SCENARIO_FILE))? != hash(scenario.text.as_bytes()) {
        return Err(changed(&scenario.path, SCENARIO_FILE));
    }
    for (original, copy) in scenario.files.values().zip(copy_names(scenario).values()) {
        if hash_file(original)? != hash_file(&path.join(copy))? {
            return Err(changed(original, copy));
        }
    }
    Ok(())
}

fn source(path: &Path, scenario: &Scenario) -> SourceRecord {
    let whole = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let (result, folder) = (whole(path), whole(&scenario.folder));
    let shared = result.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up = result.components().skip(shared).map(|_| std::path::Component::ParentDir);
    let relative: PathBuf = up.chain(folder.components().skip(shared)).collect();
    SourceRecord {
        file: scenario.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        folder: folder.to_string_lossy().into_owned(),
        relative_folder: relative.to_string_lossy().into_owned(),
        files: copy_names(scenario),
    }
}

/// Where each data file's copy lies. Copies keep their names; namesakes go into numbered folders.
fn copy_names(scenario: &Scenario) -> BTreeMap<String, String> {
    let mut names = BTreeMap::<String, String>::new();
    for (index, (written, original)) in scenario.files.iter().enumerate() {
        let name = portable_name(original);
        let plain = format!("{COPIES_FOLDER}/{name}");
        let is_taken = names.values().any(|other| other.to_lowercase() == plain.to_lowercase());
        names.insert(written.clone(), if is_taken { format!("{COPIES_FOLDER}/{}/{name}", index + 1) } else { plain });
    }
    names
}

fn portable_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().replace(|c: char| c.is_control() || c == '\\', "_")
}
