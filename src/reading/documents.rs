//! Texts of the kind that a project reads: its tests' data files, and their longer string literals.

use indexmap::IndexSet;

use super::includes::tests_near;
use super::scan::literals::literal_at;
use super::scan::{Code, Literal, lexer};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::source;

/// Of each of the two sources.
const MOST_KEPT: usize = 90;
const MOST_DATA_FILES: usize = 400;
const MOST_TEST_FILES: usize = 12;
const MOST_PIECES_OF_A_FILE: usize = 8;
/// A shorter literal is a name or a value, and the dictionary has those.
const SHORTEST_LITERAL: usize = 10;
const DATA_FOLDERS: [&str; 6] = ["data", "testdata", "corpus", "fixtures", "resources", "samples"];
/// The endings of what builds and explains the tests.
const NO_DATA: [&str; 14] = [
    "CMakeLists.txt",
    "Makefile",
    "BUILD",
    ".cmake",
    ".build",
    ".bazel",
    ".am",
    ".in",
    ".md",
    ".py",
    ".sh",
    ".bat",
    ".vcxproj",
    ".gitignore",
];

/// Each is at most `longest` bytes. Those with one of the `wanted` texts come first.
pub fn near(
    tree: &Tree,
    config: &Config,
    file: &str,
    wanted: &[Literal],
    longest: usize,
) -> Vec<Vec<u8>> {
    let data: Vec<&String> = tree.paths().iter().filter(|it| is_data(config, it)).collect();
    let contents = spread(data, MOST_DATA_FILES).flat_map(|path| tree.bytes(path));
    let of_files = contents.flat_map(|it| pieces(&it, longest));
    let tests = tests_near(tree, config, file).into_iter().take(MOST_TEST_FILES);
    let literals = tests.flat_map(|path| tree.text(&path)).flat_map(|it| texts_in(&Code::new(it)));
    let literals = literals.filter(|it| (SHORTEST_LITERAL..=longest).contains(&it.len()));
    let mut all = [best(of_files.collect(), wanted), best(literals.collect(), wanted)].concat();
    all.sort_by_cached_key(|it| !has_any(it, wanted));
    all
}

fn is_data(config: &Config, path: &str) -> bool {
    let is_in_a_data_folder = path.rsplit('/').skip(1).any(|it| DATA_FOLDERS.contains(&it));
    (config.is_test(path) || is_in_a_data_folder)
        && !source::is_compiled(path)
        && !config.is_anothers_test(path)
        && !NO_DATA.iter().any(|it| path.ends_with(it))
}

/// A long file is cut at the ends of lines, if it has any.
fn pieces(mut rest: &[u8], longest: usize) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    while !rest.is_empty() && all.len() < MOST_PIECES_OF_A_FILE {
        let room = &rest[..rest.len().min(longest)];
        let line_end = memchr::memrchr(b'\n', room).filter(|_| room.len() < rest.len());
        let (piece, after) = rest.split_at(line_end.map_or(room.len(), |at| at + 1));
        all.push(piece.to_vec());
        rest = after;
    }
    all
}

fn texts_in(code: &Code) -> Vec<Vec<u8>> {
    let is_text = |at: usize| code.is(at, lexer::Kind::Text);
    let starts = (0..code.tokens.len()).filter(|at| is_text(*at) && !is_text(at.wrapping_sub(1)));
    let text = |at| match literal_at(code, at)? {
        (Literal::Text(bytes), _) => Some(bytes),
        _ => None,
    };
    starts.filter_map(text).collect()
}

fn has_any(document: &[u8], wanted: &[Literal]) -> bool {
    let has = |text: &[u8]| text.len() > 1 && memchr::memmem::find(document, text).is_some();
    wanted.iter().any(|it| matches!(it, Literal::Text(text) if has(text)))
}

/// Up to half have a wanted text, and the rest are from all over.
fn best(all: IndexSet<Vec<u8>>, wanted: &[Literal]) -> Vec<Vec<u8>> {
    let (telling, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|it| has_any(it, wanted));
    let room = MOST_KEPT - others.len().min(MOST_KEPT / 2);
    let mut kept: Vec<Vec<u8>> = spread(telling, room).collect();
    kept.extend(spread(others, MOST_KEPT - kept.len()));
    kept
}

/// At most `most` of them, evenly apart.
pub fn spread<T>(all: Vec<T>, most: usize) -> impl Iterator<Item = T> {
    let step = all.len().div_ceil(most.max(1)).max(1);
    all.into_iter().step_by(step).take(most)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    #[test]
    fn documents_come_from_data_files_and_long_literals_and_the_telling_first() {
        let (_folder, tree) = tree_of(&[
            ("ini.cpp", "const char *own = \"no document at all\";"),
            ("README.txt", "nor is this"),
            ("tests/CMakeLists.txt", "add_test(ini)"),
            ("tests/long.ini", "[one]\nkey = 1\nother = 2\n"),
            ("tests/ini_test.cpp", "int main() { load(\"text = \" \"<<<END\"); get(\"text\"); }"),
        ]);
        let wanted = [Literal::Text("<<<".into())];
        let found = near(&tree, &Config::default(), "ini.cpp", &wanted, 16);
        assert_eq!(found, ["text = <<<END", "[one]\nkey = 1\n", "other = 2\n"].map(Vec::from));
    }
}
