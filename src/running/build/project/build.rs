//! The working tree's build: the user's compile database, or what configuring it gives.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::configure::{BUILD, Configured, LIKENESS, Place};
use super::configurer::Configurer;
use super::database::{self, Commands};
use super::{flags, libraries, other_systems, templates};
use crate::services::repo::Tree;

/// What the project's own build says.
#[derive(Default)]
pub(super) struct Build {
    /// Where this was learned, such as `build/compile_commands.json`.
    pub origin: Option<String>,
    /// The folder of the compile database, unless we made that.
    pub home: Option<PathBuf>,
    /// The repository's files that configuring and generating read.
    pub inputs: BTreeSet<String>,
    pub commands: Commands,
    pub libraries: Vec<String>,
    /// The folder, different in each run, that holds the files which configuring generated.
    pub generated_root: Option<PathBuf>,
    pub generated: Vec<PathBuf>,
    /// Whether the user made the commands. A pull request must not choose what may be read.
    pub is_the_users: bool,
    pub notes: Vec<String>,
}

const HOW_TO_GIVE_FLAGS: &str =
    "pass --compile-commands, or set `configure` or `flags` in .contractgate.yml";

impl Build {
    pub fn of_database(tree: &Tree, explicit: Option<&Path>) -> Result<Build> {
        let named = explicit.map(|path| match path.is_dir() {
            true => path.join(database::FILE_NAME),
            false => path.to_owned(),
        });
        let Some(path) = named.or_else(|| database::search(tree.root(), database::FILE_NAME))
        else {
            return Ok(Build::default());
        };
        let shown = path.strip_prefix(tree.root()).unwrap_or(&path).display().to_string();
        let commands = database::read(&path, tree)?;
        if commands.files.is_empty() {
            let fault = format!("{shown} lists no C++ file of this repository");
            ensure!(explicit.is_none(), "{fault}; make it again, or drop --compile-commands");
            tracing::info!("{fault}");
            return Ok(Build::default());
        }
        let real = path.canonicalize()?;
        let is_committed = (real.strip_prefix(tree.root()).ok().and_then(Path::to_str))
            .is_some_and(|path| tree.is_tracked(path));
        Ok(Build {
            origin: Some(shown),
            home: real.parent().map(Path::to_owned),
            commands,
            libraries: libraries::of_build(real.parent().unwrap_or(&real), tree.root()),
            is_the_users: !is_committed,
            ..Build::default()
        })
    }

    pub async fn configure(&mut self, configurer: &Configurer, tree: &Tree, scratch: &Path) {
        let name = configurer.system.program_name();
        let configured = match self.generate(configurer, tree, scratch).await {
            Ok(configured) => configured,
            Err(error) => return self.note_inference(tree, &format!("{error:#}")),
        };
        self.libraries = configured.libraries;
        self.commands = configured.commands;
        match (self.commands.files.is_empty(), configured.complaint) {
            (true, Some(complaint)) => {
                self.note_inference(tree, &format!("{name} failed ({complaint})"))
            }
            (true, None) => {
                self.note_inference(tree, &format!("the {name} build compiles no C++ file"))
            }
            (false, complaint) => {
                self.origin = Some(name.to_owned());
                self.notes.extend(complaint.map(|complaint| {
                    format!("Flags may be incomplete, as {name} ended in an error ({complaint}).")
                }));
            }
        }
    }

    async fn generate(
        &mut self,
        configurer: &Configurer,
        tree: &Tree,
        scratch: &Path,
    ) -> Result<Configured> {
        let options = configurer.users_options();
        let configured = configurer.configure(tree, Place::Checkout, &options, scratch).await?;
        self.generated = configured.generated.keys().map(|path| scratch.join(path)).collect();
        self.generated_root = Some(scratch.to_owned());
        self.inputs = configured.inputs.keys().cloned().collect();
        Ok(configured)
    }

    /// For a folder that is configured and not yet built. Nothing is written to it: what it lacks
    /// is made in ours, which is searched after it.
    pub async fn add_generated(&mut self, configurer: &Configurer, tree: &Tree, scratch: &Path) {
        let complaint = match self.generate(configurer, tree, scratch).await {
            Ok(configured) => configured.complaint,
            Err(error) => Some(format!("{error:#}")),
        };
        self.notes.extend(complaint.map(|complaint| {
            format!(
                "The build's generated files could not be made ({complaint}); build them first."
            )
        }));
        let [build, copy] = [BUILD, LIKENESS].map(|name| scratch.join(name));
        let ours = |path: &Path| {
            let in_home =
                self.home.as_ref().and_then(|home| Some(build.join(path.strip_prefix(home).ok()?)));
            in_home
                .or_else(|| Some(copy.join(path.strip_prefix(tree.root()).ok()?)))
                .filter(|it| it.exists())
        };
        let mut commands = Commands::default();
        for (file, set) in &self.commands.files {
            let path = tree.root().join(file);
            let mut flags = self.commands.flag_sets[*set].clone();
            let folders = flags.iter().filter_map(|flag| flags::path_of(flag)).chain(path.parent());
            let folders = folders.filter_map(ours).filter(|folder| folder.is_dir());
            flags.extend(
                folders.map(|folder| format!("-I{}", folder.display())).collect::<BTreeSet<_>>(),
            );
            let made = ours(&path).filter(|_| !path.exists());
            commands.add(made.map_or(file.clone(), |path| path.display().to_string()), flags);
        }
        self.commands = commands;
    }

    /// The flag of a configuration in `folder`, as it would be in this build.
    pub fn with_own_folders(&self, folder: &Path, flag: &str) -> String {
        let replaced = |flag: &str, from: &Path, to: Option<&PathBuf>| match to {
            Some(to) => flag.replace(&*from.to_string_lossy(), &to.to_string_lossy()),
            None => flag.to_owned(),
        };
        replaced(
            &replaced(flag, &folder.join(BUILD), self.home.as_ref()),
            folder,
            self.generated_root.as_ref(),
        )
    }

    /// The name that a configuration in `folder` has for one of this build's files.
    pub fn as_configured_in(&self, folder: &Path, root: &Path, file: &str) -> String {
        let path = root.join(file);
        let below = |top: &Option<PathBuf>| {
            path.strip_prefix(top.as_ref().filter(|top| *top != root)?).ok()
        };
        let made = below(&self.generated_root).map(|inner| folder.join(inner));
        let made = made.or_else(|| Some(folder.join(BUILD).join(below(&self.home)?)));
        made.map_or(file.to_owned(), |path| path.display().to_string())
    }

    pub fn fill_in_templates(&mut self, tree: &Tree, scratch: &Path) {
        let headers = templates::fill_in(tree, &self.generated, &scratch.join("templates"));
        let Some(first) = headers.first().and_then(|header| header.file_name()) else { return };
        self.notes.push(format!(
            "Headers that the build makes from templates, such as {}, were made with every \
             feature off and every value 0.",
            first.display()
        ));
        self.generated.extend(headers);
        self.generated_root = Some(scratch.to_owned());
    }

    pub fn note_inference(&mut self, tree: &Tree, reason: &str) {
        let advice = other_systems::advice(tree);
        let advice =
            advice.unwrap_or_else(|| format!("If files do not compile, {HOW_TO_GIVE_FLAGS}"));
        self.notes
            .push(format!("Include folders were inferred from the tree, as {reason}. {advice}."));
    }
}
