//! Building the code under test: the toolchain, the project's flags, objects and links.

pub mod project;
pub mod self_test;
pub mod toolchain;
