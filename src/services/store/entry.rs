//! The stored form of one record or file: where it is filed, and the header that vouches for it.

use std::time::SystemTime;

use crate::vocabulary::digest::Key;

/// The numbers are part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Facts = 1,
    Builds = 2,
    Harnesses = 3,
    Corpora = 4,
    Evidence = 5,
    Findings = 6,
    Contracts = 7,
    Answers = 8,
    Index = 9,
    Progress = 10,
    /// What `put_file` keeps: objects and binaries.
    Files = 11,
}

impl Table {
    pub const ALL: [Table; 11] = [
        Table::Facts,
        Table::Builds,
        Table::Harnesses,
        Table::Corpora,
        Table::Evidence,
        Table::Findings,
        Table::Contracts,
        Table::Answers,
        Table::Index,
        Table::Progress,
        Table::Files,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub table: Table,
    pub key: Key,
}

impl Address {
    pub const LENGTH: usize = 33;

    pub fn to_bytes(self) -> Vec<u8> {
        [&[self.table as u8][..], &self.key.0].concat()
    }

    pub fn parse(bytes: &[u8]) -> Option<Address> {
        let (number, key) = bytes.split_first()?;
        let table = Table::ALL.into_iter().find(|table| *table as u8 == *number)?;
        Some(Address { table, key: Key(key.try_into().ok()?) })
    }

    /// Covers the address too, so that whole content under a damaged key is no match.
    fn checksum(self, content: &[u8]) -> Key {
        Key(blake3::Hasher::new().update(&self.to_bytes()).update(content).finalize().into())
    }

    pub fn file_name(self) -> String {
        format!("{}-{}", self.key, self.table as u8)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    /// Milliseconds since 1970. When stores are joined, the later write wins.
    pub written: u64,
    /// Milliseconds since 1970, to within an hour. The least recently used entries go first.
    pub used: u64,
    /// The length of the content. An empty record marks a removal, so that joining keeps it removed.
    pub size: u64,
    /// The permission bits of a file.
    pub mode: u64,
    pub checksum: Key,
}

/// sled rewrites a page's values together and replays its log on opening, so large values would
/// bloat it and slow it down. They go in files.
const LARGEST_INLINE: u64 = 4096;

impl Header {
    pub const LENGTH: usize = 64;

    pub fn new(address: Address, content: &[u8], mode: u64) -> Header {
        let (time, checksum) = (now(), address.checksum(content));
        Header { written: time, used: time, size: content.len() as u64, mode, checksum }
    }

    pub fn is_inline(&self, table: Table) -> bool {
        table != Table::Files && self.size <= LARGEST_INLINE
    }

    pub fn is_removal(&self, table: Table) -> bool {
        table != Table::Files && self.size == 0
    }

    pub fn vouches_for(&self, address: Address, content: &[u8]) -> bool {
        content.len() as u64 == self.size && address.checksum(content) == self.checksum
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let numbers = [self.written, self.used, self.size, self.mode];
        numbers.into_iter().flat_map(u64::to_le_bytes).chain(self.checksum.0).collect()
    }

    /// The header, and the content that follows it if that is inline.
    pub fn parse(bytes: &[u8]) -> Option<(Header, &[u8])> {
        let (written, rest) = bytes.split_first_chunk()?;
        let (used, rest) = rest.split_first_chunk()?;
        let (size, rest) = rest.split_first_chunk()?;
        let (mode, rest) = rest.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let [written, used, size, mode] = [*written, *used, *size, *mode].map(u64::from_le_bytes);
        Some((Header { written, used, size, mode, checksum: Key(*checksum) }, rest))
    }
}

pub(super) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}
