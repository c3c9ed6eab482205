//! Brings a pull request up to date with a report: one review, and one summary comment.

use anyhow::Result;
use serde_json::{Value, json};

use super::client::status_of;
use super::diff::Diff;
use super::marker::{Kind, MOST_KEYS, Marker, finding_key, proposal_key};
use super::plan::{NewComment, Planner};
use super::posts::{Bot, LONGEST_TEXT, Post};
use crate::telling::report::markdown;
use crate::telling::report::outcome::Outcome;
use crate::telling::report::wording;
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{Finding, FunctionReport, Report};

pub struct Review<'a> {
    pub bot: &'a Bot,
    pub report: &'a Report,
    pub number: u64,
    /// The commit that the report is about.
    pub head: &'a str,
    pub max_comments: usize,
    /// Markdown for the end of the summary.
    pub footer: &'a str,
}

const STALE: &str = "The pull request was closed or has a newer head, so nothing was posted.";

impl Review<'_> {
    /// Says what it did.
    pub async fn publish(&self) -> Result<String> {
        let (bot, number) = (self.bot, self.number);
        let summary = self.summary_comment().await?;
        let mut posted = self.review_comments().await?;
        if summary.is_none() && posted.is_empty() && !is_worth_a_comment(self.report) {
            return Ok("There was nothing to say, so nothing was posted.".to_owned());
        }
        let diff = Diff::new(bot.client.list(&format!("pulls/{number}/files")).await?);
        // Asked last, so that the diff is known to be this head's.
        if self.is_stale().await? {
            return Ok(STALE.to_owned());
        }
        let proposed = summary.as_ref().map_or(&[][..], |summary| &summary.marker.seen);
        let (report, head, blank) = (self.report, self.head, bot.marker(Kind::Finding));
        let planner = Planner { report, head, diff: &diff, posted: &posted, proposed, blank };
        let mut edited = 0;
        for post in &posted {
            let Some(body) = planner.revised(post) else { continue };
            match bot.update(&format!("pulls/comments/{}", post.fields.id), post, &body).await {
                // Deleted since it was listed.
                Err(error) if status_of(&error) == Some(404) => {}
                result => edited += usize::from(result?),
            }
        }
        let Some(added) = self.post_review(planner.new_comments(self.max_comments)).await? else {
            return Ok(STALE.to_owned());
        };
        if added > 0 {
            posted = self.review_comments().await?;
        }
        let said = Said::new(&posted, proposed);
        self.post_summary(summary.as_ref(), &said).await?;
        Ok(format!(
            "Pull request {number}: {} added, {edited} edited, and the summary is up to date.",
            count(added, "review comment")
        ))
    }

    async fn is_stale(&self) -> Result<bool> {
        let pull: Value = self.bot.client.get(&format!("pulls/{}", self.number)).await?;
        Ok(pull["head"]["sha"] != self.head || pull["state"] != "open")
    }

    async fn review_comments(&self) -> Result<Vec<Post>> {
        let path = format!("pulls/{}/comments", self.number);
        self.bot.posts(&path, &[Kind::Finding, Kind::Proposal]).await
    }

    async fn summary_comment(&self) -> Result<Option<Post>> {
        self.bot.first_post(&format!("issues/{}/comments", self.number), Kind::Summary).await
    }

    /// How many comments were posted, or None if the head moved meanwhile.
    ///
    /// GitHub refuses a whole review for one bad anchor and does not say which. The findings are
    /// then tried alone; whatever gets no comment is given in full in the summary.
    async fn post_review(&self, mut comments: Vec<NewComment>) -> Result<Option<usize>> {
        while !comments.is_empty() {
            match self.send_review(&comments).await {
                Ok(()) => break,
                Err(error) if status_of(&error) == Some(422) => tracing::warn!("{error:#}"),
                Err(error) => return Err(error),
            }
            if self.is_stale().await? {
                return Ok(None);
            }
            let has_proposals = comments.iter().any(|new| new.marker.kind == Kind::Proposal);
            comments.retain(|new| has_proposals && new.marker.kind == Kind::Finding);
        }
        Ok(Some(comments.len()))
    }

    async fn send_review(&self, comments: &[NewComment]) -> Result<()> {
        let encode = |new: &NewComment| {
            let body = new.marker.before(&new.text);
            json!({"path": new.path, "line": new.line, "side": "RIGHT", "body": body})
        };
        let news = [(Kind::Finding, "new finding"), (Kind::Proposal, "proposed contract")];
        let news: Vec<String> = (news.into_iter())
            .map(|(kind, noun)| (comments.iter().filter(|c| c.marker.kind == kind).count(), noun))
            .filter(|(number, _)| *number > 0)
            .map(|(number, noun)| count(number, noun))
            .collect();
        // Never REQUEST_CHANGES, which would outlast the fix. The job's status is the gate.
        let review = json!({
            "commit_id": self.head,
            "event": "COMMENT",
            "body": format!("contractgate: {}. {}", news.join(", "), wording::verdict(self.report)),
            "comments": comments.iter().map(encode).collect::<Vec<_>>(),
        });
        let exists = async || {
            let posted = self.review_comments().await?;
            Ok(posted.iter().any(|post| post.marker.key == comments[0].marker.key))
        };
        self.bot.client.create(&format!("pulls/{}/reviews", self.number), &review, exists).await
    }

    async fn post_summary(&self, earlier: Option<&Post>, said: &Said<'_>) -> Result<()> {
        let marker = Marker { seen: said.proposed.clone(), ..self.bot.marker(Kind::Summary) };
        let text = markdown::summary(self.report, said, LONGEST_TEXT);
        let body = marker.before(&format!("{text}\n{}", self.footer));
        if let Some(post) = earlier {
            let path = format!("issues/comments/{}", post.fields.id);
            return self.bot.update(&path, post, &body).await.map(drop);
        }
        let exists = async || Ok(self.summary_comment().await?.is_some());
        let path = format!("issues/{}/comments", self.number);
        self.bot.client.create(&path, &json!({"body": body}), exists).await
    }
}

/// Code that could not be checked is: otherwise the green check would vouch for it.
fn is_worth_a_comment(report: &Report) -> bool {
    let has = |outcome| !report.functions_with(outcome).is_empty();
    !report.ranked_findings().is_empty() || has(Outcome::Proposed) || has(Outcome::NotChecked)
}

/// What has been said in review comments.
struct Said<'a> {
    posted: &'a [Post],
    /// Kept in the summary's marker, so that a deleted proposal is not made again.
    proposed: Vec<String>,
}

impl<'a> Said<'a> {
    fn new(posted: &'a [Post], remembered: &[String]) -> Said<'a> {
        let mut proposed = remembered.to_vec();
        for post in posted.iter().filter(|post| post.marker.kind == Kind::Proposal) {
            if !proposed.contains(&post.marker.key) && proposed.len() < MOST_KEYS {
                proposed.push(post.marker.key.clone());
            }
        }
        Said { posted, proposed }
    }
}

impl markdown::Comments for Said<'_> {
    fn link_to(&self, finding: &Finding) -> Option<&str> {
        let key = finding_key(finding);
        let post = self.posted.iter().find(|post| post.marker.key == key)?;
        Some(&post.fields.html_url)
    }

    fn has_proposed(&self, function: &FunctionReport) -> bool {
        self.proposed.contains(&proposal_key(function))
    }
}
