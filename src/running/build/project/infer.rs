//! Flags for a file that no build lists, worked out by following its `#include` lines.
//!
//! Only the headers that the file reaches are read, so the cost does not grow with the repository.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use regex::Regex;

use super::flags::{self, normal};
use super::headers::{self, Include, Needs};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

const BUILD_FILES: &[&str] = &["CMakeLists.txt", "meson.build", "Makefile", ".bazelrc"];

/// A file, and its hash in a revision where it differs from the one on disk.
type Version = (PathBuf, Option<Key>);

pub(super) struct Inference {
    working: Tree,
    generated: Vec<PathBuf>,
    by_name: OnceLock<HashMap<String, Vec<PathBuf>>>,
    needs: Mutex<HashMap<Version, Arc<Needs>>>,
    platform_macros: OnceLock<BTreeSet<String>>,
}

/// The search for one file's folders.
struct Search<'a> {
    inference: &'a Inference,
    tree: &'a Tree,
    config: &'a Config,
    /// Those that the file's flags have already, then those that were found.
    folders: Vec<PathBuf>,
}

impl Inference {
    pub fn new(working: &Tree, generated: Vec<PathBuf>) -> Inference {
        let (by_name, needs, platform_macros) = Default::default();
        Inference { working: working.clone(), generated, by_name, needs, platform_macros }
    }

    /// What the file needs beside the `known` flags.
    pub fn flags(&self, tree: &Tree, config: &Config, file: &str, known: &[String]) -> Vec<String> {
        let folders: Vec<_> =
            known.iter().filter_map(|f| flags::path_of(f)).map(Into::into).collect();
        let known_folders = folders.len();
        let mut search = Search { inference: self, tree, config, folders };
        let needed_standard = search.follow(tree.root().join(file));
        let mut flags = Vec::new();
        for folder in &search.folders[known_folders..] {
            let shown = folder.display();
            if headers::system_names().any(|name| search.has(&folder.join(name))) {
                flags.extend([format!("-iquote{shown}"), format!("-idirafter{shown}")]);
            } else {
                flags.push(format!("-I{shown}"));
            }
        }
        if !known.iter().any(|flag| flag.starts_with("-std=")) {
            let standard = needed_standard.max(self.stated_standard());
            flags.extend(standard.map(|year| format!("-std=gnu++{year}")));
        }
        if known.iter().all(|flag| !flag.starts_with("-D")) {
            flags.extend(self.platform_macros.get_or_init(|| self.stated_platform()).clone());
        }
        flags
    }

    /// The macros by which a Makefile, or a script beside it, tells the code that this is Linux.
    fn stated_platform(&self) -> BTreeSet<String> {
        let statement =
            Regex::new(r"(?-u)-D(\w+_(?:POSIX|LINUX))[\s\x22']").expect("the pattern is valid");
        let is_script = |path: &&String| {
            self.working.contains("Makefile")
                && !path.contains('/')
                && (!path.contains('.') || path.ends_with(".sh") || path.ends_with(".mk"))
        };
        let texts = self
            .working
            .paths()
            .iter()
            .filter(is_script)
            .filter_map(|it| self.working.text(it).ok());
        texts
            .flat_map(|text| {
                statement.captures_iter(&text).map(|it| format!("-D{}", &it[1])).collect::<Vec<_>>()
            })
            .collect()
    }

    /// The standard past 2017 that the top build file names. Of several, the oldest will do.
    fn stated_standard(&self) -> Option<u32> {
        static STATEMENT: OnceLock<Regex> = OnceLock::new();
        let pattern = r"(?-u)(?:CXX_STANDARD[ \t]+|cxx_std_|std=(?:c|gnu)\+\+)([12][0-9])";
        let statement =
            STATEMENT.get_or_init(|| Regex::new(pattern).expect("the pattern is valid"));
        let text = BUILD_FILES.iter().find_map(|name| self.working.text(name).ok())?;
        let years = statement.captures_iter(&text).filter_map(|found| found[1].parse().ok());
        years.min().filter(|year| *year > 17)
    }

