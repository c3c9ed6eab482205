//! What constructors, assignments, swaps, setters and printers of value types usually promise.
//!
//! A type with no `==` costs its clause at the compiler, and a wrong guess falls to the fuzzer.

use super::describe::{same, same_or_unordered};
use super::outcomes::returns_its_object;
use super::phrase::Phraser;
use crate::reading::scan::Literal;
use crate::thinking::synth::code::read::{class_of, this};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, words};
use crate::vocabulary::cpp::types::Method;
use crate::vocabulary::expr::boolean::{all_of, and, implies, not, null, truth};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::sequence::{at, is_empty};
use crate::vocabulary::expr::ty::{INT, LONG, SIZE, Ty};
use crate::vocabulary::expr::{Expr, Op, Range, call, int, literal, method, name, node, now};

const MOST_COPIES: usize = 8;
const MOST_TEXTS: usize = 3;
const MOST_LABELS: usize = 8;
const LABELS_IN_A_CLAUSE: usize = 2;

pub fn of(phraser: &Phraser) -> Vec<Expr> {
    let subject = phraser.subject;
    [
        copies(subject, !returns_its_object(phraser)),
        texts(subject),
        printing(subject),
        room(subject),
        fillings(subject),
        spellings(subject),
    ]
    .concat()
}

/// That a C string which the call was given is kept by its object, or names what it finds.
fn texts(subject: &Subject) -> Vec<Expr> {
    let changed = subject.owner().filter(|_| !subject.function.is_const).map(this);
    let result = subject.result().map(|it| now(&it)).filter(|it| it.ty.is_pointer());
    let found = result.map(|it| (binary("!=", &it, &null()), at(&it, &int(0))));
    let given = subject.params.iter().filter(|it| subject.role(it) == Some(Role::CString));
    let mut formulas = Vec::new();
    for text in given.take(2) {
        let is_set = binary("!=", text, &null());
        let holders = changed.iter().map(|it| (truth(true), now(it))).chain(found.clone());
        for (is_there, holder) in holders {
            let is_same = |part: Expr| match &part.ty {
                Ty::Text => Some(binary("==", &part, text)),
                Ty::Pointer(to) if **to == Ty::Char => {
                    let order = call("std::strcmp", [part.clone(), text.clone()], INT);
                    Some(and(&binary("!=", &part, &null()), &binary("==", &order, &int(0))))
                }
                _ => None,
            };
            for fact in parts_of(subject, &holder).into_iter().filter_map(is_same).take(MOST_TEXTS)
            {
                formulas.push(implies(&is_there, &fact));
                formulas.extend(found.is_some().then(|| implies(&and(&is_there, &is_set), &fact)));
            }
        }
    }
    formulas
}

/// That a buffer is left all zero, or holds one value, or another buffer's.
fn fillings(subject: &Subject) -> Vec<Expr> {
    let params = || subject.function.params.iter().zip(&subject.params);
    let is_filled = |(param, pointer): &(&Param, &Expr)| {
        param.ty.pointee().is_some_and(|it| !it.is_const && it.is_scalar())
            && !subject.is_end(pointer)
    };
    let Some((_, buffer)) = params().find(is_filled) else { return Vec::new() };
    let others = || subject.params.iter().filter(|it| *it != buffer && !subject.is_end(it));
    let source = others().find(|it| it.ty == buffer.ty);
    let Some(length) = subject.extent(buffer).or_else(|| subject.extent(source?)) else {
        return Vec::new();
    };
    let holding = |value: &dyn Fn(&Expr) -> Expr| {
        Range::new(&int(0), &length).all(|i| same(&now(&at(buffer, i)), &value(i)))
    };
    let value = others().find(|it| it.ty == buffer.ty.element() && **it != length);
    let copy = source.map(|it| holding(&|i| node(Op::Old, [at(it, i)], it.ty.element())));
    let given = value.map(|it| holding(&|_| it.clone()));
    [copy, given, Some(holding(&|_| int(0)))].into_iter().flatten().collect()
}

/// That the text which it makes is a number that it was given, or holds it.
fn spellings(subject: &Subject) -> Vec<Expr> {
    let is_number = |it: &&Expr| {
        matches!(it.ty, Ty::Int { bits: 16.., .. }) && subject.role(it) == Some(Role::Value)
    };
    let Some(number) = subject.params.iter().find(is_number) else { return Vec::new() };
    let digits = call("std::to_string", [number.clone()], Ty::Text);
    if let Some(text) = subject.result().filter(|it| it.ty == Ty::Text).map(|it| now(&it)) {
        return vec![binary("==", &text, &digits), holds(&text, &digits)];
    }
    let in_buffer = |(param, buffer): (&Param, &Expr)| {
        param.ty.pointee().filter(|it| !it.is_const && buffer.ty.element() == Ty::Char)?;
        let length = method(&digits, "size", &[], SIZE);
        let fits = binary("<", &node(Op::Cast, [length], LONG), &subject.extent(buffer)?);
        Some(implies(&fits, &node(Op::Binary("=="), [now(buffer), digits.clone()], Ty::Bool)))
    };
    subject.function.params.iter().zip(&subject.params).filter_map(in_buffer).collect()
}

