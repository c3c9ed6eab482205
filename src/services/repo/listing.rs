//! Which files a commit or the working directory has, submodules included, without reading them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use git2::{Delta, DiffOptions, IndexEntryExtendedFlag, Oid, Repository};

use super::{dependencies, remote};
use crate::vocabulary::source;

const KIND_MASK: u32 = 0o170000;
const REGULAR: u32 = 0o100000;
const FOLDER: u32 = 0o040000;
const SUBMODULE: u32 = 0o160000;

/// Files that mark a build's output folder. What lies there untracked is generated, not new work.
const BUILD_MARKERS: &[&str] = &["CMakeCache.txt", "build.ninja", "compile_commands.json"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Blob(Oid),
    /// On disk, and not what git has.
    Edited,
    /// In the index, and left off the disk by a sparse checkout.
    Sparse(Oid),
}

#[derive(Default)]
pub(super) struct Listing {
    pub files: BTreeMap<String, Content>,
    pub untracked: BTreeSet<String>,
    pub submodules: Vec<String>,
    /// Folders of untracked files that are others' code.
    pub dependencies: Vec<String>,
    pub notes: Vec<String>,
}

impl Listing {
    pub fn of_working_directory(git: &Repository) -> Result<Listing> {
        let mut listing = Listing::default();
        listing.add_working_directory(git, "")?;
        let tracked = listing.files.keys().filter(|path| !listing.untracked.contains(*path));
        listing.dependencies = dependencies::among(tracked, &listing.untracked);
        let has_cpp = |folder: &&String| {
            listing
                .untracked
                .iter()
                .any(|path| source::is_cpp(path) && Path::new(path).starts_with(folder))
        };
        let note = |folder| {
            format!(
                "The untracked folder {folder} is taken for a dependency; `git add` it to have it checked."
            )
        };
        listing
            .notes
            .extend(listing.dependencies.iter().filter(has_cpp).map(note).collect::<Vec<_>>());
        Ok(listing)
    }

    pub fn is_in_dependency(&self, path: &str) -> bool {
        self.dependencies.iter().any(|folder| Path::new(path).starts_with(folder))
    }

    /// `working` stands in for a submodule whose commit cannot be had.
    pub fn of_commit(git: &Repository, commit: Oid, working: &Listing) -> Result<Listing> {
        let mut listing = Listing::default();
        listing.add_commit(git, commit, "", working)?;
        Ok(listing)
    }

    fn add_working_directory(&mut self, git: &Repository, prefix: &str) -> Result<()> {
        let root = git.workdir().context("the repository has no working directory")?;
        let index = git.index().context(
            "cannot read git's index (for a sparse or split one, run `git sparse-checkout reapply \
             --no-sparse-index` or `git update-index --no-split-index`)",
        )?;
        for entry in index.iter() {
            let Some(path) = self.path_text(&entry.path) else { continue };
            let flags = IndexEntryExtendedFlag::from_bits_truncate(entry.flags_extended);
            let content = match (flags.is_skip_worktree(), flags.is_intent_to_add()) {
                (true, _) if !root.join(path).exists() => Content::Sparse(entry.id),
                (_, true) => Content::Edited,
                _ => Content::Blob(entry.id),
            };
            match entry.mode & KIND_MASK {
                REGULAR => drop(self.files.insert(format!("{prefix}{path}"), content)),
                SUBMODULE => {
                    self.submodules.push(format!("{prefix}{path}"));
                    if let Some(inner) = open_submodule(&root.join(path)) {
                        self.add_working_directory(&inner, &format!("{prefix}{path}/"))?;
                    }
                }
                _ => {}
            }
        }
        self.add_edits(git, root, prefix)
    }

