//! Building the code under test: the toolchain, the project's flags, objects and links.

pub mod diagnostics;
pub mod flags;
pub mod host;
mod layers;
pub mod library;
pub mod link;
pub mod objects;
pub mod precompile;
pub mod project;
mod reach;
pub mod revision;
pub mod self_test;
mod symbols;
pub mod toolchain;
pub mod weeding;
pub mod workshop;
