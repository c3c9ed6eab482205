//! Which part of the repository `sweep` and `verify` look at.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::shards::Division;
use super::subject;
use crate::services::config::{self, Config};
use crate::services::repo::Tree;
use crate::vocabulary::findings::Shard;

pub struct Scope {
    /// The targets under the paths given, sorted. Those of other shards are among them.
    pub files: Vec<String>,
    /// Function names, qualified or not. None means all.
    names: Vec<String>,
    division: Option<Division>,
    /// No path and no name narrows it.
    pub is_whole: bool,
}

impl Scope {
    pub fn new(
        tree: &Tree,
        config: &Config,
        paths: &[PathBuf],
        names: Vec<String>,
        shard: Option<Shard>,
    ) -> Result<Scope> {
        let mut files: Vec<String> =
            tree.files().iter().filter(|file| config.is_target(file)).cloned().collect();
        let folders: Vec<PathBuf> =
            paths.iter().map(|path| within(tree, &files, path)).collect::<Result<_>>()?;
        if !folders.is_empty() {
            files.retain(|file| folders.iter().any(|folder| Path::new(file).starts_with(folder)));
        }
        let sized = files.iter().map(|file| (file.as_str(), subject::scanned(tree, file).len()));
        let division = shard.map(|shard| Division::new(shard, sized.collect()));
        Ok(Scope { files, is_whole: paths.is_empty() && names.is_empty(), names, division })
    }

    pub fn holds(&self, file: &str) -> bool {
        self.files.binary_search_by(|known| known.as_str().cmp(file)).is_ok()
    }

    pub fn is_ours(&self, file: &str) -> bool {
        self.division.as_ref().is_none_or(|it| it.is_ours(file))
    }

    pub fn wants(&self, function: &str) -> bool {
        self.names.is_empty() || self.names.iter().any(|name| is_named(function, name))
    }

    /// Whether a function that the scan calls so may be wanted. A `using` can hide some of its scope.
    pub fn may_want(&self, scanned: &str) -> bool {
        self.wants(scanned) || self.names.iter().any(|name| is_named(name, scanned))
    }

    pub fn is_by_name(&self) -> bool {
        !self.names.is_empty()
    }

    /// A mistyped name must not pass as a clean run. Another shard may have it, though.
    pub fn ensure_found<'a>(&self, found: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
        let is_missing = |name: &&String| {
            !found.clone().any(|function| is_named(function, name) || is_named(name, function))
        };
        match self.names.iter().find(is_missing) {
            Some(name) if self.division.is_none() => {
                bail!(
                    "found no function named `{name}` to check; give its name as in `ns::Type::f`"
                )
            }
            _ => Ok(()),
        }
    }
}

pub fn is_named(function: &str, name: &str) -> bool {
    let before = function.strip_suffix(name.trim_start_matches("::"));
    before.is_some_and(|before| before.is_empty() || before.ends_with("::"))
}

/// The path from the top of the repository, which must hold a target.
fn within(tree: &Tree, targets: &[String], path: &Path) -> Result<PathBuf> {
    let shown = path.display();
    let real = path.canonicalize().ok().with_context(|| format!("{shown} does not exist"))?;
    let relative = real
        .strip_prefix(tree.root())
        .ok()
        .with_context(|| format!("{shown} is outside the repository; name its own with -C DIR"))?;
    let holds = |files: &[String]| files.iter().any(|file| Path::new(file).starts_with(relative));
    if !holds(tree.files()) {
        bail!("{shown} holds no C++ file that git would track");
    }
    if !holds(targets) {
        bail!(
            "{shown} holds only tests, vendored or excluded code; to check it, list it under \
             `include` in {}",
            config::FILE_NAME
        );
    }
    Ok(relative.to_owned())
}
