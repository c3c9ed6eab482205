//! Strings and vectors as values: their size and elements, whatever they were put together from.

use super::boolean::{all_of, and, any_of, choice, implies, is, not, or, truth};
use super::number::{Linear, binary, constant, convert, minus, plus, span};
use super::ty::{SIZE, Ty};
use super::{Expr, Fold, Op, Range, call, int, literal, method, node, unknown};

/// Whether it is a recipe for a sequence, which no C++ expression spells.
pub fn is_symbolic(value: &Expr) -> bool {
    matches!(
        value.op,
        Op::Concat
            | Op::One
            | Op::Store
            | Op::Sorted { .. }
            | Op::Over(Fold::Each { .. } | Fold::Fill, _)
    )
}

pub fn empty(ty: &Ty) -> Expr {
    node(Op::Concat, [], ty.clone())
}

pub fn one(element: &Expr, ty: &Ty) -> Expr {
    node(Op::One, [convert(element, &ty.element())], ty.clone())
}

pub fn each(range: &Range, descending: bool, ty: &Ty, part: impl FnOnce(&Expr) -> Expr) -> Expr {
    range.fold(Fold::Each { descending }, ty.clone(), |index| vec![part(index)])
}

pub fn position(container: &Expr, offset: &Expr) -> Expr {
    let ty = Ty::Iterator(container.ty.element().into());
    node(Op::Position, [container.clone(), offset.clone()], ty)
}

/// The elements of `of` in a range of indices.
pub fn slice(of: &Expr, range: &Range, ty: &Ty) -> Expr {
    if constant(&range.from) == Some(0) && range.to == size(of) {
        return of.clone();
    }
    each(range, false, ty, |index| one(&at(of, index), ty))
}

pub fn reversed(of: &Expr) -> Expr {
    match of.op {
        Op::Sorted { descending } => {
            Expr { op: Op::Sorted { descending: !descending }, ..of.clone() }
        }
        _ => each(&indices(of), true, &of.ty, |index| one(&at(of, index), &of.ty)),
    }
}

pub fn is_string_literal(value: &Expr) -> bool {
    matches!(&value.op, Op::Literal(text) if text.starts_with('"'))
}

pub fn from_c_string(value: &Expr) -> Expr {
    match &value.op {
        Op::Literal(text) if text == "\"\"" => empty(&Ty::Text),
        _ if is_string_literal(value) => value.typed(Ty::Text),
        _ => call("std::string", [value.clone()], Ty::Text),
    }
}

pub fn parts(value: &Expr) -> Vec<Expr> {
    if value.op == Op::Concat { value.args.to_vec() } else { vec![value.clone()] }
}

/// Joins sequences. In a string, a character or a C string counts as one.
pub fn concat(pieces: &[Expr], ty: &Ty) -> Expr {
    let mut joined: Vec<Expr> = Vec::new();
    for piece in pieces {
        let piece = match &piece.ty {
            element if element.is_integer() && *ty == Ty::Text => one(piece, ty),
            _ => convert(piece, ty),
        };
        for part in parts(&piece) {
            match joined.last().and_then(|last| joined_literals(last, &part)) {
                Some(both) => *joined.last_mut().expect("it was just read") = both,
                None => joined.push(part),
            }
        }
    }
    match &*joined {
        [only] => only.clone(),
        _ => node(Op::Concat, joined, ty.clone()),
    }
}

fn plain_text(value: &Expr) -> Option<&str> {
    let Op::Literal(text) = &value.op else { return None };
    text.strip_prefix('"')?.strip_suffix('"').filter(|text| !text.contains(['\\', '"']))
}

