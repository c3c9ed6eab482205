//! Says, as a formula, that something the caller can see has a given symbolic value.

use crate::thinking::synth::code::read::class_of;
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::types::{Class, Shape};
use crate::vocabulary::expr::boolean::{
    all_of, and, any_of, approximate, cases, chain, implies, not, null, or, truth,
};
use crate::vocabulary::expr::number::{
    Linear, binary, constant, is_constant, minus, plus, unwidened,
};
use crate::vocabulary::expr::sequence::{self, at, contains, count, every, indices, size};
use crate::vocabulary::expr::ty::{INT, Ty};
use crate::vocabulary::expr::{Expr, Fold, Op, Range, call, int, literal, member, method, node};

use super::phrase::{LONGEST_CLAUSE, is_sayable};
use super::searches::{best, found};

/// A choice of at most this many nodes reads better as `?:` than as implications.
const SMALL_CHOICE: usize = 12;
/// A condition of this many characters leaves a clause little room for more.
const LONG_CONDITION: usize = LONGEST_CLAUSE - 60;

pub struct Describer<'a> {
    pub facts: &'a Facts,
}

impl Describer<'_> {
    /// The formulas that together say `target == value`.
    pub fn facts(&self, target: &Expr, value: &Expr) -> Vec<Expr> {
        let value = &match value.op {
            Op::Concat | Op::Over(Fold::Each { .. } | Fold::Fill, _) => {
                value.rewrite(&|it| (it.op == Op::Built).then(|| target.clone()))
            }
            _ => value.clone(),
        };
        let is_small = value.nodes() <= SMALL_CHOICE && is_sayable(value) && !value.ty.is_float();
        match (&value.op, &*value.args) {
            _ if target.ty == Ty::Bool && value.ty == Ty::Bool => truth_facts(target, value),
            (Op::Choice, _) if !(is_small && value.ty.is_scalar()) => self.by_cases(target, value),
            (Op::Store | Op::Over(Fold::Fill, _), _) => self.stored(target, value),
            (Op::Sorted { descending }, [inner]) => sorted(target, inner, *descending),
            (Op::Index, [whole, rank]) if matches!(whole.op, Op::Sorted { .. }) => {
                vec![has_rank(target, whole, rank)]
            }
            (Op::Concat, []) => vec![sequence::is_empty(target)],
            (Op::Concat | Op::One | Op::Over(Fold::Each { .. }, _), _) if !is_sayable(value) => {
                let whole = as_one_choice(value).map(|it| self.by_cases(target, &it));
                whole.unwrap_or_else(|| self.sequence(target, value))
            }
            (Op::Update(field), [before, inner]) => {
                let earlier = std::iter::successors(Some(before), |it| {
                    it.args.first().filter(|_| matches!(it.op, Op::Update(_)))
                });
                let mut fields = vec![(field, inner)];
                for update in earlier {
                    if let (Op::Update(field), [_, inner]) = (&update.op, &*update.args)
                        && fields.iter().all(|(later, _)| *later != field)
                    {
                        fields.insert(0, (field, inner));
                    }
                }
                fields
                    .iter()
                    .flat_map(|(field, it)| self.facts(&member(target, field, it.ty.clone()), it))
                    .collect()
            }
            (Op::Braces, parts) => self.fields(target, parts),
            (Op::New, [only]) if target.ty.element().is_scalar() => {
                vec![binary("|->", target, only)]
            }
            (Op::New, _) => vec![binary("|->", target, &anything())],
            _ => best(target, value)
                .or_else(|| found(target, value))
                .unwrap_or_else(|| vec![same(target, value)]),
        }
    }

    fn equals(&self, target: &Expr, value: &Expr) -> Expr {
        all_of(&self.facts(target, value))
    }

    fn by_cases(&self, target: &Expr, value: &Expr) -> Vec<Expr> {
        let cases = cases(value);
        let mut facts: Vec<Expr> = Vec::new();
        for (guard, leaf) in &cases {
            let parts = self.facts(target, leaf);
            match guard.width() + parts.iter().map(Expr::width).sum::<usize>() > LONG_CONDITION
                || !leaf.is_known()
            {
                true => facts.extend(parts.iter().map(|part| implies(guard, part))),
                false => facts.push(implies(guard, &all_of(&parts))),
            }
        }
        // Where the conditions are beyond reach or too long, the value still tells which of them held.
        let is_plain = |guard: &Expr| is_sayable(guard) && guard.width() < LONG_CONDITION;
        if !cases.iter().all(|(guard, _)| is_plain(guard))
            && cases.iter().all(|(_, leaf)| is_sayable(leaf))
        {
            facts.push(any_of(
                &cases.iter().map(|(_, leaf)| same(target, leaf)).collect::<Vec<_>>(),
            ));
            for (guard, leaf) in
                cases.iter().filter(|_| cases.iter().all(|(_, leaf)| is_constant(leaf)))
            {
                facts.extend(consequences(&same(target, leaf), guard));
            }
        }
        facts
    }

    fn fields(&self, target: &Expr, parts: &[Expr]) -> Vec<Expr> {
        let field = |index: usize| match &target.ty {
            Ty::Tuple(types) => Some(part_of(target, index, types.get(index)?.clone(), self.facts)),
            ty => {
                let field = class_of(ty, self.facts)?.fields.get(index)?;
                Some(member(target, &field.name, Ty::of(&field.ty, self.facts)))
            }
        };
        match (&target.ty, parts) {
            (Ty::Optional(_), []) => vec![not(&method(target, "has_value", &[], Ty::Bool))],
            (Ty::Optional(_), [only]) => vec![same(target, only)],
            _ => parts
                .iter()
                .enumerate()
                .filter_map(|(index, it)| Some(self.facts(&field(index)?, it)))
                .flatten()
                .collect(),
        }
    }

    fn sequence(&self, target: &Expr, value: &Expr) -> Vec<Expr> {
        let length = size(value);
        let mut facts = self.facts(&size(target), &length);
        if !target.ty.is_indexed() {
            return [facts, membership(target, value)].concat();
        }
        let mut offset = int(0);
        for part in sequence::parts(value) {
            // After a part of unknown length, the last ones can still be placed from the end.
            let end = plus(&offset, &size(&part));
            let start = if offset.is_known() {
                offset.clone()
            } else {
                minus(&size(target), &minus(&length, &offset))
            };
            facts.push(self.placed(target, &part, &start));
            offset = end;
        }
        if !facts.iter().all(is_sayable) {
            facts.extend(membership(target, value).into_iter().filter(is_sayable));
        }
        facts
    }

    /// The part lies in the target from this offset on.
    fn placed(&self, target: &Expr, part: &Expr, offset: &Expr) -> Expr {
        match (&part.op, &*part.args) {
            (Op::One, [element]) => self.equals(&at(target, offset), element),
            (Op::Concat, parts) => {
                let mut offset = offset.clone();
                let place = |part: &Expr| {
                    let fact = self.placed(target, part, &offset);
                    offset = plus(&offset, &size(part));
                    fact
                };
                all_of(&parts.iter().map(place).collect::<Vec<_>>())
            }
            (Op::Choice, [test, a, b]) => and(
                &implies(test, &self.placed(target, a, offset)),
                &implies(&not(test), &self.placed(target, b, offset)),
            ),
            (Op::Over(Fold::Each { descending }, variable), [from, to, inner]) => {
                let range = Range::new(from, to);
                range.all(|i| {
                    let passed =
                        range.before(i, *descending).sum(|j| size(&inner.at(*variable, j)));
                    self.placed(target, &inner.at(*variable, i), &plus(offset, &passed))
                })
            }
            _ if target.ty == Ty::Text => binary(
                "==",
                &method(target, "substr", &[offset.clone(), size(part)], Ty::Text),
                part,
            ),
            _ => indices(part).all(|i| self.equals(&at(target, &plus(offset, i)), &at(part, i))),
        }
    }

    /// What is stored last at an index stays there, and in a container all else is as before.
    fn stored(&self, target: &Expr, value: &Expr) -> Vec<Expr> {
        let mut facts = Vec::new();
        let mut later: Vec<Expr> = Vec::new();
        let (mut rest, mut is_framed) = (value, true);
        let is_untouched = |later: &[Expr], index: &Expr| {
            let differs = |other: &Expr| match Linear::difference(index, other).as_constant() {
                Some(distance) => truth(distance != 0),
                None => binary("!=", index, other),
            };
            all_of(&later.iter().map(differs).collect::<Vec<_>>())
        };
        loop {
            match (&rest.op, &*rest.args) {
                (Op::Store, [before, index, element]) => {
                    facts.insert(
                        0,
                        implies(&is_untouched(&later, index), &self.cell(target, index, element)),
                    );
                    later.push(index.clone());
                    rest = before;
                }
                (Op::Over(Fold::Fill, variable), [from, to, filter, index, element, before]) => {
                    let cells = Range::new(from, to).all(|i| {
                        let [filter, index, element] =
                            [filter, index, element].map(|it| it.at(*variable, i));
                        implies(
                            &and(&filter, &is_untouched(&later, &index)),
                            &self.cell(target, &index, &element),
                        )
                    });
                    facts.insert(0, separated(cells));
                    (rest, is_framed) = (before, false);
                }
                _ => break,
            }
        }
        if target.ty.is_indexed() {
            facts.splice(0..0, self.facts(&size(target), &size(rest)));
            let unchanged = |i: &Expr| {
                implies(&is_untouched(&later, i), &self.equals(&at(target, i), &at(rest, i)))
            };
            facts.extend(is_framed.then(|| indices(target).all(unchanged)));
        }
        facts
    }

    fn cell(&self, target: &Expr, index: &Expr, element: &Expr) -> Expr {
        let is_plain = !element.ty.is_float() || !is_computed(element);
        let is_scalar =
            target.ty.element().is_scalar() && is_sayable(element) && element.nodes() < 40;
        match target.ty.is_pointer() && is_scalar && is_plain {
            true => binary("|->", &address(target, index), element),
            false => self.equals(&at(target, index), element),
        }
    }
}

