//! Tells a contract that says what a function is for from one that is true and beside the point.
//!
//! Mutants do not: a function that only forwards has one or two, and any clause may reject those.

use super::candidate::{Candidate, Source};
use crate::vocabulary::expr::syntax::RESULT;
use crate::vocabulary::expr::{Expr, Op};

pub const NAMES_INTERNALS: &str =
    "it names parts of the implementation, which a correct refactor may change";

/// Why no reviewer would want these as a function's whole contract, if none would.
pub fn shortcoming(ensures: &[&Candidate], arguments: &[&str]) -> Option<&'static str> {
    let mut left = ensures.to_vec();
    let mut is_all = |test: &dyn Fn(&Candidate) -> bool| {
        left.retain(|it| !test(it));
        left.is_empty()
    };
    let names_an_argument =
        |it: &Candidate| arguments.iter().any(|name| it.clause.formula().mentions(name));
    if ensures.is_empty() {
        None
    } else if is_all(&|it| is_a_formality(it.clause.as_written())) {
        Some("it says what any function with this signature does")
    } else if is_all(&is_a_corner) {
        Some("it speaks only of special cases")
    } else if is_all(&only_denies) {
        Some("it gives only bounds, and what stays as it was")
    } else if is_all(&is_a_constant) {
        Some("it says only that the result was the same in the calls that were made")
    } else if ensures.iter().any(|it| it.is_private) {
        Some(NAMES_INTERNALS)
    } else if !arguments.is_empty() && is_all(&|it| !names_an_argument(it)) {
        Some("it does not say what becomes of the arguments")
    } else {
        None
    }
}

fn is_a_corner(it: &Candidate) -> bool {
    it.source == Source::Observed && it.clause.as_written().operands("==>").is_some()
}

fn conclusion(clause: &Expr) -> &Expr {
    clause.operands("==>").map_or(clause, |it| it.1).bare()
}

fn only_denies(it: &Candidate) -> bool {
    let denies = |part: &Expr| match part.bare().parts() {
        (Op::Binary("=="), [now, then]) => then.op == Op::Old && then.args[0] == *now,
        (Op::Binary("<" | "<=" | ">" | ">="), [_, limit]) => {
            // `capacity() >= wanted` may be all that a function is for.
            it.source == Source::Observed && limit.name().is_none()
        }
        _ => false,
    };
    conclusion(it.clause.as_written()).chain("&&").into_iter().all(denies)
}

/// The fuzzer may never have made the state in which it is another.
fn is_a_constant(it: &Candidate) -> bool {
    let has_input = it.clause.formula().any(&|part| part.name().is_some_and(|it| it != RESULT));
    it.source == Source::Observed && !has_input
}

/// That it hands back its object or its stream, that it writes something, or that a pointer is live.
fn is_a_formality(clause: &Expr) -> bool {
    let address_of = |side: &'_ Expr| match side.parts() {
        (Op::Unary("&"), [whole]) => whole.name().map(String::from),
        _ => side.name().filter(|it| *it == "this").map(String::from),
    };
    match conclusion(clause).parts() {
        (Op::Binary("=="), [a, b]) => {
            address_of(a).is_some_and(|it| it == RESULT) && address_of(b).is_some()
        }
        (Op::Binary("!="), [result, null]) => {
            result.name() == Some(RESULT) && null.to_string() == "nullptr"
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
    fn what_is_beside_the_point_needs_something_beside_it() {
        let (seen, read) = (Source::Observed, Source::Code { topic: 0 });
        for (clauses, wanted) in [
            (&[("&__out == this", read)][..], "signature"),
            (&[("&__out == &out", read), ("!written(out).empty()", seen)], "signature"),
            (&[("__out != nullptr ==> __out |-> _", seen)], "signature"),
            (&[("text.empty() ==> !__out", seen), ("&__out == this", read)], "cases"),
            (&[("text.empty() ==> !__out", read)], ""),
            (&[("&__out == &cells[at]", read)], ""),
            (&[("&__out == this", read), ("size() == count", seen)], ""),
            (&[("__out <= old(size())", seen), ("at == 0 ==> id() == old(id())", read)], "bounds"),
            (&[("capacity() >= count", seen)], ""),
            (&[("size() == count", read), ("used_ == count", seen)], "implementation"),
            (&[("__out.ok()", seen), ("__out.code() == 0", seen)], "the same"),
            (&[("__out.size() == count", seen)], ""),
            (&[("version() == 0", seen), ("text.empty() ==> !__out", seen)], "arguments"),
        ] {
            let candidate = |(text, source): &(&str, Source)| Candidate {
                clause: Clause::parse(ClauseKind::Ensures, text).unwrap(),
                source: *source,
                is_private: text.contains("_ "),
            };
            let candidates: Vec<Candidate> = clauses.iter().map(candidate).collect();
            let said = shortcoming(&Vec::from_iter(&candidates), &["text", "at", "count"])
                .unwrap_or_default();
            assert!(
                said.contains(wanted) && said.is_empty() == wanted.is_empty(),
                "{clauses:?}: {said}"
            );
        }
    }
}
