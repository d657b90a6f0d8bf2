//! End-to-end tests of the command, a module a topic. They share one binary, which links faster than many.

mod init;
mod prove;
mod support;
mod usage;
