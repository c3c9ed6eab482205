//! `contractgate check`: the pull-request job.

use anyhow::Result;
use futures_util::FutureExt;

use super::invocation::{Effort, Invocation, beside_host};
use super::{Exit, Global};
use crate::wiring::run::check::{self, Change, Options};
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

    /// How long to fuzz each contract and comparison
    #[arg(long, value_enum, default_value_t)]
    effort: Effort,
}

pub async fn run(args: Args, global: &Global) -> Result<Exit> {
    let invocation = Invocation::start(global)?;
    let mut change = change(&invocation, args.base, args.head)?;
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
            let options = Options { labels, proposes: !args.no_proposals, titles };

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
