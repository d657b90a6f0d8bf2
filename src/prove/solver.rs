//! z3 or cvc5 as a child process, started anew for each question.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::answer::{self, Answer, INTERRUPTED, OUT_OF_TIME};
use super::script::Script;
use crate::error::{Error, Result};

const HOW_TO_GET_ONE: &str = "install one with `pip install z3-solver`, `apt install z3` or `brew install z3`, \
    or name it with `--solver PATH`";
const VERSION_TIME: Duration = Duration::from_secs(20);
/// The most bytes that a solver may print.
const OUTPUT_LIMIT: u64 = 4 << 20;
const MEGABYTES_OF_MEMORY: u32 = 4096;
/// z3's default for nonlinear queries is complete but can be slow where linear reasoning nearly
/// suffices. So after `HEAD_START` this method joins in, and the first answer counts.
const Z3_SECOND_METHOD: &str = "tactic.default_tactic=(then simplify solve-eqs smt)";
const HEAD_START: Duration = Duration::from_millis(500);

pub struct Solver {
    program: PathBuf,
    is_z3: bool,
    /// Once this is set, no question is answered.
    stop: Arc<AtomicBool>,
    answered: AtomicU64,
    /// Such as "z3 4.8.12".
    pub version: String,
}

impl Solver {
    /// The one that is named, or else the first of z3 and cvc5 on `PATH`.
    pub fn find(named: Option<&Path>, stop: Arc<AtomicBool>) -> Result<Self> {
        for program in named.map_or(vec![Path::new("z3"), Path::new("cvc5")], |named| vec![named]) {
            match banner(program, &stop) {
                Ok(_) if stop.load(Ordering::Relaxed) => return Err(Error::interruption()),
                Ok(banner) => return Self::identify(program, &banner, stop),
                Err(error) if named.is_some() => {
                    return Err(Error::io("start the solver", program, &error).fix(HOW_TO_GET_ONE));
                }
                Err(_) => {}
            }
        }
        Err(Error::new("`prove` needs an SMT solver, and neither z3 nor cvc5 is on PATH").fix(HOW_TO_GET_ONE))
    }

    fn identify(program: &Path, banner: &str, stop: Arc<AtomicBool>) -> Result<Self> {
        let first_line = banner.lines().next().unwrap_or_default().to_lowercase();
        let words = || first_line.split_whitespace();
        let name = words().find(|word| ["z3", "cvc5"].contains(word)).ok_or_else(|| {
            Error::new(format!("`{} --version` names neither z3 nor cvc5", program.display())).fix(HOW_TO_GET_ONE)
        })?;
        let number =
            words().find(|word| word.starts_with(|c: char| c.is_ascii_digit())).unwrap_or("of unknown version");
        Ok(Self {
            program: program.to_owned(),
            is_z3: name == "z3",
            stop,
            answered: AtomicU64::new(0),
            version: format!("{name} {number}"),
        })
    }

    pub fn ask(&self, script: &Script, deadline: Instant) -> Result<Answer> {
        self.ask_with_options(script, deadline).map(|(answer, _)| answer)
    }

    /// The answer, and the options that gave it if the solver's defaults were too slow.
    pub fn ask_with_options(&self, script: &Script, deadline: Instant) -> Result<(Answer, Option<&'static str>)> {
        let answer = self.race(script, deadline);
        self.answered.fetch_add(1, Ordering::Relaxed);
        answer.map_err(|error| Error::io("run the solver", &self.program, &error))
    }

    pub fn questions_answered(&self) -> u64 {
        self.answered.load(Ordering::Relaxed)
    }

    fn race(&self, script: &Script, deadline: Instant) -> io::Result<(Answer, Option<&'static str>)> {
        let query = tempfile::Builder::new().suffix(".smt2").tempfile()?;
        fs::write(&query, format!("{}(get-value ({}))\n", script.text, script.unknowns.join(" ")))?;
        let start =
            |options| Ok::<_, io::Error>((Running::start(self.command(options, deadline).arg(query.path()))?, options));
        let (started, mut running) = (Instant::now(), vec![start(None)?]);
        let mut second = (self.is_z3 && !script.is_linear).then_some(Z3_SECOND_METHOD);
        let mut given_up = None;
        while !running.is_empty() {
            pause(started);
            if self.stop.load(Ordering::Relaxed) || Instant::now() >= deadline {
                let reason = if Instant::now() >= deadline { OUT_OF_TIME } else { INTERRUPTED };
                return Ok((Answer::Unknown(reason.into()), None));
            }
            for (mut process, options) in std::mem::take(&mut running) {
                match process.output()?.map(|output| answer::read(&output, script.unknowns.len())) {
                    None => running.push((process, options)),
                    Some(Answer::Unknown(reason)) => _ = given_up.get_or_insert(reason),
                    Some(answer) => return Ok((answer, options)),
                }
            }
            if let Some(options) = second.take_if(|_| running.is_empty() || started.elapsed() > HEAD_START) {
                running.push(start(Some(options))?);
            }
        }
        Ok((Answer::Unknown(given_up.unwrap_or_default()), None))
    }

    fn command(&self, options: Option<&str>, deadline: Instant) -> Command {
        // The solver's own limit ends it even if we are killed.
        let seconds = deadline.saturating_duration_since(Instant::now()).as_secs().min(1_000_000) + 2;
        let mut command = Command::new(&self.program);
        match self.is_z3 {
            true => command.args(["-smt2", &format!("-T:{seconds}"), &format!("-memory:{MEGABYTES_OF_MEMORY}")]),
            false => command.args(["--lang=smt2", &format!("--tlimit={}", seconds * 1000)]),
        };
        command.args(options);
        command
    }
}

/// Empty if the program takes too long, or `stop` is set.
fn banner(program: &Path, stop: &AtomicBool) -> io::Result<String> {
    let (started, mut process) = (Instant::now(), Running::start(Command::new(program).arg("--version"))?);
    while started.elapsed() < VERSION_TIME && !stop.load(Ordering::Relaxed) {
        if let Some(output) = process.output()? {
            return Ok(output);
        }
        pause(started);
    }
    Ok(String::new())
}

/// Short at first, so that a quick answer is not kept waiting.
fn pause(started: Instant) {
    std::thread::sleep((started.elapsed() / 16).clamp(Duration::from_micros(500), Duration::from_millis(20)));
}

/// A process that prints into files, and ends when this is dropped.
struct Running {
    child: Child,
    files: [NamedTempFile; 2],
}

impl Running {
    fn start(command: &mut Command) -> io::Result<Self> {
        let files = [NamedTempFile::new()?, NamedTempFile::new()?];
        let child = command.stdin(Stdio::null()).stdout(files[0].reopen()?).stderr(files[1].reopen()?).spawn()?;
        Ok(Self { child, files })
    }

    /// What it printed, its standard error last, once it has ended or printed too much.
    fn output(&mut self) -> io::Result<Option<String>> {
        let floods = |file: &NamedTempFile| file.as_file().metadata().is_ok_and(|data| data.len() > OUTPUT_LIMIT);
        if self.child.try_wait()?.is_none() && !self.files.iter().any(floods) {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        for file in &self.files {
            file.reopen()?.take(OUTPUT_LIMIT).read_to_end(&mut bytes)?;
        }
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
