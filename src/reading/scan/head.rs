//! Reads one declaration: where it ends, and what it names. Unknown macros may be anywhere in it.

use std::ops::Range;

use super::Code;
use super::lexer::Kind;

#[derive(Default)]
pub struct Head {
    /// The position after the declaration, or after the braces if it has a body.
    pub end: usize,
    /// The opening brace of the body of a function, class or enum.
    pub body: Option<usize>,
    pub function: Option<Call>,
    /// The position of `class`, `struct`, `union` or `enum`.
    pub class_key: Option<usize>,
    /// The first `=`, `:` or `{`, else the end: the declared name comes before it.
    pub names_end: usize,
    pub has_initializer: bool,
}

/// A name and the parentheses after it.
#[derive(Clone)]
pub struct Call {
    pub name: Range<usize>,
    pub open: usize,
}

pub fn is_keyword(word: &str) -> bool {
    is_builtin_type(word)
        || is_specifier(word)
        || takes_parentheses(word)
        || matches!(
            word,
            "template" | "operator" | "return" | "typedef" | "using" | "namespace" | "this" | "new"
        )
        || matches!(word, "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default")
        || matches!(word, "delete" | "try" | "catch" | "true" | "false" | "nullptr")
}

pub fn is_builtin_type(word: &str) -> bool {
    matches!(word, "void" | "bool" | "char" | "short" | "int" | "long" | "float" | "double")
        || matches!(word, "signed" | "unsigned" | "auto" | "wchar_t" | "char16_t" | "char32_t")
}

fn is_specifier(word: &str) -> bool {
    matches!(word, "const" | "volatile" | "static" | "inline" | "extern" | "virtual" | "friend")
        || matches!(word, "constexpr" | "consteval" | "constinit" | "mutable" | "thread_local")
        || matches!(word, "class" | "struct" | "union" | "enum" | "typename" | "final" | "override")
}

fn takes_parentheses(word: &str) -> bool {
    matches!(word, "decltype" | "alignas" | "alignof" | "sizeof" | "noexcept" | "throw" | "asm")
        || matches!(word, "explicit" | "requires" | "static_assert" | "typeof" | "_Pragma")
        || matches!(word, "__attribute__" | "__declspec" | "__typeof__" | "__asm__" | "__pragma")
}

pub fn looks_like_macro(word: &str) -> bool {
    word.len() > 1 && !word.bytes().any(|byte| byte.is_ascii_lowercase())
}

/// Reads the declaration that starts at `start`, and never passes `limit`.
pub fn read(code: &Code, start: usize, limit: usize, class: Option<&str>) -> Head {
    let mut head = Head::default();
    let mut calls = Vec::new();
    let mut names_end = None;
    let mut after_colon = false;
    let mut position = start;
    while position < limit {
        let mut next = code.after(position);
        let is_naming = names_end.is_none();
        match code.at(position) {
            _ if code.is_aside(position) => {}
            ";" | "}" => {
                position = next;
                break;
            }
            "{" if head.has_initializer || !opens_body(code, position, after_colon) => {}
            "{" => {
                names_end.get_or_insert(position);
                head.body = Some(position);
                position = after_handlers(code, next);
                break;
            }
            "=" => {
                names_end.get_or_insert(position);
                head.has_initializer = true;
            }
            sign @ (":" | "->") => {
                names_end.get_or_insert(position);
                after_colon |= sign == ":";
            }
            "<" if !head.has_initializer => next = code.after_angles(position).unwrap_or(next),
            "class" | "struct" | "union" | "enum" if is_naming => {
                head.class_key.get_or_insert(position);
            }
            _ if is_naming && stands_for_a_class_key(code, position) => {
                head.class_key.get_or_insert(position);
            }
            "operator" if is_naming => {
                if let Some(call) = operator_at(code, position) {
                    next = code.after(call.open);
                    calls.push(call);
                }
            }
            "(" if is_naming => calls.extend(call_in_parentheses(code, position)),
            _ if is_naming => calls.extend(call_at(code, position)),
            _ => {}
        }
        position = next;
    }
    head.end = position.min(limit);
    head.names_end = names_end.unwrap_or(head.end);
    calls.retain(|call| !is_class_attribute(code, call, head.class_key));
    calls.retain(|call| head.body.is_some() || !is_variable_attribute(code, call, start));
    head.function = choose_function(code, calls, start, class);
    head
}

