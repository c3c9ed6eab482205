//! A revision, seen as the working directory plus the files that differ from it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::{Context, Result, bail, ensure};

use crate::vocabulary::digest::Key;
use crate::vocabulary::source;

/// Past this, the texts that were read are forgotten. A sweep reads a whole repository in time.
const MOST_TEXT_KEPT: usize = 160 << 20;

/// Cheap to clone.
#[derive(Clone)]
pub struct Tree(Arc<Shared>);

#[derive(Clone, Default)]
pub(super) struct Contents {
    pub root: PathBuf,
    pub commit: Option<String>,
    /// Every regular file, sorted.
    pub paths: Vec<String>,
    /// Those of `paths` that git does not track.
    pub untracked: BTreeSet<String>,
    /// Files of the commit that neither git nor the disk has.
    pub lost: Vec<String>,
    pub submodules: Vec<String>,
    pub dependencies: Vec<String>,
    pub overrides: BTreeMap<String, Option<Arc<[u8]>>>,
    /// Files that differ from the working directory and that no compiler reads, by git's hash.
    pub unread: BTreeMap<String, git2::Oid>,
}

struct Shared {
    contents: Contents,
    files: Vec<String>,
    key: OnceLock<Key>,
    texts: Mutex<HashMap<String, Arc<str>>>,
    text_bytes: AtomicUsize,
    hashes: Mutex<HashMap<String, Option<Key>>>,
}

impl Tree {
    pub(super) fn new(contents: Contents) -> Tree {
        let files = contents.paths.iter().filter(|path| source::is_cpp(path)).cloned().collect();
        Tree(Arc::new(Shared {
            contents,
            files,
            key: OnceLock::new(),
            texts: Mutex::default(),
            text_bytes: AtomicUsize::new(0),
            hashes: Mutex::default(),
        }))
    }

    /// The working directory, as a canonical path.
    pub fn root(&self) -> &Path {
        &self.0.contents.root
    }

    /// None for a working tree with uncommitted edits.
    pub fn commit(&self) -> Option<String> {
        self.0.contents.commit.clone()
    }

    /// The C++ files, sorted, those of submodules included.
    pub fn files(&self) -> &[String] {
        &self.0.files
    }

    /// Files of every kind, sorted.
    pub fn paths(&self) -> &[String] {
        &self.0.contents.paths
    }

    /// The folders of submodules.
    pub fn submodules(&self) -> &[String] {
        &self.0.contents.submodules
    }

    /// The untracked folders that hold others' code. They are the same in every revision.
    pub fn dependencies(&self) -> &[String] {
        &self.0.contents.dependencies
    }

    pub(super) fn contents(&self) -> &Contents {
        &self.0.contents
    }

    /// Whether the revision has this file, of any kind. Files that git ignores do not count.
    pub fn contains(&self, path: &str) -> bool {
        self.paths().binary_search_by(|known| known.as_str().cmp(path)).is_ok()
    }

    /// Whether the file is git's, and so may have come with a pull request.
    pub fn is_tracked(&self, path: &str) -> bool {
        self.contains(path) && !self.0.contents.untracked.contains(path)
    }

    /// The text files that differ from the working directory. None: absent in this revision.
    pub fn overrides(&self) -> &BTreeMap<String, Option<Arc<[u8]>>> {
        &self.0.contents.overrides
    }

    /// Stands for the overrides.
    pub fn key(&self) -> Key {
        let hashes = || self.overrides().keys().map(|file| (file, self.hash(file)));
        *self.0.key.get_or_init(|| Key::of(&hashes().collect::<Vec<_>>()))
    }

    pub(super) fn unread(&self) -> &BTreeMap<String, git2::Oid> {
        &self.0.contents.unread
    }

    pub fn bytes(&self, path: &str) -> Result<Vec<u8>> {
        match self.overrides().get(path) {
            Some(Some(bytes)) => {
                refuse_oversized(path, bytes.len() as u64)?;
                Ok(bytes.to_vec())
            }
            Some(None) => bail!("{path} is not in this revision"),
            None => {
                ensure!(!self.unread().contains_key(path), "{path} is binary or too large to read");
                let (file, size) = self.on_disk(path)?;
                refuse_oversized(path, size)?;
                fs::read(file).with_context(|| format!("cannot read {path}"))
            }
        }
    }

    /// An error if the file is too large to be read.
    pub fn ensure_within_limit(&self, path: &str) -> Result<()> {
        let size = match self.overrides().get(path) {
            Some(bytes) => bytes.as_ref().map_or(0, |bytes| bytes.len() as u64),
            None => self.on_disk(path).map_or(0, |(_, size)| size),
        };
        refuse_oversized(path, size)
    }

    pub fn text(&self, path: &str) -> Result<Arc<str>> {
        if let Some(text) = locked(&self.0.texts).get(path) {
            return Ok(text.clone());
        }
        let text: Arc<str> = source::decode(&self.bytes(path)?).text.into();
        let mut texts = locked(&self.0.texts);
        if self.0.text_bytes.fetch_add(text.len(), Ordering::Relaxed) > MOST_TEXT_KEPT {
            texts.clear();
            self.0.text_bytes.store(text.len(), Ordering::Relaxed);
        }
        texts.insert(path.to_owned(), text.clone());
        Ok(text)
    }

    /// The hash of the content of any file under the root, those that git ignores included.
    pub fn hash(&self, path: &str) -> Option<Key> {
        if let Some(hash) = locked(&self.0.hashes).get(path) {
            return *hash;
        }
        let hash = match self.overrides().get(path) {
            Some(bytes) => bytes.as_deref().map(Key::of_bytes),
            None => Some(self.root().join(path))
                .filter(|file| file.is_file())
                .and_then(|file| File::open(file).and_then(Key::of_reader).ok()),
        };
        locked(&self.0.hashes).insert(path.to_owned(), hash);
        hash
    }

    /// Source text ends up in reports, so a link must not bring in a file from elsewhere.
    fn on_disk(&self, path: &str) -> Result<(PathBuf, u64)> {
        let file = self.root().join(path).canonicalize();
        let file = file.with_context(|| format!("cannot read {path}"))?;
        let is_inside = (file.strip_prefix(self.root()))
            .is_ok_and(|inner| inner.iter().all(|part| part != ".git"));
        ensure!(is_inside, "{path} leads outside the repository's files");
        let metadata = file.metadata()?;
        ensure!(metadata.is_file(), "{path} is not a regular file");
        Ok((file, metadata.len()))
    }
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Tree({})", self.commit().as_deref().unwrap_or("working"))
    }
}

fn refuse_oversized(path: &str, size: u64) -> Result<()> {
    ensure!(
        size <= source::MAX_BYTES,
        "{path} is larger than the limit of {} MiB a file; split it, or list it under `exclude` in \
         .contractgate.yml",
        source::MAX_BYTES >> 20
    );
    Ok(())
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
