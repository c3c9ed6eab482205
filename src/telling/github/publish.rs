//! Decides where a report goes: a pull request, the tracking issue, or only the job's own page.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::client::{Client, status_of};
use super::event::{Event, UpstreamRun, variable};
use super::posts::Bot;
use super::proposal::Proposal;
use super::review::Review;
use super::{fork, job, tracking};
use crate::services::repo::Repo;
use crate::telling::report;
use crate::vocabulary::findings::Report;

/// For a report that does not carry the config's cap.
const DEFAULT_MAX_COMMENTS: usize = 10;
/// Whatever an untrusted report asks for.
const MOST_UNTRUSTED_COMMENTS: usize = 25;

pub struct Options {
    pub api_url: String,
    pub repository: Option<String>,
    pub pull_request: Option<u64>,
    pub category: String,
    pub max_comments: Option<usize>,
    /// How many contracts a sweep proposes in a pull request, and the checkout that it swept.
    pub propose: usize,
    pub directory: PathBuf,
    /// How long rate limits and retries may take in all.
    pub patience: Duration,
}

struct Publisher<'a> {
    report: &'a Report,
    event: Option<&'a Event>,
    options: &'a Options,
}

enum Published {
    /// What was done on GitHub.
    Posted(String),
    /// Why it goes no further than the job's page.
    JobOnly(&'static str),
}

/// Says what it did. In a job, what could not be posted is printed as annotations.
pub async fn publish(path: &Path, options: &Options) -> Result<String> {
    let event = Event::from_env()?;
    let upstream = event.as_ref().and_then(|event| event.upstream.as_ref());
    let largest = if upstream.is_some() { fork::LARGEST_REPORT_MIB } else { report::LARGEST_MIB };
    let report = report::read(path, largest)?;
    let publisher = Publisher { report: &report, event: event.as_ref(), options };
    if let Some(run) = upstream {
        return publisher.for_untrusted_run(run).await;
    }
    if let Err(error) = job::write_outputs_and_summary(&report) {
        tracing::warn!("{error:#}");
    }
    let published = publisher.for_this_run().await;
    if event.is_some() && !matches!(published, Ok(Published::Posted(_))) {
        print!("{}", job::annotations(&report));
    }
    match published? {
        Published::Posted(done) => Ok(done),
        Published::JobOnly(why) if event.is_none() => bail!("nothing was posted: {why}"),
        Published::JobOnly(why) => Ok(format!("Shown in annotations and the job summary: {why}.")),
    }
}

impl Publisher<'_> {
    async fn for_this_run(&self) -> Result<Published> {
        let Some(client) = self.client()? else {
            return Ok(Published::JobOnly("GITHUB_TOKEN is not set"));
        };
        let run = &self.report.run;
        if let Some(number) = self.options.pull_request.or(self.event.and_then(|e| e.pull_request))
        {
            let head = (run.head.as_deref().or(self.event.and_then(|event| event.head.as_deref())))
                .context("the report is of uncommitted edits; commit them and check again")?;
            let cap = self.options.max_comments.or(run.max_comments);
            return match self.review(client, number, head, cap, "").await {
                Err(error) if status_of(&error) == Some(403) => Ok(Published::JobOnly(
                    "the token cannot comment; it needs `pull-requests: write`, which a fork's \
                     run never has (see `contractgate init --forks`)",
                )),
                done => done.map(Published::Posted),
            };
        }
        if !matches!(run.command.as_str(), "sweep" | "verify") {
            return Ok(Published::JobOnly("there is no pull request (--pull-request names one)"));
        }
        if run.shard.is_some() {
            return Ok(Published::JobOnly("this is one shard; publish the merged report"));
        }
        if self.event.is_some_and(|event| !event.is_on_default_branch()) {
            return Ok(Published::JobOnly("the tracking issue follows only the default branch"));
        }
        self.for_sweep(client).await.map(Published::Posted)
    }

    async fn for_sweep(&self, client: Client) -> Result<String> {
        let (report, Options { category, propose, directory, .. }) = (self.report, self.options);
        let bot = &Bot::new(client, category).await?;
        let tracked = tracking::publish(bot, report, category).await;
        // Without all the shards, contracts would drop out of the pull request for a night.
        if *propose == 0 || report.run.command != "sweep" || !report.run.missing_shards.is_empty() {
            return tracked;
        }
        let repo = &Repo::open(directory)?;
        let proposed = Proposal { bot, report, repo, category, most: *propose }.publish().await?;
        Ok(format!("{}\n{proposed}", tracked?))
    }

    async fn for_untrusted_run(&self, run: &UpstreamRun) -> Result<String> {
        let client = self.client()?.context("GITHUB_TOKEN is not set")?;
        let head = self.event.and_then(|event| event.head.as_deref());
        let head = head.context("the workflow_run event names no commit")?;
        let wanted = self.options.pull_request;
        let Some(number) = fork::pull_request_of(&client, self.report, run, head, wanted).await?
        else {
            return Ok("No open pull request has this head, so nothing was posted.".to_owned());
        };
        let asked = self.report.run.max_comments.map(|cap| cap.min(MOST_UNTRUSTED_COMMENTS));
        self.review(client, number, head, self.options.max_comments.or(asked), fork::FOOTER).await
    }

    async fn review(
        &self,
        client: Client,
        number: u64,
        head: &str,
        cap: Option<usize>,
        footer: &str,
    ) -> Result<String> {
        let bot = &Bot::new(client, &self.options.category).await?;
        let max_comments = cap.unwrap_or(DEFAULT_MAX_COMMENTS);
        Review { bot, report: self.report, number, head, max_comments, footer }.publish().await
    }

    /// None without a token.
    fn client(&self) -> Result<Option<Client>> {
        let Some(token) = variable("GITHUB_TOKEN") else { return Ok(None) };
        let Options { api_url, repository, patience, .. } = self.options;
        let repository = repository.as_ref().context("name the repository with --repository")?;
        Client::new(api_url, &token, repository, *patience).map(Some)
    }
}
