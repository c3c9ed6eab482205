//! Building the code under test: the toolchain, the project's flags, objects and links.

pub mod diagnostics;
pub mod flags;
pub mod host;
pub mod link;
mod objects;
pub mod project;
pub mod revision;
pub mod self_test;
mod symbols;
pub mod toolchain;
pub mod weeding;
pub mod workshop;
