//! A parsed model, and how it is connected to a scenario's signals and parameters.

use std::path::{Path, PathBuf};

use super::{Span, Statement, parse_model};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::text::{read_source, suggest};
use crate::trace::{Interface, Parameter, ParameterValue, Provider, Signal};

#[derive(Debug, Clone)]
pub struct Model {
    pub path: PathBuf,
    pub text: String,
    pub variables: Vec<Variable>,
    /// Runs once at every step.
    pub body: Vec<Statement>,
    /// The first constant that has no exact value, such as `sqrt(2)`, and was rounded.
    pub rounded_constant: Option<Span>,
    /// A text's value is its index here.
    pub(super) texts: Vec<String>,
    /// Empty unless this model is a closed loop that was joined from others.
    pub(super) parts: Vec<Included>,
}

/// One of the models within a joined one.
#[derive(Debug, Clone)]
pub(super) struct Included {
    pub model: Model,
    pub provider: Provider,
    /// Where its text begins in the joined text.
    pub offset: usize,
    /// For each of its variables, the one in the joined model.
    pub variables: Vec<usize>,
    /// Its own `dt`.
    pub step: f64,
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    /// A parameter's default, or the value before the first step.
    pub initial: Option<Exact>,
    pub is_text: bool,
    /// The spacing that the checker rounds a `state` to.
    pub grid: Option<Exact>,
    pub span: Span,
}

