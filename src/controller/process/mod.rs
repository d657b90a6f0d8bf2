//! Runs foreign code in other processes, so that nothing it does can harm the harness.
//!
//! ```text
//! harness ── socket ── supervisor ── forks ── host (confined) ── loads or starts the controller
//!    └──── shared memory, and a wake-up socket ───┘
//! ```
//!
//! `isolated`, `batch`, `stepper`, `worker` and `diagnosis` run in the harness, `supervisor` and `tracer` in the
//! supervisor, and `host` and `driver` in hosts. None of them knows a kind of controller.

mod batch;
mod confine;
pub(super) mod descendants;
mod diagnosis;
pub(super) mod driver;
mod host;
mod isolated;
pub(super) mod loaded;
mod protocol;
pub(super) mod scratch;
mod shared;
mod stepper;
mod supervisor;
pub(super) mod tail;
pub(super) mod tool;
mod tracer;
pub(super) mod unix;
pub(super) mod wording;
mod worker;

pub use driver::{Driver, SteppedDriver, Task};
pub use host::Loader;
pub use isolated::{Foreign, Isolated, Properties};
pub use protocol::Setup;
pub use supervisor::supervise_if_asked;
