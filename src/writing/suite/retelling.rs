//! Writes a test case out with the values that an input puts in its holes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::assertions::shape;
use super::cases::{Case, Kind};
use super::program::{Program, Recipe};
use super::statements::around_token;
use super::variations;
use crate::reading::options::flags_for;
use crate::vocabulary::cpp::lexer;

/// A longer statement is cut to the lines that matter.
const LONGEST_STATEMENT: u32 = 4;

pub struct Retelling<'a> {
    pub(super) program: &'a Program,
    pub(super) slice: usize,
    pub(super) case: Option<&'a Case>,
    /// The statements that make the files which the input gives it.
    files: String,
    /// By the first token of a literal: where it ends, and what takes its place.
    values: BTreeMap<usize, (usize, String)>,
    /// By the first token of a statement: the statement that the input puts before it.
    additions: BTreeMap<usize, String>,
}

impl<'a> Retelling<'a> {
    /// `spelled` is the runtime's: the slice on one line, then a hole and its value on each.
    pub fn new(program: &'a Program, spelled: &str) -> Retelling<'a> {
        let (files, lines): (Vec<&str>, Vec<&str>) =
            spelled.lines().partition(|it| it.starts_with("contractgate::"));
        let files = files.into_iter().map(|it| format!("\n{it}")).collect();
        let mut lines = lines.into_iter();
        let slice = lines.next().and_then(|it| it.parse().ok()).unwrap_or(usize::MAX);
        let case = program.case_of(slice);
        let value = |line: &str| {
            let (number, value) = line.split_once(' ')?;
            let hole = program.holes.get(number.parse::<usize>().ok()?)?;
            // A text with a zero in it comes with its size.
            let value = if value.starts_with('"') { &value[..=value.rfind('"')?] } else { value };
            let named = || {
                let number: usize =
                    value.trim_matches(|it: char| !it.is_ascii_digit()).parse().ok()?;
                Some(hole.names.get(number.checked_rem(hole.names.len())?)?.as_str())
            };
            let list = variations::as_list(value).filter(|_| hole.kind == variations::BYTES);
            let value = list.unwrap_or_else(|| named().unwrap_or(value).to_owned());
            Some((hole.tokens.start, (hole.tokens.end, value)))
        };
        let (added, values): (Vec<_>, Vec<_>) =
            lines.filter_map(value).partition(|(start, (end, _))| start == end);
        let additions = added.into_iter().map(|(start, (_, text))| (start, text)).collect();
        Retelling { program, slice, case, files, values: values.into_iter().collect(), additions }
    }

    /// The case's name, the statements with new values, and the one on `line`.
    pub fn excerpt(&self, line: Option<u32>) -> String {
        let code = &self.program.file.code;
        if let Some(call) = self.fuzz_call() {
            return format!("{}\n{call}", self.title());
        }
        let there = (0..code.tokens.len()).filter(|at| Some(code.tokens[*at].line) == line);
        let on_line = there.min_by_key(|at| shape(code.at(*at)).is_none());
        let mut shown: Vec<Range<usize>> = Vec::new();
        let mut marked: Vec<usize> =
            self.values.keys().chain(self.additions.keys()).copied().chain(on_line).collect();
        marked.sort_unstable();
        for at in marked {
            let mut tokens = variations::loop_head(code, at).unwrap_or(around_token(code, at));
            let line = code.tokens[at].line;
            if code.tokens[tokens.end - 1].line - code.tokens[tokens.start].line
                >= LONGEST_STATEMENT
            {
                let end = self.values.get(&at).map_or(at + 1, |(end, _)| *end);
                let is_near =
                    |other: &usize| code.tokens[*other].line == line || (at..end).contains(other);
                let near: Vec<usize> = tokens.filter(is_near).collect();
                tokens = near.first().map_or(at..end, |first| *first..near[near.len() - 1] + 1);
            }
            if shown.last().is_none_or(|last| !last.contains(&at)) {
                shown.push(tokens);
            }
        }
        let statements = shown.into_iter().map(|tokens| {
            let line = code.tokens[tokens.start].line;
            let text = self.added_before(tokens.start).to_owned() + &self.text(tokens);
            let lines: Vec<&str> = text.lines().map(str::trim).collect();
            format!("\n{}  // line {line}", lines.join("\n    "))
        });
        self.title() + &statements.collect::<String>()
    }

    /// The whole case, to put in the place of the one in the test's file.
    pub fn whole(&self, head: &str, base: Option<&str>) -> String {
        let body = self.fuzz_call().or_else(|| Some(self.text(self.case?.tokens.clone())));
        let before = base.map(|base| format!(" In base it {base}.")).unwrap_or_default();
        let told = format!("With these values it {head}.{before}").replace('\n', " ");
        format!("{}\n// {told}\n{}\n", self.title(), body.unwrap_or_default())
    }

    fn title(&self) -> String {
        let name = self.case.map_or("a case", |case| &case.name);
        let changed = if (self.values.is_empty() && self.additions.is_empty())
            || self.fuzz_call().is_some()
        {
            ""
        } else {
            ", with other values"
        };
        let Recipe { path, settings, .. } = &self.program.recipe;
        let options = flags_for(settings).join(" ");
        let built = if options.is_empty() { "" } else { ", built with " };
        format!("// {name} in {path}{built}{options}{changed}{}", self.files)
    }

    fn fuzz_call(&self) -> Option<String> {
        let case = self.case.filter(|case| case.kind == Kind::FuzzTarget)?;
        let code = &self.program.file.code;
        let is_plain =
            code.texts(case.tokens.start..case.body).windows(2).any(|it| it == ["const", "char"]);
        let pointer = if is_plain { "const char *" } else { "const unsigned char *" };
        let data = self.values.values().next().map_or("\"\"", |(_, value)| value);
        Some(format!(
            "const char data[] = {data};\n{}(({pointer})data, sizeof data - 1);",
            case.name
        ))
    }

    pub(super) fn added_before(&self, position: usize) -> &str {
        self.additions.get(&position).map_or("", String::as_str)
    }

    /// Without what is added before its first token, since it may be wanted as an expression.
    pub(super) fn text(&self, tokens: Range<usize>) -> String {
        let code = &self.program.file.code;
        let Some((&at, added)) =
            self.additions.range(tokens.clone()).rfind(|it| *it.0 > tokens.start)
        else {
            return self.with_values(tokens);
        };
        let gap = &code.text[code.tokens[at - 1].end..code.tokens[at].start];
        [&*self.text(tokens.start..at), gap, added, &self.with_values(at..tokens.end)].concat()
    }

    fn with_values(&self, tokens: Range<usize>) -> String {
        let code = &self.program.file.code;
        let span = code.span(&tokens);
        let (mut text, mut copied) = (String::new(), span.start);
        for (start, (end, value)) in self.values.range(tokens) {
            let is_negated = value.starts_with('-')
                && code.is(start - 1, lexer::Kind::Punctuation)
                && code.at(start - 1) == "-";
            text.extend([
                &code.text[copied..code.tokens[*start].start],
                if is_negated { " " } else { "" },
                value,
            ]);
            copied = code.tokens[end - 1].end;
        }
        text + &code.text[copied.min(span.end)..span.end]
    }
}
