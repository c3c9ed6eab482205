//! Makes and observes a value that is one of a few constants with a name in C++.

use minijinja::{Value, context};

use super::definitions::Definitions;
use super::render::render;
use crate::vocabulary::cpp::model::Models;
use crate::vocabulary::cpp::types::Type;

/// Those of the expressions that the compiler has not refused for the type.
pub fn allowed(models: &Models, ty: &Type, names: impl IntoIterator<Item = String>) -> Vec<String> {
    names.into_iter().filter(|name| models.allows(&ty.spelling, name)).collect()
}

/// The body of a `cg_make` that gives one of them. The first is the simplest.
pub fn make(out: &mut Definitions, ty: &Type, names: &[String]) -> String {
    render("constant.cpp", values(out, ty, names))
}

/// The body of a `cg_see` that sees a value by its name. A `cg::Observer` sees one that has none.
pub fn see(out: &mut Definitions, ty: &Type, names: &[String]) -> String {
    render("constant_names.cpp", values(out, ty, names))
}

fn values(out: &mut Definitions, ty: &Type, names: &[String]) -> Value {
    let constant = |name: &String| context! { name, fragment => out.member(&ty.spelling, name) };
    context! { constants => names.iter().map(constant).collect::<Vec<_>>(), type => &ty.spelling }
}
