//! Splits C++ text into tokens, without expanding anything. It accepts any text.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An identifier or a keyword.
    Word,
    Number,
    /// A string literal, with its prefix and quotes.
    Text,
    Character,
    Punctuation,
    Comment,
    /// A whole preprocessor line, with its continuations.
    Directive,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
    pub line: u32,
    pub last_line: u32,
}

impl Token {
    pub fn span(&self) -> Range<usize> {
        self.start..self.end
    }
}

/// `>>` is absent on purpose: `> >` and `>>` close the same two templates.
const OPERATORS: [&[u8]; 24] = [
    b"<=>", b"<<=", b"->*", b"...", b"::", b"->", b"++", b"--", b"<<", b"<=", b">=", b"==", b"!=",
    b"&&", b"||", b"+=", b"-=", b"*=", b"/=", b"%=", b"&=", b"|=", b"^=", b"##",
];

pub fn tokens(text: &str) -> Vec<Token> {
    lex(text.as_bytes(), true)
}

/// The words and signs of a directive after its `#`, without comments.
pub fn directive_parts(directive: &str) -> Vec<&str> {
    let rest = directive.strip_prefix('#').unwrap_or(directive);
    let parts = lex(rest.as_bytes(), false).into_iter();
    parts.filter(|part| part.kind != Kind::Comment).map(|part| &rest[part.span()]).collect()
}

pub fn is_word(text: &str) -> bool {
    text.bytes().next().is_some_and(|first| !first.is_ascii_digit())
        && text.bytes().all(is_word_byte)
}

/// Whether `word` occurs whole, in code or not. It is many times faster than lexing.
pub fn has_word(text: &str, word: &str) -> bool {
    let bytes = text.as_bytes();
    let is_edge = |at: usize| !bytes.get(at).copied().is_some_and(is_word_byte);
    memchr::memmem::find_iter(bytes, word)
        .any(|at| is_edge(at.wrapping_sub(1)) && is_edge(at + word.len()))
}

pub fn is_word_byte(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$' | 0x80..)
}

/// The position of the `>` that closes the `<` which `tokens` start with. None if it is a
/// comparison. The caller passes over whatever other brackets enclose.
pub fn closing_angle<'a>(tokens: impl Iterator<Item = (usize, &'a str)>) -> Option<usize> {
    // The limit keeps a long run of comparisons from taking quadratic time.
    const LONGEST: usize = 1000;
    let (mut depth, mut last) = (0, "");
    for (position, text) in tokens.take(LONGEST) {
        let before = std::mem::replace(&mut last, text);
        match text {
            // No template's name ends in a parenthesis or is a number.
            "<" if before == "(" || before.starts_with(|it: char| it.is_ascii_digit()) => {}
            // Those braces were a body, and this is the next declaration.
            _ if before == "{" && is_word(text) => return None,
            "<" => depth += 1,
            ">" if depth <= 1 => return Some(position),
            ">>" if depth <= 2 => return (depth == 2).then_some(position),
            ">" | ">>" => depth -= text.len(),
            ";" | "}" | ")" | "" => return None,
            _ => {}
        }
    }
    None
}

fn lex(bytes: &[u8], with_directives: bool) -> Vec<Token> {
    let mut tokens = Vec::with_capacity(bytes.len() / 16);
    let (mut at, mut line, mut starts_line) = (0, 1, true);
    while at < bytes.len() {
        match bytes[at] {
            b' ' | b'\t' | b'\r' | 0x0b | 0x0c | b'\\' => at += 1,
            b'\n' => (at, line, starts_line) = (at + 1, line + 1, true),
            first => {
                let (kind, end) = match first {
                    b'#' if starts_line && with_directives => {
                        (Kind::Directive, end_of_directive(bytes, at))
                    }
                    _ => token_at(bytes, at),
                };
                let breaks = match kind {
                    Kind::Word | Kind::Number | Kind::Punctuation => 0,
                    _ => memchr::memchr_iter(b'\n', &bytes[at..end]).count() as u32,
                };
                tokens.push(Token { kind, start: at, end, line, last_line: line + breaks });
                starts_line &= kind == Kind::Comment;
                (at, line) = (end, line + breaks);
            }
        }
    }
    tokens
}

/// The kind and the end of the token that starts at `at`.
pub fn token_at(bytes: &[u8], at: usize) -> (Kind, usize) {
    match bytes[at..] {
        [b'/', b'/', ..] => (Kind::Comment, end_of_line(bytes, at)),
        [b'/', b'*', ..] => (Kind::Comment, end_of(bytes, at + 2, b"*/")),
        [b'"', ..] => (Kind::Text, end_of_quoted(bytes, at)),
        [b'\'', ..] => (Kind::Character, end_of_quoted(bytes, at)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, end_of_number(bytes, at)),
        [first, ..] if is_word_byte(first) => word_or_prefixed_literal(bytes, at),
        [b'(' | b')' | b'{' | b'}' | b'[' | b']' | b',' | b';', ..] => (Kind::Punctuation, at + 1),
        _ => {
            let operator = OPERATORS.iter().find(|operator| bytes[at..].starts_with(operator));
            (Kind::Punctuation, at + operator.map_or(1, |operator| operator.len()))
        }
    }
}

