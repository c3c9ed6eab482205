//! Runs harnesses under libFuzzer: budgets, shrinking and replay.

mod account;
mod campaign;
pub mod evidence;
mod lines;
pub mod plan;
mod process;
mod witness;
