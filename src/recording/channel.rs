//! What the reader of any format is asked for, and what it gives: typed channels.

use std::sync::Arc;

use super::Dialect;
use super::heading::Heading;
use super::timeline::Timeline;
use crate::error::Result;
use crate::format::Warning;

/// One signal of a file, in the unit that its heading states.
#[derive(Clone)]
pub struct Channel {
    pub heading: Heading,
    /// Channels that were sampled together share it.
    pub timeline: Arc<Timeline>,
    /// NaN where a sample has no value. The error is the first bad one, and matters only if the channel is used.
    pub values: Result<Arc<Vec<f64>>>,
}

impl Channel {
    pub fn is_empty(&self) -> bool {
        self.values.as_ref().is_ok_and(|values| values.iter().all(|value| value.is_nan()))
    }

    /// Whether this is a copy of `other`, so that it does not matter which is taken.
    pub fn repeats(&self, other: &Self) -> bool {
        let (Ok(own), Ok(others)) = (&self.values, &other.values) else { return false };
        self.heading.unit == other.heading.unit
            && self.timeline.times == other.timeline.times
            && own.iter().map(|value| value.to_bits()).eq(others.iter().map(|value| value.to_bits()))
    }
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub dialect: &'a Dialect,
    /// The names of the signals that are looked for. None of them is taken for the time.
    pub names: &'a [&'a str],
    /// The seconds that a row lasts in a table without a time.
    pub step: f64,
    /// Which channels are to be read.
    pub keep: &'a dyn Fn(&Heading) -> bool,
}

/// Takes each channel as soon as it has been read, so that a large file need not be in memory at once.
pub type Sink<'a> = &'a mut dyn FnMut(Channel);

/// What a reader found in a file, apart from the samples.
#[derive(Default)]
pub struct Contents {
    /// In words: the kind of file, where its header and data are, and where its time comes from.
    pub format: String,
    pub layout: String,
    pub time: String,
    /// Every channel in the file, read or not.
    pub headings: Vec<Heading>,
    pub rows: usize,
    /// The choices made on the way, a sentence each.
    pub notes: Vec<String>,
    /// Choices that the file did not settle.
    pub assumptions: Vec<Warning>,
    /// The lines above the data that are no part of the header, with their numbers.
    pub skipped_lines: Vec<(usize, String)>,
    /// In the `i`/`o` format, where signals go by their order.
    pub is_by_letter: bool,
}
