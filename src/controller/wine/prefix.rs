//! A prefix is Wine's registry and drive C:. Each cold start makes its scratch folder into a new one, so that Windows
//! code can keep no notes from run to run. Only the registry is copied; the system's files are links to the template.

use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;
use std::process::Command;

use super::Wine;
use crate::controller::stepwise::Failure;

const USER: &str = "tester";
const REGISTRY: [&str; 3] = ["system.reg", "user.reg", "userdef.reg"];

/// Booting the services and a desktop would take ten times as long as all the rest, and a debugger would hold up a crash.
const NOT_STARTED: &str = "mscoree,mshtml,wineboot.exe,explorer.exe,winedbg.exe=";

/// Set in a process in which Wine is to start without running its loader again.
pub(super) const IS_LOADED: &str = "WINELOADERNOEXEC";

/// `disabled` is Wine's list of DLLs and programs that it must not use.
pub(super) fn variables(prefix: &Path, disabled: &str) -> Vec<(String, String)> {
    let variables = [
        ("WINEPREFIX", &*prefix.to_string_lossy()),
        ("WINEARCH", "win64"),
        // Only a DLL that cannot be loaded is reported.
        ("WINEDEBUG", "-all,err+module"),
        ("WINEDLLOVERRIDES", disabled),
        ("USER", USER),
        // Wine would ask the print server for printers, and confinement would be blamed for a later fault.
        ("CUPS_SERVER", "/dev/null"),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()));
    variables.into()
}

impl Wine {
    /// The command that starts a Windows program.
    pub fn command(&self, program: &Path, scratch: &Path) -> Result<Command, Failure> {
        let mut command = Command::new(&self.loader);
        command.arg(program).envs(self.make_prefix(scratch)?).env_remove(IS_LOADED);
        Ok(command)
    }

    /// Gives the variables with which Wine uses it.
    pub(super) fn make_prefix(&self, scratch: &Path) -> Result<Vec<(String, String)>, Failure> {
        // A plant may have made it already.
        if !scratch.join(REGISTRY[0]).exists() {
            self.fill(scratch).map_err(|error| {
                let fix = format!(
                    "check the space in TMPDIR; `{}` is made anew if removed",
                    self.template.with_file_name("").display()
                );
                Failure::unusable(format!("cannot make a prefix for Wine: {error}"), fix)
            })?;
        }
        let mut variables = variables(scratch, NOT_STARTED);
        variables.push(("WINELOADER".to_owned(), self.loader.to_string_lossy().into_owned()));
        Ok(variables)
    }

    fn fill(&self, prefix: &Path) -> io::Result<()> {
        let drive = prefix.join("drive_c");
        for folder in ["Temp", "AppData/Local/Temp", "AppData/Roaming", "Documents"] {
            fs::create_dir_all(drive.join("users").join(USER).join(folder))?;
        }
        fs::create_dir(drive.join("ProgramData"))?;
        symlink(self.template.join("drive_c/windows"), drive.join("windows"))?;
        fs::create_dir(prefix.join("dosdevices"))?;
        symlink("../drive_c", prefix.join("dosdevices/c:"))?;
        symlink("/", prefix.join("dosdevices/z:"))?;
        for name in REGISTRY {
            fs::copy(self.template.join(name), prefix.join(name))?;
        }
        if let Some(folder) = &self.socket_folder {
            // Wine would wait for the server of the last cold start, which was killed and has left its socket.
            let identity = prefix.metadata()?;
            let name = format!("server-{:x}-{:x}", identity.dev(), identity.ino());
            let _ = fs::remove_dir_all(folder.join(name));
        }
        Ok(())
    }
}
