//! Writes the call of the function under test, on head and on base.

use super::Generator;
use super::case::self_name;
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param};

impl Generator<'_> {
    /// A call of `callee` on the inputs of `function`. The two differ only on the base side.
    pub fn call_of(
        &mut self,
        callee: &Function,
        function: &Function,
        arguments: &[String],
        is_for_people: bool,
    ) -> String {
        let own: Vec<&str> = callee
            .template_args
            .iter()
            .filter(|each| each.is_own)
            .map(|each| each.value.as_str())
            .collect();
        let is_deduced = own.is_empty() || callee.short_name.starts_with("operator ");
        let name = if is_deduced {
            callee.short_name.clone()
        } else {
            format!("{} <{}>", callee.short_name, own.join(", "))
        };
        let name =
            if callee.short_name.ends_with('<') { name } else { name.replacen(" <", "<", 1) };
        let class = callee.class.clone().unwrap_or_default();
        let arguments = arguments.join(", ");
        let object = self_name(function);
        match callee.kind {
            FunctionKind::Free if callee.is_found_by_arguments => format!("{name}({arguments})"),
            FunctionKind::Free => {
                let path = callee.namespaces.prefix();
                format!("{}{path}{name}({arguments})", if is_for_people { "" } else { "::" })
            }
            FunctionKind::StaticMethod => format!("{class}::{name}({arguments})"),
            FunctionKind::Constructor => {
                match self.facts.owner_of(function).filter(|owner| owner.is_abstract) {
                    Some(owner) => format!("{}({arguments})", self.stub(owner)),
                    None => format!("{class}({arguments})"),
                }
            }
            FunctionKind::Destructor if is_for_people => {
                format!("(void){object} /* is destroyed here */")
            }
            FunctionKind::Destructor => format!("cg::end_life({object})"),
            FunctionKind::Method => {
                let methods =
                    self.facts.owner_of(function).into_iter().flat_map(|owner| &owner.methods);
                let has_twin = methods
                    .filter(|each| each.name == callee.short_name)
                    .any(|each| !each.is_const);
                let object = match () {
                    () if callee.is_rvalue_only => format!("std::move({object})"),
                    () if callee.is_const && (has_twin || !is_for_people) => {
                        format!("std::as_const({object})")
                    }
                    () => object,
                };
                // The object may be of a subclass, and it is this definition that is under test.
                let is_hidden = self
                    .facts
                    .owner_of(function)
                    .is_some_and(|owner| !owner.subclasses.is_empty() || owner.is_abstract);
                let qualifier = if callee.is_virtual && (is_hidden || !is_for_people) {
                    format!("{class}::")
                } else {
                    String::new()
                };
                format!("{object}.{qualifier}{name}({arguments})")
            }
        }
    }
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
