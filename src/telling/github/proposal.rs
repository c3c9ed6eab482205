//! Keeps one pull request open that proposes the strongest new contracts of the last sweep.
//!
//! The commit is made through the API, so the checkout needs no credentials and is not changed.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::PermissionsExt;

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Value, json};

use super::client::status_of;
use super::marker::{Kind, MOST_KEYS, Marker, key_of, proposal_key};
use super::posts::{Bot, LONGEST_TEXT, Post};
use crate::services::repo::{Repo, Tree};
use crate::telling::accept;
use crate::telling::report::markdown;
use crate::vocabulary::digest::Key;
use crate::vocabulary::english::count;
use crate::vocabulary::findings::{FunctionReport, Report};
use crate::vocabulary::{contract, source};

const INTRODUCTION: &str = "These contracts survived fuzzing. They describe what the code does \
    now, so read them: once merged, they fail any change that breaks them. Delete those that you \
    do not want, or close this pull request, and they will not be proposed again.";

pub struct Proposal<'a> {
    pub bot: &'a Bot,
    pub report: &'a Report,
    pub repo: &'a Repo,
    pub category: &'a str,
    pub most: usize,
}

#[derive(Deserialize)]
struct Object {
    sha: String,
}

impl Proposal<'_> {
    /// Says what it did.
    pub async fn publish(&self) -> Result<String> {
        self.update().await.map_err(|error| match status_of(&error) {
            Some(403) => error.context(
                "cannot propose contracts, which needs `contents: write`, `pull-requests: write` \
                 and the setting \"Allow GitHub Actions to create and approve pull requests\"",
            ),
            _ => error,
        })
    }

    async fn update(&self) -> Result<String> {
        let parent = (self.report.run.head.as_deref())
            .context("the sweep ran on uncommitted edits, so no pull request can follow from it")?;
        let (open, closed): (Vec<Post>, Vec<Post>) =
            self.earlier().await?.into_iter().partition(Post::is_open);
        let open = open.first();
        // Someone has committed to the branch, or has rewritten the description and its marker.
        let our_commit = open.and_then(|pull| pull.marker.commit.as_deref());
        let from_branch: Vec<Value> = self.bot.client.list(&self.pulls_from_branch("open")).await?;
        if let Some(pull) = from_branch.iter().find(|it| it["head"]["sha"].as_str() != our_commit) {
            return Ok(format!("Pull request {} was edited, so it is left.", pull["number"]));
        }
        let mut chosen = self.choose(&closed);
        let files = edited_files(&self.repo.tree_at(parent)?, &mut chosen);
        if files.is_empty() {
            if let Some(pull) = open {
                // Nobody declined these, so the marker forgets them.
                let body = self.bot.marker(Kind::PullRequest).before("No longer proposed.");
                let fields = json!({"state": "closed", "body": body});
                self.bot.client.edit(&format!("pulls/{}", pull.fields.number), &fields).await?;
            }
            return Ok("There are no new contracts to propose.".to_owned());
        }
        let key = key_of(&[&Key::of(&files).to_string()]);
        if let Some(pull) = open.filter(|pull| pull.marker.key == key) {
            return Ok(format!("Pull request {} is up to date.", pull.fields.number));
        }
        let title = format!("Accept {}", count(chosen.len(), "contract"));
        let commit = self.commit(parent, &title, &files).await?;
        self.move_branch(&commit).await?;
        let seen = chosen.iter().copied().map(proposal_key).collect();
        let marker =
            Marker { key, seen, commit: Some(commit), ..self.bot.marker(Kind::PullRequest) };
        let listed: Vec<String> = chosen.into_iter().map(markdown::with_contract).collect();
        let body = marker
            .before(&format!("{INTRODUCTION}\n\n{}", markdown::fit(&listed, LONGEST_TEXT - 1000)));
        self.describe(open, &title, &body).await
    }

    fn branch(&self) -> String {
        let suffix = format!("-{}", key_of(&[self.category]));
        format!("contractgate/contracts{}", if self.category.is_empty() { "" } else { &suffix })
    }

    fn pulls_from_branch(&self, state: &str) -> String {
        let owner = self.bot.client.repository.split('/').next().unwrap_or_default();
        format!("pulls?state={state}&head={owner}:{}", self.branch())
    }

    async fn earlier(&self) -> Result<Vec<Post>> {
        self.bot.posts(&self.pulls_from_branch("all"), &[Kind::PullRequest]).await
    }

    /// Whatever a closed pull request held was merged or declined.
    fn choose(&self, closed: &[Post]) -> Vec<&FunctionReport> {
        let mut places = BTreeSet::new();
        (self.report.proposals().into_iter())
            .filter(|function| !self.report.has_crash_in(function))
            .filter(|function| {
                let key = proposal_key(function);
                !closed.iter().any(|pull| pull.marker.seen.contains(&key))
            })
            .filter(|function| places.insert((&function.file, function.line)))
            .take(self.most.min(MOST_KEYS))
            .collect()
    }

    /// Git objects are named by their content, so making one twice does no harm.
    async fn commit(&self, parent: &str, message: &str, files: &Files) -> Result<String> {
        let client = &self.bot.client;
        let mut entries = Vec::new();
        for (path, bytes) in files {
            let blob = json!({"encoding": "base64", "content": BASE64_STANDARD.encode(bytes)});
            let blob: Object = client.post("git/blobs", &blob).await?;
            let is_executable = (self.repo.root().join(path).metadata())
                .is_ok_and(|metadata| metadata.permissions().mode() & 0o100 != 0);
            let mode = if is_executable { "100755" } else { "100644" };
            entries.push(json!({"path": path, "mode": mode, "type": "blob", "sha": blob.sha}));
        }
        let base: Value =
            client.get(&format!("git/commits/{}", self.repo.resolve(parent)?)).await?;
        let tree = json!({"base_tree": base["tree"]["sha"], "tree": entries});
        let tree: Object = client.post("git/trees", &tree).await?;
        let commit = json!({"message": message, "tree": tree.sha, "parents": [parent]});
        Ok(client.post::<Object>("git/commits", &commit).await?.sha)
    }

    async fn move_branch(&self, commit: &str) -> Result<()> {
        let (client, branch) = (&self.bot.client, self.branch());
        let reference = json!({"ref": format!("refs/heads/{branch}"), "sha": commit});
        match client.post::<Value>("git/refs", &reference).await {
            // It exists already.
            Err(error) if status_of(&error) == Some(422) => {
                let target = json!({"sha": commit, "force": true});
                client.edit(&format!("git/refs/heads/{branch}"), &target).await
            }
            result => result.map(drop),
        }
    }

    async fn describe(&self, open: Option<&Post>, title: &str, body: &str) -> Result<String> {
        let client = &self.bot.client;
        if let Some(number) = open.map(|pull| pull.fields.number) {
            client.edit(&format!("pulls/{number}"), &json!({"title": title, "body": body})).await?;
            return Ok(format!("Updated pull request {number}: {title}."));
        }
        let base = client.get::<Value>("").await?["default_branch"].take();
        let pull = json!({"title": title, "body": body, "head": self.branch(), "base": base});
        let exists = async || Ok(self.earlier().await?.iter().any(Post::is_open));
        client.create("pulls", &pull, exists).await?;
        Ok(format!("Opened a pull request: {title}."))
    }
}

