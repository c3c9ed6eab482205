//! Finds the iterations of a loop, as the values of one bound variable.

use std::collections::BTreeMap;

use super::carried::{self, Carried, Walk};
use crate::vocabulary::expr::boolean::{all_of, and, chain, choice, truth};
use crate::vocabulary::expr::number::{Linear, binary, constant, convert, minus, mirrored, plus};
use crate::vocabulary::expr::ty::{DOUBLE, INT, LONG, SIZE, Ty};
use crate::vocabulary::expr::{Expr, Op, Range, bound, call, fresh, int, node};

pub struct Schedule {
    pub walk: Walk,
    /// Which indices of the range are iterations.
    pub filter: Expr,
    /// The variables that follow from the index, by their key.
    pub inductions: BTreeMap<String, Induction>,
    /// Which operands of the loop's condition the range and the filter stand for.
    pub accounted: Vec<bool>,
}

pub struct Induction {
    pub value: Expr,
    /// What it gains in each iteration, if that is fixed.
    pub step: Option<Expr>,
}

/// A variable that gains the same amount in every iteration.
struct Stepper<'a> {
    key: &'a str,
    variable: &'a Carried,
    step: Expr,
}

pub fn schedule(condition: &Expr, variables: &BTreeMap<String, Carried>) -> Option<Schedule> {
    let steppers: Vec<Stepper> = (variables.iter())
        .filter_map(|(key, it)| {
            Some(Stepper { key, variable: it, step: carried::gain(&it.next, &it.symbol)? })
        })
        .filter(|it| it.step.is_known() && !it.variable.start.ty.is_float() && it.step != int(0))
        .collect();
    let counter = (steppers.iter().filter(|it| condition.contains(&it.variable.symbol)))
        .filter_map(|it| Some((it, constant(&it.step)?)))
        .max_by_key(|(_, step)| (*step > 0, -step.abs()));
    let counted = counter.and_then(|(counter, step)| counted(condition, counter, step, &steppers));
    counted.or_else(|| by_digits(condition, variables, &steppers))
}

fn counted(
    condition: &Expr,
    counter: &Stepper,
    step: i128,
    steppers: &[Stepper],
) -> Option<Schedule> {
    let (start, variable) = (&counter.variable.start, fresh());
    let is_iterator = matches!(start.ty, Ty::Iterator(_)) && start.op != Op::Position;
    let index = bound(variable).typed(if is_iterator { start.ty.clone() } else { LONG });
    // The index is the counter itself where that reads best, else the number of iterations done.
    let is_counter = is_iterator
        || (start.ty.is_integer() && (step == 1 || (step == -1 && steppers.len() == 1)));
    let descending = is_counter && step < 0;
    let done = match (is_counter, descending) {
        (false, _) => index.clone(),
        (true, false) => minus(&index, start),
        (true, true) => minus(start, &index),
    };
    let mut inductions = inductions(steppers, &done);
    if is_counter {
        inductions.insert(
            counter.key.into(),
            Induction { value: convert(&index, &start.ty), step: Some(int(step)) },
        );
    }
    let (mut limit, mut filter, mut accounted) = (None, truth(true), Vec::new());
    for part in chain(&substituted(condition, &inductions), "&&") {
        let found = part.is_known().then(|| limit_of(&part, &index, descending)).flatten();
        accounted.push(found.is_some());
        match found {
            Some((end, true)) if limit.is_none() => limit = Some(end),
            Some((end, _)) => {
                limit.get_or_insert(end);
                filter = and(&filter, &part);
            }
            None => {}
        }
    }
    let range = match (is_counter, descending) {
        (false, _) => Range::new(&int(0), &limit?),
        (true, false) => Range::new(start, &limit?),
        (true, true) => Range::new(&limit?, &plus(start, &int(1))),
    };
    Some(Schedule { walk: Walk { range, variable, descending }, filter, inductions, accounted })
}

