//! The folder of a submission: what was asked for, and the scripts that do it under any scheduler.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::evidence::write_atomically;
use crate::text::shell_quoted;

const PLAN_FILE: &str = "submission.json";
/// Lines that an error quotes from a shard's log.
const LOG_LINES: usize = 6;

#[derive(Serialize, Deserialize)]
pub struct Plan {
    #[serde(skip)]
    pub folder: PathBuf,
    /// Of its jobs, and of no others.
    pub name: String,
    pub shards: u32,
    pub seed: u64,
    command: Vec<String>,
    /// Where shards were submitted. `None` is the cluster of this machine.
    #[serde(default = "own_cluster")]
    pub clusters: BTreeSet<Option<String>>,
}

fn own_cluster() -> BTreeSet<Option<String>> {
    BTreeSet::from([None])
}

/// A path as a script on another node can use it.
pub fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path).map_err(|error| Error::io("find", path, &error))?;
    let not_text = |_| Error::new(format!("the path `{}` is not UTF-8", path.display())).fix("rename it");
    whole.into_os_string().into_string().map_err(not_text)
}

fn quoted(words: &[String]) -> String {
    // Some shells expand braces.
    let word = |word: &String| match shell_quoted(word) {
        plain if plain == *word && word.contains('{') => format!("'{word}'"),
        quoted => quoted,
    };
    words.iter().map(word).collect::<Vec<_>>().join(" ")
}

impl Plan {
    pub fn new(folder: PathBuf, shards: u32, seed: u64, command: Vec<String>) -> Self {
        let name = format!("dopetest-{:08x}", rand::random::<u32>());
        Self { folder, name, shards, seed, command, clusters: BTreeSet::new() }
    }

    /// `None` where nothing was submitted in `folder`.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(PLAN_FILE);
        let Ok(bytes) = std::fs::read(&path) else { return Ok(None) };
        serde_json::from_slice(&bytes).map(Some).map_err(|error| {
            let cause = format!("this is not as dopetest writes it: {error}");
            Error::new(cause).fix("start again with a new --out").in_file(&path)
        })
    }

    /// Goes on with the jobs of `earlier`, which must be the same campaign.
    pub fn take_over(&mut self, earlier: Self) -> Result<()> {
        let Self { name, shards, seed, command, clusters, .. } = earlier;
        if (shards, seed, &command) != (self.shards, self.seed, &self.command) {
            let began = format!("{} --seed={seed}", quoted(&command));
            return Err(Error::new(format!("cannot resume: the submission began as `{began}`, in {shards} shards"))
                .fix("repeat the original command with --resume, or start again with a new --out"));
        }
        self.name = name;
        self.clusters = clusters;
        Ok(())
    }

    pub fn note_cluster(&mut self, cluster: Option<String>) -> Result<()> {
        if self.clusters.insert(cluster) { self.save() } else { Ok(()) }
    }

    fn save(&self) -> Result<()> {
        write_atomically(&self.folder.join(PLAN_FILE), &serde_json::to_vec_pretty(self).expect("a plan is plain data"))
    }

    pub fn shards_folder(&self) -> PathBuf {
        self.folder.join("shards")
    }

    pub fn shard(&self, number: u32) -> PathBuf {
        self.shards_folder().join(number.to_string())
    }

    pub fn logs(&self) -> PathBuf {
        self.folder.join("logs")
    }

    pub fn result(&self) -> PathBuf {
        self.folder.join("result")
    }

    pub fn shard_script(&self) -> PathBuf {
        self.folder.join("shard.sh")
    }

    pub fn merge_script(&self) -> PathBuf {
        self.folder.join("merge.sh")
    }

    /// Continues a sentence about a shard with the end of its log.
    pub fn log_end(&self, shard: u32) -> String {
        let path = self.logs().join(format!("{shard}.log"));
        let log = String::from_utf8_lossy(&std::fs::read(&path).unwrap_or_default()).into_owned();
        let lines: Vec<&str> = log.lines().collect();
        match &lines[lines.len().saturating_sub(LOG_LINES)..] {
            [] => String::new(),
            end => format!(". `{}` ends:\n    {}", path.display(), end.join("\n    ")),
        }
    }

    /// `output` are the flags of the merge.
    pub fn write(&self, jobs: Option<NonZeroUsize>, output: &[String]) -> Result<()> {
        let program = std::env::current_exe().map_err(|error| Error::io("find", Path::new("dopetest"), &error))?;
        let [program, shards, result] = [program, self.shards_folder(), self.result()].map(|path| absolute(&path));
        let [program, shards, result] = [program?, shards?, result?].map(|path| quoted(&[path]));
        let (command, output, seed, count) = (quoted(&self.command), quoted(output), self.seed, self.shards);
        // Slurm does not always confine a job to the cores that it was given.
        let jobs = jobs.map_or("${SLURM_CPUS_ON_NODE:+--jobs=$SLURM_CPUS_ON_NODE}".into(), |n| format!("--jobs={n}"));
        let shard = format!(
            "# Runs one shard, or continues it. Its number, from 1 to {count}, is the argument or the job array's \
             index.\n\
             shard=${{1:-${{SLURM_ARRAY_TASK_ID:?name a shard from 1 to {count}}}}}\n\
             {program} {command} --seed={seed} \\\n    \
             --shard=\"$shard\"/{count} --out={shards}/\"$shard\" --resume --report=none {jobs}"
        );
        let merge = format!("# Merges the shards.\n{program} merge {shards} --out={result} {output}");
        self.save()?;
        write_atomically(&self.shard_script(), script(&shard).as_bytes())?;
        write_atomically(&self.merge_script(), script(&merge).as_bytes())?;
        std::fs::create_dir_all(self.logs()).map_err(|error| Error::io("create", &self.logs(), &error))
    }
}

fn script(body: &str) -> String {
    format!(
        "#!/bin/sh\n# The shell outlives a scheduler's TERM, so that dopetest has time to save.\ntrap : TERM\n{body}\n\
         # A verdict is no failure of the job.\ncase $? in 0 | 1 | 3 | 4) ;; *) exit 2 ;; esac\n"
    )
}
