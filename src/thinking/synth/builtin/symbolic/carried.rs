//! Closed forms for the variables that a loop carries: sums, flags, extremes and matches.

use std::rc::Rc;

use super::recursion;
use super::sequences::{appended, stored};
use crate::vocabulary::expr::boolean::{all_of, and, chain, choice, is, not, or, truth};
use crate::vocabulary::expr::number::{
    binary, constant, convert, is_inhabited, minus, mirrored, plus, unwidened,
};
use crate::vocabulary::expr::sequence::{self, at};
use crate::vocabulary::expr::ty::{LONG, Ty};
use crate::vocabulary::expr::{Expr, Fold, Op, Range, Variable, bound, int, member, node, unknown};

/// The indices that a loop visits, and their order.
#[derive(Clone)]
pub struct Walk {
    pub range: Range,
    pub variable: Variable,
    pub descending: bool,
}

#[derive(Clone)]
pub struct Carried {
    pub symbol: Expr,
    pub start: Expr,
    /// Its value after one more iteration.
    pub next: Expr,
}

/// A variable's value once the loop has visited the given indices.
pub type Form = Rc<dyn Fn(&Range) -> Expr>;
type Solver = fn(&Expr, &Expr, &Expr, &Walk) -> Option<Form>;

pub struct Solved {
    walk: Walk,
    forms: Vec<(Expr, Form)>,
    /// What the body makes of each solved number, which is its closed form one iteration on.
    steps: Vec<(Expr, Form)>,
}

impl Walk {
    pub fn at(&self, value: &Expr, index: &Expr) -> Expr {
        value.at(self.variable, index)
    }

    pub fn index(&self) -> Expr {
        let is_iterator = matches!(self.range.from.ty, Ty::Iterator(_));
        bound(self.variable).typed(if is_iterator { self.range.from.ty.clone() } else { LONG })
    }

    pub fn so_far(&self) -> Range {
        self.range.before(&self.index(), self.descending)
    }

    /// The first index of `range` at which the condition holds, seen from one end or the other.
    pub fn first(&self, range: &Range, condition: &Expr, descending: bool) -> Expr {
        match (is(condition, true), descending) {
            (true, false) => range.from.clone(),
            (true, true) => minus(&range.to, &int(1)),
            _ => range
                .fold(Fold::First { descending }, self.index().ty, |i| vec![self.at(condition, i)]),
        }
    }
}

/// Solves each variable as soon as those that it depends on are solved.
pub fn solve(mut pending: Vec<Carried>, walk: &Walk) -> Solved {
    let mut solved = Solved { walk: walk.clone(), forms: Vec::new(), steps: Vec::new() };
    let untangled: Vec<Option<Expr>> =
        pending.iter().map(|it| without_rival(it, &pending)).collect();
    for (variable, next) in pending.iter_mut().zip(untangled) {
        variable.next = next.unwrap_or_else(|| variable.next.clone());
    }
    while !pending.is_empty() {
        let waits_for = |it: &Carried| {
            pending
                .iter()
                .filter(|other| other.symbol != it.symbol && it.next.contains(&other.symbol))
                .count()
        };
        let readiest =
            (0..pending.len()).min_by_key(|index| waits_for(&pending[*index])).unwrap_or(0);
        let Carried { symbol, start, next: step } = pending.remove(readiest);
        let next = solved.during(&step);
        let by_recursion = || {
            let own = Carried {
                symbol: symbol.clone(),
                start: start.clone(),
                next: solved.during(&step),
            };
            let others = pending.iter().filter(|it| it.symbol.ty.is_scalar());
            let others = others.map(|it| Carried { next: solved.during(&it.next), ..it.clone() });
            recursion::along(&symbol, std::iter::once(own).chain(others).collect(), walk)
        };
        // Variables that depend on each other have no closed form, but a sequence keeps its size.
        let next = next.rewrite(&|it| {
            pending.iter().any(|other| other.symbol == *it).then(|| varying(it, walk))
        });
        let lost = unknown(symbol.ty.clone());
        let form = (next.nodes() <= super::LARGEST_VALUE)
            .then(|| closed_form(&symbol, &start, &next, walk));
        let form = form.flatten();
        let is_lost = |form: &Form| !form(&walk.range).is_known();
        let recursive =
            (symbol.ty.is_scalar() && form.as_ref().is_none_or(is_lost)).then(by_recursion);
        let form = recursive.flatten().or(form);
        let is_running = symbol.ty.is_number() && step != symbol && step.contains(&symbol);
        solved.steps.extend(form.clone().filter(|_| is_running).map(|form| (step, form)));
        let form = form.unwrap_or_else(|| {
            Rc::new(move |range| {
                node(lost.op.clone(), [range.from.clone(), range.to.clone()], lost.ty.clone())
            })
        });
        solved.forms.push((symbol, form));
    }
    solved
}

