//! What an accessor promises, in the words of the rest of its class.
//!
//! Its body names a private member, which no proposal may. But its result must rebuild the object,
//! or fit the object's range.

use super::describe::may_be_unordered;
use super::phrase::Phraser;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::{FunctionKind, Param};
use crate::vocabulary::cpp::roles::{attribute, words};
use crate::vocabulary::cpp::types::{Class, Method, Type};
use crate::vocabulary::expr::ty::Ty;

const EMPTINESS: [&str; 3] = ["empty", "isEmpty", "is_empty"];
const SIZES: [&str; 2] = ["size", "length"];

/// The class of a public getter.
fn class_of_getter<'a>(subject: &'a Subject) -> Option<&'a Class> {
    let function = subject.function;
    let is_getter = function.kind == FunctionKind::Method
        && function.is_const
        && function.is_public
        && function.params.is_empty()
        && subject.result().is_some();
    subject.owner().filter(|_| is_getter)
}

/// Each list holds the alternatives for one topic.
pub fn laws(phraser: &Phraser) -> Vec<Vec<String>> {
    let subject = phraser.subject;
    let Some(class) = class_of_getter(subject) else {
        return vec![Vec::from_iter(emptied(subject))];
    };
    let object = Ty::of(&Type::class(&class.spelling), subject.facts);
    let mut rebuilds = Vec::new();
    if !may_be_unordered(&object, subject.facts) {
        // The fuzzer may never have changed a field that the constructor does not take.
        let fields = class.fields.iter().filter(|it| !subject.facts.is_service(&it.ty)).count();
        let mut whole =
            class.constructors.iter().filter(|it| state_of(subject, it).count() == fields);
        let made = whole.find_map(|it| constructed(subject, class, it));
        rebuilds.extend(made.map(|it| format!("{it} == *this")));
        rebuilds.extend(with_a_copy(phraser, class, |copy| format!("{copy} == *this")));
    }
    // One that has cases may have one that the fuzzer never meets, such as a sparse array.
    let is_plain = subject.body.definition.features.conditionals == 0;
    vec![rebuilds, Vec::from_iter(of_a_range(subject, class).filter(|_| is_plain))]
}

/// What the accessors say after `clear`.
fn emptied(subject: &Subject) -> Option<String> {
    let said = words(&subject.function.short_name);
    let clears = said == ["clear"] || said == ["remove", "all"];
    let class = subject.owner().filter(|_| clears && subject.params.is_empty())?;
    let named = |names: &[&str]| class.accessors().find(|it| names.contains(&it.name.as_str()));
    let is_empty = named(&EMPTINESS).map(|it| format!("{}()", it.name));
    is_empty.or_else(|| Some(format!("{}() == 0", named(&SIZES)?.name)))
}

/// That a getter gives back what its setter or a constructor is given. Any constant would, too.
pub fn read_backs(phraser: &Phraser) -> Vec<String> {
    let (subject, own) = (phraser.subject, &phraser.subject.function.short_name);
    let is_ordered = subject.result().is_some_and(|it| !it.ty.is_float());
    let Some(class) = class_of_getter(subject).filter(|_| is_ordered) else { return Vec::new() };
    let made = class.constructors.iter().find_map(|it| constructed(subject, class, it));
    let set = with_a_copy(phraser, class, |copy| format!("{copy}.{own}() == __out"));
    set.into_iter().chain(made.map(|it| format!("{it}.{own}() == __out"))).collect()
}

/// A pointer may be taken over, and so freed twice, unless it is to constant text.
fn takes(subject: &Subject, param: &Param, result: &Type) -> bool {
    let ty = Ty::of(result, subject.facts);
    let is_owned = result.pointee().is_some_and(|it| !it.is_const || ty.element() != Ty::Char);
    Ty::of(&param.ty, subject.facts) == ty && !param.ty.is_mutable_reference() && !is_owned
}

fn state_of<'a>(subject: &'a Subject, constructor: &'a Method) -> impl Iterator<Item = &'a Param> {
    constructor.params.iter().filter(|it| !subject.facts.is_service(&it.ty))
}

/// An object that is made of the result, and of what the other getters give.
fn constructed(subject: &Subject, class: &Class, constructor: &Method) -> Option<String> {
    let argument = |param: &Param| {
        let fitting: Vec<&Method> =
            class.accessors().filter(|it| takes(subject, param, &it.result)).collect();
        let named = fitting.iter().find(|it| attribute(&it.name) == attribute(&param.name));
        let name = &named.or(fitting.first().filter(|_| fitting.len() == 1))?.name;
        Some(if *name == subject.function.short_name {
            "__out".into()
        } else {
            format!("{name}()")
        })
    };
    let arguments: Vec<String> =
        state_of(subject, constructor).map(argument).collect::<Option<_>>()?;
    let name = constructor.name.split('<').next().filter(|_| constructor.is_public)?;
    arguments.iter().any(|it| it == "__out").then(|| format!("{name}({})", arguments.join(", ")))
}

/// What holds of a copy whose setter was given the result.
fn with_a_copy(phraser: &Phraser, class: &Class, fact: impl Fn(&str) -> String) -> Option<String> {
    let (subject, own) = (phraser.subject, phraser.subject.function);
    let is_its = |it: &&Method| {
        it.is_public
            && !it.is_const
            && !it.is_static
            && attribute(&it.name) == attribute(&own.short_name)
            && matches!(&it.params[..], [only] if takes(subject, only, &own.result))
    };
    let setter = &class.methods.iter().find(is_its).filter(|_| !class.is_move_only)?.name;
    let copy = phraser.unused("copy");
    Some(format!(
        "[&] {{ auto {copy} = *this; {copy}.{setter}(__out); return {}; }}()",
        fact(&copy)
    ))
}

/// What the standard's containers promise under these names.
fn of_a_range(subject: &Subject, class: &Class) -> Option<String> {
    let has = |name: &str| class.accessors().any(|it| it.name == name);
    let size = SIZES.into_iter().find(|it| has(it));
    let has_ends = has("begin") && has("end");
    Some(match subject.function.short_name.as_str() {
        "c_str" => format!("__out[{}()] == 0", size?),
        _ if !has_ends => return None,
        own if SIZES.contains(&own) => "__out == std::distance(begin(), end())".into(),
        own if EMPTINESS.contains(&own) => "__out == (begin() == end())".into(),
        "begin" | "cbegin" => format!("std::distance(__out, end()) == {}()", size?),
        "end" | "cend" => format!("std::distance(begin(), __out) == {}()", size?),
        "front" => "&__out == &*begin()".into(),
        "back" => "&__out == &*std::prev(end())".into(),
        _ => return None,
    })
}
