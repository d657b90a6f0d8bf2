//! Picks a library's entry points and signals out of its header's declarations.

use std::collections::BTreeSet;

use super::parse::{Declarations, Function, Item, Type};
use super::remarks::Remarks;
use crate::controller::library::bound::{Phase, Scalar};
use crate::error::{Error, Result};
use crate::text::list;
use crate::trace::{Signal, ValueType, remark};

/// Each element of an array up to this length becomes a signal of its own.
const LISTED_ELEMENTS: usize = 16;
const FIELD_LIMIT: usize = 100_000;
/// Types that are defined by other types are followed this far.
const DEPTH_LIMIT: usize = 64;
const POINTER_BYTES: usize = size_of::<usize>();

/// What `[controller.bind]` is to say.
#[derive(Debug, Default)]
pub struct DraftBinding {
    /// Prototypes.
    pub init: Vec<String>,
    pub step: Vec<String>,
    pub terminate: Vec<String>,
    /// Each with the declarations of its fields.
    pub globals: Vec<(String, Vec<String>)>,
    pub structs: Vec<(String, Vec<String>)>,
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    /// Exported variables and functions that were left out, since nothing shows that a run needs them.
    pub left_out: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    In,
    Out,
}

/// In lower case, as in `ext`, `y` and `model` for `ExtY_model`.
fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (previous, letter) in std::iter::once('_').chain(name.chars()).zip(name.chars()) {
        spaced.extend((previous.is_lowercase() && letter.is_uppercase()).then_some('_'));
        spaced.extend(letter.to_lowercase());
    }
    spaced.split('_').map(str::to_owned).collect()
}

/// By the last telling word of a name such as `model_U`, `ExtY_model_T` or `sensorInputs`.
fn direction(name: &str) -> Option<Direction> {
    words_of(name).iter().rev().find_map(|word| match word.as_str() {
        "u" | "in" | "input" | "inputs" | "sensors" => Some(Direction::In),
        "y" | "out" | "output" | "outputs" | "actuators" => Some(Direction::Out),
        _ => None,
    })
}

/// Likewise for a function.
fn phase(name: &str) -> Option<Phase> {
    words_of(name).iter().rev().find_map(|word| match word.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "init" | "initialize" | "initialise" => Some(Phase::Init),
        "step" => Some(Phase::Step),
        "terminate" | "shutdown" | "deinit" => Some(Phase::Terminate),
        _ => None,
    })
}

/// Whether a function's name shows that it only gives information, as `Ecu_GetVersion` does.
fn is_query(name: &str) -> bool {
    words_of(name).iter().any(|word| ["get", "version", "info", "id", "name"].contains(&word.as_str()))
}

pub fn draft(
    declarations: &Declarations,
    remarks: &Remarks,
    is_exported: &dyn Fn(&str) -> bool,
) -> Result<DraftBinding> {
    let mut drafter = Drafter { declarations, remarks, draft: DraftBinding::default(), names: BTreeSet::new() };
    for variable in declarations.variables.iter().filter(|it| is_exported(&it.name) && !it.is_const) {
        drafter.global(variable)?;
    }
    let mut seen = BTreeSet::new();
    let exported = declarations.functions.iter().filter(|it| is_exported(&it.head.name));
    let functions: Vec<&Function> = exported.filter(|it| seen.insert(&it.head.name)).collect();
    let named = |phases: &[Option<Phase>]| -> Vec<&Function> {
        functions.iter().copied().filter(|function| phases.contains(&phase(&function.head.name))).collect()
    };
    let init = named(&[Some(Phase::Init)]);
    let terminate = named(&[Some(Phase::Terminate)]);
    let named_step = named(&[Some(Phase::Step)]);
    let others = named(&[Some(Phase::Step), None]);
    let acting: Vec<&Function> = others.iter().copied().filter(|function| !is_query(&function.head.name)).collect();
    let (([step], ..) | (_, [step], _) | (.., [step])) = (&named_step[..], &others[..], &acting[..]) else {
        let names = list(others.iter().take(10).map(|function| format!("`{}`", function.head.name)));
        return Err(match others.is_empty() {
            true => Error::new("the library has no function of this header that could be called at each time step")
                .fix("check that the header belongs to the library; `nm -g` lists what that exports"),
            false => Error::new(format!("it is not clear which of {names} is to be called at each time step"))
                .fix("give `init` a copy of the header with only that one, and add any others to `step` afterwards"),
        });
    };
    let uncalled = others.iter().map(|function| &function.head.name).filter(|name| **name != step.head.name);
    drafter.draft.left_out.extend(uncalled.map(|name| format!("{name}()")));
    drafter.draft.step = vec![drafter.prototype(step, true)?];
    drafter.draft.init = init.iter().map(|function| drafter.prototype(function, false)).collect::<Result<_>>()?;
    drafter.draft.terminate = terminate.iter().map(|it| drafter.prototype(it, false)).collect::<Result<_>>()?;
    for (signals, noun, example) in
        [(&drafter.draft.inputs, "inputs", "model_U"), (&drafter.draft.outputs, "outputs", "model_Y")]
    {
        if signals.is_empty() {
            let fix = format!("`init` knows names such as `{example}` and `{noun}`; write [controller.bind] by hand");
            return Err(Error::new(format!("nothing in the header shows where the library has its {noun}")).fix(fix));
        }
    }
    Ok(drafter.draft)
}

