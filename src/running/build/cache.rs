//! Remembers what was made from some files, for as long as those files are the same.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::project::Project;
use super::revision::Revision;
use super::scratch::Scratch;
use crate::services::store::{Store, Table};
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Stats;

/// How many revisions of one thing are remembered: base, head, and two more.
const VARIANTS: usize = 4;

pub struct Cache {
    pub stats: Cell<Stats>,
    store: Store,
    scratch: Rc<Scratch>,
    project: Rc<Project>,
    outside_hashes: RefCell<HashMap<String, Option<Key>>>,
    locks: RefCell<HashMap<Key, Arc<Mutex<()>>>>,
}

/// A cached value, good while the files that it was made from are the same.
#[derive(Serialize, Deserialize)]
struct Variant<T> {
    files: Vec<String>,
    contents: Key,
    value: T,
}

impl Cache {
    pub fn new(store: Store, scratch: Rc<Scratch>, project: Rc<Project>) -> Cache {
        let (outside_hashes, locks) = Default::default();
        Cache { stats: Cell::default(), store, scratch, project, outside_hashes, locks }
    }

    /// Keeps a copy of a file in the store, and gives the copy's path.
    pub fn keep(&self, key: &Key, file: &Path) -> Result<PathBuf> {
        self.scratch.written(self.store.put_file(key, file))
    }

    pub fn add(&self, more: Stats) {
        self.count(|stats| *stats += more);
    }

    pub fn count(&self, change: impl FnOnce(&mut Stats)) {
        let mut stats = self.stats.get();
        change(&mut stats);
        self.stats.set(stats);
    }

    /// Keeps two tasks from making the same thing at once. The second then finds it in the store.
    pub async fn lock(&self, key: &Key) -> OwnedMutexGuard<()> {
        let lock = self.locks.borrow_mut().entry(*key).or_default().clone();
        lock.lock_owned().await
    }

    /// The hash of what these portable paths hold in the revision. A source file counts with its
    /// flags, since what it is linked into has only the flags of its own unit in its key.
    pub fn contents(&self, revision: &Revision, files: &[String]) -> Key {
        let hash = |file: &String| match file.starts_with(['/', '$']) {
            false => revision.hash(file),
            true => *self.outside_hashes.borrow_mut().entry(file.clone()).or_insert_with(|| {
                Key::of_reader(std::fs::File::open(self.scratch.actual(file)).ok()?).ok()
            }),
        };
        let flags = |file: &String| {
            let flags = self.project.listed_flags(&revision.tree, file)?;
            Some(self.scratch.portable(&flags.join("\n")))
        };
        Key::of(&files.iter().map(|file| (file, hash(file), flags(file))).collect::<Vec<_>>())
    }

    /// The value remembered for the files as they are in this revision, and the hash of those.
    pub fn recall<T: DeserializeOwned>(
        &self,
        table: Table,
        key: &Key,
        revision: &Revision,
    ) -> Option<(T, Key)> {
        let variants: Vec<Variant<serde_json::Value>> = self.store.get(table, key)?;
        let found = variants
            .into_iter()
            .find(|each| self.contents(revision, &each.files) == each.contents)?;
        Some((serde_json::from_value(found.value).ok()?, found.contents))
    }

    pub fn remember<T: Serialize>(
        &self,
        table: Table,
        key: &Key,
        revision: &Revision,
        files: &[String],
        value: &T,
    ) -> Key {
        let contents = self.contents(revision, files);
        let mut variants: Vec<Variant<serde_json::Value>> =
            self.store.get(table, key).unwrap_or_default();
        variants.retain(|each| each.contents != contents);
        variants.splice(
            ..0,
            serde_json::to_value(value).map(|value| Variant {
                files: files.to_vec(),
                contents,
                value,
            }),
        );
        variants.truncate(VARIANTS);
        self.store.put(table, key, &variants);
        contents
    }
}
