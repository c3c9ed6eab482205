//! The four logics, their order, and the one that a formula needs.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::vocabulary::expr::syntax::is_connective;
use crate::vocabulary::expr::{Expr, Op};

/// `Prop` is below `Fol` and `PropSl`, and both are below `Fosl`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Logic {
    #[default]
    Prop,
    Fol,
    PropSl,
    Fosl,
}

impl Logic {
    /// The least logic that is at or above both.
    pub fn join(self, other: Logic) -> Logic {
        match (self, other) {
            (Logic::Prop, higher) | (higher, Logic::Prop) => higher,
            _ if self == other => self,
            _ => Logic::Fosl,
        }
    }

    pub fn reaches(self, target: Logic) -> bool {
        self.join(target) == self
    }
}

/// As in reports.
impl fmt::Display for Logic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Logic::Prop => "prop",
            Logic::Fol => "fol",
            Logic::PropSl => "prop-sl",
            Logic::Fosl => "fosl",
        })
    }
}

/// Only `|->` brings in separation: with no cell under them, `&*&` is `&&` and `SEPFORALL` is `FORALL`.
pub fn needed_by(expr: &Expr) -> Logic {
    let own = match expr.parts() {
        (Op::Binary("|->"), _) => Logic::PropSl,
        (Op::Quantified(_, variable), [.., body]) if body.mentions(variable) => Logic::Fol,
        (Op::Recursive(..), _) => Logic::Fol,
        (Op::Linked(..), _) => Logic::Fosl,
        _ => Logic::Prop,
    };
    expr.args.iter().map(needed_by).fold(own, Logic::join)
}

pub fn atoms(expr: &Expr) -> u32 {
    match expr.bare().parts() {
        (Op::Binary(operator), operands) if is_connective(operator) => {
            operands.iter().map(atoms).sum()
        }
        (Op::Choice, operands) => operands.iter().map(atoms).sum(),
        (Op::Unary("!") | Op::Scoped, [operand]) => atoms(operand),
        (Op::Quantified(quantifier, _), [.., body]) if !quantifier.is_aggregate() => atoms(body),
        _ if expr.truth().is_some() => 0,
        (_, operands) => 1 + operands.iter().map(atoms_under_quantifiers).sum::<u32>(),
    }
}

fn atoms_under_quantifiers(expr: &Expr) -> u32 {
    match expr.parts() {
        (Op::Quantified(..), [.., body]) => atoms(body),
        (_, operands) => operands.iter().map(atoms_under_quantifiers).sum(),
    }
}
