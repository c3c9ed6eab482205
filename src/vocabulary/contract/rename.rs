//! Renames parameters in a formula, for a function whose declarations disagree on their names.

use super::Clause;
use crate::vocabulary::expr::{Expr, Op};

/// The clause as it is written, renamed. Its `let`s are still to be put in.
pub fn clause(clause: &Clause, names: &[(&str, &str)]) -> Clause {
    let written = renamed(&clause.written, names);
    let text = if written == clause.written { clause.text.clone() } else { written.to_string() };
    Clause { text, written, ..clause.clone() }
}

/// Replaces free names all at once, as `(from, to)`. A variable that would capture one is renamed too.
pub fn renamed(expr: &Expr, names: &[(&str, &str)]) -> Expr {
    let rename = |name: &mut String| {
        if let Some((_, to)) = names.iter().find(|(from, _)| from == name) {
            *name = to.to_string();
        }
    };
    if let (Op::Quantified(quantifier, variable), [from, to, body]) = expr.parts() {
        let would_capture = |candidate: &str| {
            (candidate != variable && body.mentions(candidate))
                || names.iter().any(|(from, to)| *to == candidate && body.mentions(from))
        };
        let mut fresh = variable.clone();
        while would_capture(&fresh) {
            fresh.push('_');
        }
        let inner_names = [&[(variable.as_str(), fresh.as_str())], names].concat();
        let operands = vec![renamed(from, names), renamed(to, names), renamed(body, &inner_names)];
        return Expr::new(Op::Quantified(*quantifier, fresh), operands, expr.at);
    }
    let mut expr = expr.with(expr.args.iter().map(|it| renamed(it, names)).collect());
    if let Op::Name(name) = &mut expr.op {
        rename(name);
    }
    for word in expr.op.words_mut().iter_mut().filter(|word| word.is_free) {
        rename(&mut word.text);
    }
    expr
}
