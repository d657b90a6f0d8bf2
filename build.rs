//! Links the command at a fixed address where that is known to work.
//!
//! polars brings a quarter of a million relocations, which a position-independent executable applies at every start.
//! That takes longer than a small `check` does, and each worker process would pay it again.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let is_static = target("FEATURE").split(',').any(|feature| feature == "crt-static");
    if target("OS") == "linux" && target("ENV") == "gnu" && !is_static {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
