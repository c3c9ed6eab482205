//! The cache of all that a run works out: records in sled, and large content in files beside it.
//!
//! Invariant: a read gives what was written or nothing. All content is checked against its
//! checksum, so damage costs time and never a verdict.

mod archive;
mod entry;
mod folder;
#[cfg(test)]
mod tests;
mod upkeep;

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::vocabulary::digest::Key;
pub use entry::Table;
use entry::{Address, Header};
use folder::Folder;

/// Reads refresh an entry's time of use at most this often, so that a warm run hardly writes.
const USE_GRAIN_MILLISECONDS: u64 = 3_600_000;

/// Cheap to clone. The last clone to go flushes the records and frees the folder for other runs.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    /// Behind a lock because compaction swaps it for a new one.
    records: Mutex<sled::Db>,
    folder: Folder,
    checked_files: Mutex<HashSet<Key>>,
    has_grown: AtomicBool,
    has_warned: AtomicBool,
}

impl Store {
    pub fn open(dir: impl AsRef<Path>) -> Result<Store> {
        let folder = Folder::open(dir.as_ref())?;
        Ok(Store(Arc::new(Shared {
            records: Mutex::new(folder.open_records()?),
            folder,
            checked_files: Mutex::default(),
            has_grown: AtomicBool::new(false),
            has_warned: AtomicBool::new(false),
        })))
    }

    /// The store's folder, as an absolute path.
    pub fn dir(&self) -> &Path {
        &self.0.folder.path
    }

    /// None if the record is absent, damaged or of another shape.
    pub fn get<T: DeserializeOwned>(&self, table: Table, key: &Key) -> Option<T> {
        serde_json::from_slice(&self.read(Address { table, key: *key })?.1).ok()
    }

    /// A failure is logged and the run goes on: it only has less to reuse next time.
    pub fn put<T: Serialize + ?Sized>(&self, table: Table, key: &Key, value: &T) {
        match serde_json::to_vec(value) {
            Ok(content) => self.put_content(Address { table, key: *key }, &content),
            Err(error) => tracing::warn!("cannot store a record of {table:?}: {error}"),
        }
    }

    pub fn remove(&self, table: Table, key: &Key) {
        let address = Address { table, key: *key };
        if self.header(address).is_some_and(|header| !header.is_removal(table)) {
            self.put_content(address, b"");
        }
    }

    /// Every record of the table that has this shape, in the order of their keys.
    pub fn all<T: DeserializeOwned>(&self, table: Table) -> Vec<T> {
        let entries = self.entries(table).into_iter();
        entries.filter_map(|(address, _)| self.get(table, &address.key)).collect()
    }

    /// The path of a kept file, if it is whole. It must not be written to.
    pub fn file(&self, key: &Key) -> Option<PathBuf> {
        let address = Address { table: Table::Files, key: *key };
        let path = self.path_of(address);
        if !locked(&self.0.checked_files).contains(key) {
            let (header, _) = self.read(address)?;
            // Artifact uploads and zip files drop the executable bit.
            let mode = header.mode as u32 & 0o755 | 0o600;
            if fs::metadata(&path).ok()?.permissions().mode() & 0o777 != mode {
                fs::set_permissions(&path, fs::Permissions::from_mode(mode)).ok()?;
            }
            locked(&self.0.checked_files).insert(*key);
        }
        Some(path)
    }

    /// Whether the path is that of a kept file.
    pub fn holds(&self, path: &Path) -> bool {
        path.starts_with(self.0.folder.files())
    }

    /// Keeps a copy of a file, with its mode, and gives the copy's path.
    pub fn put_file(&self, key: &Key, from: &Path) -> Result<PathBuf> {
        let content = fs::read(from).with_context(|| format!("cannot read {}", from.display()))?;
        let mode = fs::metadata(from)?.permissions().mode() & 0o777;
        let address = Address { table: Table::Files, key: *key };
        self.write(address, Header::new(address, &content, mode.into()), &content)?;
        locked(&self.0.checked_files).insert(*key);
        Ok(self.path_of(address))
    }

    fn records(&self) -> MutexGuard<'_, sled::Db> {
        locked(&self.0.records)
    }

    fn path_of(&self, address: Address) -> PathBuf {
        self.0.folder.files().join(address.file_name())
    }

    fn put_content(&self, address: Address, content: &[u8]) {
        let mut header = Header::new(address, content, 0o644);
        // It is later than what it replaces, even in the same millisecond or by a slower clock.
        if let Some(replaced) = self.header(address) {
            header.written = header.written.max(replaced.written.saturating_add(1));
        }
        if let Err(error) = self.write(address, header, content) {
            // The old value is no longer the last one written, so it must not be read again.
            self.checked(self.records().remove(address.to_bytes()));
            self.warn_once(&format!("{error:#}"));
        }
    }

    /// The file goes first: until the header follows, the checksum makes it a miss.
    fn write(&self, address: Address, header: Header, content: &[u8]) -> Result<()> {
        let cannot_write = || folder::cannot_write(self.dir());
        let mut value = header.to_bytes();
        if header.is_inline(address.table) {
            value.extend_from_slice(content);
        } else {
            let written = self.0.folder.write(&self.path_of(address), content, header.mode as u32);
            written.with_context(cannot_write)?;
        }
        self.0.has_grown.store(true, Ordering::Relaxed);
        self.records().insert(address.to_bytes(), value).with_context(cannot_write)?;
        Ok(())
    }

    fn header(&self, address: Address) -> Option<Header> {
        let value = self.checked(self.records().get(address.to_bytes()))??;
        Some(Header::parse(&value)?.0)
    }

    /// Checked content, which then counts as used.
    fn read(&self, address: Address) -> Option<(Header, Vec<u8>)> {
        let (header, content) = self.peek(address)?;
        if entry::now().saturating_sub(header.used) > USE_GRAIN_MILLISECONDS {
            let mut value = Header { used: entry::now(), ..header }.to_bytes();
            if header.is_inline(address.table) {
                value.extend_from_slice(&content);
            }
            self.checked(self.records().insert(address.to_bytes(), value));
        }
        Some((header, content))
    }

    fn peek(&self, address: Address) -> Option<(Header, Vec<u8>)> {
        let value = self.checked(self.records().get(address.to_bytes()))??;
        let (header, inline) = Header::parse(&value)?;
        let content = match header.is_inline(address.table) {
            true => inline.to_vec(),
            false => fs::read(self.path_of(address)).ok()?,
        };
        header.vouches_for(address, &content).then_some((header, content))
    }

    fn entries(&self, table: Table) -> Vec<(Address, Header)> {
        let rows = self.records().scan_prefix([table as u8]);
        rows.map_while(|row| self.checked(row))
            .filter_map(|(key, value)| Some((Address::parse(&key)?, Header::parse(&value)?.0)))
            .collect()
    }

    /// Turns a fault of sled into a miss. Damage also has the next run start afresh.
    fn checked<T>(&self, result: sled::Result<T>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        let is_damage = match &error {
            sled::Error::Io(error) => !folder::is_no_fault_of_the_records(error),
            _ => true,
        };
        if is_damage && self.0.folder.mark_suspect().is_ok() {
            self.warn_once("the store is damaged; the next run starts it afresh");
        } else {
            self.warn_once(&format!("{}: {error}", folder::cannot_write(self.dir())));
        }
        None
    }

    fn warn_once(&self, message: &str) {
        if !self.0.has_warned.swap(true, Ordering::Relaxed) {
            tracing::warn!("{message}");
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let Err(error) = locked(&self.records).flush() {
            tracing::warn!("{}: {error}", folder::cannot_write(&self.folder.path));
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
