//! `contractgate check`: the pull-request job.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use futures_util::FutureExt;

use super::invocation::{Effort, Invocation, beside_host};
use super::{Exit, Global};
use crate::telling::report;
use crate::wiring::run::check::{self, Change, Options, Proposals};
use crate::wiring::run::merged;

#[derive(clap::Args)]
pub struct Args {
    /// The branch that the change is for [default: the event's, else the default branch]
    #[arg(long, value_name = "REV")]
    base: Option<String>,

    /// The change [default: the event's, else the working tree]
    #[arg(long, value_name = "REV")]
    head: Option<String>,

    /// A label of the pull request, outside GitHub Actions
    #[arg(long = "label", value_name = "NAME")]
    labels: Vec<String>,

    /// Only gate the change; infer no contracts, which is the slowest stage
    #[arg(long)]
    no_proposals: bool,

    /// Give the verdict at once, and mark the functions that --proposals-for is to infer contracts for
    #[arg(long, conflicts_with = "no_proposals")]
    defer_proposals: bool,

    /// Add the proposals to the JSON report of a check that deferred them
    #[arg(long, value_name = "REPORT", conflicts_with_all = ["no_proposals", "defer_proposals"])]
    proposals_for: Option<PathBuf>,

    /// How long to fuzz each contract and comparison
    #[arg(long, value_enum, default_value_t)]
    effort: Effort,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let mut change = change(&invocation, args.base, args.head)?;
    if let Some(path) = &args.proposals_for {
        return propose(invocation, change, &global.resolve(path)).await;
    }
    let labels = match &invocation.event {
        Some(event) if args.labels.is_empty() => event.labels.clone(),
        _ => Some(args.labels),
    };
    let mut report = match change.pass().filter(|_| change.build_inputs().is_empty()) {
        Some(report) => report,
        None => {
            let (config, store) = (change.config.clone(), invocation.store()?);
            let mut context = invocation.context(config, store, args.effort).await?;
            change.add_build(&context.tools.project).await;
            context.aim_at(&change);
            let title = invocation.event.as_ref().and_then(|event| event.title.clone());
            let titles = title.map_or_else(|| subjects(&invocation, &change), |it| vec![it]);
            let proposals = match (args.no_proposals, args.defer_proposals) {
                (true, _) => Proposals::Never,
                (_, true) => Proposals::Later,
                _ => Proposals::Now,
            };
            let options = Options { labels, proposals, titles };

            let mut report = match change.pass() {
                Some(report) => report,
                None => {
                    beside_host(&context.tools, check::run(&context, &change, &options).map(Ok))
                        .await?
                }
            };
            context.close(&mut report)?;
            report
        }
    };
    if let Some(merge) = &change.merge {
        report = merged::in_head(report, merge)?;
    }
    report.run.base = Some(change.merge_base.clone());
    invocation.finish("check", change.own_head(), report)
}

async fn propose(invocation: Invocation<'_>, mut change: Change, path: &Path) -> Result<Exit> {
    let mut report = report::read(path, report::LARGEST_MIB)?;
    ensure!(
        report.run.base.as_ref() == Some(&change.merge_base)
            && report.run.head == change.own_head().commit(),
        "{} is not a check of this change; give the --base and --head that it had",
        path.display()
    );
    if report.functions.iter().any(|it| it.proposal_pending) {
        let (config, store) = (change.config.clone(), invocation.store()?);
        let context = invocation.context(config, store, Effort::Normal).await?;
        change.add_build(&context.tools.project).await;
        let work = check::pending(&context, &change, &report).map(Ok);
        let mut proposed = beside_host(&context.tools, work).await?;
        context.close(&mut proposed)?;
        if let Some(merge) = &change.merge {
            proposed = merged::in_head(proposed, merge)?;
        }
        report = check::add_to(report, proposed);
    }
    invocation.finish("check", change.own_head(), report)
}

pub fn change(
    invocation: &Invocation,
    base: Option<String>,
    head: Option<String>,
) -> Result<Change> {
    let (repo, event) = (&invocation.repo, invocation.event.clone().unwrap_or_default());
    // Actions checks out a merge of the pull request into its base, whose lines are not the head's.
    let merged_head = || {
        let head = event.head.clone()?;
        let is_checked_out = repo.resolve("HEAD").is_ok_and(|current| current == head);
        (!is_checked_out && event.name.starts_with("pull_request")).then_some(head)
    };
    let head = head.or_else(merged_head);
    let base = match base.or_else(|| event.target(repo)).or(event.default_branch) {
        Some(base) => base,
        None => repo.default_branch()?,
    };
    Change::between(repo, &base, head.as_deref())
}

/// None while there are uncommitted edits, of which no commit speaks.
fn subjects(invocation: &Invocation, change: &Change) -> Vec<String> {
    let commits = change.base.commit().zip(change.own_head().commit());
    commits.and_then(|(base, head)| invocation.repo.subjects(&base, &head).ok()).unwrap_or_default()
}
