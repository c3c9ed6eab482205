//! The tokens of a file with their brackets paired, which holds up under conditional compilation.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{self, Kind, Token};

pub struct Code {
    pub text: Arc<str>,
    /// Neither comments nor what is under `#if 0`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Token>,
    /// For an opening bracket, the position of its closing one. Otherwise the token's own.
    partners: Vec<usize>,
    /// The token is in an `#else` that repeats a bracket of its `#if`, so it gives no structure.
    shadowed: Vec<bool>,
}

/// The arguments in each outermost `<>` of a type's spelling, and whether the spelling ends there.
pub fn template_arguments(spelling: &str) -> Vec<(Vec<String>, bool)> {
    // Clang puts a pack in brackets of its own, and no type holds a shift.
    let code = Code::new(spelling.replace("<<", "< <").into());
    let (mut lists, mut position) = (Vec::new(), 0);
    while let Some(open) = (position..code.tokens.len()).find(|at| code.at(*at) == "<") {
        let Some(end) = code.after_angles(open) else { break };
        let parts = code.split_at_commas(open + 1..end - 1).into_iter().filter(|it| !it.is_empty());
        let texts = parts.map(|part| code.text[code.span(&part)].to_owned());
        lists.push((texts.collect(), end == code.tokens.len()));
        position = end;
    }
    lists
}

impl Code {
    pub fn new(text: Arc<str>) -> Self {
        let (comments, tokens) =
            lexer::tokens(&text).into_iter().partition(|token| token.kind == Kind::Comment);
        let mut code = Self { text, tokens, comments, partners: Vec::new(), shadowed: Vec::new() };
        code.drop_disabled_branches();
        code.shadow_unbalanced_branches();
        code.pair_brackets();
        code
    }

    /// The text of a token; empty past the end.
    pub fn at(&self, position: usize) -> &str {
        self.tokens.get(position).map_or("", |token| &self.text[token.span()])
    }

    pub fn is(&self, position: usize, kind: Kind) -> bool {
        self.tokens.get(position).is_some_and(|token| token.kind == kind)
    }

    /// Whether the grammar passes over the token.
    pub fn is_aside(&self, position: usize) -> bool {
        self.is(position, Kind::Directive) || self.shadowed.get(position) == Some(&true)
    }

    /// The position after a token, or after the whole group if it opens one.
    pub fn after(&self, position: usize) -> usize {
        self.partners.get(position).unwrap_or(&position) + 1
    }

    /// The positions between a bracket and its partner.
    pub fn inside(&self, open: usize) -> Range<usize> {
        open + 1..(self.after(open) - 1).max(open + 1)
    }

    /// The position after the `>` that closes the `<` at `open`. None if it is a comparison.
    pub fn after_angles(&self, open: usize) -> Option<usize> {
        let outermost = std::iter::successors(Some(open), |at| Some(self.after(*at)));
        Some(lexer::closing_angle(outermost.map(|at| (at, self.at(at))))? + 1)
    }

    /// The parts of a list, split at the commas that no bracket encloses.
    pub fn split_at_commas(&self, list: Range<usize>) -> Vec<Range<usize>> {
        let mut parts = Vec::new();
        let (mut start, mut position) = (list.start, list.start);
        while position < list.end {
            if self.at(position) == "," {
                parts.push(start..position);
                start = position + 1;
            }
            let angles = (self.at(position) == "<").then(|| self.after_angles(position));
            position = angles.flatten().unwrap_or(self.after(position));
        }
        parts.extend((start < list.end).then_some(start..list.end));
        parts
    }

    /// The texts of tokens with their lines, directives taken apart so that spacing is lost.
    pub fn parts(&self, range: Range<usize>) -> Vec<(&str, u32)> {
        let mut parts = Vec::with_capacity(range.len());
        for token in self.tokens.get(range).unwrap_or_default() {
            let text = &self.text[token.span()];
            if token.kind != Kind::Directive {
                parts.push((text, token.line));
                continue;
            }
            parts.push(("#", token.line));
            for part in lexer::directive_parts(text) {
                let before = &text[..part.as_ptr().addr() - text.as_ptr().addr()];
                let breaks = memchr::memchr_iter(b'\n', before.as_bytes()).count();
                parts.push((part, token.line + breaks as u32));
            }
        }
        parts
    }

