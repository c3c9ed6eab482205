//! Says with quantifiers what a search found: the first or last match, the greatest or least key.

use super::describe::same;
use crate::vocabulary::expr::boolean::{all_of, and, choice, implies, is, not, or, truth};
use crate::vocabulary::expr::number::{binary, minus, unwidened};
use crate::vocabulary::expr::ty::LONG;
use crate::vocabulary::expr::{Expr, Fold, Op, Range, Variable, int};

/// The value is the greatest or least of some keys: none beats it, and it is one of them.
pub fn best(target: &Expr, value: &Expr) -> Option<Vec<Expr>> {
    let mut winner = None;
    value.visit(&mut |inner| {
        if let (Op::Over(Fold::Best { greatest, .. }, variable), [.., key]) =
            (&inner.op, &*inner.args)
            && key.at(*variable, inner) == *value
        {
            winner = Some((*greatest, *variable, inner.args.to_vec()));
        }
    });
    let (greatest, variable, args) = match unwidened(value).op {
        Op::Over(Fold::Extreme { greatest }, variable) => {
            (greatest, variable, unwidened(value).args.to_vec())
        }
        _ => winner?,
    };
    let [from, to, filter, key, start @ ..] = &*args else { return None };
    let among = start.first().and_then(|start| place_among(start, from, filter, key, variable));
    let start = start.first().filter(|_| among.is_none());
    let range = Range::new(among.as_ref().unwrap_or(from), to);
    let is_beaten_by = |key: &Expr| binary(if greatest { ">" } else { "<" }, key, target);
    let unbeaten =
        range.all(|i| implies(&filter.at(variable, i), &not(&is_beaten_by(&key.at(variable, i)))));
    let attained =
        range.exists(|i| and(&filter.at(variable, i), &same(target, &key.at(variable, i))));
    Some(match start {
        Some(start) => {
            vec![and(&not(&is_beaten_by(start)), &unbeaten), or(&same(target, start), &attained)]
        }
        None => vec![unbeaten, attained],
    })
}

/// The index whose key a running best starts from, if it is the range's first or the one before it.
fn place_among(
    start: &Expr,
    from: &Expr,
    filter: &Expr,
    key: &Expr,
    variable: Variable,
) -> Option<Expr> {
    let mut indices = [minus(from, &int(1)), from.clone()].into_iter();
    indices.find(|index| is(filter, true) && key.at(variable, index) == *start)
}

/// The value is the index that a search stops at.
pub fn found(target: &Expr, value: &Expr) -> Option<Vec<Expr>> {
    let (from, to) = (value.args.first()?, value.args.get(1)?);
    let is_it = is_picked(value, target).filter(|_| target.ty.is_integer())?;
    Some(vec![all_of(&[binary("<=", from, target), binary("<", target, to), is_it])])
}

/// That `index` is the one which a [`Fold::First`] or a [`Fold::Best`] stands for.
fn is_picked(pick: &Expr, index: &Expr) -> Option<Expr> {
    let (Op::Over(fold, variable), [from, to, rest @ ..]) = (&pick.op, &*pick.args) else {
        return None;
    };
    let range = Range::new(from, to);
    match (*fold, rest) {
        (Fold::First { descending }, [test]) => Some(and(
            &test.at(*variable, index),
            &range.before(index, descending).all(|j| not(&test.at(*variable, j))),
        )),
        (Fold::Best { greatest, last }, [filter, key]) => {
            let loses = |range: &Range, operator: &'static str| {
                range.all(|j| {
                    implies(
                        &filter.at(*variable, j),
                        &binary(operator, &key.at(*variable, j), &key.at(*variable, index)),
                    )
                })
            };
            let (weakly, strictly) = if greatest { ("<=", "<") } else { (">=", ">") };
            Some(all_of(&[
                filter.at(*variable, index),
                loses(&range, weakly),
                loses(&range.before(index, last), strictly),
            ]))
        }
        _ => None,
    }
}

/// Says "for the index that the search finds" with a quantifier, wherever a formula depends on one.
pub fn without_searches(formula: &Expr) -> Expr {
    let formula = &formula.rewrite(&extreme_as_search);
    match (&formula.op, &*formula.args) {
        (Op::Binary("&&"), [a, b]) => and(&without_searches(a), &without_searches(b)),
        (Op::Binary("==>"), [a, b]) if free_search(a).is_none() => implies(a, &without_searches(b)),
        (Op::Over(Fold::All, _), [from, to, body]) if free_search(formula).is_none() => {
            formula.rebuilt(&[from.clone(), to.clone(), without_searches(body)])
        }
        _ => {
            let Some(pick) = free_search(formula).filter(|_| formula.nodes() < 400) else {
                return formula.clone();
            };
            Range::new(&pick.args[0], &pick.args[1]).all(|k| {
                let is_it = is_picked(&pick, k).unwrap_or_else(|| truth(false));
                implies(&is_it, &without_searches(&formula.replace(&pick, k)))
            })
        }
    }
}

fn extreme_as_search(value: &Expr) -> Option<Expr> {
    let (Op::Over(Fold::Extreme { greatest }, variable), [from, to, filter, key, start]) =
        (&value.op, &*value.args)
    else {
        return None;
    };
    let among = place_among(start, from, filter, key, *variable);
    let range = Range::new(among.as_ref().unwrap_or(from), to);
    let best = Fold::Best { greatest: *greatest, last: false };
    let index = range.fold(best, LONG, |i| vec![filter.at(*variable, i), key.at(*variable, i)]);
    if among.is_some() {
        return Some(key.at(*variable, &index));
    }
    let beats = and(filter, &binary(if *greatest { ">" } else { "<" }, key, start));
    Some(choice(&range.exists(|i| beats.at(*variable, i)), &key.at(*variable, &index), start))
}

/// An innermost search that depends on no variable bound inside the formula.
fn free_search(formula: &Expr) -> Option<Expr> {
    let is_free = |pick: &Expr| !matches!(formula.op, Op::Over(_, variable) if pick.uses(variable));
    let inner = formula.args.iter().filter_map(free_search).find(is_free);
    let is_search = matches!(formula.op, Op::Over(Fold::First { .. } | Fold::Best { .. }, _));
    inner.or_else(|| is_search.then(|| formula.clone()))
}
