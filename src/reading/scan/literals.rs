//! The values of the literals in a piece of code, which seed the fuzzer.

use std::iter::Peekable;

use serde::{Deserialize, Serialize};

use super::Code;
use super::lexer::Kind;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Literal {
    /// Characters too.
    Int(i128),
    /// Always finite.
    Float(f64),
    Text(Vec<u8>),
}

/// A generated table would drown the few values that the code compares with.
const MOST_LITERALS: usize = 256;

/// The distinct values among `tokens`, in order.
pub fn literals(code: &Code, tokens: impl Iterator<Item = usize>) -> Vec<Literal> {
    let mut found = Vec::new();
    let mut taken = 0..0;
    for position in tokens {
        if found.len() == MOST_LITERALS {
            break;
        }
        if !taken.contains(&position)
            && let Some((literal, end)) = literal_at(code, position)
        {
            taken = position..end;
            if !found.contains(&literal) {
                found.push(literal);
            }
        }
    }
    found
}

/// The literal that starts at a token, with its sign or adjacent strings, and the position after.
pub fn literal_at(code: &Code, position: usize) -> Option<(Literal, usize)> {
    let text = code.at(position);
    match code.tokens.get(position)?.kind {
        Kind::Number => Some((number(text)?, position + 1)),
        Kind::Character => Some((character(text)?, position + 1)),
        Kind::Text => {
            let end = (position..).find(|&at| !code.is(at, Kind::Text))?;
            let bytes = (position..end).flat_map(|at| unquote(code.at(at))).collect();
            Some((Literal::Text(bytes), end))
        }
        _ if text == "-" && code.is(position + 1, Kind::Number) && is_prefix(code, position) => {
            match number(code.at(position + 1))? {
                Literal::Int(value) => Some((Literal::Int(-value), position + 2)),
                Literal::Float(value) => Some((Literal::Float(-value), position + 2)),
                Literal::Text(_) => None,
            }
        }
        _ => None,
    }
}

fn is_prefix(code: &Code, sign: usize) -> bool {
    let before = sign.wrapping_sub(1);
    matches!(code.at(before), "return" | "case")
        || (code.is(before, Kind::Punctuation) && !matches!(code.at(before), ")" | "]"))
}

fn number(text: &str) -> Option<Literal> {
    let text = text.replace('\'', "").to_ascii_lowercase();
    let (digits, radix) = match text.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ if text.contains(['.', 'e']) => {
            let value = text.trim_end_matches(['f', 'l']).parse::<f64>().ok()?;
            return value.is_finite().then_some(Literal::Float(value));
        }
        _ => (text.as_str(), if text.starts_with('0') { 8 } else { 10 }),
    };
    let value = u64::from_str_radix(digits.trim_end_matches(['u', 'l', 'z']), radix).ok()?;
    Some(Literal::Int(value.into()))
}

fn character(text: &str) -> Option<Literal> {
    let bytes = unquote(text);
    let value = match bytes[..] {
        [byte] => u32::from(byte),
        _ => str::from_utf8(&bytes).ok()?.parse::<char>().ok()?.into(),
    };
    Some(Literal::Int(value.into()))
}

fn unquote(text: &str) -> Vec<u8> {
    let Some(quote) = text.find(['"', '\'']) else { return Vec::new() };
    let inner = &text[quote + 1..];
    let inner = inner.strip_suffix(&text[quote..=quote]).unwrap_or(inner);
    if text[..quote].ends_with('R') {
        let content = inner.split_once('(').and_then(|(_, rest)| rest.rsplit_once(')'));
        return content.map_or(Vec::new(), |(content, _)| content.into());
    }
    let mut bytes = Vec::new();
    let mut rest = inner.bytes().peekable();
    while let Some(byte) = rest.next() {
        match byte {
            b'\\' => unescape(&mut rest, &mut bytes),
            _ => bytes.push(byte),
        }
    }
    bytes
}

fn unescape(rest: &mut Peekable<impl Iterator<Item = u8>>, bytes: &mut Vec<u8>) {
    if rest.peek().is_some_and(|byte| matches!(byte, b'0'..=b'7')) {
        bytes.push(digits(rest, 8, 3) as u8);
        return;
    }
    let (value, is_code_point) = match rest.next() {
        Some(b'x') => (digits(rest, 16, 8), false),
        Some(b'u') => (digits(rest, 16, 4), true),
        Some(b'U') => (digits(rest, 16, 8), true),
        Some(b'\r' | b'\n') | None => {
            rest.next_if_eq(&b'\n');
            return;
        }
        Some(letter) => {
            let control = b"abtnvfr".iter().position(|&known| known == letter);
            (control.map_or(letter.into(), |offset| 7 + offset as u32), false)
        }
    };
    match char::from_u32(value).filter(|_| is_code_point || value > 0xff) {
        Some(letter) => bytes.extend(letter.to_string().bytes()),
        None => bytes.push(value as u8),
    }
}

fn digits(rest: &mut Peekable<impl Iterator<Item = u8>>, radix: u32, most: usize) -> u32 {
    let next =
        || char::from(rest.next_if(|&byte| char::from(byte).is_digit(radix))?).to_digit(radix);
    std::iter::from_fn(next).take(most).fold(0, |value, digit| value * radix + digit)
}

#[cfg(test)]
mod tests {
    use super::Literal::{Float, Int, Text};
    use super::*;

    #[test]
    fn values_are_read_as_the_compiler_reads_them() {
        let text = r#"f(0xFFul, 017, 0b11, 1'000, -7, n - 9, 1.5e3f, 1e999, '\n', U'é',
            "a\x41\0" "\u00e9", R"(\n)", 0xff)"#;
        let code = Code::new(text.into());
        let expected = [
            Int(255),
            Int(15),
            Int(3),
            Int(1000),
            Int(-7),
            Int(9),
            Float(1500.0),
            Int(10),
            Int(0xe9),
            Text("aA\0é".into()),
            Text("\\n".into()),
        ];
        assert_eq!(literals(&code, 0..code.tokens.len()), expected);
    }
}
