//! Built-in arrays, `std::array` and `std::initializer_list`.

use super::{Domain, returning};
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| element(facts, ty).is_some(),
    depth: |models, ty| {
        let element = element(models.facts, ty)?;
        if ty.kind == TypeKind::Class {
            models.depth(element)
        } else {
            element.is_scalar().then_some(0)
        }
    },
    make,
    see: Some(see),
};

fn element<'a>(facts: &'a Facts, ty: &'a Type) -> Option<&'a Type> {
    match (&ty.kind, facts.shape_of(ty)) {
        (TypeKind::Array(element, _), _) => Some(element),
        (_, Some(Shape::FixedArray(element) | Shape::InitializerList(element))) => Some(element),
        _ => None,
    }
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    let array = ty.spelling.trim_start_matches("const ");
    if let Some(element) = element(out.facts, ty) {
        out.make(element);
    }
    returning(match out.facts.shape_of(ty) {
        Some(Shape::InitializerList(_)) => cg!(initializer_list[array](quoted(array))),
        _ => cg!(fixed_array[array](quoted(array))),
    })
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    element(out.facts, ty).inspect(|element| out.see(element));
    let is_indexed = matches!(out.facts.shape_of(ty), Some(Shape::FixedArray(_)));
    returning(cg!(see_in_order("value", is_indexed)))
}
