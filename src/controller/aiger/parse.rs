//! AIGER 1.9 files, ASCII and binary.

use std::io::Read;
use std::path::Path;

use super::graph::{FALSE, Graph, Literal, TRUE, leaf_literal, node};
use crate::error::{Error, Result};
use crate::text::{encoding_of, grouped};

const FILE_LIMIT: u64 = 256 << 20;
const VARIABLE_LIMIT: u32 = 20_000_000;
/// The most inputs, latches or outputs.
const PIN_LIMIT: u32 = 100_000;

/// A circuit as its file gives it, but with constant reset values only. The graph's leaves are the inputs, then the
/// latches.
#[derive(Debug)]
pub struct Netlist {
    pub graph: Graph,
    /// The symbol of each input, latch and output: `i0`, `l0` or `o0` where the file has none, and empty for those
    /// that were added in order to remove resets.
    pub inputs: Vec<String>,
    pub latches: Vec<Latch>,
    pub outputs: Vec<(String, Literal)>,
    /// The conjunction of the invariant constraints.
    pub constraint: Literal,
}

#[derive(Debug)]
pub struct Latch {
    pub name: String,
    /// What the file's gates see of it.
    pub value: Literal,
    pub next: Literal,
    pub reset: bool,
}

/// A latch in the file's own literals.
struct LatchLine {
    own: Literal,
    next: Literal,
    /// A constant, `own` for either value, or any other literal as a reset function.
    reset: Literal,
    line: u32,
}

pub fn load(path: &Path) -> Result<Netlist> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(FILE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| crate::text::unreadable("read the circuit", path, &error))?;
    if bytes.len() as u64 > FILE_LIMIT {
        let cause = format!("the circuit is larger than {} MiB", FILE_LIMIT >> 20);
        return Err(Error::new(cause).fix("save it as binary AIGER, or cut it down").in_file(path));
    }
    parse(path, &bytes)
}

pub fn parse(path: &Path, bytes: &[u8]) -> Result<Netlist> {
    let decoded = (!bytes.starts_with(b"aig ")).then(|| encoding_of(bytes).decode(bytes).0);
    let rest = decoded.as_ref().map_or(bytes, |text| text.trim_end_matches('\u{1a}').as_bytes());
    Reader { path, rest, line: 0, binary: false, largest: 0 }.netlist()
}

/// What defines a variable of the file.
#[derive(Clone, Copy)]
enum Definition {
    Missing,
    Gate {
        operands: [Literal; 2],
        line: u32,
    },
    /// A gate whose operands are being built.
    Open {
        operands: [Literal; 2],
        line: u32,
    },
    Built(Literal),
}

struct Reader<'a> {
    path: &'a Path,
    rest: &'a [u8],
    line: u32,
    binary: bool,
    /// The header's largest variable.
    largest: u32,
}

