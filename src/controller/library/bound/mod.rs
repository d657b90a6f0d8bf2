//! Libraries that lack our header, bound from C declarations in the scenario.
//!
//! All that such a library reads or writes lies in blocks of memory: its global variables, what its pointer
//! arguments point to, and the arguments and result of each call. A [`Binding`] lists the places in them.

mod binder;
mod binding;
mod call;
mod declaration;
mod driver;
mod scalar;

pub use binder::Binder;
pub use binding::{Binding, Phase};
pub use declaration::{Declaration, argument_names, field_names, fields};
pub use driver::Bound;
pub use scalar::Scalar;
pub use scalar::as_on_windows;
