//! Iterators, each into a container of its own, and inserters.

use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| matches!(facts.shape_of(ty), Some(Shape::Iterator(_) | Shape::Inserter(_))),
    depth: |models, ty| match models.facts.shape_of(ty)? {
        Shape::Iterator(container) | Shape::Inserter(container) => models.depth(container),
        _ => None,
    },
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    let name = quoted(&ty.spelling);
    returning(match out.facts.shape_of(ty) {
        Some(Shape::Iterator(of)) => {
            cg!(iterator[ty.spelling](cg!(named(out.make(of), quoted(&of.spelling))), name))
        }
        Some(Shape::Inserter(of)) => cg!(inserter[ty.spelling](name, quoted(&of.spelling))),
        _ => String::new(),
    })
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    let Some(Shape::Inserter(container)) = out.facts.shape_of(ty) else { return String::new() };
    out.see(container);
    returning(cg!(see_inserted("value")))
}
