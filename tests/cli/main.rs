//! End-to-end tests of the command, a module a topic. They share one binary, which links faster than many.

mod check;
mod cluster;
mod contracts;
mod ecu;
mod evidence;
mod fallback;
mod fmu;
mod harness;
mod identity;
mod init;
mod library;
mod misbehaviour;
mod models;
mod monitor;
mod noise;
mod prove;
mod prove_against_run;
mod real_recordings;
mod resume;
mod scenarios;
mod search;
mod simulate;
mod stopping;
mod suites;
mod support;
mod usage;