fn word_or_prefixed_literal(bytes: &[u8], start: usize) -> (Kind, usize) {
    let mut end = start;
    while end < bytes.len() && is_word_byte(bytes[end]) {
        end += 1;
    }
    match (bytes.get(end), &bytes[start..end]) {
        (Some(b'"'), b"R" | b"LR" | b"uR" | b"UR" | b"u8R") => (Kind::Text, end_of_raw(bytes, end)),
        (Some(b'"'), b"L" | b"u" | b"U" | b"u8") => (Kind::Text, end_of_quoted(bytes, end)),
        (Some(b'\''), b"L" | b"u" | b"U" | b"u8") => (Kind::Character, end_of_quoted(bytes, end)),
        _ => (Kind::Word, end),
    }
}

fn end_of_number(bytes: &[u8], start: usize) -> usize {
    let is_hexadecimal = matches!(bytes[start..], [b'0', b'x' | b'X', ..]);
    let exponents = if is_hexadecimal { b"pP" } else { b"eE" };
    let mut end = start + 1;
    while let Some(&byte) = bytes.get(end) {
        let continues = match byte {
            b'+' | b'-' => exponents.contains(&bytes[end - 1]),
            b'\'' => bytes.get(end + 1).is_some_and(u8::is_ascii_alphanumeric),
            _ => byte == b'.' || is_word_byte(byte),
        };
        if !continues {
            break;
        }
        end += 1;
    }
    end
}

/// An unclosed quote ends with its line, so that prose under `#if 0` or `#error` does no harm.
fn end_of_quoted(bytes: &[u8], quote: usize) -> usize {
    let mut at = quote + 1;
    while at < bytes.len() {
        match bytes[at..] {
            [b'\\', b'\r', b'\n', ..] => at += 3,
            [b'\\', ..] => at += 2,
            [b'\n', ..] | [b'\r', b'\n', ..] => return at,
            [byte, ..] if byte == bytes[quote] => return at + 1,
            _ => at += 1,
        }
    }
    bytes.len()
}

fn end_of_raw(bytes: &[u8], quote: usize) -> usize {
    match bytes[quote + 1..].iter().take(17).position(|&byte| byte == b'(') {
        Some(length) => {
            let delimiter = &bytes[quote + 1..quote + 1 + length];
            end_of(bytes, quote + length + 2, &[b")", delimiter, b"\""].concat())
        }
        None => end_of_quoted(bytes, quote),
    }
}

fn end_of(bytes: &[u8], from: usize, closer: &[u8]) -> usize {
    memchr::memmem::find(&bytes[from..], closer).map_or(bytes.len(), |at| from + at + closer.len())
}

/// The end of the logical line, before its line break.
fn end_of_line(bytes: &[u8], mut from: usize) -> usize {
    while let Some(length) = memchr::memchr(b'\n', &bytes[from..]) {
        let line = &bytes[..from + length];
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if !line.ends_with(b"\\") {
            return line.len();
        }
        from += length + 1;
    }
    bytes.len()
}

fn end_of_directive(bytes: &[u8], start: usize) -> usize {
    let (mut at, mut end) = (start + 1, end_of_line(bytes, start));
    while at < end {
        at = token_at(bytes, at).1;
        // A block comment carries the directive over line breaks.
        if at > end {
            end = end_of_line(bytes, at);
        }
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelled(text: &str) -> Vec<&str> {
        tokens(text).iter().map(|token| &text[token.span()]).collect()
    }

    #[test]
    fn literals_and_comments_hide_what_is_in_them() {
        assert_eq!(
            spelled(r#"f("}//", '"', R"x(a)"{)x", 1'000, 1e-3) /* " */ a+ +b"#).join("|"),
            r#"f|(|"}//"|,|'"'|,|R"x(a)"{)x"|,|1'000|,|1e-3|)|/* " */|a|+|+|b"#
        );
    }

    #[test]
    fn a_directive_is_one_token() {
        let text = "#define A(x) \\\r\n  { /* a\n b */ x }\r\n#error don't\nint é;";
        let lines: Vec<_> = tokens(text).iter().map(|token| token.line).collect();
        assert_eq!(lines, [1, 4, 5, 5, 5]);
        assert_eq!(directive_parts(spelled(text)[0]).join(" "), "define A ( x ) { x }");
    }
}
