//! How parameters belong together: a pointer and its length, the two ends of a range.

use crate::vocabulary::cpp::facts::{Facts, Param};
use crate::vocabulary::cpp::types::{Class, Type, TypeKind};

/// The part that a parameter plays. Indices are positions in the parameter list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It stands alone. A pointer in this role is to one object, or to a few elements.
    Value,
    /// A pointer to characters that end in a zero.
    CString,
    /// A pointer to as many elements as the parameter `length` says.
    Buffer {
        length: usize,
    },
    Length {
        buffer: usize,
    },
    Begin {
        end: usize,
    },
    End {
        begin: usize,
    },
}

/// The likely role of each parameter. It guides inputs and proposals, and decides no verdict.
pub fn roles(params: &[Param], facts: &Facts) -> Vec<Role> {
    let mut roles = vec![Role::Value; params.len()];
    for begin in 0..params.len().saturating_sub(1) {
        if roles[begin] == Role::Value && is_range(&params[begin], &params[begin + 1], facts) {
            roles[begin] = Role::Begin { end: begin + 1 };
            roles[begin + 1] = Role::End { begin };
        }
    }
    // A cursor that moves back towards a start.
    for end in 0..params.len().saturating_sub(1) {
        let (cursor, start) = (&params[end], &params[end + 1]);
        let is_pair =
            cursor.ty.value().spelling == start.ty.spelling && elements(&start.ty).is_some();
        let is_free = roles[end] == Role::Value && roles[end + 1] == Role::Value;
        if is_pair && is_free && mentions(&start.name, &["start", "begin"]) {
            roles[end] = Role::End { begin: end + 1 };
            roles[end + 1] = Role::Begin { end };
        }
    }
    for buffer in 0..params.len() {
        let Some(element) = elements(&params[buffer].ty) else { continue };
        if roles[buffer] != Role::Value {
            continue;
        }
        if let Some(length) = length_of(buffer, params, facts) {
            roles[buffer] = Role::Buffer { length };
            if roles[length] == Role::Value {
                roles[length] = Role::Length { buffer };
            }
        } else if element.is_const && matches!(element.kind, TypeKind::Char { .. }) {
            roles[buffer] = Role::CString;
        }
    }
    roles
}

/// The lower-case words of an identifier in any of the usual styles.
pub fn words(name: &str) -> Vec<String> {
    words_made_of(name, char::is_alphabetic)
}

pub fn words_made_of(name: &str, is_letter: fn(char) -> bool) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut after_lower = false;
    for letter in name.chars() {
        if !is_letter(letter) || (letter.is_uppercase() && after_lower) {
            words.push(String::new());
        }
        if let (true, Some(word)) = (is_letter(letter), words.last_mut()) {
            word.extend(letter.to_lowercase());
        }
        after_lower = letter.is_lowercase();
    }
    words.retain(|word| !word.is_empty());
    words
}

/// `max_size`, `getMaxSize` and `setMaxSize` are about one thing.
pub fn attribute(name: &str) -> Vec<String> {
    let mut words = words(name);
    if words.len() > 1 && ["get", "set", "is"].contains(&words[0].as_str()) {
        words.remove(0);
    }
    words
}

fn mentions(name: &str, wanted: &[&str]) -> bool {
    words(name).iter().any(|word| wanted.contains(&word.as_str()))
}

fn elements(ty: &Type) -> Option<&Type> {
    ty.pointee().filter(|element| !matches!(element.kind, TypeKind::Function { .. }))
}

/// How many of a method's first parameters are positions in its own object: none, one, or a range.
pub fn own_positions(owner: &Class, method: &str, params: &[Param]) -> usize {
    let begins = || owner.methods.iter().filter(|it| it.name == "begin" && it.params.is_empty());
    let is_iterator =
        |param: &Param| begins().any(|it| it.result.spelling == param.ty.value().spelling);
    match params {
        [first, last, ..]
            if is_iterator(first)
                && is_iterator(last)
                && mentions(method, &["erase", "replace"]) =>
        {
            2
        }
        [_, last] if is_iterator(last) && mentions(&last.name, &["last", "end"]) => 0,
        // A pointer may just as well be to text or to an element.
        [first, ..] if is_iterator(first) => usize::from(
            first.ty.pointee().is_none() || mentions(&first.name, &["position", "pos", "where"]),
        ),
        _ => 0,
    }
}

fn is_range(first: &Param, second: &Param, facts: &Facts) -> bool {
    const ENDS: &[&str] = &["end", "last", "limit", "stop", "e", "finish", "past", "endp", "pend"];
    if first.ty.value().spelling != second.ty.value().spelling {
        return false;
    }
    let is_iterator = facts.container_of(&first.ty).is_some();
    is_iterator || (elements(&first.ty).is_some() && mentions(&second.name, ENDS))
}

