//! What an object's queries find once a call has changed it.

use super::{MOST_PARTNERS, Partner, Value, inputs, member, queries};
use crate::thinking::synth::builtin::algebra::has_one_of;
use crate::thinking::synth::builtin::guards::is_a_size;
use crate::thinking::synth::builtin::phrase::Phraser;
use crate::thinking::synth::subject::Subject;
use crate::vocabulary::cpp::facts::FunctionKind;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::{Shape, Type, TypeKind};
use crate::vocabulary::expr::ty::Ty;

const LOOK_UPS: [&str; 12] = [
    "contains", "has", "find", "count", "exists", "lookup", "get", "test", "member", "matches",
    "accepts", "includes",
];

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
pub fn found(subject: &Subject, name: &str, result: &Type, text: &str) -> Option<String> {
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
pub fn read_backs(phraser: &Phraser) -> Vec<Vec<String>> {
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
