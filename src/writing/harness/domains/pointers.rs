//! Pointers: to a block of elements, to one object, or null.

use super::{Domain, returning};
use crate::vocabulary::cpp::types::{Type, TypeKind};
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::{cg, quoted};

pub const DOMAIN: Domain = Domain {
    has: |_, ty| ty.pointee().is_some_and(|to| !matches!(to.kind, TypeKind::Function { .. })),
    depth: |models, ty| match ty.pointee()? {
        Type { kind: TypeKind::Void | TypeKind::Pointer(_), .. } => Some(0),
        pointee => models.depth(pointee),
    },
    make,
    see: None,
};

/// Elements that the runtime decodes by itself.
pub fn is_bytes_or_numbers(element: &Type) -> bool {
    element.is_void() || element.is_plain_number()
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    let Some(pointee) = ty.pointee().filter(|to| is_bytes_or_numbers(to)) else {
        return returning(to_one(out, ty, false));
    };
    let is_text = pointee.is_const && matches!(pointee.kind, TypeKind::Char { .. });
    returning(cg!(block[pointee.spelled()](if is_text { "cg::Terminated" } else { "cg::Lone" })))
}

pub fn null(pointer: &Type) -> String {
    cg!(null[pointer.value().spelling](spelled_null(pointer)))
}

fn spelled_null(pointer: &Type) -> String {
    quoted(&format!("({})nullptr", pointer.value().spelling))
}

/// A pointer to a run of elements, if they can be put in one. It is as long as `like`, if given.
pub fn block(out: &mut Definitions, element: &Type, like: Option<&str>) -> Option<String> {
    let form = like.map_or("cg::Counted".to_string(), |like| format!("cg::Matching, {like}"));
    if is_bytes_or_numbers(element) {
        return Some(cg!(block[element.spelled()](form)));
    }
    let is_stuck = out.facts.class_of(element).is_some_and(|it| it.is_abstract || it.is_move_only);
    (out.models.can_make(element) && !is_stuck).then(|| {
        out.make(element);
        cg!(array[element.spelled()](quoted(&element.spelling), form))
    })
}

/// A pointer to one object. A link may be null, and is where nothing can be made.
pub fn to_one(out: &mut Definitions, pointer: &Type, is_link: bool) -> String {
    let is_made = |to: &&Type| out.models.can_make(to) || to.pointee().is_some();
    let Some(pointee) = pointer.pointee().filter(is_made) else { return null(pointer) };
    out.make(pointee);
    // The private constructors of a handle's type are often only declared.
    let is_handle = out.facts.class_of(pointee).is_some_and(|class| {
        class.factories.is_empty()
            && class.subclasses.is_empty()
            && !class.is_abstract
            && !class.constructors.is_empty()
            && class.constructors.iter().all(|each| !each.is_public)
    });
    let name = quoted(&pointee.spelling);
    cg!(pointer[pointee.spelled()](name, spelled_null(pointer), is_link || is_handle))
}
