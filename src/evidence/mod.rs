//! The result folder and its versioned format.

mod record;

pub use record::*;

use crate::contract::{Pair, Scatter};

/// All that a report is drawn from.
#[derive(Debug, Clone)]
pub struct Evidence {
    pub record: Record,
    /// The traces of each finding, in the record's order.
    pub pairs: Vec<Pair>,
    /// The pair that came nearest to its bound, where there is no finding.
    pub closest: Option<Pair>,
    pub scatter: Option<Scatter>,
    /// The lab's logo, as PNG, JPEG or SVG.
    pub logo: Option<Vec<u8>>,
}
