//! Fetching what a shallow or partial clone lacks.
//!
//! This goes through the `git` program, which knows the user's credentials and proxies.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};
use git2::{Oid, Repository};

pub(super) const HOW_TO_DEEPEN: &str =
    "run `git fetch --unshallow`, or give actions/checkout `fetch-depth: 0`";

/// `origin`, or else the first remote.
pub(super) fn name(git: &Repository) -> Result<String> {
    let remotes = git.remotes()?;
    let names: Vec<_> = remotes.iter_bytes().map(String::from_utf8_lossy).collect();
    let chosen = names.iter().find(|name| *name == "origin").or(names.first());
    Ok(chosen.context("the repository has no remote")?.to_string())
}

pub(super) fn fetch(git: &Repository, options: &[&str], wanted: &[String]) -> Result<()> {
    let remote = name(git)?;
    tracing::info!("fetching from {remote}");
    let mut args = vec!["fetch", "--quiet", "--no-tags", "--recurse-submodules=no"];
    args.extend(["--no-write-fetch-head", "--no-auto-gc"]);
    args.extend(options);
    args.extend(["--", &remote]);
    args.extend(wanted.iter().map(String::as_str));
    run(git, &args).map(drop)
}

/// Fetches one commit or branch, without turning a full clone into a shallow one.
pub(super) fn fetch_tip(git: &Repository, wanted: String) -> Result<()> {
    fetch(git, if git.is_shallow() { &["--depth=1"] } else { &[] }, &[wanted])
}

pub(super) fn fetch_commit(git: &Repository, commit: Oid) -> Result<()> {
    fetch_tip(git, commit.to_string())
}

/// Fetches those of the trees and blobs that a partial clone left out.
pub(super) fn require_objects(git: &Repository, objects: &[Oid]) -> Result<()> {
    // A fetch with a filter would turn any other clone into a partial one.
    let Some(remote) = promisor(git) else { return Ok(()) };
    let database = git.odb()?;
    let missing = objects.iter().filter(|id| !database.exists(**id));
    let missing: Vec<String> = missing.map(Oid::to_string).collect();
    for batch in missing.chunks(1000) {
        // Negotiation would conclude that a clone with the commits has their files too.
        let mut args = vec!["-c", "fetch.negotiationAlgorithm=noop", "fetch", "--quiet"];
        args.extend(["--no-tags", "--no-write-fetch-head", "--recurse-submodules=no"]);
        args.extend(["--no-auto-gc", "--filter=blob:none", "--", &remote]);
        args.extend(batch.iter().map(String::as_str));
        run(git, &args).context(
            "this clone lacks files of the other revision and cannot fetch them (clone without \
             --filter; in actions/checkout, drop `filter` and `sparse-checkout`)",
        )?;
    }
    Ok(())
}

/// The remote that has what a partial clone lacks. None for other clones.
fn promisor(git: &Repository) -> Option<String> {
    let (config, remotes) = (git.config().ok()?, git.remotes().ok()?);
    let mut names = remotes.iter_bytes().map(|name| String::from_utf8_lossy(name).into_owned());
    (names.find(|name| config.get_bool(&format!("remote.{name}.promisor")).unwrap_or(false)))
        .or_else(|| config.get_string("extensions.partialclone").ok())
}

/// The branch that the remote's HEAD names.
pub(super) fn default_branch(git: &Repository) -> Option<String> {
    let remote = name(git).ok()?;
    let answer = run(git, &["ls-remote", "--symref", "--", &remote, "HEAD"]).ok()?;
    let branch = answer.strip_prefix("ref: refs/heads/")?.split('\t').next()?;
    Some(format!("{remote}/{branch}"))
}

fn run(git: &Repository, args: &[&str]) -> Result<String> {
    let output = Command::new("git")
        .args(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"])
        .args(args)
        .current_dir(git.workdir().unwrap_or(git.path()))
        .env("GIT_TERMINAL_PROMPT", "0")
        .env_remove("CONTRACTGATE_MODEL_KEY")
        .stdin(Stdio::null())
        .output()
        .context("cannot run git")?;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        let cause = errors.lines().find(|line| !line.starts_with("warning:"));
        bail!("git says \"{}\"", cause.unwrap_or("nothing"));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
