//! Finds functions and what is known of them: tree-sitter finds, clang understands.

pub mod facts;
pub mod roles;
pub mod types;
