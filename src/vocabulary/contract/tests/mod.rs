//! Tests of the language, by what they look at.

mod comments;
mod compiled;
mod judgements;
mod lowered;
mod parsing;
mod random_trees;
mod reference;

use super::{Clause, ClauseKind};

fn ensures(text: &str) -> Clause {
    Clause::parse(ClauseKind::Ensures, text).unwrap_or_else(|error| panic!("{text}: {error}"))
}
