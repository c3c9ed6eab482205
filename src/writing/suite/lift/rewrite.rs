//! Copies test code without its comments and its framework: an assertion only evaluates its operands.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::reading::scan::Code;
use crate::writing::suite::frameworks::{has_no_part_in_set_up, is_assertion};
use crate::writing::suite::statements::outermost;

pub struct Rewriter<'a> {
    pub code: &'a Code,
    /// By the first token that it replaces: the end of those tokens, and the new text.
    pub replacements: BTreeMap<usize, (usize, String)>,
}

impl<'a> Rewriter<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self { code, replacements: BTreeMap::new() }
    }

    pub fn replace(&mut self, tokens: Range<usize>, text: impl Into<String>) {
        self.replacements.insert(tokens.start, (tokens.end, text.into()));
    }

    pub fn text(&self, tokens: Range<usize>) -> String {
        let mut text = String::new();
        let mut position = tokens.start;
        while position < tokens.end {
            let (end, piece) = (self.replacements.get(&position).cloned())
                .or_else(|| self.assertion_at(position, tokens.end))
                .unwrap_or_else(|| (position + 1, self.code.at(position).to_owned()));
            if !text.is_empty() && !piece.is_empty() {
                text += &self.space_before(position);
            }
            text += &piece;
            position = end;
        }
        text
    }

    fn assertion_at(&self, position: usize, limit: usize) -> Option<(usize, String)> {
        let (code, word) = (self.code, self.code.at(position));
        if code.at(position + 1) != "(" || !(is_assertion(word) || has_no_part_in_set_up(word)) {
            return None;
        }
        let mut end = code.after(position + 1);
        if code.at(end) == "<<" {
            end = outermost(code, end..limit).find(|&at| code.at(at) == ";")?;
        }
        let mut operands = code.split_at_commas(code.inside(position + 1));
        // The second operand of `EXPECT_THAT` is a matcher.
        operands.truncate(if word.ends_with("_THAT") { 1 } else { usize::MAX });
        operands.retain(|_| !has_no_part_in_set_up(word));
        let evaluated: Vec<_> =
            operands.into_iter().map(|it| format!("(void)({})", self.text(it))).collect();
        Some((end, if evaluated.is_empty() { "(void)0".to_owned() } else { evaluated.join(", ") }))
    }

    /// As in the source, with at most one blank line.
    fn space_before(&self, position: usize) -> String {
        let gap =
            &self.code.text[self.code.tokens[position - 1].end..self.code.tokens[position].start];
        let Some((earlier, last_line)) = gap.rsplit_once('\n') else {
            return if gap.is_empty() { "" } else { " " }.to_owned();
        };
        let indent = &last_line[..last_line.len() - last_line.trim_start().len()];
        format!("{}{indent}", if earlier.contains('\n') { "\n\n" } else { "\n" })
    }
}
