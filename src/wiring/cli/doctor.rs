//! `doctor`: tries each part of the set-up, and says how to mend those that fail.

use std::path::Path;

use anyhow::{Context, Result};

use super::{Exit, Global};
use crate::running::build::project::Project;
use crate::running::build::self_test;
use crate::running::build::toolchain::Toolchain;
use crate::services::config::Config;
use crate::services::repo::{Repo, Tree};
use crate::services::sandbox::Sandbox;
use crate::services::store::Store;
use crate::thinking::synth::model::Model;

#[derive(clap::Args)]
pub struct Args {}

/// One line for each part. A part that needs a failed one is not tried.
#[derive(Default)]
struct Diagnosis {
    lines: Vec<String>,
    has_failed: bool,
}

pub async fn run(_: Args, global: &Global) -> Result<Exit> {
    let scratch = tempfile::tempdir().context("cannot make a scratch folder; check TMPDIR")?;
    let mut diagnosis = Diagnosis::default();
    let tools = diagnosis.machine(global, scratch.path()).await;
    if let Some((tree, config, store)) = diagnosis.repository(global)
        && let Some((toolchain, sandbox)) = &tools
    {
        let database = global.compile_commands.as_ref().map(|path| global.resolve(path));
        let (database, scratch) = (database.as_deref(), scratch.path());
        let project = Project::load(&tree, &config, database, toolchain, sandbox, &store, scratch);
        diagnosis.project(project.await);
    }
    diagnosis.part("model", Model::new(&global.model), |model| match model {
        Some(_) => format!("{} (not contacted)", global.model.model.as_deref().unwrap_or_default()),
        None => "none; contracts come from the built-in proposer".to_owned(),
    });
    global.write(&diagnosis.lines.concat())?;
    Ok(if diagnosis.has_failed { Exit::Failed } else { Exit::Passed })
}

impl Diagnosis {
    async fn machine(&mut self, global: &Global, scratch: &Path) -> Option<(Toolchain, Sandbox)> {
        let toolchain = self.part("clang", Toolchain::find(global.clang.as_deref()), |found| {
            format!(
                "{} at {}, with libclang, lld and libFuzzer",
                found.major,
                found.clang.display()
            )
        });
        let sandbox =
            self.part("sandbox", Sandbox::new(global.no_sandbox), |sandbox| {
                match sandbox.landlock_version() {
                    Some(version) => format!("Landlock version {version} and seccomp"),
                    None => "off, as --no-sandbox asks".to_owned(),
                }
            });
        let (toolchain, sandbox) = (toolchain?, sandbox?);
        let trial = self_test::run(&toolchain, &sandbox, scratch).await;
        self.part("fuzzing", trial, |()| "a trial target builds, runs and shows its leak".into());
        Some((toolchain, sandbox))
    }

    fn repository(&mut self, global: &Global) -> Option<(Tree, Config, Store)> {
        let opened =
            Repo::open(&global.directory).and_then(|repo| Ok((repo.working_tree()?, repo)));
        let (tree, repo) =
            self.part("git", opened, |(tree, _)| tree.root().display().to_string())?;
        let base =
            repo.default_branch().and_then(|name| Ok((repo.merge_base(&name, "HEAD")?, name)));
        match base {
            Ok((commit, name)) => self.say("ok", "base", &format!("{name}, from {commit:.12}")),
            // Only `check` needs one, and its caller may name it.
            Err(error) => self.say("note", "base", &format!("{error:#}")),
        }
        let config = self.part("config", Config::load(&tree), |config| {
            let targets = tree.files().iter().filter(|file| config.is_target(file)).count();
            format!("{targets} of {} C++ files are targets", tree.files().len())
        });
        let harnesses = config.iter().flat_map(|c| c.generators.iter().chain(c.harnesses.values()));
        for file in harnesses.filter(|file| !tree.contains(file)) {
            self.say("FAIL", "config", &format!("{file} is named in it and does not exist"));
        }
        let is_empty = |folder: &&String| !tree.root().join(folder).join(".git").exists();
        for folder in tree.submodules().iter().filter(is_empty) {
            let fix = "if the build needs it, run `git submodule update --init`";
            self.say("note", "git", &format!("submodule {folder} is not checked out; {fix}"));
        }
        repo.notes().iter().for_each(|note| self.say("note", "git", note));
        let is_ours = |path: &&String| {
            path.starts_with(".github/workflows/")
                && tree.text(path).is_ok_and(|text| text.contains("contractgate"))
        };
        match tree.paths().iter().find(is_ours) {
            Some(path) => self.say("ok", "workflow", path),
            None => {
                self.say("note", "workflow", "none runs contractgate; `contractgate init` adds one")
            }
        }
        let store = Store::open(global.store_directory(repo.root()));
        let store = self.part("store", store, |store| store.dir().display().to_string());
        Some((tree, config?, store?))
    }

    fn project(&mut self, project: Result<Project>) {
        let describe = |project: &Project| match project.origin() {
            Some((origin, files)) => format!("flags for {files} files from {origin}"),
            None => "flags are inferred".to_owned(),
        };
        let notes = self.part("build", project, describe).map(|project| project.notes());
        notes.iter().flatten().for_each(|note| self.say("note", "build", note));
    }

    fn part<T>(&mut self, name: &str, result: Result<T>, tell: impl Fn(&T) -> String) -> Option<T> {
        match &result {
            Ok(value) => self.say("ok", name, &tell(value)),
            Err(error) => self.say("FAIL", name, &format!("{error:#}")),
        }
        result.ok()
    }

    fn say(&mut self, mark: &str, name: &str, text: &str) {
        self.has_failed |= mark == "FAIL";
        self.lines.push(format!("{mark:<5} {name:<8} {text}\n"));
    }
}
