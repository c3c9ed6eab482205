//! Keeps one issue up to date with the last sweep of the default branch.

use anyhow::{Context, Result};
use serde_json::json;

use super::marker::{Kind, MOST_KEYS, Marker, finding_key};
use super::posts::{Bot, LONGEST_TEXT, Post};
use crate::telling::report::markdown;
use crate::telling::report::outcome::Outcome;
use crate::vocabulary::findings::Report;

const LABEL: &str = "contractgate";
const FOOTER: &str = "<sub>Each sweep rewrites this issue. If you close it, only a new finding \
                      opens it again.</sub>";

/// Says what it did.
pub async fn publish(bot: &Bot, report: &Report, category: &str) -> Result<String> {
    update(bot, report, category)
        .await
        .context("cannot update the tracking issue, which needs `issues: write` and issues enabled")
}

async fn update(bot: &Bot, report: &Report, category: &str) -> Result<String> {
    let earlier = find(bot).await?;
    let known = earlier.as_ref().map_or(&[][..], |issue| &issue.marker.seen);
    let mut seen: Vec<String> =
        report.ranked_findings().into_iter().take(MOST_KEYS).map(finding_key).collect();
    let has_new_finding = seen.iter().any(|key| !known.contains(key));
    let is_partial = !report.run.missing_shards.is_empty()
        || !report.functions_with(Outcome::NotChecked).is_empty();
    let has_news = is_partial || !seen.is_empty() || !report.proposals().is_empty();
    if !report.run.missing_shards.is_empty() {
        // The findings of a lost shard are not new when it comes back.
        let unseen: Vec<String> = known.iter().filter(|key| !seen.contains(key)).cloned().collect();
        seen.extend(unseen);
        seen.truncate(MOST_KEYS);
    }
    let text = markdown::summary(report, &markdown::NoComments, LONGEST_TEXT);
    let marker = Marker { seen, ..bot.marker(Kind::TrackingIssue) };
    let body = marker.before(&format!("{text}\n{FOOTER}"));

    let Some(issue) = earlier else {
        if !has_news {
            return Ok("There was nothing to say, so no issue was opened.".to_owned());
        }
        let title = format!("contractgate: findings and contracts {category}");
        let issue = json!({"title": title.trim_end(), "body": body, "labels": [LABEL]});
        bot.client.create("issues", &issue, async || Ok(find(bot).await?.is_some())).await?;
        return Ok("Opened the tracking issue.".to_owned());
    };
    let is_open = if issue.is_open() { has_news } else { has_new_finding };
    let state = if is_open { "open" } else { "closed" };
    let number = issue.fields.number;
    if is_open != issue.is_open() || !issue.says(&body) {
        bot.client
            .edit(&format!("issues/{number}"), &json!({"body": body, "state": state}))
            .await?;
    }
    Ok(format!("Tracking issue {number} is up to date, and {state}."))
}

/// By its label, which is one request; else among all open issues, in case the label is gone.
async fn find(bot: &Bot) -> Result<Option<Post>> {
    let labelled = format!("issues?state=all&labels={LABEL}");
    match bot.first_post(&labelled, Kind::TrackingIssue).await? {
        None => bot.first_post("issues?state=open", Kind::TrackingIssue).await,
        found => Ok(found),
    }
}
