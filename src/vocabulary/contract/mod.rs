//! The contract language: parser, lattice, lowering and lints. No I/O.

mod binders;
mod comment;
mod gloss;
mod lattice;
mod lets;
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
pub use comment::{
    in_comment, in_comment_after, invariants_in, leading_clause, leading_let, lets_in,
};
pub use lattice::Logic;
pub use lets::Let;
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
    /// An `ensures` that a method has from its class. It names members only, and binds a call
    /// only if it held before.
    pub is_invariant: bool,
    written: Expr,
    /// With its `let`s put in.
    formula: Expr,
    /// Those that it uses, in their order.
    lets: Vec<Let>,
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
    /// Parses the text after the keyword, as if it began on line 1, or what [`Self::standalone`] gave.
    pub fn parse(kind: ClauseKind, text: &str) -> Result<Clause, Diagnostic> {
        let (mut lets, mut text) = (Vec::new(), text);
        while let Some((line, rest)) = text.split_once('\n').filter(|it| it.0.starts_with("let:")) {
            lets.extend(leading_let(&[line.to_owned()], 1));
            text = rest;
        }
        let (text, is_invariant) =
            text.strip_prefix("invariant: ").map_or((text, false), |it| (it, true));
        let clause = parser::clause(kind, text, 1).map_err(|failure| failure.diagnostic)?;
        Clause { is_invariant, ..clause }.with_lets(&lets)
    }

    /// Its text, with all that it takes to parse it again.
    pub fn standalone(&self) -> String {
        let lets: String = self.lets.iter().map(|it| format!("let: {}\n", it.text())).collect();
        format!("{lets}{}{}", if self.is_invariant { "invariant: " } else { "" }, self.text)
    }

    pub fn with_lets(&self, lets: &[Let]) -> Result<Clause, Diagnostic> {
        lets::expand(self, lets)
    }

    pub fn keyword(&self) -> &'static str {
        if self.is_invariant { "invariant" } else { self.kind.keyword() }
    }

    /// With its `let`s put in.
    pub fn formula(&self) -> &Expr {
        &self.formula
    }

    /// One sentence, with code in backticks.
    pub fn in_english(&self) -> String {
        gloss::sentence(self)
    }

    pub fn as_written(&self) -> &Expr {
        &self.written
    }

    /// With each free name in `from` replaced by the one at the same place in `to`.
    pub fn renamed(&self, from: &[String], to: &[String]) -> Clause {
        let is_let = |name: &str| self.lets.iter().any(|it| it.name == name);
        let pairs = from.iter().zip(to).map(|(from, to)| (from.as_str(), to.as_str()));
        let names: Vec<_> = pairs
            .filter(|(from, to)| {
                from != to && !to.is_empty() && !is_let(from) && !self.is_invariant
            })
            .collect();
        let lets: Vec<Let> = self.lets.iter().map(|it| it.renamed(&names)).collect();
        rename::clause(self, &names).with_lets(&lets).unwrap_or_else(|_| self.clone())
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

    /// The texts of the `let`s that its clauses use, each after those that it uses itself.
    pub fn lets(&self) -> Vec<String> {
        let all = self.clauses().flat_map(|clause| &clause.lets).map(Let::text);
        all.collect::<indexmap::IndexSet<_>>().into_iter().collect()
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

/// Whether all that these clauses promise is a class's invariant. They then forbid no crash or
/// exception, since nobody has said what the function requires.
pub fn are_only_invariants(clauses: &[Clause]) -> bool {
    let mut ensures = clauses.iter().filter(|clause| clause.kind == ClauseKind::Ensures).peekable();
    ensures.peek().is_some() && ensures.all(|clause| clause.is_invariant)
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
        (self.kind, self.is_invariant) == (other.kind, other.is_invariant)
            && self.formula == other.formula
    }
}

/// With its keyword: `ensures: __out >= 0`.
impl fmt::Display for Clause {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {}", self.keyword(), self.text)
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
