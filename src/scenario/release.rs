//! A scenario's text with another release of its controller.

use std::collections::BTreeMap;
use std::path::Path;

use super::controller;
use super::document::{Document, Value};
use crate::error::{Error, Result};
use crate::text::{list, toml_string};

/// Puts the file `written` in the place of the controller's own, and changes nothing else. `tested` are the files that
/// the earlier controller was made of.
pub fn with_release(path: &Path, text: &str, written: &str, tested: &[&Path]) -> Result<String> {
    let copies = BTreeMap::new();
    let document = Document::parse(path, text, Path::new("."), &copies)?;
    let Some(entry) = controller::entry(&document.top(), "controller")? else {
        let error = Error::new("this result is about recordings, so it has no controller to replace");
        return Err(error.fix("record the new release, and judge that with `dopetest monitor`"));
    };
    let file = Path::new(written);
    check_kind(entry.kind.key, file)?;
    let replaced = match entry.kind.key {
        "command" => program(entry.kind.items(), file, tested)?,
        _ => entry.kind,
    };
    let mut text = text.to_owned();
    text.replace_range(replaced.span(), &toml_string(written));
    Ok(text)
}

fn check_kind(kind: &str, file: &Path) -> Result<()> {
    let Some(own) = controller::kind_of_file(file) else { return Ok(()) };
    // A command may be a program that loads such a file.
    if own == kind || kind == "command" {
        return Ok(());
    }
    let cause = format!("the earlier controller is given by `{kind}`, and `{}` would need `{own}`", file.display());
    Err(Error::new(cause).fix("name a release of the same kind"))
}

/// The word of a command that `file` takes the place of: a script, say, and not its interpreter.
fn program<'d>(words: Vec<Value<'d>>, file: &Path, tested: &[&Path]) -> Result<Value<'d>> {
    let path = |word: &Value<'d>| Path::new(word.text().unwrap_or_default());
    let was_tested = |word: &&Value<'d>| tested.iter().any(|known| known.file_name() == path(word).file_name());
    let files: Vec<Value> = words.first().into_iter().chain(words.iter().skip(1).filter(was_tested)).copied().collect();
    let likenesses: [&dyn Fn(&Path) -> bool; 3] =
        [&|old| old.file_name() == file.file_name(), &|old| old.extension() == file.extension(), &|_| true];
    for is_like in likenesses {
        if let [only] = files.iter().filter(|word| is_like(path(word))).collect::<Vec<_>>()[..] {
            return Ok(*only);
        }
    }
    let names = list(files.iter().map(|word| format!("`{}`", path(word).display())));
    Err(Error::new(format!("it is not clear which of {names} in the command is to be replaced"))
        .fix("give the new file the name of the one that it replaces, in a folder of its own"))
}
