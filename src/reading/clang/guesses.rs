//! The arguments to try for a function's templates, where the project's code shows none that do.

use std::sync::LazyLock;

use clang_sys::*;
use indexmap::IndexSet;
use regex::Regex;

use super::cursor::Cursor;
use super::templates::Parameter;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::cpp::types::ANY_CALLABLE;

const INSERTER: &str = "std::back_insert_iterator<std::vector<";
const SIZE: &str = "4";
/// The levels of a guessed container.
const DEEPEST: usize = 3;
const PLAIN: [&str; 8] = [
    "int",
    "std::string",
    "unsigned",
    "char*",
    "double",
    "std::vector<int>",
    "char",
    "bool (*)(int, int)",
];

/// Overloads for conversions are told apart by sign, width and kind.
const UNLIKE: [[&str; 2]; 4] =
    [["unsigned long", "int"], ["int", "unsigned long"], ["int", "double"], ["double", "int"]];

/// A value for each parameter, where anything suggests one.
pub type Guesses = Vec<Option<String>>;

pub fn by_name(function: Cursor, parameters: &[Parameter]) -> Guesses {
    parameters.iter().map(|each| guess(each, function)).collect()
}

fn filled(guesses: &[Option<String>], plain: &str) -> Vec<String> {
    guesses.iter().map(|guess| guess.clone().unwrap_or_else(|| plain.to_string())).collect()
}

/// The ways to complete the guesses, likeliest first.
pub fn completed(parameters: &[Parameter], guesses: &Guesses) -> Vec<Vec<String>> {
    let as_pointer = |value: String| match value.strip_prefix(INSERTER) {
        Some(element) => format!("{}*", element.trim_end_matches('>')),
        None => value,
    };
    let or_else = |first: &dyn Fn(&Parameter) -> Option<String>| -> Guesses {
        parameters.iter().zip(guesses).map(|(each, guess)| first(each).or(guess.clone())).collect()
    };
    let emptied = or_else(&|each| each.is_pack.then(String::new));
    let mut all = vec![
        filled(guesses, "int"),
        filled(guesses, "int").into_iter().map(as_pointer).collect(),
        filled(&emptied, "int"),
        filled(&or_else(&|each| counterpart(each, parameters)), "int"),
        // A lookup by another type than the key's exists only with transparent functors.
        filled(&or_else(&transparent_functor), "int"),
    ];
    all.extend(unlike_its_class(parameters, guesses));
    all.extend(PLAIN.iter().map(|plain| filled(guesses, plain)));
    all.push(filled(&emptied, "double"));
    all.extend(UNLIKE.iter().filter_map(|pair| with_a_pair(guesses, pair)));
    all.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// For a template with two types that nothing suggests a value for.
fn with_a_pair(guesses: &Guesses, pair: &[&str; 2]) -> Option<Vec<String>> {
    let mut rest = pair.iter().map(|it| it.to_string());
    let values = guesses.iter().map(|guess| guess.clone().or_else(|| rest.next()));
    values.collect::<Option<_>>().filter(|_| rest.next().is_none())
}

/// A converting member, given its class's own arguments, loses to the one that copies.
fn unlike_its_class(parameters: &[Parameter], guesses: &Guesses) -> Option<Vec<String>> {
    parameters.iter().find(|it| !it.is_own)?;
    let value = |(each, guess): (&Parameter, &Option<String>)| match guess.as_deref() {
        Some(SIZE) if each.is_own => "2".to_owned(),
        None if each.is_own => "short".to_owned(),
        _ => guess.clone().unwrap_or_else(|| "int".to_owned()),
    };
    Some(parameters.iter().zip(guesses).map(value).collect())
}

/// The values with more structure in place of the `int` of a sequence, where the error is that it has none.
pub fn deepened(values: &[String], error: &str) -> Vec<Vec<String>> {
    let wants_more = ["'int'", "'const int'", ", int>", "subscripted value", "call to 'get'"];
    let is_open = |it: &String| it.contains("vector<int>") && it.matches('<').count() < DEEPEST;
    let at = values.iter().position(is_open);
    let at = at.filter(|_| wants_more.iter().any(|it| error.contains(it)));
    let with = |at: usize, element: &str| {
        let deeper = values[at].replace("<int>", &format!("<{element}>"));
        [&values[..at], &[deeper], &values[at + 1..]].concat()
    };
    let elements = ["std::vector<int>", "std::pair<int, int>"];
    at.into_iter().flat_map(|at| elements.map(|it| with(at, it))).collect()
}

/// Plain types for every type parameter with no default, whatever its name suggests.
pub fn regardless(parameters: &[Parameter], guesses: &Guesses) -> Vec<Vec<String>> {
    let is_fixed = |each: &Parameter| !each.is_type || each.default.is_some();
    let fixed = parameters.iter().zip(guesses);
    let fixed: Guesses =
        fixed.map(|(each, guess)| guess.clone().filter(|_| is_fixed(each))).collect();
    PLAIN[..2].iter().map(|plain| filled(&fixed, plain)).collect()
}

/// In `std::map<K, V, C, A>` the last parameters are for what that template has defaults for.
pub fn with_defaults(
    function: Cursor,
    parameters: &[Parameter],
    guesses: &Guesses,
) -> Vec<Vec<String>> {
    static LIST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"([\w:]+)<(\w+(?:, \w+)+)>").unwrap());
    let scopes = function.scopes().into_iter().filter(|scope| scope.is_class());
    let written = scopes.map(|scope| super::templates::written_name(scope, parameters));
    let written = written.chain(function.parameters().into_iter().map(|each| each.ty().spelling()));
    let written = written.collect::<Vec<_>>().join("; ");
    let position = |name: &str| parameters.iter().position(|it| it.is_type && it.name == name);
    let mut all = Vec::new();
    for found in LIST.captures_iter(&written).filter(|found| found[1].contains("::")) {
        let names: Vec<&str> = found[2].split(", ").collect();
        let positions: Option<Vec<usize>> = names.iter().map(|name| position(name)).collect();
        let Some(positions) = positions else { continue };
        for kept in 1..names.len().min(3) {
            let mut values = filled(guesses, "int");
            let short = format!("{}<{}>", &found[1], names[..kept].join(", "));
            for (index, position) in positions.iter().enumerate().skip(kept) {
                values[*position] = format!("::cg::TemplateArgument<{index}, {short}>");
            }
            all.push(values);
        }
    }
    all
}