impl<'a> Reader<'a> {
    fn netlist(mut self) -> Result<Netlist> {
        let [inputs, latches, outputs, gates, bad, constraints, justice, fairness] = self.header()?;
        let mut definitions = vec![Definition::Missing; self.largest as usize + 1];
        definitions[0] = Definition::Built(FALSE);
        for leaf in 0..inputs {
            let literal = if self.binary { leaf_literal(leaf) } else { self.literals::<1>(1, "an input")?[0] };
            self.define(&mut definitions, literal, Definition::Built(leaf_literal(leaf)))?;
        }
        let first_gate = inputs + latches;
        let mut latches: Vec<_> =
            (inputs..first_gate).map(|leaf| self.latch(leaf, &mut definitions)).collect::<Result<_>>()?;
        let named_latches = latches.len();
        let all_inputs = define_latches(&mut latches, inputs, &mut definitions);
        let outputs = self.section(outputs, "an output")?;
        self.section(bad, "a bad state")?;
        let constraints = self.section(constraints, "a constraint")?;
        let sizes: Vec<u32> =
            (0..justice).map(|_| Ok(self.numbers::<1>(1, "a justice size")?[0])).collect::<Result<_>>()?;
        self.section(sizes.iter().map(|&size| size as usize).sum::<usize>() + fairness, "a liveness condition")?;
        for gate in 0..gates {
            let [defined, a, b] = match self.binary {
                true => self.packed_gate(leaf_literal(first_gate + gate))?,
                false => self.literals::<3>(3, "an AND gate")?,
            };
            self.define(&mut definitions, defined, Definition::Gate { operands: [a, b], line: self.line })?;
        }

        let mut graph = Graph { leaves: all_inputs + latches.len(), ..Graph::default() };
        let mut build = |graph: &mut Graph, (literal, line)| self.build(&mut definitions, graph, literal, line);
        let mut netlist = Netlist {
            graph: Graph::default(),
            inputs: (0..inputs).map(|index| format!("i{index}")).collect(),
            latches: Vec::new(),
            outputs: Vec::new(),
            constraint: TRUE,
        };
        for (index, LatchLine { own, next, reset, line }) in latches.into_iter().enumerate() {
            let value = build(&mut graph, (own, line))?;
            let next = build(&mut graph, (next, line))?;
            let name = if index < named_latches { format!("l{index}") } else { String::new() };
            netlist.latches.push(Latch { name, value, next, reset: reset == TRUE });
        }
        for (index, output) in outputs.into_iter().enumerate() {
            netlist.outputs.push((format!("o{index}"), build(&mut graph, output)?));
        }
        for constraint in constraints {
            let holds = build(&mut graph, constraint)?;
            netlist.constraint = graph.and(netlist.constraint, holds);
        }
        netlist.graph = graph;
        self.symbols(&mut netlist, named_latches)?;
        netlist.inputs.resize(all_inputs, String::new());
        Ok(netlist)
    }

    /// The counts after the largest variable, which is kept.
    fn header(&mut self) -> Result<[usize; 8]> {
        let line = self.next_line().unwrap_or_default();
        let fix = "an AIGER file starts with `aag` or `aig` and five counts, as in `aag 3 2 0 1 1`";
        let counts = line.strip_prefix(b"aag").or(line.strip_prefix(b"aig")).and_then(|counts| fields::<9>(counts, 5));
        let [largest, counts @ ..] = counts.ok_or_else(|| self.error("this is not an AIGER header", fix))?;
        self.binary = line.starts_with(b"aig");
        self.largest = largest;
        if largest > VARIABLE_LIMIT || counts[..3].iter().any(|&pins| pins > PIN_LIMIT) {
            let (variables, pins) = (grouped(VARIABLE_LIMIT.into()), grouped(PIN_LIMIT.into()));
            let cause = format!("a circuit has at most {variables} variables, and {pins} inputs, latches or outputs");
            return Err(self.error(cause, "cut the circuit down to the logic of the judged outputs"));
        }
        let defined = u64::from(counts[0]) + u64::from(counts[1]) + u64::from(counts[3]);
        if defined > largest.into() {
            let cause = format!("the header counts {defined} inputs, latches and gates, but only {largest} variables");
            return Err(self.error(cause, "make the first count at least their sum"));
        }
        Ok(counts.map(|count| count as usize))
    }

    fn latch(&mut self, leaf: usize, definitions: &mut [Definition]) -> Result<LatchLine> {
        let [own, next, reset] = match self.binary {
            true => self.literals::<2>(1, "a latch").map(|[next, reset]| [leaf_literal(leaf), next, reset])?,
            false => self.literals::<3>(2, "a latch")?,
        };
        // This only reserves the variable, until `define_latches` knows its leaf.
        self.define(definitions, own, Definition::Built(FALSE))?;
        Ok(LatchLine { own, next, reset, line: self.line })
    }

