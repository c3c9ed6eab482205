//! What the commands that build and run code share: opening the tools, and finishing the report.

use std::num::NonZeroUsize;
use std::time::Instant;

use anyhow::Result;

use super::{Exit, Global};
use crate::running::build::Options;
use crate::running::build::Tools;
use crate::running::build::host::host;
use crate::running::fuzz::plan;
use crate::services::config::Config;
use crate::services::repo::{Repo, Tree};
use crate::services::store::Store;
use crate::telling::github::event::Event;
use crate::thinking::synth::model::Model;
use crate::vocabulary::findings::Report;
use crate::vocabulary::findings::SCHEMA;
use crate::wiring::run::Context;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Effort {
    /// Until coverage stops growing
    #[default]
    Normal,
    /// Ten times the executions
    Thorough,
}

pub struct Invocation<'a> {
    global: &'a Global,
    started: Instant,
    pub repo: Repo,
    /// None outside GitHub Actions.
    pub event: Option<Event>,
}

impl<'a> Invocation<'a> {
    /// Opens only the repository, so that a run with nothing to do needs no clang and no store.
    pub fn start(global: &'a Global) -> Result<Invocation<'a>> {
        let started = Instant::now();
        let event = Event::from_env()?;
        event.iter().try_for_each(Event::ensure_may_build)?;
        Ok(Invocation { global, started, repo: Repo::open(&global.directory)?, event })
    }

    /// The working tree and its own config.
    pub fn working(&self) -> Result<(Tree, Config)> {
        let tree = self.repo.working_tree()?;
        let config = Config::load(&tree)?;
        Ok((tree, config))
    }

    pub fn store(&self) -> Result<Store> {
        Store::open(self.global.store_directory(self.repo.root()))
    }

    pub async fn tools(&self, config: Config, store: Store) -> Result<Tools> {
        let tools = self.untried_tools(config, store).await?;
        try_out(&tools).await.map(|()| tools)
    }

    async fn untried_tools(&self, config: Config, store: Store) -> Result<Tools> {
        let global = self.global;
        let jobs = global.jobs.or_else(|| std::thread::available_parallelism().ok());
        let options = Options {
            jobs: jobs.map_or(1, NonZeroUsize::get),
            seed: global.seed,
            deadline: global.budget.and_then(|budget| self.started.checked_add(budget)),
            compile_commands: global.compile_commands.as_ref().map(|path| global.resolve(path)),
            clang: global.clang.clone(),
            allow_unconfined: global.no_sandbox,
        };
        Tools::open(options, &self.repo.working_tree()?, config, store).await
    }

    /// The caller goes on with [`try_out`] or [`beside_host`].
    pub async fn context(&self, config: Config, store: Store, effort: Effort) -> Result<Context> {
        let model = Model::new(&self.global.model)?;
        let effort = match effort {
            Effort::Normal => plan::Effort::Normal,
            Effort::Thorough => plan::Effort::Thorough,
        };
        Ok(Context::new(self.untried_tools(config, store).await?, model, effort))
    }

    /// Says what was run, and writes the report.
    pub fn finish(self, command: &str, head: &Tree, mut report: Report) -> Result<Exit> {
        report.schema = SCHEMA;
        report.run.command = command.to_owned();
        report.run.version = env!("CARGO_PKG_VERSION").to_owned();
        report.run.head = head.commit();
        report.run.seed = self.global.seed;
        report.run.seconds = self.started.elapsed().as_millis() as f64 / 1000.0;
        report.notes.extend(self.repo.notes());
        self.global.emit(&report)
    }
}

/// Builds the host. A toolchain that can run nothing is the tool's failure, and not each function's.
pub async fn try_out(tools: &Tools) -> Result<()> {
    let host = host(tools).await.map(drop);
    tools.scratch.ensure_room()?;
    host.or_else(|error| if tools.out_of_time() { Ok(()) } else { Err(error) })
}

/// Does the work while the host is built, which takes one core for seconds.
pub async fn beside_host<T>(tools: &Tools, work: impl Future<Output = Result<T>>) -> Result<T> {
    Ok(futures_util::future::try_join(try_out(tools), work).await?.1)
}
