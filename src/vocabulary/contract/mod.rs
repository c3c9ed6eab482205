//! The contract language: parser, lattice, lowering and lints. No I/O.

mod binders;
mod comment;
mod lattice;
mod lint;
pub mod lower;
mod parser;
mod rename;
#[cfg(test)]
mod tests;
mod token;
mod trivial;
mod words;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::vocabulary::expr::Expr;
use crate::vocabulary::expr::syntax::Position;
pub use comment::{in_comment, leading_clause};
pub use lattice::Logic;
pub use lint::{LintContext, lint};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ClauseKind {
    Requires,
    Ensures,
    Throws,
}

/// Two clauses are equal when they differ at most in place, spacing and the spelling of operators.
#[derive(Clone, Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    /// As written, on one line, without its keyword.
    pub text: String,
    pub line: u32,
    formula: Expr,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contract {
    pub requires: Vec<Clause>,
    pub ensures: Vec<Clause>,
    pub throws: Vec<Clause>,
}

/// What is wrong with a clause, and where. Columns count characters from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub line: u32,
    pub column: u32,
    pub message: String,
}

impl ClauseKind {
    pub const ALL: [ClauseKind; 3] = [Self::Requires, Self::Ensures, Self::Throws];

    pub fn keyword(self) -> &'static str {
        match self {
            ClauseKind::Requires => "requires",
            ClauseKind::Ensures => "ensures",
            ClauseKind::Throws => "throws",
        }
    }
}

impl Clause {
    /// Parses the text after the keyword, as if it began on line 1.
    pub fn parse(kind: ClauseKind, text: &str) -> Result<Clause, Diagnostic> {
        parser::clause(kind, text, 1).map_err(|failure| failure.diagnostic)
    }

    /// With each free name in `from` replaced by the one at the same place in `to`.
    pub fn renamed(&self, from: &[String], to: &[String]) -> Clause {
        let pairs = from.iter().zip(to).map(|(from, to)| (from.as_str(), to.as_str()));
        let names: Vec<_> = pairs.filter(|(from, to)| from != to && !to.is_empty()).collect();
        let formula = rename::renamed(&self.formula, &names);
        if formula == self.formula {
            return self.clone();
        }
        Clause { text: formula.to_string(), formula, ..*self }
    }

    /// The logic that its operators need, padding aside.
    pub fn logic(&self) -> Logic {
        lattice::needed_by(&trivial::simplified(&self.formula))
    }

    /// Whether it is true by its form alone, whatever the function does.
    pub fn is_trivial(&self) -> bool {
        trivial::simplified(&self.formula).truth() == Some(true)
    }

    /// The number of conditions that its connectives and quantifiers join.
    pub fn atoms(&self) -> u32 {
        lattice::atoms(&self.formula)
    }
}

impl Contract {
    /// `requires`, then `ensures`, then `throws`.
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.requires.iter().chain(&self.ensures).chain(&self.throws)
    }

    pub fn logic(&self) -> Logic {
        self.clauses().map(Clause::logic).fold(Logic::Prop, Logic::join)
    }

    pub fn atoms(&self) -> u32 {
        self.clauses().map(Clause::atoms).sum()
    }

    /// Whether it promises nothing about a call that returns.
    pub fn is_trivial(&self) -> bool {
        self.ensures.iter().all(Clause::is_trivial)
    }

    /// `//` lines that [`in_comment`] reads back. Each starts with `indent` and ends with `\n`.
    pub fn to_comment(&self, indent: &str) -> String {
        comment::write(self, indent)
    }
}

impl FromIterator<Clause> for Contract {
    fn from_iter<Clauses: IntoIterator<Item = Clause>>(clauses: Clauses) -> Contract {
        let mut contract = Contract::default();
        for clause in clauses {
            match clause.kind {
                ClauseKind::Requires => contract.requires.push(clause),
                ClauseKind::Ensures => contract.ensures.push(clause),
                ClauseKind::Throws => contract.throws.push(clause),
            }
        }
        contract
    }
}

impl PartialEq for Clause {
    fn eq(&self, other: &Clause) -> bool {
        self.kind == other.kind && self.formula == other.formula
    }
}

/// With its keyword: `ensures: __out >= 0`.
impl fmt::Display for Clause {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {}", self.kind.keyword(), self.text)
    }
}

impl Diagnostic {
    fn new(at: Position, message: impl Into<String>) -> Diagnostic {
        Diagnostic { line: at.line, column: at.column, message: message.into() }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "line {}, column {}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for Diagnostic {}
