//! Strings, and views of characters or of anything else.

use minijinja::context;

use super::pointers::block;
use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted, render};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| matches!(facts.shape_of(ty), Some(Shape::String(_) | Shape::View(_))),
    depth: |models, ty| match models.facts.shape_of(ty)? {
        Shape::View(element) => models.depth(element),
        _ => Some(0),
    },
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    let name = quoted(&ty.spelling);
    match out.facts.shape_of(ty) {
        Some(Shape::View(element)) => {
            let view = cg!(span[ty.spelling](block(out, element, None).unwrap_or_default(), name));
            render("nested.cpp", context! { type => &ty.spelling, value => view })
        }
        Some(Shape::String(letter)) => returning(cg!(string[ty.spelling, letter.spelling](name))),
        _ => String::new(),
    }
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    returning(match out.facts.shape_of(ty) {
        Some(Shape::View(element)) if !matches!(element.kind, TypeKind::Char { .. }) => {
            out.see(element);
            cg!(see_span("value"))
        }
        _ => cg!(see_string("value")),
    })
}
