//! `contractgate drivers`: says how well each test file serves as a driver.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, stream};

use super::invocation::Invocation;
use super::{Exit, Global};
use crate::services::config::{self, Config};
use crate::services::repo::Tree;
use crate::wiring::run::fitness;

#[derive(clap::Args)]
pub struct Args {
    /// Test files, or folders that hold them [default: all]
    paths: Vec<PathBuf>,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let paths: Vec<PathBuf> = args.paths.iter().map(|it| global.resolve(it)).collect();
    let files = chosen(&tree, &config, &paths)?;
    let tools = invocation.tools(config, invocation.store()?).await?;
    let tried = stream::iter(&files).map(|file| fitness::of(&tools, &tree, file));
    let lines: Vec<String> = tried.buffered(tools.options.jobs).collect().await;
    global.write(&lines.concat())?;
    Ok(Exit::Passed)
}

fn chosen(tree: &Tree, config: &Config, paths: &[PathBuf]) -> Result<Vec<String>> {
    let is_own = |file: &&String| config.is_test(file) && !config.is_anothers_test(file);
    let tests: Vec<&String> = tree.files().iter().filter(is_own).collect();
    let everything = [tree.root().to_owned()];
    let mut files = Vec::new();
    for path in if paths.is_empty() { &everything } else { paths } {
        let shown = path.display();
        let real = path.canonicalize().ok().with_context(|| format!("{shown} does not exist"))?;
        let is_in_it = |file: &&&String| tree.root().join(Path::new(file)).starts_with(&real);
        let known = files.len();
        let wanted = tests.iter().filter(is_in_it).filter(|it| fitness::has_cases(tree, it));
        files.extend(wanted.map(|it| it.to_string()));
        ensure!(
            files.len() > known,
            "{shown} holds no test case; if its files are tests, list them under `tests` in {}",
            config::FILE_NAME
        );
    }
    Ok(files)
}
