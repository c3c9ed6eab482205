//! `contractgate init`: writes the workflows and a commented config.

use std::fs;

use anyhow::{Context, Result};

use super::{Exit, Global};
use crate::services::config;
use crate::services::repo::Repo;
use crate::telling::github::setup::{LOCAL_ACTION, Setup};

#[derive(clap::Args)]
pub struct Args {
    /// Where the workflows find the action: OWNER/NAME@REF, or a ./PATH in this repository
    #[arg(long, value_name = "REFERENCE", default_value = LOCAL_ACTION)]
    action: String,

    /// Spread the nightly sweep over N jobs
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    shards: u16,

    /// Let the nightly sweep open a pull request with its N strongest new contracts
    #[arg(long, value_name = "N", default_value_t = 0)]
    propose: u16,

    /// Add the workflow that comments on pull requests from forks
    #[arg(long)]
    forks: bool,

    /// Replace workflows that are already there. The config is never replaced
    #[arg(long)]
    force: bool,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let Args { action, shards, propose, forks, force } = args;
    let setup = Setup { action, shards, propose, forks };
    let repo = Repo::open(&global.directory)?;
    let mut lines = Vec::new();
    for (name, text) in setup.files()? {
        let path = repo.root().join(name);
        let is_config = name == config::FILE_NAME;
        if fs::read(&path).is_ok_and(|bytes| bytes == text.as_bytes()) {
            lines.push(format!("{name} is up to date."));
        } else if is_config && (path.exists() || path.with_extension("yaml").exists()) {
            lines.push("Kept your config.".to_owned());
        } else if path.exists() && !force {
            lines.push(format!("Kept {name}, which differs; --force replaces it."));
        } else {
            (fs::create_dir_all(path.parent().unwrap_or(repo.root())))
                .and_then(|()| fs::write(&path, text))
                .with_context(|| format!("cannot write {}", path.display()))?;
            lines.push(format!("Wrote {name}."));
        }
    }
    lines.push("\nNext:".to_owned());
    if let Some(folder) = setup.local_action()
        && !repo.root().join(folder).join("action.yml").exists()
    {
        lines.push(format!(
            "- Add the action: `git submodule add URL {folder}`, with contractgate's own URL.\n  \
             Or name a copy on GitHub: `contractgate init --force --action OWNER/NAME@REF`."
        ));
    }
    lines.push("- Run `contractgate doctor`, then commit these files.".to_owned());
    lines
        .push("- To block merges, make the `contractgate` check required in a ruleset.".to_owned());
    global.write(&(lines.join("\n") + "\n"))?;
    Ok(Exit::Passed)
}
