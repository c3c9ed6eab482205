//! The names that a clause may use, and the code that stands for each in a harness.

use super::case::variable;
use crate::vocabulary::contract::lower::{Cursor, Scope, When};
use crate::vocabulary::cpp::facts::{Facts, Function, FunctionKind};
use crate::vocabulary::cpp::types::{Class, Shape, TypeKind};

pub const RESULT: &str = "cg::view(*cg_result.value)";

pub struct CaseScope<'a> {
    pub facts: &'a Facts,
    pub function: &'a Function,
    pub owner: Option<&'a Class>,
    pub self_name: &'a str,
    /// By-value parameters that the call moves from, so that only the twin has their value.
    pub moved: Vec<&'a str>,
    pub is_on_return: bool,
}

impl CaseScope<'_> {
    fn object(&self, when: When) -> Option<String> {
        match (self.function.kind, when) {
            (FunctionKind::Constructor, When::Now) if self.is_on_return => Some(RESULT.to_string()),
            (FunctionKind::Method | FunctionKind::Destructor, When::Now) => {
                Some(self.self_name.to_string())
            }
            (FunctionKind::Method | FunctionKind::Destructor, When::Entry) => {
                Some(format!("cg_entry().{}", self.self_name))
            }
            _ => None,
        }
    }
}

impl Scope for CaseScope<'_> {
    fn resolve(&self, name: &str, when: When) -> Option<String> {
        if name == "__out" {
            return (self.is_on_return && !self.function.result.is_void())
                .then(|| RESULT.to_string());
        }
        if self.function.params.iter().any(|param| param.name == name) {
            let is_from_twin =
                when == When::Entry || (self.is_on_return && self.moved.contains(&name));
            let variable = variable(self.function, name);
            return match is_from_twin {
                true => Some(format!("cg_entry().{variable}")),
                false => (variable != name).then_some(variable),
            };
        }
        self.resolve_in_class(name, when)
    }

    fn resolve_in_class(&self, name: &str, when: When) -> Option<String> {
        let owner = self.owner?;
        if name == "this" {
            return Some(format!("__builtin_addressof({})", self.object(when)?));
        }
        let mut methods = owner.methods.iter().filter(|method| method.name == name).peekable();
        if methods.peek().is_some() || owner.fields.iter().any(|field| field.name == name) {
            let of_class = || {
                methods
                    .any(|method| method.is_static)
                    .then(|| format!("{}::{name}", owner.spelling))
            };
            return self.object(when).map(|object| format!("{object}.{name}")).or_else(of_class);
        }
        if self.function.template_args.iter().any(|argument| argument.name == name) {
            return None;
        }
        let (_, scope) = owner.scoped_names.iter().find(|(known, _)| known == name)?;
        Some(format!("{scope}::{name}"))
    }

    fn is_known(&self, name: &str) -> bool {
        self.resolve(name, When::Entry).is_some()
            || self.resolve(name, When::Now).is_some()
            || self.facts.globals.contains(name)
            || self.function.template_args.iter().any(|argument| argument.name == name)
    }

    fn is_global(&self, name: &str) -> bool {
        self.facts.globals.contains(name)
    }

    fn is_static(&self, name: &str) -> bool {
        let mut scoped = self.owner.into_iter().flat_map(|owner| &owner.scoped_names);
        let qualified = scoped.find(|it| it.0 == name).map(|it| format!("{}::{name}", it.1));
        qualified.is_some() && qualified == self.resolve(name, When::Entry)
    }

    fn cursor(&self, name: &str) -> Option<Cursor> {
        let ty = &self.function.params.iter().find(|param| param.name == name)?.ty;
        let is_position =
            ty.pointee().is_some() || matches!(self.facts.shape_of(ty), Some(Shape::Iterator(_)));
        match self.is_on_return && is_position {
            true if ty.is_mutable_reference() => Some(Cursor::Moved),
            true if self.function.result.spelling == ty.value().spelling => Some(Cursor::Returned),
            _ => None,
        }
    }

    fn returns_reference(&self) -> bool {
        matches!(self.function.result.kind, TypeKind::Reference(_) | TypeKind::RvalueReference(_))
    }
}
