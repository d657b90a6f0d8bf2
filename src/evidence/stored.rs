//! A written result: verified, read back, and given its reports.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::files::{remove, write_atomically};
use super::folder::{check_unchanged, finding_folder, is_result_folder, is_unfinished};
use super::manifest::{MANIFEST_FILE, Manifest, files_in, is_drawn};
use super::{CLOSEST_FOLDER, Evidence, RESULT_FILE, SCATTER_FILE, SCENARIO_FILE, WORK_FOLDER, pair};
use crate::controller::{Description, SourceFile};
use crate::error::{Error, Result};
use crate::format::{ControllerRecord, FORMAT, Record};
use crate::hash::{hash, hash_file};
use crate::scenario::{Purpose, Scenario, with_release};
use crate::text::{list, read_source};

const RESTORE: &str = "restore the folder from a copy; altered evidence cannot be relied on";

/// A result folder whose evidence matches its manifest.
#[derive(Debug, Clone)]
pub struct Stored {
    pub path: PathBuf,
    pub record: Record,
    pub(super) manifest: Manifest,
}

/// Whether the work in `path` came to its end. Nothing is verified, since a resumed campaign that was cut short may
/// have begun to replace its earlier result.
pub fn is_finished(path: &Path) -> bool {
    let file = path.join(RESULT_FILE);
    file.exists() && !read_json::<Record>(&file).is_ok_and(|record| record.is_interrupted())
}

impl Stored {
    /// Verifies the evidence, and names every file of it that is altered or missing.
    pub fn open(path: &Path) -> Result<Self> {
        let is_result_file = path.file_name().is_some_and(|name| name == RESULT_FILE) && path.is_file();
        let path = match path.parent() {
            Some(parent) if is_result_file && parent.as_os_str().is_empty() => Path::new("."),
            Some(parent) if is_result_file => parent,
            _ => path,
        };
        check_has_result(path)?;
        let manifest = Manifest::read(&path.join(MANIFEST_FILE))?;
        verify(path, &manifest, |name| !is_drawn(name))?;
        let file = listed(path, &manifest, RESULT_FILE)?;
        let json: serde_json::Value = read_json(&file)?;
        if let Some(format) = json["format"].as_u64().filter(|format| *format > u64::from(FORMAT)) {
            let cause = format!("this result has format {format}, and this release reads up to {FORMAT}");
            return Err(Error::new(cause).fix("use a later release of dopetest").in_file(&file));
        }
        let record = serde_json::from_value(json).map_err(|error| damaged(&file, &error))?;
        Ok(Self { path: path.to_owned(), record, manifest })
    }

    /// The result in `path`, where the work on this very scenario has come to its end.
    pub fn finished(path: &Path, scenario: &Scenario) -> Result<Option<Self>> {
        if !is_finished(path) {
            return Ok(None);
        }
        let stored = Self::open(path)?;
        check_unchanged(path, scenario)?;
        stored.check_controller(&scenario.folder)?;
        remove(&path.join(WORK_FOLDER))?;
        Ok(Some(stored))
    }

    /// Names a report that is not the one that was drawn. One that is absent can be drawn again.
    pub fn verify_reports(&self) -> Result<()> {
        verify_drawn(&self.path, &self.manifest)
    }

    /// The SHA-256 that stands for all the evidence. The report prints it, so a signature covers it.
    pub fn digest(&self) -> String {
        self.manifest.digest()
    }

    /// Files in the folder that the manifest does not list. Nothing reads them.
    pub fn added_files(&self) -> Result<Vec<String>> {
        Ok(files_in(&self.path)?.into_iter().filter(|name| !self.manifest.0.contains_key(name)).collect())
    }

    /// The path of a verified file of the evidence.
    pub fn file(&self, name: &str) -> Result<PathBuf> {
        listed(&self.path, &self.manifest, name)
    }

