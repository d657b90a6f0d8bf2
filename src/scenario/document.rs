//! Typed access to a TOML document, in which every error points at its line.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::syntax;
use crate::error::{Error, Location, Result};
use crate::exact::Exact;
use crate::format::Warning;
use crate::lang::TextError;
use crate::text::{duration, is_garbled, suggest, suggest_file};

/// Limits on the size of a number, within which its square neither overflows nor vanishes.
pub const LARGEST_NUMBER: f64 = 1e150;
const SMALLEST_NUMBER: f64 = 1e-150;

pub struct Document<'t> {
    path: &'t Path,
    text: &'t str,
    pub folder: &'t Path,
    table: DeTable<'t>,
    copies: &'t BTreeMap<String, PathBuf>,
    files: RefCell<BTreeMap<String, PathBuf>>,
    warnings: RefCell<Vec<Warning>>,
}

/// A table of the document.
#[derive(Clone)]
pub struct Section<'d> {
    pub document: &'d Document<'d>,
    /// How messages name it, such as "[contract]".
    title: String,
    table: &'d DeTable<'d>,
    span: Range<usize>,
}

/// A value of the document, with its key.
#[derive(Clone, Copy)]
pub struct Value<'d> {
    document: &'d Document<'d>,
    pub key: &'d str,
    value: &'d Spanned<DeValue<'d>>,
}

impl<'t> Document<'t> {
    pub fn parse(
        path: &'t Path,
        text: &'t str,
        folder: &'t Path,
        copies: &'t BTreeMap<String, PathBuf>,
    ) -> Result<Self> {
        let table = DeTable::parse(text).map_err(|error| syntax::error(&error, path, text))?;
        let (files, warnings) = Default::default();
        Ok(Self { path, text, folder, table: table.into_inner(), copies, files, warnings })
    }

    pub fn top(&'t self) -> Section<'t> {
        Section { document: self, title: "the scenario".to_owned(), table: &self.table, span: 0..0 }
    }

    pub fn warn(&self, kind: &str, message: impl Into<String>) {
        let (warning, mut warnings) = (Warning::new(kind, message), self.warnings.borrow_mut());
        if warnings.iter().all(|earlier| earlier.message != warning.message) {
            warnings.push(warning);
        }
    }

    /// The data files that were named, and the warnings.
    pub fn finish(&self) -> (BTreeMap<String, PathBuf>, Vec<Warning>) {
        (self.files.take(), self.warnings.take())
    }

    fn place(&self, error: Error, span: Range<usize>) -> Error {
        error.at_span(self.path, self.text, span)
    }
}

impl<'d> Section<'d> {
    pub fn titled(self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self }
    }

    /// Refuses any key but `keys`.
    pub fn allow<S: AsRef<str>>(&self, keys: &[S]) -> Result<()> {
        match self.table.keys().find(|key| !keys.iter().any(|known| known.as_ref() == key.get_ref())) {
            None => Ok(()),
            Some(key) => {
                let name: &str = key.get_ref();
                let fix = match self.span.end > 0 && super::KEYS[..4].contains(&name) {
                    true => "move it to the top of the file, above the first [table]".to_owned(),
                    false => suggest(name, keys),
                };
                Err(self
                    .document
                    .place(Error::new(format!("unknown key `{name}` in {}", self.title)).fix(fix), key.span()))
            }
        }
    }

    pub fn error(&self, cause: impl Into<String>, fix: impl Into<String>) -> Error {
        self.place(Error::new(cause).fix(fix))
    }

    /// Points `error` at this table, unless it has a place already.
    pub fn place(&self, error: Error) -> Error {
        if self.span.end == 0 {
            error.in_file(self.document.path)
        } else {
            self.document.place(error, self.span.clone())
        }
    }

    pub fn values(&self) -> impl Iterator<Item = Value<'d>> + use<'d> {
        let document = self.document;
        self.table.iter().map(move |(key, value)| Value { document, key: key.get_ref(), value })
    }

