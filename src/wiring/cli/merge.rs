//! `contractgate merge`: joins the reports of shards, or renders one report in another format.

use std::path::PathBuf;

use anyhow::Result;

use super::{Exit, Global};
use crate::telling::report;

#[derive(clap::Args)]
pub struct Args {
    /// JSON reports: those of a sweep's shards, or one whole report to convert
    #[arg(value_name = "REPORT", required = true)]
    reports: Vec<PathBuf>,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let read = |path: &PathBuf| {
        Ok((path.display().to_string(), report::read(&global.resolve(path), report::LARGEST_MIB)?))
    };
    let merged = report::merge::merge(args.reports.iter().map(read).collect::<Result<_>>()?)?;
    let exit = global.emit(&merged)?;
    // What did arrive is written first, so that one lost job does not lose the night's work.
    let missing: Vec<String> = (merged.run.missing_shards.iter())
        .map(|shard| format!("{}/{}", shard.index, shard.count))
        .collect();
    anyhow::ensure!(
        missing.is_empty(),
        "no report for shard {}; run it, and merge again",
        missing.join(", ")
    );
    Ok(exit)
}
