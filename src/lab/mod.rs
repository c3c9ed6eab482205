//! The one way to the code under test: mine a file, build its harnesses, run them.
//!
//! Everything is cached by what went into it, so callers simply ask again.

mod building;
mod mining;
mod widening;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use tokio::sync::OnceCell;

use crate::build::host::Host;
use crate::build::library::Library;
use crate::build::project::Project;
use crate::build::revision::Revision;
use crate::build::toolchain::Toolchain;
use crate::build::workshop::{NO_SCRATCH, Tools, Workshop};
use crate::config::Config;
pub use crate::fuzz::plan::{Effort, Plan};
use crate::mine::facts::Facts;
use crate::repo::Tree;
use crate::report::Stats;
use crate::sandbox::Sandbox;
use crate::store::{Key, Store};
pub use building::Harness;

#[derive(Clone, Debug)]
pub struct Options {
    pub jobs: usize,
    pub seed: u64,
    pub deadline: Option<Instant>,
    pub compile_commands: Option<PathBuf>,
    pub clang: Option<PathBuf>,
    pub allow_unconfined: bool,
}

pub struct Lab {
    pub config: Config,
    pub store: Store,
    pub options: Options,
    pub workshop: Workshop,
    /// Someone is waiting for the result, so large test programs are not built.
    pub is_hurried: bool,
    host: OnceCell<Host>,
    /// By the revision's differences from the working directory.
    libraries: RefCell<HashMap<Key, Rc<Library>>>,
    /// By file, the only templates worth instantiating.
    focus: RefCell<HashMap<String, BTreeSet<String>>>,
    /// By unit.
    linked: RefCell<HashMap<Key, BTreeSet<String>>>,
}

/// A file, as seen through a translation unit that has it.
#[derive(Clone)]
pub struct Unit {
    pub tree: Tree,
    pub file: String,
    pub facts: Arc<Facts>,
    /// All that its meaning depends on, but for the files that are linked with it.
    pub key: Key,
    /// The tree, and the harnesses that are not in it.
    pub revision: Revision,
    /// The translation unit, then the user's generators and harnesses.
    pub included: Vec<String>,
    pub flags: Vec<String>,
    /// The file of the harness for each function that has one, by the function's name.
    harnesses: BTreeMap<String, String>,
    /// The name of a template, and arguments that a test writes for it.
    hints: Vec<(String, Vec<String>)>,
}

impl Lab {
    pub async fn open(
        options: Options,
        working: &Tree,
        config: Config,
        store: Store,
    ) -> Result<Lab> {
        let toolchain = Toolchain::find(options.clang.as_deref())?;
        let sandbox = Sandbox::new(options.allow_unconfined)?;
        let scratch =
            tempfile::Builder::new().prefix("contractgate-").tempdir().context(NO_SCRATCH)?;
        let database = options.compile_commands.as_deref();
        let project =
            Project::load(working, &config, database, &toolchain, &sandbox, &store, scratch.path())
                .await?;
        let tools = Tools { toolchain, sandbox, project, store: store.clone(), scratch };
        let workshop = Workshop::new(tools, working, &config, options.jobs, options.deadline)?;
        Ok(Lab {
            config,
            store,
            options,
            workshop,
            is_hurried: false,
            host: OnceCell::new(),
            libraries: RefCell::default(),
            linked: RefCell::default(),
            focus: RefCell::default(),
        })
    }

    pub fn stats(&self) -> Stats {
        self.workshop.stats.get()
    }

    pub fn add_stats(&self, more: Stats) {
        self.workshop.count(|stats| {
            stats.compilations += more.compilations;
            stats.cache_hits += more.cache_hits;
            stats.model_calls += more.model_calls;
            stats.input_tokens += more.input_tokens;
            stats.output_tokens += more.output_tokens;
        });
    }

    pub fn notes(&self) -> Vec<String> {
        self.workshop.project.notes()
    }

    pub fn out_of_time(&self) -> bool {
        self.workshop.time_left().is_zero()
    }

    /// The repository's files that went into what this run linked with the unit.
    pub fn linked(&self, unit: &Unit) -> Vec<String> {
        self.linked.borrow().get(&unit.key).into_iter().flatten().cloned().collect()
    }

    /// An error here means that nothing can be run with this toolchain.
    pub async fn host(&self) -> Result<&Host> {
        self.host.get_or_try_init(|| self.workshop.build_host()).await
    }

    pub fn library(&self, tree: &Tree) -> Rc<Library> {
        let make = || Rc::new(Library::new(tree, &self.config));
        self.libraries.borrow_mut().entry(tree.key()).or_insert_with(make).clone()
    }
}
