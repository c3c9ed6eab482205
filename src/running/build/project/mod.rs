//! How the project compiles and links: from its compile database, else from configuring it, else
//! inferred from the tree.

mod build;
mod configure;
mod configurer;
mod database;
mod flags;
mod generate;
mod headers;
mod infer;
pub mod inputs;
mod libraries;
mod other_systems;
mod revisions;
mod settings;
mod templates;
#[cfg(test)]
mod tests;
mod tools;

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result};
use tokio::sync::Mutex;

use super::processor;
use super::toolchain::Toolchain;
use crate::services::config::Config;
use crate::services::repo::Tree;
use crate::services::sandbox::Sandbox;
use crate::services::store::Store;
use crate::vocabulary::digest::Key;
use crate::vocabulary::source;
use build::Build;
use configurer::Configurer;
use database::Commands;
use infer::Inference;
pub use revisions::Difference;
use revisions::Variant;
use tools::System;

/// The folder in scratch space that has the files which the working tree's build generates.
const GENERATED: &str = "generated";

pub struct Project {
    working: Tree,
    config: Config,
    clang_major: u32,
    build: Build,
    inference: Inference,
    configurer: Option<Configurer>,
    /// The packages that the user's build folder has found.
    installations: Vec<PathBuf>,
    scratch: PathBuf,
    /// By the revision's differences from the working directory. None: it builds as that does.
    variants: RefCell<HashMap<Key, Option<Rc<Variant>>>>,
    preparing: Mutex<()>,
    /// On revisions that could not be configured.
    notes: RefCell<BTreeSet<String>>,
}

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
        let scratch = scratch.canonicalize().context("cannot find the scratch folder")?;
        let generated = &scratch.join(GENERATED);
        let configurer = System::of(working, config).map(|(system, top)| Configurer {
            system,
            top,
            users_folder: settings::folder(system, working, build.home.as_deref()),
            config: config.clone(),
            toolchain: toolchain.clone(),
            sandbox: sandbox.clone(),
            store: store.clone(),
        });
        let is_unbuilt = build.is_the_users
            && build.home.as_deref().is_some_and(settings::lacks_generated_files);
        match &configurer {
            Some(configurer) if build.origin.is_none() => {
                build.configure(configurer, working, generated).await
            }
            Some(configurer) if is_unbuilt => {
                build.add_generated(configurer, working, generated).await
            }
            _ => {}
        }
        if build.origin.is_none() {
            if build.notes.is_empty() {
                build.note_inference(
                    working,
                    "no compile database, CMakeLists.txt or meson.build was found",
                );
            }
            build.fill_in_templates(working, generated);
        }
        Ok(Project {
            inference: Inference::new(working, build.generated.clone()),
            working: working.clone(),
            config: config.clone(),
            clang_major: toolchain.major,
            build,
            installations: configurer
                .iter()
                .flat_map(|it| settings::installations(&it.users_options()))
                .collect(),
            configurer,
            scratch,
            variants: RefCell::default(),
            preparing: Mutex::default(),
            notes: RefCell::default(),
        })
    }

    /// Configures the revision if its build files are not the working tree's. Until then it has the
    /// working tree's flags and generated files.
    pub async fn prepare(&self, tree: &Tree) {
        let _only_one = self.preparing.lock().await;
        if self.variants.borrow().contains_key(&tree.key()) {
            return;
        }
        let is_own = !revisions::differing_inputs(tree, &self.build).is_empty();
        let is_foreign = tree.overrides().keys().any(|path| inputs::is_of_another_system(path));
        let variant = match &self.configurer {
            Some(configurer) if is_own && self.build.origin.is_some() => {
                let trees = [&self.working, tree];
                revisions::variant(configurer, &self.build, trees, &self.scratch).await.map(Some)
            }
            Some(_) if is_own => Err(anyhow::anyhow!("it does not configure here")),
            None if is_own || is_foreign => Err(anyhow::anyhow!("only CMake and Meson are run")),
            _ => Ok(None),
        };
        let variant = variant.unwrap_or_else(|error| {
            self.notes.borrow_mut().insert(format!(
                "The build's files differ between the revisions, and what that does was not checked \
                 ({error:#}): both were built as the working tree is."
            ));
            None
        });
        self.variants.borrow_mut().insert(tree.key(), variant.map(Rc::new));
    }

    /// What differs between the builds of two revisions.
    pub async fn difference(&self, base: &Tree, head: &Tree) -> Difference {
        self.prepare(base).await;
        self.prepare(head).await;
        let sides = [base, head].map(|tree| self.variant(tree));
        let found = revisions::difference(
            &self.build,
            sides.each_ref().map(Option::as_deref),
            &self.scratch,
        );
        Difference { is_none: found.is_none && self.notes.borrow().is_empty(), ..found }
    }

    fn variant(&self, tree: &Tree) -> Option<Rc<Variant>> {
        self.variants.borrow().get(&tree.key()).cloned().flatten()
    }

    fn with_commands<T>(&self, tree: &Tree, read: impl FnOnce(&Commands) -> T) -> T {
        read(self.variant(tree).as_ref().map_or(&self.build.commands, |variant| &variant.commands))
    }

    /// The build's own flags for a file, with all that decides what they mean here.
    pub fn listed_flags(&self, tree: &Tree, file: &str) -> Option<Vec<String>> {
        let mut flags =
            self.with_commands(tree, |commands| Some(commands.flags(file)?.to_vec()))?;
        flags.extend(processor::mark(&flags));
        Some(flags)
    }

    /// What decides the meaning of any file, listed or not. A flag and its value are one word.
    pub fn flags_in(&self, tree: &Tree, file: &str) -> Vec<String> {
        let (mut flags, is_listed) =
            self.with_commands(tree, |commands| match commands.flags(file) {
                Some(flags) => (flags.to_vec(), true),
                None => (self.nearest_listed(commands, file).unwrap_or_default().to_vec(), false),
            });
        let configured = flags::anchored(&self.config.flags, tree.root());
        if !is_listed {
            let known = [&flags[..], &configured].concat();
            flags.extend(self.inference.flags(tree, &self.config, file, &known));
        }
        flags.extend(configured);
        flags.extend(processor::mark(&flags));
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

    /// The files that were generated for the working tree: the name and the path of each.
    pub fn generated_files(&self) -> Vec<(&Path, &Path)> {
        let root = self.scratch.join(GENERATED);
        let files = self.build.generated.iter();
        files.filter_map(|path| Some((path.strip_prefix(&root).ok()?, path.as_path()))).collect()
    }

    /// Source files that the build made and compiles, as absolute paths.
    pub fn generated_sources(&self, tree: &Tree) -> Vec<PathBuf> {
        let files: Vec<String> = self.with_commands(tree, |it| it.files.keys().cloned().collect());
        let unknown =
            files.iter().filter(|file| !self.working.contains(file) && !tree.contains(file));
        // CMake's own files only serve to precompile headers.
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
        let standard = self.config.flags.iter().filter(|flag| flag.starts_with("-stdlib="));
        self.build.libraries.iter().cloned().chain(configured).chain(standard.cloned()).collect()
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
        paths.extend(self.installations.iter().cloned());
        if self.build.is_the_users {
            paths.extend(
                self.generated_sources(&self.working)
                    .iter()
                    .filter_map(|f| Some(f.parent()?.into())),
            );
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
        self.build.notes.iter().chain(&*self.notes.borrow()).cloned().collect()
    }

    /// The flags of the listed file that is most like this one. Library code never borrows from a
    /// test while there is other library code.
    fn nearest_listed<'a>(&self, commands: &'a Commands, file: &str) -> Option<&'a [String]> {
        let file = Path::new(file);
        let likeness = |other: &str| {
            let shared = file.iter().zip(Path::new(other)).take_while(|(a, b)| a == b).count();
            (shared, file.file_stem() == Path::new(other).file_stem())
        };
        let mut listed: Vec<_> = commands.files.iter().collect();
        listed.retain(|(other, _)| source::is_cpp(other));
        listed.sort_by_cached_key(|(other, _)| std::cmp::Reverse(likeness(other)));
        let is_target = self.config.is_target(&file.to_string_lossy());
        let alike = listed.iter().find(|(other, _)| !is_target || self.config.is_target(other));
        alike.or(listed.first()).and_then(|(other, _)| commands.flags(other))
    }
}

#[cfg(any(test, fuzzing))]
pub fn files_listed_in(database: &Path, tree: &Tree) -> Result<usize> {
    Ok(database::read(database, tree)?.files.len())
}
