//! Finds the pull request that an untrusted report may be posted to.
//!
//! Under `workflow_run` the token can write, and the report was made by a stranger's code. Only
//! the event, which GitHub wrote, says where it came from.

use anyhow::{Result, bail, ensure};
use serde_json::Value;

use super::client::Client;
use super::event::UpstreamRun;
use crate::telling::report::plain;
use crate::vocabulary::findings::Report;

/// The size of the largest untrusted report that is read, in MiB.
pub const LARGEST_REPORT_MIB: u64 = 16;

pub const FOOTER: &str = "<sub>This report was made by the pull request's own workflow run, \
                          which its author controls.</sub>";

/// None if the pull request has closed or moved on. `wanted` picks among several of one branch.
pub async fn pull_request_of(
    client: &Client,
    report: &Report,
    run: &UpstreamRun,
    head: &str,
    wanted: Option<u64>,
) -> Result<Option<u64>> {
    ensure!(
        run.event == "pull_request" && report.run.command == "check",
        "under workflow_run, only a pull request's `check` report is published"
    );
    ensure!(
        report.run.head.as_deref() == Some(head),
        "the report is not about {head}, the commit of the run that made it, so it is not published"
    );
    // For a fork, neither the event nor the commit names its pull request.
    let owner = run.repository.split('/').next().unwrap_or_default();
    let [owner, branch] = [owner, &run.branch].map(plain::percent_encoded);
    let pulls: Vec<Value> = client.list(&format!("pulls?state=open&head={owner}:{branch}")).await?;
    let numbers: Vec<u64> = (pulls.iter())
        .filter(|pull| pull["head"]["sha"] == head)
        .filter(|pull| pull["head"]["repo"]["full_name"] == run.repository.as_str())
        .filter_map(|pull| pull["number"].as_u64())
        .filter(|number| wanted.is_none_or(|wanted| wanted == *number))
        .collect();
    if numbers.len() > 1 {
        bail!("pull requests {numbers:?} all have this head; choose one with --pull-request");
    }
    Ok(numbers.first().copied())
}
