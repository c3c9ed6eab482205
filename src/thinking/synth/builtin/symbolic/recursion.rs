//! The last resort for a loop over a few scalars: a `let` that calls itself once for each iteration.

use std::rc::Rc;

use super::carried::{Carried, Form, Walk};
use crate::vocabulary::expr::number::{binary, minus, plus};
use crate::vocabulary::expr::ty::{INT, Ty};
use crate::vocabulary::expr::{Expr, Op, int, name, node, unknown};

/// A longer one is the loop over again, and tells a reader no more than the loop does.
const MOST_VARIABLES: usize = 4;
const LARGEST_BODY: usize = 60;

/// What `wanted` holds once the condition is false. The name of the `let` ends with `suffix`.
pub fn until(wanted: &Expr, condition: &Expr, all: &[Carried], suffix: &str) -> Option<Expr> {
    let mut needed: Vec<&Carried> = Vec::new();
    while let Some(more) = all.iter().find(|it| {
        needed.iter().all(|known| known.symbol != it.symbol)
            && (it.symbol == *wanted
                || condition.contains(&it.symbol)
                || needed.iter().any(|known| known.next.contains(&it.symbol)))
    }) {
        needed.push(more);
    }
    let is_plain = |it: &&Carried| it.symbol.ty.is_scalar() && it.start.is_known();
    (needed.len() <= MOST_VARIABLES && needed.iter().all(is_plain)).then_some(())?;
    let steps: Vec<Expr> = needed.iter().map(|it| exactly(&it.next, &it.symbol)).collect();
    let function = format!("{}_{suffix}", label(wanted)?.trim_end_matches('_'));
    let again = node(Op::Again(function.clone()), steps, wanted.ty.clone());
    let mut body = node(Op::Choice, [condition.clone(), again, wanted.clone()], wanted.ty.clone());
    let mut params = Vec::new();
    for variable in &needed {
        let mut param = label(&variable.symbol)?.to_owned();
        while body
            .any(&|it| matches!(&it.op, Op::Name(known) | Op::Member(known) if *known == param))
        {
            param.push('_');
        }
        body = body.replace(&variable.symbol, &name(&param, variable.symbol.ty.clone()));
        params.push(param);
    }
    (body.is_known() && !body.is_recursive() && body.nodes() <= LARGEST_BODY).then_some(())?;
    let starts = needed.iter().map(|it| exactly(&it.start, &it.symbol));
    let args: Vec<Expr> = std::iter::once(body).chain(starts).collect();
    Some(node(Op::Recursive(function, params), args, wanted.ty.clone()))
}

/// The same for a walk over indices, which may stop part of the way.
pub fn along(wanted: &Expr, variables: Vec<Carried>, walk: &Walk) -> Option<Form> {
    walk.range.from.ty.is_integer().then_some(())?;
    let (wanted, walk) = (wanted.clone(), walk.clone());
    let whole = walk.range.clone();
    let value = move |from: &Expr, to: &Expr| {
        let symbol = |label: &str| node(Op::Carried(format!(":{label}")), [], INT);
        let (at, end) = (symbol("i"), symbol("end"));
        let (first, last) = if walk.descending { (to, from) } else { (from, to) };
        let (index, next, operator) = match walk.descending {
            true => (minus(&at, &int(1)), minus(&at, &int(1)), ">"),
            false => (at.clone(), plus(&at, &int(1)), "<"),
        };
        let is_whole = (from, to) == (&walk.range.from, &walk.range.to);
        let mut all = vec![
            Carried { symbol: at.clone(), start: first.clone(), next },
            Carried { symbol: end.clone(), start: last.clone(), next: end.clone() },
        ];
        all.extend(
            variables.iter().map(|it| Carried { next: walk.at(&it.next, &index), ..it.clone() }),
        );
        let condition = binary(operator, &at, if is_whole { last } else { &end });
        until(&wanted, &condition, &all, if is_whole { "after" } else { "before" })
    };
    let lost = unknown(value(&whole.from, &whole.to)?.ty);
    Some(Rc::new(move |range| value(&range.from, &range.to).unwrap_or_else(|| lost.clone())))
}

/// The variable's name in the source.
fn label(symbol: &Expr) -> Option<&str> {
    let Op::Carried(key) = &symbol.op else { return None };
    key.rsplit([':', '.']).next()
}

/// A `let` takes its types from its arguments, so each must have its variable's.
fn exactly(value: &Expr, symbol: &Expr) -> Expr {
    let ty = &symbol.ty;
    let is_evident = match &value.op {
        _ if !ty.is_number() || *ty == INT => true,
        Op::Cast | Op::Name(_) | Op::Carried(_) => value.ty == *ty,
        Op::Binary(_) | Op::Choice => {
            value.ty == *ty
                && value.contains(symbol)
                && !matches!(ty, Ty::Char | Ty::Int { bits: ..32, .. })
        }
        _ => false,
    };
    if is_evident { value.clone() } else { node(Op::Cast, [value.clone()], ty.clone()) }
}
