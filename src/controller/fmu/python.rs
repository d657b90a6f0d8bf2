//! FMUs written in Python, whose binaries expect the process that loads them to hold an interpreter.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use crate::controller::library::loader::Loaded;
use crate::controller::stepwise::Failure;

/// Prints the interpreter's shared library, its home and its search path, a line each.
const QUERY: &str = "\
import os, sys, sysconfig
v = sysconfig.get_config_var
names = [os.path.join(v('PYTHONFRAMEWORKPREFIX') or v('LIBDIR'), v(n) or '') for n in ('INSTSONAME', 'LDLIBRARY')]
print(next(n for n in names if os.path.isfile(n) and not n.endswith('.a')))
print(sys.base_prefix + os.pathsep + sys.base_exec_prefix)
print(os.pathsep.join(p for p in sys.path if p))";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Python {
    library: PathBuf,
    home: String,
    path: String,
}

impl Python {
    /// The `python3` on the controller's PATH, if the binary calls an interpreter and that one can be embedded.
    pub fn needed_by(binary: &[u8], env: &[(String, String)]) -> Option<Self> {
        memchr::memmem::find(binary, b"Py_Initialize")?;
        let mut python = Command::new("python3");
        // The root folder holds no modules that could stand in for the standard ones.
        python.args(["-c", QUERY]).current_dir("/").stdin(Stdio::null()).env_remove("PYTHONPATH");
        let answer = String::from_utf8(python.envs(env.iter().cloned()).output().ok()?.stdout).ok()?;
        let [library, home, path] = answer.lines().collect::<Vec<_>>()[..] else { return None };
        Some(Self { library: library.into(), home: home.to_owned(), path: path.to_owned() })
    }
}

/// Loads an FMU's binary, after the interpreter if it cannot do without.
pub fn load(binary: &Path, python: Option<&Python>) -> Result<Loaded, Failure> {
    let cause = match Loaded::open(binary) {
        Err(Failure::Unusable { cause, .. }) if [": Py", "_Py", "libpython"].iter().any(|it| cause.contains(it)) => {
            cause
        }
        outcome => return outcome,
    };
    let unusable = |reason: &str| {
        let fix =
            "put a `python3` on PATH that has its shared library (libpython) and the packages that the FMU imports";
        Failure::unusable(format!("the FMU needs Python: {reason}"), fix)
    };
    let python = python.ok_or_else(|| unusable(&cause))?;
    // SAFETY: a host has one thread until the controller starts others.
    unsafe {
        std::env::set_var("PYTHONHOME", &python.home);
        std::env::set_var("PYTHONPATH", &python.path);
        std::env::set_var("PYTHONDONTWRITEBYTECODE", "1");
        std::env::set_var("PYTHONUNBUFFERED", "1");
    }
    Loaded::open_with(&python.library, libc::RTLD_NOW | libc::RTLD_GLOBAL).map_err(|reason| unusable(&reason))?;
    Loaded::open(binary)
}
