//! Writes out gMock's methods for `runtime/suite/mocks.hpp`, which records their calls.

use std::ops::Range;

use minijinja::context;

use super::edits::Edits;
use super::render;
use crate::reading::scan::Code;

/// Whether the file needs that header.
pub fn are_in(code: &Code) -> bool {
    (0..code.tokens.len()).any(|at| is_method(code.at(at)) || is_expectation(code.at(at)))
        || super::frameworks::framework_includes(code).any(|at| code.at(at).contains("gmock"))
}

pub fn is_expectation(word: &str) -> bool {
    matches!(word, "EXPECT_CALL" | "ON_CALL")
}

/// Whether the token is among the arguments of an expectation, where a call is only a pattern.
pub fn is_expected(code: &Code, position: usize) -> bool {
    let mut before = position.saturating_sub(16)..position;
    before.any(|at| is_expectation(code.at(at)) && code.inside(at + 1).contains(&position))
}

fn is_method(word: &str) -> bool {
    word.starts_with("MOCK_METHOD") || word.starts_with("MOCK_CONST_METHOD")
}

pub fn write_methods(code: &Code, edits: &mut Edits) {
    let declares = |at: &usize| is_method(code.at(*at)) && code.at(at + 1) == "(";
    for at in (0..code.tokens.len()).filter(declares) {
        if let Some(text) = method(code, at) {
            edits.blank(code, at..code.after(at + 1));
            edits.replace(at, text.trim_end());
        }
    }
}

fn method(code: &Code, at: usize) -> Option<String> {
    let text = |tokens: &Range<usize>| code.texts(tokens.clone()).join(" ").replace("> >", ">>");
    // A type with a comma in it is written in brackets.
    let bare = |it: &Range<usize>| match code.at(it.start) == "(" && code.after(it.start) == it.end
    {
        true => text(&code.inside(it.start)),
        false => text(it),
    };
    let (word, inside) = (code.at(at), code.inside(at + 1));
    let (name, signature, count, specifiers) = match &code.split_at_commas(inside.clone())[..] {
        [result, name, parameters, rest @ ..] if word == "MOCK_METHOD" => {
            let parameters = code.split_at_commas(code.inside(parameters.start));
            let types: Vec<String> =
                parameters.iter().map(bare).filter(|it| !it.is_empty() && it != "void").collect();
            let signature = format!("{}({})", bare(result), types.join(", "));
            (text(name), signature, types.len(), rest.iter().map(text).collect())
        }
        [name, _, ..] => {
            let count = word.trim_matches(|it: char| !it.is_ascii_digit()).parse().ok()?;
            (text(name), text(&(name.end + 1..inside.end)), count, word.to_lowercase())
        }
        _ => return None,
    };
    let [is_const, is_noexcept] = ["const", "noexcept"].map(|it| specifiers.contains(it));
    Some(render("mock", context! { name, signature, count, is_const, is_noexcept }))
}
