//! What is known of test frameworks: their headers, their assertions, and the parts of a test file.

use std::ops::Range;

use serde::Serialize;

use super::assertions::shape;
use crate::reading::includes::stem;
use crate::reading::scan::{Code, Item, ItemKind, Scanned, lexer, looks_like_macro};

/// The name in an `#include` line.
pub fn included_name(code: &Code, position: usize) -> Option<&str> {
    let is_include = code.directive(position) == "include";
    code.at(position).split(['"', '<', '>']).nth(1).filter(|_| is_include)
}

/// Whether the stand-in takes this header's place in a test.
pub fn is_framework(included: &str) -> bool {
    runs_tests(included) || included == "boost/mpl/list.hpp"
}

/// Whether a file that includes this is a part of the tests, wherever it lies.
pub fn runs_tests(included: &str) -> bool {
    let is_known = |name| {
        ["gtest", "gmock", "catch", "catch2", "doctest", "fuzztest", "UnitTest++", "cppunit"]
            .contains(&name)
    };
    // That one is for the code under test, and only names its friends.
    stem(included) != "gtest_prod"
        && (is_known(stem(included))
            || stem(included) == "catch_amalgamated"
            || included.starts_with("boost/test/")
            || included == "boost/core/lightweight_test.hpp"
            || included.rsplit('/').skip(1).any(is_known))
}

/// The positions of the lines that include a framework.
pub fn framework_includes(code: &Code) -> impl Iterator<Item = usize> {
    (0..code.tokens.len()).filter(|&at| included_name(code, at).is_some_and(is_framework))
}

/// A `using` of a framework's name that the stand-in lacks. Most are matchers, which an assertion
/// never evaluates, and to learn that from the compiler would cost a compile.
pub fn unknown_using(code: &Code, position: usize) -> Option<Range<usize>> {
    const STAND_INS: [&str; 2] = [
        include_str!("../runtime/suite/frameworks.hpp"),
        include_str!("../runtime/suite/mocks.hpp"),
    ];
    (code.at(position) == "using").then_some(())?;
    let end = (position..position + 10).find(|at| code.at(*at) == ";")?;
    let mut names =
        (position + 1..end).map(|at| code.at(at)).filter(|it| !matches!(*it, "::" | "namespace"));
    let is_known = |name: &str| STAND_INS.iter().any(|text| lexer::has_word(text, name));
    (matches!(names.next()?, "testing" | "Catch" | "doctest") && !names.all(is_known))
        .then_some(position..end + 1)
}

pub fn is_assertion(word: &str) -> bool {
    let has = |part| word.contains(part);
    word == "assert"
        || (looks_like_macro(word) && ["ASSERT", "EXPECT", "CHECK", "REQUIRE"].into_iter().any(has))
}

/// It wraps a call that is meant to go wrong, or only adds to a report.
pub fn has_no_part_in_set_up(word: &str) -> bool {
    let expects_failure = word.contains("DEATH")
        || word.contains("FAIL")
        || (word.contains("THROW") && !word.contains("NO_THROW") && !word.contains("NOTHROW"));
    (is_assertion(word) && expects_failure)
        || matches!(word, "SCOPED_TRACE" | "INFO" | "CAPTURE" | "FAIL" | "ADD_FAILURE")
}

/// A function whose head is a macro, as a framework's cases are.
pub fn is_case(item: &Item) -> bool {
    item.kind == ItemKind::Function
        && looks_like_macro(&item.name)
        && item.name_tokens.start == item.tokens.start
}

/// A declaration outside any class, whole.
pub struct Part<'a> {
    pub item: &'a Item,
    pub tokens: Range<usize>,
    /// Those that it declares: a class may come with a variable, an enum with its enumerators.
    pub names: Vec<&'a str>,
}

pub fn parts(file: &Scanned) -> Vec<Part<'_>> {
    let code = &file.code;
    let mut parts: Vec<Part> = Vec::new();
    for item in file.items.iter().filter(|item| !code.is_aside(item.tokens.start)) {
        if let Some(part) = parts.last_mut().filter(|part| part.tokens.contains(&item.tokens.start))
        {
            part.names.extend((!item.is_in_class).then_some(item.name.as_str()));
            continue;
        }
        let mut tokens = item.tokens.clone();
        if matches!(item.kind, ItemKind::Type | ItemKind::Inert) && code.at(tokens.end) == "{" {
            while !matches!(code.at(tokens.end - 1), ";" | "") {
                tokens.end = code.after(tokens.end);
            }
            tokens.end = tokens.end.min(code.tokens.len());
        }
        parts.push(Part { item, tokens, names: vec![&item.name] });
    }
    parts
}

/// How a project writes a test case.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Style {
    /// The line that includes its framework. Without one, a test is a program.
    pub include: Option<String>,
    /// The macro that checks a condition.
    pub check: String,
    /// The head of a case, with `#` for its name.
    pub head: String,
}

impl Style {
    /// That of the first of the files to include a framework, or else of the first's own assertions.
    pub fn of<'a>(files: impl IntoIterator<Item = &'a Code> + Clone) -> Style {
        let include = files
            .clone()
            .into_iter()
            .find_map(|code| Some(code.at(framework_includes(code).next()?)));
        let (check, head) = match include {
            Some(it) if it.contains("boost") => ("BOOST_CHECK", "BOOST_AUTO_TEST_CASE(finding_#)"),
            Some(it) if it.contains("cppunit") => ("CPPUNIT_ASSERT", ""),
            Some(it) if it.contains("catch") || it.contains("doctest") => {
                ("CHECK", "TEST_CASE(\"finding #\")")
            }
            Some(_) => ("EXPECT_TRUE", "TEST(Regression, Finding_#)"),
            None => {
                let words =
                    files.into_iter().take(1).flat_map(|code| code.texts(0..code.tokens.len()));
                let mut own =
                    words.filter(|it| shape(it) == Some("CG_TRUE") && !it.ends_with("_OK"));
                (own.next().unwrap_or("assert"), "")
            }
        };
        Style {
            include: include.map(|it| it.trim().to_owned()),
            check: check.into(),
            head: head.into(),
        }
    }
}