/// The values, with each type in turn in place of each of the free type parameters, and of all.
pub fn substituted(
    parameters: &[Parameter],
    values: &[String],
    types: &[String],
) -> Vec<Vec<String>> {
    let is_free = |at: &usize| parameters[*at].is_type && parameters[*at].default.is_none();
    let mut free: Vec<usize> = (0..parameters.len()).filter(is_free).collect();
    free.sort_by_key(|at| !parameters[*at].is_own);
    let with = |ty: &String, at: usize| {
        [&values[..at], std::slice::from_ref(ty), &values[at + 1..]].concat()
    };
    let everywhere = |ty: &String| {
        let value = |at: usize| if free.contains(&at) { ty } else { &values[at] };
        (0..values.len()).map(value).cloned().collect()
    };
    let singly = |ty| free.iter().take(3).map(move |at| with(ty, *at));
    types.iter().flat_map(|ty| singly(ty).chain([everywhere(ty)])).collect()
}

/// For `OtherAllocator` or `U` of a member template, its class's `Allocator` or `T`.
fn counterpart(parameter: &Parameter, all: &[Parameter]) -> Option<String> {
    if !parameter.is_own || !parameter.is_type || parameter.default.is_some() {
        return None;
    }
    let of_class = || all.iter().filter(|each| !each.is_own && each.is_type && !each.is_pack);
    let own = words(&parameter.name).pop()?;
    let is_alike = |each: &&Parameter| {
        let alike = |word: &String| word.len() > 2 && own.contains(&word[..word.len().min(5)]);
        words(&each.name).last().filter(|word| word.is_ascii()).is_some_and(alike)
    };
    Some(of_class().find(is_alike).or(of_class().next())?.name.clone())
}