/// `PACKED_CLASS(Name) : Base {`, where `TEST_CLASS(Name) {` may be anything.
pub fn stands_for_a_class_key(code: &Code, position: usize) -> bool {
    let word = code.at(position);
    (word.ends_with("_CLASS") || word.ends_with("_STRUCT"))
        && !word.contains("TEST")
        && (code.at(position + 1), code.at(position + 3)) == ("(", ")")
        && matches!(code.at(position + 4), "{" | ":" | "<")
}

/// `struct ALIGNED(x) Name`, where `struct Name function(x)` is a function.
fn is_class_attribute(code: &Code, call: &Call, class_key: Option<usize>) -> bool {
    class_key.is_some_and(|key| {
        key < call.name.start
            && (key + 1..call.name.end).all(|position| looks_like_macro(code.at(position)))
    })
}

/// `int count GUARDED_BY(mutex);`, where `API Result CRC32(Data);` is a function.
fn is_variable_attribute(code: &Code, call: &Call, start: usize) -> bool {
    let name = call.name.start;
    let is_type = |word: &str| !is_specifier(word) && !looks_like_macro(word) && word != "::";
    let follows_variable = || {
        is_name(code, name - 1)
            && !looks_like_macro(code.at(name - 1))
            && (is_type(code.at(name - 2)) || code.at(name.wrapping_sub(3)) == "*")
    };
    let follows_array = || code.at(name - 1) == "]" && code.at(name - 2) != "]";
    name >= start + 2 && looks_like_macro(code.at(name)) && (follows_variable() || follows_array())
}

/// False for the braces of a member's initializer or of a requires-expression.
fn opens_body(code: &Code, brace: usize, after_colon: bool) -> bool {
    let before = brace.wrapping_sub(1);
    let next = (code.after(brace)..).find(|&position| !code.is_aside(position));
    match code.at(next.unwrap_or(brace)) {
        "{" | "&&" | "||" => false,
        "," | "..." => !after_colon,
        _ => code.at(before) != "requires",
    }
}

/// The `catch` blocks of a function-try-block are part of the function.
fn after_handlers(code: &Code, mut position: usize) -> usize {
    loop {
        let next = (position..).find(|&at| !code.is_aside(at)).unwrap_or(position);
        if code.at(next) != "catch" {
            return position;
        }
        position = code.after(code.after(next + 1));
    }
}

fn call_at(code: &Code, name: usize) -> Option<Call> {
    let open = match code.at(name + 1) {
        "(" => name + 1,
        "<" => code.after_angles(name + 1).filter(|&open| code.at(open) == "(")?,
        _ => return None,
    };
    if !code.is(name, Kind::Word) || is_keyword(code.at(name)) {
        return None;
    }
    // No parameter starts so: this is a variable's initializer, an attribute or a declarator.
    let first = code.at(open + 1);
    let starts_parameter = (code.is(open + 1, Kind::Word) || code.is(open + 1, Kind::Directive))
        && !matches!(first, "true" | "false" | "nullptr" | "new")
        || matches!(first, ")" | "::" | "..." | "[");
    let has_body = code.at(code.after(open)) == "{";
    let start = if name > 0 && code.at(name - 1) == "~" { name - 1 } else { name };
    (starts_parameter || has_body).then_some(Call { name: start..name + 1, open })
}

fn operator_at(code: &Code, keyword: usize) -> Option<Call> {
    // The first token is always part of the name, as in `operator()`.
    let open = (keyword + 2..keyword + 40).find(|&at| matches!(code.at(at), "(" | ";" | ""))?;
    let opens_arguments = |&at: &usize| code.at(at) == "<" && code.after_angles(at) == Some(open);
    let is_sign = code.is(keyword + 1, Kind::Punctuation);
    let end = (keyword + 2..open).find(opens_arguments).filter(|_| is_sign).unwrap_or(open);
    (code.at(open) == "(").then_some(Call { name: keyword..end, open })
}

