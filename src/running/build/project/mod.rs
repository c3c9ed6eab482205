//! How the project compiles and links: from its compile database, else from configuring it, else
//! inferred from the tree.

mod configure;
mod database;
mod flags;
mod headers;
mod infer;
mod libraries;
mod templates;
#[cfg(test)]
mod tests;
mod tools;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::toolchain::Toolchain;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::sandbox::Sandbox;
use crate::services::store::Store;
use crate::vocabulary::source;
use database::Commands;
use infer::Inference;
use tools::{System, Tools};

pub struct Project {
    working: Tree,
    config: Config,
    clang_major: u32,
    build: Build,
    inference: Inference,
}

/// What the project's own build says.
#[derive(Default)]
struct Build {
    /// Where this was learned, such as `build/compile_commands.json`.
    origin: Option<String>,
    commands: Commands,
    libraries: Vec<String>,
    /// The folder, different in each run, that holds the files which configuring generated.
    generated_root: Option<PathBuf>,
    generated: Vec<PathBuf>,
    /// Whether the user made the commands. A pull request must not choose what may be read.
    is_the_users: bool,
    notes: Vec<String>,
}

const HOW_TO_GIVE_FLAGS: &str =
    "pass --compile-commands, or set `configure` or `flags` in .contractgate.yml";

impl Project {
    /// `working` is the working tree. Generated files go in `scratch`, which must outlive this.
    pub async fn load(
        working: &Tree,
        config: &Config,
        compile_commands: Option<&Path>,
        toolchain: &Toolchain,
        sandbox: &Sandbox,
        store: &Store,
        scratch: &Path,
    ) -> Result<Project> {
        let mut build = Build::of_database(working, compile_commands)?;
        let scratch = scratch.join("generated");
        std::fs::create_dir_all(&scratch).context("cannot make a scratch folder")?;
        let scratch = &scratch.canonicalize()?;
        if build.origin.is_none()
            && let Some((system, top)) = System::of(working, config)
        {
            let root = working.root();
            let tools = Tools { system, root, config, toolchain, sandbox, scratch };
            build.configure(&tools, &top, working, store).await;
        }
        if build.origin.is_none() {
            if build.notes.is_empty() {
                build
                    .note_inference("no compile database, CMakeLists.txt or meson.build was found");
            }
            build.fill_in_templates(working, scratch);
        }
        Ok(Project {
            inference: Inference::new(working, build.generated.clone()),
            working: working.clone(),
            config: config.clone(),
            clang_major: toolchain.major,
            build,
        })
    }

    /// What decides the meaning of any file, listed or not. A flag and its value are one word.
    pub fn flags_in(&self, tree: &Tree, file: &str) -> Vec<String> {
        let commands = &self.build.commands;
        let set = commands.files.get(file).copied().or_else(|| self.nearest_listed(file));
        let mut flags =
            set.and_then(|set| commands.flag_sets.get(set)).cloned().unwrap_or_default();
        let configured = flags::anchored(&self.config.flags, tree.root());
        if !self.is_listed(file) {
            let known = [&flags[..], &configured].concat();
            flags.extend(self.inference.flags(tree, &self.config, file, &known));
        }
        flags.extend(configured);
        flags.into_iter().map(|flag| flags::known_to(self.clang_major, flag)).collect()
    }

    /// Whether the project's own build compiles the file.
    pub fn is_listed(&self, file: &str) -> bool {
        self.build.commands.files.contains_key(file)
    }

    /// Whether the file's flags are known: the build lists it, or it is in a folder under `link`.
    pub fn is_vouched_for(&self, file: &str) -> bool {
        let holds = |folder: &String| folder.contains('/') && Path::new(file).starts_with(folder);
        self.is_listed(file) || self.config.link.iter().any(holds)
    }

    /// Source files that the build made and compiles, as absolute paths.
    pub fn generated_sources(&self) -> Vec<PathBuf> {
        let unknown = self.build.commands.files.keys().filter(|file| !self.working.contains(file));
        // A unity build's files only include the real ones.
        let own = unknown.filter(|file| !file.contains("CMakeFiles/") && !source::is_header(file));
        own.map(|file| self.working.root().join(file)).filter(|path| path.is_file()).collect()
    }

    /// The paths of the installed libraries that the build links, then the configured flags.
    pub fn link_flags(&self) -> Vec<String> {
        let root = self.working.root();
        let mut words = flags::anchored(&self.config.link, root);
        words.retain(|word| !root.join(word).is_dir() || !word.contains('/'));
        let configured = words.into_iter().map(|word| match root.join(&word) {
            _ if word.starts_with('-') => word,
            path if path.is_file() || word.contains('/') => path.display().to_string(),
            _ => format!("-l{word}"),
        });
        self.build.libraries.iter().cloned().chain(configured).collect()
    }

