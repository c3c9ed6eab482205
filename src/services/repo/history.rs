//! Naming commits and finding where two of them part, deepening a shallow clone as needed.

use std::collections::HashSet;

use anyhow::{Context, Result, anyhow, bail};
use git2::{Oid, Repository};

use super::{Repo, remote};

/// Most pull requests are close to their base, and the whole history can be large.
const DEEPENINGS: [&str; 3] = ["--deepen=64", "--deepen=1024", "--unshallow"];
const USUAL_DEFAULT_BRANCHES: [&str; 4] = ["main", "master", "trunk", "develop"];

impl Repo {
    /// The full hash of the commit that a revision names, fetched if the clone lacks it.
    pub fn resolve(&self, revision: &str) -> Result<String> {
        Ok(self.commit_id(revision)?.to_string())
    }

    /// The full hash of the commit at which the two revisions part.
    pub fn merge_base(&self, base: &str, head: &str) -> Result<String> {
        let tips = [self.commit_id(base)?, self.commit_id(head)?];
        let mut steps = DEEPENINGS.into_iter();
        loop {
            let git = self.git()?;
            let found = git.merge_base(tips[0], tips[1]).ok();
            if !git.is_shallow() {
                return found.map(|id| id.to_string()).with_context(|| {
                    format!("{base} and {head} share no history; name another base with --base")
                });
            }
            if let Some(id) = found.filter(|id| sees_all_since(&git, tips, *id)) {
                return Ok(id.to_string());
            }
            let deepened = (steps.next().context("the remote is shallow too"))
                .and_then(|step| remote::fetch(&git, &[step], &tips.map(|id| id.to_string())));
            match (deepened, found) {
                (Ok(()), _) => {}
                (Err(_), Some(id)) => return Ok(id.to_string()),
                (Err(error), None) => bail!(
                    "this shallow clone lacks the merge base of {base} and {head}, and deepening \
                     it failed ({error:#}); {}",
                    remote::HOW_TO_DEEPEN
                ),
            }
        }
    }

    /// The subject of each commit that head has and base does not, merges apart.
    pub fn subjects(&self, base: &str, head: &str) -> Result<Vec<String>> {
        let git = self.git()?;
        let mut walk = git.revwalk()?;
        walk.push_range(&format!("{base}..{head}"))?;
        let commits = walk.map(|id| git.find_commit(id?)).collect::<Result<Vec<_>, _>>()?;
        let subject = |it: &git2::Commit| {
            String::from_utf8_lossy(it.summary_bytes().unwrap_or_default()).into_owned()
        };
        Ok(commits.iter().filter(|it| it.parent_count() < 2).map(subject).collect())
    }

    /// A revision that names the default branch, such as `origin/main`.
    pub fn default_branch(&self) -> Result<String> {
        let git = self.git()?;
        let remote = remote::name(&git).unwrap_or_else(|_| "origin".to_owned());
        let pointer = git.find_reference(&format!("refs/remotes/{remote}/HEAD"));
        let stated = pointer.and_then(|pointer| Ok(pointer.resolve()?.shorthand()?.to_owned()));
        let mut usual = USUAL_DEFAULT_BRANCHES
            .into_iter()
            .flat_map(|name| [format!("{remote}/{name}"), name.to_owned()]);
        (stated.ok())
            .or_else(|| usual.find(|name| git.revparse_single(name).is_ok()))
            .or_else(|| remote::default_branch(&git))
            .context("cannot tell which is the default branch; name the base with --base REV")
    }

    pub(super) fn commit_id(&self, revision: &str) -> Result<Oid> {
        let git = self.git()?;
        if let Some(id) = look_up(&git, revision) {
            return Ok(id);
        }
        let name = &revision[..revision.find(['~', '^']).unwrap_or(revision.len())];
        let is_hash = name.len() == 40 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        let can_fetch = git.is_shallow() || (is_hash && remote::name(&git).is_ok());
        if !can_fetch {
            bail!(
                "unknown revision `{revision}`; name a branch or commit, or `git fetch` it first"
            );
        }
        let fix = if git.is_shallow() { remote::HOW_TO_DEEPEN } else { "run `git fetch`" };
        self.fetch_revision(revision, name, is_hash).map_err(|error| {
            anyhow!(
                "unknown revision `{revision}`, and fetching it failed ({error:#}); check the \
                 name, or {fix}"
            )
        })
    }

    /// `name` is the revision without any `~` or `^` steps.
    fn fetch_revision(&self, revision: &str, name: &str, is_hash: bool) -> Result<Oid> {
        let git = self.git()?;
        if look_up(&git, name).is_none() {
            let remote = remote::name(&git)?;
            let branch = name.strip_prefix(&format!("{remote}/")).unwrap_or(name);
            let wanted = match is_hash {
                true => name.to_owned(),
                false => format!("+{branch}:refs/remotes/{remote}/{branch}"),
            };
            remote::fetch_tip(&git, wanted)?;
        }
        let tip = look_up(&self.git()?, name).context("the remote does not have it")?;
        let mut steps = DEEPENINGS.into_iter();
        loop {
            let git = self.git()?;
            if let Some(id) = look_up(&git, revision) {
                return Ok(id);
            }
            let step = steps.next().filter(|_| git.is_shallow());
            remote::fetch(&git, &[step.context("history is not that long")?], &[tip.to_string()])?;
        }
    }
}

/// A checkout in CI seldom has local branches, so `main` also stands for `origin/main`.
fn look_up(git: &Repository, revision: &str) -> Option<Oid> {
    let find = |name: &str| Some(git.revparse_single(name).ok()?.peel_to_commit().ok()?.id());
    find(revision).or_else(|| find(&format!("{}/{revision}", remote::name(git).ok()?)))
}

/// Whether no history is cut off between the tips and `ancestor`. A later common ancestor could
/// hide behind such a cut.
fn sees_all_since(git: &Repository, tips: [Oid; 2], ancestor: Oid) -> bool {
    let cuts = std::fs::read_to_string(git.commondir().join("shallow")).unwrap_or_default();
    let cuts: HashSet<&str> = cuts.lines().collect();
    let walk = || -> Result<bool, git2::Error> {
        let mut commits = git.revwalk()?;
        commits.push(tips[0])?;
        commits.push(tips[1])?;
        commits.hide(ancestor)?;
        Ok(commits.all(|id| id.is_ok_and(|id| !cuts.contains(id.to_string().as_str()))))
    };
    tips.contains(&ancestor) || walk().unwrap_or(false)
}
