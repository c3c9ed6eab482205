//! Which paths are tests, which are vendored, and the patterns that say otherwise.

use std::cell::RefCell;
use std::collections::HashMap;

use globset::{GlobBuilder, GlobMatcher};
use serde::{Deserialize, Serialize};

use crate::vocabulary::cpp::roles::words_made_of;

/// A glob over paths from the repository's root, read as in `.gitignore`: one without a slash
/// matches at any depth, and one that matches a folder matches all that is in it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Pattern {
    text: String,
    matcher: GlobMatcher,
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Pattern, String> {
        if text.starts_with('!') {
            return Err(format!(
                "`{text}`: patterns cannot be negated; use `include` or `exclude`"
            ));
        }
        let glob = text.replace('\\', "/");
        let glob = glob.trim_end_matches('/');
        let glob = match glob.contains('/') {
            true => glob.trim_start_matches("./").trim_start_matches('/').to_owned(),
            false if glob == "." => "**".to_owned(),
            false => format!("**/{glob}"),
        };
        let glob = GlobBuilder::new(&glob).literal_separator(true).build();
        let glob = glob.map_err(|error| format!("`{text}` is not a pattern: {}", error.kind()))?;
        Ok(Pattern { text, matcher: glob.compile_matcher() })
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> String {
        pattern.text
    }
}

impl Pattern {
    pub fn matches(&self, path: &str) -> bool {
        let folders = path.match_indices('/').map(|(at, _)| &path[..at]);
        folders.chain([path]).any(|part| self.matcher.is_match(part))
    }

    /// The rest of a matching path below the folders that the pattern spells out.
    pub(super) fn below<'a>(&self, path: &'a str) -> &'a str {
        let text = self.text.trim_start_matches("./").trim_start_matches('/');
        let spelled = text.split('/').zip(path.split('/')).take_while(|(ours, its)| ours == its);
        let length: usize = spelled.map(|(part, _)| part.len() + 1).sum();
        path.get(length..).unwrap_or("")
    }
}

const VENDOR_FOLDERS: &[&str] = &[
    "thirdparty",
    "3rdparty",
    "vendor",
    "vendored",
    "extern",
    "external",
    "externals",
    "deps",
    "subprojects",
    "nodemodules",
    "vcpkginstalled",
];
const TEST_WORDS: &[&str] =
    &["test", "tests", "unittest", "unittests", "testutil", "testutils", "gtest", "googletest"];
const FRAMEWORKS: &[&str] = &["googletest", "googlemock", "gtest", "gmock", "catch", "doctest"];
/// These also name ordinary things, so they count only as a whole folder or a file's last word.
const DRIVER_WORDS: &[&str] =
    &["bench", "benchmark", "benchmarks", "fuzz", "fuzzer", "fuzzers", "fuzzing"];

/// A folder above it is named after one, perhaps with a version.
pub(super) fn is_in_a_framework(path: &str) -> bool {
    let mut folders = path.rsplit('/').skip(1).map(str::to_ascii_lowercase);
    folders.any(|it| FRAMEWORKS.contains(&it.trim_end_matches(|it: char| !it.is_alphabetic())))
}

pub(super) fn looks_vendored(path: &str) -> bool {
    Looks::of(path).vendored
}

pub fn looks_like_example(path: &str) -> bool {
    let mut folders = path.split('/').rev().skip(1).map(str::to_ascii_lowercase);
    folders.any(|it| {
        ["example", "sample", "demo", "doc"].contains(&it.trim_end_matches('s'))
            || words(&it).iter().any(|word| word == "docs" || word == "examples")
    })
}

pub(super) fn looks_like_test(path: &str) -> bool {
    Looks::of(path).test
}

#[derive(Clone, Copy)]
struct Looks {
    test: bool,
    vendored: bool,
}

impl Looks {
    /// The search for a file's tests asks about every path of the repository, so answers are kept.
    fn of(path: &str) -> Looks {
        thread_local!(static KNOWN: RefCell<HashMap<String, Looks>> = RefCell::default());
        KNOWN.with_borrow(|known| known.get(path).copied()).unwrap_or_else(|| {
            let (folders, name) = path.rsplit_once('/').unwrap_or(("", path));
            let is_for_vendors = |folder| VENDOR_FOLDERS.contains(&words(folder).concat().as_str());
            let looks = Looks {
                test: is_test_file(name) || folders.split('/').any(is_test_folder),
                vendored: folders.split('/').any(is_for_vendors),
            };
            KNOWN.with_borrow_mut(|known| known.insert(path.to_owned(), looks));
            looks
        })
    }
}

fn is_test_folder(name: &str) -> bool {
    let whole = words(name).concat();
    DRIVER_WORDS.contains(&whole.as_str())
        || whole == "testing"
        || whole.ends_with("testrunner")
        || words(name).first().is_some_and(|first| TEST_WORDS.contains(&first.as_str()))
        || words(name).last().is_some_and(|last| last == "tests")
}

fn is_test_file(name: &str) -> bool {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let words = words(stem);
    // Drivers kept beside their component, as in `list.t.cpp`.
    [".t", ".xt", ".g"].iter().any(|mark| stem.ends_with(mark))
        || words.iter().any(|word| TEST_WORDS.contains(&word.as_str()))
        || words.last().is_some_and(|last| ends_in_test(last))
        || matches!(&words[..], [_, .., last] if DRIVER_WORDS.contains(&last.as_str()))
}

/// As `xmltest` does, and no word of English.
fn ends_in_test(word: &str) -> bool {
    const ENGLISH: &[&str] = &[
        "con", "pro", "fas", "grea", "shor", "ligh", "tigh", "brigh", "hot", "fit", "flat", "smar",
        "stric", "sof",
    ];
    let start = word.strip_suffix("test").or(word.strip_suffix("tests"));
    start.is_some_and(|start| start.len() > 2 && !ENGLISH.contains(&start))
}

/// Digits count, for the sake of `3rdparty`.
fn words(name: &str) -> Vec<String> {
    words_made_of(name, char::is_alphanumeric)
}
