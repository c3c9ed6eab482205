//! The git repository: revisions, the merge base, and what differs between two trees.
//!
//! Invariant: neither the working directory nor the index is ever written. A shallow or partial
//! clone may be fetched into.

mod changes;
mod dependencies;
mod history;
mod listing;
mod merge;
mod overrides;
mod remote;
#[cfg(test)]
pub mod scratch;
#[cfg(test)]
mod tests;
mod tree;

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::sync::Once;

use anyhow::{Context, Result, anyhow, bail};
use git2::{ErrorCode, Repository};

pub use changes::FileChange;
use listing::{Content, Listing};
pub use merge::{Conflict, Merge, merge_texts};
use tree::Contents;
pub use tree::Tree;

pub struct Repo {
    root: PathBuf,
    /// Read once, so that all trees of a run are told from the same state.
    working: OnceCell<Listing>,
    notes: RefCell<Vec<String>>,
}

impl Repo {
    /// The repository that `dir` is in.
    pub fn open(dir: impl AsRef<Path>) -> Result<Repo> {
        let dir = dir.as_ref();
        accept_repositories_as_ci_has_them();
        let shown = std::path::absolute(dir).unwrap_or_else(|_| dir.to_owned());
        let shown = shown.display();
        if !dir.is_dir() {
            bail!("{shown} is not a folder; name the checkout with -C DIR");
        }
        let git = Repository::discover(dir).map_err(|error| match error.code() {
            ErrorCode::NotFound => {
                anyhow!("{shown} is not in a git repository; run in a checkout, or pass -C DIR")
            }
            _ => anyhow!(
                "cannot open the git repository at {shown} ({}); clone it again with \
                 --ref-format=files and SHA-1 objects",
                error.message()
            ),
        })?;
        let root = git.workdir().with_context(|| {
            format!("{shown} is a bare repository; clone it, and run in the checkout")
        })?;
        Ok(Repo { root: root.canonicalize()?, working: OnceCell::new(), notes: RefCell::default() })
    }

    /// The top of the working directory, as a canonical path.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The files on disk: those that git tracks, and new ones that it does not ignore.
    pub fn working_tree(&self) -> Result<Tree> {
        let working = self.working()?;
        let on_disk = working.files.iter().filter(|(_, c)| !matches!(c, Content::Sparse(_)));
        Ok(Tree::new(Contents {
            root: self.root.clone(),
            commit: self.commit_on_disk(working),
            paths: on_disk.map(|(path, _)| path.clone()).collect(),
            untracked: working.untracked.clone(),
            submodules: working.submodules.clone(),
            dependencies: working.dependencies.clone(),
            ..Contents::default()
        }))
    }

    pub fn tree_at(&self, revision: &str) -> Result<Tree> {
        let commit = self.commit_id(revision)?;
        let working = self.working()?;
        let listing = Listing::of_commit(&self.git()?, commit, working)?;
        self.notes.borrow_mut().extend(listing.notes.iter().cloned());
        let contents = overrides::contents(&self.root, &listing, working)?;
        let lost = contents.lost.iter().filter(|path| crate::vocabulary::source::is_cpp(path));
        let note =
            |path| format!("{path} is not checked: this clone has lost it (see `git fsck`).");
        self.notes.borrow_mut().extend(lost.map(note));
        Ok(Tree::new(Contents { commit: Some(commit.to_string()), ..contents }))
    }

    /// Files of every kind that differ, in the order of their paths.
    pub fn changes(&self, base: &Tree, head: &Tree) -> Vec<FileChange> {
        changes::between(base, head)
    }

    /// What was left out of the trees so far, one sentence each.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.borrow().clone();
        notes.sort();
        notes.dedup();
        notes
    }

    /// Opened anew each time, because libgit2 does not notice that a fetch deepened the history.
    fn git(&self) -> Result<Repository> {
        Ok(Repository::open(&self.root)?)
    }

    fn working(&self) -> Result<&Listing> {
        if let Some(listing) = self.working.get() {
            return Ok(listing);
        }
        let listing = Listing::of_working_directory(&self.git()?)?;
        self.notes.borrow_mut().extend(listing.notes.iter().cloned());
        Ok(self.working.get_or_init(|| listing))
    }

    /// HEAD, if the C++ on disk is HEAD's. Stray files of other kinds, such as a report, are fine.
    fn commit_on_disk(&self, working: &Listing) -> Option<String> {
        let git = self.git().ok()?;
        let head = git.head().ok()?.peel_to_commit().ok()?.id();
        let committed = Listing::of_commit(&git, head, working).ok()?;
        let sources = |listing: &'_ Listing| -> Vec<(String, Content)> {
            let sources = listing.files.iter().filter(|(path, _)| {
                crate::vocabulary::source::is_compiled(path) && !working.is_in_dependency(path)
            });
            let content = |content| match content {
                Content::Sparse(id) => Content::Blob(id),
                other => other,
            };
            sources.map(|(path, found)| (path.clone(), content(*found))).collect()
        };
        (sources(&committed) == sources(working)).then(|| head.to_string())
    }
}

/// Whether git tracks the path or anything below it, in the repository that holds the path.
pub fn tracks(path: &Path) -> bool {
    accept_repositories_as_ci_has_them();
    let look = || {
        // The last part is left unresolved, because a link can be tracked too.
        let parent = path.parent()?.canonicalize().ok()?;
        let git = Repository::discover(&parent).ok()?;
        let root = git.workdir()?.canonicalize().ok()?;
        let inner = parent.strip_prefix(root).ok()?.join(path.file_name()?);
        let index = git.index().ok()?;
        Some(index.get_path(&inner, 0).is_some() || index.find_prefix(inner.join("")).is_ok())
    };
    look().unwrap_or(false)
}

fn accept_repositories_as_ci_has_them() {
    static ONCE: Once = Once::new();
    // SAFETY: these set libgit2's globals, and `Once` does so before any repository is opened.
    ONCE.call_once(|| unsafe {
        // A container job's checkout belongs to another user. git distrusts that because a
        // repository's settings can name programs to run, and libgit2 runs none.
        let owner = git2::opts::set_verify_owner_validation(false);
        let extensions = git2::opts::set_extensions(&["partialclone"]);
        if let Err(error) = owner.and(extensions) {
            tracing::warn!("cannot configure libgit2: {error}");
        }
    });
}