fn holds(text: &Expr, part: &Expr) -> Expr {
    let found = method(text, "find", std::slice::from_ref(part), SIZE);
    binary("!=", &found, &literal("std::string::npos", SIZE))
}

/// That a call which reserves leaves at least that much room.
fn room(subject: &Subject) -> Vec<Expr> {
    let (Some(owner), [wanted]) = (subject.owner(), &*subject.params) else { return Vec::new() };
    let has = |name: &str, any: [&str; 2]| words(name).iter().any(|it| any.contains(&it.as_str()));
    if !wanted.ty.is_integer() || !has(&subject.function.short_name, ["reserve", "rehash"]) {
        return Vec::new();
    }
    let at_least = |accessor: &Method| {
        let room =
            method(&this(owner), &accessor.name, &[], Ty::of(&accessor.result, subject.facts));
        binary(">=", &now(&room), wanted)
    };
    let tells_room =
        |it: &&Method| has(&it.name, ["capacity", "bucket"]) && !it.name.contains("max");
    owner.accessors().filter(tells_room).map(at_least).collect()
}

/// Each object that the call may change or makes, equal to another that it was given.
fn copies(subject: &Subject, with_the_result: bool) -> Vec<Expr> {
    let function = subject.function;
    let is_object =
        |value: &Expr| matches!(value.ty, Ty::Object(_) | Ty::Optional(_) | Ty::Tuple(_));
    // Each with whether the call may change it.
    let mut given: Vec<(Expr, bool)> = Vec::new();
    for (param, value) in function.params.iter().zip(&subject.params) {
        given.push(match param.ty.pointee() {
            Some(pointee) => (at(value, &int(0)), !pointee.is_const),
            // A container's own methods know it as an object.
            None if function.class.as_ref() == Some(&param.ty.value().spelling) => {
                let ty = Ty::Object(param.ty.value().spelling.as_str().into());
                (name(&param.name, ty), param.ty.is_mutable_reference())
            }
            None => (value.clone(), param.ty.is_mutable_reference()),
        });
    }
    let object = subject.owner().map(this);
    let mut made: Vec<Expr> = subject.result().filter(|_| with_the_result).into_iter().collect();
    match function.kind {
        FunctionKind::Constructor => made.extend(object),
        _ => given.extend(object.map(|object| (object, !function.is_const))),
    }
    made.extend(given.iter().filter(|(_, may_change)| *may_change).map(|(it, _)| it.clone()));
    let parts: Vec<Expr> = made.iter().flat_map(|whole| parts_of(subject, whole)).collect();
    let (mut formulas, mut unless_unordered) = (Vec::new(), Vec::new());
    for target in made.iter().chain(&parts).filter(|it| is_object(it)) {
        for (source, may_change) in
            given.iter().filter(|(it, _)| it.ty == target.ty && it != target)
        {
            let before = node(Op::Old, [source.clone()], source.ty.clone());
            let source = if *may_change { &before } else { source };
            formulas.push(same(&now(target), source));
            unless_unordered
                .extend(made.contains(target).then(|| same_or_unordered(&now(target), source)));
        }
    }
    formulas.truncate(MOST_COPIES);
    formulas.extend(unless_unordered.into_iter().take(2));
    formulas
}

fn parts_of(subject: &Subject, whole: &Expr) -> Vec<Expr> {
    let accessors = class_of(&whole.ty, subject.facts).into_iter().flat_map(|it| it.accessors());
    accessors.map(|it| method(whole, &it.name, &[], Ty::of(&it.result, subject.facts))).collect()
}

/// That something is written, and that the words which the function quotes are in it.
fn printing(subject: &Subject) -> Vec<Expr> {
    let Some(stream) = subject.params.iter().find(|it| it.ty == Ty::Stream) else {
        return Vec::new();
    };
    let written = now(&call("written", [stream.clone()], Ty::Text));
    let has = |text: &Literal| {
        let Literal::Text(bytes) = text else { return None };
        let text = std::str::from_utf8(bytes).ok().filter(|text| text.trim().len() > 1)?;
        text.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()).then_some(())?;
        Some(holds(&written, &literal(&format!("{text:?}"), Ty::Text)))
    };
    let labels = subject.body.definition.literals.iter().filter_map(has);
    let labels: Vec<Expr> = labels.take(MOST_LABELS).collect();
    let address = |of: &Expr| node(Op::Unary("&"), [of.clone()], Ty::Pointer(Ty::Stream.into()));
    let result = subject.result().filter(|it| it.ty == Ty::Stream);
    let handed_back = result.map(|it| binary("==", &address(&now(&it)), &address(stream)));
    let said = labels.chunks(LABELS_IN_A_CLAUSE).map(all_of).chain([not(&is_empty(&written))]);
    said.chain(handed_back).collect()
}
