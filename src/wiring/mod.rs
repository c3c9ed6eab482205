//! The commands, and the pipelines behind them.

pub mod cli;
#[cfg(any(test, fuzzing))]
mod parsers;
pub mod run;