fn transparent_functor(parameter: &Parameter) -> Option<String> {
    let functor = |word: &String| match word.as_str() {
        "hash" | "hasher" => Some(ANY_CALLABLE),
        "equal" | "eq" => Some("std::equal_to<>"),
        "compare" | "comparator" | "less" => Some("std::less<>"),
        _ => None,
    };
    words(&parameter.name).iter().find_map(functor).map(String::from).filter(|_| parameter.is_type)
}

fn guess(parameter: &Parameter, function: Cursor) -> Option<String> {
    if let Some(default) = &parameter.default {
        return Some(default.clone());
    }
    if parameter.cursor.kind() == CXCursor_TemplateTemplateParameter {
        return Some("std::vector".to_string());
    }
    if !parameter.is_type {
        return Some(
            if parameter.cursor.ty().canonical().kind() == CXType_Enum { "0" } else { SIZE }
                .to_string(),
        );
    }
    let typed = function.parameters().into_iter().filter(|each| {
        each.ty()
            .spelling()
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .any(|word| word == parameter.name)
    });
    let variables: Vec<String> = typed.flat_map(|each| words(&each.name())).collect();
    let own = words(&parameter.name);
    let has =
        |list: &[String], wanted: &[&str]| list.iter().any(|word| wanted.contains(&word.as_str()));
    let element = match () {
        () if parameter.name.contains("16") => "char16_t",
        () if parameter.name.contains("32") => "char32_t",
        () if has(&own, &["octet", "byte", "char", "utf"]) => "char",
        () if has(&own, &["word"]) => "char16_t",
        () => "int",
    };
    let is_iterator = has(&own, &["it", "iter", "iterator", "itr"])
        || has(&variables, &["first", "begin"]) && has(&variables, &["last", "end"]);
    let is_output = has(&own, &["out", "output"])
        || has(&variables, &["out", "output", "result", "dest", "dst"]);
    let has_value_type = || {
        let class = function.parent().filter(|parent| parent.is_class());
        class
            .is_some_and(|class| super::members::scoped_names(class).contains(&"value_type".into()))
    };
    Some(match () {
        () if is_iterator && is_output => {
            format!("{INSERTER}{element}>>")
        }
        () if is_iterator && parameter.is_own && has_value_type() => "value_type*".to_string(),
        () if is_iterator => format!("{element}*"),
        () if has(&own, &["alloc", "allocator"]) => "std::allocator<int>".to_string(),
        () if has(&own, &["clock"]) => "std::chrono::steady_clock".to_string(),
        () if has(&own, &["duration"]) => "std::chrono::milliseconds".to_string(),
        () if has(&own, &["period", "ratio"]) => "std::milli".to_string(),
        () if has(&own, &["enum"]) => "std::byte".to_string(),
        () if has(&own, &["streambuf"]) => "std::stringbuf".to_string(),
        () if has(&own, &["signature", "prototype", "sig"]) => "int(int)".to_string(),
        () if has(&own, &["stream", "ostream"]) => "std::stringstream".to_string(),
        () if has(&own, &["container", "range", "sequence"]) => format!("std::vector<{element}>"),
        () if has(&own, &["string", "str"]) => "std::string".to_string(),
        () if has(&own, &["compare", "comparator", "comp", "less", "equal"]) => {
            "bool (*)(int, int)".to_string()
        }
        () if has(&own, &["pred", "predicate"]) => "bool (*)(int)".to_string(),
        () if has(&own, &["f", "fn", "func", "function", "functor", "callable", "op", "hash"]) => {
            "int (*)(int)".to_string()
        }
        () if element != "int" => element.to_string(),
        () => return None,
    })
}