    pub fn get(&self, key: &str) -> Option<Value<'d>> {
        self.values().find(|value| value.key == key)
    }

    /// `example` is a line that would do.
    pub fn require(&self, key: &str, example: &str) -> Result<Value<'d>> {
        self.get(key).ok_or_else(|| self.error(format!("{} needs `{key}`", self.title), format!("add {example}")))
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        self.get(key).map(|value| value.text().map(str::to_owned)).transpose()
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), |value| value.flag())
    }

    pub fn section(&self, key: &str) -> Result<Option<Self>> {
        self.get(key).map(|value| value.section()).transpose()
    }

    /// The tables `[[key]]`; a lone `[key]` counts as one.
    pub fn sections(&self, key: &str) -> Result<Vec<Self>> {
        let titled = |value: Value<'d>| Ok(Self { title: format!("[[{key}]]"), ..value.section()? });
        self.get(key).map_or(Vec::new(), |value| value.items()).into_iter().map(titled).collect()
    }
}

impl<'d> Value<'d> {
    pub fn error(&self, cause: impl Into<String>, fix: impl Into<String>) -> Error {
        self.place(Error::new(cause).fix(fix))
    }

    /// Points `error` at this value, unless it has a place already.
    pub fn place(&self, error: Error) -> Error {
        self.document.place(error, self.value.span())
    }

    /// Where the text has it.
    pub fn span(&self) -> Range<usize> {
        self.value.span()
    }

    pub fn location(&self) -> Location {
        self.place(Error::new(String::new())).location()
    }