fn address(pointer: &Expr, index: &Expr) -> Expr {
    match constant(index) {
        Some(0) => pointer.clone(),
        _ => node(Op::Binary("+"), [pointer.clone(), index.clone()], pointer.ty.clone()),
    }
}

pub fn anything() -> Expr {
    literal("_", Ty::Unknown)
}

/// The cells from a pointer on are live.
pub fn block(pointer: &Expr, range: &Range) -> Expr {
    range.fold(Fold::Cells, Ty::Bool, |i| vec![binary("|->", &address(pointer, i), &anything())])
}

/// A text with one optional part reads better whole, once with it and once without.
fn as_one_choice(text: &Expr) -> Option<Expr> {
    let at = text.args.iter().position(|it| it.op == Op::Choice && text.op == Op::Concat)?;
    let [condition, a, b] = &*text.args[at].args else { return None };
    let [a, b] = [a, b].map(|part| {
        let parts = [&text.args[..at], std::slice::from_ref(part), &text.args[at + 1..]];
        sequence::concat(&parts.concat(), &text.ty)
    });
    let whole = node(Op::Choice, [condition.clone(), a, b], text.ty.clone());
    (text.ty == Ty::Text && whole.args.iter().all(is_sayable)).then_some(whole)
}

/// `FORALL` over cells is written `SEPFORALL`.
fn separated(cells: Expr) -> Expr {
    match (&cells.op, &*cells.args) {
        (Op::Over(Fold::All, variable), [_, _, body]) if body.op == Op::Binary("|->") => {
            Expr { op: Op::Over(Fold::Cells, *variable), ..cells }
        }
        _ => cells,
    }
}

