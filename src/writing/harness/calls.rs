//! Writes the call of the function under test, on head and on base.

use super::case::self_name;
use super::definitions::Definitions;
use super::render::call;
use super::stubs::stub;
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param};

/// A call of `callee` on the inputs of `function`. The two differ only on the base side.
pub fn call_of(
    out: &mut Definitions,
    callee: &Function,
    function: &Function,
    arguments: &[String],
    is_for_people: bool,
) -> String {
    let (owner, object) = (out.facts.owner_of(function), self_name(function));
    let (class, name) = (callee.class.clone().unwrap_or_default(), &callee.short_name);
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let scope = match callee.kind {
        FunctionKind::Free if callee.is_found_by_arguments => String::new(),
        FunctionKind::Free if is_for_people => callee.namespaces.prefix(),
        FunctionKind::Free => "::".to_string() + &callee.namespaces.prefix(),
        FunctionKind::StaticMethod => class + "::",
        FunctionKind::Constructor => {
            let made = owner.filter(|it| it.is_abstract).map_or(class, |it| stub(out, it));
            return call(&made, &[], &arguments);
        }
        FunctionKind::Destructor if is_for_people => {
            return format!("(void){object} /* is destroyed here */");
        }
        FunctionKind::Destructor => return call("cg::end_life", &[], &[&object]),
        FunctionKind::Method => {
            let mut methods = owner.into_iter().flat_map(|owner| &owner.methods);
            let has_twin = methods.any(|each| each.name == *name && !each.is_const);
            let object = match callee.is_const && (has_twin || !is_for_people) {
                _ if callee.is_rvalue_only => call("std::move", &[], &[&object]),
                true => call("std::as_const", &[], &[&object]),
                false => object,
            };
            // The object may be of a subclass, and it is this definition that is under test.
            let is_hidden = owner.is_some_and(|it| !it.subclasses.is_empty() || it.is_abstract);
            let is_qualified = callee.is_virtual && (is_hidden || !is_for_people);
            object + "." + &if is_qualified { class + "::" } else { String::new() }
        }
    };
    let own = callee.template_args.iter().filter(|it| it.is_own && !name.starts_with("operator "));
    let own: Vec<&str> = own.map(|each| each.value.as_str()).collect();
    let gap = if name.ends_with('<') && !own.is_empty() { " " } else { "" };
    call(&(scope + name + gap), &own, &arguments)
}

/// Head's arguments in base's order: by name where the names survive, else by position.
pub fn base_arguments(
    base: &Function,
    params: &[Param],
    passed: &[String],
) -> Result<Vec<String>, String> {
    let by_name: Vec<Option<usize>> =
        base.params.iter().map(|old| params.iter().position(|new| new.name == old.name)).collect();
    let has_same_types = base.params.len() >= params.len()
        && base.params.iter().zip(params).all(|(old, new)| old.ty == new.ty);
    let mut arguments = Vec::new();
    for (position, old) in base.params.iter().enumerate() {
        let is_free = position < params.len() && !by_name.contains(&Some(position));
        let is_reordered = by_name.iter().take(params.len()).all(Option::is_some);
        let source = if has_same_types && !is_reordered {
            Some(position).filter(|at| *at < params.len())
        } else {
            by_name[position].or(is_free.then_some(position))
        };
        match source {
            Some(source) => arguments.push(passed[source].clone()),
            None if old.has_default => break,
            None => {
                return Err(format!(
                    "it cannot be compared with base, which takes `{}` too",
                    old.name
                ));
            }
        }
    }
    match params.get(arguments.len()) {
        Some(added) => {
            Err(format!("it cannot be compared with base, which takes no `{}`", added.name))
        }
        None => Ok(arguments),
    }
}
