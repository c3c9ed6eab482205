//! The project's build system, ready to configure any revision in a folder of ours.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::configure::{self, Configured, Place};
use super::settings;
use super::tools::{System, Tools};
use crate::running::build::toolchain::Toolchain;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::sandbox::Sandbox;
use crate::services::store::Store;

pub(super) struct Configurer {
    pub system: System,
    /// The folder of the top build file.
    pub top: String,
    /// The build folder that the user configured, whose options are taken over.
    pub users_folder: Option<PathBuf>,
    pub config: Config,
    pub toolchain: Toolchain,
    pub sandbox: Sandbox,
    pub store: Store,
}

impl Configurer {
    pub fn users_options(&self) -> Vec<String> {
        let options = |folder| settings::options(self.system, folder);
        self.users_folder.as_deref().map(options).unwrap_or_default()
    }

    /// Leaves the generated files in `scratch`.
    pub async fn configure(
        &self,
        tree: &Tree,
        place: Place,
        options: &[String],
        scratch: &Path,
    ) -> Result<Configured> {
        std::fs::create_dir_all(scratch).context("cannot make a scratch folder")?;
        let Configurer { system, config, toolchain, sandbox, .. } = self;
        let tools = Tools {
            system: *system,
            root: tree.root(),
            config,
            options,
            toolchain,
            sandbox,
            scratch,
        };
        configure::configure(&tools, &self.top, tree, place, &self.store).await
    }
}
