//! Reads C prototypes and struct fields, as they stand in a vendor's header.

use super::scalar::Scalar;
use crate::error::{Error, Result};

/// The longest array.
const LENGTH_LIMIT: usize = 1 << 24;
const IGNORED_WORDS: [&str; 10] =
    ["const", "volatile", "extern", "restrict", "__restrict", "struct", "register", "__cdecl", "__stdcall", "WINAPI"];

/// An argument or a field: `const float *speed`, `int spare[4]` or `double gain = 1.5`.
#[derive(Debug, Clone, PartialEq)]
pub struct Declaration {
    /// The type's words, without qualifiers.
    pub(super) type_name: String,
    pub(super) scalar: Option<Scalar>,
    pub(super) is_pointer: bool,
    pub(super) name: Option<String>,
    /// Of an array; 0 for `[]`.
    pub(super) length: Option<usize>,
    pub(super) value: Option<Literal>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Literal {
    Number(f64),
    Text(String),
}

/// `nox = double emit(double speed)`, where `nox =` is optional.
#[derive(Debug, PartialEq)]
pub struct Prototype {
    pub output: Option<String>,
    /// The return type and the function's name.
    pub head: Declaration,
    pub arguments: Vec<Declaration>,
}

/// Declarations that end with `;`. As in C, `double a, b` declares two of one type.
pub fn fields(text: &str) -> Result<Vec<Declaration>> {
    let tokens = tokens(text)?;
    let mut fields: Vec<Declaration> = Vec::new();
    for statement in tokens.split(|token| *token == ";").filter(|statement| !statement.is_empty()) {
        for (index, part) in statement.split(|token| *token == ",").enumerate() {
            let words = part.iter().take_while(|token| is_name(token) || **token == "*").filter(|it| is_name(it));
            let shared = fields.last().filter(|_| index > 0 && words.count() == 1).map(|it| it.type_name.clone());
            let shared: Vec<&str> = shared.iter().flat_map(|name| name.split(' ')).collect();
            fields.push(declaration(&[&shared, part].concat())?);
        }
    }
    Ok(fields)
}

pub fn prototype(text: &str) -> Result<Prototype> {
    let tokens = tokens(text)?;
    let (output, rest) = match tokens.strip_suffix(&[";"]).unwrap_or(&tokens) {
        [output, "=", rest @ ..] => (Some((*output).to_owned()), rest),
        rest => (None, rest),
    };
    let parts = rest.strip_suffix(&[")"]).zip(rest.iter().position(|token| *token == "("));
    let unreadable = || {
        Error::new(format!("`{}` is not a C prototype", text.trim()))
            .fix("write it as the header does, such as \"double nox(double speed, float ambient)\"")
    };
    let (rest, open) = parts.ok_or_else(unreadable)?;
    let head = declaration(&rest[..open])?;
    if head.name.is_none() || head.length.is_some() || head.value.is_some() {
        return Err(unreadable());
    }
    let arguments = match &rest[open + 1..] {
        [] | ["void"] => Vec::new(),
        arguments => arguments.split(|token| *token == ",").map(declaration).collect::<Result<_>>()?,
    };
    Ok(Prototype { output, head, arguments })
}

/// The names in these fields that could be those of signals or parameters.
pub fn field_names(text: &str) -> Result<Vec<String>> {
    let is_open = |field: &Declaration| !field.is_pointer || field.type_name.starts_with("char");
    Ok(fields(text)?.into_iter().filter(is_open).filter_map(Declaration::open_name).collect())
}

/// The same for a function's arguments and result. An unnamed number is one of the `inputs`, in their order.
pub fn argument_names(text: &str) -> Result<Vec<String>> {
    if is_name(text.trim()) {
        return Ok(Vec::new());
    }
    let Prototype { output, head, arguments } = prototype(text)?;
    let mut names = Vec::new();
    for mut argument in arguments.into_iter().filter(|argument| argument.scalar.is_some()) {
        argument.name.get_or_insert_with(|| "inputs".to_owned());
        names.extend(argument.open_name());
    }
    names.extend(output.or(head.name.filter(|_| head.scalar.is_some())));
    Ok(names)
}

impl Declaration {
    /// `None` for a constant, and for any array but those that hold all the inputs or outputs.
    fn open_name(self) -> Option<String> {
        let is_open = |name: &String| self.length.is_none() || name == "inputs" || name == "outputs";
        self.name.clone().filter(|name| self.value.is_none() && is_open(name))
    }
}

fn declaration(tokens: &[&str]) -> Result<Declaration> {
    let unreadable = || {
        Error::new(format!("cannot read the declaration `{}`", tokens.join(" ")))
            .fix("write a type and a name, such as `double speed`, `float *nox`, `int spare[4]` or `int mode = 2`")
    };
    let (rest, value) = match tokens {
        [rest @ .., "=", value] => (rest, Some(literal(value).ok_or_else(unreadable)?)),
        rest => (rest, None),
    };
    let (rest, length) = match rest {
        [rest @ .., "[", "]"] => (rest, Some(0)),
        [rest @ .., "[", length, "]"] => {
            (rest, Some(length.parse().ok().filter(|length| *length <= LENGTH_LIMIT).ok_or_else(unreadable)?))
        }
        rest => (rest, None),
    };
    let rest: Vec<&str> = rest.iter().copied().filter(|word| !IGNORED_WORDS.contains(word)).collect();
    let (words, is_pointer, name) = match &rest[..] {
        [words @ .., "*"] => (words, true, None),
        [words @ .., "*", name] => (words, true, Some(*name)),
        words if words.len() == 1 || Scalar::named(words).is_some() => (words, false, None),
        [words @ .., name] => (words, false, Some(*name)),
        [] => return Err(unreadable()),
    };
    if words.is_empty() || !words.iter().chain(&name).all(|word| is_name(word)) {
        return Err(unreadable());
    }
    let (type_name, scalar, name) = (words.join(" "), Scalar::named(words), name.map(str::to_owned));
    Ok(Declaration { type_name, scalar, is_pointer, name, length, value })
}

fn literal(token: &str) -> Option<Literal> {
    match token {
        "true" => Some(Literal::Number(1.0)),
        "false" | "NULL" => Some(Literal::Number(0.0)),
        _ if token.starts_with('"') => Some(Literal::Text(token[1..token.len() - 1].to_owned())),
        _ => token.trim_end_matches(['f', 'u', 'U']).parse().ok().filter(|n: &f64| n.is_finite()).map(Literal::Number),
    }
}

pub fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_') && token.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn tokens(text: &str) -> Result<Vec<&str>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let through = |start: usize, closer: &str| {
            let unclosed = || Error::new(format!("`{}` is never closed", &rest[..start])).fix(format!("add {closer}"));
            rest[start..].find(closer).map(|at| start + at + closer.len()).ok_or_else(unclosed)
        };
        let in_word = |c: char| c.is_alphanumeric() || "_.+-".contains(c);
        let (length, is_comment) = match first {
            '/' if rest.starts_with("/*") => (through(2, "*/")?, true),
            '/' if rest.starts_with("//") => (rest.find('\n').unwrap_or(rest.len()), true),
            '"' => (through(1, "\"")?, false),
            _ if in_word(first) => (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), false),
            _ => (first.len_utf8(), false),
        };
        tokens.extend((!is_comment).then_some(&rest[..length]));
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(it: &Declaration) -> (Option<Scalar>, bool, &str, Option<usize>) {
        (it.scalar, it.is_pointer, it.name.as_deref().unwrap_or(""), it.length)
    }

    #[test]
    fn fields_are_read_as_a_header_has_them() {
        let text = "real_T speed;  /* '<Root>/In1' */\n unsigned short a, b[3]; // spare\n sint8 gear, float t";
        let expected = [
            (Some(Scalar::F64), false, "speed", None),
            (Some(Scalar::U16), false, "a", None),
            (Some(Scalar::U16), false, "b", Some(3)),
            (Some(Scalar::I8), false, "gear", None),
            (Some(Scalar::F32), false, "t", None),
        ];
        assert_eq!(fields(text).unwrap().iter().map(summary).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_prototype_may_name_its_output_and_leave_arguments_unnamed() {
        let parsed = prototype("nox = extern float f(unsigned long, const struct In *const u, int k = -2);").unwrap();
        assert_eq!(
            (parsed.output.as_deref(), summary(&parsed.head)),
            (Some("nox"), (Some(Scalar::F32), false, "f", None))
        );
        let expected =
            [(Some(Scalar::U64), false, "", None), (None, true, "u", None), (Some(Scalar::I32), false, "k", None)];
        assert_eq!(parsed.arguments.iter().map(summary).collect::<Vec<_>>(), expected);
        assert_eq!(parsed.arguments[2].value, Some(Literal::Number(-2.0)));
    }

    #[test]
    fn what_is_not_understood_is_refused() {
        let texts =
            ["", "(", "()", "f(", "double (x)", "void f(int a:3)", "void f(int **p)", "void f(,)", "void f(\")"];
        for text in texts.into_iter().chain(["void f(int a[99999999999])", "void f(int a = x)", "void f(/*)"]) {
            assert!(prototype(text).is_err(), "{text}");
        }
    }
}
