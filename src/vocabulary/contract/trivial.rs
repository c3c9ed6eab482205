//! Folds away the parts of a formula that are true or false by their form alone.
//!
//! Each condition is read as a comparison of two terms, which are less, equal or greater. A formula
//! is constant if every choice for its pairs of terms gives one answer.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use crate::vocabulary::expr::syntax::{Quantifier, is_comparison, is_connective};
use crate::vocabulary::expr::{Expr, Op};

/// Formulas over more pairs are judged by their parts only.
const MAX_PAIRS: usize = 6;

pub fn simplified(expr: &Expr) -> Expr {
    let expr = expr.with(expr.args.iter().map(simplified).collect());
    match constant_truth(&expr) {
        Some(truth) => Expr::new(Op::Literal(truth.to_string()), Vec::new(), expr.at),
        None => expr,
    }
}

/// The operands are already simplified.
fn constant_truth(expr: &Expr) -> Option<bool> {
    use Quantifier::{Exists, Forall, SepExists, SepForall};
    match expr.parts() {
        (Op::Quantified(Forall | SepForall, _), [.., body]) => body.truth().filter(|held| *held),
        (Op::Quantified(Exists | SepExists, _), [.., body]) => body.truth().filter(|held| !held),
        (Op::Old, [inner]) => inner.truth(),
        (Op::Choice, [_, chosen, otherwise]) => {
            chosen.truth().filter(|truth| otherwise.truth() == Some(*truth))
        }
        (Op::Binary("||"), [a, b]) if [a.truth(), b.truth()].contains(&Some(true)) => Some(true),
        (Op::Binary("&&" | "&*&"), [a, b]) if [a.truth(), b.truth()].contains(&Some(false)) => {
            Some(false)
        }
        (Op::Binary("==>"), [a, b]) if a.truth() == Some(false) || b.truth() == Some(true) => {
            Some(true)
        }
        (Op::Unary("!"), _) => by_table(expr),
        (Op::Binary(operator), _) if is_connective(operator) || is_comparison(operator) => {
            by_table(expr)
        }
        _ => None,
    }
}

/// Two terms, and the ways in which they may compare.
#[derive(PartialEq)]
struct Pair {
    terms: [String; 2],
    orderings: Vec<Ordering>,
}

enum Proposition {
    Compare { pair: usize, operator: &'static str, is_swapped: bool },
    Not(Box<Proposition>),
    Join(&'static str, Box<[Proposition; 2]>),
}

fn by_table(expr: &Expr) -> Option<bool> {
    let mut pairs = Vec::new();
    let proposition = proposition(expr, &mut pairs)?;
    let choice = |mut row: usize| -> Vec<Ordering> {
        let pick = |pair: &Pair| {
            let ordering = pair.orderings[row % pair.orderings.len()];
            row /= pair.orderings.len();
            ordering
        };
        pairs.iter().map(pick).collect()
    };
    let rows: usize = pairs.iter().map(|pair| pair.orderings.len()).product();
    let first = proposition.holds(&choice(0));
    (1..rows).all(|row| proposition.holds(&choice(row)) == first).then_some(first)
}

/// None if it takes too many pairs.
fn proposition(expr: &Expr, pairs: &mut Vec<Pair>) -> Option<Proposition> {
    let expr = expr.bare();
    let (operator, left, right) = match expr.parts() {
        (Op::Unary("!"), [inner]) => {
            return Some(Proposition::Not(Box::new(proposition(inner, pairs)?)));
        }
        (Op::Binary(operator), [left, right])
            if is_connective(operator) && !(*operator == "&*&" && expr.has_heap_atom()) =>
        {
            let sides = [proposition(left, pairs)?, proposition(right, pairs)?];
            return Some(Proposition::Join(operator, Box::new(sides)));
        }
        (Op::Binary("=="), [flag, truth]) if truth.truth() == Some(true) => {
            return proposition(flag, pairs);
        }
        (Op::Binary(operator), [left, right]) if is_comparison(operator) => {
            (*operator, Term::of(left), Term::of(right))
        }
        _ => ("!=", Term::of(expr), Term { text: "0".into(), is_size: false }),
    };
    let is_swapped = left.text > right.text;
    let pair = if is_swapped { Pair::of(right, left) } else { Pair::of(left, right) };
    let index = pairs.iter().position(|known| *known == pair).unwrap_or_else(|| {
        pairs.push(pair);
        pairs.len() - 1
    });
    (index < MAX_PAIRS).then_some(Proposition::Compare { pair: index, operator, is_swapped })
}

impl Proposition {
    fn holds(&self, choice: &[Ordering]) -> bool {
        match self {
            Proposition::Not(inner) => !inner.holds(choice),
            Proposition::Join(operator, sides) => {
                let (left, right) = (sides[0].holds(choice), sides[1].holds(choice));
                match *operator {
                    "||" => left || right,
                    "==>" => !left || right,
                    "<==>" => left == right,
                    _ => left && right,
                }
            }
            Proposition::Compare { pair, operator, is_swapped } => {
                match if *is_swapped { choice[*pair].reverse() } else { choice[*pair] } {
                    Less => matches!(*operator, "<" | "<=" | "!="),
                    Equal => matches!(*operator, "==" | "<=" | ">="),
                    Greater => matches!(*operator, ">" | ">=" | "!="),
                }
            }
        }
    }
}

struct Term {
    text: String,
    /// It is never negative.
    is_size: bool,
}

impl Term {
    fn of(expr: &Expr) -> Term {
        let text = expr.bare().to_string();
        let text = match text.as_str() {
            "false" | "nullptr" | "NULL" | "0u" | "0U" => "0".into(),
            "true" => "1".into(),
            _ => text,
        };
        Term { text, is_size: is_size(expr) }
    }
}

fn is_size(expr: &Expr) -> bool {
    match expr.bare().parts() {
        (Op::Quantified(Quantifier::Count, _), _) => true,
        (Op::Old, [inner]) => is_size(inner),
        (Op::Apply, [callee, ..]) => {
            let member = || callee.op.words().last().map(|word| word.text.as_str());
            let name = callee.name().or_else(member);
            matches!(name, Some("size" | "length" | "capacity" | "strlen" | "sizeof"))
        }
        _ => false,
    }
}

impl Pair {
    fn of(left: Term, right: Term) -> Pair {
        let orderings = match (left.text.parse::<i128>(), right.text.parse::<i128>()) {
            _ if left.text == right.text => vec![Equal],
            (Ok(left), Ok(right)) => vec![left.cmp(&right)],
            (Ok(0), _) if right.is_size => vec![Less, Equal],
            (_, Ok(0)) if left.is_size => vec![Equal, Greater],
            _ => vec![Less, Equal, Greater],
        };
        Pair { terms: [left.text, right.text], orderings }
    }
}
