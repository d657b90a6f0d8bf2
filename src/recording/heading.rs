//! A column's name, source and unit, and whether it is the column that someone asks for.

use super::cell::{self, Kind};
use crate::trace::units;

/// Endings of a name that spell a unit as often as they mean something else.
const VAGUE_ENDINGS: [&str; 12] =
    ["in", "min", "std", "count", "ratio", "fraction", "day", "rev", "tr", "hp", "cc", "us"];
const DENOMINATORS: [&str; 13] = ["s", "sec", "second", "hour", "h", "hr", "min", "km", "mi", "kwh", "kg", "m3", "s2"];
/// Units that are known even at the end of another word, as in `vehspdmph`.
const SPEED_UNITS: [&str; 5] = ["kmph", "mph", "kph", "kmh", "mps"];

#[derive(Debug, Clone)]
pub struct Heading {
    /// What the format calls a signal: a column or a channel.
    pub noun: &'static str,
    /// Counted from 1.
    pub number: usize,
    /// As written; empty where the file has no header.
    pub title: String,
    /// The title without its unit.
    stem: String,
    /// The stem without a source in brackets: `Speed` for `Speed (OBD) [km/h]`.
    bare_stem: String,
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

/// How a heading answers to a name, the closest match first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    Exact,
    /// Apart from letter case, punctuation and what stands in brackets at its end.
    Spelling,
    /// Apart from a unit at its end, as `speed_mph` answers to `speed`.
    WithoutEnding,
    /// Apart from both a source and a unit in brackets.
    WithoutSource,
    /// The name includes the source, or is the source.
    WithSource,
    Number,
}

impl Heading {
    /// `unit` is the cell in a row of units, if there is one.
    pub fn new(number: usize, title: &str, mut sources: Vec<String>, unit: &str, kind: Kind) -> Self {
        let title = title.split_whitespace().collect::<Vec<_>>().join(" ");
        let title: String =
            title.chars().map(|c| if "（）［］／".contains(c) { cell::ascii_form(c) } else { c }).collect();
        let (stem, own_unit, claim) = split_title(&title);
        if claim == Claim::Bracketed {
            sources.push(own_unit.clone());
        }
        let bare_stem = match split_title(stem) {
            (bare, source, Claim::Bracketed) if stem != title => {
                sources.push(source);
                bare
            }
            _ => stem,
        };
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
        let (stem, bare_stem) = (stem.to_owned(), bare_stem.to_owned());
        Self { noun: "column", number, stem, bare_stem, title, sources, unit, claim, kind }
    }

    pub fn answers_to(&self, name: &str) -> Option<Match> {
        let wanted = key(name);
        if wanted.is_empty() {
            return (self.title == name.trim() && !self.title.is_empty()).then_some(Match::Exact);
        }
        let with_source = |source: &String| {
            [key(source), key(source) + &key(&self.stem), key(&self.stem) + &key(source)].contains(&wanted)
        };
        let is_stated = matches!(self.claim, Claim::Stated | Claim::Bracketed);
        if self.title == name.trim() {
            Some(Match::Exact)
        } else if key(&self.title) == wanted || (is_stated && key(&self.stem) == wanted) {
            Some(Match::Spelling)
        } else if key(&self.stem) == wanted {
            Some(Match::WithoutEnding)
        } else if key(&self.bare_stem) == wanted {
            Some(Match::WithoutSource)
        } else if self.sources.iter().any(with_source) {
            Some(Match::WithSource)
        } else {
            (name.trim().parse() == Ok(self.number)).then_some(Match::Number)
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

    /// For a signal that no scenario describes: its name, and its unit as far as that is sure enough.
    pub fn name_and_unit(&self) -> (&str, &str) {
        match self.claim {
            Claim::Stated => (&self.stem, &self.unit),
            Claim::Ending => (&self.title, &self.unit),
            Claim::VagueEnding if self.unit.len() == 1 => (&self.title, &self.unit),
            Claim::VagueEnding | Claim::Bracketed => (&self.title, ""),
        }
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
        let has_other_unit = units::is_known(&self.unit)
            && !units::is_like(&self.unit, "s")
            && self.unit != "-"
            && self.claim != Claim::VagueEnding;
        if PLAIN.contains(&name.as_str()) {
            Some(0)
        } else if has_other_unit {
            None
        } else if USUAL.contains(&name.as_str()) {
            Some(1)
        } else if self.kind != Kind::Stamp {
            None
        } else if PLAIN.iter().any(|word| name.contains(word)) {
            Some(2)
        } else {
            ["date", "datum", "utc", "ts", ""].contains(&name.as_str()).then_some(3)
        }
    }

    /// "`Vehicle speed` from GPS (column 3)".
    pub fn describe(&self) -> String {
        match (self.title.as_str(), self.sources.iter().find(|source| !self.title.contains(*source))) {
            ("", _) => format!("{} {}", self.noun, self.number),
            (title, None) => format!("`{title}` ({} {})", self.noun, self.number),
            (title, Some(source)) => format!("`{title}` from {source} ({} {})", self.noun, self.number),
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
    split_joined(title).unwrap_or((title, String::new(), Claim::Stated))
}

/// A unit that nothing parts from the name, as in `cycMps` and `speedmph`, or that is the whole name.
fn split_joined(title: &str) -> Option<(&str, String, Claim)> {
    let ending = |length: usize| title.split_at_checked(title.len().checked_sub(length)?);
    // The `mps` of `amps`, `temps` and `pumps` is no unit.
    let is_word_start = |stem: &str, unit: &str| {
        let follows_vowel = stem.ends_with(|c: char| "aeiou".contains(c.to_ascii_lowercase()));
        let is_hump = unit.starts_with('M') && stem.ends_with(char::is_lowercase);
        !unit.eq_ignore_ascii_case("mps") || !follows_vowel || is_hump
    };
    let speed = SPEED_UNITS.iter().find_map(|unit| {
        ending(unit.len()).filter(|(stem, own)| own.eq_ignore_ascii_case(unit) && is_word_start(stem, own))
    });
    if let Some((stem, unit)) = speed {
        return Some((if stem.is_empty() { title } else { stem }, unit.to_lowercase(), Claim::Ending));
    }
    if ["km/h", "m/s", "mi/h"].contains(&title.to_lowercase().as_str()) {
        return Some((title, title.to_lowercase(), Claim::Ending));
    }
    let is_hump = |at: &usize| title[..*at].ends_with(char::is_lowercase);
    let humps: Vec<usize> = title.match_indices(char::is_uppercase).map(|(at, _)| at).filter(is_hump).collect();
    (0..humps.len()).skip(humps.len().saturating_sub(3)).find_map(|first| {
        let ends = humps[first + 1..].iter().copied().chain([title.len()]);
        let words: Vec<&str> = humps[first..].iter().zip(ends).map(|(start, end)| &title[*start..end]).collect();
        let stem = &title[..humps[first]];
        let unit = unit_of_ending(&words.join("_")).filter(|unit| unit.len() > 1 && !stem.ends_with("Per"))?;
        Some((stem, unit, Claim::VagueEnding))
    })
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
            ("cycMps", "cyc", "mps"),
            ("vehspdmph", "vehspd", "mph"),
            ("MPH", "mph", "mph"),
            ("speed_meters_per_second", "speed", "meters/second"),
            ("speedMilesPerHour", "speed", "miles/hour"),
            ("CYCMPS", "cyc", "mps"),
            ("speed（mph）", "speed", "mph"),
            ("pumps", "pumps", ""),
            ("NoxPerKm", "noxperkm", ""),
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
