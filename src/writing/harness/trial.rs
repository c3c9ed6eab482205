//! What a harness is asked to hold: a function, and the clauses, terms and mutants to try on it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::vocabulary::contract::Clause;

#[derive(Clone, Debug, Default)]
pub struct Trial {
    /// A position in `Facts::functions`.
    pub function: usize,
    /// Of all three kinds, in any order. A run chooses which are in play.
    pub clauses: Vec<Clause>,
    pub terms: Vec<Term>,
    pub mutants: Vec<Mutant>,
}

/// A scalar or pointer expression of the contract language whose value samples record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    pub expression: String,
    /// Evaluated as in `ensures`; otherwise as in `requires`.
    pub on_return: bool,
}

/// A wrong version of a function, made by wrapping a piece of its file's decoded text.
///
/// In `before` and `after`, `CG_MUTANT` stands for a `bool` that is true while this mutant is on.
/// Neither holds a line break. The spans of two mutants nest or are apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mutant {
    pub span: Range<usize>,
    pub before: String,
    pub after: String,
    pub line: u32,
    /// Such as "`<` becomes `<=`".
    pub description: String,
}