struct Drafter<'d> {
    declarations: &'d Declarations,
    remarks: &'d Remarks,
    draft: DraftBinding,
    /// Those that signals have taken.
    names: BTreeSet<String>,
}

/// A type without its aliases.
enum Resolved<'d> {
    /// With a name that a binding knows.
    Number(Scalar, String),
    Struct(&'d [Item]),
    Pointer,
}

/// A number or a pointer, or an array of either, at its place within a struct.
struct Field {
    name: String,
    /// The name in the header, without those of the structs around it or its place in an array.
    declared: String,
    offset: usize,
    /// `None` for a pointer.
    scalar: Option<Scalar>,
    type_name: String,
    length: Option<usize>,
}

/// A struct with those within it written out.
#[derive(Default)]
struct Flat {
    fields: Vec<Field>,
    bytes: usize,
}

fn type_name(item: &Item) -> &str {
    match &item.base {
        Type::Named(name) => name.trim_start_matches("struct "),
        _ => "",
    }
}

fn unbindable(name: &str, what: &str) -> Error {
    Error::new(format!("`{name}` is {what}, which cannot be bound"))
        .fix("put any header that defines its type beside this one, or write [controller.bind] by hand")
}

impl<'d> Drafter<'d> {
    fn global(&mut self, variable: &'d Item) -> Result<()> {
        let direction = direction(&variable.name).or(direction(type_name(variable))).filter(|_| !variable.is_pointer);
        if direction.is_none() {
            self.draft.left_out.push(variable.name.clone());
            return Ok(());
        }
        let fields = self.fields(variable, direction)?;
        self.draft.globals.push((variable.name.clone(), fields));
        Ok(())
    }

