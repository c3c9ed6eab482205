//! C++ text in, evidence out. Everything is cached by what went into it, so callers simply ask again.

pub mod build;
pub mod driver;
pub mod fuzz;
pub mod harness;
pub mod suite;
pub mod unit;
