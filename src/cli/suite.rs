//! What a command works through: one case, or a suite of them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::flags::ScenarioFlags;
use super::init;
use crate::error::{Error, Result};
use crate::evidence::is_result_folder;
use crate::scenario::Scenario;
use crate::text::{list, suggest};

/// TOML files that often lie beside scenarios.
const OTHER_TOML: [&str; 5] = ["Cargo.toml", "pyproject.toml", "ruff.toml", "rustfmt.toml", "lab.toml"];
/// Bytes of a folder's name, well within what file systems allow.
const NAME_LIMIT: usize = 120;

/// One verdict to reach.
pub struct Case<T = ()> {
    /// What tables call it.
    pub name: String,
    /// What its result folder is named after.
    pub stem: String,
    pub scenario: Result<Arc<Scenario>>,
    /// Whatever else the command needs, such as the path of a recording.
    pub subject: T,
}

pub struct Suite<T = ()> {
    /// The title of its summary, and the start of its default folder's name.
    pub title: String,
    /// The heading of its table's first column.
    pub noun: &'static str,
    pub cases: Vec<Case<T>>,
    /// Whether this is one case that was asked for alone, so that `--out` is its own folder.
    pub is_single: bool,
}

impl Suite {
    /// Finds and loads the scenarios. One that is broken is a case all the same.
    pub fn load(flags: &ScenarioFlags) -> Result<Self> {
        if flags.scenarios == [Path::new(init::SCENARIO)] && !flags.scenarios[0].exists() {
            return Err(Error::new(format!("there is no `{}` in this folder", init::SCENARIO))
                .fix("name a scenario file or a folder of them, or write one with `dopetest init`"));
        }
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for path in &flags.scenarios {
            if !path.is_dir() {
                found.extend(seen.insert(identity(path)).then(|| (path.clone(), stem(path))));
                continue;
            }
            if is_result_folder(path) {
                let cause = format!("`{}` holds a result, not scenarios", path.display());
                return Err(Error::new(cause)
                    .fix("name a scenario file, or use `dopetest replay` to repeat the tests that failed"));
            }
            let (before, is_repeat) = (found.len(), seen.contains(&identity(path)));
            collect(path, "", &mut seen, &mut found)?;
            if found.len() == before && !is_repeat && (before == 0 || flags.scenarios.len() == 1) {
                let cause = format!("there is no scenario (*.toml) in `{}`", path.display());
                return Err(Error::new(cause).fix("check the path, or write one with `dopetest init`"));
            }
        }
        let cases = found.into_iter().map(|(path, stem)| {
            let scenario = Scenario::load(&path).map(Arc::new);
            let name = scenario.as_ref().map_or_else(|_| path.display().to_string(), |scenario| scenario.name.clone());
            Case { name, stem, scenario, subject: () }
        });
        let title = match &flags.scenarios[..] {
            [folder] if folder.is_dir() => identity(folder).file_name().unwrap_or_default().to_string_lossy().into(),
            _ => "suite".to_owned(),
        };
        let is_single = matches!(&flags.scenarios[..], [file] if !file.is_dir());
        Ok(Self { title, noun: "Scenario", cases: filtered(cases.collect(), &flags.filter)?, is_single })
    }
}

impl<T> Suite<T> {
    /// One case that is asked for alone.
    pub fn of(case: Case<T>) -> Self {
        Self { title: case.stem.clone(), noun: "Scenario", cases: vec![case], is_single: true }
    }

    /// The case that was asked for alone.
    pub fn single(&self) -> Option<&Case<T>> {
        self.cases.first().filter(|_| self.is_single)
    }

    /// A folder name for each case. They differ from each other, also where case is ignored.
    pub fn folder_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let name = |case: &Case<T>| {
            let plain = folder_name(&case.stem);
            let numbered = (2..).map(|number| format!("{plain}-{number}"));
            [plain.clone()].into_iter().chain(numbered).find(|name| taken.insert(name.to_lowercase())).unwrap_or(plain)
        };
        self.cases.iter().map(name).collect()
    }
}

pub fn is_scenario_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// A file's name without its extension.
pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `text` as a name that needs no quotes in a shell.
pub fn folder_name(text: &str) -> String {
    let name = text.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "-");
    match name[..name.floor_char_boundary(NAME_LIMIT)].trim_matches(['-', '.']) {
        "" => "result".to_owned(),
        name => name.to_owned(),
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The scenarios in a folder and below it, by name. Hidden files and earlier results are left out.
fn collect(folder: &Path, prefix: &str, seen: &mut HashSet<PathBuf>, found: &mut Vec<(PathBuf, String)>) -> Result<()> {
    if !seen.insert(identity(folder)) {
        return Ok(());
    }
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| Error::io("list", folder, &error))?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with('.') || name.starts_with("~$") || OTHER_TOML.contains(&name.as_str()) {
            continue;
        }
        if path.is_dir() {
            if !is_result_folder(&path) && !path.join("CACHEDIR.TAG").exists() {
                collect(&path, &format!("{prefix}{name}-"), seen, found)?;
            }
        } else if is_scenario_file(&path) && seen.insert(identity(&path)) {
            let stem = format!("{prefix}{}", stem(&path));
            found.push((path, stem));
        }
    }
    Ok(())
}

fn filtered(cases: Vec<Case>, filters: &[String]) -> Result<Vec<Case>> {
    let matches = |case: &Case| {
        let name = case.scenario.as_ref().map_or("", |scenario| &scenario.name);
        let texts = [name.to_lowercase(), format!("{}.toml", case.stem.to_lowercase())];
        filters.iter().any(|filter| texts.iter().any(|text| text.contains(&filter.to_lowercase())))
    };
    match filters.first() {
        None => Ok(cases),
        Some(_) if cases.iter().any(matches) => Ok(cases.into_iter().filter(matches).collect()),
        Some(first) => {
            let cause =
                format!("no scenario matches --filter {}", list(filters.iter().map(|text| format!("`{text}`"))));
            Err(Error::new(cause).fix(suggest(first, cases.iter().map(|case| &case.stem))))
        }
    }
}
