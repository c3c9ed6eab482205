//! Classes that are constructed from their values: tuples, optionals, variants and wrappers.

use std::slice::from_ref;

use minijinja::context;

use super::{Domain, returning};
use crate::vocabulary::cpp::facts::Param;
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::writing::harness::arguments::Call;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, render};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| {
        matches!(
            facts.shape_of(ty),
            Some(Shape::Tuple(_) | Shape::Optional(_) | Shape::Variant(_) | Shape::Wrapper(_))
        )
    },
    depth: |models, ty| {
        let depth = |members: &[Type]| {
            members.iter().try_fold(0, |most, ty| Some(most.max(models.depth(ty)?)))
        };
        ways(&models.facts.classes[&ty.spelling].shape).into_iter().filter_map(depth).min()
    },
    make,
    see: Some(see),
};

/// The types that each way to construct one takes.
fn ways(shape: &Shape) -> Vec<&[Type]> {
    match shape {
        Shape::Tuple(members) => vec![members],
        Shape::Optional(inner) => vec![&[], from_ref(inner)],
        Shape::Variant(members) => members.iter().map(from_ref).collect(),
        Shape::Wrapper(inner) => vec![from_ref(inner)],
        _ => Vec::new(),
    }
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    let mut ways = ways(&out.facts.classes[&ty.spelling].shape);
    ways.retain(|types| types.iter().all(|ty| out.models.can_make(ty)));
    constructed(out, ty, &ways)
}

/// A body that chooses one of the ways.
pub fn constructed(out: &mut Definitions, ty: &Type, ways: &[&[Type]]) -> String {
    let param = |ty: &Type| Param { ty: ty.clone(), ..Param::default() };
    let call = |types: &&[Type]| {
        Call::new(out, &types.iter().map(param).collect::<Vec<_>>(), None, false).value()
    };
    let calls: Vec<_> = ways.iter().map(call).collect();
    render("constructed.cpp", context! { calls, type => &ty.spelling })
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    let shape = &out.facts.classes[&ty.spelling].shape;
    ways(shape).into_iter().flatten().for_each(|inner| out.see(inner));
    let is = |prefix: &str| ty.spelling.starts_with(prefix);
    returning(match shape {
        Shape::Optional(_) => cg!(see_optional("value")),
        Shape::Variant(_) => cg!(see_variant("value")),
        Shape::Tuple(_) if is("std::tuple") => cg!(see_tuple("value")),
        Shape::Tuple(_) => cg!(see_pair("value")),
        _ if is("std::chrono::duration") => cg!(see_duration("value")),
        _ if is("std::chrono") => cg!(see_time_point("value")),
        _ if is("std::complex") => cg!(see_complex("value")),
        _ => cg!(see_atomic("value")),
    })
}