fn truth_facts(target: &Expr, value: &Expr) -> Vec<Expr> {
    match constant(value) {
        Some(1) => vec![target.clone()],
        Some(_) => vec![not(target)],
        None if is_sayable(value) && value.width() < LONG_CONDITION => {
            vec![node(Op::Binary("=="), [target.clone(), value.clone()], Ty::Bool)]
        }
        None => [consequences(target, value), vec![implies(value, target)]].concat(),
    }
}

/// `premise ==> condition`, in as many pieces as keep each one readable.
fn consequences(premise: &Expr, condition: &Expr) -> Vec<Expr> {
    let mut pieces: Vec<Expr> = Vec::new();
    for part in chain(&approximate(condition, true, &is_sayable), "&&") {
        match pieces.last_mut().filter(|piece| piece.width() + part.width() < LONG_CONDITION / 2) {
            Some(piece) => *piece = and(piece, &part),
            None => pieces.push(part),
        }
    }
    pieces.iter().map(|piece| implies(premise, piece)).collect()
}

fn is_computed(value: &Expr) -> bool {
    matches!(unwidened(value).op, Op::Binary(_) | Op::Call(_) | Op::Cast | Op::Over(..))
        && !unwidened(value).ty.is_integer()
}

/// Equality as the type needs it: by content for C strings, and within rounding for floats.
pub fn same(target: &Expr, value: &Expr) -> Expr {
    let real = |function: &str, of: &Expr, ty: Ty| call(function, [of.clone()], ty);
    let equal = || node(Op::Binary("=="), [target.clone(), value.clone()], Ty::Bool);
    match &target.ty {
        Ty::Pointer(_) if sequence::is_string_literal(value) => {
            binary("==", &call("std::strcmp", [target.clone(), value.clone()], INT), &int(0))
        }
        // Only the sign of a three-way comparison is promised.
        _ if matches!(&value.op, Op::Call(name) if ["memcmp", "strcmp", "strncmp"].iter().any(|it| name.ends_with(it))) =>
        {
            let agree = |operator| {
                node(
                    Op::Binary("=="),
                    [target, value].map(|it| binary(operator, it, &int(0))),
                    Ty::Bool,
                )
            };
            and(&agree("<"), &agree(">"))
        }
        Ty::Pointer(_) if constant(value) == Some(0) => binary("==", target, &null()),
        Ty::Float { bits } if is_computed(value) => {
            let tolerance = literal(if *bits == 32 { "1e-5" } else { "1e-9" }, target.ty.clone());
            let error = real("std::abs", &binary("-", target, value), target.ty.clone());
            let scale = binary("+", &int(1), &real("std::abs", target, target.ty.clone()));
            implies(
                &real("std::isfinite", target, Ty::Bool),
                &binary("<=", &error, &binary("*", &tolerance, &scale)),
            )
        }
        Ty::Float { .. } if !is_constant(value) && unwidened(value).ty.is_float() => {
            or(&real("std::isnan", value, Ty::Bool), &equal())
        }
        Ty::Sequence(element) if element.is_float() && is_sayable(value) => {
            let elements = indices(target).all(|i| same(&at(target, i), &at(value, i)));
            and(&binary("==", &size(target), &size(value)), &elements)
        }
        _ => equal(),
    }
}

