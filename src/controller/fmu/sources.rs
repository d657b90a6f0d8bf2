//! Compiles an FMU from its sources, as `buildDescription.xml` or else `modelDescription.xml` lists them.

use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};

use super::archive::own_platforms;
use super::description::{ModelDescription, children, is_set};
use crate::controller::cache;
use crate::controller::process::tool::{self, Tool};
use crate::error::{Error, Result};
use crate::text::read_source;

const BUILD_DESCRIPTION: &str = "buildDescription.xml";
const LIBRARY: &str = "fmu.so";
const C_PLUS_PLUS: [&str; 3] = [".cpp", ".cc", ".cxx"];

/// The standard leaves it to the importer to supply its headers. An FMU's own copies come first.
const HEADERS: [(&str, &str); 7] = [
    ("fmi2Functions.h", include_str!("include/fmi2Functions.h")),
    ("fmi2FunctionTypes.h", include_str!("include/fmi2FunctionTypes.h")),
    ("fmi2TypesPlatform.h", include_str!("include/fmi2TypesPlatform.h")),
    ("fmi3Functions.h", include_str!("include/fmi3Functions.h")),
    ("fmi3FunctionTypes.h", include_str!("include/fmi3FunctionTypes.h")),
    ("fmi3PlatformTypes.h", include_str!("include/fmi3PlatformTypes.h")),
    ("minmax.h", include_str!("include/minmax.h")),
];

/// Generated code is often written for Microsoft's compiler, which assumes less about aliasing and overflow, and
/// fuses no multiplications with additions. With these options the results are the same as far as they can be.
const COMPILING: [&str; 9] =
    ["-c", "-O2", "-fPIC", "-w", "-Wfatal-errors", "-fno-strict-aliasing", "-fwrapv", "-fcommon", "-ffp-contract=off"];

/// On Linux, an FMU's `step` or `index` must not be taken for the C library's, and a missing function is to show now.
const LINKING: &[&str] = match cfg!(target_os = "linux") {
    true => &["-shared", "-Wl,-Bsymbolic", "-Wl,--no-undefined", "-lm", "-ldl", "-pthread"],
    false => &["-shared"],
};

pub fn is_source(name: &str) -> bool {
    name.to_lowercase().ends_with(".c") || is_c_plus_plus(name)
}

fn is_c_plus_plus(name: &str) -> bool {
    C_PLUS_PLUS.iter().any(|ending| name.to_lowercase().ends_with(ending))
}

/// What to compile. Paths are relative to `sources/`.
#[derive(Default)]
struct Recipe {
    /// Each with its own options.
    files: Vec<(String, Vec<String>)>,
    libraries: Vec<String>,
}

/// Gives the library, and the compiler's version. `hash` is that of the FMU.
pub fn compile(folder: &Path, model: &ModelDescription, hash: &str) -> Result<(PathBuf, String)> {
    let (compiler, version) = tool::c_compiler("an FMU that is to be compiled from its sources")?;
    let key = [&[hash, &version, env!("CARGO_PKG_VERSION")][..], &COMPILING, LINKING, &HEADERS.map(|it| it.1)].concat();
    let built = cache::entry("fmu", &key, |output| {
        let present = files_in(folder);
        let recipe = Recipe::read(folder, model, &present)?;
        for (name, text) in HEADERS {
            cache::write(&output.join(name), text)?;
        }
        let fix = format!("ask its vendor for one with a binary for {}", own_platforms().join(" or "));
        recipe.commands(&compiler, folder, output, &present)?.run("compile the FMU's sources", &fix)
    })?;
    Ok((built.join(LIBRARY), version))
}

impl Recipe {
    fn read(folder: &Path, model: &ModelDescription, present: &[String]) -> Result<Self> {
        let mut recipe = Self::default();
        if folder.join(BUILD_DESCRIPTION).exists() {
            let text = read_source(&folder.join(BUILD_DESCRIPTION), "FMU's build description")?;
            let document = Document::parse(text.trim_start()).map_err(|error| {
                Error::new(format!("the FMU's {BUILD_DESCRIPTION} is not valid: {error}")).fix("export the FMU again")
            })?;
            recipe = configuration(document.root_element(), &model.identifier).map(Self::of).unwrap_or_default();
        }
        if recipe.files.is_empty() {
            let at_top: Vec<String> = present.iter().filter(|name| !name.contains('/')).cloned().collect();
            let names = match &model.source_files[..] {
                // Before the standard had a list, a file of this name included all the others.
                [] if at_top.iter().any(|name| name == "all.c") => vec!["all.c".to_owned()],
                [] => not_included(folder, at_top),
                listed => listed.iter().cloned().chain(forgotten(folder, listed, present)).collect(),
            };
            recipe.files = names.into_iter().map(|name| (name, Vec::new())).collect();
        }
        // Some exporters list their headers too.
        recipe.files.retain(|(name, _)| is_source(name));
        Ok(recipe)
    }

