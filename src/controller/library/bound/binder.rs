//! Matches declarations with the scenario's signals and parameters, by name.

use std::collections::BTreeMap;

use super::binding::{Binding, Block, Call, Phase, Place, Returns, Source};
use super::call::{self, ArgumentLayout, Frame, RESULT_OFFSET};
use super::declaration::{Declaration, Literal, Prototype, is_name, prototype};
use super::scalar::{Scalar, as_on_windows};
use crate::error::{Error, Result};
use crate::text::{number, suggest};
use crate::trace::{Interface, Parameter, ParameterValue};

/// The largest struct.
const BLOCK_LIMIT: usize = 256 << 20;

/// Takes the scales, then the globals and structs, and then the functions in the order of their calls.
pub struct Binder<'a> {
    interface: &'a Interface,
    parameter_sets: &'a [Vec<Parameter>],
    /// The library is a Windows DLL.
    is_windows: bool,
    binding: Binding,
    scales: BTreeMap<String, f64>,
    /// Blocks by the name of their variable or type.
    named: BTreeMap<String, usize>,
    /// Unnamed arguments so far, which take the inputs in order.
    unnamed: usize,
    /// Calls whose result has no stated use, and where that result lies.
    results: Vec<(usize, Place)>,
}

impl<'a> Binder<'a> {
    pub fn new(interface: &'a Interface, parameter_sets: &'a [Vec<Parameter>], is_windows: bool) -> Self {
        let (binding, scales, named, results) = Default::default();
        Self { interface, parameter_sets, is_windows, binding, scales, named, unnamed: 0, results }
    }

    pub fn scale(&mut self, signal: &str, scale: f64) {
        self.scales.insert(signal.to_owned(), scale);
    }

    pub fn global(&mut self, symbol: &str, fields: &[Declaration]) -> Result<()> {
        self.structure(symbol, fields)?;
        self.binding.blocks[self.named[symbol]].symbol = Some(symbol.to_owned());
        Ok(())
    }

    /// Lays the fields out as a C compiler does. Those with names that mean nothing to us are left alone.
    pub fn structure(&mut self, name: &str, fields: &[Declaration]) -> Result<()> {
        let block = self.block(0);
        let mut offset = 0usize;
        let mut alignment = 1;
        for field in fields {
            let scalar = if field.is_pointer { Scalar::U64 } else { scalar_of(field, self.is_windows)? };
            offset = offset.next_multiple_of(scalar.bytes());
            alignment = alignment.max(scalar.bytes());
            let place = Place { block, offset, scalar, scale: 1.0, is_argument: false };
            match field.length {
                None if field.is_pointer => self.pointer_field(field, place),
                None => _ = self.connect(field, place)?,
                Some(length) => _ = self.array(field, place, length)?,
            }
            offset += scalar.bytes() * field.length.unwrap_or(1);
        }
        if !(1..=BLOCK_LIMIT).contains(&offset) {
            return Err(Error::new(format!("`{name}` must have from 1 byte to {} MiB", BLOCK_LIMIT >> 20))
                .fix("list its fields, as in \"double speed; float ambient;\""));
        }
        self.binding.blocks[block].bytes = offset.next_multiple_of(alignment);
        self.named.insert(name.to_owned(), block);
        Ok(())
    }

