//! Runs of adjacent comments, and the `let`s among them.

use super::Code;
use super::lexer::Token;
use crate::vocabulary::contract::{self, Let};

/// Comments with no blank line or code between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Comment {
    pub first_line: u32,
    pub last_line: u32,
    /// As written, markers included, and padded so that its columns are the file's.
    pub text: String,
}

pub fn join(code: &Code, comments: &[Token]) -> Option<Comment> {
    let (first, last) = (comments.first()?, comments.last()?);
    let padding = " ".repeat(line_up_to(code, first).chars().count());
    let text = padding + &code.text[first.start..last.end];
    Some(Comment { first_line: first.line, last_line: last.last_line, text })
}

pub fn line_up_to<'a>(code: &'a Code, token: &Token) -> &'a str {
    code.text[..token.start].rsplit('\n').next().unwrap_or_default()
}

/// Those that stand alone, and so hold for the whole file.
pub(super) fn lets_of(code: &Code) -> Vec<Let> {
    if memchr::memmem::find(code.text.as_bytes(), b"let:").is_none() {
        return Vec::new();
    }
    let touch = |above: &Token, below: &Token| {
        let between = &code.text[above.end..below.start];
        above.last_line + 1 >= below.line && between.trim().is_empty()
    };
    let runs = code.comments.chunk_by(touch);
    let comments = runs.filter_map(|run| join(code, run));
    comments.flat_map(|it| contract::lets_in(&it.text, it.first_line)).collect()
}
