//! Divides a test's body into statements, and finds those that lead up to a call.

use std::ops::Range;

use crate::reading::scan::lexer::Kind;
use crate::reading::scan::{Code, is_builtin_type, is_keyword, looks_like_macro};

pub type Statement = Range<usize>;

/// The statements around a call, from every block that encloses it.
#[derive(Default)]
pub struct Surroundings {
    pub before: Vec<Statement>,
    /// The one that has the call.
    pub own: Statement,
    /// Innermost first.
    pub after: Vec<Statement>,
}

/// A loop around the call is entered once, and a condition around it is taken to hold.
pub fn around(code: &Code, body: usize, call: usize) -> Surroundings {
    let mut found = Surroundings::default();
    let (mut block, mut is_switch) = (code.inside(body), false);
    loop {
        let statements = split(code, block);
        let Some(own) = statements.iter().position(|it| it.contains(&call)) else { return found };
        if !is_switch {
            found.before.extend_from_slice(&statements[..own]);
            found.after.splice(..0, statements[own + 1..].iter().cloned());
        }
        found.own = statements[own].clone();
        let start = found.own.start;
        if code.at(start) == "for" && code.after(start + 1) <= call {
            let initializer = split(code, code.inside(start + 1)).into_iter().next();
            found.before.extend(initializer.filter(|it| code.at(it.end - 1) == ";"));
        }
        let mut groups = outermost(code, found.own.clone()).filter(|&at| code.at(at) == "{");
        let inner = groups.find(|&open| code.inside(open).contains(&call));
        match inner.filter(|_| code.at(found.own.end - 1) == "}") {
            Some(open) => (block, is_switch) = (code.inside(open), code.at(start) == "switch"),
            None => return found,
        }
    }
}

/// The simple statement that a token is in, or the head of the compound one.
pub fn around_token(code: &Code, position: usize) -> Statement {
    let is_block =
        |open: usize| code.at(open) == "{" && code.inside(open).any(|at| code.at(at) == ";");
    let ends_one = |at: &usize| {
        let closes_block = code.at(*at) == "}"
            && matches!(code.at(at.wrapping_sub(1)), ";" | "}" | "{")
            && !matches!(code.at(at + 1), "," | ")" | ";" | "}");
        code.at(*at) == ";" || is_block(*at) || closes_block || code.is(*at, Kind::Directive)
    };
    let start = (0..position).rev().find(ends_one).map_or(0, |at| at + 1);
    start..(position..code.tokens.len()).find(ends_one).map_or(code.tokens.len(), |at| at + 1)
}

/// The whole call of the function that a token names, with its qualifiers or its object.
pub fn call_of(code: &Code, name: usize) -> Option<Range<usize>> {
    let open = if code.at(name + 1) == "<" { code.after_angles(name + 1)? } else { name + 1 };
    let is_name = |at: usize| code.is(at, Kind::Word) && !is_keyword(code.at(at));
    let is_operator = |at: usize| code.at(at) == "decltype" || code.at(at).ends_with("_cast");
    let opener = |close: usize| {
        let end =
            |at| if code.at(at) == "<" { code.after_angles(at) } else { Some(code.after(at)) };
        (0..close).rev().take(2000).find(|at| end(*at) == Some(close + 1))
    };
    let mut start = name;
    while matches!(code.at(start.checked_sub(1)?), "." | "->" | "::") {
        start -= 1;
        while matches!(code.at(start.checked_sub(1)?), ")" | "]" | ">") {
            start = opener(start - 1)?;
        }
        let before = start.checked_sub(1)?;
        start -= usize::from(is_name(before) || is_operator(before));
    }
    // After a type it is a declaration.
    let before = code.at(start.checked_sub(1)?);
    let is_declared =
        is_name(start - 1) || is_builtin_type(before) || matches!(before, ">" | "}" | "new" | "~");
    let has_head = is_name(start) || is_operator(start) || matches!(code.at(start), "(" | "::");
    (code.at(open) == "(" && has_head && !is_declared).then(|| start..code.after(open))
}

/// The positions that no bracket within the range encloses.
pub fn outermost(code: &Code, range: Range<usize>) -> impl Iterator<Item = usize> {
    let positions = std::iter::successors(Some(range.start), |&at| Some(code.after(at)));
    positions.take_while(move |&at| at < range.end)
}

pub fn split(code: &Code, block: Range<usize>) -> Vec<Statement> {
    let mut statements = Vec::new();
    let mut start = block.start;
    while start < block.end {
        let end = end_of(code, start, block.end).clamp(start + 1, block.end);
        statements.push(start..end);
        start = end;
    }
    statements
}

pub fn end_of(code: &Code, mut start: usize, limit: usize) -> usize {
    let through = |from, sign| {
        outermost(code, from..limit).find(|&at| code.at(at) == sign).map_or(limit, |at| at + 1)
    };
    while start < limit {
        let (word, next) = (code.at(start), code.after(start + 1));
        let end = match word {
            "if" | "for" | "while" | "switch" | "catch" => {
                start = if code.at(start + 1) == "constexpr" { code.after(next) } else { next };
                continue;
            }
            "else" | "try" => {
                start += 1;
                continue;
            }
            "{" => code.after(start),
            "case" | "default" => through(start, ":"),
            _ if code.is(start, Kind::Directive) => start + 1,
            _ if looks_like_macro(word) && code.at(start + 1) == "(" && code.at(next) == "{" => {
                code.after(next)
            }
            // A macro that brings its own semicolon.
            _ if looks_like_macro(word)
                && code.at(start + 1) == "("
                && code.is(next, Kind::Word) =>
            {
                next
            }
            _ => through(start, ";"),
        };
        if !matches!(code.at(end), "else" | "catch") {
            return end;
        }
        start = end;
    }
    limit
}

/// The positions of the names that a statement declares. Empty if it is no declaration.
pub fn declared(code: &Code, statement: &Statement) -> Vec<usize> {
    let first = code.at(statement.start);
    let is_type_word = is_builtin_type(first)
        || matches!(first, "const" | "static" | "constexpr" | "typedef" | "using" | "volatile")
        || matches!(first, "struct" | "class" | "enum" | "union" | "typename");
    let is_name = |at: usize| code.is(at, Kind::Word) && !is_keyword(code.at(at));
    if !(is_type_word || first == "::" || is_name(statement.start))
        || matches!(first, "break" | "continue" | "goto")
    {
        return Vec::new();
    }
    let mut names = Vec::new();
    let (mut position, mut is_in_initializer) = (statement.start, false);
    while position < statement.end {
        let mut next = code.after(position);
        let ends_name = matches!(code.at(next), "=" | "(" | "{" | "[" | "," | ";");
        match code.at(position) {
            "," => is_in_initializer = false,
            "<" => next = code.after_angles(position).unwrap_or(next),
            _ if is_in_initializer => {}
            "=" => is_in_initializer = true,
            _ if is_name(position)
                && ends_name
                && position > statement.start
                && code.at(position - 1) != "::" =>
            {
                names.push(position);
            }
            "::" | "*" | "&" | "&&" => {}
            "{" if is_type_word => {
                let is_enum = (statement.start..position).any(|at| code.at(at) == "enum");
                let enumerators = code.split_at_commas(code.inside(position));
                names.extend(enumerators.into_iter().filter(|_| is_enum).map(|part| part.start));
            }
            _ if code.is(position, Kind::Word) || !names.is_empty() => {}
            _ => return Vec::new(),
        }
        position = next;
    }
    names
}
