//! `contractgate verify`: fuzzes the accepted contracts.

use std::path::PathBuf;

use anyhow::Result;

use super::invocation::{Effort, Invocation, beside_host};
use super::{Exit, Global};
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::vocabulary::findings::Shard;
use crate::wiring::run::scope::Scope;
use crate::wiring::run::verify;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,

    /// Measure the share of mutants that each contract rejects
    #[arg(long)]
    strength: bool,
}

/// What `verify` and `sweep` share.
#[derive(clap::Args)]
pub struct Selection {
    /// Files or folders [default: the whole repository]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Only this function, such as `push` or `Ring::push`. May be repeated
    #[arg(long = "function", value_name = "NAME")]
    functions: Vec<String>,

    /// Only the files of part I of N, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,

    /// How long to fuzz each accepted contract
    #[arg(long, value_enum, default_value_t)]
    pub effort: Effort,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let scope = args.selection.scope(global, &tree, &config)?;
    let context = invocation.context(config, invocation.store()?, args.selection.effort).await?;
    let work = verify::run(&context, &tree, &scope, args.strength);
    let mut report = beside_host(&context.tools, work).await?;
    context.close(&mut report)?;
    report.run.shard = args.selection.shard;
    invocation.finish("verify", &tree, report)
}

impl Selection {
    pub fn scope(&self, global: &Global, tree: &Tree, config: &Config) -> Result<Scope> {
        let paths: Vec<PathBuf> = self.paths.iter().map(|path| global.resolve(path)).collect();
        Scope::new(tree, config, &paths, self.functions.clone(), self.shard)
    }
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
    match numbers {
        Some((index, count)) if (1..=count).contains(&index) => Ok(Shard { index, count }),
        _ => Err("write it as I/N, with I from 1 to N, such as 2/4".to_owned()),
    }
}
