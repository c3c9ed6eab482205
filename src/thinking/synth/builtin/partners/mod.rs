//! Relations with other public functions: one undoes this one, reads what it wrote, or agrees with it.
//!
//! They say what a function is for, and they survive a change of representation.

mod agreements;
mod look_ups;
mod round_trips;

use agreements::{agreements, successes};
pub use look_ups::absence;
use look_ups::read_backs;
use round_trips::round_trips;

use super::phrase::Phraser;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param};
use crate::vocabulary::cpp::roles::{Role, roles};
use crate::vocabulary::cpp::types::Type;
use crate::vocabulary::expr::Expr;
use crate::vocabulary::expr::ty::Ty;

const MOST_PARTNERS: usize = 3;

/// A public function that a clause can call.
struct Partner<'a> {
    name: &'a str,
    /// As the clause names it.
    callee: String,
    params: &'a [Param],
    result: &'a Type,
}

/// Something that a clause can name.
#[derive(Clone)]
struct Value {
    text: String,
    ty: Ty,
}

/// A call of a partner, and what must be declared for it.
#[derive(Default)]
struct Call {
    text: String,
    declarations: String,
    /// The variable that it leaves its answer in.
    answer: Option<Value>,
    /// The positions of the values that it takes.
    taken: Vec<usize>,
}

/// Each list holds the alternatives for one topic.
pub fn laws(phraser: &Phraser) -> Vec<Vec<String>> {
    [round_trips(phraser), read_backs(phraser), agreements(phraser), vec![successes(phraser)]]
        .concat()
}

fn free_partners<'a>(subject: &'a Subject) -> Vec<Partner<'a>> {
    let own = subject.function;
    let others = subject.facts.functions.iter().filter(|it| {
        matches!(it.kind, FunctionKind::Free | FunctionKind::StaticMethod)
            && it.is_public
            && it.obstacle.is_none()
            && !std::ptr::eq(*it, own)
            && !it.short_name.starts_with("operator")
    });
    let partners = others.map(|it| {
        let is_near =
            it.namespaces == own.namespaces && (it.class.is_none() || it.class == own.class);
        let callee = if is_near { it.short_name.clone() } else { it.name.clone() };
        Partner { name: &it.short_name, callee, params: &it.params, result: &it.result }
    });
    partners.collect()
}

/// The const methods of the object that take something.
fn queries<'a>(subject: &'a Subject) -> Vec<Partner<'a>> {
    let own = subject.function;
    let methods = subject.owner().into_iter().flat_map(|class| &class.methods).filter(|it| {
        it.is_public
            && it.is_const
            && !it.params.is_empty()
            && (!it.name.starts_with("operator") || it.name == "operator[]")
            && (it.name != own.short_name
                || !it.params.iter().map(|it| &it.ty).eq(own.params.iter().map(|it| &it.ty)))
    });
    methods
        .map(|it| Partner {
            name: &it.name,
            callee: member(subject, &it.name),
            params: &it.params,
            result: &it.result,
        })
        .collect()
}

fn member(subject: &Subject, name: &str) -> String {
    let is_hidden = subject.function.params.iter().any(|it| it.name == name);
    format!("{}{name}", if is_hidden { "this->" } else { "" })
}

pub fn is_written(ty: &Type) -> bool {
    ty.is_mutable_reference() || ty.pointee().is_some_and(|it| !it.is_const)
}

/// Its signature lets it change nothing.
pub fn is_pure(function: &Function) -> bool {
    (function.kind != FunctionKind::Method || function.is_const)
        && !function.params.iter().any(|it| is_written(&it.ty))
}

/// The parameters that the call only reads. A buffer with its length is one string.
fn inputs(subject: &Subject) -> Vec<Value> {
    let params = subject.function.params.iter().zip(&subject.params).zip(&subject.roles);
    let read = params.filter(|((param, _), _)| !is_written(&param.ty));
    let value = |((param, value), role): ((&Param, &Expr), &Role)| {
        let name = &param.name;
        let (text, ty) = match (role, value.ty.element()) {
            (Role::Buffer { length }, Ty::Char) => (
                format!("std::string({name}, {})", subject.function.params[*length].name),
                Ty::Text,
            ),
            (Role::CString, Ty::Char) => (format!("std::string({name})"), Ty::Text),
            (Role::Length { .. }, _) => return None,
            _ => (name.clone(), value.ty.clone()),
        };
        Some(Value { text, ty })
    };
    read.filter_map(value).collect()
}