/// A loop that divides a number by a base until little is left visits its digits.
fn by_digits(
    condition: &Expr,
    variables: &BTreeMap<String, Carried>,
    steppers: &[Stepper],
) -> Option<Schedule> {
    let (key, start, base) = variables.iter().find_map(|(key, it)| {
        let by = |operator| {
            it.next
                .operands(operator)
                .filter(|(a, _)| **a == it.symbol)
                .and_then(|(_, b)| constant(b))
        };
        let base =
            by("/").or(by(">>").filter(|bits| (1..32).contains(bits)).map(|bits| 1 << bits))?;
        (base > 1 && condition.contains(&it.symbol)).then_some((key, &it.start, base))
    })?;
    let variable = fresh();
    let index = bound(variable);
    let digits = i128::from(start.ty.limits()?.1.ilog(base)) + 1;
    let value = match base.count_ones() {
        1 => binary(">>", start, &binary("*", &index, &int(base.ilog2().into()))),
        _ => {
            let ty = if start.ty == INT { INT } else { LONG };
            let power = node(Op::Cast, [call("std::pow", [int(base), index.clone()], DOUBLE)], ty);
            binary("/", start, &power).typed(start.ty.clone())
        }
    };
    let mut inductions = inductions(steppers, &index);
    inductions.insert(key.clone(), Induction { value, step: None });
    let parts = chain(&substituted(condition, &inductions), "&&");
    let accounted: Vec<bool> = parts.iter().map(Expr::is_known).collect();
    let filter = all_of(&parts.into_iter().filter(Expr::is_known).collect::<Vec<_>>());
    let walk = Walk { range: Range::new(&int(0), &int(digits)), variable, descending: false };
    Some(Schedule { walk, filter, inductions, accounted })
}

fn inductions(steppers: &[Stepper], done: &Expr) -> BTreeMap<String, Induction> {
    let induction = |it: &Stepper| {
        let value = advanced(&it.variable.start, &it.step, done);
        (it.key.into(), Induction { value, step: Some(it.step.clone()) })
    };
    steppers.iter().map(induction).collect()
}

pub fn advanced(start: &Expr, step: &Expr, times: &Expr) -> Expr {
    let gain = match constant(step) {
        Some(_) => {
            Linear::of(&node(Op::Binary("*"), [step.clone(), times.clone()], LONG)).to_expr()
        }
        None => binary("*", step, times),
    };
    match start.op == Op::Position || start.ty.is_pointer() {
        true => binary("+", start, &gain),
        false => plus(start, &gain).typed(start.ty.clone()),
    }
}

fn substituted(value: &Expr, inductions: &BTreeMap<String, Induction>) -> Expr {
    value.rewrite(&|inner| match &inner.op {
        Op::Carried(key) => inductions.get(key).map(|it| it.value.clone()),
        _ => None,
    })
}

/// Where a condition ends a walk, and whether it holds all the way there.
fn limit_of(condition: &Expr, index: &Expr, descending: bool) -> Option<(Expr, bool)> {
    let (Op::Binary(operator), [a, b]) = (&condition.op, &*condition.args) else { return None };
    let (operator, a, b) =
        if a.contains(index) { (*operator, a, b) } else { (mirrored(operator), b, a) };
    if matches!(index.ty, Ty::Iterator(_)) {
        return (a == index).then(|| (b.clone(), true));
    }
    if let (Op::Index, [text, at], "!=", Some(0)) = (&a.op, &*a.args, operator, constant(b)) {
        let is_c_string = text.ty.is_pointer() && a.ty == Ty::Char && at == index && !descending;
        return is_c_string.then(|| (call("std::strlen", [text.clone()], SIZE), true));
    }
    // As `factor * index < rest`, and so on for the other comparisons.
    let mut rest = Linear::difference(b, a);
    let factor =
        rest.terms.iter().position(|(term, _)| term == index).map(|at| -rest.terms.remove(at).1);
    let Some(factor) = factor.filter(|_| !rest.to_expr().contains(index) && !b.ty.is_float())
    else {
        let is_upper = matches!(operator, "<" | "<=")
            && !descending
            && !b.contains(index)
            && b.ty.is_integer();
        let is_square = a.operands("*") == Some((index, index));
        let end = if is_square { square_root(b) } else { b.clone() };
        return (is_upper && !a.any(&|it| it.op == Op::Index))
            .then(|| (plus(&end, &int(1)), false));
    };
    let (operator, rest) = match factor < 0 {
        true => (mirrored(operator), minus(&int(0), &rest.to_expr())),
        false => (operator, rest.to_expr()),
    };
    let end = match (operator, descending, factor.abs()) {
        ("<" | "!=", false, 1) | (">=", true, 1) => rest,
        ("<=", false, 1) | (">" | "!=", true, 1) => plus(&rest, &int(1)),
        ("<" | "<=" | "!=", false, factor) => {
            let rounding = factor - i128::from(operator != "<=");
            binary("/", &plus(&rest, &int(rounding)), &int(factor))
        }
        _ => return None,
    };
    Some((end, true))
}

fn square_root(value: &Expr) -> Expr {
    let root = convert(
        &call("std::sqrt", [value.clone()], DOUBLE),
        if value.ty == INT { &INT } else { &LONG },
    );
    if value.ty.is_unsigned() { root } else { choice(&binary(">", value, &int(0)), &root, &int(0)) }
}