    /// `count` lines of one literal, each with its line.
    fn section(&mut self, count: usize, what: &str) -> Result<Vec<(Literal, u32)>> {
        (0..count).map(|_| Ok((self.literals::<1>(1, what)?[0], self.line))).collect()
    }

    /// A binary gate is two differences, each in groups of seven bits, lowest first.
    fn packed_gate(&mut self, defined: Literal) -> Result<[Literal; 3]> {
        let mut below = |above: Literal| {
            let length = self.rest.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
            let (groups, rest) = self.rest.split_at(length);
            self.rest = rest;
            let difference = groups.iter().rev().fold(0u64, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
            above.checked_sub(difference.try_into().ok()?)
        };
        below(defined).filter(|&a| a < defined).and_then(|a| Some([defined, a, below(a)?])).ok_or_else(|| {
            Error::new(format!("the binary AND gate {defined} is damaged or cut short"))
                .fix("copy the file again as binary; an editor or a text transfer alters it")
                .in_file(self.path)
        })
    }

    fn define(&self, definitions: &mut [Definition], literal: Literal, definition: Definition) -> Result<()> {
        match &mut definitions[node(literal)] {
            _ if literal & 1 == 1 || literal == FALSE => {
                Err(self.error(format!("the literal {literal} cannot be defined"), "use an even number from 2"))
            }
            free @ Definition::Missing => {
                *free = definition;
                Ok(())
            }
            _ => Err(self.error(format!("the literal {literal} is defined twice"), "give each its own number")),
        }
    }

    /// The graph's literal for one of the file's. ASCII gates come in any order, and to any depth.
    fn build(&self, definitions: &mut [Definition], graph: &mut Graph, root: Literal, line: u32) -> Result<Literal> {
        let built = |definitions: &[Definition], literal: Literal| match definitions[node(literal)] {
            Definition::Built(image) => Some(image ^ (literal & 1)),
            _ => None,
        };
        let mut path = vec![(root, line)];
        let mut descended = true;
        while let Some(&(literal, used_at)) = path.last() {
            let error = |cause: &str, fix: &str| {
                let error = Error::new(format!("the literal {} {cause}", literal & !1)).fix(fix);
                error.at_line(self.path, used_at as usize)
            };
            let (operands, line) = match definitions[node(literal)] {
                Definition::Built(_) => break,
                Definition::Missing => return Err(error("is never defined", "define it as an input, latch or gate")),
                Definition::Open { .. } if descended => {
                    return Err(error(
                        "depends on itself",
                        "put a latch in the loop; a reset function may have no loop",
                    ));
                }
                Definition::Gate { operands, line } | Definition::Open { operands, line } => (operands, line),
            };
            let images = operands.map(|operand| built(definitions, operand));
            descended = images.contains(&None);
            if let [Some(a), Some(b)] = images {
                definitions[node(literal)] = Definition::Built(graph.and(a, b));
                path.pop();
            } else {
                definitions[node(literal)] = Definition::Open { operands, line };
                path.push((operands[usize::from(images[0].is_some())], line));
            }
        }
        Ok(built(definitions, root).unwrap_or(FALSE))
    }

    fn symbols(&mut self, netlist: &mut Netlist, latches: usize) -> Result<()> {
        while let Some(line) = self.next_line() {
            let line = String::from_utf8_lossy(line);
            let (label, name) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            let index = label.get(1..).and_then(|digits| digits.parse::<usize>().ok());
            let slot = match (label.as_bytes()[0], index) {
                (b'c', None) => break,
                (b'b' | b'c' | b'j' | b'f', Some(_)) => continue,
                (b'i', Some(index)) => netlist.inputs.get_mut(index),
                (b'l', Some(index)) => netlist.latches[..latches].get_mut(index).map(|latch| &mut latch.name),
                (b'o', Some(index)) => netlist.outputs.get_mut(index).map(|(name, _)| name),
                _ => None,
            };
            let Some(slot) = slot else {
                let shown: String = label.chars().take(30).collect();
                let fix = "check the header's counts; names read `i0 speed@0`, and comments follow a line `c`";
                return Err(self.error(format!("`{shown}` names no input, latch or output"), fix));
            };
            *slot = name.trim().to_owned();
        }
        Ok(())
    }

    /// The next line that is not blank, trimmed.
    fn next_line(&mut self) -> Option<&'a [u8]> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n' || byte == b'\r').unwrap_or(self.rest.len());
            let (line, rest) = self.rest.split_at(end);
            self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
            self.line += 1;
            if !line.trim_ascii().is_empty() {
                return Some(line.trim_ascii());
            }
        }
        None
    }

    /// A line of `least` to `N` numbers. Those left out are 0.
    fn numbers<const N: usize>(&mut self, least: usize, what: &str) -> Result<[u32; N]> {
        let fix = "check that the file is whole, and that the header's counts are right";
        let line = self.next_line().ok_or_else(|| self.error(format!("the file ends where {what} is due"), fix))?;
        fields(line, least).ok_or_else(|| self.error(format!("{what} is due here, but this line is not one"), fix))
    }

    fn literals<const N: usize>(&mut self, least: usize, what: &str) -> Result<[Literal; N]> {
        let literals = self.numbers::<N>(least, what)?;
        match literals.iter().find(|&&literal| literal >> 1 > self.largest) {
            None => Ok(literals),
            Some(literal) => {
                let cause = format!("the literal {literal} is beyond the header's {} variables", self.largest);
                Err(self.error(cause, "fix it, or raise the header's first count"))
            }
        }
    }

    fn error(&self, cause: impl Into<String>, fix: impl Into<String>) -> Error {
        Error::new(cause).fix(fix).at_line(self.path, self.line.max(1) as usize)
    }
}

