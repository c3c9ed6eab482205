//! contractgate infers, fuzzes and enforces contracts on C++ functions.
//!
//! Each folder is a layer. `tests/layers.rs` has their order, and keeps imports going one way.

#![cfg_attr(fuzzing, no_main, allow(dead_code, unused_imports))]

mod reading;
mod running;
mod services;
mod telling;
mod thinking;
mod vocabulary;
mod wiring;
mod writing;

#[cfg(not(fuzzing))]
fn main() -> std::process::ExitCode {
    reading::clang::child_main().unwrap_or_else(wiring::cli::main)
}
