//! Puts untrusted text into GitHub's Markdown so that it stays text: it cannot close a fence,
//! mention anyone, link anywhere or add HTML.

use super::plain;

/// Longer prose and code spans are cut.
const LONGEST_LINE: usize = 1000;

/// A sentence. Only its `code spans` keep their meaning.
pub fn prose(text: &str) -> String {
    let text = plain::line(&plain::clip(text.trim(), LONGEST_LINE));
    let pieces: Vec<&str> = text.split('`').collect();
    // Unpaired or adjacent backticks would pair up differently once they are written out.
    let inner = pieces.get(1..pieces.len() - 1).unwrap_or_default();
    if pieces.len().is_multiple_of(2) || inner.iter().any(|piece| piece.trim().is_empty()) {
        return escape(&text);
    }
    let render = |(index, piece): (usize, &&str)| {
        if index.is_multiple_of(2) { escape(piece) } else { code(piece) }
    };
    pieces.iter().enumerate().map(render).collect()
}

fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for (at, character) in text.char_indices() {
        let is_special = match character {
            '\\' | '`' | '*' | '_' | '~' | '[' | ']' | '<' | '>' | '&' | '|' | '$' | '#' => true,
            // A list, a rule or a runner's command at the start; an address that becomes a link.
            '-' | '+' | '=' => at == 0,
            ':' => at == 0 || text[at..].starts_with("://"),
            '.' => safe.ends_with(['w', 'W']),
            _ => false,
        };
        if is_special {
            safe.push('\\');
        }
        safe.push(character);
        // GitHub finds mentions and references after it has undone the escapes.
        if matches!(character, '@' | '#') {
            safe.push_str("&#8203;");
        }
    }
    safe
}

pub fn code(text: &str) -> String {
    let text = plain::line(&plain::clip(text.trim(), LONGEST_LINE));
    let ticks = "`".repeat(longest_backtick_run(&text) + 1);
    let padding = if text.is_empty() || text.contains('`') { " " } else { "" };
    format!("{ticks}{padding}{text}{padding}{ticks}")
}

/// C++ in a fence, cut to `limit` characters.
pub fn cpp(text: &str, limit: usize) -> String {
    let harmless = |line: &str| {
        // At the start of a line of a job's log, `::` is a command to the runner.
        let guard = if line.trim_start().starts_with("::") { "/**/" } else { "" };
        format!("{guard}{}", plain::line(line))
    };
    let lines: Vec<String> = text.lines().map(harmless).collect();
    fence("cpp", &plain::clip(&lines.join("\n"), limit))
}

/// The text exactly, in a fence that it cannot close.
pub fn fence(language: &str, text: &str) -> String {
    let ticks = "`".repeat((longest_backtick_run(text) + 1).max(3));
    format!("{ticks}{language}\n{text}\n{ticks}")
}

/// A section that is closed at first. Both arguments are already safe.
pub fn fold(title: &str, markdown: &str) -> String {
    format!("<details><summary>{title}</summary>\n\n{markdown}\n\n</details>")
}

fn longest_backtick_run(text: &str) -> usize {
    text.split(|character| character != '`').map(str::len).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prose_keeps_only_code_spans() {
        assert_eq!(prose("`a<b` is <b>"), r"`a<b` is \<b\>");
        assert_eq!(prose("ask @all\n# 1"), r"ask @&#8203;all \#&#8203; 1");
        assert_eq!(prose("[x](http://e) www.e.f"), r"\[x\](http\://e) www\.e.f");
        assert_eq!(prose("`a``<b>`"), r"\`a\`\`\<b\>\`");
        assert_eq!(prose("one ` <i>"), r"one \` \<i\>");
        assert_eq!(prose(r"\`<i>`"), r"\\`<i>`");
    }

    #[test]
    fn code_cannot_close_its_delimiter() {
        assert_eq!(code("a``b\n\n<i>"), "``` a``b  <i> ```");
        assert_eq!(cpp("f();\n```\n::error::x", 99), "````cpp\nf();\n```\n/**/::error::x\n````");
    }
}
