//! Sequences, sets, maps and adaptors.

use minijinja::context;

use super::tuples::constructed;
use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Shape, Type};
use crate::writing::harness::arguments::{pass, spell_passing};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted, render};

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| {
        matches!(
            facts.shape_of(ty),
            Some(
                Shape::Sequence { .. } | Shape::Set { .. } | Shape::Map { .. } | Shape::Adaptor(_)
            )
        )
    },
    depth: |_, _| Some(0),
    make,
    see: Some(see),
};

fn make(out: &mut Definitions, ty: &Type) -> String {
    let (facts, models) = (out.facts, out.models);
    let class = &facts.classes[&ty.spelling];
    let (element, verb) = match &class.shape {
        Shape::Sequence { element, .. } if models.can_make(element) => (element, "push_back"),
        Shape::Set { element, .. } if models.can_make(element) => (element, "insert"),
        Shape::Adaptor(element) if models.can_make(element) => (element, "push"),
        Shape::Map { key, value, .. } if models.can_make(key) && models.can_make(value) => {
            out.make(key);
            out.make(value);
            let name = quoted(&ty.spelling);
            return returning(cg!(map[ty.spelling, key.spelling, value.spelling](name)));
        }
        _ => return constructed(out, ty, &[&[]]),
    };
    out.make(element);
    let values = context! {
        verb,
        type => &ty.spelling,
        element => &element.spelling,
        passed => pass(facts, element, "item"),
        spelled => spell_passing(facts, element, "$0"),
        is_listed => verb != "push" && class.is_system && facts.is_simple(element),
    };
    render("collection.cpp", values)
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    let (element, code) = match &out.facts.classes[&ty.spelling].shape {
        Shape::Sequence { element, indexed } => (element, cg!(see_in_order("value", indexed))),
        Shape::Set { element, ordered: true } => (element, cg!(see_in_order("value", false))),
        Shape::Set { element, .. } => (element, cg!(see_in_any_order("value"))),
        Shape::Adaptor(element) => (element, cg!(see_by_popping("value"))),
        Shape::Map { key, value, ordered } => {
            out.see(key);
            (value, cg!(see_map("value", ordered)))
        }
        _ => return String::new(),
    };
    out.see(element);
    returning(code)
}
