//! `.contractgate.yml`: what to check, how to build it, and which findings block.

mod parse;
mod paths;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::Serialize;

pub use parse::parse_size;
pub use paths::{Pattern, looks_like_example};

use crate::services::repo::Tree;
use crate::vocabulary::findings::FindingKind;
use crate::vocabulary::source;

pub const FILE_NAME: &str = ".contractgate.yml";
const OTHER_FILE_NAME: &str = ".contractgate.yaml";

#[derive(Clone, Debug, Serialize)]
pub struct Config {
    /// Compiler flags, after the project's own.
    pub flags: Vec<String>,
    /// Libraries and linker flags.
    pub link: Vec<String>,
    /// Options for CMake or Meson, when there is no compile database.
    pub configure: Vec<String>,
    /// Whether headers that many files include are parsed once for all of them.
    pub share_headers: bool,
    /// `assert`, and the macros that the file adds.
    pub assertion_macros: Vec<String>,
    pub include: Vec<Pattern>,
    pub exclude: Vec<Pattern>,
    /// Tests, beside those that their names give away.
    pub tests: Vec<Pattern>,
    /// Headers in the repository that say how to build inputs of some types.
    pub generators: Vec<String>,
    /// For a function's name, the file in the repository with its harness.
    pub harnesses: BTreeMap<String, String>,
    /// The relative difference up to which floating-point results count as equal.
    pub float_tolerance: f64,
    /// All the kinds that block: the defaults, plus the file's `block`, less its `warn`.
    pub block: Vec<FindingKind>,
    /// Whether breaking a contract that was inferred, and not accepted, blocks too.
    pub block_inferred: bool,
    /// Whether a difference blocks when the change claims to be a refactor.
    pub block_refactors: bool,
    /// The label without which a pull request may not change an accepted contract.
    pub contract_change_label: Option<String>,
    pub max_comments: usize,
    /// Rounds of refinement for one function.
    pub attempts: u32,
    /// In bytes.
    pub store_limit: u64,
    /// Others' code, like vendored code: submodules and unpacked packages. This comes from the tree.
    #[serde(skip)]
    pub submodules: Vec<String>,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            flags: Vec::new(),
            link: Vec::new(),
            configure: Vec::new(),
            share_headers: true,
            assertion_macros: vec!["assert".to_owned()],
            include: Vec::new(),
            exclude: Vec::new(),
            tests: Vec::new(),
            generators: Vec::new(),
            harnesses: BTreeMap::new(),
            float_tolerance: 1e-9,
            block: vec![
                FindingKind::ContractViolated,
                FindingKind::ContractInvalid,
                FindingKind::ContractUnchecked,
            ],
            block_inferred: false,
            block_refactors: false,
            contract_change_label: None,
            max_comments: 10,
            attempts: 20,
            store_limit: 2 << 30,
            submodules: Vec::new(),
        }
    }
}

impl Config {
    /// The revision's own configuration, or the defaults if it has none.
    pub fn load(tree: &Tree) -> Result<Config> {
        let names = [FILE_NAME, OTHER_FILE_NAME];
        let config = match names.map(|name| tree.contains(name)) {
            [false, false] => Config::default(),
            [true, true] => bail!("both {FILE_NAME} and {OTHER_FILE_NAME} exist; keep one"),
            [is_usual, _] => {
                let name = if is_usual { FILE_NAME } else { OTHER_FILE_NAME };
                let decoded = source::decode(&tree.bytes(name)?);
                let config = Config::parse(&decoded.text).context(name)?;
                if decoded.encoding == source::Encoding::Latin1 {
                    config.refuse_garbled_patterns(tree).context(name)?;
                }
                config
            }
        };
        Ok(Config { submodules: [tree.submodules(), tree.dependencies()].concat(), ..config })
    }

    /// Any code page reads as Latin-1, and a garbled pattern would quietly match nothing.
    fn refuse_garbled_patterns(&self, tree: &Tree) -> Result<()> {
        for pattern in self.include.iter().chain(&self.exclude).chain(&self.tests) {
            let text = String::from(pattern.clone());
            if !text.is_ascii() && !tree.paths().iter().any(|path| pattern.matches(path)) {
                bail!("`{text}` matches nothing and may be in another code page; save as UTF-8");
            }
        }
        Ok(())
    }

    pub fn parse(text: &str) -> Result<Config> {
        parse::parse(text)
    }

    /// Whether the functions of this file are checked.
    pub fn is_target(&self, path: &str) -> bool {
        let is_set_aside = self.exclude.iter().chain(&self.tests).any(|set| set.matches(path))
            || self.generators.iter().chain(self.harnesses.values()).any(|file| file == path);
        // An absolute path is that of a file which the build makes.
        if is_set_aside || source::is_c(path) || path.starts_with('/') {
            return false;
        }
        if self.include.is_empty() {
            return self.is_own_code(path, path);
        }
        let mut including = self.include.iter().filter(|pattern| pattern.matches(path));
        including.any(|pattern| self.is_own_code(path, pattern.below(path)))
    }

    pub fn is_test(&self, path: &str) -> bool {
        self.tests.iter().any(|pattern| pattern.matches(path))
            || (paths::looks_like_test(path) && !self.is_target(path))
    }

    /// It lies in a submodule, in vendored code or in a copy of a test framework, and `tests` does not name it.
    pub fn is_anothers_test(&self, path: &str) -> bool {
        let in_submodule = self.submodules.iter().any(|folder| Path::new(path).starts_with(folder));
        (in_submodule || paths::looks_vendored(path) || paths::is_in_a_framework(path))
            && !self.tests.iter().any(|pattern| pattern.matches(path))
    }

    /// Only `rest`, the end of the path, is judged: the user vouched for what comes before.
    fn is_own_code(&self, path: &str, rest: &str) -> bool {
        let vouched = path.len() - rest.len();
        let in_submodule = (self.submodules.iter())
            .any(|folder| folder.len() > vouched && Path::new(path).starts_with(folder));
        !in_submodule && !paths::looks_vendored(rest) && !paths::looks_like_test(rest)
    }
}
