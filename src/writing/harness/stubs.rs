//! Writes a do-nothing subclass for an abstract class that has no concrete one in sight.

use minijinja::{Value, context};

use super::definitions::Definitions;
use super::render::render;
use crate::vocabulary::cpp::model::Start;
use crate::vocabulary::cpp::types::{Class, Method, TypeKind};

/// The parameter that gives the size, if the method looks as if it allocates.
fn size_parameter(method: &Method) -> Option<usize> {
    method.result.pointee().filter(|to| to.is_void())?;
    method.params.iter().position(|param| matches!(param.ty.kind, TypeKind::Int { .. }))
}

/// The name of the class's stub.
pub fn stub(out: &mut Definitions, class: &Class) -> String {
    let name = "Stub_".to_string() + &class.spelling.replace(|it: char| !it.is_alphanumeric(), "_");
    let describe = |method: &Method| {
        let result = &method.result;
        context! {
            name => &method.name,
            params => method.params.iter().map(|it| it.ty.spelled()).collect::<Vec<_>>(),
            is_const => method.is_const,
            result => result.spelled(),
            referent => matches!(result.kind, TypeKind::Reference(_)).then(|| result.value().spelling.clone()),
            size => size_parameter(method),
        }
    };
    let methods: Vec<Value> = class.methods.iter().filter(|it| it.is_pure).map(describe).collect();
    let fragment = out.member(&class.spelling, &Start::Stub(None).key());
    let values = context! { name => &name, base => &class.spelling, methods, fragment };
    out.stubs.insert(name.clone(), render("stub.cpp", values));
    name
}
