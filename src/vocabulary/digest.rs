//! The hash that names everything by its content.

use std::fmt;
use std::io::{self, BufWriter, Read, Write};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub [u8; 32]);

impl Key {
    /// The hash of a value's JSON. Maps must be ordered, and have strings or numbers as keys.
    pub fn of(value: &(impl Serialize + ?Sized)) -> Key {
        let mut hasher = BufWriter::new(blake3::Hasher::new());
        serde_json::to_writer(&mut hasher, value).expect("a key's parts can be written as JSON");
        hasher.flush().expect("hashing does not fail");
        Key(hasher.get_ref().finalize().into())
    }

    pub fn of_bytes(bytes: &[u8]) -> Key {
        Key(blake3::hash(bytes).into())
    }

    /// Equal to `of_bytes` of all that the reader gives.
    pub fn of_reader(reader: impl Read) -> io::Result<Key> {
        Ok(Key(blake3::Hasher::new().update_reader(reader)?.finalize().into()))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Key({self:.12})")
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&blake3::Hash::from(self.0).to_hex())
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Key, D::Error> {
        let hex = String::deserialize(deserializer)?;
        blake3::Hash::from_hex(hex).map(|hash| Key(hash.into())).map_err(serde::de::Error::custom)
    }
}
