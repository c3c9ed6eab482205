//! Splits a clause into the tokens of C++ and the few that contracts add.

use super::Diagnostic;

pub const MAX_BYTES: usize = 16_384;
pub const MAX_TOKENS: usize = 2_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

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

/// A symbol comes before any that it starts with.
const SYMBOLS: &[&str] = &[
    "<==>", "==>", "|->", "&*&", "<=>", "<<=", ">>=", "->*", "...", "::", "->", "++", "--", "<<",
    ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", ".*",
    "=>", "+", "-", "*", "/", "%", "&", "|", "^", "~", "!", "=", "<", ">", "?", ":", ",", ".", ";",
    "(", ")", "[", "]", "{", "}",
];

fn ascii_spelling(written: &str) -> Option<&'static str> {
    Some(match written {
        "↦" | "⟼" => "|->",
        "⋆" | "∗" | "★" => "&*&",
        "⇒" | "⟹" | "→" => "==>",
        "⇔" | "⟺" | "↔" => "<==>",
        "∧" | "and" => "&&",
        "∨" | "or" => "||",
        "¬" | "not" => "!",
        "≠" | "not_eq" => "!=",
        "≤" => "<=",
        "≥" => ">=",
        "bitand" => "&",
        "bitor" => "|",
        "xor" => "^",
        "compl" => "~",
        "and_eq" => "&=",
        "or_eq" => "|=",
        "xor_eq" => "^=",
        _ => return None,
    })
}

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

impl Position {
    fn after(self, text: &str) -> Position {
        text.chars().fold(self, |Position { line, column }, letter| match letter {
            '\n' => Position { line: line.saturating_add(1), column: 1 },
            _ => Position { line, column: column + 1 },
        })
    }
}

fn blank_length(text: &str) -> usize {
    let mut rest = text.trim_start();
    loop {
        let after = match (rest.strip_prefix("//"), rest.strip_prefix("/*")) {
            (Some(comment), _) => Some(comment.split_once('\n').map_or("", |(_, after)| after)),
            (_, Some(comment)) => comment.split_once("*/").map(|(_, after)| after),
            _ => None,
        };
        let Some(after) = after else { return text.len() - rest.len() };
        rest = after.trim_start();
    }
}

fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '$'
}

fn name_length(text: &str) -> usize {
    text.find(|letter| !is_name_letter(letter)).unwrap_or(text.len())
}

fn next_token(text: &str) -> Result<(Kind, usize), String> {
    if text.strip_prefix('.').unwrap_or(text).starts_with(|digit: char| digit.is_ascii_digit()) {
        return Ok((Kind::Literal, number_length(text)));
    }
    let (name, after) = text.split_at(name_length(text));
    let encoding = name.strip_suffix('R').unwrap_or(name);
    if matches!(encoding, "" | "L" | "u" | "U" | "u8") && after.starts_with(['"', '\'']) {
        let quoted = if encoding == name { quoted_length(after) } else { raw_length(after) };
        let quoted = quoted
            .filter(|length| !after[..*length].contains(['\n', '\r', '\0']))
            .ok_or("this quote is not closed on its line; a clause is C++, not prose")?;
        return Ok((Kind::Literal, name.len() + quoted + name_length(&after[quoted..])));
    }
    match name {
        "" => symbol_length(text).map(|length| (Kind::Symbol, length)),
        "true" | "false" | "nullptr" => Ok((Kind::Literal, name.len())),
        _ => Ok((Kind::Identifier, name.len())),
    }
}

fn symbol_length(text: &str) -> Result<usize, String> {
    if text.starts_with("/*") {
        return Err("this `/*` is never closed".into());
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
        return Ok(symbol.len());
    }
    let letter: String = text.chars().take(1).collect();
    match letter.as_str() {
        letter if ascii_spelling(letter).is_some() => Ok(letter.len()),
        "∀" => Err("write `∀` as `FORALL(from, to, variable, condition)`".into()),
        "∃" => Err("write `∃` as `EXISTS(from, to, variable, condition)`".into()),
        "`" => Err("a clause takes no backticks; remove them".into()),
        "\\" => Err("`\\` is not C++; the result is `__out`, and a value on entry `old(e)`".into()),
        other => Err(format!("`{}` has no meaning in a clause", other.escape_debug())),
    }
}

fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
    let exponents: &[u8] = if is_hexadecimal { b"pP" } else { b"eE" };
    let continues = |index: usize| match bytes[index] {
        b'+' | b'-' => exponents.contains(&bytes[index - 1]),
        b'\'' => bytes.get(index + 1).is_some_and(u8::is_ascii_alphanumeric),
        byte => byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'_',
    };
    (1..bytes.len()).find(|index| !continues(*index)).unwrap_or(bytes.len())
}

fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut index = 1;
    while *bytes.get(index)? != bytes[0] {
        index += if bytes[index] == b'\\' { 2 } else { 1 };
    }
    Some(index + 1)
}

fn raw_length(text: &str) -> Option<usize> {
    let (delimiter, body) = text.strip_prefix('"')?.split_once('(')?;
    let (_, after) = body.split_once(&format!("){delimiter}\""))?;
    Some(text.len() - after.len())
}
