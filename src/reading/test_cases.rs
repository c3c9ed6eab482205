//! Finds the existing tests of a function, in whatever framework: they all put cases in braces.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use indexmap::IndexSet;

use super::includes::{stem, tests_near};
use super::scan::{Code, Item, Literal, Scanned, lexer, literals, looks_like_macro};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::cpp::facts::Function;

const MOST_CASES: usize = 16;
const MOST_DATA_FOLDERS: usize = 16;
const MOST_SEED_FILES: usize = 500;

#[derive(Clone, Debug)]
pub struct TestCase {
    pub file: String,
    /// `Suite.Name`, the quoted description, the function's name, or `case 7`.
    pub name: String,
    pub lines: RangeInclusive<u32>,
    /// The arguments of the calls first, then the rest of the case.
    pub literals: Vec<Literal>,
}

/// The cases that name the function, those in the nearest files first.
pub fn of(tree: &Tree, config: &Config, function: &Function) -> Vec<TestCase> {
    let owner = function.class_name();
    let name = function.short_name.trim_start_matches('~');
    // An operator is not called by name, so any test of its class may use it.
    let Some(word) = Some(name).filter(|name| lexer::is_word(name)).or(owner) else {
        return Vec::new();
    };
    let mut cases = Vec::new();
    for path in tests_near(tree, config, &function.file) {
        let Ok(text) = tree.text(&path) else { continue };
        let has = |word| lexer::has_word(&text, word);
        if cases.len() >= MOST_CASES || !has(word) || !owner.is_none_or(has) {
            continue;
        }
        let file = Scanned::of(&text);
        for (name, tokens) in file.functions().flat_map(|item| cases_in(&file.code, item)) {
            cases.extend(case_using(&file.code, &path, name, tokens, word));
        }
    }
    cases.truncate(MOST_CASES);
    cases
}

/// A function is one case, but a `main` that switches on a number has a case for each.
fn cases_in(code: &Code, function: &Item) -> Vec<(String, Range<usize>)> {
    let Some(body) = function.body else { return Vec::new() };
    if function.name == "main" {
        let numbered = numbered_cases(code, body);
        if !numbered.is_empty() {
            return numbered
                .into_iter()
                .map(|(number, tokens)| (format!("case {number}"), tokens))
                .collect();
        }
    }
    vec![(name_of(code, function), function.tokens.clone())]
}

/// `Suite.Name`, the quoted description, or the function's name.
pub fn name_of(code: &Code, function: &Item) -> String {
    let Some(open) = function.parameters else { return function.qualified_name() };
    let arguments = code.split_at_commas(code.inside(open));
    let description = arguments.iter().find(|argument| code.is(argument.start, lexer::Kind::Text));
    match description {
        _ if !looks_like_macro(&function.name) => function.qualified_name(),
        Some(description) => code.at(description.start).trim_matches('"').to_owned(),
        None => {
            arguments.iter().map(|argument| code.at(argument.start)).collect::<Vec<_>>().join(".")
        }
    }
}

/// The corpus and the dictionary that lie beside a fuzz target, by the usual names.
pub fn fuzzing_aids(tree: &Tree, target: &str) -> (Vec<Vec<u8>>, Vec<Literal>) {
    let (name, folder) = (stem(target), &target[..target.rfind('/').map_or(0, |at| at + 1)]);
    let beside = || tree.paths().iter().filter_map(|path| Some((path, path.strip_prefix(folder)?)));
    let is_seed = |(_, rest): &(&String, &str)| {
        let folders = rest.rsplit_once('/').map_or("", |(folders, _)| folders);
        ["corpus", "corpora", "seed"].iter().any(|word| folders.contains(word))
    };
    let mut seeds: Vec<_> = beside().filter(is_seed).collect();
    seeds.sort_by_key(|(_, rest)| !rest.contains(name));
    let corpus = seeds.iter().take(MOST_SEED_FILES).filter_map(|(path, _)| tree.bytes(path).ok());
    let mut dictionaries: Vec<_> = beside().filter(|(_, rest)| rest.ends_with(".dict")).collect();
    dictionaries.sort_by_key(|(_, rest)| !rest.contains(name));
    let text = dictionaries.first().and_then(|(path, _)| tree.text(path).ok()).unwrap_or_default();
    let entries = text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
        literals::literal_at(&Code::new(line[line.find('"')?..].into()), 0).map(|(it, _)| it)
    });
    (corpus.collect(), entries.collect())
}

