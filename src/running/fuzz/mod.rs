//! Runs harnesses under libFuzzer: budgets, shrinking and replay.

mod account;
mod campaign;
mod lines;
pub mod plan;
mod process;
mod witness;

pub use campaign::{mutants, run, run_together};
pub use witness::{replay, witness};
