//! Facts about free functions, read from their text, so that the pure parts are tested without clang.

use super::code::read::children;
use crate::reading::scan::{self, Definition};
use crate::vocabulary::cpp::facts::{Facts, Function, Param};
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};
use crate::vocabulary::expr::ty::Ty;

pub const PATH: &str = "cases.cpp";

pub fn facts_of(source: &str) -> Facts {
    let mut facts = Facts::default();
    for definition in scan::outline(source).definitions {
        let function = function(source, definition, &mut facts);
        facts.functions.extend(function);
    }
    facts
}

fn function(source: &str, definition: Definition, facts: &mut Facts) -> Option<Function> {
    let text = &source[definition.span.clone()];
    let (result, _) = text.split_once(&definition.short_name)?;
    let tree = scan::parse(text);
    let mut declarator = tree.root_node().child(0)?;
    while declarator.child_by_field_name("parameters").is_none() {
        declarator =
            declarator.child_by_field_name("declarator").or_else(|| children(declarator).pop())?;
    }
    let param = |at: tree_sitter::Node| {
        let text = &text[at.byte_range()];
        let ty = text.trim_end_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
        Param { name: text[ty.len()..].into(), ty: declared(ty, facts), has_default: false }
    };
    Some(Function {
        params: children(declarator.child_by_field_name("parameters")?)
            .into_iter()
            .map(param)
            .collect(),
        result: declared(result.trim_start_matches("static "), facts),
        is_public: !result.starts_with("static "),
        name: definition.name,
        short_name: definition.short_name,
        file: PATH.into(),
        first_line: definition.first_line,
        last_line: definition.last_line,
        ..Function::default()
    })
}

fn declared(text: &str, facts: &mut Facts) -> Type {
    let text = text.trim();
    let around = |kind| Type { spelling: text.into(), is_const: false, kind };
    if let Some(inner) = text.strip_suffix('&') {
        return around(TypeKind::Reference(declared(inner, facts).into()));
    }
    if let Some(inner) = text.strip_suffix('*') {
        return around(TypeKind::Pointer(declared(inner, facts).into()));
    }
    Type { is_const: text.starts_with("const "), ..described(&Ty::named(text, facts), facts) }
}

fn described(ty: &Ty, facts: &mut Facts) -> Type {
    let spelling = format!("{ty:?}");
    let shape = match ty {
        Ty::Text => Some(Shape::String(described(&Ty::Char, facts))),
        Ty::Stream => Some(Shape::OutputStream),
        Ty::Tuple(parts) => {
            Some(Shape::Tuple(parts.iter().map(|it| described(it, facts)).collect()))
        }
        _ if ty.is_container() => Some(Shape::Sequence {
            element: described(&ty.element(), facts),
            indexed: ty.is_indexed(),
        }),
        _ => None,
    };
    let kind = match (ty, shape) {
        (_, Some(shape)) => {
            facts.classes.insert(
                spelling.clone(),
                Class { spelling: spelling.clone(), shape, ..Class::default() },
            );
            TypeKind::Class
        }
        (Ty::Bool, _) => TypeKind::Bool,
        (Ty::Char, _) => TypeKind::Char { bits: 8 },
        (Ty::Int { bits, signed }, _) => TypeKind::Int { bits: *bits, signed: *signed },
        (Ty::Float { bits }, _) => TypeKind::Float { bits: *bits },
        _ => TypeKind::Void,
    };
    Type { spelling, is_const: false, kind }
}
