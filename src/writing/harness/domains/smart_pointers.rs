//! Smart pointers.

use super::tuples::constructed;
use super::{Domain, returning};
use crate::vocabulary::cpp::model::NULL_DEPTH;
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| matches!(facts.shape_of(ty), Some(Shape::SmartPointer(_))),
    depth: |models, ty| match models.facts.shape_of(ty)? {
        Shape::SmartPointer(to) if !to.is_void() => models.depth(to).or(Some(NULL_DEPTH)),
        _ => Some(0),
    },
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    match out.facts.shape_of(ty) {
        Some(Shape::SmartPointer(to)) if out.models.can_make(to) => {
            out.make(to);
            let names = (quoted(&ty.spelling), quoted(&to.spelling));
            returning(cg!(smart_pointer[ty.spelling, to.spelling](names.0, names.1)))
        }
        _ => constructed(out, ty, &[&[]]),
    }
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    if let Some(Shape::SmartPointer(to)) = out.facts.shape_of(ty) {
        out.see(to);
    }
    returning(cg!(see_owned("value")))
}
