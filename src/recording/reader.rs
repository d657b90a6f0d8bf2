//! Hands a file to the reader of its format.

use std::path::Path;

use super::channel::{Contents, Request, Sink};
use super::file_format::FileFormat;
use super::{mdf, table};
use crate::error::Result;

pub fn read(path: &Path, request: Request, sink: Sink) -> Result<Contents> {
    let contents = match FileFormat::of(path)? {
        FileFormat::Mdf => mdf::read(path, request, sink),
        format => table::read(path, format, request, sink),
    };
    contents.map_err(|error| error.in_file(path))
}
