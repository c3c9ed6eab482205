//! Relations with other public functions: one undoes this one, reads what it wrote, or agrees with it.
//!
//! They say what a function is for, and they survive a change of representation.

use super::algebra::has_one_of;
use super::guards::is_a_size;
use super::phrase::Phraser;
use super::symbolic::acts;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::{Function, FunctionKind, Param};
use crate::vocabulary::cpp::lexer::has_word;
use crate::vocabulary::cpp::roles::{Role, roles, words};
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::vocabulary::expr::Expr;
use crate::vocabulary::expr::ty::Ty;

const MOST_PARTNERS: usize = 3;
/// The second of each undoes the first. So does a word with `un` or `de` before it.
const INVERSES: [(&str, &str); 14] = [
    ("encode", "decode"),
    ("encoded", "decoded"),
    ("encrypt", "decrypt"),
    ("deflate", "inflate"),
    ("to", "from"),
    ("to", "parse"),
    ("format", "parse"),
    ("print", "parse"),
    ("serialize", "parse"),
    ("put", "get"),
    ("append", "consume"),
    ("write", "read"),
    ("store", "load"),
    ("save", "load"),
];
const LOOK_UPS: [&str; 12] = [
    "contains", "has", "find", "count", "exists", "lookup", "get", "test", "member", "matches",
    "accepts", "includes",
];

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

/// Whether the names say that the second undoes the first.
fn undoes(first: &str, second: &str) -> bool {
    let (first, second) = (words(first), words(second));
    let is_inverse = |a: &String, b: &String| {
        INVERSES.contains(&(a, b))
            || ["un", "de"].iter().any(|prefix| b.strip_prefix(prefix) == Some(a))
    };
    first.iter().any(|a| second.iter().any(|b| is_inverse(a, b) && !second.contains(a)))
}

fn round_trips(phraser: &Phraser) -> Vec<Vec<String>> {
    let (subject, own) = (phraser.subject, &phraser.subject.function.short_name);
    let (inputs, outputs) = (inputs(subject), outputs(subject));
    let values = [&outputs[..], &inputs].concat();
    let laws = |partner: &Partner| {
        let call = partner
            .call(phraser, &values)
            .filter(|it| it.taken.iter().any(|at| *at < outputs.len()))?;
        let mut left = (outputs.len()..values.len()).filter(|at| !call.taken.contains(at));
        let (wanted, law) =
            left.find_map(|at| Some((&values[at], partner.gives(subject, &call, &values[at])?)))?;
        let output = &values[*call.taken.iter().min()?];
        let is_named = undoes(own, partner.name)
            || undoes(partner.name, own)
            || has_word(&subject.docs, partner.name);
        (is_named || (wanted.ty != output.ty && !acts(partner.name) && partner.name != own))
            .then_some(())?;
        let mut laws = vec![law.clone()];
        // A decoder that succeeds may have read another spelling, which the fuzzer may never try.
        if undoes(own, partner.name) && subject.result().is_some_and(|it| it.ty == Ty::Bool) {
            laws.push(format!("__out ==> {law}"));
        }
        if output.text != "__out" && output.ty.is_container() {
            laws.push(format!("old({}.empty()) ==> {law}", output.text));
        }
        Some((distance(own, partner.name), laws))
    };
    let mut found: Vec<_> = free_partners(subject).iter().filter_map(laws).collect();
    found.sort_by_key(|it| it.0);
    vec![found.into_iter().take(MOST_PARTNERS).flat_map(|it| it.1).collect()]
}

fn distance(one: &str, other: &str) -> (bool, usize) {
    (!undoes(one, other) && !undoes(other, one), strsim::levenshtein(one, other))
}

/// As `isHoliday` does, for `addHoliday`.
fn asks_of_the_same(subject: &Subject, name: &str) -> bool {
    let (asked, own) = (words(name), words(&subject.function.short_name));
    matches!(&asked[..], [verb, rest @ ..] if ["is", "has"].contains(&verb.as_str())
        && !subject.function.is_const && !rest.is_empty() && own[1.min(own.len())..].starts_with(rest))
}

