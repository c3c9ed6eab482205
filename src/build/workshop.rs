//! What every build and run shares: the tools, the job slots, the deadline and the cache.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use tokio::sync::{Mutex, Notify, OwnedMutexGuard, Semaphore};

use super::layers::Layers;
use super::precompile::Recent;
use super::project::Project;
use super::revision::{RUNTIME, Revision};
use super::toolchain::Toolchain;
use crate::config::Config;
use crate::harness::runtime;
use crate::repo::Tree;
use crate::report::Stats;
use crate::sandbox::{Exit, Finished, Job, Role, Sandbox};
use crate::store::{Key, Store, Table};

pub(super) const LONGEST_COMPILE: Duration = Duration::from_secs(900);
/// How many revisions of one thing are remembered: base, head, and two more.
const VARIANTS: usize = 4;
pub const OUT_OF_TIME: &str = "the budget ran out";

pub struct Workshop {
    pub toolchain: Toolchain,
    pub project: Project,
    pub store: Store,
    pub root: PathBuf,
    pub stats: Cell<Stats>,
    pub deadline: Option<Instant>,
    /// Stands for the compiler and the runtime in keys.
    pub identity: Key,
    /// Tells of each compile that starts.
    pub compiling: Notify,
    /// Set once clang has met a file in UTF-16, which it cannot read.
    pub(super) transcodes: Cell<bool>,
    pub(super) layers: Layers,
    pub(super) recent: Recent,
    /// Why nothing more can be written, once that is so.
    no_room: OnceCell<String>,
    sandbox: Sandbox,
    slots: Semaphore,
    scratch: TempDir,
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

pub struct Tools {
    pub toolchain: Toolchain,
    pub sandbox: Sandbox,
    pub project: Project,
    pub store: Store,
    pub scratch: TempDir,
}

/// A build tool passed its own limit on time, which is not the run's deadline.
#[derive(Debug)]
pub struct TooSlow(PathBuf, Duration);

impl std::fmt::Display for TooSlow {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} did not finish in {:?}", self.0.display(), self.1)
    }
}

impl std::error::Error for TooSlow {}

impl Workshop {
    pub fn new(
        tools: Tools,
        working: &Tree,
        config: &Config,
        jobs: usize,
        deadline: Option<Instant>,
    ) -> Result<Workshop> {
        let Tools { toolchain, sandbox, project, store, scratch } = tools;
        runtime::unpack(&scratch.path().join("runtime")).context(NO_SCRATCH)?;
        let hashes: Vec<Key> =
            runtime::FILES.iter().map(|(_, text)| Key::of_bytes(text.as_bytes())).collect();
        Ok(Workshop {
            identity: Key::of(&(&toolchain.identity, hashes, super::flags::identity())),
            root: working.root().to_path_buf(),
            layers: Layers::new(working, config),
            recent: Recent::default(),
            no_room: OnceCell::new(),
            slots: Semaphore::new(jobs),
            stats: Cell::default(),
            compiling: Notify::new(),
            transcodes: Cell::new(false),
            outside_hashes: RefCell::default(),
            locks: RefCell::default(),
            toolchain,
            project,
            store,
            sandbox,
            scratch,
            deadline,
        })
    }

    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    pub fn runtime(&self) -> String {
        format!("{}/runtime", self.scratch().display())
    }

    pub fn folder(&self) -> Result<TempDir> {
        self.written(
            tempfile::Builder::new().prefix(JOB).tempdir_in(self.scratch()).context(NO_SCRATCH),
        )
    }

    /// Writes a file in the scratch folder.
    pub fn write(&self, path: PathBuf, content: impl AsRef<[u8]>) -> Result<()> {
        self.written(std::fs::write(path, content).context(NO_SCRATCH))
    }

    /// Keeps a copy of a file in the store, and gives the copy's path.
    pub fn keep(&self, key: &Key, file: &Path) -> Result<PathBuf> {
        self.written(self.store.put_file(key, file))
    }

