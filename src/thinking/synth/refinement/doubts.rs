//! Tells a crash that a caller could well meet from one that only shows an unstated precondition.

use std::iter::successors;

use super::Refinement;
use crate::reading::scan::{Code, Literal, literals};
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::lexer::{self, Kind};
use crate::vocabulary::cpp::roles::Role;
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};
use crate::vocabulary::evidence::{Evidence, Fault, Symptom, Witness};
use crate::vocabulary::source;

/// An input is shrunk, so a number beyond this is one that the crash needs.
const LARGEST_ORDINARY: f64 = 4096.0;

impl Refinement<'_> {
    /// Takes back the crashes that are likelier a precondition that could not be named than a bug.
    pub(super) fn withhold_doubtful_crashes(&mut self, evidence: &Evidence) -> Option<String> {
        let mut reason = None;
        for crash in std::mem::take(&mut self.inference.crashes) {
            let Some(doubt) = self.doubt(&crash, evidence) else {
                self.inference.crashes.push(crash);
                continue;
            };
            reason = Some(format!("it {}, and {doubt}; write its `requires` by hand", crash.head));
            self.inference.doubted_crashes.push(crash);
        }
        reason
    }

    fn doubt(&self, crash: &Witness, evidence: &Evidence) -> Option<&'static str> {
        let (subject, Symptom::Crashed(fault)) = (self.subject, &crash.symptom) else {
            return None;
        };
        let says = |words: &str| crash.head.contains(words);
        let is_arithmetic = *fault == Fault::Undefined && !says("by zero");
        let is_overrun = says("out of bounds");
        Some(match fault {
            Fault::Memory if evidence.returned > 0 && self.proposer.has_unsized_buffer() => {
                "no parameter says how long its buffer must be"
            }
            Fault::Undefined if self.tested.refutes_a_range => {
                "the bounds that would prevent it turn away calls that its tests make"
            }
            _ if is_a_helper(subject) => "only its own file calls it",
            _ if set_up_of(&crash.code).any(has_extreme_number) => {
                "its set-up has an extreme number"
            }
            _ if is_arithmetic && (has_extreme_number(&crash.code) || !takes_text(subject)) => {
                "most arithmetic has such limits"
            }
            Fault::Assertion if !takes_text(subject) || !needs_only_text(&crash.code) => {
                "an assertion is mostly a demand on the caller"
            }
            Fault::Memory if is_overrun && has_array_of_unknown_size(subject) => {
                "the size that an array of its numbers needs is not known"
            }
            Fault::Memory if says("pointer") && has_pointers_to_fill_in(subject) => {
                "an input has pointers that the caller must fill in"
            }
            _ if takes_only_plain_values(subject) => return None,
            _ if takes_text(subject) && needs_only_text(&crash.code) => return None,
            _ => "its inputs may be in a state that callers avoid",
        })
    }
}

/// No header declares it, though its file has one, and the file calls it.
fn is_a_helper(subject: &Subject) -> bool {
    let function = subject.function;
    let is_own_header = |file: &String| source::is_header(file) && !file.starts_with('/');
    let elsewhere = subject
        .file
        .text
        .lines()
        .zip(1..)
        .filter(|(_, line)| !(function.first_line..=function.last_line).contains(line));
    !is_own_header(&function.file)
        && !function.declarations.iter().any(|it| is_own_header(&it.file))
        && subject.facts.includes.iter().any(is_own_header)
        && elsewhere.map(|(text, _)| text).any(|it| lexer::has_word(it, &function.short_name))
}

/// The statements before the call, but for those that give a variable a plain value.
fn set_up_of(input: &str) -> impl Iterator<Item = &str> {
    let is_plain = |line: &str| {
        line.split_once(" = ")
            .is_some_and(|(left, right)| !left.contains(['.', '[']) && !right.contains('('))
    };
    input.lines().rev().skip(1).filter(move |line| !is_plain(line))
}

fn has_extreme_number(code: &str) -> bool {
    let code = Code::new(code.into());
    let is_extreme = |literal: &Literal| match literal {
        Literal::Int(value) => value.abs() as f64 > LARGEST_ORDINARY,
        Literal::Float(value) => value.abs() > LARGEST_ORDINARY,
        Literal::Text(_) => false,
    };
    (0..code.tokens.len()).any(|at| code.at(at) == "numeric_limits")
        || literals::literals(&code, 0..code.tokens.len()).iter().any(is_extreme)
}