    /// `text` is a prototype, or a bare name: `void name(void)`, or for a step without globals a function from
    /// every input to the output, all of them `double`.
    pub fn function(&mut self, phase: Phase, text: &str) -> Result<()> {
        let has_globals = self.binding.blocks.iter().any(|block| block.symbol.is_some());
        let Prototype { output, head, arguments } = match text.trim() {
            name if !is_name(name) => prototype(text)?,
            name if phase != Phase::Step || has_globals => prototype(&format!("void {name}(void)"))?,
            name => {
                self.binding.assumed_scalar = Some(name.to_owned());
                prototype(&format!("double {name}({})", vec!["double"; self.interface.inputs.len()].join(",")))?
            }
        };
        let symbol = head.name.clone().unwrap_or_default();
        let frame = self.block(size_of::<Frame>());
        let mut layout = ArgumentLayout::new(self.is_windows);
        for argument in &arguments {
            let by_address = argument.is_pointer || argument.length.is_some();
            let scalar = if by_address { Scalar::U64 } else { scalar_of(argument, self.is_windows)? };
            let offset = layout.next(scalar.is_float()).ok_or_else(|| {
                Error::new(format!("`{symbol}` has too many arguments")).fix("wrap it in the functions of dopetest.h")
            })?;
            let place = Place { block: frame, offset, scalar, scale: 1.0, is_argument: true };
            if by_address { self.pointer(argument, place)? } else { self.argument(argument, place)? }
        }
        let scalar =
            (head.type_name != "void" && !head.is_pointer).then(|| scalar_of(&head, self.is_windows)).transpose()?;
        let returns = match scalar {
            Some(scalar) if scalar.is_float() => Returns::Float,
            None if head.is_pointer && phase == Phase::Init => Returns::Handle,
            _ => Returns::Word,
        };
        let result =
            scalar.map(|scalar| Place { block: frame, offset: RESULT_OFFSET, scalar, scale: 1.0, is_argument: false });
        let named_alike = self.output_named(&symbol).filter(|_| phase == Phase::Step);
        match (output, result, named_alike) {
            (Some(name), Some(place), _) if phase == Phase::Step => {
                let outputs = self.interface.outputs.iter().map(|signal| &signal.name);
                let unknown = || Error::new(format!("`{name}` is not an output")).fix(suggest(&name, outputs));
                self.read(self.output_named(&name).ok_or_else(unknown)?, place)?;
            }
            (Some(name), ..) => {
                return Err(Error::new(format!("`{symbol}` cannot give `{name}`"))
                    .fix("an output comes from a `step` function that returns a number"));
            }
            (None, Some(place), Some(output)) if !self.is_read(output) => self.read(output, place)?,
            (None, result, _) => self.results.extend(result.map(|place| (self.binding.calls.len(), place))),
        }
        self.binding.calls.push(Call { phase, symbol, frame, stack_words: layout.stack_words(), returns });
        Ok(())
    }

    /// A signal or parameter that reaches nothing would let every test pass, so each must be bound.
    pub fn finish(mut self) -> Result<Binding> {
        if !call::IS_SUPPORTED {
            return Err(Error::new("libraries can be bound only on x86-64 and AArch64").fix("wrap it in dopetest.h"));
        }
        self.use_results()?;
        let is_written = |source: Source| self.binding.writes.iter().any(|write| write.1 == source);
        let inputs = self.interface.inputs.iter().enumerate();
        let inputs = inputs.map(|(index, it)| ("input", &it.name, is_written(Source::Input(index))));
        let outputs = self.interface.outputs.iter().enumerate();
        let outputs = outputs.map(|(index, it)| ("output", &it.name, self.is_read(index)));
        let parameters = self.parameters().iter().enumerate();
        let is_passed = |index| is_written(Source::Parameter(index)) || is_written(Source::ParameterText(index));
        let parameters = parameters.map(|(index, it)| ("parameter", &it.name, is_passed(index)));
        if let Some((sort, name, _)) = inputs.chain(outputs).chain(parameters).find(|item| !item.2) {
            return Err(Error::new(format!("the {sort} `{name}` is bound to nothing in the library")).fix(format!(
                "give its argument or field the name `{name}`; only the order and types must be the vendor's"
            )));
        }
        Ok(self.binding)
    }

    /// The one output that is left is what the one `step` function returns. Any other `int` is a status.
    fn use_results(&mut self) -> Result<()> {
        let unread: Vec<usize> = (0..self.interface.outputs.len()).filter(|output| !self.is_read(*output)).collect();
        // Beside a struct, a whole number is more likely a status, and the output's field misspelt.
        let fits = |(call, place): &(usize, Place)| {
            self.binding.calls[*call].phase == Phase::Step && (place.scalar.is_float() || self.named.is_empty())
        };
        let (mut candidates, mut others): (Vec<_>, Vec<_>) = self.results.iter().copied().partition(fits);
        if let ([output], [(_, place)]) = (&unread[..], &candidates[..]) {
            self.read(*output, *place)?;
        } else {
            others.append(&mut candidates);
        }
        for (call, _) in others.into_iter().filter(|(_, place)| place.scalar == Scalar::I32) {
            self.binding.calls[call].returns = Returns::Status;
        }
        Ok(())
    }

