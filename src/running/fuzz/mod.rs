//! Runs drivers under libFuzzer: budgets, shrinking and replay.

pub mod aim;
mod campaign;
mod lines;
pub mod plan;
mod process;
pub mod survey;
mod witness;

pub use campaign::{mutants, run, run_together};
pub use witness::{replay, tests, witness};
