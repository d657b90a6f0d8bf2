//! End-to-end tests of the command, a module a topic. They share one binary, which links faster than many.

mod fmu;
mod init;
mod prove;
mod simulate;
mod support;
mod usage;
