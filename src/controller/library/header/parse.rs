//! The types, variables and functions that a header declares. What is not understood is kept as such, and is an error
//! only if the binding needs it.

use std::collections::BTreeMap;

use crate::controller::library::bound::Scalar;
use crate::error::{Error, Result};

const NESTING_LIMIT: usize = 32;
const QUALIFIERS: [&str; 7] = ["volatile", "extern", "static", "inline", "restrict", "__restrict", "register"];
const ATTRIBUTES: [&str; 2] = ["__attribute__", "__declspec"];
const TYPE_WORDS: [&str; 9] = ["signed", "unsigned", "char", "short", "int", "long", "float", "double", "void"];

#[derive(Debug, Clone)]
pub enum Type {
    /// A name that may be a number's, such as `unsigned int` or `real_T`, or a struct's, such as `struct tag`.
    Named(String),
    Struct(Vec<Item>),
    /// What a binding cannot describe, such as "a union".
    Unsupported(&'static str),
}

/// A variable, a field, an argument, or what a `typedef` names.
#[derive(Debug, Clone)]
pub struct Item {
    /// Empty where it has none.
    pub name: String,
    pub base: Type,
    pub is_pointer: bool,
    pub is_const: bool,
    /// The elements of an array in all its dimensions; 0 for `[]`.
    pub length: Option<usize>,
}

#[derive(Debug)]
pub struct Function {
    /// Its name and its result.
    pub head: Item,
    pub arguments: Vec<Item>,
}

#[derive(Debug, Default)]
pub struct Declarations {
    /// By the name of a `typedef`, or as `struct tag`.
    pub types: BTreeMap<String, Item>,
    pub variables: Vec<Item>,
    pub functions: Vec<Function>,
}

pub fn parse(tokens: &[String]) -> Result<Declarations> {
    let words = without_decoration(tokens);
    let mut declarations = Declarations::default();
    for statement in statements(&words) {
        declarations.statement(statement)?;
    }
    Ok(declarations)
}

/// Drops qualifiers, attributes and `extern "C"`.
fn without_decoration(tokens: &[String]) -> Vec<&str> {
    let all: Vec<&str> = tokens.iter().map(String::as_str).collect();
    let mut kept = Vec::new();
    let mut rest = &all[..];
    while let [first, after @ ..] = rest {
        rest = match rest {
            ["\"C\"", "{", after @ ..] | ["\"C\"", after @ ..] => after,
            [attribute, "(", ..] if ATTRIBUTES.contains(attribute) => &after[group_length(after)..],
            _ => {
                kept.extend(Some(*first).filter(|word| !QUALIFIERS.contains(word)));
                after
            }
        };
    }
    kept
}

/// How many tokens the bracket at the start of `words` spans, itself included.
fn group_length(words: &[&str]) -> usize {
    let mut depth = 0;
    let closing = words.iter().position(|word| {
        depth += i64::from(["(", "{", "["].contains(word)) - i64::from([")", "}", "]"].contains(word));
        depth <= 0
    });
    closing.map_or(words.len(), |at| at + 1)
}

/// Cuts at each `separator` outside brackets.
fn split<'w>(words: &'w [&'w str], separator: &str) -> Vec<&'w [&'w str]> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut at = 0;
    while at < words.len() {
        let length = group_length(&words[at..]);
        // The body of a function ends its definition without a semicolon.
        let is_body = words[at] == "{" && at > 0 && words[at - 1] == ")";
        if words[at] == separator || is_body {
            parts.push(&words[start..at]);
            start = at + length;
        }
        at += length;
    }
    parts.push(&words[start..]);
    parts.retain(|part| !part.is_empty());
    parts
}

fn statements<'w>(words: &'w [&'w str]) -> impl Iterator<Item = &'w [&'w str]> {
    // The brace that closes `extern "C" {` is left over.
    split(words, ";").into_iter().map(|statement| statement.strip_prefix(&["}"]).unwrap_or(statement))
}

fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

impl Declarations {
    fn statement(&mut self, words: &[&str]) -> Result<()> {
        if let ["typedef", rest @ ..] = words {
            for item in self.items(rest, 0)? {
                self.types.insert(item.name.clone(), item);
            }
            return Ok(());
        }
        match words.iter().position(|word| ["(", "{"].contains(word)) {
            Some(open) if words[open] == "(" && words.last() == Some(&")") => {
                let mut arguments = Vec::new();
                for argument in split(&words[open + 1..words.len() - 1], ",").into_iter().filter(|it| *it != ["void"]) {
                    arguments.extend(self.items(argument, 0)?);
                }
                let head = self.items(&words[..open], 0)?.pop();
                self.functions.extend(head.map(|head| Function { head, arguments }));
            }
            _ => {
                let variables = self.items(words, 0)?;
                self.variables.extend(variables.into_iter().filter(|variable| !variable.name.is_empty()));
            }
        }
        Ok(())
    }

    /// A type and its declarators, as in `const float a, *b, c[4]`.
    fn items(&mut self, words: &[&str], depth: usize) -> Result<Vec<Item>> {
        let before_pointer = words.iter().take_while(|word| !["*", "{"].contains(word));
        let is_const = before_pointer.into_iter().any(|word| *word == "const");
        let words: Vec<&str> = words.iter().copied().filter(|word| *word != "const").collect();
        let (base, rest) = self.base_type(&words, depth)?;
        let declarators = if rest.is_empty() { vec![rest] } else { split(rest, ",") };
        Ok(declarators.into_iter().map(|declarator| item(&base, is_const, declarator)).collect())
    }

    /// The type at the start of `words`, and what follows it.
    fn base_type<'w>(&mut self, words: &'w [&'w str], depth: usize) -> Result<(Type, &'w [&'w str])> {
        if depth > NESTING_LIMIT {
            return Err(Error::new(format!("structs are nested more than {NESTING_LIMIT} deep")).fix("check the file"));
        }
        let [keyword @ ("struct" | "union" | "enum"), rest @ ..] = words else {
            // A macro from a header that is not at hand, such as `MODEL_API`, may stand before the type.
            let names = words.iter().take_while(|word| is_name(word)).count();
            let is_known = |word: &&str| TYPE_WORDS.contains(word) || self.knows(word);
            let words = &words[words[..names].iter().position(is_known).unwrap_or(0)..];
            let length = words.iter().take_while(|word| TYPE_WORDS.contains(word)).count().max(1).min(words.len());
            return Ok((Type::Named(words[..length].join(" ")), &words[length..]));
        };
        let tag = rest.first().filter(|word| is_name(word)).map(|tag| format!("struct {tag}"));
        let rest = &rest[usize::from(tag.is_some())..];
        let (body, rest) = rest.split_at(if rest.first() == Some(&"{") { group_length(rest) } else { 0 });
        let base = match (*keyword, body) {
            ("enum", _) => Type::Named("int".to_owned()),
            ("union", _) => Type::Unsupported("a union"),
            (_, ["{", members @ .., "}"]) => {
                let mut fields = Vec::new();
                for member in split(members, ";") {
                    fields.extend(self.items(member, depth + 1)?);
                }
                let base = Type::Struct(fields);
                self.types.extend(tag.map(|tag| (tag, item(&base, false, &[]))));
                base
            }
            _ => Type::Named(tag.unwrap_or_default()),
        };
        Ok((base, rest))
    }

    fn knows(&self, word: &str) -> bool {
        self.types.contains_key(word) || Scalar::named(&[word]).is_some()
    }
}

fn item(base: &Type, is_const: bool, declarator: &[&str]) -> Item {
    let name = declarator.iter().take_while(|word| **word != "[").find(|word| is_name(word));
    let mut item = Item {
        name: name.map_or(String::new(), |name| (*name).to_owned()),
        base: base.clone(),
        is_pointer: declarator.iter().take_while(|word| **word != "[").any(|word| *word == "*"),
        is_const,
        length: None,
    };
    if declarator.contains(&":") {
        item.base = Type::Unsupported("a bit field");
    }
    for dimension in declarator.split(|word| *word == "[").skip(1) {
        let length = match dimension.iter().filter(|word| !["(", ")"].contains(word)).collect::<Vec<_>>()[..] {
            [&"]", ..] => Some(0),
            [number, &"]", ..] => number.trim_end_matches(['u', 'U', 'l', 'L']).parse::<usize>().ok(),
            _ => None,
        };
        item.length = Some(item.length.unwrap_or(1).saturating_mul(length.unwrap_or(1)));
        if length.is_none() {
            item.base = Type::Unsupported("an array whose length is not a plain number");
        }
    }
    item
}
