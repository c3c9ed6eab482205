//! What the first run records of each call: the numbers that a caller can see, before and after.

use super::describe::part_of;
use super::outcomes::{outcomes, returns_its_object};
use super::phrase::{Phraser, is_sayable};
use super::ranges::{Bound, Quantity};
use crate::thinking::synth::code::read::{class_of, this};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::contract::ClauseKind;
use crate::vocabulary::cpp::facts::{Facts, FunctionKind};
use crate::vocabulary::cpp::model::observers::tells_storage;
use crate::vocabulary::cpp::roles::{Role, words};
use crate::vocabulary::cpp::types::{Class, Field, Shape, Type, TypeKind};
use crate::vocabulary::evidence::{Fault, Outcome, Sample, Value};
use crate::vocabulary::expr::sequence::{at, size};
use crate::vocabulary::expr::ty::{SIZE, Ty, unqualified};
use crate::vocabulary::expr::{Expr, Op, call, int, literal, member, method, node, now};
use crate::writing::harness::trial::Term;

const MOST_PARTS: usize = 8;
const MOST_INPUTS: usize = 14;
const MOST_OUTPUTS: usize = 12;
const MOST_BRANCHES: usize = 3;
const MOST_CONSTANTS: usize = 4;

/// Accessors with one of these words tell of the implementation, which a refactor may change.
const INTERNALS: &[&str] = &[
    "allocator",
    "bucket",
    "buckets",
    "capacity",
    "factor",
    "hash",
    "memory",
    "max",
    "to",
    "debug",
    "dump",
];

#[derive(Clone)]
pub struct Measure {
    /// As it is written in `ensures`.
    pub formula: Expr,
    /// Its place in a sample.
    pub column: usize,
    /// The names of its values, if it is an enum.
    pub enumerators: Vec<(String, i64)>,
    /// For a value on return: the input that is the same thing on entry.
    pub before: Option<usize>,
}

#[derive(Default)]
pub struct Measures {
    pub terms: Vec<Term>,
    pub inputs: Vec<Measure>,
    pub outputs: Vec<Measure>,
    pub branches: Vec<Measure>,
    /// Strings and other values that samples cannot hold: on entry, and on return.
    pub wholes: (Vec<Expr>, Vec<Expr>),
    /// Names that may be integer constants. The next column tells their type.
    constants: Vec<Measure>,
}

pub fn number(sample: &Sample, column: usize) -> Option<i128> {
    match sample.terms.get(column)? {
        Value::Int(value) => Some(*value),
        Value::Float(bits) => Some(i128::from(*bits)),
        Value::Missing => None,
    }
}

/// A part of a value, with its type if clang named one.
type Part<'a> = (Expr, Option<&'a Type>);

/// A handle shows only a pointer and a wrapper only another object, so those are looked into.
fn parts<'a>(value: &Expr, ty: &'a Type, subject: &'a Subject) -> Vec<Part<'a>> {
    let near = visible_parts(value, ty, subject, 1);
    let Some(class) = class_of(&value.ty, subject.facts).filter(|_| near.is_empty()) else {
        return near;
    };
    let far = visible_parts(value, ty, subject, 2).into_iter().take(MOST_PARTS / 2);
    far.chain(hidden_parts(value, class, subject.facts, 2)).collect()
}

fn visible_parts<'a>(
    value: &Expr,
    ty: &'a Type,
    subject: &'a Subject,
    depth: u32,
) -> Vec<Part<'a>> {
    let (ty, facts) = (ty.value(), subject.facts);
    let inner = |part: Expr, ty: &'a Type| {
        if depth > 0 { visible_parts(&part, ty, subject, depth - 1) } else { Vec::new() }
    };
    if let Some(number) = loaded(value, ty) {
        return vec![(number, None)];
    }
    match (&value.ty, facts.class_of(ty)) {
        (scalar, _) if scalar.is_scalar() || scalar.is_pointer() => vec![(value.clone(), Some(ty))],
        (container, _) if container.is_container() => {
            vec![(size(value), None), (value.clone(), None)]
        }
        (Ty::Optional(_), _) => vec![(method(value, "has_value", &[], Ty::Bool), None)],
        (Ty::Tuple(_), Some(class)) => {
            let Shape::Tuple(types) = &class.shape else { return Vec::new() };
            let part = |(index, ty)| inner(part_of(value, index, Ty::of(ty, facts), facts), ty);
            types.iter().enumerate().flat_map(part).collect()
        }
        (_, Some(Class { shape: Shape::SmartPointer(to), .. })) if depth > 0 => {
            vec![(method(value, "get", &[], Ty::Pointer(Ty::of(to, facts).into())), None)]
        }
        (Ty::Object(_), Some(class)) if depth > 0 => {
            let fields = class.fields.iter().filter(|it| it.is_public);
            let fields = fields.flat_map(|it| inner(field_of(value, it, facts), &it.ty));
            let mut accessors: Vec<_> = class.accessors().collect();
            accessors.retain(|it| {
                !words(&it.name).iter().any(|word| INTERNALS.contains(&word.as_str()))
                    && !tells_storage(facts, class, it)
                    && (depth > 1 || it.result.pointee().is_none())
            });
            accessors.dedup_by_key(|it| &it.name);
            let (named, said) = (words(&subject.function.short_name), subject.words());
            let shares = |name: &str, topic: &[String]| {
                words(name)
                    .iter()
                    .any(|word| word.len() > 2 && word != "get" && topic.contains(word))
            };
            accessors.sort_by_key(|it| {
                (!shares(&it.name, &named), !shares(&it.name, &said), it.returns_field.is_none())
            });
            let accessors = accessors.into_iter().flat_map(|it| {
                inner(method(value, &it.name, &[], Ty::of(&it.result, facts)), &it.result)
            });
            fields.chain(accessors).take(MOST_PARTS).collect()
        }
        _ => Vec::new(),
    }
}

