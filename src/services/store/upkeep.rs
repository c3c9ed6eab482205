//! Measuring the store, and keeping it under its size limit.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result};

use super::entry::{Address, Header};
use super::{Store, Table, folder, locked};

/// What one table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    pub table: Table,
    pub entries: u64,
    pub bytes: u64,
}

/// sled takes a few times the length of its values on disk, even when freshly written.
const RECORD_OVERHEAD: u64 = 4;

impl Store {
    pub fn usage(&self) -> Vec<Usage> {
        let usage = |table| {
            let mut entries = self.entries(table);
            entries.retain(|(_, header)| !header.is_removal(table));
            let bytes = entries.iter().map(|(_, header)| header.size).sum();
            Usage { table, entries: entries.len() as u64, bytes }
        };
        Table::ALL.map(usage).to_vec()
    }

    pub fn size_on_disk(&self) -> u64 {
        size_of_folder(self.dir())
    }

    /// For the end of a run, as paths that `file` gave may go. Quick while there is room.
    pub fn keep_under(&self, limit: u64) {
        if self.0.has_grown.load(Ordering::Relaxed)
            && self.size_on_disk() > limit
            // Going well under the limit spares the next few runs this work.
            && let Err(error) = self.collect_garbage(limit / 4 * 3)
        {
            tracing::warn!("{error:#}");
        }
    }

    /// Drops entries until the rest fit in `limit` bytes, deletes stray files and compacts the
    /// records. Gives the number of entries dropped.
    pub fn collect_garbage(&self, limit: u64) -> Result<usize> {
        let mut entries: Vec<_> = Table::ALL.iter().flat_map(|t| self.entries(*t)).collect();
        entries.sort_by_key(|(address, header)| {
            std::cmp::Reverse((is_hard_to_remake(address.table), header.used))
        });
        let total = entries.len();
        let mut size = 0;
        entries.retain(|(address, header)| {
            size += cost(address.table, header);
            size <= limit
        });
        let kept: Vec<Address> = entries.iter().map(|(address, _)| *address).collect();
        // Files go first, which makes room for the new records on a full disk.
        let names: HashSet<String> = (entries.iter())
            .filter(|(address, header)| !header.is_inline(address.table))
            .map(|(address, _)| address.file_name())
            .collect();
        locked(&self.0.checked_files).clear();
        for file in fs::read_dir(self.0.folder.files())?.flatten() {
            if !file.file_name().to_str().is_some_and(|name| names.contains(name)) {
                fs::remove_file(file.path()).with_context(|| folder::cannot_write(self.dir()))?;
            }
        }
        self.rewrite_records(&kept).with_context(|| folder::cannot_write(self.dir()))?;
        Ok(total - kept.len())
    }

    /// sled seldom gives space back, so the records move to a new database.
    fn rewrite_records(&self, kept: &[Address]) -> Result<()> {
        let folder = &self.0.folder;
        let [new, old, stand_in] = ["new", "old", "stand-in"].map(|n| folder.temporary().join(n));
        let mut records = self.records();
        folder::remove_folder(&new)?;
        let copy = folder::open_sled(&new)?;
        let mut keys: Vec<_> = kept.iter().map(|address| address.to_bytes()).collect();
        keys.sort();
        for key in keys {
            if let Some(value) = records.get(&key)? {
                copy.insert(key, value)?;
            }
        }
        copy.flush()?;
        drop(copy);
        // sled finds its files by path, so the old database closes before the new one moves in.
        *records = sled::Config::new().path(stand_in).temporary(true).open()?;
        fs::rename(folder.records(), &old)?;
        fs::rename(&new, folder.records())?;
        *records = folder::open_sled(&folder.records())?;
        Ok(folder::remove_folder(&old)?)
    }
}

/// Objects and facts come back in seconds. These took fuzzing or a model, or a user asks for them.
fn is_hard_to_remake(table: Table) -> bool {
    use Table::{Answers, Contracts, Corpora, Findings, Progress};
    matches!(table, Answers | Contracts | Corpora | Findings | Progress)
}

fn cost(table: Table, header: &Header) -> u64 {
    let record = (Address::LENGTH + Header::LENGTH) as u64;
    match header.is_inline(table) {
        true => (record + header.size) * RECORD_OVERHEAD,
        false => record * RECORD_OVERHEAD + header.size,
    }
}

fn size_of_folder(path: &Path) -> u64 {
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => size_of_folder(&entry.path()),
        Ok(metadata) => metadata.len(),
        Err(_) => 0,
    };
    entries.map(size).sum()
}
