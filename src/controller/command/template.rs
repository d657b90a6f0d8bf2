//! Placeholders in a command's arguments and environment.

use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::trace::Parameter;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Piece {
    Text(String),
    Seed,
    Input,
    Output,
    /// By its place in a parameter set.
    Parameter(usize),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Template(Vec<Piece>);

/// What the placeholders stand for in one run.
pub struct Values<'a> {
    pub seed: u64,
    pub input: &'a Path,
    pub output: &'a Path,
    pub parameters: &'a [Parameter],
}

impl Template {
    /// Braces around anything but a placeholder's name stay as typed, so awk and the shell keep theirs.
    pub fn parse(text: &str, parameters: &[Parameter]) -> Self {
        let builtin = [("seed", Piece::Seed), ("input", Piece::Input), ("output", Piece::Output)];
        let named = parameters.iter().enumerate().map(|(index, it)| (it.name.as_str(), Piece::Parameter(index)));
        let known: Vec<(&str, Piece)> = named.chain(builtin).collect();
        let mut pieces = Vec::new();
        let mut copied = 0;
        for (open, _) in text.match_indices('{') {
            let closed = |name: &str| text[open + 1..].strip_prefix(name).is_some_and(|rest| rest.starts_with('}'));
            if let Some((name, piece)) = known.iter().find(|(name, _)| open >= copied && closed(name)) {
                pieces.extend([Piece::Text(text[copied..open].to_owned()), piece.clone()]);
                copied = open + name.len() + 2;
            }
        }
        pieces.push(Piece::Text(text[copied..].to_owned()));
        Self(pieces)
    }

    pub fn has(&self, piece: &Piece) -> bool {
        self.0.contains(piece)
    }

    pub fn is_plain(&self) -> bool {
        self.0.len() == 1
    }

    pub fn fill(&self, values: &Values) -> OsString {
        let mut filled = OsString::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => filled.push(text),
                Piece::Seed => filled.push(values.seed.to_string()),
                Piece::Input => filled.push(values.input),
                Piece::Output => filled.push(values.output),
                Piece::Parameter(index) => filled.push(values.parameters[*index].value.to_string()),
            }
        }
        filled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::ParameterValue;

    #[test]
    fn only_known_names_are_replaced_and_only_once() {
        let parameters = [Parameter { name: "map".into(), value: ParameterValue::Text("{seed}".into()) }];
        let values = Values { seed: 7, input: Path::new("in"), output: Path::new("out"), parameters: &parameters };
        let filled = |text| Template::parse(text, &parameters).fill(&values);
        assert_eq!(filled("BEGIN{srand({seed})} {print $1} {{seed}} {se"), "BEGIN{srand(7)} {print $1} {7} {se");
        assert_eq!(filled("{map}:{input}{output}{other}"), "{seed}:inout{other}");
    }
}
