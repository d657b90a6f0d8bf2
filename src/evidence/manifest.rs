//! `manifest.sha256`: the hash of every file of a result, as `sha256sum --check` reads it.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use super::files::{PARTIAL, write_atomically};
use super::{PDF_FILE, PNG_FILE, SUMMARY_FILES, WORK_FOLDER};
use crate::error::{Error, Result};
use crate::hash::{hash, hash_file};
use crate::text::read_source;

pub const MANIFEST_FILE: &str = "manifest.sha256";

/// Hashes by path within the folder.
#[derive(Debug, Clone, Default)]
pub struct Manifest(pub BTreeMap<String, String>);

/// Reports can be drawn again, so they may be absent, and the digest leaves them out.
pub fn is_drawn(name: &str) -> bool {
    [PDF_FILE, PNG_FILE].contains(&name) || SUMMARY_FILES.contains(&name)
}

impl Manifest {
    pub fn of(folder: &Path, files: Vec<String>) -> Result<Self> {
        let hashed = |name: String| hash_file(&folder.join(&name)).map(|hash| (name, hash));
        files.into_iter().map(hashed).collect::<Result<_>>().map(Self)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let fix = "restore the folder from a copy; without its manifest the evidence cannot be verified";
        let text = read_source(path, "manifest").map_err(|error| error.fix(fix))?;
        let entry = |line: &str| {
            let (hash, name) = line.split_once("  ")?;
            let is_hash = hash.len() == 64 && hash.bytes().all(|digit| digit.is_ascii_hexdigit());
            let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
            (is_hash && is_inside && !name.is_empty()).then(|| (name.to_owned(), hash.to_ascii_lowercase()))
        };
        let entries = text.lines().enumerate().filter(|(_, line)| !line.is_empty()).map(|(index, line)| {
            let altered = || Error::new("the manifest was altered: this is not a hash and a file of the folder");
            entry(line).ok_or_else(|| altered().fix(fix).at_line(path, index + 1))
        });
        entries.collect::<Result<_>>().map(Self)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        write_atomically(path, self.lines(|_| true).as_bytes())
    }

    /// One hash for all the evidence, which a report prints so that a signature covers it.
    pub fn digest(&self) -> String {
        hash(self.lines(|name| !is_drawn(name)).as_bytes())
    }

    fn lines(&self, wanted: impl Fn(&str) -> bool) -> String {
        self.0.iter().filter(|(name, _)| wanted(name)).map(|(name, hash)| format!("{hash}  {name}\n")).collect()
    }
}

/// The files that a manifest of this folder would list.
pub fn files_in(folder: &Path) -> Result<Vec<String>> {
    let (mut files, mut pending) = (Vec::new(), vec![String::new()]);
    while let Some(prefix) = pending.pop() {
        let path = folder.join(&prefix);
        let unreadable = |error| Error::io("list", &path, &error);
        for entry in path.read_dir().map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            if name == WORK_FOLDER || name == MANIFEST_FILE || name.ends_with(PARTIAL) {
                continue;
            }
            if entry.file_type().map_err(unreadable)?.is_dir() {
                pending.push(name + "/");
            } else {
                files.push(name);
            }
        }
    }
    files.sort();
    Ok(files)
}
