//! Which of an FMU's forms is run: its binary for this machine, else its Windows binary, else its sources.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::archive::own_platforms;
use super::description::ModelDescription;
use super::sources;
use crate::controller::api::Description;
use crate::controller::library::exports::Exports;
use crate::controller::process::Properties;
use crate::controller::wine::{Wine, image};
use crate::error::{Error, Result};
use crate::text::list;

/// The folders under `binaries/` for 64-bit Windows. Exporters use either version's name in both.
const WINDOWS_PLATFORMS: [&str; 2] = ["win64", "x86_64-windows"];
const NARROW_PLATFORMS: [&str; 5] = ["win32", "linux32", "darwin32", "x86-windows", "x86-linux"];

/// The forms that an archive holds. Paths are within it.
pub struct Forms {
    native: Option<String>,
    windows: Option<String>,
    has_sources: bool,
}

/// A shared library that a host can load.
pub struct Code {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    pub wine: Option<Wine>,
    /// What stands before the names of the standard's functions. Sources may ask for that.
    pub prefix: String,
}

impl Forms {
    /// `names` are the archive's. An error if none of its forms could run here.
    pub fn among(names: &[String], identifier: &str) -> Result<Self> {
        let platforms = own_platforms();
        let native = |platform: &str| format!("binaries/{platform}/{identifier}.{}", std::env::consts::DLL_EXTENSION);
        let windows = |platform: &str| format!("binaries/{platform}/{identifier}.dll");
        let is_windows = |name: &&String| WINDOWS_PLATFORMS.iter().any(|it| windows(it).eq_ignore_ascii_case(name));
        let forms = Self {
            native: platforms.iter().map(|platform| native(platform)).find(|binary| names.contains(binary)),
            windows: names.iter().find(is_windows).cloned(),
            has_sources: names.iter().any(|name| name.starts_with("sources/") && sources::is_source(name)),
        };
        if forms.native.is_some() || forms.windows.is_some() || forms.has_sources {
            return Ok(forms);
        }
        let files = names.iter().filter(|name| !name.ends_with('/'));
        let present: BTreeSet<&str> =
            files.filter_map(|name| Some(name.strip_prefix("binaries/")?.split_once('/')?.0)).collect();
        let lacking = platforms.iter().find(|it| present.contains(it.as_str())).map(|it| native(it));
        let lacking = lacking.or(WINDOWS_PLATFORMS.into_iter().find(|it| present.contains(it)).map(windows));
        let cause = match lacking {
            Some(binary) => format!("the FMU lacks its binary, `{binary}`"),
            None if present.is_empty() => "the FMU holds neither a binary nor sources".to_owned(),
            None if present.iter().all(|it| NARROW_PLATFORMS.contains(it)) => {
                format!("the FMU has only 32-bit binaries, for {}", list(present))
            }
            None => format!("the FMU has binaries for {} only, not for this machine", list(present)),
        };
        let wanted = format!("its sources, or a binary for {} or 64-bit Windows", platforms.join(", "));
        Err(Error::new(cause).fix(format!("ask its vendor for one with {wanted}")))
    }

    /// A binary is preferred to the sources, since nothing shows that it was built from them. `unpacked` holds the
    /// FMU's files. What the report must say of the choice is added to `description`.
    pub fn choose(
        &self,
        from_sources: bool,
        unpacked: &Path,
        model: &ModelDescription,
        description: &mut Description,
        properties: &mut Properties,
    ) -> Result<Code> {
        let mut reason = String::new();
        if from_sources && !self.has_sources {
            return Err(Error::new("the FMU holds no sources").fix("remove `from_sources`"));
        } else if from_sources {
            reason = " Any binary in it was not run.".to_owned();
        } else if let Some(binary) = &self.native {
            return Code::read(unpacked, binary, false);
        } else if let Some(binary) = &self.windows {
            match Code::read(unpacked, binary, true).and_then(|code| Ok((code, Wine::for_dlls()?))) {
                Ok((code, wine)) => {
                    wine.attach(&format!("in {}", description.text), description, properties);
                    return Ok(Code { wine: Some(wine), ..code });
                }
                Err(error) if !self.has_sources || error.is_interruption() => return Err(error),
                Err(error) => {
                    let cause = error.cause().lines().next().unwrap_or_default();
                    reason = format!(" Its Windows binary was not run: {cause}.");
                }
            }
        }
        let hash = description.files[0].sha256.clone()?;
        let (path, compiler) = sources::compile(&unpacked.join("sources"), model, &hash)?;
        description
            .confinement
            .push(format!("{} was compiled from its sources with {compiler}.{reason}", description.text));
        let code = Code::read(Path::new(""), &path.to_string_lossy(), false)?;
        let exports = Exports::parse(&code.bytes).ok();
        let prefix = exports.and_then(|exports| exports.prefix_of(&model.version.function("DoStep")));
        Ok(Code { prefix: prefix.unwrap_or_default(), ..code })
    }
}

impl Code {
    fn read(folder: &Path, name: &str, is_for_windows: bool) -> Result<Self> {
        let path = folder.join(name);
        let bytes = std::fs::read(&path).map_err(|error| Error::io("read", name.as_ref(), &error))?;
        let outcome = match (image::is_windows(&bytes), is_for_windows) {
            (true, false) => Err("a Windows library"),
            (false, true) => Err("not a Windows library"),
            _ => Exports::parse(&bytes).map(drop),
        };
        outcome.map_err(|what| {
            Error::new(format!("the FMU's `{name}` is {what}")).fix("ask its vendor for one with a sound 64-bit binary")
        })?;
        Ok(Self { path, bytes, wine: None, prefix: String::new() })
    }
}
