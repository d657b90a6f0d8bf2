//! A suite as JUnit XML, which CI servers read.

use std::collections::HashSet;

use super::SuiteEntry;
use crate::format::Record;
use crate::text::printable;

/// A scenario is a test case. It succeeds exactly where the command would exit with 0; one that
/// could not be run is an error, and any other a failure.
pub fn junit(title: &str, entries: &[SuiteEntry]) -> String {
    let errors = entries.iter().filter(|entry| entry.outcome.is_err()).count();
    let failures = entries.iter().filter(|entry| !entry.is_in_order()).count() - errors;
    let seconds = entries.iter().fold(0.0, |sum, entry| sum + entry.seconds);
    let (title, tests) = (attribute(title), entries.len());
    let totals =
        format!(r#"name="{title}" tests="{tests}" failures="{failures}" errors="{errors}" time="{seconds:.3}""#);
    let started = entries.iter().filter_map(|entry| entry.outcome.as_ref().ok()).map(|record| &record.started).min();
    let timestamp = started.and_then(|started| chrono::DateTime::parse_from_rfc3339(started).ok());
    let timestamp =
        timestamp.map_or(String::new(), |time| format!(r#" timestamp="{}""#, time.to_utc().format("%FT%T")));
    let cases: String =
        entries.iter().zip(unique_names(entries)).map(|(entry, name)| case(&title, &name, entry)).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals} skipped=\"0\"{timestamp}>\n\
         {cases}  </testsuite>\n</testsuites>\n"
    )
}

/// GitLab keeps only one of the cases that share a name. A repeated name gets its scenario's result folder, which is
/// the same from one run to the next, and then a number if it must.
fn unique_names(entries: &[SuiteEntry]) -> Vec<String> {
    let mut taken = HashSet::new();
    let name_of = |entry: &SuiteEntry| {
        let is_repeated = entries.iter().filter(|other| other.name == entry.name).count() > 1;
        let name =
            attribute(&if is_repeated { format!("{} ({})", entry.name, entry.folder) } else { entry.name.clone() });
        let mut unique = name.clone();
        for number in 2.. {
            if taken.insert(unique.clone()) {
                break;
            }
            unique = format!("{name} {number}");
        }
        unique
    };
    entries.iter().map(name_of).collect()
}

fn case(class: &str, name: &str, entry: &SuiteEntry) -> String {
    let body = match &entry.outcome {
        Err(message) => {
            let first_line = attribute(message.lines().next().unwrap_or_default());
            format!(r#"<error type="error" message="{first_line}">{}</error>"#, content(message))
        }
        Ok(record) if entry.is_in_order() => format!("<system-out>{}</system-out>", account(entry, record)),
        Ok(record) => {
            let message = match record.expect {
                Some(expected) => format!("expected {expected}, but the verdict is {}", record.verdict),
                None => attribute(&record.summary),
            };
            format!(r#"<failure type="{}" message="{message}">{}</failure>"#, record.verdict, account(entry, record))
        }
    };
    let seconds = entry.seconds;
    format!(
        "    <testcase name=\"{name}\" classname=\"{class}\" time=\"{seconds:.3}\">\n      {body}\n    </testcase>\n"
    )
}

fn account(entry: &SuiteEntry, record: &Record) -> String {
    let mut lines = vec![format!("{}: {}", record.verdict, record.summary)];
    let findings = record.findings.iter().enumerate();
    lines.extend(findings.map(|(index, finding)| format!("finding {}: {}", index + 1, finding.in_full())));
    lines.extend(record.warnings.iter().map(|warning| format!("warning: {}", warning.message)));
    lines.push(format!("result folder: {}", entry.folder));
    content(&lines.join("\n"))
}

fn content(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn attribute(text: &str) -> String {
    content(text).replace('"', "&quot;").replace('\n', "&#10;").replace('\t', "&#9;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_cases_share_a_name() {
        let entries = [("ECU", "a"), ("Other", "b"), ("ECU", "c"), ("ECU (a)", "d")].map(|(name, folder)| SuiteEntry {
            name: name.to_owned(),
            folder: folder.to_owned(),
            seconds: 0.0,
            digest: None,
            outcome: Err(String::new()),
        });
        let xml = junit("suite", &entries);
        let document = roxmltree::Document::parse(&xml).unwrap();
        let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
        let names: Vec<_> = cases.filter_map(|case| case.attribute("name")).collect();
        assert_eq!(names, ["ECU (a)", "Other", "ECU (c)", "ECU (a) 2"]);
    }
}
