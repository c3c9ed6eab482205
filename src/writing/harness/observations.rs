//! Chooses what is observed of one call: its result, what it may have changed, and later calls.

use minijinja::{Value, context};

use super::arguments::Argument;
use super::case::{self_name, variable};
use super::definitions::Definitions;
use super::render::{call, cg, quoted};
use super::{Entry, Fragment, Layout};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::model::Part;
use crate::vocabulary::cpp::types::{Class, Shape, Type, TypeKind};

const RESULT: &str = "*cg_result.value";

pub fn of_the_call(
    out: &mut Definitions,
    number: usize,
    entry: &Entry,
    arguments: &[Argument],
    expects_exceptions: bool,
    layout: &mut Layout,
) -> Vec<Value> {
    let (facts, function) = (out.facts, &out.facts.functions[entry.trial.function]);
    let name = &layout.result_name;
    let result =
        match entry.base.filter(|base| !are_alike(base.result.value(), function.result.value())) {
            None => of_the_result(facts, function, name),
            Some(base) if [base, function].iter().all(|it| is_text(it.result.value())) => {
                Some((Type::default(), cg!(see_as_string(quoted(name), RESULT))))
            }
            Some(_) => {
                layout.unobserved.push("the result: its type has changed".to_string());
                None
            }
        };
    let changed = arguments.iter().filter_map(|it| {
        // After a throw an argument may be half written, unless the function promises otherwise.
        let outlasts_a_throw = it.position.is_none() || expects_exceptions;
        Some((&it.name, outlasts_a_throw, of_an_input(facts, function, it)?))
    });
    let mut observations = Vec::new();
    for (name, is_state, (ty, code)) in
        result.map(|it| (name, false, it)).into_iter().chain(changed)
    {
        match out.kept(Fragment::Observation(number, name.clone())) {
            Some(fragment) => observations.push(context! { code, fragment, is_state }),
            None => layout.unobserved.push(format!("`{name}`: observing it does not compile")),
        }
        out.see(&ty);
    }
    observations
}

fn are_alike(old: &Type, new: &Type) -> bool {
    old.spelling == new.spelling || (old.is_plain_number() && new.is_plain_number())
}

pub fn is_text(ty: &Type) -> bool {
    ["std::string", "std::string_view", "const char *"].contains(&&*ty.spelling)
}

fn of_the_result(facts: &Facts, function: &Function, name: &str) -> Option<(Type, String)> {
    if let (FunctionKind::Constructor, Some(owner)) = (function.kind, &function.class) {
        return Some((Type::class(owner), cg!(see[owner](quoted(name), RESULT))));
    }
    let result = function.result.value();
    let start = function.params.iter().find(|param| param.ty.value().spelling == result.spelling);
    let code = match (facts.shape_of(result), start) {
        _ if result.is_void() => return None,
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

/// The objects that later calls are made on in a comparison. The function's own comes first.
pub fn followed(
    out: &mut Definitions,
    number: usize,
    entry: &Entry,
    arguments: &[Argument],
    result_name: &str,
) -> Vec<Value> {
    let (facts, function) = (out.facts, &out.facts.functions[entry.trial.function]);
    let Some(base) = entry.base else { return Vec::new() };
    let address = |code: &str| cg!(address(code));
    let owner = facts.owner_of(function);
    let may_change =
        !function.is_const || owner.is_some_and(|it| it.fields.iter().any(|it| it.is_mutable));
    let mut objects = Vec::new();
    match function.kind {
        FunctionKind::Constructor => {
            objects.push((owner, result_name.to_string(), address(RESULT)))
        }
        FunctionKind::Method if may_change && !function.is_rvalue_only => {
            objects.push((owner, self_name(function), address(&input(&self_name(function)))));
        }
        _ => {}
    }
    match facts.shape_of(&function.result) {
        _ if function.result.kind != TypeKind::Class
            || function.result.is_const
            || base.result != function.result => {}
        Some(Shape::SmartPointer(to)) if !to.is_const => {
            objects.push((
                facts.class_of(to),
                format!("(*{result_name})"),
                "cg_result.value->get()".to_string(),
            ));
        }
        _ => objects.push((
            facts.class_of(&function.result),
            result_name.to_string(),
            address(RESULT),
        )),
    }
    for Argument { position, name, .. } in arguments {
        let ty = position.map(|at| &function.params[at].ty).filter(|ty| ty.is_mutable_reference());
        let class = ty.and_then(|ty| facts.class_of(ty)).filter(|it| !it.is_abstract);
        objects.push((class, name.clone(), address(&input(name))));
    }
    // What it lends may be shared, so that is only asked.
    let is_lent =
        matches!(function.result.kind, TypeKind::Reference(_)) && base.result == function.result;
    let lent = facts
        .class_of(&function.result)
        .filter(|it| is_lent && owner.is_none_or(|own| own.spelling != it.spelling));
    objects.push((lent, result_name.to_string(), address(RESULT) + ", true"));
    let follow = |(class, name, pointer): (Option<&Class>, String, String)| {
        let class = &facts.classes[&class?.spelling];
        let model = out.models.of(class);
        let count = model.steps.len() + model.queries.len() + model.further_queries.len();
        (count > 0 && out.models.refusal(&class.spelling, Part::Making).is_none()).then_some(())?;
        let fragment = out.kept(Fragment::Observation(number, format!("later calls on {name}")))?;
        out.step(&class.spelling);
        out.see(&Type::class(&class.spelling));
        Some(context! { name, pointer, fragment, type => &class.spelling })
    };
    objects.into_iter().filter_map(follow).collect()
}
