//! Runs 64-bit Windows code through Wine.
//!
//! A program is started by Wine's loader. For a DLL, the host itself becomes a Wine process (`inside`), so that it
//! calls the DLL as directly as any library, and a plant in the same process costs no more than it does there.
//! Either way Wine's server is a child of the confined host, with a new prefix in the scratch folder (`prefix`).

pub mod image;
pub mod inside;
mod install;
mod prefix;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::api::Description;
use super::process::Properties;
use crate::error::Error;
use crate::format::Fault;

/// An installed Wine, and what has been made for it in the cache.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Wine {
    /// Such as `wine-8.0`.
    version: String,
    loader: PathBuf,
    /// The prefix from which each host makes its own.
    template: PathBuf,
    /// Where this Wine insists on keeping its servers' sockets, if that is not in `TMPDIR`.
    socket_folder: Option<PathBuf>,
    /// The folder with host.exe and adapter.so, for a DLL.
    host: Option<PathBuf>,
}

impl Wine {
    /// Notes what running under Wine needs, and what the report must say of it.
    pub fn attach(&self, name: &str, description: &mut Description, properties: &mut Properties) {
        description.confinement.push(format!(
            "The Windows binary {name} ran under {}, not under Windows, with a new registry and drive C: each time \
             that it was started.",
            self.version
        ));
        properties.writable.extend(self.socket_folder.clone());
        properties.excuse = Some(shortcoming);
    }
}

/// A Unix path as Windows code is to be given it.
pub fn windows_path(absolute: &Path) -> String {
    format!("Z:{}", absolute.to_string_lossy().replace('/', "\\"))
}

/// What Wine lacked, if it says so. Such a failure would not happen on Windows, and so must not become a finding.
fn shortcoming(fault: &Fault) -> Option<Error> {
    let after = |words: &str| {
        let rest = fault.stderr.lines().find_map(|line| line.split_once(words))?.1;
        rest.split([' ', ',']).next()
    };
    if let Some(function) = after("unimplemented function ") {
        return Some(
            Error::new(format!("the Windows binary calls `{function}`, which neither Wine nor its own DLLs provide"))
                .fix("put the DLL that has it beside the binary, try a newer Wine, or ask for a build for Linux"),
        );
    }
    if let Some(library) = after("import_dll Library ").filter(|_| fault.step.is_none()) {
        return Some(Error::new(format!("the Windows binary needs `{library}`, which was not found")).fix(
            "put that DLL beside it, or name its folder as WINEPATH in the controller's `env`. An FMU with sources \
             can be compiled instead, with `from_sources = true`",
        ));
    }
    let is_wines_own =
        |line: &&str| ["wineserver:", "wine client error", "wine: could not"].iter().any(|it| line.starts_with(it));
    let complaint = fault.stderr.lines().find(is_wines_own)?;
    Some(Error::new(format!("Wine itself failed: {complaint}")).fix("check the space in TMPDIR, or try another Wine"))
}