impl Variable {
    pub(super) fn new(name: &str, role: Role, span: Span) -> Self {
        Self { name: name.to_owned(), role, initial: None, is_text: false, grid: None, span }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Parameter,
    Input,
    /// Keeps its value from step to step, as `State` does.
    Output,
    State,
    /// Assigned in every step before it is read.
    Local,
    /// `dt`, the seconds a sample.
    StepLength,
}

/// The variables that stand for a scenario's inputs and outputs, in the scenario's order.
#[derive(Debug, Clone)]
pub struct Binding {
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

impl Model {
    pub(super) fn empty(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            text: String::new(),
            variables: Vec::new(),
            body: Vec::new(),
            rounded_constant: None,
            texts: Vec::new(),
            parts: Vec::new(),
        }
    }

    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, read_source(path, "model")?)
    }

    pub fn parse(path: &Path, text: String) -> Result<Self> {
        parse_model::parse(path, &text)
            .map_err(|error| Error::new(error.cause).fix(error.fix).at_span(path, &text, error.span))
    }

    /// An error that points into the model.
    pub fn error(&self, span: &Span, cause: impl Into<String>, fix: impl Into<String>) -> Error {
        let (model, _, span) = self.source(span);
        Error::new(cause).fix(fix).at_span(&model.path, &model.text, span)
    }

    /// The line, counted from 1, on which `span` starts.
    pub fn line(&self, span: &Span) -> usize {
        let (model, _, span) = self.source(span);
        model.text[..span.start].matches('\n').count() + 1
    }

    /// "line 3", or the name of the wired signal whose expression holds `span`.
    pub fn place(&self, span: &Span) -> String {
        match self.source(span) {
            (wire, Provider::Wiring, _) => format!("`{}`", wire.path.display()),
            _ => format!("line {}", self.line(span)),
        }
    }

    /// Whose code `span` is.
    pub fn provider(&self, span: &Span) -> Provider {
        self.source(span).1
    }

    /// The plant, where this model is a closed loop with one.
    pub fn plant(&self) -> Option<&Model> {
        self.parts.iter().find(|part| part.provider == Provider::Plant).map(|part| &part.model)
    }

    /// The model that was written with the text at `span`, and the span within that model.
    fn source(&self, span: &Span) -> (&Model, Provider, Span) {
        match self.parts.iter().rfind(|part| part.offset <= span.start) {
            Some(part) => (&part.model, part.provider, span.start - part.offset..span.end - part.offset),
            None => (self, Provider::Controller, span.clone()),
        }
    }

    /// The variables that have this role, in the order of their declarations.
    pub fn signals(&self, role: Role) -> Vec<Signal> {
        let variables = self.variables.iter().filter(|variable| variable.role == role);
        variables.map(|variable| Signal::named(&variable.name)).collect()
    }

    pub fn bind(&self, interface: &Interface) -> Result<Binding> {
        let find_all = |signals: &[Signal], role, word| -> Result<Vec<usize>> {
            signals.iter().map(|signal| self.find(&signal.name, role, word)).collect()
        };
        let inputs = find_all(&interface.inputs, Role::Input, "input")?;
        let mut declared = self.variables.iter().enumerate().filter(|(_, variable)| variable.role == Role::Input);
        if let Some((_, unfed)) = declared.find(|(index, _)| !inputs.contains(index)) {
            let cause = format!("the scenario has no input `{}`", unfed.name);
            return Err(self.error(
                &unfed.span,
                cause,
                "add it as an [[input]] (to `fuzz`, with --input), or make it a `const`",
            ));
        }
        Ok(Binding { inputs, outputs: find_all(&interface.outputs, Role::Output, "output")? })
    }

    /// Every variable's value before the first step, with `step` seconds a sample.
    pub fn initial_values(&self, parameters: &[Parameter], step: f64) -> Result<Vec<Exact>> {
        if !self.parts.is_empty() {
            return self.initial_values_of_parts(parameters);
        }
        let mut values: Vec<Option<Exact>> = self.variables.iter().map(|variable| variable.initial.clone()).collect();
        for (position, Parameter { name, value }) in parameters.iter().enumerate() {
            let index = self.find(name, Role::Parameter, "parameter")?;
            let variable = &self.variables[index];
            values[index] = match value {
                ParameterValue::Number(number) if !variable.is_text => Exact::from_f64(*number),
                // A text that the model never names still differs from those of other parameters.
                ParameterValue::Text(text) if variable.is_text => {
                    let first_use = parameters.iter().position(|other| other.value == *value).unwrap_or(position);
                    let code = self.texts.iter().position(|known| known == text);
                    Some(Exact::whole(code.unwrap_or(self.texts.len() + first_use) as i64))
                }
                _ => {
                    let (kind, example) = if variable.is_text { ("text", "0") } else { ("a number", "\"\"") };
                    let cause = format!("`{name}` is {kind} here, but the scenario gives it `{value}`");
                    let fix = format!("fix the scenario, or write `parameter {name} = {example}`");
                    return Err(self.error(&variable.span, cause, fix));
                }
            };
        }
        let settle = |(variable, value): (&Variable, Option<Exact>)| match (variable.role, value) {
            (Role::StepLength, _) => Ok(Exact::from_f64(step).unwrap_or(Exact::ONE)),
            (Role::Parameter, None) => {
                let cause = format!("the parameter `{}` has no value", variable.name);
                Err(self.error(&variable.span, cause, "list it under [parameters], or give it a default with `= 1`"))
            }
            (_, value) => Ok(value.unwrap_or(Exact::ZERO)),
        };
        self.variables.iter().zip(values).map(settle).collect()
    }

    /// Each part takes the parameters that it declares, and has a step of its own.
    fn initial_values_of_parts(&self, parameters: &[Parameter]) -> Result<Vec<Exact>> {
        let mut values = vec![Exact::ZERO; self.variables.len()];
        for Included { model, variables, step, .. } in &self.parts {
            let is_declared = |parameter: &&Parameter| {
                model.variables.iter().any(|it| it.role == Role::Parameter && it.name == parameter.name)
            };
            let own: Vec<Parameter> = parameters.iter().filter(is_declared).cloned().collect();
            for (&variable, value) in variables.iter().zip(model.initial_values(&own, *step)?) {
                values[variable] = value;
            }
        }
        Ok(values)
    }

    fn find(&self, name: &str, role: Role, word: &str) -> Result<usize> {
        self.variables.iter().position(|variable| variable.role == role && variable.name == name).ok_or_else(|| {
            let known = self.variables.iter().filter(|variable| variable.role == role);
            let nearest = suggest(name, known.map(|variable| &variable.name));
            Error::new(format!("the model `{}` declares no {word} `{name}`", self.path.display()))
                .fix(format!("declare `{word} {name}` there, or fix the name: {nearest}"))
        })
    }
}