/// That what a function is named for removing is not found afterwards, in alternatives.
pub fn absence(phraser: &Phraser) -> Vec<String> {
    let (subject, function) = (phraser.subject, phraser.subject.function);
    let inputs = inputs(subject);
    let is_a_key =
        inputs.first().is_some_and(|it| it.ty == Ty::Text || matches!(it.ty, Ty::Object(_)));
    if function.is_const || !is_a_key || !has_one_of(&function.short_name, "remove erase delete") {
        return Vec::new();
    }
    let law = |query: &Partner| {
        let call = query.call(phraser, &inputs).filter(|it| it.taken.len() == inputs.len())?;
        let there = found(subject, query.name, query.result, &call.text);
        there.filter(|_| call.declarations.is_empty()).map(|it| format!("!{it}"))
    };
    let Some(law) = queries(subject).iter().filter_map(law).min_by_key(String::len) else {
        return Vec::new();
    };
    let if_done = (function.result.kind == TypeKind::Bool).then(|| format!("__out ==> {law}"));
    [law].into_iter().chain(if_done).collect()
}

/// That a look-up, given as text, found something.
fn found(subject: &Subject, name: &str, result: &Type, text: &str) -> Option<String> {
    let is_look_up = words(name).iter().any(|word| LOOK_UPS.contains(&word.as_str()))
        || asks_of_the_same(subject, name);
    let is_own_position = subject
        .owner()?
        .accessors()
        .any(|it| it.name == "end" && it.result.spelling == result.spelling);
    Some(match Ty::of(result, subject.facts) {
        _ if matches!(subject.facts.shape_of(result), Some(Shape::Optional(_))) => {
            format!("{text}.has_value()")
        }
        _ if !is_look_up => return None,
        _ if is_own_position => format!("({text} != {}())", member(subject, "end")),
        Ty::Bool => text.to_owned(),
        Ty::Pointer(_) => format!("({text} != nullptr)"),
        Ty::Int { .. } if name == "count" => format!("({text} != 0)"),
        _ => return None,
    })
}

/// What the object's queries say, after the call, of the arguments that it was given.
fn read_backs(phraser: &Phraser) -> Vec<Vec<String>> {
    let subject = phraser.subject;
    let Some(owner) = subject.owner().filter(|_| !subject.function.is_const) else {
        return Vec::new();
    };
    let inputs = inputs(subject);
    let is_size = |name: &&str| is_a_size(name) && words(name).len() == 1;
    let size = owner
        .accessors()
        .map(|it| it.name.as_str())
        .find(is_size)
        .map(|it| member(subject, it) + "()");
    let has_before = subject.function.kind == FunctionKind::Method;
    let tells = subject.result().is_some_and(|it| it.ty == Ty::Bool || it.ty.is_integer());
    let (mut contents, mut presence, mut results, mut sizes) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut was_there = None;
    let mut queries = queries(subject);
    queries.sort_by_key(|it| !asks_of_the_same(subject, it.name));
    for query in queries {
        let last = size.iter().map(|size| format!("{size} - 1")).chain(["0".to_owned()]);
        let index =
            query.params.first().map(|it| Ty::of(&it.ty, subject.facts)).filter(Ty::is_integer);
        let ends = last.filter_map(|text| {
            Some(Value { text, ty: index.clone().filter(|_| inputs.len() == 1)? })
        });
        for end in ends {
            contents.extend(
                query
                    .call(phraser, &[end])
                    .and_then(|call| query.gives(subject, &call, &inputs[0])),
            );
        }
        let Some(call) = query.call(phraser, &inputs).filter(|it| !it.taken.is_empty()) else {
            continue;
        };
        let left = (0..inputs.len()).filter(|at| !call.taken.contains(at));
        contents.extend(left.filter_map(|at| query.gives(subject, &call, &inputs[at])));
        let there = found(subject, query.name, query.result, &call.text)
            .filter(|_| call.declarations.is_empty());
        let Some(there) = there.filter(|_| was_there.is_none()) else { continue };
        presence.extend([unbracketed(&there).to_owned(), format!("!{there}")]);
        was_there = Some(format!("old({})", unbracketed(&there))).filter(|_| has_before);
    }
    contents.truncate(MOST_PARTNERS);
    let always = contents.clone();
    contents.extend(always.iter().filter(|_| tells).map(|law| format!("__out ==> {law}")));
    if let Some(was) = &was_there {
        contents.extend(always.first().map(|law| format!("!{was} ==> {law}")));
        results.extend(
            [format!("__out == {was}"), format!("__out == !{was}")].into_iter().filter(|_| tells),
        );
        for (sign, amounts) in [("+", "0 : 1"), ("-", "1 : 0")] {
            sizes.extend(
                size.iter().map(|size| format!("{size} == old({size}) {sign} ({was} ? {amounts})")),
            );
        }
    }
    vec![[contents, presence].concat(), results, sizes]
}

