//! A change, and all that can be said of it without a compiler.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::Result;
use similar::TextDiff;

use crate::reading::impact::{self, Built, Impact};
use crate::running::build::diagnostics::NO_MODULES;
use crate::running::build::project::{Difference, Project, inputs};
use crate::services::config::{self, Config};
use crate::services::repo::{Conflict, FileChange, Merge, Repo, Tree};
use crate::thinking::gate::case::Case;
use crate::thinking::gate::lines::{self, Coverage};
use crate::vocabulary::english::{count, listed};
use crate::vocabulary::findings::{Hunk, Report};
use crate::vocabulary::source;
use crate::wiring::run::{merged, subject};

/// A report holds no more of the diff than this.
const MOST_DIFF_LINES: usize = 5000;

pub struct Change {
    /// The target branch and what merging the change into it gives, or where that would be no
    /// different, the merge base and the head.
    pub base: Tree,
    pub head: Tree,
    pub merge_base: String,
    pub merge: Option<Merge>,
    conflict: Option<Conflict>,
    /// The changed files that the build reads, once it is known that they alter nothing.
    idle_inputs: Vec<String>,
    /// That of the base branch, so that a change cannot switch off its own gate.
    pub config: Config,
    pub(super) files: Vec<FileChange>,
    pub(super) impact: Impact,
    /// Contracts in changed files that belong to no function.
    pub(super) strays: Vec<Case>,
    pub(super) documents: OnceCell<Rc<Vec<Vec<u8>>>>,
    diff: OnceCell<Vec<Hunk>>,
}

impl Change {
    /// With no `head`, the working tree.
    pub fn between(repo: &Repo, base: &str, head: Option<&str>) -> Result<Change> {
        let fork_point = repo.merge_base(base, head.unwrap_or("HEAD"))?;
        let head = head.map_or_else(|| repo.working_tree(), |head| repo.tree_at(head))?;
        let tip = repo.resolve(base)?;
        let fork = repo.tree_at(&fork_point)?;
        let target = if tip == fork_point { fork.clone() } else { repo.tree_at(&tip)? };
        let config =
            Config::load(&target).map_err(|error| error.context("in the base revision"))?;
        let (base, head, merge, conflict) = match merged::with(repo, &fork, &target, &head)? {
            Some(Ok(merge)) => (target, merge.tree.clone(), Some(merge), None),
            other => (fork, head, None, other.and_then(Result::err)),
        };
        let files = repo.changes(&base, &head);
        let targets = files.iter().filter_map(|file| file.new.as_ref());
        for path in targets.filter(|path| source::is_cpp(path) && config.is_target(path)) {
            head.ensure_within_limit(path)?;
        }
        let mut change = Change {
            base,
            head,
            merge_base: fork_point,
            merge,
            conflict,
            idle_inputs: Vec::new(),
            documents: OnceCell::new(),
            diff: OnceCell::new(),
            config,
            files,
            impact: Impact::default(),
            strays: Vec::new(),
        };
        if change.paths().any(source::is_compiled) {
            change.impact =
                impact::affected(&change.base, &change.head, &change.files, &change.config);
            change.strays = change.find_strays();
        }
        Ok(change)
    }

    /// The head as its author has it, whose lines a report gives.
    pub fn own_head(&self) -> &Tree {
        self.merge.as_ref().map_or(&self.head, Merge::head)
    }

    /// The changed files that may decide how code is built.
    pub fn build_inputs(&self) -> Vec<String> {
        let named = [&self.base, &self.head].map(|tree| inputs::among(tree, self.paths()));
        let named: std::collections::BTreeSet<&str> = named.into_iter().flatten().collect();
        named.into_iter().map(String::from).collect()
    }

    /// Adds the functions that the change reaches by way of the build, which takes configuring it.
    pub async fn add_build(&mut self, project: &Project) {
        let Difference { texts, recompiled, is_none } =
            project.difference(&self.base, &self.head).await;
        let inputs = self.build_inputs();
        if is_none {
            self.idle_inputs = inputs;
        } else if !texts.is_empty() || !recompiled.is_empty() {
            // With no other input changed, the build has read a C++ file.
            let inputs =
                if inputs.is_empty() { self.paths().map(String::from).collect() } else { inputs };
            let built = Built { texts, recompiled, inputs };
            self.impact =
                impact::affected_with(&self.base, &self.head, &self.files, &self.config, &built);
            self.diff.take();
        }
    }

