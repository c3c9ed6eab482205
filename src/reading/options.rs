//! The project's own compile-time options that a line waits for, as in `#if LIB_USE_INT64`.

use std::collections::BTreeSet;

use super::scan::{Code, Scanned, lexer};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::source::is_cpp;

/// A macro, and whether it must be true.
type Setting<'a> = (&'a str, bool);

/// What to define, as `NAME=1` or `NAME=0`, for these lines of a file to be compiled.
pub fn settings_for(tree: &Tree, config: &Config, file: &str, lines: &[u32]) -> BTreeSet<String> {
    let code = Code::new(tree.text(file).unwrap_or_default());
    let needed: BTreeSet<Setting> = lines.iter().flat_map(|line| needed_at(&code, *line)).collect();
    let open = needed.into_iter().filter(|it| is_for_users_to_set(tree, config, *it));
    open.map(|(name, is_on)| format!("{name}={}", u8::from(is_on))).collect()
}

/// The same for the declarations of a name in any of these files.
pub fn settings_for_name<'a>(
    tree: &Tree,
    config: &Config,
    files: impl IntoIterator<Item = &'a String>,
    name: &str,
) -> BTreeSet<String> {
    let in_file = |path: &String| {
        let text = tree.text(path).ok().filter(|it| lexer::has_word(it, name))?;
        let file = Scanned::of(&text);
        let item = file.items.iter().find(|it| it.name == name && !it.conditions.is_empty())?;
        Some(settings_for(tree, config, path, &[file.first_line(item)]))
    };
    files.into_iter().filter_map(in_file).find(|it| !it.is_empty()).unwrap_or_default()
}

pub fn flags_for(settings: &BTreeSet<String>) -> Vec<String> {
    settings.iter().map(|it| format!("-D{it}")).collect()
}

fn needed_at(code: &Code, line: u32) -> Vec<Setting<'_>> {
    // For each open conditional, what its present branch needs and what a later one would.
    let mut open: Vec<[Vec<Setting>; 2]> = Vec::new();
    for at in (0..code.tokens.len()).take_while(|at| code.tokens[*at].line < line) {
        let parts = || lexer::directive_parts(code.at(at));
        match code.directive(at) {
            "if" | "ifdef" | "ifndef" => open.push(branches(&parts())),
            "elif" | "else" => {
                let [_, earlier] = open.pop().unwrap_or_default();
                open.push(branches(&parts()).map(|it| [earlier.clone(), it].concat()));
            }
            "endif" => _ = open.pop(),
            _ => {}
        }
    }
    open.into_iter().flat_map(|[present, _]| present).collect()
}

/// What makes a directive's condition true, and what makes it false. No macro can be undefined.
fn branches<'a>(parts: &[&'a str]) -> [Vec<Setting<'a>>; 2] {
    let words: Vec<&str> = parts.iter().copied().filter(|it| !matches!(*it, "(" | ")")).collect();
    let term = |words: &[&'a str]| match *words {
        ["defined", name] => [vec![(name, true)], vec![]],
        ["!", "defined", name] => [vec![], vec![(name, true)]],
        [name] | [name, "==", "1"] => [vec![(name, true)], vec![(name, false)]],
        ["!", name] | [name, "==", "0"] => [vec![(name, false)], vec![(name, true)]],
        _ => Default::default(),
    };
    match words[..] {
        ["ifdef", name] => term(&["defined", name]),
        ["ifndef", name] => term(&["!", "defined", name]),
        [_, ref condition @ ..] => {
            let first = condition.split(|it| *it == "||").next().unwrap_or_default();
            let terms: Vec<_> = first.split(|it| *it == "&&").map(term).collect();
            let is_alone = terms.len() == 1 && first.len() == condition.len();
            let otherwise = if is_alone { terms[0][1].clone() } else { Vec::new() };
            [terms.into_iter().flat_map(|[taken, _]| taken).collect(), otherwise]
        }
        [] => Default::default(),
    }
}

