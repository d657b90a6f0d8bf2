//! Who tested what for whom: the `[report]` table, over the lab-wide file with the same keys.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::document::{Document, Section, Value};
use crate::error::{Error, Result};
use crate::format::ReportDetails;
use crate::logo;
use crate::text::read_source;

/// Names the lab-wide file. Empty means that there is none.
const LAB_VARIABLE: &str = "DOPETEST_LAB";

#[derive(Debug, Clone, Default)]
pub struct Particulars {
    pub details: ReportDetails,
    /// What the result folder keeps under the name `details.logo`.
    pub logo: Option<Vec<u8>>,
}

pub fn read(top: &Section) -> Result<Particulars> {
    read_over(top, lab_file(|name| std::env::var_os(name)).as_deref())
}

fn lab_file(variable: impl Fn(&str) -> Option<OsString>) -> Option<PathBuf> {
    let set = |name| variable(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    if variable(LAB_VARIABLE).is_some() {
        return set(LAB_VARIABLE);
    }
    let settings = set("XDG_CONFIG_HOME").or_else(|| Some(set("HOME")?.join(".config")))?;
    Some(settings.join("dopetest/lab.toml")).filter(|file| file.exists())
}

fn read_over(top: &Section, lab_file: Option<&Path>) -> Result<Particulars> {
    let mut particulars = Particulars::default();
    if let Some(path) = lab_file {
        let text = read_source(path, "lab-wide file").map_err(|error| {
            error.fix(format!("check the file, and the environment variable {LAB_VARIABLE} that names it"))
        })?;
        let copies = BTreeMap::new();
        let document = Document::parse(path, &text, path.parent().unwrap_or(Path::new(".")), &copies)?;
        let lab = document.top();
        match lab.section("report")? {
            Some(table) => lab.allow(&["report"]).and_then(|()| particulars.take_from(&table))?,
            None => particulars.take_from(&lab)?,
        }
        document.finish().1.into_iter().for_each(|warning| top.document.warn(&warning.kind, warning.message));
    }
    if let Some(table) = top.section("report")? {
        particulars.take_from(&table)?;
    }
    Ok(particulars)
}

impl Particulars {
    /// An empty text takes back what was given before.
    fn take_from(&mut self, table: &Section) -> Result<()> {
        let details = &mut self.details;
        let fields = [
            ("lab", &mut details.lab),
            ("lab_address", &mut details.lab_address),
            ("location", &mut details.location),
            ("customer", &mut details.customer),
            ("customer_address", &mut details.customer_address),
            ("item", &mut details.item),
            ("received", &mut details.received),
            ("reference", &mut details.reference),
            ("tester", &mut details.tester),
            ("approver", &mut details.approver),
            ("deviations", &mut details.deviations),
        ];
        table.allow(&fields.iter().map(|(key, _)| *key).chain(["logo"]).collect::<Vec<_>>())?;
        for (key, field) in fields {
            if let Some(value) = table.get(key) {
                *field = Some(lines(&value)?).filter(|text| !text.is_empty());
            }
        }
        if let Some(value) = table.get("logo") {
            self.logo = if value.text()?.is_empty() { None } else { Some(read_logo(&value)?) };
            details.logo = self.logo.as_deref().map(|bytes| format!("logo.{}", logo::extension(bytes)));
        }
        Ok(())
    }
}

/// Text, a date or a number as it was written, or a list of those, one a line.
pub(super) fn lines(value: &Value) -> Result<String> {
    let line = |item: &Value| match item.is_text() || item.is_table() || item.is_list() {
        true => item.text().map(|text| text.trim().to_owned()),
        false => Ok(item.source().to_owned()),
    };
    Ok(value.items().iter().map(line).collect::<Result<Vec<_>>>()?.join("\n"))
}

fn read_logo(value: &Value) -> Result<Vec<u8>> {
    let (path, mut bytes) = (value.data_file()?, Vec::new());
    let read = std::fs::File::open(&path).and_then(|file| file.take(logo::BYTE_LIMIT + 1).read_to_end(&mut bytes));
    read.map_err(|error| value.place(Error::io("read the logo", &path, &error).fix("name a PNG, JPEG or SVG file")))?;
    if bytes.len() as u64 > logo::BYTE_LIMIT {
        let cause = format!("the logo is larger than {} MiB", logo::BYTE_LIMIT >> 20);
        return Err(value.error(cause, "scale it down; 1,000 pixels across are plenty"));
    }
    logo::decode(&bytes).map_err(|error| value.place(error))?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOGO: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="5"/></svg>"#;

    /// Reads a scenario over a lab-wide file that lies in a folder of its own, with a logo.
    fn particulars(lab: &str, scenario: &str) -> Result<Particulars> {
        let (folder, copies) = (tempfile::tempdir().unwrap(), BTreeMap::new());
        std::fs::write(folder.path().join("mark.svg"), LOGO).unwrap();
        std::fs::write(folder.path().join("lab.toml"), lab).unwrap();
        let document = Document::parse(Path::new("s.toml"), scenario, Path::new("."), &copies)?;
        read_over(&document.top(), Some(&folder.path().join("lab.toml")))
    }

    #[test]
    fn the_scenario_overrides_the_lab_wide_file() {
        let lab = "lab = 'Lab'\nlab_address = ['1 Road', 'Town']\ntester = 'A'\napprover = 'B'\nlogo = 'mark.svg'";
        let scenario = "[report]\ntester = 'C'\napprover = ''\nreceived = 2026-02-20\nreference = 4711";
        for lab in [lab.to_owned(), format!("[report]\n{lab}")] {
            let Particulars { details, logo } = particulars(&lab, scenario).unwrap();
            let given = [details.lab, details.lab_address, details.tester, details.received, details.reference];
            assert_eq!(given.map(Option::unwrap), ["Lab", "1 Road\nTown", "C", "2026-02-20", "4711"]);
            assert_eq!((details.approver, details.logo.unwrap()), (None, "logo.svg".to_owned()));
            assert_eq!(logo.unwrap(), LOGO.as_bytes());
        }
    }

    #[test]
    fn a_slip_is_shown_in_the_file_that_has_it() {
        let cases = [
            ("\ncostumer = 'X'", "", "lab.toml:2: unknown key `costumer`"),
            ("lab = 'X'\n[report]", "", "lab.toml:1: unknown key `lab`"),
            ("logo = 'lab.toml'", "", "lab.toml:1: the logo is not a PNG, JPEG or SVG"),
            ("", "[report]\nlogo = 'gone.png'", "s.toml:2: there is no file"),
            ("", "[report]\nlogo = '.'", "s.toml:2: cannot read the logo"),
            ("", "[report]\nlab = { name = 'X' }", "s.toml:2: `lab` must be text"),
        ];
        for (lab, scenario, cause) in cases {
            let message = particulars(lab, scenario).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn the_variable_comes_before_the_settings_folder() {
        let home = tempfile::tempdir().unwrap();
        let found = |named: Option<&str>| {
            lab_file(|name| match name {
                "HOME" => Some(home.path().into()),
                LAB_VARIABLE => named.map(OsString::from),
                _ => None,
            })
        };
        assert_eq!(found(None), None);
        let file = home.path().join(".config/dopetest/lab.toml");
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(&file, "").unwrap();
        assert_eq!([found(None), found(Some("a.toml")), found(Some(""))], [Some(file), Some("a.toml".into()), None]);
    }
}
