//! The commands, and the pipelines behind them.

pub mod cli;
pub mod run;
