//! What constructors, assignments, swaps, setters and printers of value types usually promise.
//!
//! A type with no `==` costs its clause at the compiler, and a wrong guess falls to the fuzzer.

use super::describe::same;
use super::phrase::Phraser;
use crate::reading::scan::Literal;
use crate::thinking::synth::code::read::{class_of, this};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::Method;
use crate::vocabulary::expr::boolean::{all_of, not};
use crate::vocabulary::expr::number::binary;
use crate::vocabulary::expr::sequence::{at, is_empty};
use crate::vocabulary::expr::ty::{SIZE, Ty};
use crate::vocabulary::expr::{Expr, Op, call, int, literal, method, node, now};

const MOST_COPIES: usize = 8;
const MOST_LABELS: usize = 8;
const LABELS_IN_A_CLAUSE: usize = 2;

pub fn of(phraser: &Phraser) -> Vec<Expr> {
    [copies(phraser.subject), printing(phraser.subject), room(phraser.subject)].concat()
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
fn copies(subject: &Subject) -> Vec<Expr> {
    let function = subject.function;
    let is_object =
        |value: &Expr| matches!(value.ty, Ty::Object(_) | Ty::Optional(_) | Ty::Tuple(_));
    // Each with whether the call may change it.
    let mut given: Vec<(Expr, bool)> = Vec::new();
    for (param, value) in function.params.iter().zip(&subject.params) {
        given.push(match param.ty.pointee() {
            Some(pointee) => (at(value, &int(0)), !pointee.is_const),
            None => (value.clone(), param.ty.is_mutable_reference()),
        });
    }
    let object = subject.owner().map(this);
    let mut made: Vec<Expr> = subject.result().into_iter().collect();
    match function.kind {
        FunctionKind::Constructor => made.extend(object),
        _ => given.extend(object.map(|object| (object, !function.is_const))),
    }
    made.extend(given.iter().filter(|(_, may_change)| *may_change).map(|(it, _)| it.clone()));
    let parts: Vec<Expr> = made.iter().flat_map(|whole| parts_of(subject, whole)).collect();
    let mut formulas = Vec::new();
    for target in made.iter().chain(&parts).filter(|it| is_object(it)) {
        for (source, may_change) in
            given.iter().filter(|(it, _)| it.ty == target.ty && it != target)
        {
            let before = node(Op::Old, [source.clone()], source.ty.clone());
            formulas.push(same(&now(target), if *may_change { &before } else { source }));
        }
    }
    formulas.truncate(MOST_COPIES);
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
        let found = method(&written, "find", &[literal(&format!("{text:?}"), Ty::Text)], SIZE);
        Some(binary("!=", &found, &literal("std::string::npos", SIZE)))
    };
    let labels = subject.body.definition.literals.iter().filter_map(has);
    let labels: Vec<Expr> = labels.take(MOST_LABELS).collect();
    labels.chunks(LABELS_IN_A_CLAUSE).map(all_of).chain([not(&is_empty(&written))]).collect()
}
