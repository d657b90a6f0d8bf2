//! The folder that a controller may write to.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::unix;
use crate::error::{Error, Result};
use crate::format::Fault;

/// Folders nested deeper than this count as filling the disk.
const DEPTH_LIMIT: usize = 100;

/// With fewer free bytes than this, a disk counts as full.
const LEAST_ROOM: u128 = 64 << 10;

/// Hosts work in the scenario's folder, where a path relative to the harness's would mean something else.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(Path::new(".").join(path)).map_err(|error| Error::io("find", path, &error))
}

/// A new temporary folder that only this user can enter.
pub fn private_folder(prefix: &str) -> Result<TempDir> {
    let parent = absolute(&std::env::temp_dir())?;
    let folder =
        tempfile::Builder::new().prefix(prefix).permissions(PermissionsExt::from_mode(0o700)).tempdir_in(&parent);
    folder.map_err(|error| {
        Error::io("create a temporary folder in", &parent, &error.kind().into()).fix("set TMPDIR to a writable folder")
    })
}

/// Makes a folder with a known name in a shared place, or checks that the one that is there is this user's alone.
pub fn own_folder(path: PathBuf) -> Result<PathBuf> {
    let _ = fs::DirBuilder::new().mode(0o700).create(&path);
    let found = path.symlink_metadata().map_err(|error| Error::io("create", &path, &error))?;
    // SAFETY: the call only reads an attribute of this process.
    if !found.is_dir() || found.uid() != unsafe { libc::getuid() } || found.mode() & 0o022 != 0 {
        return Err(Error::new(format!("`{}` is not a folder of yours alone", path.display())).fix("remove it"));
    }
    Ok(path)
}

/// Fails if a full disk may be what caused `fault`. The folder may have been emptied since, so its words count too.
pub fn check_room(folder: &Path, fault: &Fault) -> Result<()> {
    let is_full = unix::free_space(folder).is_some_and(|bytes| bytes < LEAST_ROOM);
    let complains = ["No space left on device", "Disk quota exceeded"].iter().any(|words| fault.stderr.contains(words));
    if !is_full && !complains {
        return Ok(());
    }
    let parent = folder.parent().unwrap_or(folder).display();
    Err(Error::new(format!("a disk is full, so it may not be the controller's own fault that it {}", fault.in_full()))
        .fix(format!(
            "make room in `{parent}` or set TMPDIR to another folder; an interrupted search then continues \
            with --resume"
        )))
}

/// Empties the folder, even of files that the controller has made read-only.
pub fn wipe(folder: &Path) -> io::Result<()> {
    remove_contents(folder).or_else(|_| {
        // An unconfined controller may have removed the folder itself.
        let _ = fs::create_dir(folder);
        unlock(folder, 0);
        remove_contents(folder)
    })
}

pub fn remove(folder: &Path) {
    let _ = wipe(folder).and_then(|()| fs::remove_dir(folder));
}

fn remove_contents(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() { fs::remove_dir_all(entry.path())? } else { fs::remove_file(entry.path())? }
    }
    Ok(())
}

fn unlock(folder: &Path, depth: usize) {
    let _ = fs::set_permissions(folder, Permissions::from_mode(0o700));
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if depth < DEPTH_LIMIT && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            unlock(&entry.path(), depth + 1);
        }
    }
}

/// Whether the folder takes more than `limit` bytes of disk. An empty file counts as a block.
pub fn exceeds(folder: &Path, limit: u64) -> bool {
    let mut total = 0;
    let mut pending = vec![(folder.to_owned(), 0)];
    while let Some((folder, depth)) = pending.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let Ok(metadata) = entry.metadata() else { continue };
            total += (metadata.blocks() * 512).max(4096);
            if total > limit || depth > DEPTH_LIMIT {
                return true;
            }
            if metadata.is_dir() {
                pending.push((entry.path(), depth + 1));
            }
        }
    }
    false
}
