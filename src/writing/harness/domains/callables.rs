//! Function pointers, `std::function` and its like: a few pure lambdas, or in a comparison a
//! callback that records its calls and has its answers from the input. There a pointer may be null.

use minijinja::context;

use super::{Domain, pointers};
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::writing::harness::Fragment;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::render;

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| signature(facts, ty).is_some(),
    depth: |_, _| Some(0),
    make,
    see: Some(|_, _| String::new()),
};

fn signature<'a>(facts: &'a Facts, ty: &'a Type) -> Option<(&'a Type, &'a [Type])> {
    let function = match facts.shape_of(ty) {
        Some(Shape::Callable(function)) => function,
        _ => ty.pointee()?,
    };
    let TypeKind::Function { result, params } = &function.kind else { return None };
    Some((result, params))
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    let Some((result, params)) = signature(out.facts, ty) else { return String::new() };
    let is_number = |index: usize| params.get(index).is_some_and(|ty| ty.value().is_plain_number());
    let expressions: &[&str] = match (&result.kind, is_number(0), is_number(1)) {
        (TypeKind::Bool, true, true) => &["a0 < a1", "a0 > a1"],
        (TypeKind::Bool, true, false) => &["a0 > 0", "a0 == 1", "true"],
        (TypeKind::Bool, false, _) if params.len() < 2 => &["true"],
        (_, true, true) if result.is_plain_number() => &["a0", "a0 < a1 ? a1 : a0"],
        (_, true, false) if result.is_plain_number() => &["a0", "a0 / 2"],
        _ => &[],
    };
    let is_told = result.is_void() || params.is_empty();
    // An order or an operation has laws, which made-up answers would break.
    let has_laws =
        matches!(params, [left, right] if left.value().spelling == right.value().spelling);
    let is_value =
        result.value() == result && out.models.can_make(result) && !out.facts.is_moved(result);
    let can_record =
        result.is_void() || ty.pointee().is_none() && is_value && (is_told || !has_laws);
    let fragment = Fragment::member(&ty.spelling, "recording");
    let fragment = (out.is_comparison() && can_record).then(|| out.kept(fragment)).flatten();
    if fragment.is_some() {
        params.iter().filter(|_| is_told).for_each(|param| out.see(param));
        if !result.is_void() {
            out.make(result);
        }
    }
    let values = context! {
        fragment,
        null => (out.is_comparison() && ty.pointee().is_some()).then(|| pointers::null(ty)),
        is_pointer => ty.pointee().is_some(),
        is_optional => !result.is_void(),
        expressions => expressions.to_vec(),
        type => &ty.spelling,
        params => params.iter().map(Type::spelled).collect::<Vec<_>>(),
        result => result.spelled(),
        referent => matches!(result.kind, TypeKind::Reference(_)).then(|| result.value().spelling.clone()),
    };
    render("callable.cpp", values)
}
