//! In a comparison, lets an argument come from an earlier one: as its handle or a position in it,
//! or, where the function allows it, as the same object or a view into it.

use minijinja::{Value, context};

use super::Fragment;
use super::arguments::{Argument, Call};
use super::definitions::Definitions;
use super::refusals::conditions;
use super::render::render;
use crate::vocabulary::cpp::facts::{Function, Param};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};

/// What `base` allowed is what its callers may do.
pub fn relate(
    out: &mut Definitions,
    arguments: &mut [Argument],
    params: &[Param],
    base: &Function,
) {
    let roles = roles(params, out.facts);
    let stands_alone = |it: &&Argument| {
        it.position.is_none_or(|at| matches!(roles[at], Role::Value | Role::CString))
    };
    for later in 1..arguments.len() {
        let Some(wanted) = Some(&arguments[later]).filter(stands_alone).and_then(|it| it.position)
        else {
            continue;
        };
        let was_copied = |old: &Param| {
            old.ty.pointee().is_none()
                && !matches!(old.ty.kind, TypeKind::Reference(_))
                && !matches!(out.facts.shape_of(&old.ty), Some(Shape::View(_)))
                && old.ty.spelling != params[wanted].ty.spelling
        };
        // Any part of another argument could be passed for what base took a copy of.
        let may_alias = base.effects.allows_aliasing
            || base.params.len() == params.len() && was_copied(&base.params[wanted]);
        let wanted = &params[wanted].ty;
        let mut ways = Vec::new();
        for earlier in arguments[..later]
            .iter()
            .filter(stands_alone)
            .filter(|_| !out.facts.is_moved(wanted))
            .collect::<Vec<_>>()
        {
            let object = Type::class(&earlier.spelling);
            let ty = earlier.position.map_or(&object, |at| &params[at].ty);
            // The function gets a copy of what it takes by value.
            if earlier.position.is_none()
                || ty.pointee().is_some()
                || matches!(ty.kind, TypeKind::Reference(_))
            {
                ways.extend(from(out, &earlier.name, ty, wanted, may_alias));
            }
        }
        if !ways.is_empty() {
            let Argument { code, spelling, .. } = &mut arguments[later];
            let target = wanted.pointee().unwrap_or(wanted.value());
            let values = context! { ways, otherwise => &*code, type => &*spelling, target => &target.spelling, is_pointer => wanted.pointee().is_some() };
            *code = render("relations.cpp", values).trim().to_string();
        }
    }
}

/// The ways to get a value of the wanted type from the variable `name`.
fn from(
    out: &mut Definitions,
    name: &str,
    ty: &Type,
    wanted: &Type,
    may_alias: bool,
) -> Vec<Value> {
    let facts = out.facts;
    let (object, target) =
        (ty.pointee().unwrap_or(ty.value()), wanted.pointee().unwrap_or(wanted.value()));
    let (code, spelled) = match ty.pointee() {
        Some(_) => (format!("(*cg::adopt({name}))"), format!("(*{name})")),
        None => (name.to_string(), name.to_string()),
    };
    let mut ways = Vec::new();
    let mut add = |out: &mut Definitions, key: &str, how: Value| {
        let fragment = Fragment::member(&object.spelling, &format!("{key} as {}", wanted.spelling));
        ways.extend(
            out.kept(fragment)
                .map(|fragment| context! { fragment, how, code => &code, spelled => &spelled }),
        );
    };
    let is_indirect = wanted.pointee().is_some_and(|to| to.kind == TypeKind::Class)
        || matches!(wanted.kind, TypeKind::Reference(_));
    if may_alias && is_indirect && object.spelling == target.spelling {
        add(out, "itself", context! { gives => "itself" });
    }
    let is_text = wanted.spelling == "const char *"
        || matches!(facts.shape_of(wanted), Some(Shape::View(it)) if it.spelling == "char" && it.is_const);
    if may_alias && is_text && object.spelling == "std::string" {
        add(out, "a view", context! { gives => "view" });
    }
    if let Some(Shape::Sequence { element, .. } | Shape::FixedArray(element)) =
        facts.shape_of(object)
        && may_alias
        && matches!(wanted.kind, TypeKind::Reference(_))
        && element.spelling == target.spelling
    {
        add(out, "an element", context! { gives => "element" });
    }
    if matches!(facts.shape_of(wanted), Some(Shape::Iterator(of)) if of.spelling == object.spelling)
    {
        add(out, "a position", context! { gives => "position" });
    }
    let Some(owner) = facts.class_of(object) else { return ways };
    for method in out.models.sources(owner, wanted, may_alias) {
        let mut call = Call::new(out, &method.params, None, false);
        call.conditions = conditions(owner, method, call.passed.len(), Some(&code));
        let gives = match method.result.kind {
            TypeKind::Pointer(_) => "pointer",
            TypeKind::Reference(_) => "reference",
            _ => "value",
        };
        let how = context! { gives, method => &method.name, call => call.value(), repeats => !method.is_const && gives != "value" };
        add(out, &method.key(), how);
    }
    ways
}
