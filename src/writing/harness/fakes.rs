//! Writes a subclass of an interface. In a comparison it is a recording fake. Elsewhere it is a stub
//! that does nothing, since a contract may rest on what a real one would answer.

use minijinja::{Value, context};

use super::arguments::spell_passing;
use super::definitions::Definitions;
use super::render::render;
use crate::vocabulary::cpp::model::Start;
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Class, Method, Type, TypeKind};

pub struct Fake {
    pub name: String,
    /// The members that hold its answers.
    pub answers: Vec<Value>,
}

pub fn fake(out: &mut Definitions, class: &Class) -> Fake {
    let faked = if out.is_comparison() { out.models.faked(class) } else { Vec::new() };
    let prefix = if faked.is_empty() { "Stub_" } else { "Fake_" };
    let name = prefix.to_string() + &class.spelling.replace(|it: char| !it.is_alphanumeric(), "_");
    let (mut methods, mut answers) = (Vec::new(), Vec::new());
    let stub = out.member(&class.spelling, &Start::Stub(None).key());
    for (position, method) in class.methods.iter().enumerate() {
        let key = format!("faking {}", method.key());
        let is_faked = faked.iter().any(|it| std::ptr::eq(*it, method))
            && out.models.allows(&class.spelling, &key);
        if !is_faked && !method.is_pure {
            continue;
        }
        let fragment = if is_faked { out.member(&class.spelling, &key) } else { stub };
        let is_plain = method.name.chars().all(|it| it.is_alphanumeric() || it == '_');
        let is_first = class.methods[..position].iter().all(|it| it.name != method.name);
        let stem =
            if is_plain && is_first { method.name.clone() } else { format!("method{position}") };
        let result = &method.result;
        methods.push(context! {
            fragment,
            name => &method.name,
            params => method.params.iter().map(|it| it.ty.spelled()).collect::<Vec<_>>(),
            is_const => method.is_const,
            is_pure => method.is_pure,
            is_noexcept => method.is_noexcept || !is_faked,
            result => result.spelled(),
            referent => matches!(result.kind, TypeKind::Reference(_)).then(|| result.value().spelling.clone()),
            size => method.size_parameter(),
            faking => is_faked.then(|| faking(out, method, &stem, fragment, &mut answers)),
        });
    }
    let values = context! { name => &name, base => &class.spelling, methods, fragment => stub, answers => answers.clone(), is_fake => !faked.is_empty() };
    out.stubs.insert(name.clone(), render("fake.cpp", values));
    Fake { name, answers }
}

/// What a method records, and what it gives back through its result and its parameters.
fn faking(
    out: &mut Definitions,
    method: &Method,
    stem: &str,
    fragment: usize,
    answers: &mut Vec<Value>,
) -> Value {
    let (facts, result) = (out.facts, &method.result);
    let mut add = |out: &mut Definitions, ty: &Type, member: String| {
        out.make(ty);
        let spelled = spell_passing(facts, ty, "$0");
        answers.push(context! { member => &member, type => &ty.spelling, spelled, fragment });
        member
    };
    let (mut inputs, mut outputs, mut room, mut filled) = (Vec::new(), Vec::new(), None, None);
    for (position, (param, role)) in
        method.params.iter().zip(roles(&method.params, facts)).enumerate()
    {
        let member = format!("{stem}_{}_answers", param.name);
        let target =
            param.ty.pointee().or(param.ty.is_mutable_reference().then(|| param.ty.value()));
        let written = target.filter(|to| !to.is_const);
        let is_byte = |to: &Type| {
            matches!(
                to.kind,
                TypeKind::Void | TypeKind::Char { bits: 8 } | TypeKind::Int { bits: 8, .. }
            )
        };
        if let Role::Buffer { length } = role
            && method.params[length].ty.is_plain_number()
        {
            room = Some(length);
            if written.is_some_and(is_byte) && filled.is_none() {
                filled = Some((position, member));
                continue;
            }
            if param.ty.pointee().is_some_and(|to| to.is_const && is_byte(to)) {
                inputs.push(context! { position, length });
                continue;
            }
        }
        // `open(name, &file)` hands out an object, which may be another fake.
        let is_object = |to: &Type| {
            to.pointee().is_some_and(|it| facts.class_of(it).is_some()) && out.models.can_make(to)
        };
        match written {
            Some(to)
                if role == Role::Value
                    && (facts.is_simple(to) && !is_byte(to) || is_object(to)) =>
            {
                let member = add(out, to, member);
                outputs.push(
                    context! { position, member, is_pointer => param.ty.pointee().is_some() },
                );
            }
            // What it is to fill may hold anything until then.
            Some(_) if !result.is_void() => {}
            _ => {
                out.see(&param.ty);
                inputs.push(context! { position });
            }
        }
    }
    let class = facts.class_of(result);
    let is_stuck = class.is_some_and(|it| {
        it.is_abstract
            || it.shape.is_stream()
            || it.is_move_only && (method.is_const || result.value() != result)
    });
    let is_number = matches!(result.kind, TypeKind::Int { .. });
    let answer = (out.models.can_make(result) && !is_stuck)
        .then(|| add(out, result.value(), format!("{stem}_answers")));
    let filled = filled.map(|(position, member)| {
        answers.push(context! { member => &member, type => "std::string", spelled => "$0", fragment, is_bytes => true });
        context! { position, member }
    });
    context! { inputs, outputs, answer, filled, room, is_number, is_moved => facts.is_moved(result) }
}
