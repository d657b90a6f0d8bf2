//! What the comments of a header say about the names that it declares.

use std::collections::BTreeMap;

/// A comment that begins so documents the declaration after it. Any other may be the heading of a group.
const DOCUMENTING: [&str; 4] = ["/**", "/*!", "///", "//!"];

/// `None` stands for a name that is declared twice with different comments, since either might be meant.
#[derive(Default)]
pub struct Remarks(BTreeMap<String, Option<String>>);

impl Remarks {
    /// Empty where nothing is said about the name.
    pub fn on(&self, name: &str) -> &str {
        self.0.get(name).and_then(Option::as_deref).unwrap_or_default()
    }

    /// `lines` are the lines of code in a file, each with the comments that begin on it.
    pub fn add(&mut self, lines: &[(String, Vec<&str>)]) {
        let mut above = "";
        for (code, comments) in lines {
            let comment = comments.first().copied();
            if code.trim().is_empty() {
                let documents = |comment: &&str| DOCUMENTING.iter().any(|mark| comment.starts_with(mark));
                above = comment.filter(documents).filter(|it| !it[3..].starts_with('<')).unwrap_or_default();
                continue;
            }
            let names = declared_names(code);
            let is_about_one = names.len() == 1 && comments.len() <= 1;
            let remark = if is_about_one { words_of(comment.unwrap_or(above)) } else { String::new() };
            for name in names {
                let known = self.0.entry(name.to_owned()).or_insert_with(|| Some(remark.clone()));
                known.take_if(|earlier| *earlier != remark);
            }
            above = "";
        }
    }
}

/// The last word of each declarator in a line.
fn declared_names(code: &str) -> Vec<&str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let without_lengths = code.split([',', ';']).filter_map(|declarator| declarator.split('[').next());
    without_lengths.filter_map(|declarator| declarator.rsplit(|c| !in_word(c)).find(|word| !word.is_empty())).collect()
}

fn words_of(comment: &str) -> String {
    let inner = comment.trim_end_matches("*/").trim_start_matches(['/', '*', '!', '<']);
    let lines = inner.lines().map(|line| line.trim_start().trim_start_matches('*'));
    lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}
