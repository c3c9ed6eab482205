//! What a signature and a name promise together: of a factory, an allocator, an exception, a
//! function that has a `const` twin, and one that tidies its argument in place.

use super::algebra::{has_one_of, is_idempotent};
use super::phrase::Phraser;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, attribute, words};
use crate::vocabulary::cpp::types::{Method, Shape, TypeKind};
use crate::vocabulary::expr::ty::Ty;

const MOST_ATTRIBUTES: usize = 3;

/// Each is a topic of its own.
pub fn laws(phraser: &Phraser) -> Vec<String> {
    let subject = phraser.subject;
    let single = [
        is_made(subject),
        has_room(subject),
        keeps_its_message(subject),
        agrees_with_its_twin(subject),
        is_tidy(phraser),
    ];
    single.into_iter().flatten().chain(attributes_of_the_result(subject)).collect()
}

/// A factory with no branch has no way to fail but to throw.
fn is_made(subject: &Subject) -> Option<String> {
    let (result, said) = (&subject.function.result, subject.words());
    let is_a_handle = matches!(subject.facts.shape_of(result), Some(Shape::SmartPointer(_)));
    let makes = subject.mentions("new ")
        || said.iter().any(|it| ["make", "create", "allocate"].contains(&it.as_str()));
    let is_straight = subject.body.definition.features.conditionals == 0;
    (is_a_handle && makes && is_straight).then(|| "__out != nullptr".into())
}

/// That the object behind a returned pointer has what the arguments named.
fn attributes_of_the_result(subject: &Subject) -> Vec<String> {
    let (facts, result) = (subject.facts, &subject.function.result);
    let target = match facts.shape_of(result) {
        Some(Shape::SmartPointer(to)) => Some(to),
        _ => result.pointee(),
    };
    let Some(class) = target.and_then(|it| facts.class_of(it)) else { return Vec::new() };
    let law = |param: &Param| {
        let ty = Ty::of(&param.ty, facts);
        let is_its = |it: &&Method| {
            Ty::of(&it.result, facts) == ty && words(&param.name).ends_with(&attribute(&it.name))
        };
        let is_compared = ty == Ty::Text || (ty.is_scalar() && !ty.is_float());
        let getter = class.accessors().find(is_its).filter(|_| is_compared)?;
        let premise = if is_made(subject).is_some() { "" } else { "__out != nullptr ==> " };
        Some(format!("{premise}__out->{}() == {}", getter.name, param.name))
    };
    let kept = subject.function.params.iter().filter(|it| !facts.is_moved(&it.ty));
    kept.filter_map(law).take(MOST_ATTRIBUTES).collect()
}

/// An allocator gives as many bytes as it was asked for.
fn has_room(subject: &Subject) -> Option<String> {
    let function = subject.function;
    let is_raw = function
        .result
        .pointee()
        .is_some_and(|it| it.is_void() || (Ty::of(it, subject.facts).is_byte() && !it.is_const));
    let allocates = words(&function.short_name).iter().any(|it| it.contains("alloc"));
    let size = &function.params.iter().find(|it| Ty::of(&it.ty, subject.facts).is_integer())?.name;
    let cell =
        if function.result.pointee()?.is_void() { "static_cast<char*>(__out)" } else { "__out" };
    (is_raw && allocates)
        .then(|| format!("__out != nullptr ==> SEPFORALL(0, {size}, i, {cell} + i |-> _)"))
}

fn keeps_its_message(subject: &Subject) -> Option<String> {
    let function = subject.function;
    let is_thrown = has_one_of(&function.short_name, "error exception ex failure");
    (function.kind == FunctionKind::Constructor && is_thrown).then_some(())?;
    let text = |(param, value): (&Param, _)| match subject.role(value) {
        // Where `what` is in sight, an idiom says that it is the same text.
        Some(Role::CString) => {
            let is_in_sight = subject.owner()?.accessors().any(|it| it.name == "what");
            (!is_in_sight).then(|| param.name.clone())
        }
        _ if subject.facts.is_moved(&param.ty) => None,
        _ => (value.ty == Ty::Text).then(|| format!("std::string({}).c_str()", param.name)),
    };
    let message = function.params.iter().zip(&subject.params).find_map(text)?;
    Some(format!("std::strstr(what(), {message}) != nullptr"))
}

fn agrees_with_its_twin(subject: &Subject) -> Option<String> {
    let function = subject.function;
    let is_twin = |it: &Method| {
        it.is_public
            && it.is_const
            && it.name == function.short_name
            && it.params.iter().map(|it| &it.ty).eq(function.params.iter().map(|it| &it.ty))
    };
    subject.owner().filter(|it| !function.is_const && it.methods.iter().any(is_twin))?;
    let arguments = Vec::from_iter(function.params.iter().map(|it| &*it.name)).join(", ");
    let call = match function.short_name.as_str() {
        "operator[]" => format!("std::as_const(*this)[{arguments}]"),
        name => format!("std::as_const(*this).{name}({arguments})"),
    };
    subject.result().map(|_| match function.result.kind {
        TypeKind::Reference(_) => format!("&__out == &{call}"),
        _ => format!("__out == {call}"),
    })
}

/// A second call changes nothing.
fn is_tidy(phraser: &Phraser) -> Option<String> {
    let function = phraser.subject.function;
    let ([only], name) = (&*function.params, &function.short_name) else { return None };
    let is_free = matches!(function.kind, FunctionKind::Free | FunctionKind::StaticMethod);
    let is_in_place = only.ty.is_mutable_reference() && phraser.subject.params[0].ty.is_container();
    let (again, own) = (phraser.unused("again"), &only.name);
    (is_free && is_in_place && is_idempotent(name)).then(|| {
        format!("[&] {{ auto {again} = {own}; {name}({again}); return {again} == {own}; }}()")
    })
}