    pub(super) fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        read_json(&self.file(name)?)
    }

    pub fn evidence(&self) -> Result<Evidence> {
        let has = |prefix: &str| self.manifest.0.keys().any(|name| name.starts_with(prefix));
        let findings = 0..self.record.findings.len();
        let logo = self.record.report.logo.as_deref().map(|name| read(&self.file(name)?));
        Ok(Evidence {
            record: self.record.clone(),
            pairs: findings.map(|index| pair::read(self, &finding_folder(index))).collect::<Result<_>>()?,
            closest: has(&format!("{CLOSEST_FOLDER}/")).then(|| pair::read(self, CLOSEST_FOLDER)).transpose()?,
            scatter: has(SCATTER_FILE).then(|| self.read_json(SCATTER_FILE)).transpose()?,
            logo: logo.transpose()?,
            attachments: Vec::new(),
            digest: Some(self.digest()),
        })
    }

    /// Where the scenario lay, and so where its controller is: at the same place relative to the
    /// result if the two were moved together, else where it was.
    pub fn scenario_folder(&self) -> PathBuf {
        let source = &self.record.source;
        let places = [self.path.join(&source.relative_folder), PathBuf::from(&source.folder)];
        let has_scenario = places.iter().find(|place| place.join(&source.file).is_file());
        let place = has_scenario.or(places.iter().rfind(|place| place.is_dir())).unwrap_or(&self.path);
        place.canonicalize().unwrap_or_else(|_| place.clone())
    }

    /// The scenario as it was run, on the copies of its data files. Its controller lies in `folder`.
    pub fn scenario(&self, folder: &Path) -> Result<Scenario> {
        self.parse(read_source(&self.file(SCENARIO_FILE)?, "scenario")?, folder, None)
    }

    /// The same with `release` in the place of the controller's file.
    pub fn scenario_with_release(&self, folder: &Path, release: &Path) -> Result<Scenario> {
        let whole = std::path::absolute(release).ok().filter(|whole| whole.is_file()).ok_or_else(|| {
            Error::new(format!("there is no file `{}`", release.display()))
                .fix("check the path, and give --controller the new release's file, not its folder")
        })?;
        let written = whole.strip_prefix(folder).map_or(whole.clone(), |within| Path::new(".").join(within));
        let written = written.to_string_lossy();
        let files = self.record.controller.iter().flat_map(|controller| &controller.files);
        let tested: Vec<&Path> = files.map(|file| Path::new(&file.path)).collect();
        let path = self.file(SCENARIO_FILE)?;
        let text = with_release(&path, &read_source(&path, "scenario")?, &written, &tested)?;
        // A model of the earlier release says nothing about this one, and nor does its known answer.
        Ok(Scenario { fallback: None, expect: None, ..self.parse(text, folder, Some(&written))? })
    }

    /// Data files are taken from their copies, but for one that is `replaced`.
    fn parse(&self, text: String, folder: &Path, replaced: Option<&str>) -> Result<Scenario> {
        let files = self.record.source.files.iter().filter(|(written, _)| Some(written.as_str()) != replaced);
        let copies = files.map(|(written, copy)| Ok((written.clone(), self.file(copy)?)));
        let purpose = if self.record.trip.is_some() { Purpose::Reading } else { Purpose::Judging };
        let scenario =
            Scenario::parse_for(purpose, &self.file(SCENARIO_FILE)?, text, folder, &copies.collect::<Result<_>>()?)?;
        Ok(Scenario { name: self.record.scenario.clone(), path: folder.join(&self.record.source.file), ..scenario })
    }

    /// Names each file of the controller in `folder` that is not the one that was tested. Files that
    /// the evidence has a copy of need not be there.
    pub fn check_controller(&self, folder: &Path) -> Result<()> {
        let copies: Vec<&String> =
            self.record.source.files.values().filter_map(|copy| self.manifest.0.get(copy)).collect();
        let files = self.record.controller.iter().flat_map(ControllerRecord::all_files);
        let changes = files.filter(|file| !copies.contains(&&file.sha256)).filter_map(|file| {
            let path = folder.join(&file.path);
            discrepancy(&path, &file.sha256).map(|change| format!("`{}` {change}", path.display()))
        });
        match list(changes) {
            changes if changes.is_empty() => Ok(()),
            changes => Err(other_controller(&changes)),
        }
    }

    /// Refuses a controller that is made of other files than the tested one, as when a search of PATH finds another.
    pub fn check_description(&self, description: &Description) -> Result<()> {
        let tested: Vec<_> = self.record.controller.iter().flat_map(ControllerRecord::all_files).collect();
        let is_new = |file: &&SourceFile| {
            // The first release hashed no dependencies, so one counts only where it takes the place of its namesake.
            let has_namesake = tested.iter().any(|known| Path::new(&known.path).file_name() == file.path.file_name());
            let is_unknown = file.sha256.as_ref().is_ok_and(|hash| tested.iter().all(|known| known.sha256 != *hash));
            is_unknown && (has_namesake || !file.is_dependency)
        };
        match description.all_files().find(is_new).filter(|_| !tested.is_empty()) {
            Some(file) => Err(other_controller(&format!("`{}` was no part of it", file.path.display()))),
            None => Ok(()),
        }
    }

    /// The data files in `folder` that no longer match the evidence's copies of them.
    pub fn changed_originals(&self, folder: &Path) -> Vec<PathBuf> {
        let originals = self.record.source.files.iter().map(|(written, copy)| (folder.join(written), copy));
        let has_changed =
            |path: &Path, copy| hash_file(path).is_ok_and(|hash| self.manifest.0.get(copy) != Some(&hash));
        originals.filter(|(path, copy)| has_changed(path, *copy)).map(|(path, _)| path).collect()
    }

    /// Whether both results come from one scenario, with the same data files.
    pub fn has_scenario_of(&self, other: &Self) -> bool {
        let mut names = self.record.source.files.values().map(String::as_str).chain([SCENARIO_FILE]);
        names.all(|name| self.manifest.0.get(name) == other.manifest.0.get(name))
    }

    /// Puts reports into the folder and into its manifest.
    pub fn add_reports(&mut self, reports: &[(&str, Vec<u8>)]) -> Result<()> {
        for (name, bytes) in reports {
            write_atomically(&self.path.join(name), bytes)?;
            self.manifest.0.insert((*name).to_owned(), hash(bytes));
        }
        if reports.is_empty() { Ok(()) } else { self.manifest.write(&self.path.join(MANIFEST_FILE)) }
    }
}

