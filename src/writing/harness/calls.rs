//! Writes the call of the function under test, on head and on base.

use super::arguments::pass;
use super::case::self_name;
use super::definitions::Definitions;
use super::fakes::fake;
use super::observations::is_text;
use super::render::{call, cg};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind, Param};
use crate::vocabulary::cpp::types::Type;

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
            let made = owner.filter(|it| it.is_abstract).map_or(class, |it| fake(out, it).name);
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

/// Head's variable, handed to base's parameter. Old callers passed values of the old type.
fn pass_to_base(facts: &Facts, old: &Type, new: &Type, variable: &str) -> String {
    let is_run = |ty: &Type| {
        ["std::vector<", "std::span<const "].iter().any(|it| ty.spelling.starts_with(it))
    };
    let (from, to) = (new.value(), old.value());
    let is_converted = from.spelling != to.spelling
        && !old.is_mutable_reference()
        && [Type::is_plain_number, is_text, is_run].iter().any(|is| is(from) && is(to));
    match is_converted {
        true => pass(facts, old, &cg!(converted[to.spelling](variable))),
        false => pass(facts, new, variable),
    }
}

/// Head's arguments in base's order: by name where the names survive, else by position.
pub fn base_arguments(
    facts: &Facts,
    base: &Function,
    params: &[Param],
    names: &[String],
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
            Some(source) => {
                arguments.push(pass_to_base(facts, &old.ty, &params[source].ty, &names[source]))
            }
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