/// The folders from which a test may expect to be run: its own, those above it, and those that
/// have a file which it names. A build may copy such a file to where the test runs.
pub fn data_folders(tree: &Tree, test: &str) -> Vec<String> {
    let above = test.rmatch_indices('/').map(|(at, _)| &test[..=at]).chain([""]);
    let code = &Scanned::of(&tree.text(test).unwrap_or_default()).code;
    let literals = literals::literals(code, 0..code.tokens.len());
    // Some folder or other has a file that is named as any plain word is.
    let names = literals.iter().filter_map(file_name_in).filter(|it| it.contains(['.', '/']));
    let names: HashSet<&str> = names.collect();
    let holders = tree.paths().iter().filter_map(|path| {
        let mut starts = path.match_indices('/').map(|(at, _)| at + 1);
        starts.find(|at| names.contains(&path[*at..])).map(|at| &path[..at])
    });
    let folders: IndexSet<&str> = above.chain(holders).collect();
    folders.into_iter().take(MOST_DATA_FOLDERS).map(String::from).collect()
}

fn file_name_in(literal: &Literal) -> Option<&str> {
    let Literal::Text(name) = literal else { return None };
    Some(str::from_utf8(name).ok()?.trim_start_matches(['.', '/']))
}

/// The contents of the file that a literal names, in one of these folders of the repository.
pub fn data_file(tree: &Tree, folders: &[String], literal: &Literal) -> Option<Vec<u8>> {
    let name = file_name_in(literal)?;
    let paths = folders.iter().map(|folder| format!("{folder}{name}"));
    paths.filter(|path| tree.contains(path)).find_map(|path| tree.bytes(&path).ok())
}

/// The number of each, and its tokens from `case` to the closing brace.
pub fn numbered_cases(code: &Code, body: usize) -> Vec<(u32, Range<usize>)> {
    let outermost = |block: usize| {
        let inside = code.inside(block);
        let positions = std::iter::successors(Some(inside.start), |&at| Some(code.after(at)));
        positions.take_while(move |at| inside.contains(at))
    };
    let switches = outermost(body).filter(|&at| code.at(at) == "switch");
    let labels = switches.flat_map(|switch| outermost(code.after(switch + 1)));
    let is_numbered = |&at: &usize| {
        code.at(at) == "case" && code.is(at + 1, lexer::Kind::Number) && code.at(at + 3) == "{"
    };
    let case = |at: usize| Some((code.at(at + 1).parse().ok()?, at..code.after(at + 3)));
    labels.filter(is_numbered).filter_map(case).collect()
}

fn case_using(
    code: &Code,
    file: &str,
    name: String,
    tokens: Range<usize>,
    word: &str,
) -> Option<TestCase> {
    let body = tokens.clone().find(|&at| code.at(at) == "{")?..tokens.end;
    let uses: Vec<usize> = body.clone().filter(|&at| code.at(at) == word).collect();
    uses.first()?;
    let arguments =
        uses.iter().filter(|&&at| code.at(at + 1) == "(").map(|&at| code.inside(at + 1));
    Some(TestCase {
        file: file.to_owned(),
        name,
        lines: code.tokens[tokens.start].line..=code.tokens[tokens.end - 1].last_line,
        literals: literals::literals(code, arguments.chain([body]).flatten()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    #[test]
    fn cases_are_found_in_each_style_with_their_literals() {
        let (_folder, tree) = tree_of(&[
            ("pad.cpp", "int pad(int) {} int user() { return pad(1); }"),
            (
                "pad.t.cpp",
                "int main() { switch (test) { case 0:\ncase 2: { pad(2); } break;\ncase 1: { } } }",
            ),
            (
                "tests/a.cpp",
                "TEST_F(Text, Pads) { EXPECT_EQ(9, pad(-3, \"x\")); }\nTEST(Text, Other) { f(); }",
            ),
            (
                "tests/b.cpp",
                "TEST_CASE(\"it pads\", \"[text]\") { SECTION(\"a\") { CHECK(pad(4)); } }",
            ),
            (
                "tests/c.cpp",
                "static void pads() { assert(pad(5)); } int main() { pads(); assert(pad(6)); }",
            ),
        ]);
        let function =
            Function { short_name: "pad".into(), file: "pad.cpp".into(), ..Function::default() };
        let cases = of(&tree, &Config::default(), &function);
        let names: Vec<_> = cases.iter().map(|case| case.name.as_str()).collect();
        assert_eq!(names, ["case 2", "Text.Pads", "it pads", "pads", "main"]);
        assert_eq!((cases[0].file.as_str(), cases[0].lines.clone()), ("pad.t.cpp", 2..=2));
        assert_eq!(
            cases[1].literals,
            [Literal::Int(-3), Literal::Text("x".into()), Literal::Int(9)]
        );
    }
}