fn outputs(subject: &Subject) -> Vec<Value> {
    let params = subject.function.params.iter().zip(&subject.params);
    let written = params.filter(|it| is_written(&it.0.ty)).map(|(param, value)| {
        match value.ty.is_pointer() && !value.ty.element().is_byte() {
            true => Value { text: format!("(*{})", param.name), ty: value.ty.element() },
            false => Value { text: param.name.clone(), ty: value.ty.clone() },
        }
    });
    let result = subject.result().map(|it| Value { text: "__out".into(), ty: it.ty });
    written.chain(result.filter(|it| it.ty != Ty::Bool)).collect()
}

impl Partner<'_> {
    /// Gives each parameter the first of the values that fits it and is not taken.
    fn call(&self, phraser: &Phraser, values: &[Value]) -> Option<Call> {
        let facts = phraser.subject.facts;
        let (mut call, mut arguments) = (Call::default(), Vec::new());
        let roles = roles(self.params, facts);
        let mut lengths: Vec<(usize, String)> = Vec::new();
        for (position, param) in self.params.iter().enumerate() {
            let ty = Ty::of(&param.ty, facts);
            let mut take = |wanted: &Ty| {
                let is_free = |at: &usize| !call.taken.contains(at) && values[*at].ty == *wanted;
                let found = (0..values.len()).find(is_free).filter(|_| *wanted != Ty::Unknown)?;
                call.taken.push(found);
                Some(&values[found].text)
            };
            let argument = if let Some((_, text)) = lengths.iter().find(|it| it.0 == position) {
                format!("{text}.size()")
            } else if is_written(&param.ty) {
                let target = param.ty.pointee().unwrap_or(param.ty.value());
                let (ty, sign) = (Ty::of(target, facts), if ty.is_pointer() { "&" } else { "" });
                // The first may be text that it consumes, and the last is its answer.
                let is_cursor = position == 0 && self.params.len() > 1 && ty == Ty::Text;
                let start = is_cursor.then(|| take(&ty)).flatten().cloned();
                let name = phraser.unused(if start.is_some() { "rest" } else { "answer" });
                let answer = Value { text: name.clone(), ty };
                if start.is_none() && call.answer.replace(answer).is_some() {
                    return None;
                }
                call.declarations +=
                    &format!("{} {name}{{{}}}; ", target.spelling, start.unwrap_or_default());
                format!("{sign}{name}")
            } else if let Some(text) = take(&ty) {
                bare(text).to_owned()
            } else if ty.element() == Ty::Char
                && let Some(text) = take(&Ty::Text)
            {
                if let Role::Buffer { length } = roles[position] {
                    lengths.push((length, text.clone()));
                }
                let as_given =
                    text.strip_prefix("std::string(").and_then(|it| it.strip_suffix(')'));
                match as_given.filter(|it| !it.contains(',')) {
                    Some(c_string) => c_string.to_owned(),
                    None => format!("{text}.data()"),
                }
            } else if param.has_default {
                break;
            } else {
                return None;
            };
            arguments.push(argument);
        }
        call.text = match self.name {
            "operator[]" => format!("(*this)[{}]", arguments.join(", ")),
            _ => format!("{}({})", self.callee, arguments.join(", ")),
        };
        Some(call)
    }

    /// That the call gives this value, if the types allow it.
    fn gives(&self, subject: &Subject, call: &Call, value: &Value) -> Option<String> {
        let (Call { text, declarations, .. }, wanted) = (call, bare(&value.text));
        match (&call.answer, Ty::of(self.result, subject.facts)) {
            (Some(answer), result) if answer.ty == value.ty => {
                let made = if result == Ty::Bool {
                    format!("return {text} &&")
                } else {
                    format!("{text}; return")
                };
                Some(format!("[&] {{ {declarations}{made} {} == {wanted}; }}()", answer.text))
            }
            _ if !declarations.is_empty() => None,
            (_, result)
                if result == value.ty || result == Ty::Optional(value.ty.clone().into()) =>
            {
                Some(format!("{text} == {wanted}"))
            }
            (_, Ty::Pointer(to)) if *to == value.ty => {
                Some(format!("{text} != nullptr && *{text} == {wanted}"))
            }
            _ => None,
        }
    }
}

fn bare(text: &str) -> &str {
    if text.starts_with("(*") { &text[1..text.len() - 1] } else { text }
}
