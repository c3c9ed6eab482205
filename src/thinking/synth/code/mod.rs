//! C++ as the built-in proposer sees it: typed expressions, an algebra over them, and statements.
//!
//! One tree serves for source, for symbolic values and for clauses. Its constructors simplify, so
//! that what is printed reads as a person would write it.

pub mod boolean;
pub mod expr;
mod linear;
pub mod number;
pub mod print;
pub mod read;
pub mod sequence;
pub mod statement;
pub mod ty;
