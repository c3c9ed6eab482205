//! Finds functions and what is known of them: tree-sitter finds, clang understands.

pub mod clang;
pub mod comments;
pub mod conditions;
pub mod definers;
pub mod demands;
pub mod documents;
#[cfg(any(test, fuzzing))]
pub mod fixture;
pub mod impact;
pub mod includes;
pub mod options;
pub mod scan;
pub mod test_cases;
