//! The end of what a controller printed.

use std::io::{ErrorKind, PipeReader, Read};

use crate::text::printable;

const KEPT_BYTES: usize = 2000;
const KEPT_LINES: usize = 20;

#[derive(Default)]
pub struct Tail {
    bytes: Vec<u8>,
    /// How many bytes were printed in all.
    pub total: usize,
}

impl Tail {
    /// Takes what a non-blocking pipe holds, but returns even under a flood. False at its end.
    pub fn drain(&mut self, mut pipe: &PipeReader, buffer: &mut [u8]) -> bool {
        for _ in 0..16 {
            match pipe.read(buffer) {
                Ok(0) => return false,
                Ok(length) => {
                    self.total += length;
                    self.bytes.extend_from_slice(&buffer[length.saturating_sub(KEPT_BYTES)..length]);
                    self.bytes.drain(..self.bytes.len().saturating_sub(KEPT_BYTES));
                }
                Err(error) => return matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
            }
        }
        true
    }

    pub fn text(&self) -> String {
        let text = String::from_utf8_lossy(&self.bytes);
        let lines: Vec<&str> = text.trim_end().lines().collect();
        printable(&lines[lines.len().saturating_sub(KEPT_LINES)..].join("\n")).into_owned()
    }
}
