//! A column's name, source and unit, and whether it is the column that someone asks for.

use super::cell::{self, Kind};
use crate::trace::units;

/// Endings of a name that spell a unit as often as they mean something else.
const VAGUE_ENDINGS: [&str; 12] =
    ["in", "min", "std", "count", "ratio", "fraction", "day", "rev", "tr", "hp", "cc", "us"];
const DENOMINATORS: [&str; 11] = ["s", "sec", "h", "hr", "min", "km", "mi", "kwh", "kg", "m3", "s2"];

#[derive(Debug, Clone)]
pub struct Heading {
    /// Counted from 1.
    pub number: usize,
    /// As written; empty where the file has no header.
    pub title: String,
    /// The title without its unit.
    stem: String,
    /// What else the header says of the column, such as `GPS` or `Analyser`.
    pub sources: Vec<String>,
    pub unit: String,
    /// How sure it is that `unit` is meant as one.
    pub claim: Claim,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// In a row of units, in square brackets, or a known unit in round ones.
    Stated,
    /// An unknown word in round brackets, which may be a source.
    Bracketed,
    /// The end of the name, as in `speed_mph`.
    Ending,
    /// An ending such as the `in` of `temp_in`: a unit only if it fits.
    VagueEnding,
}

impl Heading {
    /// `unit` is the cell in a row of units, if there is one.
    pub fn new(number: usize, title: &str, mut sources: Vec<String>, unit: &str, kind: Kind) -> Self {
        let title = title.split_whitespace().collect::<Vec<_>>().join(" ");
        let (stem, own_unit, claim) = split_title(&title);
        if claim == Claim::Bracketed {
            sources.push(own_unit.clone());
        }
        let stated = Some(unbracketed(unit)).filter(|unit| !is_no_unit(unit));
        // A unit may stand in a row that mostly holds something else.
        let among_sources =
            || sources.iter().map(|word| unbracketed(word)).find(|word| word.len() > 2 && units::is_known(word));
        let (unit, claim) = match stated.or_else(|| among_sources().filter(|_| own_unit.is_empty())) {
            Some(unit) if claim != Claim::Stated || own_unit.is_empty() || units::is_known(unit) => {
                (unit.to_owned(), Claim::Stated)
            }
            _ => (own_unit, claim),
        };
        Self { number, stem: stem.to_owned(), title, sources, unit, claim, kind }
    }

    /// How well the column answers to `name`; lower is better.
    pub fn rank(&self, name: &str) -> Option<u8> {
        let wanted = key(name);
        if wanted.is_empty() {
            return (self.title == name.trim() && !self.title.is_empty()).then_some(0);
        }
        let with_source = |source: &String| {
            [key(source), key(source) + &key(&self.stem), key(&self.stem) + &key(source)].contains(&wanted)
        };
        let is_stated = matches!(self.claim, Claim::Stated | Claim::Bracketed);
        match () {
            () if self.title == name.trim() => Some(0),
            () if key(&self.title) == wanted || (is_stated && key(&self.stem) == wanted) => Some(1),
            () if key(&self.stem) == wanted => Some(2),
            () if self.sources.iter().any(with_source) => Some(3),
            () => (name.trim().parse() == Ok(self.number)).then_some(4),
        }
    }

    /// Whether `later` is this signal again, in another letter case or without its unit.
    pub fn is_same_signal(&self, later: &Self) -> bool {
        // Word by word, since `T1.1` is not `T11`.
        let spelling = |heading: &Self| -> Vec<String> {
            let words =
                heading.title.split(|c: char| !c.is_alphanumeric()).chain(heading.sources.iter().map(String::as_str));
            words.map(key).filter(|word| !word.is_empty()).collect()
        };
        (later.unit.is_empty() || later.unit.eq_ignore_ascii_case(&self.unit)) && spelling(self) == spelling(later)
    }

    pub fn has_source(&self, source: &str) -> bool {
        self.sources.iter().any(|own| key(own) == key(source))
    }

    /// The name without its unit, in lower case and without punctuation.
    pub fn key(&self) -> String {
        key(&self.stem)
    }

    /// How surely the name is that of a time column; lower is surer.
    pub fn time_rank(&self) -> Option<u8> {
        const PLAIN: [&str; 8] = ["time", "zeit", "temps", "tiempo", "tempo", "tijd", "tid", "čas"];
        const USUAL: [&str; 17] = [
            "t",
            "xvalue",
            "timestamp",
            "datetime",
            "elapsed",
            "elapsedtime",
            "timeelapsed",
            "testtime",
            "reltime",
            "relativetime",
            "seconds",
            "second",
            "secs",
            "sec",
            "clock",
            "uhrzeit",
            "zeitstempel",
        ];
        let name = self.key();
        let in_time_units = units::is_known(&self.unit) && units::conversion(&self.unit, "s").is_ok();
        match () {
            () if PLAIN.contains(&name.as_str()) => Some(0),
            () if units::is_known(&self.unit)
                && !in_time_units
                && self.unit != "-"
                && self.claim != Claim::VagueEnding =>
            {
                None
            }
            () if USUAL.contains(&name.as_str()) => Some(1),
            () if self.kind == Kind::Stamp && ["date", "datum", "utc", "ts", ""].contains(&name.as_str()) => Some(3),
            () if self.kind == Kind::Stamp && PLAIN.iter().any(|word| name.contains(word)) => Some(2),
            () => None,
        }
    }