    fn argument(&mut self, argument: &Declaration, place: Place) -> Result<()> {
        if argument.name.is_none() && argument.value.is_none() && self.unnamed < self.interface.inputs.len() {
            self.unnamed += 1;
            return self.write_input(self.unnamed - 1, place);
        }
        let is_output = argument.name.as_ref().is_some_and(|name| self.output_named(name).is_some());
        if !is_output && self.connect(argument, place)? { Ok(()) } else { Err(self.unknown(argument)) }
    }

    /// An argument that is an address.
    fn pointer(&mut self, argument: &Declaration, place: Place) -> Result<()> {
        let named = argument.name.iter().chain([&argument.type_name]).find_map(|name| self.named.get(name));
        let source = match (self.text_or_null(argument), named, argument.scalar) {
            (Some(source), ..) => source,
            (None, Some(block), _) => Source::Block(*block),
            (None, None, Some(scalar)) => {
                let widest = self.interface.inputs.len().max(self.interface.outputs.len());
                let length = argument.length.unwrap_or(0);
                let block = self.block(scalar.bytes() * length.max(widest));
                let first = Place { block, offset: 0, scalar, scale: 1.0, is_argument: false };
                let is_unused = argument.name.as_ref().is_some_and(|name| name.starts_with("unused"));
                if !(self.array(argument, first, length)? || self.connect(argument, first)? || is_unused) {
                    return Err(self.unknown(argument));
                }
                Source::Block(block)
            }
            _ if self.binding.calls.iter().any(|call| call.returns == Returns::Handle) => Source::Handle,
            _ => {
                return Err(Error::new(format!("nothing says what a `{} *` points to", argument.type_name)).fix(
                    "list its fields in [controller.bind.structs], or name an `init` function that returns the pointer",
                ));
            }
        };
        self.binding.writes.push((place, source));
        Ok(())
    }

    /// A pointer within a struct is set only if it is text, or points to a struct that is declared above.
    fn pointer_field(&mut self, field: &Declaration, place: Place) {
        let source = self.text_or_null(field).or_else(|| self.named.get(&field.type_name).copied().map(Source::Block));
        self.binding.writes.extend(source.map(|source| (place, source)));
    }

    fn text_or_null(&self, pointer: &Declaration) -> Option<Source> {
        match &pointer.value {
            Some(Literal::Text(text)) => Some(Source::Text(text.clone())),
            Some(Literal::Number(0.0)) => Some(Source::Number(0.0)),
            _ if pointer.type_name.starts_with("char") => {
                self.parameter_named(pointer.name.as_ref()?).map(Source::ParameterText)
            }
            _ => None,
        }
    }

    /// Binds an array named `inputs` or `outputs` to all of them. False for any other.
    fn array(&mut self, array: &Declaration, first: Place, length: usize) -> Result<bool> {
        let (name, Interface { inputs, outputs, .. }) = (array.name.as_deref().unwrap_or_default(), self.interface);
        let signals = match name {
            "inputs" => inputs.len(),
            "outputs" => outputs.len(),
            _ => return Ok(false),
        };
        let room = if length == 0 { self.binding.blocks[first.block].bytes / first.scalar.bytes() } else { length };
        if room < signals {
            let cause = format!("`{name}` has {length} places, but the scenario has {signals} {name}");
            return Err(Error::new(cause).fix("check both against the vendor's header"));
        }
        for signal in 0..signals {
            let place = Place { offset: first.offset + signal * first.scalar.bytes(), ..first };
            if name == "inputs" { self.write_input(signal, place)? } else { self.read(signal, place)? }
        }
        Ok(true)
    }