/// Gives each latch its leaf, and returns the number of inputs, to which it may add.
///
/// A latch without a constant reset value starts at 0, and in the first step it is seen as its reset function, or as
/// a new free input. A further latch marks that step. So there is one start state, and a start that the constraints
/// exclude is only a choice that is not valid.
fn define_latches(latches: &mut Vec<LatchLine>, inputs: usize, definitions: &mut Vec<Definition>) -> usize {
    let all_inputs = inputs + latches.iter().filter(|latch| latch.reset == latch.own).count();
    let leaf = |leaf: usize| Definition::Built(leaf_literal(leaf));
    let add = |definitions: &mut Vec<Definition>, definition: Definition| {
        definitions.push(definition);
        2 * (definitions.len() - 1) as Literal
    };
    let is_first_step = add(definitions, leaf(all_inputs + latches.len()));
    let mut next_input = inputs;
    for (index, &LatchLine { own, mut reset, line, .. }) in latches.iter().enumerate() {
        if reset <= TRUE {
            definitions[node(own)] = leaf(all_inputs + index);
            continue;
        }
        if reset == own {
            reset = add(definitions, leaf(next_input));
            next_input += 1;
        }
        let and = |a: Literal, b: Literal| Definition::Gate { operands: [a, b], line };
        let stored = add(definitions, leaf(all_inputs + index));
        let starts_set = add(definitions, and(is_first_step, reset));
        let is_clear = add(definitions, and(stored ^ 1, starts_set ^ 1));
        definitions[node(own)] = and(is_clear ^ 1, TRUE);
    }
    latches.push(LatchLine { own: is_first_step, next: FALSE, reset: TRUE, line: 0 });
    all_inputs
}

fn fields<const N: usize>(line: &[u8], least: usize) -> Option<[u32; N]> {
    let (mut numbers, mut count) = ([0; N], 0);
    for field in line.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty()) {
        *numbers.get_mut(count)? = field
            .iter()
            .try_fold(0u32, |sum, &byte| sum.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?))?;
        count += 1;
    }
    (count >= least).then_some(numbers)
}