/// In `if (x < least) least = x; else if (x > most) most = x;`, from one start, the `else` changes nothing.
fn without_rival(variable: &Carried, all: &[Carried]) -> Option<Expr> {
    let (condition, value) = assignment(&variable.next, &variable.symbol)?;
    let (passed_over, own) = condition.operands("&&")?;
    let is_rival = |other: &Carried| {
        other.start == variable.start
            && assignment(&other.next, &other.symbol) == Some((not(passed_over), value.clone()))
    };
    (own.contains(&variable.symbol) && all.iter().any(is_rival))
        .then(|| choice(own, &value, &variable.symbol))
}

/// An unknown value that differs from one iteration to the next.
pub fn varying(like: &Expr, walk: &Walk) -> Expr {
    node(unknown(Ty::Unknown).op, [walk.index()], like.ty.clone())
}

impl Solved {
    fn form(&self, symbol: &Expr) -> Option<&Form> {
        self.forms.iter().find(|(known, _)| known == symbol).map(|(_, form)| form)
    }

    /// An expression of the loop's body, with each carried variable replaced by its closed form.
    pub fn during(&self, value: &Expr) -> Expr {
        value.rewrite(&|inner| {
            if let Op::Carried(_) = inner.op {
                return Some(self.form(inner)?(&self.walk.so_far()));
            }
            if let Some((_, form)) = self.steps.iter().find(|(step, _)| step == inner) {
                let step = int(if self.walk.descending { -1 } else { 1 });
                return Some(form(
                    &self.walk.range.before(&plus(&self.walk.index(), &step), self.walk.descending),
                ));
            }
            let (form, (is_all, test)) = self
                .forms
                .iter()
                .find_map(|(symbol, form)| Some((form, scan_of(inner, symbol)?)))?;
            let (so_far, test) =
                (form(&self.walk.so_far()), |element: &Expr| self.during(&test(element)));
            Some(if is_all {
                sequence::every(&so_far, &test)
            } else {
                sequence::has(&so_far, &test)
            })
        })
    }

    pub fn after(&self, symbol: &Expr, start: &Expr) -> Expr {
        let value = self
            .form(symbol)
            .map_or_else(|| unknown(symbol.ty.clone()), |form| form(&self.walk.range));
        // Whatever the loop does, it does nothing if it is never entered.
        match value.op {
            Op::Unknown(_) if start.is_known() => {
                choice(&is_inhabited(&self.walk.range), &value, start)
            }
            _ => value,
        }
    }
}

/// If this quantifies over all the elements of `whole`: whether it is `FORALL`, and its test of one.
pub fn scan_of(value: &Expr, whole: &Expr) -> Option<(bool, impl Fn(&Expr) -> Expr + use<>)> {
    let (Op::Over(fold @ (Fold::All | Fold::Any), variable), [from, to, body]) =
        (&value.op, &*value.args)
    else {
        return None;
    };
    let all = sequence::indices(whole);
    (*from == all.from && *to == all.to).then_some(())?;
    let ty = if matches!(from.ty, Ty::Iterator(_)) { from.ty.clone() } else { LONG };
    let (element, body) = (at(whole, &bound(*variable).typed(ty)), body.clone());
    let is_scan = !body.replace(&element, &unknown(element.ty.clone())).uses(*variable);
    is_scan.then_some((*fold == Fold::All, move |other: &Expr| body.replace(&element, other)))
}

pub fn closed_form(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    if next == symbol {
        let start = start.clone();
        return Some(Rc::new(move |_| start.clone()));
    }
    let solvers: [Solver; 9] =
        [flag, toggled, total, appended, stored, updated_field, extreme, matched, resized];
    solvers.iter().find_map(|solver| solver(symbol, start, next, walk))
}