    pub fn texts(&self, range: Range<usize>) -> Vec<&str> {
        self.parts(range).into_iter().map(|(text, _)| text).collect()
    }

    /// The bytes that a non-empty range of tokens covers.
    pub fn span(&self, range: &Range<usize>) -> Range<usize> {
        self.tokens[range.start].start..self.tokens[range.end - 1].end
    }

    /// `if`, `define` and so on. Empty for a token that is no directive.
    pub fn directive(&self, position: usize) -> &str {
        if !self.is(position, Kind::Directive) {
            return "";
        }
        let rest = self.at(position)[1..].trim_start();
        &rest[..rest.bytes().take_while(u8::is_ascii_lowercase).count()]
    }

    fn drop_disabled_branches(&mut self) {
        let mut kept = Vec::with_capacity(self.tokens.len());
        let mut disabled_depth = 0;
        for position in 0..self.tokens.len() {
            let was_disabled = disabled_depth > 0;
            match self.directive(position) {
                "if" | "ifdef" | "ifndef" if was_disabled => disabled_depth += 1,
                "if" if lexer::directive_parts(self.at(position)) == ["if", "0"] => {
                    disabled_depth = 1;
                }
                "else" | "elif" if disabled_depth == 1 => disabled_depth = 0,
                "endif" if was_disabled => disabled_depth -= 1,
                _ => {}
            }
            if !was_disabled || disabled_depth == 0 {
                kept.push(self.tokens[position]);
            }
        }
        self.tokens = kept;
    }

    fn shadow_unbalanced_branches(&mut self) {
        struct Conditional {
            depth_before: i64,
            /// The depth at the end of the first branch, once that has ended.
            depth_after: Option<i64>,
            was_shadowed: bool,
        }
        let mut open: Vec<Conditional> = Vec::new();
        let (mut depth, mut is_shadowed) = (0, false);
        let mut shadowed = Vec::with_capacity(self.tokens.len());
        for position in 0..self.tokens.len() {
            match (self.directive(position), open.last_mut()) {
                ("if" | "ifdef" | "ifndef", _) => open.push(Conditional {
                    depth_before: depth,
                    depth_after: None,
                    was_shadowed: is_shadowed,
                }),
                ("else" | "elif" | "elifdef" | "elifndef", Some(conditional)) => {
                    let depth_after = *conditional.depth_after.get_or_insert(depth);
                    is_shadowed |= depth_after != conditional.depth_before;
                    depth = conditional.depth_before;
                }
                ("endif", Some(conditional)) => {
                    depth = conditional.depth_after.unwrap_or(depth);
                    is_shadowed = conditional.was_shadowed;
                    open.pop();
                }
                _ => match self.first_byte(position) {
                    b'(' | b'{' | b'[' => depth += 1,
                    b')' | b'}' | b']' => depth -= 1,
                    _ => {}
                },
            }
            shadowed.push(is_shadowed);
        }
        self.shadowed = shadowed;
    }

    /// Braces outrank the other brackets, so that one stray parenthesis spoils only its block.
    fn pair_brackets(&mut self) {
        let mut partners: Vec<usize> = (0..self.tokens.len()).collect();
        let mut open: Vec<(u8, usize)> = Vec::new();
        for position in (0..self.tokens.len()).filter(|&position| !self.shadowed[position]) {
            let opener = match self.first_byte(position) {
                byte @ (b'(' | b'{' | b'[') => {
                    open.push((byte, position));
                    continue;
                }
                b')' => b'(',
                b']' => b'[',
                b'}' => b'{',
                _ => continue,
            };
            while opener == b'{' && open.last().is_some_and(|&(byte, _)| byte != b'{') {
                open.pop();
            }
            if let Some((_, start)) = open.pop_if(|(byte, _)| *byte == opener) {
                partners[start] = position;
            }
        }
        self.partners = partners;
    }

    fn first_byte(&self, position: usize) -> u8 {
        self.text.as_bytes()[self.tokens[position].start]
    }
}