/// An input is shrunk, so a crash that comes with every text empty is about something else.
fn needs_only_text(code: &str) -> bool {
    let has_bytes = |line: &str| line.contains("char") && line.contains("]{");
    let sets_a_field = |line: &str| line.split_once(" = ").is_some_and(|it| it.0.contains('.'));
    let scanned = Code::new(code.into());
    let is_text = |it: &Literal| matches!(it, Literal::Text(text) if !text.is_empty());
    let has_text = literals::literals(&scanned, 0..scanned.tokens.len()).iter().any(is_text);
    (has_text || code.lines().any(has_bytes))
        && !has_extreme_number(code)
        && !code.lines().any(sets_a_field)
}

fn is_byte(ty: &Type) -> bool {
    matches!(ty.kind, TypeKind::Char { .. } | TypeKind::Int { bits: 8, .. } | TypeKind::Void)
}

/// Text and bytes come from outside, so a function has to cope with any.
pub(super) fn takes_text(subject: &Subject) -> bool {
    subject.function.params.iter().any(|param| match subject.facts.shape_of(param.ty.value()) {
        Some(Shape::String(_) | Shape::InputStream) => !param.ty.is_mutable_reference(),
        Some(Shape::View(element) | Shape::Sequence { element, .. }) => is_byte(element),
        _ => param.ty.pointee().is_some_and(|it| it.is_const && is_byte(it)),
    })
}

/// It has no count, or the count may be of groups, as of points with three numbers each.
fn has_array_of_unknown_size(subject: &Subject) -> bool {
    let function = subject.function;
    let lines = subject
        .file
        .text
        .lines()
        .take(function.last_line as usize)
        .skip(function.first_line as usize - 1);
    let code = Code::new(lines.collect::<Vec<_>>().join("\n").into());
    let has_stride = (1..code.tokens.len()).any(|at| {
        code.at(at) == "*" && [at - 1, at + 1].iter().any(|it| code.is(*it, Kind::Number))
    });
    function.params.iter().zip(&subject.roles).any(|(param, role)| {
        param.ty.pointee().is_some_and(|it| it.is_plain_number() && !is_byte(it))
            && (*role == Role::Value || has_stride)
    })
}

/// Those of its object, of its parameters, and of what those hold.
fn classes<'a>(subject: &Subject<'a>) -> impl Iterator<Item = &'a Class> {
    let Subject { facts, function, .. } = *subject;
    let plain = |ty: &'a Type| ty.pointee().unwrap_or(ty.value());
    let held = move |ty: &&'a Type| match facts.shape_of(ty)? {
        Shape::Sequence { element, .. } | Shape::Set { element, .. } => Some(plain(element)),
        Shape::Map { value, .. } => Some(plain(value)),
        Shape::View(it) | Shape::Optional(it) | Shape::SmartPointer(it) => Some(plain(it)),
        _ => None,
    };
    // A container may hold its own kind, as a JSON value does.
    let types =
        function.params.iter().flat_map(move |it| successors(Some(plain(&it.ty)), held).take(8));
    let receiver = facts.owner_of(function).filter(|_| function.kind == FunctionKind::Method);
    types.filter_map(|it| facts.class_of(it)).chain(receiver)
}

fn has_pointers_to_fill_in(subject: &Subject) -> bool {
    classes(subject).flat_map(|it| &it.fields).any(|it| it.is_public && it.ty.pointee().is_some())
}

/// Objects have states, and two enums may have to agree, in ways that no type tells.
fn takes_only_plain_values(subject: &Subject) -> bool {
    let function = subject.function;
    let enums = function.params.iter().filter(|it| it.ty.value().kind == TypeKind::Enum);
    function.kind != FunctionKind::Constructor
        && classes(subject).all(|it| it.is_system)
        && enums.count() <= 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_is_blamed_on_a_text_only_if_the_input_needs_nothing_else() {
        assert!(needs_only_text("std::string text(\"[[\");\nparse(text, 0);\n"));
        assert!(needs_only_text("const char* data = new char[2]{'[', '['};\nparse(data, 2);\n"));
        assert!(!needs_only_text("Job job{};\njob.name = \"a\";\nstart(job);\n"));
        assert!(!needs_only_text("std::string text(\"\");\nint tag = 0;\nadd(tag, text);\n"));
        assert!(!needs_only_text("std::string text(\"a\");\nint tag = 19000;\nadd(tag, text);\n"));
    }

    #[test]
    fn a_large_argument_is_fair_and_a_large_number_in_the_set_up_is_not() {
        let is_extreme = |input| set_up_of(input).any(has_extreme_number);
        assert!(!is_extreme("Buffer self(8);\nunsigned n = 4294967295u;\nself.skip(n);\n"));
        assert!(is_extreme("Buffer self(8);\nself.seek(4294967295u);\nself.get();\n"));
        assert!(is_extreme("Dot at{};\nat.x = std::numeric_limits<float>::infinity();\nf(at);\n"));
        assert!(!is_extreme("Text self(\"99999\");\nself.get();\n"));
    }
}
