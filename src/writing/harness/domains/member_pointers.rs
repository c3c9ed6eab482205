//! Pointers to members: one of the public fields or methods that fit. An argument is sometimes null.

use indexmap::IndexSet;

use super::{Domain, pointers, returning};
use crate::vocabulary::cpp::model::Models;
use crate::vocabulary::cpp::types::{Field, Method, Type, TypeKind};
use crate::writing::harness::constants;
use crate::writing::harness::definitions::Definitions;
use crate::writing::harness::render::cg;

pub const DOMAIN: Domain = Domain {
    has: |_, ty| parts(ty).is_some(),
    depth: |models, ty| (!members(models, ty).is_empty()).then_some(0),
    make,
    see: Some(see),
};

/// The type of the member, and its class.
fn parts(ty: &Type) -> Option<(&Type, &Type)> {
    match &ty.kind {
        TypeKind::Unlisted { kind, parts } if kind == "MemberPointer" => {
            Some((parts.first()?, parts.get(1)?))
        }
        _ => None,
    }
}

fn field_fits(field: &Field, to: &Type) -> bool {
    field.is_public && field.ty.spelling == to.spelling && (to.is_const || !field.ty.is_const)
}

fn method_fits(method: &Method, to: &Type) -> bool {
    let TypeKind::Function { result, params } = &to.kind else { return false };
    // Only its spelling has a function type's qualifiers.
    let is_const = to.spelling.rsplit(')').next().is_some_and(|after| after.contains("const"));
    method.is_public
        && !method.is_static
        && method.is_const == is_const
        && method.result.spelling == result.spelling
        && method.params.iter().map(|it| &it.ty.spelling).eq(params.iter().map(|it| &it.spelling))
}

fn members(models: &Models, ty: &Type) -> Vec<String> {
    let Some((to, owner)) = parts(ty) else { return Vec::new() };
    let Some(class) = models.facts.class_of(owner) else { return Vec::new() };
    let fields = class.fields.iter().filter(|it| field_fits(it, to)).map(|it| &it.name);
    let methods = class.methods.iter().filter(|it| method_fits(it, to)).map(|it| &it.name);
    let names: IndexSet<&String> = fields.chain(methods).collect();
    constants::allowed(models, ty, names.iter().map(|name| format!("&{}::{name}", owner.spelling)))
}

fn make(out: &mut Definitions, ty: &Type) -> String {
    let member = constants::make(out, ty, &members(out.models, ty));
    format!("if ({}) {}\n{member}", cg!(is_null_argument()), returning(pointers::null(ty)))
}

fn see(out: &mut Definitions, ty: &Type) -> String {
    let mut names = members(out.models, ty);
    names.push("nullptr".to_string());
    constants::see(out, ty, &names)
}
