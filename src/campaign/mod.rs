//! A sampling campaign: standard runs, then rounds of tests whose suspects are screened, shrunk and confirmed.
//!
//! What is run depends on the seed and on earlier results alone, never on the workers or the clock. So a campaign
//! that is resumed from a checkpoint ends as an unbroken one does.

mod averages;
mod checkpoint;
mod clusters;
mod combinations;
mod continuity;
mod declared;
mod ledger;
mod limits;
mod outliers;
mod probes;
mod rounds;
mod rows;
mod settings;
mod suspects;
mod table;
mod tally;
mod testing;
#[cfg(test)]
mod tests;
mod triage;
mod trial;

pub use checkpoint::{load, pack};
pub use ledger::{Ledger, Unconfirmed};
pub use rounds::Campaign;
pub use settings::{Goal, Request, SHARD_LIMIT, Settings, Shard, new_seed};
pub use table::{TABLE_FILE, join_tables};
pub use tally::Tally;
pub use triage::Triage;
