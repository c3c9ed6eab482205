//! Writes a harness in the form that a user edits: a struct whose members are the inputs.

use minijinja::{Value, context};

use super::case::{receiver_type, self_name};
use super::render::render;
use crate::vocabulary::cpp::facts::{Facts, Function};
use crate::vocabulary::cpp::types::{Type, TypeKind};

/// With no edit, it makes each input on its own, as the generated harness would.
pub fn starter(function: &Function, facts: &Facts) -> String {
    let receiver = receiver_type(function).map(|ty| (self_name(function), ty));
    let params = function.params.iter().map(|param| (param.name.clone(), param.ty.value().clone()));
    let member = |(name, ty): (String, Type)| {
        let spelling = if ty.spelling.contains('(') {
            format!("std::decay_t<{}>", ty.spelling)
        } else {
            ty.spelling.clone()
        };
        let is_object = ty.kind == TypeKind::Class && facts.class_of(&ty).is_some();
        let declaration = format!("{spelling}{} {name}", if is_object { "&" } else { "" });
        context! { parameter => declaration.clone(), declaration, initializer => format!("{name}({name})") }
    };
    let members: Vec<Value> = receiver.into_iter().chain(params).map(member).collect();
    let words: String = function
        .name
        .replace("::", "_")
        .chars()
        .filter(|letter| letter.is_alphanumeric() || *letter == '_')
        .collect();
    render(
        "starter.hpp",
        context! { name => format!("{words}_harness"), signature => function.signature.clone(), function => function.name.clone(), members },
    )
}