/// Of a string literal, unless it gives a letter by its number.
fn letters_in(value: &Expr) -> Option<i128> {
    let Op::Literal(text) = &value.op else { return None };
    let mut bytes = text.strip_prefix('"')?.strip_suffix('"')?.bytes();
    let mut count = 0;
    while let Some(byte) = bytes.next() {
        let is_one =
            byte != b'\\' || bytes.next().is_some_and(|it| br#"abfnrtv\'"?"#.contains(&it));
        (is_one && byte != b'"').then_some(())?;
        count += 1;
    }
    Some(count)
}

fn joined_literals(a: &Expr, b: &Expr) -> Option<Expr> {
    Some(literal(&format!("\"{}{}\"", plain_text(a)?, plain_text(b)?), Ty::Text))
}

/// A choice between sequences that begin or end alike, with what they share said once.
pub fn factored(condition: &Expr, a: &Expr, b: &Expr) -> Option<Expr> {
    if a.op == Op::One && b.op == Op::One {
        return Some(one(&choice(condition, &a.args[0], &b.args[0]), &a.ty));
    }
    if a.op != Op::Concat && b.op != Op::Concat {
        return None;
    }
    let (left, right) = (parts(a), parts(b));
    let rest = |x: &[Expr], y: &[Expr]| choice(condition, &concat(x, &a.ty), &concat(y, &a.ty));
    match (&*left, &*right) {
        ([x, xs @ ..], [y, ys @ ..]) if x == y => Some(concat(&[x.clone(), rest(xs, ys)], &a.ty)),
        ([xs @ .., x], [ys @ .., y]) if x == y => Some(concat(&[rest(xs, ys), x.clone()], &a.ty)),
        _ => None,
    }
}

pub fn size(of: &Expr) -> Expr {
    match (&of.op, &*of.args) {
        (Op::One, _) => int(1),
        (Op::Concat, parts) => parts.iter().fold(int(0), |total, part| plus(&total, &size(part))),
        (Op::Choice, [test, a, b]) => choice(test, &size(a), &size(b)),
        (Op::Store | Op::Sorted { .. }, [inner, ..]) | (Op::Over(Fold::Fill, _), [.., inner]) => {
            size(inner)
        }
        (Op::Over(Fold::Each { .. }, variable), [from, to, part]) => {
            Range::new(from, to).sum(|index| size(&part.at(*variable, index)))
        }
        _ => match (&of.ty, letters_in(of)) {
            (Ty::Array(_, length), _) => int(i128::from(*length)),
            (_, Some(count)) => int(count),
            _ if is_string_literal(of) => call("std::strlen", [of.clone()], SIZE),
            _ => method(of, "size", &[], SIZE),
        },
    }
}

pub fn is_empty(of: &Expr) -> Expr {
    let length = size(of);
    match (&length.op, &*length.args) {
        (Op::Method(name), [inner]) if name == "size" => method(inner, "empty", &[], Ty::Bool),
        _ => binary("==", &length, &int(0)),
    }
}

/// What a quantifier ranges over to visit each element: indices, or else iterators.
pub fn indices(of: &Expr) -> Range {
    if matches!(of.ty, Ty::Collection(_)) {
        let end = |name| method(of, name, &[], Ty::Iterator(of.ty.element().into()));
        return Range::new(&end("begin"), &end("end"));
    }
    Range::new(&int(0), &size(of))
}

/// The element at an index, or at an iterator from [`indices`].
pub fn at(of: &Expr, index: &Expr) -> Expr {
    let element = of.ty.element();
    if matches!(index.ty, Ty::Iterator(_)) {
        return node(Op::Unary("*"), [index.clone()], element);
    }
    match (&of.op, &*of.args) {
        (Op::Position, [container, offset]) => at(container, &plus(offset, index)),
        (Op::Binary("+"), [base, offset]) if of.ty.is_pointer() => at(base, &plus(offset, index)),
        (Op::Binary("-"), [base, offset]) if of.ty.is_pointer() => at(base, &minus(index, offset)),
        (Op::Unary("&"), [place]) if constant(index) == Some(0) => place.clone(),
        (Op::One, [only]) => only.clone(),
        (Op::Choice, [test, a, b]) => choice(test, &at(a, index), &at(b, index)),
        (Op::Store, [before, stored, value]) => {
            match Linear::difference(index, stored).as_constant() {
                Some(0) => value.clone(),
                Some(_) => at(before, index),
                None => choice(&binary("==", index, stored), value, &at(before, index)),
            }
        }
        (Op::Concat, []) => unknown(element),
        (Op::Concat, [first, rest @ ..]) => {
            let (length, rest) = (size(first), concat(rest, &of.ty));
            let is_in_first = binary("<", index, &length);
            match is(&is_in_first, true) {
                true => at(first, index),
                false => {
                    choice(&is_in_first, &at(first, index), &at(&rest, &minus(index, &length)))
                }
            }
        }
        (Op::Over(Fold::Each { descending }, variable), [from, to, part]) if part.op == Op::One => {
            let source =
                if *descending { minus(&minus(to, &int(1)), index) } else { plus(from, index) };
            part.args[0].at(*variable, &source)
        }
        (Op::Over(Fold::Fill, variable), [from, to, filter, place, value, before])
            if place.op == Op::Bound(*variable) && !value.any(&|inner| inner.op == Op::Built) =>
        {
            let covers = constant(from) == Some(0) && *to == size(before);
            let inside = and(&binary("<=", from, index), &binary("<", index, to));
            let inside =
                and(&if covers { truth(true) } else { inside }, &filter.at(*variable, index));
            choice(&inside, &value.at(*variable, index), &at(before, index))
        }
        _ if matches!(of.ty, Ty::Iterator(_) | Ty::Optional(_)) && constant(index) == Some(0) => {
            node(Op::Unary("*"), [of.clone()], element)
        }
        _ => node(Op::Index, [of.clone(), index.clone()], element),
    }
}

/// Whether some element passes the test.
pub fn has(of: &Expr, test: &dyn Fn(&Expr) -> Expr) -> Expr {
    match (&of.op, &*of.args) {
        (Op::One, [only]) => test(only),
        (Op::Concat, parts) => {
            any_of(&parts.iter().map(|part| has(part, test)).collect::<Vec<_>>())
        }
        (Op::Choice, [condition, a, b]) => {
            or(&and(condition, &has(a, test)), &and(&not(condition), &has(b, test)))
        }
        (Op::Sorted { .. }, [inner]) => has(inner, test),
        (Op::Over(Fold::Each { .. }, variable), [from, to, part]) => {
            Range::new(from, to).exists(|index| has(&part.at(*variable, index), test))
        }
        _ => indices(of).exists(|index| test(&at(of, index))),
    }
}

/// Whether every element passes the test.
pub fn every(of: &Expr, test: &dyn Fn(&Expr) -> Expr) -> Expr {
    match (&of.op, &*of.args) {
        (Op::One, [only]) => test(only),
        (Op::Concat, parts) => {
            all_of(&parts.iter().map(|part| every(part, test)).collect::<Vec<_>>())
        }
        (Op::Choice, [condition, a, b]) => {
            and(&implies(condition, &every(a, test)), &implies(&not(condition), &every(b, test)))
        }
        (Op::Sorted { .. }, [inner]) => every(inner, test),
        (Op::Over(Fold::Each { .. }, variable), [from, to, part]) => {
            Range::new(from, to).all(|index| every(&part.at(*variable, index), test))
        }
        _ => indices(of).all(|index| test(&at(of, index))),
    }
}

/// How many elements pass the test.
pub fn count(of: &Expr, test: &dyn Fn(&Expr) -> Expr) -> Expr {
    match (&of.op, &*of.args) {
        (Op::One, [only]) => choice(&test(only), &int(1), &int(0)),
        (Op::Concat, parts) => {
            parts.iter().fold(int(0), |total, part| plus(&total, &count(part, test)))
        }
        (Op::Choice, [condition, a, b]) => choice(condition, &count(a, test), &count(b, test)),
        (Op::Sorted { .. }, [inner]) => count(inner, test),
        (Op::Over(Fold::Each { .. }, variable), [from, to, part]) => {
            Range::new(from, to).sum(|index| count(&part.at(*variable, index), test))
        }
        _ => indices(of).sum(|index| choice(&test(&at(of, index)), &int(1), &int(0))),
    }
}

pub fn contains(of: &Expr, value: &Expr) -> Expr {
    if is_string_literal(of) {
        let found = method(of, "find", std::slice::from_ref(value), SIZE);
        return binary("!=", &found, &literal("std::string::npos", SIZE));
    }
    has(of, &|element| binary("==", element, value))
}

pub fn equal(a: &Expr, b: &Expr) -> Option<Expr> {
    for (one, other) in [(a, b), (b, a)] {
        if one.op == Op::Concat && one.args.is_empty() {
            return Some(is_empty(other));
        }
    }
    if let (Some(a), Some(b)) = (spelled(a), spelled(b)) {
        return Some(node(Op::Binary("=="), [a, b], Ty::Bool));
    }
    let elements = indices(a).all(|index| binary("==", &at(a, index), &at(b, index)));
    (a.ty.is_indexed() && b.ty.is_indexed())
        .then(|| and(&binary("==", &size(a), &size(b)), &elements))
}

/// A C++ expression for a sequence, if it has one: a string made of a fixed number of pieces.
pub fn spelled(value: &Expr) -> Option<Expr> {
    match (&value.op, &*value.args) {
        _ if !is_symbolic(value) => Some(value.clone()),
        _ if value.ty != Ty::Text => None,
        (Op::One, [letter]) => Some(call("std::string", [int(1), letter.clone()], Ty::Text)),
        (Op::Concat, []) => Some(literal("\"\"", Ty::Text)),
        (Op::Concat, [first, rest @ ..]) => {
            let piece = |part: &Expr| match (&part.op, &*part.args) {
                (Op::One, [letter]) => Some(letter.clone()),
                (Op::Choice, _) => None,
                _ => spelled(part),
            };
            let start = spelled_as_object(&spelled(first).filter(|it| it.op != Op::Choice)?);
            rest.iter().try_fold(start, |text, part| {
                Some(node(Op::Binary("+"), [text, piece(part)?], Ty::Text))
            })
        }
        (Op::Over(Fold::Each { descending: false }, variable), [from, to, part])
            if part.op == Op::One
                && let (Op::Index, [source, index]) = (&part.args[0].op, &*part.args[0].args)
                && index.op == Op::Bound(*variable)
                && !source.uses(*variable)
                && source.ty.is_pointer() =>
        {
            let length = span(&Range::new(from, to));
            Some(call("std::string", [binary("+", source, from), length], Ty::Text))
        }
        _ => None,
    }
}

/// A string that methods can be called on.
pub fn spelled_as_object(text: &Expr) -> Expr {
    if is_string_literal(text) {
        call("std::string", [text.clone()], Ty::Text)
    } else {
        text.clone()
    }
}
