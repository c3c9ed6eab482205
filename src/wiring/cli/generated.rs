//! `contractgate generated`: writes the files that the project's build generates, for a reproducer.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::invocation::{Effort, Invocation};
use super::{Exit, Global};
use crate::vocabulary::english::count;

/// Keeps the folder out of git, and marks it as ours to write in again.
const IGNORE: &str = "# Written by `contractgate generated`.\n*\n";

#[derive(clap::Args)]
pub struct Args {
    /// A new folder, or one that this command wrote before
    folder: PathBuf,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let folder = global.resolve(&args.folder);
    let is_ours = fs::read_to_string(folder.join(".gitignore")).is_ok_and(|text| text == IGNORE);
    let is_empty = folder.read_dir().map_or(true, |mut entries| entries.next().is_none());
    ensure!(is_ours || is_empty, "{} has other files; name a new folder", args.folder.display());
    let invocation = Invocation::start(global)?;
    let (_, config) = invocation.working()?;
    let context = invocation.context(config, invocation.store()?, Effort::Normal).await?;
    let files = context.tools.project.generated_files();
    let write = || -> std::io::Result<()> {
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(".gitignore"), IGNORE)?;
        files.iter().try_for_each(|(name, path)| {
            let copy = folder.join(name);
            fs::create_dir_all(copy.parent().unwrap_or(&folder))?;
            fs::copy(path, copy).map(drop)
        })
    };
    write().with_context(|| format!("cannot write to {}", folder.display()))?;
    global.write(&format!(
        "Wrote {} to {}.\n",
        count(files.len(), "file"),
        args.folder.display()
    ))?;
    Ok(Exit::Passed)
}
