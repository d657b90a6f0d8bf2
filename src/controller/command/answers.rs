//! Reads what a command writes: lenient about harmless forms, strict about counts and numbers.

use crate::format::{Fault, FindingKind};
use crate::text::{count, printable};

/// The longest line, beyond an allowance for each output.
const LINE_LIMIT: usize = 64 << 10;
const LINE_LIMIT_PER_OUTPUT: usize = 512;
const TRAILING_BLANKS_LIMIT: usize = 100;

/// The line that ends a run, in both directions, for a command that is kept alive.
pub const END: &str = "end";

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// A line a step, until the program ends.
    Stream,
    /// A line a step, and then [`END`].
    Delimited,
    /// A header, and then a line a step.
    File,
    /// The one line that answers a step of a closed loop.
    Line,
}

pub struct Answers<'a> {
    names: &'a [String],
    /// One output after the other.
    outputs: &'a mut [f64],
    steps: usize,
    form: Form,
    /// For each column of a line, the output that it holds.
    columns: Vec<Option<usize>>,
    answered: usize,
    lines: usize,
    blanks: usize,
    ended: bool,
    /// The start of a line whose end has not arrived.
    partial: Vec<u8>,
}

impl<'a> Answers<'a> {
    pub fn new(form: Form, names: &'a [String], steps: usize, outputs: &'a mut [f64]) -> Self {
        let columns = (0..names.len()).map(Some).collect();
        let partial = Vec::new();
        Self { names, outputs, steps, form, columns, answered: 0, lines: 0, blanks: 0, ended: false, partial }
    }

    pub fn has_ended(&self) -> bool {
        self.ended || (self.form == Form::Line && self.answered == self.steps)
    }

    pub fn is_complete(&self) -> bool {
        self.answered + usize::from(!self.partial.is_empty()) >= self.steps
    }

    pub fn take(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', bytes) {
            if self.partial.is_empty() {
                self.line(&bytes[start..end])?;
            } else {
                self.partial.extend_from_slice(&bytes[start..end]);
                let line = std::mem::take(&mut self.partial);
                self.line(&line)?;
            }
            start = end + 1;
        }
        self.partial.extend_from_slice(&bytes[start..]);
        self.check_length(self.partial.len())
    }

    /// No more will come.
    pub fn finish(&mut self) -> Result<(), Fault> {
        if !self.partial.is_empty() {
            self.take(b"\n")?;
        }
        if self.answered < self.steps {
            let (lines, steps) = (count(self.answered as u64, "line"), count(self.steps as u64, "step"));
            return Err(self.invalid(format!("wrote {lines} of outputs for {steps}")));
        }
        Ok(())
    }

    fn check_length(&self, length: usize) -> Result<(), Fault> {
        if length > LINE_LIMIT + LINE_LIMIT_PER_OUTPUT * self.names.len() {
            return Err(self.invalid(format!("wrote a line of more than {} KiB", LINE_LIMIT >> 10)));
        }
        Ok(())
    }

    fn line(&mut self, line: &[u8]) -> Result<(), Fault> {
        self.check_length(line.len())?;
        self.lines += 1;
        let line = if self.lines == 1 { line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line) } else { line };
        let line = line.trim_ascii();
        if line.is_empty() && self.blanks < TRAILING_BLANKS_LIMIT {
            self.blanks += 1;
            return Ok(());
        }
        if self.form == Form::Delimited && line == END.as_bytes() && !self.ended {
            self.ended = true;
            return Ok(());
        }
        if self.answered == self.steps && (self.form == Form::Line || self.steps == 0) {
            return Err(self.invalid("wrote more lines than it was given".to_owned()));
        }
        if self.answered == self.steps || self.ended {
            return Err(self.invalid(format!("wrote more lines than the run's {}", count(self.steps as u64, "step"))));
        }
        if self.blanks > 0 {
            return Err(self.invalid("wrote an empty line".to_owned()));
        }
        if self.form == Form::File && self.lines == 1 && fields(line).any(|field| number(field).is_none()) {
            return self.header(line);
        }
        self.row(line)
    }

    fn header(&mut self, line: &[u8]) -> Result<(), Fault> {
        let titles: Vec<&[u8]> = line.split(|byte| *byte == b',').map(unquoted).collect();
        let output_named = |title: &&[u8]| self.names.iter().position(|name| name.as_bytes() == *title);
        let columns: Vec<Option<usize>> = titles.iter().map(output_named).collect();
        // A program that knows none of our names writes its outputs in order, as it would to a pipe.
        if titles.len() == self.names.len() && columns.iter().all(Option::is_none) {
            return Ok(());
        }
        for (output, name) in self.names.iter().enumerate() {
            let found = columns.iter().filter(|column| **column == Some(output)).count();
            if found != 1 {
                let found = if found == 0 { "no column" } else { "several columns" };
                return Err(self.invalid(format!("wrote the header {}, with {found} named `{name}`", quoted(line))));
            }
        }
        self.columns = columns;
        Ok(())
    }

    fn row(&mut self, line: &[u8]) -> Result<(), Fault> {
        // Most lines are one plain number.
        if let ([Some(0)], Ok(value)) = (&self.columns[..], fast_float2::parse::<f64, _>(line))
            && value.is_finite()
        {
            self.outputs[self.answered] = value;
            self.answered += 1;
            return Ok(());
        }
        let mut fields = fields(line);
        for column in &self.columns {
            let Some(field) = fields.next() else { return Err(self.miscounted(line)) };
            let Some(output) = *column else { continue };
            let name = &self.names[output];
            match number(field) {
                Some(value) if value.is_finite() => self.outputs[output * self.steps + self.answered] = value,
                Some(value) => return Err(self.invalid(format!("gave {value} for `{name}`"))),
                None => return Err(self.invalid(format!("wrote {} where a number for `{name}` is due", quoted(line)))),
            }
        }
        if fields.any(|field| !field.is_empty()) {
            return Err(self.miscounted(line));
        }
        self.answered += 1;
        Ok(())
    }

    fn miscounted(&self, line: &[u8]) -> Fault {
        self.invalid(format!("wrote {} instead of {}", quoted(line), count(self.columns.len() as u64, "value")))
    }

    fn invalid(&self, cause: String) -> Fault {
        Fault::new(FindingKind::InvalidOutput, Some(self.answered.min(self.steps.saturating_sub(1))), cause)
    }
}

