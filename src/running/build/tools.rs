//! What every build and run of one command is given. It is data: plain functions do the work.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Instant;

use anyhow::Result;
use tokio::sync::{Notify, OnceCell};

use super::cache::Cache;
use super::host::Host;
use super::jobs::{GRACE, Jobs};
use super::layers::Layers;
use super::library::Library;
use super::precompile::Recent;
use super::project::Project;
use super::scratch::Scratch;
use super::toolchain::Toolchain;
use crate::reading::clang::Focus;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::sandbox::Sandbox;
use crate::services::store::Store;
use crate::vocabulary::digest::Key;
use crate::writing::runtime;

#[derive(Clone, Debug)]
pub struct Options {
    pub jobs: usize,
    pub seed: u64,
    pub deadline: Option<Instant>,
    pub compile_commands: Option<PathBuf>,
    pub clang: Option<PathBuf>,
    pub allow_unconfined: bool,
}

pub struct Tools {
    pub config: Config,
    pub store: Store,
    pub options: Options,
    pub toolchain: Toolchain,
    pub project: Rc<Project>,
    pub root: PathBuf,
    pub scratch: Rc<Scratch>,
    pub jobs: Jobs,
    pub cache: Cache,
    /// Stands for the compiler and the runtime in keys.
    pub identity: Key,
    /// The fuzzing runs so far that the clock ended, and not their count of work.
    pub runs_cut_short: Cell<u64>,
    /// Tells of each compile that starts.
    pub compiling: Notify,
    /// By file, the only templates worth instantiating.
    pub focus: RefCell<HashMap<String, Focus>>,
    /// By unit, the repository's files that were linked with it.
    pub linked: RefCell<HashMap<Key, BTreeSet<String>>>,
    /// Set once clang has met a file in UTF-16, which it cannot read.
    pub(super) transcodes: Cell<bool>,
    pub(super) layers: Layers,
    pub(super) recent: Recent,
    pub(super) host: OnceCell<Host>,
    /// By the revision's differences from the working directory.
    pub(super) libraries: RefCell<HashMap<Key, Rc<Library>>>,
}

impl Tools {
    pub async fn open(
        options: Options,
        working: &Tree,
        config: Config,
        store: Store,
    ) -> Result<Tools> {
        let toolchain = Toolchain::find(options.clang.as_deref())?;
        let sandbox =
            Sandbox::new(options.allow_unconfined)?.until(options.deadline.map(|it| it + GRACE));
        let scratch = Rc::new(Scratch::new(working.root())?);
        let database = options.compile_commands.as_deref();
        let project =
            Project::load(working, &config, database, &toolchain, &sandbox, &store, scratch.path())
                .await?;
        let project = Rc::new(project);
        let hashes: Vec<Key> =
            runtime::FILES.iter().map(|(_, text)| Key::of_bytes(text.as_bytes())).collect();
        Ok(Tools {
            identity: Key::of(&(&toolchain.identity, hashes, super::flags::identity())),
            root: working.root().to_path_buf(),
            jobs: Jobs::new(sandbox, options.jobs, options.deadline, scratch.clone()),
            cache: Cache::new(store.clone(), scratch.clone(), project.clone()),
            layers: Layers::new(working, &config),
            runs_cut_short: Cell::new(0),
            compiling: Notify::new(),
            focus: RefCell::default(),
            linked: RefCell::default(),
            transcodes: Cell::new(false),
            recent: Recent::default(),
            host: OnceCell::new(),
            libraries: RefCell::default(),
            config,
            store,
            options,
            toolchain,
            project,
            scratch,
        })
    }

    pub fn out_of_time(&self) -> bool {
        self.jobs.time_left().is_zero()
    }
}
