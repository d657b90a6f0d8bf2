//! The settings with which a controller is run, whatever its kind.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

const LIBRARY_PATH: &str = "LD_LIBRARY_PATH";

#[derive(Debug, Clone)]
pub struct Options {
    /// The scenario's folder, in which the controller starts.
    pub folder: PathBuf,
    /// For one run.
    pub timeout: Duration,
    /// Every run gets a process of its own.
    pub cold_start: bool,
    /// Added to the minimal environment.
    pub env: Vec<(String, String)>,
    pub confinement: Confinement,
}

impl Options {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    /// Makes these the options of a process in which `plant` runs too, with what that needs.
    pub fn share_host_with(&mut self, plant: &Self) {
        let stated_path = |options: &Self| options.env.iter().find(|(name, _)| name == LIBRARY_PATH).cloned();
        let both_paths = stated_path(self).zip(stated_path(plant));
        self.cold_start |= plant.cold_start;
        self.env.splice(0..0, plant.env.iter().cloned());
        if let Some(((name, own), (_, plants))) = both_paths {
            self.env.push((name, format!("{own}:{plants}")));
        }
        self.confinement.widen(&plant.confinement);
    }

    /// The `LD_LIBRARY_PATH` that the controller gets.
    pub(super) fn library_path(&self) -> Option<OsString> {
        let own = self.env.iter().rfind(|(name, _)| name == LIBRARY_PATH);
        own.map(|(_, value)| value.into()).or_else(|| std::env::var_os(LIBRARY_PATH))
    }

    /// Lets the system's loader look in `folder` too, after every other place.
    pub(super) fn add_library_folder(&mut self, folder: &Path) {
        let mut value = self.library_path().unwrap_or_default().to_string_lossy().into_owned();
        if !value.is_empty() {
            value.push(':');
        }
        value += &folder.to_string_lossy();
        self.env.push((LIBRARY_PATH.to_owned(), value));
    }
}

/// What a controller may do beyond computing, reading files and writing to its scratch folder.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Confinement {
    /// False lifts every rule on files and the network.
    pub enabled: bool,
    /// Further files and folders that it may write to.
    pub write: Vec<PathBuf>,
    /// TCP ports that it may connect to.
    pub connect: Vec<u16>,
    /// TCP ports that it may listen on.
    pub listen: Vec<u16>,
    /// Variables that it inherits from the harness's environment.
    pub inherit_env: Vec<String>,
    /// Bytes of memory, for all the processes of one run together.
    pub memory: u64,
    /// Bytes of scratch files.
    pub disk: u64,
}

impl Confinement {
    /// Adds what `other` allows beyond the default.
    fn widen(&mut self, other: &Self) {
        let default = Self::default();
        self.enabled &= other.enabled;
        self.write.extend(other.write.iter().cloned());
        self.connect.extend(&other.connect);
        self.listen.extend(&other.listen);
        self.inherit_env.extend(other.inherit_env.iter().cloned());
        if other.memory != default.memory {
            self.memory = self.memory.max(other.memory);
        }
        if other.disk != default.disk {
            self.disk = self.disk.max(other.disk);
        }
    }
}

impl Default for Confinement {
    fn default() -> Self {
        Self {
            enabled: true,
            write: Vec::new(),
            connect: Vec::new(),
            listen: Vec::new(),
            inherit_env: Vec::new(),
            memory: 2 << 30,
            disk: 1 << 30,
        }
    }
}
