//! The files that make up a controller. They are hashed before it first runs, and watched for as long as it does.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use crate::error::{Error, Result};
use crate::hash::hash_file;

#[derive(Debug, Clone)]
pub struct SourceFile {
    pub path: PathBuf,
    /// An error for a file that may be run but not read.
    pub sha256: Result<String>,
    /// A library that another of the files loads, and that the scenario does not name.
    pub is_dependency: bool,
    stamp: Option<Stamp>,
}

/// What the file system says of a file. It changes whenever the content does, and is far cheaper than a hash.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Stamp {
    inode: u64,
    size: u64,
    changed: (i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self { inode: file.ino(), size: file.size(), changed: (file.ctime(), file.ctime_nsec()) })
    }
}

impl SourceFile {
    pub fn read(path: &Path) -> Self {
        // The stamp comes first, so that a change during the hashing shows later.
        let stamp = Stamp::of(path);
        Self { path: path.to_owned(), sha256: hash_file(path), is_dependency: false, stamp }
    }

    pub fn dependency(path: &Path) -> Self {
        Self { is_dependency: true, ..Self::read(path) }
    }

    /// Whether `path` leads to this file, by whatever links.
    pub fn is_at(&self, path: &Path) -> bool {
        self.path == path || self.path.canonicalize().is_ok_and(|own| path.canonicalize().is_ok_and(|it| it == own))
    }

    fn looks_unchanged(&self) -> bool {
        Stamp::of(&self.path) == self.stamp
    }

    /// A file that was only touched, or built again to the same bytes, has not changed.
    fn verify(&mut self) -> Result<()> {
        let now = Self::read(&self.path);
        if matches!((&self.sha256, &now.sha256), (Ok(before), Ok(now)) if before == now) {
            self.stamp = now.stamp;
            return Ok(());
        }
        Err(changed(&self.path))
    }
}

fn changed(path: &Path) -> Error {
    let what = if path.exists() { "has changed" } else { "has gone" };
    Error::new(format!("`{}` {what} during the test, so its runs are not all of one controller", path.display())).fix(
        "put the file back and continue with --resume, or start again with a new --out. If the controller itself \
         writes to it, list it under `write` in [controller.confinement]",
    )
}

/// Files that are read anew at every cold start, and so must stay as they were hashed. Sessions share it.
pub struct Watch(RwLock<Vec<SourceFile>>);

impl Watch {
    pub fn new(files: Vec<SourceFile>) -> Self {
        Self(RwLock::new(files))
    }

    pub fn files(&self) -> Vec<SourceFile> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Takes in a library that a run turned out to load.
    pub fn add_dependency(&self, path: &Path) {
        let mut files = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if path.is_file() && !files.iter().any(|file| file.is_at(path)) {
            files.push(SourceFile::dependency(path));
        }
    }

    /// To be called after runs are made, and before they are believed.
    pub fn check(&self) -> Result<()> {
        if self.0.read().unwrap_or_else(PoisonError::into_inner).iter().all(SourceFile::looks_unchanged) {
            return Ok(());
        }
        let mut files = self.0.write().unwrap_or_else(PoisonError::into_inner);
        files.iter_mut().filter(|file| !file.looks_unchanged()).try_for_each(SourceFile::verify)
    }
}
