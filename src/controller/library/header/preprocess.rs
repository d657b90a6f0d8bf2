//! As much of C's preprocessor as generated headers need: includes beside them, plain macros and `#ifdef`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::remarks::Remarks;
use crate::error::{Error, Result};
use crate::text::read_source;

const FILE_LIMIT: usize = 200;
/// Macros that stand for macros are followed this far.
const EXPANSION_DEPTH: usize = 8;
const TOKEN_LIMIT: usize = 2_000_000;

/// The tokens of `header` and of the headers that it includes from its own folder, and their comments.
pub fn read(header: &Path) -> Result<(Vec<String>, Remarks)> {
    let mut source = Source::default();
    source.include(header)?;
    Ok((source.tokens, source.remarks))
}

#[derive(Default)]
struct Source {
    files: Vec<PathBuf>,
    macros: BTreeMap<String, Vec<String>>,
    tokens: Vec<String>,
    remarks: Remarks,
}

/// An `#if` that has not ended yet.
struct Conditional {
    is_active: bool,
    was_active: bool,
}

impl Source {
    fn include(&mut self, path: &Path) -> Result<()> {
        let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.files.contains(&whole) {
            return Ok(());
        }
        if self.files.len() == FILE_LIMIT {
            return Err(too_large(path));
        }
        self.files.push(whole);
        let text = read_source(path, "header")?.replace("\\\n", "");
        let lines = lines_and_comments(&text);
        self.remarks.add(&lines);
        let mut open: Vec<Conditional> = Vec::new();
        for (line, _) in &lines {
            let is_active = open.iter().all(|conditional| conditional.is_active);
            match line.trim_start().strip_prefix('#') {
                Some(directive) => self.directive(directive.trim(), is_active, &mut open, path)?,
                None if is_active => tokens(line).iter().try_for_each(|token| self.push(token, 0, path))?,
                None => {}
            }
        }
        Ok(())
    }

    fn directive(&mut self, line: &str, is_active: bool, open: &mut Vec<Conditional>, path: &Path) -> Result<()> {
        let (word, rest) = line.split_at(line.find(|c: char| !c.is_alphabetic()).unwrap_or(line.len()));
        let words = tokens(rest);
        let name = words.first().cloned().unwrap_or_default();
        let holds = match word {
            "ifdef" => self.macros.contains_key(&name),
            "ifndef" => !self.macros.contains_key(&name),
            "else" => true,
            _ => self.holds(&words),
        };
        match (word, open.last_mut()) {
            ("if" | "ifdef" | "ifndef", _) => open.push(Conditional { is_active: holds, was_active: holds }),
            ("elif" | "else", Some(last)) => {
                last.is_active = holds && !last.was_active;
                last.was_active |= holds;
            }
            ("endif", _) => _ = open.pop(),
            _ if !is_active => {}
            ("undef", _) => _ = self.macros.remove(&name),
            // A macro with arguments declares nothing that a binding needs.
            ("define", _) if !rest.trim_start()[name.len()..].starts_with('(') => {
                self.macros.insert(name, words.into_iter().skip(1).collect());
            }
            ("include", _) => {
                let included = path.with_file_name(name.trim_matches('"'));
                if name.starts_with('"') && included.is_file() {
                    self.include(&included)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Understands `defined`, `!`, `&&`, `||` and macros that are numbers. Any other condition counts as false.
    fn holds(&self, condition: &[String]) -> bool {
        let words: Vec<&str> = condition.iter().map(String::as_str).filter(|it| !["(", ")"].contains(it)).collect();
        let is_true = |word: &str| {
            let value = self.macros.get(word).and_then(|tokens| tokens.first()).map_or(word, String::as_str);
            value.parse::<i64>().is_ok_and(|number| number != 0)
        };
        let term_holds = |term: &[&str]| match term {
            ["defined", name] => self.macros.contains_key(*name),
            ["!", "defined", name] => !self.macros.contains_key(*name),
            [word] => is_true(word),
            ["!", word] => !is_true(word),
            other => other.is_empty(),
        };
        let mut alternatives = words.split(|word| *word == "|").filter(|alternative| !alternative.is_empty());
        alternatives.any(|alternative| alternative.split(|word| *word == "&").all(term_holds))
    }

    fn push(&mut self, token: &str, depth: usize, path: &Path) -> Result<()> {
        if self.tokens.len() > TOKEN_LIMIT {
            return Err(too_large(path));
        }
        match self.macros.get(token).filter(|_| depth < EXPANSION_DEPTH).cloned() {
            Some(expansion) => expansion.iter().try_for_each(|token| self.push(token, depth + 1, path)),
            None => {
                self.tokens.push(token.to_owned());
                Ok(())
            }
        }
    }
}

fn too_large(path: &Path) -> Error {
    Error::new(format!("the header has more than {FILE_LIMIT} included files or {TOKEN_LIMIT} words"))
        .fix("copy the declarations of the inputs, the outputs and the step into a header of their own")
        .in_file(path)
}

/// Each line without its comments, and those comments. One that spans lines joins them, as it does for a compiler.
fn lines_and_comments(text: &str) -> Vec<(String, Vec<&str>)> {
    let mut lines = Vec::new();
    let (mut code, mut comments) = (String::new(), Vec::new());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '\n']) {
        code += &rest[..start];
        rest = &rest[start..];
        let length = match rest.get(..2) {
            Some("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            Some("//") => rest.find('\n').unwrap_or(rest.len()),
            _ => 1,
        };
        match &rest[..length] {
            "\n" => lines.push((std::mem::take(&mut code), std::mem::take(&mut comments))),
            "/" => code.push('/'),
            comment => {
                code.push(' ');
                comments.push(comment);
            }
        }
        rest = &rest[length..];
    }
    lines.push((code + rest, comments));
    lines
}

/// Words, texts in quotes, and single other characters.
fn tokens(line: &str) -> Vec<String> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
            _ if in_word(first) => rest.find(|c| !in_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        tokens.push(rest[..length].to_owned());
        rest = rest[length..].trim_start();
    }
    tokens
}
