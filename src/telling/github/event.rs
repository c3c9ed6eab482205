//! The event that started an Actions job, cut down to what we use.

use std::env;

use anyhow::{Context, Result, bail};
use serde_json::Value;

use crate::services::repo::Repo;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Event {
    /// Such as `pull_request`.
    pub name: String,
    /// The commit to compare with. None means the default branch. A pull request's can be stale.
    pub base: Option<String>,
    /// The branch that a pull request is for.
    pub base_branch: Option<String>,
    /// The pull request was edited, and its merge commit may still be one for its old base.
    pub is_edit: bool,
    /// The pull request's. None where there is none, as in a merge queue or a push.
    pub title: Option<String>,
    /// The commit under review. In a pull request it is not the merge commit that is checked out.
    pub head: Option<String>,
    /// None where the event cannot carry labels: a merge queue, a push.
    pub labels: Option<Vec<String>>,
    pub pull_request: Option<u64>,
    pub default_branch: Option<String>,
    /// Under `workflow_run`, the run that ended, if it ran code that nobody has reviewed.
    pub upstream: Option<UpstreamRun>,
    is_privileged: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct UpstreamRun {
    pub event: String,
    /// `owner/name` of the repository that holds the code: a fork, or this one.
    pub repository: String,
    pub branch: String,
}

impl Event {
    /// None outside GitHub Actions.
    pub fn from_env() -> Result<Option<Event>> {
        let Some(name) = variable("GITHUB_EVENT_NAME") else { return Ok(None) };
        let Some(path) = variable("GITHUB_EVENT_PATH") else {
            return Ok(Some(Event::of(&name, &Value::Null)));
        };
        let advice = || format!("cannot read the event in {path}; mend or unset GITHUB_EVENT_PATH");
        let bytes = std::fs::read(&path).with_context(advice)?;
        Ok(Some(Event::of(&name, &serde_json::from_slice(&bytes).with_context(advice)?)))
    }

    /// Fails where building would run a stranger's code with this repository's secrets.
    pub fn ensure_may_build(&self) -> Result<()> {
        if self.is_privileged {
            bail!(
                "refusing to build under {}, which would run a fork's code with this repository's \
                 secrets; use pull_request, and `contractgate init --forks` for comments on forks",
                self.name
            );
        }
        Ok(())
    }

    /// The revision to compare with. For a pull request, the commit that it would be merged with.
    pub fn target(&self, repo: &Repo) -> Option<String> {
        let merged_with = match &repo.parents("HEAD")[..] {
            [target, head] if Some(head) == self.head.as_ref() => Some(target.clone()),
            _ => None,
        };
        let merged_with = merged_with.filter(|_| self.pull_request.is_some());
        let tip = || repo.resolve(&format!("origin/{}", self.base_branch.as_ref()?)).ok();
        let found = if self.is_edit { tip().or(merged_with) } else { merged_with.or_else(tip) };
        found.or(self.base.clone())
    }

    /// Whether the job runs on the default branch, as a scheduled one always does.
    pub fn is_on_default_branch(&self) -> bool {
        let default = self.default_branch.as_ref().map(|name| format!("refs/heads/{name}"));
        self.name == "schedule" || (default.is_some() && variable("GITHUB_REF") == default)
    }

    fn of(name: &str, payload: &Value) -> Event {
        let text = |pointer| payload.pointer(pointer).and_then(Value::as_str).map(str::to_owned);
        // A branch that was just made or deleted has zeros for the commit it lacks.
        let commit = |pointer| text(pointer).filter(|id| id.bytes().any(|digit| digit != b'0'));
        let mut event = Event {
            name: name.to_owned(),
            default_branch: text("/repository/default_branch"),
            is_privileged: name == "pull_request_target",
            ..Event::default()
        };
        match name {
            _ if payload["pull_request"].is_object() => {
                event.base = commit("/pull_request/base/sha");
                event.base_branch = text("/pull_request/base/ref");
                event.is_edit = payload["action"] == "edited";
                event.title = text("/pull_request/title");
                event.head = commit("/pull_request/head/sha");
                event.pull_request = payload["pull_request"]["number"].as_u64();
                let labels = payload["pull_request"]["labels"].as_array().into_iter().flatten();
                let names = labels.filter_map(|label| label["name"].as_str());
                event.labels = Some(names.map(str::to_owned).collect());
            }
            "merge_group" => {
                event.base = commit("/merge_group/base_sha");
                event.head = commit("/merge_group/head_sha");
            }
            "push" => {
                // Any other branch is judged whole, against the default branch. After a forced
                // push the old tip is in no clone.
                let default =
                    event.default_branch.as_ref().map(|name| format!("refs/heads/{name}"));
                if text("/ref") == default && payload["forced"] != true {
                    event.base = commit("/before");
                }
                // For an annotated tag, `after` is the tag and not its commit.
                event.head = commit("/head_commit/id").or_else(|| commit("/after"));
            }
            "workflow_run" => {
                let repository = text("/workflow_run/head_repository/full_name");
                event.is_privileged =
                    repository.is_none() || repository != text("/repository/full_name");
                event.head = commit("/workflow_run/head_sha");
                let run = UpstreamRun {
                    event: text("/workflow_run/event").unwrap_or_default(),
                    repository: repository.unwrap_or_default(),
                    branch: text("/workflow_run/head_branch").unwrap_or_default(),
                };
                let is_unreviewed = event.is_privileged || run.event.starts_with("pull_request");
                event.upstream = is_unreviewed.then_some(run);
            }
            _ => {}
        }
        event
    }
}

/// An environment variable that is set and not empty: Actions passes absent values as empty ones.
pub fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn revisions(name: &str, payload: Value) -> String {
        let event = Event::of(name, &payload);
        format!("{}..{}", event.base.unwrap_or_default(), event.head.unwrap_or_default())
    }

    #[test]
    fn each_event_gives_its_revisions() {
        let pull = json!({"pull_request": {"base": {"sha": "a1"}, "head": {"sha": "b2"}}});
        assert_eq!(revisions("pull_request", pull), "a1..b2");
        let group = json!({"merge_group": {"base_sha": "a1", "head_sha": "b2"}});
        assert_eq!(revisions("merge_group", group), "a1..b2");
        assert_eq!(revisions("schedule", json!({"schedule": "0 3 * * *"})), "..");
        let push = |branch: &str, before: &str, forced: bool| {
            let payload = json!({"ref": format!("refs/heads/{branch}"), "before": before,
                "after": "b2", "forced": forced, "repository": {"default_branch": "trunk"}});
            revisions("push", payload)
        };
        assert_eq!(push("trunk", "a1", false), "a1..b2");
        assert_eq!(push("trunk", "0000", false), "..b2");
        assert_eq!(push("trunk", "a1", true), "..b2");
        assert_eq!(push("topic", "a1", false), "..b2");
    }

    #[test]
    fn only_a_pull_request_has_labels_and_a_title() {
        let pull =
            json!({"pull_request": {"number": 7, "title": "perf: x", "labels": [{"name": "api"}]}});
        let event = Event::of("pull_request", &pull);
        assert_eq!(event.title.as_deref(), Some("perf: x"));
        assert_eq!((event.pull_request, event.labels), (Some(7), Some(vec!["api".to_owned()])));
        assert_eq!(Event::of("merge_group", &json!({})).labels, None);
    }

    #[test]
    fn a_pull_request_is_compared_with_what_it_is_merged_into_and_not_a_stale_base() {
        let origin = crate::services::repo::scratch::Scratch::new(&[("a", "")]);
        let (stale, head) = (origin.git("rev-parse HEAD"), origin.commit());
        origin.git(&format!("checkout -q -b release {stale}"));
        origin.write("b", "");
        let (merged_with, tip) = (origin.commit(), origin.commit());
        let clone = origin.cloned("");
        let target = |action: &str, branch: &str| {
            let pull =
                json!({"number": 1, "base": {"sha": stale, "ref": branch}, "head": {"sha": head}});
            let event = Event::of("pull_request", &json!({"action": action, "pull_request": pull}));
            event.target(&clone.repo()).unwrap()
        };
        assert_eq!([target("opened", "release"), target("opened", "gone")], [&*tip, &*stale]);
        clone.git(&format!("checkout -q {merged_with}"));
        clone.git(&format!("merge -q --no-edit {head}"));
        assert_eq!([target("opened", "release"), target("edited", "release")], [merged_with, tip]);
    }

    #[test]
    fn privileged_events_build_no_fork() {
        let may_build = |name, payload| Event::of(name, &payload).ensure_may_build().is_ok();
        let run = |source: &str| {
            json!({"repository": {"full_name": "o/r"},
                "workflow_run": {"head_repository": {"full_name": source}}})
        };
        assert!(may_build("pull_request", Value::Null));
        assert!(may_build("workflow_run", run("o/r")));
        assert!(!may_build("pull_request_target", Value::Null));
        assert!(!may_build("workflow_run", run("fork/r")));
        assert!(!may_build("workflow_run", Value::Null));
    }
}