    /// "`Vehicle speed` from GPS (column 3)".
    pub fn describe(&self) -> String {
        match (self.title.as_str(), self.sources.iter().find(|source| !self.title.contains(*source))) {
            ("", _) => format!("column {}", self.number),
            (title, None) => format!("`{title}` (column {})", self.number),
            (title, Some(source)) => format!("`{title}` from {source} (column {})", self.number),
        }
    }
}

/// Letters and digits in lower case: what is left of a name however it is typed.
pub fn key(name: &str) -> String {
    let plain = |c| {
        if c == '₂' {
            '2'
        } else if c == 'ₓ' {
            'x'
        } else {
            c
        }
    };
    name.chars().map(cell::ascii_form).map(plain).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn unbracketed(text: &str) -> &str {
    let inner = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    inner('[', ']').or(inner('(', ')')).or(inner('{', '}')).or(inner('<', '>')).unwrap_or(text).trim()
}

fn is_no_unit(unit: &str) -> bool {
    cell::is_missing(unit) || ["unit", "units", "text", "unitless"].contains(&key(unit).as_str())
}

/// A title's name and unit.
fn split_title(title: &str) -> (&str, String, Claim) {
    fn trimmed(stem: &str) -> &str {
        let stem = stem.trim_end_matches([' ', '_', ',', '/', '-', '.']);
        [" in", "_in", " IN", " In"].iter().find_map(|word| stem.strip_suffix(word)).unwrap_or(stem)
    }
    for (open, close) in [('[', ']'), ('(', ')'), ('{', '}')] {
        let Some((inside, after)) = title.rsplit_once(close) else { continue };
        // From the outermost bracket, for `g/(kW h)`, or else from the last.
        let splits = [inside.split_once(open), inside.rsplit_once(open)];
        let known = splits.iter().flatten().find(|(_, unit)| units::is_known(unit));
        let Some((stem, unit)) = known.or(splits[1].as_ref()).map(|(stem, unit)| (*stem, unit.trim())) else {
            continue;
        };
        let is_index = !unit.is_empty() && unit.bytes().all(|byte| byte.is_ascii_digit());
        if is_index || (!after.is_empty() && known.is_none()) {
            continue;
        }
        let stem = if after.is_empty() { stem.trim_end_matches([' ', '_', ',', '/']) } else { title };
        return match () {
            () if is_no_unit(unit) => (stem, String::new(), Claim::Stated),
            () if open == '[' || known.is_some() || unit.contains('/') => (stem, unit.to_owned(), Claim::Stated),
            () => (stem, unit.to_owned(), Claim::Bracketed),
        };
    }
    for (at, _) in title.match_indices([' ', '_', '/', ',', '.']).filter(|(at, _)| *at > 0) {
        let (stem, ending) = (&title[..at], title[at + 1..].trim());
        if let Some(unit) = unit_of_ending(ending).filter(|_| !key(stem).ends_with("per")) {
            let is_vague = (unit.len() == 1 && unit != "%" && unit != "g")
                || VAGUE_ENDINGS.contains(&unit.to_lowercase().as_str());
            return (trimmed(stem), unit, if is_vague { Claim::VagueEnding } else { Claim::Ending });
        }
    }
    (title, String::new(), Claim::Stated)
}

/// `mph`, `km/h`, `g_s`, `mg_per_km`, `gps` and `deg_c` as units.
fn unit_of_ending(ending: &str) -> Option<String> {
    let lower = ending.to_lowercase();
    let words: Vec<&str> = lower.split([' ', '_']).collect();
    let unit = match words[..] {
        ["mgps"] => "mg/s".to_owned(),
        [_] if !ending.starts_with(|c: char| c.is_ascii_digit()) && !ending.ends_with('1') && !ending.contains('.') => {
            ending.to_owned()
        }
        ["deg", scale] => format!("deg{}", scale.to_uppercase()),
        [above, below] | [above, "per", below] if above != "in" && DENOMINATORS.contains(&below) => {
            format!("{above}/{below}")
        }
        _ => return None,
    };
    (units::is_known(&unit) && unit != "-" && unit != "#").then_some(unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_found_inside_names() {
        let cases = [
            ("Dyno_Spd[mph]", "dynospd", "mph"),
            ("Speed (km/h)", "speed", "km/h"),
            ("speed / km/h", "speed", "km/h"),
            ("Speed in km/h", "speed", "km/h"),
            ("speed_km_h", "speed", "km/h"),
            ("NOx_g_per_s", "nox", "g/s"),
            ("fuel (g/(kW h))", "fuel", "g/(kW h)"),
            ("ambient_deg_c", "ambient", "degC"),
            ("Speed (GPS) [mph]", "speedgps", "mph"),
            ("nox_per_km", "noxperkm", ""),
            ("x[0]", "x0", ""),
            ("sensor_1", "sensor1", ""),
            ("gear [-]", "gear", ""),
        ];
        for (title, name, unit) in cases {
            let heading = Heading::new(1, title, Vec::new(), "", Kind::Number);
            assert_eq!((heading.key().as_str(), heading.unit.as_str()), (name, unit), "{title}");
        }
    }
}