    /// Binds a number to what its name or its value says. False if they say nothing.
    fn connect(&mut self, declaration: &Declaration, place: Place) -> Result<bool> {
        let name = declaration.name.as_deref().unwrap_or_default();
        let check = |value: f64| match place.scalar.holds(value) && (place.scalar.is_float() || value.fract() == 0.0) {
            true => Ok(()),
            false => Err(Error::new(format!("`{} {name}` cannot hold {value}", declaration.type_name))
                .fix("check the value, and the type against the vendor's header")),
        };
        let needs_text =
            || Error::new(format!("`{name}` is given text, but is a number")).fix("declare it `const char *`");
        let source = if let Some(value) = &declaration.value {
            let Literal::Number(value) = value else { return Err(needs_text()) };
            check(*value).map(|()| Source::Number(*value))?
        } else if let Some(input) = self.interface.inputs.iter().position(|signal| signal.name == name) {
            return self.write_input(input, place).map(|()| true);
        } else if let Some(output) = self.output_named(name) {
            return self.read(output, place).map(|()| true);
        } else if let Some(parameter) = self.parameter_named(name) {
            self.parameter_sets.iter().try_for_each(|set| match set[parameter].value {
                ParameterValue::Number(value) => check(value),
                ParameterValue::Text(_) => Err(needs_text()),
            })?;
            Source::Parameter(parameter)
        } else {
            match name {
                "seed" => Source::Seed,
                "time" => Source::Time,
                "dt" => check(self.interface.step).map(|()| Source::Number(self.interface.step))?,
                _ => return Ok(false),
            }
        };
        self.binding.writes.push((place, source));
        Ok(true)
    }

    fn write_input(&mut self, input: usize, place: Place) -> Result<()> {
        let signal = &self.interface.inputs[input];
        let place = self.scaled(&signal.name, place);
        let (low, high) = signal.limits();
        if let Some(end) = [low, high].into_iter().find(|end| end.is_finite() && !place.scalar.holds(end / place.scale))
        {
            return Err(Error::new(format!(
                "`{}` ranges to {}, which its C type cannot hold",
                signal.name,
                number(end)
            ))
            .fix("check its type against the vendor's header, its `range`, and its `scale`"));
        }
        self.binding.writes.push((place, Source::Input(input)));
        Ok(())
    }

    fn read(&mut self, output: usize, place: Place) -> Result<()> {
        let name = &self.interface.outputs[output].name;
        if self.is_read(output) {
            return Err(Error::new(format!("the output `{name}` is bound twice")).fix("rename one of the two `unused`"));
        }
        self.binding.reads.push((self.scaled(name, place), output));
        Ok(())
    }

    fn scaled(&self, signal: &str, place: Place) -> Place {
        Place { scale: self.scales.get(signal).copied().unwrap_or(1.0), ..place }
    }

    fn unknown(&self, argument: &Declaration) -> Error {
        let Some(name) = &argument.name else {
            return Error::new(format!("nothing says what the unnamed `{}` argument is", argument.type_name))
                .fix("name each argument after its signal; arrays of them all are `inputs` and `outputs`");
        };
        let (outputs, other) = match argument.is_pointer {
            true => (&self.interface.outputs[..], "or name it `inputs`, `outputs` or `unused`"),
            false => (&[][..], "or give it a value, as in `int mode = 2`; an output is a pointer or the result"),
        };
        let signals = self.interface.inputs.iter().chain(outputs).map(|signal| signal.name.as_str());
        let known = signals.chain(self.parameters().iter().map(|it| it.name.as_str())).chain(["seed", "time", "dt"]);
        let fix = suggest(name, known);
        Error::new(format!("nothing in the scenario supplies the argument `{name}`")).fix(if fix.ends_with('?') {
            fix
        } else {
            format!("{fix}, {other}")
        })
    }

    fn block(&mut self, bytes: usize) -> usize {
        self.binding.blocks.push(Block { symbol: None, bytes });
        self.binding.blocks.len() - 1
    }

    fn is_read(&self, output: usize) -> bool {
        self.binding.reads.iter().any(|read| read.1 == output)
    }

    fn output_named(&self, name: &str) -> Option<usize> {
        self.interface.outputs.iter().position(|signal| signal.name == name)
    }

    fn parameters(&self) -> &'a [Parameter] {
        self.parameter_sets.first().map_or(&[], Vec::as_slice)
    }

    fn parameter_named(&self, name: &str) -> Option<usize> {
        self.parameters().iter().position(|parameter| parameter.name == name)
    }
}

fn scalar_of(declaration: &Declaration, is_windows: bool) -> Result<Scalar> {
    let words: Vec<&str> = declaration.type_name.split(' ').collect();
    let scalar = if is_windows { Scalar::named(&as_on_windows(&words)) } else { declaration.scalar };
    scalar.ok_or_else(|| {
        Error::new(format!("`{}` is not a type of number that can be bound", declaration.type_name)).fix(
            "write the type that it stands for, such as double, float, int, uint16_t or bool; a struct is passed by pointer",
        )
    })
}
