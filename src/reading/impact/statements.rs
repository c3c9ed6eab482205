//! Divides a function into statements, and says where the machine code of each is to be found.

use std::ops::Range;

use super::site::Site;
use crate::reading::scan::lexer::Kind;
use crate::reading::scan::{Code, looks_like_macro};
use crate::vocabulary::changed::Span;

/// A simple statement, a label, a directive, or the head of a function, a branch or a loop.
#[derive(Clone)]
pub struct Statement {
    pub tokens: Range<usize>,
    /// The inside of its braces. None for the unbraced body of a branch, which has no neighbours.
    block: Option<Range<usize>>,
}

/// The function's head comes first.
pub fn of(function: &Site) -> Vec<Statement> {
    let body = function.body.unwrap_or(function.tokens.end);
    let mut all = vec![Statement { tokens: function.tokens.start..body, block: None }];
    split(&function.file.code, body..function.tokens.end, 0, &mut all);
    all
}

/// Those that a declaration holds between braces, as in a lambda.
pub fn within(declaration: &Site) -> Vec<Statement> {
    let mut all = Vec::new();
    split(&declaration.file.code, declaration.tokens.clone(), 0, &mut all);
    all.retain(|it| it.block.as_ref() != Some(&declaration.tokens));
    all
}

/// Deeper blocks count as one statement, so that no file overflows the stack.
const DEEPEST: usize = 100;

fn split(code: &Code, block: Range<usize>, depth: usize, all: &mut Vec<Statement>) {
    let (mut start, mut position, mut is_unbraced) = (block.start, block.start, false);
    while position < block.end {
        let is_first = position == start;
        let is_directive = code.is(position, Kind::Directive);
        let is_block = code.at(position) == "{"
            && depth < DEEPEST
            && (is_first || code.inside(position).any(|at| code.at(at) == ";"));
        let mut push = |tokens: Range<usize>| {
            let block = Some(block.clone()).filter(|_| !is_unbraced);
            let holds_code = tokens.clone().any(|at| !matches!(code.at(at), ";" | ")" | "}"));
            all.extend(holds_code.then_some(Statement { tokens, block }));
        };
        let (end, opens_branch) = match code.at(position) {
            _ if is_directive && !is_first => (position, is_unbraced),
            _ if is_directive => (position + 1, is_unbraced),
            _ if is_block => {
                push(start..position);
                split(code, code.inside(position), depth + 1, all);
                start = code.after(position);
                (position, is_unbraced) = (start, false);
                continue;
            }
            "else" | "do" | "try" if is_first => {
                (start, position, is_unbraced) = (start + 1, start + 1, true);
                continue;
            }
            "if" | "while" | "for" | "switch" | "catch" if is_first => {
                let open = (position..block.end).find(|&at| code.at(at) == "(");
                (open.map_or(block.end, |open| code.after(open)), true)
            }
            "case" | "default" if is_first => {
                let colon = (position..block.end).find(|&at| code.at(at) == ":");
                (colon.map_or(block.end, |colon| colon + 1), false)
            }
            ";" => (position + 1, false),
            _ if position + 1 == block.end => (block.end, false),
            _ => {
                position += 1;
                continue;
            }
        };
        push(start..end.min(block.end));
        (start, position, is_unbraced) = (end, end, opens_branch);
    }
}

/// What runs whenever the function does.
pub fn entry(function: &Site) -> Span {
    let end = function.body.map_or(function.tokens.end, |body| body + 1);
    let head = span(function, function.tokens.start..end);
    Span { from: (head.from.0, 0), ..head }
}

pub fn span(site: &Site, tokens: Range<usize>) -> Span {
    let code = &site.file.code;
    // In another encoding, clang counts other columns.
    let column = |offset: usize, otherwise: u32| {
        let before = code.text[..offset].rsplit('\n').next().unwrap_or_default();
        if before.is_ascii() { before.len() as u32 + 1 } else { otherwise }
    };
    let (first, last) = (&code.tokens[tokens.start], &code.tokens[tokens.end - 1]);
    Span {
        file: site.path.to_string(),
        from: (first.line, column(first.start, 0)),
        to: (last.last_line, column(last.end, u32::MAX)),
    }
}

impl Statement {
    /// The first statement that runs if this condition holds.
    pub fn guarded(&self, function: &Site) -> Option<Statement> {
        matches!(function.file.code.at(self.tokens.start), "if" | "while").then_some(())?;
        of(function).into_iter().find(|it| it.tokens.start >= self.tokens.end)
    }

    /// Where a name that it mentions is put to use. If it has no code, that is somewhere after it.
    pub fn spans_of_use(&self, function: &Site) -> Vec<Span> {
        let code = &function.file.code;
        let is_static = ["case", "static", "constexpr", "using", "typedef"]
            .contains(&code.at(self.tokens.start));
        let mut choices = self.choices(function, None);
        choices.truncate(if is_static { 2 } else { 1 });
        choices
    }

    /// Where to look for its code, the most exact first. With a `line`, that part of it.
    pub fn choices(&self, function: &Site, line: Option<u32>) -> Vec<Span> {
        let code = &function.file.code;
        let Range { start, end } = self.tokens;
        if code.is(start, Kind::Directive) {
            return vec![entry(function)];
        }
        let whole = span(function, start..end);
        let part = line.map(|line| Span {
            from: whole.from.max((line, 0)),
            to: whole.to.min((line, u32::MAX)),
            ..whole.clone()
        });
        let mut choices: Vec<Span> = part.filter(|part| *part != whole).into_iter().collect();
        choices.push(whole);
        // All the code of a macro's arguments is where its name is.
        let is_around = |&at: &usize| {
            code.at(at + 1) == "(" && code.after(at + 1) >= end && looks_like_macro(code.at(at))
        };
        let call = (function.tokens.start..start).find(is_around);
        choices.extend(call.map(|at| span(function, at..at + 1)));
        let is_plain = |at: &usize| !code.is(*at, Kind::Directive);
        if let Some(block) = &self.block {
            let is_label = |at: usize| matches!(code.at(at), "case" | "default");
            let goes_on = |at: &usize| is_plain(at) && (!is_label(*at) || code.at(at - 1) == ":");
            let after = (end..block.end).take_while(goes_on).last();
            choices.extend(after.map(|last| span(function, end..last + 1)));
            let before = (block.start..start).rev().take_while(is_plain).last();
            let before = before.filter(|_| !is_label(start));
            choices.extend(before.map(|first| span(function, first..start)));
        }
        let is_outermost =
            self.block.as_ref().is_some_and(|it| Some(it.start - 1) == function.body);
        if start == function.tokens.start
            || (is_outermost && (function.tokens.start..start).all(|at| is_plain(&at)))
        {
            choices.push(entry(function));
        }
        choices
    }
}
