//! The temporary folder of a run, and paths that mean the same in every run.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use tempfile::TempDir;

use super::revision::RUNTIME;
use crate::services::sandbox::NO_SCRATCH;
use crate::writing::runtime;

/// How the folders of jobs begin.
const JOB: &str = "job-";
const SCRATCH: &str = "$scratch";

pub struct Scratch {
    folder: TempDir,
    /// The repository's.
    root: PathBuf,
    /// Why nothing more can be written, once that is so.
    no_room: OnceCell<String>,
}

impl Scratch {
    pub fn new(root: &Path) -> Result<Scratch> {
        let folder =
            tempfile::Builder::new().prefix("contractgate-").tempdir().context(NO_SCRATCH)?;
        runtime::unpack(&folder.path().join("runtime")).context(NO_SCRATCH)?;
        Ok(Scratch { folder, root: root.to_path_buf(), no_room: OnceCell::new() })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn runtime(&self) -> String {
        format!("{}/runtime", self.path().display())
    }

    pub fn folder(&self) -> Result<TempDir> {
        self.written(
            tempfile::Builder::new().prefix(JOB).tempdir_in(self.path()).context(NO_SCRATCH),
        )
    }

    /// Writes a file in the scratch folder.
    pub fn write(&self, path: PathBuf, content: impl AsRef<[u8]>) -> Result<()> {
        self.written(std::fs::write(path, content).context(NO_SCRATCH))
    }

    /// A failed write ends the run as its deadline would, so that nothing is concluded from it.
    pub fn written<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|error| _ = self.no_room.set(format!("{error:#}")))
    }

    /// The error of the first write that failed.
    pub fn ensure_room(&self) -> Result<()> {
        self.no_room.get().map_or(Ok(()), |error| bail!("{error}"))
    }

    /// Text without the paths that differ between checkouts and between runs.
    pub fn portable(&self, text: &str) -> String {
        let scratch = self.path().display().to_string();
        text.replace(&scratch, SCRATCH)
            .replace(&format!("{}/", self.root.display()), "")
            .replace(&self.root.display().to_string(), ".")
    }

    /// Where a portable path leads.
    pub fn actual(&self, file: &str) -> PathBuf {
        self.root.join(file.replacen(SCRATCH, &self.path().display().to_string(), 1))
    }

    /// Whether we wrote the file, and not the project's build.
    pub fn is_our_own(&self, file: &str) -> bool {
        let inside = Path::new(file).strip_prefix(self.path()).ok().and_then(Path::to_str);
        inside.is_some_and(|path| {
            path.starts_with(JOB) || path.starts_with("runtime/") || path == "uncovered.txt"
        }) || file.starts_with(RUNTIME)
    }
}
