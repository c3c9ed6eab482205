//! Changes to the tokens of a file that leave every line where it was.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::reading::scan::Code;
use crate::vocabulary::cpp::lexer::Kind;

#[derive(Clone, Default)]
pub struct Edits(BTreeMap<usize, Edit>);

#[derive(Clone, Default)]
struct Edit {
    before: String,
    text: Option<String>,
    after: String,
}

impl Edits {
    /// It goes inside what was put around the same tokens earlier.
    pub fn wrap(&mut self, tokens: &Range<usize>, before: &str, after: &str) {
        self.0.entry(tokens.start).or_default().before += before;
        self.0.entry(tokens.end - 1).or_default().after.insert_str(0, after);
    }

    /// It goes outside what was put around the same tokens earlier.
    pub fn wrap_around(&mut self, tokens: &Range<usize>, before: &str, after: &str) {
        self.0.entry(tokens.start).or_default().before.insert_str(0, before);
        self.0.entry(tokens.end - 1).or_default().after += after;
    }

    pub fn replace(&mut self, position: usize, text: &str) {
        self.0.entry(position).or_default().text = Some(text.to_owned());
    }

    /// Directives stay, and so does the other branch of a conditional that begins before the cut.
    pub fn blank(&mut self, code: &Code, tokens: Range<usize>) {
        let mut depth = 0_usize;
        for position in tokens {
            match code.directive(position) {
                "if" | "ifdef" | "ifndef" => depth += 1,
                "endif" => depth = depth.saturating_sub(1),
                _ if code.is(position, Kind::Directive) => {}
                _ if depth == 0 && code.is_aside(position) => {}
                _ => {
                    _ = self
                        .0
                        .insert(position, Edit { text: Some(String::new()), ..Edit::default() })
                }
            }
        }
    }

    /// Puts whole lines before a token that starts its line. A file with no token needs none.
    pub fn insert_lines(&mut self, code: &Code, position: usize, lines: &str) {
        let Some(line) = code.tokens.get(position).map(|it| it.line) else { return };
        self.0
            .entry(position)
            .or_default()
            .before
            .insert_str(0, &format!("\n{lines}\n#line {line}\n"));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(&self, code: &Code) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for (position, edit) in &self.0 {
            let token = &code.tokens[*position];
            text += &code.text[copied..token.start];
            text += &edit.before;
            match &edit.text {
                Some(new) => text.extend(
                    [new, &"\n".repeat((token.last_line - token.line) as usize)]
                        .map(String::as_str),
                ),
                None => text += code.at(*position),
            }
            text += &edit.after;
            copied = token.end;
        }
        text + &code.text[copied..]
    }
}
