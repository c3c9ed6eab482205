//! Which file includes which, read from the text alone. Nothing is read until it is asked for.

use std::cell::{OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexSet;

use crate::services::config::{Config, looks_like_example};
use crate::services::repo::Tree;
use crate::vocabulary::cpp::roles::words;
use crate::vocabulary::source::is_header;

/// How many of the headers that include a header are measured to find the widest.
const MOST_UMBRELLAS: usize = 16;
/// Each unit that is tried costs a parse by clang.
const MOST_UNITS_OF_A_KIND: usize = 3;

pub struct Includes {
    tree: Tree,
    by_file_name: OnceCell<HashMap<String, Vec<String>>>,
    included: RefCell<HashMap<String, Rc<[String]>>>,
    /// By folder, then by the name of the source that is included.
    joiners: RefCell<HashMap<String, HashMap<String, String>>>,
    /// Tests are left out: they can be many times the size of the rest.
    includers: OnceCell<HashMap<String, Vec<String>>>,
}

impl Includes {
    pub fn new(tree: &Tree) -> Self {
        Self {
            tree: tree.clone(),
            by_file_name: OnceCell::new(),
            included: RefCell::default(),
            joiners: RefCell::default(),
            includers: OnceCell::new(),
        }
    }

    /// The translation units through which to compile a file, best first.
    ///
    /// For a header: the source of the same name, the header itself, then the nearest sources,
    /// outermost headers and tests that include it.
    pub fn units_for(&self, file: &str, config: &Config) -> Vec<String> {
        if !is_header(file) {
            return vec![file.to_owned()];
        }
        let includers = self.includers_of([file.to_owned()], config);
        let (headers, sources): (Vec<_>, Vec<_>) =
            includers.iter().skip(1).partition(|includer| is_header(includer));
        let (paired, others): (Vec<_>, Vec<_>) =
            sources.into_iter().partition(|source| stem(source) == stem(file));
        let is_outermost = |header: &&String| self.direct_includers(header, config).is_empty();

        let mut units: Vec<String> = paired.into_iter().cloned().collect();
        units.sort_by_key(|unit| Reverse(shared_folders(unit, file)));
        // A header that is one part of a library may leave types and inline functions to the others.
        let is_top = |header: &&&String| {
            !self
                .direct_includers(header, config)
                .iter()
                .any(|it| is_header(it) && !looks_like_example(it))
        };
        let is_of_the_library = |it: &&&String| looks_like_example(file) || !looks_like_example(it);
        let tops = headers.iter().filter(is_of_the_library).filter(is_top).take(MOST_UMBRELLAS);
        let umbrella =
            tops.max_by_key(|header| self.seen_from(header).len()).filter(|_| units.is_empty());
        units.extend(umbrella.map(|header| (*header).clone()));
        units.push(file.to_owned());
        units.extend(others.into_iter().take(MOST_UNITS_OF_A_KIND).cloned());
        units.extend(headers.into_iter().filter(is_outermost).take(MOST_UNITS_OF_A_KIND).cloned());
        let tests = tests_near(&self.tree, config, file);
        let includes_it = |test: &String| {
            !is_header(test) && self.included_by(test).iter().any(|seen| includers.contains(seen))
        };
        units.extend(tests.into_iter().filter(includes_it).take(MOST_UNITS_OF_A_KIND));
        units.into_iter().collect::<IndexSet<_>>().into_iter().collect()
    }

    /// These files, then all that include them, nearest first. Tests are left out.
    pub fn includers_of(
        &self,
        files: impl IntoIterator<Item = String>,
        config: &Config,
    ) -> IndexSet<String> {
        spread(files, |file| self.direct_includers(file, config).to_vec())
    }

    /// The source beside this one that includes it, as one file of a unity build does.
    pub fn joiner_of(&self, file: &str) -> Option<String> {
        let (folder, name) = file.split_at(file.rfind('/').map_or(0, |it| it + 1));
        let mut joiners = self.joiners.borrow_mut();
        let joiners = joiners.entry(folder.to_owned()).or_insert_with(|| {
            let is_beside = |path: &&String| {
                path.strip_prefix(folder).is_some_and(|it| !it.contains('/')) && !is_header(path)
            };
            let parts = |path: &String| -> Vec<(String, String)> {
                let text = self.tree.text(path).unwrap_or_default();
                let names = included_names(&text).filter(|it| !is_header(it));
                names.map(|it| (it.to_owned(), path.clone())).collect()
            };
            self.tree.files().iter().rev().filter(is_beside).flat_map(parts).collect()
        });
        joiners.get(name).filter(|it| *it != file).cloned()
    }

    /// The file, then all that it includes, nearest first.
    pub fn seen_from(&self, file: &str) -> IndexSet<String> {
        spread([file.to_owned()], |file| self.included_by(file).to_vec())
    }

    /// As [`Self::seen_from`], following only the `#include` names that pass the test.
    pub fn seen_through(&self, file: &str, follows: impl Fn(&str) -> bool) -> IndexSet<String> {
        spread([file.to_owned()], |file| {
            let text = self.tree.text(file).unwrap_or_default();
            let names = included_names(&text).filter(|name| follows(name));
            names.flat_map(|name| self.resolve(name, file)).collect()
        })
    }

    /// The repository's files that `file` names in its own `#include` lines.
    pub fn included_by(&self, file: &str) -> Rc<[String]> {
        if let Some(known) = self.included.borrow().get(file) {
            return known.clone();
        }
        let text = self.tree.text(file).unwrap_or_default();
        let found: Rc<[String]> =
            included_names(&text).flat_map(|name| self.resolve(name, file)).collect();
        self.included.borrow_mut().insert(file.to_owned(), found.clone());
        found
    }

    pub fn direct_includers(&self, file: &str, config: &Config) -> &[String] {
        let includers = self.includers.get_or_init(|| {
            let mut includers: HashMap<String, Vec<String>> = HashMap::new();
            for includer in self.tree.files().iter().filter(|file| !config.is_test(file)) {
                for included in self.included_by(includer).iter() {
                    includers.entry(included.clone()).or_default().push(includer.clone());
                }
            }
            includers
        });
        includers.get(file).map_or(&[], Vec::as_slice)
    }

    /// The include path is unknown, so of the files whose path ends so, the nearest are taken.
    pub fn resolve(&self, name: &str, includer: &str) -> Vec<String> {
        let mut matches = self.matches(name, includer);
        let nearest = matches.iter().map(|file| shared_folders(file, includer)).max();
        matches.retain(|file| Some(shared_folders(file, includer)) == nearest);
        matches
    }

    /// The file, if the name can mean no other in the repository.
    pub fn resolve_surely(&self, name: &str, includer: &str) -> Option<String> {
        let [only] = self.matches(name, includer).try_into().ok()?;
        Some(only)
    }

    fn matches(&self, name: &str, includer: &str) -> Vec<String> {
        let by_file_name = self.by_file_name.get_or_init(|| {
            let mut by_file_name: HashMap<String, Vec<String>> = HashMap::new();
            for file in self.tree.files() {
                by_file_name.entry(file_name(file).to_owned()).or_default().push(file.clone());
            }
            by_file_name
        });
        let Some(namesakes) = by_file_name.get(file_name(name)) else { return Vec::new() };
        let beside = normalized(&format!("{includer}/../{name}"));
        if beside != includer && namesakes.contains(&beside) {
            return vec![beside];
        }
        let suffix = format!("/{}", normalized(name));
        let is_match = |file: &&String| file.ends_with(&suffix) || **file == suffix[1..];
        namesakes.iter().filter(is_match).cloned().collect()
    }
}

fn spread(
    start: impl IntoIterator<Item = String>,
    neighbours: impl Fn(&str) -> Vec<String>,
) -> IndexSet<String> {
    let mut reached: IndexSet<String> = start.into_iter().collect();
    let mut next = 0;
    while let Some(file) = reached.get_index(next) {
        reached.extend(neighbours(file));
        next += 1;
    }
    reached
}

pub fn included_names(text: &str) -> impl Iterator<Item = &str> {
    memchr::memmem::find_iter(text.as_bytes(), "include").filter_map(|at| {
        let before = text[..at].trim_end_matches([' ', '\t']).strip_suffix('#')?;
        let before = before.trim_end_matches([' ', '\t']);
        let rest = text[at + "include".len()..].trim_start().strip_prefix(['"', '<'])?;
        (before.is_empty() || before.ends_with('\n'))
            .then(|| rest.split(['"', '>', '\n']).next())?
    })
}

fn normalized(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            ".." => _ = parts.pop(),
            "." | "" => {}
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The file's name up to its first dot.
pub fn stem(path: &str) -> &str {
    file_name(path).split('.').next().unwrap_or_default()
}

/// How many folders, from the root down, hold both files.
pub fn shared_folders(one: &str, other: &str) -> usize {
    let shared = one.bytes().zip(other.bytes()).take_while(|(one, other)| one == other);
    shared.filter(|&(byte, _)| byte == b'/').count()
}

/// However large the repository, no more than this is searched for one function.
const MOST_TEST_FILES: usize = 200;
const MOST_TEST_BYTES: usize = 4 << 20;

/// The test files most likely to be about `file`: those named after it or a word of its name, then the nearest.
pub fn tests_near(tree: &Tree, config: &Config, file: &str) -> Vec<String> {
    let subject = stem(file).to_ascii_lowercase();
    let own_words = words(stem(file));
    let mut tests: Vec<&String> = tree.files().iter().filter(|path| config.is_test(path)).collect();
    // A framework or a library that is copied in brings tests of its own.
    tests.retain(|test| config.is_anothers_test(test) == config.is_anothers_test(file));
    tests.sort_by_cached_key(|test| {
        let name = stem(test).to_ascii_lowercase();
        let extra_letters = name.contains(&subject).then(|| name.len() - subject.len());
        let depth = test.matches('/').count();
        let is_benchmark = !test.to_ascii_lowercase().contains("test");
        (
            extra_letters.unwrap_or(usize::MAX),
            is_benchmark,
            Reverse(words(stem(test)).iter().filter(|it| own_words.contains(it)).count()),
            Reverse(shared_folders(test, file)),
            depth,
        )
    });
    let mut bytes = 0;
    let fits = |test: &&String| {
        let before = bytes;
        bytes += tree.text(test).map_or(0, |text| text.len());
        before < MOST_TEST_BYTES
    };
    tests.into_iter().take(MOST_TEST_FILES).take_while(fits).cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reading::fixture::tree_of;

    #[test]
    fn a_header_is_compiled_through_its_own_source_first() {
        let (_folder, tree) = tree_of(&[
            ("include/lib/all.h", "#include \"detail/../ring.h\""),
            ("include/lib/ring.h", "#include <vector>"),
            ("other/ring.h", ""),
            ("other/user.cpp", "#include \"ring.h\""),
            ("src/quiet.cpp", "// #include <lib/ring.h>"),
            ("src/queue.cpp", "  #  include \"../include/lib/ring.h\""),
            ("src/ring.cpp", "#include <lib/ring.h>"),
            ("tests/ring_test.cpp", "#include <lib/all.h>"),
        ]);
        let units = |file| Includes::new(&tree).units_for(file, &Config::default()).join(" ");
        assert_eq!(
            units("include/lib/ring.h"),
            "src/ring.cpp include/lib/ring.h src/queue.cpp include/lib/all.h tests/ring_test.cpp"
        );
        assert_eq!(units("other/ring.h"), "other/ring.h other/user.cpp");
        assert_eq!(units("src/ring.cpp"), "src/ring.cpp");
    }

    #[test]
    fn the_tests_of_what_is_copied_in_are_not_the_projects() {
        let paths = [
            "tests/ring_test.cpp",
            "tests/googletest-1.16.0/test/a_test.cc",
            "third_party/zip/tests/a.cpp",
        ];
        let (_folder, tree) = tree_of(&paths.map(|it| (it, "")));
        assert_eq!(tests_near(&tree, &Config::default(), "src/ring.cpp"), paths[..1]);
    }
}