    fn add_edits(&mut self, git: &Repository, root: &Path, prefix: &str) -> Result<()> {
        let mut options = DiffOptions::new();
        options.include_untracked(true).recurse_untracked_dirs(true).include_typechange(true);
        options.ignore_submodules(true).ignore_filemode(true).skip_binary_check(true);
        let edits = git.diff_index_to_workdir(None, Some(&mut options));
        let mut build_folders = HashMap::new();
        for delta in edits.context("cannot compare the working tree with git's index")?.deltas() {
            let Some(path) = delta.new_file().path_bytes().and_then(|path| self.path_text(path))
            else {
                continue;
            };
            let name = format!("{prefix}{path}");
            if matches!(self.files.get(&name), Some(Content::Sparse(_))) {
                continue;
            }
            if delta.status() == Delta::Untracked {
                if is_generated(root, path, &mut build_folders) {
                    continue;
                }
                self.untracked.insert(name.clone());
            }
            match root.join(path).symlink_metadata() {
                Ok(metadata) if metadata.is_file() => self.files.insert(name, Content::Edited),
                _ => self.files.remove(&name),
            };
        }
        Ok(())
    }

    fn add_commit(
        &mut self,
        git: &Repository,
        commit: Oid,
        prefix: &str,
        working: &Listing,
    ) -> Result<()> {
        let root = git.workdir().context("the repository has no working directory")?;
        let mut folders = vec![(String::new(), git.find_commit(commit)?.tree_id())];
        while let Some((folder, id)) = folders.pop() {
            remote::require_objects(git, &[id])?;
            for entry in &git.find_tree(id)? {
                let Some(name) = self.path_text(entry.name_bytes()) else { continue };
                // git refuses to check these out, and they would lead out of the repository.
                if matches!(name, "." | ".." | ".git") || name.contains('/') {
                    continue;
                }
                let path = format!("{prefix}{folder}{name}");
                match entry.filemode() as u32 & KIND_MASK {
                    REGULAR => drop(self.files.insert(path, Content::Blob(entry.id()))),
                    FOLDER => folders.push((format!("{folder}{name}/"), entry.id())),
                    SUBMODULE => {
                        let place = root.join(&folder).join(name);
                        self.add_submodule(&place, entry.id(), path, working)?;
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn add_submodule(
        &mut self,
        place: &Path,
        commit: Oid,
        path: String,
        working: &Listing,
    ) -> Result<()> {
        let prefix = format!("{path}/");
        self.submodules.push(path.clone());
        let Some(git) = open_submodule(place) else { return Ok(()) };
        if git.find_commit(commit).is_ok() || remote::fetch_commit(&git, commit).is_ok() {
            return self.add_commit(&git, commit, &prefix, working);
        }
        self.notes.push(format!(
            "Submodule {path} lacks commit {commit:.12}, so both revisions use its checked-out \
             files; run `git -C {path} fetch origin {commit}` to compare them."
        ));
        let files = working.files.iter().filter(|(file, _)| file.starts_with(&prefix));
        self.files.extend(files.map(|(file, content)| (file.clone(), *content)));
        Ok(())
    }

    fn path_text<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a str> {
        let text = std::str::from_utf8(bytes).ok();
        if text.is_none() {
            let lossy = String::from_utf8_lossy(bytes);
            if source::is_cpp(&lossy) {
                self.notes.push(format!("{lossy} is not checked: its name is not UTF-8."));
            }
        }
        text
    }
}

/// None if the submodule is not checked out.
fn open_submodule(folder: &Path) -> Option<Repository> {
    folder.join(".git").exists().then(|| Repository::open(folder).ok())?
}

fn is_generated(root: &Path, path: &str, known: &mut HashMap<PathBuf, bool>) -> bool {
    let folders = Path::new(path).ancestors().skip(1).filter(|folder| *folder != Path::new(""));
    folders.into_iter().any(|folder| {
        *known.entry(folder.to_owned()).or_insert_with(|| {
            folder.ends_with("CMakeFiles")
                || BUILD_MARKERS.iter().any(|marker| root.join(folder).join(marker).exists())
        })
    })
}
