//! Cuts a test file down to the cases worth running, and gives it an entry point for the host.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;
use minijinja::context;

use super::frameworks::{self, framework_includes, is_case};
use super::{include_support, render};
use crate::reading::includes::Includes;
use crate::reading::scan::{Code, ItemKind, Scanned};
use crate::reading::test_cases::numbered_cases;
use crate::services::repo::Tree;

/// Each costs its share of the compile, and a process.
const MOST_CASES: usize = 24;

pub struct TestFile {
    pub path: String,
    /// The file and all that it includes.
    pub files: IndexSet<String>,
    /// Included files in which the stand-in takes the framework's place.
    pub helpers: Vec<(String, String)>,
    file: Rc<Scanned>,
    has_framework: bool,
    /// What the entry point takes for each case, and its tokens.
    cases: Vec<(u32, Range<usize>)>,
    left_out: Vec<Range<usize>>,
}

impl TestFile {
    /// Keeps the cases that have one of `words`, or if none does, the first few. None if the file
    /// has neither a known framework nor a `main`.
    pub fn new(tree: &Tree, includes: &Includes, path: &str, words: &[&str]) -> Option<TestFile> {
        let file = Scanned::of(&tree.text(path).ok()?);
        let files = includes.seen_from(path);
        let is_helper = |header: &&String| !frameworks::is_framework(header);
        let helpers = files.iter().skip(1).filter(is_helper).filter_map(|header| {
            let text = tree.text(header).ok()?;
            let may_have_one =
                ["gtest", "gmock", "catch", "doctest"].iter().any(|it| text.contains(it));
            let file = may_have_one.then(|| Scanned::of(&text))?;
            let edits = framework_edits(&file.code, header);
            (!edits.is_empty()).then(|| (header.clone(), edited(&file.code, edits)))
        });
        let helpers: Vec<_> = helpers.collect();
        let has_framework = !helpers.is_empty() || framework_includes(&file.code).next().is_some();

        let main = file.functions().find(|item| item.name == "main" && item.scope.is_empty());
        let mut left_out = Vec::new();
        let all: Vec<(u32, Range<usize>)> = if has_framework {
            left_out.extend(main.map(|main| main.tokens.clone()));
            let cases = file.functions().filter(|item| is_case(item) && item.name != "MATCHER");
            cases.map(|item| (file.first_line(item), item.tokens.clone())).collect()
        } else {
            let numbered = numbered_cases(&file.code, main?.body?);
            let block = |(number, tokens): (u32, Range<usize>)| {
                (number, file.code.inside(tokens.start + 3))
            };
            let blocks: Vec<_> = numbered.into_iter().map(block).collect();
            if blocks.is_empty() { vec![(0, main?.tokens.clone())] } else { blocks }
        };
        let has_word = |(_, tokens): &(u32, Range<usize>)| {
            tokens.clone().any(|position| words.contains(&file.code.at(position)))
        };
        let has_any = all.iter().any(has_word);
        let (mut cases, mut others): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|case| !has_any || has_word(case));
        others.extend(cases.drain(MOST_CASES.min(cases.len())..));
        left_out.extend(others.into_iter().map(|(_, tokens)| tokens));
        Some(TestFile {
            path: path.to_owned(),
            files,
            helpers,
            file,
            has_framework,
            cases,
            left_out,
        })
    }

    pub fn numbers(&self) -> Vec<u32> {
        self.cases.iter().map(|&(number, _)| number).collect()
    }

    /// Every line is where it was.
    pub fn text(&self) -> String {
        let code = &self.file.code;
        let mut edits = framework_edits(code, &self.path);
        let blanked = self.left_out.iter().flat_map(Range::clone);
        // Conditionals stay, since one may end outside what is cut.
        edits.extend(blanked.filter(|&at| !code.is_aside(at)).map(|at| (at, String::new())));
        for main in self.file.functions().filter(|item| item.name == "main" && !self.has_framework)
        {
            edits.push((main.name_tokens.start, "cg_main".to_owned()));
            // Only `main` itself may end without a value.
            edits.push((main.tokens.end - 1, "return 0; }".to_owned()));
        }
        edited(code, edits) + &render("entry", context! { has_framework => self.has_framework })
    }

    /// Leaves out the case or declaration that the compiler refuses. False if there is none.
    pub fn leave_out(&mut self, line: usize) -> bool {
        let code = &self.file.code;
        let has_line = |tokens: &Range<usize>| {
            !tokens.is_empty()
                && (code.tokens[tokens.start].line..=code.tokens[tokens.end - 1].last_line)
                    .contains(&(line as u32))
        };
        if let Some(position) = self.cases.iter().position(|(_, tokens)| has_line(tokens)) {
            self.left_out.push(self.cases.remove(position).1);
            return true;
        }
        let parts = frameworks::parts(&self.file);
        let part = parts.iter().find(|part| has_line(&part.tokens));
        let part =
            part.filter(|part| part.item.kind != ItemKind::Macro && part.item.name != "main");
        let is_new = part.is_some_and(|part| !self.left_out.contains(&part.tokens));
        self.left_out.extend(part.filter(|_| is_new).map(|part| part.tokens.clone()));
        is_new
    }
}

fn framework_edits(code: &Code, path: &str) -> Vec<(usize, String)> {
    framework_includes(code).map(|at| (at, include_support(path, "frameworks.hpp"))).collect()
}

/// The text with some tokens replaced, and their line breaks kept.
fn edited(code: &Code, mut edits: Vec<(usize, String)>) -> String {
    edits.sort();
    edits.dedup_by_key(|(position, _)| *position);
    let (mut text, mut copied) = (String::new(), 0);
    for (position, replacement) in edits {
        let token = &code.tokens[position];
        text += &code.text[copied..token.start];
        text += &replacement;
        text += &"\n".repeat((token.last_line - token.line) as usize);
        copied = token.end;
    }
    text + &code.text[copied..]
}