type Files = BTreeMap<String, Vec<u8>>;

/// The files with the contracts written in, each in its own encoding. A function whose contract
/// cannot be written is taken off the list.
fn edited_files(tree: &Tree, functions: &mut Vec<&FunctionReport>) -> Files {
    // From the bottom up, so that each insertion leaves the next one's line where it was.
    functions.sort_by_key(|function| std::cmp::Reverse((&function.file, function.line)));
    let mut files = Files::new();
    functions.retain(|function| {
        let path = &function.file;
        let before = files.get(path).cloned().map_or_else(|| tree.bytes(path), Ok);
        let after = before.and_then(|bytes| with_contract(&bytes, function));
        (after.map(|bytes| files.insert(path.clone(), bytes)))
            .inspect_err(|error| tracing::warn!("{} is not proposed: {error:#}", function.name))
            .is_ok()
    });
    functions.reverse();
    files
}

fn with_contract(bytes: &[u8], function: &FunctionReport) -> Result<Vec<u8>> {
    let comment: String = function.clauses().iter().map(|it| format!("// {it}\n")).collect();
    let contract = contract::in_comment(&comment, 1).and_then(Result::ok);
    let contract = contract.context("its contract does not parse")?;
    let decoded = source::decode(bytes);
    decoded.encode(&accept::edit::insert(&decoded.text, function.line, &contract)?)
}
