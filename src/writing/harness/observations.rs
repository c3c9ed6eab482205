//! Chooses what is observed of one call: its result, what it may have changed, and later calls.

use minijinja::{Value, context};

use super::arguments::Argument;
use super::case::{self_name, variable};
use super::definitions::Definitions;
use super::render::{call, cg, quoted};
use super::{Entry, Fragment};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::model::Part;
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};

const RESULT: &str = "*cg_result.value";

pub fn of_the_call(
    out: &mut Definitions,
    number: usize,
    entry: &Entry,
    arguments: &[Argument],
    result_name: &str,
) -> Vec<Value> {
    let (facts, function) = (out.facts, &out.facts.functions[entry.trial.function]);
    let result =
        of_the_result(facts, function, entry.base, result_name).map(|it| (result_name, it));
    let changed =
        arguments.iter().filter_map(|it| Some((&*it.name, of_an_input(facts, function, it)?)));
    let kept = |(name, (ty, code)): (&str, (Type, String))| {
        let fragment = out.kept(Fragment::Observation(number, name.to_string()))?;
        out.see(&ty);
        Some(context! { code, fragment })
    };
    result.into_iter().chain(changed).filter_map(kept).collect()
}

fn of_the_result(
    facts: &Facts,
    function: &Function,
    base: Option<&Function>,
    name: &str,
) -> Option<(Type, String)> {
    if let (FunctionKind::Constructor, Some(owner)) = (function.kind, &function.class) {
        return Some((Type::class(owner), cg!(see[owner](quoted(name), RESULT))));
    }
    let result = function.result.value();
    let is_comparable = base.map(|base| base.result.value()).is_none_or(|old| {
        old.spelling == result.spelling || (old.is_plain_number() && result.is_plain_number())
    });
    let start = function.params.iter().find(|param| param.ty.value().spelling == result.spelling);
    let code = match (facts.shape_of(result), start) {
        _ if result.is_void() || !is_comparable => return None,
        // What it has inserted is seen through the argument that it came from.
        (Some(Shape::Inserter(_)), Some(_)) => return None,
        (Some(Shape::Iterator(_)), Some(start)) => {
            let distance = |from: &str, to| call("std::distance", &[], &[from, to]);
            let start = variable(function, &start.name);
            cg!(see(quoted(&distance(&start, name)), distance(&input(&start), RESULT)))
        }
        _ => cg!(see(quoted(name), RESULT)),
    };
    Some((result.clone(), code))
}

fn input(name: &str) -> String {
    format!("cg_inputs.{name}")
}

/// None if the call cannot change it.
fn of_an_input(facts: &Facts, function: &Function, argument: &Argument) -> Option<(Type, String)> {
    let Argument { position, name, spelling, is_block, .. } = argument;
    let whole = cg!(see(quoted(name), input(name)));
    let Some(ty) = position.map(|position| &function.params[position].ty) else {
        let is_unchanged = *name == self_name(function)
            && (function.is_const || function.kind == FunctionKind::Destructor);
        return (!is_unchanged).then(|| (Type::class(spelling), whole));
    };
    let is_handle = matches!(
        facts.shape_of(ty),
        Some(
            Shape::Inserter(_) | Shape::View(Type { is_const: false, .. }) | Shape::SmartPointer(_)
        )
    );
    let code = match ty.pointee() {
        Some(Type { kind: TypeKind::Function { .. }, .. }) => return None,
        _ if ty.is_mutable_reference() || is_handle && !facts.is_moved(ty) => whole,
        Some(to) if !to.is_const && *is_block => cg!(see_elements(quoted(name), input(name))),
        Some(to) if !to.is_const => whole,
        _ => return None,
    };
    Some((ty.clone(), code))
}

/// The object that later calls are made on in a comparison, if any.
pub fn followed(out: &mut Definitions, number: usize, function: &Function) -> Option<Value> {
    let object = match function.kind {
        FunctionKind::Constructor => RESULT.to_string(),
        FunctionKind::Method if !function.is_const && !function.is_rvalue_only => {
            input(&self_name(function))
        }
        _ => return None,
    };
    let owner = out.facts.owner_of(function).filter(|_| out.is_comparison())?;
    let model = out.models.of(owner);
    let is_refused = out.models.refusal(&owner.spelling, Part::Making).is_some();
    (model.steps.len() + model.queries.len() > 0 && !is_refused).then_some(())?;
    let fragment = out.kept(Fragment::Observation(number, "later calls".to_string()))?;
    out.step(&owner.spelling);
    Some(context! { object, fragment, type => &owner.spelling })
}