fn field_of(object: &Expr, field: &Field, facts: &Facts) -> Expr {
    let value = member(object, &field.name, Ty::of(&field.ty, facts));
    match field.is_atomic {
        true => node(Op::CastTo(field.ty.spelling.clone()), [value.clone()], value.ty.clone()),
        false => value,
    }
}

/// The number in a `std::atomic`.
fn loaded(value: &Expr, ty: &Type) -> Option<Expr> {
    let inner = ty.spelling.strip_prefix("std::atomic<")?.strip_suffix('>')?;
    let inner = Some(Ty::named(inner, &Facts::default())).filter(Ty::is_scalar)?;
    Some(method(value, "load", &[], inner))
}

/// The numbers and pointers inside an object that shows a caller nothing.
fn hidden_parts<'a>(
    object: &Expr,
    class: &'a Class,
    facts: &'a Facts,
    depth: u32,
) -> Vec<Part<'a>> {
    let of_field = |field: &'a Field| {
        let part = field_of(object, field, facts);
        if let Some(number) = loaded(&part, &field.ty) {
            return vec![(number, None)];
        }
        match class_of(&part.ty, facts) {
            Some(inner) if depth > 0 && !inner.is_system => {
                hidden_parts(&part, inner, facts, depth - 1)
            }
            _ if part.ty.is_scalar() || part.ty.is_pointer() => vec![(part, Some(&field.ty))],
            _ => Vec::new(),
        }
    };
    class.fields.iter().filter(|_| !class.is_union).flat_map(of_field).take(MOST_PARTS).collect()
}

impl Measures {
    pub fn of(phraser: &Phraser) -> Measures {
        let (subject, function) = (phraser.subject, phraser.subject.function);
        let mut measures = Measures::default();
        if let Some(result) = subject.result().filter(|_| !returns_its_object(phraser)) {
            measures.watch(phraser, &result, &function.result, false, true);
            if let Some(pointee) = function
                .result
                .pointee()
                .filter(|it| it.kind == (TypeKind::Char { bits: 8 }) && it.is_const)
            {
                let length = call("std::strlen", [result], SIZE);
                measures.watch(phraser, &length, pointee, false, true);
            }
        }
        for (param, value) in function.params.iter().zip(&subject.params) {
            measures.watch(phraser, value, &param.ty, true, param.ty.is_mutable_reference());
            match (param.ty.pointee(), subject.role(value)) {
                (Some(pointee), Some(Role::CString)) => {
                    measures.watch(
                        phraser,
                        &call("std::strlen", [value.clone()], SIZE),
                        pointee,
                        true,
                        false,
                    );
                }
                (Some(pointee), Some(Role::Value)) => {
                    measures.watch(phraser, &at(value, &int(0)), pointee, true, !pointee.is_const)
                }
                _ => {}
            }
        }
        if let Some(owner) = subject.owner() {
            let ty =
                Type { spelling: owner.spelling.clone(), is_const: false, kind: TypeKind::Class };
            let this = this(owner);
            measures.watch(
                phraser,
                &this,
                &ty,
                function.kind == FunctionKind::Method,
                !function.is_const,
            );
        }
        let is_telling =
            |it: &&Expr| it.is_closed() && is_sayable(it) && it.nodes() < 16 && it.ty == Ty::Bool;
        for branch in phraser.summary.branches.iter().filter(is_telling).take(MOST_BRANCHES) {
            let measure = measures.column(phraser, branch, false);
            measures.branches.extend(measure);
        }
        measures.watch_constants(phraser);
        measures
    }