/// A `bool` that, once it has flipped, stays so.
fn flag(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    (symbol.ty == Ty::Bool).then_some(())?;
    let (from_true, from_false) =
        (next.replace(symbol, &truth(true)), next.replace(symbol, &truth(false)));
    let (start, walk) = (start.clone(), walk.clone());
    if is(&from_true, true) {
        return Some(Rc::new(move |range| or(&start, &range.exists(|i| walk.at(&from_false, i)))));
    }
    is(&from_false, false).then_some(())?;
    Some(Rc::new(move |range| and(&start, &range.all(|i| walk.at(&from_true, i)))))
}

/// A `bool` that some iterations flip, as a quote does.
fn toggled(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let flips = (symbol.ty == Ty::Bool).then(|| next.replace(symbol, &truth(false)))?;
    (next.replace(symbol, &truth(true)) == not(&flips)).then_some(())?;
    let (start, walk) = (start.clone(), walk.clone());
    Some(Rc::new(move |range| {
        let count = range.sum(|i| choice(&walk.at(&flips, i), &int(1), &int(0)));
        let is_even = binary("==", &binary("%", &count, &int(2)), &int(0));
        choice(&start, &is_even, &not(&is_even))
    }))
}

/// A sequence whose elements are beyond reach, though its length is not.
fn resized(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    (symbol.ty.is_indexed() && next.contains(symbol)).then_some(())?;
    let gain = gain(&sequence::size(next), &sequence::size(symbol)).filter(Expr::is_known)?;
    (!gain.contains(symbol)).then_some(())?;
    let (start, walk, element) = (start.clone(), walk.clone(), unknown(symbol.ty.element()));
    Some(Rc::new(move |range| {
        let length = plus(&sequence::size(&start), &range.sum(|i| walk.at(&gain, i)));
        sequence::each(&Range::new(&int(0), &length), false, &start.ty, |i| {
            let place = [i.clone(), range.from.clone(), range.to.clone()];
            sequence::one(&node(element.op.clone(), place, element.ty.clone()), &start.ty)
        })
    }))
}

/// What one iteration adds to a number, a pointer or an iterator.
pub fn gain(next: &Expr, symbol: &Expr) -> Option<Expr> {
    let is_free = |part: &Expr| !part.contains(symbol);
    match (&next.op, &*next.args) {
        _ if next == symbol => Some(int(0)),
        (Op::Cast, [inner]) if inner.ty.is_float() == next.ty.is_float() => gain(inner, symbol),
        // Adding whole numbers that are held as floats.
        (Op::Cast, [inner]) if next.ty.is_integer() => {
            Some(convert(&gain(inner, symbol)?, &next.ty))
        }
        (Op::Choice, [test, a, b]) if is_free(test) => {
            Some(choice(test, &gain(a, symbol)?, &gain(b, symbol)?))
        }
        (Op::Binary("+"), [a, b]) if is_free(a) => Some(added("+", &gain(b, symbol)?, a)),
        (Op::Binary(sign @ ("+" | "-")), [a, b]) if is_free(b) => {
            Some(added(sign, &gain(a, symbol)?, b))
        }
        _ => None,
    }
}

fn added(sign: &'static str, gain: &Expr, more: &Expr) -> Expr {
    match (constant(gain), sign, &more.op, &*gain.args) {
        (Some(0), "+", ..) => more.clone(),
        (Some(0), _, Op::Int(value), _) => int(-value),
        (.., Op::Int(_), [test, a, b]) if gain.op == Op::Choice => {
            choice(test, &added(sign, a, more), &added(sign, b, more))
        }
        _ => binary(sign, gain, more),
    }
}

fn total(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let (gain, start, walk) = (gain(next, symbol)?, start.clone(), walk.clone());
    // Added as unsigned and converted back, it wraps where it would otherwise overflow.
    let wraps =
        next.any(&|it| it.op == Op::Cast && it.args[0].ty.is_unsigned() && it.contains(symbol));
    Some(Rc::new(move |range| {
        let sum = range.sum(|i| walk.at(&gain, i));
        let is_zero = matches!(&start.op, Op::Literal(text) if text.parse() == Ok(0.0))
            || constant(&start) == Some(0);
        let total = if is_zero { sum } else { binary("+", &start, &sum) };
        if wraps { node(Op::Cast, [total], start.ty.clone()) } else { convert(&total, &start.ty) }
    }))
}

