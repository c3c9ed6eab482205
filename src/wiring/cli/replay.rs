//! `contractgate replay`: runs a finding's input again on the working tree.

use anyhow::{Context, Result, bail};

use super::invocation::{Effort, Invocation, try_out};
use super::{Exit, Global};
use crate::running::build::project::Project;
use crate::thinking::gate::ID_LENGTH;
use crate::wiring::run::{self, check, merged, replay};

#[derive(clap::Args)]
pub struct Args {
    /// The finding's id, from a report or a review comment
    id: String,

    /// If the store lacks the finding, check against this base to find it [default: the default branch]
    #[arg(long, value_name = "REV")]
    base: Option<String>,

    /// Print the finding as a test case in the project's own framework
    #[arg(long)]
    as_test: bool,
}

pub async fn run(Args { id, base, as_test }: Args, global: &Global) -> Result<Exit> {
    if id.len() != ID_LENGTH || !id.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        bail!("`{id}` is not the id of a finding; copy the {ID_LENGTH} hex digits from the report");
    }
    let invocation = Invocation::start(global)?;
    let (tree, config) = invocation.working()?;
    let context = invocation.context(config, invocation.store()?, Effort::Normal).await?;
    try_out(&context.tools).await?;
    // A finding from CI is not in a reviewer's store, but the same check finds it under the same id.
    if replay::recall(&context.tools.store, &id).is_none()
        && let Ok(change) = reached_change(&invocation, &context.tools.project, base).await
        && change.pass().is_none()
    {
        check::run(
            &context,
            &change,
            &check::Options { titles: Vec::new(), labels: None, proposals: check::Proposals::Now },
        )
        .await;
    }
    let record = replay::recall(&context.tools.store, &id).with_context(|| {
        format!(
            "finding {id} is not in the store, and checking this tree did not give it; check out \
             the commit that it was reported on, and run the `check` or `sweep` that reported it"
        )
    })?;
    let merge = merged::recall(&context.tools, &invocation.repo, &tree, &id).await;
    let judged = merge.as_ref().map_or(&tree, |merge| &merge.tree);
    if as_test {
        global.write(&run::as_test::run(&context, &invocation.repo, judged, record).await?)?;
        return Ok(Exit::Passed);
    }
    let mut report = replay::run(&context, &invocation.repo, judged, record).await?;
    if let Some(merge) = &merge {
        report = merged::in_head(report, merge)?;
    }
    context.close(&mut report)?;
    invocation.finish("replay", &tree, report)
}

/// With what it reaches by way of the build.
async fn reached_change(
    invocation: &Invocation<'_>,
    project: &Project,
    base: Option<String>,
) -> Result<check::Change> {
    let mut change = super::check::change(invocation, base, None)?;
    change.add_build(project).await;
    Ok(change)
}
