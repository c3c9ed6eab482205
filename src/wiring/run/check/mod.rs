//! `check`: what a change did to the functions that it reaches.
//!
//! The stages run in the order of their worth, since one deadline covers them all: accepted
//! contracts, comparisons with base, inferred contracts, and last, proposals.

mod compare;
mod contracts;
mod proposals;
mod worklist;

use std::collections::BTreeSet;
use std::convert::Infallible;

use anyhow::Result;

use self::worklist::Worklist;
use super::{Context, subject};
use crate::reading::impact::{self, Impact};
use crate::running::build::precompile::precompiled_unit;
use crate::running::unit::Unit;
use crate::services::config::{self, Config};
use crate::services::repo::{FileChange, Repo, Tree};
use crate::thinking::gate::Label;
use crate::thinking::gate::case::{Case, Comparison};
use crate::vocabulary::english::count;
use crate::vocabulary::english::listed;
use crate::vocabulary::findings::Report;
use crate::vocabulary::source;

/// A change, and all that can be said of it without a compiler.
pub struct Change {
    /// The merge base.
    pub base: Tree,
    pub head: Tree,
    /// That of the base branch, so that a change cannot switch off its own gate.
    pub config: Config,
    files: Vec<FileChange>,
    impact: Impact,
    /// Contracts in changed files that belong to no function.
    strays: Vec<Case>,
}

impl Change {
    /// With no `head`, the working tree.
    pub fn between(repo: &Repo, base: &str, head: Option<&str>) -> Result<Change> {
        let fork_point = repo.merge_base(base, head.unwrap_or("HEAD"))?;
        let head = head.map_or_else(|| repo.working_tree(), |head| repo.tree_at(head))?;
        let tip = repo.resolve(base)?;
        let base = repo.tree_at(&fork_point)?;
        let config = match tip == fork_point {
            true => Config::load(&base),
            false => Config::load(&repo.tree_at(&tip)?),
        };
        let config = config.map_err(|error| error.context("in the base revision"))?;
        let files = repo.changes(&base, &head);
        let targets = files.iter().filter_map(|file| file.new.as_ref());
        for path in targets.filter(|path| source::is_cpp(path) && config.is_target(path)) {
            head.ensure_within_limit(path)?;
        }
        let mut change =
            Change { base, head, config, files, impact: Impact::default(), strays: Vec::new() };
        if change.paths().any(source::is_cpp) {
            change.impact =
                impact::affected(&change.base, &change.head, &change.files, &change.config);
            change.strays = change.find_strays();
        }
        Ok(change)
    }

    /// The report of a change that leaves nothing to run, saying why.
    pub fn pass(&self) -> Option<Report> {
        let has_functions = self.impact.functions.iter().any(|function| function.head.is_some());
        if has_functions || !self.impact.unplaced.is_empty() || !self.strays.is_empty() {
            return None;
        }
        let sources: Vec<&str> = self.paths().filter(|path| source::is_cpp(path)).collect();
        let why = if self.files.is_empty() {
            "Head does not differ from the merge base. To compare with another revision, give --base.".to_owned()
        } else if sources.is_empty() {
            format!("No C++ changed: the change touches {}.", count(self.files.len(), "other file"))
        } else if !sources.iter().any(|path| self.config.is_target(path)) {
            "The C++ that changed is test, vendored or excluded code, and nothing else was seen to use it.".to_owned()
        } else {
            "No function is affected: the change is to comments, layout or code that nothing uses."
                .to_owned()
        };
        Some(Report { notes: [vec![why], self.notes()].concat(), ..Report::default() })
    }

    fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().flat_map(|file| file.old.iter().chain(&file.new)).map(String::as_str)
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.impact.notes.clone();
        let stem = config::FILE_NAME.trim_end_matches("yml");
        if self.paths().any(|path| path.starts_with(stem) && path.ends_with("ml")) {
            notes.push(match Config::load(&self.head) {
                Ok(_) => {
                    "The change edits the config, which takes effect once it is merged.".into()
                }
                Err(error) => format!("Once merged, this config will stop every check: {error:#}."),
            });
        }
        notes
    }

    fn find_strays(&self) -> Vec<Case> {
        let has_contracts = |path: &&String| {
            source::is_cpp(path) && self.head.text(path).is_ok_and(|text| text.contains("ensures:"))
        };
        let changed = self.files.iter().filter_map(|file| file.new.as_ref());
        let changed: Vec<&String> = changed.filter(has_contracts).collect();
        let strays_of = |tree: &Tree| {
            let strays = impact::contracted(tree, &self.config).strays.into_iter();
            strays.map(|(file, line)| subject::stray(tree, &file, line)).collect::<Vec<Case>>()
        };
        let mut strays = if changed.is_empty() { Vec::new() } else { strays_of(&self.head) };
        strays.retain(|stray| changed.contains(&&stray.row.file));
        let old = if strays.is_empty() { Vec::new() } else { strays_of(&self.base) };
        for stray in &mut strays {
            let is_same = |old: &&Case| old.row.signature == stray.row.signature;
            if let Some(accepted) = &mut stray.accepted {
                accepted.base =
                    old.iter().find(is_same).and_then(|it| it.accepted.clone()).map(Box::new);
            }
        }
        strays
    }
}

pub struct Options {
    /// The pull request's. None where there can be none, as in a merge queue.
    pub labels: Option<Vec<String>>,
    pub proposes: bool,
}

pub async fn run(context: &Context, change: &Change, options: &Options) -> Report {
    let worklist = Worklist::new(context, change);
    tokio::select! {
        biased;
        never = prepare_base(context, change) => match never {},
        report = stages(worklist, options) => report,
    }
}

/// While clang reads the head of a small change, a core is free to read its base.
async fn prepare_base(context: &Context, change: &Change) -> Infallible {
    let edited = change.impact.functions.iter().filter(|it| it.edited && it.head.is_some());
    let files: BTreeSet<&String> = edited.filter_map(|it| Some(&it.base.as_ref()?.file)).collect();
    let tools = &context.tools;
    if files.len() < tools.options.jobs {
        // A run that finds everything in the store compiles nothing, and must stay that quick.
        tools.compiling.notified().await;
        for file in files {
            let Ok(unit) = subject::load(context, &change.base, file).await else { continue };
            let Unit { revision, included, flags, .. } = &*unit;
            _ = precompiled_unit(tools, revision, included, file, flags).await;
        }
    }
    std::future::pending().await
}

async fn stages(mut worklist: Worklist<'_>, options: &Options) -> Report {
    let (context, change) = (worklist.context, worklist.change);
    let with_contracts = worklist.those(|it| it.has_contract || it.contract_edited);
    contracts::accepted(&mut worklist, &with_contracts).await;
    worklist.add_unplaced().await;
    compare::all(&mut worklist).await;
    contracts::on_differences(&mut worklist).await;
    contracts::inferred(&mut worklist).await;
    match options.proposes {
        true => proposals::propose(&mut worklist).await,
        false => proposals::decline(&mut worklist),
    }

    let label = match (&change.config.contract_change_label, &options.labels) {
        (None, _) => Label::NotRequired,
        (Some(name), Some(labels)) if !labels.contains(name) => Label::Missing(name.clone()),
        (Some(_), _) => Label::Given,
    };
    let base = worklist.base_for_replay();
    let mut cases = worklist.cases;
    cases.extend(change.strays.iter().cloned());
    let mut report = context.report(&cases, label, base.as_ref());
    report.notes = change.notes();
    report.notes.extend(uncompared(&cases));
    report
}

/// A function can have a contract and still not have been compared, which its status does not show.
fn uncompared(cases: &[Case]) -> Option<String> {
    let is_uncompared = |case: &&Case| matches!(case.comparison, Some(Comparison::Impossible(_)));
    let mut names: Vec<&str> =
        cases.iter().filter(is_uncompared).map(|it| it.row.name.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    (!names.is_empty()).then(|| format!("Not compared with base: {}.", listed(&names)))
}
