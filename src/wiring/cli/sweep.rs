//! `contractgate sweep`: verifies the accepted contracts and infers the missing ones.

use anyhow::Result;

use super::invocation::{Invocation, beside_host};
use super::verify::Selection;
use super::{Exit, Global};
use crate::wiring::run::sweep::{self, Options};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,

    /// Only this many functions, drawn at random with --seed
    #[arg(long, value_name = "N", help_heading = "Benchmarks")]
    sample: Option<usize>,

    /// Only public functions that have documentation
    #[arg(long, help_heading = "Benchmarks")]
    documented: bool,

    /// Only functions that some test names
    #[arg(long, help_heading = "Benchmarks")]
    tested: bool,

    /// Then verify each inferred contract as if it were accepted, on a new seed, at --effort
    #[arg(long, conflicts_with = "probe", help_heading = "Benchmarks")]
    recheck: bool,

    /// Only build each harness and run it briefly; infer and verify nothing
    #[arg(long, help_heading = "Benchmarks")]
    probe: bool,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let Args { selection, sample, documented, tested, recheck, probe } = args;
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let scope = selection.scope(global, &tree, &config)?;
    let context = invocation.context(config, invocation.store()?, selection.effort).await?;
    let options = Options { probe, recheck, documented, tested, sample };
    let mut report =
        beside_host(&context.tools, sweep::run(&context, &tree, &scope, &options)).await?;
    context.close(&mut report)?;
    report.run.shard = selection.shard;
    invocation.finish("sweep", &tree, report)
}
