//! contractgate infers, fuzzes and enforces contracts on C++ functions.
//!
//! Each folder is a layer. `tests/layers.rs` has their order, and keeps imports going one way.

mod reading;
mod running;
mod services;
mod telling;
mod thinking;
mod vocabulary;
mod wiring;
mod writing;

fn main() -> std::process::ExitCode {
    reading::clang::child_main().unwrap_or_else(wiring::cli::main)
}
