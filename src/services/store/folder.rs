//! The store's folder: its format version, its lock, and recovery when sled cannot open.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

/// The version of the folder's layout, of entries and of archives.
pub(super) const FORMAT: u32 = 1;

const FORMAT_PREFIX: &str = "contractgate store ";
/// Present while the records cannot be trusted to open. The next run then starts them afresh.
const SUSPECT: &str = "suspect";
const OWN_NAMES: &[&str] = &[".gitignore", "format", "lock", "records", "files", "tmp", SUSPECT];
/// Long enough for a run that was just killed to let go.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Folder> {
        let cannot_write = || cannot_write(path);
        // A pull request could bring results and programs of its own making.
        if crate::services::repo::tracks(path) {
            let shown = path.display();
            bail!("the store at {shown} is committed, so it cannot be trusted; `git rm -r` it");
        }
        fs::create_dir_all(path).with_context(cannot_write)?;
        let path = path.canonicalize().with_context(cannot_write)?;
        let format = stated_format(&path)?;
        let folder = Folder { _lock: lock(&path)?, path };
        folder.prepare(format.is_some()).with_context(cannot_write)?;
        Ok(folder)
    }

    fn prepare(&self, has_format: bool) -> io::Result<()> {
        remove_folder(&self.temporary())?;
        fs::create_dir_all(self.temporary())?;
        fs::create_dir_all(self.files())?;
        let ignore = self.path.join(".gitignore");
        if !fs::read(&ignore).is_ok_and(|rules| rules == b"*\n") {
            self.write(&ignore, b"*\n", 0o644)?;
        }
        if !has_format {
            self.discard()?;
            let format = format!("{FORMAT_PREFIX}{FORMAT}\n");
            self.write(&self.path.join("format"), format.as_bytes(), 0o644)?;
        }
        Ok(())
    }

    pub fn records(&self) -> PathBuf {
        self.path.join("records")
    }

    pub fn files(&self) -> PathBuf {
        self.path.join("files")
    }

    pub fn temporary(&self) -> PathBuf {
        self.path.join("tmp")
    }

    /// Replaces a file in one step. There is no sync: checksums catch what a power cut tears.
    pub fn write(&self, path: &Path, content: &[u8], mode: u32) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(self.temporary())?;
        file.as_file_mut().write_all(content)?;
        file.as_file().set_permissions(fs::Permissions::from_mode(mode & 0o755 | 0o600))?;
        file.into_temp_path().persist(path).map_err(|failure| failure.error)
    }

    pub fn mark_suspect(&self) -> io::Result<()> {
        fs::write(self.path.join(SUSPECT), "")
    }

    pub fn open_records(&self) -> Result<sled::Db> {
        let cannot_write = || cannot_write(&self.path);
        let marker = self.path.join(SUSPECT);
        let is_suspect = marker.exists();
        // Damage can make sled abort or hang. The marker then outlives this run.
        self.mark_suspect().with_context(cannot_write)?;
        let opened = (!is_suspect).then(|| open_sled(&self.records()));
        let records = match opened {
            Some(Ok(records)) => records,
            Some(Err(sled::Error::Io(error))) if is_no_fault_of_the_records(&error) => {
                fs::remove_file(&marker).with_context(cannot_write)?;
                return Err(error).with_context(cannot_write);
            }
            _ => {
                tracing::warn!("the store at {} is damaged; starting afresh", self.path.display());
                self.discard().with_context(cannot_write)?;
                open_sled(&self.records()).with_context(cannot_write)?
            }
        };
        fs::remove_file(&marker).with_context(cannot_write)?;
        Ok(records)
    }

    fn discard(&self) -> io::Result<()> {
        remove_folder(&self.records())?;
        remove_folder(&self.files())?;
        fs::create_dir(self.files())
    }
}

pub(super) fn cannot_write(path: &Path) -> String {
    format!(
        "cannot write the store at {} (free some space, or choose a folder with --store DIR)",
        path.display()
    )
}

pub(super) fn is_no_fault_of_the_records(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, PermissionDenied, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge | PermissionDenied)
}

pub(super) fn open_sled(path: &Path) -> sled::Result<sled::Db> {
    let start = Instant::now();
    loop {
        let open = || sled::Config::new().path(path).cache_capacity(64 << 20).open();
        let opened = std::panic::catch_unwind(open)
            .unwrap_or_else(|_| Err(sled::Error::Unsupported("unreadable records".into())));
        // sled's threads hold its own lock for a moment after it is closed.
        let is_locked = opened.as_ref().is_err_and(|error| error.to_string().contains("lock on"));
        if !is_locked || start.elapsed() > LOCK_PATIENCE {
            return opened;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// None for a new store, or one whose `format` file is damaged.
fn stated_format(path: &Path) -> Result<Option<u32>> {
    let text = fs::read_to_string(path.join("format")).unwrap_or_default();
    let format = text.strip_prefix(FORMAT_PREFIX).and_then(|rest| rest.trim().parse().ok());
    if let Some(format) = format {
        refuse_newer(format, path)?;
        return Ok(Some(format));
    }
    // The store deletes files and hides its folder from git, so it must not move in with others.
    let names: Vec<_> = fs::read_dir(path)?.flatten().map(|entry| entry.file_name()).collect();
    let is_ours = names.iter().any(|name| name == "lock")
        && names.iter().all(|name| OWN_NAMES.iter().any(|own| name == own));
    if !names.is_empty() && !is_ours {
        bail!("{} is not a store and is not empty; give --store a new folder", path.display());
    }
    Ok(None)
}

pub(super) fn refuse_newer(format: u32, path: &Path) -> Result<()> {
    if format > FORMAT {
        bail!(
            "{} was written by a newer contractgate (format {format}, and this one reads \
             {FORMAT}); upgrade, or delete it: it is only a cache",
            path.display()
        );
    }
    Ok(())
}

fn lock(path: &Path) -> Result<File> {
    let file = File::options().append(true).create(true).open(path.join("lock"));
    let file = file.with_context(|| cannot_write(path))?;
    let start = Instant::now();
    // SAFETY: the descriptor is open for as long as `file` lives.
    while unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } != 0 {
        if start.elapsed() > LOCK_PATIENCE {
            bail!(
                "another run is using the store at {}; wait for it, or give this one its own \
                 with --store DIR",
                path.display()
            );
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(file)
}

pub(super) fn remove_folder(path: &Path) -> io::Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
