//! Tells a contract that says what a function is for from one that is true and beside the point.
//!
//! Mutants do not: a function that only forwards has one or two, and any clause may reject those.

use super::candidate::{Candidate, Source};
use crate::vocabulary::expr::syntax::RESULT;
use crate::vocabulary::expr::{Expr, Op};

/// Why no reviewer would want these as a function's whole contract, if none would.
pub fn shortcoming(ensures: &[&Candidate]) -> Option<&'static str> {
    let mut telling =
        ensures.iter().filter(|it| !is_a_formality(it.clause.as_written())).peekable();
    let is_a_corner = |it: &&Candidate| {
        it.source == Source::Observed && it.clause.as_written().operands("==>").is_some()
    };
    match telling.peek() {
        None if ensures.is_empty() => None,
        None => Some("it says what any function with this signature does"),
        Some(_) => telling.all(is_a_corner).then_some("it speaks only of special cases"),
    }
}

/// That it hands back its object or its stream, that it writes something, or that a pointer is live.
fn is_a_formality(clause: &Expr) -> bool {
    let conclusion = clause.operands("==>").map_or(clause, |it| it.1).bare();
    let address_of = |side: &'_ Expr| match side.parts() {
        (Op::Unary("&"), [whole]) => whole.name().map(String::from),
        _ => side.name().filter(|it| *it == "this").map(String::from),
    };
    match conclusion.parts() {
        (Op::Binary("=="), [a, b]) => {
            address_of(a).is_some_and(|it| it == RESULT) && address_of(b).is_some()
        }
        (Op::Binary("|->"), [_, value]) => value.name() == Some("_"),
        (Op::Unary("!"), [denied]) => denied.any(&|it| it.op == Op::Written),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vocabulary::contract::{Clause, ClauseKind};

    #[test]
    fn formalities_and_corners_need_something_beside_them() {
        let (seen, read) = (Source::Observed, Source::Code { topic: 0 });
        for (clauses, wanted) in [
            (&[("&__out == this", read)][..], "signature"),
            (&[("&__out == &out", read), ("!written(out).empty()", seen)], "signature"),
            (&[("__out != nullptr ==> __out |-> _", seen)], "signature"),
            (&[("text.empty() ==> !__out", seen), ("&__out == this", read)], "cases"),
            (&[("text.empty() ==> !__out", read)], ""),
            (&[("&__out == &cells[at]", read)], ""),
            (&[("&__out == this", read), ("size() == count", seen)], ""),
        ] {
            let candidate = |(text, source): &(&str, Source)| Candidate {
                clause: Clause::parse(ClauseKind::Ensures, text).unwrap(),
                source: *source,
                is_private: false,
            };
            let candidates: Vec<Candidate> = clauses.iter().map(candidate).collect();
            let said = shortcoming(&Vec::from_iter(&candidates)).unwrap_or_default();
            assert!(
                said.contains(wanted) && said.is_empty() == wanted.is_empty(),
                "{clauses:?}: {said}"
            );
        }
    }
}
