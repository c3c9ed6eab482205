//! Finds the extent of names, types and lambdas, which go to the compiler unparsed.
//!
//! Each function takes tokens that close with `End`, and measures from the first.

use super::token::{Kind, Token};
use crate::vocabulary::cpp::lexer::closing_angle;
use crate::vocabulary::expr::syntax::{Quantifier, Word, binary_operator};

const BUILT_IN_TYPES: &[&str] = &[
    "void", "bool", "char", "wchar_t", "char8_t", "char16_t", "char32_t", "short", "int", "long",
    "signed", "unsigned", "float", "double", "__int128",
];
const TYPE_PREFIXES: &[&str] = &["const", "volatile", "struct", "class", "union", "enum"];

pub fn words(tokens: &[Token]) -> Vec<Word> {
    let word = |(index, token): (usize, &Token)| {
        let before = index.checked_sub(1).map_or("", |before| tokens[before].text);
        Word {
            text: token.text.to_string(),
            spaced: index > 0 && (token.spaced || token.text != token.written),
            is_free: token.kind == Kind::Identifier
                && !matches!(before, "." | "->" | "::" | "template"),
        }
    };
    tokens.iter().enumerate().map(word).collect()
}

/// The words of a lambda. It captures by reference, since the harness may rename what it names.
pub fn lambda_words(tokens: &[Token]) -> Vec<Word> {
    let captures = bracket_length(tokens).unwrap_or(0);
    let rest = &tokens[captures..];
    let list = &rest[..bracket_length(rest).filter(|_| rest[0].text == "(").unwrap_or(0)];
    let is_parameter = |name: &str| {
        list.windows(3).any(|three| {
            three[1].text == name
                && !matches!(three[0].text, "(" | "," | "<" | "::")
                && matches!(three[2].text, "," | ")")
        })
    };
    let by_reference =
        ["[", "&", "]"].map(|text| Word { text: text.into(), spaced: false, is_free: false });
    let mut rest = words(rest);
    for word in &mut rest {
        word.is_free &= !is_parameter(&word.text);
    }
    by_reference.into_iter().chain(rest).collect()
}

/// From an opening bracket to its partner.
fn bracket_length(tokens: &[Token]) -> Option<usize> {
    let mut expected = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            "(" => expected.push(")"),
            "[" => expected.push("]"),
            "{" => expected.push("}"),
            ")" | "]" | "}" if expected.pop() != Some(token.text) => return None,
            _ => {}
        }
        if expected.is_empty() {
            return (index > 0).then_some(index + 1);
        }
    }
    None
}

pub fn lambda_length(tokens: &[Token]) -> Option<usize> {
    let mut length = bracket_length(tokens)?;
    while tokens.get(length)?.text != "{" {
        length += bracket_length(&tokens[length..]).unwrap_or(1);
    }
    Some(length + bracket_length(&tokens[length..])?)
}

/// Whether the tokens start with `old(`, `FORALL(` or the like.
pub fn starts_contract_form(tokens: &[Token]) -> bool {
    let [name, open, next, ..] = tokens else { return false };
    let is_keyword =
        matches!(name.text, "old" | "written") || Quantifier::named(name.text).is_some();
    is_keyword && open.text == "(" && next.text != ")"
}

/// `a`, `::a::b<int, 2>::c`, `unsigned long`, `operator==`, `decltype(a)::b`.
pub fn name_length(tokens: &[Token]) -> Option<usize> {
    let built_in = tokens.iter().take_while(|token| BUILT_IN_TYPES.contains(&token.text)).count();
    if built_in > 0 {
        return Some(built_in);
    }
    let mut length = usize::from(tokens[0].text == "typename");
    length += usize::from(tokens[length].text == "::");
    loop {
        length += usize::from(tokens[length].text == "template");
        length += segment_length(&tokens[length..])?;
        if tokens[length].text != "::" {
            return Some(length);
        }
        length += 1;
    }
}

fn segment_length(tokens: &[Token]) -> Option<usize> {
    let [first, next, ..] = tokens else { return None };
    match (first.kind, first.text, next.text) {
        (_, "operator", "(" | "[") => bracket_length(&tokens[1..]).filter(|n| *n == 2).map(|_| 3),
        (_, "operator", _) => (next.kind != Kind::End).then_some(2),
        (_, "decltype", "(") => Some(1 + bracket_length(&tokens[1..])?),
        (Kind::Identifier, _, "<") => {
            Some(1 + template_arguments_length(&tokens[1..]).unwrap_or(0))
        }
        (Kind::Identifier, _, _) => Some(1),
        _ => None,
    }
}

/// From `<` to its `>`, unless they read better as comparisons.
fn template_arguments_length(tokens: &[Token]) -> Option<usize> {
    let fits = |at: &usize| match tokens[*at].text {
        "&&" => matches!(tokens[at + 1].text, ">" | ">>" | ","),
        "<" | ">" | ">>" | "(" | "[" | "::" | "," | "*" | "&" | "+" | "-" | "/" | "%" | "<<"
        | "..." => true,
        _ => matches!(tokens[*at].kind, Kind::Identifier | Kind::Literal),
    };
    let after = |at: &usize| match tokens[*at].text {
        "(" | "[" => Some(at + bracket_length(&tokens[*at..])?),
        _ => (at + 1 < tokens.len()).then_some(at + 1),
    };
    let outermost = std::iter::successors(Some(0), after).take_while(fits);
    let length = closing_angle(outermost.map(|at| (at, tokens[at].text)))? + 1;
    if (0..length).any(|index| starts_contract_form(&tokens[index..length])) {
        return None;
    }
    let next = &tokens[length];
    let ends_an_operand = matches!(next.text, "" | "(" | ")" | "]" | "{" | "}" | "::" | "," | ":");
    let continues =
        matches!(next.text, "." | "[" | "const") || binary_operator(next.text).is_some();
    (ends_an_operand || continues).then_some(length)
}

/// The length of what may be a type, and whether it can be nothing else if a `)` or `,` follows.
pub fn type_length(tokens: &[Token]) -> Option<(usize, bool)> {
    let prefixes = tokens.iter().take_while(|token| TYPE_PREFIXES.contains(&token.text)).count();
    let name = name_length(&tokens[prefixes..])?;
    let is_declarator = |token: &&Token| matches!(token.text, "*" | "&" | "const" | "volatile");
    let declarators = tokens[prefixes + name..].iter().take_while(is_declarator).count();
    let is_certain = prefixes + declarators > 0 || BUILT_IN_TYPES.contains(&tokens[prefixes].text);
    Some((prefixes + name + declarators, is_certain))
}

/// The length of the type in `(type) operand`.
pub fn cast_length(tokens: &[Token]) -> Option<usize> {
    let (length, is_certain) = type_length(&tokens[1..])?;
    let [close, next, ..] = &tokens[1 + length..] else { return None };
    let is_operand = matches!(next.kind, Kind::Identifier | Kind::Literal)
        || matches!(next.text, "!" | "~" | "::");
    (close.text == ")" && (is_certain || is_operand)).then_some(length)
}
