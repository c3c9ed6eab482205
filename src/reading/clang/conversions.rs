//! Stands plain constructors in for a template that takes any one value, as a wrapper's does.

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::probes::Answer;
use super::templates;
use crate::vocabulary::cpp::facts::{Namespaces, Param};
use crate::vocabulary::cpp::types::{Class, Method, Type};

/// `template <class U> Box(U &&value)`. A longer name than `U` says that not any type will do.
fn takes_any_value(member: Cursor) -> bool {
    let is_template = member.kind() == CXCursor_FunctionTemplate
        && member.declared_kind() == CXCursor_Constructor
        && member.is_public();
    let [parameter] = member.parameters()[..] else { return false };
    let written = parameter.ty().spelling();
    let name = written.trim_start_matches("const ").trim_end_matches([' ', '&']);
    is_template
        && (["T", "U", "V"].contains(&name) || name.to_lowercase().starts_with("value"))
        && templates::parameters(member).iter().any(|it| it.is_own && it.name == name)
}

impl<'a> Miner<'a, '_> {
    /// The value is of the class's own first argument, or else a number or a text.
    pub fn add_conversions(&mut self, class: &mut Class, ty: ClangType<'a>, body: Cursor<'a>) {
        let takes_a_value = |it: &Method| {
            it.is_public && it.params.first().is_some_and(|it| it.ty.value().is_plain_number())
        };
        if class.constructors.iter().any(takes_a_value)
            || !body.children().into_iter().any(takes_any_value)
        {
            return;
        }
        let values = match ty.template_arguments().first() {
            Some(first) => Vec::from_iter(*first),
            None => ["int", "std::string"].into_iter().filter_map(|it| self.named(it)).collect(),
        };
        for value in values {
            let ty =
                Type { is_const: false, ..self.describe(value.canonical(), class.distance + 1) };
            let params = vec![Param { name: "value".into(), ty, has_default: false }];
            let constructor =
                Method { name: body.name(), params, is_public: true, ..Method::default() };
            if class.constructors.iter().all(|it| it.key() != constructor.key()) {
                class.constructors.push(constructor);
            }
        }
    }

    fn named(&mut self, name: &str) -> Option<ClangType<'a>> {
        let code = format!("using cg_Type = {name};");
        match self.probes.ask(&self.answers, Namespaces::default(), code) {
            Answer::Resolved(declared) => Some(declared.last()?.ty()),
            _ => None,
        }
    }
}