const LENGTHS: &[&str] = &[
    "n", "len", "length", "size", "sz", "count", "cnt", "num", "bytes", "nbytes", "capacity",
    "cap", "nmemb", "buflen", "bufsize", "maxlen", "cb",
];

pub fn is_a_length(param: &Param) -> bool {
    matches!(param.ty.kind, TypeKind::Int { bits: 16.., .. }) && mentions(&param.name, LENGTHS)
}

/// Whether the parameter is the `argv` of an `argc` before it.
pub fn is_command_line(params: &[Param], position: usize) -> bool {
    let letter = params[position].ty.value().pointee().and_then(Type::pointee);
    let count = position.checked_sub(1).map(|at| &params[at]);
    letter.is_some_and(|it| it.spelling == "char")
        && count.is_some_and(|it| {
            matches!(it.ty.value().kind, TypeKind::Int { .. })
                && mentions(&it.name, &["argc", "ac"])
        })
}

/// The integer that says how long the buffer is: one named after it, else the nearest named as a length.
fn length_of(buffer: usize, params: &[Param], facts: &Facts) -> Option<usize> {
    let is_length = |index: &usize| {
        let param = &params[*index];
        let is_integer = |ty: &Type| matches!(ty.kind, TypeKind::Int { bits: 16.., .. });
        // `char* text, size_t* length` both takes and gives the length.
        let is_in_and_out = *index == buffer + 1
            && params[buffer].ty.pointee().is_some_and(|element| {
                matches!(
                    element.kind,
                    TypeKind::Char { .. } | TypeKind::Int { bits: 8, .. } | TypeKind::Void
                )
            })
            && is_integer(param.ty.pointee().unwrap_or(param.ty.value()));
        (is_integer(&param.ty) || is_in_and_out) && mentions(&param.name, LENGTHS)
    };
    if is_command_line(params, buffer) {
        return Some(buffer - 1);
    }
    let own_words = words(&params[buffer].name);
    let shares_a_word = |index: &usize, with: &[String]| {
        words(&params[*index].name).iter().any(|word| with.contains(word))
    };
    let lengths: Vec<usize> = (0..params.len()).filter(is_length).collect();
    if let Some(named) = lengths.iter().find(|index| shares_a_word(index, &own_words)) {
        return Some(*named);
    }
    let element = params[buffer].ty.pointee()?;
    let is_bytes = matches!(element.kind, TypeKind::Char { .. } | TypeKind::Void);
    let belongs_elsewhere = |index: &usize| {
        (0..params.len()).any(|other| {
            other != buffer
                && params[other].ty.pointee().is_some()
                && shares_a_word(index, &words(&params[other].name))
        })
    };
    // `int* result, const char* text, int length`: the length is the text's, not the result's.
    let reaches = |index: &usize| {
        (buffer + 1..*index).all(|between| match params[between].ty.pointee() {
            Some(other) => other.spelling == element.spelling || (is_bytes && other.is_void()),
            None => true,
        })
    };
    if element.kind == TypeKind::Class {
        // `const Blob* blob, int length`, where a blob has a `length()` of its own.
        let is_of_the_object = |index: &usize| {
            let mut accessors = facts.class_of(element).into_iter().flat_map(Class::accessors);
            !params[buffer].name.ends_with('s')
                && accessors.any(|it| it.name == params[*index].name)
        };
        // `Item* result, int num_items`
        let plural = words(&element.spelling).pop().map(|word| word + "s");
        let is_many = |index: &usize| element.is_const || shares_a_word(index, plural.as_slice());
        let next = lengths.into_iter().find(|index| *index == buffer + 1 && is_many(index));
        return next.filter(|index| !is_of_the_object(index));
    }
    // `const char* extra, Mode mode, int max_line_length`: the length is of something else.
    let is_of_another = |index: &usize| {
        let is_plain = |word: &String| word == "max" || LENGTHS.contains(&word.as_str());
        element.is_const
            && matches!(element.kind, TypeKind::Char { .. })
            && *index > buffer + 1
            && params[*index - 1].ty.pointee().is_none()
            && !words(&params[*index].name).iter().all(is_plain)
    };
    let free = || {
        lengths.iter().copied().filter(|index| !belongs_elsewhere(index) && !is_of_another(index))
    };
    free().find(|index| *index > buffer && reaches(index)).or_else(|| {
        let follows_another = buffer >= 2 && params[buffer - 2].ty.pointee().is_some();
        free().find(|index| index + 1 == buffer && !follows_another && element.is_const)
    })
}
/// Whether a namespace of this name, or one that a macro of this name opens, is by custom no part of
/// a library's interface.
pub fn is_for_details(namespace: &str) -> bool {
    const WORDS: [&str; 7] =
        ["detail", "details", "internal", "internals", "impl", "private", "anon"];
    words(namespace).iter().any(|it| WORDS.contains(&it.as_str()))
}
