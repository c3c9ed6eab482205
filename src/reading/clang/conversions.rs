//! Stands plain constructors in for those that are templates.

use clang_sys::*;

use super::classes::Miner;
use super::cursor::{ClangType, Cursor};
use super::probes::Answer;
use super::templates::Context;
use super::{guesses, templates};
use crate::vocabulary::cpp::facts::{Namespaces, Param};
use crate::vocabulary::cpp::lexer::has_word;
use crate::vocabulary::cpp::types::{Class, Method, Type};

const MOST_GUESSED: usize = 2;

fn is_constructor_template(member: &Cursor) -> bool {
    member.kind() == CXCursor_FunctionTemplate
        && member.declared_kind() == CXCursor_Constructor
        && member.is_public()
}

/// `template <class U> Box(U &&value)`. A longer name than `U` says that not any type will do.
fn takes_any_value(member: Cursor) -> bool {
    let [parameter] = member.parameters()[..] else { return false };
    let written = parameter.ty().spelling();
    let name = written.trim_start_matches("const ").trim_end_matches([' ', '&']);
    is_constructor_template(&member)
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

    /// Where only templates take arguments, they get those that their parameters' names suggest.
    pub fn add_guessed_constructors(
        &mut self,
        class: &mut Class,
        ty: ClangType<'a>,
        body: Cursor<'a>,
    ) {
        if class.distance > 0
            || class.constructors.iter().any(|it| it.is_public && !it.params.is_empty())
        {
            return;
        }
        let Some(of_class) = self.arguments_of(ty, body) else { return };
        let converts = |it: &Cursor| {
            it.parameters().iter().any(|it| has_word(&it.ty().spelling(), &body.name()))
        };
        let members = body.children().into_iter().filter(is_constructor_template);
        for member in members.filter(|it| !converts(it)).take(MOST_GUESSED) {
            let parameters = templates::parameters(member);
            let mut guessed = guesses::by_name(member, &parameters);
            guessed.iter_mut().zip(&of_class).for_each(|(slot, it)| *slot = Some(it.clone()));
            let values = guesses::completed(&parameters, &guessed).swap_remove(0);
            let context = Context::new(member, &parameters, &values);
            let constructor = self.method(member, body, Some(&context), class.distance + 1);
            let is_new = |new: &Method| class.constructors.iter().all(|it| it.key() != new.key());
            class.constructors.extend(constructor.filter(is_new));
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
