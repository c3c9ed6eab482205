//! Between C++ and the built-in proposer: bodies read into expressions, and formulas put into words.

pub mod read;
pub mod statement;
pub mod wording;