fn other_controller(changes: &str) -> Error {
    Error::new(format!("the controller is not the one that was tested: {changes}"))
        .fix(format!("put the tested files back; {RESULT_FILE} has their SHA-256 under `controller`"))
}

fn check_has_result(path: &Path) -> Result<()> {
    let refuse = |cause: &str, fix: &str| Err(Error::new(format!("`{}` {cause}", path.display())).fix(fix));
    let inner = || path.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(|one| is_result_folder(one)).min();
    if is_unfinished(path) && !path.join(RESULT_FILE).exists() {
        refuse("holds unfinished work and no result yet", "wait for it, or continue the search with --resume")
    } else if is_result_folder(path) {
        Ok(())
    } else if let Some(inner) = inner() {
        refuse("holds results but is not one itself", &format!("name one of them, such as `{}`", inner.display()))
    } else if path.exists() {
        refuse("is not a result folder", &format!("name the folder that holds {RESULT_FILE}"))
    } else {
        refuse("does not exist", &format!("name the folder that holds {RESULT_FILE}"))
    }
}

fn discrepancy(path: &Path, expected: &str) -> Option<&'static str> {
    match hash_file(path) {
        Ok(actual) if actual == expected => None,
        Ok(_) => Some("was altered"),
        Err(_) if path.exists() => Some("cannot be read"),
        Err(_) => Some("is missing"),
    }
}

pub(super) fn verify_drawn(path: &Path, manifest: &Manifest) -> Result<()> {
    verify(path, manifest, |name| is_drawn(name) && path.join(name).exists())
        .map_err(|error| error.fix("the evidence itself is intact; `dopetest report` draws the report again"))
}

pub(super) fn verify(path: &Path, manifest: &Manifest, wanted: impl Fn(&str) -> bool) -> Result<()> {
    let entries = manifest.0.iter().filter(|(name, _)| wanted(name));
    let changes = entries
        .filter_map(|(name, hash)| discrepancy(&path.join(name), hash).map(|change| format!("`{name}` {change}")));
    match list(changes) {
        changes if changes.is_empty() => Ok(()),
        changes => {
            Err(Error::new(format!("the folder does not match its list of checksums (the manifest): {changes}"))
                .fix(RESTORE)
                .in_file(path))
        }
    }
}

fn listed(path: &Path, manifest: &Manifest, name: &str) -> Result<PathBuf> {
    match manifest.0.contains_key(name) {
        true => Ok(path.join(name)),
        false => Err(Error::new(format!("the manifest was altered: it lacks `{name}`")).fix(RESTORE).in_file(path)),
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| Error::io("read", path, &error))
}

/// Every file goes through a `Value`, so that the code for reading each stored type is compiled only once.
pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&read(path)?).and_then(serde_json::from_value).map_err(|error| damaged(path, &error))
}

fn damaged(path: &Path, error: &serde_json::Error) -> Error {
    Error::new(format!("this is not as dopetest writes it: {error}")).fix(RESTORE).in_file(path)
}
