//! Judging what would be merged: the target branch against itself with the change merged in.
//!
//! So the target's contracts and callers apply, however old the branch is. A report still speaks
//! of the head's own lines, which are the ones that a review shows.

use std::sync::LazyLock;

use anyhow::Result;
use regex::{Captures, Regex};
use serde_json::Value;

use crate::running::build::Tools;
use crate::running::build::project::inputs;
use crate::services::repo::{Conflict, Merge, Repo, Tree};
use crate::services::store::{Store, Table};
use crate::vocabulary::digest::Key;
use crate::vocabulary::findings::Report;
use crate::vocabulary::source;

/// None if the target has changed nothing that is built since `fork`, the merge base.
pub fn with(
    repo: &Repo,
    fork: &Tree,
    target: &Tree,
    head: &Tree,
) -> Result<Option<Result<Merge, Conflict>>> {
    let changes = repo.changes(fork, target);
    let paths = || changes.iter().flat_map(|it| it.old.iter().chain(&it.new)).map(String::as_str);
    let matters = paths().any(source::is_compiled) || !inputs::among(target, paths()).is_empty();
    matters.then(|| repo.merge(fork, target, head)).transpose()
}

fn key(id: &str) -> Key {
    Key::of(&("target", id))
}

/// Keeps for `replay` each finding's base commit, and whether its code was merged with that.
pub fn remember(store: &Store, report: &Report, base: &Tree, is_merged: bool) {
    for finding in &report.findings {
        store.put(Table::Findings, &key(&finding.id), &(base.commit(), is_merged));
    }
}

/// Readies the builds of a finding's revisions, and merges the working tree as its code was.
pub async fn recall(tools: &Tools, repo: &Repo, working: &Tree, id: &str) -> Option<Merge> {
    let (commit, is_merged): (String, bool) = tools.store.get(Table::Findings, &key(id))?;
    let base = repo.tree_at(&commit).ok()?;
    tools.project.prepare(&base).await;
    let fork = repo.tree_at(&repo.merge_base(&commit, "HEAD").ok().filter(|_| is_merged)?).ok()?;
    let merge = with(repo, &fork, &base, working).ok()??.ok()?;
    tools.project.prepare(&merge.tree).await;
    Some(merge)
}

/// Moves every place that the report names from the merge to the head.
pub fn in_head(report: Report, merge: &Merge) -> Result<Report> {
    let mut value = serde_json::to_value(report)?;
    move_places(&mut value, merge);
    let mut report: Report = serde_json::from_value(value)?;
    for hunk in &mut report.diff {
        for line in hunk.lines.iter_mut().filter_map(|(_, new, _)| new.as_mut()) {
            *line = merge.in_head(&hunk.file, *line).1;
        }
    }
    Ok(report)
}

fn move_places(value: &mut Value, merge: &Merge) {
    static PLACE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"([\w./+-]+\.\w+):(\d{1,9})\b").expect("the pattern is valid")
    });
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| move_places(item, merge)),
        Value::Object(fields) if fields.get("side").is_none_or(|side| side != "base") => {
            let line = fields.get("line").and_then(Value::as_u64);
            if let Some((file, line)) = fields.get("file").and_then(Value::as_str).zip(line) {
                let (file, line) = merge.in_head(file, line as u32);
                fields.extend([("file".into(), file.into()), ("line".into(), line.into())]);
            }
            // These quote code, or tell of base.
            let quoted = ["base", "diff", "input", "reproducer", "source"];
            let told = fields.iter_mut().filter(|(name, _)| !quoted.contains(&name.as_str()));
            told.for_each(|(_, field)| move_places(field, merge));
        }
        Value::String(text) => {
            let moved = PLACE.replace_all(text, |found: &Captures| match found[2].parse() {
                Ok(line) if merge.tree.contains(&found[1]) => {
                    let (file, line) = merge.in_head(&found[1], line);
                    format!("{file}:{line}")
                }
                _ => found[0].to_owned(),
            });
            *text = moved.into_owned();
        }
        _ => {}
    }
}