    fn of(configuration: Node) -> Self {
        let names = |node: Node, tag| -> Vec<String> {
            children(node, tag).filter_map(|child| child.attribute("name")).map(str::to_owned).collect()
        };
        let mut files = Vec::new();
        for set in children(configuration, "SourceFileSet") {
            let folders = names(set, "IncludeDirectory");
            let mut options: Vec<String> = folders.iter().map(|it| format!("-I./{}", it.replace('\\', "/"))).collect();
            options.extend(children(set, "PreprocessorDefinition").filter_map(definition));
            // The options of Microsoft's compiler begin with a slash, or are named as its own.
            let compiler = set.attribute("compiler").unwrap_or("gcc").to_lowercase();
            let stated = set.attribute("compilerOptions").filter(|it| it.trim_start().starts_with('-'));
            let stated = stated.filter(|_| ["gcc", "g++", "clang"].iter().any(|name| compiler.contains(name)));
            options.extend(stated.unwrap_or_default().split_whitespace().map(str::to_owned));
            files.extend(names(set, "SourceFile").into_iter().map(|name| (name, options.clone())));
        }
        Self { files, libraries: names(configuration, "Library") }
    }

    fn commands(&self, compiler: &str, folder: &Path, output: &Path, present: &[String]) -> Result<Tool> {
        let in_output = |name: &str| output.join(name).to_string_lossy().into_owned();
        // FMI 2.0 has no way to name the folders of the headers.
        let mut searched: Vec<String> = present
            .iter()
            .filter_map(|name| Some(format!("./{}", name.strip_suffix(".h")?.rsplit_once('/')?.0)))
            .collect();
        searched.sort();
        searched.dedup();
        searched.push(in_output(""));
        let mut tool = Tool::new(folder, output);
        let mut linking = vec![compiler.to_owned(), "-o".to_owned(), in_output(LIBRARY)];
        for (index, (name, options)) in self.files.iter().enumerate() {
            let object = in_output(&format!("{index}.o"));
            let mut words = vec![compiler.to_owned(), "-I.".to_owned()];
            words.extend(COMPILING.map(str::to_owned));
            words.extend(options.iter().cloned());
            words.extend(searched.iter().map(|folder| format!("-idirafter{folder}")));
            words.extend([format!("./{}", locate(name, present)?), "-o".to_owned(), object.clone()]);
            tool.add(words);
            linking.push(object);
        }
        linking.extend(self.libraries.iter().map(|name| format!("-l{name}")));
        linking.extend(self.files.iter().any(|(name, _)| is_c_plus_plus(name)).then(|| "-lstdc++".to_owned()));
        linking.extend(LINKING.iter().map(|word| (*word).to_owned()));
        tool.add(linking);
        Ok(tool)
    }
}

/// Leaves out each file that another of them includes.
fn not_included(folder: &Path, mut names: Vec<String>) -> Vec<String> {
    names.retain(|name| is_source(name));
    let texts: Vec<Vec<u8>> = names.iter().filter_map(|name| std::fs::read(folder.join(name)).ok()).collect();
    names.retain(|name| {
        let directive = format!("include \"{name}\"");
        texts.iter().all(|text| memchr::memmem::find(text, directive.as_bytes()).is_none())
    });
    names
}

/// Some exporters list the files of the model, but not the one with the standard's functions.
fn forgotten(folder: &Path, listed: &[String], present: &[String]) -> Option<String> {
    let may_define_them = |name: &String| {
        let text = std::fs::read(folder.join(name)).unwrap_or_default();
        [&b"DoStep"[..], b".c\""].iter().any(|words| memchr::memmem::find(&text, words).is_some())
    };
    let mut located = listed.iter().filter_map(|name| locate(name, present).ok());
    if located.any(may_define_them) {
        return None;
    }
    present.iter().find(|name| *name == "fmi2Functions.c").cloned()
}

/// The one for this machine, else the one for any, else one for another, since C is mostly portable.
fn configuration<'a, 'x>(root: Node<'a, 'x>, identifier: &str) -> Option<Node<'a, 'x>> {
    let own = children(root, "BuildConfiguration").filter(|node| node.attribute("modelIdentifier") == Some(identifier));
    own.min_by_key(|node| match node.attribute("platform") {
        Some(platform) if own_platforms().iter().any(|own| own == platform) => 0,
        None => 1,
        Some(_) => 2,
    })
}

/// An optional definition without a value is a switch that is off unless a user asks for it.
fn definition(node: Node) -> Option<String> {
    let name = node.attribute("name")?;
    match node.attribute("value") {
        Some(value) => Some(format!("-D{name}={value}")),
        None => (!is_set(node, "optional")).then(|| format!("-D{name}")),
    }
}

/// A file as it is named in the archive. A list that was written on Windows may differ in case and in its slashes.
fn locate<'a>(listed: &str, present: &'a [String]) -> Result<&'a String> {
    let wanted = listed.replace('\\', "/");
    let wanted = wanted.trim_start_matches("./");
    let alike = || present.iter().find(|name| name.eq_ignore_ascii_case(wanted));
    present.iter().find(|name| *name == wanted).or_else(alike).ok_or_else(|| {
        Error::new(format!("the FMU lists the source file `{listed}`, but does not hold it"))
            .fix("ask its vendor for one with all its sources, or with a binary for this machine")
    })
}

/// Relative to `root`, and sorted.
fn files_in(root: &Path) -> Vec<String> {
    let mut files = Vec::new();
    let mut pending = vec![root.to_owned()];
    while let Some(folder) = pending.pop() {
        for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
            match path.is_dir() {
                true => pending.push(path),
                false => files.extend(path.strip_prefix(root).map(|name| name.to_string_lossy().into_owned())),
            }
        }
    }
    files.sort();
    files
}