    /// What the compiler and the linker must be able to read outside the root.
    pub fn readable(&self) -> Vec<PathBuf> {
        let root = self.working.root();
        let mut named = flags::anchored(&self.config.flags, root);
        named.extend(self.link_flags().into_iter().skip(self.build.libraries.len()));
        if self.build.is_the_users {
            named.extend(self.build.commands.flag_sets.iter().flatten().cloned());
            named.extend(self.build.libraries.iter().cloned());
        }
        let paths = named.iter().filter_map(|word| match word.starts_with('/') {
            true => Path::new(word).parent(),
            false => flags::path_of(word),
        });
        let mut paths: BTreeSet<PathBuf> = paths.map(Path::to_owned).collect();
        paths.extend(tools::package_folders(&self.config));
        if self.build.is_the_users {
            paths.extend(self.generated_sources().iter().filter_map(|f| Some(f.parent()?.into())));
        }
        // A folder above the root would bring the repository's `.git` with it.
        let outside = (paths.iter().filter_map(|path| path.canonicalize().ok()))
            .filter(|path| !path.starts_with(root) && !root.starts_with(path));
        let all: BTreeSet<_> = outside.chain(self.build.generated_root.clone()).collect();
        all.into_iter().collect()
    }

    /// Where the flags come from, and for how many files. None if they are all inferred.
    pub fn origin(&self) -> Option<(&str, usize)> {
        Some((self.build.origin.as_deref()?, self.build.commands.files.len()))
    }

    pub fn notes(&self) -> Vec<String> {
        self.build.notes.clone()
    }

    /// The flags of the listed file that is most like this one. Library code never borrows from a
    /// test while there is other library code.
    fn nearest_listed(&self, file: &str) -> Option<usize> {
        let file = Path::new(file);
        let likeness = |other: &str| {
            let shared = file.iter().zip(Path::new(other)).take_while(|(a, b)| a == b).count();
            (shared, file.file_stem() == Path::new(other).file_stem())
        };
        let mut listed: Vec<_> = self.build.commands.files.iter().collect();
        listed.retain(|(other, _)| source::is_cpp(other));
        listed.sort_by_cached_key(|(other, _)| std::cmp::Reverse(likeness(other)));
        let is_target = self.config.is_target(&file.to_string_lossy());
        let alike = listed.iter().find(|(other, _)| !is_target || self.config.is_target(other));
        alike.or(listed.first()).map(|(_, set)| **set)
    }
}

impl Build {
    fn of_database(tree: &Tree, explicit: Option<&Path>) -> Result<Build> {
        let named = explicit.map(|path| match path.is_dir() {
            true => path.join(database::FILE_NAME),
            false => path.to_owned(),
        });
        let Some(path) = named.or_else(|| database::search(tree.root())) else {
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
            commands,
            libraries: libraries::of_build(real.parent().unwrap_or(&real), tree.root()),
            is_the_users: !is_committed,
            ..Build::default()
        })
    }

    async fn configure(&mut self, tools: &Tools<'_>, top: &str, tree: &Tree, store: &Store) {
        let name = tools.system.program_name();
        let configured = match configure::configure(tools, top, tree, store).await {
            Ok(configured) => configured,
            Err(error) => return self.note_inference(&format!("{error:#}")),
        };
        self.generated = configured.generated.keys().map(|path| tools.scratch.join(path)).collect();
        self.generated_root = Some(tools.scratch.to_owned());
        self.libraries = configured.libraries;
        self.commands = configured.commands;
        match (self.commands.files.is_empty(), configured.complaint) {
            (true, Some(complaint)) => self.note_inference(&format!("{name} failed ({complaint})")),
            (true, None) => self.note_inference(&format!("the {name} build compiles no C++ file")),
            (false, complaint) => {
                self.origin = Some(name.to_owned());
                self.notes.extend(complaint.map(|complaint| {
                    format!("Flags may be incomplete, as {name} ended in an error ({complaint}).")
                }));
            }
        }
    }

    fn fill_in_templates(&mut self, tree: &Tree, scratch: &Path) {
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

    fn note_inference(&mut self, reason: &str) {
        self.notes.push(format!(
            "Include folders were inferred from the tree, as {reason}. If files do not compile, \
             {HOW_TO_GIVE_FLAGS}."
        ));
    }
}
