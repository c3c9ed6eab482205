//! Says a clause in English, for a reviewer who has not met the contract language.

use super::{Clause, ClauseKind};
use crate::vocabulary::expr::syntax::{Linked, Quantifier, RESULT, is_comparison, is_connective};
use crate::vocabulary::expr::{Expr, Op};

pub fn sentence(clause: &Clause) -> String {
    let said = condition(&clause.written, true);
    match (clause.kind, clause.written.truth()) {
        (ClauseKind::Throws, Some(true)) => "It may throw.".to_owned(),
        (ClauseKind::Ensures, Some(true)) => "It does not crash, leak or hang.".to_owned(),
        (ClauseKind::Throws, _) => format!("It may throw only if {said}."),
        (ClauseKind::Requires, _) => format!("The caller makes sure that {said}."),
        _ if clause.is_invariant => format!("In every object, {said}."),
        _ => format!("On return, {said}."),
    }
}

fn is_condition(expr: &Expr) -> bool {
    match &expr.bare().op {
        Op::Binary(operator) => is_connective(operator) || is_comparison(operator),
        Op::Quantified(quantifier, _) => !quantifier.is_aggregate(),
        op => *op == Op::Unary("!"),
    }
}

fn condition(expr: &Expr, holds: bool) -> String {
    let (expr, is) = (expr.bare(), if holds { "is" } else { "is not" });
    // Brackets stay where one connective is inside another, since English has no precedence.
    let part = |inner: &Expr| match (&inner.bare().op, &expr.op) {
        (Op::Binary(own), Op::Binary(outer))
            if is_connective(own) && own != outer && *outer != "==>" =>
        {
            format!("({})", condition(inner, true))
        }
        _ => condition(inner, true),
    };
    match expr.parts() {
        (Op::Unary("!"), [inner]) => condition(inner, !holds),
        (Op::Apply, _) if let Some(object) = object_of(expr, "empty") => {
            format!("{object} {is} empty")
        }
        _ if !holds && (is_condition(expr) || expr.is_heap_atom()) => {
            format!("it is not so that {}", condition(expr, true))
        }
        (Op::Binary("==>"), [a, b]) => format!("if {}, then {}", part(a), part(b)),
        (Op::Binary("<==>"), [a, b]) => format!("{} exactly when {}", part(a), part(b)),
        (Op::Binary("&&"), [a, b]) => format!("{} and {}", part(a), part(b)),
        (Op::Binary("||"), [a, b]) => format!("{} or {}", part(a), part(b)),
        (Op::Binary("&*&"), [a, b]) => format!("{} and, in separate memory, {}", part(a), part(b)),
        (Op::Binary("|->"), [a, b]) if b.name() == Some("_") => {
            format!("{} points to live memory", value(a))
        }
        (Op::Binary("|->"), [a, b]) => format!("{} points to {}", value(a), value(b)),
        (Op::Binary("=="), [a, b]) if b.op == Op::Old && b.args[0] == *a => {
            format!("{} is unchanged", value(a))
        }
        (Op::Binary("=="), [a, b]) if is_condition(a) && is_condition(b) => {
            format!("{} exactly when {}", condition(a, true), condition(b, true))
        }
        (Op::Binary("=="), [a, b]) if is_condition(b) => {
            format!("{} tells whether {}", value(a), condition(b, true))
        }
        (Op::Binary(operator), [a, b]) if is_comparison(operator) => {
            let relation = match *operator {
                "==" => "is",
                "!=" => "is not",
                "<" => "is less than",
                "<=" => "is at most",
                ">" => "is more than",
                _ => "is at least",
            };
            format!("{} {relation} {}", value(a), value(b))
        }
        (Op::Quantified(quantifier, variable), [from, to, body]) if !quantifier.is_aggregate() => {
            let is_every = matches!(quantifier, Quantifier::Forall | Quantifier::SepForall);
            let which = if is_every { "each" } else { "some" };
            format!("for {which} {}, {}", range(variable, from, to), condition(body, true))
        }
        (Op::Linked(Linked::List, _), [first]) => {
            format!("{} starts a list that ends", value(first))
        }
        (Op::Linked(Linked::Tree, _), [first]) => format!("{} is the root of a tree", value(first)),
        _ => format!("{} is {holds}", value(expr)),
    }
}

fn range(variable: &str, from: &Expr, to: &Expr) -> String {
    format!("`{variable}` from {} to just below {}", value(from), value(to))
}

/// The `v` of `v.size()`.
fn object_of(call: &Expr, method: &str) -> Option<String> {
    let (Op::Apply, [callee]) = call.parts() else { return None };
    let (Op::Select(words), [object]) = callee.parts() else { return None };
    (words.len() == 2 && words[0].text == "." && words[1].text == method).then(|| value(object))
}

fn value(expr: &Expr) -> String {
    match expr.bare().parts() {
        (Op::Name(name), _) if name == RESULT => "the result".to_owned(),
        (Op::Literal(text), _) if text == "nullptr" => "null".to_owned(),
        (Op::Literal(text), _) if text.parse::<u64>().is_ok() => text.clone(),
        (Op::Old, [inner]) => format!("{} before the call", value(inner)),
        (Op::Written, [output]) => format!("what was written to {}", value(output)),
        (Op::Linked(Linked::Items, _), [first]) => {
            format!("the values reached from {}", value(first))
        }
        (Op::Apply, _) if let Some(object) = object_of(expr.bare(), "size") => {
            format!("the size of {object}")
        }
        (Op::Choice, [test, a, b]) => {
            format!("{} if {}, and otherwise {}", value(a), condition(test, true), value(b))
        }
        (Op::Quantified(Quantifier::Count, variable), [from, to, body]) => {
            format!(
                "the number of {} for which {}",
                range(variable, from, to),
                condition(body, true)
            )
        }
        (Op::Quantified(Quantifier::Sum, variable), [from, to, term]) => {
            format!("the sum of {} for {}", value(term), range(variable, from, to))
        }
        (Op::Binary(sign @ ("+" | "-")), [a, b])
            if [a, b].iter().any(|it| matches!(it.op, Op::Old | Op::Quantified(..))) =>
        {
            format!("{} {} {}", value(a), if *sign == "+" { "plus" } else { "minus" }, value(b))
        }
        _ => format!("`{}`", expr.bare()),
    }
}

#[cfg(test)]
mod tests {
    use super::super::in_comment;

    #[test]
    fn each_form_has_its_words() {
        let comment = "// requires: !costs.empty() && (out == nullptr || out |-> _)
            // requires: LIST(head, next) &*& to |-> 0
            // ensures: __out ==> size() == old(size()) + 1 && total() == old(total())
            // ensures: __out == EXISTS(0, costs.size(), i, costs[i] < 0)
            // ensures: !__out ==> written(log) == (n > 1 ? plural : singular)
            // ensures: count() == 1 + COUNT(0, n, i, text[i] == ',')
            // throws: !(a <= b)";
        let contract = in_comment(comment, 1).unwrap().unwrap();
        let lines: Vec<String> = contract.clauses().map(|it| it.in_english()).collect();
        insta::assert_snapshot!(lines.join("\n"));
    }
}
