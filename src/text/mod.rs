//! Text in and out: decoding what people saved, and wording numbers, lists and suggestions.

mod amounts;
mod decoding;
mod numbers;
mod rounding;

pub use amounts::*;
pub use decoding::*;
pub use numbers::*;
pub use rounding::*;

pub use crate::error::printable;

/// The fix for a word that is not among `known`: the nearest one, or else the whole list.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let near: Vec<(usize, &String)> = known
        .iter()
        .map(|name| (strsim::damerau_levenshtein(&word, &name.to_lowercase()), name))
        .filter(|(edits, name)| {
            *edits <= (word.len() + 1) / 3 || (word.len() > 2 && name.to_lowercase().starts_with(&word))
        })
        .collect();
    match near.iter().map(|(edits, _)| *edits).min() {
        Some(fewest) => {
            let nearest = near.iter().filter(|(edits, _)| *edits == fewest).take(3);
            format!("did you mean {}?", nearest.map(|(_, name)| format!("`{name}`")).collect::<Vec<_>>().join(" or "))
        }
        None if known.is_empty() => "there is none to choose from".to_owned(),
        None => format!("choose from {}", list(known.iter().take(40).map(|name| format!("`{name}`")))),
    }
}

/// A word as one would type it in a shell.
pub fn shell_quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./=:,+@%{}".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// `text` as a string in TOML.
pub fn toml_string(text: &str) -> String {
    // JSON escapes all that TOML needs escaped, except for DEL.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// `name` as a key in TOML.
pub fn toml_key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.to_owned() } else { toml_string(name) }
}

/// "a", "a and b", "a, b and c".
pub fn list<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.as_ref().to_owned()).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// `text` with a capital first letter.
pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_gets_the_nearest_word_and_a_stranger_gets_the_list() {
        assert_eq!(suggest("kapa_i", ["kappa_o", "kappa_i"]), "did you mean `kappa_i`?");
        assert_eq!(suggest("zzz", ["a", "b"]), "choose from `a` and `b`");
    }

    #[test]
    fn escape_sequences_do_not_reach_a_terminal() {
        assert_eq!(printable("a\x1b[2Jb\n"), "a\u{fffd}[2Jb\n");
    }
}