    /// The report of a change that leaves nothing to run, saying why.
    pub fn pass(&self) -> Option<Report> {
        let has_functions = self.impact.functions.iter().any(|function| function.head.is_some());
        if has_functions || !self.impact.unplaced.is_empty() || !self.strays.is_empty() {
            return None;
        }
        let sources: Vec<&str> = self.paths().filter(|path| source::is_compiled(path)).collect();
        let why = if self.files.is_empty() {
            "Head does not differ from the merge base. To compare with another revision, give --base.".to_owned()
        } else if sources.is_empty() {
            format!("No C++ changed: the change touches {}.", count(self.files.len(), "other file"))
        } else if !sources.iter().any(|path| self.config.is_target(path)) {
            "What changed is test, vendored or excluded code, or C, and nothing else was seen to use it.".to_owned()
        } else {
            "No function is affected: the change is to comments, layout or code that nothing uses."
                .to_owned()
        };
        let mut report = Report { notes: vec![why], ..Report::default() };
        self.describe(&mut report, &Coverage::new(), &[]);
        Some(report)
    }

    /// Adds what became of each changed line and file.
    pub(super) fn describe(&self, report: &mut Report, coverage: &Coverage, cases: &[Case]) {
        report.changed_lines = lines::judge(&self.impact.changed, coverage, cases);
        report.diff = self.diff().to_vec();
        report.notes.extend(self.notes());
        let paths: std::collections::BTreeSet<&str> = self.paths().collect();
        let is_read = |path: &&str| source::is_cpp(path) && self.config.is_target(path);
        let unread = paths.into_iter().filter(|path| !is_read(path) && !self.config.is_test(path));
        let (unchecked, others): (Vec<&str>, _) = unread
            .filter(|path| !self.idle_inputs.iter().any(|idle| idle == path))
            .partition(|path| may_alter_the_build(path));
        report.unchecked_files = unchecked.into_iter().map(String::from).collect();
        if !others.is_empty() {
            report
                .notes
                .push(format!("Not checked, as no C++ of the project's own: {}.", listed(&others)));
        }
    }

    pub(super) fn diff(&self) -> &[Hunk] {
        self.diff.get_or_init(|| self.hunks())
    }

    fn hunks(&self) -> Vec<Hunk> {
        let has_lines = |file: &&FileChange| {
            let mut lines = self.impact.changed.lines.iter();
            lines.any(|line| file.old.iter().chain(&file.new).any(|path| *path == line.file))
        };
        let (mut hunks, mut room) = (Vec::new(), MOST_DIFF_LINES);
        for file in self.files.iter().filter(has_lines) {
            let [old, new] =
                [(&self.base, &file.old), (&self.head, &file.new)].map(|(tree, path)| {
                    path.as_ref().and_then(|it| tree.text(it).ok()).unwrap_or_default()
                });
            let diff = TextDiff::from_lines(&*old, &*new);
            for group in diff.grouped_ops(3) {
                let number = |index: Option<usize>| index.map(|it| it as u32 + 1);
                let changes = group.iter().flat_map(|operation| diff.iter_changes(operation));
                let line = |it: similar::Change<&str>| {
                    (
                        number(it.old_index()),
                        number(it.new_index()),
                        it.value().trim_end().to_owned(),
                    )
                };
                let lines: Vec<_> = changes.take(room).map(line).collect();
                room -= lines.len();
                let file = file.new.clone().or(file.old.clone()).unwrap_or_default();
                hunks.extend((!lines.is_empty()).then_some(Hunk { file, lines }));
            }
        }
        hunks
    }

    fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().flat_map(|file| file.old.iter().chain(&file.new)).map(String::as_str)
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.impact.notes.clone();
        notes.extend(self.conflict.iter().map(|Conflict(file)| {
            format!("{file} conflicts with the base branch, so the change was judged as it is, without that branch's newer code and contracts.")
        }));
        let modules: Vec<&str> = self
            .files
            .iter()
            .filter_map(|it| it.new.as_deref())
            .filter(|it| source::is_module(it))
            .collect();
        notes.extend(
            (!modules.is_empty()).then(|| format!("{NO_MODULES}, and not {}.", listed(&modules))),
        );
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

/// Whether a file that is not C++ is a build's settings, or a source in another language.
fn may_alter_the_build(path: &str) -> bool {
    const NAMES: &[&str] = &[
        "CMakeLists.txt",
        "CMakePresets.json",
        "meson.build",
        "meson.options",
        "meson_options.txt",
        "Makefile",
        "GNUmakefile",
        "BUILD",
        "WORKSPACE",
        ".bazelrc",
        "conanfile.txt",
        "conanfile.py",
        "vcpkg.json",
    ];
    const EXTENSIONS: &[&str] = &[
        "cmake", "mk", "am", "ac", "bazel", "bzl", "gn", "gni", "in", "def", "c", "s", "S", "asm",
        "cu", "cppm", "ixx", "m", "mm", "proto", "fbs", "thrift", "y", "yy", "l", "ll", "rl", "re",
        "td",
    ];
    let name = path.rsplit('/').next().unwrap_or(path);
    NAMES.contains(&name) || name.rsplit_once('.').is_some_and(|(_, it)| EXTENSIONS.contains(&it))
}
