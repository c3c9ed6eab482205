//! The standard classes that are no containers, and whose members are not mined.

use super::{Domain, returning};
use crate::writing::harness::objects;
use crate::writing::harness::render::cg;

pub const DOMAIN: Domain = Domain {
    has: |facts, ty| {
        facts.class_of(ty).is_some_and(|it| it.spelling == ty.spelling)
            && seer(&ty.spelling).is_some()
    },
    depth: |models, ty| (objects::DOMAIN.depth)(models, ty),
    make: |out, ty| (objects::DOMAIN.make)(out, ty),
    see: Some(|_, ty| seer(&ty.spelling).map(returning).unwrap_or_default()),
};

fn seer(spelling: &str) -> Option<String> {
    let (template, _) = spelling.split_once('<').unwrap_or((spelling, ""));
    let is_whole = template == spelling || spelling.ends_with('>');
    Some(match template.strip_prefix("std::").filter(|_| is_whole)? {
        "error_code" | "error_condition" => cg!(see_error("value")),
        "exception_ptr" | "__exception_ptr::exception_ptr" => cg!(see_presence("value")),
        "any" => cg!(see_held_type("value")),
        "bitset" => cg!(see_bits("value")),
        "valarray" => cg!(see_numbers("value")),
        _ => return None,
    })
}