/// Whether it is an object that holds a floating-point number.
pub fn may_be_unordered(ty: &Ty, facts: &Facts) -> bool {
    const DEEPEST: u32 = 4;
    fn holds_one(ty: &Ty, facts: &Facts, depth: u32) -> bool {
        let fields = class_of(ty, facts).into_iter().flat_map(|it| &it.fields);
        let parts: Vec<Ty> = match ty {
            Ty::Tuple(parts) => parts.clone(),
            Ty::Sequence(it) | Ty::Collection(it) | Ty::Optional(it) | Ty::Array(it, _) => {
                vec![(**it).clone()]
            }
            _ => fields.map(|it| Ty::of(&it.ty, facts)).collect(),
        };
        parts.iter().any(|it| it.is_float() || (depth > 1 && holds_one(it, facts, depth - 1)))
    }
    matches!(ty, Ty::Object(_)) && holds_one(ty, facts, DEEPEST)
}

/// For a class with values like NaN, which equal nothing.
pub fn same_or_unordered(target: &Expr, value: &Expr) -> Expr {
    let is_unordered = node(Op::Binary("!="), [target.clone(), target.clone()], Ty::Bool);
    node(Op::Binary("||"), [same(target, value), is_unordered], Ty::Bool)
}

fn membership(target: &Expr, value: &Expr) -> Vec<Expr> {
    if target.ty.element().is_float() {
        return Vec::new();
    }
    vec![
        every(target, &|element| contains(value, element)),
        every(value, &|element| contains(target, element)),
    ]
}

pub fn in_order(of: &Expr, operator: &'static str) -> Expr {
    Range::new(&int(1), &size(of))
        .all(|i| not(&binary(operator, &at(of, &minus(i, &int(1))), &at(of, i))))
}

pub fn is_permutation(target: &Expr, of: &Expr) -> Expr {
    let copies = |whole: &Expr, element: &Expr| count(whole, &|it| binary("==", it, element));
    every(of, &|element| binary("==", &copies(target, element), &copies(of, element)))
}

/// The target is what sorting would put at this index.
fn has_rank(target: &Expr, sorted: &Expr, rank: &Expr) -> Expr {
    let (before, not_after) =
        if sorted.op == (Op::Sorted { descending: true }) { (">", ">=") } else { ("<", "<=") };
    let ahead = |operator| count(&sorted.args[0], &|it| binary(operator, it, target));
    and(&binary("<=", &ahead(before), rank), &binary("<", rank, &ahead(not_after)))
}

fn sorted(target: &Expr, inner: &Expr, descending: bool) -> Vec<Expr> {
    let order = in_order(target, if descending { "<" } else { ">" });
    let elements = if is_sayable(inner) {
        vec![is_permutation(target, inner)]
    } else {
        membership(target, inner)
    };
    [vec![binary("==", &size(target), &size(inner)), order], elements].concat()
}

/// A pair of the project's own may have no `std::get`.
pub fn part_of(tuple: &Expr, index: usize, ty: Ty, facts: &Facts) -> Expr {
    let is_look_alike = |class: &&Class| !class.is_system && matches!(class.shape, Shape::Tuple(_));
    let has_its_parts = |class: &Class| match (&class.shape, &tuple.ty) {
        (Shape::Tuple(parts), Ty::Tuple(types)) => {
            parts.iter().map(|part| Ty::of(part, facts)).eq(types.iter().cloned())
        }
        _ => false,
    };
    match ["first", "second"].get(index) {
        Some(name) if facts.classes.values().filter(is_look_alike).any(has_its_parts) => {
            member(tuple, name, ty)
        }
        _ => call(&format!("std::get<{index}>"), [tuple.clone()], ty),
    }
}