    fn named(&self, name: &str) -> &[PathBuf] {
        let index = self.by_name.get_or_init(|| {
            let mut index: HashMap<String, Vec<PathBuf>> = HashMap::new();
            let in_tree = self.working.paths().iter().map(|path| self.working.root().join(path));
            for path in in_tree.chain(self.generated.iter().cloned()) {
                let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                index.entry(name).or_default().push(path);
            }
            index
        });
        index.get(name).map_or(&[], Vec::as_slice)
    }
}

impl Search<'_> {
    /// Adds folders until all that `start` reaches is found. Gives the standard that it needs.
    fn follow(&mut self, start: PathBuf) -> Option<u32> {
        let mut standard = None;
        let mut seen = HashSet::from([start.clone()]);
        let mut settled = HashSet::new();
        let mut queue = VecDeque::from([start]);
        while let Some(file) = queue.pop_front() {
            let needs = self.needs(&file);
            standard = standard.max(needs.standard);
            for include in &needs.includes {
                let beside = include.is_quoted.then(|| normal(&file.with_file_name(&include.name)));
                let found = beside.filter(|path| self.has(path)).or_else(|| {
                    // The search path gives one answer for a name, whoever asks.
                    settled.insert(include.name.clone()).then(|| self.search(include, &file))?
                });
                queue.extend(found.filter(|path| seen.insert(path.clone())));
            }
        }
        standard
    }

    fn search(&mut self, include: &Include, from: &Path) -> Option<PathBuf> {
        let is_the_systems = include.is_the_systems();
        if is_the_systems && !include.is_quoted {
            return None;
        }
        let name = Path::new(&include.name);
        let mut candidates = self.files_named(name.file_name()?.to_str()?);
        candidates.retain(|path| path.ends_with(name) && self.has(path));
        let folder_of = |path: &Path| -> Option<PathBuf> {
            path.ancestors().nth(name.components().count()).map(Path::to_owned)
        };
        let rank =
            |path: &PathBuf| self.folders.iter().position(|f| Some(f) == folder_of(path).as_ref());
        if let Some(reachable) =
            candidates.iter().filter(|p| rank(p).is_some()).min_by_key(|p| rank(p))
        {
            return Some(reachable.clone());
        }
        // People also write "string.h" for the system's, so only the project's own code may answer.
        candidates.retain(|path| !is_the_systems || self.is_own(path));
        let best = candidates.into_iter().min_by_key(|path| {
            let shared = path.iter().zip(from).take_while(|(a, b)| a == b).count();
            (std::cmp::Reverse(shared), !self.is_own(path), path.components().count())
        })?;
        self.folders.push(folder_of(&best)?);
        Some(best)
    }

    /// Those of the working tree, and those that only this revision has.
    fn files_named(&self, name: &str) -> Vec<PathBuf> {
        let overridden = self.tree.overrides().keys().filter(|path| path.ends_with(name));
        let overridden = overridden.map(|path| self.tree.root().join(path));
        self.inference.named(name).iter().cloned().chain(overridden).collect()
    }

    fn relative<'p>(&self, path: &'p Path) -> Option<&'p str> {
        path.strip_prefix(self.tree.root()).ok()?.to_str()
    }

    fn has(&self, path: &Path) -> bool {
        self.relative(path).is_some_and(|path| self.tree.contains(path))
            || self.inference.generated.iter().any(|generated| generated == path)
    }

    fn is_own(&self, path: &Path) -> bool {
        self.relative(path).is_none_or(|path| self.config.is_target(path))
    }

    fn needs(&self, file: &Path) -> Arc<Needs> {
        let relative = self.relative(file).filter(|path| self.tree.contains(path));
        let overridden = relative.filter(|path| self.tree.overrides().contains_key(*path));
        let version = (file.to_owned(), overridden.and_then(|path| self.tree.hash(path)));
        let mut known = self.inference.needs.lock().unwrap_or_else(PoisonError::into_inner);
        let read = || {
            let text = match relative {
                Some(path) => self.tree.bytes(path).ok().map(|bytes| source::decode(&bytes).text),
                None => flags::read_text(file),
            };
            headers::needs(&text.unwrap_or_default()).into()
        };
        known.entry(version).or_insert_with(read).clone()
    }
}
