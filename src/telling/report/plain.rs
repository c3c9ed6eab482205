//! Makes source text, fuzzed values and model text harmless in a terminal, a log or a URL.

/// One line, with nothing that moves the cursor, reorders text or commands the Actions runner.
///
/// The replacements are C++ escapes, so that a string literal in an input still means the same.
/// Callers put words of their own first on the line, because a leading `::` is a command too.
pub fn line(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => safe.push(' '),
            '\t' => safe.push('\t'),
            '[' if safe.ends_with("##") => safe.push_str("\\133"),
            _ if character.is_ascii_control() => safe += &format!("\\{:03o}", character as u32),
            _ if is_invisible_control(character) => safe += &format!("\\u{:04x}", character as u32),
            _ => safe.push(character),
        }
    }
    safe
}

fn is_invisible_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// At most `limit` characters, the last of them an ellipsis if any were cut.
pub fn clip(text: &str, limit: usize) -> String {
    if text.chars().nth(limit).is_none() {
        return text.to_owned();
    }
    text.chars().take(limit.saturating_sub(1)).chain(['…']).collect()
}

/// A path, or a value in a query, as part of a URL.
pub fn percent_encoded(text: &str) -> String {
    let encode = |byte: u8| match byte {
        b'-' | b'.' | b'_' | b'~' | b'/' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    text.bytes().map(encode).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_and_runner_commands_become_escapes() {
        assert_eq!(line("a\x1b[2J\r\nb\u{202e}"), "a\\033[2J\\015 b\\u202e");
        assert_eq!(line("f(\"###[error]x\") ↦ v[1]"), "f(\"###\\133error]x\") ↦ v[1]");
    }

    #[test]
    fn clipping_counts_characters() {
        assert_eq!(clip("éééé", 4), "éééé");
        assert_eq!(clip("ééééé", 4), "ééé…");
    }
}