/// Split at commas or, in a line that has none, at blanks, which is what awk's `print a, b` gives.
fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let commas = line.contains(&b',');
    line.split(move |byte| if commas { *byte == b',' } else { byte.is_ascii_whitespace() })
        .filter(move |field| commas || !field.is_empty())
        .map(unquoted)
}

fn unquoted(field: &[u8]) -> &[u8] {
    match field.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner,
        field => field,
    }
}

fn number(field: &[u8]) -> Option<f64> {
    let truth = || ["false", "true"].iter().position(|word| field.eq_ignore_ascii_case(word.as_bytes()));
    fast_float2::parse(field).ok().or_else(|| truth().map(|truth| truth as f64))
}

fn quoted(line: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&line[..line.len().min(SHOWN)]);
    format!("`{}{}`", printable(&text), if line.len() > SHOWN { "..." } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two steps of the outputs `a` and `b`, which must read the same however the bytes arrive.
    fn read(form: Form, text: &str) -> Result<[f64; 4], String> {
        let names = ["a".to_owned(), "b".to_owned()];
        let [whole, bytewise] = [usize::MAX, 1].map(|chunk| {
            let mut outputs = [f64::NAN; 4];
            let mut answers = Answers::new(form, &names, 2, &mut outputs);
            let read = text.as_bytes().chunks(chunk).try_for_each(|bytes| answers.take(bytes));
            read.and_then(|()| answers.finish()).map(|()| outputs).map_err(|fault| fault.cause)
        });
        assert_eq!(whole, bytewise);
        whole
    }

    #[test]
    fn harmless_forms_read_alike() {
        let streams = ["1,2\n3,4\n", "\u{feff}1, 2\r\n+3.0,4e0", " 1\t2\n3  4\n\n\n", "True,2,\n\"3\",4,\n"];
        for text in streams {
            assert_eq!(read(Form::Stream, text), Ok([1.0, 3.0, 2.0, 4.0]), "{text:?}");
        }
        for text in ["a,b\n1,2\n3,4\n", "time,\"b\",a\nx,2,1\ny,4,3\n", "p,q\n1,2\n3,4\n", "1,2\n3,4\n"] {
            assert_eq!(read(Form::File, text), Ok([1.0, 3.0, 2.0, 4.0]), "{text:?}");
        }
        assert_eq!(read(Form::Delimited, "1,2\n3,4\nend\n"), Ok([1.0, 3.0, 2.0, 4.0]));
    }

    #[test]
    fn wrong_counts_and_values_are_named() {
        let cases = [
            (Form::Stream, "1,2\n", "wrote 1 line of outputs for 2 steps"),
            (Form::Stream, "1,2\n3,4\n5,6\n", "wrote more lines than the run's 2 steps"),
            (Form::Stream, "1,2\n\n3,4\n", "wrote an empty line"),
            (Form::Stream, "1,5,2,5\n", "wrote `1,5,2,5` instead of 2 values"),
            (Form::Stream, "1\n", "wrote `1` instead of 2 values"),
            (Form::Stream, "1,-nan\n", "gave NaN for `b`"),
            (Form::Stream, "1e999,0\n", "gave inf for `a`"),
            (Form::Stream, "a,b\n", "wrote `a,b` where a number for `a` is due"),
            (Form::Stream, "1,2x\n", "wrote `1,2x` where a number for `b` is due"),
            (Form::File, "b,c\n", "wrote the header `b,c`, with no column named `a`"),
            (Form::File, "a,b,a\n", "wrote the header `a,b,a`, with several columns named `a`"),
            (Form::Delimited, "1,2\nend\n", "wrote 1 line of outputs for 2 steps"),
        ];
        for (form, text, cause) in cases {
            assert_eq!(read(form, text), Err(cause.to_owned()));
        }
        assert_eq!(read(Form::Stream, &"1".repeat(70_000)), Err("wrote a line of more than 64 KiB".to_owned()));
    }
}
