//! Building the code under test: the toolchain, the project's flags, objects and links.

pub mod by_hand;
pub mod cache;
pub mod command;
pub mod diagnostics;
pub mod flags;
mod gap;
pub mod host;
pub mod jobs;
mod layers;
pub mod library;
pub mod link;
pub mod objects;
pub mod precompile;
pub mod processor;
pub mod project;
pub mod pruning;
mod reach;
mod regexes;
pub mod revision;
pub mod scratch;
pub mod self_test;
mod symbols;
pub mod toolchain;
mod tools;

pub use tools::{Options, Tools};
