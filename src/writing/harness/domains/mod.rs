//! The kinds of value. Each has a file here, and most have a header of the same name in `runtime/domains`.
//!
//! A `mod` line below is all that registers one: the build script lists each file's `DOMAIN`.

mod arrays;
mod callables;
mod containers;
mod enums;
mod files;
mod iterators;
mod member_pointers;
pub mod pointers;
mod smart_pointers;
mod standard_values;
mod streams;
mod strings;
mod tuples;

use super::definitions::Definitions;
use super::objects;
use crate::vocabulary::cpp::facts::Facts;
use crate::vocabulary::cpp::model::Models;
use crate::vocabulary::cpp::types::{Type, TypeKind};

pub struct Domain {
    /// Whether the type is of this kind. No type is of two.
    pub has: fn(&Facts, &Type) -> bool,
    /// The greatest [`Models::depth`] among the values that the simplest one is made from, or 0.
    /// None if none can be made.
    pub depth: fn(&Models, &Type) -> Option<u32>,
    /// The body of `T &cg_make<T>()`. It leaves one spelling on the runtime's stack.
    pub make: fn(&mut Definitions, &Type) -> String,
    /// The body of `void cg_see(const T &value)`. Without one, a `cg::Observer<T>` serves.
    pub see: Option<fn(&mut Definitions, &Type) -> String>,
}

const DOMAINS: &[&Domain] = &include!(concat!(env!("OUT_DIR"), "/domains.rs"));

/// A class that no domain has is an object: it is made and observed through its members.
pub fn of(facts: &Facts, ty: &Type) -> Option<&'static Domain> {
    let own = DOMAINS.iter().copied().find(|domain| (domain.has)(facts, ty));
    own.or((objects::DOMAIN.has)(facts, ty).then_some(&objects::DOMAIN))
}

pub fn is_an_object(facts: &Facts, ty: &Type) -> bool {
    !DOMAINS.iter().any(|domain| (domain.has)(facts, ty)) && (objects::DOMAIN.has)(facts, ty)
}

/// The user's generators come before all else.
fn for_making(facts: &Facts, ty: &Type) -> Option<&'static Domain> {
    match facts.class_of(ty) {
        Some(class) if class.has_generator => Some(&objects::DOMAIN),
        _ => of(facts, ty),
    }
}

pub fn depth(models: &Models, ty: &Type) -> Option<u32> {
    (for_making(models.facts, ty)?.depth)(models, ty)
}

pub fn make(out: &mut Definitions, ty: &Type) -> String {
    let body = for_making(out.facts, ty).map(|it| (it.make)(out, ty)).unwrap_or_default();
    if ty.kind == TypeKind::Class { objects::with_steps(out, ty, body) } else { body }
}

pub fn see(out: &mut Definitions, ty: &Type) -> String {
    of(out.facts, ty).and_then(|it| it.see).map(|see| see(out, ty)).unwrap_or_default()
}

/// A body that is one expression.
fn returning(expression: String) -> String {
    format!("return {expression};")
}