    /// A failed write ends the run as its deadline would, so that nothing is concluded from it.
    fn written<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.inspect_err(|error| _ = self.no_room.set(format!("{error:#}")))
    }

    /// The error of the first write that failed.
    pub fn ensure_room(&self) -> Result<()> {
        self.no_room.get().map_or(Ok(()), |error| bail!("{error}"))
    }

    pub fn count(&self, change: impl FnOnce(&mut Stats)) {
        let mut stats = self.stats.get();
        change(&mut stats);
        self.stats.set(stats);
    }

    pub fn time_left(&self) -> Duration {
        if self.no_room.get().is_some() {
            return Duration::ZERO;
        }
        self.deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Keeps two tasks from making the same thing at once. The second then finds it in the store.
    pub async fn lock(&self, key: &Key) -> OwnedMutexGuard<()> {
        let lock = self.locks.borrow_mut().entry(*key).or_default().clone();
        lock.lock_owned().await
    }

    /// Waits for a job slot, then makes the job and runs it.
    pub async fn run(&self, job: impl FnOnce() -> Result<Job>) -> Result<Finished> {
        let _slot = self.slots.acquire().await?;
        let started = Instant::now();
        let job = job()?;
        let name = job.args.last().cloned().unwrap_or_else(|| "host".to_string());
        let finished = self.sandbox.run(job).await;
        tracing::debug!("{name}: {:.2?}", started.elapsed());
        finished
    }

    /// Runs a build tool in `folder`. Past the deadline that is an error.
    pub async fn run_tool(
        &self,
        program: &Path,
        args: Vec<String>,
        folder: &Path,
        longest: Duration,
    ) -> Result<Finished> {
        let job = || {
            if self.time_left().is_zero() {
                bail!(OUT_OF_TIME);
            }
            tracing::trace!("{} {}", program.display(), args.join(" "));
            let own =
                [self.root.as_path(), self.scratch(), &self.toolchain.prefix, self.store.dir()];
            Ok(Job {
                role: Role::Compiler,
                program: program.to_path_buf(),
                args,
                env: vec![(
                    "LIBCLANG_PATH".to_string(),
                    self.toolchain.libclang.display().to_string(),
                )],
                scratch: folder.to_path_buf(),
                readable: own
                    .map(Path::to_path_buf)
                    .into_iter()
                    .chain(self.project.readable())
                    .collect(),
                timeout: self.time_left().min(longest),
            })
        };
        let finished = self.run(job).await?;
        let stderr = String::from_utf8_lossy(&finished.stderr);
        let is_full = ["No space left on device", "Disk quota exceeded", "File too large"];
        // The linker writes through a mapping, where a full disk is a bus error.
        let is_full = is_full.iter().any(|words| stderr.contains(words))
            || ["Bus error", "File size limit exceeded"].iter().any(|words| stderr.contains(words))
            || finished.exit == Exit::Signal(libc::SIGXFSZ);
        match finished.exit {
            Exit::TimedOut if self.time_left().is_zero() => bail!(OUT_OF_TIME),
            Exit::TimedOut => Err(TooSlow(program.into(), longest).into()),
            Exit::Signal(libc::SIGKILL) => {
                bail!("{} was killed, most likely for its memory", program.display())
            }
            _ if is_full && finished.exit != Exit::Code(0) => {
                self.written(Err(anyhow!(NO_SCRATCH)))
            }
            _ => Ok(finished),
        }
    }

    /// Text without the paths that differ between checkouts and between runs.
    pub fn portable(&self, text: &str) -> String {
        let scratch = self.scratch().display().to_string();
        text.replace(&scratch, SCRATCH)
            .replace(&format!("{}/", self.root.display()), "")
            .replace(&self.root.display().to_string(), ".")
    }

    /// Where a portable path leads.
    pub(super) fn actual(&self, file: &str) -> PathBuf {
        self.root.join(file.replacen(SCRATCH, &self.scratch().display().to_string(), 1))
    }

    /// Whether we wrote the file, and not the project's build.
    pub(super) fn is_our_own(&self, file: &str) -> bool {
        let inside = Path::new(file).strip_prefix(self.scratch()).ok().and_then(Path::to_str);
        inside.is_some_and(|path| {
            path.starts_with(JOB) || path.starts_with("runtime/") || path == "uncovered.txt"
        }) || file.starts_with(RUNTIME)
            || self.store.holds(Path::new(file))
    }

    /// The hash of what these portable paths hold in the revision.
    pub fn contents(&self, revision: &Revision, files: &[String]) -> Key {
        let hash = |file: &String| match file.starts_with(['/', '$']) {
            false => revision.hash(file),
            true => *self.outside_hashes.borrow_mut().entry(file.clone()).or_insert_with(|| {
                Key::of_reader(std::fs::File::open(self.actual(file)).ok()?).ok()
            }),
        };
        Key::of(&files.iter().map(|file| (file, hash(file))).collect::<Vec<_>>())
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

/// How the folders of jobs begin.
const JOB: &str = "job-";
const SCRATCH: &str = "$scratch";
pub const NO_SCRATCH: &str =
    "cannot write to the temporary folder; free some space there, or set TMPDIR";