/// `int (max)(int)`, and `void (*handler(int))(int)`.
fn call_in_parentheses(code: &Code, open: usize) -> Option<Call> {
    let (inside, next) = (code.inside(open), code.after(open));
    let before = code.at(open.wrapping_sub(1));
    if !matches!(code.at(next), "(" | "[") || takes_parentheses(before) {
        return None;
    }
    if matches!(code.at(inside.start), "*" | "&") {
        return inside.into_iter().find_map(|position| call_at(code, position));
    }
    let is_name = inside.clone().all(|at| code.is(at, Kind::Word) || code.at(at) == "::");
    (is_name && !inside.is_empty() && code.at(next) == "(" && !looks_like_macro(before))
        .then(|| Call { name: inside.end - 1..inside.end, open: next })
}

/// Of several names with parentheses, the others are attributes or macros that stand for a type.
fn choose_function(
    code: &Code,
    calls: Vec<Call>,
    start: usize,
    class: Option<&str>,
) -> Option<Call> {
    let rank = |call: &Call| {
        let name = code.at(call.name.end - 1);
        let is_member = code.at(call.name.start.wrapping_sub(1)) == "::" || class == Some(name);
        let is_plain =
            is_member || code.at(call.name.start) == "operator" || !looks_like_macro(name);
        let is_a_type = code.at(code.after(call.open)) == "(";
        (is_a_type, !is_plain, call.name.start == start && !is_member)
    };
    calls.into_iter().min_by_key(rank)
}

/// The names before `::` that lead up to the name at `name`, outermost first.
pub fn qualifiers(code: &Code, start: usize, name: usize) -> (Vec<String>, usize) {
    let mut names = Vec::new();
    let mut first = name;
    while first >= start + 2 && code.at(first - 1) == "::" {
        let mut owner = first - 2;
        if code.at(owner) == ">" {
            let opens =
                |&at: &usize| code.at(at) == "<" && code.after_angles(at) == Some(first - 1);
            let Some(open) = (start + 1..owner).rev().find(opens) else { break };
            owner = open - 1;
        }
        if !code.is(owner, Kind::Word) || is_keyword(code.at(owner)) {
            break;
        }
        names.insert(0, code.at(owner).to_owned());
        first = owner;
    }
    (names, first)
}

/// The position of the name that a variable, parameter, typedef or class declares.
pub fn declared_name(code: &Code, declarator: Range<usize>) -> Option<usize> {
    let mut name = None;
    let mut position = declarator.start;
    while position < declarator.end {
        let mut next = code.after(position);
        match code.at(position) {
            "=" | ":" | "{" | ";" => break,
            "<" => next = code.after_angles(position).unwrap_or(next),
            "(" if matches!(code.at(next), "(" | "[") && holds_pointer(code, position) => {
                return code.inside(position).rfind(|&at| is_name(code, at));
            }
            // A macro after the name is an attribute, such as `GUARDED_BY(mutex)`.
            word if looks_like_macro(word)
                && code.at(next) == "("
                && code.is(next + 1, Kind::Word)
                && name.is_some_and(|name| name > declarator.start) => {}
            _ if is_name(code, position) => name = Some(position),
            _ => {}
        }
        position = next;
    }
    name
}

fn holds_pointer(code: &Code, open: usize) -> bool {
    code.inside(open).any(|position| matches!(code.at(position), "*" | "&"))
}

fn is_name(code: &Code, position: usize) -> bool {
    code.is(position, Kind::Word) && !is_keyword(code.at(position))
}

/// The type of a parameter, spelled so that a declaration and its definition mostly agree:
/// no name, default, `const` on a value, or qualifier.
pub fn parameter_type(code: &Code, parameter: Range<usize>) -> String {
    let end = parameter.clone().find(|&at| code.at(at) == "=").unwrap_or(parameter.end);
    let follows_a_type = |&name: &usize| {
        code.at(name - 1) != "::" && (parameter.start..name).any(|at| !is_specifier(code.at(at)))
    };
    let name = declared_name(code, parameter.start..end).filter(follows_a_type);
    let is_indirect = (parameter.start..end).any(|at| matches!(code.at(at), "*" | "&"));
    let kept = (parameter.start..end).filter(|&at| {
        let is_qualifier = code.at(at) == "::" || code.at(at + 1) == "::";
        let is_pointee_const = is_indirect && code.at(at) == "const" && code.at(at - 1) != "*";
        Some(at) != name
            && !is_qualifier
            && !code.is_aside(at)
            && (is_pointee_const || !is_specifier(code.at(at)))
    });
    let mut words: Vec<&str> = kept.map(|at| code.at(at)).collect();
    words.sort_by_key(|&word| word != "const");
    words.join(" ")
}