    fn watch(
        &mut self,
        phraser: &Phraser,
        value: &Expr,
        ty: &Type,
        on_entry: bool,
        on_return: bool,
    ) {
        let facts = phraser.subject.facts;
        for (part, ty) in parts(value, ty, phraser.subject) {
            let before = if on_return {
                node(Op::Old, [part.clone()], part.ty.clone())
            } else {
                part.clone()
            };
            if part.ty.is_container() {
                self.wholes.0.extend(on_entry.then_some(before));
                self.wholes.1.extend(on_return.then(|| now(&part)));
                continue;
            }
            let enumerators = ty
                .and_then(|it| facts.enums.get(&it.spelling))
                .map(|it| it.enumerators.clone())
                .unwrap_or_default();
            let input = (on_entry && self.inputs.len() < MOST_INPUTS)
                .then(|| self.column(phraser, &part, false))
                .flatten();
            let position = input.as_ref().map(|_| self.inputs.len());
            self.inputs.extend(input.map(|it| Measure {
                formula: before,
                enumerators: enumerators.clone(),
                ..it
            }));
            let output = (on_return && self.outputs.len() < MOST_OUTPUTS)
                .then(|| self.column(phraser, &now(&part), true))
                .flatten();
            self.outputs.extend(output.map(|it| Measure { before: position, enumerators, ..it }));
        }
    }

    fn column(&mut self, phraser: &Phraser, formula: &Expr, on_return: bool) -> Option<Measure> {
        let kind = if on_return { ClauseKind::Ensures } else { ClauseKind::Requires };
        let (clause, _) = phraser.clause(kind, formula)?;
        self.terms.push(Term { expression: clause.text, on_return });
        Some(Measure {
            formula: formula.clone(),
            column: self.terms.len() - 1,
            enumerators: Vec::new(),
            before: None,
        })
    }

    fn watch_constants(&mut self, phraser: &Phraser) {
        let subject = phraser.subject;
        let scoped = subject
            .facts
            .owner_of(subject.function)
            .into_iter()
            .flat_map(|class| &class.scoped_names);
        let is_known = |name: &str| {
            subject.facts.globals.contains(name) || scoped.clone().any(|it| it.0 == name)
        };
        let mut names: Vec<Expr> = Vec::new();
        for (_, value) in outcomes(phraser) {
            value.visit(&mut |inner| {
                let operands = inner
                    .args
                    .iter()
                    .filter(|_| matches!(inner.op, Op::Binary(_) | Op::Choice | Op::Cast));
                for operand in operands.chain((*inner == value).then_some(inner)) {
                    let is_global =
                        matches!(&operand.op, Op::Name(name) if is_known(unqualified(name)));
                    if is_global && !subject.params.contains(operand) && !names.contains(operand) {
                        names.push(operand.clone());
                    }
                }
            });
        }
        for name in names.iter().take(MOST_CONSTANTS) {
            let (Op::Name(text), Some(measure)) = (&name.op, self.column(phraser, name, false))
            else {
                continue;
            };
            let is = |quality: &str| format!("std::is_{quality}<decltype({text})>::value");
            let expression = format!(
                "{} && {} ? int(sizeof({text})) * ({} ? -1 : 1) : 0",
                is("const"),
                is("integral"),
                is("signed")
            );
            self.terms.push(Term { expression, on_return: false });
            self.constants.push(measure);
        }
    }

    /// Each name that is an integer constant, and a literal of its value and type.
    pub fn constants(&self, samples: &[Sample]) -> Vec<(Expr, Expr)> {
        let literal_of = |it: &Measure| {
            let (value, bytes) = samples
                .iter()
                .find_map(|sample| number(sample, it.column).zip(number(sample, it.column + 1)))?;
            let ty = Ty::Int { bits: u32::try_from(bytes.abs() * 8).ok()?, signed: bytes < 0 };
            match bytes {
                4 => Some(literal(&format!("{value}u"), ty)),
                8 => Some(literal(&format!("{value}ul"), ty)),
                -8 if value >= 0 => Some(literal(&format!("{value}L"), ty)),
                -4 | -2 | 2 => Some(int(value)),
                _ => None,
            }
        };
        self.constants.iter().filter_map(|it| Some((it.formula.clone(), literal_of(it)?))).collect()
    }

    /// Where a parameter's good values end and the very next one crashes.
    pub fn edges(&self, samples: &[Sample]) -> Vec<Bound> {
        let mut edges = Vec::new();
        for input in self.inputs.iter().filter(|it| {
            matches!((&it.formula.op, &it.formula.ty), (Op::Name(_), Ty::Int { bits: 16.., .. }))
        }) {
            let values = |crashed: bool| {
                let alike = samples
                    .iter()
                    .filter(move |it| matches!(it.outcome, Outcome::Crashed(_)) == crashed);
                alike.filter_map(|sample| number(sample, input.column))
            };
            let is_edge = |value: &i128, step: i128| {
                // An assertion draws its line on purpose, however far out.
                let is_asserted = |sample: &Sample| {
                    sample.outcome == Outcome::Crashed(Fault::Assertion)
                        && number(sample, input.column) == Some(value + step)
                };
                value.abs() > 1
                    && (value.abs() < 100_000 || samples.iter().any(is_asserted))
                    && values(true).any(|it| it == value + step)
            };
            let quantity = Quantity::Number(input.formula.clone());
            let high = values(false).max().filter(|it| is_edge(it, 1));
            let low = values(false).min().filter(|it| is_edge(it, -1));
            edges.extend(high.map(|_| Bound { quantity: quantity.clone(), low: None, high }));
            edges.extend(low.map(|_| Bound { quantity, low, high: None }));
        }
        edges
    }
}