    fn prototype(&mut self, Function { head, arguments }: &'d Function, is_step: bool) -> Result<String> {
        let mut written = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            written.push(self.argument(argument, index, is_step)?);
        }
        let result = match self.resolve(&head.base, &head.name, 0) {
            _ if head.is_pointer => "void *".to_owned(),
            Ok(Resolved::Number(scalar, name)) => {
                if is_step && scalar.is_float() {
                    self.signal(&head.name, "", scalar, Direction::Out);
                }
                name
            }
            _ => "void".to_owned(),
        };
        let written = if written.is_empty() { "void".to_owned() } else { written.join(", ") };
        Ok(format!("{result} {}({written})", head.name))
    }

    fn argument(&mut self, argument: &'d Item, index: usize, is_step: bool) -> Result<String> {
        let name = if argument.name.is_empty() { format!("argument_{}", index + 1) } else { argument.name.clone() };
        let by_address = argument.is_pointer || argument.length.is_some();
        let is_handle = matches!(&argument.base, Type::Named(named) if self.is_opaque(named));
        if by_address && is_handle {
            return Ok(format!("void *{name}"));
        }
        let guess = if by_address && !argument.is_const { Direction::Out } else { Direction::In };
        match self.resolve(&argument.base, &name, 0)? {
            Resolved::Number(..) if argument.length.is_some() => Err(unbindable(&name, "an array among the arguments")),
            Resolved::Number(_, number) if !is_step && by_address => Ok(format!("{number} *unused_{name}")),
            Resolved::Number(_, number) if !is_step => Ok(format!("{number} {name} = 0")),
            Resolved::Number(scalar, number) => {
                let name = self.signal(&name, &argument.name, scalar, guess);
                Ok(format!("{number} {}{name}", if by_address { "*" } else { "" }))
            }
            Resolved::Struct(_) if by_address => {
                let stated = direction(type_name(argument)).or(direction(&name));
                self.structure(argument, stated.or(argument.is_const.then_some(Direction::In)), 0)?;
                Ok(format!("{} *{name}", type_name(argument)))
            }
            Resolved::Struct(_) => Err(unbindable(&name, "a struct that is passed by value")),
            Resolved::Pointer => Ok(format!("void *{name}")),
        }
    }

    /// Whether the header leaves this type's content to the library, which must then allocate it.
    fn is_opaque(&self, name: &str) -> bool {
        let named = match self.declarations.types.get(name).map(|item| &item.base) {
            Some(Type::Named(named)) => named,
            Some(_) => return false,
            None => name,
        };
        named == "void" || (named.starts_with("struct ") && !self.declarations.types.contains_key(named))
    }

    /// Adds the struct that `pointer` points to, after those that its own pointers point to.
    fn structure(&mut self, pointer: &'d Item, stated: Option<Direction>, depth: usize) -> Result<()> {
        let name = type_name(pointer);
        if depth > DEPTH_LIMIT || self.draft.structs.iter().any(|(known, _)| known == name) {
            return Ok(());
        }
        // Generated code expects its caller to fill these, and would run on zeroes.
        if name.starts_with("P_") {
            return Err(unbindable(name, "a set of parameters that the caller must supply")
                .fix("generate the code with its parameters inlined, or wrap it in the functions of dopetest.h"));
        }
        if let Resolved::Struct(members) = self.resolve(&pointer.base, name, 0)? {
            for member in members.iter().filter(|member| member.is_pointer && type_name(member) != name) {
                if matches!(self.resolve(&member.base, &member.name, 0), Ok(Resolved::Struct(_))) {
                    self.structure(member, direction(type_name(member)), depth + 1)?;
                }
            }
        }
        let fields = self.fields(pointer, stated)?;
        self.draft.structs.push((name.to_owned(), fields));
        Ok(())
    }

    /// The declarations of all that lies in `item`, with padding wherever a nested struct needs it.
    fn fields(&mut self, item: &'d Item, direction: Option<Direction>) -> Result<Vec<String>> {
        let mut flat = Flat::default();
        let is_struct = matches!(self.resolve(&item.base, &item.name, 0)?, Resolved::Struct(_));
        let whole = Item { is_pointer: false, ..item.clone() };
        self.flatten(&whole, if is_struct { "" } else { &item.name }, &mut flat, 0)?;
        let mut declared = Vec::new();
        let mut end = 0usize;
        for Field { name, declared: own_name, offset, scalar, type_name, length } in flat.fields {
            let bytes = scalar.map_or(POINTER_BYTES, Scalar::bytes);
            if end.next_multiple_of(bytes) < offset {
                declared.push(format!("char padding_{end}[{}];", offset - end));
            }
            end = offset + bytes * length.unwrap_or(1);
            declared.push(match (scalar, length, direction) {
                (None, ..) => format!("{type_name} *unused_{name};"),
                (Some(_), Some(length), _) => format!("{type_name} unused_{name}[{length}];"),
                (Some(_), None, None) => format!("{type_name} unused_{name};"),
                (Some(scalar), None, Some(direction)) => {
                    format!("{type_name} {};", self.signal(&name, &own_name, scalar, direction))
                }
            });
        }
        Ok(declared)
    }

    /// Lays `item` out at the end of `flat`, as a C compiler does.
    fn flatten(&self, item: &Item, name: &str, flat: &mut Flat, depth: usize) -> Result<()> {
        if flat.fields.len() > FIELD_LIMIT || depth > DEPTH_LIMIT || item.length.is_some_and(|it| it > 1 << 24) {
            return Err(unbindable(name, "too large"));
        }
        let resolved = if item.is_pointer { Resolved::Pointer } else { self.resolve(&item.base, &item.name, 0)? };
        let alignment = self.alignment(item, depth)?;
        flat.bytes = flat.bytes.next_multiple_of(alignment);
        let mut push = |scalar: Option<Scalar>, type_name: &str, length: Option<usize>| {
            let type_name = type_name.to_owned();
            flat.fields.push(Field {
                name: name.to_owned(),
                declared: item.name.clone(),
                offset: flat.bytes,
                scalar,
                type_name,
                length,
            });
            flat.bytes += alignment * length.unwrap_or(1);
        };
        match (resolved, item.length) {
            (Resolved::Number(scalar, number), None) => push(Some(scalar), &number, None),
            (Resolved::Number(scalar, number), Some(length)) if length > LISTED_ELEMENTS => {
                push(Some(scalar), &number, Some(length));
            }
            (Resolved::Pointer, None) => {
                let is_bound = self.draft.structs.iter().any(|(known, _)| known == type_name(item));
                push(None, if is_bound { type_name(item) } else { "void" }, None);
            }
            (Resolved::Struct(members), None) => {
                for member in members {
                    let inner = if name.is_empty() { member.name.clone() } else { format!("{name}_{}", member.name) };
                    self.flatten(member, &inner, flat, depth + 1)?;
                }
                flat.bytes = flat.bytes.next_multiple_of(alignment);
            }
            (_, Some(length)) => {
                let element = Item { length: None, ..item.clone() };
                for index in 1..=length {
                    self.flatten(&element, &format!("{name}_{index}"), flat, depth + 1)?;
                }
            }
        }
        Ok(())
    }

    fn alignment(&self, item: &Item, depth: usize) -> Result<usize> {
        if item.is_pointer || depth > DEPTH_LIMIT {
            return Ok(POINTER_BYTES);
        }
        match self.resolve(&item.base, &item.name, 0)? {
            Resolved::Number(scalar, _) => Ok(scalar.bytes()),
            Resolved::Pointer => Ok(POINTER_BYTES),
            Resolved::Struct(members) => {
                members.iter().try_fold(1, |widest, member| Ok(widest.max(self.alignment(member, depth + 1)?)))
            }
        }
    }

    /// `owner` names what has this type, for an error.
    fn resolve<'t>(&self, base: &'t Type, owner: &str, depth: usize) -> Result<Resolved<'t>>
    where
        'd: 't,
    {
        let name = match base {
            Type::Struct(members) => return Ok(Resolved::Struct(members)),
            Type::Unsupported(what) => return Err(unbindable(owner, what)),
            Type::Named(name) => name,
        };
        let by_name = Scalar::named(&name.split(' ').collect::<Vec<_>>());
        let defined = match self.declarations.types.get(name).filter(|_| depth < DEPTH_LIMIT) {
            Some(alias) if alias.is_pointer => Ok(Resolved::Pointer),
            Some(alias) if alias.length.is_some() => Err(unbindable(owner, "of a type that is an array")),
            Some(alias) => self.resolve(&alias.base, owner, depth + 1),
            None => Err(unbindable(owner, &format!("of the unknown type `{name}`"))),
        };
        // The header's own name says more, as `boolean_T` does, unless the header gives it another size.
        match (defined, by_name) {
            (Ok(Resolved::Number(real, _)), Some(scalar)) if real.bytes() == scalar.bytes() => {
                Ok(Resolved::Number(scalar, name.clone()))
            }
            (Err(_), Some(scalar)) => Ok(Resolved::Number(scalar, name.clone())),
            (defined, _) => defined,
        }
    }

    /// Notes a signal, and gives its name, which differs from every other's. The header calls it `declared`.
    fn signal(&mut self, name: &str, declared: &str, scalar: Scalar, direction: Direction) -> String {
        let mut name = name.to_owned();
        while !self.names.insert(name.clone()) {
            name += if direction == Direction::In { "_in" } else { "_out" };
        }
        let value_type = match scalar {
            Scalar::Bool => ValueType::Boolean,
            _ if scalar.is_float() => ValueType::Real,
            _ => ValueType::Integer,
        };
        let mut signal = remark::described(Signal { value_type, ..Signal::named(&name) }, self.remarks.on(declared));
        // Several signals may come from one declaration, and must not share a label.
        signal.label.take_if(|_| name != declared);
        match direction {
            // The harness itself fills these in.
            Direction::In if ["seed", "time", "dt"].contains(&name.as_str()) => {}
            Direction::In => self.draft.inputs.push(signal),
            Direction::Out => self.draft.outputs.push(signal),
        }
        name
    }
}
