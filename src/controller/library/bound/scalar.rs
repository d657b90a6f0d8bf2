//! C's scalar types: their names, and numbers stored in them.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Scalar {
    F64,
    F32,
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
}

impl Scalar {
    /// From C's own words, `<stdint.h>`, Simulink's `rtwtypes.h` or AUTOSAR's platform types.
    pub fn named(words: &[&str]) -> Option<Self> {
        let has = |word| words.contains(&word);
        let (bits, signed) = match words {
            ["enum", _] => (32, true),
            [] => return None,
            _ if words.iter().all(|word| ["signed", "unsigned", "char", "short", "int", "long"].contains(word)) => {
                let bits = [("char", 8), ("short", 16), ("long", 64)].into_iter().find(|size| has(size.0));
                let plain_char = words == ["char"];
                (bits.map_or(32, |size| size.1), if plain_char { std::ffi::c_char::MIN != 0 } else { !has("unsigned") })
            }
            [word] => match word.strip_suffix("_t").or(word.strip_suffix("_T")).unwrap_or(word) {
                "double" | "real" | "real64" | "float64" => return Some(Self::F64),
                "float" | "real32" | "float32" => return Some(Self::F32),
                "bool" | "_Bool" | "boolean" => return Some(Self::Bool),
                "int" => (32, true),
                "uint" => (32, false),
                "char" => (8, true),
                "size" => (64, false),
                name => {
                    let bits = name.trim_start_matches(['u', 's']).strip_prefix("int")?;
                    (bits.parse().ok()?, !name.starts_with('u'))
                }
            },
            _ => return None,
        };
        let sizes = [(8, Self::I8, Self::U8), (16, Self::I16, Self::U16), (32, Self::I32, Self::U32)];
        let (_, with_sign, without) = sizes.into_iter().chain([(64, Self::I64, Self::U64)]).find(|it| it.0 == bits)?;
        Some(if signed { with_sign } else { without })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F64 | Self::F32)
    }

    /// Whether `value` is stored with no loss but rounding.
    pub fn holds(self, value: f64) -> bool {
        match self {
            Self::F64 => true,
            Self::F32 => (value as f32).is_finite(),
            _ => self.decode(self.encode(value)) == value.round(),
        }
    }

    /// The nearest value of this type, in the low bytes of a word that is extended as for an argument.
    #[inline]
    pub fn encode(self, value: f64) -> u64 {
        match self {
            Self::F64 => value.to_bits(),
            Self::F32 => (value as f32).to_bits().into(),
            Self::Bool => (value.round() != 0.0).into(),
            Self::I8 => value.round() as i8 as u64,
            Self::U8 => (value.round() as u8).into(),
            Self::I16 => value.round() as i16 as u64,
            Self::U16 => (value.round() as u16).into(),
            Self::I32 => value.round() as i32 as u64,
            Self::U32 => (value.round() as u32).into(),
            Self::I64 => value.round() as i64 as u64,
            Self::U64 => value.round() as u64,
        }
    }

    /// The number in the low bytes of `word`.
    #[inline]
    pub fn decode(self, word: u64) -> f64 {
        match self {
            Self::F64 => f64::from_bits(word),
            Self::F32 => f32::from_bits(word as u32).into(),
            Self::Bool => (word as u8 != 0).into(),
            Self::I8 => (word as i8).into(),
            Self::U8 => (word as u8).into(),
            Self::I16 => (word as i16).into(),
            Self::U16 => (word as u16).into(),
            Self::I32 => (word as i32).into(),
            Self::U32 => (word as u32).into(),
            Self::I64 => word as i64 as f64,
            Self::U64 => word as f64,
        }
    }
}

/// C's words as Windows means them: a `long` has 32 bits there, and so becomes an `int`.
pub fn as_on_windows<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let is_of_type = |word: &&str| ["signed", "unsigned", "long", "int", "double"].contains(word);
    let mut rewritten = Vec::new();
    for run in words.chunk_by(|a, b| is_of_type(a) && is_of_type(b)) {
        let is_plain_long = run.iter().filter(|word| **word == "long").count() == 1 && !run.contains(&"double");
        match run {
            _ if is_plain_long && run.contains(&"unsigned") => rewritten.extend(["unsigned", "int"]),
            _ if is_plain_long => rewritten.push("int"),
            ["__int64"] => rewritten.extend(["long", "long"]),
            ["__cdecl" | "__stdcall" | "WINAPI"] => {}
            _ => rewritten.extend(run),
        }
    }
    rewritten
}
