//! z3 or cvc5 as a child process, one for each question.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::answer::{self, Answer};
use super::script::Script;
use crate::error::{Error, Result};

const HOW_TO_GET_ONE: &str = "install one with `pip install z3-solver`, `apt install z3` or `brew install z3`, \
    or name it with `--solver PATH`";
const VERSION_TIME: Duration = Duration::from_secs(20);
/// The most bytes that a solver may print.
const OUTPUT_LIMIT: u64 = 4 << 20;
const MEGABYTES_OF_MEMORY: u32 = 4096;

pub struct Solver {
    program: PathBuf,
    is_z3: bool,
    /// Once this is set, no question is answered.
    stop: Arc<AtomicBool>,
    /// Such as "z3 4.8.12".
    pub version: String,
}

impl Solver {
    /// The one that is named, or else the first of z3 and cvc5 on `PATH`.
    pub fn find(named: Option<&Path>, stop: Arc<AtomicBool>) -> Result<Self> {
        for program in named.map_or(vec![Path::new("z3"), Path::new("cvc5")], |named| vec![named]) {
            match output_of(Command::new(program).arg("--version"), Instant::now() + VERSION_TIME, &stop) {
                Ok(banner) => return Self::identify(program, &banner.unwrap_or_default(), stop),
                Err(error) if named.is_some() => {
                    return Err(Error::io("start the solver", program, &error).mend(HOW_TO_GET_ONE));
                }
                Err(_) => {}
            }
        }
        Err(Error::new("`prove` needs an SMT solver, and neither z3 nor cvc5 is on PATH").mend(HOW_TO_GET_ONE))
    }

    fn identify(program: &Path, banner: &str, stop: Arc<AtomicBool>) -> Result<Self> {
        let first_line = banner.lines().next().unwrap_or_default().to_lowercase();
        let words = || first_line.split_whitespace();
        let name = words().find(|word| ["z3", "cvc5"].contains(word)).ok_or_else(|| {
            Error::new(format!("`{} --version` names neither z3 nor cvc5", program.display())).mend(HOW_TO_GET_ONE)
        })?;
        let number =
            words().find(|word| word.starts_with(|c: char| c.is_ascii_digit())).unwrap_or("of unknown version");
        Ok(Self { program: program.to_owned(), is_z3: name == "z3", stop, version: format!("{name} {number}") })
    }

    pub fn ask(&self, script: &Script, deadline: Instant) -> Result<Answer> {
        let failed = |error| Error::io("run the solver", &self.program, &error);
        let query = tempfile::Builder::new().suffix(".smt2").tempfile().map_err(failed)?;
        fs::write(&query, format!("{}(get-value ({}))\n", script.text, script.unknowns.join(" "))).map_err(failed)?;
        // The solver's own limit ends it even if we are killed.
        let seconds = deadline.saturating_duration_since(Instant::now()).as_secs().min(1_000_000) + 2;
        let mut command = Command::new(&self.program);
        match self.is_z3 {
            true => command.args(["-smt2", &format!("-T:{seconds}"), &format!("-memory:{MEGABYTES_OF_MEMORY}")]),
            false => command.args(["--lang=smt2", &format!("--tlimit={}", seconds * 1000)]),
        };
        let output = output_of(command.arg(query.path()), deadline, &self.stop).map_err(failed)?;
        if self.stop.load(Ordering::Relaxed) {
            return Ok(Answer::Unknown("was interrupted".into()));
        }
        Ok(answer::read(output.as_deref().unwrap_or("timeout"), script.unknowns.len()))
    }
}

/// What the command printed, its standard error last. `None` if it was still running at `deadline` or `stop`.
fn output_of(command: &mut Command, deadline: Instant, stop: &AtomicBool) -> io::Result<Option<String>> {
    let files = [tempfile::NamedTempFile::new()?, tempfile::NamedTempFile::new()?];
    let mut child = command.stdin(Stdio::null()).stdout(files[0].reopen()?).stderr(files[1].reopen()?).spawn()?;
    let floods = || files.iter().any(|file| file.as_file().metadata().is_ok_and(|data| data.len() > OUTPUT_LIMIT));
    let mut pause = Duration::from_micros(500);
    while child.try_wait()?.is_none() {
        let is_late = Instant::now() >= deadline || stop.load(Ordering::Relaxed);
        if is_late || floods() {
            child.kill()?;
            child.wait()?;
        }
        if is_late {
            return Ok(None);
        }
        std::thread::sleep(pause);
        pause = (pause + pause / 8).min(Duration::from_millis(20));
    }
    let mut bytes = Vec::new();
    for file in &files {
        File::open(file)?.take(OUTPUT_LIMIT).read_to_end(&mut bytes)?;
    }
    Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
}
