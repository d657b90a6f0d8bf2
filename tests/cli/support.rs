//! A folder to work in, and the command to run there.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// A path within the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file or folder that others made, which lies beside the repository. A test that needs one is marked
/// `#[ignore = "needs ../shared"]`, and `./test` runs such tests where that folder exists.
#[track_caller]
pub fn outside(path: &str) -> PathBuf {
    let path = repository("../shared/outside").join(path);
    assert!(path.exists(), "{} is absent", path.display());
    path
}

/// The count in a field of a result. Unlike a comparison of `Option`s, this fails when the field is missing.
#[track_caller]
pub fn whole(field: &Value) -> u64 {
    field.as_u64().unwrap_or_else(|| panic!("`{field}` is not a count"))
}

/// A temporary folder, in which commands start. All paths are relative to it.
pub struct Lab(tempfile::TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Copies a file or folder of the repository.
    pub fn copy(&self, from: &str, to: &str) -> &Self {
        let Ok(entries) = repository(from).read_dir() else {
            return self.write(to, fs::read(repository(from)).unwrap());
        };
        for name in entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
            self.copy(&format!("{from}/{name}"), &format!("{to}/{name}"));
        }
        self
    }

    /// The `result.json` of a result folder.
    pub fn result(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/result.json"))).unwrap()
    }

    /// Runs the C compiler, with `harness/` among its include folders.
    pub fn cc(&self, arguments: &[&str]) -> &Self {
        let mut compiler = Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
        compiler.current_dir(self.0.path()).arg("-I").arg(repository("harness")).args(arguments).arg("-lm");
        Outcome::from(compiler.output().unwrap()).exits(0);
        self
    }

    /// `dopetest`, not yet started, and blind to any lab-wide file of this machine.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dopetest"));
        command.current_dir(self.0.path()).args(arguments).env("DOPETEST_LAB", "").stdin(Stdio::null());
        command.env("DOPETEST_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        command
    }

    /// Runs `dopetest` with arguments that are separated by spaces.
    pub fn run(&self, arguments: &str) -> Outcome {
        self.command(&arguments.split_whitespace().collect::<Vec<_>>()).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output or standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let found = self.stdout.contains(text) || self.stderr.contains(text);
        assert!(found, "`{text}` is not in:\n{}{}", self.stdout, self.stderr);
        self
    }

    /// The lines that `--json` printed.
    #[track_caller]
    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
