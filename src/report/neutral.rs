//! The sentences of the evidence in a report's words.
//!
//! Nobody signed the "contract" of a scenario, so a report calls it the criterion, and says that it is met or not.
//! Results of earlier releases hold their sentences ready-made, so the rewording happens when a report is drawn.

use super::wording::ended;

/// Phrases that do not read well with only their noun replaced.
const PHRASES: [(&str, &str); 18] = [
    ("The controller breaks its contract. ", ""),
    ("breaks its contract", "does not meet the criterion"),
    ("breaks the contract", "does not meet the criterion"),
    ("broke the contract", "failed the criterion"),
    ("break the contract", "fail the criterion"),
    ("break this contract", "fail the criterion"),
    ("keeps the contract", "meets the criterion"),
    ("kept the contract", "met the criterion"),
    ("keep the contract", "meet the criterion"),
    ("stays under the contract and keeps it", "is covered by the criterion, and meets it"),
    ("under the contract", "within what the criterion covers"),
    ("within the contract", "within what the criterion covers"),
    ("leaves the contract", "leaves what the criterion covers"),
    ("breaks the bound", "fails"),
    ("; a contract is fairly set", ", but a criterion should be set"),
    ("a kappa_i of", "an input bound of"),
    ("` in `kappa_i`", "` as the bound"),
    ("contract can be broken", "criterion can be failed"),
];

const WORDS: [(&str, &str); 5] = [
    ("contract", "criterion"),
    ("contract's", "criterion's"),
    ("violation", "failure"),
    ("violations", "failures"),
    ("witness", "failing test"),
];

pub fn neutral(text: &str) -> String {
    let text = PHRASES.iter().fold(ended(text), |text, (from, to)| text.replace(from, to));
    let mut reworded = String::new();
    // Code and quoted names are the user's own, and stay as they are.
    let mut is_quoted = false;
    for piece in text.split_inclusive([' ', '\n']) {
        let word = piece.trim_end_matches([' ', '\n', '.', ',', ';', ':']);
        match WORDS.iter().find(|(from, _)| *from == word && !is_quoted) {
            Some((_, to)) => reworded.extend([to, &piece[word.len()..]]),
            None => reworded += piece,
        }
        is_quoted ^= piece.matches(['`', '“', '”']).count() % 2 == 1;
    }
    reworded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_of_the_method_are_replaced_but_names_and_code_are_not() {
        assert_eq!(
            neutral("The same test kept the contract. A violation is in witness.csv, and this contract allows it"),
            "The same test met the criterion. A failure is in witness.csv, and this criterion allows it."
        );
        let own = "Add `x = contract y` to [contract] for “a service contract clause”.";
        assert_eq!(neutral(own), own);
    }
}
