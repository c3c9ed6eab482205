//! A store as one file, which does not depend on sled's own format, and joining stores.
//!
//! An archive is a line that names its format, then each entry's address, header and content,
//! then a zero byte.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::entry::{Address, Header};
use super::folder::{self, FORMAT};
use super::{Store, Table, locked};

const MAGIC: &str = "contractgate archive ";
const END: u8 = 0;

impl Store {
    /// Gives the number of entries written. A failure leaves any earlier file at `to` as it was.
    pub fn export(&self, to: &Path) -> Result<usize> {
        let write = || -> Result<usize> {
            let to = std::path::absolute(to)?;
            let file = tempfile::Builder::new()
                .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666))
                .tempfile_in(to.parent().unwrap_or(&to))?;
            let mut archive = BufWriter::new(file.as_file());
            writeln!(archive, "{MAGIC}{FORMAT}")?;
            let mut count = 0;
            for (address, header, content) in self.contents() {
                archive.write_all(&address.to_bytes())?;
                archive.write_all(&header.to_bytes())?;
                archive.write_all(&content)?;
                count += 1;
            }
            archive.write_all(&[END])?;
            archive.into_inner().map_err(io::IntoInnerError::into_error)?;
            file.persist(&to).map_err(|failure| failure.error)?;
            Ok(count)
        };
        write().with_context(|| format!("cannot write {}", to.display()))
    }

    /// Joins an archive, or another store's folder, to this store. Where both have an entry, the
    /// later write wins. Gives the number of entries taken.
    pub fn import(&self, from: &Path) -> Result<usize> {
        if from.is_dir() {
            return self.import_folder(from);
        }
        let file = File::open(from).with_context(|| format!("cannot read {}", from.display()))?;
        let mut archive = BufReader::new(file);
        let mut line = Vec::new();
        archive.by_ref().take(64).read_until(b'\n', &mut line)?;
        let line = String::from_utf8_lossy(&line);
        let Some(format) = line.strip_prefix(MAGIC).and_then(|rest| rest.trim().parse().ok())
        else {
            bail!("{} is not an archive that `contractgate store export` wrote", from.display());
        };
        folder::refuse_newer(format, from)?;
        let mut taken = 0;
        while archive.fill_buf()?.first() != Some(&END) {
            let Some((address, header, content)) = read_entry(&mut archive) else {
                bail!(
                    "{} is cut short or damaged ({taken} whole entries were taken); export it again",
                    from.display()
                );
            };
            taken += usize::from(self.take_if_later(address, header, &content)?);
        }
        Ok(taken)
    }

    fn import_folder(&self, from: &Path) -> Result<usize> {
        ensure!(from.join("format").is_file(), "{} is not a store", from.display());
        ensure!(from.canonicalize()? != self.dir(), "cannot import a store into itself");
        let mut taken = 0;
        for (address, header, content) in Store::open(from)?.contents() {
            taken += usize::from(self.take_if_later(address, header, &content)?);
        }
        Ok(taken)
    }

    fn contents(&self) -> impl Iterator<Item = (Address, Header, Vec<u8>)> {
        let entries = Table::ALL.into_iter().flat_map(|table| self.entries(table));
        entries.filter_map(|(address, _)| {
            self.peek(address).map(|(header, content)| (address, header, content))
        })
    }

    fn take_if_later(&self, address: Address, header: Header, content: &[u8]) -> Result<bool> {
        if self.peek(address).is_some_and(|(ours, _)| ours.written >= header.written) {
            return Ok(false);
        }
        locked(&self.0.checked_files).remove(&address.key);
        self.write(address, header, content)?;
        Ok(true)
    }
}

fn read_entry(archive: &mut impl Read) -> Option<(Address, Header, Vec<u8>)> {
    let mut front = [0; Address::LENGTH + Header::LENGTH];
    archive.read_exact(&mut front).ok()?;
    let address = Address::parse(&front[..Address::LENGTH])?;
    let (header, _) = Header::parse(&front[Address::LENGTH..])?;
    let mut content = Vec::new();
    archive.take(header.size).read_to_end(&mut content).ok()?;
    header.vouches_for(address, &content).then_some((address, header, content))
}
