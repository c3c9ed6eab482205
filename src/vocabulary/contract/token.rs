//! A clause's tokens: those of the lexer, and the few operators that contracts add.

use super::Diagnostic;
use crate::vocabulary::cpp::lexer;
use crate::vocabulary::expr::syntax::{Position, ascii_spelling};

pub const MAX_BYTES: usize = 16_384;
pub const MAX_TOKENS: usize = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Identifier,
    Literal,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// An operator's ASCII spelling; otherwise as written.
    pub text: &'a str,
    pub written: &'a str,
    /// White space or a comment comes before it.
    pub spaced: bool,
    pub at: Position,
}

/// What the lexer would split, or does not know. Each comes before any that it starts with.
const WHOLE_SYMBOLS: [&str; 8] = ["<==>", "==>", "|->", "&*&", ">>=", ">>", ".*", "=>"];

/// The tokens of `text`, and then one of kind `End`, placed just after the last.
pub fn tokens(text: &str, first_line: u32) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut at = Position { line: first_line, column: 1 };
    if text.len() > MAX_BYTES {
        let message = format!("the clause is longer than {MAX_BYTES} bytes; split it");
        return Err(Diagnostic::new(at, message));
    }
    let (mut tokens, mut rest, mut end) = (Vec::new(), text, at);
    loop {
        let blank = blank_length(rest);
        at = at.after(&rest[..blank]);
        rest = &rest[blank..];
        if rest.is_empty() {
            tokens.push(Token { kind: Kind::End, text: "", written: "", spaced: false, at: end });
            return Ok(tokens);
        }
        if tokens.len() == MAX_TOKENS {
            let message = format!("the clause has more than {MAX_TOKENS} tokens; split it");
            return Err(Diagnostic::new(at, message));
        }
        let (kind, length) = next_token(rest).map_err(|message| Diagnostic::new(at, message))?;
        let written = &rest[..length];
        let (kind, text) = ascii_spelling(written).map_or((kind, written), |s| (Kind::Symbol, s));
        tokens.push(Token { kind, text, written, spaced: blank > 0 && !tokens.is_empty(), at });
        at = at.after(written);
        end = at;
        rest = &rest[length..];
    }
}

fn blank_length(text: &str) -> usize {
    let mut rest = text.trim_start();
    while rest.starts_with("//") || (rest.starts_with("/*") && rest[2..].contains("*/")) {
        rest = rest[lexer::token_at(rest.as_bytes(), 0).1..].trim_start();
    }
    text.len() - rest.len()
}

fn name_length(text: &str) -> usize {
    text.find(|it: char| !it.is_alphanumeric() && !"_$".contains(it)).unwrap_or(text.len())
}

fn next_token(text: &str) -> Result<(Kind, usize), String> {
    if let Some(symbol) = WHOLE_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
        return Ok((Kind::Symbol, symbol.len()));
    }
    let (kind, end) = lexer::token_at(text.as_bytes(), 0);
    // To the lexer all beyond ASCII is a letter, even `↦`.
    let is_sign = |it: char| !it.is_ascii() && !it.is_alphanumeric();
    let word = text[..end].split(is_sign).next().unwrap_or_default();
    let first: String = text.chars().take(1).collect();
    match (kind, first.as_str()) {
        (lexer::Kind::Comment, _) => Err("this `/*` is never closed".into()),
        (lexer::Kind::Text | lexer::Kind::Character, _) => {
            // One that is not closed would run on into what follows it.
            let is_closed = lexer::token_at(&[&text.as_bytes()[..end], b" "].concat(), 0).1 == end;
            match is_closed && !text[..end].contains(['\n', '\r', '\0']) {
                true => Ok((Kind::Literal, end + name_length(&text[end..]))),
                false => {
                    Err("this quote is not closed on its line; a clause is C++, not prose".into())
                }
            }
        }
        (_, sign) if ascii_spelling(sign).is_some() => Ok((Kind::Symbol, sign.len())),
        (_, "∀") => Err("write `∀` as `FORALL(from, to, variable, condition)`".into()),
        (_, "∃") => Err("write `∃` as `EXISTS(from, to, variable, condition)`".into()),
        (_, "`") => Err("a clause takes no backticks; remove them".into()),
        (_, "\\") => {
            Err("`\\` is not C++; the result is `__out`, and a value on entry `old(e)`".into())
        }
        (_, other)
            if word.is_empty() || "#@".contains(other) || other.contains(char::is_control) =>
        {
            Err(format!("`{}` has no meaning in a clause", other.escape_debug()))
        }
        (lexer::Kind::Punctuation, _) => Ok((Kind::Symbol, end)),
        (lexer::Kind::Word, _) if !matches!(word, "true" | "false" | "nullptr") => {
            Ok((Kind::Identifier, word.len()))
        }
        _ => Ok((Kind::Literal, word.len())),
    }
}
