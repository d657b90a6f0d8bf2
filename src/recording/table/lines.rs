//! The lines of a text file of any size, encoding and line end.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_8, WINDOWS_1252};

use crate::error::{Error, Result};
use crate::text::utf8_or_western;

const CHUNK: u64 = 1 << 18;
const LINE_LIMIT: usize = 1 << 20;

pub struct Lines<'a> {
    path: &'a Path,
    file: File,
    /// `None` for UTF-8 and the Western code page, which are told apart as they come.
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    taken: usize,
    exhausted: bool,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn open(path: &'a Path, encoding: &'static Encoding) -> Result<Self> {
        let file = File::open(path).map_err(|error| Error::io("read", path, &error))?;
        let decoder = (encoding != UTF_8 && encoding != WINDOWS_1252).then(|| encoding.new_decoder_with_bom_removal());
        Ok(Self { path, file, decoder, buffer: Vec::new(), taken: 0, exhausted: false, number: 0 })
    }

    /// The next line and its number.
    pub fn next(&mut self) -> Result<Option<(usize, Cow<'_, str>)>> {
        let (length, ending) = loop {
            let rest = &self.buffer[self.taken..];
            match memchr::memchr2(b'\n', b'\r', rest) {
                // Whether a line feed follows a carriage return is not known at the buffer's end.
                Some(at) if at + 2 < rest.len() || self.exhausted => {
                    let endings: [&[u8]; 2] = [b"\r\r\n", b"\r\n"];
                    break (at, endings.iter().find(|end| rest[at..].starts_with(end)).map_or(1, |end| end.len()));
                }
                None if self.exhausted && rest.is_empty() => return Ok(None),
                None if self.exhausted => break (rest.len(), 0),
                _ if rest.len() > LINE_LIMIT => {
                    return Err(Error::new(format!("the line is longer than {} MiB", LINE_LIMIT >> 20))
                        .fix("check that this is a table with one sample a row")
                        .at_line(self.path, self.number + 1));
                }
                _ => self.fill()?,
            }
        };
        let mut line = &self.buffer[self.taken..][..length];
        self.taken += length + ending;
        self.number += 1;
        line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        // DOS marks the end of a file, and a logger that loses power leaves zeros there.
        while let [kept @ .., 0 | 0x1a] = line {
            line = kept;
        }
        Ok(Some((self.number, utf8_or_western(line))))
    }

    fn fill(&mut self) -> Result<()> {
        self.buffer.drain(..self.taken);
        self.taken = 0;
        let kept = self.buffer.len();
        self.buffer.reserve(CHUNK as usize);
        let read = (&mut self.file).take(CHUNK).read_to_end(&mut self.buffer);
        self.exhausted = read.map_err(|error| Error::io("read", self.path, &error))? == 0;
        if let Some(decoder) = &mut self.decoder {
            let raw = self.buffer.split_off(kept);
            self.buffer.resize(kept + decoder.max_utf8_buffer_length(raw.len()).expect("a chunk is small"), 0);
            let (_, _, written, _) = decoder.decode_to_utf8(&raw, &mut self.buffer[kept..], self.exhausted);
            self.buffer.truncate(kept + written);
        }
        Ok(())
    }
}