/// An object of which the loop changes one field.
fn updated_field(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let (Op::Update(field), [before, value]) = (&next.op, &*next.args) else { return None };
    let part = |whole: &Expr| member(whole, field, value.ty.clone());
    let form =
        closed_form(&part(symbol), &part(start), value, walk).filter(|_| before == symbol)?;
    let (op, start) = (next.op.clone(), start.clone());
    Some(Rc::new(move |range| node(op.clone(), [start.clone(), form(range)], start.ty.clone())))
}

/// `if (condition) x = value;`
fn assignment(next: &Expr, symbol: &Expr) -> Option<(Expr, Expr)> {
    let (condition, value) = match (&next.op, &*next.args) {
        (Op::Choice, [test, a, b]) if b == symbol => (test.clone(), a),
        (Op::Choice, [test, a, b]) if a == symbol => (not(test), b),
        _ => (truth(true), next),
    };
    (!value.contains(symbol)).then(|| (condition, value.clone()))
}

/// A variable that takes each value which, by some measure, beats the one that it holds.
fn extreme(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let (condition, value) = assignment(next, symbol)?;
    let (contests, filters): (Vec<Expr>, Vec<Expr>) =
        chain(&condition, "&&").into_iter().partition(|it| it.contains(symbol));
    let [contest] = &*contests else { return None };
    // `best == NONE || x > best`: the first value is taken whatever it is.
    let is_unset = binary("==", symbol, start);
    let has_sentinel = chain(contest, "||").contains(&is_unset);
    let Expr { op: Op::Binary(operator @ ("<" | "<=" | ">" | ">=")), args, .. } =
        contest.replace(&is_unset, &truth(false))
    else {
        return None;
    };
    let (operator, key, held) = match args[1].contains(symbol) {
        true => (operator, args[0].clone(), args[1].clone()),
        false => (mirrored(operator), args[1].clone(), args[0].clone()),
    };
    (unwidened(&held.replace(symbol, &value)) == unwidened(&key)).then_some(())?;
    let (greatest, filter) = (operator.starts_with('>'), all_of(&filters));
    let (start, walk, symbol) = (start.clone(), walk.clone(), symbol.clone());
    Some(Rc::new(move |range| {
        let contest = |i: &Expr| vec![walk.at(&filter, i), walk.at(&key, i)];
        if *unwidened(&held) == symbol && !has_sentinel {
            return range.fold(Fold::Extreme { greatest }, start.ty.clone(), |i| {
                [contest(i), vec![start.clone()]].concat()
            });
        }
        let beats_start = match has_sentinel {
            true => filter.clone(),
            false => and(&filter, &binary(operator, &key, &held.replace(&symbol, &start))),
        };
        let best = Fold::Best { greatest, last: operator.ends_with('=') != walk.descending };
        // Starting from the element just before the range is the same as including it.
        let before = minus(&range.from, &int(1));
        if is(&filter, true) && !walk.descending && walk.at(&value, &before) == start {
            return walk.at(&value, &Range::new(&before, &range.to).fold(best, LONG, contest));
        }
        let winner = walk.at(&value, &range.fold(best, walk.index().ty, contest));
        choice(&range.exists(|i| walk.at(&beats_start, i)), &winner, &start)
    }))
}

/// A variable that keeps what the last match gave it, or the first if it waits to be set.
fn matched(symbol: &Expr, start: &Expr, next: &Expr, walk: &Walk) -> Option<Form> {
    let (condition, value) = assignment(next, symbol)?;
    let is_unset = binary("==", symbol, start);
    let keeps_first = chain(&condition, "&&").contains(&is_unset);
    let condition =
        if keeps_first { condition.replace(&is_unset, &truth(true)) } else { condition };
    (!condition.contains(symbol)).then_some(())?;
    let (start, walk) = (start.clone(), walk.clone());
    Some(Rc::new(move |range| {
        let index = walk.first(range, &condition, walk.descending == keeps_first);
        let any = if is(&condition, true) {
            is_inhabited(range)
        } else {
            range.exists(|i| walk.at(&condition, i))
        };
        choice(&any, &walk.at(&value, &index), &start)
    }))
}
