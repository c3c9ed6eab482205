//! Closed forms for the sequences that a loop appends to or stores into.

use super::carried::{Form, Walk, closed_form, scan_of, varying};
use crate::vocabulary::expr::boolean::{and, choice, not, or, truth};
use crate::vocabulary::expr::number::{Linear, constant, plus, span};
use crate::vocabulary::expr::sequence::{self, at, concat, each, empty};
use crate::vocabulary::expr::{Expr, Fold, Op, node};
use std::rc::Rc;

/// What one iteration puts at the back of a sequence, or at its front.
fn growth(next: &Expr, symbol: &Expr, at_front: bool) -> Option<Expr> {
    match (&next.op, &*next.args) {
        _ if next == symbol => Some(empty(&symbol.ty)),
        (Op::Choice, [test, a, b]) => {
            Some(choice(test, &growth(a, symbol, at_front)?, &growth(b, symbol, at_front)?))
        }
        (Op::Concat, [rest @ .., last]) if at_front => {
            Some(concat(&[rest, &[growth(last, symbol, at_front)?]].concat(), &symbol.ty))
        }
        (Op::Concat, [first, rest @ ..]) => {
            Some(concat(&[&[growth(first, symbol, at_front)?], rest].concat(), &symbol.ty))
        }
        _ => None,
    }
}

pub fn appended(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let (at_front, part) =
        [false, true].into_iter().find_map(|end| Some((end, growth(next, symbol, end)?)))?;
    // "Is it in there already?" asks about the earlier elements, whether or not they were duplicates.
    let with_duplicates =
        part.rewrite(&|inner| scan_of(inner, symbol).map(|(is_all, _)| truth(is_all)));
    let earlier = each(&walk.so_far(), false, &symbol.ty, |i| walk.at(&with_duplicates, i));
    let earlier = concat(&[start.clone(), earlier], &symbol.ty);
    let (length, width) = (sequence::size(symbol), constant(&sequence::size(&part)));
    let part = part.rewrite(&|inner| match scan_of(inner, symbol) {
        Some((true, test)) => Some(sequence::every(&earlier, &test)),
        Some((false, test)) => Some(sequence::has(&earlier, &test)),
        None if *inner == length && width == Some(1) => {
            Some(plus(&sequence::size(start), &span(&walk.so_far())))
        }
        None if *inner == length || *inner == sequence::is_empty(symbol) => {
            Some(varying(inner, walk))
        }
        None => (inner == symbol).then(|| node(Op::Built, [], symbol.ty.clone())),
    });
    let (start, walk) = (start.clone(), walk.clone());
    Some(Rc::new(move |range| {
        let grown = each(range, walk.descending != at_front, &start.ty, |i| walk.at(&part, i));
        concat(&if at_front { [grown, start.clone()] } else { [start.clone(), grown] }, &start.ty)
    }))
}

/// The indices that one iteration stores to, each with the condition under which it does.
fn stores(next: &Expr, symbol: &Expr) -> Option<Vec<(Expr, Expr)>> {
    let mut found: Vec<(Expr, Expr)> = Vec::new();
    let all = match (&next.op, &*next.args) {
        _ if next == symbol => Vec::new(),
        (Op::Store, [before, index, _]) => {
            [stores(before, symbol)?, vec![(index.clone(), truth(true))]].concat()
        }
        (Op::Choice, [test, a, b]) => {
            let under = |test: &Expr, arm: &Expr| {
                Some(
                    stores(arm, symbol)?
                        .into_iter()
                        .map(|(index, when)| (index, and(test, &when)))
                        .collect::<Vec<_>>(),
                )
            };
            [under(test, a)?, under(&not(test), b)?].concat()
        }
        _ => return None,
    };
    for (index, when) in all {
        match found.iter_mut().find(|(known, _)| *known == index) {
            Some((_, earlier)) => *earlier = or(earlier, &when),
            None => found.push((index, when)),
        }
    }
    Some(found)
}

pub fn stored(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let stores = stores(next, symbol)?;
    let (start, walk) = (start.clone(), walk.clone());
    if let [(index, _)] = &*stores
        && !index.uses(walk.variable)
        && index.is_known()
    {
        let cell = closed_form(&at(symbol, index), &at(&start, index), &at(next, index), &walk)?;
        let index = index.clone();
        return Some(Rc::new(move |range| {
            node(Op::Store, [start.clone(), index.clone(), cell(range)], start.ty.clone())
        }));
    }
    let mut fills = Vec::new();
    for (index, when) in &stores {
        // A cell that the walk has passed has its final value. One ahead still has its first.
        let read = |value: &Expr| {
            value.rewrite(&|inner| {
                let (Op::Index, [whole, read]) = (&inner.op, &*inner.args) else { return None };
                let ahead = Linear::difference(read, index).as_constant().unwrap_or(0);
                let is_passed = ahead != 0 && (ahead < 0) != walk.descending;
                let source =
                    if is_passed { node(Op::Built, [], start.ty.clone()) } else { start.clone() };
                (whole == symbol).then(|| at(&source, read))
            })
        };
        // Where each cell is visited once, those that are left alone are described too.
        let filter =
            if *index == walk.index() || stores.len() > 1 { truth(true) } else { read(when) };
        fills.push([filter, index.clone(), read(&at(next, index))]);
    }
    fills.iter().flatten().all(|part| !part.contains(symbol)).then_some(())?;
    Some(Rc::new(move |range| {
        fills.iter().fold(start.clone(), |before, fill| {
            range.fold(Fold::Fill, start.ty.clone(), |i| {
                fill.iter().map(|it| walk.at(it, i)).chain([before]).collect()
            })
        })
    }))
}
