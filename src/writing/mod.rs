//! Facts in, C++ text out.

pub mod harness;
pub mod runtime;
pub mod suite;
pub mod wrapping;
