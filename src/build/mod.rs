//! Building the code under test: the toolchain, the project's flags, objects and links.

pub mod toolchain;
