//! Which files, beside C++, may decide what a build compiles and how.

use crate::services::repo::Tree;
use crate::vocabulary::source;

const BUILD_FILES: &[&str] = &[
    "CMakeLists.txt",
    ".cmake",
    ".in",
    "CMakePresets.json",
    "meson.build",
    "options.txt",
    ".options",
];
/// What generators read. Builds often glob for these, or name them without the ending.
const SCHEMAS: &[&str] = &[".proto", ".fbs", ".capnp", ".thrift", ".y", ".yy", ".l", ".ll", ".td"];
/// Builds name these to install them.
const PROSE: &[&str] = &[".md", ".rst", ".adoc", ".html", ".png", ".svg", "LICENSE", "COPYING"];
/// The files of build systems that we cannot run.
const OTHER_BUILD_FILES: &[&str] =
    &["Makefile", ".mk", ".am", "configure.ac", "BUILD", ".bazel", ".bzl", ".bazelrc"];

fn ends_with_any(path: &str, endings: &[&str]) -> bool {
    endings.iter().any(|ending| path.ends_with(ending))
}

pub fn is_build_file(path: &str) -> bool {
    ends_with_any(path, BUILD_FILES)
}

pub fn is_of_another_system(path: &str) -> bool {
    ends_with_any(path, OTHER_BUILD_FILES)
}

/// Those of the paths that are build files of CMake or Meson, or that the tree's build files name.
pub fn among<'a>(tree: &Tree, paths: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let named = std::cell::LazyCell::new(|| {
        let scripts =
            tree.paths().iter().filter(|path| is_build_file(path) && !path.ends_with(".in"));
        let texts: Vec<_> = scripts.filter_map(|path| tree.text(path).ok()).collect();
        let is_gap = |letter: char| !letter.is_alphanumeric() && !"._-+".contains(letter);
        let words = texts.iter().flat_map(|text| text.split(is_gap));
        words.map(str::to_owned).collect::<std::collections::HashSet<_>>()
    });
    let decides = |path: &&str| {
        let may_be_read = || !source::is_compiled(path) && !ends_with_any(path, PROSE);
        is_build_file(path)
            || ends_with_any(path, SCHEMAS)
            || (may_be_read() && named.contains(path.rsplit('/').next().unwrap_or(path)))
    };
    paths.into_iter().filter(decides).collect()
}
