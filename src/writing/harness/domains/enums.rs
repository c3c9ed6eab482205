//! Enums: one of the enumerators, or any number if there are none, as in `std::byte`.

use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Type, TypeKind};
use crate::writing::harness::constants;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |_, ty| ty.kind == TypeKind::Enum,
    depth: |_, _| Some(0),
    make,
    see: Some(|out, ty| constants::see(out, ty, &enumerators(out, ty))),
};

fn enumerators(out: &Definitions, ty: &Type) -> Vec<String> {
    let all = out.facts.enums.get(&ty.spelling).into_iter().flat_map(|each| &each.enumerators);
    constants::allowed(out.models, ty, all.map(|(name, _)| name.clone()))
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    match &enumerators(out, ty)[..] {
        [] => returning(cg!(any_value_of[ty.spelling](quoted(&ty.spelling)))),
        names => constants::make(out, ty, names),
    }
}
