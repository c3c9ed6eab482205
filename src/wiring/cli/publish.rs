//! `contractgate publish`: posts a report to GitHub. It builds and runs nothing.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::{Exit, Global};
use crate::telling::github::publish::{Options, publish};

const DEFAULT_PATIENCE: Duration = Duration::from_secs(300);

#[derive(clap::Args)]
#[command(after_help = "The token is read from GITHUB_TOKEN. The exit status says whether \
                        publishing worked (0 or 2), and never what the report found.")]
pub struct Args {
    /// A JSON report
    report: PathBuf,

    /// The pull request [default: the event's]
    #[arg(long, value_name = "NUMBER")]
    pull_request: Option<u64>,

    /// The repository on GitHub
    #[arg(long, value_name = "OWNER/NAME", env = "GITHUB_REPOSITORY")]
    repository: Option<String>,

    /// GitHub's REST API
    #[arg(long, value_name = "URL", env = "GITHUB_API_URL")]
    #[arg(default_value = "https://api.github.com")]
    api_url: String,

    /// Keeps this job's comments apart from those of other jobs on the same pull request
    #[arg(long, value_name = "NAME", default_value = "", hide_default_value = true)]
    category: String,

    /// The most review comments [default: max_comments of the config that made the report]
    #[arg(long, value_name = "N")]
    max_comments: Option<usize>,

    /// For a sweep, keep a pull request open with the N strongest new contracts
    #[arg(long, value_name = "N", default_value_t = 0)]
    propose: usize,
}

/// The verdict is the exit status of the command that made the report, whatever happens here.
pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let options = Options {
        api_url: args.api_url,
        repository: args.repository,
        pull_request: args.pull_request,
        category: args.category,
        max_comments: args.max_comments,
        propose: args.propose,
        directory: global.directory.clone(),
        patience: global.budget.unwrap_or(DEFAULT_PATIENCE),
    };
    let done = publish(&global.resolve(&args.report), &options).await?;
    global.write(&format!("{done}\n"))?;
    Ok(Exit::Passed)
}