fn unbracketed(text: &str) -> &str {
    if text.starts_with('(') && text.contains(" != ") { &text[1..text.len() - 1] } else { text }
}

/// That a function which changes nothing answers as its overloads and its siblings do.
fn agreements(phraser: &Phraser) -> Vec<Vec<String>> {
    let (subject, own) = (phraser.subject, phraser.subject.function);
    let Some(result) = subject.result().filter(|_| is_pure(own) && !acts(&own.short_name)) else {
        return Vec::new();
    };
    let (inputs, result) = (inputs(subject), Value { text: "__out".into(), ty: result.ty });
    let law = |partner: &Partner| {
        let call = partner
            .call(phraser, &inputs)
            .filter(|it| it.taken.len() == inputs.len() && it.declarations.is_empty())?;
        let is_other_form =
            partner.name == own.short_name && partner.params.len() != own.params.len();
        if is_other_form
            && Ty::of(partner.result, subject.facts) == result.ty
            && !result.ty.is_pointer()
        {
            return Some(format!("__out == {}", call.text));
        }
        let ours = found(subject, &own.short_name, &own.result, "__out")
            .filter(|_| partner.name != own.short_name)?;
        Some(format!("{ours} == {}", found(subject, partner.name, partner.result, &call.text)?))
    };
    let partners =
        if subject.owner().is_some() { queries(subject) } else { free_partners(subject) };
    vec![
        partners
            .iter()
            .filter(|_| !inputs.is_empty())
            .filter_map(law)
            .take(MOST_PARTNERS)
            .collect(),
    ]
}

/// That a test of validity says whether the function which does the work would succeed.
fn successes(phraser: &Phraser) -> Vec<String> {
    let (subject, own) = (phraser.subject, phraser.subject.function);
    let is_a_test = has_one_of(&own.short_name, "valid validate can parsable parseable");
    let inputs = inputs(subject);
    if !is_a_test || own.result.kind != TypeKind::Bool || !is_pure(own) || inputs.is_empty() {
        return Vec::new();
    }
    let law = |partner: &Partner| {
        let call = partner.call(phraser, &inputs).filter(|it| it.taken.len() == inputs.len())?;
        let Call { text, declarations, answer, .. } = call;
        match (Ty::of(partner.result, subject.facts), answer) {
            (Ty::Optional(_), None) => Some(format!("__out == {text}.has_value()")),
            (Ty::Bool, Some(_)) => {
                Some(format!("__out == [&] {{ {declarations}return {text}; }}()"))
            }
            _ => None,
        }
    };
    let mut partners = free_partners(subject);
    partners.retain(|it| !acts(it.name));
    partners.sort_by_key(|it| distance(&own.short_name, it.name));
    partners.iter().filter_map(law).take(MOST_PARTNERS).collect()
}
