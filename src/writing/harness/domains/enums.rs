//! Enums: one of the enumerators, or any number if there are none, as in `std::byte`.

use minijinja::{Value, context};

use super::Domain;
use crate::vocabulary::cpp::types::{Type, TypeKind};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::render;

pub const DOMAIN: Domain =
    Domain { has: |_, ty| ty.kind == TypeKind::Enum, depth: |_, _| Some(0), make, see: Some(see) };

fn enumerators(out: &mut Definitions, ty: &Type) -> Vec<Value> {
    let (spelling, models) = (&ty.spelling, out.models);
    let all = out.facts.enums.get(spelling).into_iter().flat_map(|each| &each.enumerators);
    all.filter(|(name, _)| models.allows(spelling, name))
        .map(|(name, _)| context! { name, fragment => out.member(spelling, name) })
        .collect()
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    render("enum.cpp", context! { enumerators => enumerators(out, ty), type => &ty.spelling })
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    render(
        "enumerators.cpp",
        context! { enumerators => enumerators(out, ty), type => &ty.spelling },
    )
}