/// A test or a build file sets it, or a header offers it in a comment or gives it another value by
/// default. The rest tell of the platform.
fn is_for_users_to_set(tree: &Tree, config: &Config, (name, is_on): Setting) -> bool {
    let (mut is_set, mut default) = (false, None);
    let may_tell = |path: &&String| is_cpp(path) || is_of_a_build(path);
    let paths = tree.paths().iter().filter(may_tell).filter(|_| !name.starts_with('_'));
    let files = paths.filter_map(|path| Some((path, tree.text(path).ok()?)));
    for (path, text) in files.filter(|(_, text)| text.contains(name)) {
        let mut is_open = false;
        for line in text.lines().filter(|it| it.contains(name)) {
            let comment = line.trim_start().strip_prefix("//").map(str::trim_start);
            let offer = comment.filter(|it| it.starts_with('#')).map(lexer::directive_parts);
            is_set |= offer.is_some_and(|it| it == ["define", name]);
            match lexer::directive_parts(line.trim_start())[..] {
                _ if is_of_a_build(path) => is_set |= defines(line, name),
                ["define", it, ..] if it == name && config.is_test(path) => is_set = true,
                ["define", it, value @ ("0" | "1")] if it == name && is_open => {
                    default = default.or(Some(value == "1"))
                }
                ["ifndef", it] | ["if", "!", "defined", "(", it, ")"] => is_open |= it == name,
                _ => {}
            }
        }
    }
    default.map_or(is_set && is_on, |default| default != is_on)
}

/// Whether a line of a build file passes the macro to the compiler.
fn defines(line: &str, name: &str) -> bool {
    line.contains(&format!("-D{name}"))
        || (line.to_ascii_lowercase().contains("compile_definitions")
            && lexer::has_word(line, name))
}

fn is_of_a_build(path: &str) -> bool {
    let endings = ["CMakeLists.txt", ".cmake", "Makefile", ".mk", ".am", "meson.build", ".yml"];
    endings.iter().any(|it| path.ends_with(it))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    const HEADER: &str = "#ifndef LIB_H\n#define LIB_H\n\
        #ifndef NAN_OK\n#define NAN_OK 0\n#endif\n#ifndef FAST\n#define FAST 1\n#endif\n\
        #if NAN_OK && defined(WIDE)\nboth;\n#endif\n\
        #if FAST\nusual;\n#elif defined(PMR)\nslow_pmr;\n#else\nslow;\n#endif\n\
        // #define NO_FORK\n#ifdef NO_FORK\noffered;\n#endif\n\
        #ifndef WIDE\nnarrow;\n#else\nwide;\n#endif\n\
        #if defined(WIN32) || defined(__APPLE__)\nelsewhere;\n#endif\nalways;\n#endif\n";

    #[test]
    fn a_line_needs_the_options_around_it_that_are_not_as_it_wants() {
        let (_folder, tree) = tree_of(&[
            ("lib.h", HEADER),
            ("Makefile", "wide:\n\tc++ -DWIDE test.cc\n"),
            ("tests/pmr.cpp", "#define PMR\n#include \"../lib.h\"\n"),
        ]);
        for (statement, wanted) in [
            ("both;", "NAN_OK=1 WIDE=1"),
            ("usual;", ""),
            ("slow_pmr;", "FAST=0 PMR=1"),
            ("slow;", "FAST=0"),
            ("narrow;", ""),
            ("wide;", "WIDE=1"),
            ("offered;", "NO_FORK=1"),
            ("elsewhere;", ""),
            ("always;", ""),
        ] {
            let line = HEADER.lines().position(|it| it == statement).unwrap() as u32 + 1;
            let settings = settings_for(&tree, &Config::default(), "lib.h", &[line]);
            assert_eq!(Vec::from_iter(settings).join(" "), wanted, "{statement}");
        }
    }
}
