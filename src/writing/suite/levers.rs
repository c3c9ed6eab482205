//! Lets an input use a setter on one of a test's objects, so that the case runs under an option
//! which its author left alone.

use std::collections::BTreeSet;
use std::ops::Range;

use super::edits::Edits;
use super::holes::Hole;
use super::statements::declared;
use crate::reading::scan::{Code, Literal, is_keyword, lexer};

/// The kind of hole, as `runtime/suite/holes.hpp` knows it.
pub const LEVER: char = 'p';

/// The position of the first variable that a plain statement calls a method on. `variables` are
/// those that were declared before it.
pub fn receiver(
    code: &Code,
    statement: &Range<usize>,
    variables: &BTreeSet<&str>,
) -> Option<usize> {
    let first = code.at(statement.start);
    let is_plain = code.at(statement.end - 1) == ";"
        && (!is_keyword(first) || !declared(code, statement).is_empty())
        && statement.clone().all(|at| !code.is_aside(at));
    let is_called = |at: &usize| {
        code.is(*at, lexer::Kind::Word)
            && !matches!(code.at(at - 1), "." | "->" | "::")
            && matches!(code.at(at + 1), "." | "->")
            && matches!(code.at(at + 3), "(" | "<")
    };
    // What follows a bracket may be a lambda's own.
    let bracket = statement.clone().find(|at| code.at(*at) == "[").unwrap_or(statement.end);
    let is_outer = |at: &usize| *at < bracket || variables.contains(code.at(*at));
    statement.clone().filter(is_outer).find(is_called).filter(|_| is_plain)
}

/// `levers` are what may follow the object and its dot, before the statement runs.
pub fn open(
    code: &Code,
    statement: &Range<usize>,
    receiver: usize,
    levers: &[String],
    holes: &mut Vec<Hole>,
    edits: &mut Edits,
) {
    let (name, sign) = (code.at(receiver), code.at(receiver + 1));
    let star = if sign == "->" { "*" } else { "" };
    edits.wrap(statement, &format!("CG_LEVER({}, {star}{name}) ", holes.len()), "");
    let told = levers.iter().map(|lever| format!("{name}{sign}{lever}; "));
    let names = std::iter::once(String::new()).chain(told).collect();
    let tokens = statement.start..statement.start;
    holes.push(Hole { tokens, kind: LEVER, written: Literal::Int(0), names });
}

/// One line that defines the function which pulls them.
pub fn definition(levers: &[String]) -> String {
    let each = levers.iter().zip(1..).map(|(lever, number)| format!(" CG_PULL({number}, {lever})"));
    format!("CG_LEVERS({})", each.collect::<String>())
}