    /// The whole document that this value is in.
    pub fn top(&self) -> Section<'d> {
        self.document.top()
    }

    pub fn warn(&self, warning: Warning) {
        self.document.warn(&warning.kind, warning.message);
    }

    fn wrong_type(&self, wanted: &str, fix: &str) -> Error {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text in quotes",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date or a time",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.error(format!("`{}` must be {wanted}, not {found}", self.key), fix)
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_text(&self) -> bool {
        self.value.get_ref().is_str()
    }

    pub fn section(&self) -> Result<Section<'d>> {
        let fix = format!("write [{0}] or {0} = {{ ... }}", self.key);
        let table = self.value.get_ref().as_table().ok_or_else(|| self.wrong_type("a table", &fix))?;
        let span = self.value.span();
        let is_header = self.document.text[span.start..].starts_with('[');
        let title = if is_header { format!("[{}]", self.key) } else { format!("`{}`", self.key) };
        Ok(Section { document: self.document, title, table, span })
    }

    /// The items of a list; any other value is a list of one.
    pub fn items(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..*self }).collect(),
            None => vec![*self],
        }
    }

    pub fn text(&self) -> Result<&'d str> {
        let text = self.value.get_ref().as_str().ok_or_else(|| self.wrong_type("text", "put it in \"quotes\""))?;
        if is_garbled(text) {
            let file = self.document.path.display();
            self.document.warn("text-garbled", format!("Text in {file} may be garbled. Save that file as UTF-8."));
        }
        Ok(text)
    }

    /// The value as it stands in the file.
    pub fn source(&self) -> &'d str {
        &self.document.text[self.value.span()]
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.wrong_type("true or false", "write it without quotes"))
    }

    /// The number exactly as written.
    pub fn exact(&self) -> Result<Exact> {
        let number = match self.value.get_ref() {
            DeValue::Integer(whole) if whole.radix() == 10 => Exact::parse(whole.as_str()),
            DeValue::Integer(whole) => i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(Exact::whole),
            DeValue::Float(decimal) => Exact::parse(decimal.as_str()),
            _ => return Err(self.wrong_type("a number", "write it without quotes or a unit")),
        };
        let fix = "write 0, or a size from 1e-150 to 1e150";
        let Some(number) = number else {
            let is_finite = self.source().contains(|c: char| c.is_ascii_digit());
            let problem =
                if is_finite { "has too many digits, or too large an exponent" } else { "must be a finite number" };
            return Err(self.error(format!("`{}` {problem}", self.key), fix));
        };
        match number.to_f64().abs() {
            size if size > LARGEST_NUMBER => {
                Err(self.error(format!("`{}` is above the limit of 1e150 in size", self.key), fix))
            }
            size if size < SMALLEST_NUMBER && !number.is_zero() => {
                Err(self.error(format!("`{}` is below the limit of 1e-150 in size", self.key), fix))
            }
            _ => Ok(number),
        }
    }

    pub fn number(&self) -> Result<f64> {
        Ok(self.exact()?.to_f64())
    }

    /// A number, or `true` and `false` as 1 and 0.
    pub fn sample(&self) -> Result<f64> {
        self.value.get_ref().as_bool().map_or_else(|| self.number(), |truth| Ok(f64::from(truth)))
    }

    pub fn not_negative(&self) -> Result<Exact> {
        let value = Some(self.exact()?).filter(|value| *value >= Exact::ZERO);
        value.ok_or_else(|| {
            self.error(
                format!("`{}` cannot be negative", self.key),
                "drop the sign; a bound for one direction is a table, as in { fall = 5 } or { below = 5 }",
            )
        })
    }

    pub fn positive(&self) -> Result<Exact> {
        let value = Some(self.exact()?).filter(|value| *value > Exact::ZERO);
        value.ok_or_else(|| self.error(format!("`{}` must be above 0", self.key), "write a positive number"))
    }

    pub fn whole(&self, allowed: RangeInclusive<u64>) -> Result<u64> {
        let value = self.exact()?.to_i64().and_then(|value| u64::try_from(value).ok());
        value.filter(|value| allowed.contains(value)).ok_or_else(|| {
            let limits = format!("from {} to {}", allowed.start(), allowed.end());
            self.error(format!("`{}` must be a whole number {limits}", self.key), "write one within those limits")
        })
    }

    /// Seconds as a number, or text such as "500ms".
    pub fn duration(&self) -> Result<Duration> {
        let text = if self.is_text() { self.text()?.to_owned() } else { self.exact()?.to_string() };
        duration(&text).map_err(|error| self.place(error))
    }

    /// An existing file or folder, relative to the scenario. Backslashes separate as they do on Windows.
    pub fn path(&self) -> Result<PathBuf> {
        let written = self.text()?;
        let paths = [written.to_owned(), written.replace('\\', "/")].map(|path| self.document.folder.join(path));
        if let Some(path) = paths.iter().find(|path| path.exists() && !written.is_empty()) {
            return Ok(path.clone());
        }
        if written.contains(char::is_control) {
            let cause = "a backslash in double quotes is an escape, so this is not the path that it seems";
            return Err(self.error(cause, "write paths with / or put them in 'single quotes'"));
        }
        let [_, missing] = paths;
        let fix = suggest_file(&missing).unwrap_or("check the path, which is relative to the scenario file".to_owned());
        Err(self.error(format!("there is no file `{}`", missing.display()), fix))
    }

    /// A data file, which the result folder keeps a copy of.
    pub fn data_file(&self) -> Result<PathBuf> {
        let written = self.text()?;
        let path = self.document.copies.get(written).map_or_else(|| self.path(), |copy| Ok(copy.clone()))?;
        self.document.files.borrow_mut().insert(written.to_owned(), path.clone());
        Ok(path)
    }

    /// Parses this text, pointing any error into it.
    pub fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, TextError>) -> Result<T> {
        let text = self.text()?;
        parse(text).map_err(|error| {
            let span = self.value.span();
            // Escapes shift the text against its source; then the whole value is marked.
            let start = self.document.text[span.clone()].find(text).map(|offset| span.start + offset);
            let span = start.map_or(span, |start| start + error.span.start..start + error.span.end);
            self.document.place(Error::new(error.cause).fix(error.fix), span)
        })
    }
}
